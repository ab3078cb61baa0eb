//! The strings that are compared with TYPEOF and ROLESOF, or given to USEDIN.

use super::Linter;
use super::expressions::Operand;
use super::overlap::Clash;
use super::shapes::{Basis, Kinds, Shape};
use crate::express::Symbol;
use crate::express::ast::{BinaryOperator, Builtin, Expression, ExpressionKind};
use crate::schema::{AttributeId, AttributeKind, EntityId, Item, ScopeId, Type, Underlying};
use crate::source::Span;
use crate::suggest;

/// What TYPEOF gives with no schema's name before it.
const SIMPLE_TYPES: [(&str, Kinds); 11] = [
    ("ARRAY", Kinds::AGGREGATE),
    ("BAG", Kinds::AGGREGATE),
    ("BINARY", Kinds::BINARY),
    ("BOOLEAN", Kinds::LOGICAL),
    ("INTEGER", Kinds::NUMBER),
    ("LIST", Kinds::AGGREGATE),
    ("LOGICAL", Kinds::LOGICAL),
    ("NUMBER", Kinds::NUMBER),
    ("REAL", Kinds::NUMBER),
    ("SET", Kinds::AGGREGATE),
    ("STRING", Kinds::STRING),
];

/// No name is joined from more pieces, or is longer. Constants can double a string at each step, or form a cycle.
const MOST_PIECES: usize = 64;
const LONGEST_NAME: usize = 1000;

/// What a string like `'SCHEMA.ENTITY.ATTRIBUTE'` names.
#[derive(Default)]
pub struct Role {
    pub entity: Option<EntityId>,
    pub attribute: Option<AttributeId>,
    /// This schema lacks the entity.
    pub is_absent: bool,
    /// The string is written in place, with no constant in it.
    pub is_literal: bool,
}

/// What a string in a test of TYPEOF comes to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Test {
    /// It may match, or it is reported as a mistake.
    Open,
    /// This schema lacks the name.
    Absent,
    /// The value never has the type.
    Never(Clash),
}

