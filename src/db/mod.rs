//! Files are the inputs of the salsa database, and checks go through its queries. It knows no format and no terminal.
//!
//! Salsa works at the grain of files, schemas and rulebooks. Below that, a query that runs again is handed its last
//! result, and shares the chunks and outcomes that an edit left alone.

mod data;
mod evictable;
mod files;
mod loader;
mod once;
mod reach;
mod same;
mod schemas;
#[cfg(test)]
mod tests;
mod views;

use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use salsa::Cancelled;

use self::data::Tracked;
use self::files::{File, Files};
use self::loader::Loader;
pub use self::reach::Reach;
use crate::analysis;
pub use crate::analysis::{
    Checked, ConstantSetting, ConstantValue, Export, Options, RequiredFiles, explain_intrinsic, panic_text,
};
use crate::diagnostic::{KnownName, RuleInfo};
use crate::model::Population;
use crate::paths;
use crate::schema::Schema;
use crate::source::{Content, Edit, Member, ReadError, Source};
use crate::system::{OsSystem, System};

/// A clone is a handle on the same database, for another thread.
#[salsa::db]
#[derive(Clone)]
pub struct Database {
    storage: salsa::Storage<Self>,
    shared: Arc<Shared>,
}

pub struct Shared {
    system: Arc<dyn System>,
    files: Mutex<Files>,
    /// This holds every schema and overlay that has been loaded and is still in use.
    schemas: Mutex<Vec<Weak<Schema>>>,
    /// A change is waiting for the checks that run to stop. Their threads cannot ask salsa.
    is_changing: AtomicBool,
}

#[salsa::db]
pub trait Db: salsa::Database {
    fn shared(&self) -> &Shared;
}

#[salsa::db]
impl salsa::Database for Database {}

