//! Parses statements. One that holds an error is dropped, since its algorithm is then broken and never run.

use super::{Parsed, Parser};
use crate::express::ast::{Expression, ExpressionKind, Increment, Repeat, Statement, StatementKind};
use crate::express::token::Kind;

impl Parser<'_> {
    /// Reads the statements of an algorithm. `errors` is the number of errors before it.
    pub(super) fn body(&mut self, errors: usize) -> Vec<Statement> {
        let mut statements = self.block(errors);
        while !self.at_declaration_end() && !self.at(Kind::Where) && !self.at_misspelt_closer() {
            if self.errors == errors {
                self.expected("a statement");
            }
            let is_local = self.at(Kind::Local);
            self.skip();
            while is_local && !self.at_boundary() {
                self.skip();
            }
            statements.append(&mut self.block(errors));
        }
        statements
    }

    fn block(&mut self, errors: usize) -> Vec<Statement> {
        let mut statements = Vec::new();
        while !self.at_block_end() {
            statements.extend(self.statement(errors));
        }
        statements
    }

    fn at_block_end(&mut self) -> bool {
        use Kind::{Else, End, EndAlias, EndCase, EndIf, EndRepeat, Otherwise};
        matches!(self.token.kind, Else | End | EndAlias | EndCase | EndIf | EndRepeat | Otherwise) || self.at_boundary()
    }

    pub(super) fn at_statement_keyword(&mut self) -> bool {
        use Kind::{Alias, Begin, Case, Escape, If, Repeat, Return, Skip};
        matches!(self.token.kind, Alias | Begin | Case | Escape | If | Repeat | Return | Skip)
            && !self.before_declared_type()
    }

    /// Skips past the next `last` or `;`, or up to the next keyword that starts or ends a statement.
    fn skip_past(&mut self, last: Kind) {
        while !self.eat(last) && !self.eat(Kind::Semicolon) && !self.at_block_end() && !self.at_statement_keyword() {
            self.skip();
        }
    }

    /// Reads the head of a compound statement, up to its `last` token. The body is read whether or not the head is
    /// valid.
    fn statement_head<T>(&mut self, last: Kind, head: impl FnOnce(&mut Self) -> Parsed<T>) -> Option<T> {
        self.bump();
        let result = head(self).and_then(|head| self.expect(last).map(|()| head));
        if result.is_err() {
            self.skip_past(last);
        }
        result.ok()
    }

    fn statement(&mut self, errors: usize) -> Option<Statement> {
        let start = self.token.span;
        let compound = match self.token.kind {
            Kind::Alias => Self::alias,
            Kind::Begin => Self::compound,
            Kind::Case => Self::case,
            Kind::If => Self::conditional,
            Kind::Repeat => Self::repeat,
            _ => {
                let kind = self.simple_statement().and_then(|kind| self.expect(Kind::Semicolon).map(|()| kind));
                if kind.is_err() {
                    self.skip_past(Kind::Semicolon);
                }
                return Some(Statement { kind: kind.ok()?, span: self.since(start) });
            }
        };
        let kind = self.nested(|parser| Ok(compound(parser, errors)));
        if kind.is_err() {
            while !self.at_boundary() {
                self.skip();
            }
        }
        Some(Statement { kind: kind.ok()??, span: self.since(start) })
    }

    /// `assignment_stmt | escape_stmt | null_stmt | procedure_call_stmt | return_stmt | skip_stmt`, without the `;`.
    fn simple_statement(&mut self) -> Parsed<StatementKind> {
        Ok(match self.token.kind {
            Kind::Semicolon => StatementKind::Compound(Vec::new()),
            Kind::Escape => self.keyword(StatementKind::Escape),
            Kind::Skip => self.keyword(StatementKind::Skip),
            Kind::Insert => self.keyword(StatementKind::Insert)(self.arguments()?),
            Kind::Remove => self.keyword(StatementKind::Remove)(self.arguments()?),
            Kind::Return => {
                self.bump();
                if self.at(Kind::Semicolon) {
                    return Ok(StatementKind::Return(None));
                }
                self.expect(Kind::OpenParenthesis)?;
                let value = self.expression()?;
                self.expect(Kind::CloseParenthesis)?;
                StatementKind::Return(Some(value))
            }
            _ if self.at_name() => match self.peek() {
                Kind::Semicolon => StatementKind::Call(self.name()?, Vec::new()),
                Kind::OpenParenthesis => StatementKind::Call(self.name()?, self.arguments()?),
                _ => {
                    let target = self.reference()?;
                    self.expect(Kind::Assign)?;
                    StatementKind::Assign(target, self.expression()?)
                }
            },
            _ => return Err(self.expected("a statement")),
        })
    }

    /// `general_ref { qualifier }`
    fn reference(&mut self) -> Parsed<Expression> {
        self.height = 0;
        let name = self.name()?;
        self.qualifiers(Expression { kind: ExpressionKind::Name(name), span: name.span })
    }

    /// `alias_stmt = ALIAS variable_id FOR general_ref { qualifier } ';' stmt { stmt } END_ALIAS ';'`
    fn alias(&mut self, errors: usize) -> Option<StatementKind> {
        let head = self.statement_head(Kind::Semicolon, |parser| {
            let name = parser.new_name()?;
            parser.expect(Kind::For)?;
            Ok((name, parser.reference()?))
        });
        let body = self.block(errors);
        self.close(Kind::EndAlias, errors);
        head.map(|(name, target)| StatementKind::Alias(name, target, body))
    }

    /// `compound_stmt = BEGIN stmt { stmt } END ';'`
    fn compound(&mut self, errors: usize) -> Option<StatementKind> {
        self.bump();
        let body = self.block(errors);
        self.close(Kind::End, errors);
        Some(StatementKind::Compound(body))
    }

    /// `case_stmt = CASE selector OF { case_action } [ OTHERWISE ':' stmt ] END_CASE ';'`
    fn case(&mut self, errors: usize) -> Option<StatementKind> {
        let selector = self.statement_head(Kind::Of, Self::expression);
        let mut actions = Vec::new();
        while !self.at_block_end() {
            let labels = self.separated(Self::expression).and_then(|labels| self.expect(Kind::Colon).map(|()| labels));
            match labels {
                Ok(labels) => actions.extend(self.statement(errors).map(|statement| (labels, statement))),
                Err(_) if self.at_statement_keyword() => _ = self.statement(errors),
                Err(_) => self.skip_past(Kind::Semicolon),
            }
        }
        let mut otherwise = None;
        if self.eat(Kind::Otherwise) {
            _ = self.expect(Kind::Colon);
            otherwise = self.statement(errors).map(Box::new);
        }
        self.close(Kind::EndCase, errors);
        Some(StatementKind::Case { selector: selector?, actions, otherwise })
    }

    /// `if_stmt = IF logical_expression THEN stmt { stmt } [ ELSE stmt { stmt } ] END_IF ';'`
    fn conditional(&mut self, errors: usize) -> Option<StatementKind> {
        let condition = self.statement_head(Kind::Then, Self::expression);
        let then = self.block(errors);
        let otherwise = if self.eat(Kind::Else) { self.block(errors) } else { Vec::new() };
        self.close(Kind::EndIf, errors);
        Some(StatementKind::If(condition?, then, otherwise))
    }

    /// `repeat_stmt = REPEAT [ increment_control ] [ while_control ] [ until_control ] ';' stmt { stmt }
    /// END_REPEAT ';'`
    fn repeat(&mut self, errors: usize) -> Option<StatementKind> {
        let head = self.statement_head(Kind::Semicolon, |parser| {
            Ok(Repeat {
                increment: parser.at_name().then(|| parser.increment()).transpose()?,
                while_condition: parser.eat(Kind::While).then(|| parser.expression()).transpose()?,
                until_condition: parser.eat(Kind::Until).then(|| parser.expression()).transpose()?,
                body: Vec::new(),
            })
        });
        let body = self.block(errors);
        self.close(Kind::EndRepeat, errors);
        Some(StatementKind::Repeat(Box::new(Repeat { body, ..head? })))
    }

    /// `increment_control = variable_id ':=' bound_1 TO bound_2 [ BY increment ]`
    fn increment(&mut self) -> Parsed<Increment> {
        let variable = self.name()?;
        self.expect(Kind::Assign)?;
        let from = self.expression()?;
        self.expect(Kind::To)?;
        let to = self.expression()?;
        Ok(Increment { variable, from, to, by: self.eat(Kind::By).then(|| self.expression()).transpose()? })
    }
}
