//! Every route to the records must agree: fast or careful, any chunk size, edited or fresh.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;
use crate::part21::probe::{outcome, reread};

/// Text that changes how what follows it is read.
const FRAGMENTS: &[&str] = &[
    "",
    "'",
    "''",
    "\"",
    "/*",
    "*/",
    "/",
    "*",
    "(",
    ")",
    ",",
    ";",
    "=",
    "#",
    "#5=",
    "\n#6=A(",
    ");\n",
    "\n",
    "\r\n",
    " ",
    "\\",
    "\\S\\",
    "\\X2\\",
    "\\X0\\",
    "\\N\\",
    ".",
    "E",
    "-",
    "7",
    "a",
    "é",
    "\0",
    "$",
    "@",
    "!",
    "ENDSEC;",
    "DATA;",
    "HEADER;",
    "REFERENCE;",
    "END-ISO-10303-21;",
    "\n=======\n",
    "99999999999999999999",
];

fn parameter() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![
        "[-+]?[0-9]{1,20}",
        "[-+]?[0-9]{1,10}\\.[0-9]{0,14}(E[-+]?[0-9]{1,2})?",
        "#[0-9]{1,4}",
        "\\.[A-Z][A-Z0-9_]{0,9}\\.",
        "'[a-z ]{0,20}'",
        select(&["$", "*", "'a''b'", "';\n#3=C();'", "'/*'", "'\\X\\E9'", "'\\S\\''", "1/* #4=D(); */", " 2 "][..])
            .prop_map(String::from),
    ];
    leaf.prop_recursive(3, 12, 4, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(|members| format!("({})", members.join(","))),
            inner.prop_map(|value| format!("T({value})")),
        ]
    })
}

fn text() -> impl Strategy<Value = Vec<u8>> {
    let instance =
        (select(&["A", "B_2", "LONGER_ENTITY_NAME"][..]), prop::collection::vec(parameter(), 0..4), any::<bool>());
    prop::collection::vec(instance, 0..16).prop_map(|instances| {
        let lines = instances.iter().zip(1..).map(|((keyword, values, is_complex), name)| match is_complex {
            true => format!("#{name} = ({keyword}({}) Z());", values.join(",")),
            false => format!("#{name}={keyword}({});\n", values.join(",")),
        });
        file(lines.collect::<String>())
    })
}

type Edit = (Index, usize, &'static str);

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    prop::collection::vec((any::<Index>(), 0..4_usize, select(FRAGMENTS)), 0..6)
}

fn apply(text: &mut Vec<u8>, (place, length, fragment): &Edit) {
    let start = place.index(text.len() + 1);
    text.splice(start..text.len().min(start + length), fragment.bytes());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(21), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn neither_the_path_nor_the_chunk_size_matters(mut text in text(), edits in edits(), size in 2..200_usize) {
        edits.iter().for_each(|edit| apply(&mut text, edit));
        let (careful, fast) = (tuned(&text, 1 << 20, false), tuned(&text, size, true));
        prop_assert_eq!(outcome(&fast), outcome(&careful));
        prop_assert_eq!(&schema_names(&fast.source, &Limits::default()), &fast.schemas);
    }

    #[test]
    fn reading_again_after_edits_equals_reading_afresh(mut text in text(), edits in edits(), size in 2..200_usize) {
        let mut exchange = tuned(&text, size, true);
        for edit in &edits {
            apply(&mut text, edit);
            exchange = reread(&exchange, &text);
            let fresh = read(text.clone());
            prop_assert_eq!(outcome(&exchange), outcome(&fresh));
        }
    }

    #[test]
    fn a_line_end_may_go_anywhere(mut text in text(), place: Index) {
        let whole = read(text.clone());
        text.insert(place.index(text.len()), b'\n');
        let cut = read(text);
        prop_assert_eq!(records(&cut), records(&whole));
        prop_assert_eq!(cut.faults.len(), whole.faults.len());
    }

    #[test]
    fn any_text_gives_sound_spans(fragments in prop::collection::vec(select(FRAGMENTS), 0..60), bytes: Vec<u8>) {
        let noise = [fragments.concat().as_bytes(), &bytes].concat();
        for text in [file(&noise), [b"ISO-10303-21;HEADER;", &noise[..]].concat(), noise] {
            let exchange = read(text.clone());
            for span in exchange.faults.iter().map(|fault| fault.span) {
                prop_assert!(text.get(span.range()).is_some());
            }
            for (record, span) in placed_records(&exchange) {
                let outline = exchange.outline(0, span);
                prop_assert!(record.ends_with("=?") || outline.keyword.is_some() || !outline.children.is_empty());
            }
        }
    }

    #[test]
    fn reals_are_rounded_correctly(written in "-?[0-9]{1,17}\\.[0-9]{0,17}(E-?[0-2]?[0-9])?") {
        let expected = format!("#1=A({:?})", written.parse::<f64>().unwrap());
        prop_assert_eq!(records(&read(file(format!("#1=A({written});")))), expected);
    }
}

#[test]
fn an_edit_keeps_every_other_chunk() {
    let data: String = (1..20_000).map(|name| format!("#{name}=POINT('',({name}.,2.,3.));\n")).collect();
    let data = data.replace("#300=POINT(", "#300=POINT(,");
    let before = read(file(&data));
    let after = reparse(&before, source(file(data.replace("(9999.,", "(-1.25,"))), &Limits::default());
    let is_new = |new: &&PlacedChunk| !before.chunks.iter().any(|old| Arc::ptr_eq(&old.chunk, &new.chunk));
    assert!(after.chunks.len() > 8);
    assert_eq!(after.chunks.iter().filter(is_new).count(), 1);
    assert!(records(&after).contains("#9999=POINT('',(-1.25,"));
}
