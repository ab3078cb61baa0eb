//! The `github` format: workflow commands that GitHub Actions turns into annotations.

use std::io::{self, Write};

use super::identity::checkout_path;
use super::{Reporter, Summary, details, headline_with_member, rule_or_code, severity_name, visible};
use crate::diagnostic::FileReport;

pub struct Github;

impl Reporter for Github {
    fn file(&mut self, out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        let path = checkout_path(&report.path);
        let path = visible(&path);
        let file = property(&path);
        for diagnostic in &report.diagnostics {
            let (start, end) = (diagnostic.location.start, diagnostic.location.end);
            let title = property(&format!("steplint ({})", visible(rule_or_code(diagnostic))));
            let severity = severity_name(diagnostic.severity);
            write!(out, "::{severity} title={title},file={file},line={},endLine={}", start.line, end.line)?;
            // GitHub takes columns only for an annotation on one line.
            if start.line == end.line {
                write!(out, ",col={},endColumn={}", start.column, end.column)?;
            }
            // The log shows the message without the properties, so it names the place again.
            let mut lines =
                vec![format!("{path}:{}:{}: {}", start.line, start.column, headline_with_member(diagnostic))];
            lines.extend(details(diagnostic));
            writeln!(out, "::{}", data(&lines.join("\n")))?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        summary
            .failures
            .iter()
            .try_for_each(|failure| writeln!(out, "::error title=steplint::{}", data(&visible(failure))))
    }
}

fn data(text: &str) -> String {
    text.replace('%', "%25").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
