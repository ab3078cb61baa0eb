//! The `github` format: workflow commands that GitHub Actions turns into annotations.

use std::io::{self, BufWriter, Seek, Write};

use rustc_hash::FxHashSet;
use tempfile::SpooledTempFile;

use super::identity::checkout_path;
use super::job_summary::JobSummary;
use super::{Reporter, Summary, details, headline_with_member, rule_or_code, severity_name, visible};
use crate::diagnostic::{Diagnostic, FileReport, Notice, Severity};

/// Beyond this many bytes, a group of annotations waits in a temporary file.
const MOST_IN_MEMORY: usize = 64 << 20;

/// GitHub shows only the first ten errors and ten warnings of a step, so nothing is written before the last file.
pub struct Github {
    unchecked: Group,
    first_of_each_rule: Group,
    repeats: Group,
    rules_met: FxHashSet<(String, Severity)>,
    job_summary: Option<JobSummary>,
    notice: Option<Notice>,
}

type Group = BufWriter<SpooledTempFile>;

impl Github {
    pub fn new(job_summary: Option<JobSummary>) -> Self {
        let group = || BufWriter::new(SpooledTempFile::new(MOST_IN_MEMORY));
        Self {
            unchecked: group(),
            first_of_each_rule: group(),
            repeats: group(),
            rules_met: FxHashSet::default(),
            job_summary,
            notice: None,
        }
    }
}

impl Reporter for Github {
    fn file(&mut self, _out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        if let Some(job_summary) = &mut self.job_summary {
            job_summary.add(report);
        }
        let path = checkout_path(&report.path);
        let path = visible(&path);
        for diagnostic in &report.diagnostics {
            let group = if !diagnostic.can_be_suppressed() {
                &mut self.unchecked
            } else if self.rules_met.insert((rule_or_code(diagnostic).to_ascii_lowercase(), diagnostic.severity)) {
                &mut self.first_of_each_rule
            } else {
                &mut self.repeats
            };
            annotate(group, &path, diagnostic)?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        self.notice = self.job_summary.take().and_then(|job_summary| job_summary.write(summary));
        for failure in &summary.failures {
            writeln!(out, "::error title=steplint::{}", data(&visible(failure)))?;
        }
        for group in [&mut self.unchecked, &mut self.first_of_each_rule, &mut self.repeats] {
            group.rewind()?;
            io::copy(group.get_mut(), out)?;
        }
        Ok(())
    }

    fn notice(&mut self) -> Option<Notice> {
        self.notice.take()
    }
}

fn annotate(out: &mut Group, path: &str, diagnostic: &Diagnostic) -> io::Result<()> {
    let (start, end) = (diagnostic.location.start, diagnostic.location.end);
    let title = property(&format!("steplint ({})", visible(rule_or_code(diagnostic))));
    let (severity, file) = (severity_name(diagnostic.severity), property(path));
    write!(out, "::{severity} title={title},file={file},line={},endLine={}", start.line, end.line)?;
    // GitHub takes columns only for an annotation on one line.
    if start.line == end.line {
        write!(out, ",col={},endColumn={}", start.column, end.column)?;
    }
    // The log shows the message without the properties, so it names the place again.
    let mut lines = vec![format!("{path}:{}:{}: {}", start.line, start.column, headline_with_member(diagnostic))];
    lines.extend(details(diagnostic));
    writeln!(out, "::{}", data(&lines.join("\n")))
}

fn data(text: &str) -> String {
    text.replace('%', "%25").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
