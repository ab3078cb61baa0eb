//! Faces: how far their edges lie from their surface, and which way their loops wind.

use glam::DVec2;

use super::{Edge, Point, Surface, Work};

/// How much finer the loops are sampled before a face is held to be wrong.
const FINE: usize = 16;

pub struct Face {
    /// There is none if it is of a kind that is not measured.
    pub surface: Option<Surface>,
    /// The face's normal is that of its surface, and not the opposite.
    pub same_sense: bool,
    pub loops: Vec<Loop>,
}

pub enum Loop {
    /// The edges in order, each running the way of the loop.
    Edges(Vec<Edge>),
    Vertex(Point),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Winding {
    /// Seen from where the normal points, the face lies to the left of its loops.
    WithNormal,
    AgainstNormal,
    /// The loops go round a cylinder or a ring more often one way than the other, so they enclose nothing.
    Unbalanced,
}

/// The loops of a face in the plane of its surface's parameters.
#[derive(Default)]
struct Outline {
    area: f64,
    /// How often the loops go round the surface in all, in each parameter.
    turns: DVec2,
    /// A loop runs through a pole or an apex, where it may turn by any angle.
    meets_pole: bool,
    /// The area of the box round the loops.
    box_area: f64,
    /// A step was so long that it is unclear which way round it went.
    is_unclear: bool,
}

impl Loop {
    pub fn edges(&self) -> &[Edge] {
        match self {
            Self::Edges(edges) => edges,
            Self::Vertex(_) => &[],
        }
    }

    /// Shows `visit` the vertices and some points between them, in order. A straight edge has only its vertices, unless
    /// `divides_lines`.
    pub fn each_point(
        &self,
        fineness: usize,
        divides_lines: bool,
        work: &mut Work,
        mut visit: impl FnMut(Point, &mut Work),
    ) {
        if let Self::Vertex(point) = *self {
            visit(point, work);
        }
        for edge in self.edges() {
            visit(edge.ends[0], work);
            if divides_lines || !edge.is_straight() {
                edge.inner_points(fineness, work).for_each(|point| visit(point, work));
            }
        }
    }

    /// The greatest distance of its points from a surface.
    pub fn distance(&self, surface: &Surface, work: &mut Work) -> f64 {
        let (mut greatest, mut hint) = (0f64, None);
        let mut measure = |point, work: &mut Work| {
            let foot = surface.near(point, hint, greatest, work);
            hint = Some(foot.parameters);
            // Unlike `max`, this keeps a NaN, which the caller must see.
            greatest = if foot.distance > greatest || foot.distance.is_nan() { foot.distance } else { greatest };
        };
        self.each_point(1, !matches!(surface, Surface::Plane(_)), work, &mut measure);
        // In a loop that is not connected, the end of an edge is not the start of the next.
        let edges = self.edges();
        let loose = edges.iter().zip(edges.iter().cycle().skip(1)).filter(|(edge, next)| edge.ends[1] != next.ends[0]);
        loose.for_each(|(edge, _)| measure(edge.ends[1], work));
        greatest
    }
}

impl Face {
    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.loops.iter().flat_map(Loop::edges)
    }

    /// Whether it is flat and has only straight edges.
    pub fn is_polygon(&self) -> bool {
        matches!(self.surface, None | Some(Surface::Plane(_)))
            && self.edges().all(|edge| edge.is_measured() && edge.is_straight())
    }

