//! The arithmetic operators. A result that mathematics does not define is `?`; one that does not fit is a failure.

use std::rc::Rc;

use super::{Failure, Fallible, Machine};
use crate::eval::value::{Tag, Value};
use crate::express::ast::BinaryOperator;

impl<'a> Machine<'a> {
    #[inline]
    pub(super) fn arithmetic(
        &mut self,
        operator: BinaryOperator,
        left: Value<'a>,
        right: Value<'a>,
    ) -> Fallible<Value<'a>> {
        match (&left, &right) {
            (Value::Real(left, _), Value::Real(right, _)) => on_reals(operator, *left, *right),
            (Value::Integer(left, _), Value::Integer(right, _)) => on_integers(operator, *left, *right),
            (Value::Real(left, _), Value::Integer(right, _)) => on_reals(operator, *left, *right as f64),
            (Value::Integer(left, _), Value::Real(right, _)) => on_reals(operator, *left as f64, *right),
            (Value::Unset, _) | (_, Value::Unset) => Ok(Value::Unset),
            _ if left.is_aggregate() || right.is_aggregate() => self.combine(operator, left, right),
            _ if operator == BinaryOperator::Add => self.concatenate(&left, &right),
            _ => Ok(Value::Unset),
        }
    }
}

pub fn negate<'a>(value: &Value<'a>) -> Fallible<Value<'a>> {
    match value {
        Value::Integer(value, _) => integer(value.checked_neg()),
        Value::Real(value, _) => real(-value),
        _ => Ok(Value::Unset),
    }
}

#[inline]
pub fn integer<'a>(result: Option<i64>) -> Fallible<Value<'a>> {
    result.map(Value::integer).ok_or_else(overflow)
}

#[inline]
pub fn real<'a>(result: f64) -> Fallible<Value<'a>> {
    match result {
        _ if result.is_finite() => Ok(Value::Real(result, Tag::NONE)),
        _ if result.is_nan() => Ok(Value::Unset),
        _ => Err(overflow()),
    }
}

#[cold]
fn overflow() -> Rc<Failure> {
    Rc::new(Failure::Overflow)
}

#[inline]
fn on_integers<'a>(operator: BinaryOperator, left: i64, right: i64) -> Fallible<Value<'a>> {
    match operator {
        BinaryOperator::Add => integer(left.checked_add(right)),
        BinaryOperator::Subtract => integer(left.checked_sub(right)),
        BinaryOperator::Multiply => integer(left.checked_mul(right)),
        BinaryOperator::Div | BinaryOperator::Mod if right == 0 => Ok(Value::Unset),
        // The quotient rounds down and the remainder has the sign of the divisor, so `(a DIV b) * b + a MOD b = a`.
        BinaryOperator::Div | BinaryOperator::Mod => {
            let remainder = left.wrapping_rem(right);
            let is_rounded_up = remainder != 0 && (remainder < 0) != (right < 0);
            match operator {
                BinaryOperator::Div => integer(left.checked_div(right).map(|whole| whole - i64::from(is_rounded_up))),
                _ => Ok(Value::integer(if is_rounded_up { remainder + right } else { remainder })),
            }
        }
        BinaryOperator::Power if right > 0 && left.unsigned_abs() <= 1 => {
            integer(left.checked_pow(2 - (right % 2) as u32))
        }
        BinaryOperator::Power if right > 0 || (right == 0 && left != 0) => {
            integer(u32::try_from(right).ok().and_then(|exponent| left.checked_pow(exponent)))
        }
        _ => on_reals(operator, left as f64, right as f64),
    }
}

#[inline]
fn on_reals<'a>(operator: BinaryOperator, left: f64, right: f64) -> Fallible<Value<'a>> {
    match operator {
        BinaryOperator::Add => real(left + right),
        BinaryOperator::Subtract => real(left - right),
        BinaryOperator::Multiply => real(left * right),
        BinaryOperator::Divide if right == 0.0 => Ok(Value::Unset),
        BinaryOperator::Divide => real(left / right),
        BinaryOperator::Power if left == 0.0 && right <= 0.0 => Ok(Value::Unset),
        BinaryOperator::Power => real(left.powf(right)),
        _ => truncated(operator, left, right),
    }
}

/// Evaluates DIV and MOD, which truncate real operands first.
fn truncated<'a>(operator: BinaryOperator, left: f64, right: f64) -> Fallible<Value<'a>> {
    let whole = |value: f64| (value.abs() < i64::MAX as f64).then_some(value as i64).ok_or_else(overflow);
    on_integers(operator, whole(left)?, whole(right)?)
}
