//! Records the moments at which a routine settled its result.

use rustc_hash::FxHashMap;

use super::offenders::MOST_REASONS;
use crate::eval::ir::{Counter, Expr, Kind, Place, Slot};
use crate::eval::machine::{Machine, Observer};
use crate::eval::value::Value;
use crate::express::ast::{AggregateKind, BinaryOperator, Logical};
use crate::model::Instance;

#[derive(Clone, Default)]
pub struct Trace<'a> {
    branches: Vec<(&'a Expr, Logical)>,
    loops: Vec<Option<&'a Counter>>,
    /// This holds the moment at which each logical variable last changed.
    assignments: FxHashMap<Slot, Moment<'a>>,
    /// This holds what each variable of a function was last given, or nothing if it has been changed in place since.
    definitions: FxHashMap<Slot, Option<&'a Expr>>,
    /// This holds the attribute values that were put into each set, repeated ones included.
    additions: FxHashMap<Slot, Vec<Addition<'a>>>,
    returns: Vec<Moment<'a>>,
    /// The result that the call is known to have.
    result: Option<Logical>,
    /// A RETURN of that result from a loop over instances is passed over, to find every instance that would reach it.
    goes_on: bool,
}

#[derive(Clone)]
pub struct Addition<'a> {
    pub from: &'a Expr,
    pub holder: Value<'a>,
    pub value: Value<'a>,
}

#[derive(Clone)]
pub struct Moment<'a> {
    /// What was returned or assigned.
    pub from: &'a Expr,
    pub frame: Vec<Value<'a>>,
    /// The instance that the outermost loop had come to.
    pub member: Option<Instance>,
    /// The conditions that led there, outermost first.
    pub branches: Vec<(&'a Expr, Logical)>,
}

impl<'a> Moment<'a> {
    /// Gives the expression that produced the value or, if that is a literal, the condition that led there, with its value.
    pub fn cause(&self) -> Option<(&'a Expr, Option<Logical>)> {
        match self.from.literal() {
            None => Some((self.from, None)),
            Some(_) => self.branches.last().map(|&(condition, truth)| (condition, Some(truth))),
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

    pub fn has_changed(&self, slot: Slot) -> bool {
        self.definitions.contains_key(&slot)
    }

    pub fn definition(&self, slot: Slot) -> Option<&'a Expr> {
        *self.definitions.get(&slot)?
    }

    pub fn additions(&self, slot: Slot) -> &[Addition<'a>] {
        self.additions.get(&slot).map_or(&[], Vec::as_slice)
    }

    /// The statements of a global rule are traced before it is known to fail, so only a call is traced in detail.
    fn follows(&self, place: &Place) -> bool {
        self.result.is_some() && place.owner.is_none()
    }

    fn moment(&self, machine: &mut Machine<'a>, from: &'a Expr) -> Moment<'a> {
        let member = self.loops.iter().flatten().next().and_then(|counter| {
            let position = usize::try_from(machine.variable(counter.variable).as_integer()?).ok()?.checked_sub(1)?;
            let aggregate = machine.evaluate(counter.aggregate()?).ok()?;
            machine.member(&aggregate, position).ok()?.as_instance()
        });
        let frame = if self.returns.len() < MOST_REASONS { machine.stack[machine.base..].to_vec() } else { Vec::new() };
        Moment { from, frame, member, branches: self.branches.clone() }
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
        if self.follows(place) {
            self.definitions.insert(place.slot, Some(from).filter(|_| place.path.is_empty()));
            self.additions.remove(&place.slot);
        }
        if let (Value::Logical(new, _), None, []) = (value, place.owner, place.path.as_slice())
            && !matches!(machine.variable(place.slot), Value::Logical(old, _) if old == new)
            && self.returns.is_empty()
        {
            self.assignments.insert(place.slot, self.moment(machine, from));
        }
    }

    fn accumulate(&mut self, machine: &mut Machine<'a>, place: &'a Place, operands: &'a [(BinaryOperator, Expr)]) {
        if !self.follows(place) {
            return;
        }
        self.definitions.insert(place.slot, None);
        if let [(BinaryOperator::Add, from)] = operands
            && let Kind::Attribute(of, key) = &from.plain().kind
            && machine.kind_of(machine.variable(place.slot)) == Some(AggregateKind::Set)
            && let Ok(holder) = machine.evaluate(of)
            && let Ok(value) = machine.attribute(&holder, key)
        {
            self.additions.entry(place.slot).or_default().push(Addition { from: from.plain(), holder, value });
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
