//! Parses a mapping file by recursive descent. After an error it resumes at the next row, entity or block.

mod blocks;
mod paths;
#[cfg(test)]
mod tests;

use super::ast::{Literal, Mapping};
use super::lexer::{self, Kind, Token};
use crate::diagnostic::{Code, Fault};
use crate::express::ast::Name;
use crate::express::{Symbol, string_value};
use crate::source::{Span, to_text};

/// A file that is no mapping at all would otherwise give a fault for each few bytes.
const MOST_FAULTS: usize = 10_000;
/// A message quotes no more of a token than this.
const LONGEST_QUOTE: usize = 60;

pub fn parse(bytes: &[u8], nesting: u64) -> (Vec<Mapping>, Vec<Fault>) {
    let mut parser = Parser {
        bytes,
        token: lexer::token(bytes, 0),
        previous: Span::new(0, 0),
        faults: Vec::new(),
        last_error: None,
        depth: 0,
        nesting,
    };
    let mappings = parser.file();
    parser.faults.sort_by_key(|fault| fault.span.start);
    (mappings, parser.faults)
}

/// An error has been reported, and the caller must find a place to resume.
struct Stop;

type Parsed<T> = Result<T, Stop>;

struct Parser<'a> {
    bytes: &'a [u8],
    token: Token,
    previous: Span,
    faults: Vec<Fault>,
    /// The last error was met at this token.
    last_error: Option<Span>,
    depth: u64,
    nesting: u64,
}

impl Parser<'_> {
    fn after(&self, token: Token) -> Token {
        lexer::token(self.bytes, token.span.end)
    }

    fn bump(&mut self) -> Span {
        self.previous = self.token.span;
        self.token = self.after(self.token);
        self.previous
    }

    fn is_word(&self, token: Token, word: &str) -> bool {
        token.kind == Kind::Word && self.bytes[token.span.range()].eq_ignore_ascii_case(word.as_bytes())
    }

    fn at_word(&self, word: &str) -> bool {
        self.is_word(self.token, word)
    }

    fn at(&self, sign: u8) -> bool {
        self.token.kind == Kind::Sign(sign)
    }

    fn eat(&mut self, sign: u8) -> bool {
        self.at(sign).then(|| self.bump()).is_some()
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.at_word(word).then(|| self.bump()).is_some()
    }

    fn expect(&mut self, sign: u8) -> Parsed<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(sign)))) }
    }

    fn starts_line(&self) -> bool {
        self.bytes[self.previous.end as usize..self.token.span.start as usize].iter().any(|byte| b"\n\r".contains(byte))
    }

    /// The words that EXPRESS reserves can name nothing in a schema. The language's other words can.
    fn at_name(&self) -> bool {
        let reserved = ["entity", "end_entity", "end_mapping", "else", "with", "as"];
        self.token.kind == Kind::Word && !reserved.iter().any(|word| self.at_word(word))
    }

    fn name(&mut self, what: &str) -> Parsed<Name> {
        if !self.at_name() {
            return Err(self.expected(what));
        }
        let span = self.bump();
        Ok(Name { symbol: Symbol::new(&to_text(&self.bytes[span.range()])), span })
    }

    fn number<T: std::str::FromStr>(&mut self, complaint: &str) -> Parsed<T> {
        let number = to_text(&self.bytes[self.token.span.range()]).parse();
        let number = number.map_err(|_| self.error(self.token.span, complaint))?;
        self.bump();
        Ok(number)
    }

    fn at_literal(&self) -> bool {
        matches!(self.token.kind, Kind::Text | Kind::Integer | Kind::Real | Kind::Sign(b'.'))
    }

    /// `literal = string | integer | real | '.' item '.'`
    fn literal(&mut self) -> Parsed<Literal> {
        match self.token.kind {
            Kind::Text => {
                let span = self.bump();
                Ok(Literal::Text(string_value(&self.bytes[span.range()]).into()))
            }
            Kind::Integer => self.number("this integer does not fit in 64 bits").map(Literal::Integer),
            Kind::Real => self.number("this is not a number").map(Literal::Real),
            Kind::Sign(b'.') if self.after(self.token).kind == Kind::Word => {
                self.bump();
                let span = self.bump();
                self.expect(b'.')?;
                Ok(Literal::Item(to_text(&self.bytes[span.range()]).to_ascii_uppercase().into()))
            }
            _ => Err(self.expected("a value such as `'text'`, `2` or `.ITEM.`")),
        }
    }

    fn report(&mut self, fault: Fault) {
        match self.faults.len() {
            ..MOST_FAULTS => self.faults.push(fault),
            MOST_FAULTS => {
                let message = format!("after {MOST_FAULTS} syntax errors, no more are listed");
                self.faults.push(Fault::error(Code::Syntax, fault.span, message).leaving_unread());
            }
            _ => {}
        }
    }

    /// Reports an error, unless it is the second at one token.
    fn stop(&mut self, fault: Fault) -> Stop {
        if self.last_error.replace(self.token.span) != Some(self.token.span) {
            self.report(fault);
        }
        Stop
    }

    fn error(&mut self, span: Span, message: impl Into<String>) -> Stop {
        self.stop(Fault::error(Code::Syntax, span, message))
    }

    fn expected(&mut self, what: &str) -> Stop {
        let span = self.token.span;
        let text = to_text(&self.bytes[span.range()]);
        let message = match self.token.kind {
            Kind::OpenRemark => return self.open_remark(),
            Kind::End => return self.error(self.previous, format!("expected {what}, but the file ends here")),
            Kind::OpenText => "this string has no closing quote on its line".to_owned(),
            Kind::Stray | Kind::Sign(b'"' | b'`') if "‘’“”\"`".contains(&*text) => {
                "a string is written between straight single quotes, as in `'text'`".to_owned()
            }
            Kind::Sign(b'\\') => "`\\` continues a path on the next line, so it must end its line".to_owned(),
            _ => format!("expected {what}, found `{}`", text.chars().take(LONGEST_QUOTE).collect::<String>()),
        };
        self.error(span, message)
    }

    /// The remark runs to the end of the file, so what is missing there is not reported too.
    fn open_remark(&mut self) -> Stop {
        let start = self.token.span.start;
        let message = "this remark is never closed with `*)`; remarks nest";
        self.stop(Fault::error(Code::Syntax, Span { start, end: start + 2 }, message).leaving_unread());
        self.bump();
        self.last_error = Some(self.token.span);
        Stop
    }
}
