//! Splits bytes into tokens, one at a time, and decodes string literals.

use memchr::{memchr, memchr2};
use rustc_hash::FxHashMap;

use super::Symbol;
use super::skim::{is_in_word, line_end, remark_end};
use super::token::{Flaw, Kind, Token};
use crate::source::Span;

pub struct Lexer<'a> {
    bytes: &'a [u8],
    /// Words are cached by their spelling, so that each is case-folded and locks the table of symbols only once.
    words: FxHashMap<&'a [u8], (Kind, Symbol)>,
}

const IN_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] = is_in_word(&(byte as u8));
        byte += 1;
    }
    table
};

impl<'a> Lexer<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, words: FxHashMap::default() }
    }

    /// Returns the first token at or after `offset`.
    pub fn token(&mut self, offset: u32) -> Token {
        let bytes = self.bytes;
        let mut start = offset as usize;
        loop {
            start = self.run(start, |byte| matches!(byte, b' ' | b'\t'..=b'\r'));
            let (kind, end) = match bytes[start..] {
                [b'a'..=b'z' | b'A'..=b'Z', ..] => return self.word(start),
                [b'-', b'-', ..] => {
                    start = line_end(bytes, start);
                    continue;
                }
                [b'(', b'*', ..] => match remark_end(bytes, start) {
                    Some(end) => {
                        start = end;
                        continue;
                    }
                    None => (Kind::Invalid(Flaw::OpenRemark), bytes.len()),
                },
                // DOS editors end a file with Control-Z.
                [] | [0x1a] => (Kind::EndOfFile, start),
                [b'0'..=b'9', ..] => self.number(start),
                [b'\'', ..] => self.string(start),
                [b'"', ..] => self.encoded_string(start),
                [b'%', ..] => self.bits(start),
                _ => match sign(&bytes[start..]) {
                    Some((kind, length)) => (kind, start + length),
                    None => (Kind::Invalid(Flaw::Character), self.run(start + 1, |byte| byte & 0xc0 == 0x80)),
                },
            };
            return Token { kind, span: Span::new(start, end), symbol: None };
        }
    }

    /// Returns the end of the run of bytes from `start` that pass a test.
    #[inline]
    fn run(&self, start: usize, test: impl Fn(u8) -> bool) -> usize {
        let rest = &self.bytes[start..];
        start + rest.iter().position(|&byte| !test(byte)).unwrap_or(rest.len())
    }

    fn word(&mut self, start: usize) -> Token {
        let end = self.run(start + 1, |byte| IN_WORD[usize::from(byte)]);
        let word = &self.bytes[start..end];
        let (kind, symbol) = *self.words.entry(word).or_insert_with(|| {
            let text = String::from_utf8_lossy(word).to_ascii_uppercase();
            (Kind::of_word(&text), Symbol::new(&text))
        });
        Token { kind, span: Span::new(start, end), symbol: Some(symbol) }
    }

    fn number(&self, start: usize) -> (Kind, usize) {
        let digits = |start| self.run(start, |byte| byte.is_ascii_digit());
        let end = digits(start);
        if self.bytes.get(end) != Some(&b'.') {
            return (Kind::IntegerLiteral, end);
        }
        let end = digits(end + 1);
        match self.bytes[end..] {
            [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
                (Kind::RealLiteral, digits(end + 2))
            }
            _ => (Kind::RealLiteral, end),
        }
    }

    /// The standard keeps a string on one line, but published schemas wrap some. A string that runs over a line with a
    /// `;` is assumed to lack its closing quote. Otherwise one missing quote would swap strings and code in the rest of
    /// the file.
    fn string(&self, start: usize) -> (Kind, usize) {
        let mut end = start + 1;
        while let Some(length) = memchr(b'\'', &self.bytes[end..]) {
            end += length + 1;
            if self.bytes.get(end) == Some(&b'\'') {
                end += 1;
                continue;
            }
            let text = &self.bytes[start..end];
            if memchr2(b'\n', b'\r', text).is_some() && text.contains(&b';') {
                break;
            }
            return (Kind::StringLiteral, end);
        }
        self.open_string(start)
    }

    /// An unclosed string ends before the next `;` of its line, where the parser can resume.
    fn open_string(&self, start: usize) -> (Kind, usize) {
        (Kind::Invalid(Flaw::OpenString), self.run(start, |byte| !matches!(byte, b';' | b'\n' | b'\r')))
    }

    fn encoded_string(&self, start: usize) -> (Kind, usize) {
        let end = self.run(start + 1, |byte| !matches!(byte, b'"' | b'\n' | b'\r'));
        if self.bytes.get(end) != Some(&b'"') {
            return self.open_string(start);
        }
        match encoded_value(&self.bytes[start..=end]) {
            Some(_) => (Kind::EncodedLiteral, end + 1),
            None => (Kind::Invalid(Flaw::EncodedString), end + 1),
        }
    }

    fn bits(&self, start: usize) -> (Kind, usize) {
        let end = self.run(start + 1, |byte| byte.is_ascii_digit());
        let digits = &self.bytes[start + 1..end];
        let is_sound = !digits.is_empty() && digits.iter().all(|&digit| digit <= b'1');
        (if is_sound { Kind::BitsLiteral } else { Kind::Invalid(Flaw::Bits) }, end)
    }
}

