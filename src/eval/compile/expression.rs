//! Compiles names, qualifiers and operators.

use super::{Compiler, Hint, fault};
use crate::eval::ir::{DEEP, Expr, Key, Kind, Literal, Query};
use crate::eval::value::Tag;
use crate::express::ast::{self, BinaryOperator, Builtin, ExpressionKind, UnaryOperator};
use crate::model::Base;
use crate::schema::{AttributeKind, EntityId, Item, Owner, Type, Underlying};
use crate::stack::with_stack;

impl Compiler<'_> {
    pub(super) fn expression(&mut self, syntax: &ast::Expression) -> Expr {
        self.hinted(syntax).0
    }

    pub(super) fn hinted(&mut self, syntax: &ast::Expression) -> (Expr, Hint) {
        self.depth += 1;
        let is_checkpoint = self.depth.is_multiple_of(DEEP);
        let (mut kind, hint) = if is_checkpoint { with_stack(|| self.kind(syntax)) } else { self.kind(syntax) };
        self.depth -= 1;
        if is_checkpoint && !matches!(kind, Kind::Literal(_) | Kind::Variable(_) | Kind::Outer(..)) {
            kind = Kind::Deep(Box::new(Expr { kind, span: syntax.span }));
        }
        (Expr { kind, span: syntax.span }, hint)
    }

    fn kind(&mut self, syntax: &ast::Expression) -> (Kind, Hint) {
        let kind = match &syntax.kind {
            ExpressionKind::Integer(value) => Kind::Literal(Literal::Integer(*value)),
            ExpressionKind::Real(value) if value.is_finite() => Kind::Literal(Literal::Real(*value)),
            ExpressionKind::Real(_) => Kind::Fault("a real literal is too large".into()),
            ExpressionKind::String(text) => Kind::Literal(Literal::Text(text.clone())),
            ExpressionKind::Bits(bits) => Kind::Literal(Literal::Bits(bits.clone())),
            ExpressionKind::Logical(value) => Kind::Literal(Literal::Logical(*value)),
            ExpressionKind::Indeterminate => Kind::Literal(Literal::Unset),
            ExpressionKind::SelfValue => {
                return match self.owner {
                    Owner::Entity(id) => (Kind::Variable(0), Hint::entity(id)),
                    Owner::Type(id) => (Kind::Variable(0), self.hint_of(Type::Defined(id))),
                    Owner::None => (Kind::Fault("SELF is used outside an entity or a type".into()), Hint::NONE),
                };
            }
            ExpressionKind::Name(name) => {
                let (expression, hint) = self.name(*name);
                return (expression.kind, hint);
            }
            ExpressionKind::Unary(operator, operand) => match (operator, self.expression(operand)) {
                (UnaryOperator::Plus, operand) => operand.kind,
                (UnaryOperator::Not, operand) => Kind::Not(Box::new(operand)),
                (UnaryOperator::Minus, operand) => match operand.kind {
                    Kind::Literal(Literal::Integer(value @ 0..)) => Kind::Literal(Literal::Integer(-value)),
                    Kind::Literal(Literal::Real(value)) => Kind::Literal(Literal::Real(-value)),
                    _ => Kind::Negate(Box::new(operand)),
                },
            },
            ExpressionKind::Binary(operator, left, right) => {
                let (mut left, mut right) = (self.hinted(left), self.hinted(right));
                let hint = Hint::of_operation(*operator, &mut left, &mut right);
                return (self.binary(*operator, left.0, right.0), hint);
            }
            ExpressionKind::Interval(operands, operators) => {
                Kind::Interval(*operators, Box::new(operands.each_ref().map(|operand| self.expression(operand))))
            }
            ExpressionKind::Query(name, source, condition) => {
                let (source, hint) = self.hinted(source);
                let (variable, condition) = self.with_variable(*name, hint.member(), |this| this.expression(condition));
                let query = Query { variable, source, condition, hoisted: Vec::new(), probe: None, prefilter: None };
                return (Kind::Query(Box::new(query)), hint);
            }
            ExpressionKind::Aggregate(members) => {
                let compile = |(member, count): &(_, Option<_>)| {
                    let (member, hint) = self.hinted(member);
                    ((member, count.as_ref().map(|count| self.expression(count))), hint)
                };
                let (members, hints): (_, Vec<_>) = members.iter().map(compile).unzip();
                return (Kind::Aggregate(members), hints.first().map_or(Hint::NONE, |first| first.initializer()));
            }
            ExpressionKind::Call(name, arguments) => return self.call(*name, arguments),
            ExpressionKind::Builtin(builtin, arguments) => return self.builtin(*builtin, arguments),
            ExpressionKind::Attribute(of, name) => return self.attribute(of, *name),
            ExpressionKind::Group(of, name) => {
                return match self.entity(*name) {
                    Some(entity) => (Kind::Group(Box::new(self.expression(of)), entity), Hint::entity(entity)),
                    None => self.absent_group(*name),
                };
            }
            ExpressionKind::Index(of, index, last) => {
                let ((of, hint), index) = (self.hinted(of), self.expression(index));
                return match last {
                    None => (Kind::Index(Box::new([of, index])), hint.member()),
                    Some(last) => (Kind::Range(Box::new([of, index, self.expression(last)])), hint),
                };
            }
            ExpressionKind::Error => {
                let limit = self.limit_within(syntax.span);
                Kind::Fault(limit.unwrap_or("the schema has a syntax error here").into())
            }
        };
        let hint = if matches!(&kind, Kind::Literal(literal) if *literal != Literal::Unset) {
            Hint::SIMPLE
        } else {
            Hint::NONE
        };
        (kind, hint)
    }

    pub(super) fn entity(&self, name: ast::Name) -> Option<EntityId> {
        match self.schema.lookup(self.scope, name.symbol)? {
            Item::Entity(id) => Some(id),
            _ => None,
        }
    }

    /// A rules file serves many schemas, and no instance has a part that the governing one lacks.
    fn absent_group(&self, name: ast::Name) -> (Kind, Hint) {
        let module = &self.schema[self.schema[self.scope].module];
        match module.is_overlay && module.origin.is_built_in {
            true => (Kind::Literal(Literal::Unset), Hint::NONE),
            false => (self.undeclared("entity", name).kind, Hint::NONE),
        }
    }

    pub(super) fn name(&mut self, name: ast::Name) -> (Expr, Hint) {
        let (kind, hint) = self.variable(name).or_else(|| self.declared(name)).unwrap_or_else(|| {
            let reason = format!("the schema does not declare `{}`", self.spelled(name));
            (fault(name.span, reason).kind, Hint::NONE)
        });
        (Expr { kind, span: name.span }, hint)
    }

    /// Compiles a name that is a variable or an attribute of SELF.
    fn variable(&self, name: ast::Name) -> Option<(Kind, Hint)> {
        if let Some(binding) = self.binding(name.symbol) {
            return Some((binding.meaning.clone(), binding.hint));
        }
        let Owner::Entity(entity) = self.owner else { return None };
        let (key, hint) = self.key(Hint::entity(entity), name, None);
        let this = Expr { kind: Kind::Variable(0), span: name.span };
        key.original.map(|_| (Kind::Attribute(Box::new(this), key), hint))
    }

    fn declared(&mut self, name: ast::Name) -> Option<(Kind, Hint)> {
        match self.schema.lookup(self.scope, name.symbol) {
            Some(Item::Constant(id)) => Some((Kind::Constant(id), self.hint_of(self.schema[id].ty))),
            Some(Item::Entity(id)) if self.populations.contains(&name.symbol) => {
                Some((Kind::Extent(id), Hint::entity(id).aggregate()))
            }
            Some(Item::Algorithm(id)) if self.schema[id].syntax.parameters.is_empty() => Some(self.call(name, &[])),
            // The item is left without a type, since several may have it. The other operand says which.
            _ if self.schema.enumeration_with(self.scope, name.symbol).is_some() => {
                Some((Kind::Literal(Literal::Item(name.symbol, Tag::NONE)), Hint::SIMPLE))
            }
            Some(Item::Entity(id)) => Some((Kind::Extent(id), Hint::entity(id).aggregate())),
            Some(Item::Algorithm(_)) => Some(self.call(name, &[])),
            _ => None,
        }
    }

    pub(super) fn key(&self, hint: Hint, name: ast::Name, group: Option<EntityId>) -> (Key, Hint) {
        let entity = hint.as_entity();
        let attribute = entity.and_then(|entity| self.schema.attribute(entity, name.symbol)).map(|id| &self.schema[id]);
        let original = attribute.map(|attribute| attribute.original);
        let likely_slot =
            entity.zip(original).and_then(|(entity, original)| self.dictionary.layout(&[entity]).slot_of(original));
        let may_be_reference = attribute.is_none_or(|attribute| {
            let is_instance =
                matches!(self.dictionary.base(attribute.ty), Base::Plain(Type::Entity(_)) | Base::Select(_));
            is_instance && !matches!(attribute.kind, AttributeKind::Inverse(_))
        });
        let declared = hint.declared().filter(|_| original.is_none());
        let key = Key {
            original,
            name: name.symbol,
            group,
            declared,
            likely_slot: likely_slot.unwrap_or(0) as u16,
            may_be_reference,
        };
        (key, attribute.map_or(Hint::NONE, |attribute| self.hint_of(attribute.ty)))
    }

    fn attribute(&mut self, of: &ast::Expression, name: ast::Name) -> (Kind, Hint) {
        if let ExpressionKind::Name(ty) = of.kind
            && let Some(Item::Type(id)) = self.schema.lookup(self.scope, ty.symbol)
            && let Base::Enumeration(base) = self.dictionary.base(Type::Defined(id))
            && let Underlying::Enumeration(items) = &self.schema[base].underlying
        {
            if items.contains(&name.symbol) && self.binding(ty.symbol).is_none() {
                return (Kind::Literal(Literal::Item(name.symbol, Tag::of(id))), Hint::NONE);
            } else if self.variable(ty).is_none() {
                let reason = format!("the enumeration `{}` has no item `{}`", self.spelled(ty), self.spelled(name));
                return (Kind::Fault(reason.into()), Hint::NONE);
            }
        }
        let (of, hint) = self.hinted(of);
        let (of, group) = match of.kind {
            Kind::Group(inner, entity) => (inner, Some(entity)),
            _ => (Box::new(of), None),
        };
        let (key, hint) = self.key(hint, name, group);
        (Kind::Attribute(of, key), hint)
    }

    fn binary(&mut self, operator: BinaryOperator, left: Expr, right: Expr) -> Kind {
        use BinaryOperator as Op;
        match (operator, left.literal(), right.literal()) {
            (Op::Add, Some(Literal::Text(left)), Some(Literal::Text(right))) => {
                Kind::Literal(Literal::Text(format!("{left}{right}").into()))
            }
            (Op::In, Some(Literal::Text(text)), _) if typeof_argument(&right).is_some() => {
                let list = self.type_list([&**text]);
                Kind::HasType(Box::new(into_first_operand(right)), list)
            }
            (Op::And, ..) => Kind::And(flatten([left, right], |kind| matches!(kind, Kind::And(_)))),
            (Op::Or, ..) => Kind::Or(flatten([left, right], |kind| matches!(kind, Kind::Or(_)))),
            (Op::Xor, ..) => Kind::Xor(Box::new([left, right])),
            (Op::In, ..) => Kind::In(Box::new([left, right])),
            (Op::Like, ..) => Kind::Like(Box::new([left, right])),
            (Op::Join, ..) => self.join(left, right),
            (Op::Power | Op::Multiply | Op::Divide | Op::Div | Op::Mod | Op::Add | Op::Subtract, ..) => {
                Kind::Arithmetic(operator, Box::new([left, right]))
            }
            _ => Kind::Compare(operator, Box::new([left, right])),
        }
    }
}

pub(super) fn typeof_argument(expression: &Expr) -> Option<&Expr> {
    match &expression.kind {
        Kind::Builtin(Builtin::Typeof, arguments) => arguments.first(),
        _ => None,
    }
}

pub(super) fn into_first_operand(expression: Expr) -> Expr {
    match expression.kind {
        Kind::Builtin(_, mut arguments) if !arguments.is_empty() => arguments.swap_remove(0),
        _ => expression,
    }
}

fn flatten(operands: [Expr; 2], is_same_operator: impl Fn(&Kind) -> bool) -> Vec<Expr> {
    let mut all = Vec::new();
    for operand in operands {
        match (is_same_operator(&operand.kind), operand) {
            (true, Expr { kind: Kind::And(inner) | Kind::Or(inner), .. }) => all.extend(inner),
            (_, operand) => all.push(operand),
        }
    }
    all
}
