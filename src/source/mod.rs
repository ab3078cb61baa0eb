//! From bytes to text, and from offsets to lines and columns. Knows neither EXPRESS nor Part 21.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::limits::Limits;

/// A range of byte offsets into [`Source::bytes`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self { start: self.start, end: last.end }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Lines and columns start at 1, and columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// A place in a file, with enough of the text around it to be shown.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Location {
    pub path: Arc<str>,
    pub start: Position,
    /// Just past the last character.
    pub end: Position,
    /// The lines from `start.line` on, joined by `\n`. Long lines and long runs of lines are cut with `…`.
    /// Control characters are left as they are.
    pub excerpt: String,
    /// The bytes of `excerpt` that the place covers.
    pub highlight: Range<u32>,
}

impl Location {
    /// The start of a file whose text is not at hand.
    pub fn start_of(path: Arc<str>) -> Self {
        let start = Position { line: 1, column: 1 };
        Self { path, start, end: start, excerpt: String::new(), highlight: 0..0 }
    }
}

/// The text of one file: unpacked, without a byte-order mark, and in UTF-8 if it came as UTF-16.
/// Bytes that are not UTF-8 are kept, and read as Latin-1.
#[derive(Debug)]
pub struct Source {
    /// The name to show.
    pub path: Arc<str>,
    bytes: Vec<u8>,
}

/// Why there is no text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError(pub String);

impl Source {
    /// Takes text as it is, as from an editor or a built-in file.
    pub fn new(path: Arc<str>, bytes: Vec<u8>) -> Self {
        Self { path, bytes }
    }

    /// Unpacks and decodes the content of a file.
    pub fn decode(_path: Arc<str>, _content: Vec<u8>, _limits: &Limits) -> Result<Self, ReadError> {
        todo!()
    }

    /// Reads, unpacks and decodes a file.
    pub fn read(_path: &Path, _limits: &Limits) -> Result<Self, ReadError> {
        todo!()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn text(&self, _span: Span) -> std::borrow::Cow<'_, str> {
        todo!()
    }

    pub fn locate(&self, _span: Span) -> Location {
        todo!()
    }
}
