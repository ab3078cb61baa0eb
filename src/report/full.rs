//! The `full` format: findings with their excerpts, repeats grouped, then a summary.

use std::fmt::Write as _;
use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::excerpt::{Painter, place};
use super::marks::Marked;
use super::{Palette, Presentation, Reporter, Summary, counted, headline, related_line, severity_name, visible};
use crate::diagnostic::{Diagnostic, FileReport, Related, Severity};

/// One file gets this many lines. Past this, repeats are only counted, and then each rule's first finding is drawn
/// smaller.
const BUDGET: usize = 450;
/// This many findings of one rule are drawn. More would say the same again.
const REPEATS_OF_A_RULE: usize = 3;
/// Findings that share only their code are often different faults, so more of them are drawn.
const REPEATS_OF_A_CODE: usize = 10;
/// This many further repeats are named by instance and line.
const NAMED: usize = 5;
/// A folded warning shows about this many bytes of its message.
const FOLDED_WIDTH: usize = 150;

/// How much of one finding is drawn.
#[derive(Clone, Copy)]
struct Detail {
    excerpt_lines: usize,
    /// This many related places get a frame, for each of the two kinds: instances, and places in a schema.
    framed: usize,
    /// This many related places of each kind are shown, in frames or on a line.
    listed: usize,
    notes: usize,
}

const EVERYTHING: Detail = Detail { excerpt_lines: usize::MAX, framed: 3, listed: usize::MAX, notes: usize::MAX };
const RICHEST_FIRST: [Detail; 4] = [
    Detail { excerpt_lines: 8, framed: 3, listed: 8, notes: 10 },
    Detail { excerpt_lines: 4, framed: 2, listed: 4, notes: 6 },
    Detail { excerpt_lines: 3, framed: 1, listed: 3, notes: 4 },
    Detail { excerpt_lines: 2, framed: 0, listed: 2, notes: 3 },
];

pub struct Full {
    painter: Painter,
    palette: Palette,
    show_all: bool,
    abridged: bool,
    has_folded: bool,
}

/// The findings of one rule in one file, of which the first `drawn` are in `text`.
struct Group<'a> {
    findings: Vec<&'a Diagnostic>,
    drawn: usize,
    text: String,
}

impl Reporter for Full {
    fn file(&mut self, out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        let folded = match self.show_all {
            true => {
                let mut drawn = report.diagnostics.iter().map(|diagnostic| self.draw(diagnostic, None, EVERYTHING));
                drawn.try_for_each(|text| out.write_all(text.as_bytes()))?;
                Vec::new()
            }
            false => self.write_groups(out, report)?,
        };
        for line in &report.summary {
            writeln!(out, "{}: {}", self.palette.strong(visible(&report.path)), visible(line))?;
        }
        folded.iter().try_for_each(|group| self.write_folded(out, &group.findings))?;
        self.has_folded |= !folded.is_empty();
        if !folded.is_empty() || !report.summary.is_empty() {
            writeln!(out)?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        summary.write(out, self.palette)?;
        if self.abridged {
            writeln!(out, "Repeats were left out: --show-all prints them, and --statistics counts them.")?;
        } else if self.has_folded {
            writeln!(out, "--show-all prints each warning in full.")?;
        }
        Ok(())
    }
}

impl Full {
    pub fn new(presentation: Presentation) -> Self {
        let Presentation { palette, show_all, .. } = presentation;
        Self { painter: Painter::new(palette), palette, show_all, abridged: false, has_folded: false }
    }

