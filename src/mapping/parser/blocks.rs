//! Parses blocks, entities, roots and rows.

use super::{Parsed, Parser};
use crate::diagnostic::{Code, Fault};
use crate::mapping::ast::{EntityMapping, Mapping, Pair, Root, Row};
use crate::mapping::lexer::{Kind, Token};

const HEAD: &str = "`MAPPING arm_schema TO mim_schema;`";

impl Parser<'_> {
    /// `file = mapping { mapping }`
    pub(super) fn file(&mut self) -> Vec<Mapping> {
        let mut mappings = Vec::new();
        loop {
            if self.at_word("mapping") {
                mappings.extend(self.mapping());
            } else {
                self.expected(HEAD);
                self.skip_unread(Self::at_mapping);
            }
            if self.token.kind == Kind::End {
                return mappings;
            }
        }
    }

    /// Skips text whose loss the latest error stands for.
    fn skip_unread(&mut self, resumes: impl Fn(&Self) -> bool) {
        if let Some(fault) = self.faults.last_mut() {
            fault.unread = true;
        }
        self.skip(resumes);
    }

    fn skip(&mut self, resumes: impl Fn(&Self) -> bool) {
        while self.token.kind != Kind::End && !resumes(self) {
            if self.token.kind == Kind::OpenRemark {
                self.open_remark();
            } else {
                self.bump();
            }
        }
    }

    fn at_mapping(&self) -> bool {
        self.at_word("mapping") && self.is_word(self.after(self.after(self.token)), "to")
    }

    fn at_entity_or_end(&self) -> bool {
        self.token.kind == Kind::End || self.at_word("entity") || self.at_word("end_mapping") || self.at_mapping()
    }

    fn at_end_of_rows(&self) -> bool {
        self.at_word("end_entity") || self.at_entity_or_end()
    }

    /// A `;` that is missing before something that plainly starts anew loses nothing.
    fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(b';') {
            return Ok(());
        }
        if self.at_end_of_rows() || self.at_statement() {
            self.error(self.previous, "expected `;` after this");
            return Ok(());
        }
        Err(self.expected("`;`"))
    }

    /// `mapping = MAPPING arm TO mim ';' { entity } END_MAPPING ';'`
    fn mapping(&mut self) -> Option<Mapping> {
        let start = self.bump();
        let mut head = || {
            let arm = self.name("the name of the ARM schema")?;
            if !self.eat_word("to") {
                return Err(self.expected("`TO` and the name of the MIM schema"));
            }
            Ok((arm, self.name("the name of the MIM schema")?))
        };
        let head = head().ok();
        if head.is_none() {
            self.skip_unread(Self::at_entity_or_end);
        } else if self.semicolon().is_err() {
            self.skip(Self::at_entity_or_end);
        }
        let mut entities = Vec::new();
        loop {
            if self.at_word("entity") {
                entities.extend(self.entity());
            } else if self.eat_word("end_mapping") {
                if self.semicolon().is_err() {
                    self.skip(Self::at_mapping);
                }
                break;
            } else if self.at_entity_or_end() {
                self.expected("`END_MAPPING;`");
                break;
            } else {
                self.expected("`ENTITY` or `END_MAPPING`");
                self.skip_unread(Self::at_entity_or_end);
            }
        }
        head.map(|(arm, mim)| Mapping { arm, mim, span: start.to(self.previous), entities })
    }

    /// `entity = ENTITY name ';' { BY_PRODUCT ';' | root | row } END_ENTITY ';'`
    fn entity(&mut self) -> Option<EntityMapping> {
        let start = self.bump();
        let Ok(name) = self.name("the name of an ARM entity") else {
            self.skip_unread(Self::at_entity_or_end);
            return None;
        };
        let (roots, rows) = (Vec::new(), Vec::new());
        let mut entity = EntityMapping { name, span: start, is_by_product: false, roots, rows, is_broken: false };
        let mut outcome = self.semicolon();
        loop {
            if outcome.is_err() {
                entity.is_broken = true;
                self.skip(|parser| parser.at(b';') || parser.at_end_of_rows());
                self.eat(b';');
            }
            if self.at_end_of_rows() {
                break;
            }
            outcome = self.statement(&mut entity);
        }
        if !self.eat_word("end_entity") {
            self.expected("`END_ENTITY;`");
        } else if self.semicolon().is_err() {
            self.skip_unread(Self::at_entity_or_end);
        }
        entity.span = start.to(self.previous);
        Some(entity)
    }

    /// Returns whether `token` is the attribute of a row, which is how one named `root` or `each` is told apart.
    fn opens_row(&self, token: Token) -> bool {
        if token.kind != Kind::Word {
            return false;
        }
        let mut next = self.after(token);
        if next.kind == Kind::Sign(b'#') {
            next = self.after(self.after(next));
        }
        next.kind == Kind::Sign(b':') || self.is_word(next, "as")
    }

    /// Returns whether a root or a row starts here, so that a path cannot go on.
    pub(super) fn at_statement(&self) -> bool {
        let next = self.after(self.token);
        self.opens_row(self.token)
            || self.at_word("each") && self.opens_row(next)
            || self.at_word("by_product") && next.kind == Kind::Sign(b';') && self.starts_line()
            || &self.bytes[self.token.span.range()] == b"ROOT" && matches!(next.kind, Kind::Word | Kind::Sign(b'#'))
    }

    fn statement(&mut self, entity: &mut EntityMapping) -> Parsed<()> {
        let is_row = self.opens_row(self.token);
        if !is_row && self.eat_word("by_product") {
            entity.is_by_product = true;
            self.semicolon()
        } else if !is_row && self.eat_word("root") {
            let root = Root { alternative: self.alternative()?, path: self.whole_path()? };
            self.semicolon()?;
            entity.roots.push(root);
            Ok(())
        } else {
            let row = self.row()?;
            self.semicolon()?;
            entity.rows.push(row);
            Ok(())
        }
    }

    fn alternative(&mut self) -> Parsed<Option<u32>> {
        if !self.eat(b'#') {
            return Ok(None);
        }
        self.number("expected the number of an alternative after `#`").map(Some)
    }

    /// `row = [ EACH ] attribute [ '#' number ] [ AS type ] ':' path { ELSE path } [ WITH pairs ]`
    fn row(&mut self) -> Parsed<Row> {
        let start = self.token.span;
        let is_each = !self.opens_row(self.token) && self.eat_word("each");
        let attribute = self.name("`ROOT`, the name of an ARM attribute or `END_ENTITY`")?;
        let alternative = self.alternative()?;
        let member = if self.eat_word("as") { Some(self.name("a member of the ARM's select")?) } else { None };
        self.expect(b':')?;
        let mut paths = vec![self.whole_path()?];
        while self.eat_word("else") {
            paths.push(self.whole_path()?);
        }
        let pairs = if self.eat_word("with") { self.pairs()? } else { Vec::new() };
        if self.at_word("else") {
            let fault = Fault::error(Code::Syntax, self.token.span, "`WITH` comes after the last `ELSE` of a row");
            return Err(self.stop(fault));
        }
        Ok(Row { attribute, span: start.to(self.previous), is_each, alternative, member, paths, pairs })
    }

    /// `pairs = '(' literal ':' literal { ',' literal ':' literal } ')'`
    fn pairs(&mut self) -> Parsed<Vec<Pair>> {
        self.expect(b'(')?;
        let mut pairs = Vec::new();
        loop {
            let start = self.token.span;
            let found = self.literal()?;
            self.expect(b':')?;
            pairs.push(Pair { found, value: self.literal()?, span: start.to(self.previous) });
            if self.eat(b')') {
                return Ok(pairs);
            }
            if !self.eat(b',') {
                return Err(self.expected("`,` or `)`"));
            }
        }
    }
}
