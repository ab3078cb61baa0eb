//! This module holds the object identifiers of the built-in standards, from `rules/catalog/identifiers.toml`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use super::built_in::{BuiltIn, Layer};
use super::editions::arcs;
use super::spelling::schema_name;
use super::{Found, Place};
use crate::diagnostic::{Code, Fault};
use crate::part21::SchemaName;

/// In an identifier, the part and then the version follow this number.
const STANDARD: i64 = 10303;

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    toml::from_str(include_str!("../../rules/catalog/identifiers.toml"))
        .expect("the built-in table of identifiers is valid")
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    standard: Vec<Standard>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Standard {
    part: i64,
    version: i64,
    schemas: BTreeMap<String, Vec<i64>>,
}

/// Returns the built-in module's schema whose long form has this name, which is in upper case.
pub(super) fn short_form(name: &str) -> Option<&str> {
    name.strip_suffix("_LF").filter(|name| BuiltIn::find(name, None).is_some_and(|file| file.layer() == Layer::Modules))
}

/// Returns whether a string of FILE_SCHEMA names `schema`, or the long form of that built-in module.
pub(super) fn is_name_of(spelling: &str, schema: &str) -> bool {
    let name = schema_name(spelling);
    name == schema || short_form(&name) == Some(schema)
}

/// Adds a warning for each of `names` that gives the built-in schema that was found another part or edition.
pub(super) fn compare(mut found: Found, names: &[SchemaName]) -> Found {
    if matches!(found.place, Place::BuiltIn(_)) {
        let own = names.iter().filter(|name| is_name_of(&name.text, &found.name));
        found.warnings.extend(own.filter_map(|name| mismatch(name, &found.name)));
    }
    found
}

fn mismatch(name: &SchemaName, schema: &str) -> Option<Fault> {
    let mut given = arcs(&name.text).into_iter().skip_while(|&arc| arc != STANDARD).skip(1);
    let (given_part, given_version) = (given.next()?, given.next());
    let Standard { part, version, schemas } = TABLE.standard.iter().find(|own| own.schemas.contains_key(schema))?;
    let ending = schemas.get(&schema_name(&name.text)).into_iter().flatten();
    let ending: String = ending.map(|arc| format!(" {arc}")).collect();
    let right = format!("{{ 1 0 {STANDARD} {part} {version}{ending} }}");
    let (message, help) = if given_part != *part {
        (
            format!(
                "the identifier in FILE_SCHEMA is that of ISO 10303-{given_part}, but the file is checked against the \
                built-in {schema} of ISO 10303-{part}; correct the name or the identifier"
            ),
            format!("change the identifier to {right}, or name the schema of part {given_part} that the file follows"),
        )
    } else {
        let given = given_version.filter(|given| given != version)?;
        (
            format!(
                "the file names edition {given} of ISO 10303-{part}, but is checked against the built-in {schema} of \
                edition {version}; put edition {given} on `--schema-path`, or correct the identifier"
            ),
            format!("entities and rules differ between editions; if the file follows edition {version}, write {right}"),
        )
    };
    Some(Fault::warning(Code::Schema, name.span, message).with_help(help))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_has_exactly_the_schemas_of_the_built_in_standards() {
        let listed = TABLE.standard.iter().flat_map(|standard| standard.schemas.keys());
        let mut listed: Vec<_> = listed.filter(|name| short_form(name).is_none()).cloned().collect();
        let built_in = BuiltIn::schemas().filter(|(_, file)| file.layer() != Layer::Support);
        let mut built_in: Vec<_> = built_in.map(|(name, _)| name).collect();
        listed.sort();
        built_in.sort();
        assert_eq!(listed, built_in);
    }
}
