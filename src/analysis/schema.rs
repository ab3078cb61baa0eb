//! This module makes the report on an `.exp` file.

use std::path::Path;
use std::sync::Arc;

use super::arm::{Sides, named_arm, review_on_side};
use super::governing::{named_schema, rules_place};
use super::{Checked, SchemaId, Schemas, Unmatched};
use crate::catalog::{BuiltIn, Place};
use crate::diagnostic::Fault;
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
        checked.report.diagnostics.extend(faults(schemas, &id).iter().map(|fault| fault.locate(&unit.source)));
        if let Some(dictionary) = schemas.published(&id) {
            checked.depend_on_modules(&dictionary.schema, schemas.options());
            unmatched.match_against(&dictionary.schema);
        }
    }
    Ok(())
}

/// Under an ARM, each rule of a user's rules file is judged by the schema that it runs on.
fn faults(schemas: &dyn Schemas, id: &SchemaId) -> Vec<Fault> {
    let mim = id.governing.as_deref().filter(|_| matches!(id.place, Place::Disk(_)));
    let arm = mim.and_then(|mim| named_arm(schemas, schemas.options().arm.as_ref()?, Some(mim)).ok());
    let Some((mim, arm)) = mim.zip(arm) else { return schemas.lint(id).to_vec() };
    let over_arm = SchemaId::new(id.place.clone(), id.position, Some(&arm));
    let mut faults = review_on_side(schemas, id, Sides::of_file(mim, Some(&arm))).faults;
    faults.extend(review_on_side(schemas, &over_arm, Sides { own: &arm, other: Some(mim), is_view: true }).faults);
    faults.sort_by_key(|fault| fault.span.start);
    faults.dedup();
    faults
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
