//! Instances in a compact form, before any schema gives them a meaning. It knows no file format.
//!
//! A source of records fills chunks with a [`Builder`], and implements [`Origin`] to say where each record came from.

mod builder;
mod chunk;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use self::builder::Builder;
pub use self::chunk::{Cell, Chunk, Form, KeywordId, ListId, Parameter, Record, at_depth};
use crate::source::{Source, Span};

/// All the instances of one population.
#[derive(Clone, Debug, Default)]
pub struct Records {
    /// The chunks are in the order in which findings are listed.
    pub chunks: Vec<PlacedChunk>,
    /// Instance names that are defined in another file.
    pub external_names: Vec<u64>,
    /// Some records were lost, so a reference to no instance may be a reference to one of those.
    pub is_truncated: bool,
}

#[derive(Clone, Debug)]
pub struct PlacedChunk {
    /// This offset is added to the spans of the chunk's records.
    pub offset: u32,
    pub chunk: Arc<Chunk>,
}

/// An origin knows where records came from. A population asks it only to locate findings and to inspect an unreadable
/// record.
pub trait Origin: std::fmt::Debug + Send + Sync {
    /// Returns the text that the spans of records lie in.
    fn source(&self) -> &Source;

    /// Returns the location for a finding about the whole population.
    fn heading(&self) -> Span;

    /// Returns the field of the header that has this position in [`HEADER_FIELDS`], if the source has it.
    fn header_field(&self, _field: usize) -> Option<&HeaderField> {
        None
    }

    /// Returns the locations of the values of a readable record. By default, its findings cover its whole span.
    fn outline(&self, _name: u64, span: Span) -> Outline {
        Outline { span, ..Outline::default() }
    }

    /// Returns what can still be recovered from a record whose form is [`Form::Unreadable`].
    fn salvage(&self, _name: u64, _span: Span) -> Salvage {
        Salvage::default()
    }
}

/// The names by which rules know the fields of a header.
pub const HEADER_FIELDS: [&str; 10] = [
    "description",
    "implementation_level",
    "name",
    "time_stamp",
    "author",
    "organization",
    "preprocessor_version",
    "originating_system",
    "authorization",
    "schema_identifiers",
];

#[derive(Debug, PartialEq)]
pub struct HeaderField {
    pub value: HeaderValue,
    pub span: Span,
}

#[derive(Debug, PartialEq)]
pub enum HeaderValue {
    Text(String),
    Texts(Vec<String>),
    /// The value is unset, or of another kind than its field.
    Misfit,
}

/// The places of the parts of one record.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub span: Span,
    /// The entity name of an instance or a part, or the type name of a typed value.
    pub keyword: Option<Span>,
    /// The values of a simple instance or a part, the parts of a complex instance, the members of a list, or
    /// the one value in a typed value.
    pub children: Vec<Outline>,
}

/// What an unreadable record may have been.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Salvage {
    /// The words that may be its entity names.
    pub entities: Vec<String>,
    /// The instance names that it may refer to.
    pub references: Vec<u64>,
}

impl PlacedChunk {
    /// Returns the span of one of its records, counted from the start of the source.
    pub fn span(&self, record: Record) -> Span {
        Span { start: record.span.start + self.offset, end: record.span.end + self.offset }
    }
}
