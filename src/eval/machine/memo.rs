//! Caches the results of calls.
//!
//! No verdict may depend on what was cached. So a call on at most one instance and no numbers is *shared*: it has a
//! step budget of its own whether or not it is cached, and its result keeps the depth and memory that it took. There
//! are only as many such calls as instances. Other calls are cached only within the evaluation that pays for them, and
//! the caller also pays for a call whose result is a constructed instance.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::meter::{Allowance, Load};
use super::query::Indexes;
use super::{CACHE_SIZE, Failure, Fallible, Machine};
use crate::eval::value::{Tag, Value};
use crate::express::Symbol;
use crate::express::ast::Logical;
use crate::model::{Instance, Taint};
use crate::schema::{AlgorithmId, AttributeId, ConstantId};

/// A call that took fewer steps is repeated rather than cached. The number is a guess.
const WORTH_KEEPING: i64 = 24;
/// Between tasks, results that were cheap and were never asked for again are dropped once this many have been added.
const PROBATION: usize = 1 << 12;
/// A result is not cheap if a chain of its calls took this many steps, or if it left this many other results.
const COSTLY_CHAIN: i64 = 256;
const MANY_RESULTS: usize = 16;
/// Calls are marked as running only below this depth, which ordinary rules do not reach and a cycle soon does.
pub const SUSPICIOUS_DEPTH: u32 = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Function(AlgorithmId),
    Prelude(AlgorithmId),
    Derived(AttributeId),
    Constant(ConstantId),
}

/// An argument that can be part of a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom<'a> {
    Unset,
    Logical(Logical, Tag),
    Item(Symbol, Tag),
    Text(&'a str, Tag),
    Instance(Instance),
    /// Stands for the one instance of a shared call.
    Subject,
    Integer(i64, Tag),
    Real(u64, Tag),
}

pub type Atoms<'a> = SmallVec<[Atom<'a>; 3]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SharedKey {
    pub callee: Callee,
    pub subject: Instance,
    /// This identifies the other arguments, and is 0 if there are none.
    pub rest: u32,
}

pub const NO_SUBJECT: Instance = Instance(u32::MAX);

#[derive(Debug)]
enum Entry<'a> {
    Running,
    Done(Value<'a>, Facts),
    Failed(Rc<Failure>),
}

/// What a hit must pass on to its caller, and whether the result has earned its place.
#[derive(Clone, Copy, Debug)]
struct Facts {
    load: Load,
    chain: i64,
    taint: Taint,
    reads_outside: bool,
    is_valuable: bool,
}

#[derive(Debug, Default)]
pub struct Memo<'a> {
    entries: FxHashMap<SharedKey, Entry<'a>>,
    rests: FxHashMap<Atoms<'a>, u32>,
    bytes: u64,
    /// How many calls ran below [`SUSPICIOUS_DEPTH`].
    deep: usize,
    /// How many entries were left when the cheap ones were last dropped.
    valuable: usize,
}

impl Memo<'_> {
    /// This may be called only between evaluations. The links of a long chain get room of their own, or each task would
    /// walk it again.
    pub fn trim(&mut self) {
        if self.entries.len() > CACHE_SIZE + self.deep || self.is_full() {
            (self.entries, self.bytes, self.deep, self.valuable) = (FxHashMap::default(), 0, 0, 0);
        } else if self.entries.len() > 2 * self.valuable + PROBATION {
            self.entries.retain(|_, entry| match entry {
                Entry::Done(value, Facts { is_valuable: false, .. }) => {
                    self.bytes = self.bytes.saturating_sub(value.summary().bytes);
                    false
                }
                _ => true,
            });
            self.valuable = self.entries.len();
            self.entries.shrink_to(2 * (self.valuable + PROBATION));
        }
    }

    /// After this call, an old key may mean another call.
    pub fn trim_keys(&mut self) {
        if self.rests.len() > CACHE_SIZE {
            *self = Self::default();
        }
    }

    /// Evicts every other large result. Refusing new ones instead would make a walk over diamonds exponential.
    #[cold]
    fn thin_out(&mut self) {
        let (mut is_kept, mut bytes) = (true, 0);
        self.entries.retain(|_, entry| match entry {
            Entry::Done(value, _) if value.summary().bytes > 0 => {
                is_kept = !is_kept;
                bytes += if is_kept { value.summary().bytes } else { 0 };
                is_kept
            }
            _ => true,
        });
        self.bytes = bytes;
    }

    fn is_full(&self) -> bool {
        self.bytes > 64 << 20
    }
}

