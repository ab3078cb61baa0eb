//! Keeps the long aggregates of a file, so that each of their members can ask about them in constant time.
//!
//! To make one costs no steps, so that no verdict depends on whether it was kept.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::query::Positions;
use super::{CACHE_SIZE, Fallible, Machine};
use crate::eval::ir::{Query, Role};
use crate::eval::value::Members;
use crate::model::{Instance, Taint};
use crate::part21::ListId;

/// An instance with more users has them kept, and an aggregate with more members has its look-ups kept. It is a guess.
pub const CROWD: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    List(Instance, ListId),
    Users(Instance, Role),
}

type LookUps = FxHashMap<*const Query, Rc<Positions>>;

#[derive(Debug, Default)]
pub struct Long<'a> {
    kept: FxHashMap<Origin, (Rc<Members<'a>>, Taint)>,
    /// Has an entry for each of those that is longer than [`CROWD`].
    look_ups: FxHashMap<*const Members<'a>, LookUps>,
    members: usize,
    longest: usize,
}

impl<'a> Long<'a> {
    /// Forgets all if that is over `times` the usual size. The longest never has to go for its own sake.
    pub fn trim(&mut self, times: usize) {
        if self.members > times * CACHE_SIZE.max(2 * self.longest) {
            *self = Self::default();
        }
    }

    pub fn look_ups(&mut self, members: &Rc<Members<'a>>) -> Option<&mut LookUps> {
        self.look_ups.get_mut(&Rc::as_ptr(members))
    }
}

impl<'a> Machine<'a> {
    pub(super) fn keep_long(
        &mut self,
        origin: Origin,
        make: impl FnOnce(&mut Self) -> Fallible<Members<'a>>,
    ) -> Fallible<Rc<Members<'a>>> {
        if let Some((members, taint)) = self.long.kept.get(&origin) {
            self.taint |= *taint;
            return Ok(Rc::clone(members));
        }
        let (members, taint) = self.with_taint(make);
        let members = Rc::new(members?);
        let (long, count) = (&mut self.long, members.values().len());
        // Within a task there is more room, since a few that pushed each other out would take quadratic time.
        long.trim(8);
        (long.members, long.longest) = (long.members + count + 1, long.longest.max(count));
        long.kept.insert(origin, (Rc::clone(&members), taint));
        if count > CROWD {
            long.look_ups.insert(Rc::as_ptr(&members), LookUps::default());
        }
        self.taint |= taint;
        Ok(members)
    }
}
