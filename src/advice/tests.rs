use super::*;

fn entry(rules: &str, mentions: &str, meaning: &str) -> String {
    format!(
        "[[advice]]\nrules = [{rules}]\nmentions = [{mentions}]\nmeaning = '{meaning}'\neffect = 'E.'\nremedy = 'R.'\n"
    )
}

fn meaning(entries: &[String], name: &str, clause: &str) -> Option<String> {
    find(&parse(&entries.concat()).unwrap(), name, clause).map(|advice| advice.meaning)
}

#[test]
fn the_data_parses_and_each_field_is_a_whole_sentence() {
    for entry in FILES.iter().flat_map(|text| parse(text).unwrap()) {
        assert!(!entry.rules.is_empty(), "{entry:?}");
        assert!(entry.mentions.iter().all(|text| !text.trim().is_empty()), "{entry:?}");
        for sentence in [&entry.meaning, &entry.effect, &entry.remedy] {
            assert!(sentence.starts_with(|first: char| first.is_uppercase() || first == '`'), "{sentence}");
            assert!(sentence.ends_with('.') && sentence.contains(' '), "{sentence}");
            assert!(sentence.matches('`').count() % 2 == 0, "{sentence}");
            let filled = sentence.replace("{entity}", "");
            assert!(!filled.contains(|character: char| character.is_control() || character == '{'), "{sentence}");
        }
    }
}

#[test]
fn an_exact_name_wins_over_an_earlier_glob() {
    let entries = [entry("'s*.wr1'", "", "glob"), entry("'*.wr1'", "", "later"), entry("'screw.wr1'", "", "exact")];
    assert_eq!(meaning(&entries, "Screw.WR1", "").unwrap(), "exact");
    assert_eq!(meaning(&entries, "Spring.WR1", "").unwrap(), "glob");
    assert_eq!(meaning(&entries, "screw.wr10", ""), None);
}

#[test]
fn every_mention_must_be_in_the_clause_whatever_its_case_and_spacing() {
    let entries = [entry("'screw.wr1'", "'reach > 0', 'Coat'", "both"), entry("'*.wr1'", "'reach'", "family")];
    assert_eq!(meaning(&entries, "screw.wr1", "wr1: (REACH\n\t>0) OR EXISTS(coat)").unwrap(), "both");
    assert_eq!(meaning(&entries, "screw.wr1", "wr1: reach > 0").unwrap(), "family");
    assert_eq!(meaning(&entries, "screw.wr1", "wr1: EXISTS(coat)"), None);
}

#[test]
fn the_entity_is_filled_in_as_declared() {
    assert_eq!(meaning(&[entry("'*'", "", "An `{entity}`.")], "IfcBeam.WR1", "").unwrap(), "An `IfcBeam`.");
}

#[test]
fn a_misspelled_key_is_refused() {
    assert!(parse(&entry("'a.b'", "", "M.").replace("mentions", "mention")).is_err());
}
