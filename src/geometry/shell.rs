//! Whole shells: the box round them, and whether their faces point out or in.

use super::{Face, Point, Work};

/// After this many faces that point inward, and none that points outward, the search ends.
const ENOUGH_WITNESSES: usize = 16;

/// Where only the edges show how far a shell reaches, it takes this many faces that point inward.
const LEAST_WEAK_WITNESSES: usize = 3;

/// A box whose sides are parallel to the axes.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    low: Point,
    high: Point,
}

impl Bounds {
    pub const EMPTY: Self = Self { low: Point::INFINITY, high: Point::NEG_INFINITY };

    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.union(Self { low: point, high: point }))
    }

    /// The box round the edges of some faces. A face with fewer than three edges can reach far beyond them, as half a
    /// ball does, so its whole surface counts.
    pub fn of_faces(faces: &[Face], work: &mut Work) -> Self {
        Self::of(points(faces, |face| face.edges().count() < 3 && face.loops.len() < 2, work))
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The lengths of its sides, unless it is empty.
    pub fn size(&self) -> Option<Point> {
        (self.low.x <= self.high.x).then(|| self.high - self.low)
    }

    pub(super) fn diagonal(&self) -> f64 {
        self.size().map_or(0.0, Point::length)
    }

    pub(super) fn centre(&self) -> Point {
        self.low.midpoint(self.high)
    }

    #[inline]
    pub(super) fn distance(&self, point: Point) -> f64 {
        (self.low - point).max(point - self.high).max(Point::ZERO).length()
    }
}

/// Whether the normals of a closed shell point away from what it encloses.
///
/// A face whose tangent plane has the whole shell on one side lies on the convex hull, where it is plain which way is
/// out. Surfaces that reach far beyond their faces can hide every such face, so the second try counts only the edges.
/// There is no answer if no face is like that.
pub fn faces_outward(faces: &[Face], work: &mut Work) -> Option<bool> {
    witnessed(faces, &points(faces, |_| true, work), 1, work)
        .or_else(|| witnessed(faces, &points(faces, |_| false, work), LEAST_WEAK_WITNESSES, work))
}

/// One face on the hull of the points shows that the shell faces out, but it takes `least` to show that it faces in.
fn witnessed(faces: &[Face], points: &[Point], least: usize, work: &mut Work) -> Option<bool> {
    let margin = 1e-4 * Bounds::of(points.iter().copied()).diagonal();
    let mut inward = 0;
    for face in faces {
        let Some((point, normal)) = tangent_plane(face, work) else { continue };
        let (mut is_above, mut is_below) = (false, false);
        let is_cut = points.iter().position(|other| {
            let height = (*other - point).dot(normal);
            (is_above, is_below) = (is_above || height > margin, is_below || height < -margin);
            is_above && is_below
        });
        match is_cut {
            _ if !work.spend(1 + is_cut.unwrap_or(points.len()) / 16) => return None,
            None if is_below => return Some(true),
            None if is_above => inward += 1,
            _ => {}
        }
        if inward == ENOUGH_WITNESSES {
            break;
        }
    }
    (inward >= least).then_some(false)
}

/// A point on the border of a face, and the face's normal there.
fn tangent_plane(face: &Face, work: &mut Work) -> Option<(Point, Point)> {
    let point = match face.loops.first()? {
        super::Loop::Vertex(point) => *point,
        edges => edges.edges().iter().find_map(|edge| edge.at(0.5))?,
    };
    let normal = face.surface.as_ref()?.nearest(point, None, work).normal?;
    Some((point, if face.same_sense { normal } else { -normal }))
}

/// Points on the edges, and all over the surfaces of the faces that `may_bulge`.
fn points(faces: &[Face], may_bulge: impl Fn(&Face) -> bool, work: &mut Work) -> Vec<Point> {
    let mut points = Vec::new();
    for face in faces {
        face.loops.iter().for_each(|own| own.each_point(1, false, work, |point, _| points.push(point)));
        let known = points.len();
        if let Some(surface) = face.surface.as_ref().filter(|_| may_bulge(face)) {
            surface.bulge(&mut points);
            // A face on a cone with one short loop goes round the apex, and so reaches it.
            points.extend(surface.apex().filter(|_| face.loops.len() == 1 && face.edges().count() < 3));
        }
        if !work.spend(1 + points.len() - known) {
            break;
        }
    }
    points
}
