//! An excerpt is the text round a place, cut to what a reader can take in.

use std::borrow::Cow;
use std::ops::{Range, RangeInclusive};

use super::lines::boundary_after;
use super::{Position, Source, to_text};

/// This many characters of one line are shown.
const WIDTH: usize = 160;
/// This many characters are shown before a place in a line that has to be cut.
const LEAD: usize = 60;
const HEIGHT: u32 = 12;
/// These bytes are enough for more than [`WIDTH`] characters.
const WINDOW: usize = 4 * (WIDTH + 2);

/// Returns the excerpt for `range`, which lies on `lines`, and the part of it that `range` covers.
pub(super) fn cut(source: &Source, range: Range<usize>, lines: RangeInclusive<u32>) -> (String, Range<u32>) {
    let bytes = source.bytes();
    let mut excerpt = String::new();

    let before = line_before(bytes, range.start);
    let after = to_text(&bytes[range.start..line_end(bytes, range.start)]).chars().count();
    let length = before.chars().count();
    let lead = length.min(LEAD.max(WIDTH.saturating_sub(after)));
    if lead < length {
        excerpt.push('…');
    }
    excerpt.push_str(&before[character_offset(&before, length - lead)..]);
    let highlight_start = excerpt.len();

    let mut highlight_end = push_line(&mut excerpt, bytes, range.clone(), WIDTH - lead);
    for line in lines.clone().skip(1) {
        let start = source.offset(Position { line, column: 1 }) as usize;
        if start >= range.end {
            break;
        }
        excerpt.push('\n');
        if line - lines.start() == HEIGHT {
            excerpt.push('…');
            highlight_end = excerpt.len();
            break;
        }
        highlight_end = push_line(&mut excerpt, bytes, start..range.end, WIDTH);
    }
    (excerpt, highlight_start as u32..highlight_end as u32)
}

/// Appends at most `room` characters of the line from `range.start` on, and says where `range` ends in `excerpt`.
fn push_line(excerpt: &mut String, bytes: &[u8], range: Range<usize>, mut room: usize) -> usize {
    let end = line_end(bytes, range.start);
    let middle = range.end.min(end);
    if !push_within(excerpt, &to_text(&bytes[range.start..middle]), &mut room) {
        return excerpt.len();
    }
    let highlight_end = excerpt.len();
    push_within(excerpt, &to_text(&bytes[middle..end]), &mut room);
    highlight_end
}

/// Appends `text`, or as much as there is room for and an ellipsis. It returns true if all of it fitted.
fn push_within(excerpt: &mut String, text: &str, room: &mut usize) -> bool {
    let kept = &text[..character_offset(text, *room)];
    excerpt.push_str(kept);
    *room -= kept.chars().count();
    if kept.len() < text.len() {
        excerpt.push('…');
    }
    kept.len() == text.len()
}

fn character_offset(text: &str, characters: usize) -> usize {
    text.char_indices().nth(characters).map_or(text.len(), |(offset, _)| offset)
}

/// Returns the line up to `offset`, or the last [`WINDOW`] bytes of it.
fn line_before(bytes: &[u8], offset: usize) -> Cow<'_, str> {
    let from = if offset > WINDOW { boundary_after(bytes, offset - WINDOW) } else { 0 };
    let window = &bytes[from..offset];
    to_text(&window[memchr::memrchr2(b'\n', b'\r', window).map_or(0, |at| at + 1)..])
}

/// Returns the end of the line at `offset`, or of the next [`WINDOW`] bytes of it.
fn line_end(bytes: &[u8], offset: usize) -> usize {
    let window = &bytes[offset..boundary_after(bytes, offset + WINDOW)];
    offset + memchr::memchr2(b'\n', b'\r', window).unwrap_or(window.len())
}
