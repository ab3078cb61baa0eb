//! Checks STEP, IFC and other ISO 10303 files against every rule of their EXPRESS schema.

#![allow(dead_code)]

mod baseline;
mod cache;
mod catalog;
mod check;
mod cli;
mod db;
mod diagnostic;
mod eval;
mod express;
mod limits;
mod model;
mod part21;
mod paths;
mod report;
mod schema;
mod server;
mod settings;
mod source;
mod stamps;
mod suggest;

pub use cli::run;
