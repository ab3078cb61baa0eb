//! Finds which rules of an overlay reach each of its faults. A rule that reaches an error cannot be trusted.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::{Fault, Severity};
use crate::schema::{AlgorithmId, ConstantId};

/// A part of a schema that runs only when something needs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    /// A WHERE clause of a global rule, by its position.
    Clause(AlgorithmId, usize),
    Algorithm(AlgorithmId),
    Constant(ConstantId),
    /// The declarations of entities and types.
    Declarations,
    /// The branches that are guarded for another schema.
    Guarded,
}

/// The faults of one module.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lint {
    /// They are in the order of the text, each with the part that holds it.
    pub(super) faults: Vec<(Fault, Part)>,
    /// Each pair is a part and one that it needs.
    pub(super) needs: Vec<(Part, Part)>,
    /// The clauses of the overlay's rules that are in force.
    pub(super) clauses: Vec<Part>,
}

impl Lint {
    pub fn faults(&self) -> impl Iterator<Item = &Fault> {
        self.faults.iter().map(|(fault, _)| fault)
    }

    /// Returns the faults, except those that are reached only from clauses that are not selected.
    pub fn faults_of(&self, is_selected: impl Fn(AlgorithmId, usize) -> bool) -> impl Iterator<Item = &Fault> {
        let is_selected = |part: &Part| matches!(*part, Part::Clause(rule, position) if is_selected(rule, position));
        let all = self.needed_by(self.clauses.iter().copied());
        let selected = self.needed_by(self.clauses.iter().copied().filter(is_selected));
        let kept = self.faults.iter().filter(move |(_, part)| selected.contains(part) || !all.contains(part));
        kept.map(|(fault, _)| fault)
    }

    /// Returns the clauses in force that reach an error, each as its rule and its position.
    pub fn faulty_clauses(&self) -> impl Iterator<Item = (AlgorithmId, usize)> {
        self.clauses_reaching(Severity::Error)
    }

    /// Returns the clauses in force that reach a fault of this severity or a worse one.
    pub fn clauses_reaching(&self, severity: Severity) -> impl Iterator<Item = (AlgorithmId, usize)> {
        let faults = self.faults.iter().filter(|(fault, _)| fault.severity <= severity);
        let faulty = closure(self.needs.iter().map(|&(user, used)| (used, user)), faults.map(|(_, part)| *part));
        self.clauses.iter().filter(move |part| faulty.contains(part)).filter_map(|part| match *part {
            Part::Clause(rule, position) => Some((rule, position)),
            _ => None,
        })
    }

    /// Returns some parts, and all that they need at any depth.
    pub(super) fn needed_by(&self, parts: impl Iterator<Item = Part>) -> FxHashSet<Part> {
        closure(self.needs.iter().copied(), parts)
    }
}

fn closure(edges: impl Iterator<Item = (Part, Part)>, start: impl Iterator<Item = Part>) -> FxHashSet<Part> {
    let mut next: FxHashMap<_, Vec<_>> = FxHashMap::default();
    edges.for_each(|(from, to)| next.entry(from).or_default().push(to));
    let (mut reached, mut pending) = (FxHashSet::default(), start.collect::<Vec<_>>());
    while let Some(part) = pending.pop() {
        if reached.insert(part) {
            pending.extend(next.get(&part).into_iter().flatten());
        }
    }
    reached
}
