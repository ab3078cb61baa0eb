//! The walk through expressions, and the names in them.

use super::reach::Part;
use super::shapes::{Basis, Form, Kinds, Shape};
use super::{Linter, Variable};
use crate::express::Symbol;
use crate::express::ast::{AggregateKind, AlgorithmKind, Expression, ExpressionKind, Name};
use crate::schema::names::{Near, near};
use crate::schema::{AttributeId, DefinedType, EntityId, Item, Owner, Type, TypeId, Underlying};
use crate::stack::with_stack;

/// An expression that has been checked.
#[derive(Clone, Copy)]
pub struct Operand<'e> {
    pub syntax: &'e Expression,
    pub shape: Shape,
    /// The shape is that of the expression's members.
    pub is_member: bool,
}

impl Operand<'_> {
    pub fn member(self, shape: Shape) -> Self {
        Self { shape, is_member: true, ..self }
    }
}

impl Linter<'_> {
    /// Checks an expression, and returns what is known of its type.
    pub(super) fn expression(&mut self, expression: &Expression) -> Shape {
        with_stack(|| match &expression.kind {
            ExpressionKind::SelfValue => match self.owner {
                Owner::Entity(id) => Shape::of(Type::Entity(id)),
                Owner::Type(id) => Shape::of(Type::Defined(id)),
                Owner::None => {
                    self.error(expression.span, "SELF has a meaning only inside an ENTITY or a TYPE");
                    Shape::UNKNOWN
                }
            },
            ExpressionKind::Name(name) => self.value(*name),
            ExpressionKind::Unary(operator, operand) => self.unary(*operator, operand),
            ExpressionKind::Binary(operator, left, right) => self.binary(*operator, left, right, expression.span),
            ExpressionKind::Interval(operands, operators) => {
                let [low, item, high] = operands.each_ref().map(|operand| self.operand(operand));
                let start = self.faults.len();
                self.require_ascending(low.syntax, high.syntax, expression.span);
                self.comparison(operators[0], low, item, expression.span);
                if self.faults.len() == start {
                    self.comparison(operators[1], item, high, expression.span);
                }
                Shape::LOGICAL.inferred()
            }
            ExpressionKind::Query(variable, source, condition) => self.query(*variable, source, condition),
            ExpressionKind::Aggregate(elements) => self.initializer(elements),
            ExpressionKind::Call(name, arguments) => self.call(*name, arguments),
            ExpressionKind::Builtin(builtin, arguments) => self.builtin(*builtin, arguments, expression.span),
            ExpressionKind::Attribute(base, name) => self.qualified(base, *name),
            ExpressionKind::Group(base, name) => self.group(base, *name),
            ExpressionKind::Index(base, from, to) => self.index(base, from, to.as_deref()),
            ExpressionKind::Integer(_) | ExpressionKind::Real(_) => Shape::NUMBER.inferred(),
            ExpressionKind::String(_) => Shape::STRING.inferred(),
            ExpressionKind::Bits(_) => Shape::BINARY.inferred(),
            ExpressionKind::Logical(_) => Shape::LOGICAL.inferred(),
            ExpressionKind::Indeterminate => Shape::new(Form::Nothing),
            ExpressionKind::Error => Shape::UNKNOWN,
        })
    }

    pub(super) fn operand<'e>(&mut self, syntax: &'e Expression) -> Operand<'e> {
        Operand { syntax, shape: self.expression(syntax), is_member: false }
    }

    pub(super) fn operands<'e>(&mut self, all: impl IntoIterator<Item = &'e Expression>) -> Vec<Operand<'e>> {
        all.into_iter().map(|syntax| self.operand(syntax)).collect()
    }

    /// Returns an element of `[...]`, the argument of TYPEOF or the base of an attribute, after it was checked.
    pub(super) fn recalled<'e>(&self, syntax: &'e Expression) -> Operand<'e> {
        Operand { syntax, shape: self.shapes.get(&syntax.span).copied().unwrap_or(Shape::UNKNOWN), is_member: false }
    }

    fn initializer(&mut self, elements: &[(Expression, Option<Expression>)]) -> Shape {
        let mut shapes = Vec::new();
        for (element, count) in elements {
            let shape = self.expression(element);
            self.shapes.insert(element.span, shape);
            shapes.push(shape);
            if let Some(count) = count {
                self.expect(count, Kinds::NUMBER, "a repetition");
            }
        }
        let member = self.either(shapes);
        self.aggregate(AggregateKind::Any, member)
    }

    fn query(&mut self, variable: Name, source: &Expression, condition: &Expression) -> Shape {
        let source = self.operand(source);
        let is_aggregate = self.require(source, Kinds::AGGREGATE, "QUERY");
        let member = if is_aggregate { self.member(source.shape) } else { Shape::UNKNOWN };
        let start = self.mark();
        let walk = |linter: &mut Self| linter.expect(condition, Kinds::LOGICAL, "the condition of a QUERY");
        let (truth, is_read) = self.with_variable(Variable::new(variable, member), walk);
        if !is_read && self.is_clean() && !matches!(condition.kind, ExpressionKind::Logical(_)) {
            let message = format!("the condition never reads `{}`, so it keeps all or none", self.spelled(variable));
            self.hint(variable.span, message, None);
        }
        if source.shape.fixed == Some(false) {
            self.discard(start..self.mark());
        }
        let is_empty = source.shape.fixed == Some(false) || truth.fixed == Some(false);
        let kind = if self.choices(source.shape).has_array { AggregateKind::Any } else { AggregateKind::Bag };
        let kind = if self.kinds(source.shape) == Kinds::ANY { AggregateKind::Any } else { kind };
        self.aggregate(kind, member).fixed_at(is_empty.then_some(false))
    }

    /// Checks `x\entity`.
    fn group(&mut self, base: &Expression, name: Name) -> Shape {
        let base = self.operand(base);
        let Some(id) = self.find(name, "an entity", Item::entity) else { return Shape::UNKNOWN };
        let part = Shape::of(Type::Entity(id));
        if self.require(base, Kinds::INSTANCE, "`\\`") && self.clash(base.shape, part).is_some() {
            let message =
                format!("{}, which is never a `{}`, so this is `?`", self.statement_of(base), self.spelled(name));
            self.mismatch(name.span, message, None);
        }
        part
    }

    pub(super) fn own_attribute(&self, name: Symbol) -> Option<AttributeId> {
        let Owner::Entity(entity) = self.owner else { return None };
        self.schema.attribute(entity, name)
    }

    /// Checks a name on its own.
    fn value(&mut self, name: Name) -> Shape {
        let schema = self.schema;
        if let Some(variable) = self.variable_mut(name.symbol) {
            variable.is_read = true;
            let variable = *variable;
            self.refer(name, |linter| Some((linter.scope, variable.name.span, variable.name.span)));
            return variable.shape;
        }
        if let Some(id) = self.own_attribute(name.symbol) {
            self.refer(name, |_| Some(schema.attribute_definition(id)));
            return Shape::of(schema[id].ty);
        }
        let item = schema.lookup(self.scope, name.symbol);
        self.refer(name, |_| item.map(|item| schema.item_definition(item)));
        match item {
            Some(Item::Constant(id)) => {
                self.need(Part::Constant(id));
                return Shape::of(schema[id].ty);
            }
            Some(Item::Entity(id)) if self.is_population(id) => {
                return self
                    .aggregate(AggregateKind::Set, Shape { basis: Basis::Extent, ..Shape::of(Type::Entity(id)) });
            }
            _ => {}
        }
        if let Some(id) = schema.enumeration_with(self.scope, name.symbol) {
            self.refer(name, |_| Some(schema.item_definition(Item::Type(id))));
            return Shape::new(Form::Item(name.symbol, None)).inferred();
        }
        if self.in_broken_algorithm() || matches!(self.owner, Owner::Entity(id) if schema[id].is_broken) {
            return Shape::UNKNOWN;
        }
        let spelled = self.spelled(name);
        match item {
            Some(Item::Algorithm(id)) if schema[id].syntax.kind == AlgorithmKind::Function => {
                return self.call(name, &[]);
            }
            Some(Item::Entity(_)) if self.algorithms_around().any(|each| each.syntax.kind == AlgorithmKind::Rule) => {
                self.error(name.span, format!("`{spelled}` stands for its instances only if the rule's FOR lists it"));
            }
            Some(item) => self.error(name.span, format!("`{spelled}` is {}, not a value", schema.kind_of(item))),
            None => self.undeclared(name),
        }
        Shape::UNKNOWN
    }

    fn is_population(&self, entity: EntityId) -> bool {
        let is_it = |name: &Name| self.schema.lookup(self.scope, name.symbol) == Some(Item::Entity(entity));
        self.algorithms_around().any(|algorithm| algorithm.syntax.populations.iter().any(is_it))
    }

    fn undeclared(&mut self, name: Name) {
        let schema = self.schema;
        let is_listed = |each: &Name| each.symbol == name.symbol;
        // It may be an item of an enumeration that could not be read or interfaced.
        let is_lost = |ty: &DefinedType| {
            matches!(ty.underlying, Underlying::Type(Type::Unresolved)) && {
                let text = schema.source(ty.scope).text(ty.span).to_ascii_lowercase();
                text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').any(|word| word == name.symbol.as_str())
            }
        };
        if schema.may_be_hidden(self.scope, name.symbol)
            || self.algorithms_around().any(|algorithm| algorithm.syntax.populations.iter().any(is_listed))
            || self.suggests() && schema.types.iter().any(|ty| is_lost(ty))
        {
            return;
        }
        let mut near = Near::default();
        let advice = self.suggests().then(|| {
            let variables = self.variables.iter().filter(|(_, all)| !all.is_empty()).map(|(name, _)| *name);
            let lineage = if let Owner::Entity(id) = self.owner { &schema[id].lineage[..] } else { &[] };
            let attributes = lineage.iter().flat_map(|&id| &schema[id].attributes).map(|&id| schema[id].name.symbol);
            let populations =
                self.algorithms_around().flat_map(|each| &each.syntax.populations).map(|name| name.symbol);
            let items = schema.modules.iter().flat_map(|module| module.enumerations.keys().copied());
            let others = variables.chain(attributes).chain(populations).chain(items);
            near = schema.near_names(self.scope, |item| matches!(item, Item::Constant(_)), name.symbol, others);
            if near.fix().is_none() {
                schema.declared_elsewhere(name.symbol).unwrap_or_default()
            } else {
                near.to_string()
            }
        });
        self.error(name.span, format!("`{}` is not declared here{}", self.spelled(name), advice.unwrap_or_default()));
        self.offer(name.span, near);
    }

    /// `value.attribute` or `enumeration.item`
    fn qualified(&mut self, base: &Expression, name: Name) -> Shape {
        if let ExpressionKind::Name(prefix) = base.kind
            && let Some(Item::Type(id)) = self.schema.lookup(self.scope, prefix.symbol)
        {
            let is_hidden = self.variable(prefix.symbol).is_some() || self.own_attribute(prefix.symbol).is_some();
            let underlying = &self.schema[self.schema.last_type(id)].underlying;
            if !is_hidden || matches!(underlying, Underlying::Enumeration(items) if items.contains(&name.symbol)) {
                self.enumeration_item(id, prefix, name);
                let is_listed = matches!(underlying, Underlying::Enumeration(items) if items.contains(&name.symbol));
                let form = Form::Item(name.symbol, Some(id));
                return if is_listed { Shape::new(form).inferred() } else { Shape::UNKNOWN };
            }
        }
        let shape = self.expression(base);
        self.shapes.insert(base.span, shape);
        self.attribute(shape, name)
    }

    fn enumeration_item(&mut self, id: TypeId, prefix: Name, item: Name) {
        let schema = self.schema;
        for name in [prefix, item] {
            self.refer(name, |_| Some(schema.item_definition(Item::Type(id))));
        }
        let (ty, spelled) = (self.spelled(prefix), self.spelled(item));
        match &schema[schema.last_type(id)].underlying {
            Underlying::Enumeration(items) if items.contains(&item.symbol) => {}
            Underlying::Enumeration(items) => {
                let near = if self.suggests() { near(item.symbol, items.iter().copied()) } else { Near::default() };
                self.error(item.span, format!("`{ty}` has no item `{spelled}`{near}"));
                self.offer(item.span, near);
            }
            Underlying::Type(Type::Unresolved) => {}
            _ if self.in_broken_algorithm() || matches!(self.owner, Owner::Entity(id) if schema[id].is_broken) => {}
            _ => self.error(prefix.span, format!("`{ty}` is a type, not a value, and it is no enumeration")),
        }
    }
}
