//! Decides whether a tainted verdict holds whatever the unread parts of the file may be.
//!
//! The machine's taint is coarse: one read that met something unread taints the whole evaluation. So such a verdict is
//! worked out again by abstract interpretation, on [`Estimate`]s in place of values. Where a condition is uncertain, both
//! ways are taken and their results joined. Every part that turns out untainted is left to the machine.
//!
//! The answer must not depend on the optimiser. So this sees through each of its rewrites, and uses what it knows of a
//! recognised function even where it is off.

mod call;
mod condition;
mod estimate;
mod expression;
mod query;
mod state;
mod statement;

use rustc_hash::FxHashMap;

use self::estimate::{Certainty, Estimate, Truth};
use super::memo::{Atoms, Callee};
use super::{Fallible, Machine};
use crate::eval::ir::{Expr, Kind, Slot};
use crate::eval::value::{Value, logical};
use crate::express::ast::Logical;
use crate::model::{Instance, Taint};
use crate::schema::AlgorithmId;

impl<'a> Machine<'a> {
    /// Narrows the taint of a condition of the running frame, which has the value `truth`. None is left if that value is
    /// certain.
    #[inline]
    pub(in crate::eval) fn taint_of_condition(&mut self, condition: &'a Expr, truth: Logical, taint: Taint) -> Taint {
        self.narrowed(truth, taint, |estimator| estimator.test(condition))
    }

    /// Narrows the taint of a clause of a global rule, whose statements are run again.
    pub(in crate::eval) fn taint_of_clause(
        &mut self,
        id: AlgorithmId,
        clause: &'a Expr,
        truth: Logical,
        taint: Taint,
    ) -> Taint {
        self.narrowed(truth, taint, |estimator| estimator.clause(id, clause))
    }

    /// Narrows the taint of a condition of the running frame that is TRUE, on the budget of the running evaluation. If
    /// the budget runs out, the result is untainted, so that no violation is downgraded without being examined.
    pub(in crate::eval) fn taint_of_truth(&mut self, condition: &'a Expr) -> Taint {
        let (truth, _) = self.with_taint(|machine| Estimator::new(machine).test(condition));
        truth.map_or(Taint::NONE, |truth| truth.taint)
    }

    /// Narrows the taint of a call on one instance that gave a result. It asks only whether there is certain to be one.
    pub(in crate::eval) fn taint_of_result(&mut self, id: AlgorithmId, instance: Instance, taint: Taint) -> Taint {
        self.narrowed(Logical::True, taint, |estimator| {
            let result = estimator.call_with(id, vec![Estimate::exact(Value::Instance(instance))])?;
            Ok(if result.is_unknown() { result.truth() } else { Truth::exact(logical(!result.value.is_unset())) })
        })
    }

    #[inline]
    fn narrowed(
        &mut self,
        truth: Logical,
        taint: Taint,
        estimate: impl FnOnce(&mut Estimator<'_, 'a>) -> Fallible<Truth>,
    ) -> Taint {
        if taint.is_none() {
            return taint;
        }
        match self.afresh(|machine| estimate(&mut Estimator::new(machine))) {
            Ok((estimate, _)) if estimate.value() == Some(truth) => Taint::NONE,
            Ok((estimate, _)) if !estimate.taint.is_none() => estimate.taint,
            _ => taint,
        }
    }
}

/// The values of variables stay in the machine's frame, so that it can evaluate what reads only exact ones.
struct Estimator<'m, 'a> {
    machine: &'m mut Machine<'a>,
    /// The variables of the running frame that are not exact.
    inexact: FxHashMap<Slot, Certainty>,
    /// The results of calls on exact arguments. A call that is still running has none.
    calls: FxHashMap<(Callee, Atoms<'a>), Option<Estimate<'a>>>,
    /// How many of the running calls could not be cached.
    uncached: u32,
    /// This is the taint of the last uncertainty that was met. It is used where a result is given up for another
    /// reason.
    last_taint: Taint,
}

impl<'m, 'a> Estimator<'m, 'a> {
    fn new(machine: &'m mut Machine<'a>) -> Self {
        let (inexact, calls) = Default::default();
        Self { machine, inexact, calls, uncached: 0, last_taint: Taint::NONE }
    }

    fn variable(&self, slot: Slot) -> Estimate<'a> {
        let certainty = self.inexact.get(&slot).copied().unwrap_or(Certainty::Exact);
        Estimate { value: self.machine.variable(slot).clone(), certainty }
    }

    fn set_variable(&mut self, slot: Slot, estimate: Estimate<'a>) {
        match estimate.certainty {
            Certainty::Exact => self.inexact.remove(&slot),
            certainty => self.inexact.insert(slot, certainty),
        };
        self.machine.set_variable(slot, estimate.value);
    }

    /// Returns whether an expression reads only exact variables. A function that is declared inside another may read
    /// any.
    fn reads_only_exact(&self, expression: &Expr) -> bool {
        self.inexact.is_empty()
            || !expression.any(&mut |inner| match inner.kind {
                Kind::Variable(slot) => self.inexact.contains_key(&slot),
                Kind::Call(id, _) => self.machine.schema[id].parent.is_some(),
                _ => false,
            })
    }

    /// Lets the machine do something, and returns the taint of what it read.
    fn run<T>(&mut self, work: impl FnOnce(&mut Machine<'a>) -> Fallible<T>) -> Fallible<(T, Taint)> {
        let (result, taint) = self.machine.with_taint(work);
        if !taint.is_none() {
            self.last_taint = taint;
        }
        Ok((result?, taint))
    }

    fn given_up(&self) -> Estimate<'a> {
        Estimate::unknown(self.last_taint)
    }
}
