//! The names of attributes as inlay hints.

use serde_json::{Value, json};

use super::editor::Editor;
use super::{SCHEMA_FILE, data, shop};

/// Returns the ASCII lines of the instances as an editor would show them, when it asks about `within`.
fn shown(instances: &str, within: &str) -> String {
    let (project, text) = (shop(), data(instances));
    let mut editor = Editor::new(&project);
    let mut parameters = editor.open("a.stp", &text).about("a.stp");
    parameters["range"] = editor.range("a.stp", within);
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    for hint in editor.request("textDocument/inlayHint", parameters)["result"].as_array().unwrap().iter().rev() {
        let at = |key: &str| hint["position"][key].as_u64().unwrap() as usize;
        lines[at("line")].insert_str(at("character"), hint["label"].as_str().unwrap());
    }
    lines[7..lines.len() - 2].join("\n")
}

#[test]
fn each_value_has_the_name_of_its_attribute() {
    for expected in [
        "#1=SCREW(name:'a,('')', /* , */ reach:40.,\ncoat:$);",
        "#1=BOX(content:(#1,#1),marks:(FINISH(.ZINC.),#1));",
        "#1=(ITEM(name:'')SCREW(reach:1.,coat:$)SPARE(stocked:.T.));",
        "#1=SCREW('',$);\n#2=SCREW('',1.,$,$);\n#3=SKREW('',1.,$);\n#4=(ITEM()SPARE('',.T.));\n#5=SCREW('',1.,",
    ] {
        let bare = ["name:", "reach:", "coat:", "content:", "marks:", "stocked:"]
            .iter()
            .fold(expected.to_owned(), |text, label| text.replace(label, ""));
        assert_eq!(shown(&bare, &bare), expected);
    }
}

#[test]
fn only_the_range_gets_hints() {
    let instances = "#1=SPARE('a',.T.);\n#2=SPARE('b',.F.);\n#3=SPARE('c',.T.);\n#4=SPARE('d',.T.);";
    let expected = "#1=SPARE('a',.T.);\n#2=SPARE('b',stocked:.F.);\n#3=SPARE(name:'c',.T.);\n#4=SPARE('d',.T.);";
    assert_eq!(shown(instances, ".F.);\n#3=SPARE('c'"), expected);
    let long = format!("#1=BOX(({}#1),());", "#1,".repeat(20_000));
    assert_eq!(shown(&long, "BOX((#1"), long.replacen("((", "(content:(", 1));
}

#[test]
fn an_edit_to_the_schema_refreshes_the_hints() {
    let project = shop();
    let mut editor = Editor::with(&project, json!({"workspace": {"inlayHint": {"refreshSupport": true}}}));
    editor.open("a.stp", &data("")).shows("a.stp", &[]);
    editor.open(SCHEMA_FILE, &super::SCHEMA.replace("coat", "plating"));
    assert_eq!(editor.told("workspace/inlayHint/refresh"), Value::Null);
}
