//! The built-in functions that measure geometry. Lengths are in the unit of the geometry's own context.
//!
//! An argument that is `?`, or that has a part that is, gives `?`. Geometry that is degenerate, or of a kind that is not
//! measured, leaves the rule not evaluated, unless the call stands inside `if_measurable`.

mod chains;
pub(super) mod flaws;
mod plain;
mod reader;
mod shapes;
mod table;
mod topology;
mod units;

use std::rc::Rc;

pub use self::reader::Cache;
use self::reader::{Item, Obstacle, Read, Reader};
use self::table::Kind;
use super::{Body, Cost, Given, Intrinsic};
use crate::eval::machine::{Failure, Fallible, Machine};
use crate::eval::value::{Members, Tag, Value};
use crate::express::ast::AggregateKind;
use crate::geometry::{Bounds, Degenerate, Loop, Point, Winding, Work, faces_outward};
use crate::schema::{Gives, Signature, Takes, ValueKind};

const ITEM: Takes = Takes::Value(ValueKind::Instance);
const PLACE: Takes = Takes::Value(ValueKind::InstanceOrAggregate);

/// Enough that a function which makes one such call has its result remembered.
const STEPS: usize = 24;
const CONSTANT: Cost = Cost { steps: STEPS, growth: "constant, and on a B-spline that of a search among its spans" };
const LINEAR: Cost = Cost { steps: STEPS, growth: "linear in the edges and triangles that it reads" };

const fn signature(name: &'static str, parameters: &'static [(&'static str, Takes)], result: ValueKind) -> Signature {
    Signature { name, parameters, repeats: false, gives: Gives::Value(result) }
}

pub static DISTANCE: Intrinsic = Intrinsic {
    signature: signature("distance", &[("from", PLACE), ("to", PLACE)], ValueKind::Number),
    documentation: "The distance from a point to another point, a curve or a surface. A point is a cartesian point, a \
        vertex or a list of coordinates. A trimmed curve or surface counts whole. From an edge, a loop or a face to a \
        surface, it is the greatest distance of the vertices and of points spread along the edges. From an edge to a \
        curve, it is that of the further vertex.",
    cost: CONSTANT,
    body: Body::Function(|machine, given| measure(machine, |reader| distance(reader, given))),
};

pub static TANGENT: Intrinsic = Intrinsic {
    signature: signature("tangent", &[("curve", ITEM), ("point", PLACE)], ValueKind::Aggregate),
    documentation: "The unit tangent of a curve where it is nearest to a point, as a list of three numbers. It is ? at a \
        cusp.",
    cost: CONSTANT,
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let (item, point) = (reader.item(given[0].value())?, reader.point(given[1].value())?);
            let curve = reader.curve(&item)?;
            let tangent = curve.at(curve.nearest(point, &mut reader.work).parameter).1.try_normalize();
            vector(tangent.map(|tangent| if item.is_reversed { -tangent } else { tangent }))
        })
    }),
};

pub static NORMAL: Intrinsic = Intrinsic {
    signature: signature("normal", &[("surface", ITEM), ("point", PLACE)], ValueKind::Aggregate),
    documentation: "The unit normal of a surface or a face where it is nearest to a point, as a list of three numbers. That \
        of a face follows its same_sense. It is ? at an apex or a pole.",
    cost: CONSTANT,
    body: Body::Function(|machine, given| measure(machine, |reader| normal(reader, given))),
};

pub static POINT_ALONG: Intrinsic = Intrinsic {
    signature: signature(
        "point_along",
        &[("edge", ITEM), ("share", Takes::Value(ValueKind::Number))],
        ValueKind::Aggregate,
    ),
    documentation: "The coordinates of the point of an edge's curve at a share, from 0 to 1, of the way between its \
        vertices. The way is counted in the curve's parameter.",
    cost: CONSTANT,
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let (item, share) = (reader.item(given[0].value())?, given[1].value().as_number().ok_or(Obstacle::Unset)?);
            reader.edge(&item)?.at(share).map_or(item.unsupported(), |point| vector(Some(point)))
        })
    }),
};

pub static EDGE_LENGTH: Intrinsic = Intrinsic {
    signature: signature("edge_length", &[("edge", ITEM)], ValueKind::Number),
    documentation: "The length of an edge along its curve. It is negative if the vertices lie on the curve in the opposite \
        order to what same_sense says. It is exact for lines and circles, and otherwise that of a fine polygon.",
    cost: CONSTANT,
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let item = reader.item(given[0].value())?;
            reader.edge(&item)?.length(&mut reader.work).map_or(item.unsupported(), number)
        })
    }),
};

