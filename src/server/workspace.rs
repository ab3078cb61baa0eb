//! The open documents, their settings, and which of them still wait for a check.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossbeam_channel::Sender;
use gen_lsp_types::Uri;
use lsp_server::{ErrorCode, RequestId};

use super::advice::AdviceByInstance;
use super::checker::{self, Job, Outcome};
use super::client::{self, Client, Failure};
use super::encode::Encoded;
use super::locations::{self, Files};
use super::parameters::{Edit, Opened, Within};
use super::text::Text;
use super::{Event, STACK, actions, diagnostics};
use crate::db::{Checked, Database, Options, RequiredFiles};
use crate::diagnostic::{Diagnostic, Notice};
use crate::model::Population;
use crate::paths;
use crate::schema::Schema;
use crate::settings::{self, FileSettings, Overrides, Resolver};
use crate::stamps::Stamps;
use crate::system::OsSystem;

pub struct Workspace {
    pub client: Client,
    pub documents: BTreeMap<Uri, Document>,
    database: Database,
    jobs: Sender<Job>,
    /// A long check fills the global pool, and a request must not queue behind it.
    request_pool: rayon::ThreadPool,
    stamps: Stamps,
    /// These faults in the settings have been shown to the user, and are still there.
    shown: BTreeSet<String>,
    /// Each baseline in use has these recorded files that are not on disk.
    lost: BTreeMap<PathBuf, BTreeSet<String>>,
    /// Counts edits and checks.
    clock: u64,
}

pub struct Document {
    pub path: PathBuf,
    pub text: Text,
    pub version: i32,
    /// The database has this text.
    is_stored: bool,
    edited_at: u64,
    options: Options,
    treatment: Treatment,
    progress: Progress,
    /// The last verdict, and the version that it is about.
    verdict: Option<(i32, Encoded)>,
    pub advice: AdviceByInstance,
    /// This is the last check. It is about the present text only while `progress` is `Done`.
    checked: Option<Arc<Checked>>,
    /// The governing schema at the last check.
    schema: Option<String>,
    required_files: RequiredFiles,
    /// Requests for diagnostics that wait for the check.
    pulls: Vec<RequestId>,
    /// Requests for quick fixes that wait for the check.
    waiting_actions: Vec<(RequestId, Within)>,
}

enum Treatment {
    Checked(Box<FileSettings>),
    /// The document is excluded and has no diagnostics, or its settings are faulty.
    Unchecked(Vec<Diagnostic>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Stale,
    /// Only the outcome with this ticket counts.
    Running(u64),
    Done,
}

impl Workspace {
    pub fn new(client: Client, events: Sender<Event>) -> Result<Self, Failure> {
        let no_thread = |error: &dyn std::error::Error| {
            Failure::new(ErrorCode::InternalError, format!("cannot start a thread: {error}"))
        };
        Ok(Self {
            client,
            documents: BTreeMap::new(),
            database: Database::default(),
            jobs: checker::start(events).map_err(|error| no_thread(&error))?,
            request_pool: (rayon::ThreadPoolBuilder::new().num_threads(2).stack_size(STACK).build())
                .map_err(|error| no_thread(&error))?,
            stamps: Stamps::default(),
            shown: BTreeSet::new(),
            lost: BTreeMap::new(),
            clock: 0,
        })
    }

    pub fn open(&mut self, opened: Opened) {
        self.clock += 1;
        self.documents.get_mut(&opened.uri).into_iter().for_each(Document::dismiss_actions);
        let document = Document {
            path: locations::file_path(&opened.uri).unwrap_or_else(|| locations::stand_in(&self.client.root, &opened)),
            text: Text::new(opened.text, self.client.encoding),
            version: opened.version,
            is_stored: false,
            edited_at: self.clock,
            options: Options::default(),
            treatment: Treatment::Unchecked(Vec::new()),
            progress: Progress::Stale,
            verdict: None,
            advice: AdviceByInstance::default(),
            checked: None,
            waiting_actions: Vec::new(),
            schema: None,
            required_files: RequiredFiles::default(),
            pulls: self.documents.remove(&opened.uri).map(|earlier| earlier.pulls).unwrap_or_default(),
        };
        let path = document.path.clone();
        self.documents.insert(opened.uri, document);
        self.look_at_disk([]);
        self.spoil_dependants(&path);
    }

