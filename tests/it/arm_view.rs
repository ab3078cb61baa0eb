//! What a mapping makes of a file: its objects, their values, and what stays unknown.

use serde_json::Value;

use crate::project::{Project, related_instances};

const MIM: &str = "SCHEMA kit;
TYPE length = REAL; END_TYPE;
TYPE count = INTEGER; END_TYPE;
TYPE words = STRING; END_TYPE;
TYPE amount = SELECT (length, count, words); END_TYPE;
ENTITY item; id : STRING; kind : OPTIONAL STRING;
DERIVE title : STRING := id + '!'; END_ENTITY;
ENTITY tag; text : STRING; target : item; END_ENTITY;
ENTITY link; source : item; targets : LIST [1:?] OF item; END_ENTITY;
ENTITY gauge; reading : amount; END_ENTITY;
END_SCHEMA;";

/// Makes a project with an ARM of these declarations, a mapping of these entities, and a file `a.stp`.
fn project(arm: &str, mapping: &str, instances: &str) -> Project {
    let project = Project::empty();
    project.write("schemas/kit.exp", MIM).write("schemas/own.exp", format!("SCHEMA own_arm; {arm} END_SCHEMA;"));
    project.write("schemas/own.mapping", format!("MAPPING own_arm TO kit;\n{mapping}\nEND_MAPPING;"));
    project.settings("arm = 'own_arm'").data("a.stp", instances);
    project
}

fn findings(project: &Project, arguments: &str) -> Vec<Value> {
    project.check(arguments).files()[0]["diagnostics"].as_array().unwrap().clone()
}

/// Asserts the instances of the view and the findings, and that the written view has findings of the same codes.
#[track_caller]
fn gives(project: &Project, objects: &str, expected: &[&str]) -> Vec<Value> {
    let view = project.run("view --arm own_arm a.stp");
    let written: Vec<_> = view.stdout.lines().filter(|line| line.starts_with('#')).collect();
    assert_eq!(written.join(" "), objects, "{view:#?}");
    let found = findings(project, "a.stp");
    let place = |finding: &Value| format!("{} {}", finding["instance"], finding["code"].as_str().unwrap());
    assert_eq!(found.iter().map(place).collect::<Vec<_>>(), expected, "{found:#?}");
    project.write("view.stp", &view.stdout);
    let of_arm = found.iter().filter(|finding| finding["message"].as_str().unwrap().contains("ARM"));
    let codes: Vec<_> = findings(project, "view.stp").iter().map(|finding| finding["code"].clone()).collect();
    assert_eq!(codes, of_arm.map(|finding| finding["code"].clone()).collect::<Vec<_>>(), "{}", view.stdout);
    found
}

const THINGS: &str = "ENTITY Thing SUPERTYPE OF (ONEOF (Bolt, Nut)); id : OPTIONAL STRING; END_ENTITY;
ENTITY Bolt SUBTYPE OF (Thing); END_ENTITY; ENTITY Nut SUBTYPE OF (Thing); END_ENTITY;";
const THING_ROWS: &str = "ENTITY Thing; ROOT item {item.kind}; id : item.id; END_ENTITY;
ENTITY Bolt; ROOT item {item.id = 'bolt'}; END_ENTITY; ENTITY Nut; ROOT item {item.kind = 'nut'}; END_ENTITY;";

#[test]
fn related_matches_make_one_object_and_a_marker_gives_no_value() {
    let project = project(THINGS, THING_ROWS, "#1=ITEM('bolt',$);#2=ITEM('N','nut');#3=ITEM('bolt','nut');");
    gives(&project, "#1=BOLT($); #2=NUT('N'); #3=(BOLT()NUT()THING($));", &["3 subtype"]);
}

#[test]
fn a_marker_leaves_a_mandatory_attribute_unknown() {
    gives(&project(&THINGS.replace("OPTIONAL ", ""), THING_ROWS, "#1=ITEM('bolt',$);"), "#1=BOLT(@1);", &[]);
}

