//! The frame of the `buildingsmart` pack, on a schema of ours. `.ci/buildingsmart.py` runs its cases on the real ones.

use std::fs;
use std::path::Path;

use walkdir::WalkDir;

use crate::project::{GOOD, Project, exchange};

/// This has just enough of IFC for the pack to take it for IFC4.
const IFC_LIKE: &str = "SCHEMA kit;
ENTITY IfcRoot; GlobalId : STRING; END_ENTITY;
ENTITY IfcContext SUBTYPE OF (IfcRoot); END_ENTITY;
ENTITY IfcProject SUBTYPE OF (IfcContext); Origin : OPTIONAL Link; END_ENTITY;
ENTITY IfcWallStandardCase SUBTYPE OF (IfcRoot); END_ENTITY;
ENTITY Link; Next : OPTIONAL Link; INVERSE StyledByItem : SET OF Style FOR Item; END_ENTITY;
ENTITY Style; Item : Link; END_ENTITY;
END_SCHEMA;";
const PROJECT: &str = "#1=IFCPROJECT('0000000000000000000001',#2);#2=LINK($);#3=STYLE(#2);";
const AUTHORS: &str = "SCHEMA house;
FUNCTION unsigned(names : LIST OF STRING) : STRING;
  IF names[1] = '' THEN RETURN ('it has no author'); END_IF; RETURN (?);
END_FUNCTION;
RULE signed FOR (bolt); WHERE author : header_error('author', unsigned(header('author'))); END_RULE;
END_SCHEMA;";

fn ifc_like(instances: &str) -> Project {
    let project = Project::new();
    project.write("schemas/kit.exp", IFC_LIKE).data("a.stp", &format!("{PROJECT}{instances}"));
    project
}

#[test]
fn each_code_has_a_passing_and_a_failing_case() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files =
        |folder| WalkDir::new(root.join(folder)).into_iter().map(Result::unwrap).filter(|it| it.path().is_file());
    let cases: Vec<_> =
        files("testdata/buildingsmart").map(|it| it.file_name().to_string_lossy().into_owned()).collect();
    let parts: String = files("rules/packs/buildingsmart").map(|it| fs::read_to_string(it.path()).unwrap()).collect();
    let codes = parts.lines().filter_map(|line| line.strip_prefix("RULE ")?.get(..6));
    // A rule that only adds to the summary has a name in lower case, and no code.
    let codes = codes.filter(|code| code.starts_with(|first: char| first.is_ascii_uppercase()));
    let needed: Vec<_> = codes.flat_map(|code| [format!("{code}-pass"), format!("{code}-fail")]).collect();
    let missing: Vec<_> = needed.iter().filter(|start| !cases.iter().any(|case| case.starts_with(*start))).collect();
    assert!(!needed.is_empty() && missing.is_empty(), "{missing:?}");
}

#[test]
fn the_exchange_profile_turns_the_pack_on_and_a_wrong_release_stops_nothing() {
    let project = ifc_like("#4=IFCWALLSTANDARDCASE('wall');\n#5=IFCROOT($);");
    project.check("").gives(1, &["a.stp error missing-value"]);
    let mut found: Vec<_> = (project.check("--profile exchange").files()[0]["diagnostics"].as_array().unwrap().iter())
        .filter(|finding| finding["severity"] == "error")
        .map(|finding| finding["rule"].as_str().or(finding["code"].as_str()).unwrap().to_owned())
        .collect();
    found.sort();
    assert_eq!(found, ["IFC101.release", "IFC102.entity_in_use", "PJS003.global_id", "missing-value"]);
}

#[test]
fn the_pack_leaves_other_schemas_alone() {
    Project::new().data("a.stp", GOOD).check("--rules buildingsmart").gives(0, &[]);
}

#[test]
fn unreachable_instances_are_reported_at_their_top_and_not_without_end() {
    const ONLY: &str = "--rules buildingsmart --select IFC106";
    ifc_like("").check(ONLY).gives(0, &[]);
    let run = ifc_like("#4=LINK(#2);#5=LINK(#4);#6=LINK(#5);").check(ONLY);
    assert!(
        run.gives(0, &["a.stp warning IFC106.in_use"]).stdout.contains("#6 LINK: no IfcRoot leads to it, nor to 2")
    );
    let loose: String = (10..160).map(|name| format!("#{name}=LINK($);")).collect();
    let run = ifc_like(&loose).check(ONLY);
    assert!(run.gives(0, &["a.stp warning IFC106.in_use"; 100]).stdout.contains("likewise for 50 more"));
}

#[test]
fn a_house_rule_reads_the_header_and_reports_at_its_line() {
    let project = Project::new();
    project.write("schemas/house.exp", AUTHORS).settings("rules = ['schemas/house.exp']").data("a.stp", GOOD);
    project.write("b.stp", exchange(GOOD).replace("(''),('')", "('Stores'),('')"));
    assert_eq!(project.check("").gives(1, &["a.stp error signed.author"]).files()[0]["diagnostics"][0]["line"], 4);
    project.write("schemas/house.exp", AUTHORS.replace("header('author')", "header('autor')"));
    let run = project.check("b.stp");
    assert!(run.status == 2 && run.stdout.contains("the header has no such field"), "{run:?}");
}
