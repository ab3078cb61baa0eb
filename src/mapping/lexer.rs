//! Splits a mapping file into tokens, one at a time.

use memchr::memchr3;

use crate::express::skim::{is_in_word, line_end, remark_end};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Integer,
    Real,
    Text,
    Operator(Operator),
    /// This is one character of ASCII punctuation.
    Sign(u8),
    OpenRemark,
    OpenText,
    /// This is a character that the language does not use.
    Stray,
    End,
}

/// An operator joins where a path is to where it goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Target,
    Users,
    Supertype,
    Subtype,
    Equal,
    Extension,
    Base,
}

/// Returns the first token at or after `offset`.
pub fn token(bytes: &[u8], offset: u32) -> Token {
    let mut start = offset as usize;
    loop {
        let operator = |operator, length| (Kind::Operator(operator), start + length);
        let (kind, end) = match bytes[start..] {
            [b' ' | b'\t'..=b'\r', ..] => {
                start += 1;
                continue;
            }
            // Text that is copied from a web page holds no-break spaces.
            [0xc2, 0xa0, ..] => {
                start += 2;
                continue;
            }
            [b'\\', ..] if ends_line(bytes, start + 1) => {
                start += 1;
                continue;
            }
            [b'-', b'-', ..] => {
                start = line_end(bytes, start);
                continue;
            }
            [b'(', b'*', ..] => match remark_end(bytes, start) {
                Some(end) => {
                    start = end;
                    continue;
                }
                None => (Kind::OpenRemark, bytes.len()),
            },
            [] | [0x1a] => (Kind::End, start),
            [b'a'..=b'z' | b'A'..=b'Z', ..] => (Kind::Word, run(bytes, start, is_in_word)),
            [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..] => number(bytes, start),
            [b'\'', ..] => text(bytes, start),
            [b'-', b'>', ..] => operator(Operator::Target, 2),
            [b'<', b'-', ..] => operator(Operator::Users, 2),
            [b'<', b'=', ..] => operator(Operator::Supertype, 2),
            [b'=', b'>', ..] => operator(Operator::Subtype, 2),
            [b'*', b'>', ..] => operator(Operator::Extension, 2),
            [b'<', b'*', ..] => operator(Operator::Base, 2),
            [b'=', ..] => operator(Operator::Equal, 1),
            [sign, ..] if sign.is_ascii_punctuation() => (Kind::Sign(sign), start + 1),
            _ => (Kind::Stray, run(bytes, start + 1, |byte| byte & 0xc0 == 0x80)),
        };
        return Token { kind, span: Span::new(start, end) };
    }
}

fn run(bytes: &[u8], start: usize, test: impl Fn(&u8) -> bool) -> usize {
    start + bytes[start..].iter().take_while(|byte| test(byte)).count()
}

fn ends_line(bytes: &[u8], start: usize) -> bool {
    matches!(
        bytes[run(bytes, start, |byte| matches!(byte, b' ' | b'\t'))..],
        [] | [b'\n' | b'\r', ..] | [b'-', b'-', ..]
    )
}

fn number(bytes: &[u8], start: usize) -> (Kind, usize) {
    let digits = |start| run(bytes, start, u8::is_ascii_digit);
    let end = digits(start + 1);
    if bytes.get(end) != Some(&b'.') {
        return (Kind::Integer, end);
    }
    let end = digits(end + 1);
    match bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => (Kind::Real, digits(end + 2)),
        _ => (Kind::Real, end),
    }
}

/// A string stays on one line. One that is not closed ends before the line's next `;`, where the parser can resume.
fn text(bytes: &[u8], start: usize) -> (Kind, usize) {
    let mut end = start + 1;
    while let Some(length) = memchr3(b'\'', b'\n', b'\r', &bytes[end..]) {
        match bytes[end + length..] {
            [b'\'', b'\'', ..] => end += length + 2,
            [b'\'', ..] => return (Kind::Text, end + length + 1),
            _ => break,
        }
    }
    (Kind::OpenText, run(bytes, start, |byte| !matches!(byte, b';' | b'\n' | b'\r')))
}
