//! Files whose data sections name different schemas.

use crate::project::{BAD, GOOD, Project, Run, exchange};

const YARD: &str = "SCHEMA yard;
ENTITY bolt; name : STRING; span : REAL; WHERE light : span < 10.0; END_ENTITY;
ENTITY washer; name : STRING; bore : REAL; END_ENTITY;
ENTITY crate; content : bolt; WHERE wr1 : content.name <> 'M99'; END_ENTITY;
ENTITY tray; content : washer; END_ENTITY;
END_SCHEMA;";

/// Checks a file with a section of the schema KIT, and a second one that opens with `opening`.
fn check(kit: &str, opening: &str, other: &str, options: &str) -> Run {
    let text = exchange(&format!("{kit}\nENDSEC;\n{opening};\n{other}"));
    let text = text.replace("('KIT'))", "('KIT','YARD'))").replacen("DATA;", "DATA('kit',('KIT'));", 1);
    let both = format!("{}{YARD}", include_str!("../../testdata/gate/kit.exp"));
    let project = Project::new();
    project.write("schemas/yard.exp", YARD).write("both.exp", both).write("a.stp", text);
    project.check(&format!("{options} a.stp"))
}

fn with_yard(kit: &str, yard: &str) -> Run {
    check(kit, "DATA('yard',('YARD'))", yard, "")
}

#[test]
fn each_section_is_judged_by_its_own_schema() {
    with_yard(GOOD, "#2=BOLT('M8',-1.);#3=CRATE(#2);#4=WASHER('w',8.);").gives(0, &[]);
    with_yard(BAD, "#2=BOLT('M8',40.);").gives(1, &["a.stp error bolt.wr1", "a.stp error bolt.light"]);
    with_yard("#1=CRATE(#2);", "#2=BOLT('M8',1.);").gives(1, &["a.stp error unknown-entity"]);
    with_yard(GOOD, "#1=BOLT('M8',1.);").gives(1, &["a.stp error duplicate-id"]);
    check(GOOD, "DATA('yard',('YARD'))", "#2=BOLT('M8',40.);", "--schema both.exp")
        .gives(1, &["a.stp error bolt.light"]);
}

#[test]
fn a_section_that_names_no_schema_has_that_of_the_file() {
    let text = exchange(&format!("#2=BOLT('M8',-1.);\nENDSEC;\nDATA;\n{BAD}"));
    let text = text.replace("('KIT'))", "('KIT','YARD'))").replacen("DATA;", "DATA('yard',('YARD'));", 1);
    let project = Project::new();
    let run = project.write("schemas/yard.exp", YARD).write("a.stp", text).check("a.stp");
    assert_eq!(run.gives(1, &["a.stp error bolt.wr1"]).files()[0]["diagnostics"][0]["instance"], 1);
}

#[test]
fn a_reference_into_another_section_is_followed_or_reported() {
    with_yard(GOOD, "#2=CRATE(#1);").gives(0, &[]);
    with_yard("#1=BOLT('M99',1.);", "#2=CRATE(#1);").gives(1, &["a.stp error crate.wr1"]);
    with_yard(GOOD, "#2=TRAY(#1);").gives(1, &["a.stp error attribute-type"]);
    with_yard("#1=WASHER('w');#3=JOINT((#1));", "#2=TRAY(#1);").gives(2, &["a.stp error not-evaluated"]);
}

#[test]
fn a_section_whose_schema_is_missing_leaves_the_check_incomplete() {
    let expected = ["a.stp error bolt.wr1", "a.stp error schema", "a.stp error dangling-reference"];
    check(BAD, "DATA('dock',('DOCK'))", "#2=PIER(#9);", "").gives(2, &expected);
}
