//! Resolves the attribute that `x.name` reads, and reports a missing one.

use rustc_hash::FxHashSet;

use super::Linter;
use super::overlap::lineages;
use super::shapes::{Basis, Choices, Form, Shape};
use crate::diagnostic::{Code, Fault};
use crate::express::Symbol;
use crate::express::ast::Name;
use crate::schema::names::{Near, near};
use crate::schema::{AttributeId, Entity, EntityId, Item, Type};
use crate::source::Span;

impl Linter<'_> {
    /// Returns the shape of `x.name`. An attribute of any choice of a select, or of any subtype, is accepted.
    pub(super) fn attribute(&mut self, shape: Shape, name: Name) -> Shape {
        let (schema, choices) = (self.schema, self.choices(shape));
        let (first, form) = self.read(shape.form, &choices, name.symbol);
        self.refer(name, |linter| {
            let only = if let &[only] = linter.namesakes(name.symbol) { Some(only) } else { None };
            first.or(only).map(|id| schema.attribute_definition(id))
        });
        if first.is_none() && !self.is_pack() && !self.is_over_budget() {
            if !choices.is_open {
                self.unknown_attribute(shape, &choices, name);
            } else if self.namesakes(name.symbol).is_empty() {
                self.attribute_of_nothing(shape, name);
            }
        }
        if choices.is_open || first.is_none() {
            return Shape::UNKNOWN;
        }
        let basis = if matches!(form, Form::Union(_)) { Basis::Inference } else { Basis::Declaration };
        Shape { form, basis: basis.max(shape.basis), fixed: None }
    }

    /// Returns the first of the attributes that a name can mean on a value, and the form of any of them.
    pub(super) fn read(&mut self, form: Form, choices: &Choices, name: Symbol) -> (Option<AttributeId>, Form) {
        if let Some(&known) = self.reads.get(&(form, name)) {
            return known;
        }
        let (schema, candidates) = (self.schema, self.candidates(&choices.entities, name));
        let union = self.forms.union(candidates.iter().map(|&id| Form::Declared(schema[id].ty)));
        *self.reads.entry((form, name)).or_insert((candidates.first().copied(), union))
    }

    fn namesakes(&self, name: Symbol) -> &[AttributeId] {
        self.attributes_by_name.get(&name).map_or(&[], Vec::as_slice)
    }

    /// Returns the steps that it takes to look at the supertypes of each entity that has an attribute of this name.
    fn search_cost(&self, name: Symbol) -> usize {
        lineages(self.schema, self.namesakes(name).iter().map(|&id| self.schema[id].entity))
    }

    fn subtypes_of(&self, entity: EntityId) -> &[EntityId] {
        let all = self.subtypes.get_or_init(|| {
            let mut all = vec![Vec::new(); self.schema.entities.len()];
            for (below, id) in self.schema.entities.iter().zip((0..).map(EntityId)) {
                below.lineage.iter().for_each(|above| all[above.index()].push(id));
            }
            all
        });
        &all[entity.index()]
    }

    fn candidates(&mut self, entities: &[EntityId], name: Symbol) -> Vec<AttributeId> {
        let schema = self.schema;
        if self.namesakes(name).is_empty()
            || self.is_over_budget()
            || !self.afford(lineages(schema, entities.iter().copied()))
        {
            return Vec::new();
        }
        let mut found: Vec<_> = entities.iter().filter_map(|&entity| schema.attribute(entity, name)).collect();
        if found.len() == entities.len() {
            return found;
        }
        // The search goes through the subtypes or through the attributes of that name, whichever are fewer.
        let count: usize = entities.iter().map(|&entity| self.subtypes_of(entity).len()).sum();
        if count < self.namesakes(name).len() + self.joins.len() {
            let below: Vec<_> = entities.iter().flat_map(|&entity| self.subtypes_of(entity)).copied().collect();
            if self.afford(lineages(schema, below.iter().copied())) {
                found.extend(below.into_iter().filter_map(|entity| schema.attribute(entity, name)));
            }
            return found;
        }
        if !self.afford(self.search_cost(name) + lineages(schema, self.joins.iter().copied())) {
            return found;
        }
        let entities: FxHashSet<_> = entities.iter().collect();
        let is_below = |entity: EntityId| schema[entity].lineage.iter().any(|above| entities.contains(above));
        found.extend(self.namesakes(name).iter().filter(|&&id| is_below(schema[id].entity)));
        // A subtype can have it from another of its supertypes.
        let subtypes = self.joins.iter().filter(|&&entity| is_below(entity));
        found.extend(subtypes.filter_map(|&entity| schema.attribute(entity, name)));
        found
    }

    /// Warns of an attribute that is read from a generic value, and that no entity has.
    fn attribute_of_nothing(&mut self, shape: Shape, name: Name) {
        // A module that is one of several may be written for entities that only its users declare.
        let is_complete = self.is_overlay() || self.schema.modules.len() == 1;
        let is_whole = is_complete && !self.has_broken_entity && !self.schema[self.module].is_open;
        if is_whole && shape.form != Form::Declared(Type::Unresolved) && self.is_clean() {
            let names = self.attributes_by_name.keys().copied();
            let near = if self.suggests() { near(name.symbol, names) } else { Near::default() };
            self.mismatch(name.span, format!("no entity has an attribute `{}`{near}", self.spelled(name)), None);
            self.offer(name.span, near);
        }
    }

    /// Gives the fix to the fault that has just been reported at `span`, if one was.
    pub(super) fn offer(&mut self, span: Span, near: Near) {
        if let Some(fault) = self.faults.last_mut().filter(|fault| fault.span == span) {
            fault.fix = near.fix();
        }
    }

    fn unknown_attribute(&mut self, shape: Shape, choices: &Choices, name: Name) {
        let schema = self.schema;
        let may_hide_it = |entity: &Entity| {
            entity.is_broken
                && (entity.lineage.iter().any(|above| choices.entities.contains(above))
                    || entity.syntax.is_broken && entity.syntax.supertypes.is_empty() && entity.attributes.is_empty())
        };
        let searched = if self.has_broken_entity { &schema.entities[..] } else { &[] };
        if !self
            .afford(searched.len() + lineages(schema, choices.entities.iter().copied()) + self.search_cost(name.symbol))
            || !choices.entities.is_empty() && searched.iter().any(|entity| may_hide_it(entity))
        {
            return;
        }
        let spelled = self.spelled(name);
        let near =
            if self.suggests() { schema.near_attributes(&choices.entities, name.symbol) } else { Near::default() };
        let subject = match shape.form {
            Form::Declared(Type::Entity(id)) => format!("`{}` has no", schema.name_of(Item::Entity(id))),
            Form::Declared(Type::Defined(id)) => format!("no value of `{}` has an", schema.name_of(Item::Type(id))),
            _ if choices.entities.is_empty() => "this is no entity instance, so it has no".to_owned(),
            _ => "no entity that this can be has an".to_owned(),
        };
        let above: FxHashSet<_> = choices.entities.iter().flat_map(|&entity| &schema[entity].lineage).collect();
        let owners = self.namesakes(name.symbol).iter().map(|&id| schema[id].entity);
        let relatives: Vec<_> =
            owners.filter(|&owner| schema[owner].lineage.iter().any(|each| above.contains(each))).collect();
        let message = match relatives.first() {
            // The rule tests for that entity, so it is written for a complex instance.
            Some(_) if relatives.iter().any(|relative| self.tested.contains(relative)) => return,
            Some(&relative) => {
                let relative = schema.name_of(Item::Entity(relative));
                let message = format!("{subject} attribute `{spelled}`, unless it is also a `{relative}`{near}");
                return self.warning(name.span, message);
            }
            None if choices.is_aggregate() => {
                format!("this is an aggregate, so it has no attribute `{spelled}`; pick a member first")
            }
            None => format!("{subject} attribute `{spelled}`{near}"),
        };
        let is_misspelt = self.namesakes(name.symbol).is_empty() && !choices.entities.is_empty();
        if shape.basis == Basis::Inference && !is_misspelt {
            self.slip(name.span, message, None);
        } else {
            self.faults.push(Fault::error(Code::Schema, name.span, message));
        }
        if !choices.is_aggregate() {
            self.offer(name.span, near);
        }
    }
}
