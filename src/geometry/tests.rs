//! Measurements against shapes whose answers are known.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4, PI};
use std::rc::Rc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

fn seeded() -> Config {
    Config { cases: 60, rng_seed: RngSeed::Fixed(42), failure_persistence: None, ..Config::default() }
}

fn work() -> Work {
    Work::new(usize::MAX / 2)
}

fn upright() -> Frame {
    Frame::new(Point::ZERO, None, None).unwrap()
}

fn anywhere() -> impl Strategy<Value = Point> {
    [-6.0..6.0f64, -6.0..6.0, -6.0..6.0].prop_map(Point::from)
}

/// The control points and weights of a circle of radius 2 round the z axis.
fn ring(height: f64) -> (Vec<Point>, Vec<f64>) {
    let corners = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)];
    let points = corners.map(|(x, y)| Point::new(f64::from(2 * x), f64::from(2 * y), height));
    (points.to_vec(), (0..9).map(|position| if position % 2 == 0 { 1.0 } else { FRAC_1_SQRT_2 }).collect())
}

fn spline_circle() -> Curve {
    let (points, weights) = ring(0.0);
    Curve::Spline(Rc::new(SplineCurve::new(Knots::bezier(2, 9).unwrap(), &points, Some(&weights)).unwrap()))
}

#[test]
fn each_way_to_write_a_circle_gives_the_same_distance() {
    let curves =
        [Curve::ellipse(upright(), 2.0, 2.0).unwrap(), spline_circle(), Curve::circle(upright(), 2.0).unwrap()];
    proptest!(seeded(), |(point in anywhere())| for curve in &curves {
        let expected = (point.truncate().length() - 2.0).hypot(point.z);
        prop_assert!((curve.nearest(point, &mut work()).distance - expected).abs() < 1e-7, "{curve:?}");
    });
}

#[test]
fn no_point_of_a_conic_is_nearer_than_the_one_found() {
    let frame = upright();
    let conics = [Curve::ellipse(frame, 5.0, 0.5), Curve::hyperbola(frame, 1.0, 2.0), Curve::parabola(frame, -0.5)];
    proptest!(seeded(), |(point in anywhere())| for curve in conics.iter().flatten() {
        let least = (-800..800).map(|step| curve.at(f64::from(step) / 160.0).0.distance(point)).fold(f64::MAX, f64::min);
        prop_assert!(curve.nearest(point, &mut work()).distance <= least + 1e-9, "{curve:?}");
    });
}

#[test]
fn each_way_to_write_a_cylinder_gives_the_same_distance_and_normal() {
    let ((lower, weights), upper) = (ring(-7.0), ring(7.0).0);
    let points: Vec<_> = lower.into_iter().zip(upper).flat_map(<[Point; 2]>::from).collect();
    let weights: Vec<_> = weights.into_iter().flat_map(|weight| [weight; 2]).collect();
    let knots = [Knots::bezier(2, 9).unwrap(), Knots::quasi_uniform(1, 2).unwrap()];
    let surfaces = [
        Surface::cylinder(upright(), 2.0).unwrap(),
        Surface::extrusion(&spline_circle(), Point::Z).unwrap(),
        Surface::revolution(Curve::Line { origin: Point::Y * 2.0, direction: Point::Z }, upright()).unwrap(),
        Surface::Spline(Rc::new(SplineSurface::new(knots, &points, Some(&weights)).unwrap())),
    ];
    proptest!(seeded(), |(point in anywhere())| for surface in &surfaces {
        let foot = surface.nearest(point, None, &mut work());
        prop_assert!((foot.distance - (point.truncate().length() - 2.0).abs()).abs() < 1e-6, "{surface:?}");
        prop_assert!(foot.normal.unwrap().distance(point.with_z(0.0).normalize()) < 1e-2, "{surface:?}");
    });
}

