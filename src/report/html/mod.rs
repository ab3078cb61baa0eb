//! The `html` format: one page that needs no other file, with the findings grouped by rule and by owner.

mod files;
mod finding;
mod markup;
mod rules;
mod tables;
#[cfg(test)]
mod tests;

use std::io::{self, Write};

use self::files::Files;
use self::markup::{prose, text};
use self::rules::Rules;
use self::tables::Tables;
use super::{Reporter, Summary};
use crate::diagnostic::FileReport;

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

/// The verdict heads the page, so nothing is written until all files are counted.
#[derive(Default)]
pub struct Html {
    files: Files,
    rules: Rules,
    tables: Tables,
}

impl Reporter for Html {
    fn file(&mut self, _out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        let file = self.files.add(report);
        self.tables.add(report);
        report.diagnostics.iter().for_each(|diagnostic| self.rules.add(diagnostic, file));
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        let verdict = if summary.errors == 0 && summary.is_complete() { "passed" } else { "error" };
        write!(
            out,
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>steplint report</title>
<style>
{STYLE}</style>
</head>
<body>
<h1>steplint report</h1>
<p class="verdict {verdict}">{}</p>
"#,
            text(&summary.verdict()),
        )?;
        for failure in &summary.failures {
            writeln!(out, r#"<p class="error">{}</p>"#, prose(failure))?;
        }
        if let Some(advice) = summary.advice() {
            writeln!(out, "<p>{}</p>", prose(advice))?;
        }
        self.files.write(out)?;
        for line in summary.work().lines() {
            writeln!(out, r#"<p class="quiet">{}</p>"#, prose(line))?;
        }
        if !self.rules.is_empty() {
            self.write_findings(out)?;
        }
        self.tables.write(out)?;
        writeln!(out, "<footer>Made by steplint {}.</footer>\n</body>\n</html>", env!("CARGO_PKG_VERSION"))
    }
}

impl Html {
    fn write_findings(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(
            br#"<h2>Findings</h2>
<form id="filters" hidden>
<span id="views"><label><input type="radio" name="view" value="rules" checked> By rule</label>
<label><input type="radio" name="view" value="owners"> By part or element</label></span>
<input id="search" type="search" placeholder="Search: a name, a GlobalId, #412" aria-label="Search">
<select id="status" aria-label="Severity"><option value="">All severities</option><option value="unchecked">Not checked</option><option value="error">Errors</option><option value="warning">Warnings</option></select>
<select id="file" aria-label="File"><option value="">All files</option>
"#,
        )?;
        self.files.write_options(out)?;
        writeln!(out, "</select></form>\n<p id=\"shown\" role=\"status\"></p>\n<main>\n<div id=\"rules\">")?;
        self.rules.write(out)?;
        writeln!(out, "</div>\n<div id=\"owners\" hidden></div>\n</main>\n<script>\n{SCRIPT}</script>")
    }
}
