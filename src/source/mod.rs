//! This module turns bytes into text, and offsets into lines and columns. It knows neither EXPRESS nor Part 21.

mod apple_double;
mod archive;
mod content;
mod csv;
mod edit;
mod excerpt;
mod lines;
mod patch;
mod read;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

pub use self::apple_double::{APPLE_DOUBLE, is_apple_double_file};
pub use self::content::{Content, Member, ZipEntry, member_path};
pub use self::csv::{CsvTable, LARGEST_TABLE, TableError};
pub use self::edit::{Edit, Unchanged};
use self::lines::LineIndex;
use crate::limits::Limits;
use crate::system::System;

/// A span is a range of byte offsets into [`Source::bytes`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// Returns the span from the start of this one to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self { start: self.start, end: last.end }
    }

    pub fn encloses(self, inner: Span) -> bool {
        self.start <= inner.start && inner.end <= self.end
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

/// This is a place in a file, with enough of the text around it to be shown.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Location {
    pub path: Arc<str>,
    pub start: Position,
    /// The end lies just past the last character.
    pub end: Position,
    /// This holds the lines from `start.line` on, joined by `\n`. Long lines and long runs of lines are cut with `…`.
    /// Control characters are left as they are.
    pub excerpt: String,
    /// These are the bytes of `excerpt` that the place covers.
    pub highlight: Range<u32>,
}

impl Location {
    /// Returns the start of a file whose text is not at hand.
    pub fn start_of(path: Arc<str>) -> Self {
        let start = Position { line: 1, column: 1 };
        Self { path, start, end: start, excerpt: String::new(), highlight: 0..0 }
    }
}

/// This is the text of one file: unpacked, without a byte-order mark, and in UTF-8 if it came as UTF-16.
/// Bytes that are not UTF-8 are kept, and read as Latin-1.
#[derive(Debug)]
pub struct Source {
    /// This is the name to show.
    pub path: Arc<str>,
    bytes: Vec<u8>,
    saved_as: SavedAs,
    /// This is its place in the innermost ZIP that held it, whether alone or with other exchange files.
    pub zip_entry: Option<ZipEntry>,
    lines: OnceLock<LineIndex>,
    hash: OnceLock<[u8; 32]>,
    /// This many of the bytes are the file's own. The rest belong to the patches.
    file_length: usize,
    patches: Vec<patch::Patch>,
    edit: Option<Edit>,
}

/// This says how the text was stored before it was decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SavedAs {
    Bytes,
    Utf8WithMark,
    Utf16,
    Utf32,
}

/// This says why there is no text. The message does not repeat the path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError(pub String);

impl ReadError {
    pub fn several_files() -> Self {
        Self("this is an archive of several files, where one text is needed".into())
    }
}

impl std::fmt::Display for ReadError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl Source {
    /// Takes text as it is, as from an editor or a built-in file.
    pub fn new(path: Arc<str>, bytes: Vec<u8>) -> Self {
        let (file_length, patches) = (bytes.len(), Vec::new());
        Self {
            path,
            bytes,
            saved_as: SavedAs::Bytes,
            zip_entry: None,
            lines: OnceLock::new(),
            hash: OnceLock::new(),
            file_length,
            patches,
            edit: None,
        }
    }

    /// Unpacks and decodes the content of a file that should hold one text.
    pub fn decode(path: Arc<str>, content: Vec<u8>, limits: &Limits) -> Result<Self, ReadError> {
        match Content::decode(path, content, limits)? {
            Content::Text(source) => Ok(source),
            Content::Members(_) => Err(ReadError::several_files()),
        }
    }

    /// Reads, unpacks and decodes a file.
    pub fn read(system: &dyn System, path: &Path, limits: &Limits) -> Result<Self, ReadError> {
        Self::decode(path.to_string_lossy().into(), read::content(system, path, limits)?, limits)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn saved_as(&self) -> SavedAs {
        self.saved_as
    }

    /// Returns the BLAKE3 hash of [`Source::bytes`], without any patches.
    pub fn hash(&self) -> [u8; 32] {
        *self.hash.get_or_init(|| blake3::hash(&self.bytes[..self.file_length]).into())
    }

    pub fn text(&self, span: Span) -> Cow<'_, str> {
        to_text(&self.bytes[self.clamp(span)])
    }

    pub fn locate(&self, span: Span) -> Location {
        if let Some(patch) = self.patch_at(span.start) {
            return patch.locate(self, span);
        }
        let range = self.clamp(span);
        let (start, end) = (self.position(range.start as u32), self.position(range.end as u32));
        let (excerpt, highlight) = excerpt::cut(self, range, start.line..=end.line);
        Location { path: self.path.clone(), start, end, excerpt, highlight }
    }

    pub fn position(&self, offset: u32) -> Position {
        match self.patch_at(offset) {
            Some(patch) => patch.position(self, offset),
            None => self.lines().position(&self.bytes, offset as usize),
        }
    }

    /// Returns the offset of a position. A column past the end of its line means that end, and so for the end of the
    /// text.
    pub fn offset(&self, position: Position) -> u32 {
        self.lines().offset(&self.bytes, position) as u32
    }

    /// Does now what the first question about a position would have to do.
    pub fn index_lines(&self) {
        self.lines();
    }

    fn lines(&self) -> &LineIndex {
        self.lines.get_or_init(|| LineIndex::new(&self.bytes))
    }

    fn clamp(&self, span: Span) -> Range<usize> {
        let start = (span.start as usize).min(self.bytes.len());
        start..(span.end as usize).clamp(start, self.bytes.len())
    }
}

/// Reads bytes as UTF-8 where they are that, and as Latin-1 where they are not.
pub fn to_text(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let mut text = String::with_capacity(bytes.len() + 8);
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    Cow::Owned(text)
}
