//! These queries parse mapping files, and build and check the ARM view of a file that will be checked again.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::Db;
use super::data::{get_population, run};
use super::evictable::Evictable;
use super::files::{File, source};
use super::loader::Loader;
use super::same::Same;
use super::schemas::{RulebookKey, SchemaKey, dictionary_for_data, rulebook};
use crate::analysis::{self, Group, ViewId};
use crate::check::{Results, Settings};
use crate::eval::Program;
use crate::limits::Limits;
use crate::mapping::ast::MappingFile;
use crate::mapping::view::{ArmView, Refusal};
use crate::model::Population;
use crate::source::ReadError;

/// This says how one group of a file's sections is seen.
#[salsa::interned]
pub struct ViewKey<'db> {
    #[returns(copy)]
    mim: Option<SchemaKey<'db>>,
    foreign: Vec<u32>,
    #[returns(copy)]
    arm: SchemaKey<'db>,
    mappings: Vec<PathBuf>,
    #[returns(copy)]
    is_optimized: bool,
}

impl<'db> ViewKey<'db> {
    pub fn of(loader: &Loader<'db>, group: &Group, id: &ViewId) -> Self {
        let (mim, arm) = (group.schema.as_ref().map(|id| loader.key(id)), loader.key(&id.arm));
        Self::new(loader.db, mim, group.foreign.clone(), arm, id.mappings.clone(), !loader.options.no_optimize)
    }

    fn limits(self, db: &'db dyn Db) -> Limits {
        self.arm(db).library(db).limits(db)
    }
}

pub fn mapping(db: &dyn Db, path: &Path, limits: Limits) -> Result<Arc<MappingFile>, ReadError> {
    parsed_mapping(db, File::at(db, path), limits).clone().map(|file| file.0)
}

#[salsa::tracked]
fn parsed_mapping(db: &dyn Db, file: File, limits: Limits) -> Result<Same<MappingFile>, ReadError> {
    Ok(Same::new(crate::mapping::parse(source(db, file, limits)?, &limits)))
}

/// Builds a view, and unwinds if a change to the database cancels it.
pub fn build<'db>(
    db: &'db dyn Db,
    key: ViewKey<'db>,
    mim: Result<Arc<Population>, ReadError>,
) -> Result<Arc<ArmView>, Refusal> {
    let refusal = |error: ReadError| Refusal { message: error.0, root: None };
    let (mim, limits, is_cancelled) = (mim.map_err(refusal)?, key.limits(db), &db.shared().is_changing);
    let arm = dictionary_for_data(db, Some(key.arm(db))).map_err(refusal)?;
    let own: Result<Vec<_>, _> = key.mappings(db).iter().map(|path| mapping(db, path, limits)).collect();
    let files = analysis::mappings_in_use(own.map_err(refusal)?.into_iter());
    let program = Arc::new(Program::new(Arc::clone(&mim.dictionary), key.is_optimized(db)));
    let view = ArmView::build(&files, &arm, &mim, &program, &limits, is_cancelled);
    // The change announces itself just before it cancels, and a view that it cut short must not be kept.
    while is_cancelled.load(Ordering::SeqCst) {
        db.unwind_if_revision_cancelled();
    }
    view.map(Arc::new)
}

pub fn get_view<'db>(db: &'db dyn Db, file: File, key: ViewKey<'db>) -> Result<Arc<ArmView>, Refusal> {
    view(db, file, key).clone()?.get_or_compute(|| view_of_file(db, file, key))
}

#[salsa::tracked]
fn view<'db>(db: &'db dyn Db, file: File, key: ViewKey<'db>) -> Result<Evictable<ArmView>, Refusal> {
    view_of_file(db, file, key).map(|view| file.history(db).track(view))
}

fn view_of_file<'db>(db: &'db dyn Db, file: File, key: ViewKey<'db>) -> Result<Arc<ArmView>, Refusal> {
    build(db, key, get_population(db, file, key.mim(db), key.foreign(db), key.limits(db)))
}

pub fn get_results<'db>(
    db: &'db dyn Db,
    file: File,
    key: ViewKey<'db>,
    rules: RulebookKey<'db>,
    is_timed: bool,
) -> Option<Arc<Results>> {
    let cell = results(db, file, key, rules, is_timed).as_ref()?;
    cell.get_or_compute(|| apply(db, &*get_view(db, file, key).or(Err(()))?, rules, is_timed).ok_or(())).ok()
}

#[salsa::tracked]
fn results<'db>(
    db: &'db dyn Db,
    file: File,
    key: ViewKey<'db>,
    rules: RulebookKey<'db>,
    is_timed: bool,
) -> Option<Evictable<Results>> {
    apply(db, &*get_view(db, file, key).ok()?, rules, is_timed).map(|results| file.history(db).track(results))
}

/// A view is built anew after each edit, so its checks record nothing for reuse.
pub fn apply<'db>(db: &'db dyn Db, view: &ArmView, rules: RulebookKey<'db>, is_timed: bool) -> Option<Arc<Results>> {
    let limits = rules.schema(db).library(db).limits(db);
    let settings = Settings { limits, is_tracked: false, is_timed, is_cancelled: &db.shared().is_changing };
    Some(run(db, &rulebook(db, rules).as_ref()?.0, &view.population, &settings, None))
}
