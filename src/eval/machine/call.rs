//! Calls of functions, derived attributes and constants, and what is remembered of them.
//!
//! No verdict may depend on what was remembered. So a call on at most one instance and no numbers is *shared*: it has
//! a step budget of its own whether or not it is remembered, and its result keeps the depth and memory that it took.
//! There are only as many such calls as instances. Other calls are remembered only within the evaluation that pays
//! for them, and the caller also pays for a call whose result is a constructed instance.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::meter::Load;
use super::query::Indexes;
use super::{CACHE_SIZE, Failure, Fallible, Flow, Machine, Observer};
use crate::eval::ir::{Coercion, Expr, Routine};
use crate::eval::value::{Tag, Value};
use crate::eval::with_stack;
use crate::express::Symbol;
use crate::express::ast::Logical;
use crate::model::Instance;
use crate::schema::{AlgorithmId, AttributeId, ConstantId, ExpressionId};

/// A call that took fewer steps is repeated rather than remembered. The number is a guess.
const WORTH_KEEPING: i64 = 24;
/// Calls are marked as running only below this depth, which ordinary rules do not reach and a cycle soon does.
const SUSPICIOUS_DEPTH: u32 = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Callee {
    Function(AlgorithmId),
    Derived(AttributeId),
    Constant(ConstantId),
}

/// An argument that can be part of a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Atom<'a> {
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

type Atoms<'a> = SmallVec<[Atom<'a>; 3]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct SharedKey {
    callee: Callee,
    subject: Instance,
    /// Numbers the other arguments; 0 if there are none.
    rest: u32,
}

const NO_SUBJECT: Instance = Instance(u32::MAX);

#[derive(Debug)]
enum Entry<'a> {
    Running,
    Done { value: Value<'a>, load: Load, chain: i64, is_in_doubt: bool },
    Failed(Rc<Failure>),
}

#[derive(Debug, Default)]
pub struct Memo<'a> {
    entries: FxHashMap<SharedKey, Entry<'a>>,
    rests: FxHashMap<Atoms<'a>, u32>,
    bytes: u64,
}

