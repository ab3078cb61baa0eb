//! Functions, procedures and global rules.

use std::sync::Arc;

use super::schemas::unreadable_name;
use super::{Parsed, Parser};
use crate::express::ast::{Algorithm, AlgorithmKind, Declaration, Local, Name, Parameter, Type, WhereRule};
use crate::express::token::Kind;
use crate::source::Span;

impl Parser<'_> {
    /// `function_decl = function_head algorithm_head stmt { stmt } END_FUNCTION ';'`
    /// `procedure_decl = procedure_head algorithm_head { stmt } END_PROCEDURE ';'`
    /// `rule_decl = rule_head algorithm_head { stmt } where_clause END_RULE ';'`
    pub(super) fn algorithm(&mut self, kind: AlgorithmKind) -> Declaration {
        let errors = self.errors;
        let start = self.bump();
        let mut algorithm = Algorithm::empty(kind, unreadable_name(start), start);
        if self.head(&mut algorithm).is_err() {
            self.skip_head();
            algorithm.is_head_broken = true;
        }
        if self.nested(|parser| parser.algorithm_head(&mut algorithm)).is_err() {
            self.skip_algorithm();
        }
        algorithm.body = self.body(errors);
        algorithm.is_broken = self.errors > errors;
        if kind == AlgorithmKind::Rule {
            if !self.at(Kind::Where) && !algorithm.is_broken {
                self.missing(Kind::Where);
            }
            algorithm.where_rules = self.where_clause();
        }
        let closer = match kind {
            AlgorithmKind::Function => Kind::EndFunction,
            AlgorithmKind::Procedure => Kind::EndProcedure,
            AlgorithmKind::Rule => Kind::EndRule,
        };
        algorithm.is_broken |= !self.close(closer, errors);
        algorithm.span = self.since(start);
        if kind == AlgorithmKind::Rule && algorithm.where_rules.is_empty() {
            algorithm.where_rules.push(WhereRule::error(None, algorithm.name.span));
        }
        Declaration::Algorithm(Arc::new(algorithm))
    }

    /// `function_head = FUNCTION function_id [ '(' formal_parameter { ';' formal_parameter } ')' ] ':'
    /// parameter_type ';'`, `procedure_head` likewise, and `rule_head = RULE rule_id FOR '(' entity_ref ... ')' ';'`
    fn head(&mut self, algorithm: &mut Algorithm) -> Parsed<()> {
        algorithm.name = self.new_name()?;
        if algorithm.kind == AlgorithmKind::Rule {
            self.expect(Kind::For)?;
            algorithm.populations = self.list(Self::name)?;
        } else if self.eat(Kind::OpenParenthesis) {
            loop {
                let is_var = algorithm.kind == AlgorithmKind::Procedure && self.eat(Kind::Var);
                let names = self.separated(Self::new_name)?;
                self.expect(Kind::Colon)?;
                let ty = self.ty()?;
                algorithm.parameters.extend(names.into_iter().map(|name| Parameter { name, ty: ty.clone(), is_var }));
                if self.eat(Kind::CloseParenthesis) {
                    break;
                }
                if !self.eat(Kind::Semicolon) {
                    return Err(self.expected("`;` or `)`"));
                }
            }
        }
        if algorithm.kind == AlgorithmKind::Function {
            self.expect(Kind::Colon)?;
            algorithm.result = Some(self.ty()?);
        }
        self.expect(Kind::Semicolon)
    }

    /// Skips to the first `;` that no further parameter follows.
    fn skip_head(&mut self) {
        while !self.at_boundary() && !self.at_statement_keyword() {
            if !self.eat(Kind::Semicolon) {
                self.skip();
            } else if !self.at(Kind::Var) && !self.at(Kind::CloseParenthesis) && !self.before_declared_type() {
                return;
            }
        }
    }

    /// Skips, with no recursion, to the keyword that closes the algorithm.
    fn skip_algorithm(&mut self) {
        let mut open = 0usize;
        loop {
            match self.token.kind {
                Kind::Function | Kind::Procedure => open += 1,
                Kind::EndFunction | Kind::EndProcedure if open > 0 => open -= 1,
                Kind::EndFunction | Kind::EndProcedure | Kind::EndRule | Kind::EndSchema | Kind::EndOfFile => return,
                _ => {}
            }
            self.skip();
        }
    }

    /// `algorithm_head = { declaration } [ constant_decl ] [ local_decl ]`
    fn algorithm_head(&mut self, algorithm: &mut Algorithm) -> Parsed<()> {
        while self.declaration(&mut algorithm.declarations) {}
        let errors = self.errors;
        if !self.eat(Kind::Local) {
            return Ok(());
        }
        while !self.at_boundary() && !self.at_statement_keyword() {
            self.local_variables(&mut algorithm.locals);
        }
        self.close(Kind::EndLocal, errors);
        Ok(())
    }

    /// `local_variable = variable_id { ',' variable_id } ':' parameter_type [ ':=' expression ] ';'`
    fn local_variables(&mut self, locals: &mut Vec<Local>) {
        let start = self.token.span;
        let mut names = Vec::new();
        let rest = self.member(|parser| {
            names = parser.separated(Self::new_name)?;
            parser.expect(Kind::Colon)?;
            Ok((parser.ty()?, parser.eat(Kind::Assign).then(|| parser.expression()).transpose()?.map(Arc::new)))
        });
        let (ty, initial) = rest.unwrap_or((Type::error(start), None));
        locals.extend(names.into_iter().map(|name| Local { name, ty: ty.clone(), initial: initial.clone() }));
    }
}

impl Algorithm {
    pub(super) fn empty(kind: AlgorithmKind, name: Name, span: Span) -> Self {
        Self {
            kind,
            name,
            span,
            parameters: Vec::new(),
            result: None,
            populations: Vec::new(),
            declarations: Vec::new(),
            locals: Vec::new(),
            body: Vec::new(),
            where_rules: Vec::new(),
            is_broken: false,
            is_head_broken: false,
        }
    }
}
