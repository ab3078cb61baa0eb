//! Says what about its instance a finding faults, for those who must know the finding again.

use super::Results;
use super::finding::{Finding, Mention};
use super::kind::{Breach, Kind, ValueFault};

/// A path leads from the finding's instance to one of its values.
pub enum Aspect<'a> {
    Instance,
    /// The instance breaks a WHERE rule, which may fail on one of its attributes.
    Rule {
        blamed: Option<&'a [u32]>,
    },
    /// If `is_content`, the value is of the right kind, and the fault lies in what it says.
    Value {
        path: &'a [u32],
        is_content: bool,
    },
    /// The instance repeats the values that the instance named `first` has. Its own lie in `slots`.
    Duplicate {
        first: u64,
        slots: &'a [usize],
    },
    /// The finding is about its offenders together, and stands at one of them only to have a place.
    Offenders,
    /// A rules file has said in these words what is wrong with the instance.
    Message(&'a str),
    /// The instance names this file, which does not exist.
    File(&'a str),
}

impl Results {
    /// Gives an aspect for each of the diagnostics that [`super::diagnostics`] makes, in the same order.
    pub fn aspects(&self) -> impl Iterator<Item = Aspect<'_>> {
        self.outcomes.iter().flat_map(|(_, outcome)| &outcome.findings).map(aspect)
    }
}

fn aspect(finding: &Finding) -> Aspect<'_> {
    let Some(site) = &finding.site else { return Aspect::Instance };
    let (path, mut related) = (site.path.as_slice(), finding.related.iter());
    match &finding.kind {
        Kind::Value { fault: ValueFault::Width { .. }, .. }
        | Kind::Violation { breach: Breach::TypeRule { .. }, .. } => Aspect::Value { path, is_content: true },
        Kind::Value { .. } | Kind::Dangling { .. } => Aspect::Value { path, is_content: false },
        Kind::Violation { breach: Breach::EntityRule { .. }, .. } => Aspect::Rule {
            blamed: related.find_map(|mention| match mention {
                Mention::Blamed(blamed, _) if blamed.name == site.name => Some(blamed.path.as_slice()),
                _ => None,
            }),
        },
        Kind::Violation { breach: Breach::Unique { slots, .. }, .. } => {
            let first =
                related.find_map(|mention| if let Mention::First(first) = mention { Some(first) } else { None });
            Aspect::Duplicate { first: first.unwrap_or(site).name, slots }
        }
        Kind::Violation { breach: Breach::Intrinsic { .. }, .. }
            if related.any(|mention| matches!(mention, Mention::Offender { .. })) =>
        {
            Aspect::Offenders
        }
        Kind::Worded { text, .. } => Aspect::Message(text),
        Kind::MissingFile { name, .. } => Aspect::File(name),
        _ => Aspect::Instance,
    }
}
