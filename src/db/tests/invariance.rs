//! What a file means does not depend on its names, its order, its layout, or how it is checked.

use proptest::prelude::*;

use super::depot::{self, DEPOT, NAMES};
use super::*;

fn permutation() -> impl Strategy<Value = Vec<u64>> {
    Just((0..NAMES).collect::<Vec<_>>()).prop_shuffle()
}

fn sorted(report: &FileReport, rename: impl Fn(u64) -> u64) -> Vec<(String, Option<u64>)> {
    // Which of two equal instances is the repeat does depend on their order.
    let place = |name: &str, instance: Option<u64>| instance.filter(|_| !name.starts_with("Unique")).map(&rename);
    let mut all: Vec<_> = verdicts(report).into_iter().map(|(name, at)| (name.clone(), place(&name, at))).collect();
    all.sort();
    all
}

fn any_population() -> impl Strategy<Value = Vec<depot::Body>> {
    prop_oneof![depot::population(0), depot::population(4)]
}

#[test]
fn verdicts_survive_renumbering_reordering_and_layout() {
    let desk = Desk::new(DEPOT);
    let gaps = prop::sample::select(&["", " ", "\r\n", "\t/* #1=SITE(1); */ "][..]);
    let strides = prop::sample::select(&[1u64, 3, 1_000_003][..]);
    proptest!(seeded(40), |(bodies in any_population(), names in permutation(), order in permutation(), gap in gaps, stride in strides)| {
        let rename = |name: u64| names.get(name as usize).unwrap_or(&name) * stride;
        let moved: String = order.iter().map(|&name| bodies[name as usize].written(name, rename)).collect();
        let moved = ["(", ",", "=", ";"].iter().fold(moved, |text, sign| {
            text.replace(sign, &format!("{sign}~"))
        });
        let before = desk.check_text(&exchange(&depot::lines(&bodies).join("\n")));
        let after = desk.check_text(&exchange(&moved.replace('~', gap)));
        prop_assert!(before.rules.violated > 0);
        prop_assert_eq!((before.rules, sorted(&before, |name| rename(name - 1) + 1)), (after.rules, sorted(&after, |name| name)));
    });
}

#[test]
fn the_report_is_the_same_on_any_number_of_threads() {
    let pools = [1, 2, 5].map(|count| rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap());
    let [mut one, mut two, mut five] = [(); 3].map(|()| Desk::new(DEPOT));
    let mut desks = [&mut one, &mut two, &mut five];
    let mut runner = proptest::test_runner::TestRunner::new(seeded(1));
    for depth in [u64::MAX, 1].repeat(8) {
        let bodies = proptest::strategy::ValueTree::current(&any_population().new_tree(&mut runner).unwrap());
        let text = exchange(&depot::lines(&bodies).join("\n"));
        let reports = pools.iter().zip(&mut desks).map(|(pool, desk)| {
            desk.options.limits.recursion = depth;
            desk.write(DATA, &text);
            // The pool runs nothing else, so no other check can wait on this one.
            let desk = &mut **desk;
            pool.install(move || {
                TEST_CHUNK_SIZE.set(100);
                Desk::check(desk)
            })
        });
        let reports: Vec<_> = reports.collect();
        assert_eq!(reports[0].complete, depth > 1);
        assert!(reports.iter().all(|report| *report == reports[0]), "{}", difference(&reports[0], &reports[2]));
    }
}

#[test]
fn the_report_is_the_same_as_written() {
    let (optimized, mut written) = (Desk::new(DEPOT), Desk::new(DEPOT));
    written.options.no_optimize = true;
    proptest!(seeded(40), |(bodies in any_population())| {
        let text = exchange(&depot::lines(&bodies).join("\n"));
        let (optimized, written) = (optimized.check_text(&text), written.check_text(&text));
        prop_assert!(optimized == written, "{}\n{text}", difference(&optimized, &written));
    });
}
