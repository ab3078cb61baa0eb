//! Comparisons, IN and LIKE, and values that go where a type is declared.

use super::Linter;
use super::expressions::Operand;
use super::overlap::Clash;
use super::shapes::{Basis, Form, Kinds, Shape};
use crate::express::ast::{BinaryOperator, Builtin, Expression, ExpressionKind};
use crate::schema::Type;
use crate::source::Span;

impl Linter<'_> {
    pub(super) fn comparison(
        &mut self,
        operator: BinaryOperator,
        left: Operand<'_>,
        right: Operand<'_>,
        span: Span,
    ) -> Shape {
        use BinaryOperator as Op;
        let result = Shape::LOGICAL.inferred();
        let is_unset = |operand: &Operand<'_>| matches!(operand.syntax.kind, ExpressionKind::Indeterminate);
        if let Some((_, other)) = [(left, right), (right, left)].into_iter().find(|(each, _)| is_unset(each)) {
            let not = if matches!(operator, Op::Equal | Op::Same) { "NOT " } else { "" };
            let help = format!("write `{not}EXISTS({})`", self.text_or(other.syntax, "..."));
            self.slip(span, "a comparison with `?` is always UNKNOWN", Some(help));
            return result;
        }
        let unordered = match operator {
            Op::Less | Op::Greater => Kinds::INSTANCE | Kinds::AGGREGATE,
            Op::LessOrEqual | Op::GreaterOrEqual => Kinds::INSTANCE,
            _ => Kinds::default(),
        };
        let shared = self.kinds(left.shape).shared(self.kinds(right.shape));
        if shared.meets(unordered) && !shared.without(unordered).meets(Kinds::ANY) {
            let known = if self.kinds(left.shape).without(unordered).meets(Kinds::ANY) { right } else { left };
            let message = format!("{}, which has no order, so this is always UNKNOWN", self.statement_of(known));
            let help = self.advice(Shape::NUMBER, known);
            self.slip(span, message, help);
            return result;
        }
        self.require_overlap(left, right, [left, right]);
        self.suspect_comparison(operator, left.syntax, right.syntax, span);
        let is_zero =
            matches!(left.syntax.kind, ExpressionKind::Builtin(Builtin::Sizeof, _)) && left.shape.fixed == Some(false);
        result.fixed_at(match right.syntax.kind {
            ExpressionKind::Integer(bound) if is_zero => Some(match operator {
                Op::Less => 0 < bound,
                Op::LessOrEqual => 0 <= bound,
                Op::Greater => 0 > bound,
                Op::GreaterOrEqual => 0 >= bound,
                Op::NotEqual | Op::NotSame => bound != 0,
                _ => bound == 0,
            }),
            _ => None,
        })
    }

    /// Reports two values that are never equal. They are the operands `shown`, or members of those.
    pub(super) fn require_overlap(&mut self, left: Operand<'_>, right: Operand<'_>, shown: [Operand<'_>; 2]) {
        let Some(clash) = self.clash(left.shape, right.shape) else { return };
        let is_literal = |operand: Operand<'_>| {
            matches!(operand.shape.form, Form::Item(..))
                || matches!(
                    operand.syntax.kind,
                    ExpressionKind::String(_) | ExpressionKind::Integer(_) | ExpressionKind::Real(_)
                )
        };
        let (known, culprit) = if is_literal(left) && !is_literal(right) { (right, left) } else { (left, right) };
        let is_whole = self.kinds(known.shape).without(Kinds::INSTANCE | Kinds::AGGREGATE) == Kinds::default();
        let help = if is_whole && !self.kinds(culprit.shape).meets(Kinds::AGGREGATE) {
            self.advice(culprit.shape, known)
        } else {
            self.advice(known.shape, culprit)
        };
        let (first, second) = (self.statement_of(shown[0]), self.statement_with("the other", shown[1]));
        let message = format!("{first} and {second}, so they never match");
        let is_certain = left.shape.basis == Basis::Extent && right.shape.basis == Basis::Extent;
        match clash {
            Clash::Kinds => self.slip(culprit.syntax.span, message, help),
            Clash::Unrelated if is_certain => self.slip(culprit.syntax.span, message, help),
            _ => self.mismatch(culprit.syntax.span, message, help),
        }
    }

    pub(super) fn membership(&mut self, needle: Operand<'_>, among: Operand<'_>) -> Shape {
        if let ExpressionKind::Aggregate(elements) = &among.syntax.kind {
            for (element, _) in elements {
                let element = self.recalled(element);
                self.require_overlap(needle, element, [needle, element]);
            }
        } else if self.require(among, Kinds::AGGREGATE, "IN") {
            let member = among.member(self.member(among.shape));
            self.require_overlap(needle, member, [needle, among]);
        }
        Shape::LOGICAL.inferred()
    }

    pub(super) fn like(&mut self, text: Operand<'_>, pattern: Operand<'_>) -> Shape {
        self.suspect_pattern(pattern.syntax);
        self.both([text, pattern], Kinds::STRING, "LIKE", Shape::LOGICAL)
    }

    /// Reports a value that can never be of the type declared for `place`, such as "the result of `f`".
    pub(super) fn require_fit(&mut self, value: Operand<'_>, wanted: Shape, place: impl FnOnce(&Self) -> String) {
        let Some(clash) = self.clash(value.shape, wanted) else { return };
        let (given, help) = (self.statement_of(value), self.advice(wanted, value));
        let message = format!("{given}, but {} is {}", place(self), self.describe(wanted));
        // Attributes are read by name, so a function may well work on an entity other than the declared one.
        match clash {
            Clash::Kinds => self.slip(value.syntax.span, message, help),
            _ => self.mismatch(value.syntax.span, message, help),
        }
    }

    /// Checks the expression that gives a value to something of a declared type.
    pub(super) fn initial_value(&mut self, value: &Expression, wanted: Type) {
        let value = self.operand(value);
        self.require_fit(value, Shape::of(wanted), |_| "what it defines".to_owned());
    }
}
