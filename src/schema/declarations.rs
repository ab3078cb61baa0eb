//! The resolved declarations of a schema, and the ids that index them.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Origin, Schema};
use crate::express::Symbol;
use crate::express::ast::{self, AggregateKind, Name};
use crate::source::Span;

macro_rules! ids {
    ($($id:ident $table:ident $target:ty,)*) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $id(pub u32);

        impl $id {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::ops::Index<$id> for Schema {
            type Output = $target;

            #[inline]
            fn index(&self, id: $id) -> &$target {
                &self.$table[id.index()]
            }
        }
    )*};
}

ids! {
    ModuleId modules Module,
    ScopeId scopes Scope,
    EntityId entities Entity,
    AttributeId attributes Attribute,
    TypeId types DefinedType,
    AggregateId aggregates AggregateType,
    WidthId widths Width,
    ConstantId constants Constant,
    AlgorithmId algorithms Algorithm,
    ConstraintId constraints SubtypeConstraint,
    ExpressionId expressions Expression,
}

/// One SCHEMA declaration.
#[derive(Clone, Debug)]
pub struct Module {
    pub origin: Origin,
    pub scope: ScopeId,
    /// It is a `--rules` file or a pack, so it sees the governing schema's names and the intrinsics.
    pub is_overlay: bool,
    /// A syntax error or a failed interface, here or in a schema that it interfaces whole, may have hidden any name.
    pub is_open: bool,
    /// It exports its declarations and what it USEs.
    pub(super) exports: Vec<(Symbol, Item)>,
    /// The items that it knows by another name than the declared one.
    pub(super) aliases: Vec<(Symbol, Item)>,
    /// The enumerations that it declares, by each item that they list.
    pub(super) enumerations: FxHashMap<Symbol, SmallVec<[TypeId; 2]>>,
    /// The entities and types that it has implicitly, once a qualified string has asked for one.
    pub(super) implicit: OnceLock<FxHashMap<Symbol, Item>>,
}

/// The names declared in, or interfaced into, a module or an algorithm.
#[derive(Debug)]
pub struct Scope {
    pub module: ModuleId,
    pub parent: Option<ScopeId>,
    pub names: FxHashMap<Symbol, Item>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Entity(EntityId),
    Type(TypeId),
    Constant(ConstantId),
    Algorithm(AlgorithmId),
    Constraint(ConstraintId),
}

#[derive(Clone, Debug)]
pub struct Entity {
    pub name: Name,
    /// The scope that it is declared in.
    pub scope: ScopeId,
    pub span: Span,
    /// This lists every supertype once, in the order of attributes in an exchange file, and then the entity itself.
    pub lineage: Vec<EntityId>,
    /// Its own declarations and redeclarations, in order.
    pub attributes: Vec<AttributeId>,
    pub unique_rules: Vec<UniqueRule>,
    pub where_rules: Vec<WhereRule>,
    /// A syntax error or an unresolved supertype, here or in a supertype, may have hidden some of its attributes.
    pub is_broken: bool,
    pub syntax: Arc<ast::Entity>,
}

#[derive(Clone, Copy, Debug)]
pub struct Attribute {
    /// If the attribute is RENAMED, this is the new name.
    pub name: Name,
    pub entity: EntityId,
    pub span: Span,
    /// The first declaration, through any chain of redeclarations; its own id if it redeclares nothing.
    pub original: AttributeId,
    pub ty: Type,
    pub kind: AttributeKind,
}

#[derive(Clone, Copy, Debug)]
pub enum AttributeKind {
    Explicit {
        is_optional: bool,
    },
    Derived(ExpressionId),
    /// This holds the referring entity and its original attribute, or `None` if those did not resolve.
    Inverse(Option<(EntityId, AttributeId)>),
}

#[derive(Clone, Debug)]
pub struct UniqueRule {
    pub label: Option<Name>,
    pub span: Span,
    /// These are original attributes. The list is `None` if one of them did not resolve.
    pub attributes: Option<Vec<AttributeId>>,
}

#[derive(Clone, Copy, Debug)]
pub struct WhereRule {
    pub label: Option<Name>,
    pub span: Span,
    pub expression: ExpressionId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Integer,
    Real,
    Number,
    Boolean,
    Logical,
    String(Option<WidthId>),
    Binary(Option<WidthId>),
    Entity(EntityId),
    Defined(TypeId),
    Aggregate(AggregateId),
    Generic,
    GenericEntity,
    /// The type could not be resolved because of a fault in the schema.
    Unresolved,
}

#[derive(Debug)]
pub struct DefinedType {
    pub name: Name,
    pub scope: ScopeId,
    pub span: Span,
    pub underlying: Underlying,
    pub where_rules: Vec<WhereRule>,
    /// The type that it is BASED_ON.
    pub base: Option<TypeId>,
    pub syntax: Arc<ast::DefinedType>,
}

#[derive(Debug)]
pub enum Underlying {
    /// A chain of these always ends: a cycle is cut with [`Type::Unresolved`].
    Type(Type),
    /// All the items that it admits under the governing schema, those of its base first.
    Enumeration(Vec<Symbol>),
    /// All the members that it admits under the governing schema, its base's and its extensions' included.
    /// A member that is itself a select is not expanded, and selects may contain each other.
    Select(Vec<Type>),
}

#[derive(Clone, Copy, Debug)]
pub struct AggregateType {
    pub kind: AggregateKind,
    pub low: Bound,
    pub high: Bound,
    pub is_optional: bool,
    pub is_unique: bool,
    pub member: Type,
}

#[derive(Clone, Copy, Debug)]
pub struct Width {
    pub size: Bound,
    pub is_fixed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    /// The bound is a literal, or the lower bound 0 of an aggregate declared without bounds.
    Fixed(i64),
    /// `?`
    Open,
    Computed(ExpressionId),
}

#[derive(Clone, Copy, Debug)]
pub struct Constant {
    pub name: Name,
    pub scope: ScopeId,
    pub span: Span,
    pub ty: Type,
    pub value: ExpressionId,
}

#[derive(Clone, Debug)]
pub struct Algorithm {
    pub syntax: Arc<ast::Algorithm>,
    /// Its body looks names up in this scope, which is its own if it declares anything and otherwise the enclosing one.
    pub scope: ScopeId,
    /// The algorithm that it is declared in, whose variables it sees.
    pub parent: Option<AlgorithmId>,
}

/// A SUBTYPE_CONSTRAINT, or the ABSTRACT and SUPERTYPE OF clauses of an entity.
#[derive(Debug)]
pub struct SubtypeConstraint {
    /// The constraint's name, or else the entity's.
    pub name: Name,
    pub scope: ScopeId,
    pub span: Span,
    pub entity: EntityId,
    pub is_abstract: bool,
    pub total_over: Vec<EntityId>,
    pub expression: Option<SupertypeExpression>,
    /// A syntax error or an unresolved name has left the constraint incomplete.
    pub is_broken: bool,
}

pub type SupertypeExpression = ast::SupertypeExpression<EntityId>;

/// An expression outside any algorithm: a domain rule, a derived attribute, a bound, a constant's value.
#[derive(Clone, Debug)]
pub struct Expression {
    pub syntax: Arc<ast::Expression>,
    pub scope: ScopeId,
    pub owner: Owner,
}

/// The owner of an expression is what SELF means in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Entity(EntityId),
    Type(TypeId),
    None,
}
