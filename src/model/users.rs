//! This index of who refers to whom serves USEDIN, ROLESOF and INVERSE.

use rayon::prelude::*;

use super::{Instance, Population, Shape};
use crate::schema::AttributeId;

/// Up to this many uses of an instance are scanned; more are sorted by attribute and searched.
const SCANNED: usize = 16;
/// The index is built in this many parts at most, each on one thread.
const MOST_PARTITIONS: usize = 8;

/// One instance referring to another through one attribute, however often.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Use {
    /// An original attribute, or [`Use::UNCLEAR`].
    pub attribute: AttributeId,
    pub user: Instance,
}

impl Use {
    /// The attribute of a reference from an instance whose values cannot be matched to attributes.
    pub const UNCLEAR: AttributeId = AttributeId(u32::MAX);

    #[inline]
    pub fn is_clear(&self) -> bool {
        self.attribute != Self::UNCLEAR
    }
}

#[derive(Debug, Default)]
pub(super) struct Users {
    /// Each partition holds the users of `1 << shift` consecutive instances.
    shift: u32,
    partitions: Vec<Partition>,
    has_unclear: bool,
}

#[derive(Debug)]
struct Partition {
    starts: Vec<u32>,
    uses: Vec<Use>,
}

/// The references of one chunk, by the partition of their target.
struct Edges {
    by_partition: [Vec<(u32, Use)>; MOST_PARTITIONS],
    has_unclear: bool,
}

impl Users {
    pub fn new(population: &Population) -> Self {
        let count = population.len();
        let size = count.div_ceil(MOST_PARTITIONS).next_power_of_two().max(1 << 13);
        let shift = size.trailing_zeros();
        let edges: Vec<Edges> =
            (0..population.chunk_count()).into_par_iter().map(|chunk| edges(population, chunk, shift)).collect();
        let partition = |index: usize| Partition::new(&edges, index, size.min(count - index * size));
        let partitions = (0..count.div_ceil(size)).into_par_iter().map(partition).collect();
        Self { shift, partitions, has_unclear: edges.iter().any(|edges| edges.has_unclear) }
    }

    #[inline]
    pub fn of(&self, instance: Instance) -> &[Use] {
        let partition = &self.partitions[instance.index() >> self.shift];
        let index = instance.index() & ((1 << self.shift) - 1);
        &partition.uses[partition.starts[index] as usize..partition.starts[index + 1] as usize]
    }

    /// Returns a run of the instance's uses that holds all those through `attribute`, and in a long run no others.
    #[inline]
    pub fn around(&self, instance: Instance, attribute: AttributeId) -> &[Use] {
        let uses = self.of(instance);
        if uses.len() <= SCANNED {
            return uses;
        }
        let uses = &uses[uses.partition_point(|entry| entry.attribute < attribute)..];
        &uses[..uses.partition_point(|entry| entry.attribute == attribute)]
    }

    pub fn has(&self, instance: Instance, wanted: Use) -> bool {
        let uses = self.of(instance);
        if uses.len() <= SCANNED { uses.contains(&wanted) } else { uses.binary_search(&wanted).is_ok() }
    }

    pub fn has_unclear(&self) -> bool {
        self.has_unclear
    }
}

impl Partition {
    fn new(edges: &[Edges], index: usize, count: usize) -> Self {
        let own = || {
            edges.iter().flat_map(|edges| &edges.by_partition[index]).map(|&(target, entry)| (target as usize, entry))
        };
        // The entries are shifted by two while counting and by one while filling, so that the starts are in place at
        // the end.
        let mut starts = vec![0u32; count + 2];
        own().for_each(|(target, _)| starts[target + 2] += 1);
        for index in 2..starts.len() {
            starts[index] += starts[index - 1];
        }
        let mut uses = vec![Use { attribute: AttributeId(0), user: Instance(0) }; starts[count + 1] as usize];
        own().for_each(|(target, entry)| {
            uses[starts[target + 1] as usize] = entry;
            starts[target + 1] += 1;
        });
        for run in starts[..=count].windows(2).filter(|run| (run[1] - run[0]) as usize > SCANNED) {
            uses[run[0] as usize..run[1] as usize].sort_unstable();
        }
        Self { starts, uses }
    }
}

fn edges(population: &Population, chunk_index: usize, shift: u32) -> Edges {
    let chunk = &population.records.chunks[chunk_index].chunk;
    let mut by_partition: [Vec<_>; MOST_PARTITIONS] = Default::default();
    let mut targets = Vec::new();
    let mut has_unclear = false;
    for user in population.instances_in(chunk_index) {
        let mut flush = |targets: &mut Vec<Instance>, attribute| {
            if targets.len() > 1 {
                targets.sort_unstable();
                targets.dedup();
            }
            for target in targets.drain(..) {
                by_partition[target.index() >> shift].push((target.0 & ((1 << shift) - 1), Use { attribute, user }));
            }
        };
        match population.shape(user) {
            Shape::Known(known) if population.is_sound(user) => {
                for (slot, cell) in population.cells(user, known) {
                    chunk.for_each_reference(cell, |name| targets.extend(population.find(name)));
                    if !targets.is_empty() {
                        flush(&mut targets, known.layout.slots[slot].original);
                    }
                }
            }
            Shape::UserDefined => {}
            _ => {
                targets.extend(population.mentions(user).into_iter().filter_map(|name| population.find(name)));
                has_unclear |= !targets.is_empty();
                flush(&mut targets, Use::UNCLEAR);
            }
        }
    }
    Edges { by_partition, has_unclear }
}
