//! Numbers the objects. The first on a root keeps the root's number, and the others take numbers that the file lacks.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::class::{Classes, Object};
use super::walk::{Outcome, Walker};
use super::{Refusal, Run};
use crate::model::{Instance, Population};

/// Each further object of an `EACH` row costs this many steps, so that the budget also bounds the memory.
const STEPS_FOR_A_COPY: usize = 64;

#[derive(Debug)]
pub(super) struct Names {
    first_fresh: u64,
    /// For each instance, how many fresh numbers those before it take. The last entry is the total.
    starts: Vec<u32>,
    /// This says how many copies an `EACH` row makes of an object of a root, where that is more than one.
    copies: FxHashMap<(Instance, usize), u32>,
}

impl Names {
    pub fn new(run: &Run<'_>, classes: &Classes) -> Result<Self, Refusal> {
        let mim = &*run.input.mim;
        let has_each = classes.all.iter().flat_map(|class| &class.objects).any(|object| !object.each_slots.is_empty());
        let copies = run.in_batches(Some(classes), |walker, chunks| {
            let mut copies = Vec::new();
            for instance in chunks.filter(|_| has_each).flat_map(|chunk| mim.view().instances_in(chunk)) {
                walker.root = instance;
                for (position, object) in classes.of(instance).objects.iter().enumerate() {
                    let count = count_copies(walker, object)?;
                    copies.extend((count > 1).then_some(((instance, position), count)));
                }
            }
            Ok(copies)
        })?;
        let starts = Vec::with_capacity(mim.len() + 1);
        let mut names = Self { first_fresh: 0, starts, copies: copies.into_iter().flatten().collect() };
        let mut total = 0u32;
        for instance in (0..mim.len() as u32).map(Instance) {
            names.starts.push(total);
            let count = names.objects_before(instance, classes.of(instance).objects.len());
            let sum = u32::try_from(u64::from(total) + count.saturating_sub(1));
            total =
                sum.map_err(|_| Refusal { message: "the view has too many objects".into(), root: Some(instance) })?;
        }
        names.starts.push(total);
        names.first_fresh = first_of_free_run(mim, total.into());
        Ok(names)
    }

    #[inline]
    pub fn copies(&self, root: Instance, position: usize) -> u32 {
        if self.copies.is_empty() { 1 } else { self.copies.get(&(root, position)).copied().unwrap_or(1) }
    }

    #[inline]
    fn objects_before(&self, root: Instance, position: usize) -> u64 {
        if self.copies.is_empty() {
            return position as u64;
        }
        (0..position).map(|earlier| u64::from(self.copies(root, earlier))).sum()
    }

    /// Returns the number of one copy of the object at a position in the root's class.
    #[inline]
    pub fn of(&self, mim: &Population, root: Instance, position: usize, copy: u32) -> u64 {
        match self.objects_before(root, position) + u64::from(copy) {
            0 => mim.name(root),
            rank => self.first_fresh + u64::from(self.starts[root.index()]) + rank - 1,
        }
    }

    /// Returns the root of an object that has a fresh number, and how many objects come before it on that root.
    pub fn root_of_fresh(&self, name: u64) -> Option<(Instance, u32)> {
        let offset = u32::try_from(name.checked_sub(self.first_fresh)?).ok()?;
        let next = self.starts.partition_point(|&start| start <= offset);
        (next < self.starts.len()).then(|| (Instance(next as u32 - 1), offset - self.starts[next - 1] + 1))
    }

    /// Returns the position in the root's class of the object that has `rank` others before it.
    pub fn position(&self, root: Instance, rank: u32) -> usize {
        (0..).find(|&position| self.objects_before(root, position + 1) > rank.into()).unwrap_or(0)
    }
}

fn count_copies(walker: &mut Walker<'_>, object: &Object) -> Outcome<u32> {
    let mut count = 1u32;
    for &slot in &object.each_slots {
        let values = walker.slot_values(object, slot)?.map_or(1, |values| values.len().max(1));
        count = count.saturating_mul(u32::try_from(values).unwrap_or(u32::MAX));
        walker.charge((count as usize - 1).saturating_mul(STEPS_FOR_A_COPY))?;
    }
    Ok(count)
}

/// Finds `count` numbers in a row that no instance has, after the highest if there is room.
fn first_of_free_run(mim: &Population, count: u64) -> u64 {
    let name = |index| mim.name(Instance(index));
    let highest = (0..mim.len() as u32).into_par_iter().with_min_len(1 << 14).map(name).max().unwrap_or(0);
    if highest < 1 << 62 {
        return highest + 1;
    }
    let mut sorted: Vec<_> = (0..mim.len() as u32).map(name).chain([0]).collect();
    sorted.sort_unstable();
    sorted.windows(2).find(|pair| pair[1] - pair[0] > count).map_or(1, |pair| pair[0] + 1)
}