#[test]
fn unrelated_matches_are_separate_objects_whose_findings_stand_at_the_root() {
    let project = project(
        "ENTITY Thing; END_ENTITY; ENTITY Stock; kind : STRING; END_ENTITY;
         ENTITY Label; stock : Stock; thing : Thing; WHERE never : EXISTS(stock.kind); END_ENTITY;",
        "ENTITY Thing; ROOT item; END_ENTITY; ENTITY Stock; ROOT item; kind : item.kind; END_ENTITY;
         ENTITY Label; ROOT tag; stock : tag.target; thing : tag.target; END_ENTITY;",
        "#1=ITEM('A',$);#70=TAG('t',#1);",
    );
    let found = gives(&project, "#1=THING(); #71=STOCK($); #70=LABEL(#71,#1);", &["1 missing-value", "70 where"]);
    assert!(found[0]["message"].as_str().unwrap().contains("#1 STOCK: kind has no value"), "{found:#?}");
    assert!(found.iter().all(|finding| !finding.to_string().contains("#71")), "{found:#?}");
}

#[test]
fn a_finding_shows_where_the_path_broke_off_or_what_gave_the_values() {
    let project = project(
        "ENTITY Joint; mark : STRING; END_ENTITY;",
        "ENTITY Joint; ROOT link; mark : link.source -> item item <- tag.target tag.text; END_ENTITY;",
        "#1=ITEM('A',$);#2=LINK(#1,(#1));#3=ITEM('B',$);#4=LINK(#3,(#3));#5=TAG('x',#3);#6=TAG('it''s é',#3);"
            .replace('é', "\\X\\E9")
            .as_str(),
    );
    let objects = "#2=JOINT($); #4=JOINT(('x','it''s \\X2\\00E9\\X0\\'));";
    let found = gives(&project, objects, &["2 missing-value", "4 attribute-type"]);
    assert_eq!((related_instances(&found[0]), related_instances(&found[1])), (vec![1], vec![5, 6]));
    assert!(found[0].to_string().contains("no TAG has #1 ITEM"), "{found:#?}");
    assert!(found[1]["message"].as_str().unwrap().contains("mark has 2 values"), "{found:#?}");
}

#[test]
fn a_list_keeps_its_order_a_set_drops_repeats_and_each_makes_copies() {
    let project = project(
        "ENTITY Thing; END_ENTITY; ENTITY Pair; one : Thing; mark : STRING; END_ENTITY;
         ENTITY Row; all : LIST OF Thing; some : SET OF Thing; second : Thing; none : SET OF STRING; END_ENTITY;",
        "ENTITY Thing; ROOT item; END_ENTITY;
         ENTITY Row; ROOT link; all : link.targets; some : link.targets[i]; some : link.source;
           second : link.targets[2]; none : link.source item.kind; END_ENTITY;
         ENTITY Pair; ROOT link; EACH one : link.targets[i]; mark : link.source item.kind; END_ENTITY;",
        "#1=ITEM('A',$);#2=ITEM('B',$);#3=LINK(#1,(#2,#1,#2));",
    );
    let objects = "#1=THING(); #2=THING(); #3=ROW((#2,#1,#2),(#2,#1),#1,()); #4=PAIR(#2,$); #5=PAIR(#1,@1);";
    gives(&project, objects, &["3 missing-value"]);
}

#[test]
fn values_are_derived_paired_joined_and_wrapped() {
    let project = project(
        "TYPE span = REAL; END_TYPE; TYPE figure = NUMBER; END_TYPE; TYPE size = SELECT (span, figure); END_TYPE;
         TYPE sort = ENUMERATION OF (hex_nut); END_TYPE; ENTITY Dial; size : OPTIONAL size; END_ENTITY;
         ENTITY Thing; title : STRING; sort : sort; has_kind : BOOLEAN; both : STRING; END_ENTITY;",
        "ENTITY Thing; ROOT item; title : item.title; sort : item.kind WITH ('hex nut' : .HEX_NUT.);
           has_kind : item.kind /VALUE(.T.)/ ELSE /VALUE(.F.)/; both : /JOIN(item.id, item.kind)/; END_ENTITY;
         ENTITY Dial; ROOT gauge; size AS span : gauge.reading = length; size AS figure : gauge.reading; END_ENTITY;",
        "#1=ITEM('A','hex nut');#2=ITEM('B',$);#3=GAUGE(LENGTH(1.E20));#4=GAUGE(COUNT(2));#5=GAUGE(WORDS('a'));",
    );
    let objects = "#1=THING('A!',.HEX_NUT.,.T.,'Ahex nut'); #2=THING('B!',$,.F.,'B'); #3=DIAL(SPAN(1.E20)); \
                   #4=DIAL(FIGURE(2)); #5=DIAL($);";
    gives(&project, objects, &["2 missing-value"]);
}

