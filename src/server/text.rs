//! The text of an open document, with an index of positions that an edit updates in place.

use std::sync::Weak;

use gen_lsp_types::{Position, Range};

use crate::source::{self, Edit, Location, Source, Span, Unchanged};

/// Marks lie this many bytes apart. A look-up reads about this many, however long the lines are, and an edit moves
/// every later mark.
const STRIDE: usize = if cfg!(test) { 4 } else { 1024 };
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// What the client's columns count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16,
    Utf32,
}

impl Encoding {
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Utf8, Self::Utf16, Self::Utf32].into_iter().find(|encoding| encoding.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "utf-8",
            Self::Utf16 => "utf-16",
            Self::Utf32 => "utf-32",
        }
    }

    pub fn length(self, text: &str) -> usize {
        if text.is_ascii() { text.len() } else { text.chars().map(|character| self.width(character)).sum() }
    }

    fn width(self, character: char) -> usize {
        match self {
            Self::Utf8 => character.len_utf8(),
            Self::Utf16 => character.len_utf16(),
            Self::Utf32 => 1,
        }
    }
}

/// Spans and offsets are those of the database, which leaves out a byte-order mark. Positions are the client's.
pub struct Text {
    content: String,
    encoding: Encoding,
    /// The first mark is at the start of the text. No mark is inside a character or a CR LF.
    marks: Vec<Mark>,
    /// This is false if the text has or ever had another character.
    is_ascii: bool,
    /// This covers the edits since the database was given the text.
    edit: Option<Edit>,
}

/// A place, with its column both in characters and in the client's units. All count from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Mark {
    offset: usize,
    line: usize,
    characters: usize,
    units: usize,
}

impl Text {
    pub fn new(content: String, encoding: Encoding) -> Self {
        let mut text =
            Self { is_ascii: content.is_ascii(), content, encoding, marks: vec![Mark::default()], edit: None };
        text.marks.extend(text.marks_between(Mark::default(), text.content.len()));
        text
    }

    #[cfg(test)]
    pub fn content(&self) -> &str {
        &self.content
    }

    /// Returns the text as the database has it.
    pub fn bytes(&self) -> &[u8] {
        &self.content.as_bytes()[self.skipped()..]
    }

    /// Hands the text and its edits to `store`, which returns the base of the edits that follow.
    pub fn store(&mut self, store: impl FnOnce(&str, Option<&Edit>) -> Weak<Source>) {
        let is_edited = |edit: &&Edit| edit.unchanged.prefix != usize::MAX;
        let base = store(&self.content, self.edit.as_ref().filter(is_edited));
        self.edit = Some(Edit { base, unchanged: Unchanged { prefix: usize::MAX, suffix: usize::MAX } });
    }

    /// A position past the end of its line means the end of that line, and one past the last line means the end of the
    /// text.
    pub fn replace(&mut self, range: Range, new: &str) {
        let (start, end) = (self.seek_position(range.start), self.seek_position(range.end));
        let (start, end) = (start.min(end), start.max(end));
        // A mark at either end of the range might come to split a CR LF, so those go too.
        let first = self.marks.partition_point(|mark| mark.offset < start).max(1);
        let kept = self.marks.partition_point(|mark| mark.offset <= end);
        // An edit at the very start may add or remove a byte-order mark.
        self.edit = self.edit.take().filter(|_| start > 0).map(|Edit { base, unchanged }| {
            let own = Unchanged { prefix: start - self.skipped(), suffix: self.content.len() - end };
            Edit { base, unchanged: unchanged.and(own) }
        });
        self.is_ascii &= new.is_ascii();
        self.content.replace_range(start..end, new);

        let old = self.marks.get(kept).copied();
        let until = old.map_or(self.content.len(), |old| old.offset - (end - start) + new.len());
        let between = self.marks_between(self.marks[first - 1], until);
        if let Some(old) = old {
            let moved = self.advance(between.last().copied().unwrap_or(self.marks[first - 1]), until);
            for mark in &mut self.marks[kept..] {
                if mark.line == old.line {
                    mark.characters = mark.characters - old.characters + moved.characters;
                    mark.units = mark.units - old.units + moved.units;
                }
                mark.offset = mark.offset - old.offset + moved.offset;
                mark.line = mark.line - old.line + moved.line;
            }
        }
        self.marks.splice(first..kept, between);
    }

    pub fn offset(&self, position: Position) -> usize {
        self.seek_position(position).saturating_sub(self.skipped())
    }

    pub fn range(&self, span: Span) -> Range {
        let position = |offset: u32| self.position_at(offset as usize + self.skipped());
        Range { start: position(span.start), end: position(span.end) }
    }

    /// Returns the client's form of a place in this very text.
    pub fn range_of(&self, location: &Location) -> Range {
        // An excerpt that is cut holds an ellipsis, so one in ASCII shows that no wide character comes before either end.
        let is_narrow = self.is_ascii || (location.start.line > 1 && location.excerpt.is_ascii());
        let convert = |position: source::Position| match is_narrow {
            true => Position { line: position.line.saturating_sub(1), character: position.column.saturating_sub(1) },
            false => self.position(position),
        };
        Range { start: convert(location.start), end: convert(location.end) }
    }

    /// Returns the client's form of a position in a diagnostic.
    pub fn position(&self, position: source::Position) -> Position {
        let (line, column) = (position.line.saturating_sub(1) as usize, position.column.saturating_sub(1) as usize);
        let column = column + usize::from(line == 0 && self.skipped() > 0);
        self.position_at(self.seek(line, column, Encoding::Utf32))
    }

