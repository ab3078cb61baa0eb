use super::{entity, item, messages, origin, resolve, rules_in_force};
use crate::diagnostic::Code;
use crate::express::Symbol;
use crate::express::ast::ExpressionKind;
use crate::schema::{AttributeKind, Origin, Schema, Underlying};

fn data_names(schema: &Schema) -> Vec<&'static str> {
    let mut names: Vec<_> = schema.data_names.keys().map(|name| name.as_str()).collect();
    names.sort_unstable();
    names
}

#[test]
fn supertypes_and_attribute_types_come_along_with_their_rules() {
    let schema = resolve(
        "SCHEMA base;
           TYPE code = STRING; END_TYPE;
           ENTITY tool ABSTRACT; id : code; END_ENTITY;
           ENTITY saw SUBTYPE OF (tool); END_ENTITY;
           ENTITY drill ABSTRACT SUBTYPE OF (tool); END_ENTITY;
           RULE tools FOR (tool, saw); WHERE TRUE; END_RULE;
           RULE drills FOR (tool, drill); WHERE TRUE; END_RULE;
         END_SCHEMA;
         SCHEMA middle; USE FROM base (saw AS blade); END_SCHEMA;
         SCHEMA top; USE FROM middle; END_SCHEMA;",
    );
    assert_eq!(data_names(&schema), ["blade", "code", "tool"]);
    assert_eq!(rules_in_force(&schema), ["tools"]);
    assert_eq!(schema.constraints_in_force.len(), 1);
    assert_eq!(schema.qualified_names(item(&schema, "blade")), ["BASE.SAW", "TOP.BLADE", "MIDDLE.BLADE"]);
    assert_eq!(schema.qualified("Middle.Tool"), Some(item(&schema, "tool")));
    assert_eq!((schema.qualified("TOP.DRILL"), schema.qualified("BLADE")), (None, None));
}

#[test]
fn an_extensible_type_admits_the_extensions_that_the_root_has() {
    let schema = resolve(
        "SCHEMA base;
           TYPE hue = EXTENSIBLE ENUMERATION OF (red); END_TYPE;
           TYPE warm = EXTENSIBLE ENUMERATION BASED_ON hue WITH (amber); END_TYPE;
           TYPE hot = ENUMERATION BASED_ON warm WITH (white); END_TYPE;
           TYPE cold = ENUMERATION BASED_ON hue WITH (blue); END_TYPE;
           TYPE unseen = ENUMERATION BASED_ON hue WITH (grey); END_TYPE;
         END_SCHEMA;
         SCHEMA top; USE FROM base (hot, cold); END_SCHEMA;",
    );
    let items = |name| match &schema[item(&schema, name).defined_type().unwrap()].underlying {
        Underlying::Enumeration(items) => format!("{items:?}"),
        other => panic!("{other:?}"),
    };
    assert_eq!(["hue", "warm", "cold"].map(items), ["[red, amber, white, blue]", "[red, amber, white]", "[red, blue]"]);
    let has = |name| schema.enumeration_with(schema[schema.root].scope, Symbol::new(name)).is_some();
    assert_eq!(["red", "white", "grey"].map(has), [true, true, false]);
}

#[test]
fn a_diamond_has_each_supertype_once_and_the_nearest_redeclaration() {
    let schema = resolve(
        "SCHEMA s;
           ENTITY d SUBTYPE OF (c, b); END_ENTITY;
           ENTITY a; x : NUMBER; END_ENTITY;
           ENTITY b SUBTYPE OF (a); y : REAL; DERIVE SELF\\a.x : INTEGER := 1; END_ENTITY;
           ENTITY c SUBTYPE OF (a); y : REAL; END_ENTITY;
         END_SCHEMA;",
    );
    let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| entity(&schema, name));
    assert_eq!(schema[d].lineage, [a, c, b, d]);
    let [x, y] = ["x", "y"].map(|name| schema[schema.attribute(d, Symbol::new(name)).unwrap()]);
    assert_eq!((x.entity, schema[x.original].entity, y.entity), (b, a, c));
}

#[test]
fn two_editions_of_one_name_load_side_by_side() {
    let edition = |name: &str| origin(&format!("SCHEMA parts; ENTITY {name}; END_ENTITY; END_SCHEMA;"));
    let (old, new) = (edition("bolt"), edition("screw"));
    let root =
        origin("SCHEMA module; USE FROM parts; END_SCHEMA; SCHEMA top; USE FROM parts; USE FROM module; END_SCHEMA;");
    let mut find = |from: &Origin, name: Symbol| {
        assert_eq!(name.as_str(), "parts");
        Some(if from.syntax.name.symbol.as_str() == "top" { old.clone() } else { new.clone() })
    };
    let schema = Schema::resolve(&root, &mut find);
    assert_eq!(schema.qualified("PARTS.BOLT"), Some(item(&schema, "bolt")));
    assert_eq!(schema.qualified("PARTS.SCREW"), Some(item(&schema, "screw")));
}

