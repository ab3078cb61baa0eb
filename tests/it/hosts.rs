//! What GitHub and GitLab are given: paths from the repository's root, the order of annotations and the job summary.

use crate::project::{BAD, GOOD, Project, Run, exchange};

const FORMATS: [&str; 4] = ["github", "gitlab", "sarif", "junit"];

fn run_in(project: &Project, folder: &str, (variable, root): (&str, &str), format: &str, file: &str) -> String {
    let mut command = project.command(&format!("check --output-format {format}"));
    Run::of(command.arg(file).current_dir(project.path(folder)).env(variable, project.path(root))).stdout
}

#[test]
fn a_document_is_the_same_from_every_folder() {
    let project = Project::new();
    project.data("parts/a.stp", BAD).write("parts/cut.stp", &exchange(BAD)[..150]).write("parts/empty.stp", "");
    let faulty = "SCHEMA house; USE FROM kit; RULE r FOR (bolt); WHERE wr1: no_such > 0; END_RULE; END_SCHEMA;";
    project.write("house rules.exp", faulty).settings("rules = ['house rules.exp']");
    for (format, variable) in FORMATS.into_iter().zip(["GITHUB_WORKSPACE", "CI_PROJECT_DIR"].into_iter().cycle()) {
        let from_root = project.run(&format!("check --output-format {format} parts")).stdout;
        assert!(from_root.contains("parts/a.stp"), "{from_root}");
        let absolute = project.path("parts");
        for (folder, path) in [("parts", "."), ("schemas", "../parts"), ("..", absolute.to_str().unwrap())] {
            assert_eq!(run_in(&project, folder, (variable, ""), format, path), from_root, "{format} in {folder}");
        }
    }
}

#[cfg(unix)]
#[test]
fn links_are_followed_while_they_stay_in_the_repository() {
    let project = Project::new();
    project.data("parts/a.stp", BAD).data("../outside.stp", BAD);
    for (link, target) in [("../linked", ""), ("alias", "parts"), ("parts/b.stp", "../outside.stp")] {
        std::os::unix::fs::symlink(project.path(target), project.path(link)).unwrap();
    }
    for (root, file, name) in [
        ("../linked", "a.stp", "parts/a.stp"),
        ("", "../../linked/parts/a.stp", "parts/a.stp"),
        ("", "../alias/a.stp", "parts/a.stp"),
        ("", "b.stp", "parts/b.stp"),
        ("", "../../outside.stp", "../../outside.stp"),
        ("missing", "a.stp", "a.stp"),
    ] {
        let output = run_in(&project, "parts", ("GITHUB_WORKSPACE", root), "github", file);
        assert!(output.contains(&format!(",file={name},")), "{file}: {output}");
    }
}

#[test]
fn what_was_not_checked_and_one_of_each_rule_come_first() {
    let project = Project::new();
    project.data("a.stp", BAD).data("b.stp", BAD).data("c.stp", "#1=NO_SUCH();");
    project.write("d.stp", exchange(GOOD).replace("KIT", "NONE"));
    project.data("e/e.stp", GOOD).write("e/steplint.toml", "no-such-key = 1");
    let run = project.run("check --output-format github");
    let files = run.stdout.lines().map(|line| line.split_once(",file=").map_or("run", |(_, rest)| &rest[..1]));
    let mut files: Vec<_> = files.filter(|&file| file != "e").collect();
    files.dedup();
    assert_eq!(files, ["run", "d", "a", "c", "b"], "{run:#?}");
}

#[test]
fn the_job_summary_is_appended_within_its_limit() {
    let project = Project::new();
    project.data("a.stp", BAD).data("good.stp", GOOD).write("summary.md", "earlier");
    let run = |path| Run::of(project.command("check --output-format github").env("GITHUB_STEP_SUMMARY", path));
    let plain = run("summary.md");
    let summary = project.read("summary.md");
    for part in ["earlier\n## steplint: failed", "Found 1 error.", "| `bolt.wr1` | 1 | 0 |", "| `a.stp` | 1 | 0 |"] {
        assert!(summary.contains(part), "{summary}");
    }
    assert!(!summary.contains("good.stp"), "{summary}");

    project.write("full.md", "x".repeat(1 << 20));
    for path in ["full.md", "no/such/folder.md"] {
        let run = run(path);
        run.says("warning: cannot write the job summary");
        assert_eq!((run.status, &run.stdout), (1, &plain.stdout));
    }
    assert_eq!(project.read("full.md").len(), 1 << 20);
}
