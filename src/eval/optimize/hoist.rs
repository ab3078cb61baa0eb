//! Evaluates once what is the same in every iteration of a loop or a query.

use crate::eval::ir::{Expr, Kind, Literal, Slot, Statement, each_expression, each_statement};
use crate::stack::with_stack;

pub fn in_loops(block: &mut [Statement], frame_size: &mut Slot) {
    each_statement(block, &mut |statement| {
        let Statement::Repeat(repeat) = statement else { return };
        let mut varying: Vec<Slot> = repeat.counter.iter().map(|counter| counter.variable).collect();
        each_statement(&mut repeat.body, &mut |inner| match inner {
            Statement::Assign(place, _) | Statement::Accumulate(place, _) | Statement::Splice(place, ..) => {
                varying.push(place.slot)
            }
            Statement::Call(_, arguments) => {
                varying.extend(arguments.iter().filter_map(|(_, place)| Some(place.as_ref()?.slot)))
            }
            Statement::Repeat(inner) => varying.extend(inner.counter.iter().map(|counter| counter.variable)),
            _ => {}
        });
        if let Some(counter) = &repeat.counter {
            let mut conditions = repeat.while_condition.iter().chain(&repeat.until_condition);
            let mut is_read = conditions.any(|condition| condition.reads(counter.variable));
            each_statement(&mut repeat.body, &mut |inner| is_read |= may_read(inner, counter.variable));
            repeat.state = (!is_read).then(|| varying[1..].to_vec());
        }
        let mut hoister = Hoister { varying, frame_size, slots: Vec::new() };
        each_expression(&mut repeat.body, &mut |expression| hoister.hoist(expression));
        repeat.hoisted = hoister.slots;
    });
}

/// Returns whether a statement may read a variable. It errs towards true for the kinds of statement that have
/// expressions beyond their parts.
fn may_read(statement: &mut Statement, variable: Slot) -> bool {
    match statement {
        Statement::Assign(place, _) if !place.path.is_empty() => true,
        Statement::Repeat(inner)
            if inner
                .counter
                .as_ref()
                .is_some_and(|counter| counter.by.as_ref().is_some_and(|by| by.reads(variable))) =>
        {
            true
        }
        Statement::Case(..) | Statement::Call(..) | Statement::Splice(..) | Statement::Accumulate(..) => true,
        _ => statement.parts_mut().0.iter().any(|expression| expression.reads(variable)),
    }
}

pub fn in_expression(expression: &mut Expr, frame_size: &mut Slot) {
    if let Kind::Query(query) = &mut expression.kind {
        let mut hoister = Hoister { varying: vec![query.variable], frame_size, slots: Vec::new() };
        hoister.hoist(&mut query.condition);
        query.hoisted = hoister.slots;
    }
    for child in expression.children_mut() {
        with_stack(|| in_expression(child, frame_size));
    }
}

struct Hoister<'s> {
    varying: Vec<Slot>,
    frame_size: &'s mut Slot,
    slots: Vec<Slot>,
}

impl Hoister<'_> {
    fn hoist(&mut self, expression: &mut Expr) {
        if matches!(expression.kind, Kind::Hoisted(..)) {
            return;
        }
        let is_varying = |inner: &Expr| matches!(inner.kind, Kind::Variable(slot) if self.varying.contains(&slot));
        if !expression.any(&mut { is_varying }) {
            if expression.any(&mut is_costly) {
                let stand_in = Expr { kind: Kind::Literal(Literal::Unset), span: expression.span };
                expression.kind = Kind::Hoisted(*self.frame_size, Box::new(std::mem::replace(expression, stand_in)));
                self.slots.push(*self.frame_size);
                *self.frame_size += 1;
            }
            return;
        }
        if let Kind::Query(query) = &expression.kind {
            self.varying.push(query.variable);
        }
        for child in expression.children_mut() {
            with_stack(|| self.hoist(child));
        }
    }
}

/// Returns whether it costs more than reading a variable. A list of literals is left for IN, which searches it as it
/// stands.
fn is_costly(expression: &Expr) -> bool {
    !matches!(
        expression.kind,
        Kind::Variable(_) | Kind::Literal(_) | Kind::Constant(_) | Kind::Extent(_) | Kind::Aggregate(_)
    )
}
