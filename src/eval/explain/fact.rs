//! Puts into words the comparisons and tests at which an explanation ends.

use super::{Explainer, show};
use crate::eval::ir::{Expr, Kind, Literal};
use crate::eval::machine::Fallible;
use crate::eval::value::Value;
use crate::express::ast::{BinaryOperator, Builtin, Logical};

const MOST_INPUTS: usize = 4;

type TypeNames = Vec<Box<str>>;

impl<'a> Explainer<'_, 'a> {
    pub(super) fn fact(&mut self, expression: &'a Expr, truth: Logical) -> Fallible<String> {
        self.blame(expression);
        let must = if truth == Logical::True { "must not" } else { "must" };
        let fact = match &expression.kind {
            _ if truth == Logical::Unknown => format!("`{}` is UNKNOWN", self.quote(expression)),
            Kind::Compare(operator, operands) => {
                let wanted = if truth == Logical::True { opposite(*operator) } else { *operator };
                return self.comparison(wanted, operands[0].plain(), operands[1].plain());
            }
            Kind::Exists(operand) if truth == Logical::True => {
                format!("{}, but must not be set", self.operand(operand)?)
            }
            Kind::Exists(operand) => format!("{} must be set", self.quote(operand)),
            Kind::HasType(of, list) => format!("{}, but {must} be of type {}", self.typed(of)?, list.texts.join(", ")),
            Kind::Interval([below, above], operands) => {
                let (low, high) = (self.operand(&operands[0])?, self.operand(&operands[2])?);
                let (below, above) = (relation(mirrored(*below)), relation(*above));
                format!("{}, but {must} be {below}{low} and {above}{high}", self.operand(&operands[1])?)
            }
            Kind::In(operands) => {
                format!("{}, but {must} be among {}", self.operand(&operands[0])?, self.operand(&operands[1])?)
            }
            Kind::Like(operands) => {
                format!("{}, but {must} match {}", self.operand(&operands[0])?, self.operand(&operands[1])?)
            }
            Kind::Xor(operands) => {
                let (first, second) = (self.machine.test(&operands[0])?, self.machine.test(&operands[1])?);
                let (left, right) = (self.quote(&operands[0]), self.quote(&operands[1]));
                let demand = if truth == Logical::True { "they must agree" } else { "exactly one must hold" };
                format!("`{left}` is {} and `{right}` is {}, but {demand}", show::logical(first), show::logical(second))
            }
            Kind::Literal(_) => format!("the rule is always {}", show::logical(truth)),
            _ => format!("{} is {}, but must not be", self.quote(expression), show::logical(truth)),
        };
        self.note_inputs(expression)?;
        Ok(fact)
    }

    /// `wanted` is the operator that should hold and does not.
    fn comparison(&mut self, wanted: BinaryOperator, left: &'a Expr, right: &'a Expr) -> Fallible<String> {
        if left.literal().is_some() && right.literal().is_none() {
            return self.comparison(mirrored(wanted), right, left);
        }
        match (&left.kind, right.literal()) {
            (Kind::Variable(_) | Kind::Call(..) | Kind::And(_) | Kind::Or(_), Some(Literal::Logical(_))) => {
                if let Value::Logical(truth, _) = self.machine.evaluate(left)? {
                    return self.why(left, truth);
                }
            }
            (Kind::Size(of), bound) => {
                if let (Some((typed, texts)), Some(Literal::Integer(bound))) =
                    (self.type_intersection(of.plain())?, bound)
                {
                    return self.type_count(wanted, typed, &texts, *bound);
                }
                if let Some(reason) = self.count(wanted, of.plain(), right)? {
                    return Ok(reason);
                }
            }
            (Kind::Arithmetic(BinaryOperator::Add, terms), Some(Literal::Integer(1..)))
                if self.machine.evaluate(left)?.as_integer() == Some(0)
                    && terms.iter().all(|term| matches!(term.plain().kind, Kind::Size(_))) =>
            {
                let (first, second) = (
                    self.comparison(wanted, terms[0].plain(), right)?,
                    self.comparison(wanted, terms[1].plain(), right)?,
                );
                return Ok(format!("{first}; or {second}"));
            }
            (Kind::CountTypes(of, list), Some(Literal::Integer(bound))) => {
                return self.type_count(wanted, of, &list.texts, *bound);
            }
            _ => {}
        }
        let fact = format!("{}, but must be {}{}", self.operand(left)?, relation(wanted), self.operand(right)?);
        self.note_origin(left);
        self.note_inputs(left)?;
        self.note_inputs(right)?;
        Ok(fact)
    }

    /// The operand of TYPEOF and the names, if this is `names * TYPEOF(x)` with the names in a variable.
    fn type_intersection(&mut self, expression: &'a Expr) -> Fallible<Option<(&'a Expr, TypeNames)>> {
        let Kind::Arithmetic(BinaryOperator::Multiply, operands) = &expression.kind else { return Ok(None) };
        let Kind::Builtin(Builtin::Typeof, typed) = &operands[1].plain().kind else { return Ok(None) };
        let names = self.machine.evaluate(&operands[0])?;
        let Some((names, _)) = self.machine.members(&names)? else { return Ok(None) };
        let texts = names.values().iter().map(|name| name.as_text()?.rsplit('.').next().map(Box::from));
        Ok(texts.collect::<Option<_>>().map(|texts| (&typed[0], texts)))
    }

    fn type_count(&mut self, wanted: BinaryOperator, of: &'a Expr, texts: &[Box<str>], bound: i64) -> Fallible<String> {
        let amount = match (wanted, bound) {
            (BinaryOperator::Equal | BinaryOperator::LessOrEqual, 0) | (BinaryOperator::Less, 1) => "none".into(),
            (BinaryOperator::Equal, 1) => "exactly one".into(),
            (BinaryOperator::Greater | BinaryOperator::NotEqual, 0) | (BinaryOperator::GreaterOrEqual, 1) => {
                "one".into()
            }
            _ => format!("{}{bound}", relation(wanted)),
        };
        let more = if texts.len() > 12 { ", …" } else { "" };
        let texts: Vec<&str> = texts.iter().take(12).map(|text| &**text).collect();
        Ok(format!("{}, but must be of {amount} of the types {}{more}", self.typed(of)?, texts.join(", ")))
    }

    /// An operand of TYPEOF, with its type.
    fn typed(&mut self, of: &'a Expr) -> Fallible<String> {
        let value = self.machine.evaluate(of)?;
        let shown = self.operand(of)?;
        Ok(match value.tag().get() {
            Some(id) => format!("{shown} ({})", self.machine.dictionary.type_name(id).to_uppercase()),
            None => shown,
        })
    }

    /// `text = value`, or the value alone where the text says no more.
    pub(super) fn operand(&mut self, expression: &'a Expr) -> Fallible<String> {
        let value = self.machine.evaluate(expression)?;
        let (text, shown) = (self.quote(expression), self.machine.show(&value));
        if let Some(instance) = value.as_instance().filter(|instance| Some(*instance) != self.subject)
            && self.out.inputs.len() < MOST_INPUTS
            && self.out.inputs.iter().all(|(known, _)| *known != instance)
        {
            self.out.inputs.push((instance, text.clone()));
        }
        let is_constant = !expression
            .any(&mut |inner| !matches!(inner.kind, Kind::Literal(_) | Kind::Aggregate(_) | Kind::Construct(..)));
        Ok(match value {
            _ if is_constant => shown,
            Value::Unset => format!("{text} has no value"),
            _ if text.eq_ignore_ascii_case("self") && value.as_instance().is_some() => format!("it is {shown}"),
            _ if text.eq_ignore_ascii_case("self") => format!("the value is {shown}"),
            _ => format!("{text} = {shown}"),
        })
    }

    pub(super) fn note_inputs(&mut self, expression: &'a Expr) -> Fallible<()> {
        if !matches!(
            expression.kind,
            Kind::Exists(_) | Kind::HasType(..) | Kind::In(_) | Kind::Like(_) | Kind::Interval(..)
        ) {
            self.inputs(expression)?.into_iter().for_each(|input| self.note(input));
        }
        Ok(())
    }

    /// The variables and attributes that go into an expression, with their values.
    pub(super) fn inputs(&mut self, expression: &'a Expr) -> Fallible<Vec<String>> {
        let mut inputs = Vec::new();
        let mut pending: Vec<&'a Expr> = vec![expression];
        while let Some(next) = pending.pop().filter(|_| inputs.len() < MOST_INPUTS) {
            match &next.kind {
                _ if is_path(next) && !std::ptr::eq(next, expression) => {
                    // A bare attribute stands on a SELF that is not written, and has its span.
                    let is_self = next.span == expression.span
                        || self.machine.evaluate(next)?.as_instance().is_some_and(|own| Some(own) == self.subject);
                    let input = if is_self { None } else { Some(self.operand(next)?) };
                    inputs.extend(input.filter(|input| !inputs.contains(input)));
                }
                Kind::Query(query) => pending.push(&query.source),
                Kind::Index(operands) => pending.push(&operands[0]),
                _ => pending.extend(next.children().into_iter().rev()),
            }
        }
        Ok(inputs)
    }
}

