//! Finds where statements start, so that reading can resume after a fault.

use super::careful::Reader;
use super::cursor::{Cursor, is_line_end, is_word, trimmed};
use super::problem::{Kind, Problem};
use crate::source::Span;

const LONGEST_NAME: usize = 64;
/// A failed write leaves whole blocks of zero bytes where the text should be. A few are just stray characters.
const LOST_BLOCK: [u8; 64] = [0; 64];

/// The tokens that give a file its structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Landmark {
    Start,
    Open(Section),
    EndSection,
    End,
}

/// The sections are listed in the order that a file must have them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Section {
    Header,
    Anchor,
    Reference,
    Data,
}

impl Landmark {
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Start => "ISO-10303-21",
            Self::Open(Section::Header) => "HEADER",
            Self::Open(Section::Anchor) => "ANCHOR",
            Self::Open(Section::Reference) => "REFERENCE",
            Self::Open(Section::Data) => "DATA",
            Self::EndSection => "ENDSEC",
            Self::End => "END-ISO-10303-21",
        }
    }

    /// Returns the landmark at the cursor, in any case, and the place after it. Its `;` may be lost at the end of a
    /// line.
    pub fn at(cursor: Cursor<'_>) -> Option<(Self, Cursor<'_>)> {
        use Section::{Anchor, Data, Header, Reference};
        let opens = [Header, Anchor, Reference, Data].map(Self::Open);
        [Self::EndSection, Self::End, Self::Start].into_iter().chain(opens).find_map(|landmark| {
            let mut after = cursor;
            if !after.eat_in_any_case(landmark.spelling().as_bytes()) {
                return None;
            }
            let ends = match after.text[after.at..].iter().find(|byte| !matches!(byte, b' ' | b'\t')) {
                Some(b'(') => landmark == Self::Open(Data),
                Some(b';' | b'/' | b'\\' | b'#' | b'\n' | b'\r') => true,
                Some(_) => landmark == Self::EndSection && !is_word(after.text[after.at]),
                None => true,
            };
            ends.then_some((landmark, after))
        })
    }
}

/// Returns whether the cursor is at `#12=`, or at `#12 NAME(` with the `=` missing.
pub(super) fn is_at_instance(mut cursor: Cursor) -> bool {
    cursor.eat(b'#') && (is_at_number_and_equals(cursor) || is_at_number_and_record(cursor))
}

