//! `steplint check` on mapping files.

use std::path::Path;

use crate::project::{Project, Run};

const MAPPING: &str = include_str!("../../testdata/mapping/workshop.mapping");

fn workshop() -> Project {
    let project = Project::empty();
    project.write("workshop.exp", include_str!("../../testdata/mapping/workshop.exp")).write("a.mapping", MAPPING);
    project
}

#[test]
fn the_built_in_mappings_have_no_error() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("rules/mappings");
    let run = Run::of(Project::empty().command("check --output-format json").arg(&folder));
    assert_eq!(run.files().len(), folder.read_dir().unwrap().count());
    let findings = run.files().into_iter().flat_map(|file| file["diagnostics"].as_array().unwrap().clone());
    let errors: Vec<_> = findings.filter(|found| found["severity"] == "error").map(|found| found.to_string()).collect();
    assert!(errors.is_empty() && run.status == 0, "{errors:#?}");
}

#[test]
fn the_manual_shows_a_sound_mapping() {
    let manual = include_str!("../../docs/mappings.md").replace("\r\n", "\n");
    let sample = |language| manual.split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap();
    let project = Project::empty();
    project.write("fasteners.exp", sample("express")).write("fasteners.mapping", sample("mapping"));
    project.check(".").gives(0, &[]);
}

#[test]
fn a_walk_takes_only_files_that_open_as_mappings() {
    let project = workshop();
    project.write("b.mapping", "com.example.Main -> a:").write("c.mapping", "-- A remark.\nmapping a;\nEND_MAPPING;");
    let run = project.check(".");
    assert_eq!(run.gives(1, &["c.mapping error syntax"]).paths(), ["a.mapping", "c.mapping", "workshop.exp"]);
    project.check("b.mapping").gives(1, &["b.mapping error syntax"]);
}

#[test]
fn a_schema_that_is_missing_or_broken_leaves_the_check_incomplete() {
    let project = workshop();
    project.write("a.mapping", MAPPING.replace("workshop_mim", "workshop_mmi"));
    let run = project.check("a.mapping");
    assert!(run.gives(2, &["a.mapping error schema"]).stdout.contains("did you mean `workshop_mim`?"));
    project.write("a.mapping", MAPPING).write("workshop.exp", project.read("workshop.exp").replace("code :", "code"));
    project.check("a.mapping").gives(2, &["a.mapping error schema"]);
}

#[test]
fn a_stored_result_gives_way_when_a_schema_or_a_neighbour_changes() {
    let (project, row) = (workshop(), "diameter : sized_item.sizes[1];");
    project.write("a.mapping", MAPPING.replace(row, "")).check("a.mapping").gives(0, &["a.mapping warning schema"]);
    project.write(
        "b.mapping",
        format!("MAPPING workshop_arm TO workshop_mim; ENTITY Drill; {row} END_ENTITY; END_MAPPING;"),
    );
    project.check("a.mapping").gives(0, &[]);
    project.write("workshop.exp", project.read("workshop.exp").replace("code :", "serial :"));
    project.check("a.mapping").gives(1, &["a.mapping error schema"]);
}
