//! Checks STEP, IFC and other ISO 10303 files against every rule of their EXPRESS schema.
//!
//! This crate is the `steplint` command. Its library has one function, [`run`], which runs that command inside another
//! program. To get findings as data, have it write JSON to a file:
//!
//! ```
//! use std::ffi::OsString;
//! use std::process::ExitCode;
//!
//! let folder = tempfile::tempdir()?;
//! let (schema, report) = (folder.path().join("kit.exp"), folder.path().join("report.json"));
//! std::fs::write(&schema, "SCHEMA kit; ENTITY bolt; span : lenght; END_ENTITY; END_SCHEMA;")?;
//!
//! let options = ["steplint", "check", "--no-cache", "--output-format", "json", "--output-file"].map(OsString::from);
//! let status = steplint::run(options.into_iter().chain([report.clone().into(), schema.into()]));
//!
//! assert_eq!(status, ExitCode::from(1));
//! let report: serde_json::Value = serde_json::from_slice(&std::fs::read(report)?)?;
//! assert_eq!(report["files"][0]["diagnostics"][0]["code"], "schema");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The status is 0 if no error was found, 1 if the files have errors, and 2 if the check could not be done or finished.
//! [`run`] uses the standard streams of the process, and its working folder, which must not change between calls. Call
//! it from an ordinary thread, not from a job of a `rayon` pool.

mod baseline;
mod cache;
mod catalog;
mod check;
mod cli;
mod db;
mod diagnostic;
mod errata;
mod eval;
mod express;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod limits;
mod model;
mod part21;
mod paths;
mod records;
mod report;
mod schema;
mod server;
mod settings;
mod source;
mod stack;
mod stamps;
mod suggest;

pub use cli::run;
