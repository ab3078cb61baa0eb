//! `as_known`, for rules that no entity outside the schema could satisfy.

use super::{Body, Cost, Given, Intrinsic};
use crate::eval::machine::Machine;
use crate::eval::value::Value;
use crate::model::{Cause, Shape};
use crate::schema::{Gives, Signature, Takes, ValueKind};

pub static AS_KNOWN: Intrinsic = Intrinsic {
    signature: Signature {
        name: "as_known",
        parameters: &[("expression", Takes::Expression)],
        repeats: false,
        gives: Gives::Value(ValueKind::Any),
    },
    documentation: "The value of an expression, taken as certain even if an instance of an entity that the schema lacks \
        could change it. Without it, a finding that rests on USEDIN is only a warning where such an instance, a style \
        for one, refers to the same item.",
    cost: Cost { steps: 0, growth: "that of the expression" },
    body: Body::Function(|machine, given| match given {
        [Given::Expression(expression)] => machine.past_unknown_entities(|machine| machine.evaluate(expression)),
        _ => Ok(Value::Unset),
    }),
};

impl Machine<'_> {
    /// Does some work, and drops its taint if that comes from an entity that the schema lacks.
    pub(super) fn past_unknown_entities<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (result, taint) = self.with_taint(work);
        let is_unknown = |instance| matches!(self.population.shape(instance), Shape::Unknown(_) | Shape::UserDefined);
        if !matches!(self.view.cause(taint), Some(Cause::Instance(instance)) if is_unknown(instance)) {
            self.taint |= taint;
        }
        result
    }
}
