//! Splits EXPRESS text into words, remarks and strings, much faster than it can be parsed.

use memchr::{memchr, memchr2};

use crate::source::Span;

#[derive(Clone, Copy)]
pub struct Piece {
    pub span: Span,
    /// A piece that is not a word is a remark or a string.
    pub is_word: bool,
}

/// Returns the pieces from `start` on. A remark that is never closed runs to the end; a quote that is never closed is
/// ignored.
pub fn pieces(bytes: &[u8], mut start: usize) -> impl Iterator<Item = Piece> {
    std::iter::from_fn(move || {
        loop {
            let end = match &bytes[start..] {
                [] => return None,
                rest @ [first, ..] if is_in_word(first) => {
                    Some(start + rest.iter().take_while(|byte| is_in_word(byte)).count())
                }
                [b'-', b'-', ..] => Some(line_end(bytes, start)),
                [b'(', b'*', ..] => Some(remark_end(bytes, start).unwrap_or(bytes.len())),
                [b'\'', inside @ ..] => memchr(b'\'', inside).map(|length| start + length + 2),
                _ => None,
            };
            let begun = start;
            start = end.unwrap_or(begun + 1);
            if end.is_some() {
                return Some(Piece { span: Span::new(begun, start), is_word: is_in_word(&bytes[begun]) });
            }
        }
    })
}

/// Returns the words from `start` on that lie outside remarks and strings.
pub fn words(bytes: &[u8], start: usize) -> impl Iterator<Item = Span> {
    pieces(bytes, start).filter(|piece| piece.is_word).map(|piece| piece.span)
}

/// Returns whether a text that has no file name opens as EXPRESS does, and as no exchange file can.
pub fn starts_a_schema(bytes: &[u8]) -> bool {
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
    let opens_with = |opening: &[u8]| text.get(..opening.len()).is_some_and(|own| own.eq_ignore_ascii_case(opening));
    opens_with(b"schema") || opens_with(b"(*") || opens_with(b"--")
}

pub const fn is_in_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

pub fn line_end(bytes: &[u8], start: usize) -> usize {
    memchr2(b'\n', b'\r', &bytes[start..]).map_or(bytes.len(), |length| start + length)
}

/// Returns the end of the remark that opens with `(*` at `start`. Remarks nest.
pub fn remark_end(bytes: &[u8], start: usize) -> Option<usize> {
    let mut depth = 1usize;
    let mut end = start + 2;
    while depth > 0 {
        let star = end + memchr(b'*', &bytes[end..])?;
        let opens = star > end && bytes[star - 1] == b'(';
        end = star + 1;
        if opens {
            depth += 1;
        } else if bytes.get(end) == Some(&b')') {
            depth -= 1;
            end += 1;
        }
    }
    Some(end)
}
