//! This module decides which of the files in one place serves, and what to say if it is not the edition that was meant.

use std::path::{Path, PathBuf};

use super::missing::{OTHER_WAY, word};
use super::pinned::{CATALOG, Entry};
use super::spelling::Meaning;
use super::{Found, Place};
use crate::diagnostic::{Code, Fault, Fix};
use crate::source::Span;
use crate::system::System;

pub(super) struct Choice {
    pub path: PathBuf,
    /// It is known to be another edition than the one that was meant.
    pub is_substitute: bool,
    name: String,
    /// This is the entry that the file is, if a warning may have to name it.
    entry: Option<&'static Entry>,
    is_fetched: bool,
    /// This is a different text of the same name, which lost only by the order of the paths.
    rival: Option<PathBuf>,
}

/// This says how to get the right edition in place of a substitute.
pub(super) enum Remedy {
    Fetch,
    /// It is in this file, which comes later in the search.
    Prefer(PathBuf),
    /// Its download failed for this reason.
    Retry(String),
}

impl Choice {
    pub fn of_entry(entry: &'static Entry, path: PathBuf) -> Self {
        let name = entry.schema.to_owned();
        Self { path, is_substitute: false, name, entry: Some(entry), is_fetched: true, rival: None }
    }

    /// Chooses among the files of one place that hold the schema `name`.
    pub fn among(
        system: &dyn System,
        meaning: &Meaning,
        name: &str,
        holders: &[&Path],
        is_fetched: bool,
    ) -> Option<Self> {
        let is_meant = |entry: &Entry| meaning.editions.contains(&entry);
        // A lone file is hashed only if the answer could lead to a warning.
        let matters = |entry: &&Entry| holders.len() > 1 || meaning.description.is_some() || !is_meant(entry);
        let entries = meaning.editions.iter().chain(&meaning.others).copied().chain(CATALOG);
        let entries: Vec<_> =
            entries.filter(|entry| !meaning.editions.is_empty() && entry.schema == name).filter(matters).collect();
        let identify = |path: &Path| entries.iter().copied().find(|entry| entry.is_file(system, path));
        let is_refused = |entry: &Entry| meaning.is_exact && name != meaning.name && !is_meant(entry);

        let mut preferred = meaning.editions.iter().chain(&meaning.others).filter(|entry| entries.contains(entry));
        let best =
            preferred.find_map(|&entry| Some((*holders.iter().find(|path| entry.is_file(system, path))?, entry)));
        let (path, entry, rival) = match best {
            Some((path, entry)) => (path, Some(entry), None),
            None => {
                let files = holders.iter().map(|&path| (path, identify(path)));
                let mut files = files.filter(|(_, entry)| !entry.is_some_and(is_refused));
                let (first, entry) = files.next()?;
                let rival = files.find(|(other, _)| system.read(other).ok() != system.read(first).ok());
                (first, entry, rival.map(|(other, _)| other.to_owned()))
            }
        };
        let has_right_name = name == meaning.name || meaning.editions.iter().any(|entry| entry.schema == name);
        let is_substitute = entry.map_or(!has_right_name, |entry| !is_meant(entry));
        Some(Self { path: path.to_owned(), is_substitute, name: name.to_owned(), entry, is_fetched, rival })
    }

    /// A substitute comes with a `remedy`.
    pub fn found(self, meaning: &Meaning, span: Span, remedy: Option<Remedy>) -> Found {
        let used = self.entry.map_or(self.name.as_str(), |entry| entry.title);
        let mut warnings = Vec::new();
        let mut warn =
            |message: String, help: String| warnings.push(Fault::warning(Code::Schema, span, message).with_help(help));
        let wanted = match meaning.description {
            Some(description) if self.name != meaning.name => Some(format!("{}, {description}", meaning.name)),
            // A text of that very name that the catalog lacks may be the real thing.
            description => description.filter(|_| self.entry.is_some()).map(str::to_owned),
        };
        if let (Some(remedy), Some(right)) = (&remedy, meaning.editions.first()) {
            // A file names an edition, and not the particular text of it that follows the comma in a title.
            let edition = right.title.split_once(',').map_or(right.title, |(edition, _)| edition);
            let wanted = wanted.as_deref().unwrap_or(edition);
            let (cause, help) = self.advice(right, remedy);
            warn(format!("the file names {wanted}, but is checked against {used}{cause}"), help);
        } else if let Some(wanted) = wanted {
            warn(
                format!("the file names {wanted}, but is checked against {used}, which stands in for it"),
                "some rules may differ; if you have the schema that it names, pass it to `--schema`".into(),
            );
        }
        if let Some(rival) = &self.rival {
            warn(
                format!(
                    "several files hold {}: {} is used, and not {}",
                    self.name,
                    self.path.display(),
                    rival.display()
                ),
                "name the one to use with `--schema FILE`, or put its own folder first on the schema path".into(),
            );
        }
        let has_failed_fetch = matches!(remedy, Some(Remedy::Retry(_)));
        // A download would not displace a substitute of the same name that is on the schema path.
        if let (Some(Remedy::Fetch | Remedy::Retry(_)), Some(right)) = (&remedy, meaning.editions.first())
            && (self.is_fetched || self.name != right.schema)
        {
            warnings[0].fix = Some(Fix::Fetch(right.name));
        }
        Found { place: Place::Disk(self.path), name: self.name, warnings, has_failed_fetch }
    }

    /// Returns the end of the warning about a substitute, and its help. Not every output format shows help, so the
    /// message itself has the command.
    fn advice(&self, right: &Entry, remedy: &Remedy) -> (String, String) {
        let name = right.name;
        match remedy {
            // A fetched schema would come after this one in the search.
            Remedy::Fetch if !self.is_fetched && self.name == right.schema => (
                format!("; `--fetch` gets and uses `{name}`"),
                format!(
                    "or run `steplint schema fetch {name}`, and check with `--schema {name}` or copy it beside {}",
                    self.path.display()
                ),
            ),
            Remedy::Fetch => (
                format!("; `steplint schema fetch {name}` gets the right one"),
                "some rules differ between editions; `--fetch` downloads the one that each file names".into(),
            ),
            Remedy::Prefer(path) => (
                format!(", since {} comes before {} in the search", self.path.display(), path.display()),
                format!("check with `--schema {}`, or keep both editions in one folder", word(&path.to_string_lossy())),
            ),
            Remedy::Retry(reason) => (format!(", since `{name}` could not be fetched: {reason}"), OTHER_WAY.into()),
        }
    }
}
