//! Calls: what is called, and with which arguments.

use rustc_hash::FxHashMap;

use super::Linter;
use super::expressions::Operand;
use super::reach::Part;
use super::shapes::Shape;
use crate::diagnostic::counted;
use crate::express::Symbol;
use crate::express::ast::{AlgorithmKind, Expression, Name, TypeKind};
use crate::express::skim;
use crate::schema::names::A_FUNCTION;
use crate::schema::{AlgorithmId, AttributeKind, EntityId, Item, Type};
use crate::source::Span;

impl Linter<'_> {
    /// Checks the call of a function or an entity constructor.
    pub(super) fn call(&mut self, name: Name, arguments: &[Expression]) -> Shape {
        if let Some(shape) = self.intrinsic_call(name, arguments) {
            return shape;
        }
        let (schema, arguments) = (self.schema, self.operands(arguments));
        let is_callable = |item| match item {
            Item::Algorithm(id) => schema[id].syntax.kind == AlgorithmKind::Function,
            _ => matches!(item, Item::Entity(_)),
        };
        match self.find(name, A_FUNCTION, |item| is_callable(item).then_some(item)) {
            Some(Item::Entity(id)) => self.constructor(id, name, &arguments),
            Some(Item::Algorithm(id)) => self.invoke(id, name, &arguments),
            _ => Shape::UNKNOWN,
        }
    }

    pub(super) fn procedure_call(&mut self, name: Name, arguments: &[Expression]) {
        let (schema, arguments) = (self.schema, self.operands(arguments));
        // Any of the arguments may be passed to a VAR parameter.
        arguments.iter().for_each(|argument| self.note_set(argument.syntax));
        // A misspelt keyword reads as a call.
        if arguments.is_empty() && self.in_broken_algorithm() {
            return;
        }
        let procedure = |item| match item {
            Item::Algorithm(id) if schema[id].syntax.kind == AlgorithmKind::Procedure => Some(id),
            _ => None,
        };
        if let Some(id) = self.find(name, "a procedure", procedure) {
            self.invoke(id, name, &arguments);
        }
    }

    /// Checks the arguments of an algorithm, and returns the shape of its result.
    fn invoke(&mut self, id: AlgorithmId, name: Name, arguments: &[Operand<'_>]) -> Shape {
        self.need(Part::Algorithm(id));
        let (schema, syntax, scope) = (self.schema, &self.schema[id].syntax, self.schema[id].scope);
        let mut labels: FxHashMap<Symbol, Shape> = FxHashMap::default();
        if !syntax.is_head_broken && self.require_count(name.span, syntax.parameters.len(), arguments.len()) {
            for (parameter, &argument) in syntax.parameters.iter().zip(arguments) {
                let wanted = self.declared_shape(scope, &parameter.ty);
                self.require_fit(argument, wanted, |linter| {
                    format!("the parameter `{}` of `{}`", schema.spelled(scope, parameter.name), linter.spelled(name))
                });
                let (mut ty, mut shape) = (&parameter.ty, argument.shape);
                while let TypeKind::Aggregate(aggregate) = &ty.kind {
                    (ty, shape) = (&aggregate.member, self.member(shape));
                }
                if let Some(label) = ty.label {
                    let bound = self.either(labels.get(&label).copied().into_iter().chain([shape]));
                    labels.insert(label, bound);
                }
            }
        }
        syntax.result.as_ref().map_or(Shape::UNKNOWN, |ty| self.labelled_shape(scope, ty, &labels))
    }

    fn constructor(&mut self, id: EntityId, name: Name, arguments: &[Operand<'_>]) -> Shape {
        let schema = self.schema;
        let own =
            schema[id].attributes.iter().filter(|&&each| schema[each].original == each).map(|&each| &schema[each]);
        let wanted: Vec<_> = own.filter(|attribute| matches!(attribute.kind, AttributeKind::Explicit { .. })).collect();
        if schema[id].is_broken {
            return Shape::of(Type::Entity(id));
        }
        if self.require_count(name.span, wanted.len(), arguments.len()) {
            for (attribute, &argument) in wanted.into_iter().zip(arguments) {
                self.require_fit(argument, Shape::of(attribute.ty), |linter| {
                    format!("`{}.{}`", linter.spelled(name), schema.spelled(schema[id].scope, attribute.name))
                });
            }
        } else if let Some(fault) = self.faults.last_mut() {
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

    /// Returns the first word of a span, after any parentheses around it.
    pub(super) fn first_word(&self, span: Span) -> Span {
        let bytes = &self.schema.source(self.scope).bytes()[span.range()];
        let start = bytes.iter().take_while(|byte| !byte.is_ascii_alphabetic()).count();
        let length = bytes[start..].iter().take_while(|byte| skim::is_in_word(byte)).count();
        Span::new(span.start as usize + start, span.start as usize + start + length)
    }
}
