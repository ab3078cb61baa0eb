//! This index of who refers to whom serves USEDIN, ROLESOF and INVERSE.

use std::ops::Range;

use rayon::prelude::*;

use super::edit::EditedUsers;
use super::{Instance, Population, Shape};
use crate::schema::AttributeId;

/// Up to this many uses of an instance are scanned; more are sorted by attribute and searched.
pub(super) const SCANNED: usize = 16;
/// The index is built in this many parts at most, each on one thread.
const MOST_PARTITIONS: usize = 256;
/// A partition of this many instances is built within the processor's cache. Tests use many small ones.
const SMALLEST_PARTITION: usize = if cfg!(test) { 4 } else { 1 << 13 };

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
    /// If this is set, it answers in place of the partitions.
    pub edited: Option<Box<EditedUsers>>,
    has_unclear: bool,
}

#[derive(Debug)]
struct Partition {
    /// The last end is left out, since one entry beyond a power of two would double the allocation.
    starts: Vec<u32>,
    uses: Vec<Use>,
}

const BLANK: Use = Use { attribute: AttributeId(0), user: Instance(0) };

/// A use, with the position of its target in the target's partition.
type Edge = (u32, Use);

/// The references that lead out of one partition.
struct Outgoing {
    by_partition: Vec<Vec<Edge>>,
    /// This counts the references within the partition too.
    has_unclear: bool,
}

impl Users {
    /// Most references stay within a partition, and are indexed as soon as it has been read. Only the others are held
    /// until all partitions have been, so building the index takes little more memory than keeping it.
    pub fn new(population: &Population) -> Self {
        let count = population.len();
        let size = count.div_ceil(MOST_PARTITIONS).next_power_of_two().max(SMALLEST_PARTITION);
        let shift = size.trailing_zeros();
        let read = |inner: &mut Vec<Edge>, index: usize| {
            let (first, length) = (index * size, size.min(count - index * size));
            let mut by_partition = vec![Vec::new(); count.div_ceil(size)];
            inner.clear();
            let has_unclear = for_each_use(population, first..first + length, |target, entry| {
                let edges = match target.index() >> shift {
                    partition if partition == index => &mut *inner,
                    partition => &mut by_partition[partition],
                };
                edges.push((target.0 & ((1 << shift) - 1), entry));
            });
            (Partition::new(inner, length), Outgoing { by_partition, has_unclear })
        };
        let (mut partitions, outgoing): (Vec<_>, Vec<_>) =
            (0..count.div_ceil(size)).into_par_iter().map_init(Vec::new, read).unzip();
        partitions.par_iter_mut().enumerate().for_each(|(index, partition)| {
            let incoming = outgoing.iter().flat_map(|from| &from.by_partition[index]);
            partition.merge(incoming.copied().collect());
        });
        Self { shift, partitions, edited: None, has_unclear: outgoing.iter().any(|from| from.has_unclear) }
    }

    #[inline]
    pub fn of(&self, instance: Instance) -> &[Use] {
        if let Some(edited) = &self.edited {
            return edited.of(instance);
        }
        let partition = &self.partitions[instance.index() >> self.shift];
        &partition.uses[partition.run(instance.index() & ((1 << self.shift) - 1))]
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

    pub fn after_edits(edited: EditedUsers, has_unclear: bool) -> Self {
        Self { edited: Some(Box::new(edited)), has_unclear, ..Self::default() }
    }

    pub fn has_unclear(&self) -> bool {
        self.has_unclear
    }
}

impl Partition {
    /// The edges must be in the order of their users.
    fn new(edges: &[Edge], count: usize) -> Self {
        // Each entry counts up to the end of its run, and then back down to its start while the run is filled.
        let mut starts = vec![0u32; count];
        edges.iter().for_each(|&(target, _)| starts[target as usize] += 1);
        let (mut sum, mut long_runs) = (0, Vec::new());
        for start in &mut starts {
            if *start as usize > SCANNED {
                long_runs.push(sum as usize..(sum + *start) as usize);
            }
            sum += *start;
            *start = sum;
        }
        let mut uses = vec![BLANK; edges.len()];
        for &(target, entry) in edges.iter().rev() {
            starts[target as usize] -= 1;
            uses[starts[target as usize] as usize] = entry;
        }
        long_runs.into_iter().for_each(|run| uses[run].sort_unstable());
        Self { starts, uses }
    }

