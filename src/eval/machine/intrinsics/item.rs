//! `item_name`, for comparing an enumeration item with a text, such as the cell of a table.

use super::Intrinsic;
use super::strings::function;
use crate::eval::value::Value;
use crate::schema::{Takes, ValueKind};

pub static ITEM_NAME: Intrinsic = function(
    "item_name",
    &[("item", Takes::Value(ValueKind::Any))],
    ValueKind::String,
    "The name of an enumeration item in upper case, or ? for any other value.",
    |machine, given| {
        let Value::Item(item, _) = given[0].value() else { return Ok(Value::Unset) };
        machine.meter.allocate(item.as_str().len())?;
        Ok(Value::text(item.as_str().to_ascii_uppercase()))
    },
);
