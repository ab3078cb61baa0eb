//! From a name to a file: the schema path, then fetched schemas, then built-in ones.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::built_in::{BuiltIn, Layer};
use super::fetch::Remote;
use super::folder::Folder;
use super::pinned::{CATALOG, Entry};
use super::spelling::{Meaning, schema_name};
use super::{Found, Place, missing, store};
use crate::diagnostic::{Code, Fault};
use crate::limits::Limits;
use crate::part21::SchemaName;
use crate::source::Span;

/// The places to look in.
#[derive(Debug, Default)]
pub struct Search {
    /// The folders of `--schema-path`, in order.
    pub folders: Vec<Arc<Folder>>,
    fetched: Option<PathBuf>,
    remote: Option<Remote>,
    limits: Limits,
    /// Made on first use, since most runs with a schema path never need it.
    fetched_index: Mutex<Option<Arc<Folder>>>,
}

impl Search {
    /// With `fetch`, a missing schema of the catalog is downloaded into `fetched`.
    pub fn new(folders: Vec<Arc<Folder>>, fetched: Option<PathBuf>, fetch: bool, limits: &Limits) -> Self {
        Self { folders, fetched, remote: fetch.then(Remote::from_environment), limits: *limits, ..Self::default() }
    }

    #[cfg(test)]
    pub(super) fn with_remote(self, remote: Remote) -> Self {
        Self { remote: Some(remote), ..self }
    }

    /// The schema that governs a file with these strings in FILE_SCHEMA: the first that is found.
    ///
    /// The error is a `schema` fault whose help is the command that would finish the job on `file`.
    pub fn resolve(&self, names: &[SchemaName], file: &str) -> Result<Found, Fault> {
        for (index, name) in names.iter().enumerate() {
            let Some(mut found) = self.govern(&Meaning::of_spelling(&name.text), name.span)? else { continue };
            for (_, other) in names.iter().enumerate().filter(|(other, _)| *other != index) {
                let (other_name, governing) = (schema_name(&other.text), &found.name);
                if other_name != *governing && !other_name.is_empty() {
                    let message =
                        format!("the file is checked against {governing} alone, and not against {other_name}");
                    found.warnings.push(Fault::warning(Code::Schema, other.span, message));
                }
            }
            return Ok(found);
        }
        let meanings = names.iter().map(|name| (Meaning::of_spelling(&name.text), name.span));
        let wanted = meanings.min_by_key(|(meaning, _)| {
            (meaning.editions.is_empty(), meaning.nearest.is_none(), meaning.name.is_empty())
        });
        let (meaning, span) = wanted.unwrap_or_default();
        Err(missing::governing(self, &meaning, span, None, file))
    }

    /// The schema that `--schema NAME` means: a name in the catalog, or that of a schema. Where the latter has several
    /// editions, the file's own `names` choose. The error is as for [`Search::resolve`].
    pub fn resolve_option(&self, option: &str, names: &[SchemaName], file: &str) -> Result<Found, Fault> {
        let mut meaning = Meaning::of_option(option);
        if !meaning.is_exact
            && !option.contains('{')
            && let Some(name) = names.iter().find(|name| schema_name(&name.text) == meaning.name)
        {
            meaning = Meaning::of_spelling(&name.text);
        }
        let span = names.first().map(|name| name.span).unwrap_or_default();
        self.govern(&meaning, span)?.ok_or_else(|| missing::governing(self, &meaning, span, Some(option), file))
    }

    /// The schema that another interfaces with USE or REFERENCE. `from` is the file of that other if it is built in,
    /// and then only built-in schemas count. The caller looks in that other's own file first.
    pub fn interface(&self, name: &str, from: Option<BuiltIn>) -> Option<Found> {
        if from.is_some() {
            return built_in(name, from);
        }
        let meaning = Meaning::of_spelling(name);
        let meaning = if meaning.stands_in_for.is_some() { Meaning::of_name(name) } else { meaning };
        self.govern(&meaning, Span::default()).ok().flatten().map(|mut found| {
            if matches!(found.place, Place::BuiltIn(_)) {
                found.warnings.clear();
            }
            found
        })
    }

    /// The names of all schemas that can be found without a download.
    pub fn names(&self) -> Vec<String> {
        let folders = self.folders.iter().cloned().chain(self.fetched());
        let on_disk = folders.flat_map(|folder| folder.schemas.keys().cloned().collect::<Vec<_>>());
        on_disk.chain(BuiltIn::schemas().map(|(name, _)| name)).collect()
    }

    /// The index of the fetched schemas.
    pub fn fetched(&self) -> Option<Arc<Folder>> {
        let path = self.fetched.as_ref().filter(|path| path.exists())?;
        let lock = || self.fetched_index.lock().unwrap_or_else(PoisonError::into_inner);
        // Not indexed under the lock: a thread that waits for the pool may take up a job that comes here too.
        let known = lock().clone();
        let folder = known.unwrap_or_else(|| Arc::new(Folder::index(path, &self.limits)));
        *lock() = Some(folder.clone());
        Some(folder)
    }

