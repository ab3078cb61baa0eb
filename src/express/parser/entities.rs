//! Entities, their clauses, and subtype constraints.

use std::sync::Arc;

use super::schemas::{unreadable_name, unreadable_rule};
use super::{Parsed, Parser, expressions};
use crate::express::ast::{
    AggregateKind, Attribute, AttributeKind, AttributeName, Declaration, Entity, Name, SubtypeConstraint,
    SupertypeExpression, Type, TypeKind, UniqueRule, WhereRule,
};
use crate::express::token::Kind;
use crate::source::Span;

impl Parser<'_> {
    /// `entity_decl = entity_head entity_body END_ENTITY ';'`
    pub(super) fn entity(&mut self) -> Declaration {
        let errors = self.errors;
        let start = self.bump();
        let mut entity = Entity::broken(unreadable_name(start), start);
        entity.is_broken = self.member(|parser| parser.entity_head(&mut entity)).is_none();
        while !self.at_boundary() {
            self.explicit_attributes(&mut entity);
        }
        let mut clauses: &[Kind] = &[Kind::Derive, Kind::Inverse, Kind::Unique, Kind::Where];
        while let clause @ (Kind::Derive | Kind::Inverse | Kind::Unique | Kind::Where) = self.token.kind {
            match clauses.iter().position(|&allowed| allowed == clause) {
                Some(position) => clauses = &clauses[position + 1..],
                None => {
                    _ = self.error("an entity's clauses come once each, in the order DERIVE, INVERSE, UNIQUE, WHERE")
                }
            }
            self.bump();
            if self.at_boundary() {
                self.expected(if matches!(clause, Kind::Unique | Kind::Where) { "a rule" } else { "an attribute" });
            }
            while !self.at_boundary() {
                match clause {
                    Kind::Unique => entity.unique_rules.push(self.unique_rule()),
                    Kind::Where => entity.where_rules.push(self.where_rule()),
                    _ => self.computed_attribute(clause, &mut entity),
                }
            }
        }
        entity.is_broken |= !self.close(Kind::EndEntity, errors);
        entity.span = self.since(start);
        if entity.name.is_unreadable() {
            return Declaration::Algorithm(Arc::new(unreadable_rule(entity.span)));
        }
        Declaration::Entity(Arc::new(entity))
    }

    /// `entity_head = ENTITY entity_id [ supertype_constraint ] [ subtype_declaration ] ';'`
    fn entity_head(&mut self, entity: &mut Entity) -> Parsed<()> {
        entity.name = self.new_name()?;
        let start = self.token.span;
        if self.at(Kind::Abstract) || self.at(Kind::Supertype) {
            let mut constraint = SubtypeConstraint::empty(entity.name, entity.name, start);
            constraint.is_abstract = self.eat(Kind::Abstract);
            if self.eat(Kind::Supertype) && (self.at(Kind::Of) || !constraint.is_abstract) {
                self.expect(Kind::Of)?;
                self.expect(Kind::OpenParenthesis)?;
                constraint.expression = Some(self.supertype_expression()?);
                self.expect(Kind::CloseParenthesis)?;
            }
            constraint.span = self.since(start);
            entity.constraint = Some(Arc::new(constraint));
        }
        if self.eat(Kind::Subtype) {
            self.expect(Kind::Of)?;
            entity.supertypes = self.list(Self::name)?;
        }
        Ok(())
    }

    /// `explicit_attr = attribute_decl { ',' attribute_decl } ':' [ OPTIONAL ] parameter_type ';'`
    fn explicit_attributes(&mut self, entity: &mut Entity) {
        let start = self.token.span;
        let mut names = Vec::new();
        let rest = self.member(|parser| {
            names = parser.separated(Self::attribute_declaration)?;
            parser.expect(Kind::Colon)?;
            Ok((parser.eat(Kind::Optional), parser.ty()?))
        });
        entity.is_broken |= rest.is_none();
        let (is_optional, ty) = rest.unwrap_or((true, Type::error(start)));
        let (span, kind) = (self.since(start), AttributeKind::Explicit { is_optional });
        for (declared, renamed) in names {
            entity.attributes.push(Attribute { declared, renamed, span, ty: ty.clone(), kind: kind.clone() });
        }
    }

    /// `derived_attr = attribute_decl ':' parameter_type ':=' expression ';'`
    /// `inverse_attr = attribute_decl ':' [ ( SET | BAG ) [ bound_spec ] OF ] entity_ref FOR [ entity_ref '.' ]
    /// attribute_ref ';'`
    fn computed_attribute(&mut self, clause: Kind, entity: &mut Entity) {
        let start = self.token.span;
        let mut name = None;
        let mut ty = Type::error(start);
        let kind = self.member(|parser| {
            name = Some(parser.attribute_declaration()?);
            parser.expect(Kind::Colon)?;
            if clause == Kind::Derive {
                ty = parser.ty()?;
                parser.expect(Kind::Assign)?;
                return Ok(AttributeKind::Derived(Arc::new(parser.expression()?)));
            }
            ty = parser.inverse_type()?;
            parser.expect(Kind::For)?;
            let mut target = AttributeName { entity: None, name: parser.name()? };
            if parser.eat(Kind::Dot) {
                target = AttributeName { entity: Some(target.name), name: parser.name()? };
            }
            Ok(AttributeKind::Inverse(Some(target)))
        });
        let span = self.since(start);
        let kind = kind.unwrap_or_else(|| match clause {
            Kind::Derive => AttributeKind::Derived(expressions::error(span)),
            _ => AttributeKind::Inverse(None),
        });
        // Without a type, the text may as well be a misspelt keyword and the rule after it.
        entity.is_broken |= matches!(ty.kind, TypeKind::Error);
        if let Some((declared, renamed)) = name {
            entity.attributes.push(Attribute { declared, renamed, span, ty, kind });
        }
    }

    fn inverse_type(&mut self) -> Parsed<Type> {
        if !matches!(self.token.kind, Kind::Set | Kind::Bag) && !self.at_name() {
            return Err(self.expected("an entity, or a SET or BAG of one"));
        }
        let ty = self.ty()?;
        match &ty.kind {
            TypeKind::Named(_) => Ok(ty),
            TypeKind::Aggregate(aggregate)
                if matches!(aggregate.kind, AggregateKind::Set | AggregateKind::Bag)
                    && matches!(aggregate.member.kind, TypeKind::Named(_)) =>
            {
                Ok(ty)
            }
            _ => Err(self.error("an inverse attribute is an entity, or a SET or BAG of one")),
        }
    }

    /// `attribute_decl = attribute_id | SELF group_qualifier attribute_qualifier [ RENAMED attribute_id ]`
    fn attribute_declaration(&mut self) -> Parsed<(AttributeName, Option<Name>)> {
        if !self.at(Kind::SelfValue) {
            return Ok((AttributeName { entity: None, name: self.new_name()? }, None));
        }
        Ok((self.attribute_name()?, self.eat(Kind::Renamed).then(|| self.new_name()).transpose()?))
    }

    /// `referenced_attribute = attribute_ref | SELF group_qualifier attribute_qualifier`
    fn attribute_name(&mut self) -> Parsed<AttributeName> {
        let mut entity = None;
        if self.eat(Kind::SelfValue) {
            self.expect(Kind::Backslash)?;
            entity = Some(self.name()?);
            self.expect(Kind::Dot)?;
        }
        Ok(AttributeName { entity, name: self.name()? })
    }

    fn label(&mut self) -> Option<Name> {
        if self.token.symbol.is_none() || self.peek() != Kind::Colon {
            return None;
        }
        let label = self.new_name().ok();
        self.bump();
        label
    }

    /// `unique_rule = [ rule_label_id ':' ] referenced_attribute { ',' referenced_attribute }`
    fn unique_rule(&mut self) -> UniqueRule {
        let start = self.token.span;
        let label = self.label();
        let attributes = self.member(|parser| Ok((parser.separated(Self::attribute_name)?, parser.since(start))));
        let span = attributes.as_ref().map_or(self.since(start), |(_, span)| *span);
        UniqueRule { label, span, attributes: attributes.map(|(attributes, _)| attributes) }
    }

    /// `domain_rule = [ rule_label_id ':' ] expression`
    pub(super) fn where_rule(&mut self) -> WhereRule {
        let start = self.token.span;
        let label = self.label();
        match self.member(Self::expression) {
            Some(expression) => WhereRule { label, span: start.to(expression.span), expression: Arc::new(expression) },
            None => WhereRule::error(label, self.since(start)),
        }
    }

    /// `where_clause = WHERE domain_rule ';' { domain_rule ';' }`
    pub(super) fn where_clause(&mut self) -> Vec<WhereRule> {
        let mut rules = Vec::new();
        if self.eat(Kind::Where) {
            if self.at_boundary() {
                self.expected("a rule");
            }
            while !self.at_boundary() {
                rules.push(self.where_rule());
            }
        }
        rules
    }

    /// `subtype_constraint_decl = SUBTYPE_CONSTRAINT subtype_constraint_id FOR entity_ref ';'
    /// [ abstract_supertype ] [ total_over ] [ supertype_expression ';' ] END_SUBTYPE_CONSTRAINT ';'`
    pub(super) fn subtype_constraint(&mut self) -> Declaration {
        let errors = self.errors;
        let start = self.bump();
        let mut constraint = SubtypeConstraint::empty(unreadable_name(start), unreadable_name(start), start);
        self.member(|parser| {
            constraint.name = parser.new_name()?;
            parser.expect(Kind::For)?;
            constraint.entity = parser.name()?;
            Ok(())
        });
        while !self.at_boundary() {
            self.member(|parser| {
                if parser.eat(Kind::Abstract) {
                    constraint.is_abstract = true;
                    parser.expect(Kind::Supertype)?;
                } else if constraint.total_over.is_empty() && parser.eat(Kind::TotalOver) {
                    constraint.total_over = parser.list(Self::name)?;
                } else if constraint.expression.is_none() {
                    constraint.expression = Some(parser.supertype_expression()?);
                } else {
                    return Err(parser.missing(Kind::EndSubtypeConstraint));
                }
                Ok(())
            });
        }
        self.close(Kind::EndSubtypeConstraint, errors);
        constraint.span = self.since(start);
        constraint.is_broken = self.errors > errors;
        if constraint.entity.is_unreadable() {
            return Declaration::Algorithm(Arc::new(unreadable_rule(constraint.span)));
        }
        Declaration::Constraint(Arc::new(constraint))
    }

    /// `supertype_expression = supertype_factor { ANDOR supertype_factor }`
    /// `supertype_factor = supertype_term { AND supertype_term }`
    fn supertype_expression(&mut self) -> Parsed<SupertypeExpression> {
        self.nested(|parser| {
            parser.supertype_chain(Kind::AndOr, SupertypeExpression::AndOr, |parser| {
                parser.supertype_chain(Kind::And, SupertypeExpression::And, Self::supertype_term)
            })
        })
    }

    fn supertype_chain(
        &mut self,
        operator: Kind,
        join: fn(Vec<SupertypeExpression>) -> SupertypeExpression,
        operand: fn(&mut Self) -> Parsed<SupertypeExpression>,
    ) -> Parsed<SupertypeExpression> {
        let first = operand(self)?;
        if !self.at(operator) {
            return Ok(first);
        }
        let mut operands = vec![first];
        while self.eat(operator) {
            operands.push(operand(self)?);
        }
        Ok(join(operands))
    }

    /// `supertype_term = entity_ref | one_of | '(' supertype_expression ')'`
    fn supertype_term(&mut self) -> Parsed<SupertypeExpression> {
        if self.eat(Kind::OneOf) {
            return self.list(Self::supertype_expression).map(SupertypeExpression::OneOf);
        }
        if !self.eat(Kind::OpenParenthesis) {
            return self.name().map(SupertypeExpression::Entity);
        }
        let inner = self.supertype_expression()?;
        self.expect(Kind::CloseParenthesis)?;
        Ok(inner)
    }
}

impl Entity {
    pub(super) fn broken(name: Name, span: Span) -> Self {
        Self {
            name,
            span,
            constraint: None,
            supertypes: Vec::new(),
            attributes: Vec::new(),
            unique_rules: Vec::new(),
            where_rules: Vec::new(),
            is_broken: true,
        }
    }
}

impl SubtypeConstraint {
    fn empty(name: Name, entity: Name, span: Span) -> Self {
        Self { name, span, entity, is_abstract: false, total_over: Vec::new(), expression: None, is_broken: false }
    }
}

impl WhereRule {
    pub(super) fn error(label: Option<Name>, span: Span) -> Self {
        Self { label, span, expression: expressions::error(span) }
    }
}
