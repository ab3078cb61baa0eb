//! Evaluates expressions.

use std::rc::Rc;

use super::follow::Target;
use super::{Failure, Fallible, Machine};
use crate::eval::ir::{Expr, Kind, Literal, Slot, TypeList};
use crate::eval::value::{Name, Tag, Value, logical, not};
use crate::express::ast::{BinaryOperator, Builtin, Logical};
use crate::schema::AlgorithmId;
use crate::stack::with_stack;

impl<'a> Machine<'a> {
    /// The commonest operands are dealt with here, where no call is needed.
    #[inline(always)]
    pub(crate) fn evaluate(&mut self, expression: &'a Expr) -> Fallible<Value<'a>> {
        match &expression.kind {
            Kind::Variable(slot) => Ok(self.variable(*slot).clone()),
            Kind::Literal(Literal::Integer(value)) => Ok(Value::integer(*value)),
            Kind::Hoisted(slot, _) if let value @ Value::Integer(..) = self.variable(*slot) => Ok(value.clone()),
            _ => self.evaluate_node(expression),
        }
    }

    fn evaluate_node(&mut self, expression: &'a Expr) -> Fallible<Value<'a>> {
        match &expression.kind {
            Kind::Literal(literal) => Ok(literal_value(literal)),
            Kind::Variable(slot) => Ok(self.variable(*slot).clone()),
            Kind::Outer(owner, slot) => {
                Ok(self.address(Some(*owner), *slot).map_or(Value::Unset, |at| self.stack[at].clone()))
            }
            Kind::Constant(id) => self.constant(*id),
            Kind::Extent(entity) => Ok(self.extent(*entity)),
            Kind::Attribute(of, key) => match (self.follow(of), &of.kind) {
                (Some(Target { instance, layout }), _) => match key.slot_in(layout) {
                    Some(slot) => self.slot(&Value::Instance(instance), layout, slot),
                    None => Ok(Value::Unset),
                },
                (None, Kind::Call(id, arguments)) => self.call_and_read(*id, arguments, Some(key)),
                (None, _) => self.evaluate(of).and_then(|of| self.attribute(&of, key)),
            },
            Kind::Group(of, entity) => {
                let of = self.evaluate(of)?;
                Ok(if self.layout_of(&of).is_some_and(|layout| layout.is(*entity)) { of } else { Value::Unset })
            }
            Kind::Partial(of, entity) => self.partial(of, *entity),
            Kind::Index(operands) => {
                let (of, index) = (self.evaluate(&operands[0])?, self.evaluate(&operands[1])?);
                index.as_integer().map_or(Ok(Value::Unset), |index| self.index(&of, index))
            }
            Kind::Range(operands) => self.range(operands),
            Kind::Negate(operand) => self.evaluate(operand).and_then(|value| super::arithmetic::negate(&value)),
            Kind::Arithmetic(operator, operands) => {
                let (left, right) = (self.evaluate(&operands[0])?, self.evaluate(&operands[1])?);
                self.arithmetic(*operator, left, right)
            }
            Kind::Member(operand) => self.evaluate(operand).map(Value::into_operand_as_member),
            Kind::Join(operands) => self.join(operands),
            Kind::Query(query) => self.query(query),
            Kind::Aggregate(members) => self.initializer(members),
            Kind::Call(id, arguments) => self.call(*id, arguments),
            Kind::Construct(layout, arguments) => self.construct(layout, arguments),
            Kind::Builtin(Builtin::Hiindex, arguments) if let Some(length) = self.stored_length(&arguments[0]) => {
                Ok(Value::integer(length as i64))
            }
            Kind::Builtin(builtin, arguments) => self.builtin(*builtin, arguments),
            Kind::Size(of) => Ok(self.size(of, usize::MAX)?.map_or(Value::Unset, |size| Value::integer(size as i64))),
            Kind::CountTypes(of, list) => self.count_types(of, list).map(|count| Value::integer(count as i64)),
            Kind::UsedIn(of, role) => {
                let of = self.evaluate(of)?;
                self.used_in(&of, *role)
            }
            Kind::Hoisted(slot, inner) => self.hoisted(*slot, inner),
            Kind::Deep(inner) => with_stack(|| self.evaluate_node(inner)),
            Kind::Fault(reason) => Err(Rc::new(Failure::Schema(reason.clone(), expression.span, None))),
            Kind::Intrinsic(id, arguments) => {
                self.note_outside_read();
                self.intrinsic(*id, arguments)
            }
            Kind::Not(_) | Kind::And(_) | Kind::Or(_) | Kind::Xor(_) | Kind::Compare(..) | Kind::Interval(..) => {
                self.test(expression).map(Value::logical)
            }
            Kind::In(_) | Kind::Like(_) | Kind::Exists(_) | Kind::HasType(..) => {
                self.test(expression).map(Value::logical)
            }
        }
    }

    /// Evaluates a condition. `?` counts as UNKNOWN.
    pub(crate) fn test(&mut self, expression: &'a Expr) -> Fallible<Logical> {
        match &expression.kind {
            Kind::Not(operand) => self.test(operand).map(not),
            Kind::And(operands) => self.connect(operands, Logical::False),
            Kind::Or(operands) => self.connect(operands, Logical::True),
            Kind::Xor(operands) => Ok(match (self.test(&operands[0])?, self.test(&operands[1])?) {
                (Logical::Unknown, _) | (_, Logical::Unknown) => Logical::Unknown,
                (left, right) => logical(left != right),
            }),
            Kind::Compare(operator, operands) => self.comparison(*operator, operands),
            Kind::Interval(operators, operands) => self.interval(*operators, operands),
            Kind::In(operands) => self.membership(operands),
            Kind::Like(operands) => self.like(operands),
            Kind::Exists(operand) if self.follow(operand).is_some() => Ok(Logical::True),
            Kind::Exists(operand) => Ok(logical(!self.evaluate(operand)?.is_unset())),
            Kind::HasType(of, list) => self.count_types(of, list).map(|count| logical(count > 0)),
            _ => Ok(self.evaluate(expression)?.truth()),
        }
    }

    /// Evaluates AND or OR, which stop at the first operand that has the deciding value.
    #[inline]
    fn connect(&mut self, operands: &'a [Expr], deciding: Logical) -> Fallible<Logical> {
        let mut result = not(deciding);
        for operand in operands {
            match self.test(operand)? {
                value if value == deciding => return Ok(deciding),
                Logical::Unknown => result = Logical::Unknown,
                _ => {}
            }
        }
        Ok(result)
    }

    #[inline]
    fn comparison(&mut self, operator: BinaryOperator, [left, right]: &'a [Expr; 2]) -> Fallible<Logical> {
        if let (Kind::Size(of), Kind::Literal(Literal::Integer(bound @ 0..))) = (&left.kind, &right.kind) {
            // Counting further than one past the bound cannot change the answer.
            let Some(size) = self.size(of, (*bound as usize).saturating_add(1))? else { return Ok(Logical::Unknown) };
            return Ok(super::compare::holds(operator, (size as i64).cmp(bound)));
        }
        if let (Kind::Literal(Literal::Integer(bound @ 0..)), Kind::Size(of)) = (&left.kind, &right.kind) {
            let Some(size) = self.size(of, (*bound as usize).saturating_add(1))? else { return Ok(Logical::Unknown) };
            return Ok(super::compare::holds(operator, bound.cmp(&(size as i64))));
        }
        if let (Kind::CountTypes(of, list), Kind::Literal(Literal::Integer(bound))) = (&left.kind, &right.kind) {
            return Ok(super::compare::holds(operator, (self.count_types(of, list)? as i64).cmp(bound)));
        }
        if matches!(operator, BinaryOperator::Same | BinaryOperator::NotSame)
            && let Some(left) = self.follow(left)
            && let Some(right) = self.follow(right)
        {
            return Ok(super::compare::holds(operator, left.instance.cmp(&right.instance)));
        }
        let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
        self.compare(operator, &left, &right)
    }

    #[inline]
    fn count_types(&mut self, of: &'a Expr, list: &TypeList) -> Fallible<usize> {
        if let Some(Target { layout, .. }) = self.follow(of) {
            return Ok(match list.names[..] {
                [Name::Entity(entity)] => usize::from(layout.is(entity)),
                _ => list.names.iter().filter(|&&name| self.layout_has_type(layout, name)).count(),
            });
        }
        let of = self.evaluate(of)?;
        Ok(list.names.iter().filter(|&&name| self.has_type(&of, name)).count())
    }

    fn interval(&mut self, operators: [BinaryOperator; 2], operands: &'a [Expr; 3]) -> Fallible<Logical> {
        let (low, item, high) =
            (self.evaluate(&operands[0])?, self.evaluate(&operands[1])?, self.evaluate(&operands[2])?);
        if low.is_unset() || high.is_unset() {
            return Ok(Logical::Unknown);
        }
        Ok(self.compare(operators[0], &low, &item)?.min(self.compare(operators[1], &item, &high)?))
    }

    fn hoisted(&mut self, slot: Slot, inner: &'a Expr) -> Fallible<Value<'a>> {
        if !self.variable(slot).is_unset() {
            return Ok(self.variable(slot).clone());
        }
        let (value, taint) = self.with_taint(|this| this.evaluate(inner));
        let value = value?;
        self.taint |= taint;
        // The slot cannot hold a taint, so a later reader would miss it if a tainted value were kept.
        if !value.summary().has_built && taint.is_none() {
            self.set_variable(slot, value.clone());
        }
        Ok(value)
    }

    /// Returns where on the stack a variable is.
    #[inline]
    pub(super) fn address(&self, owner: Option<AlgorithmId>, slot: Slot) -> Option<usize> {
        let base = match owner {
            None => self.base,
            Some(owner) => self.enclosing.iter().rfind(|(id, _)| *id == owner)?.1,
        };
        Some(base + slot as usize)
    }
}

#[inline]
fn literal_value(literal: &Literal) -> Value<'_> {
    match literal {
        Literal::Unset => Value::Unset,
        Literal::Logical(value) => Value::logical(*value),
        Literal::Integer(value) => Value::integer(*value),
        Literal::Real(value) => Value::Real(*value, Tag::NONE),
        Literal::Text(text) => Value::Text(text, Tag::NONE),
        Literal::Bits(bits) => Value::Bits(Rc::from(&**bits), Tag::NONE),
        Literal::Item(item, tag) => Value::Item(*item, *tag),
    }
}
