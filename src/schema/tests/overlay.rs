use super::{entity, item, messages, origin, resolve, rules_in_force};
use crate::express::Symbol;
use crate::schema::Schema;

const GOVERNING: &str = "
    SCHEMA base;
      ENTITY link; upper, lower : link; END_ENTITY;
      ENTITY chain SUBTYPE OF (link); END_ENTITY;
      ENTITY rope; END_ENTITY;
      FUNCTION acyclic(one : link) : BOOLEAN; RETURN (TRUE); END_FUNCTION;
    END_SCHEMA;
    SCHEMA top; USE FROM base (chain);
      CONSTANT most : INTEGER := 1; END_CONSTANT;
      RULE own FOR (chain); WHERE TRUE; END_RULE;
    END_SCHEMA;";

fn overlay(body: &str) -> Schema {
    resolve(GOVERNING).overlay(&origin(&format!("SCHEMA house; {body} END_SCHEMA;")), &mut |_, _| None)
}

#[test]
fn it_sees_the_governing_schema_and_shadows_it() {
    let schema = overlay(
        "USE FROM base (chain AS cable);
         CONSTANT most : INTEGER := 2; END_CONSTANT;
         RULE few FOR (link, cable); WHERE SIZEOF(link) < most; END_RULE;",
    );
    assert_eq!(messages(&schema), [""; 0]);
    assert_eq!(rules_in_force(&schema), ["few"]);
    let most = schema.lookup(schema[schema.root].scope, Symbol::new("most")).unwrap();
    assert_eq!(schema[schema.declaration(most).0].module, schema.root);
    assert_eq!(schema.qualified("HOUSE.LINK"), Some(item(&schema, "link")));
    assert_eq!(schema.qualified("HOUSE.CABLE"), Some(item(&resolve(GOVERNING), "chain")));
}

#[test]
fn what_is_written_for_another_schema_does_not_apply() {
    let schema = overlay(
        "FUNCTION odd_one(r : chian) : BOOLEAN; RETURN (unknown_here(r)); END_FUNCTION;
         RULE slip FOR (chian); WHERE odd_one(chian[1]); END_RULE;
         RULE unseen FOR (rope); WHERE TRUE; END_RULE;
         SUBTYPE_CONSTRAINT far FOR link; ONEOF (chain, wire); END_SUBTYPE_CONSTRAINT;
         SUBTYPE_CONSTRAINT near FOR link; ABSTRACT SUPERTYPE; END_SUBTYPE_CONSTRAINT;
         ENTITY extra; WHERE FALSE; END_ENTITY;",
    );
    assert_eq!(messages(&schema), [""; 0]);
    assert_eq!(rules_in_force(&schema), [""; 0]);
    let constrained: Vec<_> = schema.constraints_in_force.iter().map(|&id| schema[id].entity).collect();
    assert_eq!(constrained, [entity(&schema, "link")]);
    let reasons: Vec<_> = schema.inapplicable_rules().iter().map(|(rule, why)| format!("{rule}: {why}")).collect();
    assert_eq!(
        reasons,
        [
            "far: the schema has no entity `wire`",
            "slip: the schema has no entity `chian`; did you mean `chain`?",
            "unseen: the schema has no entity `rope`",
            "extra: `extra` is declared among the rules, so it has no instances; use a RULE",
        ]
    );
}

#[test]
fn acyclic_takes_triples_that_name_attributes() {
    let schema = overlay(
        "RULE loops FOR (link); WHERE
           acyclic(link, 'upper', 'SELF', link, 'upper.lower', 'lower');
           acyclic(link, 'upper.lowre', 'lower');
           acyclic(link, 'upper');
         END_RULE;",
    );
    assert_eq!(
        messages(&schema),
        [
            "`link` has no attribute `lowre`; did you mean `lower`?",
            "`acyclic` takes its arguments in threes: links, 'parent', 'child'",
        ]
    );
}
