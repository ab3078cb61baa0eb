//! Baselines: the findings that a team has accepted for now, known by content rather than by number or line.

mod format;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, FileReport, Notice, Selection, counted};
use crate::paths;

/// One fault, or one offender of a global rule or a cycle. Faults of equal content have equal keys.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Key {
    code: Code,
    /// The rule is in lower case.
    rule: Option<String>,
    fingerprint: u64,
}

/// These bits of a fingerprint cover the surroundings of the faulty instance, rather than the instance itself.
const SURROUNDINGS: u64 = u32::MAX as u64;

impl Key {
    /// Returns the first of all keys that differ from this one only in their surroundings.
    fn bare(&self) -> Self {
        Self { fingerprint: self.fingerprint & !SURROUNDINGS, ..self.clone() }
    }
}

type Entries = BTreeMap<Key, usize>;
/// For each bare key, the files that hold it and how often.
type Holders = FxHashMap<Key, Vec<(String, usize)>>;

#[derive(Debug)]
pub struct Baseline {
    pub path: PathBuf,
    /// The absolute path of its folder.
    folder: PathBuf,
    /// The files are keyed by their path from `folder`. A file that had no findings is here too, so that it is never
    /// mistaken for a renamed one.
    files: BTreeMap<String, Entries>,
    /// This index is built the first time that a file turns out not to be recorded.
    holders: OnceLock<Holders>,
}

/// What a baseline did to one report.
#[derive(Debug, Default)]
pub struct Outcome {
    /// This many findings were removed from the report.
    pub known: usize,
    /// This many entries for this file no longer occur.
    pub stale: usize,
    /// The recorded file whose entries were used, if it has another name.
    pub recorded_as: Option<String>,
}

impl Baseline {
    pub fn new(path: &Path) -> Self {
        let folder = paths::absolute(paths::folder_of(path));
        Self { path: path.to_owned(), folder, files: BTreeMap::new(), holders: OnceLock::new() }
    }

    pub fn load(path: &Path) -> Result<Self, Notice> {
        Ok(Self { files: format::read(path)?, ..Self::new(path) })
    }

    pub fn save(&self) -> Result<(), Notice> {
        format::write(&self.path, &self.files)
            .map_err(|error| Notice::error(format!("cannot write the baseline {}: {error}", self.path.display())))
    }

    /// Moves all that may be recorded from the report into the baseline, and returns the number of findings moved.
    pub fn record(&mut self, file: &Path, report: &mut FileReport) -> usize {
        report.diagnostics.iter_mut().for_each(Diagnostic::note_why_it_stays);
        // A file that went unchecked must not be recorded as clean.
        if !report.covers_whole_file() && all_keys(report).next().is_none() {
            return 0;
        }
        let entries = self.files.entry(self.name_of(file)).or_default();
        let recorded = report.diagnostics.extract_if(.., |diagnostic| diagnostic.can_be_suppressed());
        recorded.map(|diagnostic| keys(&diagnostic).for_each(|key| *entries.entry(key).or_default() += 1)).count()
    }

    /// Removes the known findings from the report. Each entry matches one finding, so an additional one is reported.
    pub fn filter(
        &self,
        file: &Path,
        report: &mut FileReport,
        selection: &Selection,
        in_run: &dyn Fn(&Path) -> bool,
    ) -> Outcome {
        let name = self.name_of(file);
        let recorded_as = if self.files.contains_key(&name) { None } else { self.former_name(report, in_run) };
        let Some(mut unused) = self.files.get(recorded_as.unwrap_or(&name)).cloned() else { return Outcome::default() };
        let before = report.diagnostics.len();
        let mut new = match_keys(&all_keys(report).collect::<Vec<_>>(), &mut unused).into_iter();
        report.diagnostics.retain_mut(|diagnostic| !diagnostic.can_be_suppressed() || keep_new(diagnostic, &mut new));
        // An entry is not known to be gone if its rule did not run.
        let is_whole = report.covers_whole_file();
        unused.retain(|key, _| is_whole && selection.includes(key.code, key.rule.as_deref()));
        Outcome {
            known: before - report.diagnostics.len(),
            stale: unused.values().sum(),
            recorded_as: recorded_as.cloned(),
        }
    }

    /// Returns the number of entries for files that are gone, apart from those that were met under another name.
    pub fn entries_of_lost_files(&self, renamed: &BTreeSet<String>, in_run: &dyn Fn(&Path) -> bool) -> usize {
        let is_lost = |name: &String| {
            let path = self.path_of(name);
            !renamed.contains(name) && !in_run(&path) && !path.exists()
        };
        let lost = self.files.iter().filter(|(name, entries)| !entries.is_empty() && is_lost(name));
        lost.flat_map(|(_, entries)| entries.values()).sum()
    }

