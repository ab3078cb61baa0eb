//! Changes a baseline by what a run has found.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::matching::{self, Entries, Key, Matches};
use super::{Baseline, Record};
use crate::diagnostic::{Code, Diagnostic, FileReport, KnownName, Level, Notice, Selection, counted};

/// A longer list of files would bury the notice.
const MOST_NAMED: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edit {
    /// The findings of the run become the whole baseline.
    Replace,
    /// The findings of each file of the run become that file's entries.
    Accept,
    /// Entries that no longer occur are dropped.
    Prune,
}

/// This says what a run has looked at.
pub struct Scope<'a> {
    /// Every file and rule was checked below these absolute paths, so a file that is lost there was not just renamed.
    pub roots: &'a [PathBuf],
    /// This gives the names in the rules that were loaded.
    pub names: &'a dyn Fn() -> Vec<KnownName>,
}

pub struct Editor {
    edit: Edit,
    old: Baseline,
    visits: BTreeMap<String, Visit>,
    recorded: usize,
    /// This counts the findings that pruning has left outside the baseline.
    new: usize,
}

/// This is what the check of one file means for its record.
struct Visit {
    /// This is `None` if the file is to stay unrecorded.
    record: Option<Record>,
    recorded_as: Option<String>,
    /// No finding matched these entries.
    unused: Entries,
    is_whole: bool,
    selection: Selection,
}

impl Editor {
    pub fn open(path: &Path, edit: Edit) -> Result<Self, Notice> {
        let old = match edit {
            Edit::Replace => Baseline::load(path).unwrap_or_else(|_| Baseline::new(path)),
            Edit::Accept if path.try_exists().is_ok_and(|exists| !exists) => Baseline::new(path),
            Edit::Accept | Edit::Prune => Baseline::load(path)?,
        };
        Ok(Self { edit, old, visits: BTreeMap::new(), recorded: 0, new: 0 })
    }

    /// Takes out of the report all that the baseline will hold, and returns the number of those findings.
    pub fn take(&mut self, file: &Path, report: &mut FileReport, selection: &Selection) -> usize {
        report.diagnostics.iter_mut().for_each(Diagnostic::note_why_it_stays);
        let (name, faults, is_whole) = (self.old.name_of(file), matching::faults(report), report.covers_whole_file());
        let (recorded_as, earlier) = self.old.record_for(&name, &faults, report).unzip();
        let mut matches =
            Matches::new(&faults, earlier.map_or(&Entries::new(), |record| &record.entries), &report.parts);
        // What is found in a part of a file may be added to its entries, but cannot replace them.
        let kept = earlier.filter(|_| !is_whole && self.edit != Edit::Replace);
        let mut record = kept.cloned().unwrap_or_else(|| Record { sketch: report.sketch.clone(), ..Record::default() });
        for (fault, is_known) in faults.iter().zip(&mut matches.is_known) {
            let is_added = if *is_known { kept.is_none() } else { self.edit != Edit::Prune };
            if is_added {
                *record.entries.entry(fault.key()).or_default() += 1;
            }
            *is_known |= self.edit != Edit::Prune;
        }
        // A file that went unchecked must not be recorded as clean.
        let is_listed = match self.edit {
            Edit::Replace => is_whole || !faults.is_empty(),
            Edit::Accept => is_whole || !faults.is_empty() || earlier.is_some(),
            Edit::Prune => earlier.is_some(),
        };
        let known = matches.remove_known(report);
        self.recorded += known;
        self.new += report.diagnostics.iter().filter(|found| found.can_be_suppressed()).count();
        let visit = Visit {
            record: is_listed.then_some(record),
            recorded_as: recorded_as.cloned(),
            unused: matches.unused,
            is_whole,
            selection: selection.clone(),
        };
        self.visits.insert(name, visit);
        known
    }

    /// Writes the baseline, and says what has changed.
    pub fn save(self, scope: &Scope<'_>) -> Result<Vec<Notice>, Notice> {
        let path = self.old.path.display();
        let recorded = Notice::new(Level::Note, format!("recorded {} in {path}", counted(self.recorded, "finding")));
        let (mut files, mut notices) = match self.edit {
            Edit::Replace => self.replaced(),
            Edit::Accept | Edit::Prune => self.updated(scope),
        };
        notices.splice(0..0, (self.edit != Edit::Prune).then_some(recorded));
        files.values_mut().filter(|record| record.entries.is_empty()).for_each(|clean| *clean = Record::default());
        Baseline { files, ..self.old }.save()?;
        Ok(notices)
    }

