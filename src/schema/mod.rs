//! Resolves declarations: names, interfaces, inheritance and extended types. It also finds the faults of a schema, and
//! knows nothing of data files.

mod declarations;
mod intrinsics;
mod lint;
mod names;
mod navigation;
mod resolve;
mod short_names;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::declarations::*;
pub use self::intrinsics::{Gives, IntrinsicId, Signature, Takes, ValueKind};
use crate::diagnostic::Fault;
use crate::express::{Symbol, Unit, ast};
use crate::source::Source;

/// A SCHEMA declaration and the file that holds it.
#[derive(Clone, Debug)]
pub struct Origin {
    pub unit: Arc<Unit>,
    pub syntax: Arc<ast::Schema>,
    /// It is built in.
    pub is_built_in: bool,
}

/// Finds the schema that the first argument interfaces under the name given by the second.
pub type Finder<'a> = dyn FnMut(&Origin, Symbol) -> Option<Origin> + 'a;

/// A governing schema with all that it interfaces, at any depth.
#[derive(Clone, Debug, Default)]
pub struct Schema {
    /// The governing schema or, after [`Schema::overlay`], the rules laid over it.
    pub root: ModuleId,
    pub modules: Vec<Arc<Module>>,
    pub scopes: Vec<Arc<Scope>>,
    pub entities: Vec<Arc<Entity>>,
    pub attributes: Vec<Attribute>,
    pub types: Vec<Arc<DefinedType>>,
    pub aggregates: Vec<AggregateType>,
    pub widths: Vec<Width>,
    pub constants: Vec<Constant>,
    pub algorithms: Vec<Algorithm>,
    pub constraints: Vec<Arc<SubtypeConstraint>>,
    pub expressions: Vec<Expression>,
    /// The entities and types that an exchange file can name, under the names that it must use; short names too.
    pub data_names: Arc<FxHashMap<Symbol, Item>>,
    /// The short names among `data_names`, each with the name that it stands for.
    pub long_names: Arc<FxHashMap<Symbol, Symbol>>,
    /// The global rules that hold for `root`.
    pub rules_in_force: Vec<AlgorithmId>,
    /// The supertype expressions and subtype constraints that hold for `root`.
    pub constraints_in_force: Vec<ConstraintId>,
    /// The faults of declarations. Those inside expressions and statements are found by [`Schema::lint`].
    pub faults: Vec<(ModuleId, Fault)>,
    /// The interfaces that name a schema which was not found. Its rules cannot be run, so no check is complete.
    pub missing_schemas: Vec<(ModuleId, ast::Name)>,
    intrinsics: Arc<[&'static Signature]>,
    /// What each entity declares itself.
    attributes_by_name: FxHashMap<(EntityId, Symbol), AttributeId>,
    /// This scope encloses every overlay, and holds all that the governing schema has.
    governing: ScopeId,
    /// This says whether the governing schema has each entity, by name or implicitly.
    interfaced: Arc<[bool]>,
    /// Failed interfaces would have imported these names, so their uses are not reported again.
    failed_imports: FxHashSet<Symbol>,
    /// The overlay's rules that are not in force, each with the entity that the governing schema lacks.
    inapplicable: Vec<(ast::Name, ast::Name)>,
}

impl Schema {
    pub fn resolve(root: &Origin, find: &mut Finder<'_>) -> Self {
        resolve::governing(root, find)
    }

    /// Lays a schema of rules over this one. Every id keeps its meaning, so data bound to this schema serves both.
    /// Only the overlay's own rules and constraints are in force in the result.
    pub fn overlay(&self, rules: &Origin, find: &mut Finder<'_>) -> Self {
        resolve::overlay(self, rules, find)
    }

    /// Returns whether a scope belongs to the root, or to a part of the built-in pack that the root is.
    pub fn is_own(&self, scope: ScopeId) -> bool {
        let module = self[scope].module;
        module == self.root || (self[module].is_overlay && self[self.root].origin.is_built_in)
    }

    /// Returns the name of each rule of the overlay that is not in force, and the reason.
    pub fn inapplicable_rules(&self) -> Vec<(String, String)> {
        let source = &self[self.root].origin.unit.source;
        let describe = |&(rule, entity): &(ast::Name, ast::Name)| {
            let spelled = source.text(entity.span);
            let reason = match self.lookup(self[self.root].scope, entity.symbol) {
                Some(Item::Entity(id)) if self[self[id].scope].module == self.root => {
                    format!("`{spelled}` is declared among the rules, so it has no instances; use a RULE")
                }
                _ => {
                    let is_wanted = |item| matches!(item, Item::Entity(id) if self.is_interfaced(id));
                    let near = self.near_names(self.governing, is_wanted, entity.symbol, []);
                    format!("the schema has no entity `{spelled}`{near}")
                }
            };
            (source.text(rule.span).into_owned(), reason)
        };
        self.inapplicable.iter().map(describe).collect()
    }

    /// Returns whether the governing schema has an entity, by name or implicitly.
    pub fn is_interfaced(&self, entity: EntityId) -> bool {
        self.interfaced.get(entity.index()) == Some(&true)
    }

    /// Returns every fault and warning of one module, apart from syntax.
    pub fn lint(&self, module: ModuleId) -> Vec<Fault> {
        lint::module(self, module).faults().cloned().collect()
    }

    /// Returns the faults of an overlay, with the rules that reach each of them.
    pub fn lint_rules(&self) -> lint::Lint {
        lint::module(self, self.root)
    }

    pub fn source(&self, scope: ScopeId) -> &Arc<Source> {
        &self[self[scope].module].origin.unit.source
    }
}
