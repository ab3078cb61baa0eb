//! Gathers the facts of the comparisons and tests at which an explanation ends.

use super::Explainer;
use super::phrase::{Binding, Phrase};
use super::reason::{Note, Operand, Outcome, Quote, Reason, Test};
use crate::eval::ir::{Expr, Kind, Literal};
use crate::eval::machine::Fallible;
use crate::eval::value::Value;
use crate::express::ast::{AggregateKind, BinaryOperator, Builtin, Logical};

const MOST_INPUTS: usize = 4;

type TypeNames = Vec<Box<str>>;

impl<'a> Explainer<'_, 'a> {
    pub(super) fn fact(&mut self, expression: &'a Expr, truth: Logical) -> Fallible<Reason> {
        self.blame(expression);
        let is_forbidden = truth == Logical::True;
        let failed = |value, test| Reason::Test { value, is_forbidden, test };
        let fact = match &expression.kind {
            _ if truth == Logical::Unknown => match self.missing(expression) {
                Some(missing) => Reason::Missing(missing.to_string()),
                None => {
                    let inputs = if self.seeks_all_offenders() { Vec::new() } else { self.inputs(expression)? };
                    Reason::Outcome(Outcome { condition: self.quote(expression), truth, inputs })
                }
            },
            Kind::Compare(operator, operands) => {
                let wanted = if truth == Logical::True { opposite(*operator) } else { *operator };
                return self.comparison(wanted, operands[0].plain(), operands[1].plain());
            }
            // Nothing in a file can take its value from a local aggregate, so that is no remedy.
            Kind::Exists(operand)
                if matches!(operand.plain().kind, Kind::Variable(slot) if self.trace.has_changed(slot))
                    && self.machine.evaluate(operand)?.is_aggregate() =>
            {
                Reason::Outcome(Outcome {
                    condition: self.quote(expression),
                    truth,
                    inputs: vec![self.operand(operand)?],
                })
            }
            Kind::Exists(operand) if is_forbidden => Reason::MustBeUnset(self.operand(operand)?),
            Kind::Exists(operand) => Reason::MustBeSet(self.name(operand)),
            Kind::HasType(of, list) => {
                let tag = self.tag(of)?;
                failed(self.operand(of)?, Test::Type { tag, types: list.texts.to_vec() })
            }
            Kind::Interval([below, above], operands) => {
                let ends = [(mirrored(*below), self.operand(&operands[0])?), (*above, self.operand(&operands[2])?)];
                failed(self.operand(&operands[1])?, Test::Interval(ends))
            }
            Kind::In(operands)
                if let Kind::Builtin(Builtin::Typeof, typed) = &operands[1].plain().kind
                    && let Some(name) = self.machine.evaluate(&operands[0])?.as_text() =>
            {
                let types = name.rsplit('.').take(1).map(Box::from).collect();
                let tag = self.tag(&typed[0])?;
                failed(self.operand(&typed[0])?, Test::Type { tag, types })
            }
            Kind::In(operands) => failed(self.operand(&operands[0])?, Test::Among(self.operand(&operands[1])?)),
            Kind::Like(operands) => failed(self.operand(&operands[0])?, Test::Like(self.operand(&operands[1])?)),
            Kind::Xor(_) => {
                let (mut operands, mut pending) = (Vec::new(), vec![expression]);
                while let Some(next) = pending.pop() {
                    match &next.plain().kind {
                        Kind::Xor(pair) => pending.extend(pair.iter().rev()),
                        _ => {
                            let quote = Quote { plain: self.clause(next, true), ..self.quote(next) };
                            operands.push((quote, self.machine.test(next)?));
                        }
                    }
                }
                Reason::Xor { operands, must_agree: is_forbidden }
            }
            Kind::Literal(_) => Reason::Literal(truth),
            Kind::Builtin(..) | Kind::Intrinsic(..) => {
                let condition =
                    Quote { plain: Some(self.function_name(expression).to_lowercase()), ..self.quote(expression) };
                Reason::Outcome(Outcome { condition, truth, inputs: self.inputs(expression)? })
            }
            _ => Reason::Flag(self.name(expression), truth),
        };
        self.note_inputs(expression)?;
        Ok(fact)
    }

    /// `wanted` is the operator that should hold and does not.
    fn comparison(&mut self, wanted: BinaryOperator, left: &'a Expr, right: &'a Expr) -> Fallible<Reason> {
        if left.literal().is_some() && right.literal().is_none() {
            return self.comparison(mirrored(wanted), right, left);
        }
        if let Some(reason) = self.behind_variables(wanted, left, right)? {
            return Ok(reason);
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
                let remedies = vec![first.into(), second.into()];
                return Ok(Reason::Alternatives { premises: Vec::new(), remedies, omitted: 0 });
            }
            (Kind::CountTypes(of, list), Some(Literal::Integer(bound))) => {
                return self.type_count(wanted, of, &list.texts, *bound);
            }
            _ => {}
        }
        let fact = Reason::Comparison { left: self.operand(left)?, wanted, right: self.operand(right)? };
        self.note_origin(left);
        self.note_inputs(left)?;
        self.note_inputs(right)?;
        Ok(fact)
    }

    /// Explains a comparison by what its local variables were computed from.
    fn behind_variables(
        &mut self,
        wanted: BinaryOperator,
        left: &'a Expr,
        right: &'a Expr,
    ) -> Fallible<Option<Reason>> {
        if self.seeks_all_offenders() && !self.is_domain_rule {
            return Ok(None);
        }
        if matches!(wanted, BinaryOperator::NotSame | BinaryOperator::NotEqual) {
            return Ok(self.forbidden_user(left, right).or_else(|| self.forbidden_user(right, left)));
        }
        let is_sized = |side: &Expr| side.any(&mut |inner| inner.measured().is_some());
        for (less, more) in [(left, right), (right, left)] {
            if wanted == BinaryOperator::Equal
                && self.routine.is_some()
                && is_sized(less)
                && self.machine.evaluate(less)?.as_integer() < self.machine.evaluate(more)?.as_integer()
                && let Some(reason) = self.repetition(less)
            {
                return Ok(Some(reason));
            }
        }
        let size = match left.kind {
            Kind::Variable(slot) => self.definition(slot),
            Kind::Builtin(..) => Some(left),
            _ => None,
        };
        let Some((size, of)) = size.and_then(|size| Some((size, size.measured()?.plain()))) else { return Ok(None) };
        // The last index of an array need not be its size.
        if !matches!(size.plain().kind, Kind::Size(_)) {
            let whole = self.machine.evaluate(of)?;
            if self.machine.kind_of(&whole) == Some(AggregateKind::Array) {
                return Ok(None);
            }
        }
        self.count(wanted, of, right)
    }

    /// Gives the operand of TYPEOF and the names, if this is `names * TYPEOF(x)` with the names in a variable.
    fn type_intersection(&mut self, expression: &'a Expr) -> Fallible<Option<(&'a Expr, TypeNames)>> {
        let Kind::Arithmetic(BinaryOperator::Multiply, operands) = &expression.kind else { return Ok(None) };
        let Kind::Builtin(Builtin::Typeof, typed) = &operands[1].plain().kind else { return Ok(None) };
        let names = self.machine.evaluate(&operands[0])?;
        let Some((names, _)) = self.machine.members(&names)? else { return Ok(None) };
        let texts = names.values().iter().map(|name| name.as_text()?.rsplit('.').next().map(Box::from));
        Ok(texts.collect::<Option<_>>().map(|texts| (&typed[0], texts)))
    }

    fn type_count(&mut self, wanted: BinaryOperator, of: &'a Expr, texts: &[Box<str>], bound: i64) -> Fallible<Reason> {
        let tag = self.tag(of)?;
        Ok(Reason::TypeCount { value: self.operand(of)?, tag, wanted, bound, types: texts.to_vec() })
    }

    /// Names the defined type of an operand of TYPEOF, if it has one.
    fn tag(&mut self, of: &'a Expr) -> Fallible<Option<String>> {
        let id = self.machine.evaluate(of)?.tag().get();
        Ok(id.map(|id| self.machine.dictionary.type_name(id).to_uppercase()))
    }

    /// Evaluates an operand and, if it is an instance other than SELF, records it as an input of the explanation.
    pub(super) fn operand(&mut self, expression: &'a Expr) -> Fallible<Operand> {
        let value = self.machine.evaluate(expression)?;
        let whole = match expression.plain().kind {
            Kind::Variable(slot) if let Some(Binding::MemberOf(whole)) = self.binding(slot) => Some(whole.to_string()),
            _ => None,
        };
        let is_member = whole.is_some();
        let phrase = if is_member { None } else { self.phrase(expression) };
        let shown = self.machine.show(&value);
        let plain = phrase.filter(|phrase| !matches!(phrase, Phrase::It | Phrase::Instance(_)));
        let plain = plain.map(|phrase| phrase.to_string()).filter(|words| *words != shown.to_string());
        let text = Quote { plain: plain.or(whole), ..self.quote(expression) };
        if let Some(instance) = value.as_instance().filter(|instance| Some(*instance) != self.subject)
            && self.out.inputs.len() < MOST_INPUTS
            && self.out.inputs.iter().all(|(known, _)| *known != instance)
        {
            let label = text.plain.as_ref().map(|words| if is_member { format!("in {words}") } else { words.clone() });
            let plain = label.or_else(|| Some(shown.to_string()));
            self.out.inputs.push((instance, Quote { plain, ..text.clone() }));
        }
        let is_constant = !expression
            .any(&mut |inner| !matches!(inner.kind, Kind::Literal(_) | Kind::Aggregate(_) | Kind::Construct(..)));
        Ok(match value {
            _ if is_constant => Operand::Constant(shown),
            Value::Unset => Operand::Unset(text),
            _ if is_member => Operand::Member(text, shown),
            _ if !self.is_self(expression) => Operand::Expression(text, shown),
            _ if value.as_instance().is_some() => Operand::SelfInstance(shown),
            _ => Operand::SelfValue(shown),
        })
    }

    pub(super) fn note_inputs(&mut self, expression: &'a Expr) -> Fallible<()> {
        if !matches!(
            expression.kind,
            Kind::Exists(_) | Kind::HasType(..) | Kind::In(_) | Kind::Like(_) | Kind::Interval(..)
        ) {
            self.inputs(expression)?.into_iter().for_each(|input| self.note(Note::Input(input)));
        }
        Ok(())
    }

    /// Lists the variables and attributes that go into an expression, with their values.
    pub(super) fn inputs(&mut self, expression: &'a Expr) -> Fallible<Vec<Operand>> {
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
        Kind::Index(operands) => matches!(operands[0].plain().kind, Kind::Extent(_)) || is_path(&operands[0]),
        _ => false,
    }
}

pub(super) fn opposite(operator: BinaryOperator) -> BinaryOperator {
    use BinaryOperator as Op;
    let pairs = [
        (Op::Equal, Op::NotEqual),
        (Op::Same, Op::NotSame),
        (Op::Less, Op::GreaterOrEqual),
        (Op::Greater, Op::LessOrEqual),
    ];
    partner(&pairs, operator)
}

/// Gives the operator for the operands in the other order.
fn mirrored(operator: BinaryOperator) -> BinaryOperator {
    use BinaryOperator as Op;
    partner(&[(Op::Less, Op::Greater), (Op::LessOrEqual, Op::GreaterOrEqual)], operator)
}

fn partner(pairs: &[(BinaryOperator, BinaryOperator)], operator: BinaryOperator) -> BinaryOperator {
    let mut both_ways = pairs.iter().flat_map(|&(one, other)| [(one, other), (other, one)]);
    both_ways.find(|pair| pair.0 == operator).map_or(operator, |pair| pair.1)
}
