//! This module finds the group that a finding belongs to.

use rustc_hash::FxHashMap;

use super::data::{Class, Definition, Group, entity_named};
use super::usage::Usage;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::model::{Instance, Population};

/// A rater holds one profile against one population. It caches its answers, since a file repeats its faults.
pub struct Rater<'a> {
    definition: &'static Definition,
    population: &'a Population,
    usage: Usage<'a>,
    /// The key is a group's position, a shape, and whether only the names that the schema lacks count.
    covered: FxHashMap<(usize, usize, bool), bool>,
}

impl<'a> Rater<'a> {
    pub(super) fn new(definition: &'static Definition, population: &'a Population) -> Option<Self> {
        let schema = &population.dictionary.schema;
        let roots = definition.shape.iter().filter_map(|name| entity_named(schema, name)).collect();
        let rater =
            Self { definition, population, usage: Usage::new(population, roots), covered: FxHashMap::default() };
        definition.applies_to(schema).then_some(rater)
    }

    /// Returns the deciding group for each finding. A warning has none, and nor has an error that nothing may soften.
    pub fn groups(&mut self, findings: &[Diagnostic]) -> Vec<Option<&'static Group>> {
        let (groups, mut admitted) = (&self.definition.groups, FxHashMap::<Class, Vec<usize>>::default());
        let schema = &self.population.dictionary.schema;
        let mut decided = Vec::with_capacity(findings.len());
        for found in findings {
            let (rule, attribute) = (found.rule.as_deref(), found.attribute.as_deref());
            let class = Class { code: found.code, rule, attribute, subkind: found.subkind };
            let candidates = admitted.entry(class).or_insert_with(|| {
                (0..groups.len()).filter(|&position| groups[position].admits(schema, class)).collect()
            });
            let is_open = found.severity == Severity::Error && found.can_be_suppressed();
            let position = candidates.iter().find(|&&position| is_open && self.fits_instances(position, found));
            decided.push(position.map(|&position| &groups[position]));
        }
        decided
    }

    /// One offender of a global rule is enough to keep an error, while all must fit to make it a warning.
    fn fits_instances(&mut self, position: usize, found: &Diagnostic) -> bool {
        let (group, population) = (&self.definition.groups[position], self.population);
        if group.entities.is_empty() && !group.unused {
            return true;
        }
        let names = if found.instance.is_some() { found.instance.as_slice() } else { &found.offenders };
        let fits = |&name: &u64| {
            population.find(name).is_some_and(|instance| {
                (group.entities.is_empty() || self.covers(position, instance, found.code))
                    && !(group.unused && self.usage.is_used(instance))
            })
        };
        match group.severity {
            Severity::Error if !group.unused => names.iter().any(fits),
            _ => !names.is_empty() && names.iter().all(fits),
        }
    }

    fn covers(&mut self, position: usize, instance: Instance, code: Code) -> bool {
        let (group, population) = (&self.definition.groups[position], self.population);
        let schema = &population.dictionary.schema;
        // A part that is harmless must not excuse another unknown part of the same instance.
        let needs_all = code == Code::UnknownEntity && group.severity == Severity::Warning;
        *self.covered.entry((position, population.shape_id(instance), needs_all)).or_insert_with(|| {
            let parts: Vec<_> =
                population.entity_names(instance).map(|name| (name, entity_named(schema, name))).collect();
            let is_covered = |&(name, entity): &(&str, Option<_>)| {
                entity.map_or_else(|| group.names_entity(name), |id| group.covers_entity(schema, id))
            };
            parts.iter().any(is_covered)
                && (!needs_all || parts.iter().all(|part| part.1.is_some() || is_covered(part)))
        })
    }
}
