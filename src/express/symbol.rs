//! Identifiers, interned for the life of the process and without regard to case.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{LazyLock, PoisonError, RwLock};

use rustc_hash::{FxBuildHasher, FxHashMap};

/// A symbol compares and hashes in constant time. The hash is that of the text, so maps iterate alike in every run.
#[derive(Clone, Copy)]
pub struct Symbol(&'static Entry);

struct Entry {
    text: &'static str,
    hash: u64,
}

static TABLE: LazyLock<RwLock<FxHashMap<&'static str, Symbol>>> = LazyLock::new(RwLock::default);

impl Symbol {
    /// Interned text is never freed, so this is for names in schemas; names in data go through [`Symbol::find`].
    pub fn new(name: &str) -> Self {
        let name = name.to_ascii_lowercase();
        let mut table = TABLE.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(symbol) = table.get(name.as_str()) {
            return *symbol;
        }
        let text: &'static str = name.leak();
        let symbol = Self(Box::leak(Box::new(Entry { text, hash: FxBuildHasher.hash_one(text) })));
        table.insert(text, symbol);
        symbol
    }

    /// Returns the symbol of a name that some schema has used.
    pub fn find(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        TABLE.read().unwrap_or_else(PoisonError::into_inner).get(name.as_str()).copied()
    }

    /// Returns the text in lower case.
    pub fn as_str(self) -> &'static str {
        self.0.text
    }
}

impl PartialEq for Symbol {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Symbol {}

impl Hash for Symbol {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

impl std::fmt::Debug for Symbol {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.0.text)
    }
}
