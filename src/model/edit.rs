//! Binds an edited file without building its indexes again, where the edit has changed only plain values.

use std::sync::Arc;

use super::bind::bind_keywords;
use super::{Instance, NO_VALUES, Population};
use crate::records::{Cell, Chunk, Form, Origin, PlacedChunk, Record, Records, Salvage};

impl Population {
    /// Returns the population of an edited text under the same schema, or `None` if an instance or a reference has
    /// changed.
    pub fn after_edit(&self, records: &Records, origin: &Arc<dyn Origin>) -> Option<Self> {
        let (old, new) = (&self.records, records);
        let pairs = old.chunks.iter().zip(&new.chunks).enumerate();
        let changed: Vec<_> = pairs.filter(|(_, (before, after))| !Arc::ptr_eq(&before.chunk, &after.chunk)).collect();
        let is_alike = old.chunks.len() == new.chunks.len()
            && old.external_names == new.external_names
            && changed.iter().all(|(_, (before, after))| are_alike((&*self.origin, before), (&**origin, after)));
        if !is_alike {
            return None;
        }
        let (mut entries, mut keywords) = (self.entries.clone(), self.keywords.clone());
        for (index, (_, after)) in changed {
            keywords[index] = bind_keywords(&self.dictionary, std::slice::from_ref(after)).pop()?;
            for (Instance(instance), record) in self.instances_in(index).zip(&after.chunk.records) {
                let values = &mut entries[instance as usize].values;
                *values = if *values == NO_VALUES { NO_VALUES } else { record.values };
            }
        }
        Some(Self {
            dictionary: Arc::clone(&self.dictionary),
            records: records.clone(),
            origin: Arc::clone(origin),
            binding: self.binding.clone(),
            shapes: Arc::clone(&self.shapes),
            duplicates: self.duplicates.clone(),
            chunk_starts: self.chunk_starts.clone(),
            names: Arc::clone(&self.names),
            external_names: self.external_names.clone(),
            users: Arc::clone(&self.users),
            by_shape: Arc::clone(&self.by_shape),
            hidden: Arc::clone(&self.hidden),
            gaps: self.gaps.clone(),
            entries,
            keywords,
        })
    }
}

type Side<'a> = (&'a dyn Origin, &'a PlacedChunk);

/// Returns whether two chunks have the same instances, of the same entities, with the same references in the same
/// values.
fn are_alike(before: Side<'_>, after: Side<'_>) -> bool {
    let (old, new) = (&*before.1.chunk, &*after.1.chunk);
    let is_alike = |(one, other): (&Record, &Record)| {
        let (values, other_values) = (old.list(one.values), new.list(other.values));
        match (&old.forms[one.form as usize], &new.forms[other.form as usize]) {
            (Form::Simple(name), Form::Simple(other_name)) => {
                (one.name, &old.keywords[name.0 as usize]) == (other.name, &new.keywords[other_name.0 as usize])
                    && values
                        .iter()
                        .map(|&cell| references(old, cell))
                        .eq(other_values.iter().map(|&cell| references(new, cell)))
            }
            (Form::Unreadable, Form::Unreadable) => {
                one.name == other.name && salvage(before, one) == salvage(after, other)
            }
            _ => old.is_same_record(one, new, other),
        }
    };
    old.records.len() == new.records.len() && old.records.iter().zip(&new.records).all(is_alike)
}

fn references(chunk: &Chunk, cell: Cell) -> Vec<u64> {
    let mut names = Vec::new();
    chunk.for_each_reference(cell, |name| names.push(name));
    names
}

fn salvage((origin, placed): Side<'_>, record: &Record) -> Salvage {
    origin.salvage(record.name, placed.span(record))
}
