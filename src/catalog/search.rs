//! A name is looked for on the schema path, then among the fetched schemas, and then among the built-in ones.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::built_in::{BuiltIn, Layer};
use super::choice::{Choice, Remedy};
use super::folder::Folder;
use super::pinned::Entry;
use super::spelling::{Meaning, schema_name};
use super::{Found, Place, Remote, identifiers, missing, store};
use crate::diagnostic::{Code, Fault};
use crate::limits::Limits;
use crate::part21::SchemaName;
use crate::source::Span;
use crate::system::System;

/// This holds the places to look in.
#[derive(Debug)]
pub struct Search {
    system: Arc<dyn System>,
    /// These are the folders of `--schema-path`, in order.
    pub folders: Vec<Arc<Folder>>,
    fetched: Option<PathBuf>,
    remote: Option<Remote>,
    limits: Limits,
    /// The index is made on first use, since most runs with a schema path never need it.
    fetched_index: Mutex<Option<Arc<Folder>>>,
}

impl Search {
    /// With `fetch`, a missing schema of the catalog is downloaded into `fetched`.
    pub fn new(
        system: Arc<dyn System>,
        folders: Vec<Arc<Folder>>,
        fetched: Option<PathBuf>,
        fetch: bool,
        limits: &Limits,
    ) -> Self {
        let remote = fetch.then(Remote::from_environment);
        Self { system, folders, fetched, remote, limits: *limits, fetched_index: Mutex::default() }
    }

    #[cfg(test)]
    pub(super) fn with_remote(self, remote: Remote) -> Self {
        Self { remote: Some(remote), ..self }
    }

    /// Returns the schema that governs a file with these strings in FILE_SCHEMA: the first that is found.
    ///
    /// The error is a `schema` fault whose help is the command that would finish the job on `file`.
    pub fn resolve(&self, names: &[SchemaName], file: &str) -> Result<Found, Fault> {
        for (index, name) in names.iter().enumerate() {
            let Some(mut found) = self.govern(&Meaning::of_spelling(&name.text), name.span)? else { continue };
            for (_, other) in names.iter().enumerate().filter(|(other, _)| *other != index) {
                let (other_name, governing) = (schema_name(&other.text), &found.name);
                if ![&schema_name(&name.text), &String::new()].contains(&&other_name)
                    && !identifiers::is_name_of(&other.text, governing)
                {
                    let message =
                        format!("the file is checked against {governing} alone, and not against {other_name}");
                    found.warnings.push(Fault::warning(Code::Schema, other.span, message));
                }
            }
            return Ok(identifiers::compare(found, names));
        }
        let meanings = names.iter().map(|name| (Meaning::of_spelling(&name.text), name.span));
        let wanted = meanings.min_by_key(|(meaning, _)| {
            (meaning.editions.is_empty(), meaning.nearest.is_none(), meaning.name.is_empty())
        });
        let (meaning, span) = wanted.unwrap_or_default();
        Err(missing::governing(self, &meaning, span, None, file))
    }

    /// Returns the schema that `--schema NAME` means: a name in the catalog, or that of a schema. Where the latter has
    /// several editions, the file's own `names` choose. The error is as for [`Search::resolve`].
    pub fn resolve_option(&self, option: &str, names: &[SchemaName], file: &str) -> Result<Found, Fault> {
        let mut meaning = Meaning::of_option(option);
        if !meaning.is_exact
            && !option.contains('{')
            && let Some(name) = names.iter().find(|name| schema_name(&name.text) == meaning.name)
        {
            meaning = Meaning::of_spelling(&name.text);
        }
        let span = names.first().map(|name| name.span).unwrap_or_default();
        let found = self.govern(&meaning, span)?.map(|found| identifiers::compare(found, names));
        found.ok_or_else(|| missing::governing(self, &meaning, span, Some(option), file))
    }

    /// Returns the schema that another interfaces with USE or REFERENCE. `from` is the file of that other if it is
    /// built in, and then only built-in schemas count. The caller looks in that other's own file first.
    pub fn interface(&self, name: &str, from: Option<BuiltIn>) -> Option<Found> {
        if from.is_some() {
            return built_in(name, from);
        }
        self.govern(&Meaning::of_interface(name), Span::default()).ok().flatten().map(|mut found| {
            if matches!(found.place, Place::BuiltIn(_)) {
                found.warnings.clear();
            }
            found
        })
    }

