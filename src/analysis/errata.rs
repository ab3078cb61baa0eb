//! This module corrects a schema, and finds out which verdicts the corrections changed.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Data, Group, RulebookId, SchemaId, Schemas};
use crate::catalog::BuiltIn;
use crate::check::Results;
use crate::diagnostic::{ChangedVerdicts, Code, Pattern, Selection, Severity};
use crate::errata::{self, Correction};
use crate::model::Dictionary;
use crate::schema::{Origin, Schema};

pub struct Corrected {
    pub dictionary: Arc<Dictionary>,
    pub corrections: Vec<Correction>,
}

/// Applies the errata that fit a schema, or returns `None` if none does. The built-in schemas are never corrected.
pub fn correct(schema: &Arc<Schema>) -> Option<Corrected> {
    let is_built_in =
        |origin: &Origin| origin.is_built_in || BuiltIn::with_content(origin.unit.source.bytes()).is_some();
    let (schema, corrections) = errata::apply(schema, is_built_in)?;
    Some(Corrected { dictionary: Arc::new(Dictionary::new(Arc::new(schema))), corrections })
}

/// Runs the published text of the corrected rules alone, and compares its findings with `found`, those of the
/// corrected schema.
pub fn changed_verdicts(
    schemas: &dyn Schemas,
    data: &dyn Data,
    schema: &SchemaId,
    group: &Group,
    found: &Results,
) -> Vec<ChangedVerdicts> {
    let Some(corrected) = schemas.corrected(schema) else { return Vec::new() };
    let options = schemas.options();
    let is_selected =
        |rule: &str| [Code::Where, Code::Global].iter().any(|&code| options.selection.includes(code, Some(rule)));
    let may_matter = |correction: &&Correction| {
        let may_fail = |rule: &String| {
            !options.selection.includes(Code::Where, Some(rule)) || found.findings_of(rule).next().is_some()
        };
        correction.erratum.symptoms.is_empty() || correction.erratum.symptoms.iter().any(may_fail)
    };
    let corrections = corrected.corrections.iter().filter(may_matter);
    let mut rules: Vec<(&String, &String)> = corrections
        .flat_map(|correction| correction.rules().map(|rule| (rule, &correction.erratum.name)))
        .filter(|(rule, _)| is_selected(rule))
        .collect();
    rules.sort();
    rules.dedup_by_key(|(rule, _)| *rule);
    if rules.is_empty() || found.is_cut_short() {
        return Vec::new();
    }
    let select = rules.iter().map(|(rule, _)| Pattern::new(rule)).collect();
    let selection = Selection { select, ..Selection::default() };
    let rulebook = RulebookId { schema: schema.clone(), selection, severity: Severity::Error, is_for_comparison: true };
    let Some(published) = data.results(group, &rulebook, false) else {
        return Vec::new();
    };
    let compare = |(rule, erratum): (&String, &String)| {
        let (cleared, added) = (only_in(&published, found, rule), only_in(found, &published, rule));
        let (rule, ..) = published.findings_of(rule).chain(found.findings_of(rule)).next()?;
        let is_wanted = |(_, code, _)| options.selection.includes(code, Some(rule));
        (cleared + added > 0 && published.findings_of(rule).chain(found.findings_of(rule)).any(is_wanted))
            .then(|| ChangedVerdicts { rule: rule.to_owned(), erratum: erratum.clone(), cleared, added })
    };
    rules.into_iter().filter_map(compare).collect()
}

/// Counts the violations of a rule that `these` has where `those` has no finding.
fn only_in(these: &Results, those: &Results, rule: &str) -> u64 {
    let others: BTreeSet<_> = those.findings_of(rule).map(|(.., instance)| instance).collect();
    let is_own = |(_, code, instance): &(_, Code, _)| *code != Code::NotEvaluated && !others.contains(instance);
    these.findings_of(rule).filter(is_own).count() as u64
}
