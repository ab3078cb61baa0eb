//! These queries find, parse and resolve schemas, and make rulebooks of them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::files::{Directory, File, index, source};
use super::same::Same;
use super::{Db, lock};
use crate::analysis::{self, ConstantSetting, Corrected, Options, Review, position_of};
use crate::catalog::{BuiltIn, Place, Search, TableSearch};
use crate::check::Rulebook;
use crate::diagnostic::{Selection, Severity};
use crate::eval::Tables;
use crate::express::{self, Symbol, Unit};
use crate::limits::Limits;
use crate::model::Dictionary;
use crate::paths;
use crate::schema::{Origin, Schema};
use crate::source::ReadError;

/// These are the options that say where schemas are and how they are read.
#[salsa::interned]
pub struct Library<'db> {
    schema_path: Vec<PathBuf>,
    walked: Option<PathBuf>,
    fetched: Option<PathBuf>,
    #[returns(copy)]
    fetch: bool,
    #[returns(copy)]
    pub limits: Limits,
    #[returns(copy)]
    pub no_errata: bool,
    constants: Vec<ConstantSetting>,
}

impl<'db> Library<'db> {
    pub fn of(db: &'db dyn Db, options: &Options) -> Self {
        Self::new(
            db,
            options.schema_path.clone(),
            options.walked.clone(),
            options.fetched.clone(),
            options.fetch,
            options.limits,
            options.no_errata,
            options.constants.clone(),
        )
    }
}

/// This names one SCHEMA of one file, on its own or laid over another.
#[salsa::interned]
pub struct SchemaKey<'db> {
    #[returns(copy)]
    pub library: Library<'db>,
    pub place: Place,
    /// The schemas of a file are numbered from 0.
    #[returns(copy)]
    pub position: usize,
    #[returns(copy)]
    pub governing: Option<SchemaKey<'db>>,
}

#[salsa::interned]
pub struct RulebookKey<'db> {
    #[returns(copy)]
    pub schema: SchemaKey<'db>,
    selection: Selection,
    #[returns(copy)]
    is_optimized: bool,
    #[returns(copy)]
    severity: Severity,
    /// It runs the published text of the selected rules, and nothing else, to be compared with the corrected text.
    #[returns(copy)]
    is_for_comparison: bool,
}

#[salsa::tracked]
pub fn search(db: &dyn Db, library: Library<'_>) -> Same<Search> {
    let limits = library.limits(db);
    let folders = library.schema_path(db).iter().map(|path| index(db, Directory::at(db, path), true, limits).clone());
    let fetched = library.fetched(db).clone().inspect(|path| _ = Directory::at(db, path).revision(db));
    Same::new(Search::new(Arc::clone(&db.shared().system), folders.collect(), fetched, library.fetch(db), &limits))
}

#[salsa::interned]
struct UnitKey<'db> {
    place: Place,
    #[returns(copy)]
    limits: Limits,
}

pub fn unit(db: &dyn Db, place: &Place, limits: Limits) -> Result<Arc<Unit>, ReadError> {
    parsed_unit(db, UnitKey::new(db, place.clone(), limits)).clone().map(|unit| unit.0)
}

#[salsa::tracked]
fn parsed_unit(db: &dyn Db, key: UnitKey<'_>) -> Result<Same<Unit>, ReadError> {
    let limits = key.limits(db);
    let text = match key.place(db) {
        Place::Disk(path) => source(db, File::at(db, path), limits)?,
        Place::BuiltIn(file) => Arc::new(file.source()),
    };
    Ok(Same::new(express::parse(text, &limits)))
}

/// Returns the schema that data is checked against, which has its errata unless they are off.
pub fn dictionary<'db>(db: &'db dyn Db, key: SchemaKey<'db>) -> Option<&'db Arc<Dictionary>> {
    let published = published(db, key).as_ref().map(|dictionary| &dictionary.0);
    corrected(db, key).as_ref().map(|corrected| &corrected.dictionary).or(published)
}

/// Returns the schema to bind data to. Without a key it is empty, so that every instance is of an unknown entity.
pub fn dictionary_for_data<'db>(db: &'db dyn Db, key: Option<SchemaKey<'db>>) -> Result<Arc<Dictionary>, ReadError> {
    match key {
        Some(key) => dictionary(db, key).cloned().ok_or(ReadError("its schema could not be loaded".into())),
        None => Ok(Arc::new(Dictionary::new(Arc::default()))),
    }
}

/// Returns the schema with its errata, or `None` if errata are off or none fits. Rules files are never corrected.
#[salsa::tracked]
pub fn corrected(db: &dyn Db, key: SchemaKey<'_>) -> Option<Same<Corrected>> {
    if key.library(db).no_errata(db) || key.governing(db).is_some() {
        return None;
    }
    analysis::correct(&published(db, key).as_ref()?.schema).map(Same::new)
}

