//! A mapping says how the objects of an ARM are found among the instances of a MIM.

pub mod ast;
mod lexer;
mod lint;
mod parser;
pub mod view;

use std::sync::Arc;

use self::ast::MappingFile;
pub use self::lint::{Block, lint};
use crate::limits::Limits;
use crate::source::Source;

/// Parses a `.mapping` file. What has a syntax error is left out, and the faults say why.
pub fn parse(source: Arc<Source>, limits: &Limits) -> MappingFile {
    let (mappings, faults) = parser::parse(source.bytes(), limits.nesting);
    MappingFile { source, mappings, faults }
}

/// Returns whether the first word of a text, after any remarks, is `MAPPING`.
pub fn starts_a_mapping(bytes: &[u8]) -> bool {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    bytes[lexer::token(bytes, 0).span.range()].eq_ignore_ascii_case(b"mapping")
}
