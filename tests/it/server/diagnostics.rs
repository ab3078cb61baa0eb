use serde_json::{Value, json};

use super::editor::{Editor, findings};
use super::{BAD, GOOD, SCHEMA, SCHEMA_FILE, data, shop};

const RULES: &str = "SCHEMA house;\nRULE short FOR (screw);\nWHERE\n  \
                     wr1 : SIZEOF(QUERY(s <* screw | s.reach > 50.0)) = 0;\nEND_RULE;\nEND_SCHEMA;\n";

#[test]
fn a_finding_comes_and_goes_once_for_each_version() {
    let project = shop();
    let (mut editor, name) = (Editor::new(&project), "a folder/é 50%.stp");
    let found = editor.open(name, &data(BAD)).shows(name, &["screw.wr1"])[0].take();
    assert_eq!((&found["code"], &found["severity"]), (&json!("where"), &json!(1)));
    assert_eq!(found["range"], editor.range(name, BAD));
    assert!(found["message"].as_str().unwrap().contains("screw.wr1"));
    let rule = &found["relatedInformation"][0]["location"];
    assert!(rule["uri"].as_str().unwrap().ends_with(SCHEMA_FILE), "{rule}");
    assert_eq!(rule["range"]["start"]["line"], 20);

    editor.notify("textDocument/didSave", editor.about(name));
    editor.open(SCHEMA_FILE, SCHEMA).shows(SCHEMA_FILE, &[]);
    editor.replace(name, "-", "-").shows(name, &["screw.wr1"]);
    editor.replace(name, "-40.", "40.").shows(name, &[]);
    editor.change(name, json!([{"text": data(BAD)}])).shows(name, &["screw.wr1"]);
    editor.notify("textDocument/didClose", editor.about(name));
    assert_eq!(editor.published(name)["diagnostics"], json!([]));
    assert_eq!(editor.unread, Vec::<Value>::new());
}

#[test]
fn edits_land_whatever_ends_a_line() {
    let project = shop();
    let mut editor = Editor::new(&project);
    for (name, end) in [("lf.stp", "\n"), ("cr.stp", "\r"), ("crlf.stp", "\r\n")] {
        editor.open(name, &data(&format!("/* 𝄞é */ {GOOD}")).replace('\n', end)).shows(name, &[]);
        let found = editor.replace(name, "40.", "-40.").shows(name, &["screw.wr1"]);
        assert_eq!(found[0]["range"], editor.range(name, BAD));
    }
}

#[test]
fn columns_are_in_the_agreed_encoding() {
    let project = shop();
    project.write(SCHEMA_FILE, SCHEMA.replace("  wr1", "(*𝄞é*)wr1"));
    for (encoding, column) in [("utf-8", 10), ("utf-16", 7), ("utf-32", 6)] {
        let mut editor = Editor::with(&project, json!({"general": {"positionEncodings": ["utf-7", encoding]}}));
        assert_eq!(editor.offer["positionEncoding"], encoding);
        let found = editor.open("a.stp", &data(&format!("/*𝄞é*/{BAD}"))).shows("a.stp", &["screw.wr1"]);
        assert_eq!(found[0]["range"]["start"]["character"], column);
        assert_eq!(found[0]["relatedInformation"][0]["location"]["range"]["start"]["character"], column);
    }
}

#[test]
fn an_unsaved_schema_or_rule_checks_the_data_again() {
    let project = shop();
    project.write("house.exp", RULES).settings("rules = [\"house.exp\"]");
    let mut editor = Editor::new(&project);
    editor.open("a.stp", &data(GOOD)).shows("a.stp", &[]);
    editor.open("house.exp", RULES).shows("house.exp", &[]);
    editor.replace("house.exp", "50.0", "30.0").shows("a.stp", &["short.wr1"]);
    editor.notify("textDocument/didClose", editor.about("house.exp"));
    editor.shows("a.stp", &[]);

    editor.open(SCHEMA_FILE, SCHEMA).shows(SCHEMA_FILE, &[]);
    editor.replace(SCHEMA_FILE, "> 0.0", "> 99.0").shows("a.stp", &["screw.wr1"]);
    editor.shows(SCHEMA_FILE, &[]);
    editor.replace(SCHEMA_FILE, "LIST OF mark", "LIST OF mork").shows(SCHEMA_FILE, &["schema"]);
}

