//! Escapes the characters of a checked file that a terminal or a CI runner would act on.

use std::borrow::Cow;
use std::fmt::Write as _;

/// Returns the text on one line, with each character that a terminal or a CI runner would interpret escaped like
/// `\u{1b}`.
pub fn visible(text: &str) -> Cow<'_, str> {
    let mut shown = String::new();
    let mut copied = 0;
    for (at, character) in actors(text) {
        shown.push_str(&text[copied..at]);
        let _ = match character {
            '\n' | '\r' | '\t' => write!(shown, "{}", character.escape_default()),
            _ => write!(shown, "{}", character.escape_unicode()),
        };
        copied = at + character.len_utf8();
    }
    if copied == 0 { text.into() } else { (shown + &text[copied..]).into() }
}

/// Returns the characters that need escaping, with their offsets. Nearly all text is plain ASCII, which is skipped
/// without decoding.
pub fn actors(text: &str) -> impl Iterator<Item = (usize, char)> {
    let suspects = text.bytes().enumerate().filter(|(_, byte)| matches!(byte, ..b' ' | b':' | b'[' | 0x7f | 0xc0..));
    suspects.filter_map(|(at, _)| Some((at, text[at..].chars().next()?))).filter(|&(at, found)| acts(text, at, found))
}

/// Returns whether the character at this offset is a control, or the start of a command to a CI runner.
pub fn acts(text: &str, at: usize, character: char) -> bool {
    match character {
        // GitHub obeys `::name::` at the start of a line, and it and Azure obey `##[name]` anywhere.
        ':' => text[at..].starts_with("::") && text[..at].chars().rev().all(char::is_whitespace),
        '[' => text[..at].ends_with("##") || text[..at].ends_with("##vso"),
        ' '..='~' => false,
        // These are the bidirectional controls, the line separators, and the two characters that XML forbids.
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => true,
        '\u{fffe}' | '\u{ffff}' => true,
        _ => character.is_control(),
    }
}
