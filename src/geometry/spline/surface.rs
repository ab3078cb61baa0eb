//! B-spline surfaces.

use glam::{DVec2, DVec4};
use smallvec::SmallVec;

use super::boxes::BoxTree;
use super::knots::Basis;
use super::{CLOSED, Knots, NEAR_ENOUGH, derivative, unweighted, weighted};
use crate::geometry::{Bounds, Degenerate, Point, Work};

/// A descent that has not settled after this many steps stops where it is.
const MOST_STEPS: usize = 60;
/// How many of a patch's best seeds the thorough search descends from.
const SEEDS_TRIED: usize = 3;

type Seed = (f64, usize, DVec2);

#[derive(Debug)]
pub struct SplineSurface {
    knots: [Knots; 2],
    /// A row for each control point in u.
    points: Vec<DVec4>,
    /// For u and for v, the first control point of each span.
    spans: [Vec<usize>; 2],
    boxes: BoxTree,
    /// This is the diagonal of the box round the control points.
    size: f64,
    is_closed: [bool; 2],
    has_two_poles: bool,
    /// One of its four borders is short enough to be a pole.
    may_have_pole: bool,
}

/// A point of the surface, with the derivatives there.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub parameters: DVec2,
    pub point: Point,
    pub derivatives: [Point; 2],
}

impl SplineSurface {
    /// The points come row by row, and the knots must have been made for those numbers of rows and columns.
    pub fn new(knots: [Knots; 2], points: &[Point], weights: Option<&[f64]>) -> Result<Self, Degenerate> {
        let weighted = weighted(points, weights)?;
        let (spans, width) = (knots.each_ref().map(Knots::spans), knots[1].count());
        // The boxes along each row are shared by the patches over that row, which keeps high degrees cheap.
        let row_boxes = |row: &[Point]| {
            let bounds = |&first: &usize| Bounds::of(row[first..=first + knots[1].degree].iter().copied());
            spans[1].iter().map(bounds).collect::<Vec<_>>()
        };
        let rows: Vec<_> = points.chunks(width).map(row_boxes).collect();
        let bounds = |patch: usize| {
            let (first, column) = (spans[0][patch / spans[1].len()], patch % spans[1].len());
            rows[first..=first + knots[0].degree].iter().fold(Bounds::EMPTY, |all, row| all.union(row[column]))
        };
        let boxes = BoxTree::new((0..spans[0].len() * spans[1].len()).map(bounds));
        let surface = Self {
            knots,
            points: weighted,
            spans,
            size: boxes.bounds().diagonal(),
            boxes,
            is_closed: [false; 2],
            has_two_poles: false,
            may_have_pole: false,
        };
        let meet = |one: [f64; 2], other: [f64; 2]| {
            surface.at_share(one).distance(surface.at_share(other)) <= CLOSED * surface.size()
        };
        let all = |test: &dyn Fn(f64) -> bool| [0.0, 0.31, 0.5, 0.77, 1.0].into_iter().all(test);
        let is_closed = [all(&|v| meet([0.0, v], [1.0, v])), all(&|u| meet([u, 0.0], [u, 1.0]))];
        let has_two_poles = all(&|u| meet([u, 0.0], [0.0, 0.0]) && meet([u, 1.0], [0.0, 1.0]))
            || all(&|v| meet([0.0, v], [0.0, 0.0]) && meet([1.0, v], [1.0, 0.0]));
        let is_near = |one, other| surface.at_share(one).distance(surface.at_share(other)) <= 1e-2 * surface.size();
        let is_short = |end| all(&|u| is_near([u, end], [0.0, end])) || all(&|v| is_near([end, v], [end, 0.0]));
        let may_have_pole = is_short(0.0) || is_short(1.0);
        Ok(Self { is_closed, has_two_poles, may_have_pole, ..surface })
    }

    fn range(&self) -> (DVec2, DVec2) {
        let [u, v] = self.knots.each_ref().map(Knots::range);
        (DVec2::new(u.0, v.0), DVec2::new(u.1, v.1))
    }

    pub(in crate::geometry) fn at_share(&self, shares: [f64; 2]) -> Point {
        let (low, high) = self.range();
        let at = low + (high - low) * DVec2::from(shares);
        let (rows, columns) = (self.knots[0].basis(at.x), self.knots[1].basis(at.y));
        let row = |(row, &(value, _)): (usize, &(f64, f64))| self.row_at(row, &columns) * value;
        unweighted((rows.first..).zip(&rows.terms).map(row).fold(DVec4::ZERO, |sum, row| sum + row))
    }

    #[inline]
    fn row_at(&self, row: usize, columns: &Basis) -> DVec4 {
        columns.blend(&self.points[row * self.knots[1].count() + columns.first..])
    }

