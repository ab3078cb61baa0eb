//! Runs whole rules, each with a fresh budget.

use super::explain::{self, Explanation, Trace};
use super::ir::Kind;
use super::machine::{Checked, Fallible, Machine, Words};
use super::value::Value;
use crate::express::ast::Logical;
use crate::model::{Instance, Taint};
use crate::schema::{AlgorithmId, Bound, ExpressionId, Gives};

pub enum Verdict {
    Passed,
    /// The rule is UNKNOWN or `?`.
    Unknown,
    /// The rule is FALSE, whatever the unread parts of the file may be.
    Violated(Box<Explanation>),
    /// The rule is FALSE, but perhaps only because something could not be read.
    Suspected(Box<Explanation>, Taint),
    /// The rule is not FALSE, but perhaps only because something could not be read.
    Undecided(Taint),
    /// The clause is an intrinsic check, and this is what it found.
    Checked(Checked),
}

impl Verdict {
    fn of_false(explanation: Box<Explanation>, taint: Taint) -> Self {
        if taint.is_none() { Self::Violated(explanation) } else { Self::Suspected(explanation, taint) }
    }

    fn of_other(truth: Logical, taint: Taint) -> Self {
        match (truth, taint) {
            (Logical::True, Taint::NONE) => Self::Passed,
            (_, Taint::NONE) => Self::Unknown,
            _ => Self::Undecided(taint),
        }
    }
}

impl<'a> Machine<'a> {
    /// Evaluates a declared bound or width of a value that `holder` holds.
    #[inline]
    pub fn declared(&mut self, bound: Bound, holder: Instance) -> Fallible<Option<i64>> {
        match bound {
            Bound::Fixed(value) => Ok(Some(value)),
            _ => self.afresh(|this| this.bound(bound, &Value::Instance(holder))).map(|(value, _)| value),
        }
    }

    /// Runs a WHERE rule of an entity or a type.
    #[inline]
    pub fn domain_rule(&mut self, id: ExpressionId, this: &Value<'a>) -> Fallible<Verdict> {
        let formula = self.program.formula(id);
        self.with_self(this.clone(), &formula.frame, |machine| {
            match machine.afresh(|machine| machine.test(&formula.body)) {
                Ok((Logical::True, Taint::NONE)) => Ok(Verdict::Passed),
                Ok((Logical::False, taint)) => {
                    let taint = machine.taint_of_condition(&formula.body, Logical::False, taint);
                    Ok(Verdict::of_false(explain::domain_rule(machine, formula), taint))
                }
                // Any other cause has a finding of its own, at an instance near this one.
                Ok((truth, taint)) if machine.population.has_external_names() => {
                    Ok(Verdict::of_other(truth, machine.taint_of_condition(&formula.body, truth, taint)))
                }
                Ok((truth, _)) => Ok(Verdict::of_other(truth, Taint::NONE)),
                Err(failure) => Err(failure.placed(&formula.frame.source)),
            }
        })
    }

    /// Calls the function of a check on one instance. Gives the words that it returns, if any, and their taint.
    pub fn check_instance(&mut self, function: AlgorithmId, instance: Instance) -> Fallible<Option<(Words, Taint)>> {
        let (words, taint) = self.afresh(|this| {
            let result = this.call_once(function, instance)?;
            if result.is_unset() { Ok(None) } else { this.with_taint(|this| this.words(&result)).0 }
        })?;
        Ok(words.map(|words| (words, self.taint_of_result(function, instance, taint))))
    }

    /// Runs a global rule, and returns a verdict on each of the clauses at these positions.
    pub fn global_rule(&mut self, id: AlgorithmId, clauses: &[usize]) -> Vec<Fallible<Verdict>> {
        let routine = self.program.routine(id);
        self.in_routine(id, routine, self.stack.len(), |this| {
            let mut trace = Trace::default();
            let body = this.afresh(|this| this.run(&routine.body, &mut trace)).map(|(_, taint)| taint);
            let verdicts = clauses.iter().map(|&position| {
                let (clause, of_body) = (&routine.clauses[position], body.clone()?);
                if let Kind::Intrinsic(check, arguments) = &clause.kind
                    && let Gives::Findings(_) = this.schema.signature(*check).gives
                {
                    return this.afresh(|this| this.check(*check, arguments)).map(|(found, _)| Verdict::Checked(found));
                }
                let (truth, taint) = this.afresh(|this| this.test(clause))?;
                // Nearly any rule could be broken by an instance that cannot be read, and that has its own finding.
                if truth == Logical::True && !this.population.has_external_names() {
                    return Ok(Verdict::Passed);
                }
                let taint = this.taint_of_clause(id, clause, truth, taint | of_body);
                Ok(match truth {
                    Logical::False => Verdict::of_false(explain::clause(this, routine, clause, &trace), taint),
                    _ => Verdict::of_other(truth, taint),
                })
            });
            verdicts
                .map(|verdict: Fallible<_>| verdict.map_err(|failure| failure.placed(&routine.frame.source)))
                .collect()
        })
    }
}