impl Memo<'_> {
    /// Only between evaluations.
    pub fn trim(&mut self) {
        if self.entries.len() + self.rests.len() > CACHE_SIZE || self.is_full() {
            *self = Self::default();
        }
    }

    /// Forgets every other large result. To refuse new ones instead would make a walk over diamonds exponential.
    #[cold]
    fn thin_out(&mut self) {
        let (mut is_kept, mut bytes) = (true, 0);
        self.entries.retain(|_, entry| match entry {
            Entry::Done { value, .. } if value.summary().bytes > 0 => {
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

/// Boxed, since every shared call sets it aside and nearly all leave it empty.
pub type Local<'a> = Option<Box<LocalCaches<'a>>>;

#[derive(Debug, Default)]
pub struct LocalCaches<'a> {
    /// The result and whether it is in doubt; nothing while the call is running.
    calls: FxHashMap<(AlgorithmId, Atoms<'a>), Option<(Value<'a>, bool)>>,
    pub indexes: Indexes<'a>,
}

impl<'a> Machine<'a> {
    pub(super) fn call(&mut self, id: AlgorithmId, arguments: &'a [Expr]) -> Fallible<Value<'a>> {
        let base = self.push_arguments(arguments)?;
        let result = self.call_pushed(id, base);
        self.stack.truncate(base);
        result
    }

    /// Gives the place on the stack of the first.
    #[inline]
    pub(crate) fn push_arguments(&mut self, arguments: impl IntoIterator<Item = &'a Expr>) -> Fallible<usize> {
        let base = self.stack.len();
        for argument in arguments {
            let value = self.evaluate(argument).inspect_err(|_| self.stack.truncate(base))?;
            self.stack.push(value);
        }
        Ok(base)
    }

    #[inline]
    fn call_pushed(&mut self, id: AlgorithmId, base: usize) -> Fallible<Value<'a>> {
        let routine = self.program.routine(id);
        self.meter.step(1)?;
        if let Some(native) = &routine.native
            && let Some(value) = self.native(id, native, base)?
        {
            return Ok(value);
        }
        let run = |this: &mut Self| this.invoke(id, routine, base, &mut (), |_| ()).map(|(value, ())| value);
        let callee = Callee::Function(id);
        match self.stack[base..] {
            _ if !routine.is_memoised => run(self),
            [Value::Instance(subject)] => self.shared(SharedKey { callee, subject, rest: 0 }, run),
            ref arguments => match arguments.iter().map(atom).collect::<Option<Atoms<'a>>>() {
                None => run(self),
                Some(atoms) => match self.shared_key(callee, &atoms) {
                    Some(key) => self.shared(key, run),
                    None => self.local_call(id, atoms, run),
                },
            },
        }
    }

    /// Runs a routine on the arguments from `base` on, and lets `finally` look at its frame before that is dropped.
    #[inline]
    pub(crate) fn invoke<O: Observer<'a>, T>(
        &mut self,
        id: AlgorithmId,
        routine: &'a Routine,
        base: usize,
        observer: &mut O,
        finally: impl FnOnce(&mut Self) -> T,
    ) -> Fallible<(Value<'a>, T)> {
        let result = self.deeper(|this| {
            this.in_routine(id, routine, base, |this| {
                for (slot, coercion) in (0..).zip(&routine.parameters) {
                    if !matches!(coercion, Coercion::None) {
                        let given = std::mem::take(&mut this.stack[base + slot as usize]);
                        let value = this.coerce(given, coercion)?;
                        this.set_variable(slot, value);
                    }
                }
                let value = match this.run(&routine.body, observer)? {
                    Flow::Return(value) => this.coerce(value, &routine.result)?,
                    _ => Value::Unset,
                };
                Ok((value, finally(this)))
            })
        });
        result.map_err(|failure| failure.placed(&routine.frame.source))
    }

    #[inline]
    pub(crate) fn in_routine<T>(
        &mut self,
        id: AlgorithmId,
        routine: &Routine,
        base: usize,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if routine.is_enclosing {
            self.enclosing.push((id, base));
        }
        let result = self.in_frame(base, &routine.frame, work);
        if routine.is_enclosing {
            self.enclosing.pop();
        }
        result
    }

    #[inline]
    pub(super) fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let load = self.meter.load;
        self.meter.load.depth += 1;
        let result = self.meter.reach(Load::default()).and_then(|()| with_stack(|| work(self)));
        self.meter.load = load;
        result
    }

    /// Evaluates an expression that stands outside any algorithm.
    pub(super) fn formula(&mut self, id: ExpressionId, this: Value<'a>) -> Fallible<Value<'a>> {
        let formula = self.program.formula(id);
        let result =
            self.deeper(|machine| machine.with_self(this, &formula.frame, |machine| machine.evaluate(&formula.body)));
        result.map_err(|failure| failure.placed(&formula.frame.source))
    }

    #[inline(never)]
    pub(super) fn derive(&mut self, attribute: AttributeId, id: ExpressionId, this: &Value<'a>) -> Fallible<Value<'a>> {
        self.meter.step(1)?;
        // Near the top no stack needs growing and no cycle can hide, so a plain formula can skip all the accounting.
        let formula = self.program.formula(id);
        if formula.is_plain && self.meter.load.depth < SUSPICIOUS_DEPTH {
            self.meter.load.depth += 1;
            let value = self.with_self(this.clone(), &formula.frame, |machine| machine.evaluate(&formula.body));
            self.meter.load.depth -= 1;
            return self.coerce_to_type(value?, self.schema[attribute].ty, this);
        }
        let run = |machine: &mut Self| {
            let value = machine.formula(id, this.clone())?;
            machine.coerce_to_type(value, machine.schema[attribute].ty, this)
        };
        match *this {
            Value::Instance(subject) => {
                self.shared(SharedKey { callee: Callee::Derived(attribute), subject, rest: 0 }, run)
            }
            _ => run(self),
        }
    }

    pub(super) fn constant(&mut self, id: ConstantId) -> Fallible<Value<'a>> {
        if let Some(value) = self.constants.get(&id) {
            return Ok(value.clone());
        }
        let constant = &self.schema[id];
        let value = self.shared(SharedKey { callee: Callee::Constant(id), subject: NO_SUBJECT, rest: 0 }, |this| {
            let value = this.formula(constant.value, Value::Unset)?;
            this.coerce_to_type(value, constant.ty, &Value::Unset)
        })?;
        self.constants.insert(id, value.clone());
        Ok(value)
    }

    fn shared_key(&mut self, callee: Callee, atoms: &Atoms<'a>) -> Option<SharedKey> {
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
    fn shared(&mut self, key: SharedKey, run: impl FnOnce(&mut Self) -> Fallible<Value<'a>>) -> Fallible<Value<'a>> {
        match self.memo.entries.get(&key) {
            Some(Entry::Done { value, load, chain, is_in_doubt }) => {
                self.meter.dearest_chain = self.meter.dearest_chain.max(*chain);
                self.is_in_doubt |= is_in_doubt;
                self.meter.nested_steps += 1;
                return self.meter.reach(*load).map(|()| value.clone());
            }
            Some(Entry::Failed(failure)) => return Err(Rc::clone(failure)),
            Some(Entry::Running) => return Err(self.endless(key.callee)),
            None => {}
        }
        let (load, peak) = (self.meter.load, self.meter.peak);
        let is_marked = load.depth > SUSPICIOUS_DEPTH;
        if is_marked {
            self.memo.entries.insert(key, Entry::Running);
        }
        let (steps_left, nested_steps) = (self.meter.steps_left, self.meter.nested_steps);
        let (local, was_in_doubt) = (self.local.take(), std::mem::take(&mut self.is_in_doubt));
        let dearest_chain = self.meter.dearest_chain;
        self.meter.refill();
        self.meter.peak = load;
        let result = run(self).and_then(|value| self.meter.admit_chain().map(|()| value));
        let chain = self.meter.spent() + self.meter.dearest_chain;
        self.meter.dearest_chain = dearest_chain.max(chain);
        // What can never be remembered is paid for each time, or a walk over diamonds would pass no limit.
        let is_repeated =
            !matches!(key.callee, Callee::Constant(_)) && result.as_ref().is_ok_and(|value| value.summary().has_built);
        let charge = if is_repeated { self.meter.spent() } else { 0 };
        let (spent, own) = (self.meter.spent() + self.meter.nested_steps, self.meter.peak);
        if is_marked || spent >= WORTH_KEEPING || result.is_err() {
            self.remember(key, &result, Load { depth: own.depth - load.depth, bytes: own.bytes - load.bytes }, chain);
        }
        (self.meter.steps_left, self.meter.nested_steps) = (steps_left, nested_steps + spent.min(WORTH_KEEPING));
        self.meter.peak = Load { depth: peak.depth.max(own.depth), bytes: peak.bytes.max(own.bytes) };
        self.meter.load = load;
        self.local = local;
        self.is_in_doubt |= was_in_doubt;
        if is_repeated {
            self.meter.step(charge as usize)?;
        }
        result
    }

    fn remember(&mut self, key: SharedKey, result: &Fallible<Value<'a>>, load: Load, chain: i64) {
        let entry = match result {
            // Each call of a constructor gives another instance, so such a result cannot be given twice.
            Ok(value) if value.summary().has_built => None,
            Ok(value) => {
                if self.memo.is_full() {
                    self.memo.thin_out();
                }
                self.memo.bytes += value.summary().bytes;
                Some(Entry::Done { value: value.clone(), load, chain, is_in_doubt: self.is_in_doubt })
            }
            Err(failure) => failure.is_inherent().then(|| Entry::Failed(Rc::clone(failure))),
        };
        match entry {
            Some(entry) => self.memo.entries.insert(key, entry),
            None => self.memo.entries.remove(&key),
        };
    }

    fn local_call(
        &mut self,
        id: AlgorithmId,
        atoms: Atoms<'a>,
        run: impl FnOnce(&mut Self) -> Fallible<Value<'a>>,
    ) -> Fallible<Value<'a>> {
        let key = (id, atoms);
        match self.local.as_ref().and_then(|local| local.calls.get(&key)) {
            Some(Some((value, is_in_doubt))) => {
                self.is_in_doubt |= is_in_doubt;
                return Ok(value.clone());
            }
            Some(None) => return Err(self.endless(Callee::Function(id))),
            None => {}
        }
        let is_marked = self.meter.load.depth > SUSPICIOUS_DEPTH;
        if is_marked {
            self.local.get_or_insert_default().calls.insert(key.clone(), None);
        }
        let steps_left = self.meter.steps_left;
        let was_in_doubt = std::mem::take(&mut self.is_in_doubt);
        let result = run(self);
        let is_in_doubt = self.is_in_doubt;
        self.is_in_doubt |= was_in_doubt;
        let is_dear = steps_left - self.meter.steps_left >= WORTH_KEEPING;
        if is_marked || is_dear {
            let calls = &mut self.local.get_or_insert_default().calls;
            match &result {
                Ok(value) if is_dear && value.summary().bytes == 0 && !value.summary().has_built => {
                    if calls.len() > CACHE_SIZE + self.meter.load.depth as usize {
                        calls.retain(|_, result| result.is_none());
                    }
                    calls.insert(key, Some((value.clone(), is_in_doubt)))
                }
                _ => calls.remove(&key),
            };
        }
        result
    }

    #[cold]
    fn endless(&self, callee: Callee) -> Rc<Failure> {
        let (scope, name) = match callee {
            Callee::Function(id) => (self.schema[id].scope, self.schema[id].syntax.name),
            Callee::Derived(id) => (self.schema[self.schema[id].entity].scope, self.schema[id].name),
            Callee::Constant(id) => (self.schema[id].scope, self.schema[id].name),
        };
        Rc::new(Failure::Endless(self.schema.source(scope).text(name.span).into_owned()))
    }
}

#[inline]
fn atom<'a>(value: &Value<'a>) -> Option<Atom<'a>> {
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
