//! Tests of the reader. Each gives text to [`read`] and compares the records and faults, written out again.

mod properties;
mod structure;
mod values;

use super::*;

const HEADER: &str = "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n\
    FILE_NAME('','2025-01-31T08:00:00',(''),(''),'','','');\nFILE_SCHEMA(('S'));\nENDSEC;\n";

fn file(data: impl AsRef<[u8]>) -> Vec<u8> {
    [HEADER.as_bytes(), b"DATA;\n", data.as_ref(), b"\nENDSEC;\nEND-ISO-10303-21;\n"].concat()
}

fn source(text: impl Into<Vec<u8>>) -> Arc<Source> {
    Arc::new(Source::new("a.stp".into(), text.into()))
}

fn read(text: impl Into<Vec<u8>>) -> Exchange {
    parse(source(text), &Limits::default())
}

fn tuned(text: &[u8], chunk_size: usize, has_fast_path: bool) -> Exchange {
    let tuning = Tuning { chunk_size, has_fast_path, ..Tuning::new(&Limits::default()) };
    super::structure::read(source(text), tuning, Vec::new())
}

/// Each record in plain Part 21, with `?` for what is unknown, and its span in the file.
fn placed_records(exchange: &Exchange) -> Vec<(String, Span)> {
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

fn records(exchange: &Exchange) -> String {
    placed_records(exchange).into_iter().map(|(record, _)| record).collect::<Vec<_>>().join(" ")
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

/// Compares each fault with `severity code: words of the message @ the text at its span`, of which any start will do.
#[track_caller]
fn assert_faults(exchange: &Exchange, expected: &[&str]) {
    let context = format!("{:#?} in {}", exchange.faults, exchange.source.text(Span::new(0, 2000)));
    assert_eq!(exchange.faults.len(), expected.len(), "{context}");
    for (fault, expected) in exchange.faults.iter().zip(expected) {
        let (expected, place) =
            expected.split_once(" @ ").map_or((*expected, None), |(rest, place)| (rest, Some(place)));
        let (class, words) = expected.split_once(": ").unwrap_or((expected, ""));
        assert_eq!(format!("{:?} {}", fault.severity, fault.code.name()).to_lowercase(), class, "{context}");
        assert!(fault.message.contains(words), "no `{words}` in {context}");
        assert!(place.is_none_or(|place| place == exchange.source.text(fault.span)), "not at {place:?}: {context}");
    }
}

#[track_caller]
fn check_data(data: impl AsRef<[u8]>, expected_records: &str, expected_faults: &[&str]) {
    let exchange = read(file(data));
    assert_faults(&exchange, expected_faults);
    assert_eq!(records(&exchange), expected_records);
}
