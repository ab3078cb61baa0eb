//! The meaning of declarations: names, interfaces, inheritance, extended types, and the faults of a schema.
//! Knows nothing of data files.

mod declarations;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use self::declarations::*;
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
    /// The global rules that hold for `root`.
    pub rules_in_force: Vec<AlgorithmId>,
    /// The supertype expressions and subtype constraints that hold for `root`.
    pub constraints_in_force: Vec<ConstraintId>,
    /// The faults of declarations. Those inside expressions and statements are found by [`Schema::lint`].
    pub faults: Vec<(ModuleId, Fault)>,
}

impl Schema {
    pub fn resolve(_root: &Origin, _find: &mut Finder<'_>) -> Self {
        todo!()
    }

    /// Lays a schema of rules over this one. Every id keeps its meaning, so data bound to this schema serves both.
    /// Only the overlay's own rules and constraints are in force in the result.
    pub fn overlay(&self, _rules: &Origin, _find: &mut Finder<'_>) -> Self {
        todo!()
    }

    /// Every fault and warning of one module, apart from syntax.
    pub fn lint(&self, _module: ModuleId) -> Vec<Fault> {
        todo!()
    }

    /// What a name means in a scope or in those around it. Variables, attributes and enumeration items are not here.
    pub fn lookup(&self, _scope: ScopeId, _name: Symbol) -> Option<Item> {
        todo!()
    }

    /// An enumeration that is visible in a scope and has this item.
    pub fn enumeration_with(&self, _scope: ScopeId, _item: Symbol) -> Option<TypeId> {
        todo!()
    }

    /// The declaration or redeclaration, of an entity or the nearest of its supertypes, that has this name.
    pub fn attribute(&self, _entity: EntityId, _name: Symbol) -> Option<AttributeId> {
        todo!()
    }

    /// The entity or type that a string like `'SCHEMA.NAME'` means to TYPEOF and USEDIN, in any letter case.
    pub fn qualified(&self, _name: &str) -> Option<Item> {
        todo!()
    }

    /// The strings, in upper case, that TYPEOF gives for an entity or a type; the declaring schema's comes first.
    pub fn qualified_names(&self, _item: Item) -> Vec<String> {
        todo!()
    }

    pub fn source(&self, scope: ScopeId) -> &Arc<Source> {
        &self[self[scope].module].origin.unit.source
    }
}
