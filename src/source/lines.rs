//! This module converts between offsets and positions.

use super::{Position, Unchanged};

/// Checkpoints lie this many bytes apart. A look-up reads at most this many, however long the lines are.
const STRIDE: usize = 1024;

/// This holds the position of about every [`STRIDE`]th byte. CR, LF and CR LF each end a line.
#[derive(Debug)]
pub(super) struct LineIndex {
    checkpoints: Vec<(u32, Position)>,
}

impl LineIndex {
    pub fn new(bytes: &[u8]) -> Self {
        let mut checkpoints = Vec::with_capacity(bytes.len() / STRIDE + 1);
        let (mut offset, mut position) = (0, Position { line: 1, column: 1 });
        loop {
            checkpoints.push((offset as u32, position));
            let next = boundary_after(bytes, offset + STRIDE);
            if next >= bytes.len() {
                return Self { checkpoints };
            }
            position = advance(position, &bytes[offset..next]);
            offset = next;
        }
    }

    /// Returns the index of `bytes`, which an edit made of this index's text of `old_length` bytes.
    pub fn edited(&self, old_length: usize, bytes: &[u8], unchanged: Unchanged) -> Self {
        // A checkpoint this near to the edit might come to lie inside a character or a CR LF.
        const MARGIN: usize = 4;
        let before = |limit: usize| self.checkpoints.partition_point(|&(start, _)| (start as usize) < limit).max(1);
        let head = &self.checkpoints[..before(unchanged.prefix.saturating_sub(MARGIN))];
        let tail = &self.checkpoints[before(old_length - unchanged.suffix + MARGIN)..];
        let moved = |start: u32| start as usize + bytes.len() - old_length;
        let until = tail.first().map_or(bytes.len(), |&(start, _)| moved(start));
        let mut checkpoints = Vec::with_capacity(self.checkpoints.len() + 2);
        checkpoints.extend_from_slice(head);
        let (mut offset, mut position) = (head[head.len() - 1].0 as usize, head[head.len() - 1].1);
        while offset + STRIDE + MARGIN < until {
            let next = boundary_after(bytes, offset + STRIDE);
            (offset, position) = (next, advance(position, &bytes[offset..next]));
            checkpoints.push((offset as u32, position));
        }
        if let Some(&(_, old)) = tail.first() {
            let new = advance(position, &bytes[offset..until]);
            checkpoints.extend(tail.iter().map(|&(start, Position { line, column })| {
                let column = if line == old.line { column - old.column + new.column } else { column };
                (moved(start) as u32, Position { line: line - old.line + new.line, column })
            }));
        }
        Self { checkpoints }
    }

    pub fn position(&self, bytes: &[u8], offset: usize) -> Position {
        let offset = offset.min(bytes.len());
        let index = self.checkpoints.partition_point(|(start, _)| *start as usize <= offset) - 1;
        let (start, position) = self.checkpoints[index];
        let end = if splits_line_end(bytes, offset) { offset - 1 } else { offset };
        advance(position, &bytes[start as usize..end])
    }

    pub fn offset(&self, bytes: &[u8], wanted: Position) -> usize {
        let index = self.checkpoints.partition_point(|(_, position)| *position <= wanted).saturating_sub(1);
        let (start, mut position) = self.checkpoints[index];
        let mut offset = start as usize;
        while position.line < wanted.line {
            let Some(length) = memchr::memchr2(b'\n', b'\r', &bytes[offset..]) else { return bytes.len() };
            offset += length + 1;
            offset += usize::from(splits_line_end(bytes, offset));
            position = Position { line: position.line + 1, column: 1 };
        }
        while position < wanted && bytes.get(offset).is_some_and(|byte| !matches!(byte, b'\n' | b'\r')) {
            offset += character_length(&bytes[offset..]);
            position.column += 1;
        }
        offset
    }
}

/// Returns the first offset from `offset` on that is inside neither a character nor a CR LF.
pub(super) fn boundary_after(bytes: &[u8], offset: usize) -> usize {
    let offset = offset.min(bytes.len());
    let continuations = bytes[offset..].iter().take(3).take_while(|byte| *byte & 0xC0 == 0x80).count();
    offset + continuations + usize::from(splits_line_end(bytes, offset))
}

fn splits_line_end(bytes: &[u8], offset: usize) -> bool {
    offset > 0 && bytes.get(offset - 1..=offset) == Some(b"\r\n")
}

fn advance(from: Position, text: &[u8]) -> Position {
    let Some(last) = memchr::memrchr2(b'\n', b'\r', text) else {
        return Position { line: from.line, column: from.column.saturating_add(characters(text)) };
    };
    Position { line: from.line.saturating_add(line_ends(&text[..=last])), column: 1 + characters(&text[last + 1..]) }
}

/// The text must end with a line end. Counting a block of bytes at a time compiles to vector instructions.
fn line_ends(text: &[u8]) -> u32 {
    let is_end = |(&byte, &next): (&u8, &u8)| u8::from((byte == b'\n') | ((byte == b'\r') & (next != b'\n')));
    let blocks = text.chunks(128).zip(text[1..].chunks(128));
    1 + blocks.map(|(bytes, next)| u32::from(bytes.iter().zip(next).map(is_end).fold(0, u8::wrapping_add))).sum::<u32>()
}

fn characters(text: &[u8]) -> u32 {
    if text.is_ascii() {
        return text.len() as u32;
    }
    text.utf8_chunks().map(|chunk| chunk.valid().chars().count() + chunk.invalid().len()).sum::<usize>() as u32
}

fn character_length(text: &[u8]) -> usize {
    if text[0].is_ascii() {
        return 1;
    }
    let chunk = text[..text.len().min(4)].utf8_chunks().next();
    chunk.and_then(|chunk| chunk.valid().chars().next()).map_or(1, char::len_utf8)
}
