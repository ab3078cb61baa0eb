//! The `gitlab` format: a Code Quality report.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;

use super::escape::JsonLines;
use super::identity::{Fingerprints, checkout_path};
use super::{Reporter, Summary, headline_with_member, rule_or_code, with_owner};
use crate::diagnostic::{FileReport, Severity};

#[derive(Default)]
pub struct Gitlab {
    issues: JsonLines,
}

impl Reporter for Gitlab {
    fn begin(&mut self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(b"[")
    }

    fn file(&mut self, out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        let path = checkout_path(&report.path);
        let mut fingerprints = Fingerprints::new(&path);
        for diagnostic in &report.diagnostics {
            let lines = Lines { begin: diagnostic.location.start.line, end: diagnostic.location.end.line };
            let issue = Issue {
                description: with_owner(headline_with_member(diagnostic), diagnostic.owner.as_deref()),
                check_name: rule_or_code(diagnostic),
                fingerprint: fingerprints.next(diagnostic),
                severity: match diagnostic.severity {
                    _ if diagnostic.incomplete => "blocker",
                    Severity::Error => "major",
                    Severity::Warning => "minor",
                },
                location: Location { path: &path, lines },
            };
            self.issues.push(out, &issue)?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, _summary: &Summary) -> io::Result<()> {
        out.write_all(b"\n]\n")
    }
}

#[derive(Serialize)]
struct Issue<'a> {
    description: Cow<'a, str>,
    check_name: &'a str,
    fingerprint: String,
    severity: &'static str,
    location: Location<'a>,
}

#[derive(Serialize)]
struct Location<'a> {
    path: &'a str,
    lines: Lines,
}

#[derive(Serialize)]
struct Lines {
    begin: u32,
    end: u32,
}
