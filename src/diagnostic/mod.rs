//! What a check finds, as plain data. It holds its own excerpts, so it outlives the files it came from.

mod advice;
mod code;
mod fix;
mod notice;
mod owner;
mod selection;
mod sketch;
mod subkind;
mod table;
pub mod visible;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use self::advice::Advice;
pub use self::code::Code;
pub use self::fix::Fix;
pub use self::notice::{Level, Notice};
pub use self::owner::Owner;
pub use self::selection::{KnownName, Pattern, Selection};
pub use self::sketch::Sketch;
pub use self::subkind::{Attribute, AttributeName, Subkind};
pub use self::table::{Cell, Table};
use crate::source::{Location, Position, Source, Span};

pub const WHY_UNREAD_STAYS: &str =
    "no setting or baseline can hide this error, because it stands for content that is missing or went unchecked";

/// The outcome for one file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FileReport {
    pub path: Arc<str>,
    /// The governing schema's name, in upper case.
    pub schema: Option<String>,
    pub instances: u64,
    /// This is false when the file or its schema could not be read, or a rule could not be run to its end.
    pub complete: bool,
    pub rules: Tally,
    /// The findings are in file order.
    pub diagnostics: Vec<Diagnostic>,
    /// This is empty unless the file is an archive of several exchange files. The other fields then cover them all.
    pub members: Vec<MemberReport>,
    pub errata: Vec<ChangedVerdicts>,
    /// Rules add these lines to say what the file holds, and what they did not measure.
    pub summary: Vec<String>,
    /// Rules add these if [`Selection::tables`] asks for them.
    pub tables: Vec<Table>,
    /// The profile asks for one line for each rule's warnings, where the format has a choice.
    pub folds_warnings: bool,
    /// This is filled with the fingerprints, if the file has findings.
    pub sketch: Sketch,
    /// These are the [labels](Owner::label) of the owners that have no lasting id. They are filled with the sketch.
    pub parts: BTreeSet<u32>,
}

/// How the verdicts of a corrected rule differ from those of its published text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChangedVerdicts {
    pub rule: String,
    pub erratum: String,
    /// This counts the violations of the published text alone.
    pub cleared: u64,
    /// This counts the violations of the corrected text alone.
    pub added: u64,
}

impl FileReport {
    /// Tells whether the whole file was read and checked, so that a finding which is not in the report does not occur.
    pub fn covers_whole_file(&self) -> bool {
        self.complete && !self.diagnostics.iter().any(|diagnostic| diagnostic.unread)
    }
}

/// The outcome for one of several exchange files in an archive. Its findings are in the archive's report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MemberReport {
    pub name: Arc<str>,
    pub schema: Option<String>,
    pub instances: u64,
    pub complete: bool,
}

/// Counts of (rule, instance) evaluations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub passed: u64,
    pub violated: u64,
    pub unknown: u64,
    pub not_evaluated: u64,
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.passed += other.passed;
        self.violated += other.violated;
        self.unknown += other.unknown;
        self.not_evaluated += other.not_evaluated;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diagnostic {
    pub code: Code,
    pub severity: Severity,
    pub subkind: Option<Subkind>,
    /// The finding stands only if no file of this name lies beside the checked one.
    pub required_file: Option<String>,
    /// These are all the instances that break a rule about the whole file. It is empty if not all of them are known.
    pub offenders: Vec<u64>,
    /// This error would be a warning under the exchange profile, which is not in use.
    pub is_tolerable: bool,
    /// A finding about the value of one attribute names that attribute here.
    pub attribute: Option<Box<Attribute>>,
    /// The rule's name is spelled as declared, like `vector.wr1`.
    pub rule: Option<String>,
    /// The number after `#`.
    pub instance: Option<u64>,
    pub owner: Option<Arc<Owner>>,
    /// One line that stands alone. It may hold any text from the checked file.
    pub message: String,
    /// This always lies in the checked file, at its first character where nothing better applies.
    pub location: Location,
    /// In an archive of several exchange files, the one that holds `location`, whose path then names both.
    pub member: Option<Arc<str>>,
    /// The label is written under `location`.
    pub label: Option<String>,
    pub related: Vec<Related>,
    /// The steps of the explanation, outermost first.
    pub notes: Vec<String>,
    /// The help says what to change.
    pub help: Option<String>,
    /// Only the server offers fixes, and it reads no stored results.
    #[serde(skip)]
    pub fix: Option<Fix>,
    /// The advice on the rule is also the `help`, unless the finding has a more exact one.
    pub advice: Option<Arc<Advice>>,
    /// This is true if the diagnostic is why the check of the file is incomplete. Nothing may hide, soften or record such a diagnostic.
    pub incomplete: bool,
    /// This is true if the error stands for more than one value or instance that is lost or was not read, as in a file
    /// that is cut short. It is a fault of the data, so the check is complete, but nothing may hide, soften or record it.
    pub unread: bool,
    /// The fingerprint identifies what is at fault by content, with no instance name or line. It is filled on request.
    pub fingerprint: Option<u64>,
    /// This identifies the finding by its owner and what is at fault. It is filled with the fingerprint.
    pub stable_id: Option<u64>,
}

