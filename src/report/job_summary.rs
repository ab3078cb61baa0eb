//! The Markdown that GitHub shows on the page of a job: the verdict, the rules that were broken and the failing files.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use super::identity::checkout_path;
use super::{Summary, rule_id, visible};
use crate::diagnostic::{Advice, Code, Diagnostic, FileReport, Level, Notice, Severity, counted};

/// GitHub discards the summary of a step if it is over 1 MiB.
const MOST_BYTES: u64 = 1_000_000;
const MOST_ROWS: usize = 256;
const MOST_CHARACTERS: usize = 300;

pub struct JobSummary {
    path: PathBuf,
    rules: BTreeMap<String, Rule>,
    failing_files: Vec<FailingFile>,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    errors: usize,
    warnings: usize,
}

impl Counts {
    fn add(&mut self, diagnostic: &Diagnostic) {
        match diagnostic.severity {
            Severity::Error => self.errors += 1,
            Severity::Warning => self.warnings += 1,
        }
    }
}

struct Rule {
    counts: Counts,
    code: Code,
    advice: Option<Arc<Advice>>,
    example: String,
}

struct FailingFile {
    path: String,
    counts: Counts,
    is_whole: bool,
}

impl JobSummary {
    pub fn new(path: PathBuf) -> Self {
        Self { path, rules: BTreeMap::new(), failing_files: Vec::new() }
    }

    pub fn add(&mut self, report: &FileReport) {
        let mut counts = Counts::default();
        for diagnostic in &report.diagnostics {
            counts.add(diagnostic);
            let rule = self.rules.entry(rule_id(diagnostic).to_owned()).or_insert_with(|| Rule {
                counts: Counts::default(),
                code: diagnostic.code,
                advice: diagnostic.advice.clone(),
                example: diagnostic.message.clone(),
            });
            rule.counts.add(diagnostic);
            // Two editions may mean different rules by one name.
            if rule.advice != diagnostic.advice {
                rule.advice = None;
            }
        }
        if counts.errors > 0 || !report.complete {
            let path = checkout_path(&report.path);
            self.failing_files.push(FailingFile { path, counts, is_whole: report.covers_whole_file() });
        }
    }

    /// Appends to the file, and returns a warning if that fails. The annotations hold the findings in any case.
    pub fn write(mut self, summary: &Summary) -> Option<Notice> {
        self.failing_files.sort_by_key(|file| (file.is_whole, Reverse(file.counts.errors)));
        let error = self.append(summary).err()?;
        Some(Notice::new(Level::Warning, format!("cannot write the job summary to {}: {error}", self.path.display())))
    }

    fn append(&self, summary: &Summary) -> io::Result<()> {
        let mut file = OpenOptions::new().append(true).create(true).open(&self.path)?;
        let room = MOST_BYTES.saturating_sub(file.metadata()?.len());
        let row_limits = std::iter::successors(Some(MOST_ROWS), |&rows| (rows > 0).then_some(rows / 2));
        let text = row_limits.map(|rows| self.markdown(summary, rows)).find(|text| text.len() as u64 <= room);
        file.write_all(text.ok_or_else(|| io::Error::other("it is too near GitHub's limit of 1 MiB"))?.as_bytes())
    }

    fn markdown(&self, summary: &Summary, most_rows: usize) -> String {
        let outcome = match summary.errors {
            _ if !summary.is_complete() => "incomplete",
            0 => "passed",
            _ => "failed",
        };
        let mut text = format!("\n## steplint: {outcome}\n\n**{}**\n\n{}\n", summary.verdict(), prose(&summary.work()));
        if let Some(advice) = summary.advice() {
            let _ = writeln!(text, "\n{}", prose(advice));
        }
        let failures = summary.failures.iter().map(|failure| format!("- {}", literal(failure)));
        section(&mut text, "### Failures of the run\n", failures, most_rows, "more failure");

        let mut rules: Vec<_> = self.rules.iter().collect();
        rules.sort_by_key(|(_, rule)| Reverse((rule.counts.errors, rule.counts.warnings)));
        let rules = rules.into_iter().map(|(name, Rule { counts, code, advice, example })| {
            let sentence = match advice {
                Some(advice) => prose(&advice.meaning),
                None => format!("{}. For example: {}", prose(code.summary().trim_end_matches('.')), literal(example)),
            };
            format!("| {} | {} | {} | {sentence} |", literal(name), counts.errors, counts.warnings)
        });
        let head = "### Rules\n\n| rule | errors | warnings | meaning |\n| --- | ---: | ---: | --- |";
        section(&mut text, head, rules, most_rows, "more rule");

        let files = self.failing_files.iter().map(|FailingFile { path, counts, is_whole }| {
            let checked = if *is_whole { "yes" } else { "**no**" };
            format!("| {} | {} | {} | {checked} |", literal(path), counts.errors, counts.warnings)
        });
        let head = "### Failing files\n\n| file | errors | warnings | fully checked |\n| --- | ---: | ---: | --- |";
        section(&mut text, head, files, most_rows, "more file");
        text + "\n"
    }
}

fn section(text: &mut String, head: &str, rows: impl ExactSizeIterator<Item = String>, most_rows: usize, noun: &str) {
    let count = rows.len();
    if count > 0 {
        let _ = writeln!(text, "\n{head}");
    }
    for row in rows.take(most_rows) {
        let _ = writeln!(text, "{row}");
    }
    if count > most_rows {
        let _ = writeln!(text, "\nThe log has {}.", counted(count - most_rows, noun));
    }
}

/// Shows text from a file as code, in which GitHub makes no links, mentions or emoji.
fn literal(text: &str) -> String {
    let text = visible(text);
    let text = match text.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text,
    };
    if text.is_empty() || text.contains(['`', '|', '\\', '<', '[']) {
        format!("<code>{}</code>", with_references(&text, |character| character.is_ascii_punctuation()))
    } else {
        format!("`{text}`")
    }
}

/// Shows a sentence of steplint's own, whose only markup is code between backticks.
fn prose(text: &str) -> String {
    let plain = |part: &str| with_references(&visible(part), |character| "\\|<>[]*_~&$@".contains(character));
    let text = text.replace('\n', " ");
    text.split('`').enumerate().map(|(index, part)| if index % 2 == 0 { plain(part) } else { literal(part) }).collect()
}

fn with_references(text: &str, is_markup: impl Fn(char) -> bool) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if is_markup(character) {
            let _ = write!(escaped, "&#{};", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_from_a_file_is_no_markup() {
        assert_eq!(literal("a_b *c* @d.stp"), "`a_b *c* @d.stp`");
        assert_eq!(literal("a`|\n<b>"), "<code>a&#96;&#124;&#92;n&#60;b&#62;</code>");
        assert_eq!(prose("An `IfcWall` has [1] | 2."), "An `IfcWall` has &#91;1&#93; &#124; 2.");
    }
}
