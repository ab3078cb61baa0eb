//! Profiles, and what they brought to rules files: constants from settings, summaries and required files.

use crate::archives::zip;
use crate::project::{BAD, GOOD, Project, exchange};

/// This has just enough of a STEP schema for the groups of the exchange profile to apply.
const STEP_LIKE: &str = "SCHEMA kit;
ENTITY product_definition; id : STRING; END_ENTITY;
ENTITY approval; level : STRING; END_ENTITY;
ENTITY representation_item; size : REAL; next : OPTIONAL representation_item; WHERE sized : size > 0; END_ENTITY;
ENTITY spot SUBTYPE OF (representation_item); END_ENTITY;
ENTITY shape_representation; items : SET OF representation_item; END_ENTITY;
END_SCHEMA;";
/// The shape pack is left out, because the schema above has no geometry.
const EXCHANGE: &str = "--profile exchange --ignore shape_*";
/// Each washer names a file.
const LINKS: &str = "SCHEMA links;
FUNCTION file_of(w : washer) : STRING; RETURN (w.name); END_FUNCTION;
RULE linked FOR (washer); WHERE present : files_exist(washer, file_of); END_RULE;
END_SCHEMA;";
const TUNED: &str = "SCHEMA house;
CONSTANT longest : REAL := 50.0; names : SET [1:?] OF STRING := ['M8']; is_on : BOOLEAN := TRUE; END_CONSTANT;
RULE stock FOR (bolt);
WHERE
  short : NOT is_on OR (SIZEOF(QUERY(b <* bolt | b.span > longest)) = 0);
  named : SIZEOF(QUERY(b <* bolt | NOT (b.name IN names))) = 0;
  holds : summary([SIZEOF(bolt), ' <bolts>']);
END_RULE;
END_SCHEMA;";

fn step_like(instances: &str) -> Project {
    let project = Project::new();
    project.write("schemas/kit.exp", STEP_LIKE).data("a.stp", instances);
    project
}

fn tuned(constants: &str) -> Project {
    let project = Project::new();
    project.write("schemas/house.exp", TUNED).data("a.stp", GOOD);
    project.settings(&format!("rules = ['schemas/house.exp']\n[constants]\n{constants}"));
    project
}

pub fn linking(name: &str) -> String {
    format!("#1=WASHER('{}');#2=JOINT((#1));", name.replace('\\', "\\\\"))
}

pub fn with_links() -> Project {
    let project = Project::new();
    project.write("schemas/links.exp", LINKS).settings("rules = ['schemas/links.exp']");
    project
}

#[test]
fn what_a_receiver_reads_past_is_a_warning_unless_the_settings_say_otherwise() {
    let project = step_like("#1=APPROVAL($);");
    project.check("").gives(1, &["a.stp error missing-value"]);
    let run = project.check(EXCHANGE);
    assert!(
        run.gives(0, &["a.stp warning missing-value"]).stdout.contains("the exchange profile rates this a warning")
    );
    project.settings("profile = 'exchange'\nignore = ['shape_*']").check("").gives(0, &["a.stp warning missing-value"]);
    project.check("--profile schema").gives(1, &["a.stp error missing-value"]);
    project.settings("[severity]\n'approval.level' = 'error'").check(EXCHANGE).gives(1, &["a.stp error missing-value"]);
    project.settings("profile = 'exchang'").check("").says("did you mean `exchange`?");
}

#[test]
fn an_item_is_an_error_only_if_a_shape_uses_it() {
    let ring = "#1=SPOT(-1.,#2);\n#2=SPOT(1.,#3);\n#3=SPOT(-1.,#1);\n#4=SPOT(-1.,#1);";
    let (warning, error) = ("a.stp warning representation_item.sized", "a.stp error representation_item.sized");
    step_like(ring).check(EXCHANGE).gives(0, &[warning; 3]);
    step_like(&format!("{ring}#5=SHAPE_REPRESENTATION((#2));")).check(EXCHANGE).gives(1, &[error, error, warning]);
}

