//! The CSV tables of a rulebook. Each is read when a rule first asks for it, and then serves every file of the run.

use std::sync::{Mutex, PoisonError};

use crate::source::{CsvTable, TableError};

/// A rule that builds names from a file's text must not fill the memory.
const MOST_TABLES: usize = 64;

type Load = Box<dyn FnMut(&str) -> Result<CsvTable, TableError> + Send>;

#[derive(Default)]
pub struct Tables {
    load: Mutex<Option<Load>>,
    loaded: boxcar::Vec<(String, Result<CsvTable, TableError>)>,
}

impl Tables {
    pub fn new(load: impl FnMut(&str) -> Result<CsvTable, TableError> + Send + 'static) -> Self {
        Self { load: Mutex::new(Some(Box::new(load))), loaded: boxcar::Vec::new() }
    }

    pub(super) fn get(&self, name: &str) -> Result<&CsvTable, TableError> {
        let known = || self.loaded.iter().find(|(_, (own, _))| own == name).map(|(position, _)| position);
        let position = known().or_else(|| {
            let mut load = self.load.lock().unwrap_or_else(PoisonError::into_inner);
            // Another thread may have read it while this one waited.
            known().or_else(|| {
                let load = load.as_mut().filter(|_| self.loaded.count() < MOST_TABLES)?;
                Some(self.loaded.push((name.to_owned(), load(name))))
            })
        });
        let too_many = || TableError::new(format!("a rules file may read at most {MOST_TABLES} tables"), "join some");
        self.loaded[position.ok_or_else(too_many)?].1.as_ref().map_err(TableError::clone)
    }
}

impl std::fmt::Debug for Tables {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_list().entries(self.loaded.iter().map(|(_, (name, _))| name)).finish()
    }
}
