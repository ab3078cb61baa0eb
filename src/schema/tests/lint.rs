use super::{origins, resolve};
use crate::diagnostic::Severity;
use crate::schema::Schema;

/// Checks that a text has the errors that its remarks expect, and lists them with its warnings.
fn check(text: &str) -> String {
    let origins = origins(text);
    let mut faults = origins[0].unit.faults.clone();
    for origin in &origins {
        let schema = Schema::resolve(origin, &mut |_, _| None).with_intrinsics(crate::eval::signatures());
        faults.extend(schema.lint(schema.root));
    }
    faults.sort_by_key(|fault| fault.span);
    let line = |offset: u32| text[..offset as usize].matches('\n').count() + 1;
    let errors = faults.iter().filter(|fault| fault.severity == Severity::Error);
    let found: Vec<_> = errors.map(|fault| (line(fault.span.start), fault.code.name())).collect();
    let expected = text.lines().zip(1..).filter_map(|(line, number)| Some((number, line.split_once("expect: ")?.1)));
    let expected: Vec<_> = expected.map(|(number, code)| (number, code.trim_end_matches(" *)"))).collect();
    assert_eq!(found, expected, "{faults:#?}");
    let lines = faults.iter().map(|fault| {
        format!(
            "{} {:?} at {:?}: {}\n",
            line(fault.span.start),
            fault.severity,
            &text[fault.span.range()],
            fault.message
        )
    });
    lines.collect()
}

macro_rules! case {
    ($name:literal) => {
        include_str!(concat!("../../../testdata/cases/schemas/", $name, ".exp"))
    };
}

#[test]
fn sound_schemas_give_nothing() {
    assert_eq!(check(case!("whole_language")), "");
    assert_eq!(check(case!("first_edition_names")), "");
}

#[test]
fn faults_say_what_is_wrong() {
    insta::assert_snapshot!("recovery", check(case!("recovery")));
    insta::assert_snapshot!("names", check(case!("names")));
    insta::assert_snapshot!("hierarchy", check(case!("hierarchy")));
    insta::assert_snapshot!("interfaces", check(case!("interfaces")));
    insta::assert_snapshot!("strings", check(case!("strings")));
}

#[test]
fn a_name_leads_to_its_declaration() {
    let text = case!("whole_language");
    let schema = resolve(text);
    // `^` marks the name in the use and in the declaration.
    let offset = |marked: &str| (text.find(&marked.replace('^', "")).unwrap() + marked.find('^').unwrap()) as u32;
    for (usage, declaration) in [
        ("FOR (^fruit_tree", "ENTITY ^tree"),
        ("^tree AS", "ENTITY ^tree"),
        ("USE FROM orchard^_base", "SCHEMA ^orchard_base"),
        ("BASED_ON ripeness^", "TYPE ^ripeness"),
        (">= ^tallest", "FUNCTION ^tallest"),
        ("(^motto[", "^motto : STRING"),
        ("CONST_E).^crown", "RENAMED ^crown"),
        ("b\\plant.^tall", "^tall, wide"),
        (":<>: ^model", "^model : bush"),
        ("'ORCHARD.^BUSH'", "ENTITY ^bush"),
        ("SELF\\plant.^tall", "^tall, wide"),
        ("FOR row.^trees", "^trees : LIST"),
        ("one_tag : ^tag", "^tag : STRING"),
        ("IN [^green]", "TYPE ^ripeness"),
        ("1 : ^keep", "PROCEDURE ^keep"),
        ("best.tall, ^floor", "^floor : NUMBER"),
    ] {
        let holder =
            schema.modules.iter().find(|module| module.origin.syntax.span.range().contains(&(offset(usage) as usize)));
        let found = schema.definition_at(schema[holder.unwrap().scope].module, offset(usage));
        assert_eq!(found.map(|(_, name, _)| name.start), Some(offset(declaration)), "{usage}");
    }
    assert_eq!(schema.definition_at(schema.root, offset("^END_RULE")), None);
    assert_eq!(schema.definition_at(schema.root, u32::MAX), None);
}
