//! The report on an `.exp` file.

use std::sync::Arc;

use super::Request;
use super::governing::{named_schema, rules_place};
use crate::catalog::{BuiltIn, Place};
use crate::db::files::real;
use crate::db::schemas::{Library, SchemaKey, built_in_copy, lint, published, unit};
use crate::db::{Checked, Db};
use crate::express::Unit;
use crate::schema::Schema;
use crate::source::ReadError;

pub fn check(db: &dyn Db, request: Request<'_>, checked: &mut Checked) -> Result<(), ReadError> {
    let options = request.options(db);
    let unit = unit(db, &Place::Disk(request.file(db).path(db).to_owned()), options.limits)?;
    checked.report.schema = unit.schemas.first().map(|schema| schema.name.symbol.as_str().to_uppercase());
    checked.report.diagnostics.extend(unit.faults.iter().map(|fault| fault.locate(&unit.source)));
    for key in keys(db, request, &unit) {
        checked.report.diagnostics.extend(lint(db, key).iter().map(|fault| fault.locate(&unit.source)));
        published(db, key).iter().for_each(|dictionary| checked.depend_on_modules(&dictionary.schema, options));
    }
    Ok(())
}

pub fn own_schemas(db: &dyn Db, request: Request<'_>) -> Vec<Arc<Schema>> {
    let unit = unit(db, &Place::Disk(request.file(db).path(db).to_owned()), request.options(db).limits);
    let keys = unit.map(|unit| keys(db, request, &unit)).unwrap_or_default();
    keys.into_iter().filter_map(|key| Some(Arc::clone(&published(db, key).as_ref()?.schema))).collect()
}

/// The file's schemas. Rules have a meaning only over a governing schema, so without one there are none.
fn keys<'db>(db: &'db dyn Db, request: Request<'db>, unit: &Unit) -> Vec<SchemaKey<'db>> {
    let (path, options) = (request.file(db).path(db), request.options(db));
    // A copy of a built-in file means what that file does, which settles the edition of the names that it interfaces.
    let built_in = built_in_copy(unit);
    let is_pack = built_in.is_some_and(|file| BuiltIn::packs().any(|pack| pack == file));
    let is_named = options
        .rules
        .iter()
        .any(|option| matches!(rules_place(option), Place::Disk(rules) if real(&rules) == real(path)));
    let mut governing = None;
    if is_pack || is_named {
        let found =
            options.schema.as_ref().and_then(|option| named_schema(db, options, option, &[], &unit.source.path).ok());
        let Some(found) = found else { return Vec::new() };
        governing = Some(found.key);
    }
    let place = built_in.map_or_else(|| Place::Disk(path.to_owned()), Place::BuiltIn);
    let key = |position| SchemaKey::new(db, Library::of(db, options), place.clone(), position, governing);
    (0..unit.schemas.len()).map(key).collect()
}
