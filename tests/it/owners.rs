//! The part, element or requirement that a finding belongs to.

use serde_json::{Value, json};

use crate::project::Project;

/// Every `spot` breaks its rule, so it shows what its place belongs to.
const STEP_LIKE: &str = "SCHEMA kit;
ENTITY product; id, name : STRING; END_ENTITY;
ENTITY product_related_product_category; name : STRING; products : SET OF product; END_ENTITY;
ENTITY product_definition; formation : product; END_ENTITY;
ENTITY product_definition_relationship;
  relating_product_definition, related_product_definition : product_definition; size : REAL; WHERE sized : size > 0;
END_ENTITY;
ENTITY property_definition_representation; definition : product_definition; used_representation : representation; END_ENTITY;
ENTITY representation; items : SET OF representation_item; END_ENTITY;
ENTITY representation_relationship; rep_1, rep_2 : representation; END_ENTITY;
ENTITY representation_relationship_with_transformation SUBTYPE OF (representation_relationship); END_ENTITY;
ENTITY representation_item; parts : SET OF representation_item; END_ENTITY;
ENTITY solid_model SUBTYPE OF (representation_item); name : STRING; END_ENTITY;
ENTITY spot SUBTYPE OF (representation_item); WHERE filled : SIZEOF(parts) > 0; END_ENTITY;
ENTITY stray SUBTYPE OF (representation_item); END_ENTITY;
RULE no_strays FOR (stray); WHERE wr1 : SIZEOF(QUERY(s <* stray | SIZEOF(s.parts) = 0)) = 0; END_RULE;
END_SCHEMA;";
/// The bracket's solid is #20, and the frame's only item is #21.
const TWO_PARTS: &str = "#1=PRODUCT('B-100','Bracket');#2=PRODUCT_DEFINITION(#1);#3=REPRESENTATION(());
#4=PROPERTY_DEFINITION_REPRESENTATION(#2,#3);#5=REPRESENTATION((#20));#6=REPRESENTATION_RELATIONSHIP(#3,#5);
#11=PRODUCT('F-1','Frame');#12=PRODUCT_DEFINITION(#11);#13=REPRESENTATION((#21));
#14=PROPERTY_DEFINITION_REPRESENTATION(#12,#13);#15=REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#5,#13);\n";
const IFC_LIKE: &str = "SCHEMA kit;
ENTITY IfcRoot; GlobalId, Name : STRING; END_ENTITY;
ENTITY IfcObject SUBTYPE OF (IfcRoot); Holds : SET OF Thing; END_ENTITY;
ENTITY IfcWall SUBTYPE OF (IfcObject); END_ENTITY;
ENTITY IfcTypeObject SUBTYPE OF (IfcRoot); RepresentationMaps : SET OF Thing; END_ENTITY;
ENTITY IfcRelationship; RelatedObjects : SET OF IfcObject; RelatingMaterial : Thing; END_ENTITY;
ENTITY Thing; Size : REAL; WHERE Sized : Size > 0; END_ENTITY;
ENTITY IfcOwnerHistory SUBTYPE OF (Thing); END_ENTITY;
ENTITY IfcObjectPlacement SUBTYPE OF (Thing); PlacementRelTo : OPTIONAL Thing; END_ENTITY;
END_SCHEMA;";

fn project(schema: &str, instances: &str) -> Project {
    let project = Project::new();
    project.write("schemas/kit.exp", schema).data("a.stp", instances);
    project
}

fn findings(project: &Project) -> Vec<Value> {
    project.check("--ignore acyclic* a.stp").files()[0]["diagnostics"].as_array().unwrap().clone()
}

/// Returns the id of each finding's owner, or `-`.
fn ids(project: &Project) -> Vec<String> {
    findings(project).iter().map(|found| found["owner"]["id"].as_str().unwrap_or("-").to_owned()).collect()
}

