//! Records the moments at which a routine settled its result.

use rustc_hash::FxHashMap;

use super::offenders::MOST_REASONS;
use crate::eval::ir::{Counter, Expr, Place, Slot};
use crate::eval::machine::{Machine, Observer};
use crate::eval::value::Value;
use crate::express::ast::Logical;
use crate::model::Instance;

#[derive(Clone, Default)]
pub struct Trace<'a> {
    branches: Vec<(&'a Expr, Logical)>,
    loops: Vec<Option<&'a Counter>>,
    /// This holds the moment at which each logical variable last changed.
    assignments: FxHashMap<Slot, Moment<'a>>,
    returns: Vec<Moment<'a>>,
    /// The result that the call is known to have.
    result: Option<Logical>,
    /// A RETURN of that result from a loop over instances is passed over, to find every instance that would reach it.
    goes_on: bool,
}

#[derive(Clone)]
pub struct Moment<'a> {
    /// What was returned or assigned.
    pub from: &'a Expr,
    pub frame: Vec<Value<'a>>,
    pub counters: Vec<&'a Counter>,
    /// The instance that the outermost loop had come to.
    pub member: Option<Instance>,
    branch: Option<(&'a Expr, Logical)>,
}

impl<'a> Moment<'a> {
    /// Gives the expression that produced the value or, if that is a literal, the condition that led there, with its value.
    pub fn cause(&self) -> Option<(&'a Expr, Option<Logical>)> {
        match self.from.literal() {
            None => Some((self.from, None)),
            Some(_) => self.branch.map(|(condition, truth)| (condition, Some(truth))),
        }
    }
}

impl<'a> Trace<'a> {
    pub fn of_call(result: Logical, goes_on: bool) -> Self {
        Self { result: Some(result), goes_on, ..Self::default() }
    }

    pub fn take_returns(&mut self) -> Vec<Moment<'a>> {
        std::mem::take(&mut self.returns)
    }

    /// Each assignment is given only once, so that following a variable to its own earlier value comes to an end.
    pub fn take_assignment(&mut self, slot: Slot) -> Option<Moment<'a>> {
        self.assignments.remove(&slot).filter(|moment| moment.cause().is_some())
    }

    fn moment(&self, machine: &mut Machine<'a>, from: &'a Expr) -> Moment<'a> {
        let counters: Vec<_> = self.loops.iter().flatten().copied().collect();
        let member = counters.first().and_then(|counter| {
            let position = usize::try_from(machine.variable(counter.variable).as_integer()?).ok()?.checked_sub(1)?;
            let aggregate = machine.evaluate(counter.aggregate()?).ok()?;
            machine.member(&aggregate, position).ok()?.as_instance()
        });
        let frame = if self.returns.len() < MOST_REASONS { machine.stack[machine.base..].to_vec() } else { Vec::new() };
        Moment { from, frame, counters, member, branch: self.branches.last().copied() }
    }
}

impl<'a> Observer<'a> for Trace<'a> {
    fn enter_branch(&mut self, condition: &'a Expr, truth: Logical) {
        self.branches.push((condition, truth));
    }

    fn leave_branch(&mut self) {
        self.branches.pop();
    }

    fn enter_loop(&mut self, counter: Option<&'a Counter>) {
        self.loops.push(counter);
    }

    fn leave_loop(&mut self) {
        self.loops.pop();
    }

    fn assign(&mut self, machine: &mut Machine<'a>, place: &'a Place, from: &'a Expr, value: &Value<'a>) {
        if let (Value::Logical(new, _), None, []) = (value, place.owner, place.path.as_slice())
            && !matches!(machine.variable(place.slot), Value::Logical(old, _) if old == new)
            && self.returns.is_empty()
        {
            self.assignments.insert(place.slot, self.moment(machine, from));
        }
    }

    fn may_return(&mut self, machine: &mut Machine<'a>, from: &'a Expr, value: &Value<'a>) -> bool {
        if self.result != Some(value.truth()) {
            return true;
        }
        let moment = self.moment(machine, from);
        let goes_on = self.goes_on && moment.member.is_some();
        if self.returns.last().is_none_or(|last| goes_on && last.member != moment.member) {
            self.returns.push(moment);
        }
        !goes_on
    }
}
