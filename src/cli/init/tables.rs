//! This module finds out which tables of the catalog the rules need for the files of a folder.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::catalog::{Entry, TABLES};
use crate::db::{Database, Options};

/// Returns the tables that are not on the schema path, each with the number of files that need it. Only a check can
/// tell whether a rule asks for one, so the schemas must be in place.
pub fn missing(files: &[(PathBuf, Options)]) -> Vec<(&'static Entry, usize)> {
    let (database, mut missing) = (Database::default(), BTreeMap::new());
    for (path, options) in files {
        // Other machines lack what this one has fetched.
        let report = database.check_once(path, &Options { fetched: None, fetch: false, ..options.clone() }).report;
        for entry in TABLES {
            let remedy = Some(entry.remedy());
            if report.diagnostics.iter().any(|found| found.help == remedy) {
                missing.entry(entry.name).or_insert((entry, 0)).1 += 1;
            }
        }
    }
    missing.into_values().collect()
}
