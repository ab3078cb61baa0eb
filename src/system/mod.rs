//! The core reads files through [`System`], so that they can lie on disk or in memory.

mod memory;
mod os;

use std::fmt::Debug;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub use self::memory::MemorySystem;
pub use self::os::OsSystem;
use crate::paths;

/// A system gives read access to files and folders. Its methods follow links unless they say otherwise.
pub trait System: Debug + Send + Sync {
    fn metadata(&self, path: &Path) -> io::Result<Metadata>;

    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + '_>>;

    /// Opens a file so that several threads can read parts of it at once, if this system can do that.
    fn open_shared(&self, _path: &Path) -> Option<Box<dyn ReadAt>> {
        None
    }

    /// Lists what lies directly in a folder, in no fixed order. The list is empty if the folder cannot be read.
    fn list(&self, folder: &Path) -> Vec<PathBuf>;

    /// Finds the regular files at any depth outside `.git`, or `root` itself if that is a file.
    fn walk(&self, root: &Path) -> Walk;

    /// Resolves the links in a path, which must exist.
    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf>;

    /// Returns the folder from which relative paths start.
    fn working_folder(&self) -> &Path;

    /// Tells whether the path names anything, even a link that leads nowhere.
    fn has_entry(&self, path: &Path) -> bool {
        self.exists(path)
    }

    fn exists(&self, path: &Path) -> bool {
        self.metadata(path).is_ok()
    }

    fn is_file(&self, path: &Path) -> bool {
        matches!(self.metadata(path), Ok(Metadata::File { .. }))
    }

    /// Resolves the links in a path, as far as it exists.
    fn real_path(&self, path: &Path) -> PathBuf {
        let in_real_folder = || Some(self.canonicalize(paths::folder_of(path)).ok()?.join(path.file_name()?));
        let real = self.canonicalize(path).ok().or_else(in_real_folder);
        real.unwrap_or_else(|| paths::absolute_in(path, self.working_folder()))
    }

    /// Reads a whole file, with no limit on its size.
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let mut content = Vec::new();
        self.open(path)?.read_to_end(&mut content)?;
        Ok(content)
    }
}

/// An open file that is read by offset.
pub trait ReadAt: Sync {
    /// Reads some bytes from `offset` on, and returns their number, which is 0 at the end of the file.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metadata {
    File {
        size: u64,
    },
    Folder,
    /// The path names a device, a pipe or a socket.
    Special,
}

#[derive(Debug, Default)]
pub struct Walk {
    pub files: Vec<PathBuf>,
    /// Each path that could not be read comes with the reason.
    pub unreadable: Vec<(PathBuf, String)>,
}
