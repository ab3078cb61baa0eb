//! This module holds what a run gathers from file to file, and what it can say only at the end.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::Console;
use super::baseline::Edits;
use super::plan::{Plan, Target};
use super::unmatched::{self, UserRules};
use crate::baseline::{Baseline, Edit};
use crate::cache::{Answer, Cache, Key};
use crate::db::{Checked, RequiredFiles};
use crate::diagnostic::{Diagnostic, FileReport, KnownName, Level, Notice, WHY_UNREAD_STAYS};
use crate::report::{Format, Presentation, Summary, TimingTotals};
use crate::system::OsSystem;

/// More notices would bury the output, which lists every cause anyway.
const MOST_REMEDIES: usize = 10;

pub struct Run<'a> {
    console: &'a Console,
    plan: &'a Plan,
    pub summary: Summary,
    pub timings: TimingTotals,
    pub required_files: Vec<RequiredFiles>,
    user_rules: UserRules,
    /// Findings have named these rules, so they exist whatever else does.
    rules_met: BTreeSet<String>,
    /// Each set of rules maps to the smallest file that would load it, or to `None` if a fresh check has done so.
    rule_sets: BTreeMap<Key, Option<&'a Target>>,
    has_unknown_rule_set: bool,
    baselines: BTreeMap<PathBuf, BaselineUse<'a>>,
    edits: Option<Edits<'a>>,
    /// These are the causes of incomplete checks that have been told.
    remedies: BTreeSet<String>,
    /// This holds the message and the column of each warning about a rules file that has been shown.
    rule_warnings: BTreeSet<(String, u32)>,
    /// This many files were not read or not checked to their end.
    partial_files: usize,
}

struct BaselineUse<'a> {
    baseline: &'a Baseline,
    stale: usize,
    /// The entries of these recorded files were used.
    names: BTreeSet<String>,
}

impl<'a> Run<'a> {
    pub fn new(console: &'a Console, plan: &'a Plan, edits: Option<Edits<'a>>) -> Self {
        Self {
            console,
            plan,
            summary: Summary::default(),
            timings: TimingTotals::default(),
            required_files: Vec::new(),
            user_rules: UserRules::default(),
            rules_met: BTreeSet::new(),
            rule_sets: BTreeMap::new(),
            has_unknown_rule_set: false,
            baselines: BTreeMap::new(),
            edits,
            remedies: BTreeSet::new(),
            rule_warnings: BTreeSet::new(),
            partial_files: 0,
        }
    }

    pub fn notice(&mut self, notice: &Notice) {
        self.console.notice(notice);
        if notice.level == Level::Error {
            self.summary.failures.push(notice.message.clone());
        }
    }

    /// Takes note of one file's result, and gives the report to show.
    pub fn take(&mut self, target: &'a Target, answer: Answer) -> FileReport {
        let Checked { mut report, user_rules, timings, .. } = answer.checked;
        let required = RequiredFiles::resolve(&OsSystem, &target.path, &mut report);
        self.required_files.extend((!required.is_empty()).then_some(required));
        self.timings.add(&timings);
        self.user_rules.add(user_rules);
        for rule in report.diagnostics.iter().filter_map(|diagnostic| diagnostic.rule.as_ref()) {
            if !self.rules_met.contains(rule) {
                self.rules_met.insert(rule.clone());
            }
        }
        match answer.rule_set.map(|rule_set| self.rule_sets.entry(rule_set).or_insert(Some(target))) {
            Some(loader) if !answer.was_stored => *loader = None,
            Some(Some(loader)) if target.size < loader.size => *loader = target,
            Some(_) => {}
            None => self.has_unknown_rule_set = true,
        }
        if let Ok(settings) = &target.settings {
            let outcome = settings.apply(&target.path, &mut report);
            self.summary.known += outcome.known;
            if let Some(name) = outcome.recorded_as.as_ref().filter(|_| outcome.is_renamed) {
                let message =
                    format!("{} is not in the baseline, and was matched with {name}, which is gone", report.path);
                self.notice(&Notice::new(Level::Note, message));
            }
            if let Some(baseline) = &settings.baseline {
                let unused = || BaselineUse { baseline, stale: 0, names: BTreeSet::new() };
                let used = self.baselines.entry(baseline.path.clone()).or_insert_with(unused);
                used.stale += outcome.stale;
                used.names.extend(outcome.recorded_as);
            }
            if let Some(edits) = &mut self.edits {
                self.summary.known += edits.take(&target.path, settings, &mut report);
            }
        }
        report.diagnostics.retain(|diagnostic| !self.is_repeated(diagnostic));
        self.summary.add(&report);
        self.partial_files += usize::from(!report.covers_whole_file());
        self.tell_summary(&report);
        self.tell_remedy(&report);
        self.tell_why_errors_stay(&report);
        report
    }

