//! Surfaces, and the point of a surface that is nearest to another point.
//!
//! Parameters and normals follow ISO 10303-42: the normal is the derivative in u crossed with that in v.

use std::f64::consts::TAU;
use std::rc::Rc;

use glam::{DQuat, DVec2};

use super::{Curve, Degenerate, Frame, Point, SplineSurface, Work, positive};

/// A cone whose radius grows more slowly than this has no apex to speak of.
const LEAST_SLOPE: f64 = 1e-6;
/// How often the search on a surface of revolution turns the point and looks again, at most. A profile in a plane with the
/// axis needs one turn.
const MOST_TURNS: usize = 200;

#[derive(Clone, Debug)]
pub enum Surface {
    Plane(Frame),
    /// The radius is `radius` at the origin, and grows by `slope` for each unit along the axis. A cylinder has no slope.
    Cone {
        frame: Frame,
        radius: f64,
        slope: f64,
    },
    Sphere {
        frame: Frame,
        radius: f64,
    },
    Torus {
        frame: Frame,
        major: f64,
        minor: f64,
    },
    /// `profile` is the swept curve, flattened along the direction.
    Extrusion {
        profile: Curve,
        direction: Point,
    },
    /// `outward` points from the axis to a point of the curve.
    Revolution {
        curve: Curve,
        frame: Frame,
        outward: Point,
        is_planar: bool,
    },
    Spline(Rc<SplineSurface>),
}

/// What is known of the nearest point of a surface.
#[derive(Clone, Copy, Debug)]
pub struct Foot {
    pub distance: f64,
    pub parameters: DVec2,
    /// A unit vector. There is none at an apex or a pole, or where the surface runs through itself.
    pub normal: Option<Point>,
}

impl Surface {
    pub fn cylinder(frame: Frame, radius: f64) -> Result<Self, Degenerate> {
        Ok(Self::Cone { frame, radius: positive(radius)?, slope: 0.0 })
    }

    /// The angle is in radians.
    pub fn cone(frame: Frame, radius: f64, semi_angle: f64) -> Result<Self, Degenerate> {
        match semi_angle.cos().abs() > 1e-12 && (radius > 0.0 || semi_angle.tan() != 0.0) {
            true => Ok(Self::Cone { frame, radius, slope: semi_angle.tan() }),
            false => Err(Degenerate("is flat or has no width")),
        }
    }

    pub fn sphere(frame: Frame, radius: f64) -> Result<Self, Degenerate> {
        Ok(Self::Sphere { frame, radius: positive(radius)? })
    }

    /// Some exporters write a negative major radius for the inner part of a torus that runs through itself.
    pub fn torus(frame: Frame, major: f64, minor: f64) -> Result<Self, Degenerate> {
        Ok(Self::Torus { frame, major, minor: positive(minor)? })
    }

    /// The direction is a unit vector.
    pub fn extrusion(curve: &Curve, direction: Point) -> Result<Self, Degenerate> {
        Ok(Self::Extrusion { profile: curve.flattened(direction)?, direction })
    }

    pub fn revolution(curve: Curve, frame: Frame) -> Result<Self, Degenerate> {
        let offsets: Vec<_> = curve.spread(12).map(|point| frame.vector(frame.local(point).with_z(0.0))).collect();
        let widest = offsets.iter().copied().max_by(|one, other| one.length().total_cmp(&other.length()));
        let outward = widest.and_then(Point::try_normalize).ok_or(Degenerate("turns a curve that lies on its axis"))?;
        let width = widest.map_or(0.0, Point::length);
        let is_planar = offsets.iter().all(|offset| offset.cross(outward).length() <= 1e-9 * width);
        Ok(Self::Revolution { curve, frame, outward, is_planar })
    }

    /// `hint` holds the parameters of a point nearby.
    pub fn nearest(&self, point: Point, hint: Option<DVec2>, work: &mut Work) -> Foot {
        self.near(point, hint, 0.0, work)
    }

    /// A foot that is good enough to tell where on the surface a point of its border lies.
    pub(super) fn locate(&self, point: Point, hint: Option<DVec2>, work: &mut Work) -> Foot {
        self.near(point, hint, if let Self::Spline(spline) = self { 1e-3 * spline.size() } else { 0.0 }, work)
    }

