//! The `sarif` format: SARIF 2.1.0.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Write};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::{Value, json};

use super::escape::{JsonLines, write_json};
use super::identity::{Fingerprints, checkout_path};
use super::{Reporter, Summary, explain, file_and_member, headline_with_member, rule_or_code, severity_name, visible};
use crate::diagnostic::{Code, Diagnostic, FileReport};
use crate::source;

/// GitHub refuses a result with more than 1,000 locations, and shows 100.
const MOST_RELATED: usize = 100;

/// The results are written first, so the rules that they name can follow without holding them all.
#[derive(Default)]
pub struct Sarif {
    results: JsonLines,
    rules: BTreeMap<String, Code>,
    uris: FxHashMap<Arc<str>, Arc<str>>,
}

impl Reporter for Sarif {
    fn begin(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let schema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
        write!(out, r#"{{"$schema":"{schema}","version":"2.1.0","#)?;
        out.write_all(br#""runs":[{"columnKind":"unicodeCodePoints","results":["#)
    }

    fn file(&mut self, out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        let path = checkout_path(&report.path);
        let mut fingerprints = Fingerprints::new(&path);
        for diagnostic in &report.diagnostics {
            let outcome = self.outcome(report, diagnostic, fingerprints.next(diagnostic));
            self.results.push(out, &outcome)?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        let rules: Vec<Value> = self.rules.iter().map(|(id, &code)| descriptor(id, code)).collect();
        let failures: Vec<Value> = (summary.failures.iter())
            .map(|failure| json!({"level": "error", "message": Message::new(&visible(failure))}))
            .collect();
        out.write_all(b"\n],\n\"tool\":")?;
        write_json(
            out,
            &json!({"driver": {"name": "steplint", "version": env!("CARGO_PKG_VERSION"), "rules": rules}}),
        )?;
        out.write_all(b",\n\"invocations\":")?;
        let invocation = json!({"executionSuccessful": summary.is_complete(), "toolExecutionNotifications": failures});
        write_json(out, &[invocation])?;
        out.write_all(b"}]}\n")
    }
}

impl Sarif {
    fn outcome<'a>(&mut self, report: &FileReport, diagnostic: &'a Diagnostic, fingerprint: String) -> Outcome<'a> {
        // Under the rule's own id, a rule that could not be run would count as violated.
        let rule_id =
            if diagnostic.code == Code::NotEvaluated { diagnostic.code.name() } else { rule_or_code(diagnostic) };
        if !self.rules.contains_key(rule_id) {
            self.rules.insert(rule_id.to_owned(), diagnostic.code);
        }
        let mut text = headline_with_member(diagnostic).into_owned();
        for line in diagnostic.notes.iter().chain(&diagnostic.help) {
            let _ = write!(text, "\n{}", visible(line));
        }
        let related = diagnostic.related.iter().take(MOST_RELATED).enumerate().map(|(id, related)| Location {
            id: Some(id),
            message: Some(Message::new(&visible(&related.message))),
            ..self.location(file_and_member(report, diagnostic, &related.location).0, &related.location)
        });
        Outcome {
            rule_id,
            level: severity_name(diagnostic.severity),
            message: Message::new(&text),
            related_locations: related.collect(),
            locations: [
                self.location(file_and_member(report, diagnostic, &diagnostic.location).0, &diagnostic.location)
            ],
            partial_fingerprints: PartialFingerprints { content: fingerprint },
            properties: Properties {
                code: diagnostic.code.name(),
                instance: diagnostic.instance,
                member: diagnostic.member.clone(),
            },
        }
    }

    fn location(&mut self, path: &Arc<str>, location: &source::Location) -> Location {
        let source::Location { start, end, .. } = location;
        let uri = self.uris.entry(path.clone()).or_insert_with(|| uri(path).into()).clone();
        let region =
            Region { start_line: start.line, start_column: start.column, end_line: end.line, end_column: end.column };
        Location {
            id: None,
            message: None,
            physical_location: PhysicalLocation { artifact_location: ArtifactLocation { uri }, region },
        }
    }
}

fn descriptor(id: &str, code: Code) -> Value {
    let summary = if id == code.name() { code.summary().to_owned() } else { format!("{id}: {}", code.summary()) };
    json!({
        "id": id,
        "shortDescription": {"text": summary},
        "fullDescription": {"text": explain::description(code)},
        "help": {"text": format!("Run `steplint explain {id}` for more.")},
        "properties": {"tags": [code.name()]},
    })
}

fn uri(path: &str) -> String {
    let path = checkout_path(path);
    if let Ok(url) = url::Url::from_file_path(&path) {
        return url.into();
    }
    let mut uri = String::new();
    for byte in path.bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(byte.into());
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Outcome<'a> {
    rule_id: &'a str,
    level: &'static str,
    message: Message,
    locations: [Location; 1],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    related_locations: Vec<Location>,
    partial_fingerprints: PartialFingerprints,
    properties: Properties,
}

#[derive(Serialize)]
struct Message {
    text: String,
}

impl Message {
    /// Even in plain text, SARIF reads `[text](target)` as a link and `{0}` as a placeholder.
    fn new(text: &str) -> Self {
        let mut text = text.to_owned();
        if text.contains("](") {
            text = text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]");
        }
        if text.contains(['{', '}']) {
            text = text.replace('{', "{{").replace('}', "}}");
        }
        Self { text }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Location {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<Message>,
    physical_location: PhysicalLocation,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct PhysicalLocation {
    artifact_location: ArtifactLocation,
    region: Region,
}

#[derive(Serialize)]
struct ArtifactLocation {
    uri: Arc<str>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Region {
    start_line: u32,
    start_column: u32,
    end_line: u32,
    end_column: u32,
}

#[derive(Serialize)]
struct PartialFingerprints {
    #[serde(rename = "steplint/v1")]
    content: String,
}

#[derive(Serialize)]
struct Properties {
    code: &'static str,
    instance: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<Arc<str>>,
}
