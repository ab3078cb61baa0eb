//! `check --watch`.

use std::fs;
use std::io::BufReader;
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};

use serde_json::Value;

use crate::project::{BAD, GOOD, PATIENCE, Project, exchange};

const SCHEMA: &str = include_str!("../../testdata/gate/kit.exp");

struct Watch {
    child: Child,
    documents: Receiver<Value>,
}

impl Watch {
    fn new(project: &Project, arguments: &str) -> Self {
        let mut command = project.command(&format!("check --watch --output-format json {arguments}"));
        let mut child =
            command.stdout(Stdio::piped()).stderr(fs::File::create(project.path("log")).unwrap()).spawn().unwrap();
        let stream = serde_json::Deserializer::from_reader(BufReader::new(child.stdout.take().unwrap()));
        let (sender, documents) = mpsc::channel();
        std::thread::spawn(move || stream.into_iter().map_while(Result::ok).try_for_each(|each| sender.send(each)));
        Self { child, documents }
    }

    /// Returns the files of the next report, each with its rules or codes.
    fn next(&self) -> Option<Vec<String>> {
        let describe = |file: &Value| {
            let findings = file["diagnostics"].as_array().unwrap().iter();
            let names = findings.map(|each| each["rule"].as_str().or(each["code"].as_str()).unwrap());
            file["path"].as_str().into_iter().chain(names).collect::<Vec<_>>().join(" ")
        };
        Some(self.documents.recv_timeout(PATIENCE).ok()?["files"].as_array().unwrap().iter().map(describe).collect())
    }