#[test]
fn other_schemas_house_rules_and_lost_text_are_not_softened() {
    let run = Project::new().data("a.stp", "#1=BOLT('M8',40);").check("--profile exchange");
    assert_eq!(run.gives(1, &["a.stp error attribute-type"]).stderr, "");

    let project = step_like("#1=APPROVAL('x');");
    let rules = "SCHEMA house; RULE approval_requires_approval_date_time FOR (approval); WHERE wr1 : FALSE; END_RULE; END_SCHEMA;";
    let run = project.write("schemas/house.exp", rules).check(&format!("{EXCHANGE} --rules schemas/house.exp"));
    run.gives(1, &["a.stp error approval_requires_approval_date_time.wr1"]);

    let whole = exchange("#1=APPROVAL('x');\n#2=APPROVAL('y');");
    assert_eq!(project.write("a.stp", &whole[..whole.find("'y'").unwrap()]).check(EXCHANGE).status, 1);
}

#[test]
fn the_summary_names_the_profile_only_if_it_would_clear_every_error() {
    let advises = |project: &Project| project.run("check").stdout.contains("`--profile exchange`");
    let project = step_like("#1=APPROVAL($);");
    assert!(advises(&project));
    assert!(!advises(project.settings("[severity]\nmissing-value = 'error'")));
    assert!(!advises(&step_like("#1=APPROVAL($);#2=SHAPE_REPRESENTATION((#9));")));
    assert!(!advises(&step_like("#1=APPROVAL('x');")));
}

#[test]
fn warnings_are_folded_until_all_are_asked_for() {
    let project = step_like("#1=APPROVAL($);\n#2=APPROVAL($);");
    let folded = project.run(&format!("check {EXCHANGE}")).stdout;
    assert!(
        folded.starts_with("a.stp:8:13: warning[missing-value]: #1 ") && folded.contains("(and 1 more)\n"),
        "{folded}"
    );
    assert!(folded.contains("No errors found, and 2 warnings.") && folded.lines().count() == 5, "{folded}");
    assert!(project.run(&format!("check {EXCHANGE} --show-all")).stdout.contains("#2=APPROVAL($);"));
}

#[test]
fn explain_gives_the_reasons_of_the_profile() {
    let project = step_like("");
    assert!(project.run("explain header --profile exchange").stdout.contains("rates its findings as warnings"));
    let explain = |options: &str| project.run(&format!("explain representation_item.sized {options}")).stdout;
    assert!(explain("--profile exchange").contains("The exchange profile rates"));
    assert!(!explain("").contains("profile"));
}

#[test]
fn a_pattern_can_name_one_attribute_but_only_in_full() {
    let project = Project::new();
    project.data("a.stp", "#1=BOLT($,'long');");
    let (name, span) = ("a.stp error missing-value", "a.stp error attribute-type");
    assert_eq!(project.check("--ignore Bolt.Name").gives(1, &[span]).stderr, "");
    project.check("--select bolt.name").gives(1, &[name]);
    project.check("--ignore bolt,bolt.*,*.name").gives(1, &[name, span]).says("`*.name` in --ignore matches no");
    project.check("--ignore bolt.spna").says("did you mean `bolt.span`?");
    assert_eq!(project.check("--select washer.*").status, 2);
    project.settings("[severity]\nbolt.name = 'warning'\n[per-file-ignores]\n'a.stp' = ['bolt.span']");
    project.check("").gives(0, &["a.stp warning missing-value"]);
}

#[test]
fn settings_replace_constants_and_the_cache_follows() {
    let project = tuned("");
    project.check("").gives(0, &[]);
    let with = |text: &str| project.settings(&format!("rules = ['schemas/house.exp']\n[constants]\n{text}")).check("");
    assert_eq!(with("'House.Longest' = 30").gives(1, &["a.stp error stock.short"]).stderr, "");
    with("house.longest = 1_000.5").gives(0, &[]);
    with("house.longest = -1.0\nhouse.is_on = false").gives(0, &[]);
    with("house.names = ['M6', \"it's\"]").gives(1, &["a.stp error stock.named"]);
}

