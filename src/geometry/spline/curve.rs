//! B-spline curves.

use glam::DVec4;

use super::boxes::BoxTree;
use super::{CLOSED, Knots, NEAR_ENOUGH, derivative, unweighted, weighted};
use crate::geometry::curve::{Foot, descend};
use crate::geometry::{Bounds, Degenerate, Point, Work};

#[derive(Clone, Debug)]
pub struct SplineCurve {
    knots: Knots,
    points: Vec<DVec4>,
    /// The first control point of each span.
    spans: Vec<usize>,
    boxes: BoxTree,
    ends: [Point; 2],
}

impl SplineCurve {
    /// The knots must have been made for this number of points.
    pub fn new(knots: Knots, points: &[Point], weights: Option<&[f64]>) -> Result<Self, Degenerate> {
        Ok(Self::of_weighted(knots, weighted(points, weights)?))
    }

    fn of_weighted(knots: Knots, points: Vec<DVec4>) -> Self {
        let spans = knots.spans();
        let bounds = |&first: &usize| Bounds::of(points[first..=first + knots.degree].iter().copied().map(unweighted));
        let boxes = BoxTree::new(spans.iter().map(bounds));
        let curve = Self { knots, points, spans, boxes, ends: [Point::ZERO; 2] };
        Self { ends: [curve.at(curve.range().0).0, curve.at(curve.range().1).0], ..curve }
    }

    /// The image under a linear map.
    pub(in crate::geometry) fn mapped(&self, map: impl Fn(Point) -> Point) -> Self {
        let points = self.points.iter().map(|point| map(point.truncate()).extend(point.w));
        Self::of_weighted(self.knots.clone(), points.collect())
    }

    pub(in crate::geometry) fn range(&self) -> (f64, f64) {
        self.knots.range()
    }

    pub(in crate::geometry) fn ends(&self) -> [Point; 2] {
        self.ends
    }

    pub(in crate::geometry) fn size(&self) -> f64 {
        self.boxes.bounds().diagonal()
    }

    pub(in crate::geometry) fn is_closed(&self) -> bool {
        self.ends[0].distance(self.ends[1]) <= CLOSED * self.size()
    }

    /// The number of control points.
    pub(in crate::geometry) fn count(&self) -> usize {
        self.points.len()
    }

    /// Parameters that split each span into pieces too short to hide a bend from a test of their middle.
    pub(in crate::geometry) fn samples(&self) -> impl Iterator<Item = f64> {
        let count = 2 * self.knots.degree - 1;
        self.spans
            .iter()
            .flat_map(move |&span| (0..count).map(move |step| self.knots.within(span, step as f64 / count as f64)))
    }

    /// The steps that one evaluation counts as.
    pub(in crate::geometry) fn cost(&self) -> usize {
        1 + self.knots.degree.pow(2) / 8
    }

    pub(in crate::geometry) fn at(&self, parameter: f64) -> (Point, Point) {
        let basis = self.knots.basis(parameter);
        let (mut sum, mut change) = (DVec4::ZERO, DVec4::ZERO);
        for (&point, &(value, slope)) in self.points[basis.first..].iter().zip(&basis.terms) {
            (sum, change) = (sum + point * value, change + point * slope);
        }
        (unweighted(sum), derivative(sum, change))
    }

    /// Gives the point of [`Self::at`], and saves the work for the derivative.
    pub(in crate::geometry) fn point_at(&self, parameter: f64) -> Point {
        let basis = self.knots.basis(parameter);
        unweighted(basis.blend(&self.points[basis.first..]))
    }

    pub(in crate::geometry) fn nearest(&self, point: Point, work: &mut Work) -> Foot {
        let (range, enough) = (self.range(), NEAR_ENOUGH * self.size());
        let mut best = Foot::new(range.0, self.ends[0], point).nearer(Foot::new(range.1, self.ends[1], point));
        if best.distance <= enough {
            return descend(|at| self.at(at), range, best.parameter, point, work);
        }
        let count = 2 * self.knots.degree + 2;
        self.boxes.search(point, (best.distance, enough), work, |span, work| {
            work.spend(8 * count * self.cost());
            let seed = |step: usize| {
                let parameter = self.knots.within(self.spans[span], (step as f64 + 0.5) / count as f64);
                Foot::new(parameter, self.point_at(parameter), point)
            };
            let seeds: smallvec::SmallVec<[Foot; 12]> = (0..count).map(seed).collect();
            for (step, seed) in seeds.iter().enumerate() {
                let neighbours = &seeds[step.saturating_sub(1)..count.min(step + 2)];
                if neighbours.iter().all(|other| other.distance >= seed.distance) {
                    best = best.nearer(descend(|at| self.at(at), range, seed.parameter, point, work));
                }
            }
            best.distance
        });
        best
    }
}
