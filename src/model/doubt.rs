//! What the faults of a file may be hiding from its rules.

use super::{Instance, Population, Shape, Use};
use crate::express::Symbol;
use crate::schema::{AttributeId, EntityId, Item};

impl Population {
    /// Whether a name that no instance has may still be defined elsewhere: in another file, or in a lost part.
    pub fn may_lie_outside(&self, name: u64) -> bool {
        self.exchange.is_truncated || self.external_names.contains(&name)
    }

    /// Whether a fault elsewhere in the file may hide a use of this instance, through one attribute or through any.
    #[inline]
    pub fn may_hide_use(&self, instance: Instance, attribute: Option<AttributeId>) -> bool {
        let could_have = |user| match (self.layout(user), attribute) {
            (Some(layout), Some(attribute)) => layout.slot_of(attribute).is_some(),
            _ => true,
        };
        self.exchange.is_truncated || (self.users.has_unclear() && self.users(instance, Use::UNCLEAR).any(could_have))
    }

    /// Whether the extent of an entity may lack an instance that could not be read.
    pub fn may_hide_member(&self, entity: EntityId) -> bool {
        let hidden = || {
            if !self.shapes.iter().any(|shape| matches!(shape, Shape::Unreadable)) {
                return Default::default();
            }
            (0..self.len() as u32).flat_map(|index| self.possible_entities(Instance(index))).collect()
        };
        self.exchange.is_truncated || self.hidden.get_or_init(hidden).contains(&entity)
    }

    /// For an unreadable instance, the entities that its text names before a `(`, and their supertypes.
    pub fn possible_entities(&self, instance: Instance) -> Vec<EntityId> {
        let Shape::Unreadable = self.shape(instance) else { return Vec::new() };
        let (text, schema) = (self.exchange.source.text(self.span(instance)), &self.dictionary.schema);
        let words = text.split('(').filter_map(|before| {
            before.trim_end().rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '_').next().and_then(Symbol::find)
        });
        let layouts = words.filter_map(|word| match schema.data_names.get(&word) {
            Some(&Item::Entity(entity)) => Some(self.dictionary.layout(&[entity])),
            _ => None,
        });
        layouts.flat_map(|layout| layout.entities.iter().copied()).collect()
    }
}
