//! These tests cover laws of logic, of arithmetic and of aggregates, as rules that must be TRUE for any operands.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;

/// Checks that each law is TRUE for one instance with these values.
#[track_caller]
fn all_hold(desk: &Desk, laws: &[&str], values: &str) {
    let report = desk.check_text(&exchange(&format!("#1=OPERANDS({values});")));
    let (baseline, broken) = (desk.check_text(&exchange("")).rules.passed, verdicts(&report));
    assert_eq!((report.rules.passed - baseline, broken), (laws.len() as u64, Vec::new()), "for {values}");
}

fn desk(attributes: &str, laws: &[&str]) -> Desk {
    Desk::new(&format!(
        "SCHEMA laws; ENTITY operands; {attributes} WHERE {}; END_ENTITY; END_SCHEMA;",
        laws.join(";\n")
    ))
}

#[test]
fn logic_has_three_values() {
    let laws = [
        "(a AND b) = (b AND a)",
        "(a OR b) = (b OR a)",
        "((a AND b) AND c) = (a AND (b AND c))",
        "((a XOR b) XOR c) = (a XOR (b XOR c))",
        "(a AND (b OR c)) = ((a AND b) OR (a AND c))",
        "(NOT (a AND b)) = (NOT a OR NOT b)",
        "(a XOR b) = ((a OR b) AND NOT (a AND b))",
        "(NOT (NOT a)) = NVL(a, UNKNOWN)",
        "(a OR (a AND b)) = NVL(a, UNKNOWN)",
        "{(a AND b) <= NVL(a, UNKNOWN) <= (a OR b)}",
    ];
    let (desk, values) = (desk("a, b, c : OPTIONAL LOGICAL;", &laws), [".T.", ".F.", ".U.", "$"]);
    for index in 0..64 {
        all_hold(&desk, &laws, &[index % 4, index / 4 % 4, index / 16].map(|digit| values[digit]).join(","));
    }
}

#[test]
fn quotient_and_remainder_make_up_the_whole() {
    let laws = [
        "(a DIV b) * b + a MOD b = a",
        "ABS(a MOD b) < ABS(b)",
        "(a MOD b) * b >= 0",
        "{a DIV b <= a / b < a DIV b + 1}",
    ];
    let desk = desk("a, b : INTEGER;", &laws);
    proptest!(seeded(60), |(a in -99..99, b in prop_oneof![-9..0, 1..9])| all_hold(&desk, &laws, &format!("{a},{b}")));
}

/// Some aggregates are long enough to be searched through an index, and some are not.
fn members() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![vec(0..4u8, 0..5), vec(0..40u8, 20..50)]
}

fn list(members: impl IntoIterator<Item = u8>) -> String {
    format!("({})", members.into_iter().map(|member| member.to_string()).collect::<Vec<_>>().join(","))
}

#[test]
fn bags_count_their_members() {
    let laws = [
        "a * b = common",
        "b * a = common",
        "a + b = b + a",
        "(a + b) - b = a",
        "(a - b) + common = a",
        "(common <= a) AND (a + b >= b)",
        "(a <= b) = (SIZEOF(a - b) = 0)",
        "(a = b) = ((a <= b) AND (b <= a))",
        "QUERY(x <* a | x IN b) + QUERY(x <* a | NOT (x IN b)) = a",
        "SIZEOF(QUERY(x <* a | (x IN b) <> VALUE_IN(b, x))) = 0",
    ];
    let desk = desk("a, b, common : BAG OF INTEGER;", &laws);
    proptest!(seeded(60), |(a in members(), b in members())| {
        let count = |of: &[u8], member| of.iter().filter(|&&own| own == member).count();
        let common = list((0..40).flat_map(|member| vec![member; count(&a, member).min(count(&b, member))]));
        all_hold(&desk, &laws, &format!("{},{},{common}", list(a), list(b)));
    });
}

#[test]
fn sets_form_an_algebra() {
    let laws = [
        "a + b = b + a",
        "(a + a = a) AND (a * a = a)",
        "a * (b + c) = a * b + a * c",
        "a - (b + c) = (a - b) * (a - c)",
        "SIZEOF(a + b) = SIZEOF(a) + SIZEOF(b) - SIZEOF(a * b)",
        "QUERY(x <* a | x IN b) = a * b",
        "(a <= b) = (a + b = b)",
        "VALUE_UNIQUE(a + b + c)",
    ];
    let desk = desk("a, b, c : SET OF INTEGER;", &laws);
    proptest!(seeded(60), |(sets in vec(members(), 3))| {
        let distinct = |members: &Vec<u8>| list((0..members.len()).filter(|&at| !members[..at].contains(&members[at])).map(|at| members[at]));
        all_hold(&desk, &laws, &sets.iter().map(distinct).collect::<Vec<_>>().join(","));
    });
}

#[test]
fn lists_keep_their_order() {
    let laws = [
        "a + b = joined",
        "(a + b) + a = a + (b + a)",
        "(7 + a) + b = 7 + joined",
        "QUERY(x <* a | ODD(x)) + QUERY(x <* b | ODD(x)) = QUERY(x <* joined | ODD(x))",
    ];
    let desk = desk("a, b, joined : LIST OF INTEGER;", &laws);
    proptest!(seeded(40), |(a in members(), b in members())| {
        let joined = list(a.iter().chain(&b).copied());
        all_hold(&desk, &laws, &format!("{},{},{joined}", list(a), list(b)));
    });
}
