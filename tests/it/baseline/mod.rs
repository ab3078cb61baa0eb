//! Recording findings, and reporting only new ones.

mod life;

use crate::project::{GOOD, Project, related_instances};

const FIRST: &str = "#1=BOLT('M8',-40.);\n#2=BOLT('M10',0.);\n#3=WASHER('spring');";
const RENUMBERED: &str = "#70=WASHER('spring');\n\n#9=BOLT('M10',0.);\n#8=BOLT('M8',-40.);";

fn recorded() -> Project {
    let project = Project::new();
    project.data("parts/a.stp", FIRST).settings("baseline = 'known.json'");
    project.check("--write-baseline known.json").gives(0, &[]).says("recorded 3 findings");
    project
}

#[test]
fn it_survives_a_new_export_in_another_checkout() {
    let (first, second) = (recorded(), Project::new());
    second.data("parts/a.stp", RENUMBERED).write("known.json", first.read("known.json"));
    assert_eq!(second.check("--baseline known.json").gives(0, &[]).stderr, "");
    second.check("--write-baseline again.json");
    assert_eq!(second.read("again.json"), first.read("known.json"));
}

#[test]
fn duplicates_may_change_places() {
    let project = Project::new();
    project.data("a.stp", "#1=BOLT('M8',40.);\n#2=BOLT('M8',55.);").check("--write-baseline known.json");
    project.data("a.stp", "#1=BOLT('M8',55.);\n#2=BOLT('M8',40.);").check("--baseline known.json").gives(0, &[]);
    project.data("a.stp", "#1=BOLT('M8',55.);\n#2=BOLT('M8',40.);\n#3=BOLT('M8',70.);");
    project.check("--baseline known.json").gives(1, &["a.stp error bolt.ur1"]);
}

#[test]
fn one_more_fault_or_offender_is_reported() {
    let project = recorded();
    project.data("parts/a.stp", &format!("#1=BOLT('M12',0.);\n{RENUMBERED}"));
    assert_eq!(project.check("").gives(1, &["parts/a.stp error bolt.wr1"]).files()[0]["diagnostics"][0]["instance"], 1);
    project.data("parts/a.stp", &format!("{RENUMBERED}\n#99=WASHER('plain');"));
    let files = project.check("").gives(1, &["parts/a.stp error washers_are_used.wr1"]).files();
    assert_eq!(related_instances(&files[0]["diagnostics"][0]), [99]);
}

#[test]
fn a_known_offender_of_one_half_of_a_rule_hides_none_of_the_other() {
    let project = Project::new();
    let clause = "(SIZEOF(QUERY(j <* job | j.n = 1)) = 0) AND (SIZEOF(QUERY(j <* job | j.n < 3)) = 0)";
    let rule = format!("RULE busy FOR (job); WHERE wr1 : {clause}; END_RULE;");
    project.write("schemas/kit.exp", format!("SCHEMA kit; ENTITY job; n : INTEGER; END_ENTITY; {rule} END_SCHEMA;"));
    project.data("a.stp", "#1=JOB(1);#2=JOB(3);").check("--write-baseline known.json").says("recorded 1 finding");
    project.check("--baseline known.json").gives(0, &[]);
    let run = project.data("a.stp", "#1=JOB(1);#2=JOB(2);").check("--baseline known.json");
    let files = run.gives(1, &["a.stp error busy.wr1"]).files();
    assert_eq!(related_instances(&files[0]["diagnostics"][0]), [2]);
}

#[test]
fn a_copy_matches_only_in_place_of_the_original() {
    let project = recorded();
    project.data("copy.stp", RENUMBERED);
    assert_eq!(project.check("copy.stp").status, 1);
    assert_eq!(project.check("").status, 1);
    assert_eq!(project.check("--shard 1/2").status, 1);
    std::fs::remove_file(project.path("parts/a.stp")).unwrap();
    project.check("copy.stp").gives(0, &[]).says("matched with parts/a.stp");
}

#[test]
fn it_says_how_many_entries_no_longer_occur() {
    let project = recorded();
    project.data("parts/a.stp", "#3=WASHER('spring');").check("").gives(0, &[]).says("2 entries");
    std::fs::remove_file(project.path("parts/a.stp")).unwrap();
    project.data("b.stp", GOOD).check("").gives(0, &[]).says("3 entries");
}

#[test]
fn an_incomplete_check_still_exits_2_and_loses_nothing() {
    let project = recorded();
    let before = project.read("known.json");
    project.check("lost.stp --write-baseline known.json").gives(2, &["lost.stp error not-evaluated"]);
    project.check("lost.stp parts --write-baseline known.json").gives(2, &["lost.stp error not-evaluated"]);
    assert_eq!(project.read("known.json"), before);
}

#[test]
fn a_baseline_that_cannot_be_read_is_an_error() {
    let project = recorded();
    let unchecked = ["parts/a.stp error not-evaluated"];
    project.check("--baseline lost.json").gives(2, &unchecked).says("cannot read the baseline lost.json");
    project.write("known.json", "{\"version\": 3}").check("").gives(2, &unchecked).says("it has version 3");
    project.write("known.json", "<<<<<<< HEAD").check("").gives(2, &unchecked).says("line 1");
}

/// Users keep these files for years. If this fails, fix the product and leave the files as they are.
#[test]
fn settings_and_a_baseline_of_version_1_still_work() {
    let mut command = Project::empty().command("check --output-format json");
    let run = crate::project::Run::of(command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/gate")));
    assert_eq!(run.gives(0, &[]).stderr, "");
    assert_eq!(run.files()[0]["rules"]["violated"], 3);
}
