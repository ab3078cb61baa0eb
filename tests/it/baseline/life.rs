//! A baseline through a repository's everyday life: new parts, copies, renames, merges and its own commands.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use serde_json::Value;

use crate::project::{BAD, GOOD, Project, Run};

/// Returns a part with sound bolts of its own, and a faulty bolt for each of `faults`. `export` decides the numbers
/// and the order.
fn part(name: &str, faults: &[&str], export: usize) -> String {
    let sound = (0..12).map(|size| format!("BOLT('{name}-{size}',5.);"));
    let mut records: Vec<_> = sound.chain(faults.iter().map(|fault| format!("BOLT('{fault}',-1.);"))).collect();
    records.rotate_left(export % 12);
    records.iter().enumerate().map(|(at, record)| format!("#{}={record}\n", at + 1 + 100 * export)).collect()
}

fn gate(files: &[(&str, &str)]) -> Project {
    let project = Project::new();
    project.settings("baseline = 'known.json'");
    files.iter().for_each(|(path, instances)| _ = project.data(path, instances));
    assert_eq!(project.run("baseline accept .").status, 0);
    project
}

#[track_caller]
fn hook_and_whole_run_give(project: &Project, changed: &str, expected: &[&str]) {
    for paths in [changed, "."] {
        project.check(&format!("--force-exclude {paths}")).gives(i32::from(!expected.is_empty()), expected);
    }
}

fn rename(project: &Project, from: &str, to: &str) {
    fs::rename(project.path(from), project.path(to)).unwrap();
}

/// Returns the sorted path of each entry, as another program would read them.
fn entries(project: &Project) -> Vec<String> {
    let document: Value = serde_json::from_str(&project.read("known.json")).unwrap();
    let mut paths = Vec::new();
    for entry in document["findings"].as_array().unwrap() {
        assert!(entry["code"].is_string() && entry.get("rule").is_some());
        paths.extend((0..entry["count"].as_u64().unwrap()).map(|_| entry["path"].as_str().unwrap().to_owned()));
    }
    paths.sort();
    paths
}

#[test]
fn a_new_part_does_not_inherit_a_common_fault() {
    let project = gate(&[("old.stp", &part("old", &["M8"], 0))]);
    project.data("new.stp", &part("new", &["M8"], 0));
    hook_and_whole_run_give(&project, "new.stp", &["new.stp error bolt.wr1"]);
    fs::remove_file(project.path("old.stp")).unwrap();
    hook_and_whole_run_give(&project, "new.stp", &["new.stp error bolt.wr1"]);
}

#[test]
fn a_copy_fails() {
    let project = gate(&[("old.stp", BAD)]);
    hook_and_whole_run_give(project.data("copy.stp", BAD), "copy.stp", &["copy.stp error bolt.wr1"]);
}

#[test]
fn similar_parts_may_be_moved() {
    for faults in [&["M8"][..], &["M8", "M10"], &["M8", "M12"]] {
        let project = gate(&[("a.stp", &part("x", &["M8", "M10"], 0)), ("b.stp", &part("x", faults, 0))]);
        rename(&project, "a.stp", "c.stp");
        hook_and_whole_run_give(&project, "c.stp", &[]);
        fs::remove_file(project.path("b.stp")).unwrap();
        hook_and_whole_run_give(project.data("d.stp", &part("x", faults, 5)), "c.stp d.stp", &[]);
        project.data("c.stp", &part("x", &["M8", "M10", "M20"], 3));
        hook_and_whole_run_give(&project, "c.stp", &["c.stp error bolt.wr1"]);
    }
}

