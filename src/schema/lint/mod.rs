//! The faults of a schema that do not keep it from being resolved: names in expressions, and types that do not fit.

mod attributes;
mod builtins;
mod calls;
mod comparisons;
mod declarations;
mod expressions;
mod findings;
mod hints;
mod intrinsics;
mod operators;
mod overlap;
mod reach;
mod returns;
mod shapes;
mod statements;
mod strings;
mod wording;

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};

use self::overlap::{Clash, Kinship};
pub use self::reach::Lint;
use self::reach::Part;
use self::shapes::{Form, Forms, Kinds, Shape};
use super::names::MOST_SUGGESTIONS;
use super::navigation::Definition;
use super::{
    AlgorithmId, AttributeId, AttributeKind, ConstantId, EntityId, ExpressionId, Item, ModuleId, Owner, Schema,
    ScopeId, Type,
};
use crate::diagnostic::Fault;
use crate::express::Symbol;
use crate::express::ast::Name;
use crate::source::Span;

/// Many uses of many large selects make the work on types quadratic. Each unit of the `nesting` limit allows this many
/// steps of it.
const STEPS_IN_A_LEVEL: u64 = 60_000;

pub fn module(schema: &Schema, module: ModuleId) -> Lint {
    let mut linter = Linter::new(schema, module);
    linter.declarations();
    linter.expressions(|_| true);
    for id in linter.algorithms() {
        linter.algorithm(id);
    }
    linter.finish()
}

/// Returns `None` if `word` is not a name in an expression or among variables. Otherwise returns its definition, if
/// that is known.
pub fn definition(schema: &Schema, module: ModuleId, word: Span) -> Option<Option<Definition>> {
    let mut linter = Linter { cursor: Some(word), ..Linter::new(schema, module) };
    linter.expressions(|span| span.encloses(word));
    for id in linter.algorithms().filter(|&id| schema[id].syntax.span.encloses(word)) {
        linter.algorithm(id);
    }
    linter.found
}

struct Linter<'a> {
    schema: &'a Schema,
    module: ModuleId,
    attributes_by_name: FxHashMap<Symbol, Vec<AttributeId>>,
    /// The algorithm that each inner scope belongs to.
    scope_owners: FxHashMap<ScopeId, AlgorithmId>,
    /// The entities that have several supertypes.
    joins: Vec<EntityId>,
    /// For each entity, its subtypes at any depth and itself, once a search has needed them.
    subtypes: OnceCell<Vec<Vec<EntityId>>>,
    has_broken_entity: bool,

    // The fields from here on hold what was found.
    faults: Vec<Fault>,
    /// The part that holds each fault, apart from those of the part that is being walked.
    fault_parts: Vec<Part>,
    /// The spans of the faults that are about types, in text that is otherwise valid.
    type_faults: FxHashSet<Span>,
    needs: Vec<(Part, Part)>,
    /// This many faults were discarded.
    discarded: usize,

    // The fields from here on hold the caches, and the budget for working out more.
    forms: Forms,
    reads: FxHashMap<(Form, Symbol), (Option<AttributeId>, Form)>,
    clashes: FxHashMap<(Form, Form), Option<Clash>>,
    kinship: Option<Kinship>,
    budget: u64,

    // The fields from here on hold the position of the walk.
    scope: ScopeId,
    owner: Owner,
    algorithm: Option<AlgorithmId>,
    /// For each name, the variables that have it, innermost last.
    variables: FxHashMap<Symbol, Vec<Variable>>,
    loops: usize,
    /// An ESCAPE was met in the innermost loop.
    has_escape: bool,
    part: Part,
    /// The shapes of the inner expressions that are looked at again with the expression around them.
    shapes: FxHashMap<Span, Shape>,
    /// The entities that TYPEOF has been tested for, with their supertypes.
    tested: FxHashSet<EntityId>,
    /// The argument of an EXISTS that only guards another operand.
    guarded: Option<Span>,

    /// The name whose definition is wanted.
    cursor: Option<Span>,
    found: Option<Option<Definition>>,
}

#[derive(Clone, Copy)]
struct Variable {
    name: Name,
    shape: Shape,
    is_read: bool,
    /// The variable is a parameter, has an initial value, or is assigned a value that does not depend on its old one.
    is_set: bool,
    /// The first assignment like `n := n + 1`.
    increased_at: Option<Span>,
    counts_from_zero: bool,
}

impl Variable {
    fn new(name: Name, shape: Shape) -> Self {
        let shape = shape.fixed_at(None);
        Self { name, shape, is_read: false, is_set: true, increased_at: None, counts_from_zero: false }
    }
}