/// Returns the schema as its file has it, or `None` if the file cannot be read or has no such schema.
#[salsa::tracked]
pub fn published(db: &dyn Db, key: SchemaKey<'_>) -> Option<Same<Dictionary>> {
    let library = key.library(db);
    let root = origin(db, key.place(db), library.limits(db), |_| Some(key.position(db)))?;
    let mut find = |from: &Origin, name: Symbol| interfaced(db, library, &root, from, name.as_str());
    let schema = Arc::new(match key.governing(db) {
        Some(governing) => {
            let overlay = dictionary(db, governing)?.schema.overlay(&root, &mut find);
            analysis::with_constants(overlay, library.constants(db))
        }
        None => Schema::resolve(&root, &mut find).with_intrinsics(crate::eval::signatures()),
    });
    let mut loaded = lock(&db.shared().schemas);
    loaded.retain(|earlier| earlier.strong_count() > 0);
    loaded.push(Arc::downgrade(&schema));
    Some(Same::new(Dictionary::new(schema)))
}

#[salsa::tracked]
pub fn rulebook(db: &dyn Db, key: RulebookKey<'_>) -> Option<Same<Rulebook>> {
    let new = |dictionary: &Arc<Dictionary>| {
        let mut rulebook =
            Rulebook::new(Arc::clone(dictionary), key.is_optimized(db), key.selection(db).clone(), key.severity(db));
        if key.schema(db).governing(db).is_some() {
            rulebook.program.tables = tables(db, key.schema(db));
        }
        rulebook
    };
    Some(Same::new(match key.is_for_comparison(db) {
        true => new(&published(db, key.schema(db)).as_ref()?.0).rules_only(),
        false => new(dictionary(db, key.schema(db))?),
    }))
}

/// Tables are read later, on threads that cannot ask salsa, so the caller depends on every folder that may hold one.
fn tables(db: &dyn Db, rules: SchemaKey<'_>) -> Tables {
    let library = rules.library(db);
    let search = TableSearch {
        system: Arc::clone(&db.shared().system),
        beside: if let Place::Disk(path) = rules.place(db) { Some(paths::folder_of(path).to_owned()) } else { None },
        schema_path: library.schema_path(db).clone(),
        fetched: library.fetched(db).clone(),
        fetch: library.fetch(db),
    };
    for folder in search.beside.iter().chain(&search.schema_path).chain(&search.fetched) {
        Directory::at(db, folder).tables_revision(db);
    }
    Tables::new(move |name| search.load(name))
}

/// Returns the faults of a schema's own text, apart from syntax.
#[salsa::tracked]
pub fn lint(db: &dyn Db, key: SchemaKey<'_>) -> Vec<crate::diagnostic::Fault> {
    published(db, key).as_ref().map(|dictionary| dictionary.schema.lint(dictionary.schema.root)).unwrap_or_default()
}

#[salsa::interned]
pub struct ReviewKey<'db> {
    #[returns(copy)]
    schema: SchemaKey<'db>,
    selection: Selection,
}

#[salsa::tracked]
pub fn review(db: &dyn Db, key: ReviewKey<'_>) -> Review {
    let dictionary = dictionary(db, key.schema(db));
    dictionary.map(|dictionary| analysis::review(&dictionary.schema, key.selection(db))).unwrap_or_default()
}

#[salsa::tracked]
pub fn entity_names(db: &dyn Db, file: File, limits: Limits) -> FxHashSet<String> {
    source(db, file, limits).map(|text| analysis::entity_names(text.bytes())).unwrap_or_default()
}

#[salsa::tracked]
pub fn relative(db: &dyn Db, file: File, name: String, limits: Limits) -> Option<Same<Dictionary>> {
    analysis::load_relative(unit(db, &Place::Disk(file.path(db).to_owned()), limits).ok()?, &name).map(Same::new)
}

fn origin(db: &dyn Db, place: &Place, limits: Limits, position: impl FnOnce(&Unit) -> Option<usize>) -> Option<Origin> {
    let unit = unit(db, place, limits).ok()?;
    let syntax = Arc::clone(unit.schemas.get(position(&unit)?)?);
    Some(Origin { unit, syntax, is_built_in: matches!(place, Place::BuiltIn(_)) })
}

/// Looks in the root's own file, on the schema path, among the fetched schemas, beside the root, in the folder
/// being walked, and among the built-in ones.
fn interfaced(db: &dyn Db, library: Library<'_>, root: &Origin, from: &Origin, name: &str) -> Option<Origin> {
    let limits = library.limits(db);
    if let Some(position) = position_of(&root.unit, name).filter(|_| !from.is_built_in) {
        return Some(Origin { syntax: Arc::clone(&root.unit.schemas[position]), ..root.clone() });
    }
    let importer = BuiltIn::from_path(&from.unit.source.path).filter(|_| from.is_built_in);
    let found = search(db, library).interface(name, importer).map(|found| (found.place, found.name));
    let beside = || {
        let folder = paths::folder_of(Path::new(&*root.unit.source.path));
        let folders = [(folder, false)].into_iter().chain(library.walked(db).as_deref().map(|walked| (walked, true)));
        let mut indexes = folders.map(|(folder, is_deep)| index(db, Directory::at(db, folder), is_deep, limits));
        let holder = indexes.find_map(|index| index.holders(&name.to_uppercase()).first())?;
        Some((Place::Disk(paths::shortened_in(holder, db.shared().system.working_folder())), name.to_owned()))
    };
    let (place, name) = match found {
        Some((Place::Disk(_), _)) => found,
        _ if importer.is_some() || root.is_built_in => found,
        _ => beside().or(found),
    }?;
    origin(db, &place, limits, |unit| position_of(unit, &name))
}
