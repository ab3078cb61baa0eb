//! Compares the evaluator's fast paths with the rules as written, on generated files.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::project::Project;

/// Makes twelve instances of each entity from few values, so that many are equal. Among the faults are missing values,
/// references to the wrong entity or to nothing, and, if `has_unreadable` is set, instances with too few values.
fn instances(choices: Vec<usize>, has_unreadable: bool) -> String {
    let mut choices = choices.into_iter().cycle();
    let mut lines = Vec::new();
    for number in 0..72 {
        let [a, b, c, d] = std::array::from_fn(|_| choices.next().unwrap());
        let among = |first: usize, count: usize, choice: usize| match choice % 29 {
            0 => "$".to_owned(),
            1 => "#999".to_owned(),
            2 => "#61".to_owned(),
            _ => format!("#{}", first + choice % count),
        };
        let (arrow, link) = (|choice| among(1, 12, choice), |choice| among(25, 24, choice));
        let name = ["'a'", "'a'", "'b'"][d % 3];
        let text = match number / 12 {
            0 => format!("ARROW({name},{})", ["(1.,0.,0.)", "(1.,0.,0.)", "(0.,1.,0.)", "(1.,0.)"][a % 4]),
            _ if has_unreadable && d % 23 == 0 => format!("FOLDER({})", arrow(a)),
            1 => format!("FRAME({name},{},{})", arrow(a), arrow(b)),
            2 => format!("LINK({name},{},{})", arrow(a), arrow(b)),
            3 => format!("TURNED({name},*,*,{},{})", among(25, number - 24, a), [".T.", ".F.", ".F.", "$"][b % 4]),
            4 => format!("CHAIN({name},({},{},{}))", link(a), link(b), link(c)),
            _ => format!("FOLDER({name},({},{}))", among(1, 60, a), among(1, 60, b)),
        };
        lines.push(format!("#{}={text};", number + 1));
    }
    lines.join("\n")
}

#[test]
fn the_fast_paths_agree_with_the_rules_as_written() {
    let (project, mut runner) = (Project::empty(), TestRunner::deterministic());
    project.write("schemas/kit.exp", include_str!("../../testdata/optimize/fast_paths.exp")).settings("");
    for file in 0..40 {
        let choices = vec(any::<u16>().prop_map(usize::from), 288).new_tree(&mut runner).unwrap().current();
        project.data(&format!("{file}.stp"), &instances(choices, file % 4 == 0));
    }
    let fast = project.check("--no-cache .").files();
    assert_eq!(fast, project.check("--no-cache --no-optimize .").files());
    let findings = fast.iter().flat_map(|file| file["diagnostics"].as_array().unwrap());
    let violations = findings.filter(|finding| matches!(finding["code"].as_str(), Some("where" | "global")));
    let rules: BTreeSet<_> = violations.filter_map(|finding| finding["rule"].as_str()).collect();
    assert_eq!(rules.len(), 13, "each rule must be violated somewhere: {rules:?}");
}