    #[inline]
    fn run(&self, target: usize) -> Range<usize> {
        self.starts[target] as usize..self.starts.get(target + 1).map_or(self.uses.len(), |&end| end as usize)
    }

    /// Adds the edges from other partitions, which must be in the order of their users. It works in place, from the
    /// end backwards.
    fn merge(&mut self, mut edges: Vec<Edge>) {
        edges.sort_by_key(|&(target, _)| target);
        // The uses and the starts below these two positions have not been moved yet.
        let (mut unmoved, mut unshifted, mut gap) = (self.uses.len(), self.starts.len(), edges.len());
        self.uses.reserve_exact(gap);
        self.uses.resize(unmoved + gap, BLANK);
        for group in edges.chunk_by(|one, other| one.0 == other.0).rev() {
            let target = group[0].0 as usize;
            let later = &mut self.starts[target + 1..unshifted];
            let end = later.first().map_or(unmoved, |&end| end as usize);
            later.iter_mut().for_each(|start| *start += gap as u32);
            self.uses.copy_within(end..unmoved, end + gap);
            let own = self.starts[target] as usize..end;
            gap -= group.len();
            self.uses.copy_within(own.clone(), own.start + gap);
            let run = &mut self.uses[own.start + gap..end + gap + group.len()];
            run[own.len()..].iter_mut().zip(group).for_each(|(place, &(_, entry))| *place = entry);
            if run.len() > SCANNED {
                run.sort_unstable()
            } else {
                run.sort_by_key(|entry| entry.user)
            }
            self.starts[target] += gap as u32;
            (unmoved, unshifted) = (own.start, target);
        }
    }
}

/// Visits each use that these instances make, with its target. Returns whether any is unclear.
fn for_each_use(population: &Population, users: Range<usize>, mut visit: impl FnMut(Instance, Use)) -> bool {
    let mut targets = Vec::new();
    let mut has_unclear = false;
    for user in users.map(|index| Instance(index as u32)) {
        let mut flush = |targets: &mut Vec<Instance>, attribute| {
            if !targets.is_sorted_by(|one, other| one < other) {
                targets.sort_unstable();
                targets.dedup();
            }
            targets.iter().for_each(|&target| visit(target, Use { attribute, user }));
            targets.clear();
        };
        match population.shape(user) {
            Shape::Known(known) if population.is_sound(user) => {
                let chunk = population.chunk(user);
                for (slot, cell) in population.cells(user, known) {
                    chunk.for_each_reference(cell, |name| {
                        if let Some(target) = population.find(name) {
                            targets.push(target);
                        }
                    });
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
    has_unclear
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn merging_gives_the_index_of_all_the_edges(
            references in prop::collection::vec((0..6u32, 0..3u32, any::<bool>()), 0..120),
        ) {
            let (mut all, mut inner, mut incoming) = (Vec::new(), Vec::new(), Vec::new());
            for ((target, attribute, is_inner), user) in references.into_iter().zip(0..) {
                let edge = (target, Use { attribute: AttributeId(attribute), user: Instance(user) });
                all.push(edge);
                if is_inner { inner.push(edge) } else { incoming.push(edge) }
            }
            let (whole, mut merged) = (Partition::new(&all, 7), Partition::new(&inner, 7));
            merged.merge(incoming);
            prop_assert_eq!((merged.starts, merged.uses), (whole.starts, whole.uses));
        }
    }
}
