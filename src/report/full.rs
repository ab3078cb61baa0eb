//! The `full` format: findings with their excerpts, repeats grouped, then a summary.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::drawing::{Detail, Drawing};
use super::excerpt::place;
use super::overview::Overview;
use super::{Presentation, Reporter, Summary, counted, rule_or_code, visible};
use crate::diagnostic::{Diagnostic, FileReport, Severity};

/// One file gets this many rows. Past this, repeats are only counted, and then each rule's first finding is drawn
/// smaller.
const FILE_BUDGET: usize = 450;
/// A run of several files gets these rows. Each kind has its own, so that warnings never crowd out an error.
const RUN_BUDGET: Budget = Budget { errors: 200, warnings: 60, contents: 40 };
/// In a run of more files than this, the limits on repeats hold for the run, so that its budget goes to more rules.
const FEW_FILES: usize = 10;
/// This many findings of one rule are drawn. More would say the same again.
const REPEATS_OF_A_RULE: usize = 3;
/// Findings that share only their code are often different faults, so more of them are drawn.
const REPEATS_OF_A_CODE: usize = 10;
/// This many further repeats are named by instance and line.
const NAMED: usize = 5;

/// The rows that are left. What is begun is drawn whole, so a budget may be overrun once.
#[derive(Clone, Copy)]
struct Budget {
    errors: usize,
    warnings: usize,
    /// These rows are for the lines that say what each file holds.
    contents: usize,
}

pub struct Full {
    presentation: Presentation,
    drawing: Drawing,
    overview: Overview,
    budget: Budget,
    /// This counts the findings drawn so far, by the name of their rule or code in lower case.
    drawn: FxHashMap<String, usize>,
    /// This many files had lines on what they hold, for which there was no room.
    undescribed_files: usize,
    needs_overview: bool,
    abridged: bool,
    has_folded: bool,
    has_hidden_rule: bool,
}

/// The findings of one rule in one file, of which the first `drawn` are in `text`.
struct Group<'a> {
    findings: Vec<&'a Diagnostic>,
    drawn: usize,
    text: String,
}

impl Reporter for Full {
    fn file(&mut self, out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        if self.presentation.show_all {
            let mut drawn =
                report.diagnostics.iter().map(|found| self.drawing.finding(found, None, Detail::EVERYTHING));
            drawn.try_for_each(|text| out.write_all(text.as_bytes()))?;
            return write_block(out, &self.contents(report));
        }
        if self.presentation.files <= 1 && report.members.len() <= 1 {
            self.budget = Budget { errors: usize::MAX, warnings: usize::MAX, contents: usize::MAX };
        }
        self.overview.add(report);
        let is_folded = |group: &Group| report.folds_warnings && group.findings[0].severity == Severity::Warning;
        let (folded, groups): (Vec<_>, Vec<_>) = group(&report.diagnostics).into_iter().partition(is_folded);
        self.write_groups(out, groups)?;

        let mut block = self.contents(report);
        if !block.is_empty() && !spend(&mut self.budget.contents, &block) {
            self.undescribed_files += 1;
            block.clear();
        }
        for group in folded {
            let text = self.drawing.folded(&group.findings);
            if self.is_wanted(&group) && spend(&mut self.budget.warnings, &text) {
                self.count(&group, 1);
                self.has_folded = true;
                block += &text;
            } else {
                self.leave_out(&group);
            }
        }
        write_block(out, &block)
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        let Presentation { palette, width, .. } = self.presentation;
        self.needs_overview |= self.abridged && self.presentation.files > FEW_FILES;
        if self.needs_overview {
            out.write_all(self.overview.render(palette, width).as_bytes())?;
        }
        summary.write(out, palette, width)?;
        let mut hints = Vec::new();
        if self.needs_overview {
            hints.push("Only the first findings were drawn: --show-all prints them all.".to_owned());
        } else if self.abridged {
            hints.push("Repeats were left out: --show-all prints them, and --statistics counts them.".to_owned());
        } else if self.has_folded {
            hints.push("--show-all prints each warning in full.".to_owned());
        }
        if self.undescribed_files > 0 {
            let files = counted(self.undescribed_files, "more file");
            hints.push(format!("--show-all also prints the contents of {files}, with what was not measured."));
        }
        if self.has_hidden_rule {
            hints.push("--show-rules adds each rule's EXPRESS and the steps of its evaluation.".to_owned());
        }
        out.write_all(width.paragraphs(hints.join("\n")).as_bytes())
    }
}

impl Full {
    pub fn new(presentation: Presentation) -> Self {
        Self {
            presentation,
            drawing: Drawing::new(presentation),
            overview: Overview::default(),
            budget: RUN_BUDGET,
            drawn: FxHashMap::default(),
            undescribed_files: 0,
            needs_overview: false,
            abridged: false,
            has_folded: false,
            has_hidden_rule: false,
        }
    }

    /// Returns the rows that say what the file holds.
    fn contents(&self, report: &FileReport) -> String {
        let Presentation { palette, width, .. } = self.presentation;
        let row = |line| width.paragraphs(format!("{}: {}", palette.strong(visible(&report.path)), visible(line)));
        report.summary.iter().map(String::as_str).map(row).collect()
    }

