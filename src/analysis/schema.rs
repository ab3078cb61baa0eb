//! This module makes the report on an `.exp` file.

use std::path::Path;
use std::sync::Arc;

use super::governing::{named_schema, rules_place};
use super::{Checked, SchemaId, Schemas, Unmatched};
use crate::catalog::{BuiltIn, Place};
use crate::express::Unit;
use crate::schema::Schema;
use crate::source::ReadError;

pub fn check(
    schemas: &dyn Schemas,
    path: &Path,
    checked: &mut Checked,
    unmatched: &mut Unmatched,
) -> Result<(), ReadError> {
    let unit = schemas.unit(&Place::Disk(path.to_owned()))?;
    checked.report.schema = unit.schemas.first().map(|schema| schema.name.symbol.as_str().to_uppercase());
    checked.report.diagnostics.extend(unit.faults.iter().map(|fault| fault.locate(&unit.source)));
    for id in schema_ids(schemas, path, &unit) {
        checked.report.diagnostics.extend(schemas.lint(&id).iter().map(|fault| fault.locate(&unit.source)));
        if let Some(dictionary) = schemas.published(&id) {
            checked.depend_on_modules(&dictionary.schema, schemas.options());
            unmatched.match_against(&dictionary.schema);
        }
    }
    Ok(())
}

/// Returns each schema of an `.exp` file, as the root of all that it interfaces.
pub fn own_schemas(schemas: &dyn Schemas, path: &Path) -> Vec<Arc<Schema>> {
    let unit = schemas.unit(&Place::Disk(path.to_owned()));
    let ids = unit.map(|unit| schema_ids(schemas, path, &unit)).unwrap_or_default();
    ids.iter().filter_map(|id| Some(Arc::clone(&schemas.published(id)?.schema))).collect()
}

/// Names the file's schemas. Rules have a meaning only over a governing schema, so without one there are none.
fn schema_ids(schemas: &dyn Schemas, path: &Path, unit: &Unit) -> Vec<SchemaId> {
    let (options, real) = (schemas.options(), |path: &Path| schemas.system().real_path(path));
    // A copy of a built-in file means what that file does, which settles the edition of the names that it interfaces.
    let built_in = BuiltIn::with_content(unit.source.bytes());
    let is_pack = built_in.is_some_and(BuiltIn::is_overlay);
    let is_named = options
        .rules
        .iter()
        .any(|option| matches!(rules_place(option), Place::Disk(rules) if real(&rules) == real(path)));
    let mut governing = None;
    if is_pack || is_named {
        let found =
            options.schema.as_ref().and_then(|option| named_schema(schemas, option, &[], &unit.source.path).ok());
        let Some(found) = found else { return Vec::new() };
        governing = Some(found.schema);
    }
    let place = built_in.map_or_else(|| Place::Disk(path.to_owned()), Place::BuiltIn);
    (0..unit.schemas.len()).map(|position| SchemaId::new(place.clone(), position, governing.as_ref())).collect()
}
