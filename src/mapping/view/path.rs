//! Compiles a reference path against the schema of the checked file.

use crate::express::Symbol;
use crate::express::ast::Name;
use crate::mapping::ast::{AttributeName, Index, Literal, Path, StepKind};
use crate::model::{Base, Dictionary, Layout};
use crate::schema::{AttributeId, AttributeKind, EntityId, Item, Schema, Type};
use crate::source::Span;
use crate::stack::with_stack;

#[derive(Debug)]
pub(super) struct Step {
    pub operation: Operation,
    pub span: Span,
}

/// Two steps that do the same are equal, wherever they are written.
impl PartialEq for Step {
    fn eq(&self, other: &Self) -> bool {
        with_stack(|| self.operation == other.operation)
    }
}

#[derive(Debug, PartialEq)]
pub(super) enum Operation {
    Is(EntityId),
    IsOfType(Type),
    Attribute(Access),
    Users(Access),
    Equals(Constant),
    Index(Index),
    Constraint {
        path: Vec<Step>,
        is_negated: bool,
    },
    Any(Vec<Vec<Step>>),
    All(Vec<Vec<Step>>),
    Repeat(Vec<Step>),
    /// The entity is one of the ARM. It is `None` if the ARM lacks it, and then the step keeps nothing.
    MappingOf(Option<EntityId>),
    Value(Constant),
    Join(Vec<Vec<Step>>),
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Access {
    pub entity: EntityId,
    /// This is the first declaration of the attribute.
    pub attribute: AttributeId,
    pub index: Option<Index>,
    /// This is the slot of the attribute in a plain instance of the entity, and in most of its subtypes.
    usual_slot: usize,
}

impl Access {
    fn new(mim: &Dictionary, entity: EntityId, attribute: AttributeId, index: Option<Index>) -> Self {
        Self { entity, attribute, index, usual_slot: mim.layout(&[entity]).slot_of(attribute).unwrap_or(0) }
    }

    #[inline]
    pub fn slot_in(&self, layout: &Layout) -> Option<usize> {
        match layout.slots.get(self.usual_slot) {
            Some(slot) if slot.original == self.attribute => Some(self.usual_slot),
            _ => layout.slot_of(self.attribute),
        }
    }

    #[inline]
    pub fn is_of_any_member(&self) -> bool {
        !matches!(self.index, Some(Index::At(_)))
    }
}

/// A literal whose enumeration item is interned.
#[derive(Debug, PartialEq)]
pub(super) enum Constant {
    Text(Box<str>),
    Integer(i64),
    Real(f64),
    Item(Symbol),
}

impl From<&Literal> for Constant {
    fn from(literal: &Literal) -> Self {
        match literal {
            Literal::Text(text) => Self::Text((**text).into()),
            Literal::Integer(number) => Self::Integer(*number),
            Literal::Real(number) => Self::Real(*number),
            Literal::Item(item) => Self::Item(Symbol::new(item)),
        }
    }
}

/// Returns the entity or type that a schema has under this name.
pub(super) fn item(schema: &Schema, name: Name) -> Option<Item> {
    let found = schema.data_names.get(&name.symbol).copied();
    found.or_else(|| schema.lookup(schema[schema.root].scope, name.symbol))
}

/// Returns whether a path asks for the objects of an instance, and so may lead to the test of a root.
pub(super) fn tests_roots(path: &[Step]) -> bool {
    let inner = |path: &Vec<Step>| with_stack(|| tests_roots(path));
    path.iter().any(|step| match &step.operation {
        Operation::Constraint { path, .. } | Operation::Repeat(path) => inner(path),
        Operation::Any(paths) | Operation::All(paths) | Operation::Join(paths) => paths.iter().any(inner),
        other => matches!(other, Operation::MappingOf(_)),
    })
}

pub(super) struct Compiler<'a> {
    pub mim: &'a Dictionary,
    pub arm: &'a Schema,
}

impl Compiler<'_> {
    /// Returns `None` if the path cannot do without a name that the file's schema lacks.
    pub fn path(&self, path: &Path) -> Option<Vec<Step>> {
        let (mut steps, mut place) = (Vec::new(), None);
        for step in &path.steps {
            let mut add = |operation| steps.push(Step { operation, span: step.span });
            let before = place.take();
            match &step.kind {
                StepKind::Target(name)
                | StepKind::Supertype(name)
                | StepKind::Extension(name)
                | StepKind::Base(name) => place = Some(name.symbol),
                StepKind::Name(name) if before == Some(name.symbol) => place = before,
                StepKind::Name(name) | StepKind::Subtype(name) | StepKind::Member(name) => {
                    place = Some(name.symbol);
                    match item(&self.mim.schema, *name)?.ty()? {
                        Type::Entity(entity) => add(Operation::Is(entity)),
                        // The ARM's select decides what a select admits.
                        ty if matches!((&step.kind, self.mim.base(ty)), (StepKind::Name(_), Base::Select(_))) => {}
                        ty => add(Operation::IsOfType(ty)),
                    }
                }
                StepKind::Attribute(name) => add(Operation::Attribute(self.access(name)?)),
                StepKind::Users(name) => {
                    let access = self.access(name)?;
                    match self.mim.schema[access.attribute].kind {
                        AttributeKind::Explicit { .. } => add(Operation::Users(access)),
                        AttributeKind::Inverse(Some((entity, attribute))) => {
                            add(Operation::Attribute(Access::new(self.mim, entity, attribute, None)));
                            add(Operation::Is(access.entity));
                        }
                        _ => return None,
                    }
                    place = Some(name.entity.symbol);
                }
                StepKind::Equals(literal) => add(Operation::Equals(literal.into())),
                StepKind::Index(index) => add(Operation::Index(*index)),
                StepKind::Constraint { path, is_negated } => {
                    place = before;
                    match self.inner(path) {
                        Some(path) => add(Operation::Constraint { path, is_negated: *is_negated }),
                        None if *is_negated => {}
                        None => return None,
                    }
                }
                StepKind::Any(paths) => add(Operation::Any(self.some_of(paths)?)),
                StepKind::All(paths) => {
                    add(Operation::All(paths.iter().map(|path| self.inner(path)).collect::<Option<_>>()?))
                }
                StepKind::Repeat(path) => self.inner(path).into_iter().for_each(|path| add(Operation::Repeat(path))),
                StepKind::MappingOf(name) | StepKind::Borrow(name) => {
                    add(Operation::MappingOf(item(self.arm, *name).and_then(Item::entity)))
                }
                StepKind::Value(literal) => add(Operation::Value(literal.into())),
                StepKind::Join(paths) => add(Operation::Join(self.some_of(paths)?)),
                StepKind::Unknown => add(Operation::Unknown),
            }
        }
        Some(steps)
    }

    fn inner(&self, path: &Path) -> Option<Vec<Step>> {
        with_stack(|| self.path(path))
    }

    fn some_of(&self, paths: &[Path]) -> Option<Vec<Vec<Step>>> {
        let paths: Vec<_> = paths.iter().filter_map(|path| self.inner(path)).collect();
        (!paths.is_empty()).then_some(paths)
    }

    fn access(&self, name: &AttributeName) -> Option<Access> {
        let schema = &*self.mim.schema;
        let entity = item(schema, name.entity)?.entity()?;
        let attribute = schema[schema.attribute(entity, name.attribute.symbol)?].original;
        Some(Access::new(self.mim, entity, attribute, name.index))
    }
}
