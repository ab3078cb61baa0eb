//! The server checks a document through its ARM.

use super::editor::Editor;
use crate::arm::{ITEMS, MAPPING, bolts};
use crate::project::exchange;

#[test]
fn the_view_follows_edits_of_the_data_and_of_the_mapping() {
    let project = bolts();
    let mut editor = Editor::new(&project);
    editor.open("a.stp", &exchange(ITEMS)).shows("a.stp", &["Bolt.long"]);
    editor.replace("a.stp", "-4.", "4.").shows("a.stp", &[]);
    editor.open("schemas/bolts.mapping", &MAPPING.replace("'bolt'", "'washer'")).shows("a.stp", &["Bolt.long"]);
}
