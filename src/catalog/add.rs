//! This module writes to the folder of fetched schemas, which only the command does.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::pinned::{CATALOG, Entry, TABLES};
use super::scan;
use super::store::ADDED;
use crate::source::Source;
use crate::system::OsSystem;

/// This says what [`add`] stored.
#[derive(Debug, PartialEq, Eq)]
pub struct Added {
    pub path: PathBuf,
    pub names: Vec<String>,
    /// This is the entry of the catalog that the file turned out to be.
    pub entry: Option<&'static Entry>,
    /// A different text of the same schema had been added before.
    pub has_replaced: bool,
}

/// Copies `file`, which was read as `source`, into the folder of fetched schemas.
pub fn add(file: &Path, source: &Source, folder: &Path) -> Result<Added, String> {
    let names = scan::names(source.bytes());
    let first = names.first().ok_or("the file holds no EXPRESS schema")?;
    // Reading drops a byte-order mark, which the pin would count.
    let pinned = CATALOG.iter().find(|entry| entry.is_file(&OsSystem, file)).and_then(|_| std::fs::read(file).ok());
    let content = pinned.as_deref().unwrap_or(source.bytes());
    let entry = Entry::with_content(content);
    let path = match entry {
        Some(entry) => folder.join(entry.file_name()),
        None => folder.join(ADDED).join(format!("{}.exp", first.to_ascii_lowercase())),
    };
    let has_replaced = entry.is_none() && std::fs::read(&path).is_ok_and(|old| old != content);
    write(&path, content)?;
    Ok(Added { path, names, entry, has_replaced })
}

/// Works like [`add`] if `file` is a table of the catalog.
pub fn add_table(file: &Path, folder: &Path) -> Option<Result<Added, String>> {
    let (entry, content) = TABLES.iter().find_map(|entry| Some((entry, entry.table_in(&OsSystem, file)?)))?;
    let path = folder.join(entry.file_name());
    Some(write(&path, &content).map(|()| Added { path, names: Vec::new(), entry: Some(entry), has_replaced: false }))
}

/// Writes all or nothing, whoever else is writing the same file.
pub(super) fn write(path: &Path, content: &[u8]) -> Result<(), String> {
    let write = || -> std::io::Result<()> {
        let folder = path.parent().unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        // A temporary file is private by default, but a cache is often filled by one user and read by another.
        let mut file = tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
        file.write_all(content)?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        Ok(())
    };
    match write() {
        // Windows refuses to replace a file that another process has just stored and is reading.
        Err(error) if std::fs::read(path).ok().as_deref() != Some(content) => {
            Err(format!("cannot write {}: {error}", path.display()))
        }
        _ => Ok(()),
    }
}
