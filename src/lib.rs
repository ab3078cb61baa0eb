#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs)]
// The core also serves the command and the server. The default build still finds code that nothing uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod advice;
mod analysis;
#[cfg(feature = "cli")]
mod baseline;
#[cfg(feature = "cli")]
mod cache;
mod catalog;
mod check;
#[cfg(feature = "cli")]
mod cli;
mod db;
mod diagnostic;
mod errata;
mod eval;
mod express;
#[cfg(any(all(test, feature = "cli"), feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod geometry;
mod identity;
mod library;
mod limits;
mod mapping;
mod model;
mod owners;
mod part21;
mod paths;
mod profile;
mod records;
#[cfg(feature = "cli")]
mod report;
mod schema;
#[cfg(feature = "cli")]
mod server;
#[cfg(feature = "cli")]
mod settings;
mod source;
mod stack;
#[cfg(feature = "cli")]
mod stamps;
mod suggest;
mod system;

#[cfg(feature = "cli")]
pub use cli::run;
pub use library::{
    BuildError, Checker, CheckerBuilder, Constant, Counts, Finding, Limit, Owner, Position, Related, Report, Severity,
    Verdict,
};
pub use profile::Profile;
