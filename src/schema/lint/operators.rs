//! The operands of logical, arithmetic and aggregate operators, and of indexes.

use super::Linter;
use super::expressions::Operand;
use super::shapes::{Kinds, Shape};
use super::wording::kind_names;
use crate::express::ast::{AggregateKind, BinaryOperator, Builtin, Expression, ExpressionKind, UnaryOperator};
use crate::source::Span;

impl Linter<'_> {
    /// Reports an operand that can be of none of the kinds that `user` needs, and says whether it can be of one.
    pub(super) fn require(&mut self, operand: Operand<'_>, wanted: Kinds, user: &str) -> bool {
        let own = self.kinds(operand.shape);
        if own.meets(wanted) {
            return true;
        }
        let text = self.text_or(operand.syntax, "...");
        let help = match (wanted, own) {
            (Kinds::LOGICAL, Kinds::STRING | Kinds::NUMBER | Kinds::ITEM) if user == "NOT" => {
                Some("NOT binds more tightly than a comparison, IN or LIKE: write `NOT (a = b)`".to_owned())
            }
            (Kinds::LOGICAL, Kinds::STRING | Kinds::ITEM)
                if user == "OR" && !matches!(operand.syntax.kind, ExpressionKind::Attribute(..)) =>
            {
                Some("write a whole comparison on each side, or `x IN [a, b]`".to_owned())
            }
            (Kinds::LOGICAL, _) => self.advice(Shape::LOGICAL, operand),
            (Kinds::NUMBER, _) => self.advice(Shape::NUMBER, operand),
            (Kinds::AGGREGATE, Kinds::STRING) => {
                Some(format!("`LENGTH({text})` counts the characters of a string, and LIKE looks into it"))
            }
            (Kinds::AGGREGATE, _) => Some(format!("it holds one value; `EXISTS({text})` tells whether that is set")),
            (Kinds::STRING, Kinds::AGGREGATE) if user == "LENGTH" => Some("SIZEOF counts members".to_owned()),
            (Kinds::STRING, Kinds::ITEM) => Some("compare an item with `=`, or with IN and a list".to_owned()),
            (Kinds::STRING, Kinds::NUMBER) => Some("FORMAT makes a string of a number".to_owned()),
            (Kinds::INSTANCE, Kinds::STRING) if user == "`||`" => Some("`+` joins strings".to_owned()),
            (_, Kinds::AGGREGATE) => Some(format!("go through its members with QUERY, or pick one with `{text}[1]`")),
            _ => None,
        };
        let message = format!("{}, but {user} needs {}", self.statement_of(operand), kind_names(wanted));
        self.slip(operand.syntax.span, message, help);
        false
    }

    /// Checks an expression that `user` needs to be of some kinds.
    pub(super) fn expect(&mut self, expression: &Expression, wanted: Kinds, user: &str) -> Shape {
        let operand = self.operand(expression);
        self.require(operand, wanted, user);
        operand.shape
    }

    pub(super) fn unary(&mut self, operator: UnaryOperator, operand: &Expression) -> Shape {
        if operator != UnaryOperator::Not {
            self.expect(operand, Kinds::NUMBER, "a sign");
            return Shape::NUMBER.inferred();
        }
        let operand = self.operand(operand);
        match self.require(operand, Kinds::LOGICAL, "NOT") {
            true => Shape::LOGICAL.inferred().fixed_at(operand.shape.fixed.map(|truth| !truth)),
            false => Shape::UNKNOWN,
        }
    }

    pub(super) fn binary(
        &mut self,
        operator: BinaryOperator,
        left: &Expression,
        right: &Expression,
        span: Span,
    ) -> Shape {
        use BinaryOperator as Op;
        if matches!(operator, Op::And | Op::Or | Op::Xor) {
            return self.connective(operator, left, right);
        }
        let (left, right) = (self.operand(left), self.operand(right));
        let is_absent = operator != Op::Add && (self.names_in_set(left, right) || self.names_in_set(right, left));
        match operator {
            Op::Add | Op::Subtract => self.combine(operator, left, right, span),
            Op::Multiply => self.combine(operator, left, right, span).fixed_at(is_absent.then_some(false)),
            Op::Power | Op::Divide | Op::Div | Op::Mod => {
                self.both([left, right], Kinds::NUMBER, "arithmetic", Shape::NUMBER)
            }
            Op::Join => {
                let joined = self.either([left.shape, right.shape]);
                self.both([left, right], Kinds::INSTANCE, "`||`", joined)
            }
            Op::Like => self.like(left, right),
            Op::In => self.membership(left, right).fixed_at(is_absent.then_some(false)),
            _ => self.comparison(operator, left, right, span),
        }
    }

    /// Returns `result` if both operands can be of the wanted kinds.
    pub(super) fn both(&mut self, operands: [Operand<'_>; 2], wanted: Kinds, user: &str, result: Shape) -> Shape {
        let fit = operands.into_iter().all(|operand| self.require(operand, wanted, user));
        if fit { result.inferred() } else { Shape::UNKNOWN }
    }

    /// Checks AND, OR and XOR. An operand that settles the result guards the other, which is for another schema.
    fn connective(&mut self, operator: BinaryOperator, left: &Expression, right: &Expression) -> Shape {
        let (user, deciding) = match operator {
            BinaryOperator::And => ("AND", Some(false)),
            BinaryOperator::Or => ("OR", Some(true)),
            _ => ("XOR", None),
        };
        self.suspect_connective(operator, left, right);
        let start = self.mark();
        let first = self.conjunct(left, user);
        let middle = self.mark();
        let second = self.conjunct(right, user);
        let fixed = match deciding {
            Some(_) if first == deciding => {
                self.discard(middle..self.mark());
                deciding
            }
            Some(_) if second == deciding => {
                self.discard(start..middle);
                deciding
            }
            Some(_) => first.and(second),
            None => None,
        };
        Shape::LOGICAL.inferred().fixed_at(fixed)
    }

    fn conjunct(&mut self, operand: &Expression, user: &str) -> Option<bool> {
        // `EXISTS(x) AND ...` and `NOT EXISTS(x) OR ...` do no harm where `x` always exists.
        let guard = match &operand.kind {
            ExpressionKind::Unary(UnaryOperator::Not, inner) if user == "OR" => Some(&**inner),
            _ => (user == "AND").then_some(operand),
        };
        if let Some(Expression { kind: ExpressionKind::Builtin(Builtin::Exists, arguments), .. }) = guard {
            self.guarded = arguments.first().map(|argument| argument.span);
        }
        self.expect(operand, Kinds::LOGICAL, user).fixed
    }

    /// Checks `+`, `-` and `*`.
    fn combine(&mut self, operator: BinaryOperator, left: Operand<'_>, right: Operand<'_>, span: Span) -> Shape {
        let (first, second) = (self.kinds(left.shape), self.kinds(right.shape));
        let (is_left, is_right) = (first.meets(Kinds::AGGREGATE), second.meets(Kinds::AGGREGATE));
        let (sign, simple, can_be_aggregate) = match operator {
            BinaryOperator::Add => ('+', Kinds::NUMBER | Kinds::STRING | Kinds::BINARY, is_left || is_right),
            BinaryOperator::Subtract => ('-', Kinds::NUMBER, is_left),
            _ => ('*', Kinds::NUMBER, is_left && is_right),
        };
        match (first.shared(second).shared(simple), can_be_aggregate) {
            (Kinds::NUMBER, false) => Shape::NUMBER.inferred(),
            (Kinds::STRING, false) => Shape::STRING.inferred(),
            (shared, _) if shared.meets(Kinds::ANY) => Shape::UNKNOWN,
            (_, true) => self.combine_aggregates(operator, left, right),
            (_, false) => {
                let help = match (sign, first | second) {
                    ('+', kinds) if kinds == Kinds::NUMBER | Kinds::STRING => {
                        Some("FORMAT makes a string of a number, and VALUE a number of a string".to_owned())
                    }
                    ('*', _) if is_left != is_right => Some("test for one member with IN".to_owned()),
                    _ => self.advice(Shape::NUMBER, if first.meets(Kinds::NUMBER) { right } else { left }),
                };
                let (left, right) = (self.describe(left.shape), self.describe(right.shape));
                self.slip(span, format!("`{sign}` has no result for {left} and {right}"), help);
                Shape::UNKNOWN
            }
        }
    }

    fn combine_aggregates(&mut self, operator: BinaryOperator, left: Operand<'_>, right: Operand<'_>) -> Shape {
        let [first, second] = [left, right].map(|operand| match self.kinds(operand.shape) {
            Kinds::AGGREGATE => self.member(operand.shape),
            kinds if kinds.meets(Kinds::AGGREGATE) => Shape::UNKNOWN,
            _ => operand.shape,
        });
        // Where the members of one operand are aggregates, the other may be one member.
        let is_nested = [first, second].into_iter().any(|member| self.kinds(member).meets(Kinds::AGGREGATE));
        let member = match operator {
            BinaryOperator::Add if is_nested && left.shape.form != right.shape.form => Shape::UNKNOWN,
            BinaryOperator::Add => self.either([first, second]),
            _ => first,
        };
        // A union of different entities is routine, but not one of different kinds.
        let is_mixed = !self.kinds(first).meets(self.kinds(second));
        if !is_nested && (operator != BinaryOperator::Add || is_mixed && self.kinds(second) == Kinds::NUMBER) {
            self.require_overlap(left.member(first), right.member(second), [left, right]);
        }
        if left.shape.form == right.shape.form && operator != BinaryOperator::Multiply {
            let basis = left.shape.basis.max(right.shape.basis);
            return Shape { basis, fixed: None, ..left.shape };
        }
        let has_array = self.choices(left.shape).has_array;
        self.aggregate(if has_array { AggregateKind::Any } else { AggregateKind::Bag }, member).inferred()
    }

    /// Checks `x[from]` and `x[from : to]`.
    pub(super) fn index(&mut self, base: &Expression, from: &Expression, to: Option<&Expression>) -> Shape {
        let base = self.operand(base);
        for index in [Some(from), to].into_iter().flatten() {
            self.expect(index, Kinds::NUMBER, "an index");
        }
        let choices = self.choices(base.shape);
        if !choices.kinds().meets(Kinds::AGGREGATE | Kinds::STRING | Kinds::BINARY) {
            let message = format!("{}, so it has no members to index", self.statement_of(base));
            self.slip(base.syntax.span, message, Some("leave the index out".to_owned()));
            return Shape::UNKNOWN;
        }
        let starts_at_one = choices.kinds() != Kinds::ANY && !choices.has_array;
        let help = || Some("lists, sets, bags and strings are indexed from 1".to_owned());
        match from.kind {
            ExpressionKind::Integer(0) if starts_at_one => self.slip(from.span, "index 0 always gives `?`", help()),
            ExpressionKind::Name(name)
                if starts_at_one && self.variable(name.symbol).is_some_and(|each| each.counts_from_zero) =>
            {
                let message = format!("`{}` counts from 0, and index 0 gives `?`", self.spelled(name));
                self.hint(from.span, message, help());
            }
            _ => {}
        }
        if to.is_some() { base.shape.inferred().fixed_at(None) } else { self.member(base.shape) }
    }
}
