//! `steplint check`: carries out a plan, and prints what it finds.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::arguments::CheckArguments;
use super::console::Progress;
use super::jobs::{self, Event};
use super::output::Output;
use super::plan::{Plan, Target};
use super::unmatched::{self, UserRules};
use super::{Console, Status};
use crate::baseline::Baseline;
use crate::cache::{Answer, Cache, Key};
use crate::db::{Checked, Database, Options};
use crate::diagnostic::{Code, Diagnostic, FileReport, Level, Notice};
use crate::report::{Format, Summary, TimingTotals, counted};
use crate::source::{Location, Source};

/// Checks one file that is on disk: [`Database::check_once`], or a call that keeps more for the next round.
pub type Checker = fn(&Database, &Path, &Options) -> Checked;

pub fn run(console: &Console, arguments: &CheckArguments) -> Result<Status, Notice> {
    let started = Instant::now();
    let plan = Plan::new(arguments)?;
    // The process is about to end, and freeing a large schema piece by piece takes milliseconds.
    let database = std::mem::ManuallyDrop::new(Database::default());
    execute(console, &database, Database::check_once, arguments, &plan, started)
}

/// Checks the files of the plan and writes one whole document. It may be called again with the same database.
pub fn execute(
    console: &Console,
    database: &Database,
    checker: Checker,
    arguments: &CheckArguments,
    plan: &Plan,
    started: Instant,
) -> Result<Status, Notice> {
    jobs::start_pool(plan.threads)?;
    let mut output = Output::open(console, arguments, plan)?;
    let mut run = Run::new(console, plan, arguments.write_baseline.as_deref());
    plan.notices.iter().for_each(|notice| run.notice(notice));
    run.timings.add_phase("settings and walk", started.elapsed());

    // A stored result has no timings to show.
    let cache_folder = if plan.no_cache || arguments.timings { None } else { crate::settings::cache_folder() };
    let cache = cache_folder.and_then(|folder| Cache::open(&folder));
    let sizes: Vec<u64> = plan.targets.iter().map(|target| target.size).collect();
    let progress = Progress::new(sizes.len());
    let work = |database: &Database, job: usize| answer(database, checker, cache.as_ref(), &plan.targets[job]);
    jobs::run(database, &sizes, work, |event| {
        match event {
            Event::Waiting(job) => progress.update(started.elapsed(), job, &plan.targets[job].path.to_string_lossy()),
            Event::Done(job, answer) => progress.suspend(|| {
                let since = Instant::now();
                output.file(&run.take(&plan.targets[job], answer));
                run.timings.add_phase("output", since.elapsed());
            }),
        }
        if output.is_open() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    drop(progress);

    let is_whole = run.summary.files == plan.targets.len();
    if is_whole {
        run.conclude(database, checker, cache.as_ref());
    }
    cache.inspect(Cache::close);
    output.finish(&run.summary)?;
    if arguments.timings {
        console.say(&run.timings.render(started.elapsed()));
    } else if plan.presentation.format == Format::Full && output.is_open() && run.summary.files > 0 {
        console.say(&format!("Finished in {:.2} s.\n", started.elapsed().as_secs_f64()));
    }
    Ok(match run.summary.errors {
        _ if !is_whole || !run.summary.is_complete() => Status::Incomplete,
        0 => Status::Passed,
        _ => Status::Failed,
    })
}

fn answer(database: &Database, checker: Checker, cache: Option<&Cache>, target: &Target) -> Answer {
    let path = &target.path;
    match (target.settings.as_ref().map(|settings| &settings.options), cache) {
        (Err(problem), _) => Answer::fresh(unchecked(path, problem)),
        (Ok(options), _) if target.is_standard_input => Answer::fresh(match read_standard_input(path, options) {
            Ok(source) => database.check_source(source, options),
            Err(problem) => unchecked(path, &problem),
        }),
        (Ok(options), Some(cache)) => cache.answer(path, options, || checker(database, path, options)),
        (Ok(options), None) => Answer::fresh(checker(database, path, options)),
    }
}

fn read_standard_input(name: &Path, options: &Options) -> Result<Source, String> {
    let mut content = Vec::new();
    // One byte past the limit is enough for it to be refused.
    let mut input = io::stdin().lock().take(options.limits.file_size.min(u32::MAX.into()) + 1);
    input.read_to_end(&mut content).map_err(|error| format!("cannot read standard input: {error}"))?;
    Source::decode(name.to_string_lossy().into(), content, &options.limits).map_err(|error| error.0)
}

fn unchecked(path: &Path, problem: &str) -> Checked {
    let path: Arc<str> = path.to_string_lossy().into();
    let diagnostics = vec![Diagnostic::error(Code::NotEvaluated, Location::start_of(path.clone()), problem)];
    Checked { report: FileReport { path, diagnostics, ..FileReport::default() }, ..Checked::default() }
}

/// What is gathered from file to file.
struct Run<'a> {
    console: &'a Console,
    plan: &'a Plan,
    summary: Summary,
    timings: TimingTotals,
    user_rules: UserRules,
    /// The rules that findings named. They exist, whatever else does.
    rules_met: BTreeSet<String>,
    /// For each set of rules, the smallest file that would load it, or None if a fresh check has done so.
    rule_sets: BTreeMap<Key, Option<&'a Target>>,
    has_unknown_rule_set: bool,
    baselines: BTreeMap<PathBuf, BaselineUse<'a>>,
    new_baseline: Option<Baseline>,
}

struct BaselineUse<'a> {
    baseline: &'a Baseline,
    stale: usize,
    renamed: BTreeSet<String>,
}

