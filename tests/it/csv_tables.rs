//! The CSV tables that rules read: a team's own, and those of the catalog.

use crate::project::{GOOD, Project};
use crate::schema::with_empty_mirror;

const MISSING: &str = "a.stp error stock.known";

/// The rule has two clauses that read the table, and the file has two bolts that it does not list at first.
pub fn stocked(table: &str) -> Project {
    let rules = format!(
        "SCHEMA team;
        FUNCTION unlisted(b : bolt) : STRING;
          IF csv_has('{table}', 'Name', b.name) THEN RETURN (?); END_IF;
          RETURN ('it is not stocked');
        END_FUNCTION;
        FUNCTION withdrawn(b : bolt) : STRING;
          IF csv_lookup('{table}', 'Name', b.name, 'State') = 'gesperrt' THEN RETURN ('it is withdrawn'); END_IF;
          RETURN (?);
        END_FUNCTION;
        RULE stock FOR (bolt);
        WHERE
          known: errors(bolt, unlisted);
          current: errors(bolt, withdrawn);
        END_RULE;
        END_SCHEMA;"
    );
    let project = Project::new();
    project.write("rules/team.exp", rules).settings("rules = [\"rules/team.exp\"]");
    project.data("a.stp", &format!("{GOOD}\n#2=BOLT('M10',40.);"));
    project
}

#[test]
fn a_table_is_found_and_each_change_reaches_the_cache() {
    let project = stocked("stock.csv");
    project.check("a.stp").gives(2, &[MISSING]);
    project.write("schemas/deep/stock.csv", "Name,State\nM8,\nM10,\n").check("a.stp").gives(0, &[]);
    project.write("schemas/deep/stock.csv", "Name,State\nM8,\nM12,\n");
    project.check("a.stp").gives(1, &["a.stp error stock.known"]);
    project.write("rules/stock.csv", "\u{feff}Name;State\r\nM8;gesperrt\r\nM10;frei\r\n");
    project.check("a.stp").gives(1, &["a.stp error stock.current"]);
    project.write("rules/stock.csv", "Name;State\r\nM8;frei\r\nM10;frei\r\n").check("a.stp").gives(0, &[]);
}

#[test]
fn a_bad_table_is_reported_once_with_its_cause() {
    let project = stocked("stock.csv");
    for (table, cause) in [("Name,State\nM8,\nM10,a,b\n", "has a fault on line 3"), ("Nr,State\n", "no column `Name`")]
    {
        let run = project.write("rules/stock.csv", table).check("a.stp");
        assert!(run.gives(2, &[MISSING]).stdout.contains(cause), "{run:#?}");
    }
    let run = stocked("../stock.csv").check("a.stp");
    assert!(run.gives(2, &[MISSING]).stdout.contains("without a folder"), "{run:#?}");
}

#[test]
fn a_table_of_the_catalog_is_asked_for_only_when_a_rule_needs_it() {
    let project = stocked("ifc4-qtos.csv");
    let run = project.write("schemas/ifc4-qtos.csv", "Name,State\nM8,\nM10,\n").check("a.stp");
    run.gives(2, &[MISSING]);
    assert!(
        run.stdout.contains("is not its pinned text") && run.stdout.contains("steplint schema fetch ifc4-qtos.csv")
    );
    assert_eq!(project.run("schema add schemas/ifc4-qtos.csv").says("no table in the catalog").status, 2);
    std::fs::remove_file(project.path("schemas/ifc4-qtos.csv")).unwrap();
    for command in ["check --fetch a.stp", "init --fetch", "schema fetch ifc4-qtos"] {
        let (run, paths) = with_empty_mirror(&project, command);
        assert_eq!((run.status, paths), (2, vec!["/ifc4-qtos.csv".to_owned()]), "{command}");
    }
    let (run, paths) = with_empty_mirror(project.data("a.stp", ""), "check --fetch a.stp");
    assert_eq!((run.status, paths.len()), (0, 0), "{run:#?}");
    assert!(project.run("schema list").stdout.contains("ifc4x3-psets.csv"));
}
