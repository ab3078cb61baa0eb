//! This module decides which schema governs a file, and which rules lie over it.

use std::path::Path;

use super::{Options, SchemaId, Schemas};
use crate::catalog::{BuiltIn, Found, Place, schema_name};
use crate::diagnostic::{Code, Fault};
use crate::express::Unit;
use crate::part21::SchemaName;
use crate::paths;

pub struct Governing {
    pub schema: SchemaId,
    pub warnings: Vec<Fault>,
    pub has_failed_fetch: bool,
}

/// Returns the schema for a file whose FILE_SCHEMA holds `names`. The error is a `schema` fault in that file.
pub fn governing(schemas: &dyn Schemas, names: &[SchemaName], file: &str) -> Result<Governing, Fault> {
    let options = schemas.options();
    if let Some((name, option)) = names.iter().find_map(|name| Some((name, schema_for(options, &name.text)?))) {
        return named_schema(schemas, option, std::slice::from_ref(name), file);
    }
    match &options.schema {
        Some(option) => named_schema(schemas, option, names, file),
        None => in_file(schemas, schemas.search().resolve(names, file)?, names),
    }
}

/// Returns the schema that the settings give for a string of FILE_SCHEMA. A key with its identifier wins over the bare
/// name.
fn schema_for<'o>(options: &'o Options, spelling: &str) -> Option<&'o Path> {
    let identifier = |text: &str| {
        let arcs = text.split_once('{')?.1.trim_end().trim_end_matches('}').to_ascii_lowercase();
        Some(arcs.split_whitespace().collect::<Vec<_>>().join(" "))
    };
    let of_name = || options.schema_for_name.iter().filter(|(key, _)| schema_name(key) == schema_name(spelling));
    let exact = of_name().find(|(key, _)| identifier(key) == identifier(spelling));
    exact.or_else(|| of_name().find(|(key, _)| identifier(key).is_none())).map(|(_, schema)| schema.as_path())
}

/// Returns the schema that `--schema` means.
pub fn named_schema(
    schemas: &dyn Schemas,
    option: &Path,
    names: &[SchemaName],
    file: &str,
) -> Result<Governing, Fault> {
    if !(paths::is_express(option) || schemas.system().is_file(option)) {
        return in_file(schemas, schemas.search().resolve_option(&option.to_string_lossy(), names, file)?, names);
    }
    let place = Place::Disk(option.to_owned());
    let unit = schemas
        .unit(&place)
        .map_err(|error| fault(names, format!("the schema {} cannot be read: {}", option.display(), error.0)))?;
    let position =
        match (names.iter().find_map(|name| position_of(&unit, &schema_name(&name.text))), unit.schemas.len()) {
            (Some(position), _) => position,
            (None, 1) => 0,
            (None, 0) => return Err(fault(names, format!("{} holds no EXPRESS schema", option.display()))),
            (None, _) => {
                let own: Vec<_> =
                    unit.schemas.iter().take(12).map(|schema| schema.name.symbol.as_str().to_uppercase()).collect();
                let message = format!("{} holds several schemas, and FILE_SCHEMA names none of them", option.display());
                return Err(fault(names, message).with_help(format!("name one of {} in FILE_SCHEMA", own.join(", "))));
            }
        };
    Ok(Governing { schema: SchemaId::new(place, position, None), warnings: Vec::new(), has_failed_fetch: false })
}

fn in_file(schemas: &dyn Schemas, found: Found, names: &[SchemaName]) -> Result<Governing, Fault> {
    let Found { place, name, warnings, has_failed_fetch } = found;
    let unit =
        schemas.unit(&place).map_err(|error| fault(names, format!("the schema {name} cannot be read: {}", error.0)))?;
    let position = position_of(&unit, &name)
        .ok_or_else(|| fault(names, format!("the schema {name} in {} cannot be read", unit.source.path)))?;
    Ok(Governing { schema: SchemaId::new(place, position, None), warnings, has_failed_fetch })
}

/// Returns the position of the schema of this name, in any letter case.
pub fn position_of(unit: &Unit, name: &str) -> Option<usize> {
    unit.schemas.iter().position(|schema| schema.name.symbol.as_str().eq_ignore_ascii_case(name))
}

fn fault(names: &[SchemaName], message: String) -> Fault {
    Fault::error(Code::Schema, names.first().map(|name| name.span).unwrap_or_default(), message)
}

/// Returns what `--rules` means.
pub fn rules_place(option: &Path) -> Place {
    option.to_str().and_then(BuiltIn::pack).map_or_else(|| Place::Disk(option.to_owned()), Place::BuiltIn)
}
