//! Tests which edits keep a stable id, and which change it.

use std::path::Path;

use super::clause::tested_attributes;
use super::hash::rounded;
use crate::db::{Database, Options};

const SCHEMA: &str = "SCHEMA kit;
TYPE label = STRING(8); END_TYPE;
ENTITY product; id, name : label; maker : STRING; WHERE named : name <> 'x'; END_ENTITY;
ENTITY representation_item; name : STRING; END_ENTITY;
ENTITY point SUBTYPE OF (representation_item); coordinates : LIST OF REAL; END_ENTITY;
ENTITY direction SUBTYPE OF (representation_item); ratio : REAL; WHERE long : ratio > 0; END_ENTITY;
ENTITY link SUBTYPE OF (representation_item); parts : SET OF representation_item; END_ENTITY;
ENTITY ring SUBTYPE OF (link); closed : BOOLEAN; WHERE wr1 : closed; END_ENTITY;
ENTITY IfcOwnerHistory; CreationDate : INTEGER; Sound : BOOLEAN; WHERE wr1 : Sound; END_ENTITY;
ENTITY IfcRoot; GlobalId : STRING; OwnerHistory : IfcOwnerHistory; Name : label; UNIQUE ur1 : GlobalId; END_ENTITY;
ENTITY IfcObject SUBTYPE OF (IfcRoot); Shape : OPTIONAL link; Height, Width : REAL; END_ENTITY;
ENTITY IfcRelationship SUBTYPE OF (IfcRoot); RelatingObject : IfcObject; RelatedObjects : SET OF IfcObject; END_ENTITY;
RULE numbered FOR (product); WHERE wr1 : SIZEOF(QUERY(p <* product | p.id LIKE 'TMP#')) = 0; END_RULE;
RULE made FOR (product); WHERE wr1 : SIZEOF(QUERY(p <* product | p.maker = '')) = 0; END_RULE;
END_SCHEMA;";
const HISTORY: &str = "#99=IFCOWNERHISTORY(5,.T.);";

/// Returns the sorted ids that a baseline would record.
fn ids(instances: &str) -> Vec<u64> {
    let text = format!(
        "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','2026-03-02T10:30:00',(''),(''),'','','');\
         FILE_SCHEMA(('KIT'));ENDSEC;DATA;{instances}ENDSEC;END-ISO-10303-21;"
    );
    let (mut db, schema, data) = (Database::default(), Path::new("memory/kit.exp"), Path::new("memory/kit.stp"));
    db.set_text(schema, Some(SCHEMA));
    db.set_text(data, Some(&text));
    let options = Options { schema: Some(schema.into()), fingerprints: true, ..Options::default() };
    let mut ids = Vec::new();
    for finding in &db.check(data, &options).unwrap().report.diagnostics {
        assert!(!finding.incomplete, "{finding:?}");
        assert!(finding.related.iter().all(|related| related.stable_id.is_some() == related.fingerprint.is_some()));
        let (own, count) = (finding.stable_id.unwrap(), ids.len());
        ids.extend(finding.related.iter().filter_map(|related| related.stable_id));
        ids.extend((ids.len() == count).then_some(own));
    }
    assert!(!ids.is_empty(), "no finding in {instances}");
    ids.sort_unstable();
    ids
}

#[track_caller]
fn same(before: &str, after: &str) {
    assert_eq!(ids(&format!("{HISTORY}{before}")), ids(&format!("{after}{HISTORY}")));
}

#[track_caller]
fn differs(before: &str, after: &str) {
    let (before, after) = (ids(&format!("{HISTORY}{before}")), ids(&format!("{HISTORY}{after}")));
    assert_eq!(before.len(), after.len());
    assert!(after.iter().all(|id| !before.contains(id)), "{before:?} {after:?}");
}

/// Returns a ring that lies `depth` references above its only point.
fn ring(first: usize, depth: usize, x: &str, closed: char) -> String {
    let links: String = (first + 1..first + depth).map(|at| format!("#{at}=LINK('#{at}',(#{}));", at + 1)).collect();
    format!("#{first}=RING('',(#{}),.{closed}.);{links}#{}=POINT('',({x},0.));", first + 1, first + depth)
}

#[test]
fn rings_are_told_apart_by_coordinates_however_deep() {
    let rings = |first, second| ring(100, 9, "0.", first) + &ring(200, 9, "10.", second);
    differs(&rings('F', 'T'), &rings('T', 'F'));
    same(&rings('F', 'T'), &(ring(100, 9, "77.", 'T') + &ring(300, 9, "1.E-17", 'F')));
    differs(&ring(100, 30_000, "1.", 'F'), &ring(100, 30_000, "2.", 'F'));
}

#[test]
fn reals_count_to_six_digits() {
    for (left, right) in [(0.866025403784439, 0.866025), (1.2345649999999, 1.234565), (-0.0, 4e-9), (9.9999999, 10.0)] {
        assert_eq!(rounded(left), rounded(right));
    }
    for (left, right) in [(5_400_000.1, 5_400_000.2), (1.0, -1.0), (0.001, 0.002), (1e300, 2e300)] {
        assert_ne!(rounded(left), rounded(right));
    }
}

