//! Usage, and the commands other than `check`.

use insta_cmd::assert_cmd_snapshot;

use crate::project::{GOOD, Project};

#[test]
fn bad_usage_exits_2_and_names_the_cause() {
    let project = Project::empty();
    for (arguments, words) in [
        ("", "Usage"),
        ("check --shard 3/2", "I must be from 1 to N"),
        ("check --shard 0/2", "I must be from 1 to N"),
        ("check --threads 0", "--threads"),
        ("check --limit step=5", "did you mean `steps`?"),
        ("check --limit steps=many", "needs a whole number"),
        ("check --output-format xml", "possible values"),
        ("check --statistics --output-format sarif", "--statistics needs"),
    ] {
        let run = project.run(arguments);
        assert_eq!((run.says(words).status, run.stdout.as_str()), (2, ""), "{arguments}");
    }
}

#[test]
fn completions_and_the_man_page_know_the_options() {
    for arguments in ["completions bash", "completions zsh", "completions fish", "completions powershell", "man"] {
        let run = Project::empty().run(arguments);
        assert!(run.status == 0 && run.stdout.replace('\\', "").contains("write-baseline"), "{arguments}");
    }
}

#[test]
fn explain_a_code() {
    assert_cmd_snapshot!(Project::empty().command("explain Inverse").env_remove("STEPLINT_CACHE_DIR"));
}

#[test]
fn a_name_that_the_schema_lacks_gives_one_warning_in_a_run() {
    let project = Project::new();
    let rules = "SCHEMA team; RULE plain FOR (bolt);
        WHERE wr1 : SIZEOF(QUERY(b <* bolt | 'TEAM.BOTL' IN TYPEOF(b))) = 0; END_RULE; END_SCHEMA;";
    project.write("team.exp", rules).data("a.stp", GOOD).data("b.stp", GOOD);
    for options in ["", "", "--select plain"] {
        let run = project.check(&format!("--rules team.exp a.stp b.stp {options}"));
        assert!(run.gives(0, &["a.stp warning schema"]).stdout.contains("did you mean 'TEAM.BOLT'?"));
    }
    project.check("--rules team.exp a.stp --ignore plain").gives(0, &[]);
    project.check("--rules team.exp a.stp --ignore schema").gives(0, &[]);
}