/// Another place that belongs to a finding: the rule's text, the first of two duplicates, an offender.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Related {
    pub location: Arc<Location>,
    pub instance: Option<u64>,
    pub owner: Option<Arc<Owner>>,
    pub message: String,
    /// The place is the EXPRESS text of the rule that was broken.
    pub is_rule_text: bool,
    /// When fingerprints were requested, this is set on each offender of a global rule and each member of a cycle.
    pub fingerprint: Option<u64>,
    /// This is set exactly where the fingerprint is. See [`Diagnostic::stable_id`].
    pub stable_id: Option<u64>,
}

impl Related {
    pub fn new(location: Arc<Location>, instance: Option<u64>, message: impl Into<String>) -> Self {
        Self {
            location,
            instance,
            owner: None,
            message: message.into(),
            is_rule_text: false,
            fingerprint: None,
            stable_id: None,
        }
    }
}

impl Diagnostic {
    pub fn error(code: Code, location: Location, message: impl Into<String>) -> Self {
        Self {
            code,
            severity: Severity::Error,
            subkind: None,
            required_file: None,
            offenders: Vec::new(),
            is_tolerable: false,
            attribute: None,
            rule: None,
            instance: None,
            owner: None,
            message: message.into(),
            location,
            member: None,
            label: None,
            related: Vec::new(),
            notes: Vec::new(),
            help: None,
            fix: None,
            advice: None,
            incomplete: code == Code::NotEvaluated,
            unread: false,
            fingerprint: None,
            stable_id: None,
        }
    }

    /// Tells whether settings may hide or soften it, and a baseline record it.
    pub fn can_be_suppressed(&self) -> bool {
        !(self.incomplete || self.unread || self.code == Code::NotEvaluated)
    }

    /// Says why the error is still reported, to a user whose settings or baseline would have suppressed it.
    pub fn note_why_it_stays(&mut self) {
        if self.unread && self.notes.iter().all(|note| note != WHY_UNREAD_STAYS) {
            self.notes.push(WHY_UNREAD_STAYS.to_owned());
        }
    }

    /// Identifies a finding within its code and rule. One that came without a fingerprint is known by its words.
    pub fn identity(&self) -> u64 {
        self.fingerprint.unwrap_or_else(|| {
            let words = self.message.replace(|character: char| character.is_ascii_digit(), "");
            let [a, b, c, d, e, f, g, h, ..] = *blake3::hash(words.as_bytes()).as_bytes();
            u64::from_le_bytes([a, b, c, d, e, f, g, h])
        })
    }
}

/// A fault as a parser or resolver sees it: a span of the one text being read, not yet a line and a column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub code: Code,
    pub severity: Severity,
    pub span: Span,
    pub instance: Option<u64>,
    pub message: String,
    pub help: Option<String>,
    pub fix: Option<Fix>,
    /// See [`Diagnostic::unread`].
    pub unread: bool,
}

impl Fault {
    pub fn error(code: Code, span: Span, message: impl Into<String>) -> Self {
        Self {
            code,
            severity: Severity::Error,
            span,
            instance: None,
            message: message.into(),
            help: None,
            fix: None,
            unread: false,
        }
    }

    pub fn warning(code: Code, span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, span, message) }
    }

    pub fn with_help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }

    pub fn with_fix(self, fix: Option<Fix>) -> Self {
        Self { fix, ..self }
    }

    pub fn leaving_unread(self) -> Self {
        Self { unread: true, ..self }
    }

    pub fn locate(&self, source: &Source) -> Diagnostic {
        Diagnostic {
            severity: self.severity,
            instance: self.instance,
            help: self.help.clone(),
            fix: self.fix,
            unread: self.unread,
            ..Diagnostic::error(self.code, source.locate(self.span), self.message.clone())
        }
    }
}

/// A rule as `explain` shows it.
#[derive(Clone, Debug)]
pub struct RuleInfo {
    pub code: Code,
    pub name: String,
    pub remark: Option<String>,
    pub advice: Option<Advice>,
    pub location: Location,
    pub text: String,
    /// Where `text` begins, which for a clause of a global rule is the start of the RULE.
    pub start: Position,
    /// The functions that it calls, directly or not: name, place and text.
    pub functions: Vec<(String, Location, String)>,
    pub errata: Vec<ErratumInfo>,
    pub ratings: Vec<Rating>,
}

/// A rating is the severity that a profile gives to some findings, as `explain` shows it.
#[derive(Clone, Debug)]
pub struct Rating {
    pub severity: Severity,
    pub reason: &'static str,
    /// It holds for every finding of the rule or code that no earlier rating has taken.
    pub is_for_all: bool,
}

/// A function or a check that steplint adds to EXPRESS, as `explain` shows it.
#[derive(Clone, Debug)]
pub struct IntrinsicInfo {
    /// The usage reads like `acyclic(links, 'parent', 'child')`.
    pub usage: String,
    pub documentation: &'static str,
    pub cost: &'static str,
}

#[derive(Clone, Debug)]
pub struct ErratumInfo {
    pub name: String,
    pub reason: String,
    /// Each clause or function that it changes, as published and as corrected.
    pub texts: Vec<[(Location, String); 2]>,
}

/// Where the time went, for `--timings`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Timings {
    /// Wall time of each phase, in order.
    pub phases: Vec<(&'static str, Duration)>,
    /// Each rule's name, its number of evaluations and their time summed over all threads.
    pub rules: Vec<(String, u64, Duration)>,
    /// The name and the shape of each function that ran natively.
    pub natives: Vec<(String, &'static str)>,
}

/// Gives words like `1 file` or `2 files`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
