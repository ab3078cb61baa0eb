//! Exchange text (ISO 10303-21) to compact records, with recovery. Knows no schema.

use std::sync::Arc;

use crate::diagnostic::Fault;
use crate::limits::Limits;
use crate::source::{Source, Span};

/// Reads a whole file, on all threads of the current pool. The result does not depend on their number.
pub fn parse(_source: Arc<Source>, _limits: &Limits) -> Exchange {
    todo!()
}

/// Reads an edited file. The records and faults are those of [`parse`]; chunks that the edit left alone are shared.
pub fn reparse(_previous: &Exchange, _source: Arc<Source>, _limits: &Limits) -> Exchange {
    todo!()
}

/// Reads the header alone, so that the schema can be loaded while the rest is parsed.
pub fn schema_names(_source: &Source, _limits: &Limits) -> Vec<SchemaName> {
    todo!()
}

#[derive(Debug)]
pub struct Exchange {
    pub source: Arc<Source>,
    /// The strings of FILE_SCHEMA.
    pub schemas: Vec<SchemaName>,
    /// The schemas that `DATA('name', ('SCHEMA'))` sections name, with the extent of each section.
    pub sections: Vec<(SchemaName, Span)>,
    /// The instances of all data sections, in file order.
    pub chunks: Vec<PlacedChunk>,
    /// Instance names that the REFERENCE section defines.
    pub external_names: Vec<u64>,
    /// The text stops early, so a reference to no instance may be a reference into the lost part.
    pub is_truncated: bool,
    /// False if the text is no exchange file at all, which `faults` then says once.
    pub is_exchange: bool,
    /// Every `syntax`, `encoding` and `header` fault, and `not-evaluated` where a limit was hit.
    pub faults: Vec<Fault>,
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

/// A run of instances. It holds nothing that depends on the text outside it, so an edit elsewhere can keep it.
#[derive(Debug, Default)]
pub struct Chunk {
    pub records: Vec<Record>,
    /// The distinct entity names, or lists of them, that `records` use.
    pub forms: Vec<Form>,
    /// The distinct entity names, type names and enumeration items, in upper case; `!` starts a user-defined name.
    pub keywords: Vec<Box<str>>,
    cells: Vec<Cell>,
    texts: String,
}

/// One instance.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// The number after `#`.
    pub name: u64,
    /// From `#` to `;`, relative to the chunk.
    pub span: Span,
    /// An index into [`Chunk::forms`].
    pub form: u32,
    /// The values of a simple instance; for a complex one, a list of values for each part.
    pub values: ListId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Simple(KeywordId),
    /// The parts, as written.
    Complex(Box<[KeywordId]>),
    /// The instance has a name, and a syntax fault that hides the rest. Its `values` are empty.
    Unreadable,
}

/// An index into [`Chunk::keywords`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeywordId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ListId(pub u32);

/// A value in eight bytes; [`Chunk::value`] unpacks it.
#[derive(Clone, Copy, Debug)]
pub struct Cell(u64);

#[derive(Clone, Copy, Debug)]
pub enum Parameter<'a> {
    /// `$`
    Unset,
    /// `*`
    Derived,
    /// A value that is already reported as malformed, or that lies outside the file (`@12`, `@CONSTANT`).
    Unknown,
    Integer(i64),
    /// Always finite.
    Real(f64),
    String(&'a str),
    /// A `0` or `1` for each bit.
    Binary(&'a str),
    Enumeration(KeywordId),
    Reference(u64),
    List(ListId),
    Typed(KeywordId, Cell),
}

impl Chunk {
    #[inline]
    pub fn list(&self, _list: ListId) -> &[Cell] {
        todo!()
    }

    #[inline]
    pub fn value(&self, _cell: Cell) -> Parameter<'_> {
        todo!()
    }

    /// The number of values, nested ones included, give or take a constant factor.
    pub fn size(&self) -> usize {
        self.cells.len()
    }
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
pub fn outline(_source: &Source, _span: Span) -> Outline {
    todo!()
}
