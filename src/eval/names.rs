//! Attributes, roles and type names, resolved against a schema.

use super::value::{Name, Simple};
use crate::express::Symbol;
use crate::model::Layout;
use crate::schema::{AttributeId, EntityId, Item, Schema, Type};

/// How to find an attribute of an instance whose entities are known only at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    /// What the name means for the declared type. It tells apart two attributes of one name.
    pub original: Option<AttributeId>,
    pub name: Symbol,
    pub group: Option<EntityId>,
    /// The declared type, where that has no such attribute itself: a select, or a supertype of those that have one.
    pub declared: Option<Type>,
    /// Where `original` is in an instance of the declared type, and so in most.
    pub likely_slot: u16,
    /// The attribute is not known to be anything other than a stored or derived reference.
    pub may_be_reference: bool,
}

impl Key {
    #[inline(always)]
    pub fn slot_in(&self, layout: &Layout) -> Option<usize> {
        if self.group.is_some_and(|entity| !layout.is(entity)) {
            return None;
        }
        let likely = usize::from(self.likely_slot);
        if layout.slots.get(likely).is_some_and(|slot| Some(slot.original) == self.original) {
            return Some(likely);
        }
        self.original
            .and_then(|original| layout.slot_of(original))
            .or_else(|| layout.slot_named(self.name, self.declared))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// `''`
    Any,
    /// An original attribute, and the subtype that the role names it by, if it does.
    Attribute(AttributeId, Option<EntityId>),
    /// A string that names no attribute.
    Nothing,
}

/// Returns what a string means where it meets TYPEOF or ROLESOF.
pub(super) fn name_of(schema: &Schema, text: &str) -> Option<Name> {
    match text.bytes().filter(|&byte| byte == b'.').count() {
        0 => Simple::ALL.iter().find(|(_, name)| name.eq_ignore_ascii_case(text)).map(|(kind, _)| Name::Simple(*kind)),
        1 => match schema.qualified(text)? {
            Item::Entity(id) => Some(Name::Entity(id)),
            Item::Type(id) => Some(Name::Type(id)),
            _ => None,
        },
        _ => match role_of(schema, text) {
            Role::Attribute(attribute, None) => Some(Name::Role(attribute)),
            _ => None,
        },
    }
}

/// Returns what a string means to USEDIN.
pub(super) fn role_of(schema: &Schema, text: &str) -> Role {
    if text.is_empty() {
        return Role::Any;
    }
    let role = text.rsplit_once('.').and_then(|(entity, attribute)| {
        let Item::Entity(entity) = schema.qualified(entity)? else { return None };
        let original = schema[schema.attribute(entity, Symbol::find(attribute)?)?].original;
        Some(Role::Attribute(original, (schema[original].entity != entity).then_some(entity)))
    });
    role.unwrap_or(Role::Nothing)
}
