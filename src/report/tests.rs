//! Tests of the formats, on findings made here.

use std::sync::Arc;

use serde_json::Value;

use super::excerpt::Excerpt;
use super::marks::Marked;
use super::*;
use crate::diagnostic::{Code, Tally};
use crate::source::{Location, Source, Span};

const DATA: &str = "DATA;\n#1=BOLT('é',-1.);\n#2=BOLT('M8',\n  0.);\nENDSEC;\n";
const SCHEMA: &str = "ENTITY bolt;\nWHERE\n  wr1: span > 0;\nEND_ENTITY;\n";
const HOSTILE: &str = "\n::error::x ##[group] \u{1b}[2J\u{9b}\u{202e}\0\u{ffff}<script>a()</script>]]>\"'&[x](y)%0A";

/// Returns the place of `part` in `text`.
pub fn place(path: &str, text: &str, part: &str) -> Location {
    let start = text.find(part).unwrap();
    Source::new(path.into(), text.into()).locate(Span::new(start, start + part.len()))
}

pub fn related(location: Location, instance: Option<u64>, message: &str) -> Related {
    Related::new(Arc::new(location), instance, message)
}

pub fn file(diagnostics: Vec<Diagnostic>) -> FileReport {
    FileReport {
        errata: Vec::new(),
        path: diagnostics.first().map_or("kit.stp".into(), |first| first.location.path.clone()),
        schema: Some("KIT".into()),
        instances: 2,
        complete: !diagnostics.iter().any(|diagnostic| diagnostic.incomplete),
        rules: Tally { passed: 3, violated: 1, unknown: 0, not_evaluated: 0 },
        diagnostics,
        ..FileReport::default()
    }
}

pub fn violation(rule: &str) -> Diagnostic {
    Diagnostic {
        rule: Some(rule.into()),
        instance: Some(1),
        label: Some("span".into()),
        related: vec![related(place("kit.exp", SCHEMA, "wr1: span > 0;"), None, "the rule")],
        notes: vec!["span = -1.0".into()],
        help: Some("make it positive".into()),
        fingerprint: Some(7),
        ..Diagnostic::error(Code::Where, place("kit.stp", DATA, "-1."), "#1 BOLT has span = -1.0")
    }
}

fn sample() -> FileReport {
    let warning = Diagnostic::error(Code::Encoding, place("kit.stp", DATA, "#2=BOLT('M8',\n  0.);"), "odd bytes");
    file(vec![violation("bolt.wr1"), Diagnostic { severity: Severity::Warning, instance: Some(2), ..warning }])
}

fn render(presentation: Presentation, report: &FileReport) -> String {
    let (mut out, mut summary, mut reporter) = (Vec::new(), Summary::default(), reporter(presentation));
    summary.add(report);
    reporter.begin(&mut out).unwrap();
    reporter.file(&mut out, report).unwrap();
    reporter.finish(&mut out, &summary).unwrap();
    String::from_utf8(out).unwrap()
}

fn render_as(format: Format, report: &FileReport) -> String {
    render(Presentation { format, ..Presentation::default() }, report)
}

fn parsed(format: Format, report: &FileReport) -> Value {
    serde_json::from_str(&render_as(format, report)).unwrap()
}

fn hostile() -> FileReport {
    let path = format!("::error::{HOSTILE}");
    let location = place(&path, &format!("#1=A('{HOSTILE}');"), HOSTILE);
    file(vec![Diagnostic {
        rule: Some(HOSTILE.into()),
        label: Some(HOSTILE.into()),
        related: vec![related(location.clone(), Some(1), HOSTILE); 12],
        notes: vec![HOSTILE.into()],
        help: Some(HOSTILE.into()),
        ..Diagnostic::error(Code::Where, location, HOSTILE)
    }])
}

#[test]
fn text_formats() {
    for format in [Format::Full, Format::Short, Format::Json, Format::Github, Format::Gitlab, Format::Junit] {
        insta::assert_snapshot!(format!("{format:?}").to_lowercase(), render_as(format, &sample()));
    }
    insta::assert_snapshot!("statistics", render(Presentation { statistics: true, ..Default::default() }, &sample()));
}

