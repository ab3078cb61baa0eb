//! Draws an excerpt in a frame that fits the width, with miette.

use std::fmt;
use std::ops::Range;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan,
    SpanContents, ThemeCharacters, ThemeStyles,
};
use textwrap::core::display_width;

use super::excerpt::{Excerpt, caption, place};
use super::marks::{Mark, Marked};
use super::{Palette, Width, visible};
use crate::source::Location;

/// The border and the spaces round a line number take this many columns.
const BORDER: usize = 4;
/// The arrows that join the lines of one mark take this many columns.
const ARROWS: usize = 4;

/// Draws places in their frames.
pub struct Painter {
    handler: GraphicalReportHandler,
    width: Width,
}

impl Painter {
    pub fn new(palette: Palette, width: Width) -> Self {
        let styles = if palette.color { ThemeStyles::ansi() } else { ThemeStyles::none() };
        let theme = GraphicalTheme { characters: ThemeCharacters::unicode(), styles };
        Self { handler: GraphicalReportHandler::new_themed(theme).with_context_lines(1).with_wrap_lines(false), width }
    }

    /// Appends the location with its excerpt, or a bare line if the text is not available or there is no room for it.
    pub fn draw(&self, out: &mut String, marked: &Marked, most_lines: usize) {
        match (self.frame(marked, most_lines), &marked.marks[..]) {
            (Some(frame), _) => out.push_str(&frame),
            (None, [] | [_]) => self.name(out, marked),
            (None, marks) => {
                for Mark { range, label } in marks {
                    let marks = vec![Mark { range: range.clone(), label: *label }];
                    self.draw(out, &Marked { location: marked.location, marks }, most_lines);
                }
            }
        }
    }

    /// Appends the location and its labels, with no excerpt.
    pub fn name(&self, out: &mut String, marked: &Marked) {
        out.push_str(&self.width.wrap("  at ", "     ", &caption(marked)));
    }

    fn frame(&self, marked: &Marked, most_lines: usize) -> Option<String> {
        let location = marked.location;
        let Excerpt { text, highlights } = Excerpt::new(marked, most_lines, usize::MAX);
        if text.trim().is_empty() {
            return None;
        }
        let digits = (location.start.line as usize + text.lines().count().saturating_sub(1)).to_string().len();
        let tall = highlights.iter().filter(|span| text.get((*span).clone()).is_some_and(|part| part.contains('\n')));
        let arrows = tall.count().checked_sub(1).map_or(0, |others| ARROWS + others);
        let room = self.width.columns().checked_sub(digits + BORDER + arrows)?;
        let (text, highlights) = cut(&text, &highlights, room)?;

        let margin = " ".repeat(digits + 2);
        let labels: Vec<_> = marked.marks.iter().map(|mark| mark.label.map(|label| visible(label).into())).collect();
        let mut body = self.body(location, &text, &highlights, &labels)?;
        if let (false, [Some(label)]) = (self.width.fits(&body), &labels[..]) {
            // A long label gets the frame's whole width, instead of what is left beside its mark.
            body = self.body(location, &text, &highlights, &[None])?;
            body += &self.width.wrap(&format!("{margin}· "), &format!("{margin}· "), label);
        }
        let heading = self.width.wrap(&format!("{margin}╭─["), &format!("{margin}│  "), &(place(location) + "]"));
        // A path that is longer than a row starts on the second one, which would leave the first empty.
        let heading = heading.replacen(&format!("╭─[\n{margin}│  "), "╭─[", 1);
        Some(format!("{heading}{body}{margin}╰────\n")).filter(|frame| self.width.fits(frame))
    }

