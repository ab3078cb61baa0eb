//! The light static typing that finds unknown attributes. Where a type is not plain to see, it is unknown.

use rustc_hash::FxHashSet;

use super::Linter;
use crate::express::ast::{self, Name, TypeKind};
use crate::schema::{AttributeId, Entity, EntityId, Item, Schema, ScopeId, Type, Underlying};

/// A type inside some levels of aggregates.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub levels: usize,
    pub base: Type,
}

impl Shape {
    pub const UNKNOWN: Self = Self::of(Type::Generic);

    pub const fn of(base: Type) -> Self {
        Self { levels: 0, base }
    }

    pub fn aggregate(self) -> Self {
        Self { levels: self.levels + 1, ..self }
    }

    /// The shape that all have, if they agree.
    pub fn common(mut shapes: impl Iterator<Item = Self>) -> Self {
        shapes.next().filter(|&first| shapes.all(|shape| shape == first)).unwrap_or(Self::UNKNOWN)
    }
}

/// What a value of some shape can be, through all defined types and selects.
#[derive(Default)]
pub struct Choices {
    pub entities: Vec<EntityId>,
    /// The members of the aggregates.
    pub members: Vec<Shape>,
    /// Simple types, and enumerations.
    pub simple: Vec<Type>,
    /// It can be more than these: it is generic, extensible or in doubt.
    pub is_open: bool,
}

impl Choices {
    pub fn of(schema: &Schema, shape: Shape) -> Self {
        let mut choices = Self::default();
        if let Some(levels) = shape.levels.checked_sub(1) {
            choices.members.push(Shape { levels, ..shape });
            return choices;
        }
        let mut seen = FxHashSet::default();
        let mut pending = vec![shape.base];
        while let Some(ty) = pending.pop() {
            match ty {
                Type::Entity(id) => choices.entities.push(id),
                Type::Aggregate(id) => choices.members.push(Shape::of(schema[id].member)),
                Type::Generic | Type::GenericEntity | Type::Unresolved => choices.is_open = true,
                Type::Defined(id) if !seen.insert(id) => {}
                Type::Defined(id) => match &schema[id].underlying {
                    Underlying::Type(ty) => pending.push(*ty),
                    Underlying::Enumeration(_) => choices.simple.push(ty),
                    Underlying::Select(members) => {
                        choices.is_open |= schema[id].choices().is_some_and(|own| own.is_extensible);
                        pending.extend(members);
                    }
                },
                _ => choices.simple.push(ty),
            }
        }
        choices
    }

    pub fn is_aggregate(&self) -> bool {
        !self.is_open && !self.members.is_empty() && self.entities.is_empty() && self.simple.is_empty()
    }
}

impl Linter<'_> {
    pub(super) fn declared_shape(&self, scope: ScopeId, mut ty: &ast::Type) -> Shape {
        let mut levels = 0;
        let base = loop {
            match &ty.kind {
                TypeKind::Aggregate(aggregate) => (ty, levels) = (&aggregate.member, levels + 1),
                TypeKind::Named(name) => {
                    break self.schema.lookup(scope, name.symbol).and_then(Item::ty).unwrap_or(Type::Unresolved);
                }
                TypeKind::Generic | TypeKind::GenericEntity | TypeKind::Error => break Type::Generic,
                TypeKind::Integer | TypeKind::Real(_) | TypeKind::Number => break Type::Number,
                TypeKind::Boolean | TypeKind::Logical => break Type::Logical,
                TypeKind::String(_) => break Type::String(None),
                TypeKind::Binary(_) => break Type::Binary(None),
            }
        };
        Shape { levels, base }
    }

    pub(super) fn member(&self, shape: Shape) -> Shape {
        let choices = Choices::of(self.schema, shape);
        if choices.is_open || !choices.simple.is_empty() {
            return Shape::UNKNOWN;
        }
        Shape::common(choices.members.into_iter())
    }

    /// The shape of `x.name`. An attribute of any choice of a select, or of any subtype, is accepted.
    pub(super) fn attribute(&mut self, shape: Shape, name: Name) -> Shape {
        let schema = self.schema;
        let choices = Choices::of(schema, shape);
        let candidates = self.candidates(&choices.entities, name);
        self.refer(name, |linter| {
            let only = linter.namesakes(name).next().filter(|_| linter.namesakes(name).nth(1).is_none());
            candidates.first().copied().or(only).map(|id| schema.attribute_definition(id))
        });
        if choices.is_open {
            return Shape::UNKNOWN;
        }
        if candidates.is_empty() && !self.is_pack() {
            self.unknown_attribute(shape, &choices, name);
        }
        Shape::common(candidates.iter().map(|&id| Shape::of(schema[id].ty)))
    }

    fn namesakes(&self, name: Name) -> impl Iterator<Item = AttributeId> {
        self.attributes_by_name.get(&name.symbol).into_iter().flatten().copied()
    }

    fn candidates(&self, entities: &[EntityId], name: Name) -> Vec<AttributeId> {
        let schema = self.schema;
        let mut found: Vec<_> = entities.iter().filter_map(|&entity| schema.attribute(entity, name.symbol)).collect();
        if found.len() == entities.len() {
            return found;
        }
        let entities: FxHashSet<_> = entities.iter().collect();
        let is_below = |entity: EntityId| schema[entity].lineage.iter().any(|above| entities.contains(above));
        found.extend(self.namesakes(name).filter(|&id| is_below(schema[id].entity)));
        if found.is_empty() && self.namesakes(name).next().is_some() {
            // A subtype can have it from another of its supertypes.
            let subtypes = (0..schema.entities.len() as u32).map(EntityId).filter(|&entity| is_below(entity));
            found.extend(subtypes.filter_map(|entity| schema.attribute(entity, name.symbol)));
        }
        found
    }

    fn unknown_attribute(&mut self, shape: Shape, choices: &Choices, name: Name) {
        let schema = self.schema;
        let may_hide_it = |entity: &Entity| {
            entity.is_broken
                && (entity.lineage.iter().any(|above| choices.entities.contains(above))
                    || entity.syntax.is_broken && entity.syntax.supertypes.is_empty() && entity.attributes.is_empty())
        };
        if !choices.entities.is_empty() && schema.entities.iter().any(|entity| may_hide_it(entity)) {
            return;
        }
        let spelled = self.spelled(name);
        let subject = match shape.base {
            _ if choices.is_aggregate() => {
                let message = format!("this is an aggregate, so it has no attribute `{spelled}`; pick a member first");
                return self.error(name.span, message);
            }
            Type::Entity(id) => format!("`{}` has no", schema.name_of(Item::Entity(id))),
            Type::Defined(id) => format!("no value of `{}` has an", schema.name_of(Item::Type(id))),
            _ => "this is no entity instance, so it has no".to_owned(),
        };
        let near = if self.suggests() { schema.near_attributes(&choices.entities, name.symbol) } else { String::new() };
        let above: FxHashSet<_> = choices.entities.iter().flat_map(|&entity| &schema[entity].lineage).collect();
        let mut owners = self.namesakes(name).map(|id| schema[id].entity);
        let relative = owners.find(|&owner| schema[owner].lineage.iter().any(|each| above.contains(each)));
        drop(owners);
        match relative {
            Some(relative) => {
                let relative = schema.name_of(Item::Entity(relative));
                let message = format!("{subject} attribute `{spelled}`, unless it is also a `{relative}`{near}");
                self.warning(name.span, message);
            }
            None => self.error(name.span, format!("{subject} attribute `{spelled}`{near}")),
        }
    }
}
