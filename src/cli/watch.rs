//! `steplint check --watch` checks again whenever something that the report depends on has changed.
//!
//! An event only makes it look. A round runs if the files of the plan or their surroundings differ, so its own output,
//! the cache and ignored files never start one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use notify::event::ModifyKind;
use notify::{Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

use super::arguments::CheckArguments;
use super::plan::Plan;
use super::{Console, Status, check};
use crate::catalog::may_be_table;
use crate::db::{Checked, Database, Options, RequiredFiles};
use crate::diagnostic::{Level, Notice};
use crate::paths;
use crate::report::{Format, Width};
use crate::settings::{self, Resolver};
use crate::stamps::Stamps;
use crate::system::OsSystem;

/// A pause this long ends a burst of events. With less, a file is often read between being emptied and being written.
const QUIET: Duration = Duration::from_millis(30);
/// Files that never rest are still checked this often.
const LONGEST_BURST: Duration = Duration::from_secs(3);
const IGNORE_FILE: &str = ".gitignore";

pub fn run(console: &Console, arguments: &CheckArguments) -> Result<Status, Notice> {
    if arguments.paths.iter().any(|path| path.as_os_str() == "-") {
        return Err(Notice::error("--watch cannot watch standard input").with_help("name a file".to_owned()));
    }
    let mut watches = Watches::new(console)?;
    let mut database = Database::default();
    let mut last: Option<(Stamps, Vec<PathBuf>)> = None;
    let mut events = Events::default();
    let mut required: Vec<RequiredFiles> = Vec::new();
    let mut lost = Vec::new();
    let mut runs = 0;
    loop {
        let started = Instant::now();
        let mut plan = match (Plan::new(arguments), &last) {
            (Ok(plan), _) => plan,
            (Err(notice), None) => return Err(notice),
            // The options were accepted before, so the settings have changed, and may change again.
            (Err(notice), Some((stamps, _))) => {
                console.notice(&notice);
                watches.wait(stamps, &mut events)?;
                continue;
            }
        };
        // A stored result is filed under what is on disk, which may be newer than what the database has read.
        plan.no_cache = true;
        let mut stamps = stamps(arguments, &plan);
        stamps.searched.extend(required.iter().flat_map(|files| files.folders(&OsSystem)));
        let baselines: BTreeMap<_, _> =
            plan.settings().filter_map(|settings| settings.baseline.as_ref()).map(|each| (&each.path, each)).collect();
        // A recorded file that comes or goes decides whether another is taken for it, wherever it lies.
        let recorded = baselines.values().flat_map(|baseline| baseline.paths_with_entries());
        stamps.searched.extend(recorded.map(|path| paths::folder_of(&path).to_owned()));
        if watches.cover(&stamps) {
            // What was read before the watch began may have changed unseen.
            continue;
        }
        let targets: Vec<PathBuf> = plan.targets.iter().map(|target| target.path.clone()).collect();
        let changes = last.as_ref().map(|(earlier, _)| events.changes(&stamps, earlier)).unwrap_or_default();
        let lost_before = std::mem::replace(&mut lost, baselines.values().map(|each| each.lost().clone()).collect());
        let is_due = !changes.is_empty()
            || lost != lost_before
            || last.is_none_or(|(_, earlier)| earlier != targets)
            || required.iter().any(|files| files.has_changed(&OsSystem));
        if is_due {
            runs += 1;
            if runs > 1 {
                separate(console, arguments, &plan, runs)?;
            }
            database.refresh(&changes);
            let outcome = check::execute(console, &database, check_and_keep, arguments, &plan, started)?;
            if !outcome.is_read {
                return Ok(outcome.status);
            }
            required = outcome.required_files;
            console.notice(&Notice::new(Level::Note, "watching for changes; Ctrl-C stops"));
        }
        events = Events::default();
        // The files that a round has asked for are not watched until the next look.
        if !is_due || required.is_empty() {
            watches.wait(&stamps, &mut events)?;
        }
        last = Some((stamps, targets));
    }
}

/// Draws a line above a run. It goes with the report if that is for people, and otherwise to standard error.
fn separate(console: &Console, arguments: &CheckArguments, plan: &Plan, run: usize) -> Result<(), Notice> {
    let line = |width: Width| format!("\n{:━^1$}\n\n", format!(" run {run} "), width.columns());
    if plan.presentation.format == Format::Full && arguments.output_file.is_none() {
        console.print(|out| out.write_all(line(console.stdout_width()).as_bytes()))?;
    } else {
        console.say(&line(console.stderr_width()));
    }
    Ok(())
}

fn check_and_keep(database: &Database, path: &Path, options: &Options) -> Checked {
    // The database changes only between rounds, so nothing cancels the first of these.
    database.check(path, options).map_or_else(|| database.check_once(path, options), Arc::unwrap_or_clone)
}

/// Returns all that the report on a plan depends on, and the places where something could appear that it would depend
/// on.
fn stamps(arguments: &CheckArguments, plan: &Plan) -> Stamps {
    let mut stamps = Stamps::default();
    let mut folders = BTreeSet::new();
    let mut walked = Vec::new();
    for root in &arguments.paths {
        stamps.add(root);
        if root.is_dir() {
            let root = paths::absolute(root);
            root.ancestors().for_each(|above| stamps.add(&above.join(IGNORE_FILE)));
            folders.insert(root.clone());
            walked.push(root);
        }
    }
    for target in &plan.targets {
        stamps.add(&target.path);
        if paths::is_schema_or_mapping(&target.path) {
            stamps.add_neighbours(&target.path);
        }
        folders.insert(paths::absolute(paths::folder_of(&target.path)));
    }
    let mut resolver = Resolver::new(arguments.overrides());
    folders.iter().for_each(|folder| stamps.add_surroundings(&mut resolver, folder));
    arguments.baseline.iter().for_each(|baseline| stamps.add(baseline));
    stamps.trees.extend(walked);
    stamps
}

/// This holds what the system has told since the last look.
#[derive(Default)]
struct Events {
    paths: BTreeSet<PathBuf>,
    /// It lost count, so anything may have changed.
    is_overflow: bool,
}

impl Events {
    /// A file can change and keep its size and time, so an event on an input counts whatever its stamp says.
    fn changes(&self, stamps: &Stamps, earlier: &Stamps) -> Vec<PathBuf> {
        let mut changes = stamps.changes_since(earlier);
        changes.extend(self.paths.iter().flat_map(|path| stamps.touched_by(path)).cloned());
        if self.is_overflow {
            changes.extend(stamps.paths().map(Path::to_owned));
        }
        changes.into_iter().collect()
    }
}

struct Watches<'a> {
    console: &'a Console,
    watcher: RecommendedWatcher,
    receiver: Receiver<notify::Result<Event>>,
    folders: BTreeMap<PathBuf, RecursiveMode>,
}