/// The caches are boxed, since every shared call sets them aside and nearly all leave them empty.
pub type Local<'a> = Option<Box<LocalCaches<'a>>>;

#[derive(Debug, Default)]
pub struct LocalCaches<'a> {
    /// The result of each call and its taint. A call that is still running has none.
    calls: FxHashMap<(AlgorithmId, Atoms<'a>), Option<(Value<'a>, Taint)>>,
    pub indexes: Indexes<'a>,
}

impl<'a> Machine<'a> {
    pub(super) fn shared_key(&mut self, callee: Callee, atoms: &Atoms<'a>) -> Option<SharedKey> {
        let (mut subject, mut rest) = (NO_SUBJECT, atoms.clone());
        for atom in &mut rest {
            match *atom {
                Atom::Instance(instance) if subject == NO_SUBJECT => (subject, *atom) = (instance, Atom::Subject),
                Atom::Instance(_) | Atom::Integer(..) | Atom::Real(..) => return None,
                _ => {}
            }
        }
        let next = self.memo.rests.len() as u32 + 1;
        Some(SharedKey { callee, subject, rest: *self.memo.rests.entry(rest).or_insert(next) })
    }

    #[inline]
    pub(super) fn shared(
        &mut self,
        key: SharedKey,
        run: impl FnOnce(&mut Self) -> Fallible<Value<'a>>,
    ) -> Fallible<Value<'a>> {
        match self.memo.entries.get_mut(&key) {
            Some(Entry::Done(value, facts)) => {
                facts.is_valuable = true;
                self.taint |= facts.taint;
                self.outside_reads += u64::from(facts.reads_outside);
                return self.meter.add_shared_call(facts.chain, facts.load, 1).map(|()| value.clone());
            }
            Some(Entry::Failed(failure)) => return Err(Rc::clone(failure)),
            Some(Entry::Running) => return Err(self.endless(key.callee)),
            None => {}
        }
        let is_marked = self.meter.load.depth > SUSPICIOUS_DEPTH;
        if is_marked {
            self.memo.entries.insert(key, Entry::Running);
            self.memo.deep += 1;
        }
        let (local, outside_reads, entries) = (self.local.take(), self.outside_reads, self.memo.entries.len());
        let ((mut result, taint), cost) = self.with_budget(Allowance::Full, |this| {
            this.with_taint(|this| run(this).and_then(|value| this.meter.admit_chain().map(|()| value)))
        });
        self.local = local;
        self.taint |= taint;
        // A call that can never be cached is charged each time, or an exponential walk over diamonds would never reach
        // a limit.
        let is_repeated =
            !matches!(key.callee, Callee::Constant(_)) && result.as_ref().is_ok_and(|value| value.summary().has_built);
        if !is_repeated {
            // Large results evict others, which must be computed again, so each byte that the call can have built
            // counts as a step.
            let bytes = result.as_ref().map_or(0, |value| value.summary().bytes.min(64 * cost.steps as u64));
            result = self.file_budget.charge(Some(key), cost.total() + bytes as i64).and(result);
        }
        let spent = cost.steps + cost.nested_steps;
        if is_marked || spent >= WORTH_KEEPING || result.is_err() {
            let is_valuable =
                is_marked || cost.chain >= COSTLY_CHAIN || self.memo.entries.len() > entries + MANY_RESULTS;
            let reads_outside = self.outside_reads != outside_reads;
            self.store(key, &result, Facts { load: cost.load, chain: cost.chain, taint, reads_outside, is_valuable });
        }
        let added = self.meter.add_shared_call(cost.chain, cost.load, spent.min(WORTH_KEEPING));
        if is_repeated {
            self.meter.pay(&cost)?;
        }
        result.and_then(|value| added.map(|()| value))
    }

    fn store(&mut self, key: SharedKey, result: &Fallible<Value<'a>>, facts: Facts) {
        let entry = match result {
            // Each call of a constructor gives another instance, so such a result cannot be given twice.
            Ok(value) if value.summary().has_built => None,
            Ok(value) => {
                if self.memo.is_full() {
                    self.memo.thin_out();
                }
                self.memo.bytes += value.summary().bytes;
                Some(Entry::Done(value.clone(), facts))
            }
            Err(failure) => failure.is_inherent().then(|| Entry::Failed(Rc::clone(failure))),
        };
        match entry {
            Some(entry) => self.memo.entries.insert(key, entry),
            None => self.memo.entries.remove(&key),
        };
    }

    pub(super) fn local_call(
        &mut self,
        id: AlgorithmId,
        atoms: Atoms<'a>,
        run: impl FnOnce(&mut Self) -> Fallible<Value<'a>>,
    ) -> Fallible<Value<'a>> {
        let key = (id, atoms);
        match self.local.as_ref().and_then(|local| local.calls.get(&key)) {
            Some(Some((value, taint))) => {
                self.taint |= *taint;
                return Ok(value.clone());
            }
            Some(None) => return Err(self.endless(Callee::Function(id))),
            None => {}
        }
        let is_marked = self.meter.load.depth > SUSPICIOUS_DEPTH;
        if is_marked {
            self.local.get_or_insert_default().calls.insert(key.clone(), None);
        }
        let steps_left = self.meter.steps_left();
        let (result, taint) = self.with_taint(run);
        self.taint |= taint;
        let is_costly = steps_left - self.meter.steps_left() >= WORTH_KEEPING;
        if is_marked || (is_costly && result.as_ref().is_ok_and(|value| !value.summary().has_built)) {
            let calls = &mut self.local.get_or_insert_default().calls;
            match &result {
                Ok(value) if is_costly && value.summary().bytes == 0 && !value.summary().has_built => {
                    if calls.len() > CACHE_SIZE + self.meter.load.depth as usize {
                        calls.retain(|_, result| result.is_none());
                    }
                    calls.insert(key, Some((value.clone(), taint)))
                }
                _ => calls.remove(&key),
            };
        }
        result
    }

    pub(super) fn has_local_entries(&self) -> bool {
        self.local.as_ref().is_some_and(|local| !local.calls.is_empty() || !local.indexes.is_empty())
    }

    #[cold]
    fn endless(&self, callee: Callee) -> Rc<Failure> {
        let (scope, name) = match callee {
            Callee::Function(id) | Callee::Prelude(id) => (self.schema[id].scope, self.schema[id].syntax.name),
            Callee::Derived(id) => (self.schema[self.schema[id].entity].scope, self.schema[id].name),
            Callee::Constant(id) => (self.schema[id].scope, self.schema[id].name),
        };
        Rc::new(Failure::Endless(self.schema.source(scope).text(name.span).into_owned()))
    }
}

#[inline]
pub fn atom<'a>(value: &Value<'a>) -> Option<Atom<'a>> {
    Some(match *value {
        Value::Unset => Atom::Unset,
        Value::Logical(value, tag) => Atom::Logical(value, tag),
        Value::Item(item, tag) => Atom::Item(item, tag),
        Value::Text(text, tag) if text.len() <= 256 => Atom::Text(text, tag),
        Value::Instance(instance) => Atom::Instance(instance),
        Value::Integer(value, tag) => Atom::Integer(value, tag),
        Value::Real(value, tag) => Atom::Real(value.to_bits(), tag),
        _ => return None,
    })
}