    /// Writes the groups that are drawn, and returns those that are folded instead.
    fn write_groups<'a>(&mut self, out: &mut dyn Write, report: &'a FileReport) -> io::Result<Vec<Group<'a>>> {
        let is_folded = |group: &Group| report.folds_warnings && group.findings[0].severity == Severity::Warning;
        let (folded, mut groups): (Vec<_>, Vec<_>) = group(&report.diagnostics).into_iter().partition(is_folded);
        self.fill(&mut groups);
        for group in &groups {
            out.write_all(group.text.as_bytes())?;
            if group.drawn < group.findings.len() {
                self.abridged = true;
                writeln!(out, "{}\n", self.palette.hint(rest(&group.findings[group.drawn..])))?;
            }
        }
        Ok(folded)
    }

    /// Writes one line for the warnings of a rule: the first of them, and how many more there are.
    fn write_folded(&self, out: &mut dyn Write, findings: &[&Diagnostic]) -> io::Result<()> {
        let first = findings[0];
        let kind = self.palette.severity(Severity::Warning, format!("warning[{}]", first.code.name()));
        write!(out, "{}: {kind}: {}", place(&first.location), shortened(&headline(first)))?;
        match findings.len() - 1 {
            0 => writeln!(out),
            more => writeln!(out, " {}", self.palette.hint(format!("(and {more} more)"))),
        }
    }

    /// Draws the first finding of every group as richly as the budget allows, then repeats while it lasts.
    fn fill(&self, groups: &mut [Group]) {
        let lines = |text: &str| text.lines().count();
        let (mut used, mut detail) = (0, EVERYTHING);
        for candidate in RICHEST_FIRST {
            (used, detail) = (0, candidate);
            for group in groups.iter_mut() {
                (group.text, group.drawn) = (self.draw(group.findings[0], None, detail), 1);
                used += lines(&group.text) + if group.findings.len() > 1 { 2 } else { 0 };
            }
            if used <= BUDGET {
                break;
            }
        }
        for round in 1..REPEATS_OF_A_CODE {
            for group in groups.iter_mut() {
                let (first, Some(next)) = (group.findings[0], group.findings.get(round)) else { continue };
                if group.drawn < round || (first.rule.is_some() && round >= REPEATS_OF_A_RULE) {
                    continue;
                }
                let text = self.draw(next, Some(first), detail);
                if used + lines(&text) <= BUDGET {
                    used += lines(&text);
                    group.text.push_str(&text);
                    group.drawn += 1;
                }
            }
        }
    }

    /// A repeat leaves out the rule's text and the help, where `first` has shown the same.
    fn draw(&self, diagnostic: &Diagnostic, first: Option<&Diagnostic>, detail: Detail) -> String {
        let Diagnostic { severity, code, .. } = *diagnostic;
        let kind = format!("{}[{}]", severity_name(severity), code.name());
        let mut out =
            format!("{}: {}\n", self.palette.severity(severity, kind), self.palette.strong(headline(diagnostic)));
        let (marked, related) = Marked::finding(diagnostic, detail.excerpt_lines);
        self.painter.draw(&mut out, &marked, detail.excerpt_lines);

        let (instances, mut others): (Vec<_>, Vec<_>) =
            related.into_iter().partition(|related| related.instance.is_some());
        others.retain(|related| !first.is_some_and(|first| first.related.contains(related)));
        self.draw_related(&mut out, &instances, detail);
        self.draw_related(&mut out, &others, detail);

        // The last note holds the value that decided, so a long explanation loses its middle.
        let notes = &diagnostic.notes;
        let head = if notes.len() > detail.notes { detail.notes - 2 } else { notes.len() };
        for note in &notes[..head] {
            self.remark(&mut out, "note", note);
        }
        if let [skipped @ .., last] = &notes[head..] {
            self.remark(&mut out, "note", &format!("… {}", counted(skipped.len(), "more step")));
            self.remark(&mut out, "note", last);
        }
        if let Some(help) = &diagnostic.help
            && first.is_none_or(|first| first.help != diagnostic.help)
        {
            self.remark(&mut out, "help", help);
        }
        out.push('\n');
        out
    }

    fn draw_related(&self, out: &mut String, places: &[&Related], detail: Detail) {
        for (index, related) in places.iter().enumerate().take(detail.listed) {
            if index < detail.framed {
                self.painter.draw(out, &Marked::related(related), detail.excerpt_lines);
            } else {
                let _ = writeln!(out, "  at {}", related_line(related));
            }
        }
        if places.len() > detail.listed {
            let _ = writeln!(out, "  … and {}", counted(places.len() - detail.listed, "more place"));
        }
    }

    fn remark(&self, out: &mut String, kind: &str, text: &str) {
        let _ = writeln!(out, "  {}: {}", self.palette.hint(kind), visible(text));
    }
}

/// Cuts a long headline between two words.
fn shortened(headline: &str) -> String {
    let end = headline.match_indices(' ').map(|(offset, _)| offset).find(|&offset| offset >= FOLDED_WIDTH);
    end.map_or_else(|| headline.to_owned(), |end| format!("{} …", &headline[..end]))
}

/// Groups in the order of their first findings.
fn group(diagnostics: &[Diagnostic]) -> Vec<Group<'_>> {
    let mut groups = Vec::new();
    let mut positions = FxHashMap::default();
    for diagnostic in diagnostics {
        let key = (diagnostic.code, diagnostic.severity, diagnostic.rule.as_deref(), diagnostic.member.as_deref());
        let position = *positions.entry(key).or_insert_with(|| {
            groups.push(Group { findings: Vec::new(), drawn: 0, text: String::new() });
            groups.len() - 1
        });
        groups[position].findings.push(diagnostic);
    }
    groups
}

/// Returns the line that stands for the repeats that were not drawn.
fn rest(findings: &[&Diagnostic]) -> String {
    let mut names: Vec<String> = (findings.iter().take(NAMED))
        .map(|finding| match finding.instance {
            Some(instance) => format!("#{instance} (line {})", finding.location.start.line),
            None => place(&finding.location),
        })
        .collect();
    if findings.len() > NAMED {
        names.push("…".into());
    }
    format!("… and {} more of {}: {}", findings.len(), visible(super::rule_or_code(findings[0])), names.join(", "))
}
