//! Finds cheap ways to settle a query's condition for most members of a long source.

use super::condition::{comparison, demands};
use crate::eval::compile;
use crate::eval::ir::{Expr, Kind, Literal, Prefilter, Role, Slot, Statement, each_statement};
use crate::express::ast::{BinaryOperator, Builtin};
use crate::model::Dictionary;
use crate::schema::{AlgorithmId, AttributeId};
use crate::stack::with_stack;

/// A member is followed at most this many calls deep.
const MOST_CALLS: u8 = 2;

pub fn in_expression(dictionary: &Dictionary, expression: &mut Expr) {
    if let Kind::Query(query) = &mut expression.kind
        && matches!(query.source.plain().kind, Kind::Extent(_) | Kind::Variable(_) | Kind::Attribute(..))
    {
        let (mut roles, member) = (Vec::new(), query.variable);
        if query.condition.any(&mut |inner| matches!(inner.kind, Kind::Call(..) | Kind::Builtin(Builtin::Typeof, _)))
            && sees_only_type(dictionary, &query.condition, member, MOST_CALLS)
        {
            query.prefilter = Some(Prefilter::ByType);
        } else if needs_user(&query.condition, member, &mut roles) {
            query.prefilter = Some(Prefilter::ByUse(roles));
        }
    }
    for child in expression.children_mut() {
        with_stack(|| in_expression(dictionary, child));
    }
}

/// Returns whether an expression asks nothing of a variable but its type.
fn sees_only_type(dictionary: &Dictionary, expression: &Expr, variable: Slot, calls: u8) -> bool {
    let is_blind = |inner: &Expr| with_stack(|| sees_only_type(dictionary, inner, variable, calls));
    match &expression.kind {
        Kind::Variable(slot) => *slot != variable,
        Kind::HasType(..) | Kind::CountTypes(..) | Kind::Exists(_) | Kind::Builtin(Builtin::Typeof, _) => {
            expression.children().into_iter().all(|operand| operand.is_variable(variable) || is_blind(operand))
        }
        Kind::Call(id, arguments) => {
            arguments.iter().zip(0..).all(|(argument, parameter)| match argument.is_variable(variable) {
                true => calls > 0 && function_sees_only_type(dictionary, *id, parameter, calls - 1),
                false => is_blind(argument),
            })
        }
        _ => expression.children().into_iter().all(is_blind),
    }
}

fn function_sees_only_type(dictionary: &Dictionary, id: AlgorithmId, parameter: Slot, calls: u8) -> bool {
    let syntax = &dictionary.schema[id].syntax;
    // The bounds of a local could read the parameter, and so could an algorithm declared inside.
    if !syntax.locals.is_empty() {
        return false;
    }
    let mut routine = compile::routine(dictionary, id);
    let mut is_blind = !routine.is_enclosing;
    each_statement(&mut routine.body, &mut |statement| {
        is_blind &= match statement {
            Statement::If(condition, ..) | Statement::Return(Some(condition)) => {
                sees_only_type(dictionary, condition, parameter, calls)
            }
            Statement::Case(selector, actions, _) => {
                !selector.reads(parameter)
                    && actions.iter().flat_map(|(labels, _)| labels).all(|label| !label.reads(parameter))
            }
            _ => false,
        };
    });
    is_blind
}

/// Returns whether a condition can be TRUE only for a member that is used through one of the attributes that this
/// gathers.
fn needs_user(condition: &Expr, member: Slot, roles: &mut Vec<AttributeId>) -> bool {
    let first = demands(condition).first().and_then(|&(test, value)| comparison(test, value));
    first.is_some_and(|(operator, number, bound)| match (operator, bound.literal()) {
        (BinaryOperator::Greater, Some(Literal::Integer(0..)))
        | (BinaryOperator::NotEqual, Some(Literal::Integer(0)))
        | (BinaryOperator::GreaterOrEqual | BinaryOperator::Equal, Some(Literal::Integer(1..))) => {
            counts_users(number, member, roles)
        }
        _ => false,
    })
}

/// Returns whether a number is 0 for a member that is not used through the attributes that this gathers.
fn counts_users(number: &Expr, member: Slot, roles: &mut Vec<AttributeId>) -> bool {
    match &number.kind {
        Kind::Arithmetic(BinaryOperator::Add, operands) => {
            operands.iter().all(|operand| counts_users(operand, member, roles))
        }
        _ if let Some(of) = number.measured() => {
            let sources = std::iter::successors(Some(of), |inner| match &inner.kind {
                Kind::Query(query) => Some(&query.source),
                _ => None,
            });
            match sources.last().map(|source| &source.kind) {
                Some(Kind::UsedIn(used, Role::Attribute(attribute, _))) if used.is_variable(member) => {
                    roles.push(*attribute);
                    true
                }
                _ => false,
            }
        }
        _ => false,
    }
}