#[test]
fn a_client_that_pulls_is_answered_and_told_to_refresh() {
    let project = shop();
    let pulls = json!({"textDocument": {"diagnostic": {}}, "workspace": {"diagnostics": {"refreshSupport": true}}});
    let mut editor = Editor::with(&project, pulls);
    assert_eq!(editor.offer["diagnosticProvider"]["interFileDependencies"], true);
    let pull = |editor: &mut Editor| editor.request("textDocument/diagnostic", editor.about("a.stp"))["result"].take();
    editor.open(SCHEMA_FILE, SCHEMA).open("a.stp", &data(BAD));
    assert_eq!(findings(&pull(&mut editor)["items"]), ["screw.wr1"]);
    assert_eq!(pull(editor.replace("a.stp", "-40.", "40.")), json!({"kind": "full", "items": []}));
    assert!(editor.unread.drain(..).all(|message| message["method"] != "textDocument/publishDiagnostics"));
    editor.replace(SCHEMA_FILE, "> 0.0", "> 99.0").told("workspace/diagnostic/refresh");
    assert_eq!(findings(&pull(&mut editor)["items"]), ["screw.wr1"]);
}

#[test]
fn a_long_check_holds_up_no_request_and_an_edit_cancels_it() {
    let project = shop();
    let spin = "REPEAT WHILE amount < 0.0; ; END_REPEAT;\n  RETURN";
    project.write(SCHEMA_FILE, SCHEMA.replace("RETURN", spin)).settings("[limits]\nsteps = 1_000_000_000_000_000");
    let mut editor = Editor::with(&project, json!({"textDocument": {"diagnostic": {}}}));
    editor.open("a.stp", &data(BAD));
    let given_up = editor.start_request("textDocument/diagnostic", editor.about("a.stp"));
    let awaited = editor.start_request("textDocument/diagnostic", editor.about("a.stp"));
    for _ in 0..20 {
        assert!(editor.ask("hover", "a.stp", "-4|0.").is_object());
    }
    editor.notify("$/cancelRequest", json!({"id": given_up}));
    assert_eq!(editor.receive(|message| message["id"] == given_up)["error"]["code"], -32800);
    editor.replace("a.stp", "-40.", "40.");
    assert_eq!(editor.receive(|message| message["id"] == awaited)["result"]["items"], json!([]));
}

#[test]
fn settings_apply_and_are_read_again_on_save() {
    let project = shop();
    project.write("a.stp", data(BAD));
    assert_eq!(project.run("check a.stp --write-baseline known.json").status, 0);
    let mut editor = Editor::new(&project);
    editor.open("a.stp", &data(BAD)).shows("a.stp", &["screw.wr1"]);
    let mut set = |settings, expected: &[&str]| {
        project.settings(settings);
        editor.notify("textDocument/didSave", editor.about("a.stp"));
        editor.shows("a.stp", expected)
    };
    for silencing in ["ignore = [\"screw\"]", "exclude = [\"a.*\"]", "baseline = \"known.json\""] {
        set(silencing, &[]);
        assert_eq!(set("[severity]\nwhere = \"warning\"", &["screw.wr1"])[0]["severity"], 2);
    }
    let found = set("ignroe = []", &["not-evaluated"]);
    assert!(found[0]["relatedInformation"][0]["location"]["uri"].as_str().unwrap().ends_with("steplint.toml"));
    set("", &["screw.wr1"]);
    assert!(editor.told("window/showMessage")["message"].as_str().unwrap().contains("ignroe"));
}

