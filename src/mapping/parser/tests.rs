use super::parse;
use crate::diagnostic::Code;
use crate::mapping::ast::{AttributeName, Path, StepKind};

fn in_entity(rows: &str) -> String {
    format!("MAPPING a TO m;\nENTITY e;\n{rows}\nEND_ENTITY;\nEND_MAPPING;\n")
}

/// Writes a path with a comma between its steps.
fn outline(path: &Path) -> String {
    let attribute = |name: &AttributeName| {
        let index = name.index.map(|index| format!("[{index:?}]")).unwrap_or_default();
        format!("{:?}.{:?}{index}", name.entity.symbol, name.attribute.symbol)
    };
    let all = |paths: &[Path]| paths.iter().map(outline).collect::<Vec<_>>().join(" | ");
    let steps = path.steps.iter().map(|step| match &step.kind {
        StepKind::Name(name) => format!("{:?}", name.symbol),
        StepKind::Attribute(name) => attribute(name),
        StepKind::Target(name) => format!("-> {:?}", name.symbol),
        StepKind::Users(name) => format!("<- {}", attribute(name)),
        StepKind::Supertype(name) => format!("<= {:?}", name.symbol),
        StepKind::Subtype(name) => format!("=> {:?}", name.symbol),
        StepKind::Member(name) => format!("= {:?}", name.symbol),
        StepKind::Equals(literal) => format!("= {literal:?}"),
        StepKind::Extension(name) => format!("*> {:?}", name.symbol),
        StepKind::Base(name) => format!("<* {:?}", name.symbol),
        StepKind::Index(index) => format!("[{index:?}]"),
        StepKind::Constraint { path, is_negated } => {
            format!("{}{{{}}}", if *is_negated { "!" } else { "" }, outline(path))
        }
        StepKind::Any(paths) => format!("any({})", all(paths)),
        StepKind::All(paths) => format!("all({})", all(paths)),
        StepKind::Repeat(path) => format!("repeat({})", outline(path)),
        StepKind::MappingOf(name) => format!("of({:?})", name.symbol),
        StepKind::Borrow(name) => format!("borrow({:?})", name.symbol),
        StepKind::Value(literal) => format!("{literal:?}"),
        StepKind::Join(paths) => format!("join({})", all(paths)),
        StepKind::Unknown => "unknown".to_owned(),
    });
    steps.collect::<Vec<_>>().join(", ")
}

#[test]
fn the_notation_of_the_standards_is_read() {
    for (text, expected) in [
        ("E.A[i] -> T", "e.a[Any], -> t"),
        ("e.a ->\n t.b[2]->u", "e.a, -> t, t.b[At(2)], -> u"),
        ("t <- \\\n e.a e <= |p| p => s", "t, <- e.a, e, <= p, p, => s"),
        ("s *> x x = y y <* s", "s, *> x, x, = y, y, <* s"),
        ("e {e.a = 'it''s'} !{e.b = -2}", "e, {e.a, = Text(\"it's\")}, !{e.b, = Integer(-2)}"),
        ("e.a = .metre. e.b = 1.5", "e.a, = Item(\"METRE\"), e.b, = Real(1.5)"),
        ("e.a -> {g g.n = 1} g", "e.a, -> g, {g, g.n, = Integer(1)}"),
        ("t <- {e.n = 1} e.a", "t, <- e.a, {e.n, = Integer(1)}"),
        ("t <- {t.n = 1} e.a", "t, {t.n, = Integer(1)}, <- e.a"),
        ("e <= [p][q]", "e, all(<= p | <= q)"),
        ("t <- (e.a)(f.b)", "t, any(<- e.a | <- f.b)"),
        ("(t <-)(u <-) e.a", "any(t | u), <- e.a"),
        ("(e.a ->)(e.b ->) t", "any(e.a | e.b), -> t"),
        ("<e.a><e.b>", "all(e.a | e.b)"),
        ("l[i] -> t", "l, [Any], -> t"),
        ("e *(e.a) {e.b}* f", "e, repeat(e.a), repeat(e.b), f"),
        ("s = (/MAPPING_OF(X)/) (/MAPPING_OF (Y)/)", "s, any(of(x) | of(y))"),
        ("/SUBTYPE(X)/", "borrow(x)"),
        ("/JOIN(e.a, /VALUE('-')/)/ /UNKNOWN/", "join(e.a | Text(\"-\")), unknown"),
        ("e (* a (* nested *) remark *)\u{a0}f -- and more\n", "e, f"),
        ("IDENTICAL MAPPING", ""),
    ] {
        let (mappings, faults) = parse(in_entity(&format!("x : {text};")).as_bytes(), 10);
        assert_eq!(faults, [], "{text}");
        assert_eq!(outline(&mappings[0].entities[0].rows[0].paths[0]), expected, "{text}");
    }
}

