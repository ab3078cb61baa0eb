//! The text around a place, made safe and small, and drawn by miette.

use std::fmt;
use std::ops::Range;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan,
    SpanContents, ThemeCharacters, ThemeStyles,
};

use super::escape::{acts, visible};
use super::style::Palette;
use crate::source::Location;

/// Characters of one line. A longer one would wrap in most terminals, which parts it from its underline.
const WIDEST: usize = 110;
/// Characters kept before the highlight when a line is cut.
const LEAD: usize = 40;

/// `path:line:column`.
pub fn place(location: &Location) -> String {
    format!("{}:{}:{}", visible(&location.path), location.start.line, location.start.column)
}

/// Lines with no control character, and the bytes of them to point at.
#[derive(Debug, PartialEq)]
pub struct Excerpt {
    pub text: String,
    pub highlight: Range<usize>,
}

impl Excerpt {
    /// Keeps the first `most_lines` lines, each cut to `widest` characters round the highlight.
    pub fn new(location: &Location, most_lines: usize, widest: usize) -> Self {
        let (start, end) = (location.highlight.start as usize, location.highlight.end as usize);
        let mut excerpt = Self { text: String::new(), highlight: 0..0 };
        let mut offset = 0;
        for (index, line) in location.excerpt.split('\n').enumerate() {
            if index == most_lines {
                excerpt.text.push_str(" …");
                break;
            }
            if index > 0 {
                excerpt.text.push('\n');
            }
            let highlight = (start.checked_sub(offset), end.checked_sub(offset));
            excerpt.push_line(line.trim_end_matches('\r'), highlight, widest);
            offset += line.len() + 1;
        }
        excerpt.highlight.end = excerpt.highlight.end.max(excerpt.highlight.start);
        excerpt
    }

    /// `start` and `end` are the highlight's offsets from the start of this line, unless they lie before it.
    fn push_line(&mut self, line: &str, (start, end): (Option<usize>, Option<usize>), widest: usize) {
        let length = line.chars().count();
        let before = start.map_or(0, |start| line.char_indices().take_while(|&(at, _)| at < start).count());
        let skipped = before.saturating_sub(LEAD).min(length.saturating_sub(widest));
        if skipped > 0 {
            self.text.push('…');
        }
        let mark = |excerpt: &mut Self, at: usize| {
            if start.is_some_and(|start| at <= start) {
                excerpt.highlight.start = excerpt.text.len();
            }
            if end.is_some_and(|end| at <= end) {
                excerpt.highlight.end = excerpt.text.len();
            }
        };
        let mut characters = line.char_indices().skip(skipped);
        for (at, character) in characters.by_ref().take(widest) {
            mark(self, at);
            match character {
                '\t' => self.text.push_str("  "),
                _ if acts(line, at, character) => self.text.extend(character.escape_unicode()),
                _ => self.text.push(character),
            }
        }
        if characters.next().is_some() {
            self.text.push('…');
        }
        mark(self, line.len());
    }
}

/// Draws places in their frames.
pub struct Painter {
    handler: GraphicalReportHandler,
}

impl Painter {
    pub fn new(palette: Palette) -> Self {
        let styles = if palette.color { ThemeStyles::ansi() } else { ThemeStyles::none() };
        let theme = GraphicalTheme { characters: ThemeCharacters::unicode(), styles };
        Self { handler: GraphicalReportHandler::new_themed(theme).with_context_lines(1).with_wrap_lines(false) }
    }

    /// Appends the place with its excerpt, or a bare line where the text is not at hand.
    pub fn draw(&self, out: &mut String, location: &Location, label: Option<&str>, most_lines: usize) {
        let label = label.map(|label| visible(label).into_owned());
        let mut excerpt = Excerpt::new(location, most_lines, WIDEST);
        if !excerpt.text.trim().is_empty() {
            // miette draws no mark that lies past the end of the text, as that of a missing token does.
            if excerpt.highlight.start == excerpt.text.len() {
                excerpt.text.push(' ');
            }
            let name = visible(&location.path).into_owned();
            let snippet = Snippet { location, name, excerpt, label: label.clone() };
            let mut drawn = String::new();
            if self.handler.render_report(&mut drawn, &snippet).is_ok() {
                // The first line is miette's headline, which the caller has written in its own form.
                for line in drawn.lines().skip(1) {
                    out.push_str(line.trim_end());
                    out.push('\n');
                }
                return;
            }
        }
        let label = label.map(|label| format!(": {label}")).unwrap_or_default();
        out.push_str(&format!("  at {}{label}\n", place(location)));
    }
}

/// One excerpt with one label, as miette wants it. Given a whole file, miette scans it for every label.
#[derive(Debug)]
struct Snippet<'a> {
    location: &'a Location,
    name: String,
    excerpt: Excerpt,
    label: Option<String>,
}

impl fmt::Display for Snippet<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl std::error::Error for Snippet<'_> {}

impl miette::Diagnostic for Snippet<'_> {
    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let label = LabeledSpan::new_primary_with_span(self.label.clone(), self.excerpt.highlight.clone());
        Some(Box::new(std::iter::once(label)))
    }
}

impl SourceCode for Snippet<'_> {
    fn read_span<'a>(
        &'a self,
        _span: &SourceSpan,
        lines_before: usize,
        _lines_after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (text, start) = (&self.excerpt.text, self.location.start);
        // miette asks for no context when it wants the position for the frame's heading.
        let column = if lines_before == 0 { start.column.saturating_sub(1) } else { 0 };
        Ok(Box::new(MietteSpanContents::new_named(
            self.name.clone(),
            text.as_bytes(),
            (0..text.len()).into(),
            start.line.saturating_sub(1) as usize,
            column as usize,
            text.lines().count(),
        )))
    }
}