impl<'a> Run<'a> {
    fn new(console: &'a Console, plan: &'a Plan, new_baseline: Option<&Path>) -> Self {
        Self {
            console,
            plan,
            summary: Summary::default(),
            timings: TimingTotals::default(),
            user_rules: UserRules::default(),
            rules_met: BTreeSet::new(),
            rule_sets: BTreeMap::new(),
            has_unknown_rule_set: false,
            baselines: BTreeMap::new(),
            new_baseline: new_baseline.map(Baseline::new),
        }
    }

    fn notice(&mut self, notice: &Notice) {
        self.console.notice(notice);
        if notice.level == Level::Error {
            self.summary.failures.push(notice.message.clone());
        }
    }

    /// Takes note of one file's result, and gives the report to show.
    fn take(&mut self, target: &'a Target, answer: Answer) -> FileReport {
        let Checked { mut report, user_rules, timings, .. } = answer.checked;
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
            let outcome = settings.apply(&target.path, &mut report, &|path| self.plan.all_files.contains(path));
            self.summary.known += outcome.known;
            if let Some(name) = &outcome.recorded_as {
                let message = format!("{} is not in the baseline, and was matched with {name}", report.path);
                self.notice(&Notice::new(Level::Note, message));
            }
            if let Some(baseline) = &settings.baseline {
                let unused = || BaselineUse { baseline, stale: 0, renamed: BTreeSet::new() };
                let used = self.baselines.entry(baseline.path.clone()).or_insert_with(unused);
                used.stale += outcome.stale;
                used.renamed.extend(outcome.recorded_as);
            }
            if let Some(baseline) = &mut self.new_baseline {
                self.summary.known += baseline.record(&target.path, &mut report);
            }
        }
        self.summary.add(&report);
        report
    }

    /// Says what can be known only after the last file, and writes the new baseline.
    fn conclude(&mut self, database: &Database, checker: Checker, cache: Option<&Cache>) {
        let mut notices = unmatched::mention_notices(self.plan, || self.rule_names(database, checker, cache));
        notices.extend(self.user_rules.notices());
        for (path, BaselineUse { baseline, stale, renamed }) in &self.baselines {
            let stale = stale + baseline.entries_of_lost_files(renamed, &|path| self.plan.all_files.contains(path));
            if stale > 0 {
                let (entries, occur) = if stale == 1 { ("entry", "occurs") } else { ("entries", "occur") };
                let message = format!("{stale} {entries} of the baseline {} no longer {occur}", path.display());
                notices.push(Notice::new(Level::Note, message).with_help("--write-baseline renews it".to_owned()));
            }
        }
        notices.iter().for_each(|notice| self.notice(notice));
        if let Some(baseline) = self.new_baseline.take() {
            let path = baseline.path.display();
            // Bad settings or a mistyped path must not replace a good baseline with an empty one.
            let Summary { known, files, incomplete_files, ref failures, .. } = self.summary;
            let saved = if !failures.is_empty() || (known == 0 && files > 0 && incomplete_files == files) {
                Err(Notice::error(format!("the baseline {path} was not written, as the check could not be done")))
            } else {
                baseline.save()
            };
            let recorded = Notice::new(Level::Note, format!("recorded {} in {path}", counted(known, "finding")));
            if saved.is_err() {
                self.summary.known = 0;
            }
            self.notice(&saved.err().unwrap_or(recorded));
        }
    }

    /// The names of the rules that these files are held to, whether or not their results came from the cache.
    fn rule_names(&self, database: &Database, checker: Checker, cache: Option<&Cache>) -> Vec<String> {
        let load = || {
            let loaders: Vec<&Target> = self.rule_sets.values().flatten().copied().collect();
            let sizes: Vec<u64> = loaders.iter().map(|target| target.size).collect();
            let work = |database: &Database, job: usize| drop(answer(database, checker, None, loaders[job]));
            let _ = jobs::run(database, &sizes, work, |_| ControlFlow::Continue(()));
            database.rule_names()
        };
        let mut names = match cache.filter(|_| !self.has_unknown_rule_set) {
            Some(cache) => cache.rule_names(&self.rule_sets.keys().copied().collect(), load),
            None => load(),
        };
        names.extend(self.rules_met.iter().cloned().chain(self.user_rules.names()));
        names
    }
}
