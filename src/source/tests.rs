//! These tests cover reading and locating.

use std::io::{Cursor, Write};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::system::OsSystem;

const TEXT: &str = "ISO-10303-21;\n'größe 𝄞'\n";

fn decode(content: Vec<u8>) -> Result<Source, String> {
    Source::decode("a.stp".into(), content, &Limits::default()).map_err(|error| error.0)
}

fn source(text: impl Into<Vec<u8>>) -> Source {
    Source::new("a.stp".into(), text.into())
}

fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

fn zip(members: &[(&str, &str)]) -> Vec<u8> {
    zip_of(members)
}

fn zip_of(members: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        writer.start_file(name.as_ref(), zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(content.as_ref()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[track_caller]
fn assert_refused(outcome: Result<Source, impl ToString>, words: &str) {
    let message = outcome.expect_err("a refusal").to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn every_unicode_form_gives_the_same_text() {
    let marked = format!("\u{FEFF}{TEXT}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let utf32 = |bytes: fn(u32) -> [u8; 4]| marked.chars().map(u32::from).flat_map(bytes).collect();
    for (content, saved_as) in [
        (TEXT.into(), SavedAs::Bytes),
        (marked.clone().into(), SavedAs::Utf8WithMark),
        (utf16(&marked, u16::to_le_bytes), SavedAs::Utf16),
        (utf16(&marked, u16::to_be_bytes), SavedAs::Utf16),
        (utf16(TEXT, u16::to_le_bytes), SavedAs::Utf16),
        (utf16(TEXT, u16::to_be_bytes), SavedAs::Utf16),
        (utf32(u32::to_le_bytes), SavedAs::Utf32),
        (utf32(u32::to_be_bytes), SavedAs::Utf32),
    ] {
        let decoded = decode(content).unwrap();
        assert_eq!((decoded.bytes(), decoded.saved_as()), (TEXT.as_bytes(), saved_as));
        assert_eq!(decoded.hash(), source(TEXT).hash());
    }
}

#[test]
fn archives_give_their_exchange_file() {
    let (first, second) = TEXT.as_bytes().split_at(7);
    for content in [
        gzip(TEXT.as_bytes()),
        [gzip(first), gzip(b""), gzip(second), vec![0; 100]].concat(),
        gzip(&zip(&[("a.ifc", TEXT)])),
        zip(&[("model", TEXT)]),
        zip(&[("notes.txt", "x"), ("parts/A.STEP", TEXT), ("__MACOSX/parts/._A.STEP", "x")]),
        zip(&[("._a.stp", "\0\x05\x16\x07"), ("a.stp", TEXT)]),
        zip_of(&[("textures.zip", zip(&[("a.png", "x")])), ("a.ifc", TEXT.into())]),
    ] {
        assert_eq!(decode(content).unwrap().bytes(), TEXT.as_bytes());
    }
}

#[test]
fn unusable_content_is_refused_with_the_cause() {
    let (packed, zipped) = (gzip(TEXT.as_bytes()), zip(&[("a.stp", TEXT)]));
    for (content, words) in [
        (packed[..packed.len() - 9].to_vec(), "cut short"),
        ([&packed[..], b"more text, and no member"].concat(), "gzip"),
        (zipped[..zipped.len() / 2].to_vec(), "ZIP"),
        (zip(&[]), "no exchange file"),
        (zip(&[("a.stp", TEXT), ("b.stp", TEXT)]), "several files"),
        (zip(&[("a.ifcXML", "<x/>")]), "ifcXML"),
        (b"<?xml version='1.0'?>\n<ifcXML/>".to_vec(), "ifcXML"),
        (gzip(&gzip(&gzip(&packed))), "archives within archives"),
    ] {
        assert_refused(decode(content), words);
    }
}

#[test]
fn size_limits_are_exact_and_named() {
    let text = "0".repeat(200_000);
    for packed in [gzip(text.as_bytes()), [gzip(text.as_bytes()), gzip(b"")].concat(), zip(&[("a.stp", &text)])] {
        let decode =
            |unpacked_size| Source::decode("".into(), packed.clone(), &Limits { unpacked_size, ..Limits::default() });
        assert_eq!(decode(200_000).unwrap().bytes().len(), 200_000);
        assert_refused(decode(199_999), "`unpacked-size` limit of 199999");
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "12345").unwrap();
    let read = |file_size| Source::read(&OsSystem, file.path(), &Limits { file_size, ..Limits::default() });
    assert_eq!(read(5).unwrap().bytes(), b"12345");
    assert_refused(read(4), "`file-size` limit of 4");
}

#[test]
fn every_exchange_file_of_an_archive_is_found() {
    let text = || TEXT.as_bytes().to_vec();
    let packed = zip_of(&[
        ("parts\\b.stp.gz", gzip(&text())),
        ("A.ifcxml", Vec::new()),
        ("inner.zip", zip(&[("c.ifc", TEXT), ("c.png", "x")])),
        ("cut.stpZ", gzip(&text())[..12].to_vec()),
        ("ISO-10303.p21", text()),
        ("._real.stpnc", text()),
        ("unnamed.dat", text()),
        ("notes.txt", "x".into()),
    ]);
    let Ok(Content::Members(members)) = Content::decode("kit.zip".into(), packed, &Limits::default()) else { panic!() };
    let found: Vec<_> = members.iter().map(|member| (&*member.name, member.source.is_ok())).collect();
    let expected = [
        ("ISO-10303.p21", true),
        ("._real.stpnc", true),
        ("A.ifcxml", false),
        ("cut.stpZ", false),
        ("inner.zip!/c.ifc", true),
        ("parts/b.stp.gz", true),
        ("unnamed.dat", true),
    ];
    assert_eq!(found, expected);
    let inner = members[4].source.as_ref().unwrap();
    let entry = inner.zip_entry.as_ref().unwrap();
    assert_eq!((&*inner.path, entry.name()), ("kit.zip!/inner.zip!/c.ifc", "c.ifc"));
    assert_eq!(*entry.names, ["c.ifc", "c.png"]);
}

#[test]
fn limits_hold_for_all_members_together() {
    let decode = |packed: &[u8], unpacked_size| {
        Content::decode("".into(), packed.into(), &Limits { unpacked_size, ..Limits::default() }).map(drop)
    };
    let text = vec![b'0'; 10_000];
    for second in [text.clone(), gzip(&text)] {
        let packed = zip_of(&[("a.stp", &text), ("b.stp", &second)]);
        assert_eq!(decode(&packed, 20_000), Ok(()));
        assert!(decode(&packed, 19_999).unwrap_err().0.contains("`unpacked-size` limit of 19999"));
    }
    let hundred = |extension: &str, content: &[u8]| {
        zip_of(&(0..101).map(|number| (format!("{number}.{extension}"), content)).collect::<Vec<_>>())
    };
    let many = hundred("zip", &hundred("stp", b""));
    assert!(decode(&many, 1 << 30).unwrap_err().0.contains("more than 10000 exchange files"));
}

#[test]
fn only_regular_files_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let read = |path: &Path| Source::read(&OsSystem, path, &Limits::default());
    assert_refused(read(folder.path()), "folder");
    assert_refused(read(&folder.path().join("none.stp")), "does not exist");
    #[cfg(unix)]
    assert_refused(read(Path::new("/dev/null")), "device");
}

#[test]
fn columns_count_characters_and_lines_end_three_ways() {
    let source = source(b"a\r\nb\rc\n\xC3\xA9\xE9x".as_slice());
    let location = source.locate(Span::new(10, 11));
    assert_eq!((location.start, location.end), (Position { line: 4, column: 3 }, Position { line: 4, column: 4 }));
    assert_eq!((location.excerpt.as_str(), location.highlight), ("ééx", 4..5));
    assert_eq!(source.offset(Position { line: 2, column: 99 }), 4);
    assert_eq!(source.offset(Position { line: 99, column: 1 }), 11);
}

#[test]
fn excerpts_are_clipped_round_the_place() {
    let line = source(format!("{}here{}", "é".repeat(5000), "b".repeat(5000))).locate(Span::new(10_000, 10_004));
    assert_eq!(line.excerpt, format!("…{}here{}…", "é".repeat(60), "b".repeat(96)));
    assert_eq!(&line.excerpt[line.highlight.start as usize..line.highlight.end as usize], "here");
    assert_eq!(line.start.column, 5001);

    let lines = source("ab\r\n".repeat(100)).locate(Span::new(1, 300));
    assert_eq!(lines.excerpt, "ab\n".repeat(12) + "…");
    assert_eq!(lines.highlight, 1..lines.excerpt.len() as u32);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(21), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn positions_agree_with_counting(
        pieces in prop::collection::vec(prop::sample::select(vec!["a", "abcdefgh", "é", "𝄞", "\n", "\r\n", "\rb", "\u{1}"]), 0..1200),
    ) {
        // The last piece stands for a byte that is not UTF-8.
        let source = source(pieces.concat().bytes().map(|byte| if byte == 1 { 0xA7 } else { byte }).collect::<Vec<_>>());
        let (mut offset, mut position) = (0, Position { line: 1, column: 1 });
        for piece in pieces {
            prop_assert_eq!(source.position(offset), position);
            prop_assert_eq!(source.offset(position), offset);
            offset += piece.len() as u32;
            position = match piece.rsplit_once(['\n', '\r']) {
                Some((_, rest)) => Position { line: position.line + 1, column: 1 + rest.len() as u32 },
                None => Position { column: position.column + piece.chars().count() as u32, ..position },
            };
        }
    }

    #[test]
    fn any_span_of_any_bytes_has_an_excerpt(bytes: Vec<u8>, start in 0..120_usize, end in 0..120_usize) {
        let location = source(bytes).locate(Span::new(start, end));
        prop_assert!(location.excerpt.get(location.highlight.start as usize..location.highlight.end as usize).is_some());
    }
}
