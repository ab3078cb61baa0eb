//! A finding names the deciding values and points at the attribute that they come from.

use crate::project::{Project, related_instances};

const SCHEMA: &str = "SCHEMA kit;
    ENTITY chain; label : STRING; links : INTEGER; lengths : LIST OF INTEGER; WHERE whole : adds_up(links, lengths);
    END_ENTITY;
    FUNCTION adds_up(wanted : INTEGER; parts : LIST OF INTEGER) : BOOLEAN;
      LOCAL total : INTEGER := 0; END_LOCAL;
      REPEAT i := 1 TO SIZEOF(parts); total := total + parts[i]; END_REPEAT;
      IF total <> (* exactly *) wanted THEN RETURN (FALSE); END_IF;
      RETURN (TRUE);
    END_FUNCTION;
    RULE named FOR (chain); WHERE all : SIZEOF(QUERY(c <* chain | (c.links > 1) AND (c.label = ''))) = 0; END_RULE;
    END_SCHEMA;";

fn findings(instances: &str) -> Vec<serde_json::Value> {
    let project = Project::new();
    project.write("schemas/kit.exp", SCHEMA).data("a.stp", instances);
    project.check("").files()[0]["diagnostics"].as_array().unwrap().clone()
}

#[test]
fn a_rule_is_followed_into_its_function_and_back_to_the_attribute() {
    let finding = &findings("#1=CHAIN('anchor',5,(1,2));")[0];
    assert!(finding["message"].as_str().unwrap().ends_with("#1 CHAIN: total = 3, but must be wanted = 5"), "{finding}");
    assert!(finding["notes"].to_string().contains("total is summed from `parts[i]`"), "{finding}");
    assert!(finding["related"].as_array().unwrap().iter().any(|place| place["message"] == "lengths"), "{finding}");
}

#[test]
fn a_global_rule_names_each_offender_and_what_to_change() {
    let finding = &findings("#1=CHAIN('',2,(2));#2=CHAIN('a',2,(2));#3=CHAIN('',3,(3));")[0];
    let message = finding["message"].as_str().unwrap();
    assert!(
        message.ends_with("for #1 CHAIN (2, (2)), c.label = '', but must be other than ''; likewise for 1 more"),
        "{finding}"
    );
    assert_eq!(related_instances(finding), [1, 3]);
}
