//! The salsa database: files are its inputs, and checks go through its queries. Knows no format and no terminal.
//!
//! Salsa works at the grain of files, schemas and rulebooks. Below that, a query that runs again is handed its last
//! result, and shares the chunks and outcomes that an edit left alone.

mod archive;
mod data;
mod errata;
mod explain;
mod files;
mod held;
mod report;
mod schemas;
#[cfg(test)]
mod tests;

use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

pub use self::explain::intrinsic as explain_intrinsic;
use self::files::{File, Files, HeldContent};
use self::report::Request;
pub use self::report::panic_text;
use crate::check::rules_of;
use crate::diagnostic::{FileReport, RuleInfo, Selection, Timings};
use crate::limits::Limits;
use crate::model::Population;
use crate::schema::Schema;
use crate::source::Source;

/// All the settings that can change the findings for one file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    /// `--schema`: the path of a file if there is one there, else a name.
    pub schema: Option<PathBuf>,
    /// For a name in FILE_SCHEMA, with or without an identifier, the schema to use in place of `schema`.
    pub schema_for_name: Vec<(String, PathBuf)>,
    pub schema_path: Vec<PathBuf>,
    /// `--rules`: the name of a pack, else the path of a file.
    pub rules: Vec<PathBuf>,
    pub selection: Selection,
    pub limits: Limits,
    /// For an `.exp` file that a walk has met, the folder that was walked, where it may find what it interfaces.
    pub walked: Option<PathBuf>,
    /// The folder of fetched schemas.
    pub fetched: Option<PathBuf>,
    pub fetch: bool,
    pub no_errata: bool,
    pub no_optimize: bool,
    pub fingerprints: bool,
    /// Fill [`Checked::dependencies`], which costs a hash of every schema.
    pub dependencies: bool,
    pub timings: bool,
}

impl Options {
    /// Each schema that is given by its path or its name.
    pub fn named_schemas(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.schema.iter().chain(self.schema_for_name.iter().map(|(_, schema)| schema))
    }
}

/// A file's report, with what the run as a whole needs to know of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Checked {
    pub report: FileReport,
    /// Every schema and rules file on disk that the report depends on, with the BLAKE3 hash of the
    /// [`crate::source::Source::bytes`] that were used.
    pub dependencies: Vec<(PathBuf, [u8; 32])>,
    /// Each rule of the user's own rules files, and why it does not apply to this file, if it does not.
    pub user_rules: Vec<(String, Option<String>)>,
    /// A download failed, so the same check may give a better report later.
    pub has_failed_fetch: bool,
    pub timings: Timings,
}

/// A clone is a handle on the same database, for another thread.
#[salsa::db]
#[derive(Clone, Default)]
pub struct Database {
    storage: salsa::Storage<Self>,
    shared: Arc<Shared>,
}

#[derive(Default)]
pub struct Shared {
    files: Mutex<Files>,
    /// Every schema and overlay that has been loaded and is still in use.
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

impl Database {
    /// Checks an exchange file or a schema. Call it from plain threads, never from a job of the rayon pool, on which
    /// it spreads its work. The text and records of an exchange file are dropped afterwards. It does not panic.
    pub fn check_once(&self, path: &Path, options: &Options) -> Checked {
        self.check_passing(File::passing(self, path, None), options)
    }

    /// Like [`Database::check_once`], for content that is already read, as from standard input.
    pub fn check_source(&self, source: Source, options: &Options) -> Checked {
        let path = PathBuf::from(&*source.path);
        if crate::paths::is_express(&path) {
            // Schemas are asked for by their paths.
            files::lay_over_new(self, source);
            return self.check_once(&path, options);
        }
        self.check_passing(File::passing(self, &path, Some(Arc::new(source))), options)
    }

    fn check_passing(&self, file: File, options: &Options) -> Checked {
        let checked = self.checked(file, options);
        file.history(self).release();
        checked.map_or_else(|| Checked::failed(file.path(self), "the check was cancelled"), Arc::unwrap_or_clone)
    }

    /// Like [`Database::check_once`], but keeps what will make the next check after an edit quick.
    /// Gives nothing if a change to the database cancelled it.
    pub fn check(&self, path: &Path, options: &Options) -> Option<Arc<Checked>> {
        self.checked(File::at(self, path), options)
    }

    fn checked(&self, file: File, options: &Options) -> Option<Arc<Checked>> {
        let check = || {
            let path = file.path(self);
            if !crate::paths::is_express(path)
                && let Ok(HeldContent::Members(members)) = files::content(self, file, options.limits)
            {
                return self.check_members(path, &members.get(), options).map(Arc::new);
            }
            let request = Request::new(self, file, options.clone());
            report::prepare(self, request);
            Some(report::checked(self, request).get())
        };
        match std::panic::catch_unwind(AssertUnwindSafe(|| salsa::Cancelled::catch(AssertUnwindSafe(check)))) {
            Ok(Ok(checked)) => checked,
            Ok(Err(salsa::Cancelled::PropagatedPanic)) => Some(Arc::new(report::panicked(file.path(self), None))),
            Ok(Err(_)) => None,
            Err(payload) => Some(Arc::new(report::panicked(file.path(self), Some(&*payload)))),
        }
    }

    /// The instances of an exchange file, bound to its schema or, if it has none, to an empty one.
    pub fn population(&self, path: &Path, options: &Options) -> Option<Arc<Population>> {
        let find = || report::bound_population(self, Request::new(self, File::at(self, path), options.clone()));
        salsa::Cancelled::catch(AssertUnwindSafe(find)).ok().flatten()
    }

    /// Each schema of an `.exp` file, as the root of all that it interfaces.
    pub fn schemas(&self, path: &Path, options: &Options) -> Vec<Arc<Schema>> {
        let find = || report::own_schemas(self, Request::new(self, File::at(self, path), options.clone()));
        salsa::Cancelled::catch(AssertUnwindSafe(find)).unwrap_or_default()
    }

    /// Lays an editor's text over a file, or with `None` takes it off. Cancels checks on other handles.
    pub fn set_text(&mut self, path: &Path, text: Option<&str>) {
        self.change(|db| files::set_text(db, path, text));
    }

    /// Takes note that files were created, changed or removed on disk. Cancels checks on other handles.
    pub fn refresh(&mut self, paths: &[PathBuf]) {
        self.change(|db| files::refresh(db, paths));
    }

    fn change(&mut self, change: impl FnOnce(&mut Self)) {
        self.shared.is_changing.store(true, Ordering::SeqCst);
        salsa::Database::trigger_cancellation(self);
        self.shared.is_changing.store(false, Ordering::SeqCst);
        change(self);
    }

    /// The names of all rules, of each schema and rules file that checks have loaded so far.
    pub fn rule_names(&self) -> Vec<String> {
        let schemas: Vec<_> = lock(&self.shared.schemas).iter().filter_map(Weak::upgrade).collect();
        let mut names = Vec::new();
        for schema in schemas {
            names.extend(rules_of(&schema).iter().map(|rule| rule.name.to_string()));
            // A complex instance that is badly written is reported under the name of an entity.
            let entities = schema.entities.iter().filter(|_| !schema[schema.root].is_overlay);
            names.extend(entities.map(|entity| schema.source(entity.scope).text(entity.name.span).into_owned()));
        }
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The rules called `name` (`vector.wr1`, or `vector` for all its rules) in the schemas that the options reach.
    /// The error is a message, with the near name.
    pub fn explain(&self, name: &str, options: &Options) -> Result<Vec<RuleInfo>, String> {
        explain::rules(self, name, options)
    }
}
