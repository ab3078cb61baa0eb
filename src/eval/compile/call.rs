//! Compiles calls of functions, constructors and built-in functions.

use std::sync::Arc;

use super::expression::{into_first_operand, typeof_argument};
use super::{Compiler, Hint, fault};
use crate::eval::ir::{Argument, Coercion, Expr, Key, Kind, Literal, Role, TypeList};
use crate::eval::names::{name_of, role_of};
use crate::express::Symbol;
use crate::express::ast::{self, AlgorithmKind, BinaryOperator, Builtin, ExpressionKind};
use crate::model::Layout;
use crate::schema::{EntityId, Gives, IntrinsicId, Item, Takes};

impl Compiler<'_> {
    pub(super) fn call(&mut self, name: ast::Name, arguments: &[ast::Expression]) -> (Kind, Hint) {
        if let Some(id) = self.schema.intrinsic(self.scope, name, arguments.len())
            && let Gives::Value(_) = self.schema.signature(id).gives
        {
            return (self.intrinsic(id, arguments), Hint::NONE);
        }
        let (mut compiled, hints): (Vec<_>, Vec<_>) = arguments.iter().map(|argument| self.hinted(argument)).unzip();
        match self.schema.lookup(self.scope, name.symbol) {
            Some(Item::Algorithm(id)) if self.schema[id].syntax.kind == AlgorithmKind::Function => {
                let syntax = &self.schema[id].syntax;
                if !syntax.is_broken && syntax.parameters.len() != arguments.len() {
                    return (self.wrong_count(name, syntax.parameters.len(), arguments.len()).kind, Hint::NONE);
                }
                compiled.truncate(syntax.parameters.len());
                let callee = Compiler::new(self.dictionary, self.schema[id].scope);
                let result = syntax.result.as_ref().map_or(Hint::NONE, |ty| callee.hint(ty));
                let first = syntax.parameters.first().map(|parameter| callee.hint(&parameter.ty)).zip(hints.first());
                (Kind::Call(id, compiled), result.of_call(first.map(|(parameter, argument)| (parameter, *argument))))
            }
            Some(Item::Entity(entity)) => (self.constructor(name, entity, compiled), Hint::entity(entity)),
            _ => (self.undeclared("function", name).kind, Hint::NONE),
        }
    }

    pub(super) fn wrong_count(&self, name: ast::Name, wanted: usize, given: usize) -> Expr {
        fault(name.span, format!("`{}` takes {wanted} arguments but is given {given}", self.spelled(name)))
    }

    fn constructor(&self, name: ast::Name, entity: EntityId, arguments: Vec<Expr>) -> Kind {
        let layout = self.dictionary.layout(&[entity]);
        let mut slots: Vec<usize> = layout.slots_declared_by(self.schema, entity).collect();
        // Some published schemas pass the inherited attributes too.
        if arguments.len() == layout.stored {
            slots = (0..layout.stored).collect();
        }
        if slots.len() != arguments.len() {
            return self.wrong_count(name, slots.len(), arguments.len()).kind;
        }
        Kind::Construct(Arc::clone(layout), slots.into_iter().zip(arguments).collect())
    }

    /// Compiles `||`. Two constructors become one, so that nothing is built twice.
    pub(super) fn join(&self, left: Expr, right: Expr) -> Kind {
        let (Kind::Construct(first, _), Kind::Construct(second, _)) = (&left.kind, &right.kind) else {
            return Kind::Join(Box::new([left, right]));
        };
        let layout = self.dictionary.joined(first, second);
        let mut arguments = Vec::new();
        for part in [left, right] {
            let Kind::Construct(own, given) = part.kind else { continue };
            let moved = |own: &Layout, slot: usize| layout.slot_of(own.slots[slot].original);
            arguments.extend(given.into_iter().filter_map(|(slot, argument)| Some((moved(&own, slot)?, argument))));
        }
        Kind::Construct(Arc::clone(layout), arguments)
    }

    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: &[ast::Expression]) -> (Kind, Hint) {
        if arguments.len() != builtin.arity() {
            let name = format!("{builtin:?}").to_uppercase();
            let reason = format!("{name} takes {} arguments but is given {}", builtin.arity(), arguments.len());
            return (Kind::Fault(reason.into()), Hint::NONE);
        }
        let (first, hint) = self.hinted(&arguments[0]);
        let second = arguments.get(1).map(|argument| self.expression(argument));
        let kind = match (builtin, second) {
            (Builtin::Exists, _) => Kind::Exists(Box::new(first)),
            (Builtin::Sizeof, _) => self.size_of(first),
            (Builtin::Typeof, _) => match first.kind {
                Kind::Group(of, entity) => {
                    Kind::Builtin(builtin, vec![Expr { kind: Kind::Partial(of, entity), ..first }])
                }
                _ => Kind::Builtin(builtin, vec![first]),
            },
            (Builtin::Usedin, Some(Expr { kind: Kind::Literal(Literal::Text(text)), .. })) => {
                let role = role_of(self.schema, &text);
                let hint = match role {
                    Role::Attribute(attribute, entity) => Hint::entity(entity.unwrap_or(self.schema[attribute].entity)),
                    Role::Any | Role::Nothing => Hint::SIMPLE,
                };
                return (Kind::UsedIn(Box::new(first), role), hint.aggregate());
            }
            (Builtin::Lobound | Builtin::Hibound, _) => {
                // A value does not carry the bounds of the variable that holds it, so they go along as a fallback.
                let declared = match self.coercion_of(&first.kind) {
                    Coercion::Aggregate(aggregate) => aggregate.bounds.clone(),
                    _ => None,
                };
                let bound = declared.map(|[low, high]| if builtin == Builtin::Lobound { low } else { high });
                Kind::Builtin(builtin, std::iter::once(first).chain(bound).collect())
            }
            (_, second) => Kind::Builtin(builtin, std::iter::once(first).chain(second).collect()),
        };
        (kind, if builtin == Builtin::Nvl { hint } else { Hint::NONE })
    }

    fn size_of(&self, of: Expr) -> Kind {
        if let Kind::Arithmetic(BinaryOperator::Multiply, operands) = &of.kind
            && let Some(types) = operands.iter().position(|operand| typeof_argument(operand).is_some())
            && let Some(texts) = constant_texts(&operands[1 - types])
        {
            return Kind::CountTypes(Box::new(into_first_operand(operands[types].clone())), self.type_list(texts));
        }
        Kind::Size(Box::new(of))
    }

    pub(super) fn type_list<'t>(&self, texts: impl IntoIterator<Item = &'t str>) -> Box<TypeList> {
        let mut texts: Vec<&str> = texts.into_iter().collect();
        texts.sort_unstable();
        texts.dedup();
        let short = |text: &str| text.split_once('.').map_or(text, |(_, name)| name).into();
        let names = texts.iter().filter_map(|text| name_of(self.schema, text)).collect();
        Box::new(TypeList { names, texts: texts.into_iter().map(short).collect() })
    }

    /// Compiles a WHERE clause of a global rule, which in a rules file may be an intrinsic check.
    pub(super) fn clause(&mut self, syntax: &ast::Expression) -> Expr {
        match (&syntax.kind, self.schema.check_in(self.scope, syntax)) {
            (ExpressionKind::Call(_, arguments), Some((id, _))) => {
                Expr { kind: self.intrinsic(id, arguments), span: syntax.span }
            }
            _ => self.expression(syntax),
        }
    }

    fn intrinsic(&mut self, id: IntrinsicId, arguments: &[ast::Expression]) -> Kind {
        let (signature, mut members) = (self.schema.signature(id), Hint::NONE);
        if !signature.accepts_count(arguments.len()) {
            return Kind::Fault(signature.wrong_count().into());
        }
        let compile = |(syntax, takes)| {
            if takes == Takes::Function {
                let function = self.schema.function_of_one(self.scope, syntax);
                return function
                    .map(Argument::Function)
                    .ok_or(format!("`{}` needs a function of one parameter", signature.name));
            }
            let (argument, hint) = self.hinted(syntax);
            match (takes, argument.literal()) {
                (Takes::Entity, _) if matches!(argument.kind, Kind::Extent(_)) => Ok(Argument::Unevaluated(argument)),
                (Takes::Value(_), _) => {
                    members = hint;
                    Ok(Argument::Value(argument))
                }
                (Takes::Entity | Takes::Function, _) => {
                    Err(format!("`{}` needs the name of an entity", signature.name))
                }
                (Takes::Expression, _) => Ok(Argument::Unevaluated(argument)),
                (Takes::Path, Some(Literal::Text(text))) => self.path(members, text, syntax).map(Argument::Path),
                (Takes::Path, _) => Err(format!("`{}` needs the name of an attribute, as a string", signature.name)),
            }
        };
        match arguments.iter().zip(signature.takes()).map(compile).collect() {
            Ok(arguments) => Kind::Intrinsic(id, arguments),
            Err(reason) => Kind::Fault(reason.into()),
        }
    }

    fn path(&self, mut hint: Hint, text: &str, syntax: &ast::Expression) -> Result<Vec<Key>, String> {
        // A pack serves schemas that give one entity different attributes; in a user's rule that is a mistake.
        let is_pack = self.schema[self.schema[self.scope].module].origin.is_built_in;
        let mut keys = Vec::new();
        for step in text.split('.').filter(|step| !step.eq_ignore_ascii_case("self")) {
            let symbol = Symbol::new(step);
            let is_below =
                |entity: EntityId| hint.as_entity().is_none_or(|hint| self.schema[entity].lineage.contains(&hint));
            let (key, next) = self.key(hint, ast::Name { symbol, span: syntax.span }, None);
            let mut attributes = self.schema.attributes.iter();
            if !is_pack && key.original.is_none() && !attributes.any(|a| a.name.symbol == symbol && is_below(a.entity))
            {
                return Err(format!("the relationships have no attribute `{step}`"));
            }
            keys.push(key);
            hint = next;
        }
        Ok(keys)
    }
}

fn constant_texts(expression: &Expr) -> Option<Vec<&str>> {
    let Kind::Aggregate(members) = &expression.plain().kind else { return None };
    let texts = members.iter().map(|(member, count)| match (member.literal(), count) {
        (Some(Literal::Text(text)), None) => Some(&**text),
        _ => None,
    });
    texts.collect()
}