pub static WINDING: Intrinsic = Intrinsic {
    signature: signature("winding", &[("face", ITEM)], ValueKind::Number),
    documentation: "1 if the loops of a face wind with its normal, -1 if they wind against it, and 0 if they go round a \
        cylinder and enclose nothing. It is ? for a sliver, and on a sphere, a torus or another surface with no border, \
        where either winding encloses a face.",
    cost: LINEAR,
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let item = reader.item(given[0].value())?;
            Ok(reader.face(&item)?.winding(&mut reader.work).map_or(Value::Unset, |winding| match winding {
                Winding::WithNormal => Value::integer(1),
                Winding::Unbalanced => Value::integer(0),
                Winding::AgainstNormal => Value::integer(-1),
            }))
        })
    }),
};

pub static FACES_OUTWARD: Intrinsic = Intrinsic {
    signature: signature("faces_outward", &[("shell", ITEM)], ValueKind::Logical),
    documentation: "Whether the normals of a closed shell, a solid or a mesh point away from what it encloses. It is ? if \
        the shell is curved and no face shows that by lying on its convex hull.",
    cost: LINEAR,
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let skin = reader.item(given[0].value()).and_then(|item| reader.skin(&item))?;
            let is_outward = match skin.faces.iter().all(|face| face.is_polygon()) {
                true => skin.into_mesh().faces_outward(),
                false => faces_outward(&skin.faces, &mut reader.work),
            };
            Ok(is_outward.map_or(Value::Unset, Value::boolean))
        })
    }),
};

pub static UNPAIRED_SIDES: Intrinsic = Intrinsic {
    signature: signature("unpaired_sides", &[("mesh", ITEM)], ValueKind::Number),
    documentation: "How many sides of the polygons of a faceted shell or a tessellated solid are not met by a side that \
        runs the other way. Corners are matched by their coordinates. A closed mesh has none.",
    cost: LINEAR,
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let skin = reader.item(given[0].value()).and_then(|item| reader.skin(&item))?;
            Ok(Value::integer(skin.into_mesh().unpaired_sides() as i64))
        })
    }),
};

pub static BOX_SIZE: Intrinsic = Intrinsic {
    signature: signature("box_size", &[("item", ITEM)], ValueKind::Aggregate),
    documentation: "The three sides of the box round a face, a shell, a solid, a surface model or a mesh, along the axes of \
        its own coordinates. It is taken from points on the edges, so it is approximate for curved shapes.",
    cost: LINEAR,
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let skin = reader.item(given[0].value()).and_then(|item| reader.skin(&item))?;
            vector(Bounds::of_faces(&skin.faces, &mut reader.work).union(skin.mesh.bounds()).size())
        })
    }),
};

pub static IS_MEASURED: Intrinsic = Intrinsic {
    signature: signature("is_measured", &[("item", ITEM)], ValueKind::Logical),
    documentation: "Whether a point, a curve, a surface or a face is of a kind that the other functions measure. An offset \
        surface, for one, is not.",
    cost: Cost { steps: 1, growth: "constant" },
    body: Body::Function(|machine, given| {
        measure(machine, |reader| {
            let basis = reader.item(given[0].value()).and_then(|item| match item.kind() {
                Kind::Extrusion | Kind::Revolution => reader.part(&item, 0, Reader::item),
                _ => Ok(item),
            });
            match basis {
                Ok(_) | Err(Obstacle::Degenerate(..)) => Ok(Value::boolean(true)),
                Err(Obstacle::Unsupported(_)) => Ok(Value::boolean(false)),
                Err(other) => Err(other),
            }
        })
    }),
};

pub static DEGENERACY: Intrinsic = Intrinsic {
    signature: signature("degeneracy", &[("item", ITEM)], ValueKind::Aggregate),
    documentation: "What keeps a curve, a surface or a set of triangles from having a meaning, such as a zero axis or knots \
        that do not increase. It is a list of the instance at fault and some words, or ? if nothing does.",
    cost: Cost { steps: 1, growth: "linear in its control points or triangles" },
    body: Body::Function(|machine, given| measure(machine, |reader| degeneracy(reader, given[0].value()))),
};

pub static IF_MEASURABLE: Intrinsic = Intrinsic {
    signature: signature("if_measurable", &[("measurement", Takes::Expression)], ValueKind::Any),
    documentation: "The value of an expression, or ? if it meets geometry that is degenerate or of a kind that is not \
        measured. Without it, such geometry leaves the rule not evaluated.",
    cost: Cost { steps: 0, growth: "that of the expression" },
    body: Body::Function(|machine, given| match given {
        [Given::Expression(measurement)] => machine.evaluate(measurement).or_else(|failure| match *failure {
            Failure::Unmeasurable(_) => Ok(Value::Unset),
            _ => Err(failure),
        }),
        _ => Ok(Value::Unset),
    }),
};

