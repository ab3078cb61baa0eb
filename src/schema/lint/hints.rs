//! Conditions in a rules file whose types fit, but which are seldom what their author meant.

use super::Linter;
use crate::express::Symbol;
use crate::express::ast::{BinaryOperator as Op, Builtin, Expression, ExpressionKind};
use crate::source::Span;

impl Linter<'_> {
    pub(super) fn suspect_comparison(&mut self, operator: Op, left: &Expression, right: &Expression, span: Span) {
        match (&left.kind, operator, &right.kind) {
            (
                ExpressionKind::Builtin(Builtin::Sizeof, _),
                Op::GreaterOrEqual | Op::Less,
                ExpressionKind::Integer(0),
            ) => {
                let help = "write `> 0` for some members, and `= 0` for none".to_owned();
                self.hint(span, "a size is never below 0, so this tests nothing", Some(help));
            }
            (_, Op::Equal | Op::NotEqual, ExpressionKind::String(text))
                if (text.starts_with('*') || text.ends_with('*')) && text.contains(char::is_alphanumeric) =>
            {
                let help = "LIKE matches a pattern".to_owned();
                self.hint(right.span, "`*` stands for itself in a comparison", Some(help));
            }
            (_, _, ExpressionKind::Name(_) | ExpressionKind::Attribute(..)) if self.is_same_text(left, right) => {
                self.hint(span, "both sides of this comparison are the same", None);
            }
            _ => {}
        }
    }

    /// Warns of the wildcards of SQL and of regular expressions.
    pub(super) fn suspect_pattern(&mut self, pattern: &Expression) {
        let Some(text) = self.constant(pattern) else { return };
        let has_range = text.as_bytes().windows(5).any(|part| matches!(part, [b'[', _, b'-', _, b']']));
        if has_range || text.len() > 1 && text.contains('%') && !text.contains(['*', '#', '&', '$', '?', '\\']) {
            let help = "in LIKE, `*` is any text, `?` any character, `#` a digit, `@` a letter and `^` a capital";
            self.hint(pattern.span, "`%` and `[ ]` stand for themselves in a LIKE pattern", Some(help.to_owned()));
        }
    }

    pub(super) fn require_ascending(&mut self, low: &Expression, high: &Expression, span: Span) {
        if number(low).zip(number(high)).is_some_and(|(low, high)| low > high) {
            self.hint(span, "no value lies in this interval", Some("write the lower bound first".to_owned()));
        }
    }

    /// Warns of two comparisons of one value that are joined by AND where OR is meant, or the reverse.
    pub(super) fn suspect_connective(&mut self, connective: Op, left: &Expression, right: &Expression) {
        let (ExpressionKind::Binary(first, subject, one), ExpressionKind::Binary(second, again, other)) =
            (&left.kind, &right.kind)
        else {
            return;
        };
        let bounds = number(one).zip(number(other));
        let differ = || match (&one.kind, &other.kind) {
            (ExpressionKind::String(one), ExpressionKind::String(other)) => one != other,
            _ => {
                let items = self.item_named(one).zip(self.item_named(other));
                bounds.is_some_and(|(one, other)| one != other) || items.is_some_and(|(one, other)| one != other)
            }
        };
        let (is_rising, is_falling) = bounds.map_or((false, false), |(one, other)| (one < other, one > other));
        let is_settled = match (connective, first, second) {
            (Op::And, Op::Equal, Op::Equal) | (Op::Or, Op::NotEqual, Op::NotEqual) => differ(),
            (Op::And, Op::Less | Op::LessOrEqual, Op::Greater | Op::GreaterOrEqual)
            | (Op::Or, Op::Greater | Op::GreaterOrEqual, Op::Less | Op::LessOrEqual) => is_rising,
            (Op::And, Op::Greater | Op::GreaterOrEqual, Op::Less | Op::LessOrEqual)
            | (Op::Or, Op::Less | Op::LessOrEqual, Op::Greater | Op::GreaterOrEqual) => is_falling,
            _ => false,
        };
        if is_settled && self.is_same_text(subject, again) {
            let (how_many, meant) = if connective == Op::And { ("no", "OR") } else { ("every", "AND") };
            let help = format!("join the comparisons with {meant}");
            self.hint(left.span.to(right.span), format!("{how_many} value meets this condition"), Some(help));
        }
    }

    /// Returns the enumeration item that an expression names, with or without its type.
    fn item_named(&self, expression: &Expression) -> Option<Symbol> {
        let is_free = |name| self.variable(name).is_none() && self.own_attribute(name).is_none();
        let item = match &expression.kind {
            ExpressionKind::Name(item)
                if is_free(item.symbol) && self.schema.lookup(self.scope, item.symbol).is_none() =>
            {
                item
            }
            ExpressionKind::Attribute(base, item) if let ExpressionKind::Name(ty) = base.kind => self
                .schema
                .lookup(self.scope, ty.symbol)
                .filter(|_| is_free(ty.symbol))?
                .defined_type()
                .and(Some(item))?,
            _ => return None,
        };
        Some(item.symbol)
    }

    fn is_same_text(&self, left: &Expression, right: &Expression) -> bool {
        let text = self.text_or(left, "");
        !text.is_empty() && text == self.text_or(right, "")
    }
}

fn number(expression: &Expression) -> Option<f64> {
    match expression.kind {
        ExpressionKind::Integer(value) => Some(value as f64),
        ExpressionKind::Real(value) => Some(value),
        _ => None,
    }
}
