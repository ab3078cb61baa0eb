//! This module decides what the report on an exchange file says of the user's own rules files.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::arm::{Sides, review_on_side, selection_on_side};
use super::exchange::Run;
use super::{SchemaId, Schemas};
use crate::catalog::Place;
use crate::check::Rule;
use crate::diagnostic::{Code, Diagnostic, Fault, Pattern, Related, Selection, Severity};
use crate::schema::{AlgorithmId, Schema};
use crate::source::Source;

/// Each rule that is left out is a pattern to match against every other, so those beyond this many are run.
const MOST_LEFT_OUT: usize = 1000;

/// This says what is wrong with the selected rules of a rules file.
#[derive(Clone, Default, PartialEq)]
pub struct Review {
    pub(super) faults: Vec<Fault>,
    /// These clauses reach an error, so their verdicts would mean nothing.
    pub(super) faulty_rules: Vec<Arc<str>>,
    /// These clauses reach an error or a warning.
    pub(super) suspect_rules: Vec<Arc<str>>,
}

pub fn review(schema: &Schema, selection: &Selection) -> Review {
    if schema[schema.root].origin.is_built_in || !schema[schema.root].is_overlay {
        return Review::default();
    }
    let clauses =
        |&id: &AlgorithmId| Rule::clauses(schema, id).zip(0..).map(move |(rule, position)| ((id, position), rule));
    let clauses = schema.rules_in_force.iter().flat_map(clauses);
    let selected: FxHashMap<_, _> =
        clauses.filter(|(_, rule)| selection.includes(rule.code, Some(&rule.name))).collect();
    let lint = schema.lint_rules();
    let name = |clause| Some(selected.get(&clause)?.name.clone());
    Review {
        faults: lint.faults_of(|id, position| selected.contains_key(&(id, position))).cloned().collect(),
        faulty_rules: lint.faulty_clauses().filter_map(name).collect(),
        suspect_rules: lint.clauses_reaching(Severity::Warning).filter_map(name).collect(),
    }
}

/// Returns a selection without the rules of an overlay that have an error, or belong to the other side.
pub(super) fn sound_rules(schemas: &dyn Schemas, id: &SchemaId, sides: Sides<'_>) -> Selection {
    let mut sound = selection_on_side(schemas, id, sides);
    if id.governing.is_some() && matches!(id.place, Place::Disk(_)) {
        let faulty = &schemas.review(id, &sound).faulty_rules;
        sound.ignore.extend(faulty.iter().take(MOST_LEFT_OUT).map(|name| Pattern::new(name)));
    }
    sound
}

impl Run<'_> {
    /// A slip in a user's rule, such as an attribute that does not exist, would otherwise make the rule pass.
    pub(super) fn user_rules(&mut self, id: &SchemaId, schema: &Schema, sides: Sides<'_>) {
        let unit = &schema[schema.root].origin.unit;
        let review = review_on_side(self.schemas, id, sides);
        let syntax = unit.faults.iter().filter(|fault| id.position == 0 && fault.severity == Severity::Error);
        for fault in syntax.chain(&review.faults) {
            let (path, line) = (&unit.source.path, unit.source.position(fault.span.start).line);
            if fault.severity == Severity::Error {
                let message = format!("the rules in {path} have a fault on line {line}: {}", fault.message);
                self.incomplete(Code::NotEvaluated, message, Some((&unit.source, fault)));
            } else {
                let message = format!("the rules in {path} may not work as meant on line {line}: {}", fault.message);
                self.warn_of_rules(message, &unit.source, fault);
            }
        }
        self.checked.report.rules.not_evaluated += review.faulty_rules.len().min(MOST_LEFT_OUT) as u64;
        let rules = schema.rules_in_force.iter().map(|&id| (schema[id].scope, schema[id].syntax.name));
        let constraints = schema.constraints_in_force.iter().map(|&id| (schema[id].scope, schema[id].name));
        let applied =
            rules.chain(constraints).map(|(scope, name)| (schema.source(scope).text(name.span).into_owned(), None));
        self.checked
            .user_rules
            .extend(applied.chain(schema.inapplicable_rules().into_iter().map(|(rule, why)| (rule, Some(why)))));
    }

    /// Puts the warning at FILE_SCHEMA, since it is this file's schema that the rules do not fit.
    fn warn_of_rules(&mut self, message: String, rules: &Source, fault: &Fault) {
        let span = self.exchange.schemas.first().map(|name| name.span).unwrap_or_default();
        let location = Arc::new(rules.locate(fault.span));
        let related = vec![Related::new(location, None, &fault.message)];
        let warning = Fault::warning(Code::Schema, span, message).with_help(fault.help.clone());
        self.checked.report.diagnostics.push(Diagnostic { related, ..warning.locate(&self.exchange.source) });
    }
}