    fn write_groups(&mut self, out: &mut dyn Write, groups: Vec<Group>) -> io::Result<()> {
        let Presentation { palette, width, .. } = self.presentation;
        let (mut groups, unwanted): (Vec<_>, Vec<_>) = groups.into_iter().partition(|group| self.is_wanted(group));
        unwanted.iter().for_each(|group| self.leave_out(group));
        self.fill(&mut groups);
        for mut group in groups {
            let (first, undrawn) = (group.findings[0], &group.findings[group.drawn..]);
            if !undrawn.is_empty() {
                group.text += &(width.paragraphs(palette.hint(rest(undrawn))) + "\n");
            }
            if spend(self.budget.of(first.severity), &group.text) {
                out.write_all(group.text.as_bytes())?;
                self.count(&group, group.drawn);
                self.abridged |= !undrawn.is_empty();
                self.has_hidden_rule |= self.drawing.hides_rule(first);
            } else {
                self.leave_out(&group);
            }
        }
        Ok(())
    }

    /// Tells whether the run has room for this group, and has not shown enough of its rule.
    fn is_wanted(&self, group: &Group) -> bool {
        let (first, mut budget) = (group.findings[0], self.budget);
        let drawn = self.drawn.get(&rule_or_code(first).to_ascii_lowercase()).copied().unwrap_or(0);
        *budget.of(first.severity) > 0 && (self.presentation.files <= FEW_FILES || drawn < most_repeats(first))
    }

    fn count(&mut self, group: &Group, drawn: usize) {
        *self.drawn.entry(rule_or_code(group.findings[0]).to_ascii_lowercase()).or_default() += drawn;
    }

    fn leave_out(&mut self, group: &Group) {
        self.needs_overview = true;
        group.findings.iter().filter(|found| !found.can_be_suppressed()).for_each(|found| self.overview.add_gap(found));
    }

    /// Draws the first finding of every group as richly as the budget allows, then repeats while it lasts.
    fn fill(&self, groups: &mut [Group]) {
        let budget = FILE_BUDGET.min(self.budget.errors.max(self.budget.warnings));
        let lines = |text: &str| text.lines().count();
        let (mut used, mut detail) = (0, Detail::EVERYTHING);
        for candidate in Detail::RICHEST_FIRST {
            (used, detail) = (0, candidate);
            for group in groups.iter_mut() {
                (group.text, group.drawn) = (self.drawing.finding(group.findings[0], None, detail), 1);
                used += lines(&group.text) + if group.findings.len() > 1 { 3 } else { 0 };
            }
            if used <= budget {
                break;
            }
        }
        for round in 1..REPEATS_OF_A_CODE {
            for group in groups.iter_mut() {
                let (first, Some(next)) = (group.findings[0], group.findings.get(round)) else { continue };
                let is_one_of_many = self.presentation.files > FEW_FILES && first.can_be_suppressed();
                if group.drawn < round || round >= most_repeats(first) || is_one_of_many {
                    continue;
                }
                let text = self.drawing.finding(next, Some(first), detail);
                if used + lines(&text) <= budget {
                    used += lines(&text);
                    group.text.push_str(&text);
                    group.drawn += 1;
                }
            }
        }
    }
}

impl Budget {
    fn of(&mut self, severity: Severity) -> &mut usize {
        match severity {
            Severity::Error => &mut self.errors,
            Severity::Warning => &mut self.warnings,
        }
    }
}

/// Takes the rows of the text from those that are left, and tells whether any were left.
fn spend(rows: &mut usize, text: &str) -> bool {
    std::mem::replace(rows, rows.saturating_sub(text.lines().count())) > 0
}

fn write_block(out: &mut dyn Write, block: &str) -> io::Result<()> {
    if block.is_empty() { Ok(()) } else { writeln!(out, "{block}") }
}

fn most_repeats(diagnostic: &Diagnostic) -> usize {
    if diagnostic.rule.is_some() { REPEATS_OF_A_RULE } else { REPEATS_OF_A_CODE }
}

/// Groups in the order of their first findings. What says that something went unchecked is never a repeat of a lesser
/// fault.
fn group(diagnostics: &[Diagnostic]) -> Vec<Group<'_>> {
    let mut groups = Vec::new();
    let mut positions = FxHashMap::default();
    for found in diagnostics {
        let rule = found.rule.as_deref().map(str::to_ascii_lowercase);
        let key = (found.code, found.severity, rule, found.member.as_deref(), found.can_be_suppressed());
        let position = *positions.entry(key).or_insert_with(|| {
            groups.push(Group { findings: Vec::new(), drawn: 0, text: String::new() });
            groups.len() - 1
        });
        groups[position].findings.push(found);
    }
    groups
}

/// Returns the line that stands for the repeats that were not drawn.
fn rest(findings: &[&Diagnostic]) -> String {
    let mut names: Vec<String> = (findings.iter().take(NAMED))
        .map(|finding| match (finding.instance, &finding.owner, finding.location.start.line) {
            (Some(instance), Some(owner), line) => {
                format!("#{instance} (line {line}, {})", visible(&owner.to_string()))
            }
            (Some(instance), None, line) => format!("#{instance} (line {line})"),
            (None, ..) => place(&finding.location),
        })
        .collect();
    if findings.len() > NAMED {
        names.push("…".into());
    }
    format!("… and {} more of {}: {}", findings.len(), visible(rule_or_code(findings[0])), names.join(", "))
}