    pub(in crate::geometry) fn size(&self) -> f64 {
        self.size
    }

    /// The length of the range of u and of v, for each in which the surface is closed.
    pub(in crate::geometry) fn periods(&self) -> [Option<f64>; 2] {
        let (low, high) = self.range();
        [0, 1].map(|axis| self.is_closed[axis].then_some(high[axis] - low[axis]))
    }

    /// Whether it has no border, like a ball or a ring.
    pub(in crate::geometry) fn is_borderless(&self) -> bool {
        let [u, v] = self.is_closed;
        (u && v) || ((u || v) && self.has_two_poles)
    }

    pub(in crate::geometry) fn may_have_pole(&self) -> bool {
        self.may_have_pole
    }

    /// Whether it is straight in u or in v.
    pub(in crate::geometry) fn is_ruled(&self) -> bool {
        self.knots.iter().any(|knots| knots.count() == 2)
    }

    fn cost(&self) -> usize {
        1 + (self.knots[0].degree + 1) * (self.knots[1].degree + 1) / 4
    }

    fn at(&self, parameters: DVec2) -> Sample {
        let (rows, columns) = (self.knots[0].basis(parameters.x), self.knots[1].basis(parameters.y));
        let [mut sum, mut along_u, mut along_v] = [DVec4::ZERO; 3];
        for (row, &(value, slope)) in (rows.first..).zip(&rows.terms) {
            let (mut row_sum, mut row_change) = (DVec4::ZERO, DVec4::ZERO);
            let points = &self.points[row * self.knots[1].count() + columns.first..];
            for (&point, &(value, slope)) in points.iter().zip(&columns.terms) {
                (row_sum, row_change) = (row_sum + point * value, row_change + point * slope);
            }
            (sum, along_u, along_v) = (sum + row_sum * value, along_u + row_sum * slope, along_v + row_change * value);
        }
        Sample { parameters, point: unweighted(sum), derivatives: [derivative(sum, along_u), derivative(sum, along_v)] }
    }

    /// `hint` holds the parameters of a point nearby, which most often saves the search. The search ends at the first
    /// point that is no further away than `enough`.
    pub(in crate::geometry) fn nearest(
        &self,
        point: Point,
        hint: Option<DVec2>,
        enough: f64,
        work: &mut Work,
    ) -> Sample {
        let distance = |sample: &Sample| sample.point.distance(point);
        let enough = enough.max(NEAR_ENOUGH * self.size());
        let mut best = hint.map_or_else(|| self.at(self.range().0), |hint| self.descend(self.at(hint), point, work));
        if distance(&best) <= enough {
            return best;
        }
        let thorough = self.knots.each_ref().map(|knots| knots.degree.min(8) + 3);
        for (counts, tried) in [([2, 2], 1), (thorough, SEEDS_TRIED)] {
            self.boxes.search(point, (distance(&best), enough), work, |patch, work| {
                for &(_, _, seed) in &self.seeds(patch, counts, point, work)[..tried] {
                    let found = self.descend(self.at(seed), point, work);
                    if distance(&found) < distance(&best) {
                        best = found;
                    }
                }
                distance(&best)
            });
        }
        best
    }

    /// Returns the points of a grid over a patch that are nearest to a target, the nearest first, as their distance,
    /// their position in the grid and their parameters. The points of one row or column share its basis functions.
    fn seeds(&self, patch: usize, counts: [usize; 2], target: Point, work: &mut Work) -> SmallVec<[Seed; 4]> {
        work.spend(counts[0] * counts[1] * self.cost());
        let firsts = [self.spans[0][patch / self.spans[1].len()], self.spans[1][patch % self.spans[1].len()]];
        let line = |axis: usize, step: usize| {
            let parameter = self.knots[axis].within(firsts[axis], (step as f64 + 0.5) / counts[axis] as f64);
            (parameter, self.knots[axis].basis(parameter))
        };
        let rows: SmallVec<[_; 6]> = (0..counts[0]).map(|step| line(0, step)).collect();
        let (mut nearest, mut blended) = (SmallVec::<[Seed; 4]>::new(), SmallVec::<[DVec4; 8]>::new());
        for column in 0..counts[1] {
            let ((v, columns), mut first) = (line(1, column), None);
            for (row, (u, basis)) in rows.iter().enumerate() {
                // In a span that is all but empty, rounding can put a parameter into the next.
                if first.replace(basis.first) != Some(basis.first) {
                    blended.clear();
                    blended.extend((0..basis.terms.len()).map(|own| self.row_at(basis.first + own, &columns)));
                }
                let (distance, position) =
                    (unweighted(basis.blend(&blended)).distance(target), row * counts[1] + column);
                let is_before = |seed: &&Seed| seed.0.total_cmp(&distance).then(seed.1.cmp(&position)).is_lt();
                let rank = nearest.iter().take_while(is_before).count();
                if rank < SEEDS_TRIED {
                    nearest.insert(rank, (distance, position, DVec2::new(*u, v)));
                    nearest.truncate(SEEDS_TRIED);
                }
            }
        }
        nearest
    }

