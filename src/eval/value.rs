//! The values of EXPRESS. Those that come from the file borrow from it.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::express::Symbol;
use crate::express::ast::{AggregateKind, Logical};
use crate::model::{Instance, Layout};
use crate::part21::ListId;
use crate::schema::{AggregateId, AttributeId, EntityId, Type, TypeId};

#[derive(Clone, Debug, Default)]
pub enum Value<'a> {
    /// `?`
    #[default]
    Unset,
    Logical(Logical, Tag),
    Integer(i64, Tag),
    /// Always finite.
    Real(f64, Tag),
    Text(&'a str, Tag),
    BuiltText(Rc<str>, Tag),
    /// A `0` or `1` for each bit.
    Bits(Rc<str>, Tag),
    Item(Symbol, Tag),
    /// A member of TYPEOF or ROLESOF: a string that equals every spelling of the name.
    Name(Name),
    Instance(Instance),
    /// An instance that a constructor built.
    Built(Rc<Built<'a>>),
    /// An aggregate in the file, whose members are read when they are wanted.
    Stored(Stored),
    Aggregate(Rc<Members<'a>>, Form),
}

/// The defined type of a value, if it has one, and whether the value was chosen by that type in a select.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tag(u32);

impl Tag {
    pub const NONE: Self = Self(u32::MAX);
    const CHOICE: u32 = 1 << 31;

    pub fn of(id: TypeId) -> Self {
        Self(id.0)
    }

    #[inline]
    pub fn of_type(ty: Type) -> Self {
        match ty {
            Type::Defined(id) => Self::of(id),
            _ => Self::NONE,
        }
    }

    pub fn get(self) -> Option<TypeId> {
        (self != Self::NONE).then_some(TypeId(self.0 & !Self::CHOICE))
    }

    /// Two choices of a select are different things whatever they hold: `HEIGHT(2.5)` is not `WIDTH(2.5)`.
    #[inline]
    pub fn is_other_choice(self, other: Self) -> bool {
        self != other && self.0 & other.0 & Self::CHOICE != 0 && self != Self::NONE && other != Self::NONE
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    Entity(EntityId),
    Type(TypeId),
    Simple(Simple),
    Role(AttributeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Simple {
    Integer,
    Real,
    Number,
    Boolean,
    Logical,
    String,
    Binary,
    Array,
    List,
    Bag,
    Set,
}

impl Simple {
    pub const ALL: [(Self, &str); 11] = [
        (Self::Integer, "INTEGER"),
        (Self::Real, "REAL"),
        (Self::Number, "NUMBER"),
        (Self::Boolean, "BOOLEAN"),
        (Self::Logical, "LOGICAL"),
        (Self::String, "STRING"),
        (Self::Binary, "BINARY"),
        (Self::Array, "ARRAY"),
        (Self::List, "LIST"),
        (Self::Bag, "BAG"),
        (Self::Set, "SET"),
    ];
}

#[derive(Clone, Copy, Debug)]
pub struct Stored {
    pub holder: Instance,
    pub list: ListId,
    pub ty: AggregateId,
    pub tag: Tag,
}

/// What an aggregate is, apart from its members, which several values may share.
#[derive(Clone, Copy, Debug)]
pub struct Form {
    pub kind: AggregateKind,
    /// The index of the first member.
    pub first: i32,
    pub tag: Tag,
}

impl Form {
    pub fn of(kind: AggregateKind) -> Self {
        Self { kind, first: 1, tag: Tag::NONE }
    }
}

/// What a value holds, summed up so that limits and caches need not walk it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    /// Counts a shared part each time that it occurs, as comparing the value would.
    pub bytes: u64,
    pub depth: u32,
    pub has_built: bool,
    pub has_names: bool,
    pub has_holes: bool,
}

impl Summary {
    /// Members that are replaced or removed stay counted, so all of this errs on the safe side.
    #[inline]
    pub fn add(&mut self, member: &Value<'_>) {
        self.bytes += size_of::<Value<'_>>() as u64;
        match member {
            Value::Unset => self.has_holes = true,
            Value::Name(_) => self.has_names = true,
            Value::BuiltText(..) | Value::Bits(..) | Value::Built(_) | Value::Aggregate(..) => {
                let inner = member.summary();
                self.bytes = self.bytes.saturating_add(inner.bytes);
                self.depth = self.depth.max(inner.depth + 1);
                self.has_built |= inner.has_built;
            }
            _ => {}
        }
    }

    pub fn replace(&mut self, old_bytes: u64, new: &Value<'_>) {
        self.bytes = self.bytes.saturating_sub(old_bytes + size_of::<Value<'_>>() as u64);
        self.add(new);
    }
}

#[derive(Debug, Default)]
pub struct Members<'a> {
    values: SmallVec<[Value<'a>; 3]>,
    summary: Summary,
    /// Positions by the hash of the member, built once the aggregate has been searched a few times.
    pub index: OnceCell<Box<FxHashMap<u64, SmallVec<[u32; 2]>>>>,
    pub searches: Cell<u8>,
    /// It has been changed other than at its end, which drops the index.
    pub is_changed: bool,
}

impl Clone for Members<'_> {
    fn clone(&self) -> Self {
        let mut values = SmallVec::with_capacity(self.values.len() + 1);
        values.extend(self.values.iter().cloned());
        Self { values, summary: self.summary, ..Self::default() }
    }
}

impl<'a> Members<'a> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { values: SmallVec::with_capacity(capacity), ..Self::default() }
    }

    #[inline]
    pub fn values(&self) -> &[Value<'a>] {
        &self.values
    }

    pub fn summary(&self) -> Summary {
        self.summary
    }

    /// The caller keeps the index up to date, if there is one.
    #[inline]
    pub fn push(&mut self, member: Value<'a>) {
        self.summary.add(&member);
        self.values.push(member);
    }

    pub fn insert(&mut self, position: usize, member: Value<'a>) {
        self.forget_index();
        self.summary.add(&member);
        self.values.insert(position, member);
    }

    pub fn remove(&mut self, position: usize) {
        self.forget_index();
        let bytes = self.values.remove(position).summary().bytes + size_of::<Value<'_>>() as u64;
        self.summary.bytes = self.summary.bytes.saturating_sub(bytes);
    }

    /// Replaces a member by what `change` makes of it. The member is not shared meanwhile, so it changes in place.
    pub fn update<E>(
        &mut self,
        position: usize,
        change: impl FnOnce(Value<'a>) -> Result<Value<'a>, E>,
    ) -> Result<(), E> {
        self.forget_index();
        update(&mut self.values[position], &mut self.summary, change)
    }

    fn forget_index(&mut self) {
        self.index.take();
        self.searches.set(0);
        self.is_changed = true;
    }

    pub fn into_value(self, kind: AggregateKind) -> Value<'a> {
        Value::Aggregate(Rc::new(self), Form::of(kind))
    }
}

impl<'a> FromIterator<Value<'a>> for Members<'a> {
    fn from_iter<I: IntoIterator<Item = Value<'a>>>(values: I) -> Self {
        let values = values.into_iter();
        let mut members = Self::with_capacity(values.size_hint().0);
        values.for_each(|member| members.push(member));
        members
    }
}

