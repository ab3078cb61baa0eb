//! The compiled form of a schema. Each part is compiled when a file first needs it.

use std::sync::{Arc, OnceLock};

use super::ir::{Argument, Expr, Formula, Kind, Routine, Statement, each_statement};
use super::native::Native;
use super::tables::Tables;
use super::{compile, optimize};
use crate::model::{Dictionary, lazy_table};
use crate::schema::{AlgorithmId, ExpressionId, Schema};

#[derive(Debug)]
pub struct Program {
    pub dictionary: Arc<Dictionary>,
    pub is_optimized: bool,
    pub tables: Tables,
    formulas: Vec<OnceLock<Box<Formula>>>,
    routines: Vec<OnceLock<Box<Routine>>>,
    /// These are used only where the optimiser is off.
    natives: Vec<OnceLock<Option<Native>>>,
}

impl Program {
    pub fn new(dictionary: Arc<Dictionary>, is_optimized: bool) -> Self {
        let formulas = lazy_table(dictionary.schema.expressions.len());
        let routines = lazy_table(dictionary.schema.algorithms.len());
        let natives = lazy_table(if is_optimized { 0 } else { routines.len() });
        Self { dictionary, is_optimized, tables: Tables::default(), formulas, routines, natives }
    }

    pub fn schema(&self) -> &Schema {
        &self.dictionary.schema
    }

    #[inline]
    pub(super) fn formula(&self, id: ExpressionId) -> &Formula {
        self.formulas[id.index()].get_or_init(|| {
            let mut formula = compile::formula(&self.dictionary, id);
            if self.is_optimized {
                optimize::formula(&self.dictionary, &mut formula);
            }
            Box::new(formula)
        })
    }

    #[inline]
    pub(super) fn routine(&self, id: AlgorithmId) -> &Routine {
        self.routines[id.index()].get_or_init(|| {
            let mut routine = compile::routine(&self.dictionary, id);
            if self.is_optimized {
                optimize::routine(&self.dictionary, id, &mut routine);
            }
            Box::new(routine)
        })
    }

    /// Returns what a function is recognised to compute, even where the optimiser is off.
    pub(super) fn native(&self, id: AlgorithmId) -> Option<&Native> {
        match self.is_optimized {
            true => self.routine(id).native.as_ref(),
            false => self.natives[id.index()]
                .get_or_init(|| optimize::native(&self.dictionary, id, self.routine(id)))
                .as_ref(),
        }
    }

    /// Returns the name and the shape of each function that has been called and has a native equivalent.
    pub fn native_functions(&self) -> impl Iterator<Item = (String, &'static str)> {
        self.routines.iter().zip(&self.schema().algorithms).filter_map(|(routine, algorithm)| {
            let shape = routine.get()?.native.as_ref()?.shape();
            Some((algorithm.syntax.name.symbol.as_str().to_lowercase(), shape))
        })
    }

    #[cfg(test)]
    pub fn is_native(&self, id: AlgorithmId) -> bool {
        self.routine(id).native.is_some()
    }

    /// Returns the algorithms that an expression calls, directly or not.
    pub fn callees_of_expression(&self, id: ExpressionId) -> Vec<AlgorithmId> {
        let mut found = Vec::new();
        note_calls(&self.formula(id).body, &mut found);
        self.closed(found)
    }

    /// Returns the algorithms that a global rule calls, directly or not.
    pub fn callees_of_rule(&self, id: AlgorithmId) -> Vec<AlgorithmId> {
        self.closed(vec![id]).split_off(1)
    }

    fn closed(&self, mut found: Vec<AlgorithmId>) -> Vec<AlgorithmId> {
        let mut next = 0;
        while let Some(&id) = found.get(next) {
            let mut routine = compile::routine(&self.dictionary, id);
            routine.clauses.iter().for_each(|clause| note_calls(clause, &mut found));
            each_statement(&mut routine.body, &mut |statement| {
                if let Statement::Call(procedure, _) = statement
                    && !found.contains(procedure)
                {
                    found.push(*procedure);
                }
                statement.parts_mut().0.into_iter().for_each(|expression| note_calls(expression, &mut found));
            });
            next += 1;
        }
        found
    }
}

fn note_calls(expression: &Expr, found: &mut Vec<AlgorithmId>) {
    expression.any(&mut |inner| {
        let callee = match &inner.kind {
            Kind::Call(id, _) => Some(*id),
            Kind::Intrinsic(_, arguments) if let Some(Argument::Function(id)) = arguments.last() => Some(*id),
            _ => None,
        };
        found.extend(callee.filter(|id| !found.contains(id)));
        false
    });
}
