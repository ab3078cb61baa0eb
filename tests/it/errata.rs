//! Errata: what they accept, what they still refuse, and how they are shown.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::project::{Project, related_instances};

#[derive(Deserialize)]
struct Case {
    rule: String,
    schema: String,
    sound: String,
    faulty: String,
}

fn cases() -> BTreeMap<String, Case> {
    toml::from_str(include_str!("../../testdata/errata.toml")).unwrap()
}

fn project_of(case: &Case) -> Project {
    let project = Project::new();
    project.write("schemas/kit.exp", format!("SCHEMA kit;\n{}END_SCHEMA;\n", case.schema));
    project.data("sound.stp", &case.sound).data("faulty.stp", &case.faulty);
    project
}

#[test]
fn each_erratum_accepts_sound_data_and_still_refuses_faulty_data() {
    for (name, case) in cases() {
        let project = project_of(&case);
        let violates = |file: &serde_json::Value| {
            let mut findings =
                file["diagnostics"].as_array().unwrap().iter().filter(|found| found["code"] != "not-evaluated");
            findings.any(|found| found["rule"].as_str().is_some_and(|rule| rule.eq_ignore_ascii_case(&case.rule)))
        };
        let [faulty, sound] = &project.check("faulty.stp sound.stp").files()[..] else { panic!("{name}") };
        assert!(violates(faulty) && !violates(sound) && sound["complete"] == true, "{name}: {faulty} {sound}");
        let changed = &sound["errata"][0];
        assert!(changed["name"] == *name && changed["cleared"] == 1 && changed["added"] == 0, "{name}: {sound}");
        let letter = &project.check("--no-errata sound.stp").files()[0];
        assert!(violates(letter) && letter.get("errata").is_none(), "{name}: {letter}");
    }
}

#[test]
fn the_summary_says_when_a_verdict_changed() {
    let project = project_of(&cases()["one-rendering-property"]);
    let said = "Errata changed 1 verdict, under surface_style_rendering_with_properties.wr1.";
    for _ in ["fresh", "from the cache"] {
        let run = project.run("check sound.stp");
        assert!(run.status == 0 && run.stdout.contains(said), "{run:?}");
    }
    for arguments in ["faulty.stp", "sound.stp --ignore where", "sound.stp --ignore surface_style*"] {
        assert!(!project.run(&format!("check {arguments}")).stdout.contains("Errata"), "{arguments}");
    }
    assert_eq!(project.settings("no-errata = true").run("check sound.stp").status, 1);
}

#[test]
fn a_violation_of_the_corrected_text_alone_is_counted() {
    let files = project_of(&cases()["sectioned-surface"]).check("faulty.stp").files();
    assert!(files[0]["errata"][0]["added"] == 1 && files[0]["errata"][0]["cleared"] == 0, "{files:?}");
}

#[test]
fn a_finding_shows_the_corrected_text_at_the_published_line() {
    let project = project_of(&cases()["one-rendering-property"]);
    let place = |arguments| {
        let related = project.check(arguments).files()[0]["diagnostics"][0]["related"][0].clone();
        ["path", "line", "column"].map(|field| related[field].clone())
    };
    assert_eq!(place("faulty.stp"), place("faulty.stp --no-errata"));
    let shown = project.run("check faulty.stp --show-rules").stdout;
    assert!(shown.contains("= 1) OR (TYPEOF") && shown.contains("with its errata"), "{shown}");
}

#[test]
fn a_baseline_of_the_published_text_holds_what_still_fails() {
    for name in ["founded-styles", "one-rendering-property", "solid-with-void"] {
        let project = project_of(&cases()[name]);
        assert_eq!(project.run("check faulty.stp --no-errata --write-baseline known.json").status, 0);
        project.check("faulty.stp --baseline known.json").gives(0, &[]);
    }
    let files = project_of(&cases()["founded-styles"]).check("faulty.stp").files();
    assert_eq!(related_instances(&files[0]["diagnostics"][0]), [2]);
}

#[test]
fn explain_shows_both_texts_and_the_reason() {
    let project = project_of(&cases()["transformer-type"]);
    let shown = project.run("explain IfcTransformer").stdout;
    for words in ["'KIT.IFCTRANFORMERTYPE'", "misspells IfcTransformerType", "'KIT.IFCTRANSFORMERTYPE'"] {
        assert!(shown.contains(words), "{shown}");
    }
    assert!(!project.run("explain IfcTransformer --no-errata").stdout.contains("erratum"));
    let shown = project_of(&cases()["farad"]).run("explain IfcNamedUnit.WR1").stdout;
    let count = |words| shown.matches(words).count();
    assert_eq!((count("(-2, 1, 4, 1,"), count("(-2, -1, 4, 1,"), count("(-2, -1, 4, 2,")), (1, 1, 2), "{shown}");
}

#[test]
fn the_check_of_a_schema_reads_its_published_text() {
    let project = project_of(&cases()["transformer-type"]);
    project.write("own.exp", project.read("schemas/kit.exp"));
    assert!(project.run("check own.exp").stdout.contains("IFCTRANFORMERTYPE"));
}

#[test]
fn explain_numbers_the_lines_of_a_global_rule_as_the_schema_does() {
    let shown =
        project_of(&cases()["ap214-schema-name"]).run("explain application_protocol_definition_required").stdout;
    for words in ["3 │ RULE application", "4 │ WHERE wr1", "4 │       wr1"] {
        assert!(shown.contains(words), "{shown}");
    }
}
