//! Makes compiled rules cheaper without changing their results. `--no-optimize` leaves all of this out.

mod condition;
mod hoist;
mod logic;
mod prefilter;
mod prelude;
mod probe;
mod prover;
mod recognize;
mod signature;
mod symbolic;

pub use self::recognize::native;
use super::ir::{Formula, Routine};
use crate::model::Dictionary;
use crate::schema::AlgorithmId;

pub fn formula(dictionary: &Dictionary, formula: &mut Formula) {
    hoist::in_expression(&mut formula.body, &mut formula.frame.size);
    probe::in_expression(&mut formula.body);
    prefilter::in_expression(dictionary, &mut formula.body);
}

pub fn routine(dictionary: &Dictionary, id: AlgorithmId, routine: &mut Routine) {
    routine.native = native(dictionary, id, routine);
    // An algorithm declared inside another can change variables that its text does not assign to.
    if !routine.is_enclosing && dictionary.schema[id].parent.is_none() {
        if routine.is_memoised {
            routine.prelude = prelude::split_off(routine);
        }
        hoist::in_loops(&mut routine.body, &mut routine.frame.size);
    }
    let mut optimize = |expression: &mut _| {
        hoist::in_expression(expression, &mut routine.frame.size);
        probe::in_expression(expression);
        prefilter::in_expression(dictionary, expression);
    };
    routine.clauses.iter_mut().for_each(&mut optimize);
    super::ir::each_expression(&mut routine.body, &mut optimize);
}
