//! The totals of a run.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::{Palette, Width};
use crate::diagnostic::{FileReport, Severity, Tally, counted};

#[derive(Debug, Default)]
pub struct Summary {
    pub files: usize,
    pub incomplete_files: usize,
    pub instances: u64,
    pub rules: Tally,
    pub errors: usize,
    pub warnings: usize,
    /// This many of the errors would be warnings under the exchange profile.
    pub tolerable_errors: usize,
    /// A file was checked under a profile whose warnings are the normal case.
    pub expects_warnings: bool,
    /// Findings that a baseline holds, and that were left out for that reason.
    pub known: usize,
    /// How many verdicts errata changed, and under which rules.
    pub changed_verdicts: u64,
    pub corrected_rules: BTreeSet<String>,
    /// What kept the run as a whole from doing what was asked.
    pub failures: Vec<String>,
}

impl Summary {
    pub fn add(&mut self, report: &FileReport) {
        let errors = report.diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error).count();
        self.files += 1;
        self.incomplete_files += usize::from(!report.complete);
        self.instances += report.instances;
        self.rules += report.rules;
        self.errors += errors;
        self.tolerable_errors += report.diagnostics.iter().filter(|diagnostic| diagnostic.is_tolerable).count();
        self.expects_warnings |= report.folds_warnings;
        self.warnings += report.diagnostics.len() - errors;
        for changed in &report.errata {
            self.changed_verdicts += changed.cleared + changed.added;
            self.corrected_rules.insert(changed.rule.to_ascii_lowercase());
        }
    }

    pub fn is_complete(&self) -> bool {
        self.incomplete_files == 0 && self.failures.is_empty()
    }

    /// It holds no time, so that the same files give the same output.
    pub(super) fn write(&self, out: &mut dyn Write, palette: Palette, width: Width) -> io::Result<()> {
        let verdict = match self.errors > 0 || !self.is_complete() {
            true => palette.severity(Severity::Error, self.verdict()).to_string(),
            false => palette.success(self.verdict()).to_string(),
        };
        let text = format!("{}\n{verdict}\n{}", self.work(), self.advice().unwrap_or_default());
        out.write_all(width.paragraphs(text).as_bytes())
    }

    pub(super) fn advice(&self) -> Option<&'static str> {
        (self.errors > 0 && self.tolerable_errors == self.errors && self.is_complete()).then_some(
            "Every error is of a kind that a receiving system reads past. `--profile exchange` makes those warnings, \
             and checks the shape instead.",
        )
    }

    pub(super) fn work(&self) -> String {
        let Tally { passed, violated, unknown, not_evaluated } = self.rules;
        format!(
            "Checked {} with {}. Rules: {passed} passed, {violated} violated, {unknown} unknown, \
             {not_evaluated} not evaluated.{}",
            counted(self.files, "file"),
            counted(self.instances as usize, "instance"),
            self.errata(),
        )
    }

    fn errata(&self) -> String {
        if self.changed_verdicts == 0 {
            return String::new();
        }
        let rules: Vec<_> = self.corrected_rules.iter().map(String::as_str).collect();
        format!(
            "\nErrata changed {}, under {}. `--no-errata` runs the published text.",
            counted(self.changed_verdicts as usize, "verdict"),
            rules.join(", "),
        )
    }

    pub(super) fn verdict(&self) -> String {
        let mut sentences = Vec::new();
        match (self.errors, self.warnings) {
            (0, 0) if !self.is_complete() => {}
            (0, 0) => sentences.push("No errors found.".to_owned()),
            (0, warnings) if self.expects_warnings && self.is_complete() => {
                sentences.push(format!("No errors found, and {}.", counted(warnings, "warning")));
            }
            (errors, 0) => sentences.push(format!("Found {}.", counted(errors, "error"))),
            (errors, warnings) => {
                sentences.push(format!("Found {} and {}.", counted(errors, "error"), counted(warnings, "warning")));
            }
        }
        if self.known > 0 {
            sentences.push(format!("The baseline holds {}.", counted(self.known, "known finding")));
        }
        if self.incomplete_files > 0 {
            sentences.push(format!("The check of {} is incomplete.", counted(self.incomplete_files, "file")));
        } else if !self.is_complete() {
            sentences.push("The check is incomplete.".to_owned());
        }
        sentences.join(" ")
    }
}
