//! The names in expressions.

use super::Linter;
use super::shapes::Shape;
use crate::express::ast::{AlgorithmKind, BinaryOperator, Expression, ExpressionKind, Name};
use crate::schema::names::near;
use crate::schema::{AttributeId, DefinedType, EntityId, Item, Owner, Type, TypeId, Underlying};
use crate::stack::with_stack;

impl Linter<'_> {
    /// Checks an expression, and gives what is known of its type.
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
            ExpressionKind::Unary(_, operand) => self.operands([&**operand]),
            ExpressionKind::Binary(operator, left, right) => self.binary(*operator, left, right),
            ExpressionKind::Interval(operands, _) => self.operands(operands.iter()),
            ExpressionKind::Query(variable, source, condition) => {
                let source = self.expression(source);
                let member = self.member(source);
                self.with_variable(*variable, member, |linter| _ = linter.expression(condition));
                member.aggregate()
            }
            ExpressionKind::Aggregate(elements) => self
                .operands(elements.iter().flat_map(|(value, count)| [Some(value), count.as_ref()]).flatten())
                .aggregate(),
            ExpressionKind::Call(name, arguments) => self.call(*name, arguments),
            ExpressionKind::Builtin(builtin, arguments) => self.builtin(*builtin, arguments, expression.span).0,
            ExpressionKind::Attribute(base, name) => self.qualified(base, *name),
            ExpressionKind::Group(base, name) => {
                self.expression(base);
                self.find(*name, "an entity", Item::entity).map_or(Shape::UNKNOWN, |id| Shape::of(Type::Entity(id)))
            }
            ExpressionKind::Index(base, from, to) => {
                let base = self.expression(base);
                self.operands([Some(&**from), to.as_deref()].into_iter().flatten());
                self.member(base)
            }
            ExpressionKind::Integer(_)
            | ExpressionKind::Real(_)
            | ExpressionKind::String(_)
            | ExpressionKind::Bits(_)
            | ExpressionKind::Logical(_)
            | ExpressionKind::Indeterminate
            | ExpressionKind::Error => Shape::UNKNOWN,
        })
    }

    /// Checks expressions whose types do not matter.
    pub(super) fn operands<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expression>) -> Shape {
        for operand in operands {
            self.expression(operand);
        }
        Shape::UNKNOWN
    }

    fn binary(&mut self, operator: BinaryOperator, left: &Expression, right: &Expression) -> Shape {
        for (names, set) in [(left, right), (right, left)] {
            if let ExpressionKind::Builtin(builtin, arguments) = &set.kind {
                self.expression(names);
                let (_, argument) = self.builtin(*builtin, arguments, set.span);
                if operator != BinaryOperator::Add {
                    self.names_in_set(names, *builtin, argument);
                }
                return Shape::UNKNOWN;
            }
        }
        let (left, right) = (self.expression(left), self.expression(right));
        let keeps_members = matches!(operator, BinaryOperator::Add | BinaryOperator::Subtract) && left == right;
        if keeps_members && left.levels > 0 { left } else { Shape::UNKNOWN }
    }

    pub(super) fn own_attribute(&self, name: Name) -> Option<AttributeId> {
        let Owner::Entity(entity) = self.owner else { return None };
        self.schema.attribute(entity, name.symbol)
    }

    /// A name on its own.
    fn value(&mut self, name: Name) -> Shape {
        let schema = self.schema;
        if let Some(variable) = self.variable(name.symbol) {
            self.refer(name, |linter| Some((linter.scope, variable.name.span, variable.name.span)));
            return variable.shape;
        }
        if let Some(id) = self.own_attribute(name) {
            self.refer(name, |_| Some(schema.attribute_definition(id)));
            return Shape::of(schema[id].ty);
        }
        let item = schema.lookup(self.scope, name.symbol);
        self.refer(name, |_| item.map(|item| schema.item_definition(item)));
        match item {
            Some(Item::Constant(id)) => return Shape::of(schema[id].ty),
            Some(Item::Entity(id)) if self.is_population(id) => return Shape::of(Type::Entity(id)).aggregate(),
            _ => {}
        }
        if let Some(id) = schema.enumeration_with(self.scope, name.symbol) {
            self.refer(name, |_| Some(schema.item_definition(Item::Type(id))));
            return Shape::UNKNOWN;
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
        if schema.is_doubtful(self.scope, name.symbol)
            || self.algorithms_around().any(|algorithm| algorithm.syntax.populations.iter().any(is_listed))
            || self.suggests() && schema.types.iter().any(|ty| is_lost(ty))
        {
            return;
        }
        let advice = self.suggests().then(|| {
            let variables = self.variables.iter().filter(|(_, all)| !all.is_empty()).map(|(name, _)| *name);
            let lineage = if let Owner::Entity(id) = self.owner { &schema[id].lineage[..] } else { &[] };
            let attributes = lineage.iter().flat_map(|&id| &schema[id].attributes).map(|&id| schema[id].name.symbol);
            let populations =
                self.algorithms_around().flat_map(|each| &each.syntax.populations).map(|name| name.symbol);
            let items = schema.modules.iter().flat_map(|module| module.enumerations.keys().copied());
            let others = variables.chain(attributes).chain(populations).chain(items);
            let near = schema.near_names(self.scope, |item| matches!(item, Item::Constant(_)), name.symbol, others);
            if near.is_empty() { schema.declared_elsewhere(name.symbol).unwrap_or(near) } else { near }
        });
        self.error(name.span, format!("`{}` is not declared here{}", self.spelled(name), advice.unwrap_or_default()));
    }

    /// `value.attribute` or `enumeration.item`
    fn qualified(&mut self, base: &Expression, name: Name) -> Shape {
        if let ExpressionKind::Name(prefix) = base.kind
            && let Some(Item::Type(id)) = self.schema.lookup(self.scope, prefix.symbol)
        {
            let is_hidden = self.variable(prefix.symbol).is_some() || self.own_attribute(prefix).is_some();
            let underlying = &self.schema[self.schema.last_type(id)].underlying;
            if !is_hidden || matches!(underlying, Underlying::Enumeration(items) if items.contains(&name.symbol)) {
                self.enumeration_item(id, prefix, name);
                return Shape::UNKNOWN;
            }
        }
        let base = self.expression(base);
        self.attribute(base, name)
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
                let near = if self.suggests() { near(item.symbol, items.iter().copied()) } else { String::new() };
                self.error(item.span, format!("`{ty}` has no item `{spelled}`{near}"));
            }
            Underlying::Type(Type::Unresolved) => {}
            _ if self.in_broken_algorithm() || matches!(self.owner, Owner::Entity(id) if schema[id].is_broken) => {}
            _ => self.error(prefix.span, format!("`{ty}` is a type, not a value, and it is no enumeration")),
        }
    }
}
