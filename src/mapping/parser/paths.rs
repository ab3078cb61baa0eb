//! Parses reference paths.
//!
//! The standards let an operator stand apart from its operand, as in `a -> {constraint} b`, `a <= [b][c]` and
//! `(a <-)(b <-) e.x`. So an operator stays pending until a name takes it, and the tree holds whole steps only.

use super::{Parsed, Parser};
use crate::diagnostic::{Code, Fault};
use crate::express::Symbol;
use crate::express::ast::Name;
use crate::limits;
use crate::mapping::ast::{AttributeName, Index, Path, Step, StepKind};
use crate::mapping::lexer::{Kind, Operator};
use crate::source::Span;
use crate::stack::with_stack;

const FUNCTIONS: &str = "`MAPPING_OF`, `SUBTYPE`, `SUPERTYPE`, `VALUE`, `JOIN` or `UNKNOWN`";

#[derive(Clone, Copy)]
struct Pending {
    operator: Operator,
    span: Span,
}

impl Parser<'_> {
    /// Parses the path of a root or a row.
    pub(super) fn whole_path(&mut self) -> Parsed<Path> {
        if self.at_word("identical") && self.is_word(self.after(self.token), "mapping") {
            return Ok(Path { steps: Vec::new(), span: self.bump().to(self.bump()) });
        }
        self.closed_path()
    }

    /// Parses a path that leaves no operator pending.
    fn closed_path(&mut self) -> Parsed<Path> {
        match self.path(None)? {
            (path, None) => Ok(path),
            (_, Some(pending)) => Err(self.expected_operand(pending)),
        }
    }

    fn expected_operand(&mut self, pending: Pending) -> super::Stop {
        self.expected(match pending.operator {
            Operator::Target => "the name of a type after `->`",
            Operator::Users => "`entity.attribute` after `<-`",
            Operator::Supertype => "the name of a supertype after `<=`",
            Operator::Subtype => "the name of a subtype after `=>`",
            Operator::Equal => "a value or the member of a select after `=`",
            Operator::Extension => "the name of a select after `*>`",
            Operator::Base => "the name of a select after `<*`",
        })
    }

    /// `path = step { step }`. It takes the operator that is pending before it, and returns the one pending after it.
    fn path(&mut self, pending: Option<Pending>) -> Parsed<(Path, Option<Pending>)> {
        if self.depth >= self.nesting {
            let message = format!("this path is nested too deeply: {}", limits::exceeded("nesting", self.nesting));
            return Err(self.stop(Fault::error(Code::NotEvaluated, self.token.span, message)));
        }
        self.depth += 1;
        let path = with_stack(|| self.steps(pending));
        self.depth -= 1;
        path
    }

    fn steps(&mut self, mut pending: Option<Pending>) -> Parsed<(Path, Option<Pending>)> {
        let first = self.token.span;
        let mut steps = Vec::new();
        // A constraint between an operator and its operand speaks of the operand, so it is put after that step.
        let mut deferred = Vec::new();
        loop {
            let start = self.token.span;
            let kind = match self.token.kind {
                Kind::Operator(operator) => {
                    if let Some(pending) = pending {
                        return Err(self.expected_operand(pending));
                    }
                    pending = Some(Pending { operator, span: self.bump() });
                    continue;
                }
                Kind::Word if !self.at_name() || self.at_statement() => break,
                Kind::Word | Kind::Sign(b'|') => {
                    self.named_steps(pending.take(), &mut steps, &mut deferred)?;
                    continue;
                }
                Kind::Sign(b'{' | b'!') => {
                    let step = Step { kind: self.constraint()?, span: start.to(self.previous) };
                    let follows = pending.is_some() && !restates(&step, steps.last());
                    if follows { &mut deferred } else { &mut steps }.push(step);
                    continue;
                }
                Kind::Sign(b'[') if self.at_index() => match pending {
                    Some(pending) => return Err(self.expected_operand(pending)),
                    None => StepKind::Index(self.index()?),
                },
                Kind::Sign(open @ (b'(' | b'[' | b'<')) => self.branches(open, &mut pending)?,
                Kind::Sign(b'*') => self.repetition(pending.take())?,
                Kind::Sign(b'/') => self.function(pending.take())?,
                _ if self.at_literal() && pending.is_some_and(|pending| pending.operator == Operator::Equal) => {
                    pending = None;
                    StepKind::Equals(self.literal()?)
                }
                _ => break,
            };
            steps.push(Step { kind, span: start.to(self.previous) });
            if pending.is_none() {
                steps.append(&mut deferred);
            }
        }
        if let Some(pending) = pending.filter(|_| self.token.span == first || !deferred.is_empty()) {
            return Err(self.expected_operand(pending));
        }
        if self.token.span == first {
            return Err(self.expected("a path"));
        }
        Ok((Path { steps, span: first.to(self.previous) }, pending))
    }

    /// `named = [ operator ] ( name | '|' name '|' ) [ '.' attribute [ index ] ]`
    fn named_steps(&mut self, pending: Option<Pending>, steps: &mut Vec<Step>, deferred: &mut Vec<Step>) -> Parsed<()> {
        let is_barred = self.eat(b'|');
        let name = self.name("the name of an entity")?;
        if is_barred {
            self.expect(b'|')?;
        }
        let attribute = if self.eat(b'.') { Some(self.attribute(name)?) } else { None };
        let whole = name.span.to(self.previous);
        let Some(pending) = pending else {
            steps.push(Step { kind: attribute.map_or(StepKind::Name(name), StepKind::Attribute), span: whole });
            return Ok(());
        };
        let kind = match pending.operator {
            Operator::Target => StepKind::Target(name),
            Operator::Supertype => StepKind::Supertype(name),
            Operator::Subtype => StepKind::Subtype(name),
            Operator::Equal => StepKind::Member(name),
            Operator::Extension => StepKind::Extension(name),
            Operator::Base => StepKind::Base(name),
            Operator::Users => {
                let Some(attribute) = attribute else {
                    let message = "expected `entity.attribute` after `<-`, but this names no attribute";
                    return Err(self.error(pending.span.to(name.span), message));
                };
                steps.push(Step { kind: StepKind::Users(attribute), span: whole });
                steps.append(deferred);
                return Ok(());
            }
        };
        steps.push(Step { kind, span: name.span });
        steps.append(deferred);
        steps.extend(attribute.map(|attribute| Step { kind: StepKind::Attribute(attribute), span: whole }));
        Ok(())
    }

    fn attribute(&mut self, entity: Name) -> Parsed<AttributeName> {
        let attribute = self.name("the name of an attribute after `.`")?;
        let index = if self.at_index() { Some(self.index()?) } else { None };
        Ok(AttributeName { entity, attribute, index })
    }

    /// `[i]` is an index, and `[item]` is a path.
    fn at_index(&self) -> bool {
        if !self.at(b'[') {
            return false;
        }
        let inner = self.after(self.token);
        let is_letter = ["i", "j", "n"].iter().any(|letter| self.is_word(inner, letter));
        inner.kind == Kind::Integer || is_letter && self.after(inner).kind == Kind::Sign(b']')
    }

    /// `index = '[' ( 'i' | 'j' | 'n' | number ) ']'`
    fn index(&mut self) -> Parsed<Index> {
        self.bump();
        let index = if self.token.kind == Kind::Integer {
            Index::At(self.number::<std::num::NonZeroU32>("an index counts from 1, and fits in 32 bits")?.get())
        } else {
            self.bump();
            Index::Any
        };
        self.expect(b']')?;
        Ok(index)
    }

    /// Takes the bracket that closes the one at `opening`.
    fn close(&mut self, opening: Span) -> Parsed<()> {
        let open = self.bytes[opening.start as usize];
        let close = match open {
            b'(' => b')',
            b'[' => b']',
            b'{' => b'}',
            _ => b'>',
        };
        if self.eat(close) {
            return Ok(());
        }
        let (open, close) = (char::from(open), char::from(close));
        if matches!(self.token.kind, Kind::Sign(b';') | Kind::Word | Kind::End) {
            return Err(self.error(opening, format!("this `{open}` is never closed with `{close}`")));
        }
        Err(self.expected(&format!("`{close}` to close the `{open}`")))
    }

    fn bracketed(&mut self) -> Parsed<Path> {
        let opening = self.bump();
        let path = self.closed_path()?;
        self.close(opening)?;
        Ok(path)
    }

    /// Takes a `*` that repeats the brackets before it, rather than those after it.
    fn eat_trailing_star(&mut self) -> bool {
        let leads = |parser: &Self| {
            let next = parser.after(parser.token);
            let touches_previous = parser.previous.end == parser.token.span.start;
            matches!(next.kind, Kind::Sign(b'(' | b'{'))
                && (next.span.start == parser.token.span.end || !touches_previous)
        };
        self.at(b'*') && !leads(self) && self.eat(b'*')
    }

    /// `constraint = [ '!' ] '{' path '}'`. The standards write a repetition as `{ path }*`.
    fn constraint(&mut self) -> Parsed<StepKind> {
        let is_negated = self.eat(b'!');
        if !self.at(b'{') {
            return Err(self.expected("`{` after `!`"));
        }
        let path = self.bracketed()?;
        let repeats = !is_negated && self.eat_trailing_star();
        Ok(if repeats { StepKind::Repeat(path) } else { StepKind::Constraint { path, is_negated } })
    }

    /// `repetition = '*' ( '(' path ')' | '{' path '}' )`
    fn repetition(&mut self, pending: Option<Pending>) -> Parsed<StepKind> {
        self.drop_operator(pending)?;
        self.bump();
        if !self.at(b'(') && !self.at(b'{') {
            return Err(self.expected("`(` after `*`"));
        }
        self.bracketed().map(StepKind::Repeat)
    }

    /// Every operator but `<-` stays at the same value, so it needs no step where it has no name to check.
    fn drop_operator(&mut self, pending: Option<Pending>) -> Parsed<()> {
        match pending {
            Some(pending) if pending.operator == Operator::Users => Err(self.expected_operand(pending)),
            _ => Ok(()),
        }
    }

    /// `branches = '(' path ')' { '(' path ')' }`, and likewise with `[ ]` and `< >`
    fn branches(&mut self, open: u8, pending: &mut Option<Pending>) -> Parsed<StepKind> {
        let before = pending.take();
        let mut paths = Vec::new();
        let is_users = |pending: Option<Pending>| pending.is_some_and(|pending| pending.operator == Operator::Users);
        while self.at(open) && !self.at_index() {
            let opening = self.bump();
            let (path, after) = self.path(before)?;
            self.close(opening)?;
            if paths.is_empty() {
                *pending = after;
            } else if is_users(*pending) != is_users(after) {
                return Err(self.error(path.span, "either all of these branches end with `<-`, or none does"));
            } else if pending.map(|each| each.operator) != after.map(|each| each.operator) {
                *pending = None;
            }
            paths.push(path);
        }
        if open == b'(' && paths.len() == 1 && pending.is_none() && self.eat_trailing_star() {
            return Ok(StepKind::Repeat(paths.remove(0)));
        }
        Ok(if open == b'(' { StepKind::Any(paths) } else { StepKind::All(paths) })
    }

    /// `function = '/' word [ '(' arguments ')' ] '/'`
    fn function(&mut self, pending: Option<Pending>) -> Parsed<StepKind> {
        self.drop_operator(pending)?;
        self.bump();
        let kind = if self.eat_word("unknown") {
            StepKind::Unknown
        } else {
            let words = ["mapping_of", "subtype", "supertype", "value", "join"];
            let Some(word) = words.into_iter().find(|word| self.eat_word(word)) else {
                return Err(self.expected(&format!("{FUNCTIONS} after `/`")));
            };
            self.expect(b'(')?;
            let opening = self.previous;
            let kind = match word {
                "mapping_of" => StepKind::MappingOf(self.name("the name of an ARM entity")?),
                "value" => StepKind::Value(self.literal()?),
                "join" => {
                    let mut paths = vec![self.closed_path()?];
                    while self.eat(b',') {
                        paths.push(self.closed_path()?);
                    }
                    StepKind::Join(paths)
                }
                _ => StepKind::Borrow(self.name("the name of an ARM entity")?),
            };
            self.close(opening)?;
            kind
        };
        self.expect(b'/')?;
        Ok(kind)
    }
}

/// Returns whether a constraint opens with the name that the step before it ended on, as in `a <- {a.x = 1} e.y`.
fn restates(constraint: &Step, before: Option<&Step>) -> bool {
    let StepKind::Constraint { path, .. } = &constraint.kind else { return true };
    let opening = path.steps.first().and_then(|step| match &step.kind {
        StepKind::Name(name) | StepKind::Attribute(AttributeName { entity: name, .. }) => Some(name.symbol),
        _ => None,
    });
    opening.is_some() && opening == before.and_then(last_name)
}

fn last_name(step: &Step) -> Option<Symbol> {
    match &step.kind {
        StepKind::Name(name)
        | StepKind::Target(name)
        | StepKind::Supertype(name)
        | StepKind::Subtype(name)
        | StepKind::Member(name)
        | StepKind::Users(AttributeName { entity: name, .. }) => Some(name.symbol),
        _ => None,
    }
}