    /// There is no answer for a sliver, for a face with an edge that is not measured, or on a surface with no border,
    /// where either winding encloses a face.
    pub fn winding(&self, work: &mut Work) -> Option<Winding> {
        let surface = self.surface.as_ref().filter(|surface| !surface.is_borderless() || surface.is_tube())?;
        if !self.edges().all(Edge::is_measured) {
            return None;
        }
        let is_balanced =
            |outline: &Outline| outline.turns.abs().max_element() < 0.5 || outline.meets_pole || surface.has_apex();
        let coarse = self.outline(surface, 1, work);
        match is_balanced(&coarse) {
            true if surface.is_borderless() => return None,
            true if coarse.area > 0.0 && !coarse.meets_pole => return Some(Winding::WithNormal),
            _ => {}
        }
        let fine = Some(self.outline(surface, FINE, work)).filter(|fine| !fine.is_unclear)?;
        match fine.area {
            _ if !is_balanced(&fine) => surface.is_tube().then_some(Winding::Unbalanced),
            _ if surface.is_borderless() => None,
            area if area.abs() <= 1e-3 * fine.box_area || area.is_nan() => None,
            area => Some(if area > 0.0 { Winding::WithNormal } else { Winding::AgainstNormal }),
        }
    }

    /// The area is the integral of `-v du` round the loops, where u is the parameter that comes round, if one does. That
    /// holds for loops that go round the surface too, and on a cone, whose v is 0 at the apex, for loops round the apex.
    /// For a loop through a pole, v is counted from that pole.
    fn outline(&self, surface: &Surface, fineness: usize, work: &mut Work) -> Outline {
        let (periods, is_swapped) = match surface.periods() {
            [None, Some(period)] => ([Some(period), None], true),
            periods => (periods, false),
        };
        let (mut poles, mut count) = (Vec::new(), 0);
        let (mut outline, mut points) = (Outline::default(), Vec::new());
        let (mut low, mut high) = (DVec2::INFINITY, DVec2::NEG_INFINITY);
        let is_curved = !matches!(surface, Surface::Plane(_));
        for own in &self.loops {
            let mut hint = None;
            own.each_point(fineness, is_curved, work, |point, work| {
                let foot = if fineness < FINE {
                    surface.locate(point, hint, work)
                } else {
                    surface.nearest(point, hint, work)
                };
                hint = Some(foot.parameters);
                let at = if is_swapped { -foot.parameters.perp() } else { foot.parameters };
                (low, high) = (low.min(at), high.max(at));
                count += 1;
                if foot.normal.is_none() && !surface.has_apex() {
                    poles.push(at.y);
                }
                // At a pole u means nothing. Where u comes round the loop is broken there, and else it cuts the corner.
                if foot.normal.is_some() || periods[0].is_some() {
                    points.push(foot.normal.map(|_| at));
                }
            });
            outline.add(&points, periods);
            points.clear();
        }
        let size = high - low;
        outline.box_area = size.x * size.y;
        if let Some(&pole) = poles.first() {
            outline.meets_pole = true;
            outline.is_unclear |= poles.len() * 8 > count;
            if let Some(period) = periods[0] {
                let is_at = |v: f64| (v - pole).abs() <= 1e-2 * size.y;
                outline.is_unclear |= !poles.iter().copied().all(is_at) || !(is_at(low.y) || is_at(high.y));
                outline.area += pole * outline.turns.x * period;
            }
        }
        // A face that reaches beyond the apex lies where the cone has no normal.
        if let (Surface::Cone { slope, .. }, true) = (surface, surface.has_apex()) {
            outline.is_unclear |= (if *slope > 0.0 { -low.y } else { high.y }) > 1e-3 * size.y;
        }
        outline.area *= if self.same_sense { 1.0 } else { -1.0 };
        outline
    }
}

impl Outline {
    fn add(&mut self, points: &[Option<DVec2>], periods: [Option<f64>; 2]) {
        for (from, to) in points.iter().zip(points.iter().cycle().skip(1)) {
            let (Some(from), Some(to)) = (from, to) else { continue };
            let mut step = *to - *from;
            for (axis, period) in periods.into_iter().enumerate() {
                let Some(period) = period else { continue };
                step[axis] -= period * (step[axis] / period).round();
                self.turns[axis] += step[axis] / period;
                self.is_unclear |= step[axis].abs() > period / 4.0;
            }
            self.area -= step.x * (from.y + to.y) / 2.0;
        }
    }
}
