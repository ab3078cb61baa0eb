//! What a path finds, and how two such values compare.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};

use smallvec::SmallVec;

use super::path::Constant;
use crate::eval::{Tag, Value};
use crate::express::ast::Logical;
use crate::model::Instance;

/// Up to this many values are compared pair by pair; more are hashed.
const SCANNED: usize = 8;

#[derive(Clone, Debug)]
pub(super) struct Found<'a> {
    pub value: Value<'a>,
    /// The path read the value from this instance, or reached this instance as a user.
    pub holder: Instance,
    /// This is the slot of `holder` that held the value, or [`Found::NO_SLOT`].
    pub slot: u32,
}

pub(super) type Values<'a> = SmallVec<[Found<'a>; 2]>;

impl<'a> Found<'a> {
    pub const NO_SLOT: u32 = u32::MAX;

    pub fn instance(instance: Instance) -> Self {
        Self { value: Value::Instance(instance), holder: instance, slot: Self::NO_SLOT }
    }

    pub fn replaced(&self, value: Value<'a>) -> Self {
        Self { value, holder: self.holder, slot: Self::NO_SLOT }
    }

    /// Returns the bit of its slot in a set of markers, if it is a string of the root itself.
    pub fn marker(&self, root: Instance) -> u128 {
        let is_own = self.holder == root && self.value.as_text().is_some();
        if is_own { 1u128.checked_shl(self.slot).unwrap_or(0) } else { 0 }
    }
}

impl Constant {
    pub fn value(&self) -> Value<'_> {
        match self {
            Self::Text(text) => Value::Text(text, Tag::NONE),
            Self::Integer(number) => Value::Integer(*number, Tag::NONE),
            Self::Real(number) => Value::Real(*number, Tag::NONE),
            Self::Item(item) => Value::Item(*item, Tag::NONE),
        }
    }

    #[inline]
    pub fn matches(&self, value: &Value<'_>) -> bool {
        match self {
            Self::Text(text) => value.as_text() == Some(text),
            Self::Integer(number) => value.as_integer() == Some(*number),
            Self::Real(number) => value.as_number() == Some(*number),
            Self::Item(item) => item_of(value) == Some(item.as_str()),
        }
    }
}

/// Returns an enumeration item or a truth value in lower case, without its points.
pub(super) fn item_of(value: &Value<'_>) -> Option<&'static str> {
    match value {
        Value::Item(item, _) => Some(item.as_str()),
        Value::Logical(Logical::True, _) => Some("t"),
        Value::Logical(Logical::False, _) => Some("f"),
        Value::Logical(Logical::Unknown, _) => Some("u"),
        _ => None,
    }
}

/// Returns a simple value as text.
pub(super) fn text_of<'v>(value: &'v Value<'_>) -> Option<Cow<'v, str>> {
    match value {
        Value::Integer(number, _) => Some(number.to_string().into()),
        Value::Real(number, _) => Some(number.to_string().into()),
        _ => value.as_text().or_else(|| item_of(value)).map(Cow::from),
    }
}

/// A value that compares by content. Each aggregate or constructed instance differs from every other.
#[derive(Clone)]
pub(super) struct Key<'a>(pub Value<'a>);

#[derive(PartialEq, Hash)]
enum Content<'v> {
    Instance(Instance),
    Text(&'v str),
    Item(&'v str),
    Integer(i64),
    Real(u64),
    Stored(Instance, u32),
    Address(usize),
}

fn content<'v>(value: &'v Value<'_>) -> Content<'v> {
    match value {
        Value::Instance(instance) => Content::Instance(*instance),
        Value::Text(text, _) => Content::Text(text),
        Value::BuiltText(text, _) | Value::Bits(text, _) => Content::Text(text),
        Value::Integer(number, _) => Content::Integer(*number),
        Value::Real(number, _) => value.as_integer().map_or(Content::Real(number.to_bits()), Content::Integer),
        Value::Stored(stored) => Content::Stored(stored.holder, stored.list.0),
        Value::Aggregate(members, _) => Content::Address(std::rc::Rc::as_ptr(members).addr()),
        Value::Built(built) => Content::Address(std::rc::Rc::as_ptr(built).addr()),
        _ => Content::Item(item_of(value).unwrap_or_default()),
    }
}

impl PartialEq for Key<'_> {
    fn eq(&self, other: &Self) -> bool {
        content(&self.0) == content(&other.0)
    }
}

impl Eq for Key<'_> {}

impl Hash for Key<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        content(&self.0).hash(state);
    }
}

/// Returns, for each value, the position of the first that equals it.
pub(super) fn first_positions<'v, 'a: 'v>(
    values: impl ExactSizeIterator<Item = &'v Value<'a>>,
) -> SmallVec<[u32; SCANNED]> {
    if values.len() <= SCANNED {
        let contents: SmallVec<[_; SCANNED]> = values.map(content).collect();
        let first = |own| contents.iter().position(|other| other == own).unwrap_or(0) as u32;
        return contents.iter().map(first).collect();
    }
    // The hash is seeded, since a file could choose strings that all collide under a fixed one.
    let mut seen = hashbrown::HashMap::with_capacity(values.len());
    values.zip(0..).map(|(value, position)| *seen.entry(content(value)).or_insert(position)).collect()
}

impl Eq for Content<'_> {}

/// Appends the values that `all` lacks. Repeats within `more` stay, since a list may have them.
pub(super) fn unite<'a>(all: &mut Values<'a>, more: Values<'a>) {
    let (earlier, mut position) = (all.len(), 0);
    all.extend(more);
    if earlier > 0 && all.len() > earlier {
        let firsts = first_positions(all.iter().map(|found| &found.value));
        all.retain(|_| {
            position += 1;
            position <= earlier || firsts[position - 1] as usize >= earlier
        });
    }
}
