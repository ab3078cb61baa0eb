//! This system holds its files in memory.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::{Metadata, System, Walk};

/// Paths are compared as they are written. There are no links, and a folder exists if it holds a file.
#[derive(Clone, Debug, Default)]
pub struct MemorySystem {
    files: BTreeMap<PathBuf, Vec<u8>>,
}

impl MemorySystem {
    pub fn write(&mut self, path: impl Into<PathBuf>, content: impl Into<Vec<u8>>) {
        self.files.insert(path.into(), content.into());
    }

    fn below(&self, root: &Path) -> impl Iterator<Item = &PathBuf> {
        self.files.keys().filter(move |path| path.starts_with(root))
    }
}

impl System for MemorySystem {
    fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        match self.files.get(path) {
            Some(content) => Ok(Metadata::File { size: content.len() as u64 }),
            None => self.below(path).next().map(|_| Metadata::Folder).ok_or_else(|| io::ErrorKind::NotFound.into()),
        }
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + '_>> {
        Ok(Box::new(self.files.get(path).ok_or(io::ErrorKind::NotFound)?.as_slice()))
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        let child = |path: &PathBuf| Some(folder.join(path.strip_prefix(folder).ok()?.iter().next()?));
        self.below(folder).filter_map(child).collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn walk(&self, root: &Path) -> Walk {
        let files = self.below(root).filter(|path| path.iter().all(|part| part != ".git"));
        Walk { files: files.cloned().collect(), unreadable: Vec::new() }
    }

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        self.metadata(path).map(|_| path.to_owned())
    }

    fn working_folder(&self) -> &Path {
        Path::new("")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::OsSystem;

    #[test]
    fn it_answers_as_the_disk_does() {
        let (folder, mut memory) = (tempfile::tempdir().unwrap(), MemorySystem::default());
        for name in ["a.exp", "deep/b.exp", "deep/er/c.txt", ".git/d.exp"] {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(&path, name).unwrap();
            memory.write(path, name);
        }
        for name in ["", "a.exp", "deep", "dee", "deep/b.exp"] {
            let path = folder.path().join(name);
            let answers = |system: &dyn System| {
                let [listed, walked] = [system.list(&path), system.walk(&path).files].map(BTreeSet::from_iter);
                (system.metadata(&path).ok(), system.read(&path).ok(), listed, walked)
            };
            assert_eq!(answers(&memory), answers(&OsSystem), "{name}");
        }
    }
}
