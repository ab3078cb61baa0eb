//! Checks that each instance name is defined once, and that each reference names an instance. This needs no schema.

use std::sync::Arc;

use super::finding::{Finding, Locator, Path, Site};
use super::fingerprint::Fingerprints;
use super::kind::Kind;
use super::wording::{self, Words};
use crate::diagnostic::{Code, Diagnostic, Related};
use crate::eval::clip;
use crate::model::{Instance, Population, Shape, View};
use crate::records::{Cell, Chunk, Parameter};
use crate::stack::with_stack;

/// More findings in one instance would say nothing new.
pub(super) const MOST_IN_ONE_INSTANCE: usize = 50;

pub fn duplicate_names(population: &Population, has_fingerprints: bool) -> impl Iterator<Item = Diagnostic> {
    let source = population.origin.source();
    let mut fingerprints = has_fingerprints.then(|| Fingerprints::new(population));
    let describe = move |&instance: &Instance| {
        let name = population.name(instance);
        let first = source.locate(population.span(population.find(name).unwrap_or(instance)));
        let Words { message, help, .. } = wording::duplicate_name(name, first.start.line);
        let related = Related::new(Arc::new(first), Some(name), wording::FIRST_DEFINITION);
        Diagnostic {
            instance: Some(name),
            related: vec![related],
            help,
            fingerprint: fingerprints.as_mut().map(|fingerprints| fingerprints.of(Some((instance, &[])))),
            ..Diagnostic::error(Code::DuplicateId, source.locate(population.span(instance)), message)
        }
    };
    population.duplicates.iter().map(describe)
}

/// Finds the dangling references in a file that has no schema.
pub fn dangling_references(population: &Population, has_fingerprints: bool) -> impl Iterator<Item = Diagnostic> {
    let mut locator = Locator::new(population, &population.dictionary, has_fingerprints);
    let instances = (0..population.len() as u32).map(Instance);
    let instances = instances.filter(|&instance| !matches!(population.shape(instance), Shape::Duplicate));
    instances
        .flat_map(|instance| dangling_in(&population.view(), instance))
        .map(move |finding| locator.diagnostic(&finding))
}

/// Finds the dangling references in an instance whose values cannot be matched to attributes.
pub(super) fn dangling_in(view: &View<'_>, instance: Instance) -> Vec<Finding> {
    let population = view.population();
    let chunk = population.chunk(instance);
    let mut found = Vec::new();
    walk(population, chunk, view.written_values(instance), &mut Path::new(), &mut found);
    let finding = |(path, target): (Path, u64)| {
        let name = population.name(instance);
        let entities = clip(&population.entity_names(instance).collect::<Vec<_>>().join("+"), 100);
        Finding::new(Kind::Dangling { name, entities, target }, Some(Site { name, path, is_keyword: false }))
    };
    found.into_iter().map(finding).collect()
}

fn walk(population: &Population, chunk: &Chunk, cells: &[Cell], path: &mut Path, found: &mut Vec<(Path, u64)>) {
    for (&cell, position) in cells.iter().zip(0..) {
        path.push(position);
        match chunk.value(cell) {
            _ if found.len() == MOST_IN_ONE_INSTANCE => {}
            Parameter::Reference(name) if population.find(name).is_none() && !population.may_lie_outside(name) => {
                found.push((path.clone(), name));
            }
            Parameter::List(list) => with_stack(|| walk(population, chunk, chunk.list(list), path, found)),
            Parameter::Typed(_, inner) => with_stack(|| walk(population, chunk, &[inner], path, found)),
            _ => {}
        }
        path.pop();
    }
}