    pub(super) fn is_at_hand(&self, meaning: &Meaning) -> bool {
        self.on_disk(meaning, Span::default(), false).is_some()
    }

    /// The error is a download that failed.
    pub(super) fn govern(&self, meaning: &Meaning, span: Span) -> Result<Option<Found>, Fault> {
        if let Some(found) = self.on_disk(meaning, span, self.remote.is_some()) {
            return Ok(Some(found));
        }
        if let (Some(remote), Some(entry)) = (&self.remote, meaning.editions.first()) {
            let folder = self.fetched.as_deref().ok_or_else(|| store::NO_CACHE_FOLDER.to_owned());
            let path = folder.and_then(|folder| remote.fetch(entry, folder));
            let path = path.map_err(|reason| missing::not_fetched(entry, span, &reason))?;
            *self.fetched_index.lock().unwrap_or_else(PoisonError::into_inner) = None;
            return Ok(Some(found(meaning, entry.schema, &path, span)));
        }
        Ok(built_in(&meaning.name, None).map(|mut found| {
            if matches!(found.place, Place::BuiltIn(file) if file.layer() == Layer::Support) {
                let message = format!("the built-in {} holds only what the built-in modules need of it", found.name);
                let help = "name a folder that holds the published schema with `--schema-path`".to_owned();
                found.warnings.push(Fault::warning(Code::Schema, span, message).with_help(help));
            }
            found
        }))
    }

    /// If the right edition `can_be_fetched`, a wrong one that was fetched earlier is passed over.
    fn on_disk(&self, meaning: &Meaning, span: Span, can_be_fetched: bool) -> Option<Found> {
        let is_other_edition = |path: &Path| {
            !meaning.editions.is_empty() && edition(path, |entry| !meaning.editions.contains(&entry)).is_some()
        };
        let in_folder = |folder: &Folder, name: &str, is_fetched: bool| {
            let is_choosy = meaning.is_exact || (is_fetched && can_be_fetched);
            let is_unfit =
                |path: &Path| (is_choosy && is_other_edition(path)) || (is_fetched && store::is_damaged(path));
            let holders: Vec<&Path> =
                folder.holders(name).iter().map(PathBuf::as_path).filter(|p| !is_unfit(p)).collect();
            choose(meaning, name, &holders, span)
        };
        let on_path = |name| self.folders.iter().find_map(|folder| in_folder(folder, name, false));
        meaning.names().find_map(on_path).or_else(|| {
            let fetched = self.fetched()?;
            meaning.names().find_map(|name| in_folder(&fetched, name, true))
        })
    }
}

fn built_in(name: &str, from: Option<BuiltIn>) -> Option<Found> {
    let place = Place::BuiltIn(BuiltIn::find(name, from)?);
    Some(Found { place, name: name.to_ascii_uppercase(), warnings: Vec::new() })
}

/// Chooses among the files of one folder that hold the schema `name`.
fn choose(meaning: &Meaning, name: &str, holders: &[&Path], span: Span) -> Option<Found> {
    let (first, others) = holders.split_first()?;
    if others.is_empty() {
        return Some(found(meaning, name, first, span));
    }
    if let Some(path) = meaning.editions.iter().find_map(|entry| holders.iter().find(|path| entry.is_file(path))) {
        return Some(found(meaning, name, path, span));
    }
    let mut found = found(meaning, name, first, span);
    let content = std::fs::read(first).ok();
    if let Some(other) = others.iter().find(|other| std::fs::read(other).ok() != content) {
        let message = format!("several files hold {name}: {} is used, and not {}", first.display(), other.display());
        let help =
            "name the one to use with `--schema FILE`, or put its own folder first on the schema path".to_owned();
        found.warnings.push(Fault::warning(Code::Schema, span, message).with_help(help));
    }
    Some(found)
}

/// The schema `name` in the file at `path`, with a warning if it is known not to be just what was meant.
fn found(meaning: &Meaning, name: &str, path: &Path, span: Span) -> Found {
    let warning = |wanted: &str, used: &str| {
        Fault::warning(Code::Schema, span, format!("the file names {wanted}, but is checked against {used}"))
    };
    let warning = match (&meaning.stands_in_for, meaning.editions.first()) {
        (Some(wanted), _) if name != meaning.name => Some(warning(wanted, name)),
        (Some(wanted), _) => edition(path, |_| true).map(|used| warning(wanted, used.title)),
        (None, Some(wanted)) => edition(path, |entry| !meaning.editions.contains(&entry)).map(|used| {
            let help = format!("run `steplint schema fetch {0}`, and check with `--schema {0}`", wanted.name);
            warning(wanted.title, used.title).with_help(help)
        }),
        (None, None) => None,
    };
    Found { place: Place::Disk(path.to_owned()), name: name.to_owned(), warnings: warning.into_iter().collect() }
}

/// The catalog entry that a file is, among those that `matter`. The file is hashed only if one of them has its size.
fn edition(path: &Path, matters: impl Fn(&'static Entry) -> bool) -> Option<&'static Entry> {
    let size = std::fs::metadata(path).ok()?.len();
    CATALOG.iter().find(|entry| entry.size == size && matters(entry) && entry.is_file(path))
}
