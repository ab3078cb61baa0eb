//! For tests and fuzzers: reads by a chosen route, and writes out what was read so that routes can be compared.

use super::*;
use crate::records::{Cell, Chunk, Form, KeywordId, Parameter};

pub fn source(text: impl Into<Vec<u8>>) -> Arc<Source> {
    Arc::new(Source::new("a.stp".into(), text.into()))
}

pub fn tuned(text: &[u8], chunk_size: usize, has_fast_path: bool) -> Exchange {
    let tuning = Tuning { chunk_size, has_fast_path, ..Tuning::new(&Limits::default()) };
    structure::read(source(text), tuning, Vec::new())
}

pub fn reread(previous: &Exchange, text: &[u8]) -> Exchange {
    let source = source(text);
    let kept = plan::untouched(previous, &source, previous.tuning);
    structure::read(source, previous.tuning, kept)
}

pub fn outcome(exchange: &Exchange) -> impl PartialEq + std::fmt::Debug {
    let Exchange { schemas, sections, external_names, is_truncated, is_exchange, faults, .. } = exchange;
    (placed_records(exchange), faults, schemas, sections, external_names, is_truncated, is_exchange)
}

/// Returns each record in plain Part 21, with `?` for what is unknown, and its span in the file.
pub fn placed_records(exchange: &Exchange) -> Vec<(String, Span)> {
    let mut records = Vec::new();
    for PlacedChunk { offset, chunk } in &exchange.chunks {
        for record in &chunk.records {
            let keyword = |id: &KeywordId| &chunk.keywords[id.0 as usize];
            let body = match &chunk.forms[record.form as usize] {
                Form::Simple(name) => format!("{}{}", keyword(name), value(chunk, Cell::list(record.values))),
                Form::Complex(names) => {
                    let parts = names.iter().zip(chunk.list(record.values));
                    format!(
                        "({})",
                        parts
                            .map(|(name, cell)| format!("{}{}", keyword(name), value(chunk, *cell)))
                            .collect::<String>()
                    )
                }
                Form::Unreadable => "?".into(),
            };
            let span = Span { start: record.span.start + offset, end: record.span.end + offset };
            records.push((format!("#{}={body}", record.name), span));
        }
    }
    records
}

fn value(chunk: &Chunk, cell: Cell) -> String {
    let keyword = |id: KeywordId| &chunk.keywords[id.0 as usize];
    match chunk.value(cell) {
        Parameter::Unset => "$".into(),
        Parameter::Derived => "*".into(),
        Parameter::Unknown => "?".into(),
        Parameter::Constant(name) => format!("@{}", keyword(name)),
        Parameter::Integer(integer) => integer.to_string(),
        Parameter::Real(real) => format!("{real:?}"),
        Parameter::String(text) => format!("'{text}'"),
        Parameter::Binary(bits) => format!("%{bits}"),
        Parameter::Enumeration(item) => format!(".{}.", keyword(item)),
        Parameter::Reference(name) => format!("#{name}"),
        Parameter::List(list) => {
            format!("({})", chunk.list(list).iter().map(|cell| value(chunk, *cell)).collect::<Vec<_>>().join(","))
        }
        Parameter::Typed(name, cell) => format!("{}({})", keyword(name), value(chunk, cell)),
    }
}
