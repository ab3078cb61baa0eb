//! The native forms of functions that walk graphs.

use std::fmt::Write;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::eval::Program;
use crate::schema::AlgorithmId;

const WALKS: &str = include_str!("../../../testdata/cases/language/walks.exp");
const PIECES: usize = 7;
/// Enough for a query over them to become a look-up.
const ROOMS: usize = 18;

const RULES: &str = "
    RULE kept_together FOR (piece, room);
    WHERE
      one : SIZEOF(QUERY(p <* piece | SIZEOF(QUERY(r <* room | known_is_in(p, r))) = 1)) = 0;
      several : SIZEOF(QUERY(p <* piece | SIZEOF(QUERY(r <* room | known_is_in(p, r))) > 1)) = 0;
    END_RULE;
    END_SCHEMA;";

#[test]
fn a_function_is_known_by_its_whole_body() {
    let mut desk = Desk::new(WALKS);
    let population = desk
        .write(DATA, &exchange(""))
        .db
        .population(Path::new(DATA), &Options { schema: Some(SCHEMA.into()), ..Options::default() })
        .unwrap();
    let program = Program::new(Arc::clone(&population.dictionary), true);
    let algorithms = &population.dictionary.schema.algorithms;
    assert_eq!(algorithms.len(), 17);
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

#[derive(Debug)]
struct Graph {
    parts: Vec<Vec<usize>>,
    displays: Vec<(usize, usize)>,
    links: Vec<(usize, usize, bool)>,
    /// For each piece, the display that it mirrors, if there is such a display.
    mirrored: Vec<usize>,
    barred: usize,
    /// Edges go only from higher to lower numbers.
    is_acyclic: bool,
}

fn graph() -> impl Strategy<Value = Graph> {
    let piece = || 0..PIECES;
    let links = vec((piece(), piece(), any::<bool>()), 0..9);
    (
        vec(vec(piece(), 0..3), PIECES),
        vec((0..3usize, piece()), 0..5),
        links,
        vec(0..6usize, PIECES),
        piece(),
        any::<bool>(),
    )
        .prop_map(|(parts, displays, links, mirrored, barred, is_acyclic)| Graph {
            parts,
            displays,
            links,
            mirrored,
            barred,
            is_acyclic,
        })
}

impl Graph {
    /// The probes ask about every piece, with answers that are sometimes right.
    fn text(&self) -> Result<String, std::fmt::Error> {
        let (mut text, barred) = (String::new(), self.barred);
        let is_kept = |upper: usize, lower: usize| !self.is_acyclic || lower < upper;
        for (piece, parts) in self.parts.iter().enumerate() {
            let parts: Vec<_> =
                parts.iter().filter(|&&part| is_kept(piece, part)).map(|part| format!("#1{part}")).collect();
            let (parts, display) = (parts.join(","), self.mirrored[piece]);
            match display < self.displays.len() {
                true => writeln!(text, "#1{piece}=MIRROR(({parts}),#20{piece});#20{piece}=LENS(#5{display});")?,
                false => writeln!(text, "#1{piece}=PIECE(({parts}));")?,
            }
            writeln!(text, "#2{piece}=HOLDERS_PROBE(#1{piece},(#1{barred}),(#16),());")?;
            writeln!(text, "#3{piece}=DISPLAYS_PROBE(#1{piece},(),());")?;
            writeln!(text, "#4{piece}=ROOM_PROBE(#1{piece},#100,.T.,.F.);")?;
        }
        (100..100 + ROOMS).try_for_each(|room| writeln!(text, "#{room}=ROOM();"))?;
        for (index, (room, piece)) in self.displays.iter().enumerate() {
            writeln!(text, "#5{index}=DISPLAY(#10{room},(#1{piece}));")?;
            writeln!(text, "#30{index}=MIRROR_PROBE((#1{piece}),(#5{index}),.T.,.T.);")?;
            writeln!(text, "#40{index}=MIRROR_PROBE((#1{barred},#16),(#5{index}),.T.,.T.);")?;
        }
        for (index, &(upper, lower, is_firm)) in
            self.links.iter().enumerate().filter(|(_, link)| is_kept(link.0, link.1))
        {
            writeln!(text, "#6{index}={}LINK(#1{upper},#1{lower});", if is_firm { "FIRM_" } else { "" })?;
            writeln!(text, "#7{index}=LINK_PROBE(#6{index},(#1{lower}),'WALKS.LINK',.T.,.F.);")?;
            writeln!(text, "#8{index}=LINK_PROBE(#6{index},(#1{barred}),'WALKS.FIRM_LINK',.T.,.F.);")?;
            writeln!(text, "#9{index}=LEVELS_PROBE(#6{index},(#1{barred}),.T.,.T.,.T.,.T.);")?;
        }
        Ok(exchange(&text))
    }
}

#[test]
fn native_forms_answer_as_the_functions_do() {
    let schema = WALKS.replace("END_SCHEMA;", RULES);
    let pairs = [WALKS, &schema].map(|schema| {
        let (mut native, mut written) = (Desk::new(schema), Desk::new(schema));
        // As written, one function goes round some cycles until it meets this limit.
        (native.options.limits.recursion, written.options.limits.recursion) = (100, 100);
        written.options.no_optimize = true;
        (native, written)
    });
    proptest!(seeded(60), |(graph in graph())| {
        // A count that stops once it is settled may never come to a cycle that the whole count would be caught in.
        let (text, (native, written)) = (graph.text().unwrap(), &pairs[usize::from(graph.is_acyclic)]);
        let (native, written) = (native.check_text(&text), written.check_text(&text));
        prop_assert!(native.rules.violated > 0 && (native.complete || !graph.is_acyclic));
        prop_assert!(native == written, "{}\n{text}", difference(&native, &written));
    });
}
