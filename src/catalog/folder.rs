//! This module finds out which schemas a folder holds, at any depth.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::pinned::CATALOG;
use super::scan;
use crate::limits::Limits;
use crate::paths;
use crate::source::{ReadError, Source};
use crate::system::{Metadata, System, Walk};

/// This is enough for the remarks that open a published schema.
const OPENING: u64 = 32 << 10;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Folder {
    pub path: PathBuf,
    /// Each schema name, in upper case, maps to the sorted files that hold it.
    pub schemas: BTreeMap<String, Vec<PathBuf>>,
    /// These are the mapping files, in order.
    pub mappings: Vec<PathBuf>,
    /// These paths could not be read, for these reasons. A schema that is not found may be there.
    pub unreadable: Vec<(PathBuf, String)>,
}

impl Folder {
    /// Looks into every `.exp` file below `path`, on all threads of the current pool.
    pub fn index(system: &dyn System, path: &Path, limits: &Limits) -> Self {
        let mut folder = Self { path: path.to_owned(), ..Self::default() };
        let files = folder.walk(system);
        Self::of_files(system, folder, files, limits)
    }

    /// Works like [`Folder::index`], but leaves out the folders inside it.
    pub fn index_shallow(system: &dyn System, path: &Path, limits: &Limits) -> Self {
        let mut files = system.list(path);
        files.retain(|file| paths::is_schema_or_mapping(file) && system.is_file(file));
        files.sort();
        Self::of_files(system, Self { path: path.to_owned(), ..Self::default() }, files, limits)
    }

    fn of_files(system: &dyn System, mut folder: Self, files: Vec<PathBuf>, limits: &Limits) -> Self {
        let (mappings, files): (_, Vec<_>) = files.into_iter().partition(|file| paths::is_mapping(file));
        folder.mappings = mappings;
        let names: Vec<_> = files.par_iter().map(|file| names_in(system, file, limits)).collect();
        for (file, names) in files.into_iter().zip(names) {
            match names {
                Ok(names) => {
                    for name in names {
                        let holders = folder.schemas.entry(name).or_default();
                        if holders.last() != Some(&file) {
                            holders.push(file.clone());
                        }
                    }
                }
                Err(error) => folder.unreadable.push((file, error.0)),
            }
        }
        folder
    }

    /// Returns the files that hold a schema, whose name must be in upper case.
    pub fn holders(&self, name: &str) -> &[PathBuf] {
        self.schemas.get(name).map_or(&[], Vec::as_slice)
    }

    /// Lists the `.exp` and mapping files at any depth, or the path itself if it is a file, and notes what cannot be read.
    pub fn walk(&mut self, system: &dyn System) -> Vec<PathBuf> {
        let Walk { mut files, unreadable } = system.walk(&self.path);
        self.unreadable.extend(unreadable);
        files.retain(|file| *file == self.path || paths::is_schema_or_mapping(file));
        files.sort();
        files
    }
}

fn names_in(system: &dyn System, path: &Path, limits: &Limits) -> Result<Vec<String>, ReadError> {
    match published_name(system, path) {
        Some(name) => Ok(vec![name]),
        None => Ok(scan::names(Source::read(system, path, limits)?.bytes())),
    }
}

/// A file with the exact size and the first name of a catalog entry is that long form, which holds no second schema.
/// Knowing so saves reading megabytes on every run.
fn published_name(system: &dyn System, path: &Path) -> Option<String> {
    let Ok(Metadata::File { size }) = system.metadata(path) else { return None };
    let entry = CATALOG.iter().find(|entry| entry.size == size)?;
    let mut opening = Vec::with_capacity(OPENING as usize);
    system.open(path).ok()?.take(OPENING).read_to_end(&mut opening).ok()?;
    scan::first_name(&opening).filter(|name| name == entry.schema)
}
