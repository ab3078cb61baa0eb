//! Reads curves as chains of points.

use std::f64::consts::TAU;

use smallvec::SmallVec;

use super::plain::Plain;
use super::reader::{DEEPEST, Item, Obstacle, Read, Reader};
use super::table::{Kind, is_arc_type, prefers_parameters};
use crate::eval::value::Value;
use crate::geometry::{Curve, Degenerate, Point};

/// Receivers close a gap between two segments by moving an end, if it is at most this many times the precision.
const WIDEST_CLOSED_GAP: f64 = 1000.0;

pub type Points = SmallVec<[Point; 16]>;

/// A point of a list of coordinates, and its index from 1.
pub type Indexed = (i64, Point);

/// A curve that is being replaced by straight edges.
pub struct Outline {
    pub points: Vec<Point>,
    pub precision: f64,
    pub deflection: f64,
    /// The radians in the unit of the parameter of a circle or an ellipse.
    pub angle_unit: f64,
}

impl<'a> Reader<'_, 'a> {
    /// The number of members of an aggregate, for each of which a step and some memory are charged.
    #[inline]
    pub fn count(&mut self, list: &Value<'a>, bytes_of_member: usize) -> Read<usize> {
        let count = self.machine.len(list).ok_or(Obstacle::Unset)?;
        self.machine.meter.step(count)?;
        self.machine.meter.allocate(count * bytes_of_member)?;
        Ok(count)
    }

    /// Adds the points of an aggregate.
    #[inline]
    pub fn push_points(&mut self, list: &Value<'a>, points: &mut Points) -> Read<()> {
        let count = self.count(list, size_of::<Point>())?;
        let done = if let Value::Stored(list) = list { Plain::new(self.machine).push_points(list, points) } else { 0 };
        for position in done..count {
            let member = self.machine.member(list, position)?;
            points.push(self.point(member)?);
        }
        Ok(())
    }

    /// The list of coordinates that an indexed curve or mesh counts in.
    pub fn coordinate_list(&mut self, item: &Item<'a>) -> Read<Value<'a>> {
        let list = self.part(item, 0, Self::own_item)?;
        self.get(&list, 0)
    }

    /// The point of the index at a position, unless that is out of range. Many items may share one long list of
    /// coordinates, so only the points that are used are read.
    #[inline]
    pub fn indexed(&mut self, list: &Value<'a>, indices: &Value<'a>, position: usize) -> Read<Option<Indexed>> {
        let index = self.machine.member(indices, position)?.as_integer().ok_or(Obstacle::Unset)?;
        if index < 1 || index as usize > self.machine.len(list).ok_or(Obstacle::Unset)? {
            return Ok(None);
        }
        if let Value::Stored(list) = list
            && let Some(point) = Plain::new(self.machine).coordinates_at(list, index as usize - 1)
        {
            return Ok(Some((index, point)));
        }
        let member = self.machine.member(list, index as usize - 1)?;
        Ok(Some((index, self.coordinates(member)?)))
    }

    /// Shows `visit` the points of each segment of an indexed curve, and whether they are the three of an arc. Indices
    /// that are out of range are dropped. Without segments, the whole list is one.
    pub fn each_segment(
        &mut self,
        curve: &Item<'a>,
        mut visit: impl FnMut(&mut Self, &[Indexed], bool) -> Read<()>,
    ) -> Read<()> {
        if curve.kind() != Kind::IndexedCurve {
            return curve.unsupported();
        }
        let (list, segments) = (self.coordinate_list(curve)?, self.get(curve, 1)?);
        if self.machine.len(&segments).unwrap_or(0) == 0 {
            let points: Vec<Indexed> = (1..).zip(self.each(&list, Self::coordinates)?).collect();
            return visit(self, &points, false);
        }
        let mut points = SmallVec::<[Indexed; 8]>::new();
        for position in 0..self.count(&segments, 0)? {
            let indices = self.machine.member(&segments, position)?;
            let count = self.count(&indices, size_of::<Indexed>())?;
            points.clear();
            for position in 0..count {
                points.extend(self.indexed(&list, &indices, position)?);
            }
            let is_arc = indices.tag().get().is_some_and(|id| is_arc_type(self.machine.schema[id].name.symbol));
            visit(self, &points, is_arc && count == 3 && points.len() == 3)?;
        }
        Ok(())
    }

    /// Adds a curve to an outline. The result says whether the curve starts and ends with a straight edge.
    pub fn trace(&mut self, value: Value<'a>, outline: &mut Outline, depth: usize) -> Read<bool> {
        let (item, start) = (self.own_item(value)?, outline.points.len());
        if depth > DEEPEST {
            return item.checked(Err(Degenerate("is defined by itself")));
        }
        match item.kind() {
            Kind::Alias => {
                let is_straight = self.part(&item, 0, |this, inner| this.trace(inner, outline, depth + 1))?;
                if self.is_false(&item, 1)? {
                    outline.points[start..].reverse();
                }
                Ok(is_straight)
            }
            Kind::Polyline => {
                outline.points.extend(self.part(&item, 0, |this, list| this.each(&list, Self::point))?);
                Ok(true)
            }
            Kind::IndexedCurve => self.trace_indexed(&item, outline).map(|()| false),
            Kind::CompositeCurve => self.trace_composite(&item, outline, depth).map(|()| false),
            Kind::Trimmed => self.trace_trimmed(&item, outline),
            _ => {
                let curve = self.curve(&item)?;
                let Some(range) = curve.range() else { return item.unsupported() };
                self.flatten(&curve, range, outline).map(|()| false)
            }
        }
    }

    fn flatten(&mut self, curve: &Curve, range: (f64, f64), outline: &mut Outline) -> Read<()> {
        let start = outline.points.len();
        curve.flatten(range, outline.deflection, &mut outline.points, &mut self.work);
        Ok(self.machine.meter.allocate((outline.points.len() - start) * size_of::<Point>())?)
    }

    fn trace_indexed(&mut self, item: &Item<'a>, outline: &mut Outline) -> Read<()> {
        self.each_segment(item, |this, points, is_arc| {
            match is_arc.then(|| Curve::arc_through([points[0].1, points[1].1, points[2].1])).flatten() {
                Some((circle, sweep)) => {
                    let start = outline.points.len();
                    this.flatten(&circle, (0.0, sweep), outline)?;
                    // The file's own ends are exact, and the computed ones are not.
                    outline.points[start] = points[0].1;
                    outline.points.pop();
                    outline.points.push(points[2].1);
                }
                None => outline.points.extend(points.iter().map(|point| point.1)),
            }
            Ok(())
        })
    }

    fn trace_composite(&mut self, item: &Item<'a>, outline: &mut Outline, depth: usize) -> Read<()> {
        let (segments, start) = (self.get(item, 0)?, outline.points.len());
        let mut was_straight = false;
        for position in 0..self.count(&segments, 0)? {
            let (segment, joint) = (self.machine.member(&segments, position)?, outline.points.len());
            let is_straight = self.trace(segment, outline, depth + 1)?;
            let points = &mut outline.points;
            if start < joint && joint < points.len() {
                let (first, last, reached) = (points[joint], points[points.len() - 1], points[joint - 1]);
                let meet = |one: Point, other: Point| one.distance(other) <= WIDEST_CLOSED_GAP * outline.precision;
                // A segment that is written the wrong way round would get two false edges to join it to its neighbours.
                let is_end = |point: Point| meet(point, first) || meet(point, last);
                if position == 1 && !is_end(reached) && is_end(points[start]) {
                    points[start..joint].reverse();
                }
                if !meet(points[joint - 1], first) && meet(points[joint - 1], last) {
                    points[joint..].reverse();
                }
                if meet(points[joint - 1], points[joint]) {
                    points.remove(if was_straight && !is_straight { joint - 1 } else { joint });
                }
            }
            was_straight = is_straight;
        }
        Ok(())
    }

    fn trace_trimmed(&mut self, item: &Item<'a>, outline: &mut Outline) -> Read<bool> {
        let basis = self.part(item, 0, Self::item)?;
        let curve = self.curve(&basis)?;
        let is_round = matches!(basis.kind(), Kind::Circle | Kind::Ellipse);
        let unit = match basis.kind() {
            Kind::Line => self.part(&basis, 1, Self::own_item).and_then(|vector| self.number(&vector, 3))?,
            _ if is_round => outline.angle_unit,
            _ => 1.0,
        };
        let (from, mut to) = (self.trim(item, 3, &curve, unit)?, self.trim(item, 4, &curve, unit)?);
        if is_round {
            let sense = if self.is_false(item, 1)? { -1.0 } else { 1.0 };
            // Ends that coincide mean the whole curve, as in 0 to 360 degrees with a rounded unit.
            let is_whole = (to - from).abs() > TAU / 2.0 || from == to;
            let is_whole = is_whole && curve.at(from).0.distance(curve.at(to).0) < outline.precision;
            to = from + sense * if is_whole { TAU } else { ((to - from) * sense).rem_euclid(TAU) };
        }
        self.flatten(&curve, (from, to), outline)?;
        Ok(basis.kind() == Kind::Line)
    }

    /// The parameter of one end of a trimmed curve, which is given as a point, a number or both.
    fn trim(&mut self, item: &Item<'a>, position: usize, curve: &Curve, unit: f64) -> Read<f64> {
        let choices = self.get(item, position)?;
        let (mut parameter, mut point) = (None, None);
        for position in 0..self.count(&choices, 0)? {
            match self.machine.member(&choices, position)? {
                choice if choice.as_instance().is_some() => point = Some(choice),
                choice => parameter = choice.as_number().map(|number| number * unit).or(parameter),
            }
        }
        let is_preferred = matches!(self.get(item, 5)?, Value::Item(name, _) if prefers_parameters(name));
        match (parameter, point) {
            (Some(parameter), point) if is_preferred || point.is_none() => Ok(parameter),
            (_, Some(point)) => Ok(curve.nearest(self.point(point)?, &mut self.work).parameter),
            _ => Err(Obstacle::Unset),
        }
    }
}
