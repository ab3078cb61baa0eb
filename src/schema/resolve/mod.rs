//! Turns syntax into a [`Schema`], in passes that each need only those before them. No fault stops a pass.

mod attributes;
mod constraints;
mod inheritance;
mod interfaces;
mod replace;
mod types;
mod visibility;

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::names::MOST_SUGGESTIONS;
use super::{
    Algorithm, AlgorithmId, Constant, ConstantId, ConstraintId, DefinedType, Entity, EntityId, Expression,
    ExpressionId, Finder, Item, Module, ModuleId, Origin, Owner, Schema, Scope, ScopeId, SubtypeConstraint, Type,
    TypeId, Underlying, WhereRule,
};
use crate::diagnostic::{Code, Fault, Severity};
use crate::express::Symbol;
use crate::express::ast::{self, Declaration, Name};
use crate::limits;
use crate::source::Span;
use crate::stack::with_stack;

/// A chain of supertypes, interfaces, defined types or extensions copies or visits names at each link, which is
/// quadratic. Each unit of the `nesting` limit allows this many copies.
const COPIES_IN_A_LEVEL: u64 = 20_000;

pub fn governing(root: &Origin, find: &mut Finder<'_>) -> Schema {
    let mut resolver = Resolver::new(Schema::default(), root);
    resolver.declarations(root, find);
    let reach = resolver.schema.reach(resolver.schema[resolver.schema.root].scope);
    resolver.extend_types(&reach.types);
    resolver.name_for_data(&reach);
    resolver.enforce();
    resolver.schema
}

pub fn overlay(governing: &Schema, rules: &Origin, find: &mut Finder<'_>) -> Schema {
    let mut resolver = Resolver::new(governing.clone(), rules);
    resolver.declarations(rules, find);
    let types = vec![true; resolver.schema.types.len()];
    resolver.extend_types(&types);
    resolver.enforce_overlay();
    resolver.schema
}

struct Resolver {
    schema: Schema,
    /// The first ids that are this resolver's to fill. Those before them belong to the governing schema.
    first_module: usize,
    first_entity: usize,
    first_type: usize,
    constants: Vec<(ConstantId, Arc<ast::Constant>)>,
    constraints: Vec<(ConstraintId, Arc<ast::SubtypeConstraint>)>,
    nesting: u64,
    /// This is the remaining budget of copies, or `None` once the limit was reported.
    copies: Option<u64>,
}

/// Returns mutable access to a declaration that is being resolved, and so is not shared yet.
fn unshared<T>(declaration: &mut Arc<T>) -> &mut T {
    Arc::get_mut(declaration).expect("a resolver changes only what it made")
}

impl Resolver {
    fn new(mut schema: Schema, root: &Origin) -> Self {
        schema.root = ModuleId(schema.modules.len() as u32);
        schema.rules_in_force.clear();
        schema.constraints_in_force.clear();
        schema.inapplicable.clear();
        Self {
            first_module: schema.modules.len(),
            first_entity: schema.entities.len(),
            first_type: schema.types.len(),
            schema,
            constants: Vec::new(),
            constraints: Vec::new(),
            nesting: root.unit.nesting,
            copies: Some(root.unit.nesting.saturating_mul(COPIES_IN_A_LEVEL)),
        }
    }

    fn is_overlay(&self) -> bool {
        self.first_module > 0
    }

    fn declarations(&mut self, root: &Origin, find: &mut Finder<'_>) {
        let links = self.load(root, find);
        self.interface(&links);
        self.defined_types();
        let order = self.inherit();
        self.attributes(&order);
        self.subtype_constraints();
        for (id, syntax) in std::mem::take(&mut self.constants) {
            self.schema.constants[id.index()].ty = self.ty(self.schema[id].scope, Owner::None, &syntax.ty);
        }
    }

