//! Baselines: the findings that a team has accepted for now, known by content rather than by number or line.
//!
//! A file's verdict depends on that file, the baseline and which recorded paths exist. It never depends on the run.

mod edit;
mod format;
mod layout;
mod matching;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub use self::edit::{Edit, Editor, Scope};
use self::matching::{Entries, Fault, Matches};
use crate::diagnostic::{FileReport, Notice, Selection, Sketch};
use crate::paths;

/// Two files that share a smaller percentage of their content are taken for different parts.
const LEAST_SIMILARITY: usize = 50;

/// This is what a baseline knows of one file.
#[derive(Clone, Debug, Default, PartialEq)]
struct Record {
    /// No count is zero.
    entries: Entries,
    /// This is empty for a clean file, a schema, or a file that was recorded in version 1.
    sketch: Sketch,
}

impl Record {
    fn count(&self) -> usize {
        self.entries.values().sum()
    }
}

#[derive(Debug)]
pub struct Baseline {
    pub path: PathBuf,
    /// The absolute path of its folder.
    folder: PathBuf,
    /// The files are keyed by their path from `folder`. A file that had no findings is here too, so that it is never
    /// mistaken for a renamed one.
    files: BTreeMap<String, Record>,
    lost: OnceLock<BTreeSet<String>>,
}

/// What a baseline did to one report.
#[derive(Debug, Default)]
pub struct Outcome {
    /// This many findings were removed from the report.
    pub known: usize,
    /// This many entries for this file no longer occur.
    pub stale: usize,
    /// This names the recorded file whose entries were used.
    pub recorded_as: Option<String>,
    pub is_renamed: bool,
}

impl Baseline {
    pub fn new(path: &Path) -> Self {
        let folder = paths::respelled(&paths::absolute(paths::folder_of(path)));
        Self { path: path.to_owned(), folder, files: BTreeMap::new(), lost: OnceLock::new() }
    }

    pub fn load(path: &Path) -> Result<Self, Notice> {
        Ok(Self { files: format::read(path)?, ..Self::new(path) })
    }

    pub fn save(&self) -> Result<(), Notice> {
        format::write(&self.path, &self.files)
            .map_err(|error| Notice::error(format!("cannot write the baseline {}: {error}", self.path.display())))
    }

    /// Removes the known findings from the report. Each entry matches one finding, so an additional one is reported.
    pub fn filter(&self, file: &Path, report: &mut FileReport, selection: &Selection) -> Outcome {
        let (name, faults) = (self.name_of(file), matching::faults(report));
        let Some((recorded_as, record)) = self.record_for(&name, &faults, report) else {
            return Outcome::default();
        };
        let matches = Matches::new(&faults, &record.entries, &report.parts);
        // An entry is not known to be gone if its rule did not run.
        let is_whole = report.covers_whole_file();
        let stale =
            matches.unused.iter().filter(|(key, _)| is_whole && selection.includes(key.code, key.rule.as_deref()));
        Outcome {
            stale: stale.map(|(_, count)| count).sum(),
            known: matches.remove_known(report),
            recorded_as: Some(recorded_as.clone()),
            is_renamed: *recorded_as != name,
        }
    }

    /// Returns the recorded files that are not on disk. The disk is asked once, so load the baseline again to renew it.
    pub fn lost(&self) -> &BTreeSet<String> {
        let mut speller = paths::Speller::default();
        let is_gone = |name: &&String| {
            let path = self.path_of(name);
            match path.symlink_metadata() {
                // A file whose name has changed only in case has been renamed, though Windows still finds it.
                Ok(_) => speller.respell(&path) != path,
                Err(error) => matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory),
            }
        };
        self.lost.get_or_init(|| self.files.keys().filter(is_gone).cloned().collect())
    }

    /// Returns the paths whose coming or going can change the verdict on another file.
    pub fn paths_with_entries(&self) -> impl Iterator<Item = PathBuf> {
        self.files.iter().filter(|(_, record)| !record.entries.is_empty()).map(|(name, _)| self.path_of(name))
    }

    /// Returns the number of entries for files that are gone, apart from those whose entries were used.
    pub fn entries_of_lost_files(&self, used: &BTreeSet<String>) -> usize {
        self.lost().difference(used).map(|name| self.files[name].count()).sum()
    }

    /// Returns the file's own record or, failing that, the one of the lost file that it was renamed from.
    fn record_for(&self, name: &str, faults: &[Fault], report: &FileReport) -> Option<(&String, &Record)> {
        if self.files.contains_key(name) || faults.is_empty() {
            return self.files.get_key_value(name);
        }
        let fit = |lost: &String| {
            let record = &self.files[lost];
            let similarity = record.sketch.similarity(&report.sketch);
            if record.entries.is_empty() || similarity.is_some_and(|share| share < LEAST_SIMILARITY) {
                return None;
            }
            let (known, recorded) = (Matches::new(faults, &record.entries, &report.parts).known(), record.count());
            // With no sketch to go by, less than half of the entries could be a fault that is common to two parts.
            let fits = if similarity.is_some() { known > 0 } else { known * 2 >= recorded };
            let is_unchanged =
                similarity.is_none_or(|share| share == 100) && known == recorded && known == faults.len();
            let is_namesake = Path::new(lost).file_name() == Path::new(name).file_name();
            fits.then_some((is_unchanged, is_namesake, similarity, known, Reverse(recorded)))
        };
        let (_, former) = self.lost().iter().filter_map(|lost| Some((fit(lost)?, lost))).max()?;
        self.files.get_key_value(former)
    }

    fn name_of(&self, file: &Path) -> String {
        let file = paths::absolute(file);
        let way = paths::relative(&file, &self.folder);
        // A relative path that climbs with `..` may do so only because one of the two paths was named through a link.
        // On Windows, a mapped drive may likewise leave no relative path at all.
        let resolved = || {
            let parent = file.parent()?.canonicalize().ok()?;
            Some(paths::relative(&parent.join(file.file_name()?), &self.folder.canonicalize().ok()?))
        };
        let shorter = (way.starts_with("..") || way.has_root()).then(resolved).flatten();
        paths::with_slashes(&shorter.filter(|other| other.iter().count() < way.iter().count()).unwrap_or(way))
    }

    fn path_of(&self, name: &str) -> PathBuf {
        paths::absolute(&self.folder.join(name))
    }
}

#[cfg(test)]
mod tests;
