//! The built-in functions that look for flaws in polygons, outlines and meshes.
//!
//! They run on every loop and face of a model, so most take a tolerance and build a result only where it is not met.

use super::chains::{Indexed, Outline, Points};
use super::plain::Plain;
use super::reader::{Item, Obstacle, Read, Reader};
use super::table::Kind;
use super::{ITEM, measure, number, signature, vector};
use crate::eval::machine::intrinsics::{Body, Cost, Given, Intrinsic};
use crate::eval::value::{Members, Value};
use crate::express::ast::{AggregateKind, Logical};
use crate::geometry::{Degenerate, FaultyEdges, MeanPlane, Network, closest_pair, distance_from_line, self_contact};
use crate::schema::{Takes, ValueKind};

const NUMBER: Takes = Takes::Value(ValueKind::Number);
const LINEAR: Cost = Cost { steps: 1, growth: "linear in the points that it reads" };
const SORTING: Cost = Cost { steps: 1, growth: "about that of sorting the points that it reads" };

pub static CLOSE_POINTS: Intrinsic = Intrinsic {
    signature: signature(
        "close_points",
        &[
            ("points", Takes::Value(ValueKind::Aggregate)),
            ("within", NUMBER),
            ("with_ends", Takes::Value(ValueKind::Logical)),
        ],
        ValueKind::Aggregate,
    ),
    documentation: "The two closest of a list of points, as [distance, position, position], or ? unless they are closer than \
        `within`. The pair of the first and the last counts only if `with_ends` is TRUE.",
    cost: SORTING,
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let (mut points, with_ends) = (Points::new(), given[2].value().truth() == Logical::True);
            reader.push_points(&given[0].value(), &mut points)?;
            match closest_pair(&points, argument(given, 1)?, with_ends, &mut reader.work) {
                Some(([one, other], distance)) => Ok(list([number(distance)?, ordinal(one), ordinal(other)])),
                None => Ok(Value::Unset),
            }
        })
    }),
};

pub static SHORT_STEP: Intrinsic = Intrinsic {
    signature: signature("short_step", &[("indexed_curve", ITEM), ("within", NUMBER)], ValueKind::Aggregate),
    documentation: "The two closest consecutive points of an indexed curve, as [distance, index, index], or ? unless they \
        are closer than `within`. An index that two segments share counts once, and one that is out of range is dropped.",
    cost: LINEAR,
    body: Body::Function(|machine, given| measure(machine, |reader| short_step(reader, given))),
};

pub static FLAT_ARC: Intrinsic = Intrinsic {
    signature: signature("flat_arc", &[("indexed_curve", ITEM), ("within", NUMBER)], ValueKind::Aggregate),
    documentation: "The arc of an indexed curve whose middle point is closest to the line through its ends, as [distance, \
        index, index, index], or ? unless that is closer than `within`.",
    cost: LINEAR,
    body: Body::Function(|machine, given| measure(machine, |reader| flat_arc(reader, given))),
};

pub static OFF_PLANE: Intrinsic = Intrinsic {
    signature: signature("off_plane", &[("face", ITEM), ("beyond", NUMBER)], ValueKind::Aggregate),
    documentation: "The corner of a face that is furthest from the mean plane of its outer bound, as [distance, position \
        of the bound, coordinates], or ? unless it is further than `beyond`. It is also ? unless the face has exactly one \
        outer bound, which is a polygon with a normal.",
    cost: LINEAR,
    body: Body::Function(|machine, given| match plainly_flat(Plain::new(machine), given) {
        Some(corners) => machine.meter.step(1 + corners).map(|()| Value::Unset),
        None => measure(machine, |reader| off_plane(reader, given)),
    }),
};