    /// The method of Gauss and Newton, within the range of the parameters. The slopes before and after a step scale the
    /// next, which makes up for the curvature that the method leaves out. A step that does not come closer is halved.
    fn descend(&self, mut best: Sample, target: Point, work: &mut Work) -> Sample {
        let ((low, high), mut damping) = (self.range(), 1.0);
        let mut distance = best.point.distance(target);
        for _ in 0..MOST_STEPS {
            let parameters = (best.parameters + self.step(&best, target) * damping).max(low).min(high);
            let change = parameters - best.parameters;
            let movement = (best.derivatives[0] * change.x + best.derivatives[1] * change.y).length();
            if !(movement > 1e-5 * distance + 1e-11 * self.size() && work.spend(self.cost())) {
                break;
            }
            let next = self.at(parameters);
            if next.point.distance(target) < distance {
                let slope =
                    |at: &Sample| (at.point - target).dot(at.derivatives[0] * change.x + at.derivatives[1] * change.y);
                let scale = slope(&best) / (slope(&best) - slope(&next));
                damping = if scale > 0.0 { (damping * scale).min(16.0) } else { 1.0 };
                (best, distance) = (next, next.point.distance(target));
            } else {
                damping /= 2.0;
            }
        }
        best
    }

    /// The change of parameters that leads to the nearest point of the tangent plane. A parameter that would leave its
    /// range, or that moves nothing as at a pole, stays as it is.
    fn step(&self, from: &Sample, target: Point) -> DVec2 {
        let ([du, dv], offset, (low, high)) = (from.derivatives, target - from.point, self.range());
        let (pull, lengths) = (DVec2::new(offset.dot(du), offset.dot(dv)), DVec2::new(du.dot(du), dv.dot(dv)));
        let (skew, at) = (du.dot(dv), from.parameters);
        let determinant = lengths.x * lengths.y - skew * skew;
        let is_blocked = |step: DVec2, axis: usize| {
            (step[axis] < 0.0 && at[axis] <= low[axis]) || (step[axis] > 0.0 && at[axis] >= high[axis])
        };
        let step = DVec2::new(pull.x * lengths.y - pull.y * skew, pull.y * lengths.x - pull.x * skew) / determinant;
        if determinant > 1e-14 * lengths.x * lengths.y && !is_blocked(step, 0) && !is_blocked(step, 1) {
            return step;
        }
        let gain = |axis: usize| match is_blocked(pull, axis) || lengths[axis] == 0.0 {
            true => 0.0,
            false => pull[axis].powi(2) / lengths[axis],
        };
        match (gain(0), gain(1)) {
            (0.0, 0.0) => DVec2::ZERO,
            (u, v) if u > v => DVec2::new(pull.x / lengths.x, 0.0),
            _ => DVec2::new(0.0, pull.y / lengths.y),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_seeds_are_the_nearest_points_of_the_whole_grid() {
        for degrees in [[1, 1], [2, 3], [3, 5], [9, 2]] {
            let knots = degrees.map(|degree| Knots::quasi_uniform(degree, 11).unwrap());
            let point = |at: usize| Point::new((at / 11) as f64, (at % 11) as f64, (at as f64).sin());
            let (points, weights): (Vec<_>, Vec<_>) = (0..121).map(|at| (point(at), 1.0 + (at % 3) as f64)).unzip();
            let surface = SplineSurface::new(knots, &points, Some(&weights)).unwrap();
            let (target, width) = (Point::new(4.2, 6.1, 0.7), surface.spans[1].len());
            for patch in 0..surface.spans[0].len() * width {
                let seed = |position: usize| {
                    let u =
                        surface.knots[0].within(surface.spans[0][patch / width], ((position / 5) as f64 + 0.5) / 4.0);
                    let v =
                        surface.knots[1].within(surface.spans[1][patch % width], ((position % 5) as f64 + 0.5) / 5.0);
                    (surface.at(DVec2::new(u, v)).point.distance(target), position, DVec2::new(u, v))
                };
                let mut all: Vec<Seed> = (0..20).map(seed).collect();
                all.sort_by(|one, other| one.0.total_cmp(&other.0));
                assert_eq!(surface.seeds(patch, [4, 5], target, &mut Work::new(1 << 20))[..], all[..SEEDS_TRIED]);
            }
            assert_eq!(surface.at_share([0.5, 0.25]), surface.at(surface.range().1 * DVec2::new(0.5, 0.25)).point);
        }
    }
}
