//! A cursor over the text that skips line ends, which Part 21 allows anywhere, even inside a token.

use crate::source::Span;

#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub text: &'a [u8],
    pub at: usize,
}

pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

pub(super) fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub(super) fn starts_word(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte == b'_'
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a [u8], at: usize) -> Self {
        Self { text, at }
    }

    #[inline]
    pub fn next(&mut self) -> Option<u8> {
        loop {
            let byte = *self.text.get(self.at)?;
            self.at += 1;
            if !is_line_end(byte) {
                return Some(byte);
            }
        }
    }

    #[inline]
    pub fn peek(mut self) -> Option<u8> {
        self.next()
    }

    pub fn peek_second(mut self) -> Option<u8> {
        self.next();
        self.next()
    }

    #[inline]
    pub fn next_if(&mut self, accept: impl Fn(u8) -> bool) -> Option<u8> {
        let mut ahead = *self;
        let byte = ahead.next().filter(|byte| accept(*byte))?;
        *self = ahead;
        Some(byte)
    }

    #[inline]
    pub fn eat(&mut self, wanted: u8) -> bool {
        self.next_if(|byte| byte == wanted).is_some()
    }

    /// Moves past all of `wanted`, or not at all.
    pub fn eat_all(&mut self, wanted: &[u8]) -> bool {
        self.eat_matching(wanted, |byte| byte)
    }

    /// Works like [`Cursor::eat_all`], but matches an upper-case word in any letter case.
    pub fn eat_in_any_case(&mut self, wanted: &[u8]) -> bool {
        self.eat_matching(wanted, |byte| byte.to_ascii_uppercase())
    }

    fn eat_matching(&mut self, wanted: &[u8], fold: impl Fn(u8) -> u8) -> bool {
        let mut ahead = *self;
        let matches = wanted.iter().all(|wanted| ahead.next().map(&fold) == Some(*wanted));
        if matches {
            *self = ahead;
        }
        matches
    }

    pub fn take_while(&mut self, accept: impl Fn(u8) -> bool, taken: &mut Vec<u8>) {
        while let Some(byte) = self.next_if(&accept) {
            taken.push(byte);
        }
    }

    /// Skips the bytes that `accept` accepts, and returns whether there were any.
    pub fn skip_while(&mut self, accept: impl Fn(u8) -> bool) -> bool {
        let start = self.at;
        while self.next_if(&accept).is_some() {}
        self.at > start
    }

    #[inline]
    pub fn skip_spaces(&mut self) {
        while self.text.get(self.at).is_some_and(|byte| is_space(*byte)) {
            self.at += 1;
        }
    }

    /// Moves to the next token, past spaces, comments and print directives. A comment that never closes is a token.
    #[inline]
    pub fn skip_trivia(&mut self) {
        loop {
            self.skip_spaces();
            let skipped = match self.text.get(self.at) {
                Some(b'/') => self.skip_comment(),
                Some(b'\\') => self.eat_all(b"\\N\\") || self.eat_all(b"\\F\\"),
                _ => false,
            };
            if !skipped {
                return;
            }
        }
    }

    pub fn is_at_comment(mut self) -> bool {
        self.eat_all(b"/*")
    }

    /// Moves past the comment that starts here, if one does and it closes.
    pub fn skip_comment(&mut self) -> bool {
        let mut inside = *self;
        if !inside.eat_all(b"/*") {
            return false;
        }
        let body = &self.text[inside.at..];
        let closes = |slash: &usize| body[..*slash].iter().rfind(|byte| !is_line_end(**byte)) == Some(&b'*');
        let Some(slash) = memchr::memchr_iter(b'/', body).find(closes) else { return false };
        self.at = inside.at + slash + 1;
        true
    }

    pub fn is_at_end(self) -> bool {
        self.at >= self.text.len()
    }

    pub fn span_from(self, start: usize) -> Span {
        Span::new(start, self.at)
    }

    /// Returns the span of the word or single character at the cursor, for a finding to point at.
    pub fn token(self) -> Span {
        let rest = &self.text[self.at..];
        let length = match rest.first() {
            None => 0,
            Some(first) if !first.is_ascii() => 1 + rest[1..].iter().take(3).take_while(|b| *b & 0xC0 == 0x80).count(),
            Some(first) if is_word(*first) || *first == b'#' => {
                1 + rest[1..].iter().take_while(|b| is_word(**b)).count()
            }
            Some(_) => 1,
        };
        Span::new(self.at, self.at + length)
    }
}

/// Returns `start..end` without trailing spaces.
pub(super) fn trimmed(text: &[u8], start: usize, end: usize) -> Span {
    Span::new(start, start + text[start..end].trim_ascii_end().len())
}
