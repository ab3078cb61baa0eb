//! The text around a place, made safe and small, and drawn by miette.

use std::fmt;
use std::ops::Range;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan,
    SpanContents, ThemeCharacters, ThemeStyles,
};

use super::escape::{acts, visible};
use super::marks::{Mark, Marked};
use super::style::Palette;
use crate::source::Location;

/// A line shows at most this many characters. A longer one would wrap in most terminals, which separates it from its
/// underline.
const WIDEST: usize = 110;
/// This many characters are kept before the highlight when a line is cut.
const LEAD: usize = 40;

/// Formats a location as `path:line:column`.
pub fn place(location: &Location) -> String {
    format!("{}:{}:{}", visible(&location.path), location.start.line, location.start.column)
}

/// Returns the place, and its labels if it has any.
pub fn caption(marked: &Marked) -> String {
    let labels: Vec<_> = marked.marks.iter().filter_map(|mark| mark.label).map(visible).collect();
    format!("{}{}{}", place(marked.location), if labels.is_empty() { "" } else { ": " }, labels.join(", "))
}

/// Lines with no control character, and the bytes of them that each mark points at.
#[derive(Debug, PartialEq)]
pub struct Excerpt {
    pub text: String,
    pub highlights: Vec<Range<usize>>,
}

impl Excerpt {
    /// Keeps the first `most_lines` lines, each cut to `widest` characters around the marks that start on it.
    pub fn new(marked: &Marked, most_lines: usize, widest: usize) -> Self {
        let mut excerpt = Self { text: String::new(), highlights: vec![0..0; marked.marks.len()] };
        let mut offset = 0;
        for (index, line) in marked.location.excerpt.split('\n').enumerate() {
            if index == most_lines {
                excerpt.text.push_str(" …");
                break;
            }
            if index > 0 {
                excerpt.text.push('\n');
            }
            excerpt.push_line(line.trim_end_matches('\r'), offset, &marked.marks, widest);
            offset += line.len() + 1;
        }
        excerpt
    }

    /// `offset` is where the line starts in the text that the marks refer to.
    fn push_line(&mut self, line: &str, offset: usize, marks: &[Mark], widest: usize) {
        let starts = marks.iter().filter_map(|mark| mark.range.start.checked_sub(offset));
        let columns = starts.filter(|&start| start <= line.len());
        let columns = columns.map(|start| line.char_indices().take_while(|&(at, _)| at < start).count());
        let (first, last) = (columns.clone().min().unwrap_or(0), columns.max().unwrap_or(0));
        let widest = widest.max(last - first + 2 * LEAD);
        let skipped = first.saturating_sub(LEAD).min(line.chars().count().saturating_sub(widest));
        // A line that fits up to its last mark keeps its start, which names the instance.
        let skipped = if last + LEAD / 2 <= widest { 0 } else { skipped };
        if skipped > 0 {
            self.text.push('…');
        }
        let mut characters = line.char_indices().skip(skipped);
        for (at, character) in characters.by_ref().take(widest) {
            self.advance(marks, offset + at);
            match character {
                '\t' => self.text.push_str("  "),
                _ if acts(line, at, character) => self.text.extend(character.escape_unicode()),
                _ => self.text.push(character),
            }
        }
        let stop = characters.next().map(|(at, _)| at);
        self.advance(marks, offset + stop.unwrap_or(line.len()));
        if stop.is_some() {
            self.text.push('…');
        }
    }

    /// Moves the ends of the highlights that the original text has not yet passed at `offset`.
    fn advance(&mut self, marks: &[Mark], offset: usize) {
        for (mark, highlight) in marks.iter().zip(&mut self.highlights) {
            if offset <= mark.range.start {
                highlight.start = self.text.len();
            }
            if offset <= mark.range.end.max(mark.range.start) {
                highlight.end = self.text.len();
            }
        }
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

    /// Appends the location with its excerpt, or a bare line if the text is not available.
    pub fn draw(&self, out: &mut String, marked: &Marked, most_lines: usize) {
        let location = marked.location;
        let Excerpt { mut text, highlights } = Excerpt::new(marked, most_lines, WIDEST);
        if !text.trim().is_empty() {
            // miette draws no mark that lies past the end of the text, as that of a missing token does.
            if highlights.iter().any(|highlight| highlight.start == text.len()) {
                text.push(' ');
            }
            let labels = marked.marks.iter().map(|mark| mark.label.map(|label| visible(label).into_owned()));
            let labels = labels.zip(highlights).map(|(label, span)| LabeledSpan::new_with_span(label, span)).collect();
            let snippet = Snippet { location, name: visible(&location.path).into_owned(), text, labels };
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
        out.push_str(&format!("  at {}\n", caption(marked)));
    }
}

/// One excerpt with its labels, as miette wants it. Given a whole file, miette scans it for every label.
#[derive(Debug)]
struct Snippet<'a> {
    location: &'a Location,
    name: String,
    text: String,
    labels: Vec<LabeledSpan>,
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
        Some(Box::new(self.labels.iter().cloned()))
    }
}

impl SourceCode for Snippet<'_> {
    fn read_span<'a>(
        &'a self,
        _span: &SourceSpan,
        lines_before: usize,
        _lines_after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (text, start) = (&self.text, self.location.start);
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
