//! Geometry that is read straight from its records measures the same as geometry that is derived, and so read by value.

use std::fmt::Write;

use crate::project::Project;

const STORED: &str = "SCHEMA kit;
ENTITY IfcCartesianPoint; Coordinates : LIST OF REAL; END_ENTITY;
ENTITY IfcPolyLoop; Polygon : LIST OF IfcCartesianPoint; END_ENTITY;
ENTITY IfcFaceOuterBound; Bound : IfcPolyLoop; Orientation : BOOLEAN; END_ENTITY;
ENTITY IfcFace; Bounds : SET OF IfcFaceOuterBound; END_ENTITY;
ENTITY IfcConnectedFaceSet; CfsFaces : SET OF IfcFace; END_ENTITY;
END_SCHEMA;";
const MEASURES: &str = "SCHEMA measures;
FUNCTION closest(one : IfcPolyLoop) : GENERIC; RETURN (close_points(one.Polygon, 0.5, TRUE)); END_FUNCTION;
FUNCTION warp(one : IfcFace) : GENERIC; RETURN (off_plane(one, 0.001)); END_FUNCTION;
FUNCTION joins(one : IfcConnectedFaceSet) : GENERIC; RETURN (connectivity(one)); END_FUNCTION;
RULE measured FOR (IfcPolyLoop, IfcFace, IfcConnectedFaceSet); WHERE
  loops : errors(IfcPolyLoop, closest);
  faces : errors(IfcFace, warp);
  shells : errors(IfcConnectedFaceSet, joins);
END_RULE;
END_SCHEMA;";
const FACES: [[usize; 4]; 6] = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];

/// The bits of each cube's number say which flaws it has.
fn cubes() -> Result<String, std::fmt::Error> {
    let mut text = String::new();
    for flaws in 0..32 {
        let (first, has) = (100 * flaws + 1, |bit: usize| flaws >> bit & 1 == 1);
        for corner in 0..8 {
            let [x, y, z] = [0, 1, 2].map(|axis| (corner >> axis & 1) as f64);
            let z = if has(0) && corner == 7 { 0.25 } else { z };
            writeln!(text, "#{}=IFCCARTESIANPOINT(({x:?},{y:?},{z:?}));", first + corner)?;
        }
        let mut faces = Vec::new();
        for (number, corners) in FACES.iter().enumerate() {
            let mut corners: Vec<_> = corners.iter().map(|corner| format!("#{}", first + corner)).collect();
            if has(1) && number == 0 {
                corners.reverse();
            }
            if has(2) && number == 1 {
                corners.pop();
            }
            if has(3) && number == 2 {
                corners[2] = format!("#{}", first + 99);
            }
            let (at, sense) = (first + 10 * (number + 1), if has(4) && number == 0 { 'F' } else { 'T' });
            writeln!(text, "#{at}=IFCPOLYLOOP(({}));", corners.join(","))?;
            writeln!(text, "#{}=IFCFACEOUTERBOUND(#{at},.{sense}.);\n#{}=IFCFACE((#{}));", at + 1, at + 2, at + 1)?;
            faces.push(format!("#{}", at + 2));
        }
        writeln!(text, "#{}=IFCCONNECTEDFACESET(({}));", first + 90, faces.join(","))?;
    }
    Ok(text)
}

fn measurements(schema: &str) -> Vec<String> {
    let project = Project::new();
    project.write("schemas/kit.exp", schema).write("schemas/measures.exp", MEASURES).data("a.stp", &cubes().unwrap());
    let files = project.check("--rules schemas/measures.exp --select measured.*").files();
    let findings = files[0]["diagnostics"].as_array().unwrap().iter();
    findings.map(|found| format!("{} {} {}", found["rule"], found["severity"], found["message"])).collect()
}

#[test]
fn stored_and_derived_geometry_measure_the_same() {
    let derived = STORED
        .replace("Coordinates : LIST OF REAL;", "a : LIST OF REAL; DERIVE Coordinates : LIST OF REAL := a;")
        .replace("Orientation : BOOLEAN;", "b : BOOLEAN; DERIVE Orientation : BOOLEAN := b;");
    let stored = measurements(STORED);
    for clause in ["loops", "faces", "shells"] {
        assert!(stored.iter().any(|found| found.starts_with(&format!("\"measured.{clause}\""))), "{stored:?}");
    }
    assert_eq!(stored, measurements(&derived));
}
