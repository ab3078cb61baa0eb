//! Curves and surfaces, and measurements on them. Knows no schema and no file.
//!
//! Constructors refuse degenerate input, and every search is bounded by a [`Work`] budget. Numbers that are too large can
//! still give a result that is not finite, so callers must test for that.

mod curve;
mod edge;
mod face;
mod flatten;
mod mesh;
mod network;
mod polygon;
mod shell;
mod spline;
mod surface;
#[cfg(test)]
mod tests;

pub use glam::DVec3 as Point;

pub use self::curve::Curve;
pub use self::edge::Edge;
pub use self::face::{Face, Loop, Winding};
pub use self::mesh::Mesh;
pub use self::network::{FaultyEdges, Network};
pub use self::polygon::{MeanPlane, closest_pair, distance_from_line, self_contact};
pub use self::shell::{Bounds, faces_outward};
pub use self::spline::{Knots, SplineCurve, SplineSurface};
pub use self::surface::Surface;

/// Why some geometry has no meaning. The words follow its name, as in "#12 CIRCLE has ...".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Degenerate(pub &'static str);

/// Counts the steps of a measurement. Once they run out, searches stop early and their results must be thrown away.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    allowed: usize,
    spent: usize,
}

impl Work {
    pub fn new(allowed: usize) -> Self {
        Self { allowed, spent: 0 }
    }

    pub fn spent(&self) -> usize {
        self.spent
    }

    pub fn can_afford(&self, steps: usize) -> bool {
        self.spent.saturating_add(steps) <= self.allowed
    }

    /// Gives false once the budget has run out.
    #[inline]
    pub fn spend(&mut self, steps: usize) -> bool {
        self.spent = self.spent.saturating_add(steps);
        self.spent <= self.allowed
    }
}

/// A point and three unit vectors at right angles.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub origin: Point,
    x: Point,
    y: Point,
    z: Point,
}

impl Frame {
    /// Both directions are unit vectors. The x axis is the part of `reference` that is at right angles to `axis`.
    pub fn new(origin: Point, axis: Option<Point>, reference: Option<Point>) -> Result<Self, Degenerate> {
        let z = axis.unwrap_or(Point::Z);
        // Exporters write an axis along X with rounding noise, such as (1, -2e-15, 0), and still leave the reference out.
        let reference = reference.unwrap_or(if z.y.hypot(z.z) < 1e-9 { Point::Y } else { Point::X });
        let x = reference - z * reference.dot(z);
        match x.length() {
            length if length > 1e-12 => Ok(Self { origin, x: x / length, y: z.cross(x / length), z }),
            _ => Err(Degenerate("has a reference direction that is parallel to its axis")),
        }
    }

    #[inline]
    fn local(&self, point: Point) -> Point {
        let offset = point - self.origin;
        Point::new(offset.dot(self.x), offset.dot(self.y), offset.dot(self.z))
    }

    #[inline]
    fn vector(&self, local: Point) -> Point {
        self.x * local.x + self.y * local.y + self.z * local.z
    }
}

/// The unit vector along some direction ratios, however large or small they are.
pub fn direction(ratios: Point) -> Result<Point, Degenerate> {
    (ratios / ratios.abs().max_element()).try_normalize().ok_or(Degenerate("has no length"))
}

fn positive(radius: f64) -> Result<f64, Degenerate> {
    if radius > 0.0 { Ok(radius) } else { Err(Degenerate("has a radius that is not greater than 0")) }
}
