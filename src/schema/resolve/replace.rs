//! Puts other text in the place of some rules and functions of a resolved schema. Every id keeps its meaning, so data
//! that is bound to the one schema serves the other.

use std::sync::Arc;

use crate::express::{Unit, ast};
use crate::schema::{AlgorithmId, EntityId, ModuleId, Schema};
use crate::source::Source;

impl Schema {
    /// `source` must begin with the module's present text, since the spans of all its declarations stay.
    pub fn replace_source(&mut self, module: ModuleId, source: Arc<Source>) {
        let origin = &mut Arc::make_mut(&mut self.modules[module.index()]).origin;
        let Unit { schemas, faults, nesting, .. } = &*origin.unit;
        origin.unit = Arc::new(Unit { source, schemas: schemas.clone(), faults: faults.clone(), nesting: *nesting });
    }

    pub fn replace_where_rule(&mut self, entity: EntityId, position: usize, syntax: &ast::WhereRule) {
        let rule = &mut Arc::make_mut(&mut self.entities[entity.index()]).where_rules[position];
        rule.span = syntax.span;
        self.expressions[rule.expression.index()].syntax = Arc::clone(&syntax.expression);
    }

    /// Neither text may declare anything inside itself, since that would have an id of its own.
    pub fn replace_algorithm(&mut self, id: AlgorithmId, syntax: Arc<ast::Algorithm>) {
        self.algorithms[id.index()].syntax = syntax;
    }
}
