//! Finds the names of the schemas in EXPRESS text, much faster than parsing it.

use memchr::{memchr, memchr2, memchr2_iter};

const END: &[u8] = b"END_SCHEMA";

/// The name after each `SCHEMA` outside remarks and strings, in upper case.
pub(super) fn names(text: &[u8]) -> Vec<String> {
    let mut words = Words { text, at: 0 };
    let mut names = Vec::from_iter(words.next_schema());
    // Nearly every large file holds one schema, and then its body need not be read word by word.
    if let Some(end) = only_end(text).filter(|end| *end > words.at) {
        words.at = end;
    }
    names.extend(std::iter::from_fn(|| words.next_schema()));
    names
}

pub(super) fn first_name(text: &[u8]) -> Option<String> {
    Words { text, at: 0 }.next_schema()
}

/// The offset of `END_SCHEMA`, if the text has it just once.
fn only_end(text: &[u8]) -> Option<usize> {
    const BLOCK: usize = 128;
    let mut found = None;
    for start in (0..text.len()).step_by(BLOCK) {
        // With no early exit, the compiler tests many bytes at once for the `D_SC` of the keyword.
        let may_hold = text[start..].first_chunk::<{ BLOCK + 6 }>().is_none_or(|block| {
            let is = |at: usize, letter: u8| block[at] | 0x20 == letter | 0x20;
            (0..BLOCK).fold(false, |any, at| {
                any | (is(at + 2, b'D') & is(at + 3, b'_') & is(at + 4, b'S') & is(at + 5, b'C'))
            })
        });
        if may_hold {
            let is_end = |at: &usize| text.get(*at..at + END.len()).is_some_and(|word| word.eq_ignore_ascii_case(END));
            for at in (start..start + BLOCK).filter(is_end) {
                if found.replace(at).is_some() {
                    return None;
                }
            }
        }
    }
    found
}

struct Words<'a> {
    text: &'a [u8],
    at: usize,
}

impl<'a> Words<'a> {
    fn next_schema(&mut self) -> Option<String> {
        while !self.next()?.eq_ignore_ascii_case(b"SCHEMA") {}
        Some(String::from_utf8_lossy(self.next()?).to_ascii_uppercase())
    }

    fn next(&mut self) -> Option<&'a [u8]> {
        let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        loop {
            let rest = &self.text[self.at..];
            self.at += match rest {
                [] => return None,
                [first, ..] if is_word(first) => {
                    let length = rest.iter().position(|byte| !is_word(byte)).unwrap_or(rest.len());
                    self.at += length;
                    return Some(&rest[..length]);
                }
                [b'-', b'-', ..] => memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()),
                [b'(', b'*', ..] => remark_length(rest),
                [b'\'', inside @ ..] => memchr(b'\'', inside).map_or(1, |length| length + 2),
                _ => 1,
            };
        }
    }
}

/// Embedded remarks nest.
fn remark_length(text: &[u8]) -> usize {
    let (mut depth, mut from) = (0_usize, 0);
    for at in memchr2_iter(b'(', b')', text) {
        if text[at..].starts_with(b"(*") {
            depth += 1;
            from = at + 2;
        } else if at > from && text[at - 1..].starts_with(b"*)") {
            depth -= 1;
            if depth == 0 {
                return at + 1;
            }
        }
    }
    text.len()
}
