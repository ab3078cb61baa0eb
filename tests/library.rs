//! These tests use the library through its public interface alone, and pass without the default features.

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use steplint::{Checker, CheckerBuilder, Limit, Profile, Report, Severity, Verdict};

const KIT: &str = "SCHEMA kit;
ENTITY bolt; size : STRING; span : REAL; UNIQUE ur1 : size; WHERE wr1 : span > 0; END_ENTITY;
END_SCHEMA;";
const HOUSE: &str = "SCHEMA house;
RULE few FOR (bolt); WHERE wr1 : SIZEOF(bolt) < 2; END_RULE;
RULE no_nuts FOR (nut); WHERE wr1 : SIZEOF(nut) = 0; END_RULE;
END_SCHEMA;";
const GOOD: &str = "#1=BOLT('M8',40.);";
const BAD: &str = "#1=BOLT('M8',-40.);\n#2=BOLT('M8',55.);";

fn exchange(schema: &str, instances: &str) -> String {
    format!(
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n\
         FILE_NAME('','2026-03-02T10:30:00',(''),(''),'','','');\nFILE_SCHEMA(('{schema}'));\nENDSEC;\n\
         DATA;\n{instances}\nENDSEC;\nEND-ISO-10303-21;\n"
    )
}

fn kit() -> CheckerBuilder {
    Checker::builder().schema_text("kit", KIT)
}

fn check(builder: CheckerBuilder, instances: &str) -> Report {
    builder.build().unwrap().check_bytes("kit.stp", exchange("KIT", instances))
}

/// Returns the rule of each finding, or its code if it has no rule.
fn names(report: &Report) -> Vec<&str> {
    report.findings.iter().map(|finding| finding.rule.as_deref().unwrap_or(finding.code)).collect()
}

fn testdata(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata").join(name)
}

#[test]
fn a_path_and_its_bytes_give_the_same_findings() {
    let (checker, path) = (Checker::new(), testdata("pump.stp"));
    let report = checker.check_path(&path);
    let codes: Vec<_> = report.findings.iter().map(|finding| finding.code).collect();
    assert_eq!(codes, ["unique", "cycle", "where", "subtype"]);
    assert_eq!((report.verdict(), report.errors().count()), (Verdict::Failed, 3));
    assert_eq!(checker.check_bytes(path.to_str().unwrap(), std::fs::read(&path).unwrap()), report);
    assert_eq!(checker.check_path(testdata("pump-mended.stp")).verdict(), Verdict::Passed);
}

#[test]
fn findings_are_data() {
    let report = check(kit(), BAD);
    assert_eq!((report.schema.as_deref(), report.instances, report.complete), (Some("KIT"), 2, true));
    assert_eq!(names(&report), ["bolt.wr1", "bolt.ur1"]);
    assert_eq!(report.rules.violated, 2);
    let twin = &report.findings[1];
    assert_eq!((twin.code, twin.severity, twin.instance), ("unique", Severity::Error, Some(2)));
    assert_eq!((twin.start.line, twin.start.column), (9, 1));
    assert!(
        twin.related.iter().any(|first| (&*first.path, first.instance, first.start.line) == ("kit.stp", Some(1), 8))
    );
    assert!(report.findings[0].related.iter().any(|rule| rule.path == "<schemas>/kit.exp"));
    assert!(twin.to_string().starts_with("9:1: error[unique]: bolt.ur1: "), "{twin}");
}

#[test]
fn a_printed_finding_has_no_control_characters() {
    let mut finding = check(kit(), BAD).findings.remove(0);
    finding.message = "a\u{1b}[2J\nb".into();
    assert!(finding.to_string().ends_with(r"a\u{1b}[2J\nb"), "{finding}");
}

#[test]
fn schemas_and_rules_come_from_disk() {
    let folder = tempfile::tempdir().unwrap();
    let (schema, rules) = (folder.path().join("kit.exp"), folder.path().join("house.exp"));
    std::fs::write(&schema, KIT).unwrap();
    std::fs::write(&rules, HOUSE).unwrap();
    let searching = Checker::builder().schema_folder(folder.path());
    assert_eq!(check(searching.clone(), GOOD).verdict(), Verdict::Passed);
    assert!(names(&check(searching.clone().rules_file(rules), BAD)).contains(&"few.wr1"));
    for builder in [searching.schema_name("kit"), Checker::builder().schema_file(&schema), kit().schema_name("KIT")] {
        let report = builder.build().unwrap().check_bytes("a.stp", exchange("OTHER", BAD));
        assert_eq!(names(&report), ["bolt.wr1", "bolt.ur1"]);
    }
}

#[test]
fn a_name_is_not_looked_up_in_the_working_folder() {
    // Cargo runs tests in the folder of the package, which has this file.
    let report = check(Checker::builder().schema_name("Cargo.toml"), GOOD);
    assert!(report.findings[0].message.contains("no schema of that name was found"), "{report:#?}");
}

#[test]
fn rules_in_memory_apply_or_are_named() {
    let report = check(kit().rules_text("house", HOUSE).select("few"), BAD);
    assert_eq!(names(&report), ["few.wr1"]);
    assert_eq!(report.inapplicable_rules.iter().map(|(name, _)| name).collect::<Vec<_>>(), ["no_nuts"]);
}

#[test]
fn a_pack_turns_its_warnings_into_errors() {
    let report = Checker::builder().pack("acyclic").select("cycle").build().unwrap().check_path(testdata("pump.stp"));
    assert_eq!(report.errors().map(|finding| finding.code).collect::<Vec<_>>(), ["cycle"]);
}

