//! Changes variables and their parts. What is shared is copied first, so no change shows anywhere else.

use std::rc::Rc;

use smallvec::SmallVec;

use super::aggregate::first_index;
use super::{Fallible, Machine};
use crate::eval::ir::{Coercion, DEEP, Expr, Key, Place, Step};
use crate::eval::value::{Built, Form, Members, Value};
use crate::express::ast::{AggregateKind, BinaryOperator};
use crate::model::Base;
use crate::schema::Type;
use crate::stack::{has_stack, with_stack};

/// A step of a path, with its indices evaluated.
enum Part<'a> {
    Attribute(&'a Key),
    Index(Option<i64>),
    Range(Option<i64>, Option<i64>),
}

/// The declared type of the part that a path has reached.
#[derive(Clone, Copy)]
enum Declared<'a> {
    Variable(&'a Coercion),
    Attribute(Type),
}

type Change<'c, 'a> = &'c mut dyn FnMut(&mut Machine<'a>, Value<'a>) -> Fallible<Value<'a>>;

impl<'a> Machine<'a> {
    #[inline]
    pub(super) fn assign(&mut self, place: &'a Place, mut value: Value<'a>) -> Fallible<()> {
        if place.path.is_empty() && place.owner.is_none() {
            let value = self.coerce(value, &place.coercion)?;
            self.set_variable(place.slot, value);
            return Ok(());
        }
        self.change(place, &mut |_, _| Ok(std::mem::take(&mut value)))
    }

    pub(super) fn accumulate(&mut self, place: &'a Place, operands: &'a [(BinaryOperator, Expr)]) -> Fallible<()> {
        let base = self.push_arguments(operands.iter().map(|(_, operand)| operand))?;
        let mut result = Ok(std::mem::take(&mut self.stack[self.base + place.slot as usize]));
        for (index, (operator, _)) in operands.iter().enumerate() {
            let operand = std::mem::take(&mut self.stack[base + index]);
            result = result.and_then(|sum| self.arithmetic(*operator, sum, operand));
        }
        self.stack.truncate(base);
        self.assign(place, result?)
    }

    /// Runs INSERT, or REMOVE if there is no member. A position outside the list makes the list `?`.
    pub(super) fn splice(
        &mut self,
        place: &'a Place,
        position: Option<i64>,
        mut member: Option<Value<'a>>,
    ) -> Fallible<()> {
        self.change(place, &mut |this, list| {
            let position = position.and_then(|position| usize::try_from(position).ok());
            let (Some((mut members, form)), Some(position)) = (this.take_members(list)?, position) else {
                return Ok(Value::Unset);
            };
            let count = members.values().len();
            this.meter.step(count.saturating_sub(position) / 16)?;
            match member.take() {
                Some(member) if position <= count => this.unshare(&mut members)?.insert(position, member),
                None if (1..=count).contains(&position) => this.unshare(&mut members)?.remove(position - 1),
                _ => return Ok(Value::Unset),
            }
            this.admitted(Value::Aggregate(members, form))
        })
    }

