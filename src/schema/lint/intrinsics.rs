//! Calls of intrinsics, against their signatures.

use super::Linter;
use super::overlap::Clash;
use super::reach::Part;
use super::shapes::{Kinds, Shape};
use crate::express::Symbol;
use crate::express::ast::{AggregateKind, Expression, ExpressionKind, Name};
use crate::schema::{AlgorithmId, Gives, IntrinsicId, Takes, Type, ValueKind};
use crate::source::Span;

impl Linter<'_> {
    /// Checks a call inside an expression, if its name is that of an intrinsic, and returns the shape of its result.
    pub(super) fn intrinsic_call(&mut self, name: Name, arguments: &[Expression]) -> Option<Shape> {
        let schema = self.schema;
        let signature = schema.signature(schema.intrinsic_named(name)?);
        if let (Some(id), Gives::Value(kind)) = (schema.intrinsic(self.scope, name, arguments.len()), signature.gives) {
            self.intrinsic_arguments(id, name, arguments);
            return Some(match kind {
                ValueKind::Number => Shape::NUMBER,
                ValueKind::Logical => Shape::LOGICAL,
                ValueKind::String => Shape::STRING,
                ValueKind::Instance | ValueKind::InstanceOrAggregate | ValueKind::Any => Shape::UNKNOWN,
                ValueKind::Aggregate => self.aggregate(AggregateKind::List, Shape::UNKNOWN),
            });
        }
        schema.lookup(self.scope, name.symbol).is_none().then(|| {
            for (argument, takes) in arguments.iter().zip(signature.takes()) {
                if takes != Takes::Function {
                    self.expression(argument);
                }
            }
            let place =
                if let Gives::Findings(_) = signature.gives { ", as a whole WHERE clause of a RULE" } else { "" };
            self.error(name.span, format!("`{}` is known only in a `--rules` file{place}", signature.name));
            Shape::UNKNOWN
        })
    }

    pub(super) fn intrinsic_arguments(&mut self, id: IntrinsicId, name: Name, arguments: &[Expression]) {
        let signature = self.schema.signature(id);
        if !signature.accepts_count(arguments.len()) {
            self.operands(arguments);
            return self.error(name.span, signature.wrong_count());
        }
        let (callee, mut member) = (format!("`{}`", signature.name), Shape::UNKNOWN);
        for (argument, takes) in arguments.iter().zip(signature.takes()) {
            match (takes, &argument.kind) {
                (Takes::Value(kind), _) => {
                    let shape = self.expect(argument, kinds(kind), &callee);
                    if kind == ValueKind::Aggregate {
                        member = self.member(shape);
                    }
                }
                (Takes::Expression, _) => _ = self.expression(argument),
                (Takes::Entity, _) => match self.schema.entity_named_by(self.scope, argument) {
                    Some(entity) => member = Shape::of(Type::Entity(entity)),
                    None => self.error(argument.span, format!("{callee} needs the name of an entity here")),
                },
                (Takes::Function, _) => match self.schema.function_of_one(self.scope, argument) {
                    Some(function) => self.call_on_each(function, member, argument.span),
                    None => self
                        .error(argument.span, format!("{callee} needs the name of a function with one parameter here")),
                },
                (Takes::Path, ExpressionKind::String(path)) => self.path(member, path, argument.span),
                (Takes::Path, _) => {
                    self.error(
                        argument.span,
                        format!("{callee} needs the name of an attribute here, as a string literal"),
                    );
                }
            }
        }
    }

    fn call_on_each(&mut self, function: AlgorithmId, instance: Shape, span: Span) {
        self.need(Part::Algorithm(function));
        let function = &self.schema[function];
        let wanted = self.declared_shape(function.scope, &function.syntax.parameters[0].ty);
        let Some(clash) = self.clash(instance, wanted) else { return };
        let message =
            format!("this function takes {}, but is given {}", self.describe(wanted), self.describe(instance));
        match clash {
            Clash::Kinds => self.slip(span, message, None),
            _ => self.mismatch(span, message, None),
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
            if self.choices(shape).is_aggregate() {
                shape = self.member(shape);
            }
            start += step.len() + 1;
        }
        if !self.kinds(shape).meets(Kinds::INSTANCE | Kinds::AGGREGATE) {
            let message = format!("this is {}, so it links no instances", self.describe(shape));
            self.slip(literal, message, Some("name the attribute that refers to an instance".to_owned()));
        }
    }
}

fn kinds(kind: ValueKind) -> Kinds {
    match kind {
        ValueKind::Number => Kinds::NUMBER,
        ValueKind::Logical => Kinds::LOGICAL,
        ValueKind::String => Kinds::STRING,
        ValueKind::Instance => Kinds::INSTANCE,
        ValueKind::Aggregate => Kinds::AGGREGATE,
        ValueKind::InstanceOrAggregate => Kinds::INSTANCE | Kinds::AGGREGATE,
        ValueKind::Any => Kinds::ANY,
    }
}
