//! Archives that hold several exchange files.

use std::fs::File;
use std::io::{Cursor, Write};

use serde_json::json;

use crate::project::{BAD, GOOD, Project, Run, exchange};

const TWINS: &str = "#1=BOLT('M8',40.);\n#2=BOLT('M8',55.);";

/// Returns a ZIP of exchange files, each given by its name and its instances.
pub fn zip(members: &[(&str, &str)]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, instances) in members {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(if name.ends_with("xml") { "<x/>".into() } else { exchange(instances) }.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn with_archive(members: &[(&str, &str)]) -> Project {
    let project = Project::new();
    project.write("kit.stpZ", zip(members));
    project
}

#[test]
fn json_keeps_one_entry_for_the_archive_and_names_the_member() {
    let project = with_archive(&[("parts/b.stp", TWINS), ("ISO-10303.p21", GOOD)]);
    let run = project.check("");
    let file = &run.gives(1, &["kit.stpZ error bolt.ur1"]).files()[0];
    let member = |name, instances| json!({"name": name, "schema": "KIT", "instances": instances, "complete": true});
    assert_eq!(file["members"], json!([member("ISO-10303.p21", 1), member("parts/b.stp", 2)]));
    assert_eq!((&file["instances"], &file["schema"]), (&json!(3), &json!("KIT")));
    let finding = &file["diagnostics"][0];
    assert_eq!((&finding["member"], &finding["line"]), (&json!("parts/b.stp"), &json!(9)));
    let first = finding["related"].as_array().unwrap().iter().find(|place| place["instance"] == 1).unwrap();
    assert_eq!((&first["path"], &first["member"]), (&json!("kit.stpZ"), &json!("parts/b.stp")));

    assert_eq!(project.check(""), run, "from the cache");
    let mut piped = project.command("check - --stdin-filename kit.stpZ --output-format json");
    assert_eq!(Run::of(piped.stdin(File::open(project.path("kit.stpZ")).unwrap())), run);
}

#[test]
fn a_single_member_is_not_named() {
    let run = with_archive(&[("parts/b.stp", BAD)]).check("");
    assert!(!run.gives(1, &["kit.stpZ error bolt.wr1"]).stdout.contains("\"member"));
}

#[test]
fn every_format_names_the_member() {
    let project = with_archive(&[("a.stp", GOOD), ("b.stp", TWINS)]);
    for (format, words) in [
        ("full", "kit.stpZ!/b.stp:9:1"),
        ("short", "kit.stpZ!/b.stp:9:1"),
        ("html", "kit.stpZ!/b.stp:9:1"),
        ("junit", "at b.stp:9:1"),
        ("github", "file=kit.stpZ,line=9"),
        ("github", "in b.stp: "),
        ("gitlab", "in b.stp: "),
        ("sarif", "in b.stp: "),
    ] {
        let run = project.run(&format!("check --output-format {format}"));
        assert!(run.status == 1 && run.stdout.contains(words), "{run:#?}");
        assert!(format != "sarif" || !run.stdout.contains("kit.stpZ%21"), "{run:#?}");
    }
}

#[test]
fn a_member_that_cannot_be_read_is_reported_and_the_rest_checked() {
    let project = with_archive(&[("a.ifcxml", ""), ("b.ifc", BAD)]);
    let files = project.check("").gives(2, &["kit.stpZ error not-evaluated", "kit.stpZ error bolt.wr1"]).files();
    assert_eq!((&files[0]["complete"], &files[0]["diagnostics"][0]["member"]), (&json!(false), &json!("a.ifcxml")));
}

#[test]
fn settings_and_baselines_go_by_the_path_of_the_archive() {
    let project = with_archive(&[("ISO-10303.p21", BAD)]);
    project.check("--write-baseline known.json").gives(0, &[]);
    project.write("kit.stpZ", zip(&[("ISO-10303.p21", BAD), ("A.stp", BAD)]));
    let files = project.check("--baseline known.json").gives(1, &["kit.stpZ error bolt.wr1"]).files();
    assert_eq!(files[0]["diagnostics"][0]["member"], "A.stp");
    project.settings("[per-file-ignores]\n'*.stpZ' = ['bolt']").check("").gives(0, &[]);
}

#[test]
fn the_limit_on_findings_holds_for_the_whole_archive() {
    let project = with_archive(&[("a.stp", BAD), ("b.stp", BAD), ("c.stp", BAD), ("d.stp", BAD), ("e.stp", BAD)]);
    let run = project.check("--limit findings=1");
    assert!(run.status == 2 && run.stdout.contains("this member of the archive was not checked"), "{run:#?}");
}

#[test]
fn a_suggested_command_names_the_archive() {
    let project = Project::empty();
    let files = project.write("kit.stpZ", zip(&[("a.stp", GOOD), ("b.stp", GOOD)])).check("").files();
    let help = files[0]["diagnostics"][0]["help"].as_str().unwrap();
    assert!(help.contains("kit.stpZ") && !help.contains("a.stp"), "{help}");
}
