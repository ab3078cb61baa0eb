//! Measurements on a chain of points: which lie close together, how flat it is, and where it touches itself.

use super::{Point, Work};

/// Up to this many points or edges, comparing all pairs is faster than sorting or building a tree.
const FEW: usize = 12;

/// Points are sorted along this unit vector, since no wall or grid is likely to stand at right angles to it.
const ASKEW: Point = Point::new(0.754_877_666_246_692_7, 0.569_840_290_998_053_2, 0.324_717_957_244_746);

/// The positions of the two closest points, and their distance, if that is less than `within`. The pair of the first
/// and the last point counts only `with_ends`.
pub fn closest_pair(points: &[Point], within: f64, with_ends: bool, work: &mut Work) -> Option<([usize; 2], f64)> {
    let mut best = None;
    let mut compare = |one: usize, other: usize, limit: f64| {
        let (pair, squared) = ([one.min(other), one.max(other)], points[one].distance_squared(points[other]));
        if squared < limit * limit && (with_ends || pair != [0, points.len() - 1]) {
            best = Some((pair, squared.sqrt()));
            return squared.sqrt();
        }
        limit
    };
    let mut limit = within.max(0.0);
    if points.len() <= FEW {
        for one in 0..points.len() {
            limit = (one + 1..points.len()).fold(limit, |limit, other| compare(one, other, limit));
        }
        return best;
    }
    let axis = ASKEW.normalize();
    let mut sorted: Vec<(f64, usize)> = points.iter().map(|&point| (point - points[0]).dot(axis)).zip(0..).collect();
    sorted.sort_unstable_by(|one, other| one.0.total_cmp(&other.0).then(one.1.cmp(&other.1)));
    for (rank, &(place, one)) in sorted.iter().enumerate() {
        for &(next, other) in &sorted[rank + 1..] {
            if next - place >= limit || !work.spend(1) {
                break;
            }
            limit = compare(one, other, limit);
        }
    }
    best
}

/// The distance of a point from the line through two others. It is 0 if they coincide, as some line then holds all three.
pub fn distance_from_line(point: Point, [start, end]: [Point; 2]) -> f64 {
    (end - start).try_normalize().map_or(0.0, |along| (point - start).cross(along).length())
}

/// The plane through the mean of a polygon's corners, with Newell's normal.
#[derive(Clone, Copy, Debug)]
pub struct MeanPlane {
    /// The mean is kept as an offset from a corner, so that large coordinates lose no digits.
    corner: Point,
    mean: Point,
    normal: Point,
    /// The angle by which rounding may have turned the normal. It is large for a sliver.
    doubt: f64,
}

impl MeanPlane {
    /// There is none if the normal is zero.
    pub fn of(corners: &[Point]) -> Option<Self> {
        let corner = *corners.first()?;
        let mean = corners.iter().map(|&point| point - corner).sum::<Point>() / corners.len() as f64;
        let (mut normal, mut scale, mut previous) = (Point::ZERO, 0.0, *corners.last()? - corner - mean);
        for &point in corners {
            let next = point - corner - mean;
            (normal, scale, previous) = (normal + previous.cross(next), scale + next.length_squared(), next);
        }
        let doubt = 4.0 * f64::EPSILON * scale / normal.length();
        Some(Self { corner, mean, normal: normal.try_normalize()?, doubt })
    }

    /// The distance of a point, less what rounding may account for.
    pub fn distance(&self, point: Point) -> f64 {
        let offset = point - self.corner - self.mean;
        (offset.dot(self.normal).abs() - self.doubt * offset.abs().element_sum()).max(0.0)
    }
}

/// A place where a chain of edges touches itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contact {
    pub point: Point,
    pub gap: f64,
    /// How far an edge runs back along its neighbour. It is 0 for edges that are not neighbours.
    pub overlap: f64,
}

