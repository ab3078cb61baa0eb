//! What the findings say about their remedy, as data.

use std::borrow::Cow;

use super::finding::{Finding, Mention};
use super::kind::Kind;
use super::{Results, Rulebook};
use crate::schema::AttributeId;

/// This is a view of one finding.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    finding: &'a Finding,
    rulebook: &'a Rulebook,
}

impl Results {
    /// Returns the facts of each finding, in the order of [`super::diagnostics`].
    pub fn facts(&self) -> impl Iterator<Item = Facts<'_>> {
        let findings = self.outcomes.iter().flat_map(|(_, outcome)| &outcome.findings);
        findings.map(|finding| Facts { finding, rulebook: &self.rulebook })
    }

    pub fn rulebook(&self) -> &Rulebook {
        &self.rulebook
    }
}

impl<'a> Facts<'a> {
    /// Returns the name of the rule that is broken, if the finding is such a verdict.
    pub fn broken_rule(self) -> Option<&'a str> {
        self.finding.rule.as_deref().filter(|_| matches!(self.finding.kind, Kind::Violation { .. }))
    }

    pub fn is_undecided(self) -> bool {
        matches!(self.finding.kind, Kind::Undecided { .. })
    }

    /// Returns the name of the attribute on which the rule fails.
    pub fn blamed_attribute(self) -> Option<Cow<'a, str>> {
        let blamed = |mention: &Mention| if let Mention::Blamed(_, id) = mention { Some(*id) } else { None };
        let id: AttributeId =
            self.finding.related.iter().find_map(blamed).or_else(|| Some(self.finding.kind.place()?.attribute))?;
        Some(self.rulebook.program.dictionary.attribute_name(id))
    }

    pub fn offenders(self) -> impl Iterator<Item = u64> + 'a {
        let name =
            |mention: &Mention| if let Mention::Offender { site, .. } = mention { Some(site.name) } else { None };
        self.finding.related.iter().filter_map(name)
    }
}
