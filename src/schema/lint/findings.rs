//! Assigns a severity to each kind of fault, and discards the faults of text that is written for another schema.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::Linter;
use super::reach::{Lint, Part};
use crate::diagnostic::{Code, Fault, Severity};
use crate::express::ast::AlgorithmKind;
use crate::limits;
use crate::schema::AlgorithmId;
use crate::source::Span;

/// A mark is a position in the lists of faults and of dependencies.
#[derive(Clone, Copy)]
pub struct Mark {
    faults: usize,
    needs: usize,
}

impl Linter<'_> {
    /// Reports text that is not valid EXPRESS.
    pub(super) fn error(&mut self, span: Span, message: impl Into<String>) {
        self.faults.push(Fault::error(Code::Schema, span, message));
    }

    pub(super) fn warning(&mut self, span: Span, message: impl Into<String>) {
        self.faults.push(Fault::warning(Code::Schema, span, message));
    }

    /// Reports what cannot work under any schema: an error in a rules file, and a warning in a governing schema,
    /// whose text the user cannot change.
    pub(super) fn slip(&mut self, span: Span, message: impl Into<String>, help: Option<String>) {
        let severity = if self.is_overlay() { Severity::Error } else { Severity::Warning };
        self.type_faults.insert(span);
        self.faults.push(Fault { severity, ..Fault::error(Code::Schema, span, message).with_help(help) });
    }

    /// Warns of what cannot work under this schema, but may under another. A pack is written for many.
    pub(super) fn mismatch(&mut self, span: Span, message: impl Into<String>, help: Option<String>) {
        if !self.is_pack() {
            self.type_faults.insert(span);
            self.faults.push(Fault::warning(Code::Schema, span, message).with_help(help));
        }
    }

    /// Warns the author of a rules file of what works, but is seldom meant.
    pub(super) fn hint(&mut self, span: Span, message: impl Into<String>, help: Option<String>) {
        if self.is_overlay() {
            self.mismatch(span, message, help);
        }
    }

    /// Returns whether the part that is being walked has no fault so far, which could be the cause of another.
    pub(super) fn is_clean(&self) -> bool {
        self.faults.len() == self.fault_parts.len()
    }

    pub(super) fn mark(&self) -> Mark {
        Mark { faults: self.faults.len(), needs: self.needs.len() }
    }

    /// Discards the faults of text that never runs under this schema. A governing schema keeps the faults in its names.
    pub(super) fn discard(&mut self, Range { start, end }: Range<Mark>) {
        let (is_overlay, type_faults) = (self.is_overlay(), &self.type_faults);
        let is_discarded = |fault: &mut Fault| is_overlay || type_faults.contains(&fault.span);
        self.discarded += self.faults.extract_if(start.faults..end.faults, is_discarded).count();
        self.needs[start.needs..end.needs].iter_mut().for_each(|(user, _)| *user = Part::Guarded);
    }

    pub(super) fn need(&mut self, part: Part) {
        self.needs.push((self.part, part));
    }

    /// Assigns the faults so far to the part that was being walked, and starts another.
    pub(super) fn begin(&mut self, part: Part) {
        self.fault_parts.resize(self.faults.len(), self.part);
        self.part = part;
    }

    /// Charges `cost` steps to the budget for types, and returns whether it had room. Once it is used up, every further
    /// type is unknown.
    pub(super) fn afford(&mut self, cost: usize) -> bool {
        self.budget = self.budget.saturating_sub(cost as u64);
        !self.is_over_budget()
    }

    pub(super) fn is_over_budget(&self) -> bool {
        self.budget == 0
    }

    pub(super) fn finish(mut self) -> Lint {
        let (schema, module) = (self.schema, self.module);
        self.begin(Part::Declarations);
        if self.is_over_budget() {
            let origin = &schema[module].origin;
            let limit = limits::exceeded("nesting", origin.unit.nesting);
            let message = format!("the types of some expressions were not checked: {limit}");
            self.faults.push(Fault::error(Code::NotEvaluated, origin.syntax.name.span, message));
        }
        self.faults.extend(schema.faults.iter().filter(|(owner, _)| *owner == module).map(|(_, fault)| fault.clone()));
        self.begin(Part::Declarations);
        let clauses =
            |id: AlgorithmId| (0..schema[id].syntax.where_rules.len()).map(move |position| Part::Clause(id, position));
        let rules: Vec<_> = self.algorithms().filter(|&id| schema[id].syntax.kind == AlgorithmKind::Rule).collect();
        let faults = self.faults.into_iter().zip(self.fault_parts).collect();
        let mut lint = Lint { faults, needs: self.needs, clauses: Vec::new() };
        if schema[module].is_overlay && module == schema.root {
            lint.clauses = schema.rules_in_force.iter().flat_map(|&id| clauses(id)).collect();
            let in_force = schema.rules_in_force.iter().map(|&id| Part::Algorithm(id));
            let running = lint.needed_by(lint.clauses.iter().copied().chain(in_force).chain([Part::Declarations]));
            let all = rules.iter().flat_map(|&id| clauses(id).chain([Part::Algorithm(id)]));
            // These serve only rules and branches that are written for another schema, so this one cannot judge them.
            let idle: FxHashSet<_> = &lint.needed_by(all.chain([Part::Guarded])) - &running;
            lint.faults.retain(|(_, part)| !idle.contains(part));
            for (fault, part) in &mut lint.faults {
                if !running.contains(part) && self.type_faults.contains(&fault.span) {
                    fault.severity = Severity::Warning;
                }
            }
        }
        // Names that are declared together share their type and their initial value, and so any fault in those.
        lint.faults.sort_by_key(|(fault, _)| (fault.span, fault.severity));
        lint.faults.dedup_by_key(|(fault, _)| fault.span);
        lint
    }
}
