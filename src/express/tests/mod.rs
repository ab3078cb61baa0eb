mod properties;

use std::sync::Arc;

use super::ast::{Declaration, Expression, ExpressionKind};
use super::{Unit, parse, remark_above};
use crate::diagnostic::Code;
use crate::limits::Limits;
use crate::source::Source;

fn source(text: impl Into<Vec<u8>>) -> Arc<Source> {
    Arc::new(Source::new("test.exp".into(), text.into()))
}

fn unit(text: impl Into<Vec<u8>>) -> Unit {
    parse(source(text), &Limits::default())
}

fn constant(value: &str) -> String {
    format!("SCHEMA s; CONSTANT c : REAL := {value}; END_CONSTANT; END_SCHEMA;")
}

/// Returns the operands of an expression, in the order of the text.
fn operands(expression: &Expression) -> Vec<&Expression> {
    match &expression.kind {
        ExpressionKind::Unary(_, base) | ExpressionKind::Attribute(base, _) | ExpressionKind::Group(base, _) => {
            vec![base]
        }
        ExpressionKind::Binary(_, left, right) | ExpressionKind::Query(_, left, right) => vec![left, right],
        ExpressionKind::Interval(operands, _) => operands.iter().collect(),
        ExpressionKind::Aggregate(all) => {
            all.iter().flat_map(|(value, count)| [value].into_iter().chain(count)).collect()
        }
        ExpressionKind::Call(_, arguments) | ExpressionKind::Builtin(_, arguments) => arguments.iter().collect(),
        ExpressionKind::Index(base, from, to) => [base, from].into_iter().chain(to).map(|each| &**each).collect(),
        _ => Vec::new(),
    }
}

fn tree(expression: &Expression) -> String {
    let head = match &expression.kind {
        ExpressionKind::Name(name) => return name.symbol.as_str().to_owned(),
        ExpressionKind::Unary(operator, _) => format!("{operator:?}"),
        ExpressionKind::Binary(operator, ..) => format!("{operator:?}"),
        ExpressionKind::Interval(_, operators) => format!("{operators:?}"),
        ExpressionKind::Builtin(builtin, _) => format!("{builtin:?}"),
        ExpressionKind::Query(name, ..) | ExpressionKind::Call(name, _) => name.symbol.as_str().to_owned(),
        ExpressionKind::Attribute(_, name) => format!(".{}", name.symbol.as_str()),
        ExpressionKind::Group(_, name) => format!("\\{}", name.symbol.as_str()),
        ExpressionKind::Aggregate(_) => "Aggregate".to_owned(),
        ExpressionKind::Index(..) => "Index".to_owned(),
        literal => return format!("{literal:?}"),
    };
    format!("{head}({})", operands(expression).into_iter().map(tree).collect::<Vec<_>>().join(", "))
}

fn tree_of(text: impl Into<Vec<u8>>) -> String {
    let unit = unit(text);
    assert_eq!(unit.faults, []);
    let Declaration::Constant(constant) = &unit.schemas[0].declarations[0] else { panic!("no constant") };
    tree(&constant.value)
}

#[test]
fn expressions_group_by_precedence() {
    for (text, expected) in [
        ("-a ** b", "Power(Minus(a), b)"),
        ("NOT a = b", "Equal(Not(a), b)"),
        ("a - b - c * d", "Subtract(Subtract(a, b), Multiply(c, d))"),
        ("a OR b AND c XOR d", "Xor(Or(a, And(b, c)), d)"),
        ("a ** b * c ** d", "Multiply(Power(a, b), Power(c, d))"),
        ("a + b IN c || d", "In(Add(a, b), Join(c, d))"),
        ("-a\\e.b[c : d]", "Minus(Index(.b(\\e(a)), c, d))"),
        ("{a < b + c <= d}", "[Less, LessOrEqual](a, Add(b, c), d)"),
        ("query(x<*a|x:<>:f())", "x(a, NotSame(x, f()))"),
        ("SizeOf([A : b, c])", "Sizeof(Aggregate(a, b, c))"),
        ("a (* b (* c *) -- *) + -- (* \r d", "Add(a, d)"),
    ] {
        assert_eq!(tree_of(constant(text)), expected, "{text}");
    }
}

