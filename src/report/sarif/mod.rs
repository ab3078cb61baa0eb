//! The `sarif` format: SARIF 2.1.0.

mod quota;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write as _;
use std::io::{self, Write};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::{Value, json};

use self::quota::{Class, Priority, Quota};
use super::escape::{JsonLines, write_json};
use super::identity::{Fingerprints, LineHashes, checkout_path};
use super::{Reporter, Summary, explain, file_and_member, headline_with_member, rule_id, severity_name, visible};
use crate::diagnostic::{Advice, Code, Diagnostic, FileReport, Level, Notice, Owner, Severity, counted};
use crate::source;

/// GitHub refuses a result with more than 1,000 locations, and shows 100.
const MOST_RELATED: usize = 100;

/// Which results fit is known only after the last file, so nothing is written before it.
#[derive(Default)]
pub struct Sarif {
    results: Quota,
    found: usize,
    rules: BTreeMap<Arc<str>, (Code, Option<Arc<Advice>>)>,
    uris: Uris,
}

#[derive(Default)]
struct Uris(FxHashMap<Arc<str>, Arc<str>>);

impl Reporter for Sarif {
    fn begin(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let schema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
        write!(out, r#"{{"$schema":"{schema}","version":"2.1.0","#)?;
        out.write_all(br#""runs":[{"columnKind":"unicodeCodePoints","results":["#)
    }

    fn file(&mut self, _out: &mut dyn Write, report: &FileReport) -> io::Result<()> {
        let path = checkout_path(&report.path);
        let (mut fingerprints, mut line_hashes) = (Fingerprints::new(&path), LineHashes::default());
        let mut repeats = FxHashMap::<&str, usize>::default();
        for diagnostic in &report.diagnostics {
            let (rule, is_new) = self.note_rule(diagnostic);
            let class = match diagnostic.severity {
                _ if is_new => Class::FirstOfRule,
                _ if !diagnostic.can_be_suppressed() => Class::Unchecked,
                Severity::Error => Class::Error,
                Severity::Warning => Class::Warning,
            };
            let repeat = repeats.entry(rule_id(diagnostic)).or_default();
            let priority = Priority { class, repeat: *repeat, position: self.found };
            *repeat += 1;
            self.found += 1;
            let fingerprints =
                PartialFingerprints { content: fingerprints.next(diagnostic), line_hash: line_hashes.next(diagnostic) };
            self.results.offer(priority, rule, || {
                let mut json = Vec::new();
                write_json(&mut json, &self.uris.outcome(report, diagnostic, fingerprints)).map(|()| json)
            })?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        let ending = self.ending(summary)?;
        self.results.fit_upload(&ending)?;
        let mut lines = JsonLines::default();
        for result in self.results.in_order() {
            lines.separate(out)?;
            out.write_all(&result.json)?;
        }
        out.write_all(&self.ending(summary)?)
    }

    fn notice(&mut self) -> Option<Notice> {
        let help = "split the run with --shard, record old findings in a baseline, or use --output-format json for all";
        Some(Notice::new(Level::Warning, self.omission()?).with_help(help.to_owned()))
    }
}

impl Sarif {
    /// Returns the part of the document that follows the results.
    fn ending(&self, summary: &Summary) -> io::Result<Vec<u8>> {
        let used: BTreeSet<_> = self.results.in_order().into_iter().map(|result| &result.rule).collect();
        let rules: Vec<Value> = (self.rules.iter().filter(|(id, _)| used.contains(id)))
            .map(|(id, (code, advice))| descriptor(id, *code, advice.as_deref()))
            .collect();
        let notification = |level: &str, text: &str| json!({"level": level, "message": Message::new(&visible(text))});
        let mut notifications: Vec<_> = summary.failures.iter().map(|failure| notification("error", failure)).collect();
        notifications.extend(self.omission().map(|omission| notification("warning", &omission)));
        let mut out = b"\n],\n\"tool\":".to_vec();
        let driver = json!({"name": "steplint", "version": env!("CARGO_PKG_VERSION"), "rules": rules});
        write_json(&mut out, &json!({"driver": driver}))?;
        if !self.results.omitted.is_empty() {
            out.extend(b",\n\"properties\":");
            write_json(&mut out, &json!({"omittedResults": self.results.omitted}))?;
        }
        out.extend(b",\n\"invocations\":");
        let invocation =
            json!({"executionSuccessful": summary.is_complete(), "toolExecutionNotifications": notifications});
        write_json(&mut out, &[invocation])?;
        out.extend(b"}]}\n");
        Ok(out)
    }

    /// Says what was left out, if anything was.
    fn omission(&self) -> Option<String> {
        const MOST_NAMED: usize = 5;
        let mut rules: Vec<_> = self.results.omitted.iter().map(|(rule, &count)| (Reverse(count), rule)).collect();
        rules.sort();
        let omitted: usize = self.results.omitted.values().sum();
        let mut parts: Vec<_> =
            rules.iter().take(MOST_NAMED).map(|(Reverse(count), rule)| format!("{count} of {rule}")).collect();
        if rules.len() > MOST_NAMED {
            parts.push(format!("and some of {}", counted(rules.len() - MOST_NAMED, "more rule")));
        }
        (omitted > 0).then(|| {
            format!(
                "code scanning takes at most 25,000 results and 10 MB, so the SARIF document has left out {omitted} \
                 of {} findings: {}",
                self.found,
                parts.join(", ")
            )
        })
    }

    /// Returns the id of the finding's rule, and whether this is its first finding.
    fn note_rule(&mut self, diagnostic: &Diagnostic) -> (Arc<str>, bool) {
        let (id, known) = (Arc::<str>::from(rule_id(diagnostic)), self.rules.len());
        let (_, advice) = self.rules.entry(id.clone()).or_insert_with(|| (diagnostic.code, diagnostic.advice.clone()));
        // Two editions may mean different rules by one name, and then neither advice holds for all of its results.
        if *advice != diagnostic.advice {
            *advice = None;
        }
        (id, self.rules.len() > known)
    }
}

impl Uris {
    fn outcome<'a>(
        &mut self,
        report: &FileReport,
        diagnostic: &'a Diagnostic,
        partial_fingerprints: PartialFingerprints,
    ) -> Outcome<'a> {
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
            rule_id: rule_id(diagnostic),
            level: severity_name(diagnostic.severity),
            message: Message::new(&text),
            related_locations: related.collect(),
            locations: [self.location(
                file_and_member(report, diagnostic, &diagnostic.location).0,
                &diagnostic.location,
                diagnostic.owner.as_deref(),
            )],
            partial_fingerprints,
            properties: Properties {
                code: diagnostic.code.name(),
                instance: diagnostic.instance,
                member: diagnostic.member.clone(),
            },
        }
    }

