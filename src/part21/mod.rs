//! Exchange text (ISO 10303-21) to compact records, with recovery. Knows no schema.
//!
//! `structure` walks the sections in order. The instances of a data section are read in runs (`run`), most of them
//! ahead of time on other threads or kept from before an edit (`plan`). Each instance is tried by `fast`, which knows
//! only well-formed text, and then by `careful`.

mod builder;
mod careful;
mod chunk;
mod cursor;
mod fast;
mod header;
mod opening;
mod plan;
#[cfg(any(test, feature = "fuzzing"))]
pub mod probe;
mod problem;
mod recovery;
mod run;
mod scalar;
mod string;
mod structure;
#[cfg(test)]
mod tests;
mod wording;

use std::sync::Arc;

pub use self::chunk::{Cell, Chunk, Form, KeywordId, ListId, Parameter, Record};
#[cfg(test)]
pub use self::plan::TEST_CHUNK_SIZE;
use self::plan::Tuning;
use crate::diagnostic::Fault;
use crate::limits::Limits;
use crate::source::{Source, Span};

/// Reads a whole file, on all threads of the current pool. The result does not depend on their number.
pub fn parse(source: Arc<Source>, limits: &Limits) -> Exchange {
    structure::read(source, Tuning::new(limits), Vec::new())
}

/// Reads an edited file. The records and faults are those of [`parse`]; chunks that the edit left alone are shared.
pub fn reparse(previous: &Exchange, source: Arc<Source>, limits: &Limits) -> Exchange {
    let tuning = Tuning::new(limits);
    let kept = plan::untouched(previous, source.bytes(), tuning);
    structure::read(source, tuning, kept)
}

/// Reads the header alone, so that the schema can be loaded while the rest is parsed.
pub fn schema_names(source: &Source, limits: &Limits) -> Vec<SchemaName> {
    structure::schema_names(source, Tuning::new(limits))
}

#[derive(Debug)]
pub struct Exchange {
    pub source: Arc<Source>,
    /// The strings of FILE_SCHEMA.
    pub schemas: Vec<SchemaName>,
    /// The schemas that `DATA('name', ('SCHEMA'))` sections name.
    pub sections: Vec<SchemaName>,
    /// The offset at which each data section starts, whether or not it names a schema.
    pub data_starts: Vec<u32>,
    /// The instances of all data sections, in file order.
    pub chunks: Vec<PlacedChunk>,
    /// Instance names that the REFERENCE section defines.
    pub external_names: Vec<u64>,
    /// The text stops early, so a reference to no instance may be a reference into the lost part.
    pub is_truncated: bool,
    /// False if the text is no exchange file at all, which `faults` then says once.
    pub is_exchange: bool,
    /// Every `syntax`, `encoding` and `header` fault, and `not-evaluated` where a limit was hit.
    /// Also `dangling-reference` for a value name (`@12`) that the REFERENCE section lacks.
    pub faults: Vec<Fault>,
    /// What [`reparse`] needs to know of how the text was read.
    runs: Vec<run::Run>,
    tuning: Tuning,
}

/// One string of FILE_SCHEMA, decoded and otherwise as written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemaName {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct PlacedChunk {
    /// What to add to the spans of the chunk's records.
    pub offset: u32,
    pub chunk: Arc<Chunk>,
}

/// The places of the parts of one instance. Records do not keep them: they are found by reading its text again.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub span: Span,
    /// The entity name of an instance or a part, or the type name of a typed value.
    pub keyword: Option<Span>,
    /// The values of a simple instance or a part, the parts of a complex instance, the members of a list, or
    /// the one value in a typed value.
    pub children: Vec<Outline>,
}

/// Outlines the readable instance at `span`, which counts from the start of `source`.
pub fn outline(source: &Source, span: Span) -> Outline {
    careful::outline(source.bytes(), span)
}