#[test]
fn literals_have_their_values() {
    for (text, expected) in [
        ("007", "Integer(7)"),
        ("1.e-2", "Real(0.01)"),
        ("'a''(*--'", r#"String("a'(*--")"#),
        ("'a\r\nb'", r#"String("a\nb")"#),
        ("\"000000e90001F34E\"", r#"String("é🍎")"#),
        ("%010", r#"Bits("010")"#),
    ] {
        assert_eq!(tree_of(constant(text)), expected, "{text}");
    }
    let latin_1 = constant("(* é *) 'é'").chars().map(|character| character as u8).collect::<Vec<_>>();
    assert_eq!(tree_of(latin_1), r#"String("é")"#);
}

#[test]
fn each_mistake_gives_one_message() {
    let values = ["a < b AND c < d", "a ** b ** c", "%12", "\"0000D800\"", "'open", "a \u{1b} b", "f(a b)", "1.0e999"];
    let files = [
        "",
        "%PDF-1.7",
        "SCHEMA s;",
        "SCHEMA s; ENTITY e; (* (* *) END_ENTITY; END_SCHEMA;",
        "SCHEMA s; ENTITY e; ENTITY f; END_ENTITY; END_SCHEMA;",
        "SCHEMA s; ENTITY e; END_ENTITY; USE FROM t; END_SCHEMA;",
        "SCHEMA s; ENTITY e; WHERE TRUE; UNIQUE a; END_ENTITY; END_SCHEMA;",
        "SCHEMA s; TYPE t = ARRAY OF REAL; END_TYPE; END_SCHEMA;",
        "SCHEMA s; RULE r FOR (e); END_RULE; END_SCHEMA;",
        "SCHEMA s; END_SCHEMA; RULE r FOR (e); WHERE TRUE; END_RULE;",
    ];
    let mut report = String::new();
    for text in values.map(constant).into_iter().chain(files.map(str::to_owned)) {
        let unit = unit(text.as_str());
        let [fault] = &unit.faults[..] else { panic!("{text}: {:?}", unit.faults) };
        report +=
            &format!("{text:?}\n    {} at {:?}: {}\n", fault.code.name(), &text[fault.span.range()], fault.message);
    }
    insta::assert_snapshot!(report);
}

/// Returns texts that nest or chain one construct `depth` times.
fn deep_texts(depth: usize) -> Vec<String> {
    let nest = |open: &str, inner: &str, close: &str| [&open.repeat(depth), inner, &close.repeat(depth)].concat();
    let declarations = [
        format!("TYPE t = {}; END_TYPE;", nest("LIST OF ", "REAL", "")),
        format!("ENTITY e SUPERTYPE OF ({}); END_ENTITY;", nest("ONEOF(", "f", ")")),
        format!("PROCEDURE p; {} END_PROCEDURE;", nest("IF TRUE THEN ", ";", " END_IF;")),
        nest("PROCEDURE p; ", "", " END_PROCEDURE;"),
    ];
    let values =
        [nest("(", "1", ")"), nest("[", "1", "]"), nest("NOT ", "a", ""), nest("", "1", "+1"), nest("", "a", ".a")];
    let declarations = declarations.into_iter().map(|text| format!("SCHEMA s; {text} END_SCHEMA;"));
    declarations.chain(values.iter().map(|value| constant(value))).collect()
}

#[test]
fn past_the_nesting_limit_comes_one_refusal() {
    for text in deep_texts(6_000) {
        let unit = unit(text.as_str());
        let [fault] = &unit.faults[..] else { panic!("{}: {:?}", &text[..60], &unit.faults.get(..2)) };
        assert_eq!(fault.code, Code::NotEvaluated);
        assert!(fault.message.contains("`nesting` limit of 500"), "{}", fault.message);
    }
}

#[test]
fn a_raised_limit_does_not_overflow_the_stack() {
    let limits = Limits { nesting: u64::MAX, ..Limits::default() };
    for text in deep_texts(20_000) {
        assert_eq!(parse(source(text), &limits).faults, []);
    }
}

#[test]
fn the_remark_above_is_the_one_that_touches() {
    for (above, expected) in [
        ("(* One\r\n * (* and *) two. *)\r\n  ", Some("One (* and *) two.")),
        ("-- Far.\n\n-- One\r  -- two.\r", Some("One two.")),
        ("(*\"s.r\" Tagged. *)\n", Some("Tagged.")),
        ("(* Apart. *)\n\n", None),
        ("END_RULE; (* Trailing. *)\n", None),
        ("END_RULE; -- Trailing.\n", None),
        ("(* Of the first. *)\nEND_RULE; ", None),
        ("", None),
    ] {
        let remark = remark_above(&source(format!("{above}RULE r")), above.len() as u32);
        assert_eq!(remark.as_deref(), expected, "{above:?}");
    }
}