    /// Returns the recorded file, outside this run, that this one is a copy of: at least half of its entries occur
    /// here, and more than of any other with different entries. Less than that could be two parts that share a common
    /// fault.
    fn former_name(&self, report: &FileReport, in_run: &dyn Fn(&Path) -> bool) -> Option<&String> {
        let mut shared: BTreeMap<&String, usize> = BTreeMap::new();
        for (key, count) in bare_counts(all_keys(report).map(|key| (key, 1))) {
            for (name, recorded) in self.holders().get(&key).into_iter().flatten() {
                *shared.entry(name).or_default() += count.min(*recorded);
            }
        }
        shared.retain(|name, shared| *shared * 2 >= self.files[*name].values().sum() && !in_run(&self.path_of(name)));
        let most = shared.values().copied().max()?;
        let mut best = shared.into_iter().filter(|&(_, shared)| shared == most).map(|(name, _)| name);
        let first = best.next()?;
        best.all(|other| self.files[other] == self.files[first]).then_some(first)
    }

    fn holders(&self) -> &Holders {
        self.holders.get_or_init(|| {
            let mut holders: Holders = FxHashMap::default();
            for (name, entries) in &self.files {
                for (key, count) in bare_counts(entries.clone()) {
                    holders.entry(key).or_default().push((name.clone(), count));
                }
            }
            holders
        })
    }

    fn name_of(&self, file: &Path) -> String {
        let file = paths::absolute(file);
        let way = paths::relative(&file, &self.folder);
        // A relative path that climbs with `..` may do so only because one of the two paths was named through a link.
        let resolved = || {
            let parent = file.parent()?.canonicalize().ok()?;
            Some(paths::relative(&parent.join(file.file_name()?), &self.folder.canonicalize().ok()?))
        };
        let shorter = way.starts_with("..").then(resolved).flatten();
        paths::with_slashes(&shorter.filter(|other| other.iter().count() < way.iter().count()).unwrap_or(way))
    }

    fn path_of(&self, name: &str) -> PathBuf {
        paths::absolute(&self.folder.join(name))
    }
}

/// Returns a key for each offender, or else one for the finding itself.
fn keys(diagnostic: &Diagnostic) -> impl Iterator<Item = Key> + use<> {
    let mut fingerprints: Vec<u64> = diagnostic.related.iter().filter_map(|related| related.fingerprint).collect();
    if fingerprints.is_empty() {
        fingerprints.push(diagnostic.identity());
    }
    let (code, rule) = (diagnostic.code, diagnostic.rule.as_deref().map(str::to_ascii_lowercase));
    fingerprints.into_iter().map(move |fingerprint| Key { code, rule: rule.clone(), fingerprint })
}

fn all_keys(report: &FileReport) -> impl Iterator<Item = Key> {
    report.diagnostics.iter().filter(|diagnostic| diagnostic.can_be_suppressed()).flat_map(keys)
}

fn bare_counts(counts: impl IntoIterator<Item = (Key, usize)>) -> Entries {
    let mut bare = Entries::new();
    counts.into_iter().for_each(|(key, count)| *bare.entry(key.bare()).or_default() += count);
    bare
}

/// Uses up the entries that match, and returns for each key whether it is new. Whole fingerprints are matched first,
/// which tells similar instances apart. The rest may differ in their surroundings, so that editing a neighbour does not
/// make an old finding look new.
fn match_keys(keys: &[Key], unused: &mut Entries) -> Vec<bool> {
    unused.retain(|_, count| *count > 0);
    let mut take = |range: RangeInclusive<&Key>| {
        let Some((key, count)) = unused.range_mut::<Key, _>(range).next() else { return false };
        *count -= 1;
        if let Some(used_up) = (*count == 0).then(|| key.clone()) {
            unused.remove(&used_up);
        }
        true
    };
    let mut new: Vec<bool> = keys.iter().map(|key| !take(key..=key)).collect();
    for (key, new) in keys.iter().zip(&mut new).filter(|(_, new)| **new) {
        *new = !take(&key.bare()..=&Key { fingerprint: key.fingerprint | SURROUNDINGS, ..key.clone() });
    }
    new
}

/// Consumes the verdicts on this finding's keys. Returns whether any is new, and if so keeps only the new offenders.
fn keep_new(diagnostic: &mut Diagnostic, verdicts: &mut impl Iterator<Item = bool>) -> bool {
    let new: Vec<bool> = verdicts.take(keys(diagnostic).count()).collect();
    let known = new.iter().filter(|&&new| !new).count();
    if known > 0 && known < new.len() {
        let mut new = new.iter();
        diagnostic.related.retain(|related| related.fingerprint.is_none() || new.next() == Some(&true));
        diagnostic.notes.push(format!("only new offenders are listed; the baseline holds {}", counted(known, "other")));
        // The finding pointed at its first offender, which may be a known one.
        let first_new = diagnostic.related.iter().find(|related| related.fingerprint.is_some());
        if let Some(first) = first_new.filter(|first| first.location.path == diagnostic.location.path)
            && diagnostic.instance.is_none()
        {
            (diagnostic.location, diagnostic.label) = ((*first.location).clone(), Some("not in the baseline".into()));
        }
    }
    known < new.len()
}

#[cfg(test)]
mod tests;
