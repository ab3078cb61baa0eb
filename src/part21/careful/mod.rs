//! The careful reader reads any statement. It notes mistakes whose meaning is clear, and fails at the first that is
//! not.

mod value;

use rustc_hash::FxHashSet;

use super::Outline;
use super::cursor::{Cursor, is_word, starts_word};
use super::problem::{Expected, Kind, MOST_ERRORS, Problem};
use super::recovery;
use super::scalar;
use super::string::Apostrophes;
use crate::records::Builder;
use crate::records::{Cell, KeywordId, ListId};
use crate::source::Span;

/// Outlines stop at this depth, because dropping one recurses.
const OUTLINE_DEPTH: usize = 1000;

pub(super) type Outcome<T> = Result<T, Problem>;

pub(super) struct Reader<'a> {
    pub cursor: Cursor<'a>,
    pub builder: &'a mut Builder,
    /// These are the mistakes in the last statement that did not stop it from being read.
    pub problems: Vec<Problem>,
    /// The strings of the last statement. One of them may have swallowed the statements after it.
    pub strings: Vec<Span>,
    /// This is the number after `#`, if the last statement was read that far.
    pub name: Option<u64>,
    /// This says whether the reading of the last statement depended on text after its end.
    pub looked_ahead: bool,
    /// These kinds have been noted since `problems` reached its bound.
    past_bound: FxHashSet<Kind>,
    /// The outlines of the values that are still open, if outlines are wanted.
    outlines: Option<Vec<Outline>>,
    nesting: usize,
    apostrophes: Apostrophes,
    /// This says whether `<address>` is a value, as in the ANCHOR section.
    has_resources: bool,
    word: Vec<u8>,
}

/// Outlines the readable instance at `span`.
pub(super) fn outline(text: &[u8], span: Span) -> Outline {
    let Some(text) = text.get(..span.end as usize) else { return Outline { span, ..Outline::default() } };
    let mut builder = Builder::default();
    let mut reader = Reader::new(Cursor::new(text, span.start as usize), &mut builder, usize::MAX).with_outlines();
    let outline = reader.statement(|reader| {
        reader.head()?;
        reader.body()?;
        reader.cursor.skip_trivia();
        if !reader.cursor.is_at_end() {
            reader.expect(b';')?;
        }
        Ok(reader.take_outline())
    });
    Outline { span, ..outline.unwrap_or_default() }
}

impl<'a> Reader<'a> {
    pub fn new(cursor: Cursor<'a>, builder: &'a mut Builder, nesting: usize) -> Self {
        Self {
            cursor,
            builder,
            problems: Vec::new(),
            strings: Vec::new(),
            name: None,
            looked_ahead: false,
            past_bound: FxHashSet::default(),
            outlines: None,
            nesting,
            apostrophes: Apostrophes::Standard,
            has_resources: false,
            word: Vec::new(),
        }
    }

    pub fn with_outlines(self) -> Self {
        Self { outlines: Some(Vec::new()), ..self }
    }

