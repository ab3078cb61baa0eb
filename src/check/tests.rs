//! Tests the facts of findings that no output format shows, and the choices that the wording makes from facts.

use std::path::Path;

use crate::db::{Database, Options};
use crate::diagnostic::{AttributeName, Diagnostic, Subkind};

const SCHEMA: &str = "SCHEMA yard;
TYPE span = REAL; WHERE positive : SELF > 0.0; END_TYPE;
TYPE grade = INTEGER; WHERE even : NOT ODD(SELF); END_TYPE;
TYPE size = SELECT (span, post); END_TYPE;
ENTITY post; height : span; END_ENTITY;
ENTITY stub SUBTYPE OF (post); DERIVE SELF\\post.height : span := 1.0; END_ENTITY;
ENTITY pole SUBTYPE OF (post); END_ENTITY;
ENTITY mast SUBTYPE OF (post); END_ENTITY;
ENTITY gate; hinge : post; opening : size; END_ENTITY;
ENTITY plank; quality : grade; END_ENTITY;
ENTITY fence; gaps : LIST OF INTEGER;
WHERE narrow : SIZEOF(QUERY(gap <* gaps | gap > 9)) = 0; END_ENTITY;
ENTITY hedge; gaps : LIST OF INTEGER;
WHERE narrow : SIZEOF(QUERY(gap <* gaps | gap + 3 > 9)) = 0; END_ENTITY;
END_SCHEMA;";

/// Gives the one finding for an instance that stands beside a sound POST named #1.
fn finding(instance: &str) -> Diagnostic {
    let text = format!(
        "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','2026-03-02T10:30:00',(''),(''),'','','');\
         FILE_SCHEMA(('YARD'));ENDSEC;DATA;#1=POST(2.);#2={instance};ENDSEC;END-ISO-10303-21;"
    );
    let (mut db, schema, data) = (Database::default(), Path::new("memory/yard.exp"), Path::new("memory/yard.stp"));
    db.set_text(schema, Some(SCHEMA));
    db.set_text(data, Some(&text));
    let options = Options { schema: Some(schema.into()), ..Options::default() };
    let mut found = db.check(data, &options).unwrap().report.diagnostics.clone();
    assert_eq!(found.len(), 1, "{instance}: {found:?}");
    found.remove(0)
}

fn dotted(attribute: AttributeName) -> String {
    format!("{}.{}", attribute.entity, attribute.name)
}

#[test]
fn a_finding_has_a_subkind_and_names_the_declaration_of_its_attribute() {
    for (instance, subkind, attribute) in [
        ("POLE(2)", Some(Subkind::IntegerForReal), Some("post.height")),
        ("STUB(2.)", Some(Subkind::ValueForDerived), Some("post.height")),
        ("POST(*)", Some(Subkind::DerivedForValue), Some("post.height")),
        ("GATE(#1,2.)", Some(Subkind::BareValueInSelect), Some("gate.opening")),
        ("GATE(#1,SPAN(2))", Some(Subkind::IntegerForReal), Some("gate.opening")),
        ("POST(SPAN(2.))", Some(Subkind::TypedValueOutsideSelect), Some("post.height")),
        ("GATE(#2,#1)", Some(Subkind::WrongEntity), Some("gate.hinge")),
        ("GATE(#1,#2)", Some(Subkind::WrongEntity), Some("gate.opening")),
        ("(POST(2.)POLE()MAST())", Some(Subkind::PartOrder), None),
        ("(MAST()POLE())", None, None),
        ("POST(#1)", None, Some("post.height")),
        ("POST($)", None, Some("post.height")),
        ("POST(-2.)", None, Some("post.height")),
        ("GATE(#9,#1)", None, Some("gate.hinge")),
    ] {
        let found = finding(instance);
        let declared = found.attribute.map(|attribute| dotted(attribute.declared));
        assert_eq!((found.subkind, declared.as_deref()), (subkind, attribute), "{instance}");
    }
}

#[test]
fn a_redeclaration_is_named_too() {
    let redeclared = |instance| finding(instance).attribute.unwrap().redeclared.map(dotted);
    assert_eq!(redeclared("STUB(2.)").as_deref(), Some("stub.height"));
    assert_eq!(redeclared("POLE(2)"), None);
}

#[test]
fn a_reason_is_introduced_only_if_it_does_not_show_its_subject() {
    for (instance, message) in [
        ("POST(-2.)", "#2 POST: height = -2.0, but must be greater than 0.0"),
        ("PLANK(3)", "#2 PLANK: in quality, the test odd must not hold for 3"),
        ("FENCE((1,12))", "#2 FENCE: 12 in gaps must be at most 9"),
        ("HEDGE((1,12))", "#2 HEDGE: for 12, 12 + 3 = 15, but must be at most 9"),
    ] {
        assert_eq!(finding(instance).message, message);
    }
}