#[test]
fn a_copy_becomes_a_rename_when_the_recorded_file_goes() {
    let project = shop();
    project.write("a.stp", data(BAD)).settings("baseline = \"known.json\"").run("baseline accept a.stp");
    let mut editor = Editor::new(&project);
    editor.open("b.stp", &data(BAD)).shows("b.stp", &["screw.wr1"]);
    std::fs::remove_file(project.path("a.stp")).unwrap();
    editor.notify("textDocument/didSave", editor.about("b.stp"));
    editor.shows("b.stp", &[]);
}

#[test]
fn schemas_on_disk_are_followed() {
    let project = shop();
    let watches = json!({"workspace": {"didChangeWatchedFiles": {"dynamicRegistration": true}}});
    let mut editor = Editor::with(&project, watches);
    assert!(editor.told("client/registerCapability").to_string().contains("**/steplint.toml"));
    editor.open("a.stp", &data(GOOD)).shows("a.stp", &[]);
    project.write(SCHEMA_FILE, SCHEMA.replace("> 0.0", "< 0.0"));
    editor.notify("workspace/didChangeWatchedFiles", json!({"changes": [{"uri": editor.uri(SCHEMA_FILE), "type": 2}]}));
    editor.shows("a.stp", &["screw.wr1"]);

    std::fs::remove_file(project.path(SCHEMA_FILE)).unwrap();
    editor.notify("textDocument/didSave", editor.about("a.stp"));
    editor.shows("a.stp", &["schema"]);
    project.write("schemas/new/other.exp", SCHEMA);
    editor.open("b.stp", &data(BAD)).shows("a.stp", &[]);
}

#[test]
fn an_untitled_document_takes_the_settings_of_the_workspace() {
    let project = shop();
    let (mut editor, name) = (Editor::new(&project), "untitled:Untitled-1");
    editor.open(name, &data(BAD)).shows(name, &["screw.wr1"]);
    assert_eq!(editor.ask("definition", name, "#|1=")[0]["uri"], name);
    editor.open("untitled:Untitled-2", SCHEMA).shows("untitled:Untitled-2", &[]);
}

#[test]
fn the_settings_give_a_schema_for_a_glob_of_paths() {
    let project = shop();
    project.write("strict.exp", SCHEMA.replace("> 0.0", "> 99.0")).settings("[per-file-schemas]\n'b.*' = 'strict.exp'");
    let mut editor = Editor::new(&project);
    editor.open("a.stp", &data(GOOD)).shows("a.stp", &[]);
    editor.open("b.stp", &data(GOOD)).shows("b.stp", &["screw.wr1"]);
}

#[test]
fn settings_do_not_hide_that_a_file_was_not_read() {
    let project = shop();
    project.settings("ignore = ['syntax']\n[severity]\n'*' = 'warning'");
    let found = Editor::new(&project).open("empty.stp", "").shows("empty.stp", &["syntax"])[0].take();
    assert_eq!(found["severity"], 1);
    assert!(found["message"].as_str().unwrap().contains("no setting or baseline can hide"), "{found}");
}

#[test]
fn a_required_file_comes_and_goes() {
    let project = crate::profile::with_links();
    let mut editor = Editor::new(&project);
    let text = crate::project::exchange(&crate::profile::linking("pin.dat"));
    editor.open("a.stp", &text).shows("a.stp", &["linked.present"]);
    project.write("pin.dat", "");
    editor.notify("textDocument/didSave", editor.about("a.stp"));
    editor.shows("a.stp", &[]);
    std::fs::remove_file(project.path("pin.dat")).unwrap();
    editor.notify("workspace/didChangeWatchedFiles", json!({"changes": [{"uri": editor.uri("pin.dat"), "type": 3}]}));
    editor.shows("a.stp", &["linked.present"]);
}
