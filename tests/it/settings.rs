//! `steplint.toml`, `--select` and `--ignore`.

use insta_cmd::assert_cmd_snapshot;

use crate::project::{BAD, GOOD, Project};

const TWO_FAULTS: &str = "#1=BOLT('M8',-40.);\n#2=BOLT('M8',40.);";

#[test]
fn select_and_ignore() {
    let project = Project::new();
    project.data("a.stp", TWO_FAULTS);
    project.check("--select BOLT").gives(1, &["a.stp error bolt.wr1", "a.stp error bolt.ur1"]);
    project.check("--select unique").gives(1, &["a.stp error bolt.ur1"]);
    project.check("--select bolt --ignore *.ur?").gives(1, &["a.stp error bolt.wr1"]);
    project.check("--ignore where,bolt.ur1").gives(0, &[]);
}

#[test]
fn options_win() {
    let project = Project::new();
    project
        .data("a.stp", TWO_FAULTS)
        .settings("ignore = ['bolt.wr1']\noutput-format = 'short'\n[limits]\nfile-size = 10");
    assert!(project.run("check").stdout.starts_with("a.stp:1:1: error[not-evaluated]"));
    project.check("--limit file-size=1MB").gives(1, &["a.stp error bolt.ur1"]);
    project.check("--limit file-size=1MB --select bolt.wr1").gives(1, &["a.stp error bolt.wr1"]);
}

#[test]
fn the_nearest_settings_govern_each_file() {
    let project = Project::new();
    project.data("a.stp", BAD).data("lax/deep/b.stp", BAD);
    project.write("lax/steplint.toml", "schema = '../schemas/kit.exp'\nignore = ['where']");
    project.check("").gives(1, &["a.stp error bolt.wr1"]);
    project.check("--config lax/steplint.toml").gives(0, &[]);
    project.check("lax --config steplint.toml").gives(1, &["lax/deep/b.stp error bolt.wr1"]);
}

#[test]
fn the_narrowest_severity_wins() {
    let project = Project::new();
    project.data("a.stp", TWO_FAULTS).settings("[severity]\n'*' = 'warning'");
    project.check("").gives(0, &["a.stp warning bolt.wr1", "a.stp warning bolt.ur1"]);
    project.settings("[severity]\nbolt.wr1 = 'error'\n'bolt.*' = 'warning'\nunique = 'error'");
    project.check("").gives(1, &["a.stp error bolt.wr1", "a.stp warning bolt.ur1"]);
}

#[test]
fn ignores_for_each_path() {
    let project = Project::new();
    project.data("a.stp", BAD).data("supplier/x/b.stp", BAD).data("own/old-c.stp", BAD);
    project.settings("[per-file-ignores]\nsupplier = ['bolt.wr1']\n'old-*.stp' = ['where']");
    project.check("").gives(1, &["a.stp error bolt.wr1"]);
}

#[test]
fn an_incomplete_check_cannot_be_hidden() {
    let project = Project::new();
    project.write("a.stp", crate::project::exchange(GOOD).replace("KIT", "NO_SUCH_SCHEMA"));
    project.settings("ignore = ['schema', 'not-evaluated']\n[severity]\n'*' = 'warning'");
    project.check("").gives(2, &["a.stp error schema"]).says("cannot be ignored");
}

#[test]
fn a_name_that_matches_nothing_is_no_silent_pass() {
    let project = Project::new();
    project.data("a.stp", BAD);
    project.check("--select blot.wr1").gives(2, &[]).says("did you mean `bolt.wr1`?");
    project.check("--ignore uniqe").gives(1, &["a.stp error bolt.wr1"]).says("did you mean `unique`?");
    project.settings("select = ['unique', 'blot.wr1']").check("").gives(2, &[]).says("steplint.toml:2:21");
    project.settings("select = ['unique', 'IfcWall.*']").check("").gives(0, &[]).says("warning: `IfcWall.*`");
}

#[test]
fn a_schema_path_that_is_not_there_is_an_error() {
    Project::new().data("a.stp", GOOD).check("--schema-path lost").gives(2, &[]).says("the schema path lost");
}

#[test]
fn a_house_rule_that_applied_to_no_file_gives_one_notice() {
    let project = Project::new();
    project.data("a.stp", GOOD).data("b.stp", GOOD);
    project.write("team.exp", "SCHEMA team; RULE few FOR (blot); WHERE wr1: SIZEOF(blot) < 9; END_RULE; END_SCHEMA;");
    let run = project.check("a.stp b.stp --rules team.exp");
    assert_eq!(run.gives(0, &[]).says("bolt").stderr.matches("applied to no file").count(), 1);
}

