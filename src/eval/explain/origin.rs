//! Follows a local variable back to what it is computed from.

use super::Explainer;
use super::reason::Note;
use crate::eval::ir::{Expr, Kind, Slot, Statement};

impl<'a> Explainer<'_, 'a> {
    /// Notes how the variable at the start of an operand was computed, and which parameter went into it.
    pub(super) fn note_origin(&mut self, operand: &'a Expr) {
        let Some(routine) = self.routine else { return };
        let Some(slot) = variables(operand).first().copied() else { return };
        let is_parameter = |slot: &Slot| (*slot as usize) < routine.parameters.len();
        self.parameter = Some(slot).filter(is_parameter);
        if self.parameter.is_some() || !operand.is_variable(slot) {
            return;
        }
        let Some((source, is_sum)) = last_source(&routine.body, slot) else { return };
        self.note(Note::Origin { variable: self.quote(operand), source: self.quote(source), is_sum });
        self.parameter = variables(source).into_iter().find(is_parameter);
    }
}

/// Lists the variables that an expression reads, in the order of the text.
fn variables(expression: &Expr) -> Vec<Slot> {
    let (mut found, mut pending) = (Vec::new(), vec![expression]);
    while let Some(next) = pending.pop() {
        if let Kind::Variable(slot) = next.kind {
            found.push(slot);
        }
        pending.extend(next.children().into_iter().rev());
    }
    found
}

/// Finds the expression that the last statement to compute a variable gives it, and tells whether it is added to a sum.
fn last_source(block: &[Statement], slot: Slot) -> Option<(&Expr, bool)> {
    let mut pending: Vec<&Statement> = block.iter().collect();
    while let Some(statement) = pending.pop() {
        match statement {
            Statement::Assign(place, from) if place.is_variable(slot) && from.literal().is_none() => {
                return Some((from, false));
            }
            Statement::Accumulate(place, operands) if place.is_variable(slot) => {
                return Some((&operands.first()?.1, true));
            }
            Statement::If(_, then, otherwise) => pending.extend(then.iter().chain(otherwise)),
            Statement::Repeat(repeat) => pending.extend(&repeat.body),
            _ => {}
        }
    }
    None
}
