//! The heads and statements of algorithms.

use super::Linter;
use super::shapes::Shape;
use crate::express::ast::{self, AlgorithmKind, Expression, ExpressionKind, Statement, StatementKind, TypeKind};
use crate::schema::{AlgorithmId, Item, Owner, Type};
use crate::source::Span;
use crate::stack::with_stack;

impl Linter<'_> {
    pub(super) fn algorithm(&mut self, id: AlgorithmId) {
        let syntax = &self.schema[id].syntax;
        self.enter(self.schema[id].scope, Owner::None, Some(id));
        let mut names: Vec<_> = syntax.parameters.iter().map(|parameter| parameter.name).collect();
        let inner = syntax.declarations.iter().map(ast::Declaration::name);
        names.extend(inner.filter(|name| !name.is_unreadable()).chain(syntax.locals.iter().map(|local| local.name)));
        self.require_distinct(names, &format!("declared in `{}`", self.spelled(syntax.name)));
        self.require_distinct(syntax.where_rules.iter().filter_map(|rule| rule.label), "a label of this rule");
        for &name in &syntax.populations {
            self.find(name, "an entity", Item::entity);
        }
        let parameters = syntax.parameters.iter().map(|parameter| &parameter.ty);
        for ty in parameters.chain(&syntax.result).chain(syntax.locals.iter().map(|local| &local.ty)) {
            self.ty(ty);
        }
        self.operands(syntax.locals.iter().filter_map(|local| local.initial.as_deref()));
        self.statements(&syntax.body);
        for rule in &syntax.where_rules {
            match &rule.expression.kind {
                ExpressionKind::Call(name, arguments)
                    if self.schema.is_acyclic_predicate(self.scope, &rule.expression) =>
                {
                    self.acyclic(*name, arguments);
                }
                _ => _ = self.expression(&rule.expression),
            }
        }
    }

    fn ty(&mut self, mut ty: &ast::Type) {
        while let TypeKind::Aggregate(aggregate) = &ty.kind {
            self.operands(aggregate.bounds.iter().flat_map(|(low, high)| [&**low, &**high]));
            ty = &aggregate.member;
        }
        match &ty.kind {
            TypeKind::Named(name) => _ = self.find(*name, "a type or an entity", Item::ty),
            TypeKind::Real(Some(precision)) => _ = self.expression(precision),
            TypeKind::String(Some(width)) | TypeKind::Binary(Some(width)) => _ = self.expression(&width.size),
            _ => {}
        }
    }

    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            self.statement(statement);
        }
    }

    fn statement(&mut self, statement: &Statement) {
        with_stack(|| match &statement.kind {
            StatementKind::Alias(name, target, body) => {
                let shape = self.expression(target);
                self.with_variable(*name, shape, |linter| linter.statements(body));
            }
            StatementKind::Assign(target, value) => {
                self.operands([target, value]);
                self.require_variable(target);
            }
            StatementKind::Case { selector, actions, otherwise } => {
                self.expression(selector);
                for (labels, action) in actions {
                    self.operands(labels);
                    self.statement(action);
                }
                self.statements(otherwise.as_deref().map_or(&[], std::slice::from_ref));
            }
            StatementKind::Compound(body) => self.statements(body),
            StatementKind::If(condition, then, otherwise) => {
                self.expression(condition);
                self.statements(then);
                self.statements(otherwise);
            }
            StatementKind::Call(name, arguments) => self.procedure_call(*name, arguments),
            StatementKind::Insert(arguments) => self.builtin_procedure(statement.span, 3, arguments),
            StatementKind::Remove(arguments) => self.builtin_procedure(statement.span, 2, arguments),
            StatementKind::Repeat(repeat) => self.repeat(repeat),
            StatementKind::Return(value) => self.result(statement.span, value.as_ref()),
            StatementKind::Escape | StatementKind::Skip => {
                if self.loops == 0 && !self.in_broken_algorithm() {
                    self.error(statement.span, "ESCAPE and SKIP belong inside a REPEAT");
                }
            }
        });
    }

    fn builtin_procedure(&mut self, span: Span, wanted: usize, arguments: &[Expression]) {
        self.operands(arguments);
        self.require_count(self.first_word(span), wanted, arguments.len());
    }

    fn repeat(&mut self, repeat: &ast::Repeat) {
        let body = |linter: &mut Self| {
            linter.operands(repeat.while_condition.iter().chain(&repeat.until_condition));
            linter.loops += 1;
            linter.statements(&repeat.body);
            linter.loops -= 1;
        };
        match &repeat.increment {
            Some(increment) => {
                self.operands([&increment.from, &increment.to].into_iter().chain(&increment.by));
                self.with_variable(increment.variable, Shape::of(Type::Number), body);
            }
            None => body(self),
        }
    }

    fn result(&mut self, span: Span, value: Option<&Expression>) {
        self.operands(value);
        let is_function = self.algorithm.is_some_and(|id| self.schema[id].syntax.kind == AlgorithmKind::Function);
        match (is_function, value) {
            (true, None) => self.error(span, "a function returns a value: write `RETURN (value);`"),
            (false, Some(_)) => self.error(span, "only a function returns a value"),
            _ => {}
        }
    }

    fn require_variable(&mut self, mut target: &Expression) {
        while let ExpressionKind::Attribute(base, _)
        | ExpressionKind::Group(base, _)
        | ExpressionKind::Index(base, ..) = &target.kind
        {
            target = base;
        }
        if let ExpressionKind::Name(name) = target.kind
            && self.variable(name.symbol).is_none()
            && !self.in_broken_algorithm()
            && let Some(item) = self.schema.lookup(self.scope, name.symbol)
        {
            let (spelled, kind) = (self.spelled(name), self.schema.kind_of(item));
            self.error(name.span, format!("`{spelled}` is {kind}, and only a variable can be assigned to"));
        }
    }
}
