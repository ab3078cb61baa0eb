//! The facts of each kind of finding. They are plain data, because findings outlive the machine and are kept across
//! edits. Ids belong to the schema of the rulebook, and `wording` puts it all into words.

use smallvec::SmallVec;

use crate::diagnostic::{Code, Fix, Subkind};
use crate::eval::{Failure, Note, Reason, Shown, Title};
use crate::schema::{AttributeId, EntityId, Type, TypeId};

#[derive(Debug)]
pub enum Kind {
    /// A value does not fit the declaration of its attribute.
    Value {
        holder: Title,
        place: Place,
        fault: ValueFault,
    },
    /// An instance whose values cannot be matched to attributes refers to a name that is not defined.
    Dangling {
        name: u64,
        entities: String,
        target: u64,
    },
    UnknownEntity {
        name: u64,
        entity: String,
        is_type: bool,
        seems_short_name: bool,
        near: Option<&'static str>,
    },
    UserDefinedEntity(Title),
    /// Only a draft of the schema has this entity, so the instance is checked as its supertype.
    DraftEntity {
        name: u64,
        entity: Box<str>,
        supertype: EntityId,
    },
    /// An instance, or one part of a complex instance, has `found` values for its attributes.
    AttributeCount {
        subject: Title,
        entity: Box<str>,
        is_part: bool,
        found: usize,
        wanted: usize,
        attributes: Vec<AttributeId>,
    },
    /// A complex instance is written wrongly.
    Form(Title, FormFault),
    /// A rule is broken. The `remark` is the message that the rule's author gave it.
    Violation {
        code: Code,
        subject: Option<Title>,
        remark: Option<String>,
        breach: Breach,
    },
    /// A rules file has made a finding in its own words.
    Worded {
        code: Code,
        subject: Option<Title>,
        text: String,
        help: Option<String>,
    },
    /// The subject names a file. This is a finding only if that turns out not to exist.
    MissingFile {
        code: Code,
        subject: Option<Title>,
        name: String,
        help: Option<String>,
    },
    /// The result of a rule is tainted, so it may be broken or not.
    Undecided {
        code: Code,
        subject: Option<Title>,
    },
    NotEvaluated {
        subject: Option<Title>,
        obstacle: Obstacle,
    },
}

/// Where a value lies in its instance.
#[derive(Debug)]
pub struct Place {
    pub attribute: AttributeId,
    /// The positions in nested aggregates count from 0.
    pub positions: SmallVec<[u32; 4]>,
}

#[derive(Debug)]
pub enum ValueFault {
    Missing(Type),
    /// The attribute is derived, so `*` is due.
    NotDerived(Found),
    WrongType {
        found: Found,
        expected: Type,
        mismatch: Mismatch,
    },
    Size {
        count: usize,
        bounds: Bounds,
    },
    /// A string has the wrong number of characters, or a binary of bits.
    Width {
        count: usize,
        width: i64,
        is_fixed: bool,
        is_binary: bool,
    },
    /// A member equals the one at the position `earlier`. The aggregate has `repeats` such members.
    Repeated {
        found: Found,
        earlier: usize,
        repeats: usize,
    },
    Dangling(u64),
}

/// A value as the file writes it. Long texts are clipped.
#[derive(Debug)]
pub enum Found {
    Unset,
    Derived,
    Integer(i64),
    Real(f64),
    String(String),
    Binary,
    Item(String),
    Constant(String),
    Instance(Title),
    /// The file defines no instance of this name.
    Reference(u64),
    List,
    Typed(String),
}

