//! Runs every annotated file under `testdata/cases`. `testdata/README.md` gives the syntax.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rayon::prelude::*;
use serde_json::Value;
use tempfile::TempDir;
use walkdir::WalkDir;

use crate::project::Run;

/// Set `CASE` to a part of a path to run only those cases.
#[test]
fn every_case_gives_its_expected_findings() {
    let filter = std::env::var("CASE").unwrap_or_default();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/cases");
    let cases: Vec<Case> = WalkDir::new(&root)
        .sort_by_file_name()
        .into_iter()
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| path.is_file() && path.to_string_lossy().contains(&filter))
        .filter_map(Case::read)
        .collect();
    assert!(!cases.is_empty(), "no case matches {filter:?}");
    let describe = |case: &Case| {
        let (name, faults) = (case.path.strip_prefix(&root).unwrap().display(), case.faults());
        (!faults.is_empty()).then(|| format!("{name}\n    {}\n", faults.join("\n    ")))
    };
    let failed: Vec<String> = cases.par_iter().filter_map(describe).collect();
    assert!(failed.is_empty(), "{} of {} cases differ:\n{}", failed.len(), cases.len(), failed.concat());
}

#[derive(Default)]
struct Case {
    path: PathBuf,
    arguments: Vec<String>,
    expected: Vec<Answer>,
    allowed: Vec<Answer>,
    compares_warnings: bool,
    is_incomplete: bool,
    counts: Vec<(String, u64)>,
    summary: Vec<String>,
}

/// A field that is left out matches anything.
#[derive(Debug)]
struct Answer {
    is_warning: bool,
    code: String,
    rule: Option<String>,
    /// The field of the finding, `instance` or `line`, and its value.
    place: Option<(&'static str, u64)>,
    related: Vec<u64>,
    words: Option<String>,
}

impl Case {
    fn read(path: PathBuf) -> Option<Self> {
        let text = decode(&fs::read(&path).unwrap()).replace("\r\n", "\n");
        let is_schema = path.extension().is_some_and(|extension| extension == "exp");
        let (mut case, mut is_case) = (Self { path, ..Self::default() }, false);
        for (line, number) in text.split(['\r', '\n']).zip(1..) {
            for (kind, body) in annotations(line) {
                let place = || match (kind.ends_with("-file"), is_schema) {
                    (true, _) => None,
                    (_, true) => Some(("line", number)),
                    _ => Some(("instance", instance(line).unwrap_or_else(|| panic!("no instance starts {line:?}")))),
                };
                match kind {
                    "args" => (case.arguments, is_case) = (body.split_whitespace().map(Into::into).collect(), true),
                    "expect" | "expect-file" => case.expected.push(Answer::new(false, body, place())),
                    "allow" | "allow-file" => case.allowed.push(Answer::new(false, body, place())),
                    "warn" | "warn-file" => case.expected.push(Answer::new(true, body, place())),
                    "warnings" if body == "none" => case.compares_warnings = true,
                    "complete" if body == "false" => case.is_incomplete = true,
                    "summary" => case.summary.push(body.into()),
                    "counts" => case.counts.extend(body.split_whitespace().map(|pair| {
                        let (name, count) = pair.split_once('=').expect("a count is written NAME=N");
                        (name.into(), count.parse().unwrap())
                    })),
                    _ => {}
                }
            }
        }
        case.compares_warnings |= case.expected.iter().any(|answer| answer.is_warning);
        case.is_incomplete |= case.expected.iter().any(|answer| answer.code == "not-evaluated");
        // An exact answer must not lose its finding to a looser one.
        case.expected.sort_by_key(|answer| (answer.place.is_none(), answer.rule.is_none(), answer.words.is_none()));
        is_case.then_some(case)
    }

    fn run(&self, options: &[&str]) -> Run {
        let cache = TempDir::new().unwrap();
        Run::of(
            Command::new(env!("CARGO_BIN_EXE_steplint"))
                .args(["check", "--no-cache", "--output-format", "json"])
                .args(options)
                .args(&self.arguments)
                .arg(self.path.file_name().unwrap())
                .current_dir(self.path.parent().unwrap())
                .env("STEPLINT_CACHE_DIR", cache.path()),
        )
    }

