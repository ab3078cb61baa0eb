//! Tests of the reader. Each gives text to [`read`] and compares the records and faults, written out again.

mod properties;
mod structure;
mod values;

use super::probe::{placed_records, source, tuned};
use super::*;

const HEADER: &str = "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n\
    FILE_NAME('','2025-01-31T08:00:00',(''),(''),'','','');\nFILE_SCHEMA(('S'));\nENDSEC;\n";

fn file(data: impl AsRef<[u8]>) -> Vec<u8> {
    [HEADER.as_bytes(), b"DATA;\n", data.as_ref(), b"\nENDSEC;\nEND-ISO-10303-21;\n"].concat()
}

fn read(text: impl Into<Vec<u8>>) -> Exchange {
    parse(source(text), &Limits::default())
}

fn records(exchange: &Exchange) -> String {
    placed_records(exchange).into_iter().map(|(record, _)| record).collect::<Vec<_>>().join(" ")
}

/// Compares each fault with a prefix of `severity code: words of the message @ the text at its span`.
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
