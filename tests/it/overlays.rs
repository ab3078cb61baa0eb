//! How a rules file reads instances, and how its findings stand beside those of the pack that is always on.

use crate::project::Project;

const SCHEMA: &str = "SCHEMA kit;
    ENTITY part; id : STRING; parent : OPTIONAL part; END_ENTITY;
    ENTITY bolt SUBTYPE OF (part); coat : OPTIONAL STRING; END_ENTITY;
    ENTITY IfcRelAssignsToGroup; RelatingGroup : part; RelatedObjects : SET OF part; END_ENTITY;
    END_SCHEMA;";

/// Makes a project whose rules file has these constants, and reports each part that meets the condition.
fn project(constants: &str, condition: &str, instances: &str) -> Project {
    let rules = format!(
        "SCHEMA team; {constants}
        FUNCTION fault(p : part) : STRING; IF {condition} THEN RETURN ('found'); END_IF; RETURN (?); END_FUNCTION;
        RULE parts FOR (part); WHERE sound : errors(part, fault); END_RULE; END_SCHEMA;"
    );
    let project = Project::new();
    project.write("schemas/kit.exp", SCHEMA).write("team.exp", rules).data("a.stp", instances);
    project
}

#[test]
fn a_rules_file_can_read_miscounted_instances_by_position() {
    let switch = |value| format!("CONSTANT reads_by_position : BOOLEAN := {value}; END_CONSTANT;");
    let (count, found) = ("a.stp error attribute-count", "a.stp error parts.sound");
    for bolt in ["#2=BOLT('M8',#1);", "#2=BOLT('M8',#1,$,'surplus');"] {
        let instances = format!("#1=PART('kit',$);\n{bolt}");
        let check =
            |constants: &str, condition| project(constants, condition, &instances).check("--rules team.exp a.stp");
        let (own, users) = ("(p.id = 'M8') AND NOT EXISTS(p.coat)", "SIZEOF(USEDIN(p, 'TEAM.PART.PARENT')) = 1");
        check(&switch("TRUE"), own).gives(1, &[count, found]);
        check(&switch("TRUE"), users).gives(1, &[found, count]);
        check(&switch("FALSE"), own).gives(1, &[count]);
        check("", own).gives(1, &[count]);
    }
}

#[test]
fn has_attribute_tells_an_unset_attribute_from_a_missing_one() {
    let project =
        project("", "has_attribute(p, 'Coat') AND has_attribute(p, 'id')", "#1=PART('kit',$);\n#2=BOLT('M8',$,$);");
    let files = project.check("--rules team.exp a.stp").gives(1, &["a.stp error parts.sound"]).files();
    assert_eq!(files[0]["diagnostics"][0]["instance"], 2);
}

#[test]
fn a_loop_that_is_an_error_is_not_a_warning_too() {
    let project = project("", "FALSE", "#1=PART('kit',$);\n#2=IFCRELASSIGNSTOGROUP(#1,(#1));");
    project.check("a.stp").gives(0, &["a.stp warning ifc_group.no_cycle"]);
    project.write(
        "team.exp",
        "SCHEMA team; RULE groups FOR (IfcRelAssignsToGroup);
        WHERE tree : acyclic(IfcRelAssignsToGroup, 'RelatingGroup', 'RelatedObjects'); END_RULE; END_SCHEMA;",
    );
    project.check("--rules team.exp a.stp").gives(1, &["a.stp error groups.tree"]);
}
