//! Estimates the results of functions and derived attributes, and the clauses of global rules.

use super::statement::Exits;
use super::{Estimate, Estimator, Truth};
use crate::eval::ir::{Coercion, Expr, Frame, Slot};
use crate::eval::machine::Fallible;
use crate::eval::machine::memo::{Atoms, Callee, atom};
use crate::eval::native::Native;
use crate::eval::value::Value;
use crate::express::ast::Logical;
use crate::schema::{AlgorithmId, AttributeId, ExpressionId};

/// Calls whose results cannot be cached are followed only this deep, since a recursion on uncertain arguments has no
/// end. The number is a guess.
const MOST_UNCACHED: u32 = 6;

impl<'a> Estimator<'_, 'a> {
    pub(super) fn clause(&mut self, id: AlgorithmId, clause: &'a Expr) -> Fallible<Truth> {
        let routine = self.machine.program.routine(id);
        self.in_frame(routine.is_enclosing.then_some(id), &routine.frame, Vec::new(), |this| {
            this.block(&routine.body, &mut Exits::default())?;
            this.test(clause)
        })
    }

    pub(super) fn call(&mut self, id: AlgorithmId, arguments: &'a [Expr]) -> Fallible<Estimate<'a>> {
        let arguments = arguments.iter().map(|argument| self.evaluate(argument)).collect::<Fallible<Vec<_>>>()?;
        self.call_with(id, arguments)
    }

    pub(super) fn call_with(&mut self, id: AlgorithmId, arguments: Vec<Estimate<'a>>) -> Fallible<Estimate<'a>> {
        let routine = self.machine.program.routine(id);
        if !routine.is_memoised {
            return Ok(self.given_up());
        }
        if let Some(result) = self.native(id, &arguments)? {
            return Ok(result);
        }
        self.cached(Callee::Function(id), arguments, |this, arguments| {
            this.in_frame(routine.is_enclosing.then_some(id), &routine.frame, arguments, |this| {
                for (slot, coercion) in (0..).zip(&routine.parameters) {
                    let argument = this.coerce(this.variable(slot), coercion)?;
                    this.set_variable(slot, argument);
                }
                let mut exits = Exits::default();
                if this.block(&routine.body, &mut exits)? {
                    this.give_back(Estimate::exact(Value::Unset), &mut exits)?;
                }
                this.coerce(exits.result.unwrap_or_else(|| this.given_up()), &routine.result)
            })
        })
    }

    pub(super) fn derive(&mut self, attribute: AttributeId, id: ExpressionId, of: Value<'a>) -> Fallible<Estimate<'a>> {
        let (formula, ty) = (self.machine.program.formula(id), self.machine.schema[attribute].ty);
        self.cached(Callee::Derived(attribute), vec![Estimate::exact(of.clone())], |this, arguments| {
            let result = this.in_frame(None, &formula.frame, arguments, |this| this.evaluate(&formula.body))?;
            let coerced = this.run(|machine| machine.coerce_to_type(result.value, ty, &of))?;
            Ok(Estimate::converted(coerced, result.certainty))
        })
    }

    pub(super) fn coerce(&mut self, given: Estimate<'a>, coercion: &'a Coercion) -> Fallible<Estimate<'a>> {
        let coerced = self.run(|machine| machine.coerce(given.value, coercion))?;
        Ok(Estimate::converted(coerced, given.certainty))
    }

    /// Estimates a function that has a native equivalent. More users can only add to what these walks find.
    fn native(&mut self, id: AlgorithmId, arguments: &[Estimate<'a>]) -> Fallible<Option<Estimate<'a>>> {
        let Some(native) = self.machine.program.native(id).filter(|_| arguments.iter().all(Estimate::is_exact)) else {
            return Ok(None);
        };
        let base = self.machine.stack.len();
        self.machine.stack.extend(arguments.iter().map(|argument| argument.value.clone()));
        let result = self.run(|machine| machine.native(id, native, base));
        self.machine.stack.truncate(base);
        let (Some(value), taint) = result? else { return Ok(None) };
        Ok(Some(match (native, value.truth()) {
            (Native::Reaches(..), Logical::True) | (Native::Acyclic { .. }, Logical::False) => Estimate::exact(value),
            _ => Estimate::gathered((value, taint)),
        }))
    }

    fn cached(
        &mut self,
        callee: Callee,
        arguments: Vec<Estimate<'a>>,
        work: impl FnOnce(&mut Self, Vec<Estimate<'a>>) -> Fallible<Estimate<'a>>,
    ) -> Fallible<Estimate<'a>> {
        let atoms = arguments.iter().map(|argument| atom(&argument.value).filter(|_| argument.is_exact()));
        let Some(key) = atoms.collect::<Option<Atoms<'a>>>().map(|atoms| (callee, atoms)) else {
            if self.uncached == MOST_UNCACHED {
                return Ok(self.given_up());
            }
            self.uncached += 1;
            let result = work(self, arguments);
            self.uncached -= 1;
            return result;
        };
        if let Some(known) = self.calls.get(&key) {
            return Ok(known.clone().unwrap_or_else(|| self.given_up()));
        }
        self.calls.insert(key.clone(), None);
        let result = work(self, arguments)?;
        // Each call of a constructor gives another instance, so such a result cannot be given twice.
        match result.value.summary().has_built {
            true => self.calls.remove(&key),
            false => self.calls.insert(key, Some(result.clone())),
        };
        Ok(result)
    }

    /// Works in a new frame, whose first slots are the arguments. `enclosing` is its algorithm, if others are declared in
    /// that.
    fn in_frame<T>(
        &mut self,
        enclosing: Option<AlgorithmId>,
        frame: &Frame,
        arguments: Vec<Estimate<'a>>,
        work: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<T> {
        let (base, load) = (self.machine.stack.len(), self.machine.meter.load);
        self.machine.meter.descend()?;
        self.machine.stack.resize_with(base + frame.size as usize, Value::default);
        self.machine.enclosing.extend(enclosing.map(|id| (id, base)));
        let caller = (std::mem::replace(&mut self.machine.base, base), std::mem::take(&mut self.inexact));
        (0 as Slot..).zip(arguments).for_each(|(slot, argument)| self.set_variable(slot, argument));
        let result = work(self);
        (self.machine.base, self.inexact) = caller;
        self.machine.enclosing.pop_if(|_| enclosing.is_some());
        self.machine.stack.truncate(base);
        self.machine.meter.load = load;
        result
    }
}