    pub fn edit(&mut self, Edit { text_document, content_changes }: Edit) -> Result<(), Failure> {
        let not_open = || Failure::new(ErrorCode::InvalidParams, format!("{} is not open", text_document.uri));
        let document = self.documents.get_mut(&text_document.uri).ok_or_else(not_open)?;
        self.clock += 1;
        (document.version, document.edited_at) = (text_document.version, self.clock);
        (document.is_stored, document.progress) = (false, Progress::Stale);
        document.dismiss_actions();
        for change in content_changes {
            match change.range {
                Some(range) => document.text.replace(range, &change.text),
                None => document.text = Text::new(change.text, self.client.encoding),
            }
        }
        let path = document.path.clone();
        self.spoil_dependants(&path);
        Ok(())
    }

    pub fn close(&mut self, uri: &Uri) {
        let Some(mut document) = self.documents.remove(uri) else { return };
        document.dismiss_actions();
        document.pulls.iter().for_each(|id| diagnostics::respond(id, &Encoded::default()));
        if !self.client.pulls_diagnostics {
            diagnostics::publish(uri, None, &Encoded::default());
        }
        self.database.set_text(&document.path, None);
        self.spoil_dependants(&document.path);
    }

    /// Reads the settings again, and takes note of schemas that changed on disk: those named, and any others.
    pub fn look_at_disk(&mut self, named: impl IntoIterator<Item = PathBuf>) {
        let (mut stamps, mut resolver) = (Stamps::default(), Resolver::new(Overrides::default()));
        for document in self.documents.values() {
            stamps.add_surroundings(&mut resolver, paths::folder_of(&document.path));
            if paths::is_schema_or_mapping(&document.path) {
                stamps.add_neighbours(&document.path);
            }
        }
        let mut changes = stamps.changes_since(&self.stamps);
        changes.extend(named);
        self.stamps = stamps;
        let baselines = self.stamps.baselines.iter().filter_map(|path| path.file_name()?.to_str());
        self.client.watch(&baselines.collect::<Vec<_>>());

        // Settings are read after their stamps are taken, so that a change between the two is seen next time.
        let (mut resolver, mut notices) = (Resolver::new(Overrides::default()), Vec::new());
        self.documents.values_mut().for_each(|document| document.configure(&mut resolver, &mut notices));
        let faults: BTreeSet<String> = notices.iter().map(diagnostics::describe).collect();
        faults.difference(&self.shown).for_each(|fault| client::show(fault));
        self.shown = faults;

        if self.look_at_recorded_files() || !changes.is_empty() {
            self.database.refresh(&Vec::from_iter(changes));
            self.spoil(|_| true);
        } else {
            self.spoil(|document| document.required_files.has_changed(&OsSystem));
        }
    }

    /// Tells whether a file of a baseline came or went, which decides whether another is taken for it.
    fn look_at_recorded_files(&mut self) -> bool {
        let (mut lost, mut globs) = (BTreeMap::new(), BTreeSet::new());
        for document in self.documents.values() {
            if let Treatment::Checked(settings) = &document.treatment
                && let Some(baseline) = settings.baseline.as_ref().filter(|each| !lost.contains_key(&each.path))
            {
                lost.insert(baseline.path.clone(), baseline.lost().clone());
                globs.extend(baseline.paths_with_entries().map(|path| glob_for_extension(&path.to_string_lossy())));
            }
        }
        self.client.watch(&globs.iter().map(String::as_str).collect::<Vec<_>>());
        let earlier = std::mem::replace(&mut self.lost, lost);
        self.lost.iter().any(|(path, lost)| earlier.get(path).is_some_and(|earlier| earlier != lost))
    }

