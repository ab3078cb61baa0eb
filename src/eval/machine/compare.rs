//! Equality, identity and order.

use std::cmp::Ordering;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{Fallible, Machine};
use crate::eval::value::{Members, Value, logical, not};
use crate::express::Symbol;
use crate::express::ast::{AggregateKind, BinaryOperator, Logical};
use crate::model::{Base, Instance};
use crate::schema::{AttributeKind, Type, TypeId, Underlying};
use crate::stack::with_stack;

/// How instances inside the values are compared.
enum Mode<'m> {
    /// `:=:`
    Identity,
    /// The comparison is `=`. The set holds the pairs that are being compared or were not found to differ, and taking
    /// those as equal ends cycles.
    Value(&'m mut FxHashSet<(Instance, Instance)>),
}

#[inline]
pub fn holds(operator: BinaryOperator, ordering: Ordering) -> Logical {
    logical(match operator {
        BinaryOperator::Less => ordering.is_lt(),
        BinaryOperator::LessOrEqual => ordering.is_le(),
        BinaryOperator::Greater => ordering.is_gt(),
        BinaryOperator::GreaterOrEqual => ordering.is_ge(),
        BinaryOperator::NotEqual | BinaryOperator::NotSame => ordering.is_ne(),
        _ => ordering.is_eq(),
    })
}

pub(super) fn is_unordered(kind: AggregateKind) -> bool {
    matches!(kind, AggregateKind::Set | AggregateKind::Bag)
}

#[inline]
fn numeric_order(left: &Value<'_>, right: &Value<'_>) -> Option<Ordering> {
    // This comparison is exact beyond 2^53, where an integer and its nearest real differ.
    let mixed = |integer: i64, real: f64| {
        Some((integer as f64).partial_cmp(&real)?.then(i128::from(integer).cmp(&(real as i128))))
    };
    match (left, right) {
        (Value::Integer(left, _), Value::Integer(right, _)) => Some(left.cmp(right)),
        (Value::Real(left, _), Value::Real(right, _)) => left.partial_cmp(right),
        (Value::Integer(left, _), Value::Real(right, _)) => mixed(*left, *right),
        (Value::Real(left, _), Value::Integer(right, _)) => mixed(*right, *left).map(Ordering::reverse),
        _ => None,
    }
}

impl<'a> Machine<'a> {
    #[inline]
    pub(crate) fn compare(
        &mut self,
        operator: BinaryOperator,
        left: &Value<'a>,
        right: &Value<'a>,
    ) -> Fallible<Logical> {
        let is_identity = matches!(operator, BinaryOperator::Same | BinaryOperator::NotSame);
        if let Some(ordering) = numeric_order(left, right).filter(|_| !is_identity) {
            return Ok(holds(operator, ordering));
        }
        match operator {
            BinaryOperator::Equal => self.equal(left, right),
            BinaryOperator::NotEqual => self.equal(left, right).map(not),
            BinaryOperator::Same => self.same(left, right),
            BinaryOperator::NotSame => self.same(left, right).map(not),
            BinaryOperator::LessOrEqual if left.is_aggregate() => self.is_subset(left, right),
            BinaryOperator::GreaterOrEqual if left.is_aggregate() => self.is_subset(right, left),
            _ => Ok(self.order(left, right)?.map_or(Logical::Unknown, |ordering| holds(operator, ordering))),
        }
    }

    fn order(&mut self, left: &Value<'a>, right: &Value<'a>) -> Fallible<Option<Ordering>> {
        Ok(match (left, right) {
            (Value::Logical(left, _), Value::Logical(right, _)) => Some(left.cmp(right)),
            (Value::Bits(left, _), Value::Bits(right, _)) => Some(left.cmp(right)),
            (&Value::Item(left, left_tag), &Value::Item(right, right_tag)) => {
                let declared = [left_tag, right_tag].into_iter().filter_map(|tag| tag.get());
                let mut candidates = declared.chain((0..self.schema.types.len() as u32).map(TypeId));
                candidates.find_map(|id| Some(self.rank(id, left)?.cmp(&self.rank(id, right)?)))
            }
            _ => match (self.text_of(left), self.text_of(right)) {
                (Some(left), Some(right)) => {
                    self.meter.step(left.len().min(right.len()) / 256)?;
                    Some(left.cmp(&right))
                }
                _ => None,
            },
        })
    }

    fn rank(&self, id: TypeId, item: Symbol) -> Option<usize> {
        let Base::Enumeration(id) = self.dictionary.base(Type::Defined(id)) else { return None };
        let Underlying::Enumeration(items) = &self.schema[id].underlying else { return None };
        items.iter().position(|own| *own == item)
    }

    /// Evaluates `=`.
    #[inline]
    pub(super) fn equal(&mut self, left: &Value<'a>, right: &Value<'a>) -> Fallible<Logical> {
        if let (&Value::Stored(left), &Value::Stored(right)) = (left, right)
            && self.surely_differ(left, right)
        {
            return self.meter.step(1).map(|()| Logical::False);
        }
        self.matches(left, right, &mut Mode::Value(&mut FxHashSet::default()))
    }