#[test]
fn nothing_from_a_file_acts() {
    for &format in <Format as clap::ValueEnum>::value_variants() {
        let output = render_as(format, &hostile());
        for forbidden in ["\u{1b}", "\u{9b}", "\u{202e}", "\0", "\u{ffff}", "##["] {
            assert!(!output.contains(forbidden), "{format:?} lets {forbidden:?} through");
        }
        let commands = output.lines().filter(|line| line.trim_start().starts_with("::")).count();
        assert_eq!(commands, usize::from(format == Format::Github), "{format:?}");
        if matches!(format, Format::Html | Format::Junit) {
            assert!(!output.contains("<script>a()") && !output.contains("]]>"), "{format:?}");
        }
    }
    assert!(render_as(Format::Github, &hostile()).contains("%250A"));
    let message = &parsed(Format::Sarif, &hostile())["runs"][0]["results"][0]["message"];
    assert!(message["text"].as_str().unwrap().contains(r"\[x\](y)"));
}

#[test]
fn json_keeps_the_exact_text() {
    assert_eq!(parsed(Format::Json, &hostile())["files"][0]["diagnostics"][0]["message"], HOSTILE);
}

#[test]
fn equal_findings_get_distinct_fingerprints() {
    let report = file(vec![violation("bolt.wr1"); 2]);
    let (gitlab, sarif) = (parsed(Format::Gitlab, &report), parsed(Format::Sarif, &report));
    assert_ne!(gitlab[0]["fingerprint"], gitlab[1]["fingerprint"]);
    let run = &sarif["runs"][0];
    assert_eq!(run["results"][1]["partialFingerprints"]["steplint/v1"], gitlab[1]["fingerprint"]);
    assert_eq!(run["tool"]["driver"]["rules"][0]["id"], run["results"][0]["ruleId"]);
}

#[test]
fn full_stays_short_and_names_every_rule() {
    let long = "a line of a long rule\n".repeat(40);
    let findings = (0..740).map(|index| {
        let mut finding = violation(&format!("bolt.wr{}", index % 20));
        finding.location = place("kit.stp", &long, &long);
        finding.related = vec![related(finding.location.clone(), Some(1), "an offender"); 50];
        finding.related.push(related(place("kit.exp", &long, &long), None, "the rule"));
        finding.notes = vec!["a step".into(); 30];
        finding
    });
    let report = file(findings.collect());
    let output = render_as(Format::Full, &report);
    assert!(output.lines().count() <= 500, "{}", output.lines().count());
    assert!((0..20).all(|rule| output.contains(&format!("more of bolt.wr{rule}:"))));
    let all = render(Presentation { show_all: true, ..Presentation::default() }, &report);
    assert_eq!(all.matches("error[where]").count(), 740);
}

#[test]
fn a_long_line_is_cut_round_the_highlight() {
    let text = format!("{}\u{7}here{}", "é".repeat(100_000), "x".repeat(100_000));
    let excerpt = Excerpt::new(&Marked::new(&place("a.stp", &text, "here"), None), 3, 80);
    assert_eq!(&excerpt.text[excerpt.highlights[0].clone()], "here");
    assert!(excerpt.text.starts_with('…') && excerpt.text.ends_with('…') && excerpt.text.chars().count() < 90);
}

#[test]
fn parts_of_the_instance_are_marked_in_its_excerpt() {
    let long = format!("#1=BOLT('{}',\n{}-1.);", "x".repeat(300), "0,\n".repeat(20));
    let finding = |text: &str, whole: &str, parts: &[&str]| Diagnostic {
        instance: Some(1),
        related: parts.iter().map(|part| related(place("kit.stp", text, part), Some(1), "this")).collect(),
        ..Diagnostic::error(Code::Where, place("kit.stp", text, whole), "wrong")
    };
    let report = file(vec![finding(DATA, "#2=BOLT('M8',\n  0.);", &["'M8'", "0."]), finding(&long, &long, &["-1."])]);
    insta::assert_snapshot!(render_as(Format::Full, &report));
    assert!(render_as(Format::Html, &report).contains("#2=BOLT(<mark>&#39;M8&#39;</mark>,\n  <mark>0.</mark>);"));
}

#[test]
fn every_span_can_be_drawn() {
    let text = "a\té\u{301}漢\r\n\n\u{1b}b \n";
    let source = Source::new("a.stp".into(), text.into());
    for (start, end) in (0..=text.len()).flat_map(|end| (0..=end).map(move |start| (start, end))) {
        let location = source.locate(Span::new(start, end));
        let place = excerpt::place(&location);
        let report = file(vec![Diagnostic::error(Code::Syntax, location, "wrong")]);
        assert!(render_as(Format::Full, &report).contains(&place) && render_as(Format::Html, &report).contains(&place));
    }
}
