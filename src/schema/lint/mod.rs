//! The faults of a schema that do not keep it from being resolved, and warnings of rules that cannot work.

mod calls;
mod declarations;
mod expressions;
mod shapes;
mod statements;
mod strings;

use rustc_hash::{FxHashMap, FxHashSet};

use self::shapes::Shape;
use super::names::MOST_SUGGESTIONS;
use super::navigation::Definition;
use super::{AlgorithmId, AttributeId, Item, ModuleId, Owner, Schema, ScopeId};
use crate::diagnostic::{Code, Fault};
use crate::express::Symbol;
use crate::express::ast::{AlgorithmKind, Name};
use crate::source::Span;

pub fn module(schema: &Schema, module: ModuleId) -> Vec<Fault> {
    let mut linter = Linter::new(schema, module);
    linter.declarations();
    linter.expressions(|_| true);
    let called = std::mem::take(&mut linter.called);
    let mut callees = FxHashMap::default();
    let mut spans = Vec::new();
    for id in linter.algorithms() {
        let first = linter.faults.len();
        linter.algorithm(id);
        callees.insert(id, std::mem::take(&mut linter.called));
        spans.push((id, first..linter.faults.len()));
    }
    let mut faults = linter.faults;
    if schema[module].is_overlay && module == schema.root {
        let idle = idle_algorithms(schema, &callees, called);
        for (_, range) in spans.into_iter().rev().filter(|(id, _)| idle.contains(id)) {
            faults.drain(range);
        }
    }
    faults.extend(schema.faults.iter().filter(|(owner, _)| *owner == module).map(|(_, fault)| fault.clone()));
    // Names that are declared together share their type and their initial value, and so any fault in those.
    faults.sort_by_key(|fault| (fault.span, fault.severity));
    faults.dedup_by_key(|fault| fault.span);
    faults
}

/// Nothing if `word` is no name in an expression or among variables, else its definition if that is known.
pub fn definition(schema: &Schema, module: ModuleId, word: Span) -> Option<Option<Definition>> {
    let mut linter = Linter { cursor: Some(word), ..Linter::new(schema, module) };
    linter.expressions(|span| span.encloses(word));
    for id in linter.algorithms().filter(|&id| schema[id].syntax.span.encloses(word)) {
        linter.algorithm(id);
    }
    linter.found
}

/// The rules of an overlay that do not apply, and the algorithms that only they call. They are written for another
/// schema, so this one cannot judge them.
fn idle_algorithms(
    schema: &Schema,
    callees: &FxHashMap<AlgorithmId, Vec<AlgorithmId>>,
    mut needed: Vec<AlgorithmId>,
) -> FxHashSet<AlgorithmId> {
    let reach = |mut pending: Vec<AlgorithmId>| {
        let mut reached = FxHashSet::default();
        while let Some(id) = pending.pop() {
            if reached.insert(id) {
                pending.extend(callees.get(&id).into_iter().flatten());
            }
        }
        reached
    };
    needed.extend(&schema.rules_in_force);
    let rules = callees.keys().copied().filter(|&id| schema[id].syntax.kind == AlgorithmKind::Rule);
    &reach(rules.collect()) - &reach(needed)
}

struct Linter<'a> {
    schema: &'a Schema,
    module: ModuleId,
    attributes_by_name: FxHashMap<Symbol, Vec<AttributeId>>,
    /// The algorithm that each inner scope belongs to.
    scope_owners: FxHashMap<ScopeId, AlgorithmId>,
    faults: Vec<Fault>,
    called: Vec<AlgorithmId>,

    // Where the walk is.
    scope: ScopeId,
    owner: Owner,
    algorithm: Option<AlgorithmId>,
    /// For each name, the variables that have it, innermost last.
    variables: FxHashMap<Symbol, Vec<Variable>>,
    loops: usize,

    /// The name whose definition is wanted.
    cursor: Option<Span>,
    found: Option<Option<Definition>>,
}

#[derive(Clone, Copy)]
struct Variable {
    name: Name,
    shape: Shape,
}

impl<'a> Linter<'a> {
    fn new(schema: &'a Schema, module: ModuleId) -> Self {
        let mut attributes_by_name: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (attribute, id) in schema.attributes.iter().zip(0..) {
            attributes_by_name.entry(attribute.name.symbol).or_default().push(AttributeId(id));
        }
        let declaring = schema.algorithms.iter().zip(0..).filter(|(each, _)| !each.syntax.declarations.is_empty());
        Self {
            schema,
            module,
            attributes_by_name,
            scope_owners: declaring.map(|(algorithm, id)| (algorithm.scope, AlgorithmId(id))).collect(),
            faults: Vec::new(),
            called: Vec::new(),
            scope: schema[module].scope,
            owner: Owner::None,
            algorithm: None,
            variables: FxHashMap::default(),
            loops: 0,
            cursor: None,
            found: None,
        }
    }