#[test]
fn codes_and_rules_can_be_chosen() {
    assert_eq!(names(&check(kit().select("unique"), BAD)), ["bolt.ur1"]);
    assert_eq!(names(&check(kit().select("bolt").ignore("*.ur1"), BAD)), ["bolt.wr1"]);
}

#[test]
fn what_was_not_checked_never_passes() {
    for (report, words) in [
        (Checker::new().check_path(testdata("absent.stp")), "does not exist"),
        (Checker::new().check_path(testdata("absent.exp")), "does not exist"),
        (check(Checker::builder(), GOOD), "KIT was not found"),
        (check(kit().select("blot.wr1"), BAD), "`blot.wr1` matches no code and no rule"),
        (check(kit().limit(Limit::FileSize, 10).ignore("*"), GOOD), "`file-size` limit"),
        (check(kit().rules_text("empty", ""), GOOD), "holds no SCHEMA"),
    ] {
        assert_eq!(report.verdict(), Verdict::Incomplete, "{report:#?}");
        assert!(report.errors().any(|finding| finding.message.contains(words)), "{report:#?}");
    }
}

#[test]
fn bad_settings_are_refused() {
    for (builder, words) in [
        (kit().schema_folder(testdata("absent")), "cannot read the schema folder"),
        (kit().schema_file(testdata("cases")), "not a regular file"),
        (kit().rules_file(testdata("absent.exp")), "cannot read the rules file"),
        (kit().pack("acylic"), "the packs are acyclic"),
        (kit().schema_text("kit.exp", ""), "two texts"),
        (kit().limit(Limit::Steps, 0), "above 0"),
    ] {
        let error = builder.build().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_name_can_be_used_again_for_another_text() {
    let checker = kit().build().unwrap();
    let (good, bad) = (exchange("KIT", GOOD), exchange("KIT", BAD));
    for (name, good, bad) in [("a.stp", &*good, &*bad), ("a.exp", KIT, &KIT.replace("REAL", "lenght"))] {
        let verdicts = [good, bad, good].map(|text| checker.check_bytes(name, text).verdict());
        assert_eq!(verdicts, [Verdict::Passed, Verdict::Failed, Verdict::Passed], "{name}");
    }
}

#[test]
fn the_members_of_an_archive_are_named() {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, instances) in [("a.stp", GOOD), ("b.stp", BAD)] {
        writer.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(exchange("KIT", instances).as_bytes()).unwrap();
    }
    let report = kit().build().unwrap().check_bytes("kit.stpZ", writer.finish().unwrap().into_inner());
    assert_eq!((report.instances, report.findings[0].member.as_deref()), (3, Some("b.stp")));
}

#[test]
fn a_schema_is_read_once_for_all_clones() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("kit.exp"), KIT).unwrap();
    let checker = Checker::builder().schema_folder(folder.path()).build().unwrap();
    let first = checker.check_bytes("a.stp", exchange("KIT", BAD));
    folder.close().unwrap();
    let clone = checker.clone();
    assert_eq!(std::thread::spawn(move || clone.check_bytes("a.stp", exchange("KIT", BAD))).join().unwrap(), first);
}

#[test]
fn rayon_jobs_can_check_and_the_global_pool_is_left_alone() {
    let (expected, pool) = (check(kit(), BAD), rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap());
    for threads in [1, 3] {
        let checker = kit().threads(threads).build().unwrap();
        let check = |_| assert_eq!(checker.check_bytes("kit.stp", exchange("KIT", BAD)), expected);
        pool.install(|| (0..64).into_par_iter().for_each(check));
    }
    assert!(rayon::ThreadPoolBuilder::new().build_global().is_ok(), "something has started the global pool");
}

#[test]
fn the_exchange_profile_softens_what_a_receiver_reads_past() {
    let schema = "SCHEMA kit; ENTITY product_definition; span : REAL; END_ENTITY; END_SCHEMA;";
    let verdict = |profile| {
        let checker = Checker::builder().schema_text("kit", schema).profile(profile).build().unwrap();
        checker.check_bytes("a.stp", exchange("KIT", "#1=PRODUCT_DEFINITION(4);")).verdict()
    };
    assert_eq!([verdict(Profile::Schema), verdict(Profile::Exchange)], [Verdict::Failed, Verdict::Passed]);
}

#[test]
fn constants_reach_the_rules_and_a_wrong_one_is_no_pass() {
    let rules = "SCHEMA house; CONSTANT spans : LIST OF REAL := [1.0]; END_CONSTANT;
        RULE stock FOR (bolt); WHERE wr1 : bolt[1].span IN spans; holds : summary(spans[1]); END_RULE; END_SCHEMA;";
    let check = |builder: CheckerBuilder| {
        builder.rules_text("house", rules).build().unwrap().check_bytes("a.stp", exchange("KIT", GOOD))
    };
    assert_eq!(check(kit()).verdict(), Verdict::Failed);
    let report = check(kit().constant("house.spans", [40.0, 55.0]));
    assert_eq!((report.verdict(), report.summary), (Verdict::Passed, vec!["40".to_owned()]));
    assert_eq!(check(kit().constant("house.spans", "long")).verdict(), Verdict::Incomplete);
    let report = check(kit().constant("house.span", [40]));
    assert_eq!(report.verdict(), Verdict::Incomplete);
    assert!(report.findings.iter().any(|finding| finding.help.as_deref() == Some("did you mean `house.spans`?")));
}
