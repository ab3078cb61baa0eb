//! No setting or baseline passes a file of which a part was not read.

use crate::project::{BAD, GOOD, Project, exchange};

const NOTE: &str = "no setting or baseline can hide this error";
const POINTER: &str = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n";
const SETTINGS: [&str; 4] =
    ["ignore = ['syntax']", "ignore = ['*']", "[severity]\n'*' = 'warning'", "[per-file-ignores]\n'*' = ['syntax']"];

/// Returns files with one `syntax` error each, in the order of their names.
fn partly_read() -> Vec<(&'static str, String)> {
    let whole = exchange(GOOD);
    let before = |mark: &str| whole[..whole.find(mark).unwrap()].to_owned();
    vec![
        ("after.stp", format!("{whole}{BAD}")),
        ("before.stp", format!("log\n{BAD}\n{whole}")),
        ("comment.stp", format!("{}/* open", before("ENDSEC;\nEND"))),
        ("cut.exp", "SCHEMA s; ENTITY e; END_ENTITY;".into()),
        ("cut.stp", before("40.")),
        ("empty.exp", String::new()),
        ("empty.stp", String::new()),
        ("garbled.stp", exchange("nothing that is an instance")),
        ("last-token.stp", before("END-ISO")),
        ("no-data.stp", format!("{}END-ISO-10303-21;", before("DATA"))),
        ("no-data2.stp", format!("{}stray\nEND-ISO-10303-21;", before("DATA"))),
        ("outside.exp", "SCHEMA s; END_SCHEMA; ENTITY e; END_ENTITY;".into()),
        ("page.stp", "<html></html>".into()),
        ("pointer.exp", POINTER.into()),
        ("pointer.stp", POINTER.into()),
        ("remark.exp", "SCHEMA s; END_SCHEMA; (* open".into()),
        ("signature.stp", format!("{whole}SIGNATURE abc")),
        ("skipped.stp", exchange(&format!("{GOOD}\n#2=BOLT('M9,1.) #3=BOLT('M10',-1.);"))),
        ("twice.stp", whole.repeat(2)),
        ("zeroed.stp", exchange(&format!("{GOOD}\n{}\n#9=BOLT('M9',1.);", "\0".repeat(512)))),
    ]
}

#[test]
fn what_was_not_read_stays_an_error() {
    let project = Project::new();
    let files = partly_read();
    files.iter().for_each(|(name, text)| _ = project.write(name, text));
    let expected: Vec<String> = files.iter().map(|(name, _)| format!("{name} error syntax")).collect();
    let expected: Vec<&str> = expected.iter().map(String::as_str).collect();
    let notes = |arguments| project.check(arguments).gives(1, &expected).stdout.matches(NOTE).count();

    assert_eq!(notes(""), 0);
    assert!(project.check("").files().iter().all(|file| file["complete"] == true));
    for arguments in ["--ignore syntax", "--select where", "--write-baseline known.json", "--baseline known.json"] {
        assert_eq!(notes(arguments), files.len(), "{arguments}");
    }
    assert!(!project.read("known.json").contains(".stp"));
    for settings in SETTINGS {
        project.settings(settings);
        assert_eq!(notes(""), files.len(), "{settings}");
    }
    assert_eq!(project.run("check --output-format short").says(NOTE).status, 1);
}

#[test]
fn an_error_that_spoils_one_value_or_instance_can_be_suppressed() {
    let project = Project::new();
    for (number, fault) in
        ["#2=BOLT('M9',1e1);", "#2=BOLT('M9',,1.);", "#2=BOLT('M9,1.);", "stray", "/* open", "======="]
            .iter()
            .enumerate()
    {
        project.data(&format!("{number}.stp"), &format!("{GOOD}\n{fault}\n#3=BOLT('M10',1.);"));
    }
    project.write("log.stp", format!("a line of a log\n{}", exchange(GOOD)));
    project.write("slip.exp", "SCHEMA s; ENTITY e; a : ; END_ENTITY; END_SCHEMA;");
    project.check("--write-baseline known.json").gives(0, &[]).says("recorded 8 findings");
    project.check("--baseline known.json").gives(0, &[]);
    for settings in SETTINGS {
        assert_eq!(project.settings(settings).check("").status, 0, "{settings}");
    }
}

#[test]
fn a_baseline_that_holds_such_an_error_does_not_hide_it() {
    let project = Project::new();
    let entry = r#"{"path":"a.stp","code":"syntax","rule":null,"fingerprint":"60aee06d60aee06d","count":1}"#;
    project.write("a.stp", POINTER).write("known.json", format!(r#"{{"version":1,"clean":[],"findings":[{entry}]}}"#));
    project.check("--baseline known.json").gives(1, &["a.stp error syntax"]);
}

#[test]
fn a_checkout_of_pointers_leaves_the_baseline_alone() {
    let project = Project::new();
    project.data("a.stp", BAD).check("--write-baseline known.json");
    let before = project.read("known.json");
    assert_eq!(project.write("a.stp", POINTER).check("--baseline known.json").stderr, "");
    project.check("--write-baseline known.json").gives(2, &["a.stp error syntax"]).says("was not written");
    assert_eq!(project.read("known.json"), before);
}
