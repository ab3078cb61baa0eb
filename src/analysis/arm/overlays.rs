//! A rules file lies over both the MIM and the ARM. This module decides on which of them each rule runs.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{Review, SchemaId, Schemas};
use crate::catalog::Place;
use crate::check::Rule;
use crate::diagnostic::{Pattern, Selection};
use crate::schema::Schema;

/// These are the schemas that the overlays lie over.
#[derive(Clone, Copy)]
pub struct Sides<'a> {
    /// The data that is being checked is bound to this schema.
    pub own: &'a SchemaId,
    /// This is the ARM while the file is checked, and the MIM while its view is. Without a view there is none.
    pub other: Option<&'a SchemaId>,
    pub is_view: bool,
}

impl<'a> Sides<'a> {
    pub fn of_file(own: &'a SchemaId, arm: Option<&'a SchemaId>) -> Self {
        Self { own, other: arm, is_view: false }
    }

    /// Returns the same overlay over the other schema.
    fn counterpart(&self, overlay: &SchemaId) -> Option<SchemaId> {
        let other = self.other.filter(|_| overlay.governing.is_some())?;
        Some(SchemaId::new(overlay.place.clone(), overlay.position, Some(other)))
    }
}

/// Returns the selection without the rules of an overlay that belong to the other side.
///
/// A user's rule belongs where it has fewer faults, and to both sides if it fits them equally. A pack's rule that is in
/// force over the MIM was written for it.
pub fn selection_on_side(schemas: &dyn Schemas, overlay: &SchemaId, sides: Sides<'_>) -> Selection {
    let mut selection = schemas.options().selection.clone();
    let Some(counterpart) = sides.counterpart(overlay) else { return selection };
    let (Some(own), Some(other)) = (schemas.dictionary(overlay), schemas.dictionary(&counterpart)) else {
        return selection;
    };
    let misfits = |id, schema| misfits(schema, schemas.review(id, &Selection::default()));
    let (own, other) = (misfits(overlay, &own.schema), misfits(&counterpart, &other.schema));
    let is_pack = matches!(overlay.place, Place::BuiltIn(_));
    let mut elsewhere: Vec<_> = own
        .iter()
        .filter(|&(rule, own)| other.get(rule).is_some_and(|other| other < own || (is_pack && sides.is_view)))
        .map(|(rule, _)| format!("{rule}.*"))
        .collect();
    elsewhere.sort();
    selection.ignore.extend(elsewhere.iter().map(|rule| Pattern::new(rule)));
    selection
}

/// Counts, for each rule in force, its clauses that reach an error and those that reach any fault.
fn misfits(schema: &Schema, review: &Review) -> FxHashMap<&'static str, [usize; 2]> {
    let lists = [&review.faulty_rules, &review.suspect_rules].map(FxHashSet::from_iter);
    let count = |id, list: &FxHashSet<_>| Rule::clauses(schema, id).filter(|rule| list.contains(&rule.name)).count();
    let rules = schema.rules_in_force.iter();
    rules.map(|&id| (schema[id].syntax.name.symbol.as_str(), [count(id, &lists[0]), count(id, &lists[1])])).collect()
}

/// Reviews the rules of an overlay that run on this side. What none of them reaches, such as a function that serves the
/// other side, counts as faulty only if it is so over both schemas.
pub fn review_on_side(schemas: &dyn Schemas, overlay: &SchemaId, sides: Sides<'_>) -> Review {
    let mut review = schemas.review(overlay, &selection_on_side(schemas, overlay, sides)).clone();
    if let Some(counterpart) = sides.counterpart(overlay) {
        let places = |id, selection: Selection| -> FxHashSet<_> {
            schemas.review(id, &selection).faults.iter().map(|fault| fault.span.start).collect()
        };
        let nothing = || Selection { ignore: vec![Pattern::new("*")], ..Selection::default() };
        let (unreached, unreached_there) = (places(overlay, nothing()), places(&counterpart, nothing()));
        let is_reported = |start| !unreached.contains(&start) || (!sides.is_view && unreached_there.contains(&start));
        review.faults.retain(|fault| is_reported(fault.span.start));
    }
    review
}
