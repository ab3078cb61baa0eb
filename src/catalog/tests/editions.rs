//! These tests cover choosing among the editions of one schema.

use super::fetch::{answer, remote, serve};
use super::*;

const FIRST: &str = "SCHEMA shop; (* 1 *)\nEND_SCHEMA;\n";
const SECOND: &str = "SCHEMA shop; (* 2 *)\nEND_SCHEMA;\n";
const THIRD: &str = "SCHEMA shop; (* 3 *)\nEND_SCHEMA;\n";

/// What serves for a file that names the first edition.
fn govern(search: &Search) -> Found {
    let (editions, others) = (vec![pinned("shop1", FIRST)], vec![pinned("shop2", SECOND), pinned("shop3", THIRD)]);
    search.govern(&Meaning { editions, others, ..Meaning::of_name("shop") }, Span::default()).unwrap().unwrap()
}

#[track_caller]
fn assert_warns(found: &Found, words: &str) {
    assert!(matches!(&found.warnings[..], [only] if only.message.contains(words)), "{found:#?}");
}

#[test]
fn the_closest_other_edition_serves_with_the_command_for_the_right_one() {
    let both = folder(&[("a.exp", THIRD), ("b.exp", SECOND)]);
    let found = govern(&search(&[], Some(&both)));
    assert_eq!(found.place, disk(&both, "b.exp"));
    assert_warns(&found, "names shop1, but is checked against shop2; `steplint schema fetch shop1`");
    assert_warns(&govern(&search(&[&both], None)), "`--fetch` gets and uses `shop1`");
}

#[test]
fn the_first_folder_wins_and_the_warning_names_the_right_file() {
    let (early, late) = (folder(&[("a.exp", SECOND)]), folder(&[("right.exp", FIRST)]));
    for search in [search(&[&early, &late], None), search(&[&early], Some(&late))] {
        let found = govern(&search);
        assert_eq!(found.place, disk(&early, "a.exp"));
        assert_warns(&found, "right.exp in the search");
    }
}

#[test]
fn fetching_gets_the_right_edition_once() {
    let (address, requests) = serve(answer(200, FIRST.len(), FIRST));
    let (path, cache) = (folder(&[("a.exp", SECOND)]), folder(&[("shop3.exp", THIRD)]));
    for _ in 0..2 {
        let found = govern(&search(&[&path], Some(&cache)).with_remote(remote(&address)));
        assert_eq!((found.place, found.warnings), (disk(&cache, "shop1.exp"), Vec::new()));
    }
    assert_eq!(requests.try_iter().count(), 1);
}

#[test]
fn another_edition_serves_where_the_download_fails() {
    let ((address, _requests), cache) = (serve(answer(404, 0, "")), folder(&[("shop3.exp", THIRD)]));
    let found = govern(&search(&[], Some(&cache)).with_remote(remote(&address)));
    assert_eq!((&found.place, found.has_failed_fetch), (&disk(&cache, "shop3.exp"), true));
    assert_warns(&found, "HTTP 404");
}

#[test]
fn a_schema_that_was_added_before_the_catalog_had_it_is_known_by_its_hash() {
    let (address, requests) = serve(answer(404, 0, ""));
    let cache = folder(&[("added/shop.exp", FIRST), ("shop3.exp", THIRD)]);
    let found = govern(&search(&[], Some(&cache)).with_remote(remote(&address)));
    assert_eq!((found.place, found.warnings), (disk(&cache, "added/shop.exp"), Vec::new()));
    assert_eq!(requests.try_iter().count(), 0);
}

#[test]
fn an_added_schema_with_the_name_of_an_entry_is_not_taken_for_a_damaged_one() {
    let cache = folder(&[("added/ifc4x1.exp", &schema("IFC4X1")), ("added/ifc4x3.exp", &schema("IFC4X3"))]);
    let search = search(&[], Some(&cache));
    for name in ["ifc4x1", "ifc4x3"] {
        for found in [resolve(&search, &[name]), search.resolve_option(name, &[], "")].map(Result::unwrap) {
            assert_eq!((found.place, found.warnings), (disk(&cache, &format!("added/{name}.exp")), Vec::new()));
        }
    }
}

#[test]
fn a_stand_in_serves_a_file_but_no_interface() {
    let folder = folder(&[("a.exp", &schema("automotive_design")), ("b.exp", &schema("IFC4X3_ADD2"))]);
    let search = search(&[&folder], None);
    assert_warns(&resolve(&search, &["AUTOMOTIVE_DESIGN_CC2"]).unwrap(), "AUTOMOTIVE_DESIGN_CC2, a draft of AP214");
    assert_eq!((search.interface("automotive_design_cc2", None), search.interface("ifc4x3", None)), (None, None));
}

#[test]
fn every_entry_is_meant_by_its_own_name_and_by_that_of_its_schema() {
    for entry in CATALOG {
        assert_eq!(entry_for(entry.name), Some(entry));
        assert_eq!(entry_for(entry.schema).map(|meant| meant.schema), Some(entry.schema));
    }
}
