//! Compiles statements.

use super::{Binding, Compiler, Hint, fault};
use crate::eval::ir::{Coercion, Counter, DEEP, Expr, Kind, Place, Repeat, Statement, Step};
use crate::express::ast::{self, AlgorithmKind, BinaryOperator, StatementKind};
use crate::schema::Item;
use crate::source::Span;
use crate::stack::with_stack;

impl Compiler<'_> {
    pub(super) fn statements(&mut self, syntax: &[ast::Statement], into: &mut Vec<Statement>) {
        self.depth += 1;
        if self.depth.is_multiple_of(DEEP) {
            let mut body = Vec::new();
            with_stack(|| syntax.iter().for_each(|statement| self.statement(statement, &mut body)));
            into.push(Statement::Deep(body));
        } else {
            syntax.iter().for_each(|statement| self.statement(statement, into));
        }
        self.depth -= 1;
    }

    fn block(&mut self, syntax: &[ast::Statement]) -> Vec<Statement> {
        let mut block = Vec::new();
        self.statements(syntax, &mut block);
        block
    }

    fn statement(&mut self, syntax: &ast::Statement, into: &mut Vec<Statement>) {
        let statement = match &syntax.kind {
            StatementKind::Alias(name, target, body) => {
                let (target, hint) = self.hinted(target);
                let coercion = self.coercion_of(&target.kind);
                self.bindings.push(Binding { name: name.symbol, meaning: target.kind, coercion, hint });
                self.statements(body, into);
                self.bindings.pop();
                return;
            }
            StatementKind::Compound(body) => return self.statements(body, into),
            StatementKind::Assign(target, value) => {
                let target = self.expression(target);
                self.assignment(&target, value)
            }
            StatementKind::Case { selector, actions, otherwise } => {
                let selector = self.expression(selector);
                let actions = actions.iter().map(|(labels, action)| {
                    let labels = labels.iter().map(|label| self.expression(label)).collect();
                    (labels, self.block(std::slice::from_ref(action)))
                });
                let actions = actions.collect();
                Statement::Case(selector, actions, self.block(otherwise.as_deref().map_or(&[], std::slice::from_ref)))
            }
            StatementKind::If(condition, then, otherwise) => {
                Statement::If(self.expression(condition), self.block(then), self.block(otherwise))
            }
            StatementKind::Call(name, arguments) => {
                self.procedure_call(*name, arguments).unwrap_or_else(Statement::Fault)
            }
            StatementKind::Insert(arguments) => match arguments.as_slice() {
                [list, member, position] => self.splice(list, position, Some(member)),
                _ => usage(syntax.span, "INSERT takes a list, a member and a position"),
            },
            StatementKind::Remove(arguments) => match arguments.as_slice() {
                [list, position] => self.splice(list, position, None),
                _ => usage(syntax.span, "REMOVE takes a list and a position"),
            },
            StatementKind::Repeat(repeat) => Statement::Repeat(Box::new(self.repeat(repeat))),
            StatementKind::Return(value) => Statement::Return(value.as_ref().map(|value| self.expression(value))),
            StatementKind::Skip => Statement::Skip,
            StatementKind::Escape => Statement::Escape,
        };
        into.push(statement);
    }

    pub(super) fn assignment(&mut self, target: &Expr, value: &ast::Expression) -> Statement {
        let place = match self.place(target) {
            Ok(place) => place,
            Err(fault) => return Statement::Fault(fault),
        };
        let mut value = self.expression(value);
        if !matches!(target.kind, Kind::Variable(slot) if is_sum_from(&value, slot)) {
            return Statement::Assign(place, value);
        }
        let mut operands = Vec::new();
        while let Kind::Arithmetic(operator, pair) = value.kind {
            let [left, right] = *pair;
            operands.push((operator, right));
            value = left;
        }
        operands.reverse();
        Statement::Accumulate(place, operands)
    }

    pub(super) fn coercion_of(&self, variable: &Kind) -> Coercion {
        let binding = match *variable {
            Kind::Variable(slot) => self.variables.get(&(None, slot)),
            Kind::Outer(owner, slot) => self.variables.get(&(Some(owner), slot)),
            _ => None,
        };
        binding.map(|binding| binding.coercion.clone()).unwrap_or_default()
    }

    fn place(&self, mut target: &Expr) -> Result<Place, Expr> {
        let mut path = Vec::new();
        let (owner, slot) = loop {
            match &target.kind {
                Kind::Variable(slot) => break (None, *slot),
                Kind::Outer(owner, slot) => break (Some(*owner), *slot),
                Kind::Attribute(_, key) => path.push(Step::Attribute(*key)),
                Kind::Index(operands) => path.push(Step::Index(operands[1].clone())),
                Kind::Range(operands) => path.push(Step::Range(operands[1].clone(), operands[2].clone())),
                Kind::Group(..) | Kind::Deep(_) => {}
                Kind::Fault(_) => return Err(target.clone()),
                _ => return Err(fault(target.span, "only a variable can be assigned to".into())),
            }
            target = target.children()[0];
        };
        path.reverse();
        Ok(Place { owner, slot, coercion: self.coercion_of(&target.kind), path })
    }

    fn splice(
        &mut self,
        list: &ast::Expression,
        position: &ast::Expression,
        member: Option<&ast::Expression>,
    ) -> Statement {
        let list = self.expression(list);
        match self.place(&list) {
            Ok(place) => {
                Statement::Splice(place, self.expression(position), member.map(|member| self.expression(member)))
            }
            Err(fault) => Statement::Fault(fault),
        }
    }

    fn procedure_call(&mut self, name: ast::Name, arguments: &[ast::Expression]) -> Result<Statement, Expr> {
        let id = match self.schema.lookup(self.scope, name.symbol) {
            Some(Item::Algorithm(id)) if self.schema[id].syntax.kind == AlgorithmKind::Procedure => id,
            _ => return Err(self.undeclared("procedure", name)),
        };
        let parameters = &self.schema[id].syntax.parameters;
        if parameters.len() != arguments.len() {
            return Err(self.wrong_count(name, parameters.len(), arguments.len()));
        }
        let arguments = parameters.iter().zip(arguments).map(|(parameter, argument)| {
            let argument = self.expression(argument);
            let place = if parameter.is_var { self.place(&argument).ok() } else { None };
            (argument, place)
        });
        Ok(Statement::Call(id, arguments.collect()))
    }

    fn repeat(&mut self, syntax: &ast::Repeat) -> Repeat {
        let rest = |this: &mut Self| Repeat {
            counter: None,
            while_condition: syntax.while_condition.as_ref().map(|condition| this.expression(condition)),
            until_condition: syntax.until_condition.as_ref().map(|condition| this.expression(condition)),
            body: this.block(&syntax.body),
            hoisted: Vec::new(),
            state: None,
        };
        let Some(increment) = &syntax.increment else { return rest(self) };
        let (from, to) = (self.expression(&increment.from), self.expression(&increment.to));
        let by = increment.by.as_ref().map(|by| self.expression(by));
        let (variable, repeat) = self.with_variable(increment.variable, Hint::SIMPLE, rest);
        Repeat { counter: Some(Counter { variable, from, to, by }), ..repeat }
    }
}

fn usage(span: Span, reason: &str) -> Statement {
    Statement::Fault(fault(span, reason.into()))
}

/// Returns whether an expression is a variable with things added to it or taken from it.
fn is_sum_from(expression: &Expr, slot: u32) -> bool {
    match &expression.kind {
        Kind::Arithmetic(BinaryOperator::Add | BinaryOperator::Subtract, operands) => {
            matches!(operands[0].kind, Kind::Variable(own) if own == slot) || is_sum_from(&operands[0], slot)
        }
        _ => false,
    }
}
