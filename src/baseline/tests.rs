//! Tests of matching, on findings made here.

use super::*;
use crate::diagnostic::{Pattern, Related};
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

fn recorded(files: Vec<(&str, FileReport)>) -> Baseline {
    let mut baseline = Baseline::new(Path::new("known.json"));
    for (name, mut report) in files {
        baseline.record(Path::new(name), &mut report);
    }
    baseline
}

/// Returns the number of findings that are reported, and of entries that no longer occur.
fn outcome(baseline: &Baseline, name: &str, mut report: FileReport, run: &[&str]) -> (usize, usize) {
    let in_run = |path: &Path| run.iter().any(|name| path.ends_with(name));
    let stale = baseline.filter(Path::new(name), &mut report, &Selection::default(), &in_run).stale;
    (report.diagnostics.len(), stale)
}

#[test]
fn each_entry_answers_for_one_finding() {
    let baseline = recorded(vec![("a.stp", faults(&[1, 1, 2]))]);
    assert_eq!(outcome(&baseline, "a.stp", faults(&[2, 1, 1]), &[]), (0, 0));
    assert_eq!(outcome(&baseline, "./a.stp", faults(&[1, 1, 1, 2]), &[]), (1, 0));
    assert_eq!(outcome(&baseline, "a.stp", faults(&[1, 3]), &[]), (1, 2));
}

#[test]
fn surroundings_tell_look_alikes_apart_but_may_change() {
    let baseline = recorded(vec![("a.stp", with_fingerprints(&[1, 2]))]);
    assert_eq!(outcome(&baseline, "a.stp", with_fingerprints(&[8, 9]), &[]), (0, 0));
    assert_eq!(outcome(&baseline, "copy.stp", with_fingerprints(&[8, 9]), &[]), (0, 0));
    let mut report = with_fingerprints(&[9, 2, 1]);
    baseline.filter(Path::new("a.stp"), &mut report, &Selection::default(), &|_| false);
    assert_eq!(report.diagnostics.iter().map(Diagnostic::identity).collect::<Vec<_>>(), [9]);
}

#[test]
fn one_more_offender_is_reported_alone() {
    let baseline = recorded(vec![("a.stp", global(&[1, 2]))]);
    assert_eq!(outcome(&baseline, "a.stp", global(&[2]), &[]), (0, 1));
    let mut report = global(&[2, 3, 1]);
    baseline.filter(Path::new("a.stp"), &mut report, &Selection::default(), &|_| false);
    let shown: Vec<_> = report.diagnostics[0].related.iter().map(|related| related.fingerprint).collect();
    assert_eq!(shown, [None, Some(3 << 32)]);
}

#[test]
fn a_copy_under_another_name_matches_where_that_is_clear() {
    let baseline = recorded(vec![("a.stp", faults(&[1, 2, 3])), ("b.stp", faults(&[1, 2, 4])), ("c.stp", faults(&[]))]);
    assert_eq!(outcome(&baseline, "copy.stp", faults(&[1, 2, 3, 5]), &[]), (1, 0));
    assert_eq!(outcome(&baseline, "copy.stp", faults(&[1, 2, 3]), &["a.stp", "b.stp"]), (3, 0), "both are in the run");
    assert_eq!(outcome(&baseline, "copy.stp", faults(&[1, 2]), &[]), (2, 0), "it could be either");
    assert_eq!(outcome(&baseline, "copy.stp", faults(&[3]), &[]), (1, 0), "it shares too little");
    assert_eq!(outcome(&baseline, "c.stp", faults(&[1, 2, 3]), &[]), (3, 0), "it was recorded as clean");
}

#[test]
fn what_is_incomplete_is_never_recorded() {
    let report = file(vec![Diagnostic { incomplete: true, ..violation("bolt.wr1") }]);
    let baseline = recorded(vec![("a.stp", report.clone())]);
    assert!(baseline.files.is_empty());
    assert_eq!(outcome(&recorded(vec![("a.stp", with_fingerprints(&[7]))]), "a.stp", report, &[]), (1, 0));
}

#[test]
fn entries_of_rules_that_did_not_run_are_not_stale() {
    let selection = Selection { ignore: vec![Pattern::new("bolt")], ..Selection::default() };
    let baseline = recorded(vec![("a.stp", faults(&[1]))]);
    assert_eq!(baseline.filter(Path::new("a.stp"), &mut faults(&[]), &selection, &|_| false).stale, 0);
}

#[test]
fn the_file_is_sorted_and_reads_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut baseline = Baseline::new(&folder.path().join("gate/known.json"));
    for (name, mut report) in [("parts/b.stp", faults(&[9, 1, 9])), ("gate/a.stp", faults(&[]))] {
        baseline.record(&folder.path().join(name), &mut report);
    }
    baseline.save().unwrap();
    insta::assert_snapshot!(std::fs::read_to_string(&baseline.path).unwrap());
    assert_eq!(Baseline::load(&baseline.path).unwrap().files, baseline.files);
}
