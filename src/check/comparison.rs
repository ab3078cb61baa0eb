//! Gives what is needed to compare the results of two texts of one rule.

use super::Results;
use crate::diagnostic::Code;

impl Results {
    /// Lists the findings of the rule of this name, in any letter case, with the name as declared, the code and the instance.
    pub fn findings_of<'r>(&'r self, rule: &'r str) -> impl Iterator<Item = (&'r str, Code, Option<u64>)> {
        self.outcomes.iter().flat_map(|(_, outcome)| &outcome.findings).filter_map(move |finding| {
            let name = finding.rule.as_deref().filter(|name| name.eq_ignore_ascii_case(rule))?;
            Some((name, finding.kind.code(), finding.site.as_ref().map(|site| site.name)))
        })
    }

    /// Tells whether the findings passed their limit, so that some rules were not run.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }
}
