//! What cannot be read never makes a violation vanish, and never makes an error of its own in a rule.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::diagnostic::Severity;

/// There are enough of each for the optimiser to use look-ups. Parts are `#1` on, and boxes `#101` on.
const COUNT: u64 = 20;
const EXTERNAL: u64 = 900;

const FUNCTIONS: &str = "
    FUNCTION load(boxes : BAG OF box) : INTEGER;
    LOCAL sum : INTEGER := 0; END_LOCAL;
      REPEAT i := 1 TO SIZEOF(boxes); sum := sum + boxes[i].holds.mass; END_REPEAT;
      RETURN (sum);
    END_FUNCTION;
    FUNCTION none_heavy(boxes : BAG OF box; most : INTEGER) : BOOLEAN;
      REPEAT i := 1 TO HIINDEX(boxes); IF boxes[i].holds.mass > most THEN RETURN (FALSE); END_IF; END_REPEAT;
      RETURN (TRUE);
    END_FUNCTION;
    FUNCTION some_size(boxes : BAG OF box; wanted : INTEGER) : BOOLEAN;
    LOCAL found : BOOLEAN := FALSE; i : INTEGER := 0; END_LOCAL;
      REPEAT WHILE i < SIZEOF(boxes);
        i := i + 1;
        IF boxes[i].size = wanted THEN found := TRUE; ESCAPE; END_IF;
      END_REPEAT;
      RETURN (found);
    END_FUNCTION;
    FUNCTION contents(boxes : BAG OF box) : SET OF part;
    LOCAL parts : SET OF part := []; END_LOCAL;
      REPEAT i := 1 TO SIZEOF(boxes);
        IF NOT EXISTS(boxes[i].holds) THEN SKIP; END_IF;
        parts := parts + boxes[i].holds;
      END_REPEAT;
      RETURN (parts);
    END_FUNCTION;
    FUNCTION grade(b : box) : INTEGER;
      CASE b.holds.mass OF 0, 1 : RETURN (0); 2 : RETURN (b.size); OTHERWISE : RETURN (2); END_CASE;
    END_FUNCTION;";

/// Each `@` becomes a small number, and each `~` a comparison.
fn filled(templates: &'static [&'static str]) -> impl Strategy<Value = String> {
    (select(templates), 0..4u8, select(&["=", "<>", "<", "<=", ">", ">="][..])).prop_map(|(text, number, operator)| {
        format!("({})", text.replace('@', &number.to_string()).replace('~', operator))
    })
}

fn connected(leaf: impl Strategy<Value = String> + 'static) -> impl Strategy<Value = String> {
    leaf.prop_recursive(2, 4, 2, |inner| {
        (inner.clone(), select(&["AND", "OR", "XOR", "AND NOT"][..]), inner)
            .prop_map(|(left, operator, right)| format!("({left} {operator} {right})"))
    })
}

/// Returns a condition on the box `b`.
fn on_box() -> impl Strategy<Value = String> {
    connected(filled(&[
        "b.size ~ @",
        "b.holds.mass ~ @",
        "grade(b) ~ @",
        "EXISTS(b.holds)",
        "{@ <= b.size <= b.holds.mass}",
        "SIZEOF(b.holds.boxes) ~ @",
        "SIZEOF(USEDIN(b, '')) ~ @",
    ]))
}

/// Returns a condition on the part `p`.
fn on_part() -> impl Strategy<Value = String> {
    let templates = filled(&[
        "p.mass ~ @",
        "SIZEOF(p.boxes) ~ @",
        "SIZEOF(ROLESOF(p)) ~ @",
        "SIZEOF(USEDIN(p, '')) + p.mass ~ @",
        "SIZEOF(QUERY(b <* USEDIN(p, 'ANY.BOX.HOLDS') | BOX)) ~ @",
        "SIZEOF(QUERY(b <* p.boxes | BOX)) ~ SIZEOF(p.boxes)",
        "p.weight ~ @",
        "none_heavy(p.boxes, @)",
        "some_size(p.boxes, @)",
        "p IN contents(p.boxes)",
    ]);
    connected((templates, on_box()).prop_map(|(text, condition)| text.replace("| BOX", &format!("| {condition}"))))
}

fn clause() -> impl Strategy<Value = String> {
    let templates = filled(&[
        "SIZEOF(QUERY(b <* box | BOX)) = 0",
        "SIZEOF(QUERY(p <* part | PART)) = 0",
        "SIZEOF(QUERY(b <* box | BOX)) ~ @",
        "SIZEOF(QUERY(b <* box | BOX)) = SIZEOF(box)",
        "SIZEOF(QUERY(p <* part | SIZEOF(QUERY(b <* box | BOX AND (b.holds :=: p))) ~ @)) = 0",
        "SIZEOF(QUERY(p <* part | SIZEOF(QUERY(b <* box | (b.holds.mass = p.mass) AND BOX)) ~ @)) = 0",
        "SIZEOF(QUERY(p <* part | NOT (p IN contents(chosen)))) = 0",
        "SIZEOF(chosen) ~ @",
        "load(box) ~ 10 * @",
        "none_heavy(box, @)",
        "some_size(chosen, @)",
    ]);
    connected(
        (templates, on_box(), on_part())
            .prop_map(|(text, of_box, of_part)| text.replace("BOX", &of_box).replace("PART", &of_part)),
    )
}

