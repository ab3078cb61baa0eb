//! Saves, restores and joins the variables of the running frame.

use super::{Certainty, Estimate, Estimator};
use crate::eval::ir::Slot;
use crate::eval::machine::Fallible;
use crate::eval::value::Value;
use crate::express::ast::{AggregateKind, BinaryOperator, Logical};
use crate::model::Taint;

/// All the variables of a frame.
pub type State<'a> = Vec<Estimate<'a>>;

impl<'a> Estimator<'_, 'a> {
    pub(super) fn state(&mut self) -> Fallible<State<'a>> {
        let size = self.machine.stack.len() - self.machine.base;
        self.machine.meter.step(size)?;
        Ok((0..size as Slot).map(|slot| self.variable(slot)).collect())
    }

    pub(super) fn restore(&mut self, state: State<'a>) {
        (0..).zip(state).for_each(|(slot, variable)| self.set_variable(slot, variable));
    }

    /// Merges the present variables into those of other paths. `taint` is that of the conditions at which the paths
    /// diverged.
    pub(super) fn merge_into(&mut self, others: &mut Option<State<'a>>, taint: Taint) -> Fallible<()> {
        let own = self.state()?;
        *others = Some(match others.take() {
            Some(state) => {
                state.into_iter().zip(own).map(|(one, other)| self.join(one, other, taint)).collect::<Fallible<_>>()?
            }
            None => own,
        });
        Ok(())
    }

    /// Continues from the point where other paths join, with the present one if it `goes_on`. Returns whether any path
    /// arrives.
    pub(super) fn resume(&mut self, mut others: Option<State<'a>>, goes_on: bool, taint: Taint) -> Fallible<bool> {
        if goes_on && others.is_some() {
            self.merge_into(&mut others, taint)?;
        }
        Ok(others.map(|state| self.restore(state)).is_some() || goes_on)
    }

    /// Returns what is certain of a value that is one of these two.
    pub(super) fn join(&mut self, one: Estimate<'a>, other: Estimate<'a>, parting: Taint) -> Fallible<Estimate<'a>> {
        if self.is_alike(&one, &other) {
            return Ok(one);
        }
        let taint = one.taint() | other.taint() | parting;
        let kinds = [&one, &other].map(|side| self.machine.kind_of(&side.value));
        Ok(match (one.range(), other.range()) {
            (Some((low, _)), Some((other_low, _))) => Estimate::at_least(Value::integer(low.min(other_low)), taint),
            _ if kinds.iter().all(|kind| kind.is_some_and(|kind| kind != AggregateKind::Array)) => {
                let common =
                    self.run(|machine| machine.arithmetic(BinaryOperator::Multiply, one.value, other.value))?;
                Estimate::at_least(common.0, taint)
            }
            _ => Estimate::unknown(taint),
        })
    }

    /// Returns whether two estimates say the same.
    pub(super) fn is_alike(&mut self, one: &Estimate<'a>, other: &Estimate<'a>) -> bool {
        match (one.certainty, other.certainty) {
            (Certainty::Unknown(_), Certainty::Unknown(_)) => true,
            (Certainty::Exact, Certainty::Exact) => self.is_same(&one.value, &other.value),
            (Certainty::AtLeast { slack, .. }, Certainty::AtLeast { slack: other_slack, .. }) => {
                slack == other_slack && self.is_same(&one.value, &other.value)
            }
            _ => false,
        }
    }

    fn is_same(&mut self, one: &Value<'a>, other: &Value<'a>) -> bool {
        match (one, other) {
            _ if one.is_copy_of(other) => true,
            (Value::Stored(one), Value::Stored(other)) => (one.holder, one.list) == (other.holder, other.list),
            _ => matches!(self.run(|machine| machine.same(one, other)), Ok((Logical::True, _))),
        }
    }
}