impl<'a> Watches<'a> {
    fn new(console: &'a Console) -> Result<Self, Notice> {
        let (sender, receiver) = crossbeam_channel::unbounded();
        // By default, reading a file is an event too.
        let config = notify::Config::default().with_event_kinds(EventKindMask::CORE);
        let watcher = RecommendedWatcher::new(move |event| _ = sender.send(event), config)
            .map_err(|error| Notice::error(format!("cannot watch files: {error}")))?;
        Ok(Self { console, watcher, receiver, folders: BTreeMap::new() })
    }

    /// Watches folders rather than files, which an editor replaces when it saves, and every folder above them, since
    /// a folder may be replaced too. Tells whether any watch is new.
    fn cover(&mut self, stamps: &Stamps) -> bool {
        let trees = stamps.trees.iter().map(|tree| (tree.as_path(), RecursiveMode::Recursive));
        let searched = stamps.searched.iter().flat_map(|folder| folder.ancestors());
        let holders: BTreeSet<&Path> =
            stamps.paths().flat_map(|path| path.ancestors().skip(1)).chain(searched).collect();
        let mut is_new = false;
        for (folder, mode) in trees.chain(holders.into_iter().map(|folder| (folder, RecursiveMode::NonRecursive))) {
            let is_in_tree = folder.ancestors().any(|above| self.folders.get(above) == Some(&RecursiveMode::Recursive));
            if is_in_tree || self.folders.get(folder) == Some(&mode) || !folder.is_dir() {
                continue;
            }
            is_new = true;
            self.folders.insert(folder.to_owned(), mode);
            let holds_input = || stamps.paths().any(|path| path.parent() == Some(folder) && stamps.has_file(path));
            if let Err(error) = self.watcher.watch(folder, mode)
                && (mode == RecursiveMode::Recursive || holds_input())
            {
                self.warn(&format!("changes in {} may be missed: {error}", folder.display()));
            }
        }
        is_new
    }

    /// Waits for an event that could matter, and then for the end of its burst.
    fn wait(&mut self, stamps: &Stamps, events: &mut Events) -> Result<(), Notice> {
        loop {
            let event = self.receiver.recv().map_err(|_| Notice::error("the watch on the files has ended"))?;
            if self.note(stamps, event, events) {
                break;
            }
        }
        let latest = Instant::now() + LONGEST_BURST;
        let mut end = Instant::now() + QUIET;
        while let Ok(event) = self.receiver.recv_deadline(end) {
            if self.note(stamps, event, events) {
                end = latest.min(Instant::now() + QUIET);
            }
        }
        Ok(())
    }

    /// Tells whether the event could matter.
    fn note(&mut self, stamps: &Stamps, event: notify::Result<Event>, events: &mut Events) -> bool {
        let Ok(event) = event.inspect_err(|error| self.warn(&format!("changes may be missed: {error}"))) else {
            return false;
        };
        events.is_overflow |= event.need_rescan();
        let is_move =
            matches!(event.kind, EventKind::Create(_) | EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_)));
        let mut matters = event.need_rescan();
        for path in event.paths {
            let is_in_tree = stamps.trees.iter().any(|tree| path.starts_with(tree));
            let is_input_name = paths::is_checkable(&path)
                || paths::is_mapping(&path)
                || may_be_table(&OsSystem, &path)
                || path.ends_with(settings::FILE_NAME)
                || path.ends_with(IGNORE_FILE);
            let may_be_folder = is_move && !path.is_file();
            if may_be_folder {
                self.forget(&path);
            }
            // A required file may come under any spelling of its name, so every new name in its folder is worth a look.
            matters |= is_move && path.parent().is_some_and(|folder| stamps.searched.contains(folder));
            // Some systems call a folder modified when a file in it is, be that only the output.
            if (is_move || !path.is_dir())
                && (is_input_name || stamps.has_within(&path) || (may_be_folder && is_in_tree))
            {
                matters = true;
                events.paths.insert(path);
            }
        }
        matters
    }

    /// A watch stays with a folder that is moved or removed, and says nothing of the one that takes its name.
    fn forget(&mut self, path: &Path) {
        for (folder, _) in self.folders.extract_if(.., |folder, _| folder.starts_with(path)) {
            let _ = self.watcher.unwatch(&folder);
        }
    }

    fn warn(&self, message: &str) {
        self.console.notice(&Notice::new(Level::Warning, message));
    }
}
