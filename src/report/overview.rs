//! Sums up a run whose findings are too many to draw: by rule, by file, and by what went unchecked.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write as _;

use super::excerpt::place;
use super::{Palette, Width, counted, headline, rule_or_code, severity_name, visible};
use crate::diagnostic::{Diagnostic, FileReport, Severity};

/// These two limits keep the tables to a few screens, however many files there are.
const MOST_RULES: usize = 40;
const MOST_FILES: usize = 100;

#[derive(Default)]
pub struct Overview {
    /// The rules are keyed by their names in lower case, because schemas differ in how they spell one.
    rules: BTreeMap<(Severity, String), RuleTotal>,
    /// Each file that fails is here with its number of errors, and whether its check is complete.
    failing: Vec<(String, usize, bool)>,
    /// These findings say that something went unchecked, and were not drawn. They are keyed by rule or message.
    gaps: BTreeMap<String, Gap>,
    files: usize,
}

struct RuleTotal {
    name: String,
    first: String,
    findings: usize,
    files: usize,
    last_file: usize,
}

struct Gap {
    headline: String,
    help: Option<String>,
    /// This holds the first place in each file.
    places: Vec<String>,
    last_file: usize,
}

impl Overview {
    pub fn add(&mut self, report: &FileReport) {
        self.files += 1;
        for diagnostic in &report.diagnostics {
            let name = rule_or_code(diagnostic);
            let total = self.rules.entry((diagnostic.severity, name.to_ascii_lowercase())).or_insert_with(|| {
                let (name, first) = (visible(name).into_owned(), place(&diagnostic.location));
                RuleTotal { name, first, findings: 0, files: 0, last_file: 0 }
            });
            total.findings += 1;
            total.files += usize::from(std::mem::replace(&mut total.last_file, self.files) != self.files);
        }
        let errors = report.diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error).count();
        if errors > 0 || !report.complete {
            self.failing.push((visible(&report.path).into_owned(), errors, report.complete));
        }
    }

    /// Keeps a finding of the file that was added last, which is not drawn but must not be left out.
    pub fn add_gap(&mut self, diagnostic: &Diagnostic) {
        let key = diagnostic.rule.as_ref().map_or_else(|| diagnostic.message.clone(), |rule| rule.to_ascii_lowercase());
        let gap = self.gaps.entry(key).or_insert_with(|| Gap {
            headline: headline(diagnostic).into_owned(),
            help: diagnostic.help.clone(),
            places: Vec::new(),
            last_file: 0,
        });
        if std::mem::replace(&mut gap.last_file, self.files) != self.files {
            gap.places.push(place(&diagnostic.location));
        }
    }

    pub fn render(&self, palette: Palette, width: Width) -> String {
        let sections = [
            ("Findings by rule", self.rule_rows(palette, width)),
            ("Files that fail", self.file_rows(width)),
            ("Also not checked", self.gap_rows(palette, width)),
        ];
        let sections = sections.iter().filter(|(_, rows)| !rows.is_empty());
        sections.map(|(title, rows)| format!("{}{rows}\n", width.paragraphs(palette.strong(title)))).collect()
    }

    fn rule_rows(&self, palette: Palette, width: Width) -> String {
        if self.rules.is_empty() {
            return String::new();
        }
        let mut rules: Vec<_> = self.rules.iter().collect();
        rules.sort_by_key(|((severity, _), total)| (*severity, Reverse(total.files), Reverse(total.findings)));
        let heading = "findings  files  severity  ";
        let indent = " ".repeat(if width.columns() >= 3 * heading.len() { heading.len() } else { 10 });
        let mut out = width.wrap("", &indent, &format!("{heading}rule, and its first place"));
        for ((severity, _), RuleTotal { name, first, findings, files, .. }) in rules.iter().take(MOST_RULES) {
            let severity = palette.severity(*severity, format!("{:8}", severity_name(*severity)));
            let row = format!("{findings:8}  {files:5}  {severity}  {name}");
            let whole = format!("{row}  {}\n", palette.hint(first));
            match width.fits(&whole) {
                true => out += &whole,
                false => {
                    out += &width.wrap("", &indent, &row);
                    let fits = width.fits(&format!("{indent}{first}"));
                    let indent = if fits { &indent } else { "  " };
                    out += &width.wrap(indent, indent, &palette.hint(first).to_string());
                }
            }
        }
        if rules.len() > MOST_RULES {
            let more = counted(rules.len() - MOST_RULES, "more rule");
            out += &width.paragraphs(format!("… and {more}, which --statistics lists"));
        }
        out
    }

    fn file_rows(&self, width: Width) -> String {
        let mut out = String::new();
        for (path, errors, is_complete) in self.failing.iter().take(MOST_FILES) {
            let mut row = format!("{path}: {}", counted(*errors, "error"));
            if !is_complete {
                let _ = write!(row, ", incomplete");
            }
            out += &width.wrap("  ", "    ", &row);
        }
        if self.failing.len() > MOST_FILES {
            let more = counted(self.failing.len() - MOST_FILES, "more file");
            out += &width.paragraphs(format!("… and {more}, which --output-format short names"));
        }
        out
    }

    fn gap_rows(&self, palette: Palette, width: Width) -> String {
        let mut out = String::new();
        for Gap { headline, help, places, .. } in self.gaps.values() {
            out += &width.wrap("- ", "  ", headline);
            out += &width.wrap("  at ", "     ", &places.join(", "));
            out.extend(help.iter().map(|help| width.remark(palette.hint("help"), &visible(help))));
        }
        out
    }
}
