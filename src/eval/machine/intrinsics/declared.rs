//! `schema_has`, for a function that serves schemas with different entities.

use super::{Body, Cost, Intrinsic};
use crate::eval::value::Value;
use crate::express::Symbol;
use crate::schema::{Gives, Item, Signature, Takes, ValueKind};

pub static SCHEMA_HAS: Intrinsic = Intrinsic {
    signature: Signature {
        name: "schema_has",
        parameters: &[("entity_name", Takes::Value(ValueKind::String))],
        repeats: false,
        gives: Gives::Value(ValueKind::Logical),
    },
    documentation: "Whether the schema of the checked file has an entity of this name, as the FOR of a rule would demand.",
    cost: Cost { steps: 1, growth: "linear in the length of the name" },
    body: Body::Function(|machine, given| {
        let (name, schema) = (given[0].value(), machine.schema);
        let Some(name) = name.as_text() else { return Ok(Value::Unset) };
        machine.meter.allocate(name.len())?;
        Ok(Value::boolean(matches!(schema.lookup(schema[schema.root].scope, Symbol::new(name)), Some(Item::Entity(_)))))
    }),
};