    fn add_module(&mut self, origin: &Origin) -> ModuleId {
        let id = ModuleId(self.schema.modules.len() as u32);
        let scope = self.add_scope(id, self.is_overlay().then_some(self.schema.governing));
        self.schema.modules.push(Arc::new(Module {
            origin: origin.clone(),
            scope,
            is_overlay: self.is_overlay(),
            is_open: origin.syntax.is_broken,
            exports: Vec::new(),
            aliases: Vec::new(),
            enumerations: FxHashMap::default(),
            implicit: OnceLock::new(),
        }));
        self.module_mut(id).exports = self.declare(scope, None, &origin.syntax.declarations);
        id
    }

    fn add_scope(&mut self, module: ModuleId, parent: Option<ScopeId>) -> ScopeId {
        self.schema.scopes.push(Arc::new(Scope { module, parent, names: FxHashMap::default() }));
        ScopeId(self.schema.scopes.len() as u32 - 1)
    }

    /// Gives each declaration an id and a place in the scope, and lists those that got one.
    fn declare(
        &mut self,
        scope: ScopeId,
        parent: Option<AlgorithmId>,
        declarations: &[Declaration],
    ) -> Vec<(Symbol, Item)> {
        let mut declared = Vec::with_capacity(declarations.len());
        self.scope_mut(scope).names.reserve(declarations.len());
        for declaration in declarations {
            let (name, item) = (declaration.name(), self.allocate(scope, parent, declaration));
            if name.is_unreadable() {
                continue;
            }
            let first = *self.scope_mut(scope).names.entry(name.symbol).or_insert(item);
            if first == item {
                declared.push((name.symbol, item));
                continue;
            }
            let (spelled, kind) = (self.schema.spelled(scope, name), self.schema.kind_of(first));
            self.error(scope, name.span, format!("`{spelled}` is already declared, as {kind}"));
            if let (Item::Entity(first), Item::Entity(_)) = (first, item) {
                self.entity_mut(first).is_broken = true;
            }
        }
        declared
    }

    fn allocate(&mut self, scope: ScopeId, parent: Option<AlgorithmId>, declaration: &Declaration) -> Item {
        let (name, span) = (declaration.name(), declaration.span());
        match declaration {
            Declaration::Entity(syntax) => {
                let id = EntityId(self.schema.entities.len() as u32);
                self.schema.entities.push(Arc::new(Entity {
                    name,
                    scope,
                    span,
                    lineage: Vec::new(),
                    attributes: Vec::new(),
                    unique_rules: Vec::new(),
                    where_rules: Vec::new(),
                    is_broken: syntax.is_broken,
                    syntax: syntax.clone(),
                }));
                if let Some(constraint) = &syntax.constraint {
                    self.allocate_constraint(scope, constraint, id);
                }
                Item::Entity(id)
            }
            Declaration::Type(syntax) => {
                self.schema.types.push(Arc::new(DefinedType {
                    name,
                    scope,
                    span,
                    underlying: Underlying::Type(Type::Unresolved),
                    where_rules: Vec::new(),
                    base: None,
                    syntax: syntax.clone(),
                }));
                Item::Type(TypeId(self.schema.types.len() as u32 - 1))
            }
            Declaration::Constant(syntax) => {
                let id = ConstantId(self.schema.constants.len() as u32);
                let value = self.expression(scope, Owner::None, &syntax.value);
                self.schema.constants.push(Constant { name, scope, span, ty: Type::Unresolved, value });
                self.constants.push((id, syntax.clone()));
                Item::Constant(id)
            }
            Declaration::Constraint(syntax) => {
                Item::Constraint(self.allocate_constraint(scope, syntax, constraints::NO_ENTITY))
            }
            Declaration::Algorithm(syntax) => {
                let id = AlgorithmId(self.schema.algorithms.len() as u32);
                let module = self.schema[scope].module;
                let scope = if syntax.declarations.is_empty() { scope } else { self.add_scope(module, Some(scope)) };
                self.schema.algorithms.push(Algorithm { syntax: syntax.clone(), scope, parent });
                with_stack(|| self.declare(scope, Some(id), &syntax.declarations));
                Item::Algorithm(id)
            }
        }
    }

