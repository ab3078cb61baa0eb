//! Finds repeated members in a SET or a UNIQUE aggregate.

use hashbrown::HashTable;

use super::Checker;
use super::kind::ValueFault;
use super::value::Walk;
use crate::eval::{Fallible, Machine};
use crate::express::ast::Logical;
use crate::records::{Cell, Parameter};
use crate::schema::{AggregateType, Type};

impl<'a> Checker<'a> {
    /// Reports the first member that repeats an earlier one.
    pub(super) fn duplicates(&mut self, walk: &mut Walk<'a>, cells: &'a [Cell], ty: &AggregateType) {
        if are_distinct_references(walk, cells) {
            return;
        }
        match self.machine.afresh(|machine| repeats(machine, walk, cells, ty.member)) {
            Ok((repeats, _)) => {
                let Some(&(later, earlier)) = repeats.first() else { return };
                let fault =
                    ValueFault::Repeated { found: self.found(walk, cells[later]), earlier, repeats: repeats.len() };
                walk.path.push(later as u32);
                self.report_value(walk, fault);
                walk.path.pop();
            }
            Err(failure) => self.report_failure(None, Some(walk.holder), &failure),
        }
    }
}

/// This prefilter settles the common case without reading any values.
fn are_distinct_references(walk: &Walk<'_>, cells: &[Cell]) -> bool {
    let names = cells.iter().map(|&cell| match walk.chunk.value(cell) {
        Parameter::Reference(name) => Some(name),
        _ => None,
    });
    let Some(mut names) = names.collect::<Option<smallvec::SmallVec<[u64; 12]>>>() else { return false };
    names.sort_unstable();
    names.windows(2).all(|pair| pair[0] != pair[1])
}

/// Gives the position of each member that repeats another, and that of the other.
fn repeats<'a>(machine: &mut Machine<'a>, walk: &Walk<'a>, cells: &[Cell], ty: Type) -> Fallible<Vec<(usize, usize)>> {
    let mut seen: HashTable<(u64, usize)> = HashTable::with_capacity(cells.len());
    let mut found = Vec::new();
    'members: for (position, &cell) in cells.iter().enumerate() {
        let member = machine.read(walk.holder, walk.chunk, cell, ty)?;
        if member.is_unset() {
            continue;
        }
        let hash = machine.sibling_hash(&member)?;
        for &(_, earlier) in seen.iter_hash(hash).filter(|entry| entry.0 == hash) {
            let other = machine.read(walk.holder, walk.chunk, cells[earlier], ty)?;
            match machine.same(&other, &member)? {
                Logical::True => found.push((position, earlier)),
                // With a `$` inside, it is not known to be like any member, so no later one need be held against it.
                Logical::Unknown if machine.same(&member, &member)? == Logical::Unknown => {}
                _ => continue,
            }
            continue 'members;
        }
        seen.insert_unique(hash, (hash, position), |entry| entry.0);
    }
    Ok(found)
}
