//! The heads and statements of algorithms.

use rustc_hash::FxHashSet;

use super::reach::Part;
use super::returns::Returns;
use super::shapes::{Form, Kinds, Shape};
use super::{Linter, Variable};
use crate::express::ast::{
    self, AlgorithmKind, BinaryOperator, Expression, ExpressionKind, Logical, Statement, StatementKind, TypeKind,
};
use crate::schema::{AlgorithmId, Item, Owner};
use crate::source::Span;
use crate::stack::with_stack;

impl Linter<'_> {
    pub(super) fn algorithm(&mut self, id: AlgorithmId) {
        let syntax = &self.schema[id].syntax;
        self.begin(Part::Algorithm(id));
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
        for local in &syntax.locals {
            if let Some(initial) = &local.initial {
                let (value, wanted) = (self.operand(initial), self.declared_shape(self.scope, &local.ty));
                self.require_fit(value, wanted, |linter| format!("`{}`", linter.spelled(local.name)));
            }
        }
        let returns = self.statements(&syntax.body);
        if syntax.kind == AlgorithmKind::Function {
            self.require_return(syntax, returns);
        }
        self.require_initial_values(syntax);
        for (position, rule) in syntax.where_rules.iter().enumerate() {
            self.begin(Part::Clause(id, position));
            self.need(Part::Algorithm(id));
            match &rule.expression.kind {
                ExpressionKind::Call(name, arguments)
                    if let Some((check, _)) = self.schema.check_in(self.scope, &rule.expression) =>
                {
                    self.intrinsic_arguments(check, *name, arguments);
                }
                _ => _ = self.expect(&rule.expression, Kinds::LOGICAL, "a WHERE clause"),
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

    fn statements(&mut self, statements: &[Statement]) -> Returns {
        let (mut returns, mut unreached) = (Returns::Never, None);
        for statement in statements {
            returns = returns.then(self.statement(statement));
            // A guard for another schema can return early, and leave the rest to that schema.
            if returns == Returns::Always && matches!(statement.kind, StatementKind::If(..)) {
                unreached.get_or_insert(self.mark());
            }
        }
        if let Some(start) = unreached {
            self.discard(start..self.mark());
        }
        returns
    }

    fn statement(&mut self, statement: &Statement) -> Returns {
        with_stack(|| {
            match &statement.kind {
                StatementKind::Alias(name, target, body) => {
                    let shape = self.expression(target);
                    self.note_set(target);
                    return self.with_variable(Variable::new(*name, shape), |linter| linter.statements(body)).0;
                }
                StatementKind::Assign(target, value) => self.assignment(target, value),
                StatementKind::Case { selector, actions, otherwise } => {
                    return self.case(selector, actions, otherwise.as_deref());
                }
                StatementKind::Compound(body) => return self.statements(body),
                StatementKind::If(condition, then, otherwise) => return self.branches(condition, then, otherwise),
                StatementKind::Call(name, arguments) => self.procedure_call(*name, arguments),
                StatementKind::Insert(arguments) => self.builtin_procedure(statement.span, 3, arguments),
                StatementKind::Remove(arguments) => self.builtin_procedure(statement.span, 2, arguments),
                StatementKind::Repeat(repeat) => return self.repeat(repeat),
                StatementKind::Return(value) => {
                    self.result(statement.span, value.as_ref());
                    return Returns::Always;
                }
                StatementKind::Escape | StatementKind::Skip => {
                    self.has_escape |= matches!(statement.kind, StatementKind::Escape);
                    if self.loops == 0 && !self.in_broken_algorithm() {
                        self.error(statement.span, "ESCAPE and SKIP belong inside a REPEAT");
                    }
                }
            }
            Returns::Never
        })
    }

    fn branches(&mut self, condition: &Expression, then: &[Statement], otherwise: &[Statement]) -> Returns {
        let truth = self.expect(condition, Kinds::LOGICAL, "IF").fixed;
        let start = self.mark();
        let first = self.statements(then);
        let middle = self.mark();
        let second = self.statements(otherwise);
        let (unreached, taken) = match truth {
            Some(true) => (middle..self.mark(), first),
            Some(false) => (start..middle, second),
            None => return first.or(second),
        };
        self.discard(unreached);
        taken.max(first.or(second))
    }

    fn case(
        &mut self,
        selector: &Expression,
        actions: &[(Vec<Expression>, Statement)],
        otherwise: Option<&Statement>,
    ) -> Returns {
        let selector = self.operand(selector);
        let choices = self.choices(selector.shape);
        let items = (choices.kinds() == Kinds::ITEM).then(|| self.items(&choices)).flatten();
        let mut listed = FxHashSet::default();
        let mut outcomes = Vec::new();
        for (labels, action) in actions {
            let labels = self.operands(labels);
            for &label in &labels {
                self.require_overlap(selector, label, [selector, label]);
                if let Form::Item(item, _) = label.shape.form {
                    listed.extend(items.and_then(|items| items.get(&item)).copied());
                }
            }
            let mark = self.mark();
            outcomes.push(self.statement(action));
            if labels.iter().all(|label| label.shape.fixed == Some(false)) {
                self.discard(mark..self.mark());
            }
        }
        outcomes.extend(otherwise.map(|action| self.statement(action)));
        let returns = outcomes.into_iter().reduce(Returns::or).unwrap_or(Returns::Never);
        let is_complete = otherwise.is_some() || items.is_some_and(|items| items.len() == listed.len());
        if is_complete { returns } else { returns.min(Returns::Perhaps) }
    }

    fn assignment(&mut self, target: &Expression, value: &Expression) {
        let [place, given] = [target, value].map(|syntax| self.operand(syntax));
        self.require_variable(target);
        self.require_fit(given, place.shape, |linter| format!("`{}`", linter.text_or(target, "the variable")));
        if let (ExpressionKind::Name(name), ExpressionKind::Binary(BinaryOperator::Add, first, _)) =
            (&target.kind, &value.kind)
            && matches!(first.kind, ExpressionKind::Name(own) if own.symbol == name.symbol)
            && let Some(variable) = self.variable_mut(name.symbol)
        {
            variable.increased_at.get_or_insert(first.span);
        } else {
            self.note_set(target);
        }
    }

    pub(super) fn note_set(&mut self, target: &Expression) {
        if let ExpressionKind::Name(name) = root(target).kind
            && let Some(variable) = self.variable_mut(name.symbol)
        {
            variable.is_set = true;
        }
    }

    /// Reports each local that is only ever added to. An inner algorithm may set one unseen.
    fn require_initial_values(&mut self, algorithm: &ast::Algorithm) {
        for local in algorithm.locals.iter().filter(|_| algorithm.declarations.is_empty() && !algorithm.is_broken) {
            if let Some(Variable { is_set: false, increased_at: Some(span), shape, .. }) =
                self.variable(local.name.symbol)
            {
                let start = match self.kinds(shape) {
                    Kinds::NUMBER => "0",
                    Kinds::STRING => "''",
                    _ => "[]",
                };
                let message = format!("`{}` starts as `?`, and adding to `?` gives `?`", self.spelled(local.name));
                self.slip(span, message, Some(format!("declare it with an initial value: `:= {start}`")));
            }
        }
    }

    /// Checks INSERT and REMOVE.
    fn builtin_procedure(&mut self, span: Span, wanted: usize, arguments: &[Expression]) {
        let operands = self.operands(arguments);
        if self.require_count(self.first_word(span), wanted, operands.len())
            && let [list, ref inserted @ .., position] = operands[..]
            && self.require(list, Kinds::AGGREGATE, if wanted == 3 { "INSERT" } else { "REMOVE" })
            && self.require(position, Kinds::NUMBER, "a position")
            && let [inserted] = *inserted
        {
            let member = self.member(list.shape);
            self.require_fit(inserted, member, |_| "a member of the list".to_owned());
        }
    }

    fn repeat(&mut self, repeat: &ast::Repeat) -> Returns {
        let body = |linter: &mut Self| {
            for condition in repeat.while_condition.iter().chain(&repeat.until_condition) {
                linter.expect(condition, Kinds::LOGICAL, "the condition of a REPEAT");
            }
            let outer_escape = std::mem::take(&mut linter.has_escape);
            linter.loops += 1;
            let returns = linter.statements(&repeat.body);
            linter.loops -= 1;
            (returns, std::mem::replace(&mut linter.has_escape, outer_escape))
        };
        let Some(increment) = &repeat.increment else {
            let is =
                |condition: &Expression, value| matches!(condition.kind, ExpressionKind::Logical(own) if own == value);
            let is_endless = repeat.while_condition.iter().all(|condition| is(condition, Logical::True))
                && repeat.until_condition.iter().all(|condition| is(condition, Logical::False));
            return match body(self) {
                (Returns::Never, _) => Returns::Never,
                (_, false) if is_endless => Returns::Always,
                _ => Returns::Perhaps,
            };
        };
        for bound in [&increment.from, &increment.to].into_iter().chain(&increment.by) {
            self.expect(bound, Kinds::NUMBER, "REPEAT");
        }
        let counts_from_zero = matches!(increment.from.kind, ExpressionKind::Integer(0));
        let counter = Variable { counts_from_zero, ..Variable::new(increment.variable, Shape::NUMBER) };
        let ((returns, _), _) = self.with_variable(counter, body);
        if returns == Returns::Always { Returns::Perhaps } else { returns.min(Returns::Sometimes) }
    }

    fn result(&mut self, span: Span, value: Option<&Expression>) {
        let value = value.map(|value| self.operand(value));
        let function = self.algorithms_around().next().filter(|each| each.syntax.kind == AlgorithmKind::Function);
        match (function, value) {
            (Some(_), None) => self.error(span, "a function returns a value: write `RETURN (value);`"),
            (None, Some(_)) => self.error(span, "only a function returns a value"),
            (Some(function), Some(value)) if let Some(result) = &function.syntax.result => {
                let wanted = self.declared_shape(function.scope, result);
                self.require_fit(value, wanted, |linter| {
                    format!("the result of `{}`", linter.spelled(function.syntax.name))
                });
            }
            _ => {}
        }
    }

    fn require_variable(&mut self, target: &Expression) {
        if let ExpressionKind::Name(name) = root(target).kind
            && self.variable(name.symbol).is_none()
            && !self.in_broken_algorithm()
            && let Some(item) = self.schema.lookup(self.scope, name.symbol)
        {
            let (spelled, kind) = (self.spelled(name), self.schema.kind_of(item));
            self.error(name.span, format!("`{spelled}` is {kind}, and only a variable can be assigned to"));
        }
    }
}

/// Returns the name that the target of an assignment starts with.
fn root(mut target: &Expression) -> &Expression {
    while let ExpressionKind::Attribute(base, _) | ExpressionKind::Group(base, _) | ExpressionKind::Index(base, ..) =
        &target.kind
    {
        target = base;
    }
    target
}
