//! The built-in functions.

use std::f64::consts::FRAC_PI_2;

use rustc_hash::FxHashMap;

use super::arithmetic::{integer, real};
use super::{Fallible, Machine, text};
use crate::eval::ir::Expr;
use crate::eval::value::{Value, logical};
use crate::express::ast::{AggregateKind, Builtin, Logical};

impl<'a> Machine<'a> {
    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: &'a [Expr]) -> Fallible<Value<'a>> {
        let first = self.evaluate(&arguments[0])?;
        let second = |this: &mut Self| arguments.get(1).map_or(Ok(Value::Unset), |argument| this.evaluate(argument));
        let math = |function: fn(f64) -> f64| first.as_number().map_or(Ok(Value::Unset), |x| real(function(x)));
        let logarithm = |function| if first.as_number() == Some(0.0) { Ok(Value::Unset) } else { math(function) };
        let count = |count: Option<usize>| Ok(count.map_or(Value::Unset, |count| Value::integer(count as i64)));
        match builtin {
            Builtin::Hiindex | Builtin::Loindex => Ok(self.index_range(&first)?.map_or(Value::Unset, |(low, high)| {
                Value::integer(if builtin == Builtin::Loindex { low } else { high })
            })),
            Builtin::Hibound | Builtin::Lobound => self.declared_bound(&first, builtin, arguments.get(1)),
            Builtin::Sizeof => count(self.len(&first)),
            Builtin::Exists => Ok(Value::logical(logical(!first.is_unset()))),
            Builtin::Nvl if first.is_unset() => second(self),
            Builtin::Nvl => Ok(first),
            Builtin::Typeof => Ok(self.type_of(&first)),
            Builtin::Rolesof => self.roles_of(&first),
            Builtin::Usedin => {
                let role = second(self)?;
                let Some(text) = self.text_of(&role) else { return Ok(Value::Unset) };
                let role = self.role_meant(&text);
                self.used_in(&first, role)
            }
            Builtin::Abs => match first {
                Value::Integer(value, _) => integer(value.checked_abs()),
                _ => math(f64::abs),
            },
            Builtin::Acos => math(f64::acos),
            Builtin::Asin => math(f64::asin),
            Builtin::Atan => match (first.as_number(), second(self)?.as_number()) {
                (Some(0.0), Some(0.0)) | (None, _) | (_, None) => Ok(Value::Unset),
                (Some(above), Some(0.0)) => real(FRAC_PI_2.copysign(above)),
                (Some(above), Some(below)) => real((above / below).atan()),
            },
            Builtin::Cos => math(f64::cos),
            Builtin::Exp => math(f64::exp),
            Builtin::Log => logarithm(f64::ln),
            Builtin::Log2 => logarithm(f64::log2),
            Builtin::Log10 => logarithm(f64::log10),
            Builtin::Sin => math(f64::sin),
            Builtin::Sqrt => math(f64::sqrt),
            Builtin::Tan => math(f64::tan),
            Builtin::Odd => {
                Ok(Value::logical(first.as_integer().map_or(Logical::Unknown, |value| logical(value % 2 != 0))))
            }
            Builtin::Length | Builtin::Blength => {
                let Some(text) = self.characters(&first) else { return Ok(Value::Unset) };
                self.meter.step(text.len() / 256)?;
                count(Some(text.chars().count()))
            }
            Builtin::Format => {
                let picture = second(self)?;
                self.format(&first, &picture)
            }
            Builtin::Value => {
                let Some(text) = first.as_text() else { return Ok(Value::Unset) };
                self.meter.step(text.len() / 16).map(|()| text::number(text))
            }
            Builtin::ValueIn => {
                let needle = second(self)?;
                self.value_in(&first, &needle).map(Value::logical)
            }
            Builtin::ValueUnique => self.value_unique(&first).map(Value::logical),
        }
    }

    #[inline]
    fn index_range(&mut self, of: &Value<'a>) -> Fallible<Option<(i64, i64)>> {
        let first = self.form(of)?.map(|form| i64::from(form.first));
        Ok(first.zip(self.len(of)).map(|(first, count)| (first, first + count as i64 - 1)))
    }

    /// `declared` is the bound of the variable that holds the aggregate, if a variable does.
    fn declared_bound(&mut self, of: &Value<'a>, builtin: Builtin, declared: Option<&'a Expr>) -> Fallible<Value<'a>> {
        let is_low = builtin == Builtin::Lobound;
        let bound = match (of, self.kind_of(of), declared) {
            (_, None, _) => None,
            (_, Some(AggregateKind::Array), _) => {
                self.index_range(of)?.map(|(low, high)| if is_low { low } else { high })
            }
            (_, _, Some(declared)) => self.evaluate(declared)?.as_integer(),
            (Value::Stored(stored), ..) => {
                let ty = &self.schema[stored.ty];
                self.bound(if is_low { ty.low } else { ty.high }, &Value::Instance(stored.holder))?
            }
            _ => is_low.then_some(0),
        };
        Ok(bound.map_or(Value::Unset, Value::integer))
    }

    pub(super) fn value_in(&mut self, among: &Value<'a>, needle: &Value<'a>) -> Fallible<Logical> {
        let (Some(count), false) = (self.len(among), needle.is_unset()) else { return Ok(Logical::Unknown) };
        let mut result = Logical::False;
        for position in 0..count {
            self.meter.step(1)?;
            let member = self.member(among, position)?;
            result = result.max(self.equal(&member, needle)?);
            if result == Logical::True {
                break;
            }
        }
        Ok(result)
    }

    pub(super) fn value_unique(&mut self, among: &Value<'a>) -> Fallible<Logical> {
        let Some((members, _)) = self.members(among)? else { return Ok(Logical::Unknown) };
        let mut earlier: FxHashMap<u64, Vec<&Value<'a>>> = FxHashMap::default();
        let mut result = Logical::True;
        for member in members.values() {
            self.meter.step(1)?;
            if member.is_unset() {
                result = Logical::Unknown;
                continue;
            }
            let alike = earlier.entry(self.value_hash(member)?).or_default();
            for other in alike.iter() {
                self.meter.step(1)?;
                match self.equal(member, other)? {
                    Logical::True => return Ok(Logical::False),
                    Logical::Unknown => result = Logical::Unknown,
                    Logical::False => {}
                }
            }
            alike.push(member);
        }
        Ok(result)
    }
}