/// Runs a measurement within the steps that the rule has left.
#[inline]
fn measure<'a>(
    machine: &mut Machine<'a>,
    work: impl FnOnce(&mut Reader<'_, 'a>) -> Read<Value<'a>>,
) -> Fallible<Value<'a>> {
    let (allowed, bytes) = (usize::try_from(machine.meter.steps_left()).unwrap_or(0), machine.meter.load.bytes);
    let mut reader = Reader { machine, work: Work::new(allowed) };
    let (result, spent) = (work(&mut reader), reader.work.spent());
    machine.meter.load.bytes = bytes;
    machine.meter.step(spent.min(allowed + 1))?;
    let (instance, words) = match result {
        Ok(value) => return Ok(value),
        Err(Obstacle::Unset) => return Ok(Value::Unset),
        Err(Obstacle::Failure(failure)) => return Err(failure),
        Err(Obstacle::Unsupported(instance)) => (instance, "is not of a kind that this function measures"),
        Err(Obstacle::Degenerate(instance, Degenerate(words))) => (instance, words),
    };
    let subject = instance.map_or("the geometry".into(), |instance| machine.title(instance).to_string());
    Err(Rc::new(Failure::Unmeasurable(format!("{subject} {words}"))))
}

fn distance<'a>(reader: &mut Reader<'_, 'a>, given: &[Given<'a>]) -> Read<Value<'a>> {
    let mut item = |given: &Given<'a>| match given.value() {
        value if value.is_aggregate() => Ok(None),
        value => reader.item(value).map(|item| Some(item).filter(|item| item.kind() != Kind::Point)),
    };
    let (from, to) = (item(&given[0])?, item(&given[1])?);
    number(match (from, to) {
        (None, None) => reader.point(given[0].value())?.distance(reader.point(given[1].value())?),
        (None, Some(curve)) if curve.kind().is_curve() => {
            reader.curve(&curve)?.nearest(reader.point(given[0].value())?, &mut reader.work).distance
        }
        (Some(edge), Some(curve)) if curve.kind().is_curve() && edge.kind() == Kind::Edge => {
            let (curve, ends) =
                (reader.curve(&curve)?, [reader.part(&edge, 0, Reader::point)?, reader.part(&edge, 1, Reader::point)?]);
            greatest(ends.into_iter().map(|end| curve.nearest(end, &mut reader.work).distance))?
        }
        (from, Some(surface)) => {
            let (surface, _) = reader.surface(&surface)?;
            let loops = match from {
                None => vec![Loop::Vertex(reader.point(given[0].value())?)],
                Some(edge) if edge.kind() == Kind::Edge => vec![Loop::Edges(vec![reader.edge(&edge)?])],
                Some(face) if face.kind() == Kind::Face => reader.loops(&face)?,
                Some(other) => vec![reader.boundary(&other)?],
            };
            greatest(loops.iter().map(|own| own.distance(&surface, &mut reader.work)))?
        }
        (Some(from), None) => return from.unsupported(),
    })
}

/// In the total order a NaN with no sign is the greatest of all, so it is kept, to be refused later.
fn greatest(distances: impl Iterator<Item = f64>) -> Read<f64> {
    distances.map(f64::abs).max_by(f64::total_cmp).ok_or(Obstacle::Unset)
}

fn normal<'a>(reader: &mut Reader<'_, 'a>, given: &[Given<'a>]) -> Read<Value<'a>> {
    let (mut item, point) = (reader.item(given[0].value())?, reader.point(given[1].value())?);
    if item.kind() == Kind::Face {
        let is_reversed = item.is_reversed ^ reader.is_false(&item, 2)?;
        item = reader.part(&item, 1, Reader::item)?;
        item.is_reversed ^= is_reversed;
    }
    let (surface, is_reversed) = reader.surface(&item)?;
    vector(
        surface.nearest(point, None, &mut reader.work).normal.map(|normal| if is_reversed { -normal } else { normal }),
    )
}

fn degeneracy<'a>(reader: &mut Reader<'_, 'a>, value: Value<'a>) -> Read<Value<'a>> {
    let read = |reader: &mut Reader<'_, 'a>, item: Item<'a>| match item.kind() {
        kind if kind.is_curve() => reader.curve(&item).map(drop),
        kind if kind.is_surface() => reader.surface(&item).map(drop),
        Kind::Triangles => reader.skin(&item).map(drop),
        _ => Ok(()),
    };
    match reader.item(value.clone()).and_then(|item| read(reader, item)) {
        Ok(()) | Err(Obstacle::Unsupported(_)) => Ok(Value::Unset),
        Err(Obstacle::Degenerate(culprit, Degenerate(words))) => {
            let members = [culprit.map_or(value, Value::Instance), Value::Text(words, Tag::NONE)];
            Ok(Members::from_iter(members).into_value(AggregateKind::List))
        }
        Err(other) => Err(other),
    }
}

/// A result that is not finite ends the rule, so that no verdict rests on it.
fn number<'a>(result: f64) -> Read<Value<'a>> {
    if result.is_finite() { Ok(Value::Real(result, Tag::NONE)) } else { Err(Rc::new(Failure::Overflow).into()) }
}

fn vector<'a>(result: Option<Point>) -> Read<Value<'a>> {
    let members = result.ok_or(Obstacle::Unset)?.to_array().into_iter().map(number);
    Ok(members.collect::<Read<Members<'a>>>()?.into_value(AggregateKind::List))
}
