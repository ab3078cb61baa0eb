//! This is a recursive-descent parser. This file holds its cursor, its errors and its recovery.
//!
//! A function that meets an error reports it and returns [`Stop`]. The nearest list of attributes, rules, statements or
//! declarations then skips to its next member, and leaves a node that marks what is incomplete.

mod algorithms;
mod entities;
mod expressions;
mod schemas;
mod statements;
mod types;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Symbol;
use super::ast::{AlgorithmKind, Declaration, Name, Schema};
use super::lexer::Lexer;
use super::token::{Flaw, Kind, Token};
use crate::diagnostic::{Code, Fault};
use crate::limits;
use crate::source::Span;
use crate::stack::with_stack;

/// A file that is not EXPRESS at all would otherwise give a fault for each few bytes.
const MOST_FAULTS: usize = 10_000;

pub fn parse(bytes: &[u8], nesting: u64) -> (Vec<Arc<Schema>>, Vec<Fault>) {
    let mut parser = Parser::new(bytes, 0, nesting);
    let schemas = parser.file();
    parser.faults.sort_by_key(|fault| fault.span.start);
    (schemas, parser.faults)
}

pub fn parse_declaration(bytes: &[u8], offset: u32, nesting: u64) -> Option<Declaration> {
    let (mut parser, mut declarations) = (Parser::new(bytes, offset, nesting), Vec::new());
    match parser.token.kind {
        Kind::Rule => declarations.push(parser.algorithm(AlgorithmKind::Rule)),
        _ => _ = parser.declaration(&mut declarations),
    }
    declarations.pop().filter(|_| parser.errors == 0 && parser.faults.is_empty())
}

/// An error was reported, and the construct was left unfinished.
struct Stop;

type Parsed<T> = Result<T, Stop>;

struct Parser<'a> {
    bytes: &'a [u8],
    lexer: Lexer<'a>,
    token: Token,
    previous: Span,
    faults: Vec<Fault>,
    /// This counts the errors that leave a node incomplete, whether or not they were reported.
    errors: usize,
    /// The token that the last error was met at.
    last_error: Option<Span>,
    /// These reserved words were declared as names, so their uses are not reported again.
    misused: FxHashSet<Symbol>,
    nesting: u64,
    depth: u64,
    /// The height that chains of operators and qualifiers add to the expression being read.
    height: u64,
    /// The limit was already reported in the declaration being read.
    is_too_deep: bool,
}

impl<'a> Parser<'a> {
    fn new(bytes: &'a [u8], offset: u32, nesting: u64) -> Self {
        let mut lexer = Lexer::new(bytes);
        Self {
            bytes,
            token: lexer.token(offset),
            lexer,
            previous: Span::default(),
            faults: Vec::new(),
            errors: 0,
            last_error: None,
            misused: FxHashSet::default(),
            nesting,
            depth: 0,
            height: 0,
            is_too_deep: false,
        }
    }

    #[inline]
    fn at(&self, kind: Kind) -> bool {
        self.token.kind == kind
    }

    fn bump(&mut self) -> Span {
        self.previous = self.token.span;
        self.token = self.lexer.token(self.previous.end);
        self.previous
    }

    fn peek(&mut self) -> Kind {
        self.lexer.token(self.token.span.end).kind
    }

    #[inline]
    fn eat(&mut self, kind: Kind) -> bool {
        let is_there = self.at(kind);
        if is_there {
            self.bump();
        }
        is_there
    }

