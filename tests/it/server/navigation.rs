use serde_json::{Value, json};
use url::Url;

use super::editor::{Editor, range};
use super::{SCHEMA, SCHEMA_FILE, data, shop};
use crate::project::{Project, exchange};

const INSTANCES: &str = "#1=SCREW('a, (#2) ```',40.,.ZINC.);\n#2=(ITEM('b')SCREW(8.,$)SPARE(.T.));\n\
                         #3=BOX((#1,#2 /* #1 */,#1),(MILLIMETRES(3.)));";

fn editing<'a>(project: &'a Project, instances: &str) -> Editor<'a> {
    let mut editor = Editor::new(project);
    editor.open("a.stp", &data(instances)).open(SCHEMA_FILE, SCHEMA);
    editor
}

fn fields<'a>(list: &'a Value, key: &str) -> Vec<&'a str> {
    list.as_array().into_iter().flatten().map(|item| item[key].as_str().unwrap()).collect()
}

fn starts(locations: &Value) -> Vec<(u64, u64)> {
    let starts = locations.as_array().unwrap().iter().map(|location| &location["range"]["start"]);
    starts.map(|start| (start["line"].as_u64().unwrap(), start["character"].as_u64().unwrap())).collect()
}

#[test]
fn hover_names_the_attribute_or_quotes_the_declaration() {
    let project = shop();
    let mut editor = editing(&project, INSTANCES);
    for (name, place, expected) in [
        ("a.stp", "(#|2) `", "item.name : STRING"),
        ("a.stp", "|40.", "screw.reach : millimetres\n\nTYPE millimetres = REAL;"),
        ("a.stp", ".ZI|NC.", "screw.coat : OPTIONAL finish\n\nTYPE finish = ENUMERATION OF (bare, zinc);"),
        ("a.stp", "SCREW(8.,|$)", "screw.coat"),
        ("a.stp", "SPARE(.|T.)", "spare.stocked : BOOLEAN"),
        ("a.stp", "(|3.)", "box.marks : LIST OF mark\n\nTYPE millimetres"),
        ("a.stp", "#1,#|2", "#2=(ITEM('b')SCREW(8.,$)SPARE(.T.));\n\nbox.content : LIST [1:?] OF item"),
        ("a.stp", "B|OX", "ENTITY box;"),
        (SCHEMA_FILE, "wr1 : pos|itive", "FUNCTION positive(amount : REAL)"),
        (SCHEMA_FILE, "ENTITY sc|rew", "-- A fastener with a thread.\nENTITY screw"),
    ] {
        let hover = editor.ask("hover", name, place);
        assert!(hover["contents"]["value"].as_str().is_some_and(|text| text.starts_with(expected)), "{place}: {hover}");
    }
    assert_eq!(editor.ask("hover", "a.stp", "/* #|1"), Value::Null);
    assert_eq!(editor.ask("hover", SCHEMA_FILE, "`pos|itive`"), Value::Null);
}

#[test]
fn text_of_the_file_stays_inside_its_fence() {
    let project = shop();
    let mut editor = Editor::with(&project, json!({"textDocument": {"hover": {"contentFormat": ["markdown"]}}}));
    let hover = editor.open("a.stp", &data(INSTANCES)).ask("hover", "a.stp", "#|1=");
    assert_eq!(hover["contents"]["value"], "````step\n#1=SCREW('a, (#2) ```',40.,.ZINC.);\n````");
}

#[test]
fn definitions_lead_to_instances_and_into_the_schema() {
    let project = shop();
    let mut editor = editing(&project, INSTANCES);
    for (name, place, file, start) in [
        ("a.stp", "#1,#2| ", "a.stp", (8, 0)),
        ("a.stp", "=SC|REW", SCHEMA_FILE, (16, 7)),
        ("a.stp", "MILLI|METRES", SCHEMA_FILE, (5, 5)),
        ("a.stp", "4|0.", SCHEMA_FILE, (17, 2)),
        (SCHEMA_FILE, "positive(re|ach)", SCHEMA_FILE, (17, 2)),
        (SCHEMA_FILE, "OPTIONAL |finish", SCHEMA_FILE, (2, 5)),
    ] {
        let found = editor.ask("definition", name, place);
        assert_eq!((fields(&found, "uri"), starts(&found)), (vec![&*editor.uri(file)], vec![start]), "{place}");
    }
}

#[test]
fn a_built_in_schema_is_opened_from_a_read_only_copy() {
    let project = Project::empty();
    let text = exchange("#1=CALENDAR_DATE(2026,31,2);").replace("KIT", "DATE_TIME_SCHEMA");
    let mut editor = Editor::new(&project);
    let found = editor.open("a.stp", &text).ask("definition", "a.stp", "CALEN|DAR")[0].take();
    let path = Url::parse(found["uri"].as_str().unwrap()).unwrap().to_file_path().unwrap();
    assert!(path.starts_with(project.cache()) && path.metadata().unwrap().permissions().readonly());
    let declaration = range(&std::fs::read_to_string(path).unwrap(), "ENTITY calendar_date");
    assert_eq!(found["range"]["end"], declaration["end"]);
    assert_eq!(editor.published("a.stp")["diagnostics"][0]["relatedInformation"][0]["location"]["uri"], found["uri"]);
}