fn is_at_number_and_record(mut cursor: Cursor) -> bool {
    let has_number = cursor.skip_while(|byte| byte.is_ascii_digit());
    cursor.skip_spaces();
    has_number
        && cursor.skip_while(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_')
        && cursor.eat(b'(')
}

pub(super) fn is_at_number_and_equals(mut cursor: Cursor) -> bool {
    let has_number = cursor.skip_while(|byte| byte.is_ascii_digit());
    cursor.skip_spaces();
    has_number && cursor.eat(b'=')
}

pub(super) fn is_at_header_entity(mut cursor: Cursor) -> bool {
    let starts: [&[u8]; 4] = [b"FILE_", b"SECTION_", b"SCHEMA_", b"!"];
    // The length of the name is bounded, since a name continues over line ends and this is called for each of those
    // lines too.
    let has_name = starts.iter().any(|start| cursor.eat_in_any_case(start))
        && (0..LONGEST_NAME).map_while(|_| cursor.next_if(is_word)).count() > 0;
    cursor.skip_spaces();
    has_name && cursor.eat(b'(')
}

pub(super) fn is_at_any_statement(cursor: Cursor) -> bool {
    [Section::Header, Section::Anchor, Section::Reference].into_iter().any(|section| is_at_statement(cursor, section))
}

fn is_at_statement(mut cursor: Cursor, section: Section) -> bool {
    is_at_instance(cursor)
        || is_at_conflict_marker(cursor)
        || Landmark::at(cursor).is_some()
        || match section {
            Section::Header => is_at_header_entity(cursor),
            Section::Anchor => cursor.eat(b'<'),
            Section::Reference => cursor.eat(b'@'),
            Section::Data => false,
        }
}

pub(super) fn is_at_conflict_marker(cursor: Cursor) -> bool {
    let marker = cursor.text.get(cursor.at..cursor.at + 7);
    matches!(marker, Some(b"<<<<<<<" | b"=======" | b">>>>>>>" | b"|||||||"))
}

/// Finds the next statement after a fault.
///
/// A string that lost its apostrophe runs on into later statements, so the search starts again from the start of the
/// faulty one. That reads text twice, and a file made to do so at every line would take quadratic time. The rereading
/// therefore has a budget, after which the search only goes forward.
pub(super) struct Recovery {
    budget: usize,
}

impl Recovery {
    pub fn new(text: &[u8]) -> Self {
        Self { budget: text.len().saturating_mul(16).saturating_add(1 << 20) }
    }

    /// Moves past text that starts no statement.
    pub fn skip_stray(&mut self, cursor: &mut Cursor, section: Section) -> Problem {
        let (text, start) = (cursor.text, cursor.at);
        let line_end = |end: usize| start + memchr::memchr2(b'\n', b'\r', &text[start..end]).unwrap_or(end - start);
        if is_at_conflict_marker(*cursor) {
            cursor.at = line_end(text.len());
            return Problem::new(Kind::ConflictMarker, cursor.span_from(start));
        }
        let is_comment = cursor.is_at_comment();
        let reached = if is_comment { text.len() } else { start };
        cursor.at = self.resume(text, start, reached, section);
        let problem = match is_comment {
            _ if is_cut_short(*cursor, start) => truncation(text),
            true => Problem::new(Kind::UnclosedComment, Span::new(start, start + 2)),
            false if matches!(text[start..], [b';', ..=b' ', ..]) => {
                Problem::new(Kind::Stray, Span::new(start, start + 1))
            }
            false => Problem::new(Kind::Stray, trimmed(text, start, line_end(cursor.at).max(start + 1))),
        };
        Problem { skips_several: may_hold_several_instances(&text[start..cursor.at]), ..problem }
    }

    /// Moves the reader past the statement at `start` in which it met `failure`, and says what the fault really was.
    pub fn skip_failed(&mut self, reader: &mut Reader, start: usize, failure: Problem, section: Section) -> Problem {
        let text = reader.cursor.text;
        reader.cursor.at = self.resume(text, start, reader.cursor.at, section);
        let skips_several = may_hold_several_instances(&text[start..reader.cursor.at]);
        Problem { skips_several, ..Self::diagnose(reader, start, failure) }
    }

    /// Returns the fault in the statement that runs from `start` to the reader's cursor.
    fn diagnose(reader: &Reader, start: usize, failure: Problem) -> Problem {
        let Cursor { text, at: resume } = reader.cursor;
        let ends_in_string = reader.cursor.is_at_end() && failure.kind == Kind::UnclosedString;
        if ends_in_string || (is_cut_short(reader.cursor, start) && failure.kind != Kind::TooDeep) {
            return truncation(text);
        }
        if let Some(string) = reader.strings.iter().find(|string| string.range().contains(&resume)) {
            let start = string.start as usize;
            let length = memchr::memchr2(b'\n', b'\r', &text[start..resume]).unwrap_or(resume - start);
            return Problem::new(Kind::UnclosedString, Span::new(start, start + length));
        }
        if failure.span.start as usize >= resume {
            let end = trimmed(text, start, resume).end as usize;
            return Problem::new(Kind::Unfinished, Span::new(end - 1, end));
        }
        let end = (failure.span.end as usize).min(resume);
        Problem { span: trimmed(text, failure.span.start as usize, end), ..failure }
    }

    /// Returns the first statement after `start` that follows a `;` or starts a line. Reading had got to `reached`.
    fn resume(&mut self, text: &[u8], start: usize, reached: usize, section: Section) -> usize {
        let from = if self.spend(reached - start) { start } else { reached };
        let mut cursor = Cursor::new(text, from);
        // Apostrophes are trusted only to the end of a line or statement, and only to tell a comment from a string.
        let mut is_in_string = false;
        // Invisible characters, such as no-break spaces from a web page, do not keep a statement from starting a line.
        let mut is_fresh = text.get(from).is_some_and(|byte| !byte.is_ascii_graphic());
        while let Some(&byte) = text.get(cursor.at) {
            if is_fresh && byte.is_ascii_graphic() && is_at_statement(cursor, section) {
                break;
            }
            if byte == b'/' && !is_in_string && cursor.is_at_comment() {
                if cursor.skip_comment() {
                    continue;
                }
                if !self.spend(text.len() - cursor.at) {
                    return text.len();
                }
            }
            if byte == b';' || is_line_end(byte) {
                (is_fresh, is_in_string) = (true, false);
            } else if byte.is_ascii_graphic() {
                is_fresh = false;
                is_in_string ^= byte == b'\'';
            }
            cursor.at += 1;
        }
        cursor.at
    }

    fn spend(&mut self, bytes: usize) -> bool {
        self.budget = self.budget.saturating_sub(bytes);
        self.budget > 0
    }
}

fn may_hold_several_instances(skipped: &[u8]) -> bool {
    let mut record_ends =
        skipped.split(|byte| is_line_end(*byte)).filter(|line| line.trim_ascii_end().ends_with(b");"));
    instance_starts(skipped).nth(1).is_some()
        || record_ends.nth(1).is_some()
        || (skipped.contains(&0) && memchr::memmem::find(skipped, &LOST_BLOCK).is_some())
}

/// Returns the offset of each `#12=` in a text that is not read.
pub(super) fn instance_starts(text: &[u8]) -> impl Iterator<Item = usize> {
    memchr::memchr_iter(b'#', text).filter(|sign| is_at_number_and_equals(Cursor::new(text, sign + 1)))
}

/// Returns whether the text from `start` runs to the end of the file without the `;` that would end it.
fn is_cut_short(cursor: Cursor, start: usize) -> bool {
    cursor.is_at_end() && !cursor.text[start..].trim_ascii_end().ends_with(b";")
}

/// Points at the last character of a file that stops early.
pub(super) fn truncation(text: &[u8]) -> Problem {
    let end = text.iter().rposition(|byte| *byte > b' ').map_or(0, |last| last + 1);
    let start = text[..end].iter().rposition(|byte| byte & 0xC0 != 0x80).unwrap_or(0).max(end.saturating_sub(4));
    Problem::new(Kind::Truncated, Span::new(start, end))
}