/// How a value misses its type.
#[derive(Debug)]
pub enum Mismatch {
    IntegerForReal(i64),
    WholeRealForInteger(f64),
    /// `*` stands for an attribute that is not derived.
    Derived,
    UnknownConstant,
    /// The enumeration lacks the item, but has this one of a similar name.
    MisspeltItem(&'static str),
    /// The schema lacks the type, but the select has this one of a similar name.
    MisspeltType(&'static str),
    /// The value stands inside the name of a select.
    SelectAsType,
    /// The select lists the type that `own` is built on, but not `own` itself.
    UnlistedType {
        own: TypeId,
        listed: TypeId,
    },
    TypedOutsideSelect,
    BareInSelect,
    WrongEntity,
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub least: i64,
    pub most: Option<i64>,
}

#[derive(Clone, Debug)]
pub enum FormFault {
    RepeatedPart(EntityId),
    MissingParts(Vec<EntityId>),
    /// No chain of shared supertypes joins these two entities.
    Unconnected(EntityId, EntityId),
    /// The parts should stand in this order.
    PartOrder(Vec<Box<str>>),
    /// The parts amount to this one entity.
    NeedlesslyComplex(EntityId),
}

/// How a rule is broken.
#[derive(Debug)]
pub enum Breach {
    EntityRule {
        reason: Box<Reason>,
        notes: Vec<Note>,
    },
    TypeRule {
        place: Place,
        reason: Box<Reason>,
        notes: Vec<Note>,
    },
    /// A similar reason holds for `others` more offenders.
    GlobalRule {
        reason: Box<Reason>,
        notes: Vec<Note>,
        others: usize,
    },
    /// These instances break a global rule too, but with a taint.
    Suspects {
        first: Title,
        others: usize,
    },
    /// An intrinsic check words its own findings, so that adding one touches one file.
    Intrinsic {
        reason: String,
        notes: Vec<String>,
        help: &'static str,
    },
    /// `count` instances of `entity` refer to the subject through `attribute`.
    Inverse {
        entity: EntityId,
        attribute: AttributeId,
        count: i64,
        bounds: Bounds,
    },
    /// The subject has the same values as `first`. Those that are stored lie in `slots`.
    Unique {
        values: Vec<(AttributeId, Shown)>,
        first: Title,
        slots: Vec<usize>,
    },
    Constraint(ConstraintFault),
}

#[derive(Clone, Debug)]
pub enum ConstraintFault {
    Abstract { entity: EntityId, subtypes: Vec<EntityId> },
    TotalOver { entity: EntityId, subtypes: Vec<EntityId> },
    And { present: Vec<EntityId>, needed: Vec<EntityId> },
    OneOf(Vec<EntityId>),
}

/// What kept a check from reaching its end.
#[derive(Debug)]
pub enum Obstacle {
    Failure(Failure),
    /// After this failure the rule was tried on no later instance.
    GivenUp(Failure),
    /// This failure ended the search for further offenders.
    Interrupted(Failure),
    UnresolvedType(Place),
    UnresolvedUnique,
    UnresolvedInverse,
    BrokenConstraint,
    BrokenEntity,
}

/// What tainted the result of a rule.
#[derive(Debug)]
pub enum TaintCause {
    /// The file stops early.
    LostPart,
    Instance(Title, Unread),
}

/// Why all or part of an instance was not read.
#[derive(Clone, Copy, Debug)]
pub enum Unread {
    Value,
    /// It refers to this name in another file.
    External(u64),
    UnknownEntity,
    UserDefinedEntity,
    DuplicateName,
    BrokenEntity,
    AttributeCount,
    Syntax,
}

impl Kind {
    pub fn code(&self) -> Code {
        match self {
            Self::Value { fault, .. } => match fault {
                ValueFault::Missing(_) => Code::MissingValue,
                ValueFault::NotDerived(_) | ValueFault::WrongType { .. } | ValueFault::Width { .. } => {
                    Code::AttributeType
                }
                ValueFault::Size { .. } => Code::AggregateSize,
                ValueFault::Repeated { .. } => Code::AggregateDuplicate,
                ValueFault::Dangling(_) => Code::DanglingReference,
            },
            Self::Dangling { .. } => Code::DanglingReference,
            Self::UnknownEntity { .. } | Self::UserDefinedEntity(_) | Self::DraftEntity { .. } => Code::UnknownEntity,
            Self::AttributeCount { .. } => Code::AttributeCount,
            Self::Form(..) => Code::Subtype,
            Self::Violation { code, .. }
            | Self::Undecided { code, .. }
            | Self::Worded { code, .. }
            | Self::MissingFile { code, .. } => *code,
            Self::NotEvaluated { .. } => Code::NotEvaluated,
        }
    }

    pub fn subkind(&self) -> Option<Subkind> {
        Some(match self {
            Self::Value { fault: ValueFault::NotDerived(_), .. } => Subkind::ValueForDerived,
            Self::Value { fault: ValueFault::WrongType { mismatch, .. }, .. } => match mismatch {
                Mismatch::IntegerForReal(_) => Subkind::IntegerForReal,
                Mismatch::Derived => Subkind::DerivedForValue,
                Mismatch::BareInSelect => Subkind::BareValueInSelect,
                Mismatch::TypedOutsideSelect => Subkind::TypedValueOutsideSelect,
                Mismatch::WrongEntity => Subkind::WrongEntity,
                _ => return None,
            },
            Self::Form(_, FormFault::PartOrder(_)) => Subkind::PartOrder,
            _ => return None,
        })
    }

    pub fn fix(&self) -> Option<Fix> {
        /// A larger real may have lost digits when it was read.
        const LARGEST_EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        match self {
            Self::UnknownEntity { near, .. } => near.map(Fix::Rename),
            Self::Value { fault: ValueFault::NotDerived(_), .. } => Some(Fix::WriteDerived),
            Self::Value { fault: ValueFault::WrongType { mismatch, .. }, .. } => match *mismatch {
                Mismatch::IntegerForReal(_) => Some(Fix::AddPoint),
                Mismatch::WholeRealForInteger(value) if value.abs() < LARGEST_EXACT => {
                    Some(Fix::WriteInteger(value as i64))
                }
                Mismatch::MisspeltItem(near) | Mismatch::MisspeltType(near) => Some(Fix::Rename(near)),
                _ => None,
            },
            Self::NotEvaluated { obstacle: Obstacle::Failure(Failure::Table(error)), .. } => {
                error.download.map(Fix::Fetch)
            }
            _ => None,
        }
    }

    /// Gives the place of the value, if the finding is about the value of one attribute.
    pub fn place(&self) -> Option<&Place> {
        match self {
            Self::Value { place, .. }
            | Self::Violation { breach: Breach::TypeRule { place, .. }, .. }
            | Self::NotEvaluated { obstacle: Obstacle::UnresolvedType(place), .. } => Some(place),
            _ => None,
        }
    }
}