    /// Returns the files of this run alone, and a warning if that drops entries which may still occur.
    fn replaced(&self) -> (BTreeMap<String, Record>, Vec<Notice>) {
        let mut dropped: BTreeMap<&String, usize> = BTreeMap::new();
        for (name, visit) in &self.visits {
            let is_unchecked = |key: &Key| !visit.is_whole || !visit.selection.includes(key.code, key.rule.as_deref());
            dropped
                .insert(name, visit.unused.iter().filter(|(key, _)| is_unchecked(key)).map(|(_, count)| count).sum());
        }
        let used = self.used_names();
        let others = self.old.files.iter().filter(|(name, _)| !used.contains(name));
        dropped.extend(others.map(|(name, record)| (name, record.count())));
        dropped.retain(|_, count| *count > 0);
        let mut named: Vec<_> =
            dropped.iter().take(MOST_NAMED).map(|(name, count)| format!("{name} ({count})")).collect();
        named.extend((dropped.len() > MOST_NAMED).then(|| format!("and {} more", dropped.len() - MOST_NAMED)));
        let (count, files) = (entries(dropped.values().sum()), counted(dropped.len(), "file"));
        let message = format!("dropped {count} of {files} that this run did not check: {}", named.join(", "));
        let help = "--write-baseline replaces the whole baseline; `steplint baseline accept PATH...` records some files \
                    and keeps all other entries";
        let warning = (!dropped.is_empty()).then(|| Notice::new(Level::Warning, message).with_help(help.to_owned()));
        let files = self.visits.iter().filter_map(|(name, visit)| Some((name.clone(), visit.record.clone()?)));
        (files.collect(), Vec::from_iter(warning))
    }

    /// Returns the old files with the changes of this run, and notes on those changes.
    fn updated(&self, scope: &Scope<'_>) -> (BTreeMap<String, Record>, Vec<Notice>) {
        let (mut files, mut notes) = (self.old.files.clone(), Vec::new());
        let (mut dropped, mut unchecked) = (0, 0);
        let rules = std::cell::LazyCell::new(|| LoadedRules::new((scope.names)()));
        for (name, visit) in &self.visits {
            let Some(mut record) = visit.record.clone() else { continue };
            for (key, count) in &visit.unused {
                if visit.is_whole && rules.have_checked(key, &visit.selection) {
                    dropped += count;
                } else {
                    unchecked += count;
                    if visit.is_whole {
                        *record.entries.entry(key.clone()).or_default() += count;
                    }
                }
            }
            if let Some(earlier) = &visit.recorded_as {
                if record.sketch.is_empty() {
                    record.sketch = self.old.files[earlier].sketch.clone();
                }
                if earlier != name && self.edit == Edit::Prune {
                    notes.push(format!("moved the entries of {earlier} to {name}"));
                    files.remove(earlier);
                }
            }
            files.insert(name.clone(), record);
        }
        if self.edit == Edit::Prune {
            // A file that could not be checked may be a lost one under its new name.
            let is_certain = self.visits.values().all(|visit| visit.is_whole || visit.recorded_as.is_some());
            let used = self.used_names();
            for name in self.old.lost().iter().filter(|name| !used.contains(name)) {
                if is_certain && scope.roots.iter().any(|root| self.old.path_of(name).starts_with(root)) {
                    dropped += files.remove(name).map_or(0, |record| record.count());
                } else {
                    unchecked += self.old.files[name].count();
                }
            }
        }
        if dropped > 0 || self.edit == Edit::Prune {
            notes.push(format!("dropped {} from {}", entries(dropped), self.old.path.display()));
        }
        notes.extend((unchecked > 0).then(|| format!("kept {} that this run could not check", entries(unchecked))));
        let mut notices: Vec<_> = notes.into_iter().map(|note| Notice::new(Level::Note, note)).collect();
        if self.new > 0 {
            let message = format!("left {} outside the baseline", counted(self.new, "new finding"));
            let help = "`steplint baseline accept PATH...` records the findings of a file";
            notices.push(Notice::new(Level::Note, message).with_help(help.to_owned()));
        }
        (files, notices)
    }

    fn used_names(&self) -> BTreeSet<&String> {
        self.visits.values().filter_map(|visit| visit.recorded_as.as_ref()).collect()
    }
}

/// These are the names of the rules that a run has loaded, in lower case.
struct LoadedRules(BTreeSet<String>);

impl LoadedRules {
    fn new(names: Vec<KnownName>) -> Self {
        let rule = |name| if let KnownName::Rule(rule) = name { Some(rule.to_ascii_lowercase()) } else { None };
        Self(names.into_iter().filter_map(rule).collect())
    }

    /// Tells whether the run would have reported the finding of this entry, had it occurred.
    fn have_checked(&self, key: &Key, selection: &Selection) -> bool {
        let is_loaded = match &key.rule {
            Some(rule) => !matches!(key.code, Code::Where | Code::Global | Code::Unique) || self.0.contains(rule),
            // An entry does not say which attribute it is about, so any attribute that is ignored may be its own.
            None => {
                let mut dotted = selection.ignore.iter().filter(|pattern| pattern.text().contains('.'));
                dotted.all(|pattern| self.0.iter().any(|rule| pattern.matches_rule(rule)))
            }
        };
        is_loaded && selection.includes(key.code, key.rule.as_deref())
    }
}

fn entries(count: usize) -> String {
    format!("{count} {}", if count == 1 { "entry" } else { "entries" })
}