    /// Tells whether this is a warning about a place in a rules file that an earlier file of the run has shown.
    fn is_repeated(&mut self, diagnostic: &Diagnostic) -> bool {
        diagnostic.is_warning_of_rules()
            && !self.rule_warnings.insert((diagnostic.message.clone(), diagnostic.related[0].location.start.column))
    }

    /// Says what the file holds and what was not measured, where the output has no room for it.
    fn tell_summary(&mut self, report: &FileReport) {
        let Presentation { format, statistics, .. } = self.plan.presentation;
        if statistics || !matches!(format, Format::Full | Format::Json | Format::Html) {
            for line in &report.summary {
                self.notice(&Notice::new(Level::Note, format!("{}: {line}", report.path)));
            }
        }
    }

    /// Says why an error is reported in spite of the settings, where the output has no room for notes.
    fn tell_why_errors_stay(&mut self, report: &FileReport) {
        let Presentation { format, statistics, .. } = self.plan.presentation;
        let mut unread = report.diagnostics.iter().filter(|diagnostic| diagnostic.unread);
        if (statistics || matches!(format, Format::Short | Format::Gitlab))
            && let Some(error) = unread.find(|error| error.notes.iter().any(|note| note == WHY_UNREAD_STAYS))
            && self.remedies.insert(WHY_UNREAD_STAYS.to_owned())
        {
            let message = format!("{}:{}: {WHY_UNREAD_STAYS}", error.location.path, error.location.start.line);
            self.notice(&Notice::new(Level::Note, message));
        }
    }

    /// Says how to finish a check that is incomplete, where the output has no room for it or goes to a program.
    fn tell_remedy(&mut self, report: &FileReport) {
        let Presentation { format, statistics, .. } = self.plan.presentation;
        let mut causes = report.diagnostics.iter().filter(|diagnostic| diagnostic.incomplete);
        if let Some(cause) = causes.find(|cause| statistics || (format != Format::Full && cause.help.is_some()))
            && self.remedies.len() < MOST_REMEDIES
            && self.remedies.insert(cause.message.clone())
        {
            let message = format!("the check of {} is incomplete: {}", report.path, cause.message);
            self.notice(&Notice::new(Level::Note, message).with_help(cause.help.clone()));
        }
    }

    /// Says what can be known only after the last file, and writes the baselines that the run changes.
    /// `load` checks the files that it is given, and then names all the rules that have been loaded.
    pub fn conclude(&mut self, cache: Option<&Cache>, load: impl Fn(&[&Target]) -> Vec<KnownName>) {
        let mut notices = unmatched::mention_notices(self.plan, || self.known_names(cache, &load));
        notices.extend(self.user_rules.notices());
        for (path, BaselineUse { baseline, stale, names }) in &self.baselines {
            let stale = stale + baseline.entries_of_lost_files(names);
            if stale > 0 {
                let (entries, occur) = if stale == 1 { ("entry", "occurs") } else { ("entries", "occur") };
                let message = format!("{stale} {entries} of the baseline {} no longer {occur}", path.display());
                notices.push(
                    Notice::new(Level::Note, message)
                        .with_help("`steplint baseline prune` drops such entries, and records nothing new".to_owned()),
                );
            }
        }
        notices.iter().for_each(|notice| self.notice(notice));
        if let Some(edits) = self.edits.take() {
            // Bad settings or a mistyped path must not replace a good baseline with an empty one.
            let Summary { known, files, incomplete_files, ref failures, .. } = self.summary;
            // A checkout that holds only Git LFS pointers must not replace it either.
            let unchecked = if edits.all_exist() { self.partial_files } else { incomplete_files };
            let records = edits.edit != Edit::Prune;
            let notices = if !failures.is_empty() || (known == 0 && files > 0 && unchecked == files) {
                edits.abandon()
            } else {
                edits.save(&|| self.known_names(cache, &load))
            };
            if records && notices.iter().any(|notice| notice.level == Level::Error) {
                self.summary.known = 0;
            }
            notices.iter().for_each(|notice| self.notice(notice));
        }
    }

    /// Returns the names in the rules that these files are held to, whether or not their results came from the cache.
    fn known_names(&self, cache: Option<&Cache>, load: impl FnOnce(&[&Target]) -> Vec<KnownName>) -> Vec<KnownName> {
        let load = || load(&self.rule_sets.values().flatten().copied().collect::<Vec<_>>());
        let mut names = match cache.filter(|_| !self.has_unknown_rule_set) {
            Some(cache) => cache.known_names(&self.rule_sets.keys().copied().collect(), load),
            None => load(),
        };
        names.extend(self.rules_met.iter().cloned().chain(self.user_rules.names()).map(KnownName::Rule));
        names
    }
}
