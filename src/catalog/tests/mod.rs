//! These tests cover finding schemas.

mod editions;
mod fetch;

use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;

use super::spelling::Meaning;
use super::*;
use crate::limits::Limits;
use crate::part21::SchemaName;
use crate::source::{Source, Span};
use crate::system::OsSystem;

fn schema(name: &str) -> String {
    format!("SCHEMA {name};\nEND_SCHEMA;\n")
}

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

fn search(folders: &[&TempDir], fetched: Option<&TempDir>) -> Search {
    let folders =
        folders.iter().map(|folder| Arc::new(Folder::index(&OsSystem, folder.path(), &Limits::default()))).collect();
    Search::new(Arc::new(OsSystem), folders, fetched.map(|folder| folder.path().to_owned()), false, &Limits::default())
}

fn resolve(search: &Search, spellings: &[&str]) -> Result<Found, Fault> {
    let names: Vec<_> =
        spellings.iter().map(|text| SchemaName { text: (*text).into(), span: Span::default() }).collect();
    search.resolve(&names, "my part.stp")
}

fn disk(folder: &TempDir, file: &str) -> Place {
    Place::Disk(folder.path().join(file))
}

fn pinned(name: &'static str, content: &str) -> &'static Entry {
    let sha256 = super::pinned::sha256(content.as_bytes()).leak();
    Box::leak(Box::new(Entry { name, title: name, schema: "SHOP", size: content.len() as u64, sha256, url: "" }))
}

#[test]
fn names_in_remarks_and_strings_do_not_count() {
    let padding = "ENTITY a; END_ENTITY;\n".repeat(20);
    for (text, expected) in [
        (
            "(* SCHEMA a; (* *) SCHEMA b; *) -- SCHEMA c;\rschema (*)*) Real_One 'v1';end_schema;".into(),
            &["REAL_ONE"][..],
        ),
        ("SCHEMA a; CONSTANT c : STRING := 'SCHEMA x; (*'; END_SCHEMA; SCHEMA b; END_SCHEMA;".into(), &["A", "B"]),
        (format!("SCHEMA a;{padding}End_Schema;SCHEMA b;{padding}END_SCHEMA; (* SCHEMA c; *)"), &["A", "B"]),
        (format!("SCHEMA a;{padding}END_SCHEMA; SCHEMA b;"), &["A", "B"]),
        ("my_schema schema_2 (* SCHEMA a;".into(), &[]),
    ] {
        assert_eq!(scan::names(text.as_bytes()), expected, "{text}");
    }
}

#[test]
fn spellings_mean_catalog_entries() {
    const AP242: &str = "AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF";
    const AP210: &str = "AP210_ELECTRONIC_ASSEMBLY_INTERCONNECT_AND_PACKAGING_DESIGN_MIM";
    for (spelling, expected) in [
        ("config_control_design".into(), "ap203"),
        (" AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }".into(), "ap214e1"),
        ("AUTOMOTIVE_DESIGN { 1 0 10303 2\r\n14 2 1 1 }".into(), "ap214e2"),
        ("AUTOMOTIVE_DESIGN {1 0 10303 214 3 1 1}".into(), "ap214"),
        ("AUTOMOTIVE_DESIGN".into(), "ap214"),
        ("AUTOMOTIVE_DESIGN { 1 2 10303 214 0 1 1 1 }".into(), "ap214e1 for a draft of AP214"),
        ("AUTOMOTIVE_DESIGN_CC2 { 1 2 10303 214 -1 1 5 1 }".into(), "ap214e1 for a draft of AP214"),
        ("AP214IS".into(), "ap214e1 for a draft of AP214"),
        ("CONFIGURATION_CONTROL_3D_DESIGN_ED2_MIM_LF".into(), "ap203e2 for an earlier text of AP203 edition 2"),
        ("STRUCTURAL_ANALYSIS_DESIGN".into(), "ap209e1"),
        ("AP233_SYSTEMS_ENGINEERING_ARM_LF".into(), "ap233-arm"),
        (format!("{AP242}. {{1 0 10303 442 1 1 4 }}"), "ap242e1"),
        (format!("{AP242} {{ 1 0 10303 442 3 1 4 }}"), "ap242e2"),
        (format!("{AP242} {{ iso standard 10303 part(442) version(4) }}"), "ap242e3"),
        (format!("{AP242} {{ 1 0 10303 442 7 1 4 }}"), "ap242e4-corrected"),
        (format!("{AP210}_LF {{ 1 0 10303 410 2 1 4}}"), "ap210e2"),
        (format!("{AP210}_LF"), "ap210e3"),
        (AP210.into(), "near ap210e2"),
        ("IFC2X3_FINAL".into(), "ifc2x3 for an early name of IFC2x3"),
        ("IFC2X_FINAL".into(), "ifc2x"),
        ("IFC4X3_ADD2".into(), "ifc4x3"),
        ("Ifc4x3".into(), "ifc4x3-plain"),
        ("IFC4X3_TC1".into(), "ifc4x3-tc1"),
        ("IFC4X3_RC2".into(), "ifc4x3-rc2"),
        ("IFC4X3_DEV_738df036".into(), "near ifc4x3"),
        ("IFC20_LONGFORM".into(), ""),
    ] {
        let Meaning { editions, description, nearest, .. } = Meaning::of_spelling(&spelling);
        let words = editions.first().map(|entry| entry.name.to_owned()).into_iter();
        let words = words.chain(description.filter(|_| nearest.is_none()).map(|wanted| format!("for {wanted}")));
        let words: Vec<_> = words.chain(nearest.map(|entry| format!("near {}", entry.name))).collect();
        assert_eq!(words.join(" "), expected, "{spelling}");
    }
}

#[test]
fn the_first_place_that_has_a_name_wins() {
    let first = folder(&[("deep/er/x.EXP", &(schema("one") + &schema("two"))), ("notes.txt", &schema("three"))]);
    let second = folder(&[("a.exp", &schema("two")), ("b.exp", &schema("three"))]);
    let fetched = folder(&[("added/c.exp", &(schema("three") + &schema("four") + &schema("date_time_schema")))]);
    let search = search(&[&first, &second], Some(&fetched));
    let place = |name| resolve(&search, &[name]).unwrap().place;
    assert_eq!(place("Two {1 2}"), disk(&first, "deep/er/x.EXP"));
    assert_eq!(place("THREE"), disk(&second, "b.exp"));
    assert_eq!(place("FOUR"), disk(&fetched, "added/c.exp"));
    assert_eq!(place("DATE_TIME_SCHEMA"), disk(&fetched, "added/c.exp"));
    assert!(
        matches!(place("ACTION_SCHEMA"), Place::BuiltIn(file) if file.path() == "<built-in>/part41/action_schema.exp")
    );
}

#[test]
fn each_edition_of_part_41_serves_its_own() {
    let shadow = folder(&[("a.exp", &schema("action_schema"))]);
    let search = search(&[&shadow], None);
    let layer = |from| match search.interface("action_schema", from).unwrap().place {
        Place::BuiltIn(file) => Some(file.layer()),
        Place::Disk(_) => None,
    };
    assert_eq!(layer(BuiltIn::find("requirement_decomposition_mim", None)), Some(Layer::Support));
    assert_eq!(layer(BuiltIn::find("approval_schema", None)), Some(Layer::Part41));
    assert_eq!(layer(None), None);
}

#[test]
fn rivals_in_one_folder_warn_unless_they_are_copies() {
    let (shop, other) = (schema("shop"), schema("Shop"));
    for (second, warnings) in [(&shop, 0), (&other, 1)] {
        let folder = folder(&[("b.exp", second), ("a.exp", &shop)]);
        let found = resolve(&search(&[&folder], None), &["SHOP"]).unwrap();
        assert_eq!((found.place, found.warnings.len()), (disk(&folder, "a.exp"), warnings));
    }
}

#[test]
fn the_edition_that_is_meant_is_known_by_its_hash() {
    let (shop, other) = (schema("shop"), schema("Shop"));
    let folder = folder(&[("a.exp", &other), ("b.exp", &shop)]);
    let meaning = Meaning { editions: vec![pinned("absent", ""), pinned("shop", &shop)], ..Meaning::of_name("shop") };
    let found = search(&[&folder], None).govern(&meaning, Span::default()).unwrap().unwrap();
    assert_eq!((found.place, found.warnings), (disk(&folder, "b.exp"), Vec::new()));
}

#[test]
fn a_stand_in_warns_and_yields_to_the_real_thing() {
    let (stand_in, real) = (folder(&[("a.exp", &schema("IFC4X3_ADD2"))]), folder(&[("a.exp", &schema("IFC4X3"))]));
    let found = resolve(&search(&[&stand_in], None), &["IFC4X3"]).unwrap();
    assert_eq!(found.name, "IFC4X3_ADD2");
    assert!(found.warnings[0].message.contains("against IFC4X3_ADD2; `steplint schema fetch ifc4x3-plain`"));
    let found = resolve(&search(&[&stand_in, &real], None), &["IFC4X3"]).unwrap();
    assert_eq!((found.place, found.warnings), (disk(&real, "a.exp"), Vec::new()));
}

#[test]
fn of_several_names_the_first_found_governs() {
    let folder = folder(&[("a.exp", &schema("shop"))]);
    let found = resolve(&search(&[&folder], None), &["ABSENT", "SHOP", "ACTION_SCHEMA"]).unwrap();
    assert_eq!((found.name.as_str(), found.warnings.len()), ("SHOP", 2));
}

#[test]
fn the_option_takes_a_name_of_the_catalog_or_of_a_schema() {
    let folder = folder(&[("a.exp", &schema("automotive_design"))]);
    let search = search(&[&folder], None);
    for option in ["ap214", "AP214", "Automotive_Design"] {
        assert_eq!(search.resolve_option(option, &[], "").unwrap().place, disk(&folder, "a.exp"));
    }
    assert!(search.resolve_option("automotive_design.exp", &[], "").unwrap_err().message.contains("names no file"));
}

#[test]
fn a_missing_schema_comes_with_the_command_to_run() {
    let search = search(&[], None);
    for (spellings, command) in [
        (&["IFC4"][..], "`steplint check --fetch "),
        (&["PRIVATE_EXTRAS", "CONFIG_CONTROL_DESIGN"], "`steplint check --fetch "),
        (&["IFC4X1"], "`steplint check --fetch "),
        (&["IFC4X3_DEV_1"], "`steplint check --fetch --schema ifc4x3 "),
        (&["ACTOIN_SCHEMA"], "`steplint check --schema ACTION_SCHEMA "),
        (&["PRIVATE_EXTRAS"], "`steplint check --schema-path DIR "),
        (&[], "`steplint check --schema NAME "),
    ] {
        let help = resolve(&search, spellings).unwrap_err().help.unwrap().replace('"', "'");
        assert!(help.contains(&format!("{command}'my part.stp'`")), "{help}");
    }
}

#[test]
#[cfg(unix)]
fn links_are_followed_but_not_round_a_loop() {
    let (outer, inner) = (folder(&[]), folder(&[]));
    let utf16: Vec<u8> = schema("shop").encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(inner.path().join("a.exp"), utf16).unwrap();
    std::os::unix::fs::symlink(inner.path(), outer.path().join("in")).unwrap();
    std::os::unix::fs::symlink(outer.path(), inner.path().join("out")).unwrap();
    let index = Folder::index(&OsSystem, outer.path(), &Limits::default());
    assert_eq!((index.holders("SHOP"), index.unreadable.len()), (&[outer.path().join("in/a.exp")][..], 0));
}

#[test]
fn an_added_schema_is_found_and_can_be_replaced() {
    let fetched = folder(&[]);
    let add = |text: &str| add(Path::new(""), &Source::new("".into(), text.into()), fetched.path());
    assert!(!add(&schema("Shop")).unwrap().has_replaced);
    assert!(add(&schema("SHOP")).unwrap().has_replaced);
    assert!(add("no schema").is_err());
    assert_eq!(resolve(&search(&[], Some(&fetched)), &["SHOP"]).unwrap().place, disk(&fetched, "added/shop.exp"));
}

#[test]
fn a_damaged_fetched_schema_is_not_used() {
    let fetched = folder(&[("ifc4.exp", &schema("IFC4"))]);
    assert!(resolve(&search(&[], Some(&fetched)), &["IFC4"]).unwrap_err().help.unwrap().contains("--fetch"));
}

#[test]
fn each_short_name_means_one_entity_of_its_built_in_schema() {
    let table: toml::Table = include_str!("../../../rules/short-names.toml").parse().unwrap();
    let mut seen = std::collections::BTreeSet::new();
    for (schema, names) in &table {
        let text = String::from_utf8_lossy(BuiltIn::find(schema, None).unwrap().bytes());
        let words: Vec<_> = text.split([' ', '\n', ';']).collect();
        for (short, long) in names.as_table().unwrap() {
            let long = long.as_str().unwrap();
            let declares = |pair: &[&str]| pair[0] == "ENTITY" && pair[1].eq_ignore_ascii_case(long);
            assert!(words.windows(2).any(declares), "{schema} has no {long}");
            assert!(seen.insert(short), "the short name of {long} is taken");
        }
    }
}
