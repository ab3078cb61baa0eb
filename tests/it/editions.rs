//! Which schema a file is checked against: stand-ins, the tables in the settings, and the release that fits best.

use crate::project::{GOOD, Project, Run, exchange};

const KIT: &str = include_str!("../../testdata/gate/kit.exp");

fn naming(schema: &str, instances: &str) -> String {
    exchange(instances).replace("'KIT'", &format!("'{schema}'"))
}

#[track_caller]
fn assert_has(run: &Run, words: &str) {
    assert!(run.stdout.contains(words), "no {words:?} in {run:#?}");
}

#[test]
fn an_entity_of_a_draft_is_checked_as_its_supertype() {
    let project = Project::new();
    project.write(
        "schemas/successor.exp",
        "SCHEMA automotive_design; ENTITY product_context; name : STRING; WHERE wr1 : name <> ''; END_ENTITY;
         ENTITY product; frame : product_context; WHERE wr1 : frame.name <> 'old'; END_ENTITY; END_SCHEMA;",
    );
    let check = |schema, name: &str| {
        let instances = format!("#1=MECHANICAL_CONTEXT('{name}');\n#2=PRODUCT(#1);");
        project.write("a.stp", naming(schema, &instances)).check("a.stp")
    };
    let (draft, warnings) = ("AUTOMOTIVE_DESIGN_CC2", ["a.stp warning schema", "a.stp warning unknown-entity"]);
    assert_has(check(draft, "new").gives(0, &warnings), "MECHANICAL_CONTEXT belongs to the draft");
    check(draft, "old").gives(1, &[warnings[0], warnings[1], "a.stp error product.wr1"]);
    assert_has(&check(draft, ""), "product_context.wr1");
    check("AUTOMOTIVE_DESIGN", "new").gives(1, &["a.stp error unknown-entity"]);
}

#[test]
fn a_stored_result_gives_way_when_the_right_edition_comes() {
    let project = Project::new();
    project.write("schemas/later.exp", KIT.replace("SCHEMA kit", "SCHEMA ifc4x3_add2"));
    project.write("a.ifc", naming("IFC4X3", GOOD)).check("a.ifc").gives(0, &["a.ifc warning schema"]);
    project.write("own.exp", KIT.replace("SCHEMA kit", "SCHEMA ifc4x3").replace("> 0.0", "> 99.0"));
    assert_eq!(project.run("schema add own.exp").status, 0);
    project.check("a.ifc").gives(1, &["a.ifc error bolt.wr1"]);
}

#[test]
fn settings_give_a_schema_for_a_name_or_a_glob() {
    let project = Project::new();
    let strict = KIT.replace("> 0.0", "> 99.0");
    project.write("strict.exp", &strict).write("named.exp", &strict).settings(
        "[schemas]\nold_kit = 'named.exp'\n'OLD_KIT {1 2}' = 'KIT'\n\
         [per-file-schemas]\n'supplier/' = 'strict.exp'\n'*-loose.stp' = 'KIT'",
    );
    project.write("a.stp", naming("Old_Kit { 1 1 }", GOOD)).write("b.stp", naming("OLD_KIT { 1  2 }", GOOD));
    project.data("c.stp", GOOD).data("supplier/d.stp", GOOD).write("supplier/e-loose.stp", naming("OLD_KIT", GOOD));
    let run = project.check("");
    run.gives(1, &["a.stp error bolt.wr1", "supplier/d.stp error bolt.wr1"]);
    assert_eq!(run.paths(), ["a.stp", "b.stp", "c.stp", "supplier/d.stp", "supplier/e-loose.stp"]);
    project.check("--schema KIT").gives(0, &[]);
    project.write("named.exp", KIT).check("").gives(1, &["supplier/d.stp error bolt.wr1"]);

    project.settings("[schemas]\nOLD_KIT = 'absent.exp'").check("a.stp").gives(2, &["a.stp error schema"]);
    project.write("absent.exp", KIT).check("a.stp").gives(0, &[]);
    assert_eq!(project.settings("[schemas]\n'*.stp' = 'KIT'").check("a.stp").says("[per-file-schemas]").status, 2);
}

#[test]
fn a_release_that_fits_far_better_is_named() {
    let project = Project::new();
    let release = |name: &str, rest: &str| {
        let text = format!("SCHEMA {name}; ENTITY wall; name : STRING; {rest} END_ENTITY; END_SCHEMA;");
        project.write(&format!("schemas/{name}.exp"), text);
    };
    release("ifc4", "height : REAL;");
    release("ifc2x3", "END_ENTITY; ENTITY relic;");
    let hints = |instances: &str, options: &str| {
        let run = project.write("a.ifc", naming("IFC4", instances)).check(&format!("{options} a.ifc"));
        assert_eq!(run.status, 1, "{run:#?}");
        run.stdout.contains("`--schema ifc2x3` in none")
    };
    let old = "#1=WALL('a');#2=WALL('b');#3=RELIC();";
    assert!(hints(old, ""));
    assert!(!hints(old, "--schema ifc4"));
    assert!(!hints("#1=WALL('a');", ""), "one slip is no sign");
    assert!(!hints(&format!("{old}#4=WALL('c',1.);#5=WALL('d',1.);"), ""), "the other release has misfits of its own");
    assert!(!hints("#1=NOTE();#2=NOTE();#3=NOTE();", ""), "no release has these");
}
