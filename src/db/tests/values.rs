//! An edit of one value keeps the indexes, the owners and most results, and must still give what a fresh check gives.

use proptest::prelude::*;

use super::*;
use crate::check::Results;
use crate::model::Instance;
use crate::source::Unchanged;

const SHOP: &str = "SCHEMA shop;
    ENTITY product; id, name : STRING; body : item; END_ENTITY;
    ENTITY product_related_product_category; name : STRING; products : SET OF product; END_ENTITY;
    ENTITY item; name : STRING; sizes : LIST OF INTEGER; next : OPTIONAL item; parts : LIST OF item;
    WHERE small : sizes[1] < 6; rare : SIZEOF(USEDIN(SELF, '')) < 4; follows : next.name <> name; END_ENTITY;
    ENTITY kit SUBTYPE OF (item); END_ENTITY;
    RULE flat FOR (item); WHERE wr1 : SIZEOF(QUERY(i <* item | HIINDEX(i.sizes) > 2)) = 0; END_RULE;
    END_SCHEMA;";
const COUNT: usize = 24;

/// Returns the text of an instance, whose entity follows from its position and whose values follow from `seed`.
fn instance(position: usize, [a, b, c, d]: [usize; 4]) -> String {
    let name = ["requirement", "document", "x"][a % 3];
    // Most references lead to a few items, so that some have many users, and a few lead nowhere.
    let item = |seed: usize| [5, 5, 5, 6, 7, 9, 12, 20, 23, 99][seed % 10];
    let values = format!("'{name}',({}),#{},(#{},#5)", ["1", "7", "1,22,3"][b % 3], item(c), item(d));
    let body = match position {
        0..3 => format!("PRODUCT('p','{name}',#{})", 5 + c),
        3 => format!("PRODUCT_RELATED_PRODUCT_CATEGORY('{name}',(#{}))", 1 + c % 3),
        _ if position.is_multiple_of(5) => format!("(ITEM({values})KIT())"),
        _ => format!("ITEM({values})"),
    };
    format!("#{}={body};\n", position + 1)
}

fn text(seeds: &[[usize; 4]]) -> String {
    exchange(&seeds.iter().enumerate().map(|(position, &seed)| instance(position, seed)).collect::<String>())
}

fn unchanged(old: &str, new: &str) -> Unchanged {
    let prefix = old.bytes().zip(new.bytes()).take_while(|(one, other)| one == other).count();
    let ends = old[prefix..].bytes().rev().zip(new[prefix..].bytes().rev());
    Unchanged { prefix, suffix: ends.take_while(|(one, other)| one == other).count() }
}

fn users(desk: &Desk) -> Vec<Vec<crate::model::Use>> {
    let population = desk.db.population(Path::new(DATA), &desk.options).unwrap();
    (0..COUNT as u32).map(|index| population.view().uses(Instance(index)).to_vec()).collect()
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn edited_values_give_the_report_and_the_users_of_a_fresh_file(
        mut seeds in prop::collection::vec(prop::array::uniform4(0..20usize), COUNT),
        edits in prop::collection::vec((prop_oneof![0..4usize, 0..COUNT], 0..4usize, 0..20usize), 12),
    ) {
        let (mut desk, mut old) = (Desk::new(SHOP), text(&seeds));
        let mut base = desk.db.edit_text(Path::new(DATA), &old, None);
        prop_assume!(desk.check().diagnostics.iter().any(|found| found.owner.is_some()));
        for (position, value, seed) in edits {
            seeds[position][value] = seed;
            let (new, mut fresh) = (text(&seeds), Desk::new(SHOP));
            base = desk.db.edit_text(Path::new(DATA), &new, Some(&Edit { base, unchanged: unchanged(&old, &new) }));
            let (edited, expected) = (desk.check(), fresh.check_text(&new));
            prop_assert!(edited == expected, "{}\n{new}", difference(&edited, &expected));
            prop_assert_eq!(users(&desk), users(fresh.write(DATA, &new)));
            old = new;
        }
    }
}

#[test]
fn a_rule_that_counts_members_is_not_run_again_when_one_of_them_changes() {
    let mut desk = Desk::new(SHOP);
    let mut results = |sizes: &str| -> Arc<Results> {
        desk.write(DATA, &exchange(&format!("#1=ITEM('a',({sizes}),$,());"))).check();
        let all = lock(&File::at(&desk.db, Path::new(DATA)).history(&desk.db).results);
        Arc::clone(all.values().max_by_key(|results| results.tally().passed).unwrap())
    };
    let (first, second, third) = (results("1,2"), results("1,30"), results("1,30,4"));
    assert_eq!(second.redone_since(&first), (1, 2));
    assert_eq!(third.redone_since(&second), (2, 2));
}
