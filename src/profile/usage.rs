//! This module tells whether an instance is part of a shape.

use rustc_hash::FxHashMap;

use crate::model::{Instance, Population};
use crate::schema::EntityId;

/// Each instance is visited once, however many questions are asked, and only if it lies above one that was asked about.
pub struct Usage<'a> {
    population: &'a Population,
    roots: Vec<EntityId>,
    is_used: FxHashMap<Instance, bool>,
}

impl<'a> Usage<'a> {
    pub fn new(population: &'a Population, roots: Vec<EntityId>) -> Self {
        Self { population, roots, is_used: FxHashMap::default() }
    }

    /// Tells whether the instance is of a root entity, or a chain of users leads from it to one that is.
    pub fn is_used(&mut self, start: Instance) -> bool {
        if let Some(&known) = self.is_used.get(&start) {
            return known;
        }
        // Users may form cycles, so all the new instances above are gathered before any of them is decided.
        let (view, mut pending, mut used) = (self.population.view(), vec![start], Vec::new());
        let mut targets = FxHashMap::<Instance, Vec<Instance>>::default();
        self.is_used.insert(start, false);
        while let Some(instance) = pending.pop() {
            let layout = self.population.layout(instance);
            if layout.is_some_and(|layout| self.roots.iter().any(|&root| layout.is(root))) {
                used.push(instance);
                continue;
            }
            for user in view.uses(instance).iter().map(|entry| entry.user) {
                let is_new = || {
                    pending.push(user);
                    false
                };
                if *self.is_used.entry(user).or_insert_with(is_new) {
                    used.push(instance);
                    break;
                }
                targets.entry(user).or_default().push(instance);
            }
        }
        while let Some(instance) = used.pop() {
            self.is_used.insert(instance, true);
            used.extend(targets.remove(&instance).unwrap_or_default());
        }
        self.is_used[&start]
    }
}
