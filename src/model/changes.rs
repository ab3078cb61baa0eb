//! What an edit has changed, in the terms in which a [`super::View`] records its reads.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::view::{DISTINCT_SLOTS, Read};
use super::{Instance, Population, Reads};
use crate::records::HEADER_FIELDS;

impl Population {
    /// Returns the reads that give another answer here than in `old`. The result is `None` if any read may.
    pub fn changes_since(&self, old: &Population) -> Option<Reads> {
        self.is_comparable_to(old).then(|| changes(old, self)).flatten()
    }

    /// Returns the instances whose values differ from those in `old`, if all kept their places, names and entities.
    pub fn edited_in_place_since(&self, old: &Population) -> Option<Vec<Instance>> {
        let (before, mut after) = self.is_comparable_to(old).then(|| differing(old, self))?;
        if before != after {
            return None;
        }
        after.retain(|&instance| !is_same(old, instance, self, instance));
        let is_in_place = |&one: &Instance| old.name(one) == self.name(one) && is_same_kind(old, one, self, one);
        after.iter().all(is_in_place).then_some(after)
    }

    fn is_comparable_to(&self, old: &Population) -> bool {
        Arc::ptr_eq(&old.dictionary, &self.dictionary)
            && old.binding == self.binding
            // An edit can move an unchanged instance into a section of another schema.
            && self.binding.foreign_chunks.is_empty()
            && old.records.is_truncated == self.records.is_truncated
            && old.records.external_names == self.records.external_names
    }

    /// Returns the names that a stored slot refers to, in the order of the text.
    pub(super) fn references_in(&self, instance: Instance, slot: usize) -> Vec<u64> {
        let mut names = Vec::new();
        if let Some((chunk, cell)) = self.cell(instance, slot) {
            chunk.for_each_reference(cell, |name| names.push(name));
        }
        names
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
    if (0..HEADER_FIELDS.len()).any(|field| old.origin.header_field(field) != new.origin.header_field(field)) {
        changes.insert(Read::Header);
    }
    if !is_in_place {
        for (population, instances) in [(old, &before), (new, &after)] {
            for &instance in instances {
                (!repeated.contains(&population.name(instance))).then_some(())?;
                change_instance(&mut changes, population, instance);
            }
        }
        return Some(changes);
    }
    for (&one, &other) in before.iter().zip(&after).filter(|&(&one, &other)| !is_same(old, one, new, other)) {
        if repeated.contains(&old.name(one)) {
            return None;
        }
        if is_same_kind(old, one, new, other) {
            change_slots(&mut changes, (old, one), (new, other));
        } else {
            change_instance(&mut changes, old, one);
            change_instance(&mut changes, new, other);
        }
    }
    Some(changes)
}

/// Records the slots in which two instances of the same kind differ, and the targets that they do not share.
fn change_slots(changes: &mut Reads, (old, one): (&Population, Instance), (new, other): (&Population, Instance)) {
    let name = old.name(one);
    changes.insert(Read::Values(name));
    for slot in 0..old.layout(one).map_or(0, |layout| layout.stored) {
        if let (Some((chunk, cell)), Some((other_chunk, other_cell))) = (old.cell(one, slot), new.cell(other, slot))
            && chunk.is_same_value(cell, other_chunk, other_cell, 0)
        {
            continue;
        }
        changes.insert(Read::Slot(name, slot));
        if old.view().length(one, slot) != new.view().length(other, slot) {
            changes.insert(Read::Length(name, slot));
        }
        let (before, after) = (old.references_in(one, slot), new.references_in(other, slot));
        if before != after {
            changes.insert(Read::References);
            let (before, after) = (FxHashSet::from_iter(before), FxHashSet::from_iter(after));
            before.symmetric_difference(&after).for_each(|&target| changes.insert(Read::Users(target)));
        }
    }
}

/// Records that an instance has come, gone or changed its kind.
fn change_instance(changes: &mut Reads, population: &Population, instance: Instance) {
    changes.insert(Read::References);
    changes.insert(Read::Users(population.name(instance)));
    population.mentions(instance).into_iter().for_each(|target| changes.insert(Read::Users(target)));
    for holder in population.uses(instance).iter().map(|entry| entry.user).chain([instance]) {
        let name = population.name(holder);
        changes.insert(Read::Values(name));
        for slot in 0..population.layout(holder).map_or(DISTINCT_SLOTS, |layout| layout.slots.len()) {
            changes.insert(Read::Slot(name, slot));
            changes.insert(Read::Length(name, slot));
        }
    }
    let entities = population.layout(instance).into_iter().flat_map(|layout| &layout.entities).copied();
    entities.chain(population.possible_entities(instance)).for_each(|entity| changes.insert(Read::Extent(entity)));
}

fn is_same_kind(old: &Population, one: Instance, new: &Population, other: Instance) -> bool {
    old.is_sound(one)
        && new.is_sound(other)
        && old.entity_names(one).eq(new.entity_names(other))
        && old.is_complex(one) == new.is_complex(other)
        && old.value_counts(one).eq(new.value_counts(other))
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
