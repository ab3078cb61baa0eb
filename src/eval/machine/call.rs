//! Calls of functions, derived attributes and constants.

use super::memo::{Atoms, Callee, NO_SUBJECT, SUSPICIOUS_DEPTH, SharedKey, atom};
use super::{Fallible, Flow, Machine, Observer};
use crate::eval::ir::{Coercion, Expr, Key, Routine};
use crate::eval::value::Value;
use crate::schema::{AlgorithmId, AttributeId, ConstantId, ExpressionId};
use crate::stack::with_stack;

/// Calls this deep hold about 100 MB of stack. Only one thread goes further, or memory would grow with their number.
const DEEPEST_IN_PARALLEL: u32 = 1 << 14;

impl<'a> Machine<'a> {
    pub(in crate::eval) fn call_on(&mut self, id: AlgorithmId, argument: Value<'a>) -> Fallible<Value<'a>> {
        let base = self.stack.len();
        self.stack.push(argument);
        let result = self.call_pushed(id, base);
        self.stack.truncate(base);
        result
    }

    pub(super) fn call(&mut self, id: AlgorithmId, arguments: &'a [Expr]) -> Fallible<Value<'a>> {
        self.call_and_read(id, arguments, None)
    }

    /// Calls a function, and reads an attribute of its result if one is given.
    pub(super) fn call_and_read(
        &mut self,
        id: AlgorithmId,
        arguments: &'a [Expr],
        read: Option<&'a Key>,
    ) -> Fallible<Value<'a>> {
        let base = self.push_arguments(arguments)?;
        let result = self.call_by_value(id, base, read);
        self.stack.truncate(base);
        result
    }

    /// Pushes the arguments, and returns the position of the first on the stack.
    #[inline]
    pub(crate) fn push_arguments(&mut self, arguments: impl IntoIterator<Item = &'a Expr>) -> Fallible<usize> {
        let base = self.stack.len();
        for argument in arguments {
            let value = self.evaluate(argument).inspect_err(|_| self.stack.truncate(base))?;
            self.stack.push(value);
        }
        Ok(base)
    }

    pub(super) fn call_pushed(&mut self, id: AlgorithmId, base: usize) -> Fallible<Value<'a>> {
        let routine = self.program.routine(id);
        self.meter.step(1)?;
        if routine.native.is_some() {
            self.note_outside_read();
        }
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
                let mut kept = Value::Unset;
                let body = match &routine.prelude {
                    Some(prelude) if !O::IS_WATCHING => this.past_prelude(id, prelude, &routine.body, &mut kept)?,
                    _ => &routine.body,
                };
                let value = match this.run(body, observer)? {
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
        if load.depth == DEEPEST_IN_PARALLEL {
            self.file_budget.require_sequential()?;
        }
        let result = self.meter.descend().and_then(|()| with_stack(|| work(self)));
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
        // At a shallow depth the stack needs no growing and no cycle can hide, so a plain formula can skip all the
        // accounting.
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
        if let Some((value, reads_outside)) = self.constants.get(&id) {
            self.outside_reads += u64::from(*reads_outside);
            return Ok(value.clone());
        }
        let (constant, outside_reads) = (&self.schema[id], self.outside_reads);
        let value = self.shared(SharedKey { callee: Callee::Constant(id), subject: NO_SUBJECT, rest: 0 }, |this| {
            let value = this.formula(constant.value, Value::Unset)?;
            this.coerce_to_type(value, constant.ty, &Value::Unset)
        })?;
        self.constants.insert(id, (value.clone(), self.outside_reads != outside_reads));
        Ok(value)
    }
}
