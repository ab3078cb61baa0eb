//! Curves, and the point of a curve that is nearest to another point.

use std::f64::consts::TAU;
use std::rc::Rc;

use super::{Degenerate, Frame, Point, SplineCurve, Work, positive};

/// A descent that has not settled after this many steps stops where it is.
const MOST_STEPS: usize = 60;
const ELLIPSE_SEEDS: usize = 16;

#[derive(Clone, Debug)]
pub enum Curve {
    /// The direction is a unit vector.
    Line {
        origin: Point,
        direction: Point,
    },
    Circle {
        frame: Frame,
        radius: f64,
    },
    /// The axes have the lengths of the semi-axes, and need not be at right angles.
    Conic {
        kind: Conic,
        centre: Point,
        axes: [Point; 2],
    },
    Spline(Rc<SplineCurve>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conic {
    Ellipse,
    Hyperbola,
    Parabola,
}

/// The nearest point of a curve.
#[derive(Clone, Copy, Debug)]
pub struct Foot {
    pub parameter: f64,
    pub point: Point,
    pub distance: f64,
}

impl Curve {
    pub fn circle(frame: Frame, radius: f64) -> Result<Self, Degenerate> {
        Ok(Self::Circle { frame, radius: positive(radius)? })
    }

    pub fn ellipse(frame: Frame, first: f64, second: f64) -> Result<Self, Degenerate> {
        Ok(Self::conic(Conic::Ellipse, frame, positive(first)?, positive(second)?))
    }

    pub fn hyperbola(frame: Frame, real: f64, imaginary: f64) -> Result<Self, Degenerate> {
        Ok(Self::conic(Conic::Hyperbola, frame, positive(real)?, positive(imaginary)?))
    }

    pub fn parabola(frame: Frame, focal: f64) -> Result<Self, Degenerate> {
        match focal == 0.0 {
            true => Err(Degenerate("has a focal distance of 0")),
            false => Ok(Self::conic(Conic::Parabola, frame, focal, 2.0 * focal)),
        }
    }

    fn conic(kind: Conic, frame: Frame, first: f64, second: f64) -> Self {
        Self::Conic { kind, centre: frame.origin, axes: [frame.x * first, frame.y * second] }
    }

    /// The point at a parameter, and the derivative there.
    pub fn at(&self, parameter: f64) -> (Point, Point) {
        let (centre, [x, y], kind) = match *self {
            Self::Line { origin, direction } => return (origin + direction * parameter, direction),
            Self::Spline(ref spline) => return spline.at(parameter),
            Self::Circle { frame, radius } => (frame.origin, [frame.x * radius, frame.y * radius], Conic::Ellipse),
            Self::Conic { kind, centre, axes } => (centre, axes, kind),
        };
        let [a, b, da, db] = match kind {
            Conic::Ellipse => {
                let (sin, cos) = parameter.sin_cos();
                [cos, sin, -sin, cos]
            }
            Conic::Hyperbola => [parameter.cosh(), parameter.sinh(), parameter.sinh(), parameter.cosh()],
            Conic::Parabola => [parameter * parameter, parameter, 2.0 * parameter, 1.0],
        };
        (centre + x * a + y * b, x * da + y * db)
    }

    /// The first parameter and the length of the range of parameters, if the curve is closed.
    pub fn period(&self) -> Option<(f64, f64)> {
        match self {
            Self::Circle { .. } | Self::Conic { kind: Conic::Ellipse, .. } => Some((0.0, TAU)),
            Self::Spline(spline) => spline.is_closed().then(|| (spline.range().0, spline.range().1 - spline.range().0)),
            _ => None,
        }
    }

    pub fn nearest(&self, point: Point, work: &mut Work) -> Foot {
        work.spend(1);
        let parameter = match self {
            Self::Line { origin, direction } => (point - *origin).dot(*direction),
            Self::Circle { frame, .. } => {
                let local = frame.local(point);
                local.y.atan2(local.x)
            }
            Self::Conic { kind, centre, axes } => {
                return self.nearest_on_conic(*kind, point - *centre, *axes, point, work);
            }
            Self::Spline(spline) => return spline.nearest(point, work),
        };
        Foot::new(parameter, self.at(parameter).0, point)
    }

    fn nearest_on_conic(&self, kind: Conic, offset: Point, axes: [Point; 2], point: Point, work: &mut Work) -> Foot {
        let [x, y] = axes.map(|axis| if axis == Point::ZERO { 0.0 } else { offset.dot(axis) / axis.length_squared() });
        let seeds = match kind {
            Conic::Ellipse => [y.atan2(x), 0.0, 0.0],
            Conic::Hyperbola => [y.asinh(), x.max(1.0).acosh(), -x.max(1.0).acosh()],
            Conic::Parabola => [y, x.max(0.0).sqrt(), -x.max(0.0).sqrt()],
        };
        let mut descend = |seed| descend(|at| self.at(at), (f64::MIN, f64::MAX), seed, point, work);
        let first = descend(seeds[0]);
        if first.distance <= 1e-9 * axes[0].length() {
            return first;
        }
        let round = (0..ELLIPSE_SEEDS).map(|step| TAU * step as f64 / ELLIPSE_SEEDS as f64);
        let others: Vec<f64> = match kind {
            Conic::Ellipse => {
                let distance = |at: &f64| self.at(*at).0.distance_squared(point);
                round.min_by(|one, other| distance(one).total_cmp(&distance(other))).into_iter().collect()
            }
            _ => seeds[1..].to_vec(),
        };
        others.into_iter().map(descend).fold(first, Foot::nearer)
    }

    /// The curve as it is seen along a unit vector: in the plane through the origin that is at right angles to it.
    pub(super) fn flattened(&self, along: Point) -> Result<Self, Degenerate> {
        let flatten = |vector: Point| vector - along * vector.dot(along);
        Ok(match *self {
            Self::Line { origin, direction } => match flatten(direction) {
                across if across.length() > 1e-12 => {
                    Self::Line { origin: flatten(origin), direction: across.normalize() }
                }
                _ => return Err(Degenerate("sweeps a line along itself")),
            },
            Self::Circle { frame, radius } => Self::conic(Conic::Ellipse, frame, radius, radius).flattened(along)?,
            Self::Conic { kind, centre, axes } => {
                Self::Conic { kind, centre: flatten(centre), axes: axes.map(flatten) }
            }
            Self::Spline(ref spline) => Self::Spline(Rc::new(spline.mapped(flatten))),
        })
    }

    /// Points spread over the whole of a bounded curve, or over a piece of an endless one.
    pub(super) fn spread(&self, count: usize) -> impl Iterator<Item = Point> {
        let (first, last) = match self {
            Self::Spline(spline) => spline.range(),
            _ => self.period().unwrap_or((-1.0, 1.0)),
        };
        (0..=count).map(move |step| self.at(first + (last - first) * step as f64 / count as f64).0)
    }
}

impl Foot {
    pub(super) fn new(parameter: f64, point: Point, target: Point) -> Self {
        Self { parameter, point, distance: point.distance(target) }
    }

    pub(super) fn nearer(self, other: Self) -> Self {
        if other.distance < self.distance || self.distance.is_nan() { other } else { self }
    }
}

/// Goes downhill from a seed to a point of the curve that is locally the nearest. It is Newton's method with a secant in
/// place of the second derivative, and a step that does not come closer is halved.
pub(super) fn descend(
    curve: impl Fn(f64) -> (Point, Point),
    (first, last): (f64, f64),
    seed: f64,
    target: Point,
    work: &mut Work,
) -> Foot {
    let (point, mut derivative) = curve(seed);
    let mut best = Foot::new(seed, point, target);
    let (mut slope, mut curvature, mut damping) = ((point - target).dot(derivative), derivative.length_squared(), 1.0);
    for _ in 0..MOST_STEPS {
        let parameter = (best.parameter - damping * slope / curvature).clamp(first, last);
        let movement = (parameter - best.parameter).abs() * derivative.length();
        if !(movement > 1e-7 * best.distance + 1e-14 * target.length() && work.spend(2)) {
            break;
        }
        let (point, next_derivative) = curve(parameter);
        let next = Foot::new(parameter, point, target);
        if next.distance < best.distance {
            let next_slope = (point - target).dot(next_derivative);
            let secant = (next_slope - slope) / (parameter - best.parameter);
            curvature = if secant > 0.0 { secant } else { next_derivative.length_squared() };
            (best, derivative, slope, damping) = (next, next_derivative, next_slope, 1.0);
        } else {
            damping /= 2.0;
        }
    }
    best
}