    /// Waits for the expected report. Earlier reports may have caught a change half made.
    #[track_caller]
    fn comes_to(&self, expected: &[&str]) {
        let mut seen = Vec::new();
        while let Some(report) = self.next() {
            if report == expected {
                return;
            }
            seen.push(report);
        }
        panic!("no report of {expected:?} in {seen:?}");
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn replace(project: &Project, name: &str, content: &str) {
    project.write("draft", content);
    fs::rename(project.path("draft"), project.path(name)).unwrap();
}

#[test]
fn files_are_created_changed_replaced_and_removed() {
    let project = Project::new();
    let watch = Watch::new(project.data("a.stp", GOOD), "");
    watch.comes_to(&["a.stp"]);
    project.data("a.stp", BAD);
    watch.comes_to(&["a.stp bolt.wr1"]);
    replace(&project, "a.stp", &exchange(GOOD));
    watch.comes_to(&["a.stp"]);
    project.data("new/deep/b.stp", BAD);
    watch.comes_to(&["a.stp", "new/deep/b.stp bolt.wr1"]);
    fs::rename(project.path("new"), project.path("old")).unwrap();
    watch.comes_to(&["a.stp", "old/deep/b.stp bolt.wr1"]);
    project.data("old/deep/b.stp", GOOD);
    watch.comes_to(&["a.stp", "old/deep/b.stp"]);
    fs::remove_file(project.path("a.stp")).unwrap();
    watch.comes_to(&["old/deep/b.stp"]);
    project.write("old/.gitignore", "deep/");
    watch.comes_to(&[]);
}

#[test]
fn schemas_rules_settings_and_baselines_outside_the_checked_folder_count() {
    let project = Project::new();
    let watch = Watch::new(project.data("data/a.stp", GOOD), "data/a.stp");
    watch.comes_to(&["data/a.stp"]);
    replace(&project, "schemas/kit.exp", &SCHEMA.replace("> 0.0", "> 99.0"));
    watch.comes_to(&["data/a.stp bolt.wr1"]);
    project.settings("ignroe = 1");
    watch.comes_to(&["data/a.stp not-evaluated"]);
    project.settings("ignore = [\"bolt\"]\nrules = [\"rules/house.exp\"]");
    watch.comes_to(&["data/a.stp schema"]);
    let rules = "SCHEMA house; RULE few FOR (bolt); WHERE wr1 : SIZEOF(bolt) < 1; END_RULE; END_SCHEMA;";
    project.write("rules/house.exp", rules);
    watch.comes_to(&["data/a.stp few.wr1"]);
    project.write("rules/house.exp", rules.replace("< 1", "< 2"));
    watch.comes_to(&["data/a.stp"]);
    project.write("data/steplint.toml", "schema-path = [\"../schemas\"]\nbaseline = \"../known.json\"");
    watch.comes_to(&["data/a.stp not-evaluated"]);
    assert_eq!(project.run("check data --write-baseline known.json").status, 0);
    watch.comes_to(&["data/a.stp"]);
}

#[test]
fn a_copy_becomes_a_rename_when_the_recorded_file_goes() {
    let project = Project::new();
    project.data("old/a.stp", BAD).settings("baseline = 'known.json'").run("baseline accept old");
    let watch = Watch::new(project.data("data/b.stp", BAD), "data");
    watch.comes_to(&["data/b.stp bolt.wr1"]);
    fs::remove_file(project.path("old/a.stp")).unwrap();
    watch.comes_to(&["data/b.stp"]);
}

#[test]
fn a_folder_that_is_made_anew_is_still_watched() {
    let project = Project::new();
    let watch = Watch::new(project.data("data/a.stp", GOOD), "data");
    watch.comes_to(&["data/a.stp"]);
    fs::remove_dir_all(project.path("data")).unwrap();
    project.data("data/b.stp", GOOD);
    watch.comes_to(&["data/b.stp"]);
    project.data("data/b.stp", BAD);
    watch.comes_to(&["data/b.stp bolt.wr1"]);
}

#[test]
fn its_own_output_and_other_files_start_no_round() {
    let project = Project::new();
    let watch = Watch::new(project.data("a.stp", GOOD).write(".gitignore", "build/"), "");
    assert_eq!(watch.next().unwrap(), ["a.stp"]);
    project.write("notes.txt", "").data("build/b.stp", BAD);
    assert_eq!(project.run("check").status, 0);
    assert!(watch.documents.recv_timeout(std::time::Duration::from_millis(300)).is_err());
    replace(&project, "a.stp", &exchange(BAD));
    assert_eq!(watch.next().unwrap(), ["a.stp bolt.wr1"]);
}

#[test]
fn standard_input_cannot_be_watched() {
    assert_eq!(Project::new().run("check --watch -").says("standard input").status, 2);
}

#[test]
fn the_schemas_of_the_tables_in_the_settings_count() {
    let project = Project::empty();
    project.write("steplint.toml", "[schemas]\nKIT = 'one/kit.exp'\n[per-file-schemas]\n'b.stp' = 'two/kit.exp'");
    project.write("one/kit.exp", SCHEMA).write("two/kit.exp", SCHEMA).data("data/a.stp", GOOD).data("data/b.stp", GOOD);
    let watch = Watch::new(&project, "data");
    watch.comes_to(&["data/a.stp", "data/b.stp"]);
    replace(&project, "one/kit.exp", &SCHEMA.replace("> 0.0", "> 99.0"));
    watch.comes_to(&["data/a.stp bolt.wr1", "data/b.stp"]);
    replace(&project, "two/kit.exp", &SCHEMA.replace("> 0.0", "> 99.0"));
    watch.comes_to(&["data/a.stp bolt.wr1", "data/b.stp bolt.wr1"]);
}

#[test]
fn every_member_of_an_archive_is_checked_again() {
    let project = Project::new();
    let archive = |second| crate::archives::zip(&[("a.stp", GOOD), ("b.stp", second)]);
    let watch = Watch::new(project.write("kit.stpZ", archive(GOOD)), "");
    watch.comes_to(&["kit.stpZ"]);
    project.write("kit.stpZ", archive(BAD));
    watch.comes_to(&["kit.stpZ bolt.wr1"]);
    replace(&project, "schemas/kit.exp", &SCHEMA.replace("> 0.0", "> 99.0"));
    watch.comes_to(&["kit.stpZ bolt.wr1 bolt.wr1"]);
    project.data("kit.stpZ", GOOD);
    watch.comes_to(&["kit.stpZ bolt.wr1"]);
}

#[test]
fn a_required_file_comes_and_goes() {
    let project = crate::profile::with_links();
    let watch = Watch::new(project.data("a.stp", &crate::profile::linking("parts/pin.dat")), "a.stp");
    watch.comes_to(&["a.stp linked.present"]);
    project.write("Parts/PIN.dat", "");
    watch.comes_to(&["a.stp"]);
    fs::remove_file(project.path("Parts/PIN.dat")).unwrap();
    watch.comes_to(&["a.stp linked.present"]);
}

#[test]
fn a_table_of_the_rules_comes_changes_and_goes() {
    let project = crate::csv_tables::stocked("stock.csv");
    let watch = Watch::new(&project, "a.stp");
    watch.comes_to(&["a.stp stock.known"]);
    replace(&project, "schemas/stock.csv", "Name,State\nM8,\nM10,\n");
    watch.comes_to(&["a.stp"]);
    replace(&project, "rules/stock.csv", "Name,State\nM8,gesperrt\nM10,\n");
    watch.comes_to(&["a.stp stock.current"]);
    fs::remove_file(project.path("rules/stock.csv")).unwrap();
    watch.comes_to(&["a.stp"]);
}