#[test]
fn a_circle_back_to_a_copy_of_the_root_meets_the_root() {
    let text = "SCHEMA top; USE FROM middle; ENTITY own; END_ENTITY; END_SCHEMA;";
    let middle = "SCHEMA middle; USE FROM top; END_SCHEMA;";
    let copies = [origin(text), origin(middle)];
    let mut find = |_: &Origin, name| copies.iter().find(|copy| copy.syntax.name.symbol == name).cloned();
    let schema = Schema::resolve(&origin(text), &mut find);
    assert_eq!((schema.modules.len(), messages(&schema)), (2, Vec::new()));
}

#[test]
fn a_short_name_needs_its_entity_and_yields_to_a_declaration() {
    let schema = resolve(
        "SCHEMA s; ENTITY product; END_ENTITY; ENTITY address; END_ENTITY; ENTITY addrss; END_ENTITY;
           TYPE approval = STRING; END_TYPE; END_SCHEMA;",
    );
    assert_eq!(data_names(&schema), ["address", "addrss", "approval", "prdct", "product"]);
    let long_names: Vec<_> = schema.long_names.iter().map(|(short, long)| (short.as_str(), long.as_str())).collect();
    assert_eq!(long_names, [("prdct", "product")]);
}

#[test]
fn what_a_fault_hides_is_not_reported_again() {
    let schema = resolve(
        "SCHEMA s; USE FROM nowhere (gone);
           ENTITY orphan SUBTYPE OF (gone); END_ENTITY;
           ENTITY heir SUBTYPE OF (orphan); END_ENTITY;
           ENTITY e; n : REAL; INVERSE i : e FOR; UNIQUE u : n,; WHERE w : n >; END_ENTITY;
           RULLE lost FOR (e); WHERE FALSE; END_RULE;
           SUBTYPE_CONSTRAINT slip FOR orphn; ONEOF (heir); END_SUBTYPE_CONSTRAINT;
         END_SCHEMA;",
    );
    let e = &schema[entity(&schema, "e")];
    assert!(schema[entity(&schema, "heir")].is_broken && !e.is_broken);
    assert!(matches!(schema[e.attributes[1]].kind, AttributeKind::Inverse(None)));
    assert_eq!(e.unique_rules[0].attributes, None);
    assert!(matches!(schema[e.where_rules[0].expression].syntax.kind, ExpressionKind::Error));
    assert_eq!(rules_in_force(&schema), ["lost"]);
    assert!(schema[schema.rules_in_force[0]].syntax.is_broken && schema[schema.constraints_in_force[0]].is_broken);
    assert_eq!(schema.missing_schemas.len(), 1);
}

/// Returns declarations numbered from `length` down to 1, each of which names the one below it.
fn chain(length: usize, link: &str) -> String {
    (1..=length).rev().map(|n| link.replace('@', &n.to_string()).replace('#', &(n - 1).to_string())).collect()
}

#[test]
fn long_chains_do_not_overflow_the_stack() {
    let types = chain(4_000, "TYPE t@ = t#; END_TYPE;");
    let schemas = chain(20_000, "SCHEMA s@; USE FROM s#; END_SCHEMA;");
    let sum = " + n".repeat(4_000);
    let schema = resolve(&format!(
        "{schemas} SCHEMA s0; ENTITY e; END_ENTITY; END_SCHEMA;
         SCHEMA top; USE FROM s20000; TYPE t0 = REAL; END_TYPE; {types}
           ENTITY f SUBTYPE OF (e); n : t4000; WHERE n{sum} > 0; END_ENTITY;
         END_SCHEMA;"
    ));
    assert_eq!(messages(&schema), [""; 0]);
}

#[test]
fn a_chain_that_would_fill_the_memory_is_refused_once() {
    let entities = chain(1_000, "ENTITY e@ SUBTYPE OF (e#); END_ENTITY;");
    let source = origin(&format!("SCHEMA s; ENTITY e0; END_ENTITY; {entities} END_SCHEMA;")).unit.source.clone();
    let unit =
        std::sync::Arc::new(crate::express::parse(source, &crate::limits::Limits { nesting: 5, ..Default::default() }));
    let schema =
        Schema::resolve(&Origin { syntax: unit.schemas[0].clone(), unit, is_built_in: false }, &mut |_, _| None);
    assert_eq!(schema.faults.iter().map(|(_, fault)| fault.code).collect::<Vec<_>>(), [Code::NotEvaluated]);
    assert_eq!(["e100", "e1000"].map(|name| schema[entity(&schema, name)].is_broken), [false, true]);
}
