//! This is the public interface. Its types are its own, so that a change inside the crate breaks no caller.

mod builder;
mod constant;
mod host;
mod pools;
mod report;

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

pub use self::builder::{BuildError, CheckerBuilder, Limit};
pub use self::constant::Constant;
use self::host::Host;
use self::pools::Pools;
pub use self::report::{Counts, Finding, Owner, Position, Related, Report, Severity, Verdict};
use crate::analysis::{Checked, Options, RequiredFiles};
use crate::db::Database;
use crate::paths;
use crate::source::{Content, ReadError};
use crate::system::OsSystem;

/// A checker checks files, and keeps the schemas that it has loaded for the next ones.
///
/// It can be shared between threads, and a clone is a cheap handle on the same schemas. It keeps nothing of an exchange
/// file after checking it. It reads each schema once, so build a new checker after a schema or rules file has changed.
///
/// A check runs on threads that belong to the checker, while the calling thread waits. Any thread may call, including
/// a job of a `rayon` pool. The threads end when the last clone is dropped.
#[derive(Clone)]
pub struct Checker(Arc<Inner>);

struct Inner {
    /// Each check takes its own handle, because one handle cannot be shared between threads.
    database: Mutex<Database>,
    host: Arc<Host>,
    options: Options,
    pools: Pools,
}

impl Checker {
    /// Makes a checker that knows the built-in schemas alone. STEP application protocols and IFC are not among them.
    pub fn new() -> Self {
        Self::from_parts(Host { texts: Default::default() }, Options::default(), 1)
    }

    /// Starts a checker with other schemas, rules or limits.
    pub fn builder() -> CheckerBuilder {
        CheckerBuilder::default()
    }

    fn from_parts(host: Host, options: Options, threads: usize) -> Self {
        let host = Arc::new(host);
        let database = Mutex::new(Database::new(host.clone()));
        Self(Arc::new(Inner { database, host, options, pools: Pools::new(threads) }))
    }

    /// Checks an exchange file, an archive of such files, an EXPRESS schema if the name ends in `.exp`, or a mapping
    /// if it ends in `.mapping`.
    ///
    /// A file that cannot be read gives a report that says why, with the verdict [`Verdict::Incomplete`].
    pub fn check_path(&self, path: impl AsRef<Path>) -> Report {
        let (name, path) = (path.as_ref(), path.as_ref().to_owned());
        self.check(name, move |database, options| match paths::is_schema_or_mapping(&path) {
            // The schemas that it interfaces may lie beside it, and only an absolute path leads to the disk.
            true => database.check_once(&std::path::absolute(&path).unwrap_or(path), options),
            false => check_content(database, &path, Content::read(&OsSystem, &path, &options.limits), options),
        })
    }

    /// Checks `bytes` as if they were the content of a file called `name`, which need not exist. The files that
    /// an assembly names are looked for in the folder of `name`.
    pub fn check_bytes(&self, name: &str, bytes: impl Into<Vec<u8>>) -> Report {
        let (shown, bytes) = (Arc::<str>::from(name), bytes.into());
        self.check(Path::new(name), move |database, options| {
            let content = Content::decode(Arc::clone(&shown), bytes, &options.limits);
            check_content(database, Path::new(&*shown), content, options)
        })
    }

    fn check(&self, name: &Path, check: impl FnOnce(&Database, &Options) -> Checked + Send + 'static) -> Report {
        let database = match paths::is_schema_or_mapping(name) {
            // A database keeps every schema that it reads, so it would answer for an earlier text of the same name.
            true => Database::new(self.0.host.clone()),
            false => self.0.database.lock().unwrap_or_else(PoisonError::into_inner).clone(),
        };
        let options = self.0.options.clone();
        let checked = self.0.pools.run(move || check(&database, &options));
        let mut checked =
            checked.unwrap_or_else(|error| Checked::failed(name, &format!("cannot start a thread: {error}")));
        RequiredFiles::resolve(&OsSystem, name, &mut checked.report);
        Report::new(name, checked)
    }
}

fn check_content(database: &Database, name: &Path, content: Result<Content, ReadError>, options: &Options) -> Checked {
    match content {
        Ok(Content::Text(source)) => database.check_source(source, options),
        Ok(Content::Members(_)) if paths::is_schema_or_mapping(name) => {
            Checked::failed(name, &ReadError::several_files().0)
        }
        Ok(Content::Members(members)) => database.check_archive(name, &members, options),
        Err(error) => Checked::failed(name, &error.0),
    }
}

impl Default for Checker {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Checker {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Checker").finish_non_exhaustive()
    }
}