#[test]
fn faults_in_the_settings() {
    let project = Project::new();
    project.data("a.stp", GOOD);
    project.settings("ignor = []\nthreads = 'two'\n[severity]\nwhere = 'warnign'\n[limits]\nstep = 5");
    assert_cmd_snapshot!(project.command("check --no-cache --output-format short").env_remove("STEPLINT_CACHE_DIR"));
    project.settings("ignore = [").check("a.stp").gives(2, &["a.stp error not-evaluated"]).says("invalid TOML");
    project.check("--config lost.toml a.stp").gives(2, &["a.stp error not-evaluated"]).says("lost.toml");
}

/// Makes a project with a faulty file of each of two schemas.
fn with_two_schemas() -> Project {
    let project = Project::new();
    let schema = "SCHEMA site; ENTITY storey; height : REAL; WHERE wr1: height > 0; END_ENTITY; END_SCHEMA;";
    project.write("schemas/site.exp", schema).data("a.stp", BAD);
    project.write("b.ifc", crate::project::exchange("#1=STOREY(-3.);").replace("KIT", "SITE"));
    project
}

#[test]
fn a_selection_for_another_schema_passes_in_the_hook_as_in_the_whole_run() {
    let project = with_two_schemas();
    project.settings("select = ['Storey.*']");
    project.check("--force-exclude a.stp").gives(0, &[]).says("selects nothing in these files");
    project.check("--shard 1/2").gives(0, &[]);
    project.check("--force-exclude b.ifc").gives(1, &["b.ifc error storey.wr1"]);
    project.check("").gives(1, &["b.ifc error storey.wr1"]);
    project.settings("").check("--select storey --shard 1/2").gives(0, &[]);
    project.check("--select storey a.stp").gives(2, &[]);
}

#[test]
fn a_typo_in_a_selection_fails_whichever_files_are_in_the_run() {
    let project = with_two_schemas();
    for select in ["'Storye.*'", "'cycle', 'storey.wr2'", "'nothing_like_it'"] {
        project.settings(&format!("select = [{select}]"));
        for files in ["--force-exclude a.stp", "--force-exclude b.ifc", ""] {
            project.check(files).gives(2, &[]).says("matches no code and no rule");
        }
    }
}

#[test]
fn a_selection_may_wait_for_a_schema_that_is_not_fetched_yet() {
    let project = Project::new();
    project.data("a.stp", BAD).settings("fetch = true\nselect = ['IfcRoot.*']");
    project.check("a.stp").gives(0, &[]).says("warning: `IfcRoot.*`");
    project.settings("fetch = true\nselect = ['blot.*']").check("a.stp").gives(2, &[]);
}

#[test]
fn backslashes_separate_folders_on_every_system() {
    let project = Project::new();
    project.data("a.stp", BAD).data("cad/old/b.stp", BAD).data("cad/lax/c.stp", BAD);
    let settings =
        [r"schema-path = ['.\schemas\']", r"exclude = ['cad\old\']", r"per-file-ignores.'cad\lax\*.stp' = ['where']"];
    project.write("steplint.toml", settings.join("\n"));
    project.check("").gives(1, &["a.stp error bolt.wr1"]);
    project.check(r"--force-exclude cad/old/b.stp cad/lax/c.stp --exclude .\a.stp a.stp").gives(0, &[]);
}

#[test]
fn a_backslash_between_double_quotes_gets_a_hint() {
    let project = Project::new();
    project.data("a.stp", GOOD);
    for path in [r"C:\Users", r"schemas\new", r"schemas\"] {
        project.write("steplint.toml", format!("schema-path = [\"{path}\"]\n"));
        project.check("a.stp").gives(2, &["a.stp error not-evaluated"]).says("single quotes");
    }
    project.settings(r#"exclude = ["cad\temp"]"#).check("a.stp").gives(0, &[]).says("single quotes");
}

#[test]
fn settings_may_have_a_byte_order_mark_or_be_in_utf_16() {
    let project = Project::new();
    let text = "\u{feff}schema-path = ['schemas']\r\n# Größe\r\nignore = ['where']\r\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    for content in [text.into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        project.data("a.stp", BAD).write("steplint.toml", content).check("").gives(0, &[]);
    }
}