    fn change(&mut self, place: &'a Place, change: Change<'_, 'a>) -> Fallible<()> {
        let mut path = SmallVec::<[Part<'a>; 3]>::new();
        for step in &place.path {
            path.push(match step {
                Step::Attribute(key) => Part::Attribute(key),
                Step::Index(index) => Part::Index(self.evaluate(index)?.as_integer()),
                Step::Range(from, to) => {
                    Part::Range(self.evaluate(from)?.as_integer(), self.evaluate(to)?.as_integer())
                }
            });
        }
        let Some(address) = self.address(place.owner, place.slot) else { return Ok(()) };
        let whole = std::mem::take(&mut self.stack[address]);
        self.stack[address] = self.change_part(whole, Declared::Variable(&place.coercion), &path, change)?;
        Ok(())
    }

    /// Returns the changed whole, or `?` if it has no such part.
    fn change_part(
        &mut self,
        whole: Value<'a>,
        declared: Declared<'a>,
        path: &[Part<'a>],
        change: Change<'_, 'a>,
    ) -> Fallible<Value<'a>> {
        let changed = match path {
            [_, _, ..] if path.len().is_multiple_of(DEEP as usize) && !has_stack() => {
                return with_stack(|| self.change_part(whole, declared, path, change));
            }
            [] => {
                let value = change(self, whole)?;
                return match declared {
                    Declared::Variable(coercion) => self.coerce(value, coercion),
                    Declared::Attribute(ty) => self.coerce_to_type(value, ty, &Value::Unset),
                };
            }
            [Part::Attribute(key), rest @ ..] => self.change_attribute(whole, key, rest, change)?,
            [Part::Index(Some(index)), rest @ ..] if self.characters(&whole).is_none() => {
                self.change_member(whole, declared, *index, rest, change)?
            }
            [Part::Index(Some(from @ to)) | Part::Range(Some(from), Some(to))] => {
                let new = change(self, Value::Unset)?;
                self.replace_range(&whole, *from, *to, &new)?
            }
            _ => Value::Unset,
        };
        self.admitted(changed)
    }

    fn change_attribute(
        &mut self,
        whole: Value<'a>,
        key: &Key,
        rest: &[Part<'a>],
        change: Change<'_, 'a>,
    ) -> Fallible<Value<'a>> {
        let Some(layout) = self.layout_of(&whole) else { return Ok(Value::Unset) };
        let Some(slot) = key.slot_in(layout).filter(|&slot| slot < layout.stored) else { return Ok(Value::Unset) };
        let mut built = match whole {
            Value::Built(built) => built,
            stored => {
                let mut copy = Built::blank(layout);
                self.copy_attributes(&stored, layout, &mut copy)?;
                Rc::new(copy)
            }
        };
        let declared = Declared::Attribute(layout.slots[slot].ty);
        Rc::make_mut(&mut built).update(slot, |part| self.change_part(part, declared, rest, change))?;
        Ok(Value::Built(built))
    }

    fn change_member(
        &mut self,
        whole: Value<'a>,
        declared: Declared<'a>,
        index: i64,
        rest: &[Part<'a>],
        change: Change<'_, 'a>,
    ) -> Fallible<Value<'a>> {
        let whole = if whole.is_unset() { self.blank(declared)? } else { whole };
        let Some((mut members, form)) = self.take_members(whole)? else { return Ok(Value::Unset) };
        let count = members.values().len();
        let position = index.checked_sub(form.first.into()).and_then(|position| usize::try_from(position).ok());
        let Some(position) = position.filter(|&position| position <= count) else { return Ok(Value::Unset) };
        let own = self.unshare(&mut members)?;
        // Published schemas fill lists and arrays by assigning just past their end.
        if position == count {
            own.insert(count, Value::Unset);
        }
        let declared = self.declared_member(declared);
        own.update(position, |part| self.change_part(part, declared, rest, change))?;
        Ok(Value::Aggregate(members, form))
    }

    /// Returns the initial value for a variable that was never given one, when a member of it is assigned to.
    fn blank(&mut self, declared: Declared<'a>) -> Fallible<Value<'a>> {
        let (kind, low, high) = match (declared, self.declared_type(declared)) {
            (_, Some(Base::Plain(Type::Aggregate(id)))) => {
                let ty = &self.schema[id];
                (ty.kind, self.bound(ty.low, &Value::Unset)?, self.bound(ty.high, &Value::Unset)?)
            }
            (Declared::Variable(Coercion::Aggregate(aggregate)), _) => match &aggregate.bounds {
                Some([low, high]) => {
                    (aggregate.kind, self.evaluate(low)?.as_integer(), self.evaluate(high)?.as_integer())
                }
                None => (aggregate.kind, None, None),
            },
            _ => return Ok(Value::Unset),
        };
        let (AggregateKind::Array, Some(low), Some(high)) = (kind, low, high) else {
            return Ok(Members::default().into_value(kind));
        };
        let count = usize::try_from(high.saturating_sub(low).saturating_add(1)).unwrap_or(0);
        self.meter.allocate_members(count)?;
        let holes = std::iter::repeat_n(Value::Unset, count).collect();
        Ok(Value::Aggregate(Rc::new(holes), Form { first: first_index(Some(low))?, ..Form::of(kind) }))
    }

    fn declared_type(&self, declared: Declared<'a>) -> Option<Base> {
        match declared {
            Declared::Attribute(ty) => Some(self.dictionary.base(ty)),
            Declared::Variable(Coercion::Defined(id)) => Some(self.dictionary.base(Type::Defined(*id))),
            Declared::Variable(_) => None,
        }
    }

    fn declared_member(&self, declared: Declared<'a>) -> Declared<'a> {
        match (declared, self.declared_type(declared)) {
            (_, Some(Base::Plain(Type::Aggregate(id)))) => Declared::Attribute(self.schema[id].member),
            (Declared::Variable(Coercion::Aggregate(aggregate)), _) => Declared::Variable(&aggregate.member),
            _ => Declared::Attribute(Type::Generic),
        }
    }
}
