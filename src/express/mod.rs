//! EXPRESS text (ISO 10303-11) to a tree with spans, with recovery. Knows nothing of meaning.

pub mod ast;
mod symbol;

use std::sync::Arc;

pub use self::symbol::Symbol;
use crate::diagnostic::Fault;
use crate::limits::Limits;
use crate::source::Source;

/// A parsed `.exp` file.
#[derive(Debug)]
pub struct Unit {
    pub source: Arc<Source>,
    pub schemas: Vec<Arc<ast::Schema>>,
    /// `syntax` faults, and `not-evaluated` where a limit was hit.
    pub faults: Vec<Fault>,
}

pub fn parse(_source: Arc<Source>, _limits: &Limits) -> Unit {
    todo!()
}

/// The remark that stands on its own lines directly above `offset`, as one line without its delimiters.
pub fn remark_above(_source: &Source, _offset: u32) -> Option<String> {
    todo!()
}
