use std::sync::Arc;

use super::*;
use crate::limits::Limits;
use crate::source::Source;

/// Returns the text of each change that errata make to a schema of these declarations.
fn corrected(declarations: &str) -> Vec<String> {
    let text = format!("SCHEMA other_name;\n{declarations}\nEND_SCHEMA;");
    let unit = Arc::new(express::parse(Arc::new(Source::new("a.exp".into(), text.into())), &Limits::default()));
    let origin = Origin { syntax: Arc::clone(&unit.schemas[0]), unit, is_built_in: false };
    let published = Schema::resolve(&origin, &mut |_, _| None);
    assert!(apply(&published, |_| true).is_none());
    let Some((schema, corrections)) = apply(&published, |_| false) else { return Vec::new() };
    let source = &schema[schema.root].origin.unit.source;
    assert_eq!(source.hash(), origin.unit.source.hash());
    let text = |change: &Change| {
        let (old, new) = (source.locate(change.published), source.locate(change.corrected));
        assert_eq!((old.start, old.end.line), (new.start, new.end.line));
        source.text(change.corrected).into_owned()
    };
    corrections.iter().flat_map(|correction| &correction.changes).map(text).collect()
}

fn transformer(rule: &str) -> Vec<String> {
    corrected(&format!("ENTITY IfcTransformer; x : REAL; WHERE a : x > 0;\n b : {rule}; END_ENTITY;"))
}

#[test]
fn layout_remarks_case_and_the_name_of_the_schema_do_not_matter() {
    assert_eq!(
        transformer("(('Other_Name.' + -- a remark\n 'IfcTranformerType') (* another *) in typeof(x))"),
        ["b : (('OTHER_NAME.IFCTRANSFORMERTYPE'\n) (* another *) in typeof(x))"],
    );
}

#[test]
fn other_text_under_the_same_name_is_untouched() {
    assert!(transformer("'OTHER_NAME.IFCTRANSFORMERTYPE' IN TYPEOF(x)").is_empty());
    assert!(transformer("x > 1 (* 'OTHER_NAME.IFCTRANFORMERTYPE' IN TYPEOF(x) *)").is_empty());
    assert!(corrected("ENTITY e; WHERE 'OTHER_NAME.IFCTRANFORMERTYPE' IN TYPEOF(SELF); END_ENTITY;").is_empty());
}

#[test]
fn a_declaration_with_a_syntax_error_is_untouched() {
    assert!(transformer("'OTHER_NAME.IFCTRANFORMERTYPE' IN TYPEOF(x) +").is_empty());
}

#[test]
fn text_that_is_right_in_its_own_schema_is_untouched() {
    let rule = "ENTITY user_selected_shape_elements; q : REAL;
        WHERE NOT ('OTHER_NAME.SHAPE_REPRESENTATION_ITEM' IN TYPEOF(q)); END_ENTITY;";
    assert_eq!(corrected(rule).len(), 1);
    assert!(corrected(&format!("{rule} TYPE shape_representation_item = REAL; END_TYPE;")).is_empty());
    let rule = "ENTITY representation; END_ENTITY; RULE subtype_mandatory_representation FOR (representation);
        WHERE SIZEOF(QUERY(rep <* representation | NOT ('S.SHAPE_REPRESENTATION' IN TYPEOF(rep)))) = 0; END_RULE;";
    assert!(corrected(rule).is_empty());
    let pcurve = "ENTITY pcurve; reference_to_curve : definitional_representation; END_ENTITY;";
    assert_eq!(corrected(&format!("{rule} {pcurve}")).len(), 1);
}

#[test]
fn each_erratum_has_a_case_and_one_row_in_the_manual() {
    let page = include_str!("../../docs/errata.md");
    let rows: Vec<&str> =
        page.lines().skip_while(|line| *line != "## The list").take_while(|line| *line != "## The format").collect();
    let rows: Vec<&str> = rows.into_iter().filter(|line| line.starts_with("| `")).collect();
    assert_eq!(rows.len(), all().len());
    for (erratum, row) in all().iter().zip(rows) {
        assert!(row.starts_with(&format!("| `{}` |", erratum.name)), "{row}");
        assert!(row.ends_with(&format!("| {} |", erratum.reason)), "{row}");
        assert_eq!(include_str!("../../testdata/errata.toml").matches(&format!("[{}]\n", erratum.name)).count(), 1);
        assert!(erratum.edits.iter().all(|edit| !edit.fragment().1.is_empty()), "{}", erratum.name);
    }
}
