//! Reads curves and surfaces.

use std::rc::Rc;

use super::reader::{Item, Obstacle, Read, Reader};
use super::table::{Kind, Spacing};
use crate::eval::value::Value;
use crate::geometry::{Curve, Degenerate, Knots, SplineCurve, SplineSurface, Surface};

/// A control point, its knot and its share of the tree of boxes take about this much.
const BYTES_OF_CONTROL_POINT: usize = 144;

impl<'a> Reader<'_, 'a> {
    /// The curve of an item, in its own sense, whatever aliases led to it.
    pub fn curve(&mut self, item: &Item<'a>) -> Read<Curve> {
        let curve = match item.kind() {
            Kind::Line => Ok(Curve::Line {
                origin: self.part(item, 0, Self::point)?,
                direction: self.part(item, 1, Self::direction)?,
            }),
            Kind::Circle => Curve::circle(self.part(item, 0, Self::frame)?, self.number(item, 1)?),
            Kind::Ellipse => {
                Curve::ellipse(self.part(item, 0, Self::frame)?, self.number(item, 1)?, self.number(item, 2)?)
            }
            Kind::Hyperbola => {
                Curve::hyperbola(self.part(item, 0, Self::frame)?, self.number(item, 1)?, self.number(item, 2)?)
            }
            Kind::Parabola => Curve::parabola(self.part(item, 0, Self::frame)?, self.number(item, 1)?),
            Kind::Polyline | Kind::SplineCurve(_) => {
                return self.cached(item, |cache| &mut cache.curves, |reader| reader.spline_curve(item));
            }
            _ => return item.unsupported(),
        };
        item.checked(curve)
    }

    /// The surface of an item, and whether the item's normal is the opposite of that surface's.
    pub fn surface(&mut self, item: &Item<'a>) -> Read<(Surface, bool)> {
        let mut is_reversed = item.is_reversed;
        let surface = match item.kind() {
            Kind::Plane => Ok(Surface::Plane(self.part(item, 0, Self::frame)?)),
            Kind::Cylinder => Surface::cylinder(self.part(item, 0, Self::frame)?, self.number(item, 1)?),
            Kind::Cone => {
                let angle = self.number(item, 2)? * self.angle_unit(item)?;
                Surface::cone(self.part(item, 0, Self::frame)?, self.number(item, 1)?, angle)
            }
            Kind::Sphere => Surface::sphere(self.part(item, 0, Self::frame)?, self.number(item, 1)?),
            Kind::Torus => {
                Surface::torus(self.part(item, 0, Self::frame)?, self.number(item, 1)?, self.number(item, 2)?)
            }
            Kind::Extrusion | Kind::Revolution => {
                let profile = self.part(item, 0, Self::item)?;
                is_reversed ^= profile.is_reversed;
                let bytes = self.bytes_copied(item, &profile)?;
                self.machine.meter.allocate(bytes)?;
                self.machine.meter.step(bytes / BYTES_OF_CONTROL_POINT)?;
                let read = |reader: &mut Reader<'_, 'a>| {
                    reader.machine.geometry.reserve_copy(bytes);
                    reader.swept_surface(item, &profile)
                };
                Ok(self.cached(item, |cache| &mut cache.surfaces, read)?)
            }
            Kind::SplineSurface(spacing) => {
                Ok(self.cached(item, |cache| &mut cache.surfaces, |reader| reader.spline_surface(item, spacing))?)
            }
            _ => return item.unsupported(),
        };
        item.checked(surface).map(|surface| (surface, is_reversed))
    }

    /// Each extrusion holds a copy of its curve, and any number of them may share a long one. The copy is charged on every
    /// use, so that the cost does not depend on the cache.
    fn bytes_copied(&mut self, item: &Item<'a>, profile: &Item<'a>) -> Read<usize> {
        if item.kind() != Kind::Extrusion || !matches!(profile.kind(), Kind::Polyline | Kind::SplineCurve(_)) {
            return Ok(0);
        }
        let points = self.get(profile, 0)?;
        Ok(self.machine.len(&points).unwrap_or(0) * BYTES_OF_CONTROL_POINT)
    }

    fn swept_surface(&mut self, item: &Item<'a>, profile: &Item<'a>) -> Read<Surface> {
        let curve = self.curve(profile)?;
        item.checked(match item.kind() {
            Kind::Extrusion => Surface::extrusion(&curve, self.part(item, 1, Self::direction)?),
            _ => Surface::revolution(curve, self.part(item, 1, Self::frame)?),
        })
    }

    fn spline_curve(&mut self, item: &Item<'a>) -> Read<Curve> {
        let points = self.part(item, 0, |this, list| this.each(&list, Self::point))?;
        let (knots, weights) = match item.kind() {
            Kind::SplineCurve(spacing) => {
                let weights = self.has(item, 1).then(|| self.part(item, 1, Self::numbers)).transpose()?;
                (self.knots(item, 2, spacing, points.len())?, weights)
            }
            _ => (item.checked(Knots::quasi_uniform(1, points.len()))?, None),
        };
        item.checked(SplineCurve::new(knots, &points, weights.as_deref())).map(|spline| Curve::Spline(Rc::new(spline)))
    }

    fn spline_surface(&mut self, item: &Item<'a>, spacing: Spacing) -> Read<Surface> {
        let row = |this: &mut Self, row: Value<'a>| this.each(&row, Self::point);
        let rows = self.part(item, 0, |this, rows| this.each(&rows, row))?;
        let weights = |this: &mut Self, rows: Value<'a>| this.each(&rows, Self::numbers);
        let weights = self.has(item, 1).then(|| self.part(item, 1, weights)).transpose()?;
        let width = rows.first().map_or(0, Vec::len);
        if rows.iter().map(Vec::len).chain(weights.iter().flatten().map(Vec::len)).any(|length| length != width) {
            return item.checked(Err(Degenerate("has rows of control points or weights that differ in length")));
        }
        let knots = [self.knots(item, 2, spacing, rows.len())?, self.knots(item, 5, spacing, width)?];
        let spline = SplineSurface::new(knots, &rows.concat(), weights.map(|rows| rows.concat()).as_deref());
        item.checked(spline).map(|spline| Surface::Spline(Rc::new(spline)))
    }

    /// The degree is at position `first` of the item's row. The knots and their multiplicities follow, if they are listed.
    fn knots(&mut self, item: &Item<'a>, first: usize, spacing: Spacing, count: usize) -> Read<Knots> {
        let degree = self.get(item, first)?.as_integer().ok_or(Obstacle::Unset)?;
        item.checked(match spacing {
            Spacing::Listed => {
                let knots = self.part(item, first + 1, Self::numbers)?;
                Knots::listed(degree, count, &knots, &self.part(item, first + 2, Self::numbers)?)
            }
            Spacing::Uniform => Knots::uniform(degree, count),
            Spacing::QuasiUniform => Knots::quasi_uniform(degree, count),
            Spacing::Bezier => Knots::bezier(degree, count),
        })
    }
}