pub static SELF_CONTACT: Intrinsic = Intrinsic {
    signature: signature(
        "self_contact",
        &[("curve", ITEM), ("within", NUMBER), ("sine", NUMBER), ("deflection", NUMBER), ("angle_unit", NUMBER)],
        ValueKind::Aggregate,
    ),
    documentation: "A place where a bounded curve touches itself, as [gap, overlap, coordinates], or ?. The curve is replaced \
        by edges within the deflection. Two that are not neighbours touch if they are closer than `within`. Neighbours, \
        as the first and the last are, touch if the sine of their angle is below `sine` and they overlap by more than \
        `within`. The angle unit is the radians in one unit of the trims of a circle.",
    cost: SORTING,
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let (precision, deflection, angle_unit) = (argument(given, 1)?, argument(given, 3)?, argument(given, 4)?);
            let mut outline = Outline { points: Vec::new(), precision, deflection, angle_unit };
            reader.trace(given[0].value(), &mut outline, 0)?;
            outline.points.iter().try_for_each(|point| number(point.length_squared()).map(drop))?;
            match self_contact(outline.points, precision, argument(given, 2)?, &mut reader.work) {
                Some(found) => Ok(list([number(found.gap)?, number(found.overlap)?, vector(Some(found.point))?])),
                None => Ok(Value::Unset),
            }
        })
    }),
};

pub static CONNECTIVITY: Intrinsic = Intrinsic {
    signature: signature("connectivity", &[("mesh", ITEM)], ValueKind::Aggregate),
    documentation: "How the faces of a shell or an indexed mesh are joined, with corners matched by their exact coordinates: \
        [parts, position of the first face outside the first part or 0, edges that are not used twice, edges that are \
        used twice in one direction]. The last two are [0], or [count, and of the first such edge: position of its face, \
        start, end, uses].",
    cost: SORTING,
    body: Body::Function(|machine, given| measure(machine, |reader| connectivity(reader, given))),
};

pub static REPRESENTATIONS_OF: Intrinsic = Intrinsic {
    signature: signature("representations_of", &[("item", ITEM)], ValueKind::Aggregate),
    documentation: "The set of the representations that are reached by following references backwards from an item, and \
        stopping at each. A representation gives itself.",
    cost: Cost { steps: 1, growth: "linear in the references on the way" },
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let found = reader.representations_of(given[0].value().as_instance().ok_or(Obstacle::Unset)?)?;
            Ok(found.into_iter().map(Value::Instance).collect::<Members<'_>>().into_value(AggregateKind::Set))
        })
    }),
};

fn argument(given: &[Given<'_>], position: usize) -> Read<f64> {
    given[position].value().as_number().ok_or(Obstacle::Unset)
}

fn list<'a>(members: impl IntoIterator<Item = Value<'a>>) -> Value<'a> {
    Members::from_iter(members).into_value(AggregateKind::List)
}

fn ordinal<'a>(position: usize) -> Value<'a> {
    Value::integer(position as i64 + 1)
}

fn with_indices<'a, const N: usize>(distance: f64, indices: Option<[i64; N]>) -> Read<Value<'a>> {
    let indices = indices.ok_or(Obstacle::Unset)?.map(Value::integer);
    Ok(list([number(distance)?].into_iter().chain(indices)))
}

fn short_step<'a>(reader: &mut Reader<'_, 'a>, given: &[Given<'a>]) -> Read<Value<'a>> {
    let (curve, mut least) = (reader.item(given[0].value())?, argument(given, 1)?);
    let (mut previous, mut found) = (None::<Indexed>, None);
    reader.each_segment(&curve, |_, points, _| {
        for (position, &(index, point)) in points.iter().enumerate() {
            if let Some((earlier, from)) = previous.replace((index, point))
                && (position > 0 || earlier != index)
                && from.distance(point) < least
            {
                (least, found) = (from.distance(point), Some([earlier, index]));
            }
        }
        Ok(())
    })?;
    with_indices(least, found)
}

