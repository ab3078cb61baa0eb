//! Calls: what is called, and with how many arguments.

use super::Linter;
use super::shapes::{Choices, Shape};
use crate::diagnostic::counted;
use crate::express::Symbol;
use crate::express::ast::{AlgorithmKind, Builtin, Expression, ExpressionKind, Name};
use crate::express::skim;
use crate::schema::{AlgorithmId, AttributeKind, EntityId, Item, Type};
use crate::source::Span;

impl Linter<'_> {
    /// Of a function or an entity constructor.
    pub(super) fn call(&mut self, name: Name, arguments: &[Expression]) -> Shape {
        let schema = self.schema;
        self.operands(arguments);
        if name.symbol.as_str() == "acyclic" && schema.lookup(self.scope, name.symbol).is_none() {
            self.error(name.span, "`acyclic` is known only in a `--rules` file, as a whole WHERE clause of a RULE");
            return Shape::UNKNOWN;
        }
        let is_callable = |item| match item {
            Item::Algorithm(id) => schema[id].syntax.kind == AlgorithmKind::Function,
            _ => matches!(item, Item::Entity(_)),
        };
        match self.find(name, "a function", |item| is_callable(item).then_some(item)) {
            Some(Item::Entity(id)) => self.constructor(id, name, arguments.len()),
            Some(Item::Algorithm(id)) => {
                self.invoke(id, name, arguments.len());
                schema[id].syntax.result.as_ref().map_or(Shape::UNKNOWN, |ty| self.declared_shape(schema[id].scope, ty))
            }
            _ => Shape::UNKNOWN,
        }
    }

    pub(super) fn procedure_call(&mut self, name: Name, arguments: &[Expression]) {
        let schema = self.schema;
        self.operands(arguments);
        // A misspelt keyword reads as a call.
        if arguments.is_empty() && self.in_broken_algorithm() {
            return;
        }
        let procedure = |item| match item {
            Item::Algorithm(id) if schema[id].syntax.kind == AlgorithmKind::Procedure => Some(id),
            _ => None,
        };
        if let Some(id) = self.find(name, "a procedure", procedure) {
            self.invoke(id, name, arguments.len());
        }
    }

    fn invoke(&mut self, id: AlgorithmId, name: Name, given: usize) {
        self.called.push(id);
        let syntax = &self.schema[id].syntax;
        if !syntax.is_head_broken {
            self.require_count(name.span, syntax.parameters.len(), given);
        }
    }

    fn constructor(&mut self, id: EntityId, name: Name, given: usize) -> Shape {
        let schema = self.schema;
        let own =
            schema[id].attributes.iter().filter(|&&each| schema[each].original == each).map(|&each| &schema[each]);
        let wanted = own.filter(|attribute| matches!(attribute.kind, AttributeKind::Explicit { .. })).count();
        if !schema[id].is_broken
            && !self.require_count(name.span, wanted, given)
            && let Some(fault) = self.faults.last_mut()
        {
            let help = "a constructor takes the explicit attributes of its own entity; join supertypes with `||`";
            fault.help = Some(help.to_owned());
        }
        Shape::of(Type::Entity(id))
    }

    /// `callee` is the span of the name.
    pub(super) fn require_count(&mut self, callee: Span, wanted: usize, given: usize) -> bool {
        if wanted != given {
            let (name, wanted) = (self.schema.source(self.scope).text(callee), counted(wanted, "argument"));
            self.error(callee, format!("`{name}` takes {wanted}, but is given {given}"));
        }
        wanted == given
    }

    /// The first word of a span, after any parentheses around it.
    pub(super) fn first_word(&self, span: Span) -> Span {
        let bytes = &self.schema.source(self.scope).bytes()[span.range()];
        let start = bytes.iter().take_while(|byte| !byte.is_ascii_alphabetic()).count();
        let length = bytes[start..].iter().take_while(|byte| skim::is_in_word(byte)).count();
        Span::new(span.start as usize + start, span.start as usize + start + length)
    }

    /// Gives the shapes of the result and of the first argument.
    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: &[Expression], span: Span) -> (Shape, Shape) {
        if arguments.len() != builtin.arity() {
            self.require_count(self.first_word(span), builtin.arity(), arguments.len());
        }
        let Some((first, rest)) = arguments.split_first() else { return (Shape::UNKNOWN, Shape::UNKNOWN) };
        let first = self.expression(first);
        self.operands(rest);
        let result = match (builtin, rest) {
            (Builtin::Usedin, [role]) => {
                self.role(role).map_or(Shape::UNKNOWN, |id| Shape::of(Type::Entity(id))).aggregate()
            }
            _ => Shape::UNKNOWN,
        };
        (result, first)
    }

    /// `acyclic(links, 'parent', 'child', ...)`, where each string is `SELF` or a path of attributes.
    pub(super) fn acyclic(&mut self, name: Name, arguments: &[Expression]) {
        let (triples @ [_, ..], []) = arguments.as_chunks::<3>() else {
            self.operands(arguments);
            return self.error(name.span, "`acyclic` takes its arguments in threes: links, 'parent', 'child'");
        };
        for [links, parent, child] in triples {
            let links = self.expression(links);
            for end in [parent, child] {
                let ExpressionKind::String(path) = &end.kind else {
                    self.error(end.span, "`acyclic` needs the name of an attribute here, as a string literal");
                    continue;
                };
                self.path(self.member(links), path, end.span);
            }
        }
    }

    fn path(&mut self, mut shape: Shape, path: &str, literal: Span) {
        // Only a plain literal has its characters where its text has them.
        if literal.range().len() != path.len() + 2 {
            return;
        }
        if path.eq_ignore_ascii_case("self") {
            return;
        }
        let mut start = literal.start as usize + 1;
        for step in path.split('.') {
            let name = Name { symbol: Symbol::new(step), span: Span::new(start, start + step.len()) };
            shape = self.attribute(shape, name);
            if Choices::of(self.schema, shape).is_aggregate() {
                shape = self.member(shape);
            }
            start += step.len() + 1;
        }
    }
}
