//! The nodes of a schema and of what it declares.

use std::sync::Arc;

use super::{Algorithm, AlgorithmKind, Expression, Name, Type, WhereRule};
use crate::source::Span;
use crate::stack::with_stack;

#[derive(Debug)]
pub struct Schema {
    pub name: Name,
    pub span: Span,
    pub interfaces: Vec<Interface>,
    /// The declarations are in the order of the text. A broken RULE stands in for text that could not be read.
    pub declarations: Vec<Declaration>,
    /// A syntax error may have hidden any name that it declares or interfaces.
    pub is_broken: bool,
}

/// `USE FROM` or `REFERENCE FROM`.
#[derive(Debug)]
pub struct Interface {
    pub is_use: bool,
    pub schema: Name,
    /// This is `None` if the whole schema is interfaced.
    pub items: Option<Vec<Import>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Import {
    pub name: Name,
    pub alias: Option<Name>,
}

#[derive(Clone, Debug)]
pub enum Declaration {
    Entity(Arc<Entity>),
    Type(Arc<DefinedType>),
    Constant(Arc<Constant>),
    Algorithm(Arc<Algorithm>),
    Constraint(Arc<SubtypeConstraint>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeclarationKind {
    Entity,
    Type,
    Constant,
    Function,
    Procedure,
    Rule,
    SubtypeConstraint,
}

impl Declaration {
    pub fn name(&self) -> Name {
        match self {
            Self::Entity(entity) => entity.name,
            Self::Type(ty) => ty.name,
            Self::Constant(constant) => constant.name,
            Self::Algorithm(algorithm) => algorithm.name,
            Self::Constraint(constraint) => constraint.name,
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Self::Entity(entity) => entity.span,
            Self::Type(ty) => ty.span,
            Self::Constant(constant) => constant.span,
            Self::Algorithm(algorithm) => algorithm.span,
            Self::Constraint(constraint) => constraint.span,
        }
    }

    pub fn kind(&self) -> DeclarationKind {
        match self {
            Self::Entity(_) => DeclarationKind::Entity,
            Self::Type(_) => DeclarationKind::Type,
            Self::Constant(_) => DeclarationKind::Constant,
            Self::Constraint(_) => DeclarationKind::SubtypeConstraint,
            Self::Algorithm(algorithm) => match algorithm.kind {
                AlgorithmKind::Function => DeclarationKind::Function,
                AlgorithmKind::Procedure => DeclarationKind::Procedure,
                AlgorithmKind::Rule => DeclarationKind::Rule,
            },
        }
    }
}

#[derive(Debug)]
pub struct Entity {
    pub name: Name,
    pub span: Span,
    /// Its ABSTRACT and SUPERTYPE OF clauses.
    pub constraint: Option<Arc<SubtypeConstraint>>,
    pub supertypes: Vec<Name>,
    pub attributes: Vec<Attribute>,
    pub unique_rules: Vec<UniqueRule>,
    pub where_rules: Vec<WhereRule>,
    /// A syntax error may have hidden some of its attributes.
    pub is_broken: bool,
}

#[derive(Debug)]
pub struct Attribute {
    pub declared: AttributeName,
    pub renamed: Option<Name>,
    pub span: Span,
    pub ty: Type,
    pub kind: AttributeKind,
}

/// `name` or `SELF\entity.name`; after the FOR of an inverse attribute, `name` or `entity.name`.
#[derive(Clone, Copy, Debug)]
pub struct AttributeName {
    pub entity: Option<Name>,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub enum AttributeKind {
    Explicit {
        is_optional: bool,
    },
    Derived(Arc<Expression>),
    /// The attribute is `None` after a syntax error.
    Inverse(Option<AttributeName>),
}

#[derive(Debug)]
pub struct UniqueRule {
    pub label: Option<Name>,
    pub span: Span,
    /// This is `None` after a syntax error.
    pub attributes: Option<Vec<AttributeName>>,
}

#[derive(Debug)]
pub struct DefinedType {
    pub name: Name,
    pub span: Span,
    pub underlying: Underlying,
    pub where_rules: Vec<WhereRule>,
}

#[derive(Debug)]
pub enum Underlying {
    Type(Type),
    Enumeration(Choices),
    Select(Choices),
}

/// The items of an enumeration or the members of a select.
#[derive(Debug)]
pub struct Choices {
    pub is_extensible: bool,
    pub is_generic_entity: bool,
    pub based_on: Option<Name>,
    pub names: Vec<Name>,
}

#[derive(Debug)]
pub struct Constant {
    pub name: Name,
    pub span: Span,
    pub ty: Type,
    pub value: Arc<Expression>,
}

#[derive(Debug)]
pub struct SubtypeConstraint {
    pub name: Name,
    pub span: Span,
    pub entity: Name,
    pub is_abstract: bool,
    pub total_over: Vec<Name>,
    pub expression: Option<SupertypeExpression>,
    pub is_broken: bool,
}

/// `E` stands for an entity: its name here, and its id once that is resolved.
#[derive(Debug)]
pub enum SupertypeExpression<E = Name> {
    Entity(E),
    OneOf(Vec<Self>),
    And(Vec<Self>),
    AndOr(Vec<Self>),
}

impl<E> Drop for SupertypeExpression<E> {
    fn drop(&mut self) {
        if let Self::OneOf(operands) | Self::And(operands) | Self::AndOr(operands) = self {
            with_stack(|| operands.clear());
        }
    }
}
