//! The `junit` format: a suite for each file, and a case for each finding.

use std::io::{self, Write};

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::excerpt::place;
use super::{Reporter, Summary, details, headline, rule_or_code, visible};
use crate::diagnostic::{Diagnostic, FileReport, Severity};

/// The root element carries the totals, so nothing can be written before the last file.
#[derive(Default)]
pub struct Junit {
    suites: Vec<TestSuite>,
}

impl Reporter for Junit {
    fn file(&mut self, _out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        let path = visible(&report.path);
        let mut cases: Vec<TestCase> = report.diagnostics.iter().map(case).collect();
        if cases.is_empty() {
            cases.push(TestCase::new("steplint", TestCaseStatus::success()));
        }
        let mut suite = TestSuite::new(&*path);
        for mut case in cases {
            case.set_classname(&*path);
            suite.add_test_case(case);
        }
        self.suites.push(suite);
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        let mut report = Report::new("steplint");
        report.add_test_suites(self.suites.drain(..));
        if !summary.failures.is_empty() {
            let mut suite = TestSuite::new("steplint");
            for failure in &summary.failures {
                let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
                status.set_message(&*visible(failure));
                suite.add_test_case(TestCase::new(&*visible(failure), status));
            }
            report.add_test_suite(suite);
        }
        // Serializing straight into `out` would hide the kind of an error, and a closed pipe must be told apart.
        out.write_all(report.to_string().map_err(io::Error::other)?.as_bytes())
    }
}

/// A warning is a case that passes, so the report agrees with the exit status.
fn case(diagnostic: &Diagnostic) -> TestCase {
    let start = diagnostic.location.start;
    let instance = diagnostic.instance.map(|instance| format!(" #{instance}")).unwrap_or_default();
    let member = diagnostic.member.as_ref().map(|member| format!("{}:", visible(member))).unwrap_or_default();
    let name = format!("{}{instance} at {member}{}:{}", visible(rule_or_code(diagnostic)), start.line, start.column);
    let headline = headline(diagnostic);
    let mut lines = vec![format!("{}: {headline}", place(&diagnostic.location))];
    lines.extend(details(diagnostic));
    let kind = match diagnostic.severity {
        _ if diagnostic.incomplete => NonSuccessKind::Error,
        Severity::Error => NonSuccessKind::Failure,
        Severity::Warning => {
            let mut case = TestCase::new(name, TestCaseStatus::success());
            case.set_system_out(format!("warning: {}", lines.join("\n")));
            return case;
        }
    };
    let mut status = TestCaseStatus::non_success(kind);
    status.set_type(diagnostic.code.name()).set_message(&*headline).set_description(lines.join("\n"));
    TestCase::new(name, status)
}