    fn skipped(&self) -> usize {
        if self.content.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 }
    }

    fn position_at(&self, offset: usize) -> Position {
        let offset = self.boundary(offset);
        let mark = self.advance(self.marks[self.marks.partition_point(|mark| mark.offset <= offset) - 1], offset);
        Position { line: mark.line as u32, character: mark.units as u32 }
    }

    fn seek_position(&self, position: Position) -> usize {
        self.seek(position.line as usize, position.character as usize, self.encoding)
    }

    /// Returns the offset of a column that counts characters or the client's units.
    fn seek(&self, line: usize, column: usize, encoding: Encoding) -> usize {
        let column_of = |mark: &Mark| if encoding == Encoding::Utf32 { mark.characters } else { mark.units };
        let mark = self.marks[self.marks.partition_point(|mark| (mark.line, column_of(mark)) <= (line, column)) - 1];
        let (mut offset, bytes) = (mark.offset, self.content.as_bytes());
        for _ in mark.line..line {
            let Some(length) = memchr::memchr2(b'\n', b'\r', &bytes[offset..]) else { return bytes.len() };
            offset += length + if bytes[offset + length..].starts_with(b"\r\n") { 2 } else { 1 };
        }
        let mut reached = if mark.line == line { column_of(&mark) } else { 0 };
        let stop = self.content[offset..].char_indices().find(|&(_, character)| {
            reached += encoding.width(character);
            reached > column || matches!(character, '\n' | '\r')
        });
        stop.map_or(bytes.len(), |(length, _)| offset + length)
    }

    /// Returns the last offset up to this one that is inside neither a character nor a CR LF.
    fn boundary(&self, offset: usize) -> usize {
        let offset = self.content.floor_char_boundary(offset);
        offset - usize::from(self.content[..offset].ends_with('\r') && self.content[offset..].starts_with('\n'))
    }

    /// Leaves the last stretch up to two strides long, so that typing in one place does not pile up marks.
    fn marks_between(&self, mut mark: Mark, until: usize) -> Vec<Mark> {
        let mut marks = Vec::new();
        while mark.offset + 2 * STRIDE < until {
            mark = self.advance(mark, self.boundary(mark.offset + STRIDE));
            marks.push(mark);
        }
        marks
    }

    fn advance(&self, mut mark: Mark, offset: usize) -> Mark {
        let mut passed = &self.content[mark.offset..offset];
        let bytes = passed.as_bytes();
        if let Some(last) = memchr::memrchr2(b'\n', b'\r', bytes) {
            let lone_returns = memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n')).count();
            mark =
                Mark { line: mark.line + memchr::memchr_iter(b'\n', bytes).count() + lone_returns, ..Mark::default() };
            passed = &passed[last + 1..];
        }
        Mark {
            offset,
            line: mark.line,
            characters: mark.characters + Encoding::Utf32.length(passed),
            units: mark.units + self.encoding.length(passed),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Returns every offset that has a position, and that position, found the slow way.
    fn places(content: &str, encoding: Encoding) -> Vec<(usize, Position)> {
        let mut places = vec![(0, Position { line: 0, character: 0 })];
        for (at, character) in content.char_indices().filter(|(at, _)| !content[*at..].starts_with("\r\n")) {
            let Position { line, character: column } = places[places.len() - 1].1;
            let next = match character {
                '\n' | '\r' => Position { line: line + 1, character: 0 },
                _ => Position { line, character: column + encoding.width(character) as u32 },
            };
            places.push((at + character.len_utf8(), next));
        }
        places
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_index_stays_true_through_edits(
            encoding in prop::sample::select(vec![Encoding::Utf8, Encoding::Utf16, Encoding::Utf32]),
            edits in prop::collection::vec((0..999usize, 0..6usize, "[aaaé𝄞\r\n]{0,14}"), 1..12),
        ) {
            let (mut text, mut content) = (Text::new(String::new(), encoding), String::new());
            for (start, length, new) in edits {
                let all = places(&content, encoding);
                let (start, end) = (all[start % all.len()], all[(start % all.len() + length).min(all.len() - 1)]);
                text.replace(Range { start: start.1, end: end.1 }, &new);
                content.replace_range(start.0..end.0, &new);
                prop_assert_eq!(text.content(), &content);
                let source = Source::new("".into(), content.clone().into_bytes());
                for (offset, position) in places(&content, encoding) {
                    prop_assert_eq!(text.offset(position), offset);
                    prop_assert_eq!(text.range(Span::new(offset, offset)).start, position);
                    let range = text.range_of(&source.locate(Span::new(offset, content.len())));
                    prop_assert_eq!(range, text.range(Span::new(offset, content.len())));
                    prop_assert_eq!(text.position(source.position(offset as u32)), position);
                }
            }
        }
    }

    #[test]
    fn a_byte_order_mark_counts_for_the_client_alone() {
        let text = Text::new("\u{feff}ab\ncd".into(), Encoding::Utf16);
        assert_eq!(text.offset(Position { line: 0, character: 2 }), 1);
        assert_eq!(text.range(Span::new(1, 4)), Range::new(Position::new(0, 2), Position::new(1, 1)));
        assert_eq!(text.position(source::Position { line: 1, column: 2 }), Position::new(0, 2));
    }
}
