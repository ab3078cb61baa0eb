//! The advice and the help of findings, in each place that shows them.

use serde_json::Value;

use crate::project::Project;

pub const SCHEMA: &str = "SCHEMA kit;
ENTITY vector;
  magnitude : REAL;
WHERE
  wr1 : magnitude >= 0.0;
END_ENTITY;
ENTITY bolt;
  span : REAL;
WHERE
  wr1 : span > 0.0;
END_ENTITY;
RULE short_bolts FOR (bolt);
WHERE
  wr1 : SIZEOF(QUERY(b <* bolt | b.span > 90.0)) = 0;
END_RULE;
END_SCHEMA;
";

pub fn project() -> Project {
    let project = Project::empty();
    project.write("schemas/kit.exp", SCHEMA).settings("");
    project
}

/// Returns the advice on `vector.wr1` as the data has it, so that rewording it breaks no test.
pub fn sentences() -> [String; 3] {
    let data: toml::Table = include_str!("../../rules/advice/step-geometry.toml").parse().unwrap();
    let is_meant = |entry: &&toml::Value| entry["rules"].as_array().unwrap().contains(&"vector.wr1".into());
    let entry = data["advice"].as_array().unwrap().iter().find(is_meant).unwrap();
    ["meaning", "effect", "remedy"].map(|field| entry[field].as_str().unwrap().replace("{entity}", "vector"))
}

fn finding(project: &Project, arguments: &str, rule: &str) -> Value {
    let files = project.check(arguments).files();
    let mut findings = files[0]["diagnostics"].as_array().unwrap().iter();
    findings.find(|found| found["rule"] == rule).unwrap_or_else(|| panic!("no {rule} in {files:#?}")).clone()
}

#[test]
fn the_help_is_the_advice_or_else_names_what_to_change() {
    let project = project();
    project.data("a.stp", "#1=VECTOR(-1.);#2=BOLT(-1.);#3=BOLT(91.);#4=BOLT(92.);");
    let help = |rule| finding(&project, "a.stp", rule)["help"].clone();
    assert_eq!(help("vector.wr1"), sentences().join(" "));
    assert_eq!(help("bolt.wr1"), "Check the value of `span`. Run `steplint explain bolt.wr1` to read the rule.");
    assert_eq!(help("short_bolts.wr1"), "Correct #3 and #4. Run `steplint explain short_bolts.wr1` to read the rule.");
}

#[test]
fn a_rules_file_gets_no_advice_by_sharing_a_name() {
    let project = Project::new();
    let rules = "SCHEMA team; RULE vector FOR (bolt); WHERE wr1 : SIZEOF(bolt) = 0; END_RULE; END_SCHEMA;";
    project.write("team.exp", rules).data("a.stp", crate::project::GOOD);
    assert_eq!(finding(&project, "a.stp --rules team.exp", "vector.wr1")["help"], Value::Null);
    let explained = project.run("explain vector.wr1 --schema schemas/kit.exp --rules team.exp").stdout;
    assert!(explained.contains("SIZEOF(bolt)") && !explained.contains(&sentences()[0]), "{explained}");
}

#[test]
fn the_remark_of_a_pack_is_shared_between_message_and_help() {
    let project = project();
    let schema = "SCHEMA kit; ENTITY material_electrical_conductivity_category; name : STRING; END_ENTITY; END_SCHEMA;";
    project.write("schemas/kit.exp", schema).data("a.stp", "#1=MATERIAL_ELECTRICAL_CONDUCTIVITY_CATEGORY('wet');");
    let found = finding(&project, "a.stp --rules informal", "conductivity_name.mapped");
    let (message, help) = (found["message"].as_str().unwrap(), found["help"].as_str().unwrap());
    assert!(message.contains("no meaning.") && !message.contains("Name the category"), "{message}");
    assert!(help.starts_with("Name the category 'conductive'"), "{help}");
}

#[test]
fn explain_prints_the_advice_before_the_express() {
    let explained = project().run("explain vector.wr1 --schema schemas/kit.exp").stdout.replace('\n', " ");
    assert!(explained.find(&sentences().join(" ")).unwrap() < explained.find("magnitude >= 0.0").unwrap());
}

#[test]
fn sarif_describes_a_rule_by_its_advice() {
    let (project, [meaning, effect, remedy]) = (project(), sentences());
    let output = project.data("a.stp", "#1=VECTOR(-1.);").run("check a.stp --output-format sarif").stdout;
    let log: Value = serde_json::from_str(&output).unwrap();
    let rule = &log["runs"][0]["tool"]["driver"]["rules"][0];
    assert_eq!(rule["shortDescription"]["text"], meaning);
    assert_eq!(rule["fullDescription"]["text"], format!("{meaning} {effect}"));
    assert!(rule["help"]["text"].as_str().unwrap().contains(&remedy));
}
