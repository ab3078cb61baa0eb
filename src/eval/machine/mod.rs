//! Runs compiled rules on one population. Each thread has a machine of its own.

mod acyclic;
mod aggregate;
mod arithmetic;
mod assign;
mod builtin;
mod call;
mod certainty;
mod climb;
mod coerce;
mod compare;
mod expression;
mod hash;
mod instance;
mod ledger;
mod long;
mod memo;
mod meter;
mod native;
mod prelude;
mod query;
mod reads;
mod rule;
mod statement;
mod text;
mod types;

use std::sync::atomic::AtomicBool;

use rustc_hash::FxHashMap;

pub use self::ledger::Pool;
pub use self::meter::{Budget, Failure, Fallible};
pub use self::reads::{Read, Reads};
pub use self::rule::{Edge, Verdict};
pub(super) use self::statement::{Flow, Observer};
use super::Program;
use super::ir::{Frame, Slot};
use super::value::Value;
use crate::model::{Dictionary, Population, Taint};
use crate::schema::{AlgorithmId, ConstantId, EntityId, Schema};

/// Caches are emptied once they hold about this many entries. No verdict depends on what they hold.
const CACHE_SIZE: usize = 1 << 18;

pub struct Machine<'a> {
    pub population: &'a Population,
    pub dictionary: &'a Dictionary,
    pub schema: &'a Schema,
    pub(super) program: &'a Program,
    pub(super) stack: Vec<Value<'a>>,
    /// Where the running frame starts in `stack`.
    pub(super) base: usize,
    /// The frames of running algorithms that others are declared in.
    pub(super) enclosing: Vec<(AlgorithmId, usize)>,
    pub(super) meter: meter::Meter<'a>,
    pub ledger: ledger::Ledger<'a>,
    /// Of all that the running evaluation has read. It only grows; [`Machine::with_taint`] measures a part of it.
    taint: Taint,
    reads: Option<Reads>,
    memo: memo::Memo<'a>,
    /// What lasts only as long as one evaluation that has a budget of its own.
    local: memo::Local<'a>,
    constants: FxHashMap<ConstantId, Value<'a>>,
    extents: FxHashMap<EntityId, Value<'a>>,
    long: long::Long<'a>,
    climbs: Vec<climb::Climbs<'a>>,
    cycles: acyclic::Cycles,
    types: types::Caches<'a>,
}

impl<'a> Machine<'a> {
    pub fn new(
        program: &'a Program,
        population: &'a Population,
        budget: Budget,
        pool: Option<&'a Pool>,
        is_cancelled: &'a AtomicBool,
    ) -> Self {
        Self {
            population,
            dictionary: &program.dictionary,
            schema: program.schema(),
            program,
            stack: Vec::with_capacity(256),
            base: 0,
            enclosing: Vec::new(),
            meter: meter::Meter::new(budget, is_cancelled),
            ledger: ledger::Ledger::new(budget, pool),
            taint: Taint::NONE,
            reads: None,
            memo: memo::Memo::default(),
            local: memo::Local::default(),
            constants: FxHashMap::default(),
            extents: FxHashMap::default(),
            long: long::Long::default(),
            climbs: Vec::new(),
            cycles: acyclic::Cycles::default(),
            types: types::Caches::default(),
        }
    }

    /// Starts to record what is read. Nothing remembered from before is used, since its reads would be missed.
    pub fn start_tracking(&mut self) {
        self.memo = memo::Memo::default();
        self.climbs.clear();
        self.cycles.clear();
        self.constants.clear();
        self.long = long::Long::default();
        self.reads = Some(Reads::default());
    }

    /// Ends a run of evaluations: frees what has grown large, and gives what was read if that was recorded.
    pub fn finish(&mut self) -> Option<Reads> {
        self.extents.clear();
        self.long.trim(1);
        self.memo.trim();
        // Without a pool, the ledger knows calls by their keys.
        if self.ledger.pool.is_some() {
            self.memo.trim_keys();
        }
        self.reads.take()
    }

    /// Does some work and gives the taint of what it read. The caller adds that to its own if it uses the result.
    #[inline(always)]
    pub(super) fn with_taint<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Taint) {
        let outer = std::mem::take(&mut self.taint);
        let result = work(self);
        (result, std::mem::replace(&mut self.taint, outer))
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
