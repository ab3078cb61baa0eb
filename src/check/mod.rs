//! Applies each kind of constraint to a population. Knows no salsa and no output format.

mod aspect;
mod comparison;
mod domain;
mod duplicate;
mod facts;
mod finding;
mod fingerprint;
mod global;
mod intrinsic;
mod inverse;
mod kind;
mod mismatch;
mod names;
mod reuse;
mod rulebook;
mod runaway;
mod screen;
mod structure;
mod subtype;
mod taint;
#[cfg(test)]
mod tests;
mod unique;
mod value;
mod wording;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub use self::aspect::Aspect;
pub use self::facts::Facts;
use self::finding::Finding;
pub use self::finding::diagnostics;
pub use self::fingerprint::fingerprint_of_text;
pub use self::names::{dangling_references, duplicate_names};
use self::rulebook::Plan;
pub use self::rulebook::{Rule, Rulebook, Text, rules_of};
use self::runaway::{Account, Payer};
use crate::diagnostic::{Table, Tally};
use crate::eval::{Budget, Machine, Mode, SharedBudget};
use crate::limits::{Limits, weight};
use crate::model::{Population, Reads, Shape};
use crate::schema::{AlgorithmId, EntityId};

pub struct Settings<'s> {
    pub limits: Limits,
    /// Each task records what it reads, so that the results can serve again after an edit.
    pub is_tracked: bool,
    pub is_timed: bool,
    pub is_cancelled: &'s AtomicBool,
}

/// What one rulebook finds in one population.
pub struct Results {
    /// This is the population that was given. It differs from the next only for a rulebook that reads by position.
    given: Arc<Population>,
    population: Arc<Population>,
    rulebook: Arc<Rulebook>,
    budget: Budget,
    outcomes: Vec<(Task, Arc<Outcome>)>,
    is_cut_short: bool,
}

/// A piece of work that one thread does, and that is kept or redone as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Task {
    Global(AlgorithmId),
    /// The task checks the UNIQUE rule at this position in this entity.
    Unique(EntityId, usize),
    /// The task checks each instance of one chunk on its own.
    Chunk(usize),
}

#[derive(Default)]
struct Outcome {
    findings: Vec<Finding>,
    /// The findings count this much towards their limit.
    weight: usize,
    tally: Tally,
    /// The lines that rules add to the summary of the file.
    summary: Vec<String>,
    tables: Vec<Table>,
    reads: Option<Reads>,
    /// The task took this much from the [`SharedBudget`].
    spent: i64,
    /// This holds the number of evaluations of each rule, and their time.
    times: FxHashMap<Arc<str>, (u64, Duration)>,
}

/// The state of one thread.
struct Checker<'a> {
    machine: Machine<'a>,
    population: &'a Population,
    rulebook: &'a Rulebook,
    /// The plans are indexed by shape.
    plans: &'a [Option<Plan>],
    accounts: FxHashMap<Payer, Account>,
    is_timed: bool,
    /// The finding that passes this limit is the last that is kept.
    most_findings: usize,
    outcome: Outcome,
    /// This caches the entity that each unknown name may mean, since a file in the wrong schema has thousands of each.
    near_names: FxHashMap<&'a str, Option<&'static str>>,
}

/// Checks a population, unless it is cancelled. The results are the same for any number of threads and any `previous`.
pub fn run(
    rulebook: &Arc<Rulebook>,
    population: &Arc<Population>,
    settings: &Settings<'_>,
    previous: Option<&Results>,
) -> Option<Results> {
    let given = Arc::clone(population);
    let by_position = rulebook.reads_by_position.then(|| given.read_by_position()).flatten().map(Arc::new);
    let population = by_position.as_ref().unwrap_or(population);
    let budget = Budget::new(settings.limits, population, &rulebook.program);
    let plan = |shape: &Shape| match shape {
        Shape::Known(known) => rulebook.plan(known),
        _ => None,
    };
    let plans: Vec<_> = population.shapes.iter().map(plan).collect();
    let tasks = rulebook.tasks(population, &plans);
    let previous = previous.filter(|previous| Arc::ptr_eq(&previous.rulebook, rulebook) && previous.budget == budget);
    let mut kept = previous.map(|previous| reuse::unaffected(previous, population)).unwrap_or_default();
    let shared = SharedBudget::new(budget, kept.values().map(|outcome| outcome.spent).sum());
    let most_findings = settings.limits.findings_in(population.origin.source().bytes().len());
    let checker = |mode| Checker {
        machine: Machine::new(&rulebook.program, population, budget, mode, settings.is_cancelled),
        outcome: Outcome::default(),
        near_names: FxHashMap::default(),
        accounts: FxHashMap::default(),
        is_timed: settings.is_timed,
        most_findings,
        plans: &plans,
        population,
        rulebook,
    };
    let open: Vec<_> = tasks.iter().copied().filter(|task| !kept.contains_key(task)).collect();
    kept.extend(share_out(&open, settings, &shared, || checker(Mode::Parallel(&shared))));
    let mut sequential = shared.is_used_up().then(|| checker(Mode::Sequential));
    let (mut outcomes, mut findings) = (Vec::with_capacity(tasks.len()), 0);
    // Threads take tasks in order, so none is missing before the one that passes the limit on findings.
    for task in tasks {
        if findings > most_findings || settings.is_cancelled.load(Ordering::Relaxed) {
            break;
        }
        let outcome = match (&mut sequential, kept.remove(&task)) {
            // These outcomes depend on each other, so they are not tracked and never serve again.
            (Some(checker), _) => Arc::new(checker.perform(task, false)),
            (None, outcome) => outcome?,
        };
        findings += outcome.weight;
        outcomes.push((task, outcome));
    }
    let results = Results {
        given,
        population: Arc::clone(population),
        rulebook: Arc::clone(rulebook),
        budget,
        outcomes,
        is_cut_short: findings > most_findings,
    };
    (!settings.is_cancelled.load(Ordering::Relaxed)).then_some(results)
}

