//! Gives the findings of rules their advice and their help.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::{Facts, Results, Rule};
use crate::diagnostic::{Advice, Code, Diagnostic};
use crate::schema::Schema;

const MOST_NAMED: usize = 3;

/// Returns our advice on a rule. A rules file has none, since its rules only share their names with those of a schema.
pub fn advice_on(schema: &Schema, rule: &Rule) -> Option<Advice> {
    let is_overlay = schema[schema[rule.scope].module].is_overlay;
    (!is_overlay).then(|| crate::advice::on_rule(&rule.name, &rule.clause(schema))).flatten()
}

/// Fills in the diagnostics that [`crate::check::diagnostics`] made from these results.
pub(super) fn add(results: &Results, diagnostics: &mut [Diagnostic]) {
    let (rulebook, schema) = (results.rulebook(), results.rulebook().schema());
    let root = &schema[schema.root];
    if root.is_overlay && !root.origin.is_built_in {
        return;
    }
    let mut cache: FxHashMap<&str, (Option<Arc<Advice>>, Option<String>)> = FxHashMap::default();
    for (facts, found) in results.facts().zip(diagnostics) {
        if facts.is_undecided() {
            found.help.get_or_insert_with(|| "Mend the cause that is named, and check the file again.".into());
        }
        let Some(name) = facts.broken_rule() else { continue };
        let (advice, help) = cache.entry(name).or_insert_with(|| {
            let Some(rule) = rulebook.rule_named(name) else { return (None, None) };
            let advice = advice_on(schema, rule);
            let help = advice.as_ref().map(Advice::to_string).or_else(|| rule.remedy(schema));
            (advice.map(Arc::new), help)
        });
        found.advice = advice.clone();
        if found.help.is_none() {
            let is_condition = matches!(found.code, Code::Where | Code::Global);
            found.help = help.clone().or_else(|| is_condition.then(|| from_facts(facts, name, found.instance)));
        }
    }
}

/// Words the help for a rule that has no advice.
fn from_facts(facts: Facts<'_>, rule: &str, subject: Option<u64>) -> String {
    let offenders: Vec<u64> = facts.offenders().filter(|&name| Some(name) != subject).collect();
    let change = match (facts.blamed_attribute(), listed(&offenders)) {
        (Some(attribute), Some(offenders)) => format!("Correct {offenders}, or change `{attribute}`. "),
        (Some(attribute), None) => format!("Check the value of `{attribute}`. "),
        (None, Some(offenders)) => format!("Correct {offenders}. "),
        (None, None) => String::new(),
    };
    format!("{change}Run `steplint explain {rule}` to read the rule.")
}

fn listed(instances: &[u64]) -> Option<String> {
    let mut names: Vec<String> = instances.iter().take(MOST_NAMED).map(|name| format!("#{name}")).collect();
    names.extend((instances.len() > MOST_NAMED).then(|| format!("{} more", instances.len() - MOST_NAMED)));
    let last = names.pop()?;
    Some(if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) })
}