fn flat_arc<'a>(reader: &mut Reader<'_, 'a>, given: &[Given<'a>]) -> Read<Value<'a>> {
    let (curve, mut least, mut found) = (reader.item(given[0].value())?, argument(given, 1)?, None);
    reader.each_segment(&curve, |_, points, is_arc| {
        if let (true, [start, middle, end]) = (is_arc, points) {
            let distance = distance_from_line(middle.1, [start.1, end.1]);
            if distance < least {
                (least, found) = (distance, Some([start.0, middle.0, end.0]));
            }
        }
        Ok(())
    })?;
    with_indices(least, found)
}

/// Returns the number of corners that were read to show that a face is one flat polygon, as nearly all are.
#[inline]
fn plainly_flat<'a>(plain: Plain<'_, 'a>, given: &[Given<'a>]) -> Option<usize> {
    let (polygon, mut points) = (plain.only_polygon(&given[0].value())?, Points::new());
    if polygon.count() <= 3 {
        return Some(0);
    }
    plain.read_corners(&polygon, &mut points)?;
    let (plane, beyond) = (MeanPlane::of(&points)?, argument(given, 1).ok()?);
    points.iter().all(|&point| plane.distance(point) <= beyond).then_some(points.len())
}

fn off_plane<'a>(reader: &mut Reader<'_, 'a>, given: &[Given<'a>]) -> Read<Value<'a>> {
    let face = reader.item(given[0].value())?;
    if face.kind() != Kind::Face {
        return face.unsupported();
    }
    let bounds = reader.get(&face, 0)?;
    let (count, mut outer) = (reader.count(&bounds, 0)?, None);
    for position in 0..count {
        let bound = reader.machine.member(&bounds, position)?;
        let bound = reader.own_item(bound)?;
        if bound.kind() == Kind::OuterBound && outer.replace((position, reader.get(&bound, 0)?)).is_some() {
            return Ok(Value::Unset);
        }
    }
    let (outer, polygon) = outer.ok_or(Obstacle::Unset)?;
    let polygon = reader.loop_of(polygon)?.filter(|item| item.kind() == Kind::Polygon).ok_or(Obstacle::Unset)?;
    let (corners, mut points) = (reader.get(&polygon, 0)?, Points::new());
    if count == 1 && reader.machine.len(&corners) <= Some(3) {
        return Ok(Value::Unset);
    }
    reader.push_points(&corners, &mut points)?;
    let plane = MeanPlane::of(&points).ok_or(Obstacle::Unset)?;
    let (mut greatest, mut found) = (argument(given, 1)?, None);
    for position in (outer..count).chain(0..outer) {
        if position != outer {
            let bound = reader.machine.member(&bounds, position)?;
            reader.read_corners(bound, &mut points)?;
        }
        for &point in &points {
            if plane.distance(point) > greatest {
                (greatest, found) = (plane.distance(point), Some((position, point)));
            }
        }
    }
    let (position, point) = found.ok_or(Obstacle::Unset)?;
    Ok(list([number(greatest)?, ordinal(position), vector(Some(point))?]))
}

fn connectivity<'a>(reader: &mut Reader<'_, 'a>, given: &[Given<'a>]) -> Read<Value<'a>> {
    let mesh = reader.item(given[0].value())?;
    let found = match mesh.kind() {
        Kind::Shell => reader.network_of_shell(&mesh)?,
        Kind::IndexedMesh => reader.network_of_indexed(&mesh)?,
        _ => return mesh.unsupported(),
    }
    .connectivity();
    let count = |count: usize| Value::integer(count as i64);
    let edges = |edges: Option<FaultyEdges>| -> Read<Value<'a>> {
        let Some(FaultyEdges { count: all, face, ends: [from, to], uses }) = edges else { return Ok(list([count(0)])) };
        Ok(list([count(all), ordinal(face), vector(Some(from))?, vector(Some(to))?, count(uses)]))
    };
    let stray = found.stray_face.map_or(count(0), ordinal);
    Ok(list([count(found.parts), stray, edges(found.unpaired)?, edges(found.one_way)?]))
}

