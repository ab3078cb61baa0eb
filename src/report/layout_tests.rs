//! Tests of how the `full` format fits a terminal, and of what it leaves out.

use std::sync::Arc;

use super::tests::{file, place, related, violation};
use super::*;
use crate::diagnostic::{Advice, Code, Notice, Owner};

fn at(columns: usize) -> Presentation {
    Presentation { width: Width::choose(Some(&columns.to_string()), None), ..Presentation::default() }
}

fn run(presentation: Presentation, reports: &[FileReport]) -> String {
    let mut reporter = reporter(Presentation { files: reports.len(), ..presentation });
    let (mut out, mut summary) = (Vec::new(), Summary::default());
    for report in reports {
        summary.add(report);
        reporter.file(&mut out, report).unwrap();
    }
    reporter.finish(&mut out, &summary).unwrap();
    String::from_utf8(out).unwrap()
}

fn owner(name: &str) -> Option<Arc<Owner>> {
    Some(Arc::new(Owner {
        instance: 7,
        kind: "part".into(),
        name: Some(name.into()),
        id: None,
        body: None,
        entity: None,
    }))
}

fn in_file(path: &str, rule: &str) -> Diagnostic {
    Diagnostic { location: place(path, "#1=BOLT(-1.);", "-1."), ..violation(rule) }
}

#[test]
fn nothing_is_wider_than_the_terminal() {
    let words = format!("{} {}", "a few words 漢字 ".repeat(12), "x".repeat(200));
    let text = format!("#1=BOLT('{}',NEAR,'{}',FAR,\n  '{}');", "漢".repeat(30), "é".repeat(70), "y".repeat(150));
    let path = format!("{}a.stp", "folder/".repeat(20));
    let part = |part, instance| related(place(&path, &text, part), Some(instance), &words);
    let finding = Diagnostic {
        instance: Some(1),
        owner: owner(&words),
        related: vec![part("NEAR", 1), part("FAR", 1), part(&text, 2)],
        notes: vec![words.clone()],
        help: Some(words.clone()),
        rule: Some("long_".repeat(30)),
        ..Diagnostic::error(Code::Where, place(&path, &text, &text), format!("wrong {}", "again ".repeat(40)))
    };
    let reports = vec![FileReport { summary: vec![words.clone()], ..file(vec![finding.clone(); 5]) }; 5];
    for (columns, color) in [(1, false), (33, true), (40, false), (61, false), (80, true), (120, false)] {
        let presentation = Presentation { palette: Palette { color }, ..at(columns) };
        let output = run(presentation, &reports);
        let notice = Notice { location: Some(Box::new(finding.location.clone())), ..Notice::error(words.clone()) };
        let notice = render_notice(&notice.with_help(words.clone()), presentation.palette, presentation.width);
        let statistics = run(Presentation { statistics: true, ..presentation }, &reports);
        for text in [&output, &notice, &statistics] {
            assert!(presentation.width.fits(text), "{columns}\n{text}");
        }
        assert!(columns < 40 || (output.contains("NEAR") && output.contains("FAR")), "{output}");
    }
    assert_eq!(run(Presentation { format: Format::Short, ..at(40) }, &reports).lines().count(), 25);
}

#[test]
fn a_sentence_takes_the_place_of_the_rule() {
    let mut finding = Diagnostic { owner: owner("Bracket\u{1b}"), ..violation("bolt.wr1") };
    finding.related[0].is_rule_text = true;
    finding.related.push(Related { owner: owner("Lid"), ..related(place("kit.stp", "#2=A();", "#2"), Some(2), "it") });
    finding.notes.push("only new offenders are listed".into());
    let shows_rule = |presentation, finding: &Diagnostic| {
        let output = run(presentation, &[file(vec![finding.clone()])]);
        for always in [r"in part 'Bracket\u{1b}'", "it, in part 'Lid'", "help: make it positive", "note: only new"] {
            assert!(output.contains(always), "{output}");
        }
        assert_eq!(output.contains("wr1: span > 0;"), output.contains("note: span = -1.0"));
        output.contains("wr1: span > 0;")
    };
    assert!(shows_rule(at(80), &finding));
    finding.advice = Some(Arc::new(Advice { meaning: "A.".into(), effect: "B.".into(), remedy: "C.".into() }));
    assert!(!shows_rule(at(80), &finding));
    assert!(shows_rule(Presentation { show_rules: true, ..at(80) }, &finding));
    assert!(shows_rule(Presentation { show_all: true, ..at(80) }, &finding));
}

#[test]
fn many_files_are_summed_up_by_rule() {
    let report = |index| {
        let path = format!("{index}.stp");
        let common = in_file(&path, if index % 2 == 0 { "bolt.wr7" } else { "bolt.WR7" });
        file(vec![common.clone(), common, in_file(&path, &format!("nut.wr{index}"))])
    };
    let mut reports: Vec<_> = (0..300).map(report).collect();
    reports.push(file(vec![Diagnostic::error(Code::NotEvaluated, place("late.stp", "x", "x"), "it cannot be read")]));
    let output = run(at(80), &reports);
    assert!(output.lines().count() < 400, "{output}");
    for expected in ["600    300  error     bolt.wr7  0.stp:1:9", "99.stp: 3 errors", "cannot be read\n  at late.stp"] {
        assert!(output.contains(expected), "no {expected} in {output}");
    }
    assert!(run(Presentation { statistics: true, ..at(80) }, &reports).starts_with("600  error"));
    assert_eq!(run(Presentation { show_all: true, ..at(80) }, &reports).matches("error[").count(), 901);
    assert!(!run(at(80), &reports[..2]).contains("Findings by rule"));
}
