//! What the entity names at the head of an instance mean.

use std::sync::Arc;

use super::{Dictionary, Layout};
use crate::express::Symbol;
use crate::schema::{EntityId, Item};

/// The entity names of an instance as written; [`Shape`] is worked out once for each.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Heading<'a> {
    pub names: smallvec::SmallVec<[&'a str; 1]>,
    pub is_complex: bool,
}

#[derive(Debug)]
pub enum Shape {
    Known(Known),
    /// The position, among the parts, of the first name that the schema lacks.
    Unknown(usize),
    UserDefined,
    Unreadable,
    /// An earlier instance has the same name.
    Duplicate,
}

#[derive(Debug)]
pub struct Known {
    pub layout: Arc<Layout>,
    /// The names, as written.
    pub names: Vec<Box<str>>,
    pub parts: Vec<EntityId>,
    pub is_complex: bool,
    /// How many values each part must have.
    pub counts: Vec<usize>,
    /// For each stored slot of a complex instance, its part and its position there, unless that part is missing.
    pub places: Vec<Option<(u32, u32)>>,
    /// A fault of the schema may have hidden some of the attributes.
    pub is_broken: bool,
    /// The name is that of a draft, and the only part is the supertype that it is read as.
    pub is_of_draft: bool,
}

impl Shape {
    /// `drafts` is [`super::Binding::draft_entities`].
    pub(super) fn new(dictionary: &Dictionary, heading: &Heading<'_>, drafts: &[(&str, &str)]) -> Self {
        let schema = &*dictionary.schema;
        if heading.names.is_empty() {
            return Self::Unreadable;
        }
        if heading.names.iter().any(|name| name.starts_with('!')) {
            return Self::UserDefined;
        }
        let find = |name: &str| Symbol::find(name).and_then(|symbol| schema.data_names.get(&symbol));
        let supertype = match heading.names[..] {
            [name] if !heading.is_complex && find(name).is_none() => drafts.iter().find(|(draft, _)| *draft == name),
            _ => None,
        };
        let mut parts = Vec::new();
        for (position, name) in heading.names.iter().enumerate() {
            match find(supertype.map_or(name, |(_, supertype)| supertype)) {
                Some(&Item::Entity(entity)) => parts.push(entity),
                _ => return Self::Unknown(position),
            }
        }
        let mut key = parts.clone();
        key.sort_unstable();
        key.dedup();
        let layout = Arc::clone(dictionary.layout(&key));
        let (mut counts, mut places) = (vec![layout.stored], Vec::new());
        if heading.is_complex {
            counts.clear();
            places.resize(layout.stored, None);
            for (&entity, part) in parts.iter().zip(0..) {
                counts.push(layout.slots_declared_by(schema, entity).count());
                for (slot, position) in layout.slots_declared_by(schema, entity).zip(0..) {
                    places[slot].get_or_insert((part, position));
                }
            }
        }
        Self::Known(Known {
            names: heading.names.iter().map(|&name| name.into()).collect(),
            is_broken: layout.entities.iter().any(|&entity| schema[entity].is_broken),
            is_complex: heading.is_complex,
            is_of_draft: supertype.is_some(),
            layout,
            parts,
            counts,
            places,
        })
    }
}