/// Each thread takes the next task that is free, and keeps its machine, and so its caches, from one to the next.
fn share_out<'a>(
    tasks: &[Task],
    settings: &Settings<'_>,
    shared: &SharedBudget,
    checker: impl Fn() -> Checker<'a> + Sync,
) -> Vec<(Task, Arc<Outcome>)> {
    let (next, findings) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let work = |_| {
        let (mut checker, mut done) = (checker(), Vec::new());
        while findings.load(Ordering::Relaxed) <= checker.most_findings
            && !(shared.is_used_up() || settings.is_cancelled.load(Ordering::Relaxed))
            && let Some(&task) = tasks.get(next.fetch_add(1, Ordering::Relaxed))
        {
            let outcome = checker.perform(task, settings.is_tracked);
            if findings.fetch_add(outcome.weight, Ordering::Relaxed) == 0 && outcome.weight > 0 {
                // Placing the findings will need this, and now the other threads have work meanwhile.
                checker.population.origin.source().index_lines();
            }
            done.push((task, Arc::new(outcome)));
        }
        done
    };
    (0..rayon::current_num_threads().min(tasks.len())).into_par_iter().with_max_len(1).flat_map_iter(work).collect()
}

impl Results {
    pub fn is_as_recent_as(&self, other: &Results) -> bool {
        Arc::ptr_eq(&self.given, &other.given)
    }

    /// Counts the tasks that were done anew rather than taken over from `earlier`, and all tasks.
    #[cfg(test)]
    pub fn redone_since(&self, earlier: &Results) -> (usize, usize) {
        let is_new = |outcome| earlier.outcomes.iter().all(|(_, old)| !Arc::ptr_eq(old, outcome));
        (self.outcomes.iter().filter(|(_, outcome)| is_new(outcome)).count(), self.outcomes.len())
    }

    pub fn tally(&self) -> Tally {
        let mut tally = Tally::default();
        self.outcomes.iter().for_each(|(_, outcome)| tally += outcome.tally);
        tally
    }

    pub fn summary(&self) -> impl Iterator<Item = &str> {
        let is_partial = self.rulebook.is_governing && self.population.binding.is_written_view;
        let caveat = is_partial.then_some("not covered: unknown values, and what FILE_DESCRIPTION lists as unmapped");
        self.outcomes.iter().flat_map(|(_, outcome)| &outcome.summary).map(String::as_str).chain(caveat)
    }

    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.outcomes.iter().flat_map(|(_, outcome)| &outcome.tables)
    }

    pub fn times(&self) -> impl Iterator<Item = (String, u64, Duration)> {
        let mut sums: FxHashMap<&str, (u64, Duration)> = FxHashMap::default();
        for (rule, (count, time)) in self.outcomes.iter().flat_map(|(_, outcome)| &outcome.times) {
            let sum = sums.entry(rule).or_default();
            *sum = (sum.0 + count, sum.1 + *time);
        }
        sums.into_iter().map(|(rule, (count, time))| (rule.to_owned(), count, time))
    }
}

impl Checker<'_> {
    fn perform(&mut self, task: Task, is_tracked: bool) -> Outcome {
        if is_tracked {
            self.machine.start_tracking();
        }
        match task {
            Task::Global(rule) => self.global_rule(rule),
            Task::Unique(entity, position) => self.unique_rule(entity, position),
            Task::Chunk(chunk) => self.machine.view.instances_in(chunk).for_each(|instance| self.instance(instance)),
        }
        let spent = std::mem::take(&mut self.machine.file_budget.spent);
        Outcome { reads: self.machine.finish(), spent, ..std::mem::take(&mut self.outcome) }
    }

    fn report(&mut self, finding: Finding) {
        let Rulebook { selection, program, .. } = self.rulebook;
        let place = finding.kind.place().filter(|_| selection.may_name_attribute());
        let attribute = place.map(|place| finding::attribute(&program.dictionary, place.attribute));
        if selection.includes_at(finding.kind.code(), finding.rule.as_deref(), attribute.as_ref())
            && self.outcome.weight <= self.most_findings
            && !finding.is_unmapped
        {
            self.outcome.weight += weight(finding.related.len());
            self.outcome.findings.push(finding);
        }
    }

    #[inline]
    fn timed<T>(&mut self, rule: &Arc<str>, work: impl FnOnce(&mut Self) -> T) -> T {
        if !self.is_timed {
            return work(self);
        }
        let started = Instant::now();
        let result = work(self);
        self.add_time(rule, started);
        result
    }

    #[cold]
    fn add_time(&mut self, rule: &Arc<str>, started: Instant) {
        let elapsed = started.elapsed();
        let (count, time) = self.outcome.times.entry(Arc::clone(rule)).or_default();
        (*count, *time) = (*count + 1, *time + elapsed);
    }
}