    /// Returns the names of all schemas that can be found without a download.
    pub fn names(&self) -> Vec<String> {
        let folders = self.folders.iter().cloned().chain(self.fetched());
        let on_disk = folders.flat_map(|folder| folder.schemas.keys().cloned().collect::<Vec<_>>());
        on_disk.chain(BuiltIn::schemas().map(|(name, _)| name)).collect()
    }

    /// Returns the index of the fetched schemas.
    pub fn fetched(&self) -> Option<Arc<Folder>> {
        let path = self.fetched.as_ref().filter(|path| self.system.exists(path))?;
        let lock = || self.fetched_index.lock().unwrap_or_else(PoisonError::into_inner);
        // The lock is not held while indexing, because a thread that waits for the pool may take up a job that needs
        // it.
        let known = lock().clone();
        let folder = known.unwrap_or_else(|| Arc::new(Folder::index(&*self.system, path, &self.limits)));
        *lock() = Some(folder.clone());
        Some(folder)
    }

    /// Returns the file that `--schema` with the name of this entry would use, if that takes no download.
    pub fn at_hand(&self, entry: &Entry) -> Option<PathBuf> {
        self.choices(&Meaning::of_option(entry.name)).find(|choice| !choice.is_substitute).map(|choice| choice.path)
    }

    /// Downloads an entry, or returns `None` if downloads are not allowed. The error says why the download failed.
    pub fn download(&self, entry: &Entry) -> Option<Result<PathBuf, String>> {
        let remote = self.remote.as_ref()?;
        let folder = self.fetched.as_deref().ok_or_else(|| store::NO_CACHE_FOLDER.to_owned());
        let path = folder.and_then(|folder| remote.fetch(entry, folder));
        Some(path.inspect(|_| *self.fetched_index.lock().unwrap_or_else(PoisonError::into_inner) = None))
    }

    pub(super) fn is_at_hand(&self, meaning: &Meaning) -> bool {
        self.choices(meaning).next().is_some()
    }

    /// The error is a download that failed, where no other edition can serve.
    pub(super) fn govern(&self, meaning: &Meaning, span: Span) -> Result<Option<Found>, Fault> {
        let mut choices = self.choices(meaning);
        let substitute = match choices.next() {
            Some(choice) if !choice.is_substitute => return Ok(Some(choice.found(meaning, span, None))),
            other => other,
        };
        let right = choices.find(|choice| !choice.is_substitute);
        let mut remedy = match right {
            // To ask for downloads is to ask for the right edition, and one that is at hand saves the download.
            Some(right) if self.remote.is_some() => return Ok(Some(right.found(meaning, span, None))),
            Some(right) => Remedy::Prefer(right.path),
            None => Remedy::Fetch,
        };
        if let Some(&entry) = meaning.editions.first() {
            match self.download(entry) {
                Some(Ok(path)) => return Ok(Some(Choice::of_entry(entry, path).found(meaning, span, None))),
                Some(Err(reason)) if substitute.is_none() => return Err(missing::not_fetched(entry, span, &reason)),
                Some(Err(reason)) => remedy = Remedy::Retry(reason),
                None => {}
            }
        }
        if let Some(substitute) = substitute {
            return Ok(Some(substitute.found(meaning, span, Some(remedy))));
        }
        if let Some(short_form) = identifiers::short_form(&meaning.name) {
            return self.govern(&Meaning::of_name(short_form), span);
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

    /// Returns the best file of each place that has one, in the order of the search. A place is looked at only when it
    /// is reached.
    fn choices<'a>(&'a self, meaning: &'a Meaning) -> impl Iterator<Item = Choice> + 'a {
        meaning.names().into_iter().flat_map(move |name| {
            let on_path = self.folders.iter().map(|folder| (Arc::clone(folder), false));
            let fetched = std::iter::once_with(|| self.fetched()).flatten().map(|folder| (folder, true));
            on_path.chain(fetched).filter_map(move |(folder, is_fetched)| {
                let holders = folder.holders(name).iter().map(PathBuf::as_path);
                let holders: Vec<&Path> =
                    holders.filter(|path| !(is_fetched && store::is_damaged(&*self.system, path))).collect();
                Choice::among(&*self.system, meaning, name, &holders, is_fetched)
            })
        })
    }
}

fn built_in(name: &str, from: Option<BuiltIn>) -> Option<Found> {
    let place = Place::BuiltIn(BuiltIn::find(name, from)?);
    Some(Found { place, name: name.to_ascii_uppercase(), warnings: Vec::new(), has_failed_fetch: false })
}
