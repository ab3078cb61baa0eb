//! Finds the opening statements of a function that depend on its first parameter through one attribute alone.
//!
//! A function of an assembly's usage may begin by gathering all usages of the same part. Called for each of them, that
//! is quadratic in how often the part is placed, unless the usages share what was gathered.

use crate::eval::ir::{
    Coercion, Expr, Key, Kind, Place, Prelude, Routine, Slot, Statement, each_expression, each_statement,
};
use crate::express::ast::Builtin;
use crate::stack::with_stack;

const SUBJECT: Slot = 0;

/// Splits off the prelude, but only if its statements ask for users, since little else is costly enough to cache.
pub fn split_off(routine: &mut Routine) -> Option<Prelude> {
    let mut survey = Survey { parameters: routine.parameters.len() as Slot, ..Survey::default() };
    let is_admitted = |statement: &mut Statement| survey.admits_block(std::slice::from_mut(statement));
    let length = routine.body.iter_mut().map(is_admitted).take_while(|&is_admitted| is_admitted).count();
    // The survey is made again, since the first statement that was refused may have added to it.
    let statements = &mut routine.body[..length];
    let mut survey = Survey { parameters: survey.parameters, ..Survey::default() };
    survey.admits_block(statements);
    let (_, through) = survey.through.filter(|_| survey.asks_for_users)?;
    let slot = routine.frame.size;
    routine.frame.size += 1;
    each_expression(statements, &mut |expression| keep_in(slot, expression));
    let sorted = |mut slots: Vec<Slot>| {
        slots.sort_unstable();
        slots.dedup();
        slots
    };
    Some(Prelude { length, through, slot, inputs: sorted(survey.inputs), outputs: sorted(survey.outputs) })
}

#[derive(Default)]
struct Survey {
    parameters: Slot,
    through: Option<(Key, Expr)>,
    inputs: Vec<Slot>,
    outputs: Vec<Slot>,
    asks_for_users: bool,
}

impl Survey {
    /// Admits only statements that run on to their end, and whose every expression is looked at here.
    fn admits_block(&mut self, block: &mut [Statement]) -> bool {
        let mut is_admitted = true;
        each_statement(block, &mut |statement| {
            is_admitted &= match statement {
                Statement::Assign(place, _) | Statement::Accumulate(place, _) => self.admits_place(place),
                Statement::Repeat(repeat) => {
                    repeat.counter.iter().flat_map(|counter| &counter.by).all(|by| by.literal().is_some())
                }
                Statement::If(..) | Statement::Deep(_) => true,
                _ => false,
            };
            is_admitted &= statement.parts_mut().0.into_iter().all(|expression| self.admits(expression));
        });
        is_admitted
    }

    fn admits_place(&mut self, place: &Place) -> bool {
        self.outputs.push(place.slot);
        place.is_variable(place.slot) && place.slot >= self.parameters && is_fixed(&place.coercion)
    }

    fn admits(&mut self, expression: &Expr) -> bool {
        match &expression.kind {
            Kind::Attribute(of, key) if of.is_variable(SUBJECT) && self.parameters > 0 => {
                return self.through.get_or_insert_with(|| (*key, expression.clone())).0 == *key;
            }
            &Kind::Variable(SUBJECT) => return false,
            &Kind::Variable(slot) if slot < self.parameters => self.inputs.push(slot),
            Kind::UsedIn(..) | Kind::Builtin(Builtin::Usedin, _) => self.asks_for_users = true,
            _ => {}
        }
        expression.children().into_iter().all(|child| with_stack(|| self.admits(child)))
    }
}

/// Returns whether no bound in it reads a variable.
fn is_fixed(coercion: &Coercion) -> bool {
    let Coercion::Aggregate(aggregate) = coercion else { return true };
    aggregate.bounds.iter().flatten().all(|bound| bound.literal().is_some())
        && with_stack(|| is_fixed(&aggregate.member))
}

/// Lets the attribute be read from a slot, so that the prelude costs the same whichever subject it is run for.
fn keep_in(slot: Slot, expression: &mut Expr) {
    match &expression.kind {
        Kind::Attribute(of, _) if of.is_variable(SUBJECT) => {
            expression.kind = Kind::Hoisted(slot, Box::new(expression.clone()));
        }
        _ => expression.children_mut().into_iter().for_each(|child| with_stack(|| keep_in(slot, child))),
    }
}
