//! This system reads the files of the operating system.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use walkdir::WalkDir;

use super::{Metadata, System, Walk};
use crate::paths;

#[derive(Clone, Copy, Debug)]
pub struct OsSystem;

impl System for OsSystem {
    fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        Ok(match std::fs::metadata(path)? {
            metadata if metadata.is_file() => Metadata::File { size: metadata.len() },
            metadata if metadata.is_dir() => Metadata::Folder,
            _ => Metadata::Special,
        })
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + '_>> {
        Ok(Box::new(std::fs::File::open(path)?))
    }

    #[cfg(any(unix, windows))]
    fn open_shared(&self, path: &Path) -> Option<Box<dyn super::ReadAt>> {
        Some(Box::new(std::fs::File::open(path).ok()?))
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| paths::slashed(entry.path())).collect()
    }

    fn walk(&self, root: &Path) -> Walk {
        // Links to folders that link to the same folders again would multiply the work without ever forming a loop.
        let mut linked = FxHashSet::default();
        let entries = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
        let entries = entries.filter_entry(|entry| {
            let is_linked_folder = entry.path_is_symlink() && entry.file_type().is_dir();
            entry.file_name() != ".git" && (!is_linked_folder || linked.insert(entry.path().canonicalize().ok()))
        });
        let mut walk = Walk::default();
        for entry in entries {
            match entry {
                Ok(entry) if entry.file_type().is_file() => walk.files.push(paths::slashed(entry.into_path())),
                Ok(_) => {}
                Err(error) => {
                    let path = error.path().unwrap_or(root);
                    walk.unreadable.extend(error.io_error().map(|cause| (path.to_owned(), cause.to_string())));
                }
            }
        }
        walk
    }

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        path.canonicalize()
    }

    fn working_folder(&self) -> &Path {
        paths::working_folder()
    }

    fn has_entry(&self, path: &Path) -> bool {
        path.symlink_metadata().is_ok()
    }
}

#[cfg(any(unix, windows))]
impl super::ReadAt for std::fs::File {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        #[cfg(unix)]
        return std::os::unix::fs::FileExt::read_at(self, buffer, offset);
        #[cfg(windows)]
        return std::os::windows::fs::FileExt::seek_read(self, buffer, offset);
    }
}
