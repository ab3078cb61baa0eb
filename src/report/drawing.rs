//! Draws one finding of the `full` format.

use super::excerpt::place;
use super::frame::Painter;
use super::marks::Marked;
use super::{Palette, Presentation, Width, counted, headline, severity_name, visible};
use crate::diagnostic::{Code, Diagnostic, Related, Severity, WHY_UNREAD_STAYS};

/// A folded warning shows about this many bytes of its message.
const FOLDED_WIDTH: usize = 150;
/// A label of up to this many bytes names what is marked, which helps even if the headline names it too.
const SHORT_LABEL: usize = 40;
/// The notes that start like this are about how a finding was rated or listed, and are no steps of its evaluation.
const REMARKS: [&str; 4] = ["the exchange profile ", "only new offenders ", "any further faults ", WHY_UNREAD_STAYS];

/// How much of one finding is drawn.
#[derive(Clone, Copy)]
pub struct Detail {
    excerpt_lines: usize,
    /// This many related places get a frame, for each of the two kinds: instances, and places in a schema.
    framed: usize,
    /// This many related places of each kind are shown, in frames or on a line.
    listed: usize,
    notes: usize,
}

impl Detail {
    pub const EVERYTHING: Self = Self { excerpt_lines: usize::MAX, framed: 3, listed: usize::MAX, notes: usize::MAX };
    pub const RICHEST_FIRST: [Self; 4] = [
        Self { excerpt_lines: 8, framed: 3, listed: 8, notes: 10 },
        Self { excerpt_lines: 4, framed: 2, listed: 4, notes: 6 },
        Self { excerpt_lines: 3, framed: 1, listed: 3, notes: 4 },
        Self { excerpt_lines: 2, framed: 0, listed: 2, notes: 3 },
    ];
    /// A finding that a sentence explains needs little else.
    const BRIEF: Self = Self { excerpt_lines: 3, framed: 0, listed: 3, notes: 4 };
}

pub struct Drawing {
    painter: Painter,
    palette: Palette,
    width: Width,
    shows_rules: bool,
}

impl Drawing {
    pub fn new(presentation: Presentation) -> Self {
        let Presentation { palette, width, show_all, show_rules, .. } = presentation;
        Self { painter: Painter::new(palette, width), palette, width, shows_rules: show_all || show_rules }
    }

    /// Tells whether the rule's EXPRESS and the steps of its evaluation are left out, because a sentence explains it.
    pub fn hides_rule(&self, diagnostic: &Diagnostic) -> bool {
        let is_built_in = |related: &Related| related.is_rule_text && related.location.path.starts_with("<built-in>");
        // The help of a UNIQUE or INVERSE rule is the same for all such rules, so it is no sentence on this one.
        let has_own_help = diagnostic.help.is_some() && !matches!(diagnostic.code, Code::Unique | Code::Inverse);
        !self.shows_rules
            && diagnostic.can_be_suppressed()
            && (diagnostic.advice.is_some() || (has_own_help && diagnostic.related.iter().any(is_built_in)))
    }

    /// A repeat leaves out the rule's text and the help, where `first` has shown the same.
    pub fn finding(&self, diagnostic: &Diagnostic, first: Option<&Diagnostic>, detail: Detail) -> String {
        let hides_rule = self.hides_rule(diagnostic);
        let detail = if hides_rule && detail.framed > 0 { Detail::BRIEF } else { detail };
        let Diagnostic { severity, code, .. } = *diagnostic;
        let kind = self.palette.severity(severity, format!("{}[{}]", severity_name(severity), code.name()));
        let mut out = self.width.paragraphs(format!("{kind}: {}", self.palette.strong(headline(diagnostic))));
        if let Some(owner) = &diagnostic.owner {
            out += &self.width.wrap("  in ", "     ", &visible(&owner.to_string()));
        }
        let (mut marked, related) = Marked::finding(diagnostic, detail.excerpt_lines);
        for mark in &mut marked.marks {
            mark.label = mark.label.filter(|label| !repeats(label, &diagnostic.message));
        }
        self.painter.draw(&mut out, &marked, detail.excerpt_lines);

        let (instances, mut others): (Vec<_>, Vec<_>) =
            related.into_iter().partition(|related| related.instance.is_some());
        others.retain(|related| !(hides_rule && related.is_rule_text));
        others.retain(|related| !first.is_some_and(|first| first.related.contains(related)));
        self.related(&mut out, diagnostic, &instances, detail);
        self.related(&mut out, diagnostic, &others, detail);

        let hides_steps = hides_rule && matches!(code, Code::Where | Code::Global);
        let is_shown = |note: &&String| !hides_steps || REMARKS.iter().any(|start| note.starts_with(start));
        let notes: Vec<_> = diagnostic.notes.iter().filter(is_shown).collect();
        // The last note holds the value that decided, so a long explanation loses its middle.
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

    /// Returns one entry for the warnings of a rule: the first of them, and how many more there are.
    pub fn folded(&self, findings: &[&Diagnostic]) -> String {
        let first = findings[0];
        let kind = self.palette.severity(Severity::Warning, format!("warning[{}]", first.code.name()));
        // What the rule means says more than the start of a long headline.
        let words = match (headline(first), &first.rule, &first.advice) {
            (long, Some(rule), Some(advice)) if long.len() > FOLDED_WIDTH => {
                format!("{}: {}", visible(rule), visible(&advice.meaning))
            }
            (headline, ..) => shortened(&headline),
        };
        let mut text = format!("{}: {kind}: {words}", place(&first.location));
        text.extend(first.owner.iter().map(|owner| format!(" [{}]", visible(&owner.to_string()))));
        if findings.len() > 1 {
            text += &format!(" {}", self.palette.hint(format!("(and {} more)", findings.len() - 1)));
        }
        self.width.paragraphs(text)
    }

    fn related(&self, out: &mut String, diagnostic: &Diagnostic, places: &[&Related], detail: Detail) {
        for (index, related) in places.iter().enumerate().take(detail.listed) {
            let label = match &related.owner {
                Some(owner) if related.owner != diagnostic.owner => format!("{}, in {owner}", related.message),
                _ => related.message.clone(),
            };
            let marked = Marked::new(&related.location, Some(&label));
            match index < detail.framed {
                true => self.painter.draw(out, &marked, detail.excerpt_lines),
                false => self.painter.name(out, &marked),
            }
        }
        if places.len() > detail.listed {
            let more = counted(places.len() - detail.listed, "more place");
            out.push_str(&self.width.wrap("  ", "    ", &format!("… and {more}")));
        }
    }

    fn remark(&self, out: &mut String, kind: &str, text: &str) {
        out.push_str(&self.width.remark(self.palette.hint(kind), &visible(text)));
    }
}

/// Tells whether a long label, which may be led by the name of its instance, only says again what the headline says.
fn repeats(label: &str, message: &str) -> bool {
    label.len() > SHORT_LABEL && label.split(": ").all(|part| message.contains(part))
}

/// Cuts a long headline between two words.
fn shortened(headline: &str) -> String {
    let end = headline.match_indices(' ').map(|(offset, _)| offset).find(|&offset| offset >= FOLDED_WIDTH);
    end.map_or_else(|| headline.to_owned(), |end| format!("{} …", &headline[..end]))
}