    #[inline]
    fn expect(&mut self, kind: Kind) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.missing(kind)) }
    }

    /// Returns the span from `start` to the last token read.
    fn since(&self, start: Span) -> Span {
        Span { start: start.start, end: self.previous.end.max(start.start) }
    }

    fn text(&self, span: Span) -> &'a [u8] {
        &self.bytes[span.range()]
    }

    fn at_name(&self) -> bool {
        self.token.kind.is_name() || self.token.symbol.is_some_and(|symbol| self.misused.contains(&symbol))
    }

    fn name(&mut self) -> Parsed<Name> {
        match self.token.symbol {
            Some(symbol) if self.at_name() => Ok(Name { symbol, span: self.bump() }),
            _ => Err(self.expected("a name")),
        }
    }

    /// Reads a name that is being declared. A reserved word is an error, but serves as the name.
    fn new_name(&mut self) -> Parsed<Name> {
        if let Some(symbol) = self.token.symbol
            && !self.token.kind.is_name()
            && (self.before_declared_type()
                || !self.at_boundary()
                    && matches!(self.peek(), Kind::Semicolon | Kind::Equal | Kind::CloseParenthesis | Kind::Subtype))
        {
            let message = format!("{} is a reserved word, and cannot be a name", self.found());
            self.report(Fault::error(Code::Syntax, self.token.span, message));
            self.misused.insert(symbol);
        }
        self.name()
    }

    fn before_declared_type(&mut self) -> bool {
        matches!(self.peek(), Kind::Colon | Kind::Comma)
    }

    /// Reads one or more members separated by commas.
    fn separated<T>(&mut self, mut member: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut members = vec![member(self)?];
        while self.eat(Kind::Comma) {
            members.push(member(self)?);
        }
        Ok(members)
    }

    /// Reads one or more members separated by commas, in parentheses.
    fn list<T>(&mut self, member: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect(Kind::OpenParenthesis)?;
        let members = self.separated(member)?;
        if self.eat(Kind::CloseParenthesis) { Ok(members) } else { Err(self.expected("`,` or `)`")) }
    }

    /// Reads a construct that can hold another of its kind.
    fn nested<T>(&mut self, construct: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= self.nesting {
            return Err(self.too_deep("this is nested too deeply"));
        }
        self.depth += 1;
        let result = with_stack(|| construct(self));
        self.depth -= 1;
        result
    }

    #[cold]
    fn too_deep(&mut self, what: &str) -> Stop {
        if std::mem::replace(&mut self.is_too_deep, true) {
            self.errors += 1;
            return Stop;
        }
        let message = format!("{what}: {}", limits::exceeded("nesting", self.nesting));
        self.stop(Fault::error(Code::NotEvaluated, self.token.span, message))
    }

    /// Reports a mistake that leaves the meaning clear.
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

    /// Marks the latest error as the cause of more than one declaration being lost or skipped.
    fn leave_unread(&mut self) {
        self.faults.last_mut().into_iter().for_each(|fault| fault.unread = true);
    }

    /// Reports an error, unless it is the second at one token.
    fn stop(&mut self, fault: Fault) -> Stop {
        self.errors += 1;
        if self.last_error.replace(self.token.span) != Some(self.token.span) {
            self.report(fault);
        }
        Stop
    }

    #[cold]
    fn error(&mut self, message: impl Into<String>) -> Stop {
        self.stop(Fault::error(Code::Syntax, self.token.span, message))
    }

    #[cold]
    fn expected(&mut self, what: &str) -> Stop {
        let message = match self.token.kind {
            Kind::Invalid(Flaw::OpenRemark) => {
                let start = self.token.span.start;
                let message = "this remark is never closed with `*)`; remarks nest";
                self.stop(Fault::error(Code::Syntax, Span { start, end: start + 2 }, message));
                self.leave_unread();
                self.last_error = Some(self.lexer.token(self.token.span.end).span);
                self.bump();
                return Stop;
            }
            Kind::Invalid(Flaw::OpenString) => "this string has no closing quote".to_owned(),
            Kind::Invalid(Flaw::EncodedString) => {
                "a string in double quotes needs 8 hexadecimal digits for each character; write text in single quotes"
                    .to_owned()
            }
            Kind::Invalid(Flaw::Bits) => "`%` must be followed by the digits 0 and 1 alone".to_owned(),
            Kind::EndOfFile => {
                let message = format!("expected {what}, found the end of the file");
                return self.stop(Fault::error(Code::Syntax, self.previous, message));
            }
            _ => format!("expected {what}, found {}", self.found()),
        };
        self.error(message)
    }

    /// A `;` that is missing at the end of a line is reported on that line.
    #[cold]
    fn missing(&mut self, kind: Kind) -> Stop {
        if kind == Kind::Semicolon && self.starts_line() && !matches!(self.token.kind, Kind::Invalid(_)) {
            return self.stop(Fault::error(Code::Syntax, self.previous, "expected `;` after this"));
        }
        self.expected(&format!("`{}`", kind.spelling()))
    }

    fn starts_line(&self) -> bool {
        let gap = Span { start: self.previous.end, end: self.token.span.start };
        self.text(gap).iter().any(|byte| matches!(byte, b'\n' | b'\r'))
    }

    fn found(&self) -> String {
        match (self.token.kind, self.text(self.token.span)) {
            (Kind::StringLiteral | Kind::EncodedLiteral, _) => "a string".to_owned(),
            (Kind::Invalid(_), bytes @ [first, ..]) if !first.is_ascii_graphic() => {
                let decoded = str::from_utf8(bytes).ok().and_then(|text| text.chars().next());
                format!("the character U+{:04X}", decoded.map_or(u32::from(*first), u32::from))
            }
            (_, text) => format!("`{}`", String::from_utf8_lossy(&text[..text.len().min(80)])),
        }
    }

    /// Reads the keyword that closes a construct, and its `;`. After an earlier error in the construct, of which
    /// there were `errors` before it, a missing keyword is more likely an effect than a second mistake.
    fn close(&mut self, closer: Kind, errors: usize) -> bool {
        if self.eat(closer) {
            if !self.eat(Kind::Semicolon) {
                self.missing(Kind::Semicolon);
            }
            return true;
        }
        if self.errors == errors {
            self.missing(closer);
        }
        if self.at_misspelt_closer() {
            self.bump();
            self.bump();
        }
        false
    }

    /// Returns whether the parser is at a word like `END_ENTTY`, followed only by a `;` and the next declaration.
    fn at_misspelt_closer(&mut self) -> bool {
        use Kind::{EndSchema, Entity, Function, Procedure, Rule, Type};
        self.at(Kind::Name) && self.token.symbol.is_some_and(|symbol| symbol.as_str().starts_with("end")) && {
            let next = self.lexer.token(self.token.span.end);
            let after = self.lexer.token(next.span.end).kind;
            next.kind == Kind::Semicolon && matches!(after, EndSchema | Entity | Function | Procedure | Rule | Type)
        }
    }

    fn at_declaration(&mut self) -> bool {
        use Kind::{Constant, Entity, Function, Procedure, Rule, SubtypeConstraint, Type};
        matches!(self.token.kind, Constant | Entity | Function | Procedure | Rule | SubtypeConstraint | Type)
            && self.peek().is_name()
    }

    /// Returns whether the parser is at the last keyword of some declaration.
    fn at_closer(&self) -> bool {
        use Kind::{EndConstant, EndEntity, EndFunction, EndProcedure, EndRule, EndSubtypeConstraint, EndType};
        matches!(
            self.token.kind,
            EndConstant | EndEntity | EndFunction | EndProcedure | EndRule | EndSubtypeConstraint | EndType
        )
    }

    /// Returns whether the parser is at a token that ends whatever declaration is being read.
    fn at_declaration_end(&mut self) -> bool {
        match self.token.kind {
            Kind::EndOfFile | Kind::EndSchema => true,
            Kind::Schema => self.peek().is_name(),
            Kind::Use | Kind::Reference => self.peek() == Kind::From,
            _ => self.at_closer() || self.at_declaration(),
        }
    }

    /// Returns whether the parser is at a token that ends a list of attributes, rules, constants or variables.
    fn at_boundary(&mut self) -> bool {
        match self.token.kind {
            Kind::Name => self.at_misspelt_closer(),
            Kind::Derive | Kind::Inverse | Kind::Where | Kind::Local | Kind::EndLocal => !self.before_declared_type(),
            // In `LIST OF UNIQUE x`, UNIQUE opens no clause.
            Kind::Unique => !self.text(self.previous).eq_ignore_ascii_case(b"of") && !self.before_declared_type(),
            _ => self.at_declaration_end(),
        }
    }

    /// Skips a token during recovery. A remark that is never closed hides the rest of the file, so it is reported.
    fn skip(&mut self) {
        if self.at(Kind::Invalid(Flaw::OpenRemark)) {
            self.expected("");
        } else {
            self.bump();
        }
    }

    /// Skips the rest of the attribute, rule, constant or variable that began at `start`.
    fn recover(&mut self, start: Span) {
        while !self.at_boundary() && !self.eat(Kind::Semicolon) {
            if self.token.span != start
                && self.token.symbol.is_some()
                && self.starts_line()
                && self.peek() == Kind::Colon
            {
                return;
            }
            self.skip();
        }
    }

    /// Reads one member of a list and its `;`, or else skips it.
    fn member<T>(&mut self, member: impl FnOnce(&mut Self) -> Parsed<T>) -> Option<T> {
        let start = self.token.span;
        let result = member(self).and_then(|member| self.expect(Kind::Semicolon).map(|()| member));
        if result.is_err() {
            self.recover(start);
        }
        result.ok()
    }
}