    fn allocate_constraint(
        &mut self,
        scope: ScopeId,
        syntax: &Arc<ast::SubtypeConstraint>,
        entity: EntityId,
    ) -> ConstraintId {
        let id = ConstraintId(self.schema.constraints.len() as u32);
        self.schema.constraints.push(Arc::new(SubtypeConstraint {
            name: syntax.name,
            scope,
            span: syntax.span,
            entity,
            is_abstract: syntax.is_abstract,
            total_over: Vec::new(),
            expression: None,
            is_broken: syntax.is_broken,
        }));
        self.constraints.push((id, syntax.clone()));
        id
    }

    fn expression(&mut self, scope: ScopeId, owner: Owner, syntax: &Arc<ast::Expression>) -> ExpressionId {
        self.schema.expressions.push(Expression { syntax: syntax.clone(), scope, owner });
        ExpressionId(self.schema.expressions.len() as u32 - 1)
    }

    fn where_rules(&mut self, scope: ScopeId, owner: Owner, rules: &[ast::WhereRule]) -> Vec<WhereRule> {
        let resolve = |rule: &ast::WhereRule| WhereRule {
            label: rule.label,
            span: rule.span,
            expression: self.expression(scope, owner, &rule.expression),
        };
        rules.iter().map(resolve).collect()
    }

    fn module_mut(&mut self, id: ModuleId) -> &mut Module {
        unshared(&mut self.schema.modules[id.index()])
    }

    fn scope_mut(&mut self, id: ScopeId) -> &mut Scope {
        unshared(&mut self.schema.scopes[id.index()])
    }

    fn entity_mut(&mut self, id: EntityId) -> &mut Entity {
        unshared(&mut self.schema.entities[id.index()])
    }

    fn type_mut(&mut self, id: TypeId) -> &mut DefinedType {
        unshared(&mut self.schema.types[id.index()])
    }

    fn new_entities(&self) -> impl Iterator<Item = EntityId> + use<> {
        (self.first_entity as u32..self.schema.entities.len() as u32).map(EntityId)
    }

    fn new_types(&self) -> impl Iterator<Item = TypeId> + use<> {
        (self.first_type as u32..self.schema.types.len() as u32).map(TypeId)
    }

    /// Returns the item that a name means, if `select` accepts it. Otherwise reports that `what` was expected.
    fn find<T>(&mut self, scope: ScopeId, name: Name, what: &str, select: fn(Item) -> Option<T>) -> Option<T> {
        let item = self.schema.lookup(scope, name.symbol);
        let selected = item.and_then(select);
        if selected.is_none() {
            let is_wanted = |item| select(item).is_some();
            let fault = self.schema.misnamed(scope, name, what, self.suggests().then_some(&is_wanted));
            let module = self.schema[scope].module;
            // A rules file serves many schemas, and a rule on an entity that one of them lacks does not apply to it.
            let severity = if self.is_overlay() && item.is_none() { Severity::Warning } else { Severity::Error };
            self.schema.faults.extend(fault.map(|fault| (module, Fault { severity, ..fault })));
        }
        selected
    }

    fn find_entity(&mut self, scope: ScopeId, name: Name) -> Option<EntityId> {
        self.find(scope, name, "an entity", Item::entity)
    }

    fn suggests(&self) -> bool {
        self.schema.faults.len() < MOST_SUGGESTIONS
    }

    fn error(&mut self, scope: ScopeId, span: Span, message: String) {
        self.schema.faults.push((self.schema[scope].module, Fault::error(Code::Schema, span, message)));
    }

    /// Returns whether `count` more names may be copied along a chain.
    fn afford(&mut self, count: usize, scope: ScopeId, span: Span) -> bool {
        let Some(copies) = self.copies else { return false };
        self.copies = copies.checked_sub(count as u64);
        if self.copies.is_none() {
            let limit = limits::exceeded("nesting", self.nesting);
            let message = format!("the chains of supertypes, interfaces, types or extensions are too long: {limit}");
            self.schema.faults.push((self.schema[scope].module, Fault::error(Code::NotEvaluated, span, message)));
        }
        self.copies.is_some()
    }
}
