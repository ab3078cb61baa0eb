//! Runs compiled rules on one population. Each thread has a machine of its own.

mod aggregate;
mod arithmetic;
mod assign;
mod builtin;
mod by_text;
mod by_value;
mod call;
mod certainty;
mod climb;
mod coerce;
mod compare;
mod cycles;
mod expression;
mod file_budget;
mod filter;
mod follow;
mod hash;
mod instance;
mod intrinsics;
mod large;
mod memo;
mod meter;
mod native;
mod prelude;
mod query;
mod shortcut;
mod statement;
mod text;
mod types;
mod unequal;

use std::rc::Rc;
use std::sync::atomic::AtomicBool;

use rustc_hash::FxHashMap;

pub(super) use self::compare::holds;
pub use self::file_budget::{Mode, SharedBudget};
pub use self::intrinsics::{Checked, INTRINSICS, Intrinsic, Meaning, Subject, Violation, Words, signatures};
pub(super) use self::meter::Allowance;
pub use self::meter::{Budget, Failure, Fallible};
pub(super) use self::statement::{Flow, Observer};
use super::Program;
use super::ir::{Frame, Slot};
use super::value::Value;
use crate::model::{Dictionary, Instance, Population, Reads, Taint, View};
use crate::schema::{AlgorithmId, ConstantId, EntityId, Schema};

/// Caches are emptied once they hold about this many entries. No verdict depends on what they hold.
const CACHE_SIZE: usize = 1 << 18;

pub struct Machine<'a> {
    pub population: &'a Population,
    /// Values, users and extents are read through this, which records them for the editor.
    pub view: View<'a>,
    pub dictionary: &'a Dictionary,
    pub schema: &'a Schema,
    pub(super) program: &'a Program,
    pub(super) stack: Vec<Value<'a>>,
    /// Where the running frame starts in `stack`.
    pub(super) base: usize,
    /// The frames of running algorithms that others are declared in.
    pub(super) enclosing: Vec<(AlgorithmId, usize)>,
    pub(super) meter: meter::Meter<'a>,
    pub file_budget: file_budget::FileBudget<'a>,
    /// This is the taint of all that the running evaluation has read. It only grows; [`Machine::with_taint`] measures a
    /// part of it.
    taint: Taint,
    memo: memo::Memo<'a>,
    /// These caches last only as long as one evaluation that has a budget of its own.
    local: memo::Local<'a>,
    by_value: by_value::ByValue<'a>,
    /// This counts the reads that [`Machine::note_outside_read`] was told of.
    outside_reads: u64,
    is_tracking: bool,
    shortcuts: shortcut::Shortcuts,
    /// Each constant has its value, and whether that took an outside read.
    constants: FxHashMap<ConstantId, (Value<'a>, bool)>,
    text_indexes: Vec<by_text::TextIndex>,
    instance_lists: FxHashMap<EntityId, Rc<Vec<Instance>>>,
    extents: FxHashMap<EntityId, Value<'a>>,
    large: large::LargeAggregates<'a>,
    climbs: Vec<climb::Climbs<'a>>,
    cycles: cycles::Cycles,
    digests: unequal::Digests,
    types: types::Caches<'a>,
    geometry: intrinsics::GeometryCache,
}

impl<'a> Machine<'a> {
    pub fn new(
        program: &'a Program,
        population: &'a Population,
        budget: Budget,
        mode: Mode<'a>,
        is_cancelled: &'a AtomicBool,
    ) -> Self {
        Self {
            population,
            view: population.view(),
            dictionary: &program.dictionary,
            schema: program.schema(),
            program,
            stack: Vec::with_capacity(256),
            base: 0,
            enclosing: Vec::new(),
            meter: meter::Meter::new(budget, is_cancelled),
            file_budget: file_budget::FileBudget::new(budget, mode),
            taint: Taint::NONE,
            memo: memo::Memo::default(),
            local: memo::Local::default(),
            by_value: by_value::ByValue::default(),
            outside_reads: 0,
            is_tracking: false,
            shortcuts: population.shapes.iter().filter(|_| program.is_optimized).map(|_| Default::default()).collect(),
            constants: FxHashMap::default(),
            text_indexes: Vec::new(),
            instance_lists: FxHashMap::default(),
            extents: FxHashMap::default(),
            large: large::LargeAggregates::default(),
            climbs: Vec::new(),
            cycles: cycles::Cycles::default(),
            digests: unequal::Digests::default(),
            types: types::Caches::default(),
            geometry: intrinsics::GeometryCache::default(),
        }
    }