#[salsa::db]
impl Db for Database {
    fn shared(&self) -> &Shared {
        &self.shared
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a check, and turns a panic into a report. The error means that a change to the database cancelled the check.
fn guarded<T: From<Checked>>(path: &Path, check: impl FnOnce() -> T) -> Result<T, Cancelled> {
    match std::panic::catch_unwind(AssertUnwindSafe(|| Cancelled::catch(AssertUnwindSafe(check)))) {
        Ok(Err(Cancelled::PropagatedPanic)) => Ok(analysis::panicked(path, None).into()),
        Ok(outcome) => outcome,
        Err(payload) => Ok(analysis::panicked(path, Some(&*payload)).into()),
    }
}

fn guarded_once(path: &Path, check: impl FnOnce() -> Checked) -> Checked {
    guarded(path, check).unwrap_or_else(|_| Checked::failed(path, "the check was cancelled"))
}

impl Default for Database {
    fn default() -> Self {
        Self::new(Arc::new(OsSystem))
    }
}

impl Database {
    pub fn new(system: Arc<dyn System>) -> Self {
        let shared =
            Shared { system, files: Mutex::default(), schemas: Mutex::default(), is_changing: AtomicBool::default() };
        Self { storage: salsa::Storage::default(), shared: Arc::new(shared) }
    }

    /// Checks an exchange file or a schema, keeps nothing but schemas, and does not panic. It spreads its work on the
    /// current rayon pool, so never call it from a job of a pool that runs other checks.
    pub fn check_once(&self, path: &Path, options: &Options) -> Checked {
        guarded_once(path, || {
            if paths::is_schema_or_mapping(path) {
                return analysis::check_schema(&Loader::new(self, options), path);
            }
            match Content::read(&*self.shared.system, path, &options.limits) {
                Ok(Content::Text(text)) => once::check(self, path, Ok(Arc::new(text)), options),
                Ok(Content::Members(members)) => once::check_members(self, path, &members, options),
                Err(error) => once::check(self, path, Err(error), options),
            }
        })
    }

    /// Works like [`Database::check_once`] on a text that is already read, as from standard input.
    pub fn check_source(&self, source: Source, options: &Options) -> Checked {
        let path = PathBuf::from(&*source.path);
        if paths::is_schema_or_mapping(&path) {
            // Schemas are asked for by their paths.
            files::lay_over_new(self, source);
            return self.check_once(&path, options);
        }
        guarded_once(&path, || once::check(self, &path, Ok(Arc::new(source)), options))
    }

    /// Works like [`Database::check_once`] on an archive that is already unpacked.
    pub fn check_archive(&self, path: &Path, members: &[Member], options: &Options) -> Checked {
        guarded_once(path, || once::check_members(self, path, members, options))
    }

    /// Works like [`Database::check_once`], but keeps what will make the next check after an edit quick.
    /// It returns `None` if a change to the database cancelled it.
    pub fn check(&self, path: &Path, options: &Options) -> Option<Arc<Checked>> {
        guarded(path, || data::report(self, File::at(self, path), options)).ok()
    }

    /// Returns the instances of an exchange file, bound to its schema or, if it has none, to an empty one.
    pub fn population(&self, path: &Path, options: &Options) -> Option<Arc<Population>> {
        let find = || {
            let loader = &Loader::new(self, options);
            analysis::first_population(loader, &Tracked { loader, file: File::at(self, path) })
        };
        Cancelled::catch(AssertUnwindSafe(find)).ok().flatten()
    }

    /// Returns an exchange file as the ARM of the options sees it, and keeps nothing but schemas.
    pub fn export(&self, path: &Path, options: &Options) -> Result<Export, ReadError> {
        match Content::read(&*self.shared.system, path, &options.limits)? {
            Content::Text(text) => once::export(self, Arc::new(text), options),
            Content::Members(_) => Err(ReadError::several_files()),
        }
    }

    /// Returns each schema of an `.exp` file, as the root of all that it interfaces.
    pub fn schemas(&self, path: &Path, options: &Options) -> Vec<Arc<Schema>> {
        let find = || analysis::own_schemas(&Loader::new(self, options), path);
        Cancelled::catch(AssertUnwindSafe(find)).unwrap_or_default()
    }

    /// Lays an editor's text over a file, or with `None` takes it off. Cancels checks on other handles.
    pub fn set_text(&mut self, path: &Path, text: Option<&str>) {
        self.change(|db| files::set_text(db, path, text, None));
    }

    /// Works like [`Database::set_text`], and faster if `edit` says how the text came from the one that is there.
    /// Returns the base for the next edit.
    pub fn edit_text(&mut self, path: &Path, text: &str, edit: Option<&Edit>) -> Weak<Source> {
        self.change(|db| files::set_text(db, path, Some(text), edit))
    }

    /// Takes note that files were created, changed or removed on disk. Cancels checks on other handles.
    pub fn refresh(&mut self, paths: &[PathBuf]) {
        self.change(|db| files::refresh(db, paths));
    }

    fn change<T>(&mut self, change: impl FnOnce(&mut Self) -> T) -> T {
        self.shared.is_changing.store(true, Ordering::SeqCst);
        salsa::Database::trigger_cancellation(self);
        self.shared.is_changing.store(false, Ordering::SeqCst);
        change(self)
    }

    /// Returns the names that settings can refer to, of each schema and rules file that checks have loaded so far.
    pub fn known_names(&self) -> Vec<KnownName> {
        let schemas: Vec<_> = lock(&self.shared.schemas).iter().filter_map(Weak::upgrade).collect();
        let mut names: Vec<_> = schemas.iter().flat_map(|schema| analysis::known_names(schema)).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Returns the rules called `name` (`vector.wr1`, or `vector` for all its rules) in the schemas that the options
    /// reach. The error is a message, with the near name.
    pub fn explain(&self, name: &str, options: &Options) -> Result<Vec<RuleInfo>, String> {
        analysis::explain_rules(&Loader::new(self, options), name)
    }
}
