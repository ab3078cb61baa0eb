//! The advice on a rule, in diagnostics and in hovers.

use super::editor::Editor;
use crate::advice::{SCHEMA, project, sentences};
use crate::project::exchange;

#[test]
fn hover_gives_the_advice_on_an_instance_with_a_finding_and_on_a_rule() {
    let (project, advice) = (project(), sentences().join(" "));
    let mut editor = Editor::new(&project);
    let found = editor.open("a.stp", &exchange("#1=VECTOR(-1.);\n#2=VECTOR(2.);")).shows("a.stp", &["vector.wr1"]);
    assert!(found.to_string().contains(&format!("help: {advice}")), "{found}");
    editor.open("schemas/kit.exp", SCHEMA);
    for (name, place, has_advice) in [
        ("a.stp", "#|1=", true),
        ("a.stp", "-1|.", true),
        ("a.stp", "#|2=", false),
        ("schemas/kit.exp", "w|r1 : magnitude", true),
        ("schemas/kit.exp", "w|r1 : span", false),
    ] {
        let hover = editor.ask("hover", name, place);
        assert_eq!(
            hover["contents"]["value"].as_str().is_some_and(|text| text.ends_with(&advice)),
            has_advice,
            "{place}"
        );
    }
}