#[test]
fn every_format_names_the_part_and_the_body() {
    let project =
        project(STEP_LIKE, &format!("{TWO_PARTS}#20=SOLID_MODEL((#30),'Body1');#21=STRAY((#21));#30=SPOT(());"));
    let owner = json!({"instance": 1, "kind": "part", "name": "Bracket", "id": "B-100", "body": "Body1"});
    assert_eq!(findings(&project).last().unwrap()["owner"], owner);
    for format in ["short", "github", "gitlab", "junit"] {
        let text = project.run(&format!("check --output-format {format} a.stp")).stdout.replace("&apos;", "'");
        assert!(text.contains("part 'Bracket' (B-100), body 'Body1'"), "{text}");
    }
}

#[test]
fn shared_and_unused_items_have_no_owner_and_a_usage_has_its_parent() {
    let items = "#20=SOLID_MODEL((#30),'');#21=STRAY((#30,#31));\n#30=SPOT(());\n#31=SPOT(());\n#32=SPOT(());
#33=PRODUCT_DEFINITION_RELATIONSHIP(#12,#2,0.);";
    assert_eq!(ids(&project(STEP_LIKE, &format!("{TWO_PARTS}{items}"))), ["-", "F-1", "-", "F-1"]);
}

#[test]
fn a_global_finding_has_the_owner_of_its_first_offender() {
    let found = findings(&project(STEP_LIKE, &format!("{TWO_PARTS}#20=STRAY(());#21=STRAY(());")));
    let offenders = found[0]["related"].as_array().unwrap().iter().filter_map(|place| place["owner"]["id"].as_str());
    assert_eq!(offenders.collect::<Vec<_>>(), ["B-100", "F-1"]);
    assert_eq!(found[0]["owner"]["id"], "B-100");
}

#[test]
fn a_category_makes_a_requirement_and_a_syntax_fault_has_an_owner() {
    let items = "#20=STRAY((,));#21=STRAY((#20) x);#22=PRODUCT_RELATED_PRODUCT_CATEGORY('requirement',(#11));";
    let found = findings(&project(STEP_LIKE, &format!("{TWO_PARTS}{items}")));
    let kinds = found.iter().filter(|found| found["code"] == "syntax").map(|found| &found["owner"]["kind"]);
    assert_eq!(kinds.collect::<Vec<_>>(), ["part", "requirement"]);
}

#[test]
fn an_unknown_entity_belongs_to_what_it_refers_to() {
    let project = project(STEP_LIKE, &format!("{TWO_PARTS}#20=STRAY((#20));#21=STRAY((#21));#22=PAINT(#21);"));
    let unknown = findings(&project).into_iter().find(|found| found["code"] == "unknown-entity").unwrap();
    assert_eq!(unknown["owner"]["name"], "Frame");
}

#[test]
fn a_long_chain_with_a_cycle_leads_to_its_owner() {
    let chain: String = (100..50_000).map(|name| format!("#{name}=STRAY((#{}));\n", name + 1)).collect();
    let items = format!("#20=STRAY((#100));#21=STRAY((#21));{chain}#50000=STRAY((#100,#50001));#50001=SPOT(());");
    assert_eq!(ids(&project(STEP_LIKE, &format!("{TWO_PARTS}{items}"))).last().unwrap(), "B-100");
}

#[test]
fn an_element_owns_its_placement_and_material_and_a_type_its_geometry() {
    let instances = "#1=IFCWALL('north','North wall',(#10,#12,#14));#2=IFCWALL('south','',(#11,#12));
#3=IFCTYPEOBJECT('type','',(#12));#4=IFCRELATIONSHIP((#2),#13);#5=IFCRELATIONSHIP((#1,#2),#15);
#10=IFCOBJECTPLACEMENT(0.,$);\n#11=IFCOBJECTPLACEMENT(0.,#10);\n#12=THING(0.);\n#13=THING(0.);
#14=IFCOWNERHISTORY(0.);\n#15=THING(0.);\n#16=IFCWALL('short','');";
    let project = project(IFC_LIKE, instances);
    assert_eq!(ids(&project), ["north", "south", "type", "south", "-", "-", "short"]);
    assert!(project.run("check --output-format short a.stp").stdout.contains("[IfcWall 'North wall' (north)]"));
}
