//! Names that are declared twice, redeclarations that do not narrow, inverses that cannot hold, and bad extensions.

use super::Linter;
use super::shapes::{Choices, Form};
use crate::express::ast::{self, AggregateKind};
use crate::schema::{
    AggregateType, Attribute, AttributeId, AttributeKind, Bound, DefinedType, Entity, EntityId, Item, Schema, Type,
    TypeId, Underlying,
};
use crate::stack::with_stack;

/// Types can contain themselves through aggregates, so comparing them stops at this depth.
const DEEPEST_COMPARISON: usize = 8;

impl Linter<'_> {
    pub(super) fn declarations(&mut self) {
        let (schema, module) = (self.schema, self.module);
        let origin = &schema[module].origin;
        let first = origin.unit.schemas.iter().find(|other| other.name.symbol == origin.syntax.name.symbol);
        if first.is_some_and(|first| first.span != origin.syntax.span) && !origin.syntax.name.is_unreadable() {
            self.error(origin.syntax.name.span, "this file already has a schema of this name");
        }
        for entity in schema.entities.iter().filter(|entity| schema[entity.scope].module == module) {
            self.entity(entity);
        }
        for ty in schema.types.iter().filter(|ty| schema[ty.scope].module == module) {
            self.defined_type(ty);
        }
    }

    fn defined_type(&mut self, ty: &DefinedType) {
        let schema = self.schema;
        self.require_distinct(ty.where_rules.iter().filter_map(|rule| rule.label), "a label of this type");
        match &ty.syntax.underlying {
            ast::Underlying::Enumeration(choices) => {
                self.require_distinct(choices.names.iter().copied(), "an item of this enumeration");
            }
            ast::Underlying::Select(choices) => {
                let mut family = std::iter::successors(Some(ty), |ty| ty.base.map(|base| &schema[base]));
                if !family.any(|ty| ty.choices().is_some_and(|choices| choices.is_generic_entity)) {
                    return;
                }
                for &name in &choices.names {
                    let Some(member) = schema.lookup(ty.scope, name.symbol).and_then(Item::ty) else { continue };
                    let values = Choices::of(schema, Form::Declared(member));
                    if !values.simple.is_empty() || !values.members.is_empty() {
                        let spelled = self.spelled(name);
                        self.error(name.span, format!("`{spelled}` is no entity, but the select is GENERIC_ENTITY"));
                    }
                }
            }
            ast::Underlying::Type(syntax) => {
                if let Underlying::Type(Type::Entity(_)) = ty.underlying {
                    self.warning(syntax.span, "the standard allows no TYPE to stand on an entity; use a SELECT of it");
                }
            }
        }
    }

    fn entity(&mut self, entity: &Entity) {
        let schema = self.schema;
        self.require_distinct(entity.syntax.supertypes.iter().copied(), "a supertype of this entity");
        let labels = entity.unique_rules.iter().map(|rule| rule.label);
        let labels = labels.chain(entity.where_rules.iter().map(|rule| rule.label)).flatten();
        self.require_distinct(labels, "a label of this entity");
        let is_new = |attribute: &&ast::Attribute| attribute.declared.entity.is_none() || attribute.renamed.is_some();
        let new = entity.syntax.attributes.iter().filter(is_new);
        let names = new.map(|attribute| attribute.renamed.unwrap_or(attribute.declared.name));
        self.require_distinct(names, "an attribute of this entity");
        for &id in &entity.attributes {
            if schema[id].original != id {
                self.redeclaration(entity, id);
            } else if let Some(inherited) = self.inherited(entity, |each| each.name.symbol == schema[id].name.symbol) {
                let (name, owner) = (self.spelled(schema[id].name), schema.name_of(Item::Entity(inherited.entity)));
                let message =
                    format!("`{name}` is inherited from `{owner}`; to redeclare it, write `SELF\\{owner}.{name}`");
                self.error(schema[id].name.span, message);
            }
            if let AttributeKind::Inverse(Some((_, target))) = schema[id].kind {
                self.inverse(&schema[id], &schema[target]);
            }
        }
    }

    /// Returns the nearest attribute of a supertype that passes a test.
    fn inherited(&self, entity: &Entity, test: impl Fn(&Attribute) -> bool) -> Option<Attribute> {
        let supertypes = entity.lineage.iter().rev().skip(1);
        supertypes.flat_map(|&above| &self.schema[above].attributes).map(|&id| self.schema[id]).find(test)
    }

    fn redeclaration(&mut self, entity: &Entity, id: AttributeId) {
        use AttributeKind::{Derived, Explicit, Inverse};
        let (schema, new) = (self.schema, self.schema[id]);
        let declared = entity
            .syntax
            .attributes
            .iter()
            .find(|each| each.renamed.unwrap_or(each.declared.name).span == new.name.span);
        let named = declared.and_then(|declared| {
            let owner = schema.lookup(entity.scope, declared.declared.entity?.symbol)?.entity()?;
            schema.attribute(owner, declared.declared.name.symbol)
        });
        let old = schema[named.unwrap_or(new.original)];
        let is_earlier_twin = |&other: &AttributeId| other < id && schema[other].original == new.original;
        let problem = match (old.kind, new.kind) {
            _ if new.ty == Type::Unresolved => return,
            _ if entity.attributes.iter().any(is_earlier_twin) => "is redeclared twice in this entity",
            (Explicit { is_optional: false }, Explicit { is_optional: true }) => {
                "is required, and cannot become OPTIONAL"
            }
            (Derived(_), Explicit { .. } | Inverse(_)) => "is derived, and must stay so",
            (Inverse(_), Explicit { .. } | Derived(_)) => "is an inverse attribute, and must stay one",
            (Explicit { .. }, Inverse(_)) => "is explicit, and cannot become an inverse attribute",
            _ if !narrows(schema, new.ty, old.ty, 0) => "can only be narrowed, but this type admits other values",
            _ => return,
        };
        let (owner, name) =
            (schema.name_of(Item::Entity(old.entity)), schema.spelled(schema[old.entity].scope, old.name));
        self.error(new.span, format!("`{owner}.{name}` {problem}"));
    }

    fn inverse(&mut self, inverse: &Attribute, target: &Attribute) {
        let schema = self.schema;
        if !can_refer(schema, target.ty, inverse.entity) {
            let (user, entity) =
                (schema.name_of(Item::Entity(target.entity)), schema.name_of(Item::Entity(inverse.entity)));
            let name = schema.spelled(schema[target.entity].scope, target.name);
            self.error(
                inverse.span,
                format!("`{user}.{name}` cannot refer to a `{entity}`, so this is not its inverse"),
            );
        }
    }
}

