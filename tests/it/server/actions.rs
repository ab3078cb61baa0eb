//! Quick fixes, and the commands behind some of them.

use serde_json::{Value, json};

use super::editor::{Editor, range};
use super::{BAD, GOOD, SCHEMA, SCHEMA_FILE, data, shop};
use crate::csv_tables::stocked;
use crate::project::{self, Project, exchange};
use crate::schema::use_empty_mirror;

fn actions(editor: &mut Editor, name: &str, words: &str) -> Vec<Value> {
    let mut parameters = editor.about(name);
    parameters["range"] = editor.range(name, words);
    parameters["context"] = json!({"diagnostics": []});
    editor.request("textDocument/codeAction", parameters)["result"].as_array().unwrap().clone()
}

fn titles(actions: &[Value]) -> Vec<&str> {
    actions.iter().map(|action| action["title"].as_str().unwrap()).collect()
}

/// Runs the command of an action, and returns the next message for the user.
fn pick(editor: &mut Editor, action: &Value) -> String {
    assert_eq!(editor.request("workspace/executeCommand", action["command"].clone()).get("result"), Some(&Value::Null));
    editor.told("window/showMessage")["message"].as_str().unwrap().to_owned()
}

/// Asserts that the first fix turns `old` into `new`, and that this mends the document.
fn mends(editor: &mut Editor, name: &str, text: &str, old: &str, new: &str) {
    // The request follows the text at once, so it has to wait for the check.
    let offered = actions(editor.open(name, text), name, old);
    let edit = json!([{"range": range(text, old), "newText": new}]);
    assert_eq!(offered[0]["edit"]["changes"][editor.uri(name)], edit, "{offered:#?}");
    assert_ne!(editor.published(name)["diagnostics"], json!([]));
    editor.replace(name, old, new).shows(name, &[]);
}

#[test]
fn a_fix_mends_a_value_or_a_name() {
    let project = shop();
    let fixed = "ENTITY fixed SUBTYPE OF (item); n : INTEGER; DERIVE SELF\\item.name : STRING := ''; END_ENTITY;";
    project.write(SCHEMA_FILE, SCHEMA.replace("END_SCHEMA", &format!("{fixed} END_SCHEMA")));
    let mut editor = Editor::new(&project);
    for (number, (instances, old, new)) in [
        ("#1=SKREW('M8',40.,$);", "SKREW", "SCREW"),
        ("#1=(ITEM('')SCREW(1.,$)SPAER(.T.));", "SPAER", "SPARE"),
        ("#1=SCREW('',4.,.ZINK.);", "ZINK", "ZINC"),
        ("#1=SCREW('',+47,$);", "+47", "+47."),
        ("#1=BOX((#2),(MILIMETRES(1.)));#2=SPARE('',.T.);", "MILIMETRES", "MILLIMETRES"),
        ("#1=BOX((#2),(MILLIMETRES(47)));#2=SPARE('',.T.);", "47", "47."),
        ("#1=FIXED('own',1);", "'own'", "*"),
        ("#1=FIXED(#77,1);#77=SPARE('',.T.);", "#77", "*"),
        ("#1=FIXED(*,4.E1);", "4.E1", "40"),
    ]
    .into_iter()
    .enumerate()
    {
        mends(&mut editor, &format!("{number}.stp"), &data(instances), old, new);
    }
}

#[test]
fn a_fix_mends_a_name_in_express() {
    for (right, wrong, old, new) in [
        ("OPTIONAL Finish", "OPTIONAL finnish", "finnish", "Finish"),
        ("positive(reach)", "positive(raech)", "raech", "reach"),
        ("positive(reach)", "positive(SELF.raech)", "raech", "reach"),
        ("positive(reach)", "coat <> finish.zink", "zink", "zinc"),
    ] {
        let (project, text) = (shop(), SCHEMA.replace("finish", "Finish").replace(right, wrong));
        mends(&mut Editor::new(&project), SCHEMA_FILE, &text, old, new);
    }
}

#[test]
fn fixes_follow_the_range_the_kind_and_the_version() {
    let project = shop();
    let mut editor = Editor::with(&project, json!({"workspace": {"workspaceEdit": {"documentChanges": true}}}));
    editor.open("a.stp", &data("#1=SCREW('M8',47,.GOLD.);")).replace("a.stp", "#1", "\n#1");
    let offered = actions(&mut editor, "a.stp", "47");
    assert_eq!(titles(&offered), ["Change to `47.`", "Ignore the faults of `screw.reach` in this file"]);
    let change = &offered[0]["edit"]["documentChanges"][0];
    assert_eq!(
        (&change["textDocument"]["version"], &change["edits"][0]["range"]),
        (&json!(2), &editor.range("a.stp", "47"))
    );
    assert_eq!(titles(&actions(&mut editor, "a.stp", "GOLD")), ["Ignore the faults of `screw.coat` in this file"]);
    assert!(actions(&mut editor, "a.stp", "M8").is_empty());
    let mut parameters = editor.about("a.stp");
    (parameters["range"], parameters["context"]) = (editor.range("a.stp", "47"), json!({"only": ["refactor"]}));
    assert_eq!(editor.request("textDocument/codeAction", parameters)["result"], json!([]));
}

