//! How the faults of types name what they found, and what they advise.

use super::Linter;
use super::expressions::Operand;
use super::shapes::{Basis, Form, Kinds, Shape};
use crate::express::ast::{Builtin, Expression, ExpressionKind};
use crate::schema::{Item, Type};
use crate::suggest;

/// A message calls a longer expression "this", since the excerpt shows it.
const LONGEST_QUOTE: usize = 60;

const KIND_NAMES: [(Kinds, &str); 7] = [
    (Kinds::NUMBER, "a number"),
    (Kinds::STRING, "a string"),
    (Kinds::BINARY, "a binary"),
    (Kinds::LOGICAL, "a logical value"),
    (Kinds::ITEM, "an enumeration item"),
    (Kinds::INSTANCE, "an instance"),
    (Kinds::AGGREGATE, "an aggregate"),
];

/// Returns words like "a number or a string".
pub fn kind_names(kinds: Kinds) -> String {
    let names = KIND_NAMES.iter().filter(|(kind, _)| kinds.meets(*kind)).map(|(_, name)| *name);
    names.collect::<Vec<_>>().join(" or ")
}

impl Linter<'_> {
    /// Returns the text of an expression without the parentheses around it, or `otherwise` if that is long.
    pub(super) fn text_or(&self, expression: &Expression, otherwise: &str) -> String {
        if expression.span.range().len() > LONGEST_QUOTE {
            return otherwise.to_owned();
        }
        let text = self.schema.source(self.scope).text(expression.span);
        let bare = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).filter(|rest| !rest.contains('('));
        bare.unwrap_or(&text).split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// Returns words like "`p.name` is a string".
    pub(super) fn statement_of(&mut self, operand: Operand<'_>) -> String {
        self.statement_with("this", operand)
    }

    /// Gives the same words, with `pronoun` for an operand that is too long to quote.
    pub(super) fn statement_with(&mut self, pronoun: &str, operand: Operand<'_>) -> String {
        let text = self.text_or(operand.syntax, "");
        let subject = if text.is_empty() { pronoun.to_owned() } else { format!("`{text}`") };
        format!("{subject} is {}", self.describe(operand.shape))
    }

    pub(super) fn describe(&mut self, shape: Shape) -> String {
        if self.kinds(shape) != Kinds::AGGREGATE {
            return self.describe_one(shape);
        }
        let member = self.member(shape);
        match self.kinds(member) {
            Kinds::ANY => "an aggregate".to_owned(),
            _ => format!("an aggregate (each member {})", self.describe_one(member)),
        }
    }

    fn describe_one(&mut self, shape: Shape) -> String {
        let (schema, choices) = (self.schema, self.choices(shape));
        match (shape.form, choices.kinds()) {
            (Form::Declared(Type::Entity(id)), _) => format!("an instance of `{}`", schema.name_of(Item::Entity(id))),
            (Form::Declared(Type::Defined(id)), Kinds::INSTANCE) => {
                format!("an instance that `{}` selects", schema.name_of(Item::Type(id)))
            }
            (Form::Declared(Type::Defined(id)), Kinds::ITEM) => {
                format!("an item of `{}`", schema.name_of(Item::Type(id)))
            }
            (Form::Item(item, ty), _) if let Some(id) = ty.or_else(|| schema.enumeration_with(self.scope, item)) => {
                format!("an item of `{}`", schema.name_of(Item::Type(id)))
            }
            (_, kinds) => kind_names(kinds),
        }
    }

    /// Returns the likely fix where `given` stands in the place of a value of the shape `wanted`.
    pub(super) fn advice(&mut self, wanted: Shape, given: Operand<'_>) -> Option<String> {
        let (own, text) = (self.kinds(given.shape), self.text_or(given.syntax, "..."));
        let literal = if let ExpressionKind::String(literal) = &given.syntax.kind { Some(&**literal) } else { None };
        let is_typeof = matches!(given.syntax.kind, ExpressionKind::Builtin(Builtin::Typeof, _));
        Some(match (self.kinds(wanted), own) {
            (Kinds::ITEM, Kinds::STRING | Kinds::ITEM) => return self.item_advice(wanted, literal),
            (Kinds::NUMBER, Kinds::STRING) => match literal {
                Some(digits) if digits.parse::<f64>().is_ok() => format!("write the number without quotes: {digits}"),
                Some(_) => return None,
                None => format!("`VALUE({text})` reads a number from a string"),
            },
            (Kinds::STRING, Kinds::NUMBER) if matches!(given.syntax.kind, ExpressionKind::Integer(_)) => {
                format!("write the string in quotes, '{text}', or read a number from the other with VALUE")
            }
            (Kinds::STRING, Kinds::ITEM) => format!("write the string in quotes: '{text}'"),
            (Kinds::LOGICAL, Kinds::STRING) if literal.is_some() => "write TRUE or FALSE, without quotes".to_owned(),
            (Kinds::LOGICAL, Kinds::NUMBER) if matches!(given.syntax.kind, ExpressionKind::Integer(_)) => {
                "write TRUE or FALSE".to_owned()
            }
            (Kinds::LOGICAL, Kinds::NUMBER) => format!("compare it, as in `{text} = 0`"),
            (Kinds::LOGICAL, Kinds::AGGREGATE) => format!("count its members, as in `SIZEOF({text}) = 0`"),
            (Kinds::LOGICAL, _) => format!("compare it with something, or test that it is set with `EXISTS({text})`"),
            (Kinds::STRING, Kinds::AGGREGATE) if is_typeof => format!("write `'SCHEMA.NAME' IN {text}`"),
            (Kinds::NUMBER, Kinds::AGGREGATE)
                if matches!(given.syntax.kind, ExpressionKind::Query(..) | ExpressionKind::Builtin(..)) =>
            {
                format!("count its members with `SIZEOF({text})`")
            }
            (Kinds::STRING, Kinds::AGGREGATE)
                if given.shape.basis == Basis::Extent && matches!(given.syntax.kind, ExpressionKind::Name(_)) =>
            {
                format!("this name stands for the entity's instances; TYPEOF calls it {}", self.qualify(&text))
            }
            (Kinds::NUMBER, Kinds::AGGREGATE) => {
                format!("count its members with `SIZEOF({text})`, or pick one with `{text}[1]`")
            }
            (_, Kinds::AGGREGATE) => format!("look among its members with IN or QUERY, or pick one with `{text}[1]`"),
            (Kinds::STRING | Kinds::NUMBER | Kinds::ITEM, Kinds::INSTANCE) if given.is_member => {
                format!("compare an attribute of each member, as in `QUERY(x <* {text} | x.name = ...)`")
            }
            (Kinds::STRING, Kinds::INSTANCE) => {
                format!("name one of its attributes, or test its type with `'SCHEMA.NAME' IN TYPEOF({text})`")
            }
            (Kinds::NUMBER | Kinds::ITEM, Kinds::INSTANCE) => "name the attribute that holds the value".to_owned(),
            (Kinds::AGGREGATE, _) => format!("`[{text}]` is an aggregate of this one member"),
            _ => return None,
        })
    }

    fn item_advice(&mut self, wanted: Shape, literal: Option<&str>) -> Option<String> {
        /// A longer list of items would bury the advice.
        const MOST_LISTED: usize = 12;
        let choices = self.suggests().then(|| self.choices(wanted)).filter(|choices| choices.items.is_empty())?;
        let mut items: Vec<_> = self.items(&choices)?.iter().map(|item| item.as_str()).collect();
        items.sort_unstable();
        let near = literal.and_then(|text| suggest::nearest(text.trim_matches('.'), items.iter().copied()));
        Some(match (near, wanted.form) {
            (Some(near), Form::Declared(Type::Defined(id))) if choices.simple == [Type::Defined(id)] => {
                format!("write the item without quotes: `{}.{near}`", self.schema.name_of(Item::Type(id)))
            }
            (Some(near), _) => format!("write the item without quotes: `{near}`"),
            (None, _) => {
                let more = if items.len() > MOST_LISTED { ", ..." } else { "" };
                items.truncate(MOST_LISTED);
                format!("write one of its items, without quotes: {}{more}", items.join(", "))
            }
        })
    }
}