#[test]
fn cones_spheres_and_tori_agree_with_their_profiles_turned() {
    let sideways = |centre| Frame::new(centre, Some(-Point::Y), Some(Point::X)).unwrap();
    let slanted = Curve::Line { origin: Point::X, direction: Point::new(1.0, 0.0, 1.0).normalize() };
    let pairs = [
        (Surface::cone(upright(), 1.0, FRAC_PI_4), slanted),
        (Surface::sphere(upright(), 3.0), Curve::circle(sideways(Point::ZERO), 3.0).unwrap()),
        (Surface::torus(upright(), 3.0, 1.0), Curve::circle(sideways(Point::X * 3.0), 1.0).unwrap()),
    ];
    proptest!(seeded(), |(point in anywhere())| for (surface, profile) in &pairs {
        let turned = Surface::revolution(profile.clone(), upright()).unwrap();
        let [one, other] = [surface.as_ref().unwrap(), &turned].map(|own| own.nearest(point, None, &mut work()).distance);
        prop_assert!((one - other).abs() < 1e-9, "{surface:?}: {one} and {other}");
    });
}

#[test]
fn degenerate_geometry_is_refused() {
    assert!(direction(Point::ZERO).is_err() && direction(Point::splat(1e-300)).is_ok());
    assert!(Frame::new(Point::ZERO, Some(Point::Z), Some(-Point::Z)).is_err());
    assert!(Frame::new(Point::ZERO, Some(Point::new(1.0, -2e-15, 0.0)), None).is_ok());
    assert!(Curve::circle(upright(), 0.0).is_err() && Surface::cone(upright(), 1.0, PI / 2.0).is_err());
    for (degree, knots, multiplicities) in [
        (2, [0.0, 1.0], [3.0, 2.0]),
        (2, [1.0, 0.0], [3.0, 3.0]),
        (2, [1.0, 1.0], [3.0, 3.0]),
        (2, [0.0, 1.0], [1e18, 3.0]),
        (2, [0.0, 1.0], [7.0, -1.0]),
        (0, [0.0, 1.0], [2.0, 2.0]),
        (3, [0.0, 1.0], [4.0, 3.0]),
    ] {
        assert!(Knots::listed(degree, 3, &knots, &multiplicities).is_err(), "{degree} {knots:?} {multiplicities:?}");
    }
    let knots = Knots::listed(2, 3, &[0.0, 1.0], &[3.0, 3.0]).unwrap();
    assert!(SplineCurve::new(knots, &[Point::ZERO, Point::X, Point::Y], Some(&[1.0, 0.0, 1.0])).is_err());
}

#[test]
fn a_search_stops_when_its_budget_runs_out() {
    let points: Vec<_> = (0..5000).map(|step| Point::new(f64::from(step).cos(), f64::from(step).sin(), 0.0)).collect();
    let curve = Curve::Spline(Rc::new(SplineCurve::new(Knots::uniform(3, 5000).unwrap(), &points, None).unwrap()));
    let (mut ample, mut short) = (work(), Work::new(100));
    curve.nearest(Point::ZERO, &mut ample);
    curve.nearest(Point::ZERO, &mut short);
    assert!(ample.spent() > 100_000 && (101..1000).contains(&short.spent()), "{ample:?} {short:?}");
}

fn circle_at(height: f64, same_sense: bool) -> Loop {
    let frame = Frame::new(Point::Z * height, None, None).unwrap();
    let ends = [Point::new(2.0, 0.0, height); 2];
    Loop::Edges(vec![Edge::new(Curve::circle(frame, 2.0).unwrap(), ends, true, same_sense, &mut work())])
}

/// A can with no seam. Each face is turned over if `is_inverted`.
fn can(is_inverted: bool) -> [Face; 3] {
    let (up, down) = (!is_inverted, is_inverted);
    let lid = |height| Some(Surface::Plane(Frame::new(Point::Z * height, None, None).unwrap()));
    let wall = Surface::cylinder(upright(), 2.0).ok();
    [
        Face { surface: wall, same_sense: up, loops: vec![circle_at(0.0, up), circle_at(5.0, down)] },
        Face { surface: lid(0.0), same_sense: down, loops: vec![circle_at(0.0, down)] },
        Face { surface: lid(5.0), same_sense: up, loops: vec![circle_at(5.0, up)] },
    ]
}

