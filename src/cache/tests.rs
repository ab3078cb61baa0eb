//! These tests cover when a stored result is used.

use std::fs;

use super::*;
use crate::report::tests::{file, violation};

#[test]
fn a_result_is_used_until_something_that_it_came_from_changes() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let write = |name: &str, text: &str| fs::write(path(name), text).unwrap();
    fs::create_dir_all(path("schemas/deep")).unwrap();
    write("a.stp", "data");
    write("used.txt", "\u{feff}schema");
    let options = Options { schema_path: vec![path("schemas")], rules: vec![path("team.exp")], ..Options::default() };
    let was_stored = |options: &Options| {
        let text = fs::read_to_string(path("used.txt")).unwrap();
        let dependencies =
            vec![(path("used.txt"), *blake3::hash(text.trim_start_matches('\u{feff}').as_bytes()).as_bytes())];
        let checked = Checked { report: file(vec![violation("bolt.wr1")]), dependencies, ..Checked::default() };
        let answer = Cache::open(&path("cache")).unwrap().answer(&path("a.stp"), options, || checked.clone());
        assert_eq!(answer.checked, checked);
        answer.was_stored
    };
    assert!(!was_stored(&options) && was_stored(&options));
    for name in ["a.stp", "used.txt", "schemas/deep/new.EXP", "team.exp"] {
        write(name, "edit");
        assert!(!was_stored(&options) && was_stored(&options), "{name}");
    }
    assert!(!was_stored(&Options { no_errata: true, ..options.clone() }));
    assert!(!was_stored(&Options { no_optimize: true, ..options.clone() }));
    write("schemas/notes.txt", "no schema");
    assert!(was_stored(&options));
}

#[test]
fn a_file_that_changed_during_its_check_is_not_stored() {
    let folder = tempfile::tempdir().unwrap();
    let (cache, path) = (Cache::open(folder.path()).unwrap(), folder.path().join("a.stp"));
    fs::write(&path, "bad").unwrap();
    cache.answer(&path, &Options::default(), || {
        fs::write(&path, "mended").unwrap();
        Checked { report: file(Vec::new()), ..Checked::default() }
    });
    fs::write(&path, "bad").unwrap();
    assert!(!cache.answer(&path, &Options::default(), Checked::default).was_stored);
}
