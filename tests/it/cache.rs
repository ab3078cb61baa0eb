//! The cache never changes what a run says.

use std::fs;
use std::path::PathBuf;

use crate::project::{BAD, GOOD, Project};

fn entries(project: &Project) -> Vec<PathBuf> {
    let buckets = fs::read_dir(project.cache().join("results")).into_iter().flatten();
    buckets.flat_map(|bucket| fs::read_dir(bucket.unwrap().path()).unwrap()).map(|file| file.unwrap().path()).collect()
}

#[test]
fn later_runs_say_the_same_with_their_notices() {
    let project = Project::new();
    project.data("a.stp", BAD).data("b.stp", GOOD).write("pump.stp", include_str!("../../testdata/pump.stp"));
    project.write("team.exp", "SCHEMA team; RULE few FOR (blot); WHERE wr1: SIZEOF(blot) < 9; END_RULE; END_SCHEMA;");
    for files in ["a.stp b.stp pump.stp", "a.stp b.stp pump.stp", "b.stp", "pump.stp", "pump.stp"] {
        let arguments = format!("{files} --rules team.exp --ignore bolt.ur1,blot.wr1");
        assert_eq!(project.check(&arguments).says("blot.wr1"), &project.check(&format!("{arguments} --no-cache")));
    }
    assert!(!entries(&project).is_empty());
}

#[test]
fn a_change_to_the_data_or_the_schemas_is_seen() {
    let project = Project::new();
    project.data("a.stp", GOOD).check("").gives(0, &[]);
    project.data("a.stp", BAD).check("").gives(1, &["a.stp error bolt.wr1"]);
    let strict = project.read("schemas/kit.exp");
    project.write("schemas/kit.exp", strict.replace("amount > 0.0", "amount < 0.0")).check("").gives(0, &[]);
    project.write("first/notes.txt", "").check("a.stp --schema-path first").gives(0, &[]);
    project.write("first/kit.exp", strict).check("a.stp --schema-path first").gives(1, &["a.stp error bolt.wr1"]);
}

#[test]
fn a_damaged_or_unusable_cache_does_no_harm() {
    let project = Project::new();
    let first = project.data("a.stp", BAD).check("");
    for entry in entries(&project) {
        let content = fs::read(&entry).unwrap();
        fs::write(entry, &content[..content.len() / 2]).unwrap();
    }
    assert_eq!(project.check(""), first);
    fs::remove_dir_all(project.cache()).unwrap();
    fs::write(project.cache(), "a file where the folder should be").unwrap();
    assert_eq!(project.check(""), first);
}

#[test]
fn runs_at_the_same_time_agree() {
    let project = Project::new();
    (0..8).for_each(|number| _ = project.data(&format!("{number}.stp"), BAD));
    let expected = project.check("--no-cache");
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(|| assert_eq!(project.check(""), expected))));
}

#[test]
fn no_cache_writes_nothing_and_clean_keeps_fetched_schemas() {
    let project = Project::new();
    project.data("a.stp", GOOD).check("--no-cache").gives(0, &[]);
    assert!(!project.cache().exists());
    project.check("");
    let fetched = project.cache().join("schemas/kept.exp");
    fs::create_dir(fetched.parent().unwrap()).unwrap();
    fs::write(&fetched, "").unwrap();
    assert_eq!(project.run("clean").says("removed 1 stored result").status, 0);
    assert!(entries(&project).is_empty() && fetched.exists());
}