#[test]
fn a_constant_that_does_not_fit_or_exist_is_reported() {
    for (setting, words) in [
        ("house.longest = 'far'", "expected a finite number, not a string"),
        ("house.names = [1]", "expected a string, not 1"),
        ("house.names = []", "its bounds do not allow a list of 0"),
    ] {
        assert!(tuned(setting).check("").gives(2, &["a.stp error schema"]).stdout.contains(words), "{setting}");
    }
    tuned("house.longest = nan")
        .check("a.stp")
        .gives(2, &["a.stp error not-evaluated"])
        .says("expected a finite number");
    let project = tuned("house.longets = 1");
    for _fresh_and_stored in 0..2 {
        project.check("").gives(0, &[]).says("did you mean `house.longest`?");
    }
}

#[test]
fn every_format_gives_the_summary() {
    let project = tuned("");
    assert_eq!(project.check("").files()[0]["summary"][0], "1 <bolts>");
    assert!(project.data("b.stp", BAD).run("check").stdout.contains("b.stp: 1 <bolts>\n"));
    assert!(project.run("check --output-format html").stdout.contains("<p>1 &lt;bolts&gt;</p>"));
    for options in ["--output-format short", "--output-format sarif", "--statistics"] {
        project.run(&format!("check {options}")).says("a.stp: 1 <bolts>");
    }
}

#[test]
fn a_required_file_is_looked_for_only_below_the_folder() {
    let project = with_links();
    project.write("in/Parts/nut.dat", "").write("in/pin.dat", "").write("out.dat", "");
    let outside = project.path("out.dat").display().to_string();
    let mut missing = vec!["nut.dat", "../out.dat", "../in/pin.dat", "Parts", &outside];
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", project.path("in/up")).unwrap();
    missing.push("up/out.dat");
    for name in ["pin.dat", "./parts/NUT.dat", "Parts\\nut.dat", "old\\pin.dat", "C:\\cad\\pin.dat", "/cad/pin.dat"] {
        project.data("in/a.stp", &linking(name)).check("in/a.stp").gives(0, &[]);
    }
    for name in missing {
        let run = project.data("in/a.stp", &linking(name)).check("in/a.stp");
        let counts = &run.gives(1, &["in/a.stp error linked.present"]).files()[0]["rules"];
        assert_eq!(counts["violated"], 1, "{name}");
    }
}

#[test]
fn a_stored_result_follows_a_required_file() {
    let project = with_links();
    project.data("a.stp", &linking("pin.dat")).check("").gives(1, &["a.stp error linked.present"]);
    project.write("pin.dat", "").check("").gives(0, &[]);
    std::fs::remove_file(project.path("pin.dat")).unwrap();
    project.check("").gives(1, &["a.stp error linked.present"]);
}

#[test]
fn a_required_file_may_lie_in_the_archive() {
    let (project, root) = (with_links(), linking("PIN.xml"));
    project.write("a.stpZ", zip(&[("kit/a.stp", &root), ("kit/pin.xml", "")])).check("").gives(0, &[]);
    project.write("a.stpZ", zip(&[("kit/a.stp", &root), ("pin.xml", ""), ("b.stp", GOOD)]));
    project.check("").gives(1, &["a.stpZ error linked.present"]);
}

#[test]
fn a_rule_that_editions_renumber_is_sorted_by_its_text() {
    let project = Project::new();
    let face =
        "ENTITY advanced_face; kind : STRING; WHERE wr1 : kind <> 'vertex_point'; wr4 : kind <> 'pcurve'; END_ENTITY;";
    project.write("schemas/kit.exp", STEP_LIKE.replace("END_SCHEMA;", &format!("{face} END_SCHEMA;")));
    project.data("a.stp", "#1=ADVANCED_FACE('vertex_point');");
    assert_eq!(project.check(EXCHANGE).status, 1);
    project.data("a.stp", "#1=ADVANCED_FACE('pcurve');");
    assert_eq!(project.check(EXCHANGE).status, 0);
}
