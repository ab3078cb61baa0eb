//! The advice that a hover shows.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Advice, Diagnostic};

/// This holds the advice on the rules that each instance broke at the last check.
#[derive(Default)]
pub struct AdviceByInstance(FxHashMap<u64, Vec<BrokenRule>>);

type BrokenRule = (Arc<str>, Arc<Advice>);

impl AdviceByInstance {
    pub fn new(diagnostics: &[Diagnostic]) -> Self {
        let mut index = Self::default();
        for found in diagnostics {
            let (Some(rule), Some(advice)) = (&found.rule, &found.advice) else { continue };
            let rule: Arc<str> = rule.as_str().into();
            for &instance in found.instance.iter().chain(&found.offenders) {
                let known = index.0.entry(instance).or_default();
                if known.iter().all(|(other, _)| *other != rule) {
                    known.push((Arc::clone(&rule), Arc::clone(advice)));
                }
            }
        }
        index
    }

    pub fn paragraphs(&self, instance: u64) -> impl Iterator<Item = String> {
        self.0.get(&instance).into_iter().flatten().map(|(rule, advice)| paragraph(rule, advice))
    }
}

/// The paragraph is safe as Markdown, since it holds only our words and EXPRESS names.
pub fn paragraph(rule: &str, advice: &Advice) -> String {
    format!("`{rule}`: {advice}")
}