    fn algorithms(&self) -> impl Iterator<Item = AlgorithmId> + use<'a> {
        let (schema, module) = (self.schema, self.module);
        (0..schema.algorithms.len() as u32)
            .map(AlgorithmId)
            .filter(move |&id| schema[schema[id].scope].module == module)
    }

    /// Walks the wanted expressions outside algorithms.
    fn expressions(&mut self, is_wanted: impl Fn(Span) -> bool) {
        for expression in &self.schema.expressions {
            if self.schema[expression.scope].module == self.module && is_wanted(expression.syntax.span) {
                self.enter(expression.scope, expression.owner, self.scope_owners.get(&expression.scope).copied());
                self.expression(&expression.syntax);
            }
        }
    }

    /// Starts a walk that sees the variables of an algorithm and of those around it.
    fn enter(&mut self, scope: ScopeId, owner: Owner, algorithm: Option<AlgorithmId>) {
        (self.scope, self.owner, self.algorithm) = (scope, owner, algorithm);
        self.variables.clear();
        let around: Vec<_> = self.algorithms_around().collect();
        for algorithm in around.into_iter().rev() {
            let parameters = algorithm.syntax.parameters.iter().map(|parameter| (parameter.name, &parameter.ty));
            for (name, ty) in parameters.chain(algorithm.syntax.locals.iter().map(|local| (local.name, &local.ty))) {
                self.bind(name, self.declared_shape(algorithm.scope, ty));
            }
        }
    }

    fn algorithms_around(&self) -> impl Iterator<Item = &'a super::Algorithm> + use<'a> {
        let schema = self.schema;
        std::iter::successors(self.algorithm, move |&id| schema[id].parent).map(move |id| &schema[id])
    }

    fn bind(&mut self, name: Name, shape: Shape) {
        self.refer(name, |linter| Some((linter.scope, name.span, name.span)));
        self.variables.entry(name.symbol).or_default().push(Variable { name, shape });
    }

    /// Walks something in which one more variable is known.
    fn with_variable(&mut self, name: Name, shape: Shape, walk: impl FnOnce(&mut Self)) {
        self.bind(name, shape);
        walk(self);
        self.variables.entry(name.symbol).or_default().pop();
    }

    fn variable(&self, name: Symbol) -> Option<Variable> {
        self.variables.get(&name)?.last().copied()
    }

    /// Takes note of what a name means, if it is the one under the cursor.
    fn refer(&mut self, name: Name, definition: impl FnOnce(&Self) -> Option<Definition>) {
        if self.cursor == Some(name.span) {
            self.found = Some(definition(self));
        }
    }

    /// The item that a name means, if `select` takes it. Otherwise there is a fault, which calls for `what`.
    fn find<T>(&mut self, name: Name, what: &str, select: impl Fn(Item) -> Option<T>) -> Option<T> {
        let item = self.schema.lookup(self.scope, name.symbol);
        self.refer(name, |linter| item.map(|item| linter.schema.item_definition(item)));
        let selected = item.and_then(&select);
        if selected.is_none() {
            let is_wanted = |item| select(item).is_some();
            self.faults.extend(self.schema.misnamed(self.scope, name, what, self.suggests().then_some(&is_wanted)));
        }
        selected
    }

    /// Whether a syntax error may have hidden a variable or a declaration of the algorithm.
    fn in_broken_algorithm(&self) -> bool {
        self.algorithms_around().any(|algorithm| algorithm.syntax.is_broken)
    }

    /// A built-in pack is written for many schemas at once, so each lacks some of its attributes and types.
    fn is_pack(&self) -> bool {
        let module = &self.schema[self.module];
        module.is_overlay && module.origin.is_built_in
    }

    fn suggests(&self) -> bool {
        self.faults.len() < MOST_SUGGESTIONS
    }

    fn spelled(&self, name: Name) -> std::borrow::Cow<'a, str> {
        self.schema.spelled(self.scope, name)
    }

    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.faults.push(Fault::error(Code::Schema, span, message));
    }

    fn warning(&mut self, span: Span, message: impl Into<String>) {
        self.faults.push(Fault::warning(Code::Schema, span, message));
    }

    /// Reports each name that an earlier one has.
    fn require_distinct(&mut self, names: impl IntoIterator<Item = Name>, what: &str) {
        let mut seen = FxHashSet::default();
        for name in names.into_iter().filter(|name| !seen.insert(name.symbol)) {
            self.error(name.span, format!("`{}` is already {what}", self.spelled(name)));
        }
    }
}
