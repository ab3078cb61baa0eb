//! Turns a query that looks for the members matching something into a look-up, so that nested queries are joins.

use super::condition::{comparison, demands};
use crate::eval::ir::{Expr, Kind, Probe, Slot};
use crate::express::ast::BinaryOperator;
use crate::stack::with_stack;

pub fn in_expression(expression: &mut Expr) {
    if let Kind::Query(query) = &mut expression.kind {
        query.probe =
            demands(&query.condition).into_iter().find_map(|(test, value)| probe(test, value, query.variable));
    }
    for child in expression.children_mut() {
        with_stack(|| in_expression(child));
    }
}

fn probe(conjunct: &Expr, value: bool, member: Slot) -> Option<Probe> {
    let keyed = |operator, needle: &Expr, key: &Expr| {
        let is_join = is_path_from(key, member) && !needle.reads(member) && needle.literal().is_none();
        is_join.then(|| Probe::Key { operator, needle: needle.clone(), key: key.clone() })
    };
    if let Some((operator @ (BinaryOperator::Equal | BinaryOperator::Same), left, right)) = comparison(conjunct, value)
    {
        return keyed(operator, left, right).or_else(|| keyed(operator, right, left));
    }
    match &conjunct.kind {
        _ if !value => None,
        Kind::In(operands) => keyed(BinaryOperator::In, &operands[0], &operands[1]),
        Kind::Call(function, arguments) => match arguments.as_slice() {
            [item, last] if last.is_variable(member) && !item.reads(member) => {
                Some(Probe::Reach { function: *function, item: item.clone() })
            }
            _ => None,
        },
        _ => None,
    }
}

fn is_path_from(mut expression: &Expr, member: Slot) -> bool {
    loop {
        match &expression.kind {
            Kind::Variable(slot) => return *slot == member,
            Kind::Attribute(of, _) | Kind::Group(of, _) | Kind::UsedIn(of, _) => expression = of,
            Kind::Index(operands) if operands[1].literal().is_some() => expression = &operands[0],
            _ => return false,
        }
    }
}
