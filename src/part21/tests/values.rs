//! Values, and faults inside instances.

use super::*;
use crate::records::{Cell, Record};

#[track_caller]
fn check_value(written: impl AsRef<[u8]>, meaning: &str, faults: &[&str]) {
    check_data([b"#1=A(", written.as_ref(), b",7);"].concat(), &format!("#1=A({meaning},7)"), faults);
}

#[test]
fn hot_types_stay_small() {
    assert_eq!((size_of::<Cell>(), size_of::<Record>()), (8, 24));
}

#[test]
fn well_formed_values_are_exact() {
    for (written, meaning) in [
        ("$,*,(),((1),())", "$,*,(),((1),())"),
        ("+007,-140737488355329,9223372036854775807", "7,-140737488355329,9223372036854775807"),
        ("-9223372036854775808", "-9223372036854775808"),
        ("+2.5E2,1.E-016,-0.000,0.1,123456789012345678901234.", "250.0,1e-16,-0.0,0.1,1.2345678901234569e23"),
        ("-1.7976931348623157E308,4.9E-324,1.E-999", "-1.7976931348623157e308,5e-324,0.0"),
        ("#0012,#281474976710656,#9223372036854775807", "#12,#281474976710656,#9223372036854775807"),
        (".T.,.A_1.,B(C((1,.F.))),!MINE(2)", ".T.,.A_1.,B(C((1,.F.))),!MINE(2)"),
        (r#""0","31","1A5""#, "%,%1,%0100101"),
        ("@GAP,#ORIGIN", "@GAP,@ORIGIN"),
        ("/* ' ; /* \\ */ 1 \\N\\,\t\\F\\2/\n**\n/", "1,2"),
        ("1\n2.\r\n5E\r1,.A\nB.,#1\n0,TY\nPE(1)", "125.0,.AB.,#10,TYPE(1)"),
    ] {
        check_value(written, meaning, &[]);
    }
}

#[test]
fn long_lists_and_strings_keep_their_members() {
    let list = format!("({})", (0..300).map(|n| n.to_string()).collect::<Vec<_>>().join(","));
    check_value(&list, &list, &[]);
    let string = format!("'{}'", "x".repeat(70_000));
    check_value(&string, &string, &[]);
}

#[test]
fn escapes_are_decoded() {
    for (written, meaning) in [
        (r"'o''clock \\ '''", r"'o'clock \ ''"),
        (r"'\X\F1\X2\03A903B1\X0\\X4\0001F527\X0\'", "'ñΩα🔧'"),
        (r"'\S\d\S\'\S\\'", "'ä§Ü'"),
        (r"'\PG\\S\a\X\E1\PI\\S\p','\S\p'", "'αáğ','ð'"),
        (r"'\X2\03A9\X0\S\X\41'", "'ΩSA'"),
        ("'a\r\nb\\X\n2\\03\nA9\\X0\\'\n'\\N\\'", "'abΩ''"),
        ("'/* x */ ;\n#2=B();'", "'/* x */ ;#2=B();'"),
    ] {
        check_value(written, meaning, &[]);
    }
}

#[test]
fn irregular_strings_warn_and_keep_their_meaning() {
    let cases: &[(&[u8], &str, &str)] = &[
        (br"'C:\temp\'", r"'C:\temp\'", "backslash"),
        (br"'\X\no \X96 \X2\03A9'", r"'\X\no \X96 \X2\03A9'", "backslash"),
        (br"'\X2\03a9\X0\'", "'Ω'", "lower case"),
        (br"'a\X2\\X0\'", "'a'", "no character"),
        (br"'\X2\D83DDD27\X0\'", "'🔧'", "surrogate pair"),
        (br"'\S\''5'", "'§5'", "doubled"),
        (br"'C:\S\'", r"'C:\S\'", "backslash"),
        (b"'a\tb'", "'a\tb'", "U+0009"),
        (b"'\xCE\n\xA9'", "'Ω'", "raw UTF-8"),
        (b"'\xC3\xA9 \xE9'", "'Ã© é'", "Latin-1"),
        (b"'\x95\\'", "'\u{95}\\'", "Latin-1"),
    ];
    for (written, meaning, words) in cases {
        check_value(written, meaning, &[&format!("warning encoding: {words}")]);
    }
}

#[test]
fn a_broken_escape_spoils_only_its_string() {
    for written in [r"'\X2\3A9\X0\'", r"'\X2\03GZ\X0\'", r"'\X2\DD27\X0\'", r"'\X4\00110000\X0\'", r"'\PC\\S\%'"] {
        check_value(written, "?", &[&format!("error encoding @ {written}")]);
    }
}

#[test]
fn forbidden_spellings_are_reported_and_read() {
    for (written, meaning, words) in [
        ("2E-3", "0.002", "write `2.E-3`"),
        ("2.e3", "2000.0", "write `2.E3`"),
        ("-.25", "-0.25", "write `-0.25`"),
        (".on.", ".ON.", "upper case"),
        ("\"0a\"", "%1010", "upper case"),
    ] {
        check_value(written, meaning, &[&format!("error syntax: {words} @ {written}")]);
    }
    check_data("#1=a(b(1));", "#1=A(B(1))", &["error syntax @ a", "error syntax @ b"]);
}

#[test]
fn a_malformed_value_is_unknown_and_its_neighbours_are_kept() {
    let numbers = [
        "1.#INF",
        "-1.#IND00E+000",
        "NaN",
        "inf.",
        "-nan(ind).",
        "nan(ind)",
        "2.E+1.",
        "1.E999",
        "9223372036854775808",
    ];
    let others = ["\"5F\"", "\"1\"", "\"a, b\"", ".ON", ".2D.", "ON", "T()", "T(1,2)", "#0", "#9223372036854775808"];
    for written in numbers.into_iter().chain(others) {
        check_value(written, "?", &[&format!("error syntax @ {written}")]);
    }
}

#[test]
fn a_fault_that_hides_the_values_costs_one_instance() {
    for (written, fault) in [
        ("#1=A(1,,2);", "expected a value @ ,"),
        ("#1=A(1 2);", "expected `,` or `)` @ 2"),
        ("#1=A(1.2.3);", "not a number @ 1.2.3"),
        ("#1=A((1);", "expected `,` or `)` @ ;"),
        ("#1=A(1));", "expected `;` @ )"),
        ("#1=A 1);", "expected `(` @ 1"),
        ("#1==A();", "entity name @ ="),
        ("#1=(A(),B());", "entity name or `)` @ ,"),
        ("#1=();", "entity name @ )"),
        ("#1=A(1,", "without being closed @ ,"),
        ("#1=A('men's',1);", "followed by more text @ 'men'"),
        ("#1=A('open,1);", "not closed @ 'open,1);"),
        ("#1=A(/* open);", "comment is not closed @ /*"),
        ("#1=A(,); /*\n#9=A(); */", "expected a value @ ,"),
    ] {
        check_data(
            format!("{written}\n#2=B('',',');\n#3=C('x');"),
            "#1=? #2=B('',',') #3=C('x')",
            &[&format!("error syntax: {fault}")],
        );
    }
    check_data("#1=A('it's');#2=B('x');", "#1=? #2=B('x')", &["error syntax"]);
    check_data("#1=A('*/*.stp',,);\n#2=B(); /* */", "#1=? #2=B()", &["error syntax"]);
}

#[test]
fn a_fault_between_instances_costs_none() {
    for (written, fault) in [
        ("#1=A(1)", "`;` is missing @ )"),
        ("#1 A(1);", "`=` is missing @ #1"),
        ("1=A(1);", "`#` is missing @ 1"),
        ("\u{A0}\u{A0}#1=A(1);", "invisible character U+00A0"),
        ("#1=A(1);;", "ends nothing @ ;"),
        ("#1=A(1);\n// one\n// don't; two", "stray text @ // one"),
        ("#1=A(1); /* open", "not closed @ /*"),
        ("=======\n#1=A(1);", "conflict marker @ ======="),
    ] {
        check_data(format!("{written}\n#2=B();"), "#1=A(1) #2=B()", &[&format!("error syntax: {fault}")]);
    }
    check_data("#0=A();#1=B(#0);", "#0=A() #1=B(?)", &["error syntax @ #0"]);
}

#[test]
fn nesting_past_the_limit_is_not_evaluated() {
    let nested = |depth: usize| file(format!("#1=A({}#2{});\n#2=B();", "(".repeat(depth), ")".repeat(depth)));
    let read = |depth, nesting| parse(source(nested(depth)), &Limits { nesting, ..Limits::default() });
    for nesting in [3, 500] {
        assert_faults(&read(nesting, nesting as u64), &[]);
        assert_faults(&read(nesting + 1, nesting as u64), &["error not-evaluated: `nesting` limit"]);
    }
    assert_eq!(records(&read(100_000, 500)), "#1=? #2=B()");

    let exchange = read(100_000, 100_000);
    let PlacedChunk { offset, chunk } = &exchange.chunks[0];
    let mut names = Vec::new();
    chunk.for_each_reference(chunk.list(chunk.records.at(0).values)[0], |name| names.push(name));
    assert_eq!(names, [2]);
    let span = Span { start: *offset, end: offset + chunk.records.at(0).span.end };
    assert_eq!(exchange.outline(0, span).children.len(), 1);
}

#[test]
fn references_are_found_through_lists_and_types() {
    let exchange = read(file("#1=A(#5,'#6',(T((#7,1.)),#281474976710656),T(#8));"));
    let chunk = &exchange.chunks[0].chunk;
    let mut names = Vec::new();
    chunk.for_each_reference(Cell::list(chunk.records.at(0).values), |name| names.push(name));
    assert_eq!(names, [5, 7, 1 << 48, 8]);
}

#[test]
fn an_outline_places_every_part() {
    let exchange = read(file("#1 = ( A() /* x */ B( 'it''s' , T( (1,\n2) ) ) );"));
    let root = exchange.outline(0, placed_records(&exchange)[0].1);
    let text = |span| exchange.source.text(span);
    let part = &root.children[1];
    assert_eq!((root.keyword, root.children.len(), text(part.keyword.unwrap())), (None, 2, "B".into()));
    assert_eq!(text(part.children[0].span), "'it''s'");
    assert_eq!(text(part.children[1].span), "T( (1,\n2) )");
    assert_eq!(text(part.children[1].children[0].children[1].span), "2");
}

#[test]
fn warnings_past_the_bound_are_counted() {
    let exchange = read(file("#1=A('\\');\n".repeat(1500)));
    assert_eq!(exchange.faults.len(), 1001);
    assert!(exchange.faults[1000].message.contains("499 more `encoding` warnings"));
}
