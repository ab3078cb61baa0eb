//! `--arm` checks a file through the mappings, and `view` writes what they find.

use crate::project::{Project, Run, exchange};

const MIM: &str = "SCHEMA kit;
ENTITY item; id, kind : STRING; size : REAL; END_ENTITY;
END_SCHEMA;";
const ARM: &str = "SCHEMA bolts_arm;
ENTITY Bolt; id : STRING; span : REAL; WHERE long: span > 0; END_ENTITY;
END_SCHEMA;";
pub const MAPPING: &str = "MAPPING bolts_arm TO kit;
ENTITY Bolt;
  ROOT item {item.kind = 'bolt'};
  id : item.id;
  span : item.size;
END_ENTITY;
END_MAPPING;";
pub const ITEMS: &str = "#1=ITEM('M8','bolt',-4.);\n#2=ITEM('W8','washer',-1.);\n#3=ITEM('M9','bolt',90.);";
const BRAKE: &str = include_str!("../../testdata/brake.stp");

/// Makes a project whose file `a.stp` keeps the rules of its schema, and breaks one of the ARM `bolts_arm`.
pub fn bolts() -> Project {
    let project = Project::empty();
    project.write("schemas/kit.exp", MIM).write("schemas/bolts.exp", ARM).write("schemas/bolts.mapping", MAPPING);
    project.settings("arm = 'bolts_arm'").data("a.stp", ITEMS);
    project
}

fn brake(more: &str) -> Project {
    let project = Project::empty();
    let text = BRAKE.replace("'at most 2 A'", "$").replace("ENDSEC;\nEND-ISO", &format!("{more}\nENDSEC;\nEND-ISO"));
    project.write("a.stp", text).write("steplint.toml", "arm = 'requirement_decomposition_arm'");
    project
}

#[track_caller]
fn is_refused(run: &Run, words: &str) {
    assert!(run.status == 2 && run.stdout.contains(words) && run.files()[0]["complete"] == false, "{run:#?}");
}

#[test]
fn a_finding_of_the_arm_stands_at_its_instance_and_obeys_the_selection() {
    let project = bolts();
    let files = project.check("a.stp").gives(1, &["a.stp error Bolt.long"]).files();
    assert_eq!([&files[0]["diagnostics"][0]["instance"], &files[0]["diagnostics"][0]["line"]], [1, 8]);
    project.check("a.stp --select bolt.long").gives(1, &["a.stp error Bolt.long"]);
    assert_eq!(project.check("a.stp --ignore bolt").gives(0, &[]).stderr, "");
    project.settings("").check("a.stp").gives(0, &[]);
}

#[test]
fn the_built_in_mappings_serve_the_built_in_arms() {
    let project = Project::empty();
    project.write("a.stp", BRAKE).check("a.stp").gives(0, &[]);
    let run = project.check("a.stp --arm Requirement_decomposition_arm");
    let files = run.gives(1, &["a.stp error Predefined_requirement_view_definition.WR4"]).files();
    assert_eq!(files[0]["diagnostics"][0]["owner"]["id"], "BR-12");
}

#[test]
fn an_arm_is_found_as_a_file_or_in_that_of_the_schema() {
    let project = Project::empty();
    project.write("both.exp", format!("{MIM}\n{ARM}")).write("own/bolts.mapping", MAPPING).data("a.stp", ITEMS);
    for arm in ["bolts_arm", "both.exp"] {
        let arguments = format!("a.stp --schema both.exp --arm {arm}");
        is_refused(&project.check(&arguments), "no mapping of that ARM was found");
        project.check(&format!("{arguments} --mapping own/bolts.mapping")).gives(1, &["a.stp error Bolt.long"]);
    }
    project.write("beside.mapping", MAPPING);
    project.check("a.stp --schema both.exp --arm bolts_arm").gives(1, &["a.stp error Bolt.long"]);
}

#[test]
fn paths_have_their_own_arms() {
    let project = bolts();
    project.data("b.stp", ITEMS).settings("[per-file-arms]\n'*.stp' = 'bolts_arm'\n'b.stp' = ''");
    project.check("a.stp b.stp").gives(1, &["a.stp error Bolt.long"]);
    project.check("b.stp --arm bolts_arm").gives(1, &["b.stp error Bolt.long"]);
}

