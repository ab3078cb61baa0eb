//! Compiles the syntax tree to [`super::ir`], resolving each name once.

mod call;
mod expression;
mod hint;
mod statement;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::hint::Hint;
use super::ir::{AggregateCoercion, Coercion, Expr, Formula, Frame, Kind, Routine, Slot, Statement};
use crate::express::Symbol;
use crate::express::ast::{self, AlgorithmKind, Builtin};
use crate::model::{Base, Dictionary};
use crate::schema::{Algorithm, AlgorithmId, AttributeKind, ExpressionId, Item, Owner, Schema, ScopeId, Type};
use crate::source::Span;
use crate::stack::with_stack;

pub fn formula(dictionary: &Dictionary, id: ExpressionId) -> Formula {
    let declaration = &dictionary.schema[id];
    let mut compiler = Compiler::new(dictionary, declaration.scope);
    compiler.owner = declaration.owner;
    compiler.size = 1;
    let body = compiler.expression(&declaration.syntax);
    let is_plain = !body.any(&mut |inner| match &inner.kind {
        Kind::Attribute(_, key) => {
            !key.original.is_some_and(|id| matches!(dictionary.schema[id].kind, AttributeKind::Explicit { .. }))
        }
        kind => !matches!(
            kind,
            Kind::Variable(_) | Kind::Literal(_) | Kind::Size(_) | Kind::Index(_) | Kind::Builtin(Builtin::Hiindex, _)
        ),
    });
    let length_of = body.measured().and_then(|measured| match &measured.kind {
        Kind::Attribute(of, key) if of.is_variable(0) => Some(*key),
        _ => None,
    });
    Formula { body, frame: compiler.frame(), is_plain, length_of }
}

pub fn routine(dictionary: &Dictionary, id: AlgorithmId) -> Routine {
    let schema = &*dictionary.schema;
    let Algorithm { syntax, scope, parent } = &schema[id];
    let mut compiler = Compiler::new(dictionary, *scope);
    let enclosing: Vec<_> = std::iter::successors(*parent, |&outer| schema[outer].parent).collect();
    for &outer in enclosing.iter().rev() {
        compiler.declare_variables(outer, Some(outer));
    }
    compiler.declare_variables(id, None);
    let parameters =
        (0..syntax.parameters.len() as Slot).map(|slot| compiler.coercion_of(&Kind::Variable(slot))).collect();
    let result = syntax.result.as_ref().map(|ty| compiler.coercion(ty)).unwrap_or_default();
    let mut body = Vec::new();
    if syntax.is_broken {
        let name = schema.source(*scope).text(syntax.name.span);
        let reason = compiler.limit_within(syntax.span).map_or(format!("`{name}` has a syntax error"), Into::into);
        body.push(Statement::Fault(fault(syntax.name.span, reason)));
    }
    for local in &syntax.locals {
        if let Some(initial) = &local.initial {
            let target = compiler.name(local.name).0;
            body.push(compiler.assignment(&target, initial));
        }
    }
    compiler.statements(&syntax.body, &mut body);
    let clauses = syntax.where_rules.iter().map(|rule| compiler.clause(&rule.expression)).collect();
    let has_own_scope = schema[*scope].parent.is_some();
    Routine {
        parameters,
        result,
        body,
        clauses,
        frame: compiler.frame(),
        is_enclosing: has_own_scope && schema.algorithms.iter().any(|inner| inner.parent == Some(id)),
        is_memoised: parent.is_none() && syntax.kind == AlgorithmKind::Function,
        native: None,
        prelude: None,
    }
}

struct Compiler<'a> {
    dictionary: &'a Dictionary,
    schema: &'a Schema,
    scope: ScopeId,
    owner: Owner,
    /// The parameters and locals in scope, by the enclosing algorithm that has them, if any, and their slot.
    variables: FxHashMap<(Option<AlgorithmId>, Slot), Binding>,
    /// Each name maps to the innermost variable that has it.
    variable_names: FxHashMap<Symbol, (Option<AlgorithmId>, Slot)>,
    /// What QUERY, REPEAT and ALIAS have brought into scope, the innermost last.
    bindings: Vec<Binding>,
    /// The FOR lists of the rules in scope.
    populations: Vec<Symbol>,
    size: Slot,
    depth: u32,
}

struct Binding {
    name: Symbol,
    /// What the name stands for: a variable, or the target of an ALIAS.
    meaning: Kind,
    coercion: Coercion,
    hint: Hint,
}

