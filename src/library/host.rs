//! A checker sees the caller's texts and the disk, but not the working folder.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::system::{MemorySystem, Metadata, OsSystem, System, Walk};

/// An absolute path names a file on disk, and a relative path names a text in memory.
#[derive(Debug)]
pub struct Host {
    pub texts: MemorySystem,
}

impl Host {
    fn holder(&self, path: &Path) -> &dyn System {
        if path.is_absolute() { &OsSystem } else { &self.texts }
    }
}

impl System for Host {
    fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        self.holder(path).metadata(path)
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + '_>> {
        self.holder(path).open(path)
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        self.holder(folder).list(folder)
    }

    fn walk(&self, root: &Path) -> Walk {
        self.holder(root).walk(root)
    }

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        self.holder(path).canonicalize(path)
    }

    fn working_folder(&self) -> &Path {
        self.texts.working_folder()
    }
}
