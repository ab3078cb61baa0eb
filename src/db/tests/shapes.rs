//! Geometry is cached as it is read, and an edit must still reach every measurement that depends on it.

use super::*;

const SOLIDS: &str = include_str!("../../../testdata/cases/shape/solids.exp");

/// Makes one edit and takes it back. Each report must be that of a fresh check.
fn edit(text: &str, old: &str, new: &str, rule: &str) {
    let mut desk = Desk::new(SOLIDS);
    desk.options.rules = vec!["shape".into()];
    let edited = text.replacen(old, new, 1);
    for (text, is_broken) in [(text, false), (&edited, true), (text, false)] {
        let (report, fresh) = (desk.write(DATA, text).check(), desk.check_text(text));
        assert!(report == fresh, "{}", difference(&report, &fresh));
        let has_finding = report.diagnostics.iter().any(|found| found.rule.as_deref() == Some(rule));
        assert_eq!(has_finding, is_broken, "{old} to {new}: {:?}", verdicts(&report));
    }
}

#[test]
fn an_edit_of_a_solid_changes_its_findings() {
    let text = include_str!("../../../testdata/cases/shape/solids_pass.stp");
    edit(text, "(10.,0.,0.)", "(12.,0.,0.)", "shape_geometry.on_surface");
    edit(text, ",.T.);", ",.F.);", "shape_senses.edge_runs");
    let first_face = text.split("CLOSED_SHELL('',").nth(1).and_then(|faces| faces.split_inclusive(',').next()).unwrap();
    edit(text, &format!("SHELL('',{first_face}"), "SHELL('',(", "shape_solids.closed");
}

#[test]
fn an_edit_of_the_angle_unit_changes_a_cone() {
    let text = include_str!("../../../testdata/cases/shape/units_pass.stp");
    edit(text, "PLANE_ANGLE_MEASURE(0.017", "PLANE_ANGLE_MEASURE(0.007", "shape_geometry.on_surface");
}

#[test]
fn an_edit_of_a_control_point_changes_a_spline() {
    let text = include_str!("../../../testdata/cases/shape/splines.stp");
    edit(text, "(5.,0.,0.)", "(5.,0.,3.)", "shape_geometry.on_surface");
    edit(text, "(10.,10.,0.)", "(10.,10.,9.)", "shape_geometry.on_surface");
}
