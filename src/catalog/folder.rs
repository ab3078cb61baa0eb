//! Which schemas a folder holds, at any depth.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use walkdir::WalkDir;

use super::pinned::CATALOG;
use super::scan;
use crate::limits::Limits;
use crate::paths;
use crate::source::{ReadError, Source};

/// Enough for the remarks that open a published schema.
const OPENING: u64 = 32 << 10;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Folder {
    pub path: PathBuf,
    /// Each schema name, in upper case, with the files that hold it, sorted.
    pub schemas: BTreeMap<String, Vec<PathBuf>>,
    /// What could not be read, and why. A schema that is not found may be there.
    pub unreadable: Vec<(PathBuf, String)>,
}

impl Folder {
    /// Looks into every `.exp` file below `path`, on all threads of the current pool.
    pub fn index(path: &Path, limits: &Limits) -> Self {
        let mut folder = Self { path: path.to_owned(), ..Self::default() };
        let files = folder.walk();
        Self::of_files(folder, files, limits)
    }

    /// Like [`Folder::index`], but leaves out the folders inside it.
    pub fn index_shallow(path: &Path, limits: &Limits) -> Self {
        let entries = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut files: Vec<_> = entries.filter(|file| paths::is_express(file) && file.is_file()).collect();
        files.sort();
        Self::of_files(Self { path: path.to_owned(), ..Self::default() }, files, limits)
    }

    fn of_files(mut folder: Self, files: Vec<PathBuf>, limits: &Limits) -> Self {
        let names: Vec<_> = files.par_iter().map(|file| names_in(file, limits)).collect();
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

    /// The files that hold a schema, whose name must be in upper case.
    pub fn holders(&self, name: &str) -> &[PathBuf] {
        self.schemas.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn walk(&mut self) -> Vec<PathBuf> {
        // Links to folders that link to the same folders again would multiply the work without ever forming a loop.
        let mut linked = FxHashSet::default();
        let entries = WalkDir::new(&self.path).follow_links(true).sort_by_file_name().into_iter();
        let entries = entries.filter_entry(|entry| {
            let is_linked_folder = entry.path_is_symlink() && entry.file_type().is_dir();
            entry.file_name() != ".git" && (!is_linked_folder || linked.insert(entry.path().canonicalize().ok()))
        });
        let mut files = Vec::new();
        for entry in entries {
            match entry {
                Ok(entry) if entry.file_type().is_file() && (entry.depth() == 0 || paths::is_express(entry.path())) => {
                    files.push(entry.into_path());
                }
                Ok(_) => {}
                Err(error) => {
                    let path = error.path().unwrap_or(&self.path);
                    self.unreadable.extend(error.io_error().map(|cause| (path.to_owned(), cause.to_string())));
                }
            }
        }
        files.sort();
        files
    }
}

fn names_in(path: &Path, limits: &Limits) -> Result<Vec<String>, ReadError> {
    match published_name(path) {
        Some(name) => Ok(vec![name]),
        None => Ok(scan::names(Source::read(path, limits)?.bytes())),
    }
}

/// A file with the exact size and the first name of a catalog entry is that long form, which holds no second schema.
/// Knowing so saves reading megabytes on every run.
fn published_name(path: &Path) -> Option<String> {
    let size = std::fs::metadata(path).ok()?.len();
    let entry = CATALOG.iter().find(|entry| entry.size == size)?;
    let mut opening = Vec::with_capacity(OPENING as usize);
    std::fs::File::open(path).ok()?.take(OPENING).read_to_end(&mut opening).ok()?;
    scan::first_name(&opening).filter(|name| name == entry.schema)
}
