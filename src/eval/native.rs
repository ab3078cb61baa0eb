//! The six shapes of function that have native equivalents.

use super::names::{Key, Role};
use super::value::Name;
use crate::schema::{AttributeId, EntityId};

/// What a recognised function computes.
#[derive(Clone, Debug, PartialEq)]
pub enum Native {
    /// `f(bag)`: the set of its members.
    Distinct,
    /// `f(item, barred)`: its users of these types, their users and so on, without passing through `barred`.
    Above(Ascent),
    /// `f(item)`: the users in this role of the item and of all that an ascent from it finds.
    FoundAbove(Ascent, Role),
    /// `f(item)`: what the climb finds.
    Found(Climb),
    /// `f(item, x)`: whether the climb finds `x`, which must have this inverse attribute.
    Reaches(Climb, AttributeId),
    /// `f(relation[, relatives[, entity name]])`: whether going up from `relation.parent`, through the relationships
    /// that have it in the role `child`, meets neither a relative nor a cycle. Only relationships of the named
    /// entity count, or else of `entity`.
    Acyclic { parent: Key, child: Role, entity: Option<Name> },
    /// `f(outer, items)`: whether no path from the items reaches one of the `outer` collections, or any collection
    /// twice.
    Unnested(Mapping),
}

/// Goes from an item up through its users of some types.
#[derive(Clone, Debug, PartialEq)]
pub struct Ascent {
    pub through: Vec<Name>,
    /// The ascent lists all users of an item, barred or not, before it goes up from any. It does not go up from one that
    /// is listed again while it waits, so it may find less than a complete ascent.
    pub is_pruned: bool,
}

impl Native {
    /// Returns the name of the shape, as `--timings` prints it.
    pub fn shape(&self) -> &'static str {
        match self {
            Self::Distinct => "distinct members",
            Self::Above(_) => "transitive users",
            Self::Found(_) | Self::FoundAbove(..) => "containers",
            Self::Reaches(..) => "containment test",
            Self::Acyclic { .. } => "relationship cycle",
            Self::Unnested(_) => "mapping cycle",
        }
    }
}

/// From an item of a `mapped` type the path leads to `source.collection.items`, and from any other item to its users of
/// the types `through`.
#[derive(Clone, Debug, PartialEq)]
pub struct Mapping {
    pub mapped: Vec<Name>,
    pub through: Vec<Name>,
    pub source: Key,
    pub collection: Key,
    pub items: Key,
}

/// Goes from an item up through its users of some types, and gathers the users in one role of all that it passes.
#[derive(Clone, Debug, PartialEq)]
pub struct Climb {
    pub through: Vec<Name>,
    pub role: Role,
    /// Gathers instead what those users that are of this entity refer to through this attribute.
    pub then: Option<(EntityId, AttributeId)>,
}
