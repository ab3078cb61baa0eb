//! What is printed, and where.

use std::process::Stdio;

use insta_cmd::assert_cmd_snapshot;

use crate::project::{BAD, Project, Run};

fn with_filters(test: impl FnOnce()) {
    let filters = vec![(r"Finished in [\d.]+ s", "Finished in [TIME]")];
    insta::with_settings!({filters => filters}, { test() });
}

/// Runs with no cache folder in the environment, which a snapshot would record.
fn command(project: &Project, arguments: &str) -> std::process::Command {
    let mut command = project.command(arguments);
    command.env_remove("STEPLINT_CACHE_DIR").env("COLUMNS", "100");
    command
}

#[test]
fn the_example() {
    let project = Project::empty();
    project.write("pump.stp", include_str!("../../testdata/pump.stp"));
    project.write("pump-mended.stp", include_str!("../../testdata/pump-mended.stp"));
    with_filters(|| {
        assert_cmd_snapshot!("pump", command(&project, "check --no-cache pump.stp"));
        assert_cmd_snapshot!("pump_short", command(&project, "check --no-cache pump.stp --output-format short"));
        assert_cmd_snapshot!("pump_mended", command(&project, "check --no-cache pump-mended.stp"));
    });
}

#[test]
fn explain_a_rule() {
    let project = Project::new();
    with_filters(|| assert_cmd_snapshot!("explain_a_rule", command(&project, "explain BOLT.wr1")));
    assert_eq!(project.run("explain bolt.wr2").says("bolt.wr1").status, 2);
}

#[test]
fn repeats_are_grouped_or_counted() {
    let project = Project::new();
    project.data("a.stp", &(1..=20).map(|id| format!("#{id}=BOLT('M{id}',0.);\n")).collect::<String>());
    let grouped = project.run("check").stdout;
    assert!(grouped.matches("error[where]").count() == 3 && grouped.contains("17 more of bolt.wr1"), "{grouped}");
    assert_eq!(project.run("check --show-all").stdout.matches("error[where]").count(), 20);
    assert_eq!(project.run("check --statistics --output-format short").stdout, "20  error    where  bolt.wr1\n");
    project.run("check --timings").says("Costliest rules").says("bolt.wr1");
}

#[test]
fn columns_sets_the_width_in_a_pipe() {
    let project = Project::new();
    project.data("a.stp", BAD);
    for (columns, widest) in [("40", 40), ("1", 20)] {
        let run = Run::of(project.command("check --ignore no_such_rule.wr1").env("COLUMNS", columns));
        let mut rows = run.stdout.lines().chain(run.stderr.lines());
        assert!(run.status == 1 && rows.all(|row| row.chars().count() <= widest), "{run:?}");
    }
}

#[test]
fn a_pipe_of_no_known_width_keeps_sentences_whole() {
    let project = Project::new();
    project.data("a.stp", BAD);
    let name = "no_such_rule_".repeat(10);
    let run = Run::of(project.command(&format!("check --ignore {name}.wr1")).env_remove("COLUMNS"));
    assert!(run.stderr.lines().any(|row| row.starts_with("warning: ") && row.contains(&name)), "{run:?}");
}

#[test]
fn text_from_a_file_stays_text() {
    let project = Project::new();
    project.data("a.stp", "#1=BOLT('<script>a()</script>\\X\\1B[2J\u{1b}[1m\\X\\0A::error::x \\X2\\202E\\X0\\',0.);");
    for format in ["full", "short", "json", "sarif", "github", "gitlab", "junit", "html"] {
        let Run { status, stdout, .. } = project.run(&format!("check --output-format {format}"));
        assert!(status == 1 && !stdout.contains(['\u{1b}', '\u{202e}']), "{format}");
        assert!(!stdout.lines().any(|line| line.trim_start().starts_with("::error::")), "{format}");
        assert!(!(["junit", "html"].contains(&format) && stdout.contains("<script>a()")), "{format}");
    }
}

#[test]
fn colour_is_off_in_a_pipe_unless_asked_for() {
    let project = Project::new();
    project.data("a.stp", BAD);
    assert!(!project.run("check").stdout.contains('\u{1b}'));
    assert!(project.run("check --color always").stdout.contains('\u{1b}'));
}

#[test]
fn an_output_file_takes_the_document() {
    let project = Project::new();
    project.data("a.stp", BAD);
    let run = project.check("--output-file reports/a.json");
    assert_eq!((run.status, run.stdout.as_str()), (1, ""));
    assert_eq!(project.read("reports/a.json"), project.check("").stdout);
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let project = Project::new();
    project.data("a.stp", BAD);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = Run::of(project.command("check").stdout(Stdio::from(writer)));
    assert_eq!(run.status, 1);
    assert!(!run.stderr.contains("error") && !run.stderr.contains("panic"), "{run:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let project = Project::new();
    project.data("a.stp", crate::project::GOOD);
    assert_eq!(project.run("check --output-file /dev/full").says("cannot write to /dev/full: No space").status, 2);
}