#[derive(Clone, Debug)]
pub struct Built<'a> {
    pub layout: &'a Layout,
    /// One for each stored slot.
    values: SmallVec<[Value<'a>; 3]>,
    summary: Summary,
}

impl<'a> Built<'a> {
    pub fn blank(layout: &'a Layout) -> Self {
        let summary = Summary { has_built: true, ..Summary::default() };
        Self { layout, values: smallvec::smallvec![Value::Unset; layout.stored], summary }
    }

    pub fn values(&self) -> &[Value<'a>] {
        &self.values
    }

    pub fn set(&mut self, slot: usize, value: Value<'a>) {
        self.summary.add(&value);
        self.values[slot] = value;
    }

    pub fn update<E>(&mut self, slot: usize, change: impl FnOnce(Value<'a>) -> Result<Value<'a>, E>) -> Result<(), E> {
        update(&mut self.values[slot], &mut self.summary, change)
    }
}

fn update<'a, E>(
    value: &mut Value<'a>,
    summary: &mut Summary,
    change: impl FnOnce(Value<'a>) -> Result<Value<'a>, E>,
) -> Result<(), E> {
    let old_bytes = value.summary().bytes;
    *value = change(std::mem::take(value))?;
    summary.replace(old_bytes, value);
    Ok(())
}

impl<'a> Value<'a> {
    #[inline]
    pub fn logical(value: Logical) -> Self {
        Self::Logical(value, Tag::NONE)
    }

    #[inline]
    pub fn integer(value: i64) -> Self {
        Self::Integer(value, Tag::NONE)
    }

