//! Values, and lists of them.

use super::{Outcome, Reader};
use crate::part21::cursor::{is_word, starts_word};
use crate::part21::problem::{Expected, Kind, Problem};
use crate::part21::scalar::{self, Number};
use crate::part21::string;
use crate::records::{Cell, ListId, at_depth};
use crate::source::Span;

impl Reader<'_> {
    /// list = "(" [ parameter { "," parameter } ] ")"
    pub(super) fn list(&mut self, depth: usize) -> Outcome<ListId> {
        let first = self.builder.open.len();
        self.members(depth)?;
        Ok(self.builder.close_list(first))
    }

    /// Reads a list and leaves its members open.
    fn members(&mut self, depth: usize) -> Outcome<()> {
        self.expect(b'(')?;
        if depth > self.nesting {
            return Err(Problem::new(Kind::TooDeep, Span::new(self.cursor.at - 1, self.cursor.at)));
        }
        if self.eat(b')') {
            return Ok(());
        }
        loop {
            let cell = at_depth(depth, || self.value(depth))?;
            self.builder.open.push(cell);
            let end = self.cursor.at;
            if self.eat(b')') {
                return Ok(());
            }
            if !self.cursor.eat(b',') {
                let runs_on = self.cursor.peek().is_some_and(|byte| starts_word(byte) || !byte.is_ascii());
                return Err(match self.strings.last() {
                    Some(string) if string.end as usize == end && runs_on => Problem::new(Kind::Apostrophe, *string),
                    _ => self.unexpected(Expected::CommaOrClose),
                });
            }
        }
    }

    /// parameter = typed_parameter | untyped_parameter | omitted_parameter
    pub(super) fn value(&mut self, depth: usize) -> Outcome<Cell> {
        self.cursor.skip_trivia();
        let (start, first) = (self.cursor.at, self.open_outlines());
        let mut keyword = None;
        let cell = match self.cursor.peek() {
            Some(b'(') => Cell::list(self.list(depth + 1)?),
            Some(b'\'') => self.string()?,
            Some(b'"') => self.binary()?,
            Some(b'#' | b'@') => self.occurrence()?,
            Some(b'.') if self.cursor.peek_second().is_some_and(starts_word) => self.enumeration()?,
            Some(b'0'..=b'9' | b'+' | b'-' | b'.') => self.number()?,
            Some(b'<') if self.has_resources => self.resource().map(|()| Cell::UNKNOWN)?,
            _ if self.cursor.eat(b'$') => Cell::UNSET,
            _ if self.cursor.eat(b'*') => Cell::DERIVED,
            _ if self.take_keyword() => {
                keyword = Some(self.cursor.span_from(start));
                self.typed(start, depth + 1)?
            }
            _ => return Err(self.unexpected(Expected::Value)),
        };
        self.close_outline(first, start, keyword, depth);
        Ok(cell)
    }

    /// typed_parameter = keyword "(" parameter ")", after the keyword.
    fn typed(&mut self, start: usize, depth: usize) -> Outcome<Cell> {
        let span = self.cursor.span_from(start);
        let is_not_finite = scalar::is_not_finite(&self.word);
        let mut ahead = self.cursor;
        ahead.skip_trivia();
        if is_not_finite && (self.skip_nan_detail() || ahead.peek() != Some(b'(')) {
            self.cursor.at = start;
            return self.number();
        }
        if ahead.peek() != Some(b'(') {
            self.cursor.eat(b'.');
            return self.lone(Kind::BareWord, start);
        }
        let keyword = self.keyword(span);
        let first = self.builder.open.len();
        self.members(depth)?;
        if let [value] = self.builder.open[first..] {
            self.builder.open.pop();
            return Ok(self.builder.typed(keyword, value));
        }
        self.builder.open.truncate(first);
        Ok(self.spoiled(Kind::TypedCount, start))
    }

    fn string(&mut self) -> Outcome<Cell> {
        let (start, first) = (self.cursor.at, self.builder.texts.len());
        let finding = string::read(&mut self.cursor, self.apostrophes, &mut self.builder.texts);
        let span = self.cursor.span_from(start);
        self.strings.push(span);
        if let Some((flaw, at)) = finding.ok_or(Problem::new(Kind::UnclosedString, Span::new(start, start + 1)))? {
            self.note(Kind::String(flaw, (at - start) as u32), span);
            if flaw.is_error() {
                self.builder.texts.truncate(first);
                return Ok(Cell::UNKNOWN);
            }
        }
        Ok(self.builder.string(first))
    }

    fn binary(&mut self) -> Outcome<Cell> {
        let (start, first) = (self.cursor.at, self.builder.texts.len());
        self.cursor.next();
        self.take(|byte| !matches!(byte, b'"' | b';'));
        if !self.cursor.eat(b'"') {
            return Err(Problem::new(Kind::MalformedBinary, self.cursor.span_from(start)));
        }
        if scalar::binary(&self.word, &mut self.builder.texts).is_none() {
            return Ok(self.spoiled(Kind::MalformedBinary, start));
        }
        self.raise_case(self.cursor.span_from(start));
        Ok(self.builder.binary(first))
    }

    /// rhs_occurrence_name = entity_instance_name | value_instance_name | constant_entity_name | constant_value_name
    fn occurrence(&mut self) -> Outcome<Cell> {
        let start = self.cursor.at;
        let is_value = self.cursor.next() == Some(b'@');
        if self.cursor.peek().is_some_and(starts_word) {
            self.take(is_word);
            self.raise_case(self.cursor.span_from(start));
            return Ok(self.builder.constant(&self.word));
        }
        if self.take(|byte| byte.is_ascii_digit()).is_empty() {
            self.cursor.at = start;
            return Err(self.unexpected(Expected::Name));
        }
        Ok(match scalar::name(&self.word) {
            None => self.spoiled(Kind::NameTooLarge, start),
            Some(0) => self.spoiled(Kind::ZeroReference, start),
            Some(_) if is_value => self.spoiled(Kind::ValueName, start),
            Some(name) => self.builder.reference(name),
        })
    }

    /// enumeration = "." upper { upper | digit } "."
    fn enumeration(&mut self) -> Outcome<Cell> {
        let start = self.cursor.at;
        self.cursor.next();
        self.take(is_word);
        if !self.cursor.eat(b'.') {
            self.cursor.skip_while(|byte| is_word(byte) || byte == b'-');
            self.cursor.eat(b'.');
            return self.lone(Kind::MalformedEnumeration, start);
        }
        self.raise_case(self.cursor.span_from(start));
        Ok(self.builder.enumeration(&self.word))
    }

    fn number(&mut self) -> Outcome<Cell> {
        let start = self.cursor.at;
        let is_part = |byte| is_word(byte) || matches!(byte, b'+' | b'-' | b'.');
        self.take(is_part);
        if self.cursor.peek() == Some(b'#') && self.cursor.peek_second().is_some_and(starts_word) {
            self.word.extend(self.cursor.next());
            self.cursor.take_while(is_part, &mut self.word);
        }
        Ok(match scalar::number(&self.word) {
            Number::Integer(integer) => self.builder.integer(integer),
            Number::Real(real) => Cell::real(real),
            Number::Misspelled(real, kind) => {
                self.note(kind, self.cursor.span_from(start));
                Cell::real(real)
            }
            Number::Spoiled(kind) => {
                if self.skip_nan_detail() {
                    self.cursor.skip_while(is_part);
                }
                self.spoiled(kind, start)
            }
            Number::Malformed => match self.word.as_slice() {
                [b'.', item @ .., b'.'] if !item.contains(&b'.') => self.lone(Kind::MalformedEnumeration, start)?,
                _ => return Err(Problem::new(Kind::MalformedNumber, self.cursor.span_from(start))),
            },
        })
    }

    /// Skips the `(ind)` of `-nan(ind)`.
    fn skip_nan_detail(&mut self) -> bool {
        self.cursor.eat_in_any_case(b"(IND)") || self.cursor.eat_in_any_case(b"(SNAN)")
    }

    /// Reads a malformed token. The rest of the instance is kept if the token clearly takes the place of one value.
    fn lone(&mut self, kind: Kind, start: usize) -> Outcome<Cell> {
        let token = self.cursor;
        self.cursor.skip_trivia();
        match self.cursor.peek() {
            Some(b',' | b')') => {
                self.cursor = token;
                Ok(self.spoiled(kind, start))
            }
            _ if self.cursor.is_at_comment() => Err(self.unexpected(Expected::CommaOrClose)),
            _ => Err(Problem::new(kind, token.span_from(start))),
        }
    }

    fn spoiled(&mut self, kind: Kind, start: usize) -> Cell {
        self.note(kind, self.cursor.span_from(start));
        Cell::UNKNOWN
    }
}