fn is_path(expression: &Expr) -> bool {
    match &expression.plain().kind {
        Kind::Variable(_) => true,
        Kind::Attribute(of, _) | Kind::Group(of, _) => is_path(of),
        Kind::Index(operands) => is_path(&operands[0]),
        _ => false,
    }
}

/// The words between "must be" and the other operand.
pub(super) fn relation(operator: BinaryOperator) -> &'static str {
    match operator {
        BinaryOperator::Less => "less than ",
        BinaryOperator::LessOrEqual => "at most ",
        BinaryOperator::Greater => "greater than ",
        BinaryOperator::GreaterOrEqual => "at least ",
        BinaryOperator::NotEqual | BinaryOperator::NotSame => "other than ",
        BinaryOperator::Same => "the same as ",
        _ => "",
    }
}

fn opposite(operator: BinaryOperator) -> BinaryOperator {
    use BinaryOperator as Op;
    let pairs = [
        (Op::Equal, Op::NotEqual),
        (Op::Same, Op::NotSame),
        (Op::Less, Op::GreaterOrEqual),
        (Op::Greater, Op::LessOrEqual),
    ];
    partner(&pairs, operator)
}

/// The operator for the operands in the other order.
fn mirrored(operator: BinaryOperator) -> BinaryOperator {
    use BinaryOperator as Op;
    partner(&[(Op::Less, Op::Greater), (Op::LessOrEqual, Op::GreaterOrEqual)], operator)
}

fn partner(pairs: &[(BinaryOperator, BinaryOperator)], operator: BinaryOperator) -> BinaryOperator {
    let mut both_ways = pairs.iter().flat_map(|&(one, other)| [(one, other), (other, one)]);
    both_ways.find(|pair| pair.0 == operator).map_or(operator, |pair| pair.1)
}
