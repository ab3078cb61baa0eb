//! The schemas, rules and tables that a check could read are each hashed once in a run.

use std::fs::File;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::Key;
use crate::catalog::{self, Folder};
use crate::db::Options;
use crate::paths;
use crate::source::Source;
use crate::system::OsSystem;

#[derive(Default)]
pub struct Inputs {
    contents: Memo<PathBuf, Option<[u8; 32]>>,
    texts: Memo<PathBuf, Option<[u8; 32]>>,
    below: Memo<PathBuf, Key>,
    beside: Memo<PathBuf, Key>,
    tables: Memo<PathBuf, Key>,
}

impl Inputs {
    /// The key stands for every file that could decide which schemas and rules apply to `file`, used last time or not.
    pub fn reachable(&self, file: &Path, options: &Options) -> Key {
        let searched =
            options.schema_path.iter().chain(&options.walked).chain(&options.fetched).map(|folder| self.below(folder));
        let named = options.named_schemas().chain(&options.rules).chain(&options.mappings).map(PathBuf::as_path);
        let contents: Vec<_> = named.clone().map(|path| self.content(path)).collect();
        // A schema may interface others that lie beside it.
        let schemas =
            named.filter(|path| self.content(path).is_some()).chain(paths::is_schema_or_mapping(file).then_some(file));
        let beside = schemas.map(|schema| self.beside(schema));
        let has_rules = !(options.rules.is_empty() && options.profile.packs().is_empty());
        let tables = options.schema_path.iter().chain(&options.fetched).filter(|_| has_rules).map(|folder| {
            self.tables.get(folder.clone(), || self.with_contents(catalog::tables_below(&OsSystem, folder)))
        });
        Key::of(&(searched.chain(beside).chain(tables).collect::<Vec<_>>(), contents))
    }

    /// Tells whether the text of this file still has this hash.
    pub fn has(&self, path: &Path, hash: &[u8; 32], options: &Options) -> bool {
        // The text differs from the content only if the file is packed, in UTF-16, or has a byte-order mark.
        let text = || Source::read(&OsSystem, path, &options.limits).ok().map(|source| source.hash());
        self.content(path) == Some(*hash) || self.texts.get(path.to_owned(), text) == Some(*hash)
    }

    fn content(&self, path: &Path) -> Option<[u8; 32]> {
        self.contents.get(paths::absolute(path), || hash_file(path))
    }

    /// Hashes the schemas and mappings at any depth, as the search for a schema sees them.
    fn below(&self, path: &Path) -> Key {
        self.below.get(path.to_owned(), || {
            let mut folder = Folder { path: path.to_owned(), ..Folder::default() };
            Key::of(&(self.with_contents(folder.walk(&OsSystem)), folder.unreadable))
        })
    }

    fn beside(&self, schema: &Path) -> Key {
        let folder = paths::folder_of(schema);
        self.beside.get(folder.to_owned(), || {
            let files = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
            let matters = |file: &PathBuf| paths::is_schema_or_mapping(file) || catalog::may_be_table(&OsSystem, file);
            self.with_contents(files.filter(matters).collect())
        })
    }

    fn with_contents(&self, mut files: Vec<PathBuf>) -> Key {
        files.sort();
        Key::of(&files.iter().map(|file| (file, self.content(file))).collect::<Vec<_>>())
    }
}

/// Hashes only a readable regular file, because opening a pipe would wait for a writer.
pub fn hash_file(path: &Path) -> Option<[u8; 32]> {
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    Some(*blake3::Hasher::new().update_reader(file).ok()?.finalize().as_bytes())
}

/// Works each value out once. A thread waits only for the value that it needs.
struct Memo<K, V>(Mutex<FxHashMap<K, Arc<OnceLock<V>>>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Copy> Memo<K, V> {
    fn get(&self, key: K, work_out: impl FnOnce() -> V) -> V {
        let cell = self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        *cell.get_or_init(work_out)
    }
}
