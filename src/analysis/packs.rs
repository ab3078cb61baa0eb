//! This module tells which packs are worth loading for a schema, by `rules/packs.toml`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use crate::catalog::BuiltIn;
use crate::express::Symbol;
use crate::schema::Schema;

/// Each table maps the name of a pack to that of an entity.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Conditions {
    needs: BTreeMap<String, String>,
    excludes: BTreeMap<String, String>,
}

static CONDITIONS: LazyLock<Conditions> =
    LazyLock::new(|| toml::from_str(include_str!("../../rules/packs.toml")).expect("a test reads the conditions"));

pub(super) fn may_apply(pack: BuiltIn, schema: &Schema) -> bool {
    let has = |name: &String| Symbol::find(name).is_some_and(|name| schema.data_names.contains_key(&name));
    CONDITIONS.needs.get(pack.stem()).is_none_or(has) && !CONDITIONS.excludes.get(pack.stem()).is_some_and(has)
}

#[cfg(test)]
mod tests {
    use super::{BuiltIn, CONDITIONS};

    #[test]
    fn the_conditions_name_packs() {
        let mut packs = CONDITIONS.needs.keys().chain(CONDITIONS.excludes.keys()).peekable();
        assert!(packs.peek().is_some() && packs.all(|name| BuiltIn::pack(name).is_some()));
    }
}