    fn faults(&self) -> Vec<String> {
        let run = self.run(&["--threads", "3"]);
        let Ok(document) = serde_json::from_str::<Value>(&run.stdout) else {
            return vec![format!("no report, status {}: {}", run.status, run.stderr)];
        };
        let report = &document["files"][0];
        let mut faults = self.compare_findings(report);
        let has_error = findings(report).iter().any(|finding| finding["severity"] == "error");
        let status = if self.is_incomplete { 2 } else { i32::from(has_error) };
        if run.status != status || report["complete"] != !self.is_incomplete {
            faults.push(format!("status {} and complete {}, for status {status}", run.status, report["complete"]));
        }
        for (name, count) in self.counts.iter().filter(|(name, count)| report["rules"][name] != *count) {
            faults.push(format!("{name} is {}, not {count}", report["rules"][name]));
        }
        for words in self.summary.iter().filter(|&words| !report["summary"].to_string().contains(words)) {
            faults.push(format!("the summary {} lacks {words:?}", report["summary"]));
        }
        if self.path.extension().is_none_or(|extension| extension != "exp") {
            let plain = self.run(&["--no-optimize", "--threads", "1"]);
            if (plain.status, &plain.stdout) != (run.status, &run.stdout) {
                faults.push(format!("as written, on one thread: {}", first_difference(&plain, &run)));
            }
        }
        faults
    }

    fn compare_findings(&self, report: &Value) -> Vec<String> {
        let mut found: Vec<&Value> =
            findings(report).iter().filter(|finding| self.compares_warnings || !is_warning(finding)).collect();
        let mut faults = Vec::new();
        for answer in &self.expected {
            match found.iter().position(|finding| answer.matches(finding)) {
                Some(index) => drop(found.remove(index)),
                None => faults.push(format!("missed {answer:?}")),
            }
        }
        found.retain(|finding| !self.allowed.iter().any(|answer| answer.matches(finding)));
        faults.extend(found.iter().map(|finding| {
            let fields = ["severity", "code", "rule", "instance", "line", "message"];
            let shown = fields.map(|field| finding[field].to_string()).join(" ");
            format!("extra {shown}, related {:?}", related(finding))
        }));
        faults
    }
}

impl Answer {
    fn new(is_warning: bool, body: &str, place: Option<(&'static str, u64)>) -> Self {
        let mut parts = body.split('"');
        let mut names = parts.next().unwrap().split_whitespace();
        let code = names.next().expect("an answer needs a code").into();
        let rule = names.clone().find(|name| !name.starts_with('#')).map(Into::into);
        let related = names.filter_map(instance).collect();
        Self { is_warning, code, rule, place, related, words: parts.next().map(Into::into) }
    }

    fn matches(&self, finding: &Value) -> bool {
        let text = |field: &str| finding[field].as_str().unwrap_or_default();
        self.is_warning == is_warning(finding)
            && self.code == text("code")
            && self.rule.as_ref().is_none_or(|rule| rule.eq_ignore_ascii_case(text("rule")))
            && self.place.is_none_or(|(field, value)| finding[field] == value)
            && (self.related.is_empty() || self.related == related(finding))
            && self.words.as_ref().is_none_or(|words| text("message").contains(words))
    }
}

fn findings(report: &Value) -> &[Value] {
    report["diagnostics"].as_array().map_or(&[], Vec::as_slice)
}

fn is_warning(finding: &Value) -> bool {
    finding["severity"] != "error" && finding["code"] != "not-evaluated"
}

fn related(finding: &Value) -> Vec<u64> {
    let places = finding["related"].as_array().into_iter().flatten();
    let mut names: Vec<u64> = places.filter_map(|place| place["instance"].as_u64()).collect();
    names.sort_unstable();
    names.dedup();
    names
}

fn first_difference(left: &Run, right: &Run) -> String {
    let (ours, theirs) = (left.files(), right.files());
    let (ours, theirs) = (&ours[0], &theirs[0]);
    match findings(ours).iter().zip(findings(theirs)).find(|(ours, theirs)| ours != theirs) {
        Some((ours, theirs)) => format!("{ours} instead of {theirs}"),
        None => {
            format!("status {} and {} instead of {} and {}", left.status, ours["rules"], right.status, theirs["rules"])
        }
    }
}

/// Returns the comments of the form `kind: body` on a line.
fn annotations(line: &str) -> impl Iterator<Item = (&str, &str)> {
    [("/*", "*/"), ("(*", "*)")].into_iter().flat_map(move |(opening, closing)| {
        line.split(opening).skip(1).filter_map(move |rest| {
            let (kind, body) = rest.split_once(closing)?.0.split_once(':')?;
            Some((kind.trim(), body.trim()))
        })
    })
}

fn instance(text: &str) -> Option<u64> {
    text.trim_start().strip_prefix('#')?.split(|character: char| !character.is_ascii_digit()).next()?.parse().ok()
}

/// Annotations are ASCII, so only UTF-16 needs real decoding.
fn decode(bytes: &[u8]) -> String {
    encoding_rs::UTF_8.decode(bytes).0.into_owned()
}