    fn location(&mut self, path: &Arc<str>, location: &source::Location, owner: Option<&Owner>) -> Location {
        let source::Location { start, end, .. } = location;
        let uri = self.0.entry(path.clone()).or_insert_with(|| uri(path).into()).clone();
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
    #[serde(rename = "primaryLocationLineHash")]
    line_hash: String,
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
    fn the_line_hash_follows_the_stable_id_and_is_unique() {
        let hashes = |fingerprint| {
            let finding = |id| Diagnostic { stable_id: Some(id), fingerprint, ..violation("bolt.wr1") };
            let run = log(vec![finding(1), finding(2), finding(1)]);
            [0, 1, 2].map(|at| run["results"][at]["partialFingerprints"]["primaryLocationLineHash"].to_string())
        };
        assert_eq!(hashes(Some(7)), hashes(Some(8)));
        assert_eq!(BTreeSet::from(hashes(None)).len(), 3);
    }

    #[test]
    fn a_long_run_keeps_every_rule_and_prefers_errors() {
        let error = Diagnostic { related: Vec::new(), ..violation("bolt.wr1") };
        let warning = |rule: &str| Diagnostic { severity: Severity::Warning, rule: Some(rule.into()), ..error.clone() };
        let run = log([vec![warning("nut.wr1"); 25_000], vec![error.clone(); 100], vec![warning("pin.wr1")]].concat());
        let results = run["results"].as_array().unwrap();
        let count = |rule| results.iter().filter(|result| result["ruleId"] == rule).count();
        assert_eq!(["nut.wr1", "bolt.wr1", "pin.wr1"].map(count), [24_898, 100, 1]);
        assert_eq!(run["properties"]["omittedResults"], json!({"nut.wr1": 102}));
        let said = run["invocations"][0]["toolExecutionNotifications"][0]["message"]["text"].as_str().unwrap();
        assert!(said.ends_with("left out 102 of 25101 findings: 102 of nut.wr1"), "{said}");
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