    pub fn text(value: impl Into<Rc<str>>) -> Self {
        Self::BuiltText(value.into(), Tag::NONE)
    }

    #[inline]
    pub fn is_unset(&self) -> bool {
        matches!(self, Self::Unset)
    }

    #[inline]
    pub fn is_aggregate(&self) -> bool {
        matches!(self, Self::Stored(_) | Self::Aggregate(..))
    }

    /// Anything but a logical value counts as UNKNOWN.
    #[inline]
    pub fn truth(&self) -> Logical {
        match self {
            Self::Logical(value, _) => *value,
            _ => Logical::Unknown,
        }
    }

    #[inline]
    pub fn as_number(&self) -> Option<f64> {
        match self {
            Self::Integer(value, _) => Some(*value as f64),
            Self::Real(value, _) => Some(*value),
            _ => None,
        }
    }

    /// A real counts if it is whole.
    #[inline]
    pub fn as_integer(&self) -> Option<i64> {
        match self {
            Self::Integer(value, _) => Some(*value),
            Self::Real(value, _) if *value == (*value as i64) as f64 => Some(*value as i64),
            _ => None,
        }
    }

    #[inline]
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text, _) => Some(text),
            Self::BuiltText(text, _) => Some(text),
            _ => None,
        }
    }

    #[inline]
    pub fn as_instance(&self) -> Option<Instance> {
        match self {
            Self::Instance(instance) => Some(*instance),
            _ => None,
        }
    }

    /// Whether nothing at all tells the two apart. It may fail to see that.
    pub fn is_copy_of(&self, other: &Self) -> bool {
        self.tag() == other.tag()
            && match (self, other) {
                (Self::Unset, Self::Unset) => true,
                (Self::Logical(own, _), Self::Logical(other, _)) => own == other,
                (Self::Integer(own, _), Self::Integer(other, _)) => own == other,
                (Self::Instance(own), Self::Instance(other)) => own == other,
                (Self::Aggregate(own, form), Self::Aggregate(other, other_form)) => {
                    Rc::ptr_eq(own, other) && (form.kind, form.first) == (other_form.kind, other_form.first)
                }
                _ => false,
            }
    }

    pub fn tag(&self) -> Tag {
        match self {
            Self::Logical(_, tag) | Self::Integer(_, tag) | Self::Real(_, tag) | Self::Text(_, tag) => *tag,
            Self::BuiltText(_, tag) | Self::Bits(_, tag) | Self::Item(_, tag) => *tag,
            Self::Stored(Stored { tag, .. }) | Self::Aggregate(_, Form { tag, .. }) => *tag,
            Self::Unset | Self::Name(_) | Self::Instance(_) | Self::Built(_) => Tag::NONE,
        }
    }

    #[inline]
    fn retagged(mut self, change: impl FnOnce(Tag) -> Tag) -> Self {
        if let Self::Logical(_, tag)
        | Self::Integer(_, tag)
        | Self::Real(_, tag)
        | Self::Text(_, tag)
        | Self::BuiltText(_, tag)
        | Self::Bits(_, tag)
        | Self::Item(_, tag)
        | Self::Stored(Stored { tag, .. })
        | Self::Aggregate(_, Form { tag, .. }) = &mut self
        {
            *tag = change(*tag);
        }
        self
    }

    /// Gives the value a defined type, unless it has one.
    #[inline]
    pub fn or_tagged(self, id: TypeId) -> Self {
        self.retagged(|tag| if tag == Tag::NONE { Tag::of(id) } else { tag })
    }

    /// Marks a value that stands under the name of its type in a select.
    pub fn chosen(self) -> Self {
        self.retagged(|tag| Tag(tag.0 | Tag::CHOICE))
    }

    #[inline]
    pub fn summary(&self) -> Summary {
        match self {
            Self::BuiltText(text, _) | Self::Bits(text, _) => {
                Summary { bytes: text.len() as u64, ..Summary::default() }
            }
            Self::Built(built) => built.summary,
            Self::Aggregate(members, _) => members.summary,
            _ => Summary::default(),
        }
    }
}

#[inline]
pub fn logical(value: bool) -> Logical {
    if value { Logical::True } else { Logical::False }
}

#[inline]
pub fn not(value: Logical) -> Logical {
    match value {
        Logical::False => Logical::True,
        Logical::Unknown => Logical::Unknown,
        Logical::True => Logical::False,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_value_is_three_words() {
        assert_eq!(size_of::<super::Value<'_>>(), 24);
    }
}