    /// The nearest foot, or else any that is no further away than `enough`, which spares a spline the whole search.
    pub(super) fn near(&self, point: Point, hint: Option<DVec2>, enough: f64, work: &mut Work) -> Foot {
        work.spend(1);
        match *self {
            Self::Plane(frame) => {
                let local = frame.local(point);
                Foot { distance: local.z.abs(), parameters: local.truncate(), normal: Some(frame.z) }
            }
            Self::Cone { frame, radius, slope } => on_cone(Polar::new(&frame, point), radius, slope),
            Self::Sphere { frame, radius } => on_torus(Polar::new(&frame, point), 0.0, radius),
            Self::Torus { frame, major, minor } => on_torus(Polar::new(&frame, point), major, minor),
            Self::Extrusion { ref profile, direction } => {
                let height = point.dot(direction);
                let foot = profile.nearest(point - direction * height, work);
                let normal = profile.at(foot.parameter).1.cross(direction).try_normalize();
                Foot { distance: foot.distance, parameters: DVec2::new(foot.parameter, height), normal }
            }
            Self::Revolution { ref curve, frame, outward, is_planar } => {
                let starts = if is_planar { 2 } else { 8 };
                let start = |step| DQuat::from_axis_angle(frame.z, TAU * f64::from(step) / f64::from(starts)) * outward;
                let feet = (0..starts).map(|step| on_revolution(curve, &frame, start(step), point, work));
                feet.reduce(|one, other| if other.distance < one.distance { other } else { one })
                    .expect("there are starts")
            }
            Self::Spline(ref spline) => {
                let found = spline.nearest(point, hint, enough, work);
                let [du, dv] = found.derivatives;
                let normal = du.cross(dv);
                let is_regular = normal.length() > 1e-7 * (du.length_squared() + dv.length_squared());
                let normal = is_regular.then(|| normal.normalize());
                Foot { distance: found.point.distance(point), parameters: found.parameters, normal }
            }
        }
    }

    /// After how much u and v come round, for each that does.
    pub(super) fn periods(&self) -> [Option<f64>; 2] {
        match self {
            Self::Plane(_) => [None, None],
            Self::Cone { .. } | Self::Sphere { .. } => [Some(TAU), None],
            Self::Torus { .. } => [Some(TAU); 2],
            Self::Extrusion { profile, .. } => [profile.period().map(|period| period.1), None],
            Self::Revolution { curve, .. } => [Some(TAU), curve.period().map(|period| period.1)],
            Self::Spline(spline) => spline.periods(),
        }
    }

    /// Whether it has no border, like a ball or a ring. A loop on such a surface has a finite region on either side.
    pub(super) fn is_borderless(&self) -> bool {
        match self {
            Self::Plane(_) | Self::Cone { .. } | Self::Extrusion { .. } => false,
            Self::Sphere { .. } | Self::Torus { .. } => true,
            Self::Revolution { curve: Curve::Spline(spline), frame, .. } if !spline.is_closed() => {
                spline.ends().iter().all(|&end| Polar::new(frame, end).radius <= 1e-4 * spline.size())
            }
            Self::Revolution { curve, .. } => curve.period().is_some(),
            Self::Spline(spline) => spline.is_borderless(),
        }
    }

    /// Whether it has no pole or apex, so that the loops of a face must go round it as often one way as the other.
    pub(super) fn is_tube(&self) -> bool {
        match self {
            Self::Plane(_) | Self::Sphere { .. } | Self::Revolution { .. } => false,
            Self::Cone { .. } => !self.has_apex(),
            Self::Torus { major, minor, .. } => *major > 1.01 * minor,
            Self::Extrusion { .. } => true,
            Self::Spline(spline) => !spline.may_have_pole(),
        }
    }

    /// Whether v counts from an apex.
    pub(super) fn has_apex(&self) -> bool {
        matches!(self, Self::Cone { slope, .. } if slope.abs() > LEAST_SLOPE)
    }

