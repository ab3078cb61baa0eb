//! Reads a condition for what it demands, however it is worded.

use crate::eval::ir::{Expr, Kind, Literal};
use crate::express::ast::{BinaryOperator, Logical};

/// Returns the tests, in order, that must each have the value beside it if the condition is to be TRUE.
pub fn demands(condition: &Expr) -> Vec<(&Expr, bool)> {
    let (mut found, mut pending) = (Vec::new(), vec![(condition, true)]);
    while let Some((next, value)) = pending.pop() {
        match (&next.kind, value) {
            (Kind::Not(operand), _) => pending.push((operand, !value)),
            (Kind::And(operands), true) | (Kind::Or(operands), false) => {
                pending.extend(operands.iter().rev().map(|operand| (operand, value)));
            }
            _ => match comparison(next, value) {
                Some((BinaryOperator::Equal, test, truth))
                    if let Some(Literal::Logical(truth @ (Logical::True | Logical::False))) = truth.literal()
                        && !matches!(test.kind, Kind::Attribute(..)) =>
                {
                    pending.push((test, *truth == Logical::True));
                }
                _ => found.push((next, value)),
            },
        }
    }
    found
}

/// Returns the comparison that is TRUE where a test has this value, with any literal on the right. An inverted order is
/// right only for numbers.
pub fn comparison(test: &Expr, value: bool) -> Option<(BinaryOperator, &Expr, &Expr)> {
    use BinaryOperator as Op;
    let Kind::Compare(operator, operands) = &test.kind else { return None };
    let operator = match operator {
        _ if value => *operator,
        Op::Equal => Op::NotEqual,
        Op::NotEqual => Op::Equal,
        Op::Same => Op::NotSame,
        Op::NotSame => Op::Same,
        Op::Less => Op::GreaterOrEqual,
        Op::LessOrEqual => Op::Greater,
        Op::Greater => Op::LessOrEqual,
        Op::GreaterOrEqual => Op::Less,
        _ => return None,
    };
    let mirrored = match operator {
        Op::Less => Op::Greater,
        Op::LessOrEqual => Op::GreaterOrEqual,
        Op::Greater => Op::Less,
        Op::GreaterOrEqual => Op::LessOrEqual,
        symmetric => symmetric,
    };
    let [left, right] = &**operands;
    Some(if left.literal().is_some() { (mirrored, right, left) } else { (operator, left, right) })
}