    /// Marks all other documents for a new check, if this file is a schema or holds rules.
    fn spoil_dependants(&mut self, path: &Path) {
        if paths::is_schema_or_mapping(path) || self.stamps.has_file(path) {
            self.spoil(|document| document.path != path);
        }
    }

    fn spoil(&mut self, is_touched: impl Fn(&Document) -> bool) {
        let mut was_known = false;
        for document in self.documents.values_mut().filter(|document| is_touched(document)) {
            was_known |= document.verdict.is_some() || document.is_stored;
            document.progress = Progress::Stale;
        }
        if was_known {
            self.client.refresh();
        }
    }

    /// Hands the edits to the database, which cancels older checks, and queues new ones, the last edited first.
    pub fn start_checks(&mut self) {
        for document in self.documents.values_mut().filter(|document| !document.is_stored) {
            document.is_stored = true;
            document.text.store(|text, edit| self.database.edit_text(&document.path, text, edit));
        }
        let mut stale: Vec<_> =
            self.documents.iter_mut().filter(|(_, each)| each.progress == Progress::Stale).collect();
        stale.sort_by_key(|(_, document)| std::cmp::Reverse(document.edited_at));
        let mut unchecked = Vec::new();
        for (uri, document) in stale {
            match &document.treatment {
                Treatment::Checked(settings) => {
                    self.clock += 1;
                    document.progress = Progress::Running(self.clock);
                    let _ = self.jobs.send(Job {
                        database: self.database.clone(),
                        uri: uri.clone(),
                        path: document.path.clone(),
                        settings: FileSettings::clone(settings),
                        ticket: self.clock,
                    });
                }
                Treatment::Unchecked(reasons) => unchecked.push((uri.clone(), reasons.clone())),
            }
        }
        unchecked.iter().for_each(|(uri, reasons)| self.conclude(uri, reasons, None));
    }

    pub fn take(&mut self, Outcome { uri, ticket, checked, required_files }: Outcome) {
        let awaited = self.documents.get_mut(&uri).filter(|document| document.progress == Progress::Running(ticket));
        match (awaited, checked) {
            (Some(document), Some(checked)) => {
                let report = &checked.report;
                document.schema.clone_from(&report.schema);
                let globs: BTreeSet<String> = required_files.names().map(glob_for_extension).collect();
                self.client.watch(&globs.iter().map(String::as_str).collect::<Vec<_>>());
                document.required_files = required_files;
                self.conclude(&uri, &report.diagnostics, Some(Arc::clone(&checked)));
            }
            // An edit to another document cancelled it.
            (Some(document), None) => document.progress = Progress::Stale,
            (None, _) => {}
        }
    }

    /// A version is published again only if something outside the document has changed its verdict.
    fn conclude(&mut self, uri: &Uri, found: &[Diagnostic], checked: Option<Arc<Checked>>) {
        let Some(document) = self.documents.get_mut(uri) else { return };
        let outdated = document.verdict.take_if(|(version, _)| *version != document.version);
        let (text, files) = (&self.documents[uri].text, Files::of(self, found));
        let spare = outdated.map(|(_, encoded)| encoded).unwrap_or_default();
        let converted = self.request_pool.install(|| Encoded::new(found, text, &files, spare));
        let Some(document) = self.documents.get_mut(uri) else { return };
        document.progress = Progress::Done;
        document.pulls.drain(..).for_each(|id| diagnostics::respond(&id, &converted));
        let verdict = (document.version, converted);
        if !self.client.pulls_diagnostics && document.verdict.as_ref() != Some(&verdict) {
            diagnostics::publish(uri, Some(verdict.0), &verdict.1);
        }
        document.verdict = Some(verdict);
        document.advice = AdviceByInstance::new(found);
        document.checked = checked;
        for (id, within) in std::mem::take(&mut document.waiting_actions) {
            client::respond(&id, &actions::at(&self.client, document, &within));
        }
    }

    /// Answers a request for quick fixes, now or when the check has ended, since older findings have the wrong places.
    pub fn ask_for_actions(&mut self, within: Within, id: RequestId) {
        match self.documents.get_mut(&within.text_document.uri) {
            Some(document) if document.progress == Progress::Done => {
                client::respond(&id, &actions::at(&self.client, document, &within));
            }
            Some(document) => document.waiting_actions.push((id, within)),
            None => client::respond(&id, &()),
        }
    }