#[test]
fn rows_follow_the_alternative_and_those_of_a_subtype_replace_the_others() {
    let project = project(
        "ENTITY Thing; id : STRING; END_ENTITY; ENTITY Nut SUBTYPE OF (Thing); END_ENTITY;",
        "ENTITY Thing; ROOT #1 item; ROOT #2 tag; id #1 : item.id; id #2 : /VALUE('tag')/; END_ENTITY;
         ENTITY Nut; ROOT item {/MAPPING_OF(Thing)/} {item.kind}; id : item.kind; END_ENTITY;",
        "#1=ITEM('A',$);#2=ITEM('B','b');#3=TAG('c',#1);",
    );
    gives(&project, "#1=THING('A'); #2=NUT('b'); #3=THING('tag');", &[]);
}

#[test]
fn what_has_no_mapping_is_unknown_to_every_kind_of_rule() {
    let project = project(
        "ENTITY Thing; id : STRING; mass : REAL; twin : Thing;
         INVERSE owners : SET [1:?] OF Owner FOR thing; twins : SET [1:?] OF Thing FOR twin;
         WHERE weighed : EXISTS(mass); used : SIZEOF(USEDIN(SELF, '')) > 0; named : EXISTS(mass) AND (id <> '');
         END_ENTITY; ENTITY Owner; thing : Thing; END_ENTITY;
         RULE owned FOR (Owner, Thing); WHERE some : SIZEOF(Owner) > 0; few : SIZEOF(Thing) < 2; END_RULE;",
        "ENTITY Thing; ROOT item; id : item.id; END_ENTITY;",
        "#1=ITEM('A',$);#2=ITEM('',$);#3=TAG('t',#1);",
    );
    let found = gives(&project, "#1=THING('A',@1,@1); #2=THING('',@1,@1);", &["null global", "2 where"]);
    assert_eq!([&found[0]["rule"], &found[1]["rule"]], ["owned.few", "Thing.named"]);
    let summary = project.check("a.stp").files()[0]["summary"].to_string();
    for words in ["no mapping for 1 of the ARM's 2 entities (Owner)", "4 ARM values left unknown", "(1 TAG)"] {
        assert!(summary.contains(words), "{summary}");
    }
    assert!(project.run("check view.stp").stdout.contains("what FILE_DESCRIPTION lists as unmapped"));
}

#[test]
fn a_reference_is_wrong_only_if_its_target_is_recognised_as_something_else() {
    let project = project(
        "ENTITY Thing ABSTRACT SUPERTYPE; END_ENTITY; ENTITY Bolt SUBTYPE OF (Thing); END_ENTITY;
         ENTITY Nut SUBTYPE OF (Thing); END_ENTITY; ENTITY Label; bolt : Bolt; END_ENTITY;",
        "ENTITY Thing; ROOT item; END_ENTITY; ENTITY Bolt; ROOT item {item.id = 'bolt'}; END_ENTITY;
         ENTITY Nut; ROOT item {item.id = 'nut'}; END_ENTITY; ENTITY Label; ROOT tag; bolt : tag.target; END_ENTITY;",
        "#1=ITEM('nut',$);#2=ITEM('pin',$);#3=TAG('',#1);#4=TAG('',#2);",
    );
    gives(&project, "#1=NUT(); #3=LABEL(#1); #4=LABEL(@1);", &["3 attribute-type"]);
}

#[test]
fn a_by_product_is_reported_only_if_an_object_refers_to_it() {
    let project = project(
        "ENTITY Stock; kind : STRING; END_ENTITY; ENTITY Label; stock : Stock; END_ENTITY;",
        "ENTITY Stock; BY_PRODUCT; ROOT item; kind : item.kind; END_ENTITY;
         ENTITY Label; ROOT tag; stock : tag.target; END_ENTITY;",
        "#1=ITEM('A',$);#2=ITEM('B',$);#3=TAG('',#2);",
    );
    gives(&project, "#1=STOCK(@1); #2=STOCK($); #3=LABEL(#2);", &["2 missing-value"]);
}

#[test]
fn a_fault_of_the_file_is_reported_once() {
    let project = project(
        "ENTITY Thing; id, mark : STRING; END_ENTITY; ENTITY Row; all : SET [1:?] OF Thing; END_ENTITY;",
        "ENTITY Thing; ROOT item; id : item.id; mark : item <- tag.target tag.text; END_ENTITY;
         ENTITY Row; ROOT link; all : link.targets[i]; END_ENTITY;",
        "#1=ITEM($,$);#2=TAG('t',#1,3);#3=LINK(#1,());#4=LINK(#1,(#9));#5=LINK(#1,(#3));",
    );
    let expected =
        ["1 missing-value", "2 attribute-count", "3 aggregate-size", "4 dangling-reference", "5 attribute-type"];
    gives(&project, "#1=THING(@1,@1); #3=ROW(@1); #4=ROW(@1); #5=ROW(@1);", &expected);
}

