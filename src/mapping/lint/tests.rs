use std::sync::Arc;

use super::{Block, lint};
use crate::diagnostic::{Code, Fault, Severity};
use crate::limits::Limits;
use crate::schema::{Origin, Schema};
use crate::source::Source;

const SCHEMAS: &str = include_str!("../../../testdata/mapping/workshop.exp");
const MAPPING: &str = include_str!("../../../testdata/mapping/workshop.mapping");

fn faults(mapping: &str, limits: &Limits) -> Vec<Fault> {
    let source = |text: &str| Arc::new(Source::new("test".into(), text.into()));
    let unit = Arc::new(crate::express::parse(source(SCHEMAS), limits));
    let [arm, mim] = &[0, 1].map(|position| {
        let root = Origin { unit: Arc::clone(&unit), syntax: Arc::clone(&unit.schemas[position]), is_built_in: false };
        Schema::resolve(&root, &mut |_, _| None)
    });
    let file = &crate::mapping::parse(source(mapping), limits);
    assert_eq!(file.faults, []);
    lint(&Block { file, mapping: &file.mappings[0], arm, mim }, &[], limits, &mut 0)
}

fn with_row(entity: &str, row: &str) -> Vec<Fault> {
    let added = format!("ENTITY {entity}; {row}; END_ENTITY; END_MAPPING;");
    faults(&MAPPING.replace("END_MAPPING;", &added), &Limits::default())
}

#[test]
fn sound_rows_pass() {
    for (entity, row) in [
        ("Tool", "id : item => sized_item item.code"),
        ("Tool", "id : sized_item.code ELSE /VALUE('none')/"),
        ("Tool", "id : /JOIN(item.kind, item.code)/"),
        ("Tool", "id : item workshop_item = item workshop_item <* assigned_item <- assignment.items[i] /UNKNOWN/"),
        ("Drill", "id : item.kind"),
        ("Drill", "state : /SUPERTYPE(Tool)/"),
        ("Worker", "names : person.names"),
        ("Loan", "held_by AS Team : assignment.assignee -> party party = crew"),
        ("Loan", "held_by : assignment.assignee (/MAPPING_OF(Team)/)(/MAPPING_OF(Worker)/)"),
        ("Loan", "lent : assignment.items *(<- assignment.items assignment.items)"),
        ("Loan", "ROOT #2 item; lent #2 : IDENTICAL MAPPING"),
    ] {
        assert_eq!(with_row(entity, row), [], "{row}");
    }
}

#[test]
fn each_mistake_gives_one_error() {
    for (entity, row, words) in [
        ("Tol", "id : item.code", "has no entity `Tol`; did you mean `tool`?"),
        ("Tool", "stat : item.code", "`Tool` has no attribute `stat`; did you mean `state`?"),
        ("Tool", "id : itme.code", "no entity or type `itme`; did you mean `item`?"),
        ("Tool", "id : item.cod", "did you mean `code`?"),
        ("Drill", "diameter : item.sizes", "`sized_item` has it"),
        ("Tool", "id : party.code", "an entity is needed"),
        ("Tool", "id : person.names", "which is never `person`"),
        ("Tool", "id : item.code[i]", "not an aggregate"),
        ("Drill", "diameter : sized_item.sizes[3]", "as many as 3"),
        ("Tool", "id : item <= sized_item item.code", "`sized_item` is not a supertype of `item`"),
        ("Drill", "id : sized_item => item item.code", "`item` is not a subtype of `sized_item`"),
        ("Tool", "id : item <- assignment.assignee /VALUE('')/", "holds `party`, so it never refers to `item`"),
        ("Tool", "id : {item.kind = 1} item.code", "a value of STRING never equals `1`"),
        ("Team", "ROOT crew {crew.is_active = .TRUE.}", "did you mean `.T.`?"),
        ("Team", "ROOT party", "starts with an entity"),
        ("Team", "ROOT <= crew", "starts with the name of a MIM entity"),
        ("Loan", "lent : assignment.assignee -> party party = item", "`item` is not a member of `party`"),
        ("Loan", "held_by : assignment.assignee -> party party *> workshop_item", "not an extension of `party`"),
        ("Loan", "lent : assignment.assignee", "ends at `party`, but `lent` needs `Tool`"),
        ("Loan", "lent : assignment.assignee /MAPPING_OF(Tool)/", "`Tool` is mapped to `item`"),
        ("Loan", "lent : assignment /SUBTYPE(Tool)/", "a whole path"),
        ("Loan", "lent #2 : assignment.items", "`Loan` has no `ROOT #2`"),
        ("Loan", "held_by AS Tool : assignment.items", "`Tool` is not a member of `borrower`"),
        ("Loan", "held_by AS Team : assignment.assignee = person", "needs `Team`"),
        ("Tool", "id : item", "needs STRING"),
        ("Tool", "id : /VALUE(1)/", "not a value of the ARM's STRING"),
        ("Tool", "id : /JOIN(item, item.code)/", "joins texts"),
        ("Tool", "state : item.condition", "needs `tool_state`"),
        ("Tool", "state : item.condition WITH ('a' : .SHRAP.)", "did you mean `.SHARP.`?"),
        ("Tool", "state : item.condition WITH (1 : .SHARP.)", "never equals `1`"),
        ("Tool", "state : item.condition WITH ('a' : .SHARP., 'a' : .WORN_OUT.)", "already has a pair"),
        ("Worker", "EACH names : person.names", "is an aggregate"),
    ] {
        let faults = with_row(entity, row);
        let is_expected = |fault: &Fault| fault.severity == Severity::Error && fault.message.contains(words);
        assert!(faults.len() == 1 && is_expected(&faults[0]), "{row}: {faults:#?}");
    }
}

#[test]
fn what_has_no_row_is_a_warning() {
    let mapping = MAPPING.replace("id : item.code;", "").replace("ROOT crew {crew.is_active = .T.};", "");
    let mut faults = faults(&mapping, &Limits::default());
    faults.extend(with_row("Drill", "radius : sized_item.sizes"));
    assert!(faults.iter().all(|fault| fault.severity == Severity::Warning));
    let messages: Vec<_> = faults.iter().map(|fault| &fault.message).collect();
    let expected = [
        "`Tool` has no row for `id`",
        "`Drill` has no row for `id`",
        "no `ROOT` maps 1 entity of `workshop_arm`: `Team`",
        "the ARM computes `radius` of `Drill`, so this row is not used",
    ];
    assert_eq!(messages, expected);
}

#[test]
fn forks_in_a_row_do_not_multiply_the_work() {
    let row = format!("id : /VALUE(1)/ {}", "(= 1)(= 1) = 1 ".repeat(100));
    assert_eq!(with_row("Tool", &row).len(), 1);
}

#[test]
fn the_check_stops_at_the_limit_of_steps() {
    let faults = faults(MAPPING, &Limits { steps: 20, ..Limits::default() });
    assert!(faults.len() == 1 && faults[0].code == Code::NotEvaluated, "{faults:#?}");
}
