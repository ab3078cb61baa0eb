//! This module finds the CSV tables that rules read: those of the catalog by their hash, and any other by its name.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::pinned::{Entry, TABLES};
use super::{Remote, store};
use crate::source::{CsvTable, LARGEST_TABLE, TableError};
use crate::system::{Metadata, System};
use crate::{paths, suggest};

/// This holds the places to look in. Nothing is read until a table is asked for.
pub struct TableSearch {
    pub system: Arc<dyn System>,
    /// This is the folder of the rules file, unless that is built in.
    pub beside: Option<PathBuf>,
    pub schema_path: Vec<PathBuf>,
    pub fetched: Option<PathBuf>,
    /// A missing table of the catalog is downloaded into `fetched`.
    pub fetch: bool,
}

impl TableSearch {
    pub fn load(&self, name: &str) -> Result<CsvTable, TableError> {
        let (path, content) = match TABLES.iter().find(|entry| entry.name == name) {
            Some(entry) => self.pinned(entry, self.fetch.then(Remote::from_environment))?,
            None => self.named(name)?,
        };
        CsvTable::parse(&content).map_err(|error| self.about(&path, error))
    }

    /// Lists the files in the order of the search. A folder is looked at only when it is reached.
    fn files(&self) -> impl Iterator<Item = PathBuf> {
        let beside = self.beside.iter().map(|folder| self.system.list(folder));
        beside.chain(self.schema_path.iter().map(|folder| self.system.walk(folder).files)).flat_map(|mut files| {
            files.sort();
            files
        })
    }

    pub(super) fn pinned(&self, entry: &Entry, remote: Option<Remote>) -> Result<(PathBuf, Vec<u8>), TableError> {
        let read = |path: PathBuf| entry.table_in(&*self.system, &path).map(|content| (path, content));
        let stored = self.fetched.as_ref().map(|folder| folder.join(entry.file_name()));
        if let Some(found) = self.files().chain(stored.clone()).find_map(read) {
            return Ok(found);
        }
        let table = format!("the table `{}` ({})", entry.name, entry.title);
        let missing = |reason, help| TableError { reason, help, download: Some(entry.name) };
        let Some(remote) = remote else {
            let changed =
                self.files().chain(stored).find(|path| path.ends_with(entry.name) && self.system.exists(path));
            let changed = changed.map(|path| format!(", and {} is not its pinned text", path.display()));
            return Err(missing(format!("{table} was not found{}", changed.unwrap_or_default()), entry.remedy()));
        };
        let folder = self.fetched.as_deref().ok_or_else(|| store::NO_CACHE_FOLDER.to_owned());
        let found = folder.and_then(|folder| read(remote.fetch(entry, folder)?).ok_or("it cannot be read back".into()));
        found.map_err(|reason| missing(format!("{table} could not be fetched: {reason}"), entry.other_way()))
    }

    fn named(&self, name: &str) -> Result<(PathBuf, Vec<u8>), TableError> {
        // Any other file could change without the cache and the watchers knowing.
        if name.contains(['/', '\\']) || !has_table_name(Path::new(name)) {
            let help = "give a file name that ends in .csv or .tsv, without a folder, and put the file beside the rules \
                or on the schema path";
            return Err(TableError::new(format!("`{name:.100}` is not the name of a table"), help));
        }
        let Some(path) = self.files().find(|path| path.ends_with(name) && self.system.is_file(path)) else {
            let tables = self.files().filter(|path| has_table_name(path));
            let names: Vec<_> = tables.filter_map(|path| Some(path.file_name()?.to_str()?.to_owned())).collect();
            let near = suggest::nearest(name, names.iter().map(String::as_str));
            let help = "put it beside the rules file, or name its folder with `--schema-path`";
            let help = near.map_or(help.to_owned(), |near| format!("did you mean `{near}`? If not, {help}"));
            return Err(TableError::new(format!("the table `{name:.100}` was not found"), help));
        };
        let mut content = Vec::new();
        let error =
            match self.system.open(&path).and_then(|file| file.take(LARGEST_TABLE + 1).read_to_end(&mut content)) {
                Ok(size) if size as u64 <= LARGEST_TABLE => return Ok((path, content)),
                Ok(_) => TableError::new(
                    format!("is larger than {} MiB", LARGEST_TABLE >> 20),
                    "keep only the rows and columns that the rules read",
                ),
                Err(error) => TableError::new(format!("cannot be read: {error}"), "close it, or check its permissions"),
            };
        Err(self.about(&path, error))
    }

    fn about(&self, path: &Path, error: TableError) -> TableError {
        let path = paths::shortened_in(path, self.system.working_folder());
        TableError { reason: format!("the table {} {}", path.display(), error.reason), ..error }
    }
}

impl Entry {
    /// The ending of the name may be left out.
    pub fn table_named(name: &str) -> Option<&'static Self> {
        let name = name.to_ascii_lowercase();
        TABLES.iter().find(|entry| entry.name == name || entry.name.strip_suffix(".csv") == Some(&name))
    }

    /// Returns the pinned text of this table if the file holds it, also with CR LF or a byte-order mark.
    pub fn table_in(&self, system: &dyn System, path: &Path) -> Option<Vec<u8>> {
        let mut content = self.has_size_of(system, path).then(|| system.read(path))?.ok()?;
        if content.len() as u64 != self.size {
            content.drain(..if content.starts_with(b"\xef\xbb\xbf") { 3 } else { 0 });
            content.retain(|&byte| byte != b'\r');
        }
        self.is_content(&content).then_some(content)
    }

    /// CR LF adds a byte to each line, and the lines of these tables average more than 256 bytes.
    fn has_size_of(&self, system: &dyn System, path: &Path) -> bool {
        let sizes = self.size..=self.size + self.size / 256 + 8;
        matches!(system.metadata(path), Ok(Metadata::File { size }) if sizes.contains(&size))
    }

    /// Returns the help for a table that is missing.
    pub fn remedy(&self) -> String {
        format!("run `steplint schema fetch {}`, or check with `--fetch`", self.name)
    }
}

fn has_table_name(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv") || ending.eq_ignore_ascii_case("tsv"))
}

/// Tells whether a rule could read this file as a table, so that a change to it may change a report.
pub fn may_be_table(system: &dyn System, path: &Path) -> bool {
    has_table_name(path) || TABLES.iter().any(|entry| entry.has_size_of(system, path))
}

/// Lists the files at any depth that a rule could read as tables.
pub fn tables_below(system: &dyn System, folder: &Path) -> Vec<PathBuf> {
    system.walk(folder).files.into_iter().filter(|file| may_be_table(system, file)).collect()
}