#[inline]
fn sign(text: &[u8]) -> Option<(Kind, usize)> {
    Some(match text {
        [b'(', ..] => (Kind::OpenParenthesis, 1),
        [b')', ..] => (Kind::CloseParenthesis, 1),
        [b'[', ..] => (Kind::OpenBracket, 1),
        [b']', ..] => (Kind::CloseBracket, 1),
        [b'{', ..] => (Kind::OpenBrace, 1),
        [b'}', ..] => (Kind::CloseBrace, 1),
        [b',', ..] => (Kind::Comma, 1),
        [b';', ..] => (Kind::Semicolon, 1),
        [b':', b'=', b':', ..] => (Kind::Same, 3),
        [b':', b'<', b'>', b':', ..] => (Kind::NotSame, 4),
        [b':', b'=', ..] => (Kind::Assign, 2),
        [b':', ..] => (Kind::Colon, 1),
        [b'.', ..] => (Kind::Dot, 1),
        [b'\\', ..] => (Kind::Backslash, 1),
        [b'?', ..] => (Kind::Question, 1),
        [b'|', b'|', ..] => (Kind::Join, 2),
        [b'|', ..] => (Kind::Bar, 1),
        [b'+', ..] => (Kind::Plus, 1),
        [b'-', ..] => (Kind::Minus, 1),
        [b'*', b'*', ..] => (Kind::Power, 2),
        [b'*', ..] => (Kind::Star, 1),
        [b'/', ..] => (Kind::Slash, 1),
        [b'=', ..] => (Kind::Equal, 1),
        [b'<', b'>', ..] => (Kind::NotEqual, 2),
        [b'<', b'=', ..] => (Kind::LessOrEqual, 2),
        [b'<', b'*', ..] => (Kind::AllIn, 2),
        [b'<', ..] => (Kind::Less, 1),
        [b'>', b'=', ..] => (Kind::GreaterOrEqual, 2),
        [b'>', ..] => (Kind::Greater, 1),
        _ => return None,
    })
}

/// Returns the value of `'text'`. Bytes that are not UTF-8 are read as Latin-1, and every line end as a line feed.
pub fn string_value(literal: &[u8]) -> Box<str> {
    let bytes = &literal[1..literal.len() - 1];
    let text = match str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.iter().map(|&byte| char::from(byte)).collect(),
    };
    match memchr2(b'\'', b'\r', bytes) {
        Some(_) => text.replace("''", "'").replace("\r\n", "\n").replace('\r', "\n").into(),
        None => text.into(),
    }
}

/// Returns the value of `"00000041"`, which has eight hexadecimal digits for each character.
pub fn encoded_value(literal: &[u8]) -> Option<Box<str>> {
    let (characters, []) = literal[1..literal.len() - 1].as_chunks::<8>() else { return None };
    let decode = |digits: &[u8; 8]| {
        char::from_u32(digits.iter().try_fold(0, |code, &digit| Some(code << 4 | char::from(digit).to_digit(16)?))?)
    };
    characters.iter().map(decode).collect()
}
