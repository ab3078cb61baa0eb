//! Parses exchange text (ISO 10303-21) into compact records, with error recovery. It knows no schema.
//!
//! `structure` walks the sections in order. The instances of a data section are read in runs (`run`), most of them
//! ahead of time on other threads or kept from before an edit (`plan`). Each instance is tried by `fast`, which knows
//! only well-formed text, and then by `careful`.

mod careful;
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

pub use self::header::is_time_stamp;
#[cfg(test)]
pub use self::plan::TEST_CHUNK_SIZE;
use self::plan::Tuning;
use crate::diagnostic::Fault;
use crate::limits::Limits;
use crate::records::{HEADER_FIELDS, HeaderField, Origin, Outline, PlacedChunk, Records, Salvage};
use crate::source::{Source, Span};

/// Reads a whole file, on all threads of the current pool. The result does not depend on their number.
pub fn parse(source: Arc<Source>, limits: &Limits) -> Exchange {
    structure::read(source, Tuning::new(limits), Vec::new())
}

/// Reads an edited file. The records and faults are those of [`parse`]; chunks that the edit left alone are shared.
pub fn reparse(previous: &Exchange, source: Arc<Source>, limits: &Limits) -> Exchange {
    let tuning = Tuning::new(limits);
    let kept = plan::untouched(previous, &source, tuning);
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
    /// The strings of FILE_DESCRIPTION.
    pub descriptions: Vec<String>,
    header_fields: [Option<HeaderField>; HEADER_FIELDS.len()],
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
    /// This is false if the text is not an exchange file at all, which `faults` then reports once.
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

impl Exchange {
    pub fn records(&self) -> Records {
        Records {
            chunks: self.chunks.clone(),
            external_names: self.external_names.clone(),
            is_truncated: self.is_truncated,
        }
    }
}

impl Origin for Exchange {
    fn source(&self) -> &Source {
        &self.source
    }

    /// Returns the first string of FILE_SCHEMA.
    fn heading(&self) -> Span {
        self.schemas.first().map(|name| name.span).unwrap_or_default()
    }

    fn header_field(&self, field: usize) -> Option<&HeaderField> {
        self.header_fields.get(field)?.as_ref()
    }

    /// The places of values are not kept, since only findings need them. They are found by reading the instance again.
    fn outline(&self, _name: u64, span: Span) -> Outline {
        careful::outline(self.source.bytes(), span)
    }

    /// Takes each word before a `(` for an entity name, and each later `#` with digits for a reference.
    fn salvage(&self, _name: u64, span: Span) -> Salvage {
        let text = self.source.text(span);
        let is_outside_word = |c: char| !c.is_ascii_alphanumeric() && c != '_';
        let words = text.split('(').filter_map(|before| before.trim_end().rsplit(is_outside_word).next());
        let digits = text.split('#').skip(2).filter_map(|rest| rest.split(|c: char| !c.is_ascii_digit()).next());
        Salvage {
            entities: words.map(str::to_owned).collect(),
            references: digits.filter_map(|digits| digits.parse().ok()).collect(),
        }
    }
}
