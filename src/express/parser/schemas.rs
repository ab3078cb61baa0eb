//! Schemas, their interfaces and constants, and text that fits no declaration.

use std::sync::Arc;

use super::{Parsed, Parser};
use crate::diagnostic::{Code, Fault};
use crate::express::Symbol;
use crate::express::ast::{
    Algorithm, AlgorithmKind, Constant, Declaration, DefinedType, Entity, Import, Interface, Name, Schema, Type,
    Underlying, WhereRule,
};
use crate::express::token::{Flaw, Kind};
use crate::source::Span;

impl Parser<'_> {
    /// `syntax = schema_decl { schema_decl }`
    pub(super) fn file(&mut self) -> Vec<Arc<Schema>> {
        let mut schemas: Vec<Schema> = Vec::new();
        while !self.at(Kind::EndOfFile) || schemas.is_empty() && self.errors == 0 {
            if self.at(Kind::Schema) {
                schemas.push(self.schema());
                continue;
            }
            let start = self.token.span;
            match self.token.kind {
                Kind::Invalid(Flaw::OpenRemark) | Kind::EndOfFile => self.expected("`SCHEMA`"),
                _ => self.error(format!("expected `SCHEMA`, found {}", self.found())),
            };
            let mut hides_declaration = false;
            while !(self.at(Kind::EndOfFile) || self.at(Kind::Schema) && self.peek().is_name()) {
                hides_declaration |= self.at_declaration();
                self.skip();
            }
            if hides_declaration || (schemas.is_empty() && self.at(Kind::EndOfFile)) {
                self.leave_unread();
            }
            if hides_declaration && let Some(schema) = schemas.last_mut() {
                schema.declarations.push(Declaration::Algorithm(Arc::new(unreadable_rule(start))));
                schema.is_broken = true;
                schema.span = self.since(schema.span);
            }
        }
        schemas.into_iter().map(Arc::new).collect()
    }

    /// `schema_decl = SCHEMA schema_id [ schema_version_id ] ';' schema_body END_SCHEMA ';'`
    fn schema(&mut self) -> Schema {
        let start = self.bump();
        let mut name = unreadable_name(start);
        self.member(|parser| {
            name = parser.new_name()?;
            Ok(parser.eat(Kind::StringLiteral) || parser.eat(Kind::EncodedLiteral))
        });
        let mut schema =
            Schema { name, span: start, interfaces: Vec::new(), declarations: Vec::new(), is_broken: false };
        let mut errors = self.errors;
        while !self.at(Kind::EndSchema) && !self.at(Kind::EndOfFile) && !self.at(Kind::Schema) {
            errors = self.errors;
            self.is_too_deep = false;
            self.schema_member(&mut schema);
        }
        if !self.close(Kind::EndSchema, errors) {
            if self.at(Kind::EndOfFile) {
                self.leave_unread();
            }
            schema.declarations.push(Declaration::Algorithm(Arc::new(unreadable_rule(self.previous))));
            schema.is_broken = true;
        }
        schema.span = self.since(start);
        schema
    }

    /// `schema_body = { interface_specification } [ constant_decl ] { declaration | rule_decl }`
    fn schema_member(&mut self, schema: &mut Schema) {
        let start = self.token.span;
        let misplaced = match self.token.kind {
            Kind::Use | Kind::Reference => Some("USE and REFERENCE must come before the declarations of a schema"),
            Kind::Constant => Some("a schema has one CONSTANT block, which comes before its other declarations"),
            _ => None,
        };
        if let Some(message) = misplaced
            && !schema.declarations.is_empty()
            && self.errors == 0
        {
            self.report(Fault::error(Code::Syntax, start, message));
        }
        match self.token.kind {
            Kind::Use | Kind::Reference => match self.member(Self::interface) {
                Some(interface) => schema.interfaces.push(interface),
                None => {
                    schema.declarations.push(Declaration::Algorithm(Arc::new(unreadable_rule(start))));
                    schema.is_broken = true;
                }
            },
            Kind::Semicolon => {
                self.expected("a declaration");
                self.bump();
            }
            Kind::Rule => schema.declarations.push(self.algorithm(AlgorithmKind::Rule)),
            _ => {
                if !self.declaration(&mut schema.declarations) {
                    self.unreadable(schema);
                }
            }
        }
    }

    /// `use_clause = USE FROM schema_ref [ '(' named_type_or_rename { ',' named_type_or_rename } ')' ] ';'`, and
    /// `reference_clause` likewise.
    fn interface(&mut self) -> Parsed<Interface> {
        let is_use = self.at(Kind::Use);
        self.bump();
        self.expect(Kind::From)?;
        let schema = self.name()?;
        let import = |parser: &mut Self| {
            let name = parser.name()?;
            Ok(Import { name, alias: parser.eat(Kind::As).then(|| parser.new_name()).transpose()? })
        };
        let items = self.at(Kind::OpenParenthesis).then(|| self.list(import)).transpose()?;
        Ok(Interface { is_use, schema, items })
    }

    /// Reads what both a schema and an algorithm can declare, if that is what comes next.
    pub(super) fn declaration(&mut self, declarations: &mut Vec<Declaration>) -> bool {
        let keyword = self.token.kind;
        match keyword {
            Kind::Entity => declarations.push(self.entity()),
            Kind::Type => declarations.push(self.defined_type()),
            Kind::Function => declarations.push(self.algorithm(AlgorithmKind::Function)),
            Kind::Procedure => declarations.push(self.algorithm(AlgorithmKind::Procedure)),
            Kind::SubtypeConstraint if self.at_declaration() => declarations.push(self.subtype_constraint()),
            Kind::Constant => self.constants(declarations),
            _ => return false,
        }
        true
    }

    /// `constant_decl = CONSTANT constant_body { constant_body } END_CONSTANT ';'`
    fn constants(&mut self, declarations: &mut Vec<Declaration>) {
        let errors = self.errors;
        self.bump();
        while !self.at_boundary() {
            let start = self.token.span;
            let mut name = None;
            let body = self.member(|parser| {
                name = Some(parser.new_name()?);
                parser.expect(Kind::Colon)?;
                let ty = parser.ty()?;
                parser.expect(Kind::Assign)?;
                Ok((ty, Arc::new(parser.expression()?)))
            });
            let Some(name) = name else { continue };
            let (ty, value) = body.unwrap_or_else(|| (Type::error(name.span), super::expressions::error(name.span)));
            declarations.push(Declaration::Constant(Arc::new(Constant { name, span: self.since(start), ty, value })));
        }
        self.close(Kind::EndConstant, errors);
    }

    /// Skips to the next declaration. What is skipped may be one with a misspelt keyword, so a broken one is left.
    fn unreadable(&mut self, schema: &mut Schema) {
        let start = self.token.span;
        let follows_error = schema.declarations.last().is_some_and(|last| {
            self.last_error.is_some_and(|error| error.start >= last.span().start) && self.at_boundary()
        });
        if !follows_error {
            self.expected("a declaration");
        }
        let mut name = None;
        if self.token.span == start && !self.at_closer() {
            self.skip();
            name = self.at(Kind::Name).then(|| self.name().ok()).flatten();
        }
        while !self.at_declaration_end() {
            self.skip();
        }
        let closer = self.token.kind;
        if self.at_closer() {
            self.bump();
        }
        self.eat(Kind::Semicolon);
        let span = self.since(start);
        schema.declarations.push(match (name, closer) {
            (Some(name), Kind::EndEntity) => Declaration::Entity(Arc::new(Entity::broken(name, span))),
            (Some(name), Kind::EndType) => {
                let underlying = Underlying::Type(Type::error(name.span));
                Declaration::Type(Arc::new(DefinedType { name, span, underlying, where_rules: Vec::new() }))
            }
            _ => {
                schema.is_broken |= closer != Kind::EndRule;
                let mut rule = unreadable_rule(start);
                rule.span = span;
                rule.name = name.filter(|_| closer == Kind::EndRule).unwrap_or(rule.name);
                Declaration::Algorithm(Arc::new(rule))
            }
        });
    }
}

impl Name {
    /// Returns whether this is the placeholder for a name that a syntax error hid.
    pub fn is_unreadable(self) -> bool {
        self.symbol.as_str() == UNREADABLE
    }
}

/// No schema can spell this name.
const UNREADABLE: &str = "(unreadable)";

pub(super) fn unreadable_name(span: Span) -> Name {
    Name { symbol: Symbol::new(UNREADABLE), span }
}

/// Makes a rule that always applies and cannot be run, so that whatever the text at `span` demands does not pass
/// silently.
pub(super) fn unreadable_rule(span: Span) -> Algorithm {
    let mut rule = Algorithm::empty(AlgorithmKind::Rule, unreadable_name(span), span);
    rule.where_rules.push(WhereRule::error(None, span));
    rule.is_broken = true;
    rule
}
