//! The salsa database: files are its inputs, and checks go through its queries. Knows no format and no terminal.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::diagnostic::{Code, FileReport, Selection, Timings};
use crate::limits::Limits;
use crate::source::Location;

/// All the settings that can change the findings for one file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    /// `--schema`: the path of a file if there is one there, else a name.
    pub schema: Option<PathBuf>,
    pub schema_path: Vec<PathBuf>,
    /// `--rules`: the name of a pack, else the path of a file.
    pub rules: Vec<PathBuf>,
    pub selection: Selection,
    pub limits: Limits,
    /// The folder of fetched schemas.
    pub fetched: Option<PathBuf>,
    pub fetch: bool,
    pub no_optimize: bool,
    pub fingerprints: bool,
    pub timings: bool,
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
    pub timings: Timings,
}

/// A rule as `explain` shows it.
#[derive(Clone, Debug)]
pub struct RuleInfo {
    pub code: Code,
    pub name: String,
    pub remark: Option<String>,
    pub location: Location,
    pub text: String,
    /// The functions that it calls, directly or not: name, place and text.
    pub functions: Vec<(String, Location, String)>,
}

/// A clone is a handle on the same database, for another thread.
#[derive(Clone, Default)]
pub struct Database {}

impl Database {
    /// Checks an exchange file or a schema. Call it from plain threads, never from a job of the rayon pool, on which
    /// it spreads its work. The text and records of an exchange file are dropped afterwards. It does not panic.
    pub fn check_once(&self, _path: &Path, _options: &Options) -> Checked {
        todo!()
    }

    /// Like [`Database::check_once`], for content that is already read, as from standard input.
    pub fn check_source(&self, _source: crate::source::Source, _options: &Options) -> Checked {
        todo!()
    }

    /// Like [`Database::check_once`], but keeps what will make the next check after an edit quick.
    /// Gives nothing if a change to the database cancelled it.
    pub fn check(&self, _path: &Path, _options: &Options) -> Option<Arc<Checked>> {
        todo!()
    }

    /// Lays an editor's text over a file, or with `None` takes it off. Cancels checks on other handles.
    pub fn set_text(&mut self, _path: &Path, _text: Option<&str>) {
        todo!()
    }

    /// Takes note that files were created, changed or removed on disk. Cancels checks on other handles.
    pub fn refresh(&mut self, _paths: &[PathBuf]) {
        todo!()
    }

    /// The names of all rules, of each schema and rules file that checks have loaded so far.
    pub fn rule_names(&self) -> Vec<String> {
        todo!()
    }

    /// The rules called `name` (`vector.wr1`, or `vector` for all its rules) in the schemas that the options reach.
    /// The error is a message, with the near name.
    pub fn explain(&self, _name: &str, _options: &Options) -> Result<Vec<RuleInfo>, String> {
        todo!()
    }
}
