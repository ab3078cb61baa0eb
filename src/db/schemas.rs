//! The queries that find, parse and resolve schemas, and make rulebooks of them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::errata::corrected;
use super::files::{Directory, File, index, source};
use super::held::Same;
use super::{Db, Options, lock};
use crate::catalog::{BuiltIn, Place, Search};
use crate::check::Rulebook;
use crate::diagnostic::{Selection, Severity};
use crate::express::{self, Symbol, Unit};
use crate::limits::Limits;
use crate::model::Dictionary;
use crate::paths;
use crate::schema::{Origin, Schema};
use crate::source::ReadError;

/// The options that say where schemas are.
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
        )
    }
}

/// One SCHEMA of one file, on its own or laid over another.
#[salsa::interned]
pub struct SchemaKey<'db> {
    #[returns(copy)]
    pub library: Library<'db>,
    pub place: Place,
    /// Which of the file's schemas.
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
    Same::new(Search::new(folders.collect(), fetched, library.fetch(db), &limits))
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
        Place::Disk(path) => source(db, File::at(db, path), limits).as_ref().map_err(Clone::clone)?.get(),
        Place::BuiltIn(file) => Arc::new(file.source()),
    };
    Ok(Same::new(express::parse(text, &limits)))
}

/// The position of the schema of this name, in any letter case.
pub fn position_of(unit: &Unit, name: &str) -> Option<usize> {
    unit.schemas.iter().position(|schema| schema.name.symbol.as_str().eq_ignore_ascii_case(name))
}

/// The built-in file that a file on disk is a copy of, as those in a checkout are.
pub fn built_in_copy(unit: &Unit) -> Option<BuiltIn> {
    BuiltIn::all().find(|file| file.bytes() == unit.source.bytes())
}

/// The schema that data is checked against, which has its errata unless they are off.
pub fn dictionary<'db>(db: &'db dyn Db, key: SchemaKey<'db>) -> Option<&'db Same<Dictionary>> {
    corrected(db, key).as_ref().map(|corrected| &corrected.dictionary).or(published(db, key).as_ref())
}

/// The schema as its file has it. Nothing if the file cannot be read or has no such schema.
#[salsa::tracked]
pub fn published(db: &dyn Db, key: SchemaKey<'_>) -> Option<Same<Dictionary>> {
    let library = key.library(db);
    let root = origin(db, key.place(db), library.limits(db), |_| Some(key.position(db)))?;
    let mut find = |from: &Origin, name: Symbol| interfaced(db, library, &root, from, name.as_str());
    let schema = Arc::new(match key.governing(db) {
        Some(governing) => dictionary(db, governing)?.schema.overlay(&root, &mut find),
        None => Schema::resolve(&root, &mut find).with_intrinsics(crate::eval::signatures()),
    });
    let mut loaded = lock(&db.shared().schemas);
    loaded.retain(|earlier| earlier.strong_count() > 0);
    loaded.push(Arc::downgrade(&schema));
    Some(Same::new(Dictionary::new(schema)))
}

#[salsa::tracked]
pub fn rulebook(db: &dyn Db, key: RulebookKey<'_>) -> Option<Same<Rulebook>> {
    let new = |dictionary: &Same<Dictionary>| {
        Rulebook::new(Arc::clone(&dictionary.0), key.is_optimized(db), key.selection(db).clone(), key.severity(db))
    };
    Some(Same::new(match key.is_for_comparison(db) {
        true => new(published(db, key.schema(db)).as_ref()?).rules_only(),
        false => new(dictionary(db, key.schema(db))?),
    }))
}

/// The faults of a schema's own text, apart from syntax.
#[salsa::tracked]
pub fn lint(db: &dyn Db, key: SchemaKey<'_>) -> Vec<crate::diagnostic::Fault> {
    published(db, key).as_ref().map(|dictionary| dictionary.schema.lint(dictionary.schema.root)).unwrap_or_default()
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
        Some((Place::Disk(paths::shortened(holder)), name.to_owned()))
    };
    let (place, name) = match found {
        Some((Place::Disk(_), _)) => found,
        _ if importer.is_some() || root.is_built_in => found,
        _ => beside().or(found),
    }?;
    origin(db, &place, limits, |unit| position_of(unit, &name))
}
