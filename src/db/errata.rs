//! The queries that correct a schema, and that find out which verdicts this changed.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::data::results;
use super::files::File;
use super::held::Same;
use super::schemas::{RulebookKey, SchemaKey, built_in_copy, published};
use super::{Db, Options};
use crate::check::Results;
use crate::diagnostic::{ChangedVerdicts, Code, Pattern, Selection, Severity};
use crate::errata::{self, Correction};
use crate::model::Dictionary;

pub struct Corrected {
    pub dictionary: Same<Dictionary>,
    pub corrections: Vec<Correction>,
}

/// Nothing if errata are off, or none fits. Rules files and the built-in schemas are never corrected.
#[salsa::tracked]
pub fn corrected(db: &dyn Db, key: SchemaKey<'_>) -> Option<Same<Corrected>> {
    if key.library(db).no_errata(db) || key.governing(db).is_some() {
        return None;
    }
    let schema = &published(db, key).as_ref()?.schema;
    let (schema, corrections) =
        errata::apply(schema, |origin| origin.is_built_in || built_in_copy(&origin.unit).is_some())?;
    Some(Same::new(Corrected { dictionary: Same::new(Dictionary::new(Arc::new(schema))), corrections }))
}

/// Runs the published text of the corrected rules alone, and compares its findings with `found`, those of the
/// corrected schema.
pub fn changed_verdicts(
    db: &dyn Db,
    file: File,
    key: SchemaKey<'_>,
    foreign: &[u32],
    options: &Options,
    found: &Results,
) -> Vec<ChangedVerdicts> {
    let Some(corrected) = corrected(db, key) else { return Vec::new() };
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
    let key = RulebookKey::new(db, key, selection, !options.no_optimize, Severity::Error, true);
    let Some(letter) = results(db, file, key, foreign.to_vec(), false).as_ref().map(|results| results.get()) else {
        return Vec::new();
    };
    let compare = |(rule, erratum): (&String, &String)| {
        let (cleared, added) = (only_in(&letter, found, rule), only_in(found, &letter, rule));
        let (rule, ..) = letter.findings_of(rule).chain(found.findings_of(rule)).next()?;
        let is_wanted = |(_, code, _)| options.selection.includes(code, Some(rule));
        (cleared + added > 0 && letter.findings_of(rule).chain(found.findings_of(rule)).any(is_wanted))
            .then(|| ChangedVerdicts { rule: rule.to_owned(), erratum: erratum.clone(), cleared, added })
    };
    rules.into_iter().filter_map(compare).collect()
}

/// How many violations of a rule `these` has where `those` has no finding.
fn only_in(these: &Results, those: &Results, rule: &str) -> u64 {
    let others: BTreeSet<_> = those.findings_of(rule).map(|(.., instance)| instance).collect();
    let is_own = |(_, code, instance): &(_, Code, _)| *code != Code::NotEvaluated && !others.contains(instance);
    these.findings_of(rule).filter(is_own).count() as u64
}
