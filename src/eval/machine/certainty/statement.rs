//! Runs statements on estimates. Where a branch is uncertain, all paths are taken and joined.

use super::state::State;
use super::{Certainty, Estimate, Estimator, Truth};
use crate::eval::ir::{Expr, Place, Repeat, Slot, Statement, Step};
use crate::eval::machine::Fallible;
use crate::eval::value::Value;
use crate::express::ast::{BinaryOperator, Logical};
use crate::model::Taint;
use crate::stack::with_stack;

/// A variable that still changes after this many uncertain iterations of a loop is taken to be unknown.
const TURNS_BEFORE_WIDENING: usize = 2;

/// This records where paths have left a block, other than at its end.
#[derive(Default)]
pub struct Exits<'a> {
    pub result: Option<Estimate<'a>>,
    escaped: Option<State<'a>>,
    skipped: Option<State<'a>>,
    /// This is the taint of the conditions at which the paths diverged.
    taint: Taint,
}

impl<'a> Estimator<'_, 'a> {
    /// Runs a block, and returns whether any path reaches its end.
    pub(super) fn block(&mut self, block: &'a [Statement], exits: &mut Exits<'a>) -> Fallible<bool> {
        for statement in block {
            self.machine.meter.step(1)?;
            // Once the result is unknown, no other path can make it known again.
            if exits.result.as_ref().is_some_and(Estimate::is_unknown)
                || !with_stack(|| self.statement(statement, exits))?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn statement(&mut self, statement: &'a Statement, exits: &mut Exits<'a>) -> Fallible<bool> {
        match statement {
            Statement::Assign(place, from) => {
                let value = self.evaluate(from)?;
                self.assign(place, value)?;
            }
            Statement::Accumulate(place, operands) => {
                let terms = operands.iter().map(|(_, operand)| self.evaluate(operand)).collect::<Fallible<Vec<_>>>()?;
                let mut sum = self.variable(place.slot);
                // With the variable emptied, the sum grows in place.
                self.machine.set_variable(place.slot, Value::Unset);
                for ((operator, _), term) in operands.iter().zip(terms) {
                    sum = self.arithmetic(*operator, sum, term)?;
                }
                self.assign(place, sum)?;
            }
            Statement::If(condition, then, otherwise) => {
                let truth = self.test(condition)?;
                return self.choose(&[(truth, then)], otherwise, exits);
            }
            Statement::Case(selector, actions, otherwise) => {
                let branches = self.case_branches(selector, actions)?;
                return self.choose(&branches, otherwise, exits);
            }
            Statement::Repeat(repeat) => return self.repeat(repeat, exits),
            Statement::Deep(body) => return self.block(body, exits),
            Statement::Return(from) => {
                let value = from.as_ref().map_or(Ok(Estimate::exact(Value::Unset)), |from| self.evaluate(from))?;
                return self.give_back(value, exits).map(|()| false);
            }
            Statement::Skip => return self.merge_into(&mut exits.skipped, exits.taint).map(|()| false),
            Statement::Escape => return self.merge_into(&mut exits.escaped, exits.taint).map(|()| false),
            Statement::Call(_, arguments) => {
                self.run_whole(statement, arguments.iter().filter_map(|(_, place)| place.as_ref()))?;
            }
            Statement::Splice(place, ..) => self.run_whole(statement, [place])?,
            Statement::Fault(_) => return self.give_back(self.given_up(), exits).map(|()| false),
        }
        Ok(true)
    }

    pub(super) fn give_back(&mut self, value: Estimate<'a>, exits: &mut Exits<'a>) -> Fallible<()> {
        exits.result = Some(match exits.result.take() {
            Some(earlier) => self.join(earlier, value, exits.taint)?,
            None => value,
        });
        Ok(())
    }

    pub(super) fn clear(&mut self, slots: &[Slot]) {
        slots.iter().for_each(|&slot| self.set_variable(slot, Estimate::exact(Value::Unset)));
    }

    /// Only the running frame is changed: algorithms that are declared inside another are never followed.
    fn assign(&mut self, place: &'a Place, value: Estimate<'a>) -> Fallible<()> {
        if place.path.is_empty() {
            let value = self.coerce(value, &place.coercion)?;
            self.set_variable(place.slot, value);
            return Ok(());
        }
        let mut inputs = vec![self.variable(place.slot).certainty, value.certainty];
        for step in &place.path {
            match step {
                Step::Attribute(_) => {}
                Step::Index(index) => inputs.push(self.evaluate(index)?.certainty),
                Step::Range(from, to) => inputs.extend([self.evaluate(from)?.certainty, self.evaluate(to)?.certainty]),
            }
        }
        match inputs.into_iter().find(|certainty| *certainty != Certainty::Exact) {
            Some(inexact) => self.set_variable(place.slot, Estimate::unknown(inexact.taint())),
            None => self.run(|machine| machine.assign(place, value.value)).map(drop)?,
        }
        Ok(())
    }

    /// Leaves a statement to the machine. What it changes is unknown unless all that went into it was certain.
    fn run_whole(&mut self, statement: &'a Statement, changed: impl IntoIterator<Item = &'a Place>) -> Fallible<()> {
        let changed: Vec<Slot> = changed.into_iter().map(|place| place.slot).collect();
        let is_exact = match statement {
            Statement::Call(_, arguments) => arguments.iter().all(|(argument, _)| self.reads_only_exact(argument)),
            Statement::Splice(place, position, member) => {
                !self.inexact.contains_key(&place.slot)
                    && member.iter().chain([position]).all(|part| self.reads_only_exact(part))
            }
            _ => false,
        };
        if !(is_exact && self.run(|machine| machine.run_rare(statement))?.1.is_none()) {
            changed.into_iter().for_each(|slot| self.set_variable(slot, self.given_up()));
        }
        Ok(())
    }

    fn case_branches(
        &mut self,
        selector: &'a Expr,
        actions: &'a [(Vec<Expr>, Vec<Statement>)],
    ) -> Fallible<Vec<(Truth, &'a [Statement])>> {
        let (selector, mut branches) = (self.evaluate(selector)?, Vec::new());
        for (labels, action) in actions {
            let mut truth = Truth::exact(Logical::False);
            for label in labels {
                let label = self.evaluate(label)?;
                truth = truth.or(self.compare(BinaryOperator::Equal, &selector, &label)?);
            }
            branches.push((truth, action.as_slice()));
            if truth.is_true() == Some(true) {
                break;
            }
        }
        Ok(branches)
    }

    /// Takes each branch whose condition may be the first that is TRUE.
    fn choose(
        &mut self,
        branches: &[(Truth, &'a [Statement])],
        otherwise: &'a [Statement],
        exits: &mut Exits<'a>,
    ) -> Fallible<bool> {
        let (mut ends, mut last) = (None, otherwise);
        for &(truth, branch) in branches {
            match truth.is_true() {
                Some(false) => {}
                Some(true) => last = branch,
                None => {
                    exits.taint |= truth.taint;
                    let before = self.state()?;
                    if self.block(branch, exits)? {
                        self.merge_into(&mut ends, exits.taint)?;
                    }
                    self.restore(before);
                }
            }
        }
        let goes_on = self.block(last, exits)?;
        self.resume(ends, goes_on, exits.taint)
    }

    fn repeat(&mut self, repeat: &'a Repeat, exits: &mut Exits<'a>) -> Fallible<bool> {
        let Some(mut counter) = self.counter(repeat)? else { return Ok(true) };
        self.clear(&repeat.hoisted);
        let outer = (exits.escaped.take(), exits.skipped.take());
        let (mut goes_on, bytes) = (true, self.machine.meter.load.bytes);
        // A loop without a counter may never end on the path that misses each uncertain exit.
        let has_parted = |exits: &Exits<'a>| exits.escaped.is_some() || exits.result.is_some();
        while goes_on && !(repeat.counter.is_none() && has_parted(exits)) {
            if let Some(own) = &repeat.counter {
                let Some(value) = counter.next() else { break };
                self.set_variable(own.variable, Estimate::exact(Value::integer(value)));
            }
            self.machine.meter.load.bytes = bytes;
            goes_on = self.turn(repeat, exits)?;
        }
        if goes_on && (counter.is_open || repeat.counter.is_none()) {
            exits.taint |= counter.taint;
            self.any_further_turns(repeat, exits)?;
            goes_on = repeat.counter.is_some();
        }
        let escaped = std::mem::replace(&mut exits.escaped, outer.0);
        exits.skipped = outer.1;
        self.resume(escaped, goes_on, exits.taint)
    }

    /// Runs one iteration, and returns whether any path leads to the next.
    fn turn(&mut self, repeat: &'a Repeat, exits: &mut Exits<'a>) -> Fallible<bool> {
        self.machine.meter.step(1)?;
        if !self.passes(repeat.while_condition.as_ref(), true, exits)? {
            return Ok(false);
        }
        let goes_on = self.block(&repeat.body, exits)?;
        Ok(self.resume(exits.skipped.take(), goes_on, exits.taint)?
            && self.passes(repeat.until_condition.as_ref(), false, exits)?)
    }

    /// Returns whether a loop may go on past a condition, which it does if being TRUE is as `wanted`.
    fn passes(&mut self, condition: Option<&'a Expr>, wanted: bool, exits: &mut Exits<'a>) -> Fallible<bool> {
        let Some(condition) = condition else { return Ok(true) };
        let truth = self.test(condition)?;
        if truth.is_true() != Some(wanted) {
            exits.taint |= truth.taint;
            self.merge_into(&mut exits.escaped, exits.taint)?;
        }
        Ok(truth.is_true() != Some(!wanted))
    }

    /// Widens the variables until they cover any number of further iterations.
    fn any_further_turns(&mut self, repeat: &'a Repeat, exits: &mut Exits<'a>) -> Fallible<()> {
        if let Some(counter) = &repeat.counter {
            self.set_variable(counter.variable, Estimate::unknown(exits.taint));
        }
        for round in 0.. {
            let before = self.state()?;
            let goes_on = self.turn(repeat, exits)?;
            self.resume(Some(before.clone()), goes_on, exits.taint)?;
            let changed = (0..).zip(&before).filter(|&(slot, earlier)| !self.is_alike(earlier, &self.variable(slot)));
            let changed: Vec<Slot> = changed.map(|(slot, _)| slot).collect();
            if changed.is_empty() {
                break;
            } else if round >= TURNS_BEFORE_WIDENING {
                changed.into_iter().for_each(|slot| self.set_variable(slot, Estimate::unknown(exits.taint)));
            }
        }
        Ok(())
    }

    /// Returns a counter for the iterations that are certain. There is none if a bound is `?`, which skips the loop.
    fn counter(&mut self, repeat: &'a Repeat) -> Fallible<Option<Counter>> {
        let none = Counter { next: 1, last: 0, by: 1, is_open: false, taint: Taint::NONE };
        let Some(counter) = &repeat.counter else { return Ok(Some(none)) };
        let (from, to) = (self.evaluate(&counter.from)?, self.evaluate(&counter.to)?);
        let by = counter.by.as_ref().map_or(Ok(Estimate::exact(Value::integer(1))), |by| self.evaluate(by))?;
        let taint = from.taint() | to.taint() | by.taint();
        Ok(match (from.range(), to.range(), by.range()) {
            _ if [&from, &to, &by].iter().any(|bound| bound.is_exact() && bound.value.is_unset()) => None,
            (Some((next, _)), Some((last, _)), Some((step, _)))
                if from.is_exact() && by.is_exact() && (to.is_exact() || step > 0) =>
            {
                Some(Counter { next, last, by: step, is_open: !to.is_exact(), taint })
            }
            _ => Some(Counter { is_open: true, taint, ..none }),
        })
    }
}

struct Counter {
    next: i64,
    last: i64,
    by: i64,
    /// There may be more iterations after the last.
    is_open: bool,
    taint: Taint,
}

impl Counter {
    fn next(&mut self) -> Option<i64> {
        let value = Some(self.next).filter(|&next| if self.by < 0 { next >= self.last } else { next <= self.last })?;
        self.next = value.saturating_add(self.by);
        Some(value)
    }
}