#[test]
fn what_cannot_be_seen_through_the_arm_never_passes() {
    let project = bolts();
    is_refused(&project.check("a.stp --arm bolt_arm"), "did you mean `bolts_arm`?");
    is_refused(&project.check("a.stp --arm requirement_management"), "did you mean `requirement_management_arm`?");
    is_refused(&project.check("a.stp --arm requirement_management_mim"), "is a MIM");
    is_refused(&project.check("a.stp --arm requirement_management_arm"), "use no entity of KIT");
    is_refused(&project.check("a.stp --mapping lost.mapping"), "lost.mapping cannot be read");
    project.write("b.stp", exchange("#1=BOLT('M8',4.);").replace("KIT", "BOLTS_ARM")).check("b.stp").gives(0, &[]);
    is_refused(&project.check("b.stp --arm requirement_management_arm"), "is of the ARM BOLTS_ARM");
    for (sound, faulty) in [("id : item.id;", "id : item.;"), ("item.size", "item.sise"), ("item.kind", "item.kynd")] {
        project.write("schemas/bolts.mapping", MAPPING.replace(sound, faulty));
        is_refused(&project.check("a.stp --select where"), "bolts.mapping has a fault on line");
    }
    assert_eq!(project.settings("").check("a.stp --mapping schemas/bolts.mapping").says("without an ARM").status, 2);
}

#[test]
fn a_stored_result_follows_the_mappings() {
    let project = bolts();
    project.check("a.stp").gives(1, &["a.stp error Bolt.long"]);
    project.write("schemas/bolts.mapping", MAPPING.replace("'bolt'", "'stud'")).check("a.stp").gives(0, &[]);
    let more = "MAPPING bolts_arm TO kit; ENTITY Bolt; ROOT item {item.kind = 'washer'}; END_ENTITY; END_MAPPING;";
    project.write("schemas/more/washers.mapping", more).check("a.stp").gives(1, &["a.stp error Bolt.long"]);
}

#[test]
fn a_baseline_knows_a_finding_of_the_arm_after_renumbering() {
    let project = bolts();
    assert_eq!(project.run("check a.stp --write-baseline base.json").status, 0);
    project.data("a.stp", &format!("#1=ITEM('M7','bolt',3.);\n{}", ITEMS.replace('#', "#5")));
    project.check("a.stp --baseline base.json").gives(0, &[]);
    project.data("a.stp", &format!("{ITEMS}\n#4=ITEM('M7','bolt',-3.);"));
    project.check("a.stp --baseline base.json").gives(1, &["a.stp error Bolt.long"]);
}

#[test]
fn a_fault_of_the_mim_is_not_reported_again() {
    let project = bolts();
    project.data("a.stp", "#1=ITEM($,'bolt',4.);").check("a.stp").gives(1, &["a.stp error missing-value"]);
    project.data("a.stp", "#1=ITEM('M8','bolt','4');").check("a.stp").gives(1, &["a.stp error attribute-type"]);
    project.data("a.stp", "#1=ITEM('M8','bolt');").check("a.stp").gives(1, &["a.stp error attribute-count"]);
}

#[test]
fn each_house_rule_runs_on_the_schema_that_it_fits() {
    let rules = "SCHEMA house;
        FUNCTION is_long(b : Bolt) : LOGICAL; RETURN (b.span > 50); END_FUNCTION;
        FUNCTION is_washer(i : item) : LOGICAL; RETURN (i.kind = 'washer'); END_FUNCTION;
        RULE short FOR (Bolt); WHERE each: SIZEOF(QUERY(b <* Bolt | is_long(b))) = 0; END_RULE;
        RULE bare FOR (item); WHERE each: SIZEOF(QUERY(i <* item | is_washer(i))) = 0; END_RULE;
        END_SCHEMA;";
    let project = bolts();
    let run = project.write("house.exp", rules).check("a.stp --rules house.exp --ignore bolt");
    assert_eq!(run.gives(1, &["a.stp error bare.each", "a.stp error short.each"]).stderr, "");
    project.check("house.exp --rules house.exp --schema kit").gives(0, &[]);
    project.write("house.exp", rules.replace("b.span", "b.spam"));
    is_refused(&project.check("a.stp --rules house.exp"), "house.exp have a fault on line 2");
    assert_eq!(project.check("house.exp --rules house.exp --schema kit").status, 1);
}