fn schema() -> impl Strategy<Value = String> {
    (vec(on_part(), 4), vec(on_box(), 3), vec(clause(), 8)).prop_map(|(of_part, of_box, clauses)| {
        let on_self = |rules: &[String], name: &str| {
            let pairs = [
                (format!("{name}."), "SELF."),
                (format!("({name})"), "(SELF)"),
                (format!("({name},"), "(SELF,"),
                (format!("({name} IN"), "(SELF IN"),
            ];
            pairs.iter().fold(rules.join(";\n"), |text, (from, to)| text.replace(from, to))
        };
        format!(
            "SCHEMA any;
             ENTITY part; mass : INTEGER; DERIVE weight : INTEGER := load(boxes);
             INVERSE boxes : SET [1:2] OF box FOR holds; WHERE {}; END_ENTITY;
             ENTITY box; size : INTEGER; holds : part; WHERE {}; END_ENTITY;
             RULE stock FOR (part, box); LOCAL chosen : SET OF box := QUERY(b <* box | {}); END_LOCAL;
             WHERE {}; END_RULE; {FUNCTIONS} END_SCHEMA;",
            on_self(&of_part, "p"),
            on_self(&of_box[1..], "b"),
            of_box[0],
            clauses.join(";\n")
        )
    })
}

fn data() -> impl Strategy<Value = String> {
    vec((0..4u8, 0..4u8, 1..=COUNT), COUNT as usize).prop_map(|rows| {
        let lines = |((mass, size, part), name): ((u8, u8, u64), u64)| {
            format!("#{name}=PART({mass});\n#{}=BOX({size},#{part});\n", name + 100)
        };
        rows.into_iter().zip(1..).map(lines).collect()
    })
}

/// This says what is added, in which `P` is a part, and sound instances that it might stand for.
const ADDITIONS: &[(&str, &[&str])] = &[
    ("#800=BOX(1,,#P);", &["#800=BOX(0,#P);", "#800=BOX(1,#P);", "#800=BOX(3,#P);"]),
    ("#800=NOTE('x',#P);", &[""]),
    ("#800=NOTE('x',#101,#102);", &[""]),
    ("#800=!NOTE(#P);", &[""]),
    ("#800=BOX(#P);", &["#800=BOX(0,#P);", "#800=BOX(2,#P);"]),
    ("#800=BOX(2,#801);\n#801=PART(,1);", &["#800=BOX(2,#801);#801=PART(0);", "#800=BOX(2,#801);#801=PART(3);"]),
    ("#800=BOX(2,#801);\n#801=WIDGET();", &["#800=BOX(2,#801);#801=PART(1);", "#800=BOX(2,#801);#801=PART(2);"]),
    ("#800=BOX(1,#900);", &["#800=BOX(1,#900);#900=PART(0);", "#800=BOX(1,#900);#900=PART(3);"]),
];

fn text(data: &str, addition: &str, part: u64) -> String {
    let text = exchange(&(data.to_owned() + &addition.replace("#P", &format!("#{part}"))));
    match addition.ends_with(&format!("#{EXTERNAL});")) {
        true => text.replace("DATA;", &format!("REFERENCE;\n#{EXTERNAL}=<other.stp#part>;\nENDSEC;\nDATA;")),
        false => text,
    }
}

/// Returns the rule and the instance of each finding under a rule that has at least this severity.
fn findings(report: &FileReport, least: Severity) -> BTreeSet<(String, Option<u64>)> {
    let found = report.diagnostics.iter().filter(|found| found.severity <= least);
    found.filter_map(|found| Some((found.rule.clone()?, found.instance))).collect()
}

#[test]
fn an_unread_instance_drops_no_violation_and_causes_no_error() {
    let (kept, softened) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
    proptest!(seeded(16), |(schema in schema(), data in data(), part in 1..=COUNT)| {
        let (optimized, mut written) = (Desk::new(&schema), Desk::new(&schema));
        written.options.no_optimize = true;
        let before = findings(&optimized.check_text(&text(&data, "", part)), Severity::Error);
        for (addition, completions) in ADDITIONS {
            let after = optimized.check_text(&text(&data, addition, part));
            let as_written = written.check_text(&text(&data, addition, part));
            prop_assert!(after.complete, "{:?}", verdicts(&after));
            prop_assert!(after == as_written, "{addition}: {}", difference(&after, &as_written));

            let (errors, all) = (findings(&after, Severity::Error), findings(&after, Severity::Warning));
            let mut lasting = before.clone();
            for completion in *completions {
                let completed = findings(&optimized.check_text(&text(&data, completion, part)), Severity::Error);
                prop_assert!(errors.is_subset(&completed), "{addition} for {completion}: {:?}", errors.difference(&completed));
                lasting.retain(|finding| completed.contains(finding));
            }
            // Beside an instance with an error of its own, a rule may also turn out TRUE.
            let is_reported = addition.contains("#801") || *addition == "#800=BOX(#P);";
            let lost: Vec<_> = lasting.difference(&all).filter(|_| !is_reported).collect();
            prop_assert!(lost.is_empty(), "{addition}: {lost:?}");

            let warnings = after.diagnostics.iter().filter(|found| found.rule.is_some() && found.severity != Severity::Error);
            for warning in warnings {
                prop_assert!(warning.related.iter().any(|cause| cause.instance >= Some(800)), "{}", warning.message);
            }
            let is_global = |finding: &&(String, Option<u64>)| finding.1.is_none();
            kept.set(kept.get() + lasting.intersection(&errors).filter(is_global).count());
            softened.set(softened.get() + lasting.difference(&errors).filter(is_global).count());
        }
    });
    assert!(kept.get() > 2 * softened.get() && softened.get() > 0, "{kept:?} errors, {softened:?} warnings");
}
