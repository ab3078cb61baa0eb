//! Screens and direct rules must give what the full check and the machine give, on sound and on faulty values.

use std::path::Path;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::db::{Database, Options};

const SCHEMA: &str = "SCHEMA yard;
TYPE span = REAL; WHERE positive : SELF > 0; END_TYPE;
TYPE tag = STRING(3); END_TYPE;
TYPE wood = ENUMERATION OF (oak, ash); END_TYPE;
TYPE fixing = SELECT (mast, span); END_TYPE;
ENTITY post;
  height : OPTIONAL span; name : OPTIONAL tag; made_of : OPTIONAL wood;
  place : LIST [1:3] OF REAL; stays : OPTIONAL SET [1:3] OF post; foot : OPTIONAL fixing;
DERIVE dim : INTEGER := HIINDEX(place);
INVERSE stayed : SET [0:1] OF mast FOR stays;
WHERE RULES END_ENTITY;
ENTITY mast SUBTYPE OF (post); END_ENTITY;
ENTITY stub SUBTYPE OF (post); DERIVE SELF\\post.height : span := 1.0; END_ENTITY;
END_SCHEMA;";

fn condition() -> impl Strategy<Value = String> {
    let number = || {
        select(
            &[
                "2",
                "1.5",
                "height",
                "dim",
                "place[2]",
                "SIZEOF(stays)",
                "HIINDEX(place)",
                "stays[1].dim",
                "foot.height",
                "foot\\mast.dim",
                "SIZEOF(['YARD.MAST', 'YARD.FIXING'] * TYPEOF(foot))",
                "SIZEOF(QUERY(other <* stays | other.dim <> stays[1].dim))",
                "SIZEOF(QUERY(other <* stays | NOT ('YARD.MAST' IN TYPEOF(other))))",
                "SIZEOF(QUERY(part <* place | part > height))",
            ][..],
        )
    };
    let other = [
        "EXISTS(name)",
        "EXISTS(foot)",
        "EXISTS(stays[2])",
        "made_of = wood.oak",
        "made_of <> wood.ash",
        "made_of < wood.ash",
        "{1 <= height < 2.5}",
        "'YARD.FIXING' IN TYPEOF(SELF)",
    ];
    let comparison = (number(), select(&["=", "<>", "<", ">="][..]), number());
    let comparison = comparison.prop_map(|(left, operator, right)| format!("{left} {operator} {right}"));
    prop_oneof![comparison, select(other.to_vec()).prop_map(str::to_owned)].prop_recursive(2, 4, 2, |inner| {
        let connective = select(&["AND", "OR", "XOR", "OR NOT"][..]);
        (inner.clone(), connective, inner)
            .prop_map(|(left, connective, right)| format!("({left}) {connective} ({right})"))
    })
}

fn instance() -> impl Strategy<Value = String> {
    let values = [
        select(&["2.", "1.5", "-1.", "2", "$", "*"][..]),
        select(&["'abc'", "'abcd'", "'\\X\\E4\\X\\E4'", "$", "1"][..]),
        select(&[".OAK.", ".ASH.", ".ELM.", "$"][..]),
        select(&["(1.)", "(1.,2.)", "(3.,2.)", "(1.,2.,3.)", "(1.,2.,3.,4.)", "()", "(1.,$)", "(1,2.)", "$"][..]),
        select(&["(#1)", "(#2,#3)", "(#4,#1,#5)", "(#1,#2,#1)", "(#1,#99)", "($,#2)", "()", "$", "#1"][..]),
        select(&["#1", "#2", "#3", "#99", "SPAN(2.)", "$", "$,$"][..]),
    ];
    let entity = select(&["POST", "POST", "MAST", "MAST", "STUB", "SHED"][..]);
    (entity, values).prop_map(|(entity, values)| format!("{entity}({})", values.join(",")))
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_report_is_that_of_the_rules_as_written(
        rules in prop::collection::vec(condition(), 8),
        instances in prop::collection::vec(instance(), 16),
    ) {
        let rules: String = rules.iter().zip(1..).map(|(rule, number)| format!("wr{number} : {rule};\n")).collect();
        let instances: String = instances.iter().zip(1..).map(|(body, name)| format!("#{name}={body};\n")).collect();
        let text = format!(
            "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','2026-03-02T10:30:00',(''),(''),'','','');\
             FILE_SCHEMA(('YARD'));ENDSEC;DATA;{instances}ENDSEC;END-ISO-10303-21;"
        );
        let (mut db, schema, data) = (Database::default(), Path::new("memory/yard.exp"), Path::new("memory/yard.stp"));
        db.set_text(schema, Some(&SCHEMA.replace("RULES", &rules)));
        db.set_text(data, Some(&text));
        let [optimized, written] = [false, true].map(|no_optimize| {
            let options = Options { schema: Some(schema.into()), no_optimize, ..Options::default() };
            let checked = db.check(data, &options).unwrap();
            let messages: Vec<_> = checked.report.diagnostics.iter().map(|found| found.message.clone()).collect();
            (checked.report.rules, messages)
        });
        prop_assert!(written.0.passed > 0 && written.0.violated > 0);
        prop_assert_eq!(optimized, written);
    }
}
