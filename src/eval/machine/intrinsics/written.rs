//! `as_number`, for a number that is written in the wrong notation and that receivers read all the same.

use super::{Body, Cost, Given, Intrinsic};
use crate::eval::ir::{Expr, Kind};
use crate::eval::machine::{Fallible, Machine};
use crate::eval::value::{Tag, Value};
use crate::records::Parameter;
use crate::schema::{AttributeKind, Gives, Signature, Takes, ValueKind};

pub static AS_NUMBER: Intrinsic = Intrinsic {
    signature: Signature {
        name: "as_number",
        parameters: &[("attribute", Takes::Expression)],
        repeats: false,
        gives: Gives::Value(ValueKind::Any),
    },
    documentation: "The number that the file holds for an attribute, with or without the name of a type round it, or `?`. \
        Without it, a bare `25.4` where the schema asks for `LENGTH_MEASURE(25.4)` is `?`.",
    cost: Cost { steps: 1, growth: "that of the expression" },
    body: Body::Function(|machine, given| match given {
        [Given::Expression(expression)] => machine.number_in(expression),
        _ => Ok(Value::Unset),
    }),
};

impl<'a> Machine<'a> {
    fn number_in(&mut self, expression: &'a Expr) -> Fallible<Value<'a>> {
        let number = match (self.evaluate(expression)?.as_number(), &expression.plain().kind) {
            (None, Kind::Attribute(of, key)) => {
                let of = self.evaluate(of)?;
                self.layout_of(&of).and_then(|layout| self.written_number(&of, key.slot_in(layout)?))
            }
            (number, _) => number,
        };
        Ok(number.map_or(Value::Unset, |number| Value::Real(number, Tag::NONE)))
    }

    /// Returns the number in a stored slot, whatever type it is written with.
    pub(super) fn written_number(&self, of: &Value<'a>, slot: usize) -> Option<f64> {
        let is_stored = matches!(self.layout_of(of)?.slots[slot].kind, AttributeKind::Explicit { .. });
        let (chunk, cell) = self.view.cell(of.as_instance().filter(|_| is_stored)?, slot)?;
        let bare = match chunk.value(cell) {
            Parameter::Typed(_, inner) => chunk.value(inner),
            bare => bare,
        };
        match bare {
            Parameter::Real(number) => Some(number),
            Parameter::Integer(number) => Some(number as f64),
            _ => None,
        }
    }
}
