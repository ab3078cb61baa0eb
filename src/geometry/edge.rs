//! The piece of a curve between two vertices.

use std::f64::consts::FRAC_PI_4;

use super::{Curve, Point, Work};

/// No edge is cut into more pieces than this at the coarsest, however many control points its curve has.
const MOST_PIECES: usize = 64;
/// Fine sampling follows at most this many control points, since any number of edges may share one long curve.
const MOST_POINTS_FOLLOWED: usize = 2048;

#[derive(Clone, Debug)]
pub struct Edge {
    pub ends: [Point; 2],
    /// There is none if the curve is not measured, or if it is unclear which piece of it is meant.
    piece: Option<Piece>,
}

#[derive(Clone, Debug)]
struct Piece {
    curve: Curve,
    /// The parameters at the two ends. On a closed curve the second may lie outside the range.
    from: f64,
    to: f64,
    period: Option<(f64, f64)>,
    /// The vertices lie on the curve in the opposite order to the one that the edge states.
    is_backward: bool,
}

impl Edge {
    pub fn unmeasured(ends: [Point; 2]) -> Self {
        Self { ends, piece: None }
    }

    pub fn straight(ends: [Point; 2]) -> Self {
        let curve = Curve::Line { origin: ends[0], direction: (ends[1] - ends[0]).normalize_or_zero() };
        let piece = Piece { curve, from: 0.0, to: ends[0].distance(ends[1]), period: None, is_backward: false };
        Self { ends, piece: Some(piece) }
    }

    /// `is_closed` says that both ends are one vertex, and `same_sense` that the edge runs the way of its curve.
    pub fn new(curve: Curve, ends: [Point; 2], is_closed: bool, same_sense: bool, work: &mut Work) -> Self {
        let [from, to] = ends.map(|end| curve.nearest(end, work).parameter);
        let (period, sign) = (curve.period(), if same_sense { 1.0 } else { -1.0 });
        let (from, to) = match (period, &curve) {
            (Some((_, length)), _) if is_closed => (from, from + sign * length),
            (Some((_, length)), _) => match ((to - from) * sign).rem_euclid(length) {
                // Two vertices at one place may mean the whole curve or none of it.
                along if along.min(length - along) < 1e-6 * length => return Self::unmeasured(ends),
                along => (from, from + sign * along),
            },
            // An exporter's closed edge may lie on a spline whose ends do not quite meet.
            (None, Curve::Spline(spline)) if spline.ends().iter().all(|&end| near_both(end, ends, spline.size())) => {
                let (first, last) = spline.range();
                if same_sense { (first, last) } else { (last, first) }
            }
            (None, _) => (from, to),
        };
        Self { ends, piece: Some(Piece { curve, from, to, period, is_backward: (to - from) * sign < 0.0 }) }
    }

    pub fn reverse(&mut self) {
        self.ends.reverse();
        if let Some(piece) = &mut self.piece {
            std::mem::swap(&mut piece.from, &mut piece.to);
        }
    }

    pub fn is_measured(&self) -> bool {
        self.piece.is_some()
    }

    pub(super) fn is_straight(&self) -> bool {
        self.piece.as_ref().is_none_or(|piece| matches!(piece.curve, Curve::Line { .. }))
    }

    /// The point at a share of the way from the first vertex to the second, counted in the curve's parameter.
    pub fn at(&self, share: f64) -> Option<Point> {
        let piece = self.piece.as_ref()?;
        let parameter = piece.from + (piece.to - piece.from) * share;
        let wrapped = |(first, length): (f64, f64)| first + (parameter - first).rem_euclid(length);
        let parameter = piece.period.map_or(parameter, wrapped);
        Some(if let Curve::Spline(spline) = &piece.curve {
            spline.point_at(parameter)
        } else {
            piece.curve.at(parameter).0
        })
    }

    /// It is negative if the edge runs against the sense that it states. For curves other than lines and circles it is
    /// that of a fine polygon.
    pub fn length(&self, work: &mut Work) -> Option<f64> {
        let piece = self.piece.as_ref()?;
        let length = match piece.curve {
            Curve::Line { .. } => (piece.to - piece.from).abs(),
            Curve::Circle { radius, .. } => (piece.to - piece.from).abs() * radius,
            _ => {
                let (mut last, mut sum) = (self.at(0.0)?, 0.0);
                for point in self.inner_points(2, work).chain(self.at(1.0)) {
                    (sum, last) = (sum + point.distance(last), point);
                }
                sum
            }
        };
        Some(if piece.is_backward { -length } else { length })
    }

    /// Points of the curve between the ends, in order. With a `fineness` of 1 there are just enough to show its shape.
    pub fn inner_points(&self, fineness: usize, work: &mut Work) -> impl Iterator<Item = Point> + use<'_> {
        let (pieces, cost) = match &self.piece {
            None => (0, 0),
            Some(Piece { curve: Curve::Line { .. }, .. }) => (2 * fineness, 1),
            Some(Piece { curve: Curve::Spline(spline), .. }) if fineness > 2 => {
                (spline.count().min(MOST_POINTS_FOLLOWED) * fineness / 2, spline.cost())
            }
            Some(Piece { curve: Curve::Spline(spline), .. }) => {
                (spline.count().clamp(4, MOST_PIECES) * fineness, spline.cost())
            }
            Some(piece) => ((((piece.to - piece.from).abs() / FRAC_PI_4) as usize).clamp(2, 8) * fineness, 1),
        };
        let pieces = if work.spend(pieces * cost) { pieces } else { 0 };
        (1..pieces).filter_map(move |step| self.at(step as f64 / pieces as f64))
    }
}

fn near_both(point: Point, ends: [Point; 2], size: f64) -> bool {
    ends.iter().all(|end| end.distance(point) <= 1e-2 * size)
}
