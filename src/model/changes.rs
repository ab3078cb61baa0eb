//! What an edit has changed, in the terms in which a [`super::View`] records its reads.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::view::Read;
use super::{Instance, Population, Reads};

impl Population {
    /// Returns the reads that give another answer here than in `old`. The result is `None` if any read may.
    pub fn changes_since(&self, old: &Population) -> Option<Reads> {
        let is_comparable = Arc::ptr_eq(&old.dictionary, &self.dictionary)
            && old.binding == self.binding
            // An edit can move an unchanged instance into a section of another schema.
            && self.binding.foreign_chunks.is_empty()
            && old.records.is_truncated == self.records.is_truncated
            && old.records.external_names == self.records.external_names;
        is_comparable.then(|| changes(old, self)).flatten()
    }

    /// Returns, for each chunk of `old`, its position here if the edit left it alone.
    pub fn chunks_kept_from(&self, old: &Population) -> Vec<Option<usize>> {
        let positions: FxHashMap<_, _> =
            self.records.chunks.iter().map(|placed| Arc::as_ptr(&placed.chunk)).zip(0..).collect();
        old.records.chunks.iter().map(|placed| positions.get(&Arc::as_ptr(&placed.chunk)).copied()).collect()
    }
}

/// The result is `None` if a name that is defined twice is involved.
fn changes(old: &Population, new: &Population) -> Option<Reads> {
    let (before, after) = differing(old, new);
    let is_in_place = before.iter().map(|&one| old.name(one)).eq(after.iter().map(|&other| new.name(other)));
    let repeated: FxHashSet<u64> =
        [old, new].iter().flat_map(|side| side.duplicates.iter().map(|&one| side.name(one))).collect();
    let mut changes = Reads::default();
    changes.insert(Read::Everything);
    for (population, instances) in [(old, &before), (new, &after)] {
        for (position, &instance) in instances.iter().enumerate() {
            let is_same_kind = match is_in_place.then(|| (before[position], after[position])) {
                Some((one, other)) if is_same(old, one, new, other) => continue,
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

/// Returns the instances of each side that lie between what the two have in common at the start and at the end.
fn differing(old: &Population, new: &Population) -> (Vec<Instance>, Vec<Instance>) {
    let (first, second) = (&old.records.chunks, &new.records.chunks);
    let start = first.iter().zip(second).take_while(|(one, other)| Arc::ptr_eq(&one.chunk, &other.chunk)).count();
    let ends = first[start..].iter().rev().zip(second[start..].iter().rev());
    let end = ends.take_while(|(one, other)| Arc::ptr_eq(&one.chunk, &other.chunk)).count();
    let middle = |side: &Population| {
        (start..side.chunk_count() - end).flat_map(|chunk| side.instances_in(chunk)).collect::<Vec<_>>()
    };
    let (before, after) = (middle(old), middle(new));
    let is_kept = |&(&one, &other): &(&Instance, &Instance)| is_same(old, one, new, other);
    let start = before.iter().zip(&after).take_while(is_kept).count();
    let end = before[start..].iter().rev().zip(after[start..].iter().rev()).take_while(is_kept).count();
    (before[start..before.len() - end].to_vec(), after[start..after.len() - end].to_vec())
}

fn is_same(old: &Population, one: Instance, new: &Population, other: Instance) -> bool {
    old.chunk(one).is_same_record(old.record(one), new.chunk(other), new.record(other))
        && old.is_sound(one) == new.is_sound(other)
        && old.salvage(one) == new.salvage(other)
}
