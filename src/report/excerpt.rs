//! The text around a place, made safe and small.

use std::ops::Range;

use super::escape::{acts, visible};
use super::marks::{Mark, Marked};
use crate::source::Location;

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
