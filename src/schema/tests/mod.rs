mod lint;
mod overlay;
mod resolve;
mod slips;

use std::sync::Arc;

use super::{EntityId, Item, Origin, Schema};
use crate::express::{self, Symbol};
use crate::limits::Limits;
use crate::source::Source;

/// Returns each schema of a text.
fn origins(text: &str) -> Vec<Origin> {
    let source = Arc::new(Source::new("test.exp".into(), text.into()));
    let unit = Arc::new(express::parse(source, &Limits::default()));
    unit.schemas
        .iter()
        .map(|syntax| Origin { unit: unit.clone(), syntax: syntax.clone(), is_built_in: false })
        .collect()
}

/// Returns the last schema of a text.
fn origin(text: &str) -> Origin {
    origins(text).pop().unwrap()
}

fn resolve(text: &str) -> Schema {
    Schema::resolve(&origin(text), &mut |_, _| None).with_intrinsics(crate::eval::signatures())
}

fn item(schema: &Schema, name: &str) -> Item {
    schema.data_names[&Symbol::new(name)]
}

fn entity(schema: &Schema, name: &str) -> EntityId {
    item(schema, name).entity().unwrap()
}

fn rules_in_force(schema: &Schema) -> Vec<&'static str> {
    schema.rules_in_force.iter().map(|&id| schema[id].syntax.name.symbol.as_str()).collect()
}

fn messages(schema: &Schema) -> Vec<String> {
    schema.lint(schema.root).into_iter().map(|fault| fault.message).collect()
}