/// Finds two edges that are not neighbours and come closer than `within`, or two neighbours whose angle has a sine below
/// `sine` and that overlap by more than `within`. The first and the last edge are neighbours. A point that is closer
/// than `within` to the one before it makes no edge.
pub fn self_contact(mut points: Vec<Point>, within: f64, sine: f64, work: &mut Work) -> Option<Contact> {
    points.dedup_by(|next, kept| next == kept || next.distance_squared(*kept) < within * within);
    let count = points.len().checked_sub(1).filter(|&count| count >= 2)?;
    let chain = Chain { points: &points, within };
    let mut overlaps =
        (0..count).filter_map(|one| overlap(chain.edge(one), chain.edge((one + 1) % count), within, sine));
    overlaps.next().or_else(|| chain.crossing(work))
}

struct Chain<'p> {
    points: &'p [Point],
    within: f64,
}

/// A node of a tree of boxes over runs of edges. Its first child follows it in the list.
#[derive(Clone, Copy)]
struct Run {
    edges: (usize, usize),
    corners: [Point; 2],
    second_child: Option<usize>,
}

impl Chain<'_> {
    fn edge(&self, position: usize) -> [Point; 2] {
        [self.points[position], self.points[position + 1]]
    }

    fn are_apart(&self, one: [Point; 2], other: [Point; 2]) -> bool {
        (one[0] - other[1]).max(other[0] - one[1]).max_element() >= self.within
    }

    fn build(&self, start: usize, end: usize, runs: &mut Vec<Run>) -> usize {
        let own = runs.len();
        runs.push(Run { edges: (start, end), corners: [Point::ZERO; 2], second_child: None });
        if end - start <= FEW / 2 {
            runs[own].corners = box_round(&self.points[start..=end]);
        } else {
            let middle = start.midpoint(end);
            let children = [self.build(start, middle, runs), self.build(middle, end, runs)];
            runs[own].corners = box_round(children.map(|child| runs[child].corners).as_flattened());
            runs[own].second_child = Some(children[1]);
        }
        own
    }

    fn crossing(&self, work: &mut Work) -> Option<Contact> {
        let count = self.points.len() - 1;
        if count <= FEW {
            return self.between((0, count), (0, count));
        }
        let mut runs = Vec::with_capacity(count);
        self.build(0, count, &mut runs);
        let mut pending = vec![(0, 0)];
        while let Some((one, other)) = pending.pop().filter(|_| work.spend(1)) {
            let (first, second) = (&runs[one], &runs[other]);
            let size = |run: &Run| run.edges.1 - run.edges.0;
            match (first.second_child, second.second_child) {
                _ if self.are_apart(first.corners, second.corners) => {}
                (Some(child), _) if one == other => {
                    pending.extend([(child, child), (one + 1, child), (one + 1, one + 1)])
                }
                (Some(child), _) if size(first) >= size(second) => pending.extend([(child, other), (one + 1, other)]),
                (_, Some(child)) => pending.extend([(one, child), (one, other + 1)]),
                _ => {
                    work.spend(FEW);
                    if let Some(contact) = self.between(first.edges, second.edges) {
                        return Some(contact);
                    }
                }
            }
        }
        None
    }

    /// Compares each edge of one run with the later edges of another, but for its neighbours.
    fn between(&self, ones: (usize, usize), others: (usize, usize)) -> Option<Contact> {
        for one in ones.0..ones.1 {
            let (edge, end) = (self.edge(one), if one == 0 { self.points.len() - 2 } else { others.1 });
            let corners = box_round(&edge);
            for other in (others.0.max(one + 2)..others.1.min(end)).map(|other| self.edge(other)) {
                if !self.are_apart(corners, box_round(&other)) {
                    let (point, gap) = approach(edge, other);
                    if gap < self.within {
                        return Some(Contact { point, gap, overlap: 0.0 });
                    }
                }
            }
        }
        None
    }
}

#[inline]
fn box_round(points: &[Point]) -> [Point; 2] {
    points.iter().fold([points[0]; 2], |[low, high], &point| [low.min(point), high.max(point)])
}

