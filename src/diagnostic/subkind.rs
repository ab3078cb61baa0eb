//! Facts about a finding that are finer than its code.

use serde::{Deserialize, Serialize};

/// Tells apart the faults that share a code. A fault that is not listed here has no subkind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Subkind {
    IntegerForReal,
    /// A value or `$` stands where `*` is due.
    ValueForDerived,
    /// `*` stands for an attribute that is not derived.
    DerivedForValue,
    /// A value in a select lacks the name of its type.
    BareValueInSelect,
    TypedValueOutsideSelect,
    /// A reference is due, but the instance that it names is of the wrong entity.
    WrongEntity,
    /// The parts of a complex instance are not in alphabetical order.
    PartOrder,
}

/// The attribute whose value a finding is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Attribute {
    /// The first declaration, such as `named_unit.dimensions`.
    pub declared: AttributeName,
    /// The redeclaration that the value was checked against, such as `si_unit.dimensions`.
    pub redeclared: Option<AttributeName>,
}

impl Attribute {
    /// Returns each name that it goes by, as `entity.attribute`.
    pub fn names(&self) -> impl Iterator<Item = String> {
        [&self.declared].into_iter().chain(&self.redeclared).map(|own| format!("{}.{}", own.entity, own.name))
    }
}

/// Both names are spelled as the schema declares them.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct AttributeName {
    pub entity: String,
    pub name: String,
}
