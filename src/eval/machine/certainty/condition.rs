//! Estimates the truth of conditions.

use std::cmp::Ordering;

use super::{Estimate, Estimator, Truth};
use crate::eval::ir::{Expr, Kind, Query};
use crate::eval::machine::Fallible;
use crate::eval::machine::compare::holds;
use crate::express::ast::{BinaryOperator, Logical};
use crate::stack::with_stack;

impl<'a> Estimator<'_, 'a> {
    pub(super) fn test(&mut self, condition: &'a Expr) -> Fallible<Truth> {
        self.machine.meter.step(1)?;
        match self.untainted(condition)? {
            Some(value) => Ok(Truth::exact(value.truth())),
            None => with_stack(|| self.test_parts(condition)),
        }
    }

    pub(super) fn test_parts(&mut self, condition: &'a Expr) -> Fallible<Truth> {
        match &condition.kind {
            Kind::Hoisted(_, inner) | Kind::Deep(inner) => self.test(inner),
            Kind::Not(operand) => self.test(operand).map(Truth::negated),
            Kind::And(operands) => self.connect(operands, Logical::False, Truth::and),
            Kind::Or(operands) => self.connect(operands, Logical::True, Truth::or),
            Kind::Compare(operator, operands) => self.comparison(*operator, operands[0].plain(), operands[1].plain()),
            Kind::Interval([below, above], operands) => {
                let [low, item, high] = &**operands;
                let (low, item, high) = (self.evaluate(low)?, self.evaluate(item)?, self.evaluate(high)?);
                match [&low, &high].into_iter().find(|bound| bound.value.is_unset()) {
                    Some(bound) => Ok(bound.truth()),
                    None => Ok(self.compare(*below, &low, &item)?.and(self.compare(*above, &item, &high)?)),
                }
            }
            Kind::In(operands) => {
                let (needle, among) = (self.evaluate(&operands[0])?, self.evaluate(&operands[1])?);
                if !needle.is_exact() || among.is_unknown() {
                    return Ok(Truth::unknown(needle.taint() | among.taint()));
                }
                let truth = Truth::compared(self.run(|machine| machine.contains(&among.value, &needle.value))?);
                Ok(truth.or(among.is_closed().negated()))
            }
            _ => Ok(self.evaluate_parts(condition)?.truth()),
        }
    }

    /// Estimates AND or OR. Any operand that is certain to have the deciding value settles it, wherever it stands.
    fn connect(&mut self, operands: &'a [Expr], deciding: Logical, join: fn(Truth, Truth) -> Truth) -> Fallible<Truth> {
        let mut result = Truth::exact(deciding).negated();
        for operand in operands {
            result = join(result, self.test(operand)?);
            if result.value() == Some(deciding) {
                break;
            }
        }
        Ok(result)
    }

    fn comparison(&mut self, operator: BinaryOperator, left: &'a Expr, right: &'a Expr) -> Fallible<Truth> {
        for (part, whole, ordering) in [(left, right, Ordering::Less), (right, left, Ordering::Greater)] {
            if let Some(query) = counts_part_of(part, whole)
                && self.leaves_one_out(query)?
            {
                return Ok(Truth::exact(holds(operator, ordering)));
            }
        }
        let (left, right) = match (&left.kind, &right.kind) {
            (Kind::Size(counted), _) => self.size_beside(counted, right)?,
            (_, Kind::Size(counted)) => self.size_beside(counted, left).map(|(size, other)| (other, size))?,
            _ => (self.evaluate(left)?, self.evaluate(right)?),
        };
        self.compare(operator, &left, &right)
    }

    /// Estimates the size of an aggregate and the operand that it is compared with. Members are counted only as far as
    /// the comparison needs.
    fn size_beside(&mut self, counted: &'a Expr, other: &'a Expr) -> Fallible<(Estimate<'a>, Estimate<'a>)> {
        let other = self.evaluate(other)?;
        let bound = other.range().and_then(|(_, most)| usize::try_from(most?).ok());
        Ok((self.size(counted, bound)?, other))
    }

    pub(super) fn compare(
        &mut self,
        operator: BinaryOperator,
        left: &Estimate<'a>,
        right: &Estimate<'a>,
    ) -> Fallible<Truth> {
        if left.is_exact() && right.is_exact() {
            return self.run(|machine| machine.compare(operator, &left.value, &right.value)).map(Truth::compared);
        }
        if [left, right].iter().any(|operand| operand.is_exact() && operand.value.is_unset()) {
            return Ok(Truth::exact(Logical::Unknown));
        }
        let uncertain = Truth::unknown(left.taint() | right.taint());
        let (Some((low, high)), Some((other_low, other_high))) = (left.range(), right.range()) else {
            return Ok(uncertain);
        };
        let first = other_high.map_or(Ordering::Less, |other_high| low.cmp(&other_high));
        let last = high.map_or(Ordering::Greater, |high| high.cmp(&other_low));
        let mut possible = [Ordering::Less, Ordering::Equal, Ordering::Greater].into_iter();
        let truth = holds(operator, first);
        let is_settled = possible.all(|other| !(first..=last).contains(&other) || holds(operator, other) == truth);
        Ok(if is_settled { Truth::exact(truth) } else { uncertain })
    }
}

/// Returns the query, if the operands are `SIZEOF(QUERY(x <* s | ...))` and `SIZEOF(s)`. A member that is added to `s`
/// then cannot make up for one that the query leaves out.
fn counts_part_of<'e>(part: &'e Expr, whole: &Expr) -> Option<&'e Query> {
    let Kind::Query(query) = &part.measured()?.kind else { return None };
    let (mut source, mut whole) = (&query.source, whole.measured()?);
    loop {
        (source, whole) = match (&source.plain().kind, &whole.plain().kind) {
            (Kind::Variable(one), Kind::Variable(other)) if one == other => return Some(query),
            (Kind::Extent(one), Kind::Extent(other)) if one == other => return Some(query),
            (Kind::Attribute(one, key), Kind::Attribute(other, other_key)) if key == other_key => (one, other),
            (Kind::UsedIn(one, role), Kind::UsedIn(other, other_role)) if role == other_role => (one, other),
            _ => return None,
        };
    }
}
