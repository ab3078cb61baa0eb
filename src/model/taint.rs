//! Taint tracks what the unread parts of a file may be hiding from its rules.

use rustc_hash::FxHashMap;

use super::{Instance, Population, Shape, Use};
use crate::express::Symbol;
use crate::schema::{AttributeId, EntityId, Item};

/// Marks a result that may depend on something that could not be read, and says what that is.
///
/// Taints combine to the cause that comes first in the file, so the order of the reads does not matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Taint(u32);

/// What could not be read.
#[derive(Clone, Copy, Debug)]
pub enum Cause {
    /// The instance as a whole: its text is broken, its entity is unknown, or it has the wrong number of values.
    Instance(Instance),
    /// One of the instance's values.
    Value(Instance),
    /// The instance refers to this name, which the REFERENCE section places in another file.
    External(Instance, u64),
    /// The file stops early.
    LostPart,
    /// The population is an ARM view, and its mapping does not give the value or the instances.
    Unmapped,
}

impl Taint {
    pub const NONE: Self = Self(u32::MAX);
    pub const LOST_PART: Self = Self(u32::MAX - 2);
    pub const UNMAPPED: Self = Self(u32::MAX - 1);

    /// Returns the taint for an instance that cannot be read, or that holds a value that cannot.
    pub fn of(instance: Instance) -> Self {
        Self(instance.0)
    }

    #[inline]
    pub fn is_none(self) -> bool {
        self == Self::NONE
    }
}

impl Default for Taint {
    fn default() -> Self {
        Self::NONE
    }
}

impl std::ops::BitOr for Taint {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }
}

impl std::ops::BitOrAssign for Taint {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl Population {
    /// Returns whether a name that no instance has may still be defined elsewhere: in another file, or in a lost part.
    pub fn may_lie_outside(&self, name: u64) -> bool {
        self.records.is_truncated || self.external_names.contains(&name)
    }

    pub fn has_external_names(&self) -> bool {
        !self.external_names.is_empty()
    }

    /// Returns whether every user of every instance is a readable member of its extent, so that no use is tainted.
    pub fn knows_every_user(&self) -> bool {
        !self.users.has_unclear()
            && !self.records.is_truncated
            && self.gaps.is_none()
            && self.binding.foreign_chunks.is_empty()
    }

    /// Returns the taint of a reference from `holder` to a name that no instance has. A dangling reference has none.
    pub fn taint_of_absent(&self, holder: Instance, name: u64) -> Taint {
        if self.external_names.contains(&name) { Taint::of(holder) } else { self.taint_of_end() }
    }

    #[inline]
    pub(super) fn taint_of_users(&self, instance: Instance, attribute: Option<AttributeId>) -> Taint {
        let could_have = |user: &Instance| match (self.layout(*user), attribute) {
            (Some(layout), Some(attribute)) => layout.slot_of(attribute).is_some(),
            _ => true,
        };
        let user = self.users.has_unclear().then(|| self.users(instance, Use::UNCLEAR).find(could_have)).flatten();
        user.map_or(self.taint_of_end(), Taint::of) | self.taint_of_unmapped_users(instance, attribute)
    }

    pub(super) fn taint_of_extent(&self, entity: EntityId) -> Taint {
        let find_hidden = || {
            let mut hidden = FxHashMap::default();
            if self.shapes.iter().any(|shape| matches!(shape, Shape::Unreadable)) {
                for instance in (0..self.len() as u32).rev().map(Instance) {
                    hidden.extend(self.possible_entities(instance).into_iter().map(|entity| (entity, instance)));
                }
            }
            hidden
        };
        self.hidden.get_or_init(find_hidden).get(&entity).copied().map_or(self.taint_of_end(), Taint::of)
            | self.taint_of_unmapped(entity)
    }

    #[inline]
    fn taint_of_end(&self) -> Taint {
        if self.records.is_truncated { Taint::LOST_PART } else { Taint::NONE }
    }

    pub(super) fn cause(&self, taint: Taint) -> Option<Cause> {
        let instance = Instance(taint.0);
        Some(match taint {
            Taint::NONE => return None,
            Taint::LOST_PART => Cause::LostPart,
            Taint::UNMAPPED => Cause::Unmapped,
            _ if !self.is_sound(instance) => Cause::Instance(instance),
            _ => match self.mentions(instance).into_iter().find(|name| self.external_names.contains(name)) {
                Some(name) => Cause::External(instance, name),
                None if self.gaps.is_some() => Cause::Unmapped,
                None => Cause::Value(instance),
            },
        })
    }

    /// Returns the entities that an unreadable instance may be of, and their supertypes.
    pub(super) fn possible_entities(&self, instance: Instance) -> Vec<EntityId> {
        let (salvage, schema) = (self.salvage(instance), &self.dictionary.schema);
        let words = salvage.entities.iter().filter_map(|word| Symbol::find(word));
        let layouts = words.filter_map(|word| match schema.data_names.get(&word) {
            Some(&Item::Entity(entity)) => Some(self.dictionary.layout(&[entity])),
            _ => None,
        });
        layouts.flat_map(|layout| layout.entities.iter().copied()).collect()
    }
}
