//! Tests of matching, on findings made here.

use super::matching::{Id, Key};
use super::*;
use crate::diagnostic::{Code, Diagnostic, Pattern, Related};
use crate::report::tests::{file, violation};

/// Returns findings on these things, all in the same surroundings.
fn faults(things: &[u64]) -> FileReport {
    with_fingerprints(&things.iter().map(|thing| thing << 32).collect::<Vec<_>>())
}

fn with_fingerprints(fingerprints: &[u64]) -> FileReport {
    file(fingerprints.iter().map(|&print| Diagnostic { fingerprint: Some(print), ..violation("bolt.wr1") }).collect())
}

fn global(offenders: &[u64]) -> FileReport {
    let mut finding = Diagnostic { code: Code::Global, instance: None, ..violation("fitted.wr1") };
    let rule = finding.related[0].clone();
    finding.related.extend(offenders.iter().map(|&print| Related { fingerprint: Some(print << 32), ..rule.clone() }));
    file(vec![finding])
}

/// Returns a baseline of version 1 whose files are not on disk.
fn recorded(files: Vec<(&str, FileReport)>) -> Baseline {
    let mut baseline = Baseline::new(Path::new("known.json"));
    for (name, report) in files {
        let entries = &mut baseline.files.entry(name.to_owned()).or_default().entries;
        for key in matching::faults(&report).iter().map(Fault::key) {
            let (Id::Stable(id) | Id::Fingerprint(id)) = key.id;
            *entries.entry(Key { id: Id::Fingerprint(id), ..key }).or_default() += 1;
        }
    }
    baseline
}

/// Returns the number of findings that are reported, and of entries that no longer occur.
fn outcome(baseline: &Baseline, name: &str, mut report: FileReport) -> (usize, usize) {
    let stale = baseline.filter(Path::new(name), &mut report, &Selection::default()).stale;
    (report.diagnostics.len(), stale)
}

#[test]
fn each_entry_answers_for_one_finding() {
    let baseline = recorded(vec![("a.stp", faults(&[1, 1, 2]))]);
    assert_eq!(outcome(&baseline, "a.stp", faults(&[2, 1, 1])), (0, 0));
    assert_eq!(outcome(&baseline, "./a.stp", faults(&[1, 1, 1, 2])), (1, 0));
    assert_eq!(outcome(&baseline, "a.stp", faults(&[1, 3])), (1, 2));
}

#[test]
fn surroundings_tell_look_alikes_apart_but_may_change() {
    let baseline = recorded(vec![("a.stp", with_fingerprints(&[1, 2]))]);
    assert_eq!(outcome(&baseline, "a.stp", with_fingerprints(&[8, 9])), (0, 0));
    assert_eq!(outcome(&baseline, "copy.stp", with_fingerprints(&[8, 9])), (0, 0));
    let mut report = with_fingerprints(&[9, 2, 1]);
    baseline.filter(Path::new("a.stp"), &mut report, &Selection::default());
    assert_eq!(report.diagnostics.iter().map(Diagnostic::identity).collect::<Vec<_>>(), [9]);
}

#[test]
fn one_more_offender_is_reported_alone() {
    let baseline = recorded(vec![("a.stp", global(&[1, 2]))]);
    assert_eq!(outcome(&baseline, "a.stp", global(&[2])), (0, 1));
    let mut report = global(&[2, 3, 1]);
    baseline.filter(Path::new("a.stp"), &mut report, &Selection::default());
    let shown: Vec<_> = report.diagnostics[0].related.iter().map(|related| related.fingerprint).collect();
    assert_eq!(shown, [None, Some(3 << 32)]);
}

#[test]
fn without_a_sketch_half_of_the_entries_tell_a_renamed_file() {
    let baseline = recorded(vec![("a.stp", faults(&[1, 2, 3])), ("b.stp", faults(&[1, 2, 4])), ("c.stp", faults(&[]))]);
    assert_eq!(outcome(&baseline, "copy.stp", faults(&[1, 2, 3, 5])), (1, 0));
    assert_eq!(outcome(&baseline, "copy.stp", faults(&[1, 2])), (0, 1), "either will do");
    assert_eq!(outcome(&baseline, "copy.stp", faults(&[3])), (1, 0), "it shares too little");
    assert_eq!(outcome(&baseline, "c.stp", faults(&[1, 2, 3])), (3, 0), "it was recorded as clean");
}

#[test]
fn what_is_incomplete_is_never_recorded() {
    let report = file(vec![Diagnostic { incomplete: true, ..violation("bolt.wr1") }]);
    assert!(matching::faults(&report).is_empty());
    assert_eq!(outcome(&recorded(vec![("a.stp", with_fingerprints(&[7]))]), "a.stp", report), (1, 0));
}

#[test]
fn entries_of_rules_that_did_not_run_are_not_stale() {
    let selection = Selection { ignore: vec![Pattern::new("bolt")], ..Selection::default() };
    let baseline = recorded(vec![("a.stp", faults(&[1]))]);
    assert_eq!(baseline.filter(Path::new("a.stp"), &mut faults(&[]), &selection).stale, 0);
}

#[test]
fn a_stable_id_is_matched_whole_and_no_fault_counts_twice() {
    let finding = |id| Diagnostic { stable_id: Some(id), fingerprint: Some(1 << 32), ..violation("bolt.wr1") };
    let mut baseline = recorded(vec![("a.stp", faults(&[1]))]);
    let key = matching::faults(&file(vec![finding(4)]))[0].key();
    baseline.files.get_mut("a.stp").unwrap().entries.insert(key, 1);
    assert_eq!(outcome(&baseline, "a.stp", file(vec![finding(4)])), (0, 0));
    assert_eq!(outcome(&baseline, "a.stp", file(vec![finding(4), finding(4)])), (1, 0));
    assert_eq!(outcome(&baseline, "a.stp", file(vec![finding(5)])), (0, 1));
}