const CYCLE: &str = "#1=ITEM('A',$);#2=ITEM('B',$);#3=LINK(#1,(#1,#2));#4=LINK(#2,(#1,#2));";
const NEXT: &str = "item <- link.source link.targets[i] -> item";

#[test]
fn a_repetition_ends_on_a_cycle() {
    let mapping = format!("ENTITY Thing; ROOT item; below : *({NEXT}) item.id; END_ENTITY;");
    let project = project("ENTITY Thing; below : SET OF STRING; END_ENTITY;", &mapping, CYCLE);
    gives(&project, "#1=THING(('A','B')); #2=THING(('B','A'));", &[]);
}

#[test]
fn a_path_that_fans_out_or_loops_is_refused() {
    let fan = [NEXT; 60].join(" ");
    for rows in [
        format!("ROOT item; below : {fan} item.id;"),
        format!("ROOT item {{{fan} item.kind}};"),
        format!("ROOT item {{{NEXT} /MAPPING_OF(Thing)/}};"),
        "ROOT item; below : item.id *(/JOIN(/VALUE('a')/, {/VALUE('b')/})/);".to_owned(),
    ] {
        let mapping = format!("ENTITY Thing; {rows} END_ENTITY;");
        let project = project("ENTITY Thing; below : SET OF STRING; END_ENTITY;", &mapping, CYCLE);
        let run = project.check("a.stp --limit steps=100000");
        let found = &run.files()[0]["diagnostics"][0];
        assert!(run.status == 2 && found["code"] == "not-evaluated" && found["instance"] == 1, "{rows}: {run:#?}");
        assert!(run.stdout.contains("--limit steps="), "{rows}: {run:#?}");
    }
}

#[test]
fn a_root_may_follow_a_long_chain() {
    let link = |at: u32| format!("#{}=ITEM('A',$);#{}=LINK(#{0},(#{}));\n", 2 * at, 2 * at + 1, 2 * at + 2);
    let chain: String = (1..3000).map(link).collect();
    let mapping =
        format!("ENTITY Thing; ROOT item {{item.kind}}; ROOT item {{{NEXT} /MAPPING_OF(Thing)/}}; END_ENTITY;");
    let project = project("ENTITY Thing; END_ENTITY;", &mapping, &format!("{chain}#6000=ITEM('Z','end');"));
    let run = project.run("check a.stp --limit steps=1000");
    assert!(run.status == 0 && run.stdout.contains("3000 objects"), "{run:#?}");
}

#[test]
fn an_instance_that_many_paths_pass_through_is_examined_once() {
    let tags: String = (2..3000).map(|name| format!("#{name}=TAG('t',#1);\n")).collect();
    let project = project(
        "ENTITY Label; END_ENTITY;",
        "ENTITY Label; ROOT tag {tag.target !{item <- tag.target tag.text = 'void'}}; END_ENTITY;",
        &format!("#1=ITEM('A',$);{tags}"),
    );
    let run = project.run("check a.stp --limit steps=1000");
    assert!(run.status == 0 && run.stdout.contains("2998 objects"), "{run:#?}");
}

#[test]
fn a_header_cannot_turn_off_the_rules_of_a_schema_that_is_no_arm() {
    let project = Project::empty();
    let owned = "ENTITY item; INVERSE tagged : tag FOR target; END_ENTITY; ENTITY tag; target : item; END_ENTITY;";
    for (schema, count) in [("kit", 1), ("kit_arm", 0)] {
        project.write("s.exp", format!("SCHEMA {schema}; {owned} END_SCHEMA;")).write(
            "a.stp",
            format!(
                "ISO-10303-21;HEADER;FILE_DESCRIPTION(('Unmapped [tag]'),'2;1');FILE_NAME('','',(''),(''),'','','');
                 FILE_SCHEMA(('{}'));ENDSEC;DATA;#1=ITEM();ENDSEC;END-ISO-10303-21;",
                schema.to_uppercase()
            ),
        );
        assert_eq!(findings(&project, "--schema s.exp --select inverse a.stp").len(), count, "{schema}");
    }
}