#[test]
fn a_row_has_all_its_parts_and_any_name() {
    let rows =
        "BY_PRODUCT; root #2 r; root #2 : r; each : r; mapping : r; EACH x #1 AS t : a ELSE b WITH (1 : 'a', 2 : 'b');";
    let (mappings, faults) = parse(in_entity(rows).as_bytes(), 10);
    assert_eq!(faults, []);
    let entity = &mappings[0].entities[0];
    assert!(entity.is_by_product && entity.roots.len() == 1 && entity.roots[0].alternative == Some(2));
    let names: Vec<_> = entity.rows.iter().map(|row| row.attribute.symbol.as_str()).collect();
    assert_eq!(names, ["root", "each", "mapping", "x"]);
    let row = &entity.rows[3];
    assert!(row.is_each && row.member.is_some());
    assert_eq!((row.alternative, row.paths.len(), row.pairs.len()), (Some(1), 2, 2));
}

#[test]
fn each_mistake_gives_one_message_and_the_next_row_is_read() {
    for (row, words) in [
        ("x : e.a", "expected `;` after this"),
        ("x e.a;", "expected `:`, found `e`"),
        ("x : ;", "expected a path"),
        ("x : e.;", "the name of an attribute"),
        ("x : e.a ->;", "the name of a type after `->`"),
        ("x : e <- f;", "names no attribute"),
        ("x : e => <= f;", "a subtype after `=>`"),
        ("x : e {e.a = 1;", "this `{` is never closed"),
        ("x : e {e.a = 1);", "`}` to close the `{`"),
        ("x : (e <-)(f) g.a;", "all of these branches"),
        ("x : e.a = 'open;", "no closing quote"),
        ("x : e.a = ‘curly’;", "straight single quotes"),
        ("x : e.a[0];", "counts from 1"),
        ("x : e.a = 99999999999999999999;", "64 bits"),
        ("x : /MAPPING(e)/;", "`MAPPING_OF`"),
        ("x #one : e;", "the number of an alternative"),
        ("x : e WITH (1 : 2 3 : 4);", "`,` or `)`"),
    ] {
        let (mappings, faults) = parse(in_entity(&format!("{row}\nlast : e;")).as_bytes(), 10);
        assert!(faults.len() == 1 && faults[0].message.contains(words), "{row}: {faults:?}");
        assert_eq!(mappings[0].entities[0].rows.last().unwrap().attribute.symbol.as_str(), "last", "{row}");
    }
}

#[test]
fn a_broken_frame_gives_one_message() {
    for (text, entities) in [
        ("", 0),
        ("SCHEMA s; END_SCHEMA;", 0),
        ("MAPPING a; ENTITY e; END_ENTITY; END_MAPPING;", 0),
        ("MAPPING a TO m; ENTITY e; ROOT r; ENTITY f; END_ENTITY; END_MAPPING;", 2),
        ("MAPPING a TO m; ENTITY e; END_ENTITY; MAPPING b TO m; ENTITY f; END_ENTITY; END_MAPPING;", 2),
        ("MAPPING a TO m; ENTTY e; ROOT r; END_ENTITY; ENTITY f; END_ENTITY; END_MAPPING;", 1),
        ("MAPPING a TO m; ENTITY e; x : (* r; END_ENTITY; END_MAPPING;", 1),
        ("MAPPING a TO m; ENTITY e; x : r", 1),
    ] {
        let (mappings, faults) = parse(text.as_bytes(), 10);
        let found: usize = mappings.iter().map(|mapping| mapping.entities.len()).sum();
        assert_eq!((faults.len(), found), (1, entities), "{text}: {faults:?}");
    }
}

#[test]
fn nesting_is_bounded_by_the_limit_alone() {
    let text = in_entity(&format!("x : {}e{};", "{".repeat(20_000), "}".repeat(20_000)));
    let (_, faults) = parse(text.as_bytes(), 500);
    assert!(faults.len() == 1 && faults[0].code == Code::NotEvaluated && faults[0].message.contains("`nesting`"));
    assert_eq!(parse(text.as_bytes(), 30_000).1, []);
}

#[test]
fn a_file_that_is_cut_short_never_passes() {
    let text = include_str!("../../../testdata/mapping/workshop.mapping").trim_end().as_bytes();
    for length in 0..text.len() {
        let (_, faults) = parse(&text[..length], 10);
        assert!(!faults.is_empty() && faults.iter().all(|fault| fault.span.end as usize <= length), "{length}");
    }
}
