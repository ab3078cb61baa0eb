//! B-spline curves and surfaces, rational or not.
//!
//! The nearest point is found by branch and bound. Each knot span lies in the box of its control points, so spans are
//! tried from the nearest box on, until no box is nearer than the best point so far.

mod boxes;
mod curve;
mod knots;
mod surface;

use glam::DVec4;

pub use self::curve::SplineCurve;
pub use self::knots::Knots;
pub use self::surface::SplineSurface;
use super::{Degenerate, Point};

/// A point this near, as a share of the size of the spline, ends the search. Another part of the spline could be nearer
/// only where the spline all but touches itself.
const NEAR_ENOUGH: f64 = 1e-5;
/// Ends that are this near, as a share of the size of the spline, meet.
const CLOSED: f64 = 1e-4;

/// The control points, each multiplied by its weight and followed by it.
fn weighted(points: &[Point], weights: Option<&[f64]>) -> Result<Vec<DVec4>, Degenerate> {
    match weights {
        None => Ok(points.iter().map(|point| point.extend(1.0)).collect()),
        Some(weights) if weights.len() != points.len() => Err(Degenerate("has not one weight for each control point")),
        Some(weights) if weights.iter().any(|&weight| weight <= 0.0) => {
            Err(Degenerate("has a weight that is not greater than 0"))
        }
        Some(weights) => Ok(points.iter().zip(weights).map(|(point, &weight)| point.extend(1.0) * weight).collect()),
    }
}

#[inline]
fn unweighted(point: DVec4) -> Point {
    point.truncate() / point.w
}

/// The derivative of a rational point, from that of its weighted form.
#[inline]
fn derivative(weighted: DVec4, change: DVec4) -> Point {
    (change.truncate() - unweighted(weighted) * change.w) / weighted.w
}