#[test]
fn loops_wind_with_the_normal_until_one_of_them_is_turned() {
    for face in can(false).into_iter().chain(can(true)) {
        assert_eq!(face.winding(&mut work()), Some(Winding::WithNormal));
        assert_eq!(Face { same_sense: !face.same_sense, ..face }.winding(&mut work()), Some(Winding::AgainstNormal));
    }
    let [wall, ..] = can(false);
    let wall = Face { loops: vec![circle_at(0.0, true), circle_at(5.0, true)], ..wall };
    assert_eq!(wall.winding(&mut work()), Some(Winding::Unbalanced));
    let tip = |same_sense| Face {
        surface: Surface::cone(upright(), 2.0, 0.5).ok(),
        same_sense,
        loops: vec![circle_at(0.0, false)],
    };
    assert_eq!(
        [true, false].map(|sense| tip(sense).winding(&mut work())),
        [Winding::WithNormal, Winding::AgainstNormal].map(Some)
    );
}

#[test]
fn a_shell_shows_which_way_it_faces_and_how_large_it_is() {
    assert_eq!(
        [false, true].map(|is_inverted| faces_outward(&can(is_inverted), &mut work())),
        [Some(true), Some(false)]
    );
    assert!(Bounds::of_faces(&can(false), &mut work()).size().unwrap().distance(Point::new(4.0, 4.0, 5.0)) < 1e-9);
}

#[test]
fn an_edge_against_its_line_has_a_negative_length() {
    let line = Curve::Line { origin: Point::ZERO, direction: Point::X };
    let length =
        |sense| Edge::new(line.clone(), [Point::X, Point::X * 4.0], false, sense, &mut work()).length(&mut work());
    assert_eq!((length(true), length(false)), (Some(3.0), Some(-3.0)));
}

#[test]
fn a_mesh_is_closed_until_it_loses_a_triangle() {
    let corners = [Point::ZERO, Point::X, Point::Y, Point::Z];
    let mesh = |triangles: &[[usize; 3]]| {
        let mut mesh = Mesh::default();
        triangles.iter().for_each(|triangle| mesh.add(triangle.map(|corner| corners[corner])));
        (mesh.unpaired_sides(), mesh.faces_outward())
    };
    let triangles = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]];
    assert_eq!(mesh(&triangles), (0, Some(true)));
    assert_eq!(mesh(&triangles.map(|[a, b, c]| [c, b, a])), (0, Some(false)));
    assert_eq!(mesh(&triangles[1..]).0, 3);
}

#[test]
fn the_loops_of_a_face_on_a_torus_must_balance() {
    let band = |senses: [bool; 2]| Face {
        surface: Surface::torus(upright(), 2.0, 1.0).ok(),
        same_sense: true,
        loops: vec![circle_at(-1.0, senses[0]), circle_at(1.0, senses[1])],
    };
    assert_eq!(band([true, false]).winding(&mut work()), None);
    assert_eq!(band([true, true]).winding(&mut work()), Some(Winding::Unbalanced));
}

fn polygon(corners: &[Point]) -> Vec<Loop> {
    let sides = corners.iter().zip(corners.iter().cycle().skip(1));
    vec![Loop::Edges(sides.map(|(&from, &to)| Edge::straight([from, to])).collect())]
}

fn patch(count: usize, points: &[Point]) -> Option<Surface> {
    let knots = [0, 1].map(|_| Knots::quasi_uniform(1, count).unwrap());
    Some(Surface::Spline(Rc::new(SplineSurface::new(knots, points, None).unwrap())))
}

#[test]
fn a_loop_through_a_pole_has_a_winding() {
    let winding = |same_sense| {
        let surface = patch(2, &[Point::ZERO, Point::ZERO, Point::X, Point::Y]);
        Face { surface, same_sense, loops: polygon(&[Point::ZERO, Point::X, Point::Y]) }.winding(&mut work())
    };
    assert_eq!([true, false].map(winding), [Winding::WithNormal, Winding::AgainstNormal].map(Some));
}

#[test]
fn surfaces_that_reach_beyond_their_faces_do_not_hide_which_way_a_shell_faces() {
    let corners = [Point::ZERO, Point::X, Point::Y, Point::Z];
    let outward = |same_sense| {
        let faces = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]].map(|triangle| {
            let [a, b, c] = triangle.map(|corner| corners[corner]);
            let net = [-3.0, 0.0, 3.0].map(|u| [-3.0, 0.0, 3.0].map(|v| a + (b - a) * u + (c - a) * v));
            Face { surface: patch(3, net.as_flattened()), same_sense, loops: polygon(&[a, b, c]) }
        });
        faces_outward(&faces, &mut work())
    };
    assert_eq!([true, false].map(outward), [Some(true), Some(false)]);
}
