//! Estimates the values of expressions.

use super::{Certainty, Estimate, Estimator, Truth};
use crate::eval::ir::{Expr, Key, Kind, Role};
use crate::eval::machine::Fallible;
use crate::eval::machine::compare::is_unordered;
use crate::eval::value::{Value, logical};
use crate::express::ast::{BinaryOperator, Builtin};
use crate::model::Taint;
use crate::schema::AttributeKind;
use crate::stack::with_stack;

impl<'a> Estimator<'_, 'a> {
    pub(super) fn evaluate(&mut self, expression: &'a Expr) -> Fallible<Estimate<'a>> {
        self.machine.meter.step(1)?;
        match self.untainted(expression)? {
            Some(value) => Ok(Estimate::exact(value)),
            None => with_stack(|| self.evaluate_parts(expression)),
        }
    }

    /// Returns the machine's value, if nothing uncertain goes into it.
    pub(super) fn untainted(&mut self, expression: &'a Expr) -> Fallible<Option<Value<'a>>> {
        if !self.reads_only_exact(expression) {
            return Ok(None);
        }
        match self.run(|machine| machine.evaluate(expression)) {
            Ok((value, taint)) => Ok(taint.is_none().then_some(value)),
            Err(failure) if failure.is_runaway() => Err(failure),
            // The verdict itself never evaluated this expression, so the failure is no reason to stop.
            Err(_) => Ok(None),
        }
    }

    pub(super) fn evaluate_parts(&mut self, expression: &'a Expr) -> Fallible<Estimate<'a>> {
        match &expression.kind {
            Kind::Variable(slot) => Ok(self.variable(*slot)),
            Kind::Hoisted(_, inner) | Kind::Deep(inner) => self.evaluate(inner),
            Kind::Member(inner) => {
                self.with_exact(inner, |_, value| Ok(Estimate::exact(value.into_operand_as_member())))
            }
            Kind::Extent(entity) => self.run(|machine| Ok(machine.extent(*entity))).map(Estimate::gathered),
            Kind::Attribute(of, key) => self.with_exact(of, |this, of| this.attribute(of, key)),
            Kind::UsedIn(of, role) => self.with_exact(of, |this, of| this.used_in(&of, *role)),
            Kind::Index(operands) => {
                let (of, index) = (self.evaluate(&operands[0])?, self.evaluate(&operands[1])?);
                self.index(&of, &index)
            }
            Kind::Arithmetic(operator, operands) => {
                let (left, right) = (self.evaluate(&operands[0])?, self.evaluate(&operands[1])?);
                self.arithmetic(*operator, left, right)
            }
            Kind::Size(of) => self.size(of, None),
            Kind::Query(query) => self.query(query, None),
            Kind::Call(id, arguments) => self.call(*id, arguments),
            Kind::Builtin(builtin, arguments) => self.builtin(expression, *builtin, arguments),
            Kind::Not(_) | Kind::And(_) | Kind::Or(_) | Kind::Compare(..) | Kind::Interval(..) | Kind::In(_) => {
                self.test_parts(expression).map(Truth::into_estimate)
            }
            Kind::Exists(of) => Ok(match self.evaluate(of)? {
                of if of.is_unknown() => of,
                of => Estimate::exact(Value::logical(logical(!of.value.is_unset()))),
            }),
            Kind::Constant(_) | Kind::Join(_) | Kind::Intrinsic(..) if self.reads_only_exact(expression) => {
                self.run(|machine| machine.evaluate(expression)).map(Estimate::read)
            }
            Kind::Constant(_) | Kind::Join(_) | Kind::Intrinsic(..) | Kind::Outer(..) | Kind::Fault(_) => {
                Ok(self.given_up())
            }
            _ => self.of_exact_operands(expression),
        }
    }

    /// Estimates an operation that reads nothing of the file itself.
    fn of_exact_operands(&mut self, expression: &'a Expr) -> Fallible<Estimate<'a>> {
        for operand in expression.children() {
            let operand = self.evaluate(operand)?;
            if !operand.is_exact() {
                return Ok(Estimate::unknown(operand.taint()));
            }
        }
        self.run(|machine| machine.evaluate(expression)).map(|(value, _)| Estimate::exact(value))
    }

    fn with_exact(
        &mut self,
        operand: &'a Expr,
        work: impl FnOnce(&mut Self, Value<'a>) -> Fallible<Estimate<'a>>,
    ) -> Fallible<Estimate<'a>> {
        match self.evaluate(operand)? {
            operand if operand.is_exact() => work(self, operand.value),
            operand => Ok(Estimate::unknown(operand.taint())),
        }
    }

    fn attribute(&mut self, of: Value<'a>, key: &Key) -> Fallible<Estimate<'a>> {
        let (value, taint) = self.run(|machine| machine.attribute(&of, key))?;
        let slot = self.machine.layout_of(&of).and_then(|layout| Some(&layout.slots[key.slot_in(layout)?]));
        match slot.filter(|_| !taint.is_none()).map(|slot| (slot.kind, slot.declarations[0])) {
            Some((AttributeKind::Derived(formula), attribute)) => self.derive(attribute, formula, of),
            // A second user would break the inverse attribute itself, so the one that is there stands.
            Some((AttributeKind::Inverse(_), _)) if value.as_instance().is_some() => Ok(Estimate::exact(value)),
            Some((AttributeKind::Inverse(_), _)) => Ok(Estimate::gathered((value, taint))),
            _ => Ok(Estimate::read((value, taint))),
        }
    }

    fn used_in(&mut self, of: &Value<'a>, role: Role) -> Fallible<Estimate<'a>> {
        self.run(|machine| machine.used_in(of, role)).map(Estimate::gathered)
    }

    /// A set or a bag has no order of its own, so the members that are certain may be taken to come first.
    fn index(&mut self, of: &Estimate<'a>, index: &Estimate<'a>) -> Fallible<Estimate<'a>> {
        if !index.is_exact() || !(of.is_exact() || self.machine.kind_of(&of.value).is_some_and(is_unordered)) {
            return Ok(Estimate::unknown(of.taint() | index.taint()));
        }
        let Some(index) = index.value.as_integer() else { return Ok(Estimate::exact(Value::Unset)) };
        let (member, taint) = self.run(|machine| machine.index(&of.value, index))?;
        let beyond = if member.is_unset() { of.taint() } else { Taint::NONE };
        Ok(Estimate::read((member, taint | beyond)))
    }

    /// `bound` is the number that the size is compared with, if that is known.
    pub(super) fn size(&mut self, of: &'a Expr, bound: Option<usize>) -> Fallible<Estimate<'a>> {
        let of = match &of.kind {
            Kind::Query(query) => self.query(query, bound)?,
            _ => self.evaluate(of)?,
        };
        Ok(self.length(&of))
    }

    fn length(&self, of: &Estimate<'a>) -> Estimate<'a> {
        match self.machine.len(&of.value) {
            Some(count) => Estimate { value: Value::integer(count as i64), certainty: of.certainty },
            None => Estimate::read((Value::Unset, of.taint())),
        }
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: BinaryOperator,
        left: Estimate<'a>,
        right: Estimate<'a>,
    ) -> Fallible<Estimate<'a>> {
        let (of_operands, are_exact) = (left.taint() | right.taint(), left.is_exact() && right.is_exact());
        if left.is_unknown() || right.is_unknown() {
            let known = if left.is_unknown() { right.value } else { left.value };
            let grows = operator == BinaryOperator::Add && known.is_aggregate();
            return Ok(Estimate::at_least(if grows { known } else { Value::Unset }, of_operands));
        }
        let ranges = left.range().zip(right.range());
        let grows = match operator {
            BinaryOperator::Add => true,
            BinaryOperator::Multiply => left.value.is_aggregate(),
            BinaryOperator::Subtract => right.is_exact() && !matches!(right.value, Value::Stored(_)),
            _ => false,
        };
        let (value, taint) = self.run(|machine| machine.arithmetic(operator, left.value, right.value))?;
        let taint = taint | of_operands;
        Ok(match ranges {
            _ if are_exact && taint.is_none() => Estimate::exact(value),
            Some(((low, Some(high)), (other_low, Some(other_high)))) if grows => {
                let slack = usize::try_from((high - low).saturating_add(other_high - other_low)).ok();
                Estimate { value, certainty: Certainty::AtLeast { slack, taint } }
            }
            _ if grows => Estimate::at_least(value, taint),
            _ => Estimate::unknown(taint),
        })
    }

    fn builtin(&mut self, whole: &'a Expr, builtin: Builtin, arguments: &'a [Expr]) -> Fallible<Estimate<'a>> {
        let first = self.evaluate(&arguments[0])?;
        match builtin {
            Builtin::Hiindex if !first.is_exact() => Ok(self.length(&first)),
            Builtin::Loindex if !first.is_unknown() => self
                .run(|machine| machine.form(&first.value))
                .map(|(form, _)| Estimate::exact(form.map_or(Value::Unset, |form| Value::integer(form.first.into())))),
            Builtin::Nvl if first.is_exact() && first.value.is_unset() => self.evaluate(&arguments[1]),
            Builtin::Nvl => Ok(first),
            Builtin::ValueUnique if !first.is_unknown() => {
                let truth = Truth::compared(self.run(|machine| machine.value_unique(&first.value))?);
                Ok(truth.and(first.is_closed()).into_estimate())
            }
            Builtin::ValueIn if !first.is_unknown() => self.with_exact(&arguments[1], |this, needle| {
                let truth = Truth::compared(this.run(|machine| machine.value_in(&first.value, &needle))?);
                Ok(truth.or(first.is_closed().negated()).into_estimate())
            }),
            _ if !first.is_exact() => Ok(Estimate::unknown(first.taint())),
            Builtin::Rolesof => self.run(|machine| machine.roles_of(&first.value)).map(Estimate::gathered),
            Builtin::Usedin => self.with_exact(&arguments[1], |this, role| match role.as_text() {
                Some(role) => {
                    let role = this.machine.role_meant(role);
                    this.used_in(&first.value, role)
                }
                None => Ok(Estimate::exact(Value::Unset)),
            }),
            _ => self.of_exact_operands(whole),
        }
    }
}