impl Linter<'_> {
    /// Checks a string, or a list of them, if `set` is a TYPEOF or a ROLESOF. Says whether, under this schema, none
    /// of them can be in it.
    pub(super) fn names_in_set(&mut self, names: Operand<'_>, set: Operand<'_>) -> bool {
        let ExpressionKind::Builtin(builtin @ (Builtin::Typeof | Builtin::Rolesof), arguments) = &set.syntax.kind
        else {
            return false;
        };
        let ([argument], schema) = (&arguments[..], self.schema) else { return false };
        let listed = match names.syntax.kind {
            ExpressionKind::Name(name)
                if let Some((scope, value)) = self.constant_named(self.scope, name.symbol)
                    && scope == schema[self.module].scope
                    && self.scope == scope =>
            {
                Some(value).filter(|value| matches!(value.kind, ExpressionKind::Aggregate(_)))
            }
            _ => None,
        };
        let all = match &listed.unwrap_or(names.syntax).kind {
            ExpressionKind::Aggregate(elements) => elements.iter().map(|(name, _)| name).collect(),
            _ => vec![names.syntax],
        };
        if all.is_empty() || !self.afford(all.len()) {
            return false;
        }
        if *builtin == Builtin::Rolesof {
            return all.iter().filter(|name| self.role(name).is_absent).count() == all.len();
        }
        let argument = self.recalled(argument);
        let tests: Vec<_> = all.iter().map(|name| self.type_name(name, argument.shape)).collect();
        if tests.contains(&Test::Open) {
            return false;
        }
        let clashes = tests.iter().filter_map(|test| if let Test::Never(clash) = test { Some(*clash) } else { None });
        let Some(clash) = clashes.min() else { return true };
        // Published functions often share one list of tests, some of which a ONEOF has already ruled out.
        let is_variable = matches!(argument.syntax.kind, ExpressionKind::SelfValue | ExpressionKind::Name(_));
        if clash == Clash::Exclusive
            && is_variable
            && !self.is_overlay()
            && self.choices(argument.shape).entities.len() == 1
        {
            return true;
        }
        let what = match self.constant(names.syntax) {
            Some(text) => format!("'{}'", text.escape_debug()),
            None => "any of these".to_owned(),
        };
        let message = format!("{}, so its TYPEOF never holds {what}", self.statement_of(argument));
        // The type of an attribute can differ between releases, and such a test may be what tells them apart.
        let is_aggregate = self.kinds(argument.shape) == Kinds::AGGREGATE;
        let is_simple = all.iter().any(|name| self.constant(name).is_some_and(|text| !text.contains('.')));
        let help = (is_aggregate && !is_simple).then(|| "test its members, with QUERY or an index".to_owned());
        if clash > Clash::Exclusive
            && !tests.contains(&Test::Absent)
            && (help.is_some() || argument.shape.basis == Basis::Extent)
        {
            self.slip(names.syntax.span, message, help);
            return false;
        }
        self.mismatch(names.syntax.span, message, help);
        true
    }

    fn type_name(&mut self, name: &Expression, argument: Shape) -> Test {
        let (schema, Some(text)) = (self.schema, self.constant(name)) else { return Test::Open };
        if let Some((_, kind)) = SIMPLE_TYPES.iter().find(|(simple, _)| simple.eq_ignore_ascii_case(&text)) {
            self.require_capitals(&text, name.span);
            return if self.kinds(argument).meets(*kind) { Test::Open } else { Test::Never(Clash::Kinds) };
        }
        if text.matches('.').count() > 1 {
            self.never_matches(&text, name.span, "TYPEOF holds no attributes", "write 'SCHEMA.NAME'".to_owned());
            return Test::Open;
        }
        let item = match self.named_item(&text, &text, name.span) {
            Ok(item) => item,
            Err(test) => return test,
        };
        if let Item::Entity(id) = item
            && self.afford(schema[id].lineage.len())
        {
            self.tested.extend(&schema[id].lineage);
        }
        let clash = item.ty().and_then(|ty| self.clash(argument, Shape::of(ty)));
        if clash.is_none() {
            self.require_capitals(&text, name.span);
        }
        clash.map_or(Test::Open, Test::Never)
    }

    pub(super) fn role(&mut self, role: &Expression) -> Role {
        let (schema, span) = (self.schema, role.span);
        let Some(text) = self.constant(role).filter(|text| !text.is_empty()) else { return Role::default() };
        let Some((owner, name)) = text.rsplit_once('.').filter(|(owner, _)| owner.matches('.').count() == 1) else {
            let help = self.whole_role(&text);
            self.never_matches(&text, span, "a role is written 'SCHEMA.ENTITY.ATTRIBUTE'", help);
            return Role::default();
        };
        let entity = match self.named_item(owner, &text, span) {
            Ok(Item::Entity(entity)) => entity,
            Ok(_) => {
                self.never_matches(&text, span, "a role belongs to an entity, not to a type", None);
                return Role::default();
            }
            Err(test) => return Role { is_absent: test == Test::Absent, ..Role::default() },
        };
        let mut found = Role { entity: Some(entity), is_literal: is_literal(role), ..Role::default() };
        let reason = "only an explicit attribute is a role";
        match Symbol::find(name).and_then(|name| schema.attribute(entity, name)).map(|id| schema[id].original) {
            Some(id) => match schema[id].kind {
                AttributeKind::Explicit { .. } => {
                    self.require_capitals(&text, span);
                    found.attribute = Some(id);
                }
                AttributeKind::Inverse(Some((user, target))) => {
                    let (user, target) = (schema[user].name.symbol.as_str(), schema[target].name.symbol.as_str());
                    let role = self.qualify(&format!("{user}.{target}"));
                    let help = format!("it is the inverse of {role}; use that role, or read the attribute itself");
                    self.never_matches(&text, span, reason, help);
                }
                _ => self.never_matches(&text, span, reason, self.roles_of(entity, "")),
            },
            None if schema[entity].is_broken => {}
            None => {
                let reason = format!("`{}` has no such attribute", schema.name_of(Item::Entity(entity)));
                self.never_matches(&text, span, &reason, self.roles_of(entity, name));
            }
        }
        found
    }

    /// Reports a role that can never refer to the first argument of USEDIN.
    pub(super) fn require_use(&mut self, used: Operand<'_>, role: AttributeId, span: Span) {
        /// Aggregates in an attribute nest less deeply than this, unless a type contains itself.
        const MOST_LEVELS: usize = 8;
        let (schema, declared) = (self.schema, Shape::of(self.schema[role].ty));
        let (mut target, mut mildest) = (declared, Clash::Kinds);
        for level in 1.. {
            let Some(clash) = self.clash(used.shape, target).filter(|_| level < MOST_LEVELS) else { return };
            mildest = mildest.min(clash);
            if !self.kinds(target).meets(Kinds::AGGREGATE) {
                break;
            }
            target = self.member(target);
        }
        let owner = schema[role].entity;
        let (entity, name) =
            (schema.name_of(Item::Entity(owner)), schema.spelled(schema[owner].scope, schema[role].name));
        let (given, holds) = (self.statement_of(used), self.describe(declared));
        let message = format!("{given}, but `{entity}.{name}` is {holds}, so USEDIN finds nothing");
        let help = Some("the role is the attribute that refers to the first argument".to_owned());
        match mildest {
            Clash::Kinds => self.slip(span, message, help),
            _ => self.mismatch(span, message, help),
        }
    }

    /// Returns advice on a role that lacks its schema, its entity or its attribute.
    fn whole_role(&self, text: &str) -> Option<String> {
        let entity = |name: &str| self.schema.lookup(self.scope, Symbol::find(name)?)?.entity();
        let (first, second) = text.split_once('.').unwrap_or((text, ""));
        match (entity(first), entity(second)) {
            (Some(id), None) => self.roles_of(id, second),
            (Some(id), Some(_)) if Symbol::find(second).and_then(|name| self.schema.attribute(id, name)).is_some() => {
                self.roles_of(id, second)
            }
            (_, id) => self.roles_of(id?, ""),
        }
    }

    /// Returns advice that offers the role of an entity that is nearest to `name`, or else lists its roles.
    fn roles_of(&self, entity: EntityId, name: &str) -> Option<String> {
        /// A longer list of attributes would bury the advice.
        const MOST_LISTED: usize = 8;
        let schema = Some(self.schema).filter(|_| self.suggests())?;
        let attributes = schema[entity].lineage.iter().rev().flat_map(|&above| &schema[above].attributes);
        let explicit =
            attributes.map(|&id| &schema[id]).filter(|each| matches!(each.kind, AttributeKind::Explicit { .. }));
        let refers = |ty| matches!(ty, Type::Entity(_) | Type::Aggregate(_)) || self.is_select(ty);
        let names: Vec<_> = explicit.filter(|each| refers(each.ty)).map(|each| each.name.symbol.as_str()).collect();
        let only = if let [only] = names[..] { Some(only) } else { None };
        Some(match suggest::nearest(name, names.iter().copied()).or(only) {
            Some(near) => format!("write {}", self.qualify(&format!("{}.{near}", schema[entity].name.symbol.as_str()))),
            None => {
                let listed = names.get(..MOST_LISTED).unwrap_or(&names).join(", ").to_ascii_uppercase();
                format!(
                    "its attributes that refer to instances include {}",
                    Some(listed).filter(|all| !all.is_empty())?
                )
            }
        })
    }

    fn is_select(&self, ty: Type) -> bool {
        let Type::Defined(id) = ty else { return false };
        matches!(self.schema[self.schema.last_type(id)].underlying, Underlying::Select(_))
    }

    /// Returns a name in quotes and in upper case, after the name of the module.
    pub(super) fn qualify(&self, name: &str) -> String {
        format!("'{}.{name}'", self.schema[self.module].name().as_str()).to_ascii_uppercase()
    }

    /// Returns the item that `name`, which is part of the string `text`, means.
    fn named_item(&mut self, name: &str, text: &str, span: Span) -> Result<Item, Test> {
        let schema = self.schema;
        if let Some(item) = schema.qualified(name) {
            if let Some(cursor) = self.cursor
                && span.encloses(cursor)
            {
                self.found = Some(Some(schema.item_definition(item)));
            }
            return Ok(item);
        }
        let (prefix, name) = name.split_once('.').map_or((None, name), |(prefix, name)| (Some(prefix), name));
        let symbol = Symbol::find(name);
        if schema[self.module].is_open || symbol.is_some_and(|name| schema.may_be_hidden(self.scope, name)) {
            return Err(Test::Open);
        }
        let is_prefix = |name: Symbol| prefix.is_some_and(|prefix| prefix.eq_ignore_ascii_case(name.as_str()));
        let module = schema.modules.iter().find(|module| is_prefix(module.name()));
        let is_here = symbol.and_then(|name| schema.lookup(self.scope, name)?.ty()).is_some();
        let scope = module.unwrap_or(&schema.modules[self.module.index()]).scope;
        let near = if is_here { Some(name) } else { self.near_type(scope, name) };
        let rest = text.splitn(3, '.').nth(2).map(|attribute| format!(".{attribute}")).unwrap_or_default();
        let near = near.map(|near| self.qualify(&format!("{near}{}", rest.escape_debug())));
        let (reason, help) = match (prefix, module) {
            (None, _) => {
                let help = near.unwrap_or_else(|| self.qualify(&name.escape_debug().to_string()));
                self.never_matches(text, span, "a type's name is written 'SCHEMA.NAME'", format!("write {help}"));
                return Err(Test::Open);
            }
            _ if is_here => (format!("here it is called {}", near.unwrap_or_default()), None),
            (Some(_), None) => ("no schema of that name is interfaced".to_owned(), near),
            (Some(_), Some(_)) => ("the schema has no such entity or type".to_owned(), near),
        };
        if !self.is_pack() {
            let near = help.map(|near| format!("; did you mean {near}?")).unwrap_or_default();
            self.warning(span, format!("'{}' names nothing, so it never matches: {reason}{near}", text.escape_debug()));
        }
        Err(Test::Absent)
    }

    fn near_type(&self, scope: ScopeId, name: &str) -> Option<&'static str> {
        let names = self.schema.scopes_around(scope).flat_map(|scope| &scope.names);
        let types = names.filter(|(_, item)| item.ty().is_some()).map(|(name, _)| name.as_str());
        (self.suggests() && !self.is_pack()).then(|| suggest::nearest(name, types)).flatten()
    }

    fn never_matches(&mut self, text: &str, span: Span, reason: &str, help: impl Into<Option<String>>) {
        self.slip(span, format!("'{}' names nothing, so it never matches: {reason}", text.escape_debug()), help.into());
        if !self.is_overlay() {
            // A fault in a name is reported there even behind a guard.
            self.type_faults.remove(&span);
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

impl<'a> Linter<'a> {
    /// Returns the value of a string literal, of a constant that holds one, or of a sum of those.
    pub(super) fn constant(&self, expression: &Expression) -> Option<String> {
        let (mut text, mut pending) = (String::new(), vec![(self.scope, expression)]);
        for _ in 0..MOST_PIECES {
            let Some((scope, piece)) = pending.pop() else { return Some(text) };
            match &piece.kind {
                ExpressionKind::String(more) if text.len() + more.len() <= LONGEST_NAME => text.push_str(more),
                ExpressionKind::Binary(BinaryOperator::Add, left, right) => {
                    pending.extend([(scope, &**right), (scope, &**left)]);
                }
                ExpressionKind::Name(name) => pending.push(self.constant_named(scope, name.symbol)?),
                _ => return None,
            }
        }
        None
    }

    fn constant_named(&self, scope: ScopeId, name: Symbol) -> Option<(ScopeId, &'a Expression)> {
        let is_hidden = self.variable(name).is_some() || self.own_attribute(name).is_some();
        let Item::Constant(id) = self.schema.lookup(scope, name).filter(|_| !is_hidden)? else { return None };
        let value = &self.schema[self.schema[id].value];
        Some((value.scope, &value.syntax))
    }
}

/// Returns whether a string that [`Linter::constant`] has read is made of literals alone.
fn is_literal(string: &Expression) -> bool {
    match &string.kind {
        ExpressionKind::Binary(_, left, right) => is_literal(left) && is_literal(right),
        kind => matches!(kind, ExpressionKind::String(_)),
    }
}