impl<'a> Reader<'_, 'a> {
    /// The loop of a bound, unless it is of a kind that has no edges.
    #[inline]
    fn loop_of(&mut self, bound: Value<'a>) -> Read<Option<Item<'a>>> {
        match self.item(bound) {
            Ok(item) => Ok(Some(item).filter(|item| matches!(item.kind(), Kind::Polygon | Kind::EdgeLoop))),
            Err(Obstacle::Unsupported(_)) => Ok(None),
            Err(other) => Err(other),
        }
    }

    /// Replaces `points` by the corners of a polygon, or by the two ends of each edge of a loop, in the sense of the
    /// bound. The result says whether it is a polygon.
    #[inline]
    fn read_corners(&mut self, bound: Value<'a>, points: &mut Points) -> Read<bool> {
        points.clear();
        let Some(item) = self.loop_of(bound)? else { return Ok(true) };
        let members = self.get(&item, 0)?;
        if item.kind() == Kind::Polygon {
            self.push_points(&members, points)?;
        } else {
            for edge in self.each(&members, Self::item)? {
                let first = usize::from(edge.is_reversed);
                points.extend([self.part(&edge, first, Self::point)?, self.part(&edge, 1 - first, Self::point)?]);
            }
        }
        if item.is_reversed {
            points.reverse();
        }
        Ok(item.kind() == Kind::Polygon)
    }

    fn network_of_shell(&mut self, shell: &Item<'a>) -> Read<Network> {
        let faces = self.get(shell, 0)?;
        let count = self.count(&faces, Network::BYTES_OF_USE)?;
        let (mut network, mut points) = (Network::for_faces(count), Points::new());
        for number in 0..count {
            let face = self.machine.member(&faces, number)?;
            let plain = Plain::new(self.machine);
            if let Some(polygon) = plain.only_polygon(&face)
                && plain.read_corners(&polygon, &mut points).is_some()
            {
                self.machine.meter.step(1 + points.len())?;
                self.machine.meter.allocate(size_of_val(&points[..]))?;
                if polygon.is_reversed {
                    points.reverse();
                }
                network.add_polygon(number, &points);
                continue;
            }
            let face = self.item(face)?;
            if face.kind() != Kind::Face {
                return face.unsupported();
            }
            let bounds = self.get(&face, 0)?;
            for position in 0..self.count(&bounds, 0)? {
                let bound = self.machine.member(&bounds, position)?;
                let is_polygon = self.read_corners(bound, &mut points)?;
                if face.is_reversed {
                    points.reverse();
                }
                match is_polygon {
                    true => network.add_polygon(number, &points),
                    false => points.chunks(2).for_each(|ends| network.add_edge(number, ends[0], ends[1])),
                }
            }
        }
        Ok(network)
    }

    fn network_of_indexed(&mut self, mesh: &Item<'a>) -> Read<Network> {
        let (coordinates, faces) = (self.coordinate_list(mesh)?, self.get(mesh, 1)?);
        let count = self.count(&faces, 0)?;
        let (mut network, mut points) = (Network::for_faces(count), Points::new());
        let mut add = |this: &mut Self, number: usize, indices: Value<'a>| -> Read<()> {
            points.clear();
            for position in 0..this.count(&indices, Network::BYTES_OF_USE)? {
                let point = this.indexed(&coordinates, &indices, position)?;
                points.push(
                    mesh.checked(point.ok_or(Degenerate("has an index that lies outside its list of points")))?.1,
                );
            }
            network.add_polygon(number, &points);
            Ok(())
        };
        for number in 0..count {
            let face = self.machine.member(&faces, number)?;
            if face.is_aggregate() {
                add(self, number, face)?;
                continue;
            }
            let face = self.own_item(face)?;
            self.part(&face, 0, |this, outer| add(this, number, outer))?;
            if self.has(&face, 1) {
                self.part(&face, 1, |this, holes| this.each(&holes, |this, hole| add(this, number, hole)))?;
            }
        }
        Ok(network)
    }
}