    /// Evaluates `:=:`.
    #[inline]
    pub fn same(&mut self, left: &Value<'a>, right: &Value<'a>) -> Fallible<Logical> {
        match (left, right) {
            (Value::Instance(left), Value::Instance(right)) => Ok(logical(left == right)),
            _ => self.matches(left, right, &mut Mode::Identity),
        }
    }

    fn matches(&mut self, left: &Value<'a>, right: &Value<'a>, mode: &mut Mode<'_>) -> Fallible<Logical> {
        Ok(logical(match (left, right) {
            (Value::Unset, _) | (_, Value::Unset) => return Ok(Logical::Unknown),
            _ if matches!(mode, Mode::Identity) && left.tag().is_other_choice(right.tag()) => false,
            (Value::Instance(left), Value::Instance(right)) if left == right => true,
            (Value::Built(left), Value::Built(right)) if Rc::ptr_eq(left, right) => true,
            (Value::Instance(_) | Value::Built(_), Value::Instance(_) | Value::Built(_)) => match mode {
                Mode::Identity => false,
                Mode::Value(_) => return self.deeper(|this| this.equal_instances(left, right, mode)),
            },
            (Value::Logical(left, _), Value::Logical(right, _)) => left == right,
            (Value::Item(left, _), Value::Item(right, _)) => left == right,
            (Value::Bits(left, _), Value::Bits(right, _)) => left == right,
            (Value::Name(left), Value::Name(right)) => left == right,
            (Value::Name(name), other) | (other, Value::Name(name)) => {
                other.as_text().is_some_and(|text| self.name_meant(text) == Some(*name))
            }
            _ if left.is_aggregate() && right.is_aggregate() => {
                return with_stack(|| self.equal_aggregates(left, right, mode));
            }
            _ => match (left.as_text(), right.as_text()) {
                (Some(left), Some(right)) => {
                    self.meter.step(left.len().min(right.len()) / 256)?;
                    left == right
                }
                _ => numeric_order(left, right) == Some(Ordering::Equal),
            },
        }))
    }

    fn equal_instances(&mut self, left: &Value<'a>, right: &Value<'a>, mode: &mut Mode<'_>) -> Fallible<Logical> {
        let (Some(first), Some(second)) = (self.layout_of(left), self.layout_of(right)) else {
            return Ok(Logical::Unknown);
        };
        if !first.has_same_entities(second) {
            return Ok(Logical::False);
        }
        let pair = left.as_instance().zip(right.as_instance());
        if let (Some(pair), Mode::Value(pairs)) = (pair, &mut *mode)
            && !pairs.insert(pair)
        {
            return Ok(Logical::True);
        }
        let mut result = Logical::True;
        for (index, slot) in first.slots[..first.stored].iter().enumerate() {
            let (AttributeKind::Explicit { .. }, Some(other)) = (slot.kind, second.slot_of(slot.original)) else {
                continue;
            };
            self.meter.step(1)?;
            let (left, right) = (self.slot(left, first, index)?, self.slot(right, second, other)?);
            result = result.min(self.matches(&left, &right, mode)?);
            if result == Logical::False {
                if let (Some(pair), Mode::Value(pairs)) = (pair, mode) {
                    pairs.remove(&pair);
                }
                break;
            }
        }
        Ok(result)
    }

    fn equal_aggregates(&mut self, left: &Value<'a>, right: &Value<'a>, mode: &mut Mode<'_>) -> Fallible<Logical> {
        let (Some((left, first)), Some((right, second))) = (self.members(left)?, self.members(right)?) else {
            return Ok(Logical::Unknown);
        };
        if left.values().len() != right.values().len() {
            return Ok(Logical::False);
        }
        self.meter.step(left.values().len())?;
        if is_unordered(first.kind) || is_unordered(second.kind) {
            return self.equal_bags(&left, &right, mode);
        }
        if (first.kind, second.kind) == (AggregateKind::Array, AggregateKind::Array) && first.first != second.first {
            return Ok(Logical::False);
        }
        let mut result = Logical::True;
        for (left, right) in left.values().iter().zip(right.values()) {
            result = result.min(self.matches(left, right, mode)?);
            if result == Logical::False {
                break;
            }
        }
        Ok(result)
    }

    /// Pairs off the same members first, which is quick, and then looks among the rest for equal ones.
    fn equal_bags(&mut self, left: &Members<'a>, right: &Members<'a>, mode: &mut Mode<'_>) -> Fallible<Logical> {
        let mut is_taken = vec![false; right.values().len()];
        let mut rest = Vec::new();
        for member in left.values() {
            match self.position(right, member, |position| !is_taken[position])? {
                Some(position) => is_taken[position] = true,
                None => rest.push(member),
            }
        }
        let mut result = Logical::True;
        for member in rest {
            let mut best = (Logical::False, 0);
            for (position, candidate) in right.values().iter().enumerate().filter(|(position, _)| !is_taken[*position])
            {
                self.meter.step(1)?;
                match self.matches(member, candidate, mode)? {
                    Logical::True => best = (Logical::True, position),
                    Logical::Unknown if best.0 == Logical::False => best = (Logical::Unknown, position),
                    _ => {}
                }
                if best.0 == Logical::True {
                    break;
                }
            }
            result = result.min(best.0);
            match best {
                (Logical::False, _) => break,
                (Logical::True, position) => is_taken[position] = true,
                _ => {}
            }
        }
        Ok(result)
    }
}
