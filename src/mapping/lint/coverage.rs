//! Says which entities and attributes of an ARM schema no mapping covers.

use rustc_hash::FxHashSet;

use super::Linter;
use super::paths::borrowed;
use crate::diagnostic::{Code, Fault};
use crate::mapping::ast::{Mapping, Root};
use crate::schema::{AttributeKind, EntityId, Item};

impl Linter<'_> {
    pub(super) fn coverage(&mut self, block: &Mapping, is_first_of_arm: bool) {
        let schema = self.arm.schema;
        let mut reported = FxHashSet::default();
        for mapping in block.entities.iter().filter(|mapping| !mapping.roots.is_empty()) {
            if self.is_exhausted(mapping.span) {
                return;
            }
            let Some(entity) = self.arm.entity(mapping.name.symbol).filter(|&id| reported.insert(id)) else { continue };
            let missing = self.attributes_without_rows(entity);
            if !missing.is_empty() {
                let message = format!("`{}` has no row for {}", self.text(mapping.name.span), missing.join(", "));
                let help = "an attribute without a row is unknown, so no rule checks it".to_owned();
                self.faults.push(Fault::warning(Code::Schema, mapping.name.span, message).with_help(help));
            }
        }
        let entities = (0..schema.entities.len() as u32).map(EntityId);
        let own = entities.filter(|&id| schema[id].scope == schema[schema.root].scope);
        let unmapped = own.filter(|&id| is_first_of_arm && !self.is_abstract(id) && !self.has_root(id));
        let names: Vec<_> = unmapped.map(|id| format!("`{}`", self.arm.spell(Item::Entity(id)))).collect();
        if !names.is_empty() {
            let count = if names.len() == 1 { "1 entity".to_owned() } else { format!("{} entities", names.len()) };
            let message = format!("no `ROOT` maps {count} of `{}`: {}", self.text(block.arm.span), names.join(", "));
            let help = "an entity without a `ROOT` is never found in a file, so none of its rules run".to_owned();
            self.faults.push(Fault::warning(Code::Schema, block.arm.span, message).with_help(help));
        }
    }

    /// An abstract entity is found through its subtypes, so it needs no root.
    fn is_abstract(&self, entity: EntityId) -> bool {
        self.arm.schema.constraints.iter().any(|constraint| constraint.entity == entity && constraint.is_abstract)
    }

    fn has_root(&self, entity: EntityId) -> bool {
        self.entries_of(entity).iter().any(|entry| entry.is_broken || !entry.roots.is_empty())
    }

    fn attributes_without_rows(&self, entity: EntityId) -> Vec<String> {
        let schema = self.arm.schema;
        let lineage = &schema[entity].lineage;
        let entries =
            || lineage.iter().flat_map(|&owner| self.entries_of(owner).iter().map(move |entry| (owner, entry)));
        // An entity whose roots are those of its subtypes has their rows too.
        let is_borrowed = |root: &Root| borrowed(&root.path).is_some();
        let has_own_root = self.entries_of(entity).iter().flat_map(|entry| &entry.roots).any(|root| !is_borrowed(root));
        if !has_own_root || entries().any(|(_, entry)| entry.is_broken) {
            return Vec::new();
        }
        let rows = entries().flat_map(|(owner, entry)| entry.rows.iter().map(move |row| (owner, row)));
        let mapped = rows.filter_map(|(owner, row)| schema.attribute(owner, row.attribute.symbol));
        let declared = || lineage.iter().flat_map(|&owner| &schema[owner].attributes).copied();
        let computed = declared().filter(|&id| !matches!(schema[id].kind, AttributeKind::Explicit { .. }));
        let covered: FxHashSet<_> = mapped.chain(computed).map(|id| schema[id].original).collect();
        let missing = declared().filter(|&id| schema[id].original == id && !covered.contains(&id));
        missing.map(|id| format!("`{}`", schema[id].name.symbol.as_str())).collect()
    }
}
