//! Warnings about the strings that are compared with TYPEOF and ROLESOF, or given to USEDIN.

use super::Linter;
use super::shapes::{Choices, Shape};
use crate::express::Symbol;
use crate::express::ast::{BinaryOperator, Builtin, Expression, ExpressionKind};
use crate::schema::{AttributeKind, EntityId, Item};
use crate::source::Span;
use crate::stack::with_stack;
use crate::suggest;

/// What TYPEOF gives with no schema's name before it.
const SIMPLE_TYPES: [&str; 11] =
    ["ARRAY", "BAG", "BINARY", "BOOLEAN", "INTEGER", "LIST", "LOGICAL", "NUMBER", "REAL", "SET", "STRING"];

impl Linter<'_> {
    /// Checks a string, or a list of them, that meets the result of `builtin` on a value of some shape.
    pub(super) fn names_in_set(&mut self, names: &Expression, builtin: Builtin, argument: Shape) {
        if !matches!(builtin, Builtin::Typeof | Builtin::Rolesof) {
            return;
        }
        let names = match &names.kind {
            ExpressionKind::Aggregate(elements) => elements.iter().map(|(name, _)| name).collect(),
            _ => vec![names],
        };
        for name in names {
            match builtin {
                Builtin::Typeof => self.type_name(name, argument),
                _ => _ = self.role(name),
            }
        }
    }

    fn type_name(&mut self, name: &Expression, argument: Shape) {
        let Some(text) = constant(name) else { return };
        if !SIMPLE_TYPES.iter().any(|simple| simple.eq_ignore_ascii_case(&text)) {
            let Some(item) = self.named_item(&text, &text, name.span) else { return };
            if item.entity().is_some() && Choices::of(self.schema, argument).is_aggregate() {
                let message = format!("TYPEOF of an aggregate never holds the entity '{text}'; test its members");
                return self.warning(name.span, message);
            }
        }
        self.require_capitals(&text, name.span);
    }

    /// Gives the entity of a string like `'SCHEMA.ENTITY.ATTRIBUTE'`.
    pub(super) fn role(&mut self, role: &Expression) -> Option<EntityId> {
        let (schema, text) = (self.schema, constant(role).filter(|text| !text.is_empty())?);
        let Some((owner, name)) = text.rsplit_once('.').filter(|(owner, _)| owner.contains('.')) else {
            self.names_nothing(&text, role.span, "a role is written 'SCHEMA.ENTITY.ATTRIBUTE'");
            return None;
        };
        let Some(entity) = self.named_item(owner, &text, role.span)?.entity() else {
            self.names_nothing(&text, role.span, "a role belongs to an entity, not to a type");
            return None;
        };
        let owner = schema.name_of(Item::Entity(entity));
        match Symbol::find(name).and_then(|name| schema.attribute(entity, name)).map(|id| schema[id].original) {
            Some(id) if matches!(schema[id].kind, AttributeKind::Explicit { .. }) => {
                self.require_capitals(&text, role.span)
            }
            Some(_) => self.names_nothing(&text, role.span, "only an explicit attribute is a role"),
            None if schema[entity].is_broken => {}
            None => {
                let attributes = schema[entity].lineage.iter().flat_map(|&above| &schema[above].attributes);
                let near = self.near_word(name, attributes.map(|&id| schema[id].name.symbol));
                self.names_nothing(&text, role.span, &format!("`{owner}` has no such attribute{near}"));
            }
        }
        Some(entity)
    }

    /// The item that `name`, which is part of the string `text`, means.
    fn named_item(&mut self, name: &str, text: &str, span: Span) -> Option<Item> {
        let schema = self.schema;
        if let Some(item) = schema.qualified(name) {
            if let Some(cursor) = self.cursor
                && span.encloses(cursor)
            {
                self.found = Some(Some(schema.item_definition(item)));
            }
            return Some(item);
        }
        let (prefix, name) = name.split_once('.').map_or((None, name), |(prefix, name)| (Some(prefix), name));
        let symbol = Symbol::find(name);
        if schema[self.module].is_open || symbol.is_some_and(|name| schema.is_doubtful(self.scope, name)) {
            return None;
        }
        let is_prefix = |name: Symbol| prefix.is_some_and(|prefix| prefix.eq_ignore_ascii_case(name.as_str()));
        let module = schema.modules.iter().find(|module| is_prefix(module.name()));
        let is_here = symbol.and_then(|name| schema.lookup(self.scope, name)?.ty()).is_some();
        let own = schema[self.module].name().as_str().to_ascii_uppercase();
        let reason = match (prefix, module) {
            _ if is_here => format!("here it is called '{own}.{}'", name.to_ascii_uppercase()),
            (None, _) => "a type's name is written 'SCHEMA.NAME'".to_owned(),
            (Some(_), None) => "no schema of that name is interfaced".to_owned(),
            (Some(_), Some(module)) => {
                let names = schema.scopes_around(module.scope).flat_map(|scope| &scope.names);
                let near = self.near_word(name, names.filter(|(_, item)| item.ty().is_some()).map(|(name, _)| *name));
                format!("the schema has no such entity or type{near}")
            }
        };
        self.names_nothing(text, span, &reason);
        None
    }

    fn near_word(&self, word: &str, candidates: impl Iterator<Item = Symbol>) -> String {
        let near = self.suggests().then(|| suggest::nearest(word, candidates.map(Symbol::as_str))).flatten();
        near.map(|near| format!("; did you mean '{}'?", near.to_ascii_uppercase())).unwrap_or_default()
    }

    fn names_nothing(&mut self, text: &str, span: Span, reason: &str) {
        if !self.is_pack() {
            self.warning(span, format!("'{}' names nothing, so it never matches: {reason}", text.escape_debug()));
        }
    }

    fn require_capitals(&mut self, text: &str, span: Span) {
        if text.bytes().any(|byte| byte.is_ascii_lowercase()) {
            let message =
                format!("'{text}' should be in upper case; it matches here, but the standard says it never does");
            self.warning(span, message);
        }
    }
}

/// The value of a string literal, or of a sum of them.
fn constant(expression: &Expression) -> Option<String> {
    match &expression.kind {
        ExpressionKind::String(text) => Some(text.to_string()),
        ExpressionKind::Binary(BinaryOperator::Add, left, right) => {
            with_stack(|| Some(constant(left)? + &constant(right)?))
        }
        _ => None,
    }
}