#[test]
fn writing_a_part_of_the_baseline_says_what_it_drops() {
    for (arguments, dropped) in [("a.stp", "b.stp (2)"), ("--shard 2/2", "a.stp (1)"), ("--select unique", "3 entries")]
    {
        let project = gate(&[("a.stp", BAD), ("b.stp", &part("b", &["M8", "M10"], 0))]);
        assert!(!project.check("--write-baseline known.json").stderr.contains("dropped"));
        let run = project.check(&format!("--write-baseline known.json {arguments}"));
        run.gives(0, &[]).says(dropped).says("steplint baseline accept");
        assert_eq!([project.check("a.stp b.stp").status, project.check("").status], [1, 1]);
    }
}

#[test]
fn accept_changes_only_the_files_that_it_is_given() {
    let project = gate(&[("a.stp", BAD), ("b.stp", BAD)]);
    project.data("a.stp", &part("a", &["M10", "M12"], 0)).data("b.stp", GOOD).data("c.stp", BAD);
    assert_eq!(project.run("baseline accept a.stp").says("recorded 2 findings").status, 0);
    assert_eq!(entries(&project), ["a.stp", "a.stp", "b.stp"]);
    project.check("").gives(1, &["c.stp error bolt.wr1"]).says("steplint baseline prune");
    let before = project.read("known.json");
    assert_eq!(project.run("baseline accept a.stp --select unique").status, 0);
    for refused in ["", "lost.stp", "c.stp --schema nowhere", "c.stp --watch", "c.stp -o known.json"] {
        assert_eq!(project.run(&format!("baseline accept {refused}")).status, 2, "{refused}");
    }
    assert_eq!(project.read("known.json"), before);
    assert_eq!(project.settings("").run("baseline accept c.stp").says("no baseline is named").status, 2);
    assert_eq!(project.run("baseline accept c.stp --baseline gate/other.json").status, 0);
    project.check("c.stp --baseline gate/other.json").gives(0, &[]);
}

#[test]
fn prune_drops_what_is_gone_and_records_nothing() {
    let project = gate(&[("mended.stp", BAD), ("gone.stp", &part("g", &["M8"], 0)), ("a.stp", &part("a", &["M8"], 0))]);
    fs::remove_file(project.path("gone.stp")).unwrap();
    rename(&project, "a.stp", "b.stp");
    project.data("mended.stp", GOOD).data("b.stp", &part("a", &["M8", "M10"], 1)).data("new.stp", BAD);
    assert_eq!(project.run("baseline prune").says("dropped 2 entries").says("of a.stp to b.stp").status, 0);
    assert_eq!(entries(&project), ["b.stp"]);
    assert_eq!(project.check("").gives(1, &["b.stp error bolt.wr1", "new.stp error bolt.wr1"]).stderr, "");
}

#[test]
fn prune_keeps_what_it_could_not_check() {
    let project = gate(&[("a.stp", BAD), ("b.stp", "#1=BOLT('M8',$);"), ("c.stp", &part("c", &["M8"], 0))]);
    let rules = "SCHEMA house; RULE few FOR (bolt); WHERE wr1 : SIZEOF(bolt) < 1; END_RULE; END_SCHEMA;";
    project.write("schemas/house.exp", rules).run("baseline accept a.stp --rules schemas/house.exp");
    let before = entries(&project);
    assert_eq!(before, ["a.stp", "a.stp", "b.stp", "c.stp"]);
    rename(&project, "c.stp", "d.stp");
    for arguments in ["a.stp", "--shard 1/3", "--select unique", "--ignore bolt.span,bolt.wr1", "--schema nowhere"] {
        project.run(&format!("baseline prune {arguments}"));
        assert_eq!(entries(&project), before, "{arguments}");
    }
    assert_eq!(project.write("b.stp", "").write("d.stp", "").run("baseline prune").says("kept 3 entries").status, 0);
    assert_eq!(entries(&project), before);
}