#[test]
fn a_house_rule_on_an_entity_of_both_schemas_is_reported_once() {
    let rules = "SCHEMA house;
        RULE of_arm FOR (approval_status); WHERE known: SIZEOF(QUERY(s <* approval_status | s.status_name = 'x')) = 0; END_RULE;
        RULE of_mim FOR (approval_status); WHERE known: SIZEOF(QUERY(s <* approval_status | s.name = 'x')) = 0; END_RULE;
        RULE of_both FOR (product); WHERE known: SIZEOF(QUERY(p <* product | p.id = 'BR-12')) = 0; END_RULE;
        END_SCHEMA;";
    let project = brake("#9=APPROVAL_STATUS('x');");
    project.write(
        "a.stp",
        project.read("a.stp").replace("DECOMPOSITION", "MANAGEMENT").replace("PREDEFINED_REQUIREMENT_VIEW", "PRODUCT"),
    );
    let run = project.write("house.exp", rules).check("a.stp --rules house.exp --arm requirement_management_arm");
    run.gives(1, &["a.stp error of_both.known", "a.stp error of_mim.known", "a.stp error of_arm.known"]);
}

#[test]
fn a_pack_with_both_forms_reports_a_fault_once() {
    let project = brake(
        "#10=PRODUCT('BR-13','no version',$,(#2));\n#11=PRODUCT_RELATED_PRODUCT_CATEGORY('requirement',$,(#10));
         #12=PRODUCT_DEFINITION('BR-12.2',$,#6,#3);
         #13=PRODUCT_DEFINITION_RELATIONSHIP('1','part',$,#7,#12);\n#14=PRODUCT_DEFINITION_RELATIONSHIP('2','part',$,#12,#7);",
    );
    let run = project.check("a.stp --rules requirements --select *_version,cycle");
    run.gives(1, &["a.stp error mim_version.present", "a.stp warning definition_structure.no_cycle"]);
    let page =
        |more| project.run(&format!("check a.stp --rules requirements --select *_table --output-format html {more}"));
    let tables = |more| page(more).stdout.matches("<table").count();
    project.write("none.toml", "");
    assert_eq!([tables(""), tables("--ignore mim_table")], [tables("--config none.toml"); 2]);
    let run = project.check("a.stp --rules requirements --select arm_*version,arm_*structure");
    run.gives(1, &["a.stp error arm_version.present", "a.stp warning arm_definition_structure.no_cycle"]);
}

#[test]
fn the_view_is_a_file_of_the_arm() {
    let project = bolts();
    let view = project.run("view a.stp");
    assert!(view.status == 0 && view.stdout.contains("FILE_SCHEMA(('BOLTS_ARM'));"), "{view:#?}");
    assert!(view.stdout.contains("#3=BOLT('M9',90.") && !view.stdout.contains("W8"), "{view:#?}");
    project.write("b.stp", &view.stdout).check("b.stp").gives(1, &["b.stp error Bolt.long"]);
    assert_eq!(project.run("view b.stp").says("already of the ARM").stdout, view.stdout);
}

#[test]
fn a_view_that_is_not_whole_says_so() {
    let project = bolts();
    let run = project.data("torn.stp", &format!("{ITEMS}\n#4=ITEM('M8','bolt',;")).run("view torn.stp");
    assert!(run.says("only what could be read").status == 1 && run.stdout.contains("#3=BOLT"), "{run:#?}");
    project.write("prose.stp", "No data here.");
    for (arguments, words) in [
        ("prose.stp", "no view of prose.stp was written"),
        ("lost.stp", "lost.stp has no view"),
        ("schemas/kit.exp", "is a schema"),
        ("a.stp --arm bolt_arm", "did you mean `bolts_arm`?"),
    ] {
        let run = project.run(&format!("view {arguments}"));
        assert_eq!((run.says(words).status, &*run.stdout), (2, ""));
    }
    assert_eq!(project.settings("").run("view a.stp").says("needs an ARM").status, 2);
}

#[test]
fn a_rule_of_the_arm_is_explained() {
    let project = Project::empty();
    let run = project.write("both.exp", format!("{MIM}\n{ARM}")).run("explain bolt.long --arm both.exp");
    assert!(run.status == 0 && run.stdout.contains("span > 0"), "{run:#?}");
}
