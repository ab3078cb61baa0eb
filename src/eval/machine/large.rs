//! Caches the large aggregates of a file, so that a rule on each of their members can search them in constant time.
//!
//! Building one costs no steps, so that no verdict depends on whether it was cached.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::query::Positions;
use super::{CACHE_SIZE, Fallible, Machine};
use crate::eval::ir::{Query, Role};
use crate::eval::value::Members;
use crate::model::{Instance, Taint};
use crate::records::ListId;

/// The threshold above which the users of an instance, and the look-ups on an aggregate, are cached. The number is a guess.
pub const LARGE: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LargeKey {
    List(Instance, ListId),
    Users(Instance, Role),
}

type LookUps = FxHashMap<*const Query, Rc<Positions>>;

#[derive(Debug, Default)]
pub struct LargeAggregates<'a> {
    kept: FxHashMap<LargeKey, (Rc<Members<'a>>, Taint)>,
    /// There is an entry for each cached aggregate that is longer than [`LARGE`].
    look_ups: FxHashMap<*const Members<'a>, LookUps>,
    members: usize,
    longest: usize,
}

impl<'a> LargeAggregates<'a> {
    /// Empties the cache if it is over `times` its usual size. That size always has room for the longest aggregate.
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
    pub(super) fn cache_large(
        &mut self,
        key: LargeKey,
        make: impl FnOnce(&mut Self) -> Fallible<Members<'a>>,
    ) -> Fallible<Rc<Members<'a>>> {
        if let Some((members, taint)) = self.large.kept.get(&key) {
            self.taint |= *taint;
            return Ok(Rc::clone(members));
        }
        let (members, taint) = self.with_taint(make);
        let members = Rc::new(members?);
        let (large, count) = (&mut self.large, members.values().len());
        // The cache may grow larger within a task, since a few aggregates that evicted each other would take quadratic
        // time.
        large.trim(8);
        (large.members, large.longest) = (large.members + count + 1, large.longest.max(count));
        large.kept.insert(key, (Rc::clone(&members), taint));
        if count > LARGE {
            large.look_ups.insert(Rc::as_ptr(&members), LookUps::default());
        }
        self.taint |= taint;
        Ok(members)
    }
}