/// What an expression outside any algorithm is for, if it is no bound.
enum Use {
    Constant(ConstantId),
    Derivation(Type),
    Rule,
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
            joins: (0..schema.entities.len() as u32)
                .map(EntityId)
                .filter(|&id| schema[id].syntax.supertypes.len() > 1)
                .collect(),
            subtypes: OnceCell::new(),
            has_broken_entity: schema.entities.iter().any(|entity| entity.is_broken),
            fault_parts: Vec::new(),
            type_faults: FxHashSet::default(),
            needs: Vec::new(),
            discarded: 0,
            forms: Forms::default(),
            reads: FxHashMap::default(),
            clashes: FxHashMap::default(),
            kinship: None,
            budget: schema[module].origin.unit.nesting.saturating_mul(STEPS_IN_A_LEVEL),
            has_escape: false,
            part: Part::Declarations,
            shapes: FxHashMap::default(),
            tested: FxHashSet::default(),
            guarded: None,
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
        let schema = self.schema;
        let constants = schema.constants.iter().zip((0..).map(ConstantId));
        let mut uses: FxHashMap<_, _> = constants.map(|(each, id)| (each.value, Use::Constant(id))).collect();
        uses.extend(schema.attributes.iter().filter_map(|attribute| match attribute.kind {
            AttributeKind::Derived(value) => Some((value, Use::Derivation(attribute.ty))),
            _ => None,
        }));
        let rules = schema.entities.iter().flat_map(|entity| &entity.where_rules);
        let rules = rules.chain(schema.types.iter().flat_map(|ty| &ty.where_rules));
        uses.extend(rules.map(|rule| (rule.expression, Use::Rule)));
        for (expression, id) in schema.expressions.iter().zip((0..).map(ExpressionId)) {
            if schema[expression.scope].module != self.module || !is_wanted(expression.syntax.span) {
                continue;
            }
            self.begin(if let Some(&Use::Constant(id)) = uses.get(&id) {
                Part::Constant(id)
            } else {
                Part::Declarations
            });
            self.enter(expression.scope, expression.owner, self.scope_owners.get(&expression.scope).copied());
            match uses.get(&id) {
                Some(&Use::Constant(id)) => self.initial_value(&expression.syntax, schema[id].ty),
                Some(&Use::Derivation(ty)) => self.initial_value(&expression.syntax, ty),
                Some(Use::Rule) => _ = self.expect(&expression.syntax, Kinds::LOGICAL, "a WHERE clause"),
                None => _ = self.expect(&expression.syntax, Kinds::NUMBER, "a bound"),
            }
        }
    }

    /// Starts a walk that sees the variables of an algorithm and of those around it.
    fn enter(&mut self, scope: ScopeId, owner: Owner, algorithm: Option<AlgorithmId>) {
        (self.scope, self.owner, self.algorithm) = (scope, owner, algorithm);
        (self.variables, self.shapes, self.tested) = Default::default();
        let around: Vec<_> = self.algorithms_around().collect();
        for algorithm in around.into_iter().rev() {
            let parameters = algorithm.syntax.parameters.iter().map(|each| (each.name, &each.ty, true));
            let locals = algorithm.syntax.locals.iter().map(|each| (each.name, &each.ty, each.initial.is_some()));
            for (name, ty, is_set) in parameters.chain(locals) {
                let shape = self.declared_shape(algorithm.scope, ty);
                self.bind(Variable { is_set, ..Variable::new(name, shape) });
            }
        }
    }

    fn algorithms_around(&self) -> impl Iterator<Item = &'a super::Algorithm> + use<'a> {
        let schema = self.schema;
        std::iter::successors(self.algorithm, move |&id| schema[id].parent).map(move |id| &schema[id])
    }

    fn bind(&mut self, variable: Variable) {
        let name = variable.name;
        self.refer(name, |linter| Some((linter.scope, name.span, name.span)));
        self.variables.entry(name.symbol).or_default().push(variable);
    }

    /// Walks something in which one more variable is known, and says whether it was read there.
    fn with_variable<T>(&mut self, variable: Variable, walk: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        self.bind(variable);
        let result = walk(self);
        (result, self.variables.entry(variable.name.symbol).or_default().pop().is_some_and(|each| each.is_read))
    }

    fn variable_mut(&mut self, name: Symbol) -> Option<&mut Variable> {
        self.variables.get_mut(&name)?.last_mut()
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

    /// Returns the item that a name means, if `select` accepts it. Otherwise reports that `what` was expected.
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

    /// Returns whether a syntax error may have hidden a variable or a declaration of the algorithm.
    fn in_broken_algorithm(&self) -> bool {
        self.algorithms_around().any(|algorithm| algorithm.syntax.is_broken)
    }

    fn is_overlay(&self) -> bool {
        self.schema[self.module].is_overlay
    }

    /// Returns whether this is a built-in pack. A pack is written for many schemas, each of which lacks some of its
    /// attributes and types.
    fn is_pack(&self) -> bool {
        let module = &self.schema[self.module];
        module.is_overlay && module.origin.is_built_in
    }

    fn suggests(&self) -> bool {
        self.faults.len() + self.discarded < MOST_SUGGESTIONS
    }

    fn spelled(&self, name: Name) -> std::borrow::Cow<'a, str> {
        self.schema.spelled(self.scope, name)
    }

    /// Reports each name that repeats an earlier one.
    fn require_distinct(&mut self, names: impl IntoIterator<Item = Name>, what: &str) {
        let mut seen = FxHashSet::default();
        for name in names.into_iter().filter(|name| !seen.insert(name.symbol)) {
            self.error(name.span, format!("`{}` is already {what}", self.spelled(name)));
        }
    }
}
