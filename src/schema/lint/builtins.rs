//! The arguments and results of built-in functions.

use super::Linter;
use super::expressions::Operand;
use super::shapes::{Form, Kinds, Shape};
use crate::express::ast::{AggregateKind, Builtin, Expression, ExpressionKind};
use crate::schema::{AttributeKind, Type};
use crate::source::Span;

impl Linter<'_> {
    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: &[Expression], span: Span) -> Shape {
        use Builtin as B;
        let is_guard = arguments.first().is_some_and(|first| self.guarded == Some(first.span));
        let operands: Vec<_> = arguments.iter().map(|argument| self.operand(argument)).collect();
        let word = self.first_word(span);
        if !self.require_count(word, builtin.arity(), operands.len()) {
            return Shape::UNKNOWN;
        }
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        let name = self.schema.source(self.scope).text(word).to_ascii_uppercase();
        let (wanted, result) = match builtin {
            B::Abs | B::Acos | B::Asin | B::Cos | B::Exp | B::Log | B::Log2 | B::Log10 | B::Sin | B::Sqrt | B::Tan => {
                (Kinds::NUMBER, Shape::NUMBER)
            }
            B::Atan => return self.both([first, last], Kinds::NUMBER, &name, Shape::NUMBER),
            B::Odd => (Kinds::NUMBER, Shape::LOGICAL),
            B::Blength | B::Length if self.kinds(first.shape).meets(Kinds::BINARY) => (Kinds::BINARY, Shape::NUMBER),
            B::Blength | B::Length | B::Value => (Kinds::STRING, Shape::NUMBER),
            B::Format => {
                self.require(last, Kinds::STRING, &name);
                (Kinds::NUMBER, Shape::STRING)
            }
            B::Sizeof => (Kinds::AGGREGATE, Shape::NUMBER.fixed_at(first.shape.fixed)),
            B::Hibound | B::Hiindex | B::Lobound | B::Loindex => (Kinds::AGGREGATE, Shape::NUMBER),
            B::ValueUnique => (Kinds::AGGREGATE, Shape::LOGICAL),
            B::ValueIn => {
                if self.kinds(first.shape) == Kinds::AGGREGATE {
                    let member = first.member(self.member(first.shape));
                    self.require_overlap(member, last, [first, last]);
                }
                (Kinds::AGGREGATE, Shape::LOGICAL)
            }
            B::Exists => {
                if !is_guard {
                    self.require_optional(first, span);
                }
                (Kinds::ANY, Shape::LOGICAL)
            }
            B::Nvl => {
                if !self.kinds(first.shape).meets(self.kinds(last.shape)) {
                    let (own, help) = (self.describe(first.shape), self.advice(first.shape, last));
                    let message = format!("{}, but it stands in for {own}", self.statement_of(last));
                    self.mismatch(last.syntax.span, message, help);
                    return first.shape.inferred().fixed_at(None);
                }
                return self.either([first.shape, last.shape]);
            }
            B::Typeof | B::Rolesof => {
                self.shapes.insert(first.syntax.span, first.shape);
                let wanted = if builtin == B::Typeof { Kinds::ANY } else { Kinds::INSTANCE };
                (wanted, self.aggregate(AggregateKind::Set, Shape::STRING))
            }
            B::Usedin => return self.used_in(first, last),
        };
        self.require(first, wanted, &name);
        result.inferred()
    }

    fn used_in(&mut self, used: Operand<'_>, role: Operand<'_>) -> Shape {
        let is_sound =
            self.require(role, Kinds::STRING, "the role in USEDIN") && self.require(used, Kinds::INSTANCE, "USEDIN");
        let found = self.role(role.syntax);
        if let (true, Some(attribute)) = (is_sound, found.attribute) {
            self.require_use(used, attribute, role.syntax.span);
        }
        let users = found.entity.map_or(Shape::UNKNOWN, |id| Shape::of(Type::Entity(id)));
        let users = if found.is_literal { users } else { users.inferred() };
        self.aggregate(AggregateKind::Bag, users).fixed_at(found.is_absent.then_some(false))
    }

    /// Reports an EXISTS of an aggregate that is empty, and never `?`, when it has no members.
    fn require_optional(&mut self, argument: Operand<'_>, span: Span) {
        let schema = self.schema;
        let help = Some(format!("write `SIZEOF({}) > 0`", self.text_or(argument.syntax, "...")));
        let message = "an empty aggregate exists too, so this EXISTS does not tell whether there are members";
        match &argument.syntax.kind {
            ExpressionKind::Builtin(Builtin::Usedin, _) | ExpressionKind::Query(..) => self.slip(span, message, help),
            ExpressionKind::Attribute(base, name) => {
                if let Form::Declared(Type::Entity(entity)) = self.recalled(base).shape.form
                    && let Some(id) = schema.attribute(entity, name.symbol)
                    && let (AttributeKind::Inverse(_), Type::Aggregate(_)) = (schema[id].kind, schema[id].ty)
                {
                    self.hint(span, message, help);
                }
            }
            _ => {}
        }
    }
}