/// Returns whether a value of a type can be, or hold, an instance that is also of `entity`.
fn can_refer(schema: &Schema, ty: Type, entity: EntityId) -> bool {
    let mut seen = vec![Form::Declared(ty)];
    let mut next = 0;
    while let Some(&form) = seen.get(next) {
        next += 1;
        let choices = Choices::of(schema, form);
        let is_related = |&other: &EntityId| {
            schema[other].is_broken || schema[other].lineage.iter().any(|&above| schema.is_subtype(entity, above))
        };
        let shares_subtype = || {
            let mut subtypes = schema.entities.iter().filter(|each| each.lineage.contains(&entity));
            subtypes.any(|each| each.lineage.iter().any(|above| choices.entities.contains(above)))
        };
        if choices.is_open || choices.entities.iter().any(is_related) || shares_subtype() {
            return true;
        }
        for member in choices.members {
            if !seen.contains(&member) {
                seen.push(member);
            }
        }
    }
    schema[entity].is_broken
}

/// Returns whether every value of `new` can be one of `old`. Defined types count as what they stand on.
fn narrows(schema: &Schema, new: Type, old: Type, depth: usize) -> bool {
    if new == old || depth > DEEPEST_COMPARISON {
        return true;
    }
    let plain = |ty| match ty {
        Type::Defined(id) if let Underlying::Type(ty) = schema[schema.last_type(id)].underlying => ty,
        _ => ty,
    };
    if let (Type::Aggregate(new), Type::Aggregate(old)) = (plain(new), plain(old)) {
        let (new, old) = (&schema[new], &schema[old]);
        return narrows_aggregate(new, old) && with_stack(|| narrows(schema, new.member, old.member, depth + 1));
    }
    let (new, old) = (Choices::of(schema, Form::Declared(new)), Choices::of(schema, Form::Declared(old)));
    let is_admitted = |&entity: &EntityId| {
        schema[entity].is_broken || schema[entity].lineage.iter().any(|above| old.entities.contains(above))
    };
    old.is_open
        || new.entities.iter().all(is_admitted)
            && new.simple.iter().all(|&new| old.simple.iter().any(|&old| narrows_simple(schema, new, old)))
            && (new.members.is_empty() || !old.members.is_empty())
}

fn narrows_aggregate(new: &AggregateType, old: &AggregateType) -> bool {
    let kinds = (new.kind, old.kind);
    let keeps_kind =
        new.kind == old.kind || matches!(kinds, (_, AggregateKind::Any) | (AggregateKind::Set, AggregateKind::Bag));
    let lowers = matches!((new.low, old.low), (Bound::Fixed(new), Bound::Fixed(old)) if new < old);
    let raises = match (new.high, old.high) {
        (Bound::Fixed(new), Bound::Fixed(old)) => new > old,
        (new, old) => new == Bound::Open && matches!(old, Bound::Fixed(_)),
    };
    keeps_kind && !lowers && !raises
}

fn narrows_simple(schema: &Schema, new: Type, old: Type) -> bool {
    match (new, old) {
        (Type::Integer, Type::Real | Type::Number) | (Type::Real, Type::Number) | (Type::Boolean, Type::Logical) => {
            true
        }
        (Type::String(_), Type::String(_)) | (Type::Binary(_), Type::Binary(_)) => true,
        (Type::Defined(new), Type::Defined(old)) => {
            let first = |id: TypeId| std::iter::successors(Some(id), |&id| schema[id].base).last();
            first(new) == first(old)
        }
        _ => new == old,
    }
}
