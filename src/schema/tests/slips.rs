//! Typical mistakes in house rules, and correct idioms that look like them.

use super::{origin, resolve};
use crate::diagnostic::{Fault, Severity};

macro_rules! text {
    ($name:literal) => {
        include_str!(concat!("../../../testdata/slips/", $name, ".exp"))
    };
}

fn lint(governing: &str, rules: &str) -> Vec<Fault> {
    let schema = resolve(governing).overlay(&origin(rules), &mut |_, _| None);
    schema.lint(schema.root)
}

/// Checks that just the lines that end in `-- error` or `-- warning` have one, and lists what is said of them.
fn check(governing: &str, rules: &str) -> String {
    let faults = lint(governing, rules);
    let line = |fault: &Fault| rules[..fault.span.start as usize].matches('\n').count() + 1;
    let word = |fault: &Fault| if fault.severity == Severity::Error { "error" } else { "warning" };
    let expected = rules.lines().zip(1..).filter_map(|(text, number)| Some((number, text.split_once("-- ")?.1)));
    let found: Vec<_> = faults.iter().map(|fault| (line(fault), word(fault))).collect();
    assert_eq!(found, expected.collect::<Vec<_>>(), "{faults:#?}");
    let describe = |fault: &Fault| {
        let help = fault.help.as_ref().map(|help| format!("    help: {help}\n")).unwrap_or_default();
        format!("{} at {}\n    {}\n{help}", word(fault), &rules[fault.span.range()], fault.message)
    };
    faults.iter().map(describe).collect()
}

#[test]
fn each_slip_is_told_with_its_fix() {
    insta::assert_snapshot!(check(text!("workshop"), text!("workshop_slips")));
}

#[test]
fn correct_rules_give_no_error() {
    assert!(check(text!("workshop"), text!("workshop_idioms")).lines().all(|line| !line.starts_with("error")));
}

#[test]
fn slips_are_told_from_idioms_in_ifc_and_step() {
    check(text!("building"), text!("building_rules"));
    check(text!("products"), text!("products_rules"));
}

#[test]
fn in_a_governing_schema_only_an_attribute_of_no_entity_is_an_error() {
    let declarations = text!("workshop").replace("SCHEMA workshop;", "").replace("END_SCHEMA;", "");
    let rules = text!("workshop_slips").replace("acyclic(", "-- ");
    let text = rules.replace("END_SCHEMA;", &format!("{declarations} END_SCHEMA;"));
    let schema = resolve(&text);
    let (errors, warnings): (Vec<_>, Vec<_>) =
        schema.lint(schema.root).into_iter().partition(|fault| fault.severity == Severity::Error);
    assert_eq!(errors.iter().map(|fault| &text[fault.span.range()]).collect::<Vec<_>>(), ["nmae"]);
    assert!(warnings.iter().any(|fault| &text[fault.span.range()] == "'raw'"));
}

#[test]
fn constants_that_never_end_are_no_names() {
    let doubling: String = (0..100).map(|n| format!("c{n} : STRING := c{0} + c{0};", (n + 1) % 100)).collect();
    let rules = format!(
        "SCHEMA team; CONSTANT {doubling} END_CONSTANT; RULE r FOR (part); WHERE c0 IN TYPEOF(part[1]); END_RULE; END_SCHEMA;"
    );
    assert_eq!(lint(text!("workshop"), &rules), []);
}