    /// Points spread over the whole surface, if a face on it can bulge beyond its edges. A ruled surface cannot, except
    /// towards the apex of a cone.
    pub(super) fn bulge(&self, into: &mut Vec<Point>) {
        let turned = |frame: &Frame, local: Point, into: &mut Vec<Point>| {
            let turn = |step| DQuat::from_rotation_z(TAU * f64::from(step) / 12.0) * local;
            into.extend((0..12).map(|step| frame.origin + frame.vector(turn(step))));
        };
        let ring = |frame: &Frame, major: f64, minor: f64, into: &mut Vec<Point>| {
            for (sin, cos) in (0..8).map(|step| (TAU * f64::from(step) / 8.0).sin_cos()) {
                turned(frame, Point::new(major + minor * cos, 0.0, minor * sin), into);
            }
        };
        match self {
            Self::Plane(_) | Self::Cone { .. } | Self::Extrusion { .. } => {}
            Self::Sphere { frame, radius } => ring(frame, 0.0, *radius, into),
            Self::Torus { frame, major, minor } => ring(frame, *major, *minor, into),
            Self::Revolution { curve: Curve::Line { .. }, .. } => {}
            Self::Spline(spline) if spline.is_ruled() => {}
            Self::Revolution { curve, frame, .. } => {
                curve.spread(8).for_each(|point| turned(frame, frame.local(point), into))
            }
            Self::Spline(spline) => {
                into.extend(
                    (0..25).map(|step| spline.at_share([f64::from(step / 5) / 4.0, f64::from(step % 5) / 4.0])),
                );
            }
        }
    }

    pub(super) fn apex(&self) -> Option<Point> {
        match *self {
            Self::Cone { frame, radius, slope } if self.has_apex() => Some(frame.origin - frame.z * (radius / slope)),
            _ => None,
        }
    }
}

/// A point by its angle round an axis, its distance from the axis and its height along it.
struct Polar {
    angle: f64,
    radius: f64,
    height: f64,
    /// The unit vector from the axis to the point, or any at right angles to the axis if the point lies on it.
    outward: Point,
    axis: Point,
}

impl Polar {
    #[inline]
    fn new(frame: &Frame, point: Point) -> Self {
        let local = frame.local(point);
        let radius = local.truncate().length();
        let outward = if radius > 0.0 { frame.vector(local.with_z(0.0)) / radius } else { frame.x };
        Self { angle: local.y.atan2(local.x), radius, height: local.z, outward, axis: frame.z }
    }
}

/// The cone goes on beyond its apex, but has no normal there.
fn on_cone(point: Polar, radius: f64, slope: f64) -> Foot {
    let (own, scale) = (radius + slope * point.height, (1.0 + slope * slope).sqrt().recip());
    let normal = (own > 1e-6 * (radius.abs() + (slope * point.height).abs()) && point.radius > 0.0)
        .then(|| (point.outward - point.axis * slope) * scale);
    let height = if slope.abs() > LEAST_SLOPE { own / slope } else { point.height };
    Foot { distance: (point.radius - own.abs()).abs() * scale, parameters: DVec2::new(point.angle, height), normal }
}

/// A sphere is a torus with no major radius.
fn on_torus(point: Polar, major: f64, minor: f64) -> Foot {
    let [near, far] = [major, -major].map(|centre| DVec2::new(point.radius - centre, point.height));
    let [distance, across] = [near, far].map(|offset| (offset.length() - minor).abs());
    let normal = (point.outward * near.x + point.axis * near.y).try_normalize();
    let normal = normal.filter(|_| distance <= across && major >= 0.0);
    Foot { distance: distance.min(across), parameters: DVec2::new(point.angle, near.to_angle()), normal }
}

/// Turns the point into the half-plane of `outward`, finds the nearest point of the curve, and repeats that with the
/// half-plane of what was found.
fn on_revolution(curve: &Curve, frame: &Frame, mut outward: Point, point: Point, work: &mut Work) -> Foot {
    let own = Polar::new(frame, point);
    let mut best = Foot { distance: f64::INFINITY, parameters: DVec2::ZERO, normal: None };
    for _ in 0..MOST_TURNS {
        let foot = curve.nearest(frame.origin + outward * own.radius + own.axis * own.height, work);
        let found = Polar::new(frame, foot.point);
        let distance = (found.radius - own.radius).hypot(found.height - own.height);
        if !(distance < best.distance * (1.0 - 1e-9) && work.spend(4)) {
            break;
        }
        let (turn, tangent) = (own.angle - found.angle, curve.at(foot.parameter).1);
        let normal = DQuat::from_axis_angle(own.axis, turn) * own.axis.cross(found.outward).cross(tangent);
        let normal = normal.try_normalize().filter(|_| found.radius > 1e-7 * (found.radius + found.height.abs()));
        best = Foot { distance, parameters: DVec2::new(turn, foot.parameter), normal };
        if found.outward.distance(outward) < 1e-9 {
            break;
        }
        outward = found.outward;
    }
    best
}
