//! Replaces curves by chains of straight edges that stay within a deflection of them.

use std::f64::consts::TAU;

use super::{Curve, Frame, Point, Work, distance_from_line};

/// No edge spans a wider angle of an arc, however small its radius is.
const WIDEST_ANGLE: f64 = 0.5;
/// An arc gets no more edges than this, and a piece of a spline is halved no more often, whatever the deflection is.
const MOST_EDGES: f64 = 65_536.0;
const MOST_HALVINGS: usize = 10;
/// A point costs this many steps, which bounds the memory that one curve can take.
const STEPS_OF_POINT: usize = 8;

impl Curve {
    /// The circle through three points and the parameter of the last, where that of the first is 0. There is none if
    /// they lie in a line.
    pub fn arc_through([start, middle, end]: [Point; 3]) -> Option<(Self, f64)> {
        let (one, other) = (middle - start, end - start);
        let normal = one.cross(other);
        if normal.length() <= 1e-9 * one.length() * other.length() {
            return None;
        }
        let to_centre = (other * one.length_squared() - one * other.length_squared()).cross(normal)
            / (2.0 * normal.length_squared());
        let frame = Frame::new(start + to_centre, normal.try_normalize(), Some(-to_centre.try_normalize()?)).ok()?;
        let last = frame.local(end);
        Some((Self::Circle { frame, radius: to_centre.length() }, last.y.atan2(last.x).rem_euclid(TAU)))
    }

    /// The parameters of its ends, if it is bounded.
    pub fn range(&self) -> Option<(f64, f64)> {
        match self {
            Self::Spline(spline) => Some(spline.range()),
            _ => self.period(),
        }
    }

    /// Adds the points from one parameter to another, which may be the lower, with both ends.
    pub fn flatten(&self, (from, to): (f64, f64), deflection: f64, points: &mut Vec<Point>, work: &mut Work) {
        let (start, low, high) = (points.len(), from.min(to), from.max(to));
        points.push(self.at(low).0);
        let radius = match self {
            Self::Line { .. } => None,
            Self::Circle { radius, .. } => Some(*radius),
            Self::Conic { axes, .. } => Some(axes[0].length().max(axes[1].length())),
            Self::Spline(spline) => {
                let mut previous = low;
                for next in spline.samples().filter(|&next| low < next && next < high).chain([high]) {
                    work.spend(spline.cost());
                    self.halve((previous, next), deflection, MOST_HALVINGS, points, work);
                    previous = next;
                }
                None
            }
        };
        if let Some(radius) = radius {
            let angle = (8.0 * deflection / radius).sqrt().min(WIDEST_ANGLE);
            let count = ((high - low) / angle).ceil().clamp(1.0, MOST_EDGES) as usize;
            if work.spend(count * STEPS_OF_POINT) {
                points.extend((1..=count).map(|step| self.at(low + (high - low) * step as f64 / count as f64).0));
            }
        } else if let Self::Line { .. } = self {
            points.push(self.at(high).0);
        }
        if from > to {
            points[start..].reverse();
        }
    }

    fn halve(&self, (from, to): (f64, f64), deflection: f64, depth: usize, points: &mut Vec<Point>, work: &mut Work) {
        if !work.spend(STEPS_OF_POINT) {
            return;
        }
        let (middle, ends) = (from.midpoint(to), [points[points.len() - 1], self.at(to).0]);
        if depth > 0 && distance_from_line(self.at(middle).0, ends) > deflection {
            self.halve((from, middle), deflection, depth - 1, points, work);
            self.halve((middle, to), deflection, depth - 1, points, work);
        } else {
            points.push(ends[1]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arc_passes_through_its_middle_point_within_the_deflection() {
        for side in [1.0, -1.0] {
            let (arc, sweep) = Curve::arc_through([Point::X, -Point::Y * side, Point::Y * side]).unwrap();
            assert!((sweep - 0.75 * TAU).abs() < 1e-12);
            let mut points = Vec::new();
            arc.flatten((0.0, sweep), 1e-3, &mut points, &mut Work::new(10_000));
            assert!(points[1].y * side < 0.0 && points[points.len() - 1].distance(Point::Y * side) < 1e-12);
            assert!(points.windows(2).all(|edge| edge[0].midpoint(edge[1]).length() >= 1.0 - 1e-3));
        }
    }
}
