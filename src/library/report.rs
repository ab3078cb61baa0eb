//! The caller gets the outcome of a check as these types, which follow the `json` format.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::analysis::Checked;
use crate::diagnostic::visible::visible;
use crate::diagnostic::{self, Diagnostic, Tally};
use crate::source;

/// A report holds the outcome for one file. For an archive it covers all the exchange files inside.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Report {
    /// This is the path or name that was given to the checker.
    pub path: PathBuf,
    /// This is the name of the governing schema in upper case, if one was found.
    pub schema: Option<String>,
    /// The file holds this many instances.
    pub instances: u64,
    /// This is false if the file or its schema could not be read, or a rule could not be run to its end.
    pub complete: bool,
    /// The rules were evaluated this often, with these outcomes.
    pub rules: Counts,
    /// The findings are in the order of the file.
    pub findings: Vec<Finding>,
    /// Rules add these lines to say what the file holds, and what they did not measure. Their wording may change.
    pub summary: Vec<String>,
    /// Each of the caller's own rules that does not apply to the file's schema is named here, with the reason.
    pub inapplicable_rules: Vec<(String, String)>,
}

/// A verdict sums up a report as the exit status of the command does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The check is complete and found no error, though it may have found warnings.
    Passed,
    /// The check is complete and found errors.
    Failed,
    /// The check could not be done or finished, so the file may have errors that are not in the report.
    Incomplete,
}

/// Each evaluation of one rule on one instance is counted under its outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The rule was TRUE.
    pub passed: u64,
    /// The rule was FALSE.
    pub violated: u64,
    /// The rule was UNKNOWN, which is no violation.
    pub unknown: u64,
    /// The rule could not be run to its end.
    pub not_evaluated: u64,
}

/// A finding is one fault, or one reason why the check is incomplete.
///
/// Its texts may quote the checked file as it is. `Display` gives one line, with control characters escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The code names the kind of fault, such as `where` or `missing-value`. Later versions may add codes.
    pub code: &'static str,
    /// Only an error fails the file.
    pub severity: Severity,
    /// The rule is spelled as its schema declares it, such as `vector.WR1`.
    pub rule: Option<String>,
    /// This is the number after the `#` of the instance at fault.
    pub instance: Option<u64>,
    /// The instance at fault belongs to this owner. For a rule about the whole file, its first offender does.
    pub owner: Option<Owner>,
    /// The message says what is wrong. Its wording may change between versions.
    pub message: String,
    /// In an archive of several exchange files, this names the one that holds the finding.
    pub member: Option<String>,
    /// The text at fault starts here.
    pub start: Position,
    /// The text at fault ends just before this position.
    pub end: Position,
    /// Other places may belong to the finding, such as the text of the rule or the first of two duplicates.
    pub related: Vec<Related>,
    /// The notes explain the finding step by step.
    pub notes: Vec<String>,
    /// The help says what to change.
    pub help: Option<String>,
}

/// The severity says whether a finding fails the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The finding fails the file.
    Error,
    /// The finding does not fail the file.
    Warning,
}

/// A position names one character of a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Position {
    /// Lines start at 1.
    pub line: u32,
    /// Columns start at 1 and count characters.
    pub column: u32,
}

/// A related place belongs to a finding, and may lie in another file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Related {
    /// The path names the checked file, a schema or a rules file. A member of an archive is `ARCHIVE!/MEMBER`.
    pub path: String,
    /// The place starts here.
    pub start: Position,
    /// This is the number after the `#` of the instance at that place.
    pub instance: Option<u64>,
    /// The instance at that place belongs to this owner.
    pub owner: Option<Owner>,
    /// The message says what the place has to do with the finding.
    pub message: String,
}

/// An owner is the part, building element or requirement that an engineer would open to mend a finding.
///
/// Its texts come from the checked file as they are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Owner {
    /// This is the number after the `#` of the owner itself.
    pub instance: u64,
    /// The kind is `part`, `element` or `requirement`. Later versions may add kinds.
    pub kind: String,
    /// This is its name, unless that is blank.
    pub name: Option<String>,
    /// This is the id of a part or a requirement, or the GlobalId of an element.
    pub id: Option<String>,
    /// An element is of this entity, such as `IfcWall`.
    pub entity: Option<String>,
    /// This is the name of the part's body that holds the instance.
    pub body: Option<String>,
}

impl Owner {
    fn new(owner: &diagnostic::Owner) -> Self {
        let diagnostic::Owner { instance, kind, name, id, entity, body } = owner.clone();
        Self { instance, kind, name, id, entity, body }
    }
}

impl Report {
    pub(super) fn new(path: &Path, checked: Checked) -> Self {
        let Checked { report, user_rules, .. } = checked;
        let Tally { passed, violated, unknown, not_evaluated } = report.rules;
        let has_applied = |name: &String| user_rules.iter().any(|(other, reason)| other == name && reason.is_none());
        let mut inapplicable_rules: Vec<_> =
            user_rules.iter().filter_map(|(name, reason)| Some((name.clone(), reason.clone()?))).collect();
        inapplicable_rules.retain(|(name, _)| !has_applied(name));
        inapplicable_rules.sort();
        inapplicable_rules.dedup();
        Self {
            path: path.to_owned(),
            schema: report.schema,
            instances: report.instances,
            complete: report.complete,
            rules: Counts { passed, violated, unknown, not_evaluated },
            findings: report.diagnostics.into_iter().map(Finding::new).collect(),
            summary: report.summary,
            inapplicable_rules,
        }
    }

    /// Sums up the report. Test this rather than the list of errors, so that an incomplete check cannot pass.
    pub fn verdict(&self) -> Verdict {
        match self.complete {
            false => Verdict::Incomplete,
            true if self.errors().next().is_some() => Verdict::Failed,
            true => Verdict::Passed,
        }
    }

    /// Returns the findings that are errors.
    pub fn errors(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| finding.severity == Severity::Error)
    }
}

impl Finding {
    fn new(found: Diagnostic) -> Self {
        let position = |source::Position { line, column }| Position { line, column };
        let related = found.related.into_iter().map(|related| Related {
            path: related.location.path.to_string(),
            start: position(related.location.start),
            instance: related.instance,
            owner: related.owner.as_deref().map(Owner::new),
            message: related.message,
        });
        Self {
            code: found.code.name(),
            severity: match found.severity {
                diagnostic::Severity::Error => Severity::Error,
                diagnostic::Severity::Warning => Severity::Warning,
            },
            rule: found.rule,
            instance: found.instance,
            owner: found.owner.as_deref().map(Owner::new),
            message: found.message,
            member: found.member.as_deref().map(str::to_owned),
            start: position(found.location.start),
            end: position(found.location.end),
            related: related.collect(),
            notes: found.notes,
            help: found.help,
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { start: Position { line, column }, severity, code, message, .. } = self;
        let member = self.member.as_ref().map(|member| format!("{member}:")).unwrap_or_default();
        let rule = self.rule.as_ref().map(|rule| format!("{rule}: ")).unwrap_or_default();
        let text = format!("{member}{line}:{column}: {severity}[{code}]: {rule}{message}");
        formatter.write_str(&visible(&text))
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Error => "error",
            Self::Warning => "warning",
        })
    }
}
