//! What Windows does differently: its shells expand no wildcards, and a file has many spellings.

use crate::project::{BAD, GOOD, Project, Run, exchange};

const FAULT: &[&str] = &["Parts/a.stp error bolt.wr1"];

fn with_fault(settings: &str) -> Project {
    let project = Project::new();
    project.data("Parts/a.stp", BAD).settings(settings);
    project
}

/// Returns ways to name `Parts/a.stp`.
fn spellings(project: &Project) -> Vec<String> {
    let whole = project.path("Parts/a.stp").to_str().unwrap().replace('/', r"\");
    let (drive, rooted) = whole.split_at(2);
    let mut spellings =
        [r"Parts\a.stp", r".\PARTS\A.STP", r"schemas\..\parts/a.stp", rooted].map(String::from).to_vec();
    spellings.extend([
        whole.to_lowercase(),
        whole.to_uppercase(),
        format!(r"\\?\{whole}"),
        format!(r"{drive}parts\a.stp"),
    ]);
    spellings
}

fn check(project: &Project, options: &str, paths: &[String]) -> Run {
    Run::of(project.command(&format!("check --output-format json {options}")).args(paths))
}

#[test]
fn wildcards_are_expanded_in_paths_alone() {
    let project = with_fault("");
    project.data("b.STP", GOOD).data("c[1].stp", GOOD).data("My Parts/d.stp", GOOD);
    assert_eq!(project.check("*.stp").gives(0, &[]).paths(), ["b.STP", "c[1].stp"]);
    project.check(r"parts\?.stp").gives(1, FAULT);
    assert_eq!(project.check(r"**\*.stp").gives(1, FAULT).paths().len(), 4);
    assert_eq!(check(&project, "", &[r"My Parts\*".into()]).paths(), ["My Parts/d.stp"]);
    assert_eq!(project.check("--exclude *.stp").paths(), ["b.STP"]);
    assert!(project.run(r"schema add schemas\*.exp").stdout.starts_with("added"));
    project.run("baseline accept --baseline known.json P*").says("recorded 1 finding");
}

#[test]
fn a_pattern_that_matches_nothing_is_an_error() {
    let project = Project::new();
    project.data("a.stp", GOOD).data("b.stp", GOOD);
    for options in ["", "--force-exclude --exclude *.ifc"] {
        let run = project.check(&format!("*.stp *.ifc {options}"));
        assert!(run.gives(2, &["*.ifc error not-evaluated"]).stdout.contains("no file matches this pattern"));
    }
    assert_eq!(project.run("schema add *.exp").says("no file matches").status, 2);
    assert_eq!(project.run("view *.ifc").says("no file matches").status, 2);
    assert_eq!(project.run("view *.stp").says("matches 2 files").status, 2);
}

#[test]
fn a_file_is_checked_once_however_it_is_spelled() {
    let project = with_fault("");
    check(&project, "", &spellings(&project)).gives(1, FAULT);
    project.check("parts PARTS .").gives(1, FAULT);
}

#[test]
fn settings_apply_however_a_file_is_spelled() {
    let project = with_fault("exclude = ['/Parts']\n[per-file-ignores]\n'Parts\\*.stp' = ['bolt.wr1']");
    for path in spellings(&project) {
        let path = [path];
        check(&project, "", &path).gives(0, &[]);
        check(&project, "--config STEPLINT.TOML", &path).gives(0, &[]);
        check(&project, "--force-exclude", &path).says("all files are excluded");
    }
}

#[test]
fn a_baseline_applies_however_a_file_is_spelled() {
    let project = with_fault("");
    project.check(r"PARTS\A.stp --write-baseline parts\known.json").gives(0, &[]);
    assert!(project.read("Parts/known.json").contains(r#""path":"a.stp""#));
    for path in spellings(&project) {
        assert_eq!(check(&project, r"--baseline PARTS\KNOWN.JSON", &[path]).gives(0, &[]).stderr, "");
    }
    let mut command = project.command("check --output-format json --baseline known.json");
    Run::of(command.current_dir(project.path("PARTS"))).gives(0, &[]);
}

#[test]
fn a_baseline_follows_a_change_of_case() {
    let project = with_fault("baseline = 'known.json'");
    project.check("--write-baseline known.json");
    std::fs::remove_dir_all(project.path("Parts")).unwrap();
    project.write("parts/A.STP", exchange(BAD).replace('\n', "\r\n"));
    project.check("").gives(0, &[]).says("matched with Parts/a.stp");
    project.run("baseline prune").says("moved the entries of Parts/a.stp to parts/A.STP");
}

#[test]
fn reports_have_slashes() {
    let files = with_fault("").check(r"--schema-path .\SCHEMAS Parts\").gives(1, FAULT).files();
    let rule = files[0]["diagnostics"][0]["related"][0]["path"].as_str().unwrap();
    assert!(rule.ends_with("schemas/kit.exp") && !rule.contains('\\'), "{rule}");
}
