//! The output formats, one to a file. It knows nothing of how a finding was made.

mod checkout;
mod drawing;
mod escape;
mod excerpt;
pub mod explain;
mod frame;
mod full;
mod github;
mod gitlab;
mod html;
mod identity;
mod job_summary;
mod json;
mod junit;
#[cfg(test)]
mod layout_tests;
mod marks;
mod notice;
mod overview;
mod sarif;
mod short;
mod statistics;
mod style;
mod summary;
#[cfg(test)]
pub mod tests;
mod timings;
mod wrap;

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

pub use self::checkout::Checkout;
pub use self::escape::visible;
pub use self::notice::render as render_notice;
pub use self::style::Palette;
pub use self::summary::Summary;
pub use self::timings::TimingTotals;
pub use self::wrap::Width;
use crate::diagnostic::{Code, Diagnostic, FileReport, Notice, Owner, Related, Severity, counted};
use crate::source::Location;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Findings with excerpts and explanations, repeats grouped, then a summary
    #[default]
    Full,
    /// One `path:line:column:` line for each finding
    Short,
    /// Every finding and the counts for each file, as JSON
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// Annotations for GitHub Actions
    Github,
    /// A Code Quality report for GitLab
    Gitlab,
    /// JUnit XML
    Junit,
    /// One self-contained page
    Html,
}

impl Format {
    pub fn needs_fingerprints(self) -> bool {
        matches!(self, Format::Sarif | Format::Gitlab)
    }

    pub fn shows_tables(self) -> bool {
        self == Format::Html
    }

    /// Returns whether a code host reads the paths, and looks for them from the root of the repository.
    pub fn is_for_host(self) -> bool {
        matches!(self, Format::Sarif | Format::Github | Format::Gitlab | Format::Junit)
    }

    /// Returns whether `--statistics` can be written in this format.
    pub fn has_statistics(self) -> bool {
        matches!(self, Format::Full | Format::Short | Format::Json)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Presentation {
    pub format: Format,
    pub statistics: bool,
    pub show_all: bool,
    pub show_rules: bool,
    pub palette: Palette,
    pub width: Width,
    /// The run has this many files.
    pub files: usize,
}

/// Writes one document. It is given the files one at a time, so a long run prints as it goes.
pub trait Reporter {
    fn begin(&mut self, _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }

    fn file(&mut self, out: &mut dyn Write, report: &FileReport) -> io::Result<()>;

    fn finish(&mut self, _out: &mut dyn Write, _summary: &Summary) -> io::Result<()> {
        Ok(())
    }

    /// Returns what the user must be told about the finished document.
    fn notice(&mut self) -> Option<Notice> {
        None
    }
}

/// Returns the reporter of the `github` format, which also appends a job summary to this file.
pub fn github_with_summary(path: PathBuf) -> Box<dyn Reporter> {
    Box::new(github::Github::new(Some(job_summary::JobSummary::new(path))))
}

pub fn reporter(presentation: Presentation) -> Box<dyn Reporter> {
    if presentation.statistics {
        return Box::new(statistics::Statistics::new(presentation));
    }
    match presentation.format {
        Format::Full => Box::new(full::Full::new(presentation)),
        Format::Short => Box::new(short::Short::new(presentation.palette)),
        Format::Json => Box::new(json::Json::default()),
        Format::Sarif => Box::new(sarif::Sarif::default()),
        Format::Github => Box::new(github::Github::new(None)),
        Format::Gitlab => Box::new(gitlab::Gitlab::default()),
        Format::Junit => Box::new(junit::Junit::default()),
        Format::Html => Box::new(html::Html::default()),
    }
}

/// Returns the name under which repeats of a finding are counted: its rule, or else its code.
fn rule_or_code(diagnostic: &Diagnostic) -> &str {
    diagnostic.rule.as_deref().unwrap_or(diagnostic.code.name())
}

/// Returns the name under which a host lists a finding. Under its rule, one that could not be run would count as violated.
fn rule_id(diagnostic: &Diagnostic) -> &str {
    if diagnostic.code == Code::NotEvaluated { diagnostic.code.name() } else { rule_or_code(diagnostic) }
}

fn severity_name(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
    }
}

/// Returns the message, made safe to show, and led by the rule's name unless it gives that itself.
fn headline(diagnostic: &Diagnostic) -> Cow<'_, str> {
    let message = visible(&diagnostic.message);
    match &diagnostic.rule {
        Some(rule) if !message.contains(rule.as_str()) => format!("{}: {message}", visible(rule)).into(),
        _ => message,
    }
}

/// Returns the headline for a format that can point only at a file on disk, and so must name an archive's member in
/// words.
fn headline_with_member(diagnostic: &Diagnostic) -> Cow<'_, str> {
    match &diagnostic.member {
        Some(member) => format!("in {}: {}", visible(member), headline(diagnostic)).into(),
        None => headline(diagnostic),
    }
}

/// Returns the file on disk that holds one of a finding's places, and the member if that file is an archive of several.
fn file_and_member<'a>(
    report: &'a FileReport,
    diagnostic: &'a Diagnostic,
    place: &'a Location,
) -> (&'a Arc<str>, Option<&'a str>) {
    match &diagnostic.member {
        Some(member) if place.path == diagnostic.location.path => (&report.path, Some(member)),
        _ => (&place.path, None),
    }
}

/// Returns the explanation that follows the headline in formats with no excerpts, a line for each part.
fn details(diagnostic: &Diagnostic) -> Vec<String> {
    const MOST_RELATED: usize = 10;
    let mut lines: Vec<_> =
        diagnostic.owner.iter().map(|owner| format!("in {}", visible(&owner.to_string()))).collect();
    lines.extend(diagnostic.notes.iter().map(|note| format!("note: {}", visible(note))));
    lines.extend(diagnostic.related.iter().take(MOST_RELATED).map(related_line));
    if diagnostic.related.len() > MOST_RELATED {
        lines.push(format!("and {}", counted(diagnostic.related.len() - MOST_RELATED, "more place")));
    }
    lines.extend(diagnostic.help.iter().map(|help| format!("help: {}", visible(help))));
    lines
}

fn related_line(related: &Related) -> String {
    format!(
        "{}: {}",
        excerpt::place(&related.location),
        with_owner(visible(&related.message), related.owner.as_deref())
    )
}

/// Ends a line with the owner, for a format that has no other place for it.
fn with_owner<'a>(line: Cow<'a, str>, owner: Option<&Owner>) -> Cow<'a, str> {
    match owner {
        Some(owner) => format!("{line} [{}]", visible(&owner.to_string())).into(),
        None => line,
    }
}
