//! Runs statements.

use super::{Fallible, Machine};
use crate::eval::ir::{Counter, Expr, Place, Repeat, Statement};
use crate::eval::value::Value;
use crate::express::ast::{BinaryOperator, Logical};
use crate::schema::AlgorithmId;
use crate::stack::with_stack;

pub enum Flow<'a> {
    Next,
    Skip,
    Escape,
    Return(Value<'a>),
}

/// Watches one routine run, for an explanation. `()` watches nothing and costs nothing.
pub trait Observer<'a> {
    /// While this is true, no statement may be skipped because its result is cached.
    const IS_WATCHING: bool = true;

    /// This is called when a branch of an IF begins, with the value of its condition.
    fn enter_branch(&mut self, _condition: &'a Expr, _truth: Logical) {}
    fn leave_branch(&mut self) {}
    fn enter_loop(&mut self, _counter: Option<&'a Counter>) {}
    fn leave_loop(&mut self) {}
    /// A variable is about to get a new value.
    fn assign(&mut self, _machine: &mut Machine<'a>, _place: &'a Place, _from: &'a Expr, _value: &Value<'a>) {}
    /// Something is about to be added to a variable, or taken from it.
    fn accumulate(&mut self, _machine: &mut Machine<'a>, _place: &'a Place, _operands: &'a [(BinaryOperator, Expr)]) {}
    /// This is called when a RETURN is reached. Returning false goes on with the next iteration of the enclosing loop
    /// instead.
    fn may_return(&mut self, _machine: &mut Machine<'a>, _from: &'a Expr, _value: &Value<'a>) -> bool {
        true
    }
}

impl Observer<'_> for () {
    const IS_WATCHING: bool = false;
}

impl<'a> Machine<'a> {
    pub(crate) fn run<O: Observer<'a>>(&mut self, statements: &'a [Statement], observer: &mut O) -> Fallible<Flow<'a>> {
        self.meter.step(statements.len())?;
        for statement in statements {
            let flow = match statement {
                Statement::Assign(place, from) => {
                    let value = self.evaluate(from)?;
                    observer.assign(self, place, from, &value);
                    self.assign(place, value)?;
                    continue;
                }
                Statement::Accumulate(place, operands) => {
                    observer.accumulate(self, place, operands);
                    self.accumulate(place, operands)?;
                    continue;
                }
                Statement::If(condition, then, otherwise) => {
                    let truth = self.test(condition)?;
                    let branch = if truth == Logical::True { then } else { otherwise };
                    if branch.is_empty() {
                        continue;
                    }
                    observer.enter_branch(condition, truth);
                    let flow = self.run(branch, observer)?;
                    observer.leave_branch();
                    flow
                }
                Statement::Case(selector, actions, otherwise) => {
                    let chosen = self.choose(selector, actions)?;
                    // `CASE TRUE OF` is a chain of conditions.
                    let first =
                        actions.first().and_then(|(labels, _)| labels.first()).map(|label| (label, Logical::False));
                    let condition = chosen
                        .map(|(label, _)| (label, Logical::True))
                        .or(first)
                        .filter(|_| selector.literal().is_some());
                    condition.iter().for_each(|&(label, truth)| observer.enter_branch(label, truth));
                    let flow = self.run(chosen.map_or(otherwise, |(_, action)| action), observer)?;
                    condition.iter().for_each(|_| observer.leave_branch());
                    flow
                }
                Statement::Repeat(repeat) => {
                    observer.enter_loop(repeat.counter.as_ref());
                    let flow = self.repeat(repeat, observer)?;
                    observer.leave_loop();
                    flow
                }
                Statement::Return(Some(from)) => {
                    let value = self.evaluate(from)?;
                    if observer.may_return(self, from, &value) { Flow::Return(value) } else { Flow::Skip }
                }
                Statement::Return(None) => Flow::Return(Value::Unset),
                Statement::Skip => Flow::Skip,
                Statement::Escape => Flow::Escape,
                Statement::Deep(body) => with_stack(|| self.run(body, observer))?,
                Statement::Call(..) | Statement::Splice(..) | Statement::Fault(_) => {
                    self.run_rare(statement)?;
                    continue;
                }
            };
            if !matches!(flow, Flow::Next) {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }

    #[inline(never)]
    pub(super) fn run_rare(&mut self, statement: &'a Statement) -> Fallible<()> {
        match statement {
            Statement::Call(id, arguments) => self.call_procedure(*id, arguments),
            Statement::Splice(place, position, member) => {
                let position = self.evaluate(position)?.as_integer();
                let member = member.as_ref().map(|member| self.evaluate(member)).transpose()?;
                self.splice(place, position, member)
            }
            Statement::Fault(fault) => self.evaluate(fault).map(drop),
            _ => Ok(()),
        }
    }

    fn call_procedure(&mut self, id: AlgorithmId, arguments: &'a [(Expr, Option<Place>)]) -> Fallible<()> {
        let base = self.push_arguments(arguments.iter().map(|(argument, _)| argument))?;
        // A variable that is passed whole is emptied meanwhile, so that the procedure changes it without a copy.
        let is_visible = self.schema[id].parent.is_some();
        for place in arguments.iter().filter_map(|(_, place)| place.as_ref()) {
            if place.path.is_empty() && place.owner.is_none() && !is_visible {
                self.set_variable(place.slot, Value::Unset);
            }
        }
        let parameters = |this: &mut Self| this.stack.drain(base..base + arguments.len()).collect::<Vec<_>>();
        let result = self.invoke(id, self.program.routine(id), base, &mut (), parameters);
        self.stack.truncate(base);
        for ((_, place), value) in arguments.iter().zip(result?.1) {
            if let Some(place) = place {
                self.assign(place, value)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn choose(
        &mut self,
        selector: &'a Expr,
        actions: &'a [(Vec<Expr>, Vec<Statement>)],
    ) -> Fallible<Option<(&'a Expr, &'a Vec<Statement>)>> {
        let selector = self.evaluate(selector)?;
        for (labels, action) in actions {
            for label in labels {
                let value = self.evaluate(label)?;
                if self.compare(BinaryOperator::Equal, &selector, &value)? == Logical::True {
                    return Ok(Some((label, action)));
                }
            }
        }
        Ok(None)
    }

    #[inline(never)]
    fn repeat<O: Observer<'a>>(&mut self, repeat: &'a Repeat, observer: &mut O) -> Fallible<Flow<'a>> {
        let mut count = match &repeat.counter {
            None => None,
            Some(counter) => match self.count(counter)? {
                Some(count) => Some((counter.variable, count)),
                None => return Ok(Flow::Next),
            },
        };
        repeat.hoisted.iter().for_each(|&slot| self.set_variable(slot, Value::Unset));
        let bytes = self.meter.load.bytes;
        let mut state = Vec::new();
        loop {
            if let Some(slots) = &repeat.state {
                if !state.is_empty()
                    && slots.iter().zip(&state).all(|(&slot, before)| self.variable(slot).is_copy_of(before))
                {
                    return Ok(Flow::Next);
                }
                state = slots.iter().map(|&slot| self.variable(slot).clone()).collect();
            }
            self.meter.step(1)?;
            self.meter.load.bytes = bytes;
            if let Some((variable, count)) = &mut count {
                let Some(value) = count.next() else { return Ok(Flow::Next) };
                self.set_variable(*variable, value);
            }
            if let Some(condition) = &repeat.while_condition
                && self.test(condition)? != Logical::True
            {
                return Ok(Flow::Next);
            }
            match self.run(&repeat.body, observer)? {
                Flow::Next | Flow::Skip => {}
                Flow::Escape => return Ok(Flow::Next),
                flow @ Flow::Return(_) => return Ok(flow),
            }
            if let Some(condition) = &repeat.until_condition
                && self.test(condition)? == Logical::True
            {
                return Ok(Flow::Next);
            }
        }
    }

    /// Evaluates the bounds and the increment of a loop. Returns `None` if one of them is `?`.
    #[inline]
    fn count(&mut self, counter: &'a Counter) -> Fallible<Option<Count>> {
        let (from, to) = (self.evaluate(&counter.from)?, self.evaluate(&counter.to)?);
        let by = counter.by.as_ref().map_or(Ok(Value::integer(1)), |by| self.evaluate(by))?;
        Ok(match (&from, &to, &by) {
            (Value::Integer(from, _), Value::Integer(to, _), Value::Integer(by, _)) => {
                Some(Count::Integers(Some(*from), *to, *by))
            }
            _ => from
                .as_number()
                .zip(to.as_number())
                .zip(by.as_number())
                .map(|((from, to), by)| Count::Reals(from, to, by)),
        })
    }
}

/// The next value, the last one and the increment.
enum Count {
    Integers(Option<i64>, i64, i64),
    Reals(f64, f64, f64),
}

impl Count {
    #[inline]
    fn next<'a>(&mut self) -> Option<Value<'a>> {
        match self {
            Self::Integers(next, to, by) => {
                let value = next.filter(|next| if *by < 0 { *next >= *to } else { *next <= *to })?;
                *next = value.checked_add(*by);
                Some(Value::integer(value))
            }
            Self::Reals(next, to, by) => {
                let value = Some(*next).filter(|next| if *by < 0.0 { *next >= *to } else { *next <= *to })?;
                *next += *by;
                Some(Value::Real(value, crate::eval::Tag::NONE))
            }
        }
    }
}