fn overlap(one: [Point; 2], other: [Point; 2], within: f64, sine: f64) -> Option<Contact> {
    let (along, next) = (one[1] - one[0], other[1] - other[0]);
    if along.cross(next).length_squared() >= sine * sine * along.length_squared() * next.length_squared() {
        return None;
    }
    let length = along.length();
    let [from, to] = other.map(|end| (end - one[0]).dot(along) / length);
    let (overlap, (point, gap)) = (from.max(to).min(length) - from.min(to).max(0.0), approach(one, other));
    (overlap > within && gap < within).then_some(Contact { point, gap, overlap })
}

/// Where two edges come closest, and how close. That is at an end of one, or else where their lines do.
fn approach(one: [Point; 2], other: [Point; 2]) -> (Point, f64) {
    let from_edge = |point: Point, [start, end]: [Point; 2]| {
        let share = ((point - start).dot(end - start) / end.distance_squared(start)).clamp(0.0, 1.0);
        (point, (point - start).distance((end - start) * share))
    };
    let (along, next) = (one[1] - one[0], other[1] - other[0]);
    let normal = along.cross(next);
    let share = (other[0] - one[0]).cross(next).dot(normal) / normal.length_squared();
    let inner = if share > 0.0 && share < 1.0 { one[0] + along * share } else { one[0] };
    [from_edge(one[1], other), from_edge(other[0], one), from_edge(other[1], one), from_edge(inner, other)]
        .into_iter()
        .fold(from_edge(one[0], other), |best, next| if next.1 < best.1 { next } else { best })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flat(points: &[(f64, f64)]) -> Vec<Point> {
        points.iter().map(|&(x, y)| Point::new(x, y, 0.0)).collect()
    }

    fn ring(count: usize) -> Vec<Point> {
        let at = |step: usize| (std::f64::consts::TAU * (step % count) as f64 / count as f64).sin_cos();
        (0..=count).map(at).map(|(y, x)| Point::new(x, y, 0.0) * 100.0).collect()
    }

    #[test]
    fn a_long_ring_takes_linear_work() {
        let (mut points, work) = (ring(100_000), &mut Work::new(4_000_000));
        assert_eq!(closest_pair(&points, 1e-5, false, work), None);
        assert_eq!(closest_pair(&points, 1e-5, true, work), Some(([0, 100_000], 0.0)));
        assert_eq!(self_contact(points.clone(), 1e-5, 1e-5, work), None);
        points[70_000] = points[20_000];
        assert_eq!(closest_pair(&points, 1e-5, false, work), Some(([20_000, 70_000], 0.0)));
        assert!(self_contact(points, 1e-5, 1e-5, work).is_some());
        assert!(work.spend(0), "{work:?}");
    }

    #[test]
    fn every_swap_in_a_ring_is_a_crossing() {
        for count in 4..40 {
            for position in 1..count - 1 {
                let mut points = ring(count);
                points.swap(position, position + 1);
                assert!(self_contact(points, 1e-5, 1e-5, &mut Work::new(1 << 20)).is_some(), "{count} {position}");
            }
        }
    }

    #[test]
    fn only_a_neighbour_that_runs_back_overlaps() {
        let overlap = |third| {
            let points = flat(&[(0.0, 0.0), (4.0, 0.0), third, (0.0, 5.0), (0.0, 0.0)]);
            self_contact(points, 1e-5, 1e-5, &mut Work::new(100)).map(|contact| contact.overlap)
        };
        assert_eq!([(1.0, 0.0), (1.0, 0.01), (6.0, 0.0)].map(overlap), [Some(3.0), None, None]);
    }

    #[test]
    fn a_plane_far_from_the_origin_keeps_its_digits() {
        let corners: Vec<Point> = ring(4)[..4].iter().map(|&point| point + 1e9).collect();
        let plane = MeanPlane::of(&corners).unwrap();
        assert_eq!(plane.distance(corners[2]), 0.0);
        assert!((plane.distance(corners[2] + Point::Z * 0.25) - 0.25).abs() < 1e-9);
        assert!(MeanPlane::of(&flat(&[(0.0, 0.0), (1.0, 1.0), (2.0, 2.0)])).is_none());
    }
}
