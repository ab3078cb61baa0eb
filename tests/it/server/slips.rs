use serde_json::json;

use super::editor::Editor;
use super::{GOOD, SCHEMA_FILE, data, shop};

const RULES: &str = "SCHEMA house;\nRULE short FOR (screw);\nWHERE\n  \
                     wr1 : SIZEOF(QUERY(s <* screw | s.reach = ?)) = 0;\nEND_RULE;\nEND_SCHEMA;\n";

#[test]
fn a_slip_in_a_rule_is_shown_in_the_data_and_in_the_rules() {
    let project = shop();
    project.write("house.exp", RULES).settings(&format!("rules = ['house.exp']\nschema = '{SCHEMA_FILE}'"));
    let mut editor = Editor::new(&project);
    editor.open("a.stp", &data(GOOD)).shows("a.stp", &["not-evaluated"]);
    let found = editor.open("house.exp", RULES).shows("house.exp", &["schema"])[0].take();
    assert_eq!((&found["severity"], &found["range"]), (&json!(1), &editor.range("house.exp", "s.reach = ?")));
    assert!(found["message"].as_str().unwrap().contains("NOT EXISTS(s.reach)"), "{found}");
}