#[test]
fn ignoring_adds_to_the_nearest_settings_and_hides_that_rule_in_that_file() {
    let project = shop();
    let before = project.settings("# Ours.\n[per-file-ignores]\n'old/*' = ['unique'] # Why.\n").read("steplint.toml");
    project.write("a[1].stp", data(BAD)).write("parts/a[1].stp", data(BAD));
    let mut editor = Editor::new(&project);
    editor.open("a[1].stp", &data(BAD)).shows("a[1].stp", &["screw.wr1"]);
    let offered = actions(&mut editor, "a[1].stp", BAD);
    assert_eq!(titles(&offered), ["Ignore `screw.wr1` in this file"]);
    assert_eq!(project.read("steplint.toml"), before);
    assert!(pick(&mut editor, &offered[0]).contains("added `screw.wr1`"));
    editor.shows("a[1].stp", &[]);
    assert_eq!(project.read("steplint.toml"), before + "\"./a[[]1[]].stp\" = [\"screw.wr1\"]\n");
    project.check("").gives(1, &["parts/a[1].stp error screw.wr1"]);
}

#[test]
fn ignoring_creates_the_settings_in_the_root() {
    let (project, text) = (Project::empty(), exchange("#1=NO_SUCH_THING();").replace("KIT", "ACTION_SCHEMA"));
    let mut editor = Editor::new(&project);
    editor.open("parts/a.stp", &text).shows("parts/a.stp", &["unknown-entity"]);
    let offered = actions(&mut editor, "parts/a.stp", "NO_SUCH_THING");
    pick(&mut editor, &offered[0]);
    editor.shows("parts/a.stp", &[]);
    assert_eq!(project.read("steplint.toml"), "[per-file-ignores]\n\"parts/a.stp\" = [\"unknown-entity\"]\n");
}

#[test]
fn what_cannot_be_hidden_is_not_offered() {
    let (project, whole) = (shop(), data(GOOD));
    let mut editor = Editor::new(&project);
    for (name, text) in [
        ("cut.stp", &whole[..whole.find("40.").unwrap()]),
        ("lost.stp", &whole.replace("SHOP", "NOWHERE")),
        ("untitled:1", &data(BAD)),
    ] {
        assert_eq!(titles(&actions(editor.open(name, text), name, text)), [""; 0], "{name}");
        assert_ne!(editor.published(name)["diagnostics"], json!([]));
    }
    let command = json!({"command": "steplint.ignore", "arguments": [editor.uri("lost.stp"), "schema"]});
    assert_eq!(editor.request("workspace/executeCommand", command)["error"]["code"], -32602);
}

/// No test can finish a download, since every text of the catalog is pinned by its hash.
#[test]
fn a_download_starts_only_when_it_is_picked_and_can_be_tried_again() {
    let project = stocked("ifc4-qtos.csv");
    for (text, name, path) in [
        (exchange("").replace("KIT", "IFC4"), "ifc4", "/ifc4.exp"),
        (exchange(project::GOOD), "ifc4-qtos.csv", "/ifc4-qtos.csv"),
    ] {
        let mut command = project.command("server");
        let requests = use_empty_mirror(&mut command);
        let mut editor = Editor::run(&project, command).initialized(json!({}));
        let offered = actions(editor.open("a.stp", &text), "a.stp", &text);
        assert!(
            matches!(titles(&offered)[..], [title] if title.starts_with(&format!("Download `{name}`"))),
            "{offered:?}"
        );
        for _ in 0..2 {
            assert!(requests.try_recv().is_err());
            assert!(pick(&mut editor, &offered[0]).contains("downloading"));
            assert!(editor.told("window/showMessage")["message"].as_str().unwrap().contains("HTTP 404"));
            assert_eq!(requests.try_recv().unwrap(), path);
        }
        let unknown = json!({"command": "steplint.fetch", "arguments": ["nothing"]});
        assert_eq!(editor.request("workspace/executeCommand", unknown)["error"]["code"], -32602);
    }
}
