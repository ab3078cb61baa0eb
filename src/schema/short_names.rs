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

#[cfg(test)]
mod tests {
    use rustc_hash::FxHashSet;

    use super::*;
    use crate::analysis::entity_names;
    use crate::catalog::BuiltIn;

    #[test]
    fn each_short_name_means_one_entity_of_its_schema() {
        let mut seen = FxHashSet::default();
        for (schema, names) in by_schema() {
            let entities = entity_names(BuiltIn::find(&schema, None).unwrap().bytes());
            for (short, long) in names {
                assert!(entities.contains(&long.to_uppercase()), "{schema} has no {long}");
                assert!(seen.insert(short), "the short name of {long} is taken");
            }
        }
    }
}
