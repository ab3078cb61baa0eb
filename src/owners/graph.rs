//! Where each instance leads on the way to its owner.

use std::cell::OnceCell;

use super::table::{self, Category, OwnerRow, Plan, Rank};
use crate::model::{Instance, Population, Shape, Use};
use crate::records::{Cell, Chunk, Parameter};

/// The wide pass is made only for an instance to which the narrow one gives nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    Narrow,
    Wide,
}

pub struct Graph<'a> {
    pub population: &'a Population,
    /// The plans are indexed by shape.
    plans: Vec<OnceCell<Plan>>,
}

impl<'a> Graph<'a> {
    pub fn new(population: &'a Population) -> Self {
        Self { population, plans: population.shapes.iter().map(|_| OnceCell::new()).collect() }
    }

    pub fn plan(&self, instance: Instance) -> &Plan {
        let population = self.population;
        self.plans[population.shape_id(instance)].get_or_init(|| {
            let layout = population.layout(instance);
            layout.map(|layout| Plan::new(&population.dictionary.schema, layout)).unwrap_or_default()
        })
    }

    /// Returns the row that makes this instance an owner.
    pub fn owner_row(&self, instance: Instance) -> Option<&'static OwnerRow> {
        let mut rows = self.plan(instance).owners.iter().copied();
        rows.find(|row| row.category.as_ref().is_none_or(|category| self.is_in(instance, category)))
    }

    /// Returns the id that an owner keeps through renaming and from one export to the next, if it has one.
    pub fn lasting_id(&self, instance: Instance) -> Option<&'a str> {
        let row = self.owner_row(instance).filter(|row| row.id_lasts && !self.plan(instance).is_shared)?;
        self.text(instance, row.id.as_ref()?)
    }

    fn is_in(&self, instance: Instance, category: &Category) -> bool {
        self.population.view().uses(instance).iter().any(|&Use { attribute, user }| {
            self.population.layout(user).is_some_and(|layout| {
                table::is_entity(&self.population.dictionary.schema, layout, &category.entity)
                    && table::slot(layout, &category.members)
                        .is_some_and(|slot| layout.slots[slot].original == attribute)
                    && self.text(user, &category.label).is_some_and(|label| label.eq_ignore_ascii_case(&category.is))
            })
        })
    }

    /// Returns the instances whose owners this one takes.
    pub fn parents(&self, instance: Instance, pass: Pass) -> Vec<Instance> {
        let (plan, mut parents) = (self.plan(instance), Vec::new());
        let fallbacks = plan.fallbacks.iter().filter(|_| pass == Pass::Wide);
        for (chunk, cell) in plan.links.iter().chain(fallbacks).filter_map(|&slot| self.cell(instance, slot)) {
            chunk.for_each_reference(cell, |name| parents.extend(self.population.find(name)));
        }
        if pass == Pass::Narrow && !parents.is_empty() {
            return parents;
        }
        // Nothing says which values of an unknown entity are links, so any of them may be.
        if pass == Pass::Wide && matches!(self.population.shape(instance), Shape::Unknown(_)) {
            let names = self.population.view().mentions(instance);
            parents.extend(names.into_iter().filter_map(|name| self.population.find(name)));
        }
        let uses = self.population.view().uses(instance);
        let rank = |used: &Use| if used.is_clear() { self.plan(used.user).rank(used.attribute) } else { Rank::Last };
        let worst = match pass {
            Pass::Narrow => uses.iter().map(rank).fold(Rank::Last, Rank::min),
            Pass::Wide => Rank::Last,
        };
        parents.extend(uses.iter().filter(|used| rank(used) <= worst).map(|used| used.user));
        parents
    }

    /// Returns the string that an attribute holds, unless it is blank.
    pub fn text(&self, instance: Instance, attribute: &str) -> Option<&'a str> {
        let (chunk, cell) = self.cell(instance, table::slot(self.population.layout(instance)?, attribute)?)?;
        match chunk.value(cell) {
            Parameter::String(text) if !text.trim().is_empty() => Some(text),
            _ => None,
        }
    }

    /// An instance with too few or too many values is read by position, since editions add attributes at the end.
    fn cell(&self, instance: Instance, slot: usize) -> Option<(&'a Chunk, Cell)> {
        let population = self.population;
        match population.is_complex(instance) || population.known(instance).is_some_and(|known| known.is_abridged) {
            true => population.view().cell(instance, slot),
            false => Some((population.chunk(instance), *population.view().written_values(instance).get(slot)?)),
        }
    }
}