    /// Starts to record what is read. Nothing cached from before is used, since its reads would be missed.
    pub fn start_tracking(&mut self) {
        self.memo = memo::Memo::default();
        self.climbs.clear();
        self.cycles.clear();
        self.digests.clear();
        self.geometry.clear();
        self.constants.clear();
        self.large = large::LargeAggregates::default();
        self.text_indexes.clear();
        self.is_tracking = true;
        self.view.start_recording();
    }

    /// Ends a run of evaluations: frees what has grown large, and returns what was read if that was recorded.
    pub fn finish(&mut self) -> Option<Reads> {
        self.is_tracking = false;
        self.extents.clear();
        if self.instance_lists.values().map(|list| list.len()).sum::<usize>() > 2 * self.population.len() {
            self.instance_lists.clear();
        }
        if self.text_indexes.iter().map(by_text::TextIndex::size).sum::<usize>() > self.population.len() {
            self.text_indexes.clear();
        }
        self.geometry.trim();
        self.large.trim(1);
        self.memo.trim();
        // In sequential mode the file's budget knows calls by their keys, so those must keep their meaning.
        if let Mode::Parallel(_) = self.file_budget.mode {
            self.memo.trim_keys();
        }
        self.view.stop_recording()
    }

    /// Does some work and gives the taint of what it read. The caller adds that to its own if it uses the result.
    #[inline(always)]
    pub(super) fn with_taint<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Taint) {
        let outer = std::mem::take(&mut self.taint);
        let result = work(self);
        (result, std::mem::replace(&mut self.taint, outer))
    }

    /// Does some work on a budget of its own, and returns what it cost. The caller's meter is left as it was, so the
    /// caller decides what to pay.
    #[inline(always)]
    pub(super) fn with_budget<T>(
        &mut self,
        allowance: Allowance,
        work: impl FnOnce(&mut Self) -> T,
    ) -> (T, meter::Cost) {
        let outer = self.meter.open(allowance);
        let result = work(self);
        (result, self.meter.close(outer))
    }

    /// Does one evaluation that stands alone, on a full budget. Also returns the taint of what it read.
    #[inline]
    pub fn afresh<T>(&mut self, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<(T, Taint)> {
        self.meter.load = Default::default();
        self.local = None;
        let ((result, taint), cost) = self.with_budget(Allowance::Full, |this| this.with_taint(work));
        self.file_budget.charge(None, cost.total())?;
        result.map(|result| (result, taint))
    }

    #[inline]
    pub(super) fn variable(&self, slot: Slot) -> &Value<'a> {
        &self.stack[self.base + slot as usize]
    }

    #[inline]
    pub(super) fn set_variable(&mut self, slot: Slot, value: Value<'a>) {
        self.stack[self.base + slot as usize] = value;
    }

    /// Works in a new frame, whose first slots are the values that the stack holds from `base` on.
    #[inline]
    pub(super) fn in_frame<T>(&mut self, base: usize, frame: &Frame, work: impl FnOnce(&mut Self) -> T) -> T {
        self.stack.resize_with(base + frame.size as usize, Value::default);
        let caller = std::mem::replace(&mut self.base, base);
        let result = work(self);
        self.base = caller;
        self.stack.truncate(base);
        result
    }

    /// Works in a new frame with SELF bound.
    #[inline]
    pub(super) fn with_self<T>(&mut self, this: Value<'a>, frame: &Frame, work: impl FnOnce(&mut Self) -> T) -> T {
        self.stack.push(this);
        self.in_frame(self.stack.len() - 1, frame, work)
    }
}
