//! Finds the outcomes that an edit cannot have changed.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Outcome, Results, Task};
use crate::model::Population;

/// Gives the outcomes of `previous` that still hold for `new`, under their tasks there.
pub(super) fn unaffected(previous: &Results, new: &Population) -> FxHashMap<Task, Arc<Outcome>> {
    let Some(changes) = new.changes_since(&previous.population) else { return FxHashMap::default() };
    let positions = new.chunks_kept_from(&previous.population);
    let kept = previous.outcomes.iter().filter_map(|(task, outcome)| {
        let task = match *task {
            Task::Chunk(index) => Task::Chunk(positions[index]?),
            other => other,
        };
        (!outcome.reads.as_ref()?.intersects(&changes)).then(|| (task, Arc::clone(outcome)))
    });
    kept.collect()
}