/// The first release wrote this baseline. If this fails, fix the product and leave the files as they are.
#[test]
fn version_1_has_a_way_up() {
    let project = Project::new();
    project.settings("baseline = 'known.json'");
    let stored = |name| fs::read(format!("{}/testdata/gate-upgrade/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    project
        .write("known.json", stored("baseline.json"))
        .write("b.stp", stored("b.stp"))
        .write("c.stp", stored("c.stp"));
    hook_and_whole_run_give(project.write("moved.stp", stored("a.stp")), "moved.stp", &[]);
    project.write("copy.stp", stored("b.stp"));
    hook_and_whole_run_give(&project, "copy.stp", &["copy.stp error bolt.wr1"; 2]);
    assert_eq!(project.run("baseline accept copy.stp").status, 0);
    let text = project.read("known.json");
    assert!(text.contains("\"version\": 2") && text.matches("\"fingerprint\"").count() == 5, "{text}");
    hook_and_whole_run_give(&project, "moved.stp b.stp", &[]);
    assert_eq!(project.data("c.stp", BAD).run("baseline prune").status, 0);
    assert!(!project.read("known.json").contains("fingerprint"));
    assert_eq!(entries(&project).len(), 7);
    hook_and_whole_run_give(&project, "moved.stp b.stp c.stp", &["c.stp error bolt.wr1"]);
}

#[test]
fn it_opens_as_people_save_it() {
    let project = gate(&[("größe.stp", BAD)]);
    let text = project.read("known.json").replace('\n', "\r\n");
    for text in [format!("\u{feff}{text}"), text] {
        let units = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        for content in [units(u16::to_le_bytes), units(u16::to_be_bytes), text.clone().into_bytes()] {
            assert_eq!(project.write("known.json", content).check("").gives(0, &[]).stderr, "");
        }
    }
}

#[test]
fn conflict_markers_are_named_and_doubled_lines_hide_no_more() {
    let project = gate(&[("a.stp", "#1=BOLT('M8',$);")]);
    let text = project.read("known.json");
    let line = text.lines().find(|line| line.contains("count")).unwrap();
    let conflict = text.replace(line, &format!("<<<<<<< HEAD\n{line}\n=======\n{line}\n>>>>>>> other"));
    for command in ["check", "check a.stp", "baseline accept a.stp", "baseline prune"] {
        assert_eq!(project.write("known.json", &conflict).run(command).says("merge conflict markers").status, 2);
        assert_eq!(project.read("known.json"), conflict);
    }
    project.write("known.json", text.replace(line, &format!("{line}\n{line}")));
    assert_eq!(project.check("").gives(0, &[]).stderr, "");
    project.run("baseline prune");
    assert_eq!(project.read("known.json"), text);
}

#[test]
fn two_branches_that_each_add_a_part_merge() {
    if Command::new("git").arg("--version").output().is_err() {
        return;
    }
    for (base, ours, theirs) in [(GOOD, "y.stp", "z.stp"), (BAD, "y.stp", "z.stp"), (BAD, "a1.stp", "a2.stp")] {
        let project = gate(&[("m.stp", base)]);
        let git = |arguments: &str| {
            let mut command = Command::new("git");
            // A test that runs inside a commit hook must not reach the repository of that hook.
            command
                .env_clear()
                .envs(std::env::vars_os().filter(|(name, _)| !name.to_string_lossy().starts_with("GIT_")));
            command.env("GIT_CONFIG_NOSYSTEM", "1").env("GIT_CONFIG_GLOBAL", project.path("no-settings"));
            command.args(["-c", "user.name=test", "-c", "user.email=test"]).args(arguments.split(' '));
            let run = Run::of(command.current_dir(project.path("")));
            assert_eq!(run.status, 0, "{run:?}");
        };
        ["init -q", "checkout -b base", "add .", "commit -m base"].into_iter().for_each(git);
        for (branch, path) in [("theirs", theirs), ("ours", ours)] {
            git(&format!("checkout -b {branch} base"));
            project.data(path, &part(path, &["M8", "M10"], 0)).run(&format!("baseline accept {path}"));
            ["add .", "commit -m part"].into_iter().for_each(git);
        }
        git("merge --no-edit theirs");
        hook_and_whole_run_give(&project, &format!("{ours} {theirs}"), &[]);
        if base == GOOD {
            // The first entries of two branches have no comma between them until the baseline is next written.
            project.run("baseline prune");
        }
        assert_eq!(entries(&project).len(), 4 + usize::from(base == BAD));
    }
}

#[derive(Clone, Debug)]
enum Change {
    Rename,
    Copy,
    Export,
    Fault,
    Replace,
}

#[derive(Clone)]
struct Part {
    name: String,
    faults: Vec<String>,
    /// This many of its faults are in the baseline.
    known: usize,
}

fn findings(run: &Run) -> Vec<(String, Value)> {
    assert!(run.status < 2, "{run:?}");
    run.paths().into_iter().zip(run.files().iter().map(|file| file["diagnostics"].clone())).collect()
}

#[test]
fn hook_shards_and_whole_run_agree_and_hide_no_new_fault() {
    let change =
        prop::sample::select(vec![Change::Rename, Change::Copy, Change::Export, Change::Fault, Change::Replace]);
    let changes = prop::collection::vec((change, 0..3usize), 1..7);
    let config = Config { cases: 16, max_shrink_iters: 30, failure_persistence: None, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&changes, |changes| {
        let new = |name: &str, known| Part { name: name.into(), faults: vec!["M8".into(), "M10".into()], known };
        // The first two are twins, and all share their faults.
        let mut parts = [("a.stp", "twin"), ("b.stp", "twin"), ("c.stp", "other")]
            .map(|(path, name)| (path.to_owned(), new(name, 2)));
        let text =
            |it: &Part, export| part(&it.name, &it.faults.iter().map(String::as_str).collect::<Vec<_>>(), export);
        let project = gate(&[
            ("a.stp", &text(&parts[0].1, 0)),
            ("b.stp", &text(&parts[1].1, 0)),
            ("c.stp", &text(&parts[2].1, 0)),
        ]);
        let mut copies = Vec::new();
        for (step, (change, which)) in changes.into_iter().enumerate() {
            let ((path, it), fresh) = (&mut parts[which], format!("n{step}.stp"));
            match change {
                Change::Copy => {
                    project.data(&fresh, &text(it, step));
                    copies.push((fresh.clone(), it.clone()));
                }
                Change::Fault => it.faults.push(format!("new{step}")),
                Change::Rename | Change::Replace => rename(&project, &std::mem::replace(path, fresh.clone()), &fresh),
                Change::Export => {}
            }
            if matches!(change, Change::Replace) {
                *it = new(&fresh, 0);
            }
            project.data(path, &text(it, step + 1));
        }
        let mut expected: BTreeMap<_, _> =
            parts.iter().map(|(path, it)| (path.clone(), it.faults.len() - it.known)).collect();
        for (path, it) in copies {
            // A copy whose original is gone cannot be told from a rename.
            let originals: &[&str] = if it.name == "twin" { &["a.stp", "b.stp"] } else { &["c.stp"] };
            let is_rename = originals.iter().any(|original| !project.path(original).exists());
            expected.insert(path, it.faults.len() - if is_rename { it.known } else { 0 });
        }
        let whole = findings(&project.check(""));
        let counts: BTreeMap<_, _> =
            whole.iter().map(|(path, found)| (path.clone(), found.as_array().unwrap().len())).collect();
        prop_assert_eq!(&counts, &expected);
        let hooks: Vec<_> = expected.keys().flat_map(|path| findings(&project.check(path))).collect();
        let mut shards = ["--shard 1/2", "--shard 2/2"].map(|shard| findings(&project.check(shard))).concat();
        shards.sort_by(|a, b| a.0.cmp(&b.0));
        prop_assert_eq!(&hooks, &whole);
        prop_assert_eq!(&shards, &whole);
        Ok(())
    });
    outcome.unwrap();
}
