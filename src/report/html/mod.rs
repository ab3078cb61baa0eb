//! The `html` format: one page that needs no other file, with a chart, filters and excerpts.

use std::io::{self, Write};

use super::escape::html;
use super::excerpt::{Excerpt, caption};
use super::marks::Marked;
use super::statistics::{Counts, Kind};
use super::{Reporter, Summary, counted, headline, rule_or_code, severity_name, visible};
use crate::diagnostic::{Diagnostic, FileReport};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

/// This many findings are on the page when it opens, and `page.js` adds as many at a time. A browser takes minutes to
/// lay out 100,000.
const PAGE: usize = 200;
const MOST_RELATED: usize = 10;
const EXCERPT_LINES: usize = 12;
const EXCERPT_WIDTH: usize = 240;

/// The chart heads the page, so the findings are buffered until all are counted.
#[derive(Default)]
pub struct Html {
    counts: Counts,
    file_rows: Vec<u8>,
    summaries: Vec<u8>,
    file_options: Vec<u8>,
    findings: Vec<u8>,
    files: usize,
    written: usize,
}

impl Reporter for Html {
    fn file(&mut self, _out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        self.counts.add(report);
        let path = text(&report.path);
        writeln!(
            self.file_rows,
            "<tr><td>{path}</td><td>{}</td><td>{}</td><td>{}</td><td>{}</td></tr>",
            text(report.schema.as_deref().unwrap_or("none")),
            report.instances,
            report.diagnostics.len(),
            if report.complete { "complete" } else { r#"<b class="error">incomplete</b>"# },
        )?;
        for line in &report.summary {
            writeln!(self.summaries, "<p>{path}: {}</p>", text(line))?;
        }
        if !report.diagnostics.is_empty() {
            writeln!(self.file_options, r#"<option value="{}">{path}</option>"#, self.files)?;
        }
        for diagnostic in &report.diagnostics {
            write_finding(&mut self.findings, diagnostic, self.files, self.written >= PAGE)?;
            self.written += 1;
        }
        self.files += 1;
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
<p>{}</p>
"#,
            summary.verdict(),
            summary.work(),
        )?;
        if let Some(advice) = summary.advice() {
            writeln!(out, "<p>{advice}</p>")?;
        }
        out.write_all(&self.summaries)?;
        for failure in &summary.failures {
            writeln!(out, r#"<p class="error">{}</p>"#, text(failure))?;
        }
        writeln!(out, "<details{}><summary>Files</summary><table>", if self.files <= 10 { " open" } else { "" })?;
        writeln!(out, "<tr><th>File</th><th>Schema</th><th>Instances</th><th>Findings</th><th>Check</th></tr>")?;
        out.write_all(&self.file_rows)?;
        writeln!(out, "</table></details>")?;
        if self.written > 0 {
            self.write_chart(out)?;
            self.write_findings(out)?;
        }
        writeln!(out, "<footer>Made by steplint {}.</footer>\n</body>\n</html>", env!("CARGO_PKG_VERSION"))
    }
}

impl Html {
    fn write_chart(&self, out: &mut dyn Write) -> io::Result<()> {
        let rows = self.counts.most_first();
        let most = rows.first().map_or(1, |&(_, count)| count);
        writeln!(out, r#"<h2>Findings by rule</h2><p class="quiet">Click a rule to see only its findings.</p>"#)?;
        writeln!(out, r#"<div id="chart">"#)?;
        for (Kind { severity, code, rule }, count) in rows {
            let name = text(rule.as_deref().unwrap_or(code.name()));
            writeln!(
                out,
                r#"<button type="button" aria-pressed="false" data-rule="{name}" title="{}"><span>{name}</span><span><i class="{}" style="width:{:.1}%"></i></span><span>{count}</span></button>"#,
                text(code.summary()),
                severity_name(*severity),
                count as f64 * 100.0 / most as f64,
            )?;
        }
        writeln!(out, "</div>")
    }

    fn write_findings(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(
            br#"<h2>Findings</h2>
<form id="filters">
<input id="search" type="search" placeholder="Search: a name, #412, a word" aria-label="Search">
<select id="rule" aria-label="Rule"><option value="">All rules</option></select>
<select id="severity" aria-label="Severity"><option value="">Errors and warnings</option><option value="error">Errors</option><option value="warning">Warnings</option></select>
<select id="file" aria-label="File"><option value="">All files</option>
"#,
        )?;
        out.write_all(&self.file_options)?;
        writeln!(out, r#"</select><output id="shown"></output></form>"#)?;
        writeln!(out, r#"<noscript><style>article[hidden] {{ display: block }}</style></noscript>"#)?;
        writeln!(out, r#"<main id="findings" data-page="{PAGE}">"#)?;
        out.write_all(&self.findings)?;
        writeln!(out, r#"</main><button id="more" type="button" hidden>Show more</button>"#)?;
        writeln!(out, "<script>\n{SCRIPT}</script>")
    }
}

fn write_finding(out: &mut Vec<u8>, diagnostic: &Diagnostic, file: usize, hidden: bool) -> io::Result<()> {
    let severity = severity_name(diagnostic.severity);
    write!(
        out,
        r#"<article data-severity="{severity}" data-rule="{}" data-file="{file}"{}><h3><b class="{severity}">{severity}[{}]</b> {}</h3>"#,
        text(rule_or_code(diagnostic)),
        if hidden { " hidden" } else { "" },
        diagnostic.code.name(),
        html(&headline(diagnostic)),
    )?;
    let (marked, related) = Marked::finding(diagnostic, EXCERPT_LINES);
    write_place(out, &marked)?;
    for note in &diagnostic.notes {
        write!(out, "<p>{}</p>", text(note))?;
    }
    if let Some(help) = &diagnostic.help {
        write!(out, "<p><b>Help:</b> {}</p>", text(help))?;
    }
    if !related.is_empty() {
        write!(out, "<details><summary>{}</summary>", counted(related.len(), "related place"))?;
        for (index, related) in related.iter().enumerate() {
            if index < MOST_RELATED {
                write_place(out, &Marked::related(related))?;
            } else {
                write!(out, r#"<p class="quiet">{}</p>"#, html(&super::related_line(related)))?;
            }
        }
        write!(out, "</details>")?;
    }
    writeln!(out, "</article>")
}

fn write_place(out: &mut Vec<u8>, marked: &Marked) -> io::Result<()> {
    write!(out, r#"<p class="quiet">{}</p>"#, html(&caption(marked)))?;
    let Excerpt { text, mut highlights } = Excerpt::new(marked, EXCERPT_LINES, EXCERPT_WIDTH);
    if text.is_empty() {
        return Ok(());
    }
    highlights.sort_by_key(|highlight| highlight.start);
    write!(out, "<pre>")?;
    let mut written = 0;
    for highlight in highlights {
        let (start, end) = (highlight.start.max(written), highlight.end.max(written));
        write!(out, "{}<mark>{}</mark>", html(&text[written..start]), html(&text[start..end]))?;
        written = end;
    }
    write!(out, "{}</pre>", html(&text[written..]))
}

fn text(text: &str) -> String {
    html(&visible(text)).into_owned()
}
