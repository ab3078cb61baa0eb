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
    assert!(
        finding["message"].as_str().unwrap().ends_with("#1 CHAIN: the sum of lengths = 3, but must be links = 5"),
        "{finding}"
    );
    assert!(finding["notes"].to_string().contains("total is summed from `parts[i]`"), "{finding}");
    assert!(finding["related"].as_array().unwrap().iter().any(|place| place["message"] == "lengths"), "{finding}");
}

#[test]
fn a_global_rule_names_each_offender_and_what_to_change() {
    let finding = &findings("#1=CHAIN('',2,(2));#2=CHAIN('a',2,(2));#3=CHAIN('',3,(3));")[0];
    let message = finding["message"].as_str().unwrap();
    assert!(
        message.ends_with("for #1 CHAIN (2, (2)), label = '', but must be other than '', since links is greater than 1; likewise for 1 more"),
        "{finding}"
    );
    assert_eq!(related_instances(finding), [1, 3]);
}

/// Gives the headline of the one finding that some instances have under some declarations.
fn headline(declarations: &str, instances: &str) -> String {
    let project = Project::new();
    project.write("schemas/kit.exp", format!("SCHEMA kit; {declarations} END_SCHEMA;")).data("a.stp", instances);
    let findings = project.check("").files()[0]["diagnostics"].as_array().unwrap().clone();
    assert_eq!(findings.len(), 1, "{findings:?}");
    findings[0]["message"].as_str().unwrap().into()
}

#[test]
fn an_implication_states_its_demand_and_not_its_guard() {
    let schema = "ENTITY model; END_ENTITY;
        ENTITY bolt_model SUBTYPE OF (model); END_ENTITY; ENTITY nut_model SUBTYPE OF (model); END_ENTITY;
        ENTITY choice; item : bolt; chosen : model; END_ENTITY;
        ENTITY bolt; INVERSE choices : SET [0:1] OF choice FOR item;
        WHERE fits : (SIZEOF(choices) = 0) OR ('KIT.BOLT_MODEL' IN TYPEOF(choices[1].chosen)); END_ENTITY;";
    assert_eq!(
        headline(schema, "#1=BOLT();#2=NUT_MODEL();#3=CHOICE(#1,#2);"),
        "#1 BOLT: choices[1].chosen = #2 NUT_MODEL, but must be of type BOLT_MODEL"
    );
}

#[test]
fn a_premise_on_another_attribute_follows_the_demand() {
    let schema = "TYPE finish = ENUMERATION OF (zinc, other); END_TYPE;
        ENTITY bolt; coat : finish; remark : OPTIONAL STRING;
        WHERE told : (coat <> finish.other) OR ((coat = finish.other) AND EXISTS(SELF.remark)); END_ENTITY;";
    assert_eq!(headline(schema, "#1=BOLT(.OTHER.,$);"), "#1 BOLT: remark must be set, since coat is .OTHER.");
}

#[test]
fn every_remedy_of_a_disjunction_is_given() {
    let schema = "TYPE wear = ENUMERATION OF (fresh, unseen, worn); END_TYPE;
        ENTITY tool; inspected : OPTIONAL INTEGER; state : OPTIONAL wear;
        WHERE seen : EXISTS(inspected) OR (NOT EXISTS(inspected) AND NOT EXISTS(state))
          OR (NOT EXISTS(inspected) AND EXISTS(state) AND ((state = wear.fresh) OR (state = wear.unseen))); END_ENTITY;";
    assert_eq!(
        headline(schema, "#1=TOOL($,.WORN.);"),
        "#1 TOOL: inspected must be set; or state = .WORN., but must be .FRESH. or .UNSEEN., or must not be set"
    );
}

#[test]
fn a_relation_that_runs_the_wrong_way_is_told_by_its_two_ends() {
    let schema = "ENTITY shaft; END_ENTITY;
        ENTITY belt; driver : shaft; driven : shaft; END_ENTITY;
        ENTITY guard; covers : belt; stage : stage; END_ENTITY;
        ENTITY stage; input : shaft; output : shaft; WHERE forward : runs_forward(SELF); END_ENTITY;
        FUNCTION runs_forward(s : stage) : BOOLEAN;
          LOCAL back : BAG OF belt := []; END_LOCAL;
          back := USEDIN(s.input, 'KIT.BELT.DRIVEN');
          REPEAT j := 1 TO HIINDEX(back);
            IF back[j].driver :=: s.output THEN
              IF SIZEOF(QUERY(g <* USEDIN(s, 'KIT.GUARD.STAGE') | g.covers :=: back[j])) > 0 THEN RETURN (FALSE); END_IF;
            END_IF;
          END_REPEAT;
          RETURN (TRUE);
        END_FUNCTION;";
    assert_eq!(
        headline(schema, "#1=SHAFT();#2=SHAFT();#3=BELT(#2,#1);#4=STAGE(#1,#2);#5=GUARD(#3,#4);"),
        "#4 STAGE: for #5 GUARD, covers = #3 BELT, but must not have #1 SHAFT as driven and #2 SHAFT as driver: \
         driver and driven may be swapped"
    );
}

