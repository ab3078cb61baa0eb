//! The values of EXPRESS. Those that come from the file borrow from it.

use std::rc::Rc;

pub use super::compound::{Built, Members, Summary};
use crate::express::Symbol;
use crate::express::ast::{AggregateKind, Logical};
use crate::model::Instance;
use crate::records::ListId;
use crate::schema::{AggregateId, AttributeId, EntityId, Type, TypeId};

/// [`Value::is_copy_of`] is charged no steps, so it compares the members only of aggregates up to this long.
const MOST_COMPARED: usize = 256;

#[derive(Clone, Debug, Default)]
pub enum Value<'a> {
    /// `?`
    #[default]
    Unset,
    Logical(Logical, Tag),
    Integer(i64, Tag),
    /// The number is always finite.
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

    pub fn bits(self) -> u32 {
        self.0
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

impl<'a> Value<'a> {
    #[inline]
    pub fn logical(value: Logical) -> Self {
        Self::Logical(value, Tag::NONE)
    }

    #[inline]
    pub fn boolean(value: bool) -> Self {
        Self::logical(logical(value))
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

    /// Returns whether the two are indistinguishable. It may return false for two that are.
    pub fn is_copy_of(&self, other: &Self) -> bool {
        self.tag() == other.tag()
            && match (self, other) {
                (Self::Unset, Self::Unset) => true,
                (Self::Logical(own, _), Self::Logical(other, _)) => own == other,
                (Self::Integer(own, _), Self::Integer(other, _)) => own == other,
                (Self::Instance(own), Self::Instance(other)) => own == other,
                (Self::Aggregate(own, form), Self::Aggregate(other, other_form)) => {
                    let is_short_copy = || {
                        let (own, other) = (own.values(), other.values());
                        own.len() == other.len()
                            && own.len() <= MOST_COMPARED
                            && own.iter().zip(other).all(|(own, other)| !own.is_aggregate() && own.is_copy_of(other))
                    };
                    (form.kind, form.first) == (other_form.kind, other_form.first)
                        && (Rc::ptr_eq(own, other) || is_short_copy())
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

    /// Wraps an aggregate in another, so that `+` and `-` take it as one member.
    #[inline]
    pub fn into_operand_as_member(self) -> Self {
        if self.is_aggregate() { Members::from_iter([self]).into_value(AggregateKind::Any) } else { self }
    }

    /// Converts an integer to the real of the same value. Anything else stays as it is.
    #[inline]
    pub fn into_real(self) -> Self {
        match self {
            Self::Integer(value, tag) => Self::Real(value as f64, tag),
            other => other,
        }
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
            Self::Built(built) => built.summary(),
            Self::Aggregate(members, _) => members.summary(),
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
