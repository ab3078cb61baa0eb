//! Gives a value the kind, the indices and the defined type of what receives it.

use std::rc::Rc;

use super::aggregate::first_index;
use super::{Fallible, Machine};
use crate::eval::ir::Coercion;
use crate::eval::value::{Form, Members, Value};
use crate::express::ast::AggregateKind;
use crate::model::Base;
use crate::schema::Type;
use crate::stack::with_stack;

impl<'a> Machine<'a> {
    #[inline]
    pub(super) fn coerce(&mut self, value: Value<'a>, coercion: &'a Coercion) -> Fallible<Value<'a>> {
        match coercion {
            Coercion::None => Ok(value),
            Coercion::Real => Ok(value.into_real()),
            Coercion::Defined(id) => self.coerce_to_type(value, Type::Defined(*id), &Value::Unset),
            Coercion::Aggregate(aggregate) => {
                let low = match (aggregate.kind, &aggregate.bounds) {
                    (AggregateKind::Array, Some([low, _])) => self.evaluate(low)?.as_integer(),
                    _ => None,
                };
                let has_members = !matches!(aggregate.member, Coercion::None);
                self.adopt(value, aggregate.kind, low, has_members, |this, member| {
                    this.coerce(member, &aggregate.member)
                })
            }
        }
    }

    /// `this` is SELF, for bounds that name attributes.
    #[inline]
    pub(super) fn coerce_to_type(&mut self, value: Value<'a>, ty: Type, this: &Value<'a>) -> Fallible<Value<'a>> {
        let value = match self.dictionary.base(ty) {
            Base::Select(_) => return Ok(value),
            Base::Plain(Type::Real) => value.into_real(),
            Base::Plain(Type::Aggregate(id)) => {
                let declared = &self.schema[id];
                let low = if declared.kind == AggregateKind::Array { self.bound(declared.low, this)? } else { None };
                let has_members = matches!(declared.member, Type::Real | Type::Defined(_) | Type::Aggregate(_));
                let coerce = |machine: &mut Self, member| machine.coerce_to_type(member, declared.member, this);
                self.adopt(value, declared.kind, low, has_members, coerce)?
            }
            _ => value,
        };
        Ok(match ty {
            Type::Defined(id) => value.or_tagged(id),
            _ => value,
        })
    }

    /// Only the members of an initializer are coerced in turn: those of any other aggregate already have a type.
    fn adopt(
        &mut self,
        value: Value<'a>,
        kind: AggregateKind,
        low: Option<i64>,
        coerces_members: bool,
        mut coerce: impl FnMut(&mut Self, Value<'a>) -> Fallible<Value<'a>>,
    ) -> Fallible<Value<'a>> {
        let Some(own) = self.form(&value)? else { return Ok(value) };
        let first = if low.is_none() && own.kind == kind { own.first } else { first_index(low)? };
        if kind == AggregateKind::Any || (own.kind, own.first) == (kind, first) {
            return Ok(value);
        }
        let Some((mut members, _)) = self.take_members(value)? else { return Ok(Value::Unset) };
        if coerces_members && own.kind == AggregateKind::Any {
            self.meter.allocate_members(members.values().len())?;
            let coerced = members.values().iter().map(|member| match member.is_aggregate() {
                true => with_stack(|| coerce(self, member.clone())),
                false => coerce(self, member.clone()),
            });
            members = Rc::new(coerced.collect::<Fallible<Members<'a>>>()?);
        }
        if kind == AggregateKind::Set {
            members = self.distinct(members)?;
        }
        Ok(Value::Aggregate(members, Form { kind, first, tag: own.tag }))
    }
}
