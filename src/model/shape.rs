//! What the entity names at the head of an instance mean.

use std::sync::Arc;

use super::{Dictionary, Layout};
use crate::express::{Symbol, is_absent_when_abridged};
use crate::schema::{EntityId, Item, Schema};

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

#[derive(Clone, Debug)]
pub struct Known {
    pub layout: Arc<Layout>,
    /// The names as written, but with the long name in place of a short one.
    pub names: Vec<Box<str>>,
    pub parts: Vec<EntityId>,
    pub is_complex: bool,
    /// How many values each part must have.
    pub counts: Vec<usize>,
    /// For each stored slot of a complex or abridged instance, its part and its position there, unless it is missing.
    pub places: Vec<Option<(u32, u32)>>,
    /// A fault of the schema may have hidden some of the attributes.
    pub is_broken: bool,
    /// The name is that of a draft, and the only part is the supertype that it is read as.
    pub is_of_draft: bool,
    /// The parts are in alphabetical order, by their long names or as they are written.
    pub is_in_order: bool,
    /// The instance leaves out the attributes that a built-in schema marks as absent from the abridged form. `counts`
    /// is still that of the full form.
    pub is_abridged: bool,
    /// The id of the shape that an instance with these names has if it is abridged.
    pub(super) abridged: Option<u32>,
}

impl Known {
    /// Returns the abridged form, if these entities have one.
    pub(super) fn abridge(&self, schema: &Schema) -> Option<Self> {
        let is_absent = |slot: usize| {
            let attribute = &schema[self.layout.slots[slot].original];
            let origin = &schema[schema[schema[attribute.entity].scope].module].origin;
            origin.is_built_in && is_absent_when_abridged(&origin.unit.source, attribute.name.span.end)
        };
        if self.is_broken || !(0..self.layout.stored).any(is_absent) {
            return None;
        }
        let mut lengths = vec![0; self.counts.len()];
        let place = |slot: usize| {
            let part = if self.is_complex { self.places[slot]?.0 } else { 0 };
            let length = Some(&mut lengths[part as usize]).filter(|_| !is_absent(slot))?;
            *length += 1;
            Some((part, *length - 1))
        };
        let places = (0..self.layout.stored).map(place).collect();
        Some(Self { places, is_abridged: true, ..self.clone() })
    }

    /// Returns how many values a part has in this form.
    pub(super) fn placed_in(&self, part: usize) -> usize {
        self.places.iter().flatten().filter(|place| place.0 as usize == part).count()
    }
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
        let long_name = |name| Some(schema.long_names.get(&Symbol::find(name)?)?.as_str().to_uppercase().into());
        let names: Vec<Box<str>> =
            heading.names.iter().map(|&name| long_name(name).unwrap_or_else(|| name.into())).collect();
        Self::Known(Known {
            is_in_order: is_alphabetical(&names) || is_alphabetical(&heading.names),
            is_abridged: false,
            abridged: None,
            names,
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

/// The standard says "alphabetical" and leaves open where `_` goes.
fn is_alphabetical(names: &[impl AsRef<str>]) -> bool {
    names.iter().map(AsRef::as_ref).is_sorted() || names.is_sorted_by_key(|name| name.as_ref().to_lowercase())
}
