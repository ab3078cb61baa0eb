//! After any edits, the report is that of a database that has seen none of them.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::depot::{self, Body, DEPOT, NAMES};
use super::*;

#[derive(Clone, Debug)]
enum Edit {
    Digit(Index, u32),
    /// Gives the instance of that name another text, or adds it at the end.
    Replace(u64, Body),
    Add(Index, u64, Body),
    Remove(Index),
    Renumber(Index, u64),
    Swap(Index, Index),
    /// Types something that changes how the rest is read.
    Type(Index, Index, &'static str),
    Undo,
    HouseRule(u32),
    SchemaRule(u32),
}

fn edit() -> impl Strategy<Value = Edit> {
    let at = any::<Index>;
    let named = || {
        (0..NAMES + 4).prop_flat_map(|name| (Just(name), prop_oneof![2 => depot::sound(name), 1 => depot::faulty()]))
    };
    prop_oneof![
        4 => (at(), 0..10u32).prop_map(|(line, digit)| Edit::Digit(line, digit)),
        6 => named().prop_map(|(name, body)| Edit::Replace(name, body)),
        2 => (at(), named()).prop_map(|(line, (name, body))| Edit::Add(line, name, body)),
        4 => at().prop_map(Edit::Remove),
        2 => (at(), 0..NAMES + 8).prop_map(|(line, name)| Edit::Renumber(line, name)),
        1 => (at(), at()).prop_map(|(one, other)| Edit::Swap(one, other)),
        3 => (at(), at(), select(&["'", "/*", "*/", ";", "(", "#", "\nENDSEC;\n"][..]))
            .prop_map(|(line, column, text)| Edit::Type(line, column, text)),
        4 => Just(Edit::Undo),
        1 => (0..12u32).prop_map(Edit::HouseRule),
        1 => (8..16u32).prop_map(Edit::SchemaRule),
    ]
}

#[derive(Clone)]
struct Texts {
    lines: Vec<String>,
    house_limit: u32,
    schema_limit: u32,
}

impl Texts {
    fn edited(&self, edit: &Edit) -> Self {
        let mut texts = self.clone();
        let (count, lines) = (self.lines.len(), &mut texts.lines);
        match edit {
            Edit::Digit(line, digit) => {
                let line = &mut lines[line.index(count)];
                if let Some(at) = line.rfind(|character: char| character.is_ascii_digit()) {
                    line.replace_range(at..=at, &digit.to_string());
                }
            }
            Edit::Replace(name, body) => {
                let text = body.written(*name, |name| name);
                match lines.iter_mut().find(|line| line.starts_with(&format!("#{}=", name + 1))) {
                    Some(line) => *line = text,
                    None => lines.push(text),
                }
            }
            Edit::Add(line, name, body) => lines.insert(line.index(count), body.written(*name, |name| name)),
            Edit::Remove(line) => drop(lines.remove(line.index(count))),
            Edit::Renumber(line, name) => {
                let line = &mut lines[line.index(count)];
                line.replace_range(..line.find('=').unwrap_or(0), &format!("#{name}"));
            }
            Edit::Swap(one, other) => lines.swap(one.index(count), other.index(count)),
            Edit::Type(line, column, text) => {
                let line = &mut lines[line.index(count)];
                line.insert_str(column.index(line.len() + 1), text);
            }
            Edit::HouseRule(limit) => texts.house_limit = *limit,
            Edit::SchemaRule(limit) => texts.schema_limit = *limit,
            Edit::Undo => {}
        }
        texts
    }

    fn data(&self) -> String {
        exchange(&self.lines.join("\n"))
    }

    fn lay_on(&self, desk: &mut Desk) {
        // The limit of 11 is cut short, as a rule is while it is being typed.
        let limit = if self.house_limit == 11 { String::new() } else { self.house_limit.to_string() };
        desk.rules(&format!(
            "SCHEMA house; RULE heavy FOR (box); WHERE wr1 : SIZEOF(QUERY(b <* box | b.mass > {limit})) = 0; END_RULE;
             RULE nesting FOR (box); WHERE wr1 : acyclic(box, 'self', 'contents'); END_RULE; END_SCHEMA;"
        ));
        desk.write(SCHEMA, &DEPOT.replace("load < 14", &format!("load < {}", self.schema_limit)));
        desk.write(DATA, &self.data());
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn an_edited_file_gets_the_report_of_a_fresh_one(
        bodies in prop_oneof![depot::population(0), depot::population(4)],
        edits in prop::collection::vec(edit(), 1..14),
    ) {
        let mut desk = Desk::new(DEPOT);
        let mut history = vec![Texts { lines: depot::lines(&bodies), house_limit: 7, schema_limit: 14 }];
        history[0].lay_on(&mut desk);
        prop_assert!(desk.check().rules.passed > NAMES);
        for edit in &edits {
            match edit {
                Edit::Undo => history.truncate(history.len().max(2) - 1),
                _ => history.push(history[history.len() - 1].edited(edit)),
            }
            let (texts, mut fresh) = (&history[history.len() - 1], Desk::new(DEPOT));
            texts.lay_on(&mut desk);
            texts.lay_on(&mut fresh);
            let (edited, fresh) = (desk.check(), fresh.check_text(&texts.data()));
            prop_assert!(edited == fresh, "after {edit:?}: {}\n{}", difference(&edited, &fresh), texts.data());
        }
    }
}

#[test]
fn a_user_defined_instance_notices_that_its_target_has_gone() {
    let text =
        |target| exchange(&format!("#1=!OWN(#2);\n{}{target}", "#3=SITE(1);".replace(';', &format!(";{:300}", ""))));
    let mut desk = Desk::new(DEPOT);
    let dangling =
        |desk: &Desk| desk.check().diagnostics.iter().filter(|found| found.code == Code::DanglingReference).count();
    assert_eq!(dangling(desk.write(DATA, &text("#4=SITE(4);#2=SITE(2);"))), 0);
    assert_eq!(dangling(desk.write(DATA, &text("#4=SITE(4);"))), 1);
    assert_eq!(dangling(desk.write(DATA, &text("#4=SITE(4);#2=SITE(2);"))), 0);
}
