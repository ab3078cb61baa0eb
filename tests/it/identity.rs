//! Which edits bring a recorded finding back, for the hook, which names the file, and for the whole run.

use crate::project::Project;

const SCHEMA: &str = "SCHEMA kit;
ENTITY product; id, name, maker : STRING; END_ENTITY;
ENTITY point; x : REAL; END_ENTITY;
ENTITY link; next : SET OF point; END_ENTITY;
ENTITY ring; edge : link; closed : BOOLEAN; WHERE wr1 : closed; END_ENTITY;
ENTITY IfcOwnerHistory; CreationDate : INTEGER; Sound : BOOLEAN; WHERE wr1 : Sound; END_ENTITY;
ENTITY IfcRoot; GlobalId : STRING; OwnerHistory : IfcOwnerHistory; Name : STRING; END_ENTITY;
ENTITY IfcRelationship SUBTYPE OF (IfcRoot); END_ENTITY;
END_SCHEMA;";

#[track_caller]
fn after_edit(before: &str, after: &str, expected: &[&str]) {
    let project = Project::new();
    project.write("schemas/kit.exp", SCHEMA).data("a.stp", before).data("b.stp", before);
    project.check("--write-baseline known.json a.stp b.stp");
    project.settings("baseline = 'known.json'").data("a.stp", after);
    for paths in ["a.stp", ""] {
        project.check(paths).gives(i32::from(!expected.is_empty()), expected);
    }
}

#[test]
fn a_mended_loop_does_not_hide_a_broken_one() {
    let rings = |first: char, second: char| {
        format!("#1=RING(#2,.{first}.);#2=LINK((#3));#3=POINT(0.);#4=RING(#5,.{second}.);#5=LINK((#6));#6=POINT(10.);")
    };
    after_edit(&rings('F', 'T'), &rings('T', 'F'), &["a.stp error ring.wr1"]);
}

#[test]
fn a_mended_part_does_not_hide_the_same_fault_on_another() {
    let parts = |name: &str, first: &str, second: &str| {
        format!("#1=PRODUCT('1','{name}',{first});#2=PRODUCT('2','Pin',{second});")
    };
    after_edit(&parts("Lid", "$", "''"), &parts("Lid", "''", "$"), &["a.stp error missing-value"]);
    after_edit(&parts("Lid", "$", "$"), &parts("Cover", "$", "$"), &[]);
}

#[test]
fn a_new_export_brings_nothing_back() {
    let export = |time: u32, id: &str| format!("#1=IFCOWNERHISTORY({time},.F.);#2=IFCRELATIONSHIP('{id}',#1,$);");
    after_edit(&export(100, "first"), &export(200, "second"), &[]);
    after_edit("#1=PRODUCT('Bracket','Bracket',$);", "#5=PRODUCT('Holder','Holder',$);", &[]);
}