    /// Answers a request for diagnostics, now or when the check has ended.
    pub fn pull(&mut self, uri: &Uri, id: RequestId) {
        match self.documents.get_mut(uri) {
            Some(Document { progress: Progress::Done, verdict: Some((_, found)), .. }) => {
                diagnostics::respond(&id, found);
            }
            Some(document) => document.pulls.push(id),
            None => diagnostics::respond(&id, &Encoded::default()),
        }
    }

    pub fn cancel_pulls(&mut self, is_cancelled: impl Fn(&RequestId) -> bool) {
        for document in self.documents.values_mut() {
            let actions = document.waiting_actions.extract_if(.., |(id, _)| is_cancelled(id)).map(|(id, _)| id);
            for id in document.pulls.extract_if(.., |id| is_cancelled(id)).chain(actions) {
                client::refuse(&id, &Failure::new(ErrorCode::RequestCanceled, "the request was cancelled"));
            }
        }
    }

    pub fn population(&self, document: &Document) -> Option<Arc<Population>> {
        // A query may run as a job of a pool, as long as no other job of that pool is a query.
        let (database, path, options) = (self.database.clone(), &document.path, &document.options);
        self.request_pool.install(move || database.population(path, options))
    }

    /// Where the settings name no schema, a file of rules is laid over that of the data that was edited last.
    pub fn schemas(&self, document: &Document) -> Vec<Arc<Schema>> {
        let data =
            self.documents.values().filter(|other| !paths::is_schema_or_mapping(&other.path) && other.schema.is_some());
        let borrowed = data.max_by_key(|other| other.edited_at).and_then(|other| other.schema.as_ref());
        let schema = document.options.schema.clone().or(borrowed.map(PathBuf::from));
        self.database.schemas(&document.path, &Options { schema, ..document.options.clone() })
    }
}

/// Returns a glob for the files that end like this one, in any letter case. A name from a file is never used as a glob.
fn glob_for_extension(name: &str) -> String {
    match name.rsplit_once('.') {
        Some((_, ending)) if ending.len() <= 8 && ending.chars().all(|letter| letter.is_ascii_alphanumeric()) => {
            let either = |letter: char| format!("[{}{}]", letter.to_ascii_lowercase(), letter.to_ascii_uppercase());
            format!("*.{}", ending.chars().map(either).collect::<String>())
        }
        _ => "*".into(),
    }
}

impl Document {
    pub fn options(&self) -> &Options {
        &self.options
    }

    pub fn findings(&self) -> &[Diagnostic] {
        self.checked.as_ref().map_or(&[], |checked| &checked.report.diagnostics)
    }

    /// Offers nothing to the requests that wait, because their ranges belong to a text that is gone.
    fn dismiss_actions(&mut self) {
        self.waiting_actions.drain(..).for_each(|(id, _)| client::respond(&id, &()));
    }

    /// `notices` gathers the faults of all settings that the resolver has read.
    fn configure(&mut self, resolver: &mut Resolver, notices: &mut Vec<Notice>) {
        let path = &self.path;
        let config = resolver.config_in(paths::folder_of(path));
        self.options = resolver.options_for(&config, path);
        // As in a walk, the settings above an excluded folder count, whatever settings lie inside it.
        let mut steps = path.ancestors().zip(path.ancestors().skip(1));
        let is_excluded = path.ends_with(settings::FILE_NAME)
            || steps.any(|(inner, folder)| resolver.config_in(folder).excludes(inner, inner != path));
        let settings = resolver.settings(path);
        notices.extend(resolver.take_notices());
        self.treatment = match settings {
            _ if is_excluded => Treatment::Unchecked(Vec::new()),
            Ok(settings) => Treatment::Checked(Box::new(settings)),
            Err(problem) => Treatment::Unchecked(vec![diagnostics::of_settings(path, problem, &config, notices)]),
        };
    }
}
