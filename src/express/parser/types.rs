//! Type declarations, and types where they are used.

use std::sync::Arc;

use super::schemas::unreadable_name;
use super::{Parsed, Parser};
use crate::diagnostic::{Code, Fault};
use crate::express::Symbol;
use crate::express::ast::{
    AggregateKind, AggregateType, Choices, Declaration, DefinedType, Expression, Type, TypeKind, Underlying, WhereRule,
    Width,
};
use crate::express::token::Kind;
use crate::source::Span;

impl Parser<'_> {
    /// `type_decl = TYPE type_id '=' underlying_type ';' [ where_clause ] END_TYPE ';'`
    pub(super) fn defined_type(&mut self) -> Declaration {
        let errors = self.errors;
        let start = self.bump();
        let mut name = unreadable_name(start);
        let underlying = self.member(|parser| {
            name = parser.new_name()?;
            parser.expect(Kind::Equal)?;
            parser.underlying()
        });
        let underlying = underlying.unwrap_or(Underlying::Type(Type::error(name.span)));
        let mut where_rules = Vec::new();
        if !self.at_boundary() {
            let stray = self.token.span;
            if self.errors == errors {
                self.expected("`WHERE` or `END_TYPE`");
            }
            while !self.at_boundary() {
                self.skip();
            }
            where_rules.push(WhereRule::error(None, self.since(stray)));
        }
        where_rules.append(&mut self.where_clause());
        if !self.close(Kind::EndType, errors) {
            where_rules.push(WhereRule::error(None, self.previous));
        }
        Declaration::Type(Arc::new(DefinedType { name, span: self.since(start), underlying, where_rules }))
    }

    /// `enumeration_type = [ EXTENSIBLE ] ENUMERATION [ OF enumeration_items | enumeration_extension ]`
    /// `select_type = [ EXTENSIBLE [ GENERIC_ENTITY ] ] SELECT [ select_list | select_extension ]`
    fn underlying(&mut self) -> Parsed<Underlying> {
        let is_extensible = self.at(Kind::Extensible) && self.peek() != Kind::Semicolon && self.eat(Kind::Extensible);
        let is_generic_entity = is_extensible && self.eat(Kind::GenericEntity);
        let is_select = self.eat(Kind::Select);
        if !is_select && (is_generic_entity || !self.eat(Kind::Enumeration)) {
            if is_extensible {
                return Err(self.expected(if is_generic_entity { "`SELECT`" } else { "`SELECT` or `ENUMERATION`" }));
            }
            let ty = self.ty()?;
            self.require_concrete(&ty)?;
            return Ok(Underlying::Type(ty));
        }
        let based_on = self.eat(Kind::BasedOn).then(|| self.name()).transpose()?;
        let has_list = match based_on {
            Some(_) => self.eat(Kind::With),
            None => !(is_extensible && self.at(Kind::Semicolon)),
        };
        if has_list && !is_select && based_on.is_none() {
            self.expect(Kind::Of)?;
        }
        let names = if has_list { self.list(if is_select { Self::name } else { Self::new_name })? } else { Vec::new() };
        let choices = Choices { is_extensible, is_generic_entity, based_on, names };
        Ok(if is_select { Underlying::Select(choices) } else { Underlying::Enumeration(choices) })
    }

    /// The underlying type of a defined type must be one of the `concrete_types`, so it cannot be generic.
    fn require_concrete(&mut self, mut ty: &Type) -> Parsed<()> {
        let message = loop {
            match &ty.kind {
                TypeKind::Generic | TypeKind::GenericEntity => break "a TYPE cannot be generic",
                TypeKind::Aggregate(aggregate) => match aggregate.kind {
                    AggregateKind::Any => break "a TYPE needs ARRAY, LIST, BAG or SET in place of AGGREGATE",
                    AggregateKind::Array if aggregate.bounds.is_none() => break "this ARRAY needs bounds, like [1:3]",
                    _ => ty = &aggregate.member,
                },
                _ => return Ok(()),
            }
        };
        Err(self.stop(Fault::error(Code::Syntax, ty.span, message)))
    }

    /// `parameter_type = generalized_types | named_types | simple_types`
    pub(super) fn ty(&mut self) -> Parsed<Type> {
        let start = self.token.span;
        let mut label = None;
        let kind = match self.token.kind {
            Kind::Integer => self.keyword(TypeKind::Integer),
            Kind::Number => self.keyword(TypeKind::Number),
            Kind::Boolean => self.keyword(TypeKind::Boolean),
            Kind::Logical => self.keyword(TypeKind::Logical),
            Kind::Real => TypeKind::Real(self.size()?),
            Kind::String => TypeKind::String(self.width()?),
            Kind::Binary => TypeKind::Binary(self.width()?),
            Kind::Generic | Kind::GenericEntity => {
                let kind = if self.at(Kind::Generic) { TypeKind::Generic } else { TypeKind::GenericEntity };
                label = self.type_label()?;
                kind
            }
            Kind::Array => self.aggregate_type(AggregateKind::Array)?,
            Kind::List => self.aggregate_type(AggregateKind::List)?,
            Kind::Bag => self.aggregate_type(AggregateKind::Bag)?,
            Kind::Set => self.aggregate_type(AggregateKind::Set)?,
            Kind::Aggregate => self.aggregate_type(AggregateKind::Any)?,
            _ if self.at_name() => TypeKind::Named(self.name()?),
            _ => return Err(self.expected("a type")),
        };
        Ok(Type { kind, span: self.since(start), label })
    }

    /// Reads the one token that stands for `node`.
    pub(super) fn keyword<T>(&mut self, node: T) -> T {
        self.bump();
        node
    }

    /// Reads a keyword and any `'(' numeric_expression ')'` after it.
    fn size(&mut self) -> Parsed<Option<Arc<Expression>>> {
        self.bump();
        if !self.eat(Kind::OpenParenthesis) {
            return Ok(None);
        }
        let size = self.expression()?;
        self.expect(Kind::CloseParenthesis)?;
        Ok(Some(Arc::new(size)))
    }

    /// `width_spec = '(' width ')' [ FIXED ]`
    fn width(&mut self) -> Parsed<Option<Width>> {
        Ok(self.size()?.map(|size| Width { size, is_fixed: self.eat(Kind::Fixed) }))
    }

    /// Reads a keyword and any `':' type_label` after it.
    fn type_label(&mut self) -> Parsed<Option<Symbol>> {
        self.bump();
        self.eat(Kind::Colon).then(|| Ok(self.name()?.symbol)).transpose()
    }

    /// `general_array_type = ARRAY [ bound_spec ] OF [ OPTIONAL ] [ UNIQUE ] parameter_type`, and its like.
    fn aggregate_type(&mut self, kind: AggregateKind) -> Parsed<TypeKind> {
        if kind == AggregateKind::Any {
            self.type_label()?;
        } else {
            self.bump();
        }
        let mut bounds = None;
        if kind != AggregateKind::Any && self.eat(Kind::OpenBracket) {
            let low = self.expression()?;
            self.expect(Kind::Colon)?;
            bounds = Some((Arc::new(low), Arc::new(self.expression()?)));
            self.expect(Kind::CloseBracket)?;
        }
        self.expect(Kind::Of)?;
        let is_optional = kind == AggregateKind::Array && self.eat(Kind::Optional);
        let is_unique = matches!(kind, AggregateKind::Array | AggregateKind::List) && self.eat(Kind::Unique);
        let member = self.nested(Self::ty)?;
        Ok(TypeKind::Aggregate(Arc::new(AggregateType { kind, bounds, is_optional, is_unique, member })))
    }
}

impl Type {
    pub(super) fn error(span: Span) -> Self {
        Self { kind: TypeKind::Error, span, label: None }
    }
}
