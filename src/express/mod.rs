//! Parses EXPRESS text (ISO 10303-11) into a tree with spans, with error recovery. It resolves no names.

pub mod ast;
pub mod fragment;
mod lexer;
mod parser;
mod remarks;
pub mod skim;
mod symbol;
#[cfg(test)]
mod tests;
mod token;

use std::sync::Arc;

pub use self::lexer::string_value;
pub use self::remarks::{is_absent_when_abridged, remark_above};
pub use self::symbol::Symbol;
use crate::diagnostic::Fault;
use crate::limits::Limits;
use crate::source::{Source, Span};

/// A parsed `.exp` file.
#[derive(Debug)]
pub struct Unit {
    pub source: Arc<Source>,
    /// This is empty only if there is a fault.
    pub schemas: Vec<Arc<ast::Schema>>,
    /// `syntax` faults, and `not-evaluated` where a limit was hit.
    pub faults: Vec<Fault>,
    /// The `nesting` limit that it was read under, which also bounds the work of resolving it.
    pub nesting: u64,
}

impl Unit {
    /// Returns the name, kind and span of what each schema of the file declares, in order.
    pub fn declarations(&self) -> impl Iterator<Item = (ast::Name, ast::DeclarationKind, Span)> {
        let declarations = self.schemas.iter().flat_map(|schema| &schema.declarations);
        declarations.map(|each| (each.name(), each.kind(), each.span())).filter(|(name, ..)| !name.is_unreadable())
    }
}

/// Reads the one declaration that `span` holds. Returns `None` if it has a fault.
pub fn parse_declaration(source: &Source, span: Span, nesting: u64) -> Option<ast::Declaration> {
    parser::parse_declaration(&source.bytes()[..span.end as usize], span.start, nesting)
}

pub fn parse(source: Arc<Source>, limits: &Limits) -> Unit {
    let (schemas, faults) = parser::parse(source.bytes(), limits.nesting);
    Unit { source, schemas, faults, nesting: limits.nesting }
}
