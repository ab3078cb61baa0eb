//! `schema_has` and `has_attribute`, for a function that serves schemas with different declarations.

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

pub static HAS_ATTRIBUTE: Intrinsic = Intrinsic {
    signature: Signature {
        name: "has_attribute",
        parameters: &[
            ("instance", Takes::Value(ValueKind::Instance)),
            ("attribute_name", Takes::Value(ValueKind::String)),
        ],
        repeats: false,
        gives: Gives::Value(ValueKind::Logical),
    },
    documentation: "Whether the entity of an instance declares or inherits an attribute of this name, set or not. EXISTS \
        is FALSE both for an attribute that is unset and for one that the entity lacks.",
    cost: Cost { steps: 4, growth: "linear in the length of the name and in the entity's supertypes" },
    body: Body::Function(|machine, given| {
        let (name, schema) = (given[1].value(), machine.schema);
        let (Some(layout), Some(name)) = (machine.layout_of(&given[0].value()), name.as_text()) else {
            return Ok(Value::Unset);
        };
        machine.meter.allocate(name.len())?;
        let is_declared = |name| layout.entities.iter().any(|&entity| schema.attribute(entity, name).is_some());
        Ok(Value::boolean(Symbol::find(name).is_some_and(is_declared)))
    }),
};