fn fault(span: Span, reason: String) -> Expr {
    Expr { kind: Kind::Fault(reason.into()), span }
}

impl<'a> Compiler<'a> {
    fn new(dictionary: &'a Dictionary, scope: ScopeId) -> Self {
        let (schema, owner) = (&*dictionary.schema, Owner::None);
        Self {
            dictionary,
            schema,
            scope,
            owner,
            variables: FxHashMap::default(),
            variable_names: FxHashMap::default(),
            bindings: Vec::new(),
            populations: Vec::new(),
            size: 0,
            depth: 0,
        }
    }

    fn frame(&self) -> Frame {
        Frame { size: self.size, source: Arc::clone(self.schema.source(self.scope)) }
    }

    fn spelled(&self, name: ast::Name) -> std::borrow::Cow<'a, str> {
        self.schema.source(self.scope).text(name.span)
    }

    /// Returns the message of the limit that kept this text from being read, if one did.
    fn limit_within(&self, span: Span) -> Option<&'a str> {
        let faults = &self.schema[self.schema[self.scope].module].origin.unit.faults;
        let mut limits = faults.iter().filter(|fault| fault.code == crate::diagnostic::Code::NotEvaluated);
        limits.find(|fault| (span.start..=span.end).contains(&fault.span.start)).map(|fault| &*fault.message)
    }

    fn undeclared(&self, what: &str, name: ast::Name) -> Expr {
        fault(name.span, format!("the schema has no {what} `{}`", self.spelled(name)))
    }

    /// Binds the parameters and locals of an algorithm, which take its first slots in that order.
    fn declare_variables(&mut self, id: AlgorithmId, owner: Option<AlgorithmId>) {
        let syntax = &self.schema[id].syntax;
        let parameters = syntax.parameters.iter().map(|parameter| (parameter.name, &parameter.ty));
        let variables: Vec<_> = parameters.chain(syntax.locals.iter().map(|local| (local.name, &local.ty))).collect();
        for (&(name, ty), slot) in variables.iter().zip(0..) {
            let meaning = owner.map_or(Kind::Variable(slot), |owner| Kind::Outer(owner, slot));
            let binding = Binding { name: name.symbol, meaning, coercion: Coercion::None, hint: self.hint(ty) };
            self.variables.insert((owner, slot), binding);
            self.variable_names.insert(name.symbol, (owner, slot));
        }
        self.size = if owner.is_none() { variables.len() as Slot } else { 0 };
        // Bounds may name any of the variables, so they come second.
        for ((_, ty), slot) in variables.iter().zip(0..) {
            let coercion = self.coercion(ty);
            self.variables.entry((owner, slot)).and_modify(|binding| binding.coercion = coercion);
        }
        self.populations.extend(syntax.populations.iter().map(|name| name.symbol));
    }

    fn binding(&self, name: Symbol) -> Option<&Binding> {
        let inner = self.bindings.iter().rfind(|binding| binding.name == name);
        inner.or_else(|| self.variables.get(self.variable_names.get(&name)?))
    }

    /// Compiles something in the scope of a new variable.
    fn with_variable<T>(&mut self, name: ast::Name, hint: Hint, inside: impl FnOnce(&mut Self) -> T) -> (Slot, T) {
        let slot = self.size;
        self.size += 1;
        self.bindings.push(Binding {
            name: name.symbol,
            meaning: Kind::Variable(slot),
            coercion: Coercion::None,
            hint,
        });
        let result = inside(self);
        self.bindings.pop();
        (slot, result)
    }

    fn coercion(&mut self, ty: &ast::Type) -> Coercion {
        match &ty.kind {
            ast::TypeKind::Named(name) => match self.schema.lookup(self.scope, name.symbol) {
                Some(Item::Type(id)) if !matches!(self.dictionary.base(Type::Defined(id)), Base::Select(_)) => {
                    Coercion::Defined(id)
                }
                _ => Coercion::None,
            },
            ast::TypeKind::Real(..) => Coercion::Real,
            ast::TypeKind::Aggregate(aggregate) => Coercion::Aggregate(Arc::new(AggregateCoercion {
                kind: aggregate.kind,
                bounds: aggregate.bounds.as_ref().map(|(low, high)| [self.expression(low), self.expression(high)]),
                member: with_stack(|| self.coercion(&aggregate.member)),
            })),
            _ => Coercion::None,
        }
    }
}
