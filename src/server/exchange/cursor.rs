//! Where in an instance a place is. It reads only up to that place, so the instance may be half typed.

use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    /// `#12`
    Name,
    Keyword,
    /// `.ITEM.`, or as much of it as has been typed.
    Item,
    /// Any other value.
    Literal,
    Comment,
    Punctuation(u8),
}

/// A parenthesis that is open at the cursor.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// The name of the entity or type before it.
    pub keyword: Option<Span>,
    /// This counts the commas so far.
    pub position: usize,
}

#[derive(Debug, Default)]
pub struct Cursor {
    /// This is the token that the cursor is in or just after. It is never punctuation.
    pub token: Option<(Token, Span)>,
    /// The cursor is past the `=` of an instance, and before its end.
    pub is_in_instance: bool,
    /// The outermost level comes first.
    pub levels: Vec<Level>,
}

impl Cursor {
    /// `start` must be outside any string or comment.
    pub fn at(bytes: &[u8], start: usize, offset: usize) -> Self {
        let (mut cursor, mut previous) = (Self::default(), None);
        for (token, span) in tokens(bytes, Span::new(start, bytes.len())) {
            let (start, end) = (span.start as usize, span.end as usize);
            match token {
                _ if start > offset => break,
                Token::Punctuation(_) if start == offset => break,
                Token::Punctuation(b'(') => {
                    let keyword = previous.and_then(|(token, span)| (token == Token::Keyword).then_some(span));
                    cursor.levels.push(Level { keyword, position: 0 });
                }
                Token::Punctuation(b')') => {
                    cursor.levels.pop();
                    cursor.is_in_instance &= !cursor.levels.is_empty();
                }
                Token::Punctuation(b',') => cursor.levels.last_mut().into_iter().for_each(|level| level.position += 1),
                Token::Punctuation(mark @ (b'=' | b';')) => {
                    cursor = Self { is_in_instance: mark == b'=', ..Self::default() }
                }
                Token::Punctuation(_) => {}
                Token::Comment if offset >= end => continue,
                _ if offset <= end => {
                    cursor.token = Some((token, span));
                    break;
                }
                _ => {}
            }
            previous = Some((token, span));
        }
        cursor
    }
}

pub fn tokens(bytes: &[u8], within: Span) -> impl Iterator<Item = (Token, Span)> {
    let (bytes, mut start) = (&bytes[..bytes.len().min(within.end as usize)], within.start as usize);
    std::iter::from_fn(move || {
        start += bytes.get(start..)?.iter().position(|byte| !byte.is_ascii_whitespace())?;
        let (token, length) = first_token(&bytes[start..]);
        start += length;
        Some((token, Span::new(start - length, start)))
    })
}

fn first_token(text: &[u8]) -> (Token, usize) {
    let run = |is_part: fn(&u8) -> bool| 1 + text[1..].iter().take_while(|byte| is_part(byte)).count();
    let word = || run(|byte| byte.is_ascii_alphanumeric() || *byte == b'_');
    let until = |from: usize, end: &[u8]| {
        memchr::memmem::find(&text[from..], end).map_or(text.len(), |at| from + at + end.len())
    };
    match text[0] {
        b'#' => (Token::Name, run(u8::is_ascii_digit)),
        b'A'..=b'Z' | b'a'..=b'z' | b'_' | b'!' => (Token::Keyword, word()),
        b'.' => (Token::Item, word() + usize::from(text.get(word()) == Some(&b'.'))),
        b'0'..=b'9' | b'+' | b'-' | b'@' => {
            (Token::Literal, run(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'+' | b'-')))
        }
        b'$' | b'*' => (Token::Literal, 1),
        b'"' => (Token::Literal, until(1, b"\"")),
        b'\'' => (Token::Literal, string_length(text)),
        b'/' if text.starts_with(b"/*") => (Token::Comment, until(2, b"*/")),
        other => (Token::Punctuation(other), 1),
    }
}

fn string_length(text: &[u8]) -> usize {
    let mut at = 1;
    while at < text.len() {
        at += match text[at..] {
            [b'\'', b'\'', ..] | [b'\\', b'\\', ..] => 2,
            [b'\'', ..] => return at + 1,
            // The character after `\S\` may be a lone apostrophe.
            [b'\\', b'S', b'\\', _, ..] => 4,
            _ => 1,
        };
    }
    text.len()
}
