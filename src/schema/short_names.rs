//! Holds the short names of entities, from `rules/short-names.toml`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::express::Symbol;

/// Each pair has a short name, and then the name of its entity.
pub(super) static SHORT_NAMES: LazyLock<Vec<(Symbol, Symbol)>> = LazyLock::new(|| {
    by_schema().values().flatten().map(|(short, long)| (Symbol::new(short), Symbol::new(long))).collect()
});

fn by_schema() -> BTreeMap<String, BTreeMap<String, String>> {
    toml::from_str(include_str!("../../rules/short-names.toml")).expect("the built-in table of short names is valid")
}
