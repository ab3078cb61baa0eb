//! The tables that rules files add, such as one of requirements.

use std::io::{self, Write};

use super::markup::text;
use crate::diagnostic::{Cell, FileReport, Table, counted};

pub(super) const SCRIPT: &str = include_str!("tables.js");

/// This holds the markup of each table.
#[derive(Default)]
pub struct Tables(Vec<String>);

impl Tables {
    pub fn add(&mut self, report: &FileReport) {
        for table in &report.tables {
            self.0.push(markup(table, &report.path, self.0.is_empty()));
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        writeln!(out, "<h2>Tables</h2>")?;
        self.0.iter().try_for_each(|table| out.write_all(table.as_bytes()))?;
        writeln!(out, "<script>\n{SCRIPT}</script>")
    }
}

/// The rows stand in `noscript`, one to a line, and `tables.js` builds a page of them at a time.
fn markup(table: &Table, path: &str, is_open: bool) -> String {
    let mut count = counted(table.rows.len(), "row");
    let gaps = table.rows.iter().filter(|row| row.iter().any(|cell| cell.is_gap)).count();
    if gaps > 0 {
        count += &format!(", {gaps} with a gap");
    }
    let headings: String = table.headings.iter().map(|heading| format!("<th>{}</th>", text(heading))).collect();
    let mut markup = format!(
        r#"<details class="group listing"{}><summary><span class="name">{}</span><span class="count">{count}</span><span class="sentence quiet">{}</span></summary><noscript>
<table><thead><tr>{headings}</tr></thead>
"#,
        if is_open { " open" } else { "" },
        text(&table.title),
        text(path),
    );
    let cell =
        |cell: &Cell| format!("<td{}>{}</td>", if cell.is_gap { r#" class="gap""# } else { "" }, text(&cell.text));
    for row in &table.rows {
        markup += &format!("<tr>{}</tr>\n", row.iter().map(cell).collect::<String>());
    }
    markup + "</table></noscript></details>\n"
}