    /// Returns the rows between the top and the bottom of miette's frame.
    fn body(&self, at: &Location, text: &str, spans: &[Range<usize>], labels: &[Option<String>]) -> Option<String> {
        // miette draws no mark that lies past the end of the text, as that of a missing token does.
        let padding = if spans.iter().any(|span| span.start == text.len()) { " " } else { "" };
        let labels =
            labels.iter().zip(spans).map(|(label, span)| LabeledSpan::new_with_span(label.clone(), span.clone()));
        let snippet = Snippet { line: at.start.line, text: format!("{text}{padding}"), labels: labels.collect() };
        let mut drawn = String::new();
        self.handler.render_report(&mut drawn, &snippet).ok()?;
        let rows = drawn.lines().skip_while(|row| !row.contains('╭')).skip(1).filter(|row| !row.trim().is_empty());
        let mut rows: Vec<_> = rows.map(|row| format!("{}\n", row.trim_end())).collect();
        rows.pop();
        Some(rows.concat())
    }
}

/// Cuts each line to `room` columns round the first mark that starts on it. It fails if another mark would be lost.
fn cut(text: &str, highlights: &[Range<usize>], room: usize) -> Option<(String, Vec<Range<usize>>)> {
    let (mut shown, mut moved, mut offset) = (String::new(), highlights.to_vec(), 0);
    for line in text.split('\n') {
        let starts = highlights.iter().filter_map(|highlight| highlight.start.checked_sub(offset));
        let starts = starts.filter(|&start| start <= line.len());
        let kept = window(line, starts.clone().min().unwrap_or(0), room)?;
        if kept.end < line.len() && starts.max().is_some_and(|last| last >= kept.end) {
            return None;
        }
        shown.push_str(if offset > 0 { "\n" } else { "" });
        shown.push_str(if kept.start > 0 { "…" } else { "" });
        let relocate = |at: usize| Some(shown.len() + at.checked_sub(offset)?.clamp(kept.start, kept.end) - kept.start);
        for (old, new) in highlights.iter().zip(&mut moved) {
            *new = relocate(old.start).unwrap_or(new.start)..relocate(old.end).unwrap_or(new.end);
        }
        shown.push_str(&line[kept.clone()]);
        shown.push_str(if kept.end < line.len() { "…" } else { "" });
        offset += line.len() + 1;
    }
    Some((shown, moved))
}

/// Returns the bytes of a line that fit in `room` columns with their ellipses, and that include `mark`.
fn window(line: &str, mark: usize, room: usize) -> Option<Range<usize>> {
    // A mark at the end of the line takes a column of its own.
    if display_width(line) + usize::from(mark == line.len()) <= room {
        return Some(0..line.len());
    }
    let room = room.checked_sub(2).filter(|&room| room >= 4)?;
    let (before, after) = line.split_at(mark);
    // The start of the line names the instance, so it stays if the mark begins well inside the row.
    let lead = match display_width(before) {
        columns if columns <= room * 3 / 4 => columns,
        _ => (room / 3).max(room.saturating_sub(display_width(after))),
    };
    let start = mark - bytes_within(before.chars().rev(), lead);
    Some(start..start + bytes_within(line[start..].chars(), room))
}

/// Returns the length in bytes of the first characters that fit in `columns`.
fn bytes_within(characters: impl Iterator<Item = char>, columns: usize) -> usize {
    let mut used = 0;
    let fitting = characters.take_while(|character| {
        used += display_width(character.encode_utf8(&mut [0; 4]));
        used <= columns
    });
    fitting.map(char::len_utf8).sum()
}

/// One excerpt with its labels, as miette wants it. Given a whole file, miette scans it for every label.
#[derive(Debug)]
struct Snippet {
    line: u32,
    text: String,
    labels: Vec<LabeledSpan>,
}

impl fmt::Display for Snippet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("excerpt")
    }
}

impl std::error::Error for Snippet {}

impl miette::Diagnostic for Snippet {
    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.labels.iter().cloned()))
    }
}

impl SourceCode for Snippet {
    fn read_span<'a>(
        &'a self,
        _span: &SourceSpan,
        _lines_before: usize,
        _lines_after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let (text, line) = (&self.text, self.line.saturating_sub(1) as usize);
        Ok(Box::new(MietteSpanContents::new(text.as_bytes(), (0..text.len()).into(), line, 0, text.lines().count())))
    }
}
