//! This module finds the names of the schemas in EXPRESS text, much faster than parsing it.

use crate::express::skim;
use crate::source::Span;

const END: &[u8] = b"END_SCHEMA";

/// Returns the name after each `SCHEMA` outside remarks and strings, in upper case.
pub(super) fn names(text: &[u8]) -> Vec<String> {
    let Some(first) = next_name(text, 0) else { return Vec::new() };
    // Nearly every large file holds one schema, and then its body need not be read word by word.
    let rest = only_end(text).unwrap_or(0).max(first.end as usize);
    let others = std::iter::successors(next_name(text, rest), |name| next_name(text, name.end as usize));
    std::iter::once(first).chain(others).map(|name| upper_case(text, name)).collect()
}

pub(super) fn first_name(text: &[u8]) -> Option<String> {
    next_name(text, 0).map(|name| upper_case(text, name))
}

fn next_name(text: &[u8], start: usize) -> Option<Span> {
    skim::words(text, start).skip_while(|word| !text[word.range()].eq_ignore_ascii_case(b"SCHEMA")).nth(1)
}

fn upper_case(text: &[u8], name: Span) -> String {
    String::from_utf8_lossy(&text[name.range()]).to_ascii_uppercase()
}

/// Returns the offset of `END_SCHEMA`, if the text has it just once.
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
