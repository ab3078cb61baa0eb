//! The table of files: how each fared, and what it holds.

use std::cmp::Reverse;
use std::io::{self, Write};

use super::markup::{prose, text};
use crate::diagnostic::{FileReport, Severity, counted};

/// More files than this would push the findings off the first screens, so the rest are folded away.
const MOST_UNFOLDED: usize = 8;

#[derive(Default)]
pub struct Files(Vec<File>);

struct File {
    path: String,
    is_complete: bool,
    errors: usize,
    warnings: usize,
    /// This is the markup that says what the file holds.
    contents: String,
}

impl Files {
    /// Returns the number by which the page knows the file.
    pub fn add(&mut self, report: &FileReport) -> usize {
        let errors = report.diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error).count();
        let mut contents: String = report.summary.iter().map(|line| format!("<p>{}</p>", prose(line))).collect();
        let schema = report.schema.as_deref().map(|name| format!(" of <code>{}</code>", text(name)));
        let instances = counted(report.instances as usize, "instance");
        contents += &format!(r#"<p class="quiet">{instances}{}</p>"#, schema.unwrap_or_default());
        let warnings = report.diagnostics.len() - errors;
        self.0.push(File {
            path: text(&report.path),
            is_complete: report.covers_whole_file(),
            errors,
            warnings,
            contents,
        });
        self.0.len() - 1
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut files: Vec<_> = self.0.iter().collect();
        files.sort_by_key(|file| (file.is_complete, Reverse(file.errors), Reverse(file.warnings)));
        let (first, rest) = files.split_at(files.len().min(MOST_UNFOLDED));
        write_table(out, first)?;
        if !rest.is_empty() {
            writeln!(out, r#"<details id="more-files"><summary>{}</summary>"#, counted(rest.len(), "more file"))?;
            write_table(out, rest)?;
            writeln!(out, "</details>")?;
        }
        Ok(())
    }

    pub fn write_options(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut files = self.0.iter().enumerate().filter(|(_, file)| file.errors + file.warnings > 0);
        files.try_for_each(|(number, file)| writeln!(out, r#"<option value="{number}">{}</option>"#, file.path))
    }
}

fn write_table(out: &mut dyn Write, files: &[&File]) -> io::Result<()> {
    writeln!(out, "<table><thead><tr><th>File</th><th>Result</th><th>What it holds</th></tr></thead>")?;
    for file in files {
        let result = [
            (!file.is_complete).then(|| r#"<p class="error"><b>Not checked in full</b></p>"#.to_owned()),
            (file.errors > 0).then(|| format!(r#"<p class="error">{}</p>"#, counted(file.errors, "error"))),
            (file.is_complete && file.errors == 0).then(|| r#"<p class="passed">No errors</p>"#.to_owned()),
            (file.warnings > 0).then(|| format!(r#"<p class="warning">{}</p>"#, counted(file.warnings, "warning"))),
        ];
        let result: String = result.into_iter().flatten().collect();
        writeln!(out, "<tr><td><p>{}</p></td><td>{result}</td><td>{}</td></tr>", file.path, file.contents)?;
    }
    writeln!(out, "</table>")
}
