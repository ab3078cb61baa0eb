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
use crate::diagnostic::{Advice, Code, Diagnostic, FileReport, Owner};
use crate::source;

/// GitHub refuses a result with more than 1,000 locations, and shows 100.
const MOST_RELATED: usize = 100;

/// The results are written first, so the rules that they name can follow without holding them all.
#[derive(Default)]
pub struct Sarif {
    results: JsonLines,
    rules: BTreeMap<String, (Code, Option<Arc<Advice>>)>,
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
        let rules: Vec<Value> =
            self.rules.iter().map(|(id, (code, advice))| descriptor(id, *code, advice.as_deref())).collect();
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
        self.note_rule(rule_id, diagnostic);
        let mut text = headline_with_member(diagnostic).into_owned();
        if let Some(owner) = &diagnostic.owner {
            let _ = write!(text, "\nin {}", visible(&owner.to_string()));
        }
        for line in diagnostic.notes.iter().chain(&diagnostic.help) {
            let _ = write!(text, "\n{}", visible(line));
        }
        let related = diagnostic.related.iter().take(MOST_RELATED).enumerate().map(|(id, related)| Location {
            id: Some(id),
            message: Some(Message::new(&visible(&related.message))),
            ..self.location(
                file_and_member(report, diagnostic, &related.location).0,
                &related.location,
                related.owner.as_deref(),
            )
        });
        Outcome {
            rule_id,
            level: severity_name(diagnostic.severity),
            message: Message::new(&text),
            related_locations: related.collect(),
            locations: [self.location(
                file_and_member(report, diagnostic, &diagnostic.location).0,
                &diagnostic.location,
                diagnostic.owner.as_deref(),
            )],
            partial_fingerprints: PartialFingerprints { content: fingerprint },
            properties: Properties {
                code: diagnostic.code.name(),
                instance: diagnostic.instance,
                member: diagnostic.member.clone(),
            },
        }
    }

    fn note_rule(&mut self, id: &str, diagnostic: &Diagnostic) {
        match self.rules.get_mut(id) {
            None => _ = self.rules.insert(id.to_owned(), (diagnostic.code, diagnostic.advice.clone())),
            // Two editions may mean different rules by one name, and then neither advice holds for all of its results.
            Some((_, advice)) if *advice != diagnostic.advice => *advice = None,
            Some(_) => {}
        }
    }

    fn location(&mut self, path: &Arc<str>, location: &source::Location, owner: Option<&Owner>) -> Location {
        let source::Location { start, end, .. } = location;
        let uri = self.uris.entry(path.clone()).or_insert_with(|| uri(path).into()).clone();
        let region =
            Region { start_line: start.line, start_column: start.column, end_line: end.line, end_column: end.column };
        Location {
            id: None,
            message: None,
            physical_location: PhysicalLocation { artifact_location: ArtifactLocation { uri }, region },
            logical_locations: owner.map(|owner| [LogicalLocation::of(owner)]),
        }
    }
}

fn descriptor(id: &str, code: Code, advice: Option<&Advice>) -> Value {
    let more = format!("Run `steplint explain {id}` for more.");
    let (summary, description, help) = match advice {
        Some(advice @ Advice { meaning, effect, .. }) => {
            (meaning.clone(), format!("{meaning} {effect}"), format!("{advice} {more}"))
        }
        None if id == code.name() => (code.summary().to_owned(), explain::description(code).to_owned(), more),
        None => (format!("{id}: {}", code.summary()), explain::description(code).to_owned(), more),
    };
    json!({
        "id": id,
        "shortDescription": Message::new(&summary),
        "fullDescription": Message::new(&description),
        "help": Message::new(&help),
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
    #[serde(skip_serializing_if = "Option::is_none")]
    logical_locations: Option<[LogicalLocation; 1]>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct LogicalLocation {
    name: String,
    fully_qualified_name: String,
    kind: String,
}

impl LogicalLocation {
    fn of(owner: &Owner) -> Self {
        let name = owner.name.clone().or_else(|| owner.id.clone()).unwrap_or_else(|| format!("#{}", owner.instance));
        Self {
            name: visible(&name).into_owned(),
            fully_qualified_name: visible(&owner.to_string()).into_owned(),
            kind: owner.kind.clone(),
        }
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::tests::{file, violation};

    fn log(diagnostics: Vec<Diagnostic>) -> Value {
        let (mut out, mut sarif) = (Vec::new(), Sarif::default());
        sarif.begin(&mut out).unwrap();
        sarif.file(&mut out, &file(diagnostics)).unwrap();
        sarif.finish(&mut out, &Summary::default()).unwrap();
        serde_json::from_slice::<Value>(&out).unwrap()["runs"][0].take()
    }

    #[test]
    fn the_owner_is_shown_and_its_name_stays_text() {
        let owner = json!({"instance": 9, "kind": "part", "name": "[a](b){0}"});
        let owner: Owner = serde_json::from_value(owner).unwrap();
        let plain = log(vec![violation("bolt.wr1")]);
        let owned = log(vec![Diagnostic { owner: Some(Arc::new(owner)), ..violation("bolt.wr1") }]);
        let result = &owned["results"][0];
        assert_eq!(result["message"]["text"].as_str().unwrap().matches(r"part '\[a\](b){{0}}'").count(), 1);
        assert_eq!(result["locations"][0]["logicalLocations"][0]["name"], "[a](b){0}");
        assert_eq!(result["partialFingerprints"], plain["results"][0]["partialFingerprints"]);
    }

    #[test]
    fn a_name_that_means_two_rules_is_described_by_neither() {
        let advised = |meaning: &str| Diagnostic {
            advice: Some(Arc::new(Advice { meaning: meaning.into(), effect: "E.".into(), remedy: "R.".into() })),
            ..violation("bolt.wr1")
        };
        let summary = |found| log(found)["tool"]["driver"]["rules"][0]["shortDescription"].clone();
        assert_eq!(summary(vec![advised("One."), advised("One.")])["text"], "One.");
        assert_eq!(
            summary(vec![advised("One."), advised("Two."), advised("One.")]),
            summary(vec![violation("bolt.wr1")])
        );
    }
}
