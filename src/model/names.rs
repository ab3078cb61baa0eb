//! Maps the number after `#` to the instance.

use hashbrown::HashMap;

use super::Instance;
use crate::records::Records;

/// A table is used while it has at most this many entries an instance, so that memory does not grow with the numbers.
const SPARSEST_TABLE: u64 = 8;
/// The table grows this far past the number that did not fit.
const GROWTH: usize = 4096;

#[derive(Debug)]
pub(super) struct Names {
    /// Each entry is the instance's index plus one, or 0 if no instance has that number.
    table: Vec<u32>,
    /// The hash is seeded, since a file could choose numbers that all collide under a fixed one.
    beyond_table: HashMap<u64, Instance>,
}

impl Names {
    /// Builds the index, and also returns the instances whose name was already taken.
    pub fn new(records: &Records, count: usize) -> (Self, Vec<Instance>) {
        // Room that is never filled costs nothing. Asking for zeroed memory would make the allocator touch all of it.
        let longest = (count as u64 * SPARSEST_TABLE + 1024) as usize;
        let mut names = Self { table: Vec::with_capacity(longest), beyond_table: HashMap::default() };
        let mut duplicates = Vec::new();
        let mut index = 0;
        for placed in &records.chunks {
            for record in &placed.chunk.records {
                let instance = Instance(index);
                index += 1;
                if (names.table.len() as u64..longest as u64).contains(&record.name) {
                    names.table.resize(longest.min(record.name as usize + GROWTH), 0);
                }
                let is_first = match usize::try_from(record.name).ok().and_then(|name| names.table.get_mut(name)) {
                    Some(entry @ 0) => {
                        *entry = index;
                        true
                    }
                    Some(_) => false,
                    None => *names.beyond_table.entry(record.name).or_insert(instance) == instance,
                };
                if !is_first {
                    duplicates.push(instance);
                }
            }
        }
        (names, duplicates)
    }

    #[inline]
    pub fn find(&self, name: u64) -> Option<Instance> {
        match usize::try_from(name).ok().and_then(|name| self.table.get(name)) {
            Some(entry) => entry.checked_sub(1).map(Instance),
            None => self.beyond_table.get(&name).copied(),
        }
    }
}
