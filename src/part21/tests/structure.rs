//! The header, the sections, and the two ends of a file.

use super::*;

const DATA: &str = "#1=A();\n#2=B(#1);";

fn edited(old: &str, new: &str) -> Exchange {
    let text = String::from_utf8(file(DATA)).unwrap();
    assert!(text.contains(old), "{old}");
    read(text.replacen(old, new, 1))
}

/// Whatever the edit, both instances and the schema's name must still be read.
#[track_caller]
fn check_edit(old: &str, new: &str, faults: &[&str]) {
    let exchange = edited(old, new);
    assert_faults(&exchange, faults);
    assert_eq!(records(&exchange), "#1=A() #2=B(#1)");
    assert_eq!(exchange.schemas[0].text, "S");
    assert_eq!(schema_names(&exchange.source, &Limits::default()), exchange.schemas);
}

#[test]
fn each_fault_of_the_structure_is_reported_once() {
    for (old, new, fault) in [
        ("ISO-10303-21;", "", "must start with"),
        ("ISO-10303-21;", "ISO-10303-12;", "must start with"),
        ("ISO-10303-21;", "Exporting...\nISO-10303-21;", "text stands before @ Exporting..."),
        ("HEADER;", "", "`HEADER;` is missing"),
        ("HEADER;", "HEADR;", "stray text"),
        ("HEADER;", "HEADER", "`;` is missing"),
        ("ENDSEC;\nDATA", "DATA", "`ENDSEC;` is missing"),
        ("ENDSEC;\nDATA;", "", "`ENDSEC;` and `DATA;` are missing"),
        ("ENDSEC;\nDATA", "ENDSEC;\nENDSEC;\nDATA", "closes no section"),
        ("DATA;", "", "`DATA;` is missing"),
        ("DATA;", "DTAA;", "stray text"),
        ("DATA;", "data;", "upper case"),
        ("DATA;", "DATA('one');", "list of one schema"),
        ("ENDSEC;\nEND", "END", "`ENDSEC;` is missing"),
        ("ENDSEC;\nEND", "ENDSECTION;\nEND", "stray text"),
        ("END-ISO-10303-21;", "", "missing at the end"),
        ("END-ISO-10303-21;", "END-ISO-10303-21", "`;` is missing"),
        ("END-ISO-10303-21;", "END-ISO-10303-21;\ndone\n#3=C();", "text follows @ done"),
        ("END-ISO-10303-21;", "END-ISO-10303-21;\nSIGNATURE\nYWJj", "not closed"),
        ("'2;1');", "'2;1')", "`;` is missing"),
        ("FILE_NAME(''", "FILE_NAME('Jo's'", "followed by more text"),
        ("(('S'));", "(('S');", "expected `,` or `)`"),
    ] {
        check_edit(old, new, &[&format!("error syntax: {fault}")]);
    }
}

#[test]
fn harmless_irregularities_warn() {
    check_edit("ISO", "/* banner */\nISO", &["warning syntax"]);
    check_edit("END-ISO-10303-21;", "END-ISO-10303-21;\x1A\0\0", &["warning syntax"]);
    check_edit("ISO", "\u{FEFF}ISO", &["warning encoding: byte-order mark"]);
    check_edit("'2;1'", "'1'", &["warning header @ '1'"]);
    check_edit("2025-01-31T08:00:00", "Friday", &["warning header @ 'Friday'"]);
    check_edit("FILE_NAME(''", &format!("FILE_NAME('{}'", "n".repeat(257)), &["warning header: 256 characters"]);
    check_edit("ENDSEC;", "!MINE(1);ENDSEC;", &["warning header @ !MINE"]);
}

#[test]
fn the_header_is_checked_against_its_schema() {
    for (old, new, fault) in [
        ("((''),", "((),", "is empty @ ()"),
        ("((''),", "(('',3),", "a member of `description` @ 3"),
        ("((''),", "('x',", "must be a list of strings @ 'x'"),
        ("FILE_NAME(''", "FILE_NAME($", "`name` of FILE_NAME is `$` @ $"),
        ("FILE_NAME('',", "FILE_NAME(", "takes 7 values, but has 6"),
        ("FILE_DESCRIPTION((''),'2;1');", "", "no FILE_DESCRIPTION"),
        ("FILE_NAME", "FILE_NMAE", "not an entity of the header"),
        ("(('S'));", "('S');", "must be a list"),
        ("(('S'));", "(('S','S'));", "twice"),
        ("(('S'));", "(('S'));FILE_SCHEMA(('T'));", "second FILE_SCHEMA"),
        ("HEADER;", "HEADER;SECTION_LANGUAGE($,'fra');", "must come before"),
    ] {
        check_edit(old, new, &[&format!("error header: {fault}")]);
    }
    check_edit("08:00:00", "08:00:00.25+01:00", &[]);
    let optional = "FILE_POPULATION('S','SECTION_BOUNDARY',$);SECTION_LANGUAGE($,'fra');SECTION_CONTEXT('a',('b'));\
        SCHEMA_POPULATION((('other.stp',$,$)));ENDSEC;";
    check_edit("ENDSEC;", optional, &[]);
}

#[test]
fn edition_3_sections_are_read() {
    let text = HEADER.replace("2;1", "4;2")
        + "ANCHOR;<a>=#1 {tag:(1,<b.stp#c>)};ENDSEC;\nREFERENCE;#7=<x.stp#y;z>;@8=<x.stp#w>;ENDSEC;\n\
           DATA('one',('S'));#1=A('é',#7,@8,@9);ENDSEC;DATA('two',('T'));ENDSEC;\n\
           END-ISO-10303-21;SIGNATURE;YWJj/+==ENDSEC;SIGNATURE\nYQ==\nENDSEC;";
    let exchange = read(text);
    assert_faults(&exchange, &["error dangling-reference @ @9"]);
    assert_eq!((records(&exchange).as_str(), exchange.external_names.as_slice()), ("#1=A('é',#7,?,?)", &[7][..]));
    assert_eq!(exchange.sections[1].text, "T");
}

#[test]
fn a_file_cut_anywhere_has_one_error() {
    let text = file("#1=A('it''s',1.5E3,.T.,\"0F\",(#2),B($)); /* note */\n#2=(C()D(*));");
    let data_end = text.len() - ";\nEND-ISO-10303-21;\n".len();
    for length in 0..text.len() - 1 {
        let exchange = read(&text[..length]);
        assert_faults(&exchange, &["error syntax"]);
        assert_eq!(exchange.is_truncated, exchange.is_exchange && length < data_end, "{length}");
    }
}

#[test]
fn other_files_are_named_for_what_they_are() {
    for (text, words) in [
        ("", "is empty"),
        (" \n", "is empty"),
        ("\0\0\0", "zero bytes"),
        ("version https://git-lfs.github.com/spec/v1\nsize 1\n", "Git LFS"),
        ("%PDF-1.7\nISO-10303-21;", "PDF"),
        ("<!doctype html>", "web page"),
        ("shopping list", "not an exchange file"),
    ] {
        let exchange = read(text);
        assert_faults(&exchange, &[&format!("error syntax: {words}")]);
        assert!(!exchange.is_exchange);
    }
}
