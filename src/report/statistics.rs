//! `--statistics`: counts for each rule instead of the findings.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use super::escape::JsonLines;
use super::{Format, Presentation, Reporter, Summary, json, severity_name, visible};
use crate::diagnostic::{Code, FileReport, Severity};

/// The number of findings of each rule, over all files. Schemas differ in the case of a rule's name, so the key has it
/// in lower case, and the value has it as it was first met.
#[derive(Default)]
pub struct Counts(BTreeMap<Kind, (Kind, usize)>);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Kind {
    pub severity: Severity,
    pub code: Code,
    pub rule: Option<String>,
}

impl Counts {
    pub fn add(&mut self, report: &FileReport) {
        for diagnostic in &report.diagnostics {
            let kind = |rule| Kind { severity: diagnostic.severity, code: diagnostic.code, rule };
            let key = kind(diagnostic.rule.as_deref().map(str::to_ascii_lowercase));
            self.0.entry(key).or_insert_with(|| (kind(diagnostic.rule.clone()), 0)).1 += 1;
        }
    }

    pub fn most_first(&self) -> Vec<(&Kind, usize)> {
        let mut rows: Vec<_> = self.0.values().map(|(kind, count)| (kind, *count)).collect();
        rows.sort_by_key(|&(_, count)| Reverse(count));
        rows
    }
}

pub struct Statistics {
    presentation: Presentation,
    counts: Counts,
}

impl Statistics {
    pub fn new(presentation: Presentation) -> Self {
        Self { presentation, counts: Counts::default() }
    }

    fn write_json(&self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        #[derive(Serialize)]
        struct Row<'a> {
            code: &'static str,
            severity: &'static str,
            rule: Option<&'a str>,
            count: usize,
        }
        write!(out, r#"{{"version":{},"complete":{},"statistics":["#, json::VERSION, summary.is_complete())?;
        let mut rows = JsonLines::default();
        for (Kind { severity, code, rule }, count) in self.counts.most_first() {
            rows.push(
                out,
                &Row { code: code.name(), severity: severity_name(*severity), rule: rule.as_deref(), count },
            )?;
        }
        out.write_all(b"\n]}\n")
    }
}

impl Reporter for Statistics {
    fn file(&mut self, _out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        self.counts.add(report);
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        let Presentation { format, palette, width, .. } = self.presentation;
        if format == Format::Json {
            return self.write_json(out, summary);
        }
        let rows = self.counts.most_first();
        let digits = rows.first().map_or(0, |(_, count)| count.to_string().len());
        let codes = rows.iter().map(|(kind, _)| kind.code.name().len()).max().unwrap_or(0);
        for (Kind { severity, code, rule }, count) in rows {
            let severity = palette.severity(*severity, format!("{:7}", severity_name(*severity)));
            let name = format!("{:codes$}  {}", code.name(), visible(rule.as_deref().unwrap_or_default()));
            let row = format!("{count:digits$}  {severity}  {}", name.trim_end());
            let row = if format == Format::Full { width.wrap("", "    ", &row) } else { row + "\n" };
            out.write_all(row.as_bytes())?;
        }
        if format == Format::Full { summary.write(out, palette, width) } else { Ok(()) }
    }
}
