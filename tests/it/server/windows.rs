//! URIs as editors on Windows send them.

use serde_json::json;

use super::editor::Editor;
use super::{BAD, SCHEMA, SCHEMA_FILE, data, shop};

/// VS Code writes the drive in lower case and escapes its colon, as in `file:///c%3A/`.
fn as_vs_code(uri: &str) -> String {
    let (drive, rest) = uri.strip_prefix("file:///").unwrap().split_once(':').unwrap();
    format!("file:///{}%3A{rest}", drive.to_lowercase())
}

#[test]
fn an_open_schema_governs_however_its_uri_is_spelled() {
    let project = shop();
    let mut editor = Editor::new(&project);
    let (part, schema) = (as_vs_code(&editor.uri("a b.stp")), as_vs_code(&editor.uri(&SCHEMA_FILE.to_uppercase())));
    editor.open(&schema, SCHEMA).shows(&schema, &[]);
    let found = editor.open(&part, &data(BAD)).shows(&part, &["screw.wr1"]);
    assert_eq!(found[0]["relatedInformation"][0]["location"]["uri"], schema);
    editor.change(&schema, json!([{"text": SCHEMA.replacen("wr1", "wr9", 1)}])).shows(&part, &["screw.wr9"]);
}

#[test]
fn a_baseline_applies_however_the_uri_is_spelled() {
    let project = shop();
    project.write("Parts/a.stp", data(BAD)).check("--write-baseline known.json").says("recorded 1 finding");
    project.settings("baseline = 'known.json'");
    let mut editor = Editor::new(&project);
    let part = as_vs_code(&editor.uri("PARTS/A.stp"));
    editor.open(&part, &data(BAD)).shows(&part, &[]);
}
