//! The native forms of functions that walk graphs. `.ci/native.py` tests those that match only published text.

use std::fmt::Write;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::eval::Program;
use crate::schema::AlgorithmId;

const WALKS: &str = include_str!("../../../testdata/cases/language/walks.exp");
const CLIMBS: &str = include_str!("../../../testdata/cases/language/climbs.exp");
const PIECES: usize = 7;

#[test]
fn a_function_is_known_by_what_it_computes() {
    assert_known_functions_are_native(WALKS, 6);
    assert_known_functions_are_native(CLIMBS, 14);
}

fn assert_known_functions_are_native(schema: &str, count: usize) {
    let mut desk = Desk::new(schema);
    let population = desk
        .write(DATA, &exchange(""))
        .db
        .population(Path::new(DATA), &Options { schema: Some(SCHEMA.into()), ..Options::default() })
        .unwrap();
    let program = Program::new(Arc::clone(&population.dictionary), true);
    let algorithms = &population.dictionary.schema.algorithms;
    assert_eq!(algorithms.len(), count);
    for (algorithm, id) in algorithms.iter().zip(0..) {
        let name = algorithm.syntax.name.symbol.as_str().to_lowercase();
        assert_eq!(program.is_native(AlgorithmId(id)), name.starts_with("known_"), "{name}");
    }
}

/// As written, these take quadratic time on a chain of relationships.
#[test]
fn the_built_in_cycle_rules_have_native_forms() {
    let wanted = [
        ("product_description_and_support", "acyclic_product_category_relationship"),
        ("product_structure_schema", "acyclic_product_category_relationship"),
        ("product_structure_schema", "acyclic_product_definition_usage"),
    ];
    let mut desk = Desk::new("");
    desk.write(DATA, &exchange(""));
    for (schema, function) in wanted {
        let options = Options { schema: Some(schema.into()), ..Options::default() };
        let dictionary = Arc::clone(&desk.db.population(Path::new(DATA), &options).unwrap().dictionary);
        let mut names = dictionary.schema.algorithms.iter().map(|algorithm| algorithm.syntax.name.symbol.as_str());
        let position = names.position(|name| name.eq_ignore_ascii_case(function)).expect(function);
        assert!(Program::new(dictionary, true).is_native(AlgorithmId(position as u32)), "{function} in {schema}");
    }
}

/// Writes each link with a probe, whose answers are sometimes right. Without cycles, links go only to lower numbers.
fn graph(links: &[(usize, usize, bool)], below: [usize; 2], has_cycles: bool) -> Result<String, std::fmt::Error> {
    let mut text = String::new();
    (0..PIECES).try_for_each(|piece| writeln!(text, "#1{piece}=PIECE();"))?;
    for (index, &(upper, lower, is_firm)) in links.iter().enumerate().filter(|(_, link)| has_cycles || link.1 < link.0)
    {
        writeln!(text, "#2{index}={}LINK(#1{upper},#1{lower});", if is_firm { "FIRM_" } else { "" })?;
        writeln!(text, "#3{index}=LEVELS_PROBE(#2{index},(#1{lower}),.T.,.T.,.T.,.T.,.T.);")?;
        writeln!(text, "#4{index}=LEVELS_PROBE(#2{index},(#1{},#1{}),.F.,.F.,.F.,.F.,.F.);", below[0], below[1])?;
    }
    Ok(exchange(&text))
}

#[test]
fn native_forms_answer_as_the_functions_do() {
    let (native, mut written) = (Desk::new(WALKS), Desk::new(WALKS));
    written.options.no_optimize = true;
    let links = vec((0..PIECES, 0..PIECES, any::<bool>()), 1..10);
    proptest!(seeded(60), |(links in links, below in [0..3usize, 3..PIECES], has_cycles in any::<bool>())| {
        let text = graph(&links, below, has_cycles).unwrap();
        let (native, written) = (native.check_text(&text), written.check_text(&text));
        prop_assert!(native.complete && (native.rules.violated > 0 || !has_cycles));
        prop_assert!(native == written, "{}\n{text}", difference(&native, &written));
    });
}

/// As written, the probes of this chain take quadratic time in all, which is over the budget for the file.
#[test]
fn the_native_form_is_linear_on_a_chain() {
    let schema = WALKS.replace(
        "END_SCHEMA;",
        "ENTITY chain_link SUBTYPE OF (link); WHERE wr1 : known_has_top(SELF); END_ENTITY; END_SCHEMA;",
    );
    let links: String =
        (1..2000).map(|name| format!("#{name}=PIECE();#{}=CHAIN_LINK(#{},#{name});", name + 5000, name + 1)).collect();
    let text = exchange(&format!("{links}#2000=PIECE();"));
    for (schema, is_complete) in [(schema.clone(), true), (schema.replace("climbed + 1", "1 + climbed"), false)] {
        let mut desk = Desk::new(&schema);
        desk.options.limits.steps = 1;
        assert_eq!(desk.check_text(&text).complete, is_complete);
    }
}

/// Writes parts that hold lower ones, a shelf for each of three parts, and a probe for each pair of parts.
fn shelved(links: &[(usize, usize)], shelved: [usize; 3]) -> Result<String, std::fmt::Error> {
    let mut text = "#1=ROOM();\n#2=ROOM();\n".to_owned();
    for (index, part) in shelved.into_iter().enumerate() {
        writeln!(text, "#2{index}=SHELF(#{},(#1{part}));", 1 + index % 2)?;
    }
    for part in 0..PIECES {
        let held = links.iter().filter(|&&(a, b)| a != b && a.max(b) == part).map(|&(a, b)| format!("#1{}", a.min(b)));
        writeln!(text, "#1{part}=PART(({}));", held.collect::<Vec<_>>().join(","))?;
        (0..PIECES).try_for_each(|other| writeln!(text, "#3{part}{other}=CLIMB_PROBE(#1{part},#1{other},#1);"))?;
    }
    Ok(exchange(&text))
}

#[test]
fn reworded_climbs_answer_as_written() {
    let (native, mut written) = (Desk::new(CLIMBS), Desk::new(CLIMBS));
    written.options.no_optimize = true;
    proptest!(seeded(20), |(links in vec((0..PIECES, 0..PIECES), 4..16), shelves in [0..PIECES, 0..PIECES, 0..PIECES])| {
        let text = shelved(&links, shelves).unwrap();
        let (native, written) = (native.check_text(&text), written.check_text(&text));
        prop_assert!(native.complete && native.rules.violated > 0);
        prop_assert!(native == written, "{}\n{text}", difference(&native, &written));
    });
}
