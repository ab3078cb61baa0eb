//! This module makes the report on a `.mapping` file.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checked, SchemaId, Schemas, Unmatched, mappings_in_use, position_of};
use crate::catalog::{BuiltIn, Place};
use crate::diagnostic::{Code, Diagnostic, Fault, Severity};
use crate::express::ast::Name;
use crate::mapping::ast::MappingFile;
use crate::mapping::{Block, lint};
use crate::schema::Schema;
use crate::source::ReadError;
use crate::{paths, suggest};

/// The search for a near name reads the name of every schema, so only this many names get one.
const MOST_SUGGESTIONS: usize = 50;

pub fn check(
    schemas: &dyn Schemas,
    path: &Path,
    checked: &mut Checked,
    unmatched: &mut Unmatched,
) -> Result<(), ReadError> {
    let (file, limits) = (schemas.mapping(path)?, &schemas.options().limits);
    checked.report.schema = file.mappings.first().map(|mapping| mapping.arm.symbol.as_str().to_uppercase());
    let mut diagnostics: Vec<_> = file.faults.iter().map(|fault| fault.locate(&file.source)).collect();
    let others = other_files(schemas, path, checked);
    let others: Vec<_> = others.iter().map(|other| &**other).collect();
    let (mut loaded, mut work) = (FxHashMap::default(), 0);
    for mapping in &file.mappings {
        let [arm, mim] = [mapping.arm, mapping.mim].map(|name| {
            let may_suggest = loaded.len() < MOST_SUGGESTIONS;
            *loaded.entry(name.symbol).or_insert_with(|| match load(schemas, &file, name, may_suggest) {
                Ok(schema) => {
                    checked.depend_on_modules(schema, schemas.options());
                    unmatched.match_against(schema);
                    Some(schema)
                }
                Err(fault) => {
                    diagnostics.push(Diagnostic { incomplete: true, ..fault.locate(&file.source) });
                    None
                }
            })
        });
        if let (Some(arm), Some(mim)) = (arm, mim) {
            let faults = lint(&Block { file: &file, mapping, arm, mim }, &others, limits, &mut work);
            diagnostics.extend(faults.iter().map(|fault| fault.locate(&file.source)));
            if faults.iter().any(|fault| fault.code == Code::NotEvaluated) {
                break;
            }
        }
    }
    checked.report.diagnostics = diagnostics;
    Ok(())
}

/// Returns the other mapping files that would be in force with this one. Their own faults are not this file's.
fn other_files(schemas: &dyn Schemas, path: &Path, checked: &mut Checked) -> Vec<Arc<MappingFile>> {
    let (options, system) = (schemas.options(), schemas.system());
    let on_path = schemas.search().folders.iter().flat_map(|folder| &folder.mappings);
    let paths = options.mappings.iter().chain(&schemas.folder(paths::folder_of(path)).mappings).chain(on_path);
    let mut seen = FxHashSet::from_iter([system.real_path(path)]);
    let files =
        paths.filter(|other| seen.insert(system.real_path(other))).filter_map(|other| schemas.mapping(other).ok());
    mappings_in_use(files.inspect(|file| checked.depend_on(&file.source, options)))
}

/// Returns the schema that the head of a block names. Its paths can be checked only against a whole schema.
pub(super) fn load<'a>(
    schemas: &'a dyn Schemas,
    file: &MappingFile,
    name: Name,
    may_suggest: bool,
) -> Result<&'a Schema, Fault> {
    let spelled = file.source.text(name.span);
    let fault = |message| Fault::error(Code::Schema, name.span, message);
    let Some((place, declared)) = find(schemas, Path::new(&*file.source.path), name.symbol.as_str()) else {
        let mut names = if may_suggest { schemas.search().names() } else { Vec::new() };
        let beside = &schemas.folder(paths::folder_of(Path::new(&*file.source.path))).schemas;
        names.extend(beside.keys().filter(|_| may_suggest).cloned());
        let help = match suggest::nearest(&spelled, names.iter().map(String::as_str)) {
            Some(near) => format!("did you mean `{}`?", near.to_ascii_lowercase()),
            None => "put its .exp file beside this one, or name its folder with `--schema-path`".to_owned(),
        };
        return Err(
            fault(format!("the schema `{spelled}` was not found, so its paths are not checked")).with_help(help)
        );
    };
    let unreadable = |reason: &str| fault(format!("the schema `{spelled}` cannot be read{reason}"));
    let unit = schemas.unit(&place).map_err(|error| unreadable(&format!(": {}", error.0)))?;
    let id = position_of(&unit, &declared).map(|position| SchemaId::new(place, position, None));
    let schema = &*id.and_then(|id| schemas.dictionary(&id)).ok_or_else(|| unreadable(""))?.schema;
    if let Some((_, missing)) = schema.missing_schemas.first() {
        let message = format!("`{spelled}` needs the schema `{}`, which was not found", missing.symbol.as_str());
        return Err(fault(message).with_help("name its folder with `--schema-path`".to_owned()));
    }
    let mut origins = schema.modules.iter().map(|module| &module.origin);
    let broken = origins.find_map(|origin| {
        let is_own = |fault: &&Fault| fault.severity == Severity::Error && origin.syntax.span.encloses(fault.span);
        Some((&origin.unit.source, origin.unit.faults.iter().find(is_own)?))
    });
    match broken {
        Some((source, first)) => {
            let line = source.position(first.span.start).line;
            Err(unreadable(&format!(": {} has a fault on line {line}: {}", source.path, first.message)))
        }
        None => Ok(schema),
    }
}

/// Looks where a schema in the place of this file would find the schemas that it interfaces.
fn find(schemas: &dyn Schemas, path: &Path, name: &str) -> Option<(Place, String)> {
    let found = schemas.search().interface(name, None).map(|found| (found.place, found.name));
    if matches!(found, Some((Place::Disk(_), _))) {
        return found;
    }
    let beside = schemas.folder(paths::folder_of(path)).holders(&name.to_uppercase()).first().map(|holder| {
        let place = Place::Disk(paths::shortened_in(holder, schemas.system().working_folder()));
        // A copy of a built-in file means what that file does, which settles the edition of what it interfaces.
        let built_in = schemas.unit(&place).ok().and_then(|unit| BuiltIn::with_content(unit.source.bytes()));
        (built_in.map_or(place, Place::BuiltIn), name.to_owned())
    });
    beside.or(found)
}
