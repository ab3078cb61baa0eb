//! Finds the outcomes that an edit cannot have changed.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Outcome, Results, Task};
use crate::eval::{Read, Reads};
use crate::model::{Instance, Population};

/// The outcomes of `previous` that still hold for `new`, under their tasks there.
pub(super) fn unaffected(previous: &Results, new: &Population) -> FxHashMap<Task, Arc<Outcome>> {
    let old = &*previous.population;
    let is_comparable = Arc::ptr_eq(&old.dictionary, &new.dictionary)
        && old.binding == new.binding
        // An edit can move an unchanged instance into a section of another schema.
        && new.binding.foreign_chunks.is_empty()
        && (old.exchange.is_truncated, &old.exchange.external_names)
            == (new.exchange.is_truncated, &new.exchange.external_names);
    let Some(changes) = is_comparable.then(|| changes(old, new)).flatten() else { return FxHashMap::default() };
    let positions: FxHashMap<_, _> =
        new.exchange.chunks.iter().map(|placed| Arc::as_ptr(&placed.chunk)).zip(0..).collect();
    let kept = previous.outcomes.iter().filter_map(|(task, outcome)| {
        let task = match *task {
            Task::Chunk(index) => Task::Chunk(*positions.get(&Arc::as_ptr(&old.exchange.chunks[index].chunk))?),
            other => other,
        };
        (!outcome.reads.as_ref()?.intersects(&changes)).then(|| (task, Arc::clone(outcome)))
    });
    kept.collect()
}

/// All that reads differently now. Nothing if a name that is defined twice is involved.
fn changes(old: &Population, new: &Population) -> Option<Reads> {
    let (before, after) = differing(old, new);
    let is_in_place = before.iter().map(|&one| old.name(one)).eq(after.iter().map(|&other| new.name(other)));
    let repeated: FxHashSet<u64> =
        [old, new].iter().flat_map(|side| side.duplicates.iter().map(|&one| side.name(one))).collect();
    let mut changes = Reads::default();
    for (population, instances) in [(old, &before), (new, &after)] {
        for (position, &instance) in instances.iter().enumerate() {
            let is_same_kind = match is_in_place.then(|| (before[position], after[position])) {
                Some((one, other)) if text(old, one) == text(new, other) => continue,
                Some((one, other)) => {
                    old.entity_names(one).eq(new.entity_names(other)) && old.is_sound(one) && new.is_sound(other)
                }
                None => false,
            };
            let name = Some(population.name(instance)).filter(|name| !repeated.contains(name))?;
            changes.insert(Read::Values(name));
            population.mentions(instance).into_iter().for_each(|target| changes.insert(Read::Users(target)));
            if !is_same_kind {
                changes.insert(Read::Users(name));
                population
                    .uses(instance)
                    .iter()
                    .for_each(|entry| changes.insert(Read::Values(population.name(entry.user))));
                let entities = population.layout(instance).into_iter().flat_map(|layout| &layout.entities);
                entities
                    .copied()
                    .chain(population.possible_entities(instance))
                    .for_each(|entity| changes.insert(Read::Extent(entity)));
            }
        }
    }
    Some(changes)
}

/// The instances of each side that lie between what the two have in common at the start and at the end.
fn differing(old: &Population, new: &Population) -> (Vec<Instance>, Vec<Instance>) {
    let (first, second) = (&old.exchange.chunks, &new.exchange.chunks);
    let start = first.iter().zip(second).take_while(|(one, other)| Arc::ptr_eq(&one.chunk, &other.chunk)).count();
    let ends = first[start..].iter().rev().zip(second[start..].iter().rev());
    let end = ends.take_while(|(one, other)| Arc::ptr_eq(&one.chunk, &other.chunk)).count();
    let middle = |side: &Population| {
        (start..side.chunk_count() - end).flat_map(|chunk| side.instances_in(chunk)).collect::<Vec<_>>()
    };
    let (before, after) = (middle(old), middle(new));
    let is_same = |&(&one, &other): &(&Instance, &Instance)| text(old, one) == text(new, other);
    let start = before.iter().zip(&after).take_while(is_same).count();
    let end = before[start..].iter().rev().zip(after[start..].iter().rev()).take_while(is_same).count();
    (before[start..before.len() - end].to_vec(), after[start..after.len() - end].to_vec())
}

/// An instance's text, and whether it was read whole, which may turn on what follows it.
fn text(population: &Population, instance: Instance) -> (&[u8], bool) {
    (&population.exchange.source.bytes()[population.span(instance).range()], population.is_sound(instance))
}