    /// Reads one statement with `read`. If it fails, no value is kept, and the cursor is as far as reading went.
    pub fn statement<T>(&mut self, read: impl Fn(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let start = self.cursor;
        self.looked_ahead = false;
        let outcome = self.attempt(Apostrophes::Standard, &read);
        if outcome.is_ok() {
            return outcome;
        }
        self.looked_ahead = true;
        if memchr::memmem::find(&start.text[start.at..self.cursor.at], b"\\S\\'").is_none() {
            return outcome;
        }
        let reached = std::mem::replace(&mut self.cursor, start).at;
        self.attempt(Apostrophes::Paired, &read).inspect_err(|_| self.cursor.at = self.cursor.at.max(reached))
    }

    fn attempt<T>(&mut self, apostrophes: Apostrophes, read: &impl Fn(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let mark = self.builder.mark();
        self.apostrophes = apostrophes;
        self.name = None;
        self.problems.clear();
        self.past_bound.clear();
        self.strings.clear();
        self.outlines.iter_mut().for_each(Vec::clear);
        let outcome = read(self);
        if outcome.is_err() {
            self.builder.undo(mark);
            self.problems.clear();
        }
        outcome
    }

    /// entity_instance = entity_instance_name "=" ( simple_record | subsuper_record ) ";"
    ///
    /// Gives the name, the form and the values.
    pub fn instance(&mut self) -> Outcome<(u64, u32, ListId)> {
        let name = self.head()?;
        let (keyword, values) = self.body()?;
        self.end()?;
        let form = match keyword {
            Some(keyword) => self.builder.simple_form(keyword),
            None => self.builder.complex_form(),
        };
        Ok((name, form, values))
    }

    /// header_entity = keyword "(" [ parameter_list ] ")" ";"
    pub fn header_entity(&mut self) -> Outcome<(KeywordId, ListId, Outline)> {
        let (keyword, values) = self.record(Expected::EntityName)?;
        self.end()?;
        Ok((keyword, values, self.take_outline()))
    }

    /// Reads what follows `DATA`: "(" parameter_list ")" ";"
    pub fn section_parameters(&mut self) -> Outcome<(ListId, Outline)> {
        let start = self.cursor.at;
        let values = self.list(0)?;
        self.close_outline(0, start, None, 0);
        self.end()?;
        Ok((values, self.take_outline()))
    }

    /// anchor = anchor_name "=" anchor_item { "{" tag_name ":" anchor_item "}" } ";"
    pub fn anchor(&mut self) -> Outcome<()> {
        self.has_resources = true;
        self.resource()?;
        self.expect(b'=')?;
        self.value(0)?;
        while self.eat(b'{') {
            self.cursor.skip_trivia();
            if !self.cursor.skip_while(is_word) {
                return Err(self.unexpected(Expected::Value));
            }
            self.expect(b':')?;
            self.value(0)?;
            self.expect(b'}')?;
        }
        self.end()
    }

    /// reference = ( entity_instance_name | value_instance_name ) "=" resource ";"
    ///
    /// The number is left in [`Reader::name`].
    pub fn reference(&mut self) -> Outcome<()> {
        let start = self.cursor.at;
        self.cursor.next();
        self.defined_name(start)?;
        self.expect(b'=')?;
        self.resource()?;
        self.end()
    }

    fn head(&mut self) -> Outcome<u64> {
        let start = self.cursor.at;
        let has_sign = self.cursor.eat(b'#');
        let name = self.defined_name(start)?;
        let span = self.cursor.span_from(start);
        if !has_sign {
            self.note(Kind::Lost(b'#'), span);
        }
        if !self.eat(b'=') {
            if !self.cursor.peek().is_some_and(|byte| starts_word(byte) || byte == b'(') {
                return Err(self.unexpected(Expected::Character(b'=')));
            }
            self.note(Kind::Lost(b'='), span);
        }
        Ok(name)
    }

    fn defined_name(&mut self, start: usize) -> Outcome<u64> {
        if self.take(|byte| byte.is_ascii_digit()).is_empty() {
            self.cursor.at = start;
            return Err(self.unexpected(Expected::Name));
        }
        let span = self.cursor.span_from(start);
        let name = scalar::name(&self.word).ok_or(Problem::new(Kind::NameTooLarge, span))?;
        if name == 0 {
            self.note(Kind::ZeroName, span);
        }
        self.name = Some(name);
        Ok(name)
    }

    /// Reads an instance after its `=`. A complex instance has no keyword, and its parts are left in the builder.
    fn body(&mut self) -> Outcome<(Option<KeywordId>, ListId)> {
        self.cursor.skip_trivia();
        let start = self.cursor.at;
        if self.cursor.eat_all(b"&SCOPE") {
            return Err(Problem::new(Kind::Scope, self.cursor.span_from(start)));
        }
        if !self.cursor.eat(b'(') {
            return self.record(Expected::EntityName).map(|(keyword, values)| (Some(keyword), values));
        }
        let mut expected = Expected::EntityName;
        loop {
            let (keyword, values) = self.record(expected)?;
            self.builder.parts.push(keyword);
            self.builder.open.push(Cell::list(values));
            if self.eat(b')') {
                self.close_outline(0, start, None, 0);
                return Ok((None, self.builder.close_list(0)));
            }
            expected = Expected::PartOrClose;
        }
    }

    /// simple_record = keyword "(" [ parameter_list ] ")"
    fn record(&mut self, expected: Expected) -> Outcome<(KeywordId, ListId)> {
        self.cursor.skip_trivia();
        let (start, first) = (self.cursor.at, self.open_outlines());
        if !self.take_keyword() {
            return Err(self.unexpected(expected));
        }
        let span = self.cursor.span_from(start);
        let keyword = self.keyword(span);
        let values = self.list(0)?;
        self.close_outline(first, start, Some(span), 0);
        Ok((keyword, values))
    }

    /// Reads the closing `;`. A missing one is tolerated if the next statement clearly follows.
    fn end(&mut self) -> Outcome<()> {
        let last = self.cursor;
        if self.eat(b';') {
            return Ok(());
        }
        if !recovery::is_at_any_statement(self.cursor) {
            return Err(self.unexpected(Expected::Character(b';')));
        }
        self.cursor = last;
        self.looked_ahead = true;
        self.note(Kind::Lost(b';'), Span::new(last.at - 1, last.at));
        Ok(())
    }

    /// resource = "<" URI ">"
    fn resource(&mut self) -> Outcome<()> {
        if !self.eat(b'<') {
            return Err(self.unexpected(Expected::Resource));
        }
        self.cursor.skip_while(|byte| !matches!(byte, b'<' | b'>'));
        self.expect(b'>')
    }

    /// keyword = [ "!" ] upper { upper | digit }, in any case.
    fn take_keyword(&mut self) -> bool {
        self.word.clear();
        let mut ahead = self.cursor;
        self.word.extend(ahead.next_if(|byte| byte == b'!'));
        if !ahead.peek().is_some_and(starts_word) {
            return false;
        }
        ahead.take_while(is_word, &mut self.word);
        self.cursor = ahead;
        true
    }

    /// Interns the word that was just read as a keyword.
    fn keyword(&mut self, span: Span) -> KeywordId {
        self.raise_case(span);
        self.builder.keyword(&self.word)
    }

    fn raise_case(&mut self, span: Span) {
        if self.word.iter().any(u8::is_ascii_lowercase) {
            self.note(Kind::LowerCase, span);
            self.word.make_ascii_uppercase();
        }
    }

    fn take(&mut self, accept: impl Fn(u8) -> bool) -> &[u8] {
        self.word.clear();
        self.cursor.take_while(accept, &mut self.word);
        &self.word
    }

    fn eat(&mut self, wanted: u8) -> bool {
        self.cursor.skip_trivia();
        self.cursor.eat(wanted)
    }

    fn expect(&mut self, wanted: u8) -> Outcome<()> {
        if self.eat(wanted) { Ok(()) } else { Err(self.unexpected(Expected::Character(wanted))) }
    }

    fn unexpected(&mut self, expected: Expected) -> Problem {
        let at = self.cursor.at;
        if self.cursor.is_at_comment() {
            self.cursor.at = self.cursor.text.len();
            return Problem::new(Kind::UnclosedComment, Span::new(at, at + 2));
        }
        Problem::new(Kind::Expected(expected), self.cursor.token())
    }

    fn note(&mut self, kind: Kind, span: Span) {
        // Past the bound, a further problem of the same kind would never be listed. Value names are all kept, since the
        // REFERENCE section may define some and not others.
        let sort = match kind {
            Kind::String(flaw, _) => Kind::String(flaw, 0),
            _ => kind,
        };
        if self.problems.len() < MOST_ERRORS || kind == Kind::ValueName || self.past_bound.insert(sort) {
            self.problems.push(Problem::new(kind, span));
        }
    }

    fn open_outlines(&self) -> usize {
        self.outlines.as_ref().map_or(0, Vec::len)
    }

    /// Outlines what was read since `start`, with the open outlines from `first` on as its children.
    fn close_outline(&mut self, first: usize, start: usize, keyword: Option<Span>, depth: usize) {
        if let Some(outlines) = &mut self.outlines {
            let children = outlines.drain(first..).filter(|_| depth < OUTLINE_DEPTH).collect();
            outlines.push(Outline { span: self.cursor.span_from(start), keyword, children });
        }
    }

    fn take_outline(&mut self) -> Outline {
        self.outlines.as_mut().and_then(Vec::pop).unwrap_or_default()
    }
}