#[test]
fn the_repeated_member_behind_a_count_is_named() {
    let schema = "ENTITY key; mark : STRING; END_ENTITY;
        ENTITY ring; keys : SET OF key; WHERE distinct : all_differ(keys); END_ENTITY;
        FUNCTION all_differ(held : SET OF key) : LOGICAL;
          LOCAL marks : SET OF STRING := []; END_LOCAL;
          REPEAT n := 1 TO HIINDEX(held); marks := marks + held[n].mark; END_REPEAT;
          RETURN (SIZEOF(marks) = SIZEOF(held));
        END_FUNCTION;";
    assert_eq!(
        headline(schema, "#1=KEY('a');#2=KEY('b');#3=KEY('a');#4=RING((#1,#2,#3));"),
        "#4 RING: #1 KEY and #3 KEY both have mark = 'a', but each must have its own"
    );
}

#[test]
fn the_nearest_branch_comes_first() {
    let schema = "ENTITY hose; inlet : STRING; outlet : STRING; END_ENTITY;
        RULE one_medium FOR (hose); WHERE same : SIZEOF(QUERY(h <* hose |
          ((h.inlet <> 'air') OR (h.outlet <> 'air')) AND ((h.inlet <> 'oil') OR (h.outlet <> 'oil')))) = 0; END_RULE;";
    assert_eq!(headline(schema, "#1=HOSE('tea','air');"), "for #1 HOSE, inlet = 'tea', but must be 'air' or 'oil'");
    assert_eq!(headline(schema, "#1=HOSE('tea','oil');"), "for #1 HOSE, inlet = 'tea', but must be 'oil' or 'air'");
}

#[test]
fn a_comparison_without_an_answer_names_the_value_that_is_missing() {
    let schema = "ENTITY gauge; label : STRING; zero : OPTIONAL REAL; END_ENTITY;
        FUNCTION near(a, b : REAL) : LOGICAL;
          LOCAL slack : REAL := 0.1; END_LOCAL;
          RETURN ((a + slack > b) AND (a < b + slack));
        END_FUNCTION;
        FUNCTION agree(one, two : gauge) : LOGICAL;
          LOCAL x : REAL := one.zero; y : REAL := two.zero; END_LOCAL;
          RETURN (near(x, y));
        END_FUNCTION;
        RULE calibrated FOR (gauge);
          LOCAL differ : LOGICAL := FALSE; END_LOCAL;
          differ := NOT agree(gauge[1], gauge[2]);
        WHERE alike : differ = FALSE; END_RULE;";
    assert_eq!(
        headline(schema, "#1=GAUGE('a',1.);#2=GAUGE('b',$);"),
        "#1 GAUGE (1.0) and #2 GAUGE cannot be shown to meet the rule: zero of #2 has no value"
    );
}

#[test]
fn a_count_in_a_function_is_told_by_the_member_that_it_leaves_out() {
    let schema = "ENTITY part; END_ENTITY; ENTITY nut SUBTYPE OF (part); END_ENTITY;
        ENTITY tray; label : STRING; parts : SET OF part; WHERE sorted : holds(label, parts); END_ENTITY;
        FUNCTION holds(kind : STRING; things : SET OF part) : LOGICAL;
          LOCAL good : INTEGER := 0; END_LOCAL;
          CASE kind OF 'nuts' : good := SIZEOF(QUERY(t <* things | 'KIT.NUT' IN TYPEOF(t))); END_CASE;
          RETURN (good = SIZEOF(things));
        END_FUNCTION;";
    assert_eq!(
        headline(schema, "#1=NUT();#2=PART();#3=TRAY('nuts',(#1,#2));"),
        "#3 TRAY: #2 PART in parts must be of type NUT, since label is 'nuts'"
    );
}