#[test]
fn references_pass_over_strings_and_comments() {
    let project = shop();
    let mut editor = editing(&project, INSTANCES);
    assert_eq!(starts(&editor.ask("references", "a.stp", "#|1=")), [(7, 0), (9, 8), (9, 23)]);
    assert_eq!(starts(&editor.ask("references", "a.stp", "=SC|REW")), [(7, 3), (8, 13)]);
    assert_eq!(starts(&editor.ask("references", SCHEMA_FILE, "FUNCTION pos|itive")), [(20, 8), (32, 9)]);
    let mut parameters = editor.about("a.stp");
    parameters["position"] = json!({"line": 8, "character": 0});
    parameters["context"] = json!({"includeDeclaration": false});
    assert_eq!(starts(&editor.request("textDocument/references", parameters)["result"]), [(9, 11)]);
}

#[test]
fn symbols_are_flat_or_nested() {
    let project = shop();
    let symbols =
        |editor: &mut Editor, name| editor.request("textDocument/documentSymbol", editor.about(name))["result"].take();
    let flat = symbols(&mut editing(&project, INSTANCES), "a.stp");
    assert_eq!(fields(&flat, "name"), ["#1", "#2", "#3"]);
    assert_eq!(fields(&flat, "containerName"), ["SCREW", "ITEM SCREW SPARE", "BOX"]);

    let nests = json!({"textDocument": {"documentSymbol": {"hierarchicalDocumentSymbolSupport": true}}});
    let nested = symbols(Editor::with(&project, nests).open(SCHEMA_FILE, SCHEMA), SCHEMA_FILE);
    let declared = &nested[0]["children"];
    assert_eq!(
        fields(declared, "name"),
        ["finish", "millimetres", "mark", "item", "screw", "spare", "box", "positive"]
    );
    assert_eq!(fields(&declared[4]["children"], "name"), ["reach", "coat", "wr1"]);
}

#[test]
fn completion_works_in_an_instance_that_is_half_typed() {
    let project = shop();
    let mut editor = Editor::new(&project);
    for (typed, expected) in [
        ("#9=|", &["BOX", "SCREW", "SPARE"][..]),
        ("#9 = sc|", &["BOX", "SCREW", "SPARE"]),
        ("#9=(ITEM('')S|", &["BOX", "ITEM", "SCREW", "SPARE"]),
        ("#9=SCREW('it''s, (',1.,.|", &[".BARE.", ".ZINC."]),
        ("#9=SCREW('',\n1., |);", &[".BARE.", ".ZINC."]),
        ("#8=BOX((#1,\n#9=SPARE('',.|", &[".T.", ".F."]),
        ("#9=BOX((#1),(|", &["FINISH", "MILLIMETRES"]),
        ("#9=BOX((#1),(FINISH(.Z|", &[".BARE.", ".ZINC."]),
        ("#9=SCREW('',1.|", &[]),
        ("#9=SCREW('S|',1.,$);", &[]),
    ] {
        for text in [format!("{typed}\n{INSTANCES}"), format!("{INSTANCES}\n{typed}")] {
            let items = editor.open("a.stp", &data(&text.replace('|', ""))).ask("completion", "a.stp", typed);
            assert_eq!(fields(&items, "label"), expected, "{text}");
        }
    }
    let items = editor.open("a.stp", &data(INSTANCES)).ask("completion", "a.stp", ".Z|INC");
    assert_eq!(items[0]["textEdit"], json!({"range": editor.range("a.stp", ".ZINC."), "newText": ".BARE."}));
}

#[test]
fn completion_in_a_schema_gives_what_is_declared() {
    let project = shop();
    let mut editor = Editor::new(&project);
    let items =
        editor.open(SCHEMA_FILE, &SCHEMA.replace("(reach);", "(re")).ask("completion", SCHEMA_FILE, "positive(re|");
    assert!(
        ["reach", "name", "positive", "finish"].iter().all(|name| fields(&items, "label").contains(name)),
        "{items}"
    );
    assert_eq!(editor.ask("completion", SCHEMA_FILE, "A fast|ener"), Value::Null);
}

#[test]
fn rules_see_the_schema_of_the_open_data() {
    let project = shop();
    let rules = "SCHEMA house;\nRULE few FOR (screw);\nWHERE\n  wr1 : SIZEOF(screw) < 9;\nEND_RULE;\nEND_SCHEMA;\n";
    project.write("house.exp", rules).settings("rules = [\"house.exp\"]");
    let mut editor = Editor::new(&project);
    editor.open("a.stp", &data(INSTANCES)).shows("a.stp", &[]);
    assert_eq!(starts(&editor.open("house.exp", rules).ask("definition", "house.exp", "FOR (sc|rew")), [(16, 7)]);
}
