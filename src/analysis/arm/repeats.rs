//! This module tells which findings in a view only repeat a finding in the file itself.
//!
//! Faulty values need no such care, because the view takes them for unknown.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, Severity};

/// This is an index of the findings in the file itself.
#[derive(Default)]
pub struct Repeats {
    /// Each finding is filed under every instance that it is about.
    by_instance: FxHashMap<Option<u64>, Vec<usize>>,
    findings: Vec<Earlier>,
}

struct Earlier {
    code: Code,
    severity: Severity,
    rule: Option<String>,
    subjects: BTreeSet<u64>,
}

impl Repeats {
    pub fn new(findings: &[Diagnostic]) -> Self {
        let mut repeats = Self::default();
        for (position, found) in findings.iter().enumerate() {
            let subjects = subjects(found);
            for key in subjects.iter().copied().map(Some).chain(subjects.is_empty().then_some(None)) {
                repeats.by_instance.entry(key).or_default().push(position);
            }
            let rule = found.rule.clone();
            repeats.findings.push(Earlier { code: found.code, severity: found.severity, rule, subjects });
        }
        repeats
    }

    /// Tells whether a finding of the view, which already stands at its MIM instance, has been reported.
    pub fn holds(&self, found: &Diagnostic, is_of_overlay: bool) -> bool {
        let subjects = subjects(found);
        let positions = self.by_instance.get(&subjects.first().copied()).into_iter().flatten();
        // A warning does not stand for an error.
        let mut earlier = positions.map(|&at| &self.findings[at]).filter(|earlier| earlier.severity <= found.severity);
        found.can_be_suppressed()
            && earlier.any(|earlier| match found.code {
                code if code != earlier.code || !subjects.is_subset(&earlier.subjects) => false,
                Code::Cycle | Code::Unique => true,
                _ => {
                    is_of_overlay
                        && found.rule.as_ref().zip(earlier.rule.as_ref()).is_some_and(|(a, b)| are_twins(a, b))
                }
            })
    }
}

/// Returns the instance of a finding, or the offenders of one that is about several.
fn subjects(found: &Diagnostic) -> BTreeSet<u64> {
    let is_collective = found.code == Code::Cycle || (found.instance.is_none() && found.offenders.is_empty());
    let related = found.related.iter().filter(|_| is_collective).filter_map(|related| related.instance);
    found.instance.into_iter().chain(found.offenders.iter().copied()).chain(related).collect()
}

/// The two forms of one rule have the same name, apart from a word in front that says which form each is.
fn are_twins(first: &str, second: &str) -> bool {
    let bare = |name: &str| {
        let name = name.to_ascii_lowercase();
        name.strip_prefix("arm_").or(name.strip_prefix("mim_")).unwrap_or(&name).to_owned()
    };
    bare(first) == bare(second)
}
