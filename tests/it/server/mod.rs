//! The language server, driven through its standard input and output.

mod actions;
mod advice;
mod arm;
mod diagnostics;
mod editor;
mod hints;
mod navigation;
mod protocol;
mod slips;
#[cfg(windows)]
mod windows;

use crate::project::{Project, exchange};

const SCHEMA: &str = include_str!("../../../testdata/server/shop.exp");
const SCHEMA_FILE: &str = "schemas/shop.exp";
const GOOD: &str = "#1=SCREW('M8',40.,$);";
const BAD: &str = "#1=SCREW('M8',-40.,$);";

fn shop() -> Project {
    let project = Project::empty();
    project.write(SCHEMA_FILE, SCHEMA).settings("");
    project
}

/// The instances start on line 7, counting from 0.
fn data(instances: &str) -> String {
    exchange(instances).replace("KIT", "SHOP")
}