#[test]
fn a_cycle_may_be_entered_anywhere() {
    let [a, b, c] = ["#1=RING('',(#2),.F.);", "#2=RING('',(#3,#4),.F.);", "#3=RING('',(#1,#3),.F.);"];
    same(&format!("{a}{b}{c}#4=POINT('',(1.));"), &format!("#4=POINT('',(1.));{c}{b}{a}"));
    differs(&format!("{a}{b}{c}#4=POINT('',(1.));"), &format!("{a}{b}{c}#4=POINT('',(2.));"));
}

#[test]
fn equal_directions_are_told_apart_by_their_users() {
    let with = |first, second| {
        format!(
            "#1=DIRECTION('',{first}.);#2=DIRECTION('',{second}.);#3=POINT('',(1.));#4=POINT('',(2.));\
             #5=LINK('',(#1,#3));#6=LINK('',(#2,#4));"
        )
    };
    differs(&with(0, 1), &with(1, 0));
}

#[test]
fn a_new_ifc_export_keeps_the_ids() {
    same(
        "#1=IFCOWNERHISTORY(7.5,.F.);#2=IFCOBJECT('w',#1,'Wall',$,$,1.);#3=IFCRELATIONSHIP('r',#1,$,#2,(#2));",
        "#4=IFCOWNERHISTORY(8.5,.F.);#2=IFCOBJECT('w',#4,'North',$,$,2.);#1=IFCRELATIONSHIP('s',#4,$,#2,(#5,#2));\
         #5=IFCOBJECT('v',#4,'New',$,1.,1.);",
    );
}

#[test]
fn another_element_or_attribute_is_another_fault() {
    differs("#1=IFCOBJECT('w',#99,'',$,$,1.);", "#1=IFCOBJECT('v',#99,'',$,$,1.);");
    differs("#1=IFCOBJECT('w',#99,'',$,$,1.);", "#1=IFCOBJECT('w',#99,'',$,1.,$);");
    let shaped = |id| format!("#1=IFCOBJECT('{id}',#99,'',#2,1.,1.);#2=RING('',(),.F.);");
    differs(&shaped('w'), &shaped('v'));
}

#[test]
fn a_name_counts_only_where_it_is_at_fault() {
    same("#1=PRODUCT('a','a',$);", "#1=PRODUCT('b','b',$);");
    same("#1=PRODUCT('a','a','m');#2=ALIEN('a');", "#1=PRODUCT('b','b','m');#2=ALIEN('b');");
    differs("#1=PRODUCT('a','a','m');#2=ALIEN('c');", "#1=PRODUCT('a','a','m');#2=ALIEN('d');");
    same("#1=PRODUCT('a','a','');", "#1=PRODUCT('b','b','');");
    same("#1=PRODUCT('TMP1','a','m');", "#1=PRODUCT('TMP1','b','m');");
    differs("#1=PRODUCT('TMP1','a','m');", "#1=PRODUCT('TMP2','a','m');");
    differs("#1=PRODUCT('a','long name 1','m');", "#1=PRODUCT('a','long name 2','m');");
    same("#1=IFCOBJECT('w',#99,'long name 1',$,1.,1.);", "#1=IFCOBJECT('w',#99,'long name 2',$,1.,1.);");
    assert_eq!(tested_attributes(r"QUERY(P <* e | (p\e.Id = 'p.x') OR (q.name = p.of.name))"), ["id", "of"]);
}

#[test]
fn duplicates_are_known_in_any_order() {
    let object = |at, id| format!("#{at}=IFCOBJECT('{id}',#99,'',$,{at}.,1.);");
    let relationship = |at, id, to| format!("#{at}=IFCRELATIONSHIP('{id}',#99,'',#{to},());");
    let objects = [object(1, 'a'), object(2, 'b'), object(3, 'c'), object(4, 'd')].concat();
    let with = |first: String, second: String| format!("{first}{objects}{second}");
    same(&with(String::new(), relationship(5, 'a', 2)), &with(relationship(5, 'a', 2), String::new()));
    differs(&with(String::new(), object(5, 'a')), &with(String::new(), object(5, 'b')));
    let pair = |id, first, second| with(relationship(5, id, first), relationship(6, id, second));
    same(&pair('r', 1, 2), &pair('s', 2, 1));
    differs(&pair('r', 1, 2), &pair('r', 3, 4));
    same("#1=POINT('',(1.));#1=POINT('',(2.));", "#7=POINT('',(2.));#7=POINT('',(1.));");
}

/// Baselines hold these numbers. If one changes, every recorded finding of its kind returns.
#[test]
fn the_numbers_never_change() {
    let found = [
        ring(1, 3, "0.25", 'F'),
        "#1=PRODUCT('TMP1','long name 1','m');".into(),
        format!("{HISTORY}#1=IFCOBJECT('w',#99,'',$,$,1.);#2=IFCRELATIONSHIP('w',#99,'',#1,());"),
        "#1=RING('',(#2),.F.);#2=LINK('',(#1));".into(),
        "#1=POINT('',(1.) 2);".into(),
    ];
    let found: Vec<_> = found.iter().flat_map(|instances| ids(instances)).map(|id| format!("{id:016x}")).collect();
    assert_eq!(
        found,
        [
            "2343f187e17494b1",
            "321490d5fd679476",
            "949761e247cd129c",
            "acfad449c4fe680d",
            "c2c09f42c6fb2d6b",
            "f687c5a3aee17d79",
            "69e8071167525223"
        ]
    );
}
