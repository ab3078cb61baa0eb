//! Reads points, directions and placements, and keeps what is costly to read again.

use rustc_hash::FxHashMap;

use super::plain::{Forms, Plain};
use super::table::{Kind, Reading};
use crate::eval::machine::{Allowance, Failure, Machine};
use crate::eval::value::Value;
use crate::express::ast::Logical;
use crate::geometry::{self, Curve, Degenerate, Edge, Frame, Point, Surface, Work};
use crate::model::{Instance, Layout, Taint};

/// A longer chain of aliases, or of shells in shells, is taken to be a cycle.
pub const DEEPEST: usize = 32;

/// The edges and faces that share a curve or a surface mostly lie near each other in a file. The number is a guess.
const MOST_CACHED: usize = 4096;
/// Each edge is read for several measurements of itself, its two faces and its body. This many take 2 MB.
const MOST_EDGES: usize = 8192;
/// Copies of curves are the only part of the cache that can outgrow the file.
const MOST_COPIED_BYTES: usize = 64 << 20;

/// A volume is the cube of a length, and would overflow with coordinates much larger than this.
pub const FURTHEST: f64 = 1e101;

pub type Read<T> = Result<T, Obstacle>;

/// What was read from each instance, and the taint of reading it.
type Cached<T> = FxHashMap<Instance, (Read<T>, Taint)>;

/// Why something cannot be measured.
#[derive(Clone, Debug)]
pub enum Obstacle {
    /// A value is `?`, as one is that is missing or of the wrong type.
    Unset,
    /// It is not of a kind that is measured, or not of the kind that was wanted.
    Unsupported(Option<Instance>),
    Degenerate(Option<Instance>, Degenerate),
    Failure(std::rc::Rc<Failure>),
}

impl From<std::rc::Rc<Failure>> for Obstacle {
    fn from(failure: std::rc::Rc<Failure>) -> Self {
        Self::Failure(failure)
    }
}

#[derive(Debug, Default)]
pub struct Cache {
    pub(super) forms: Forms,
    /// This says how to read the instances that rules have constructed.
    built: FxHashMap<*const Layout, Option<Reading>>,
    pub(super) curves: FxHashMap<Instance, (Read<Curve>, Taint)>,
    pub(super) surfaces: FxHashMap<Instance, (Read<Surface>, Taint)>,
    /// For each item that has been climbed through, the radians in its unit of angle.
    pub(super) angle_units: FxHashMap<Instance, (Read<Option<f64>>, Taint)>,
    /// This holds the position of each edge in `edges`.
    edge_positions: FxHashMap<Instance, u32>,
    /// Each edge comes with the work of finding its vertices on its curve.
    edges: Vec<(Edge, usize)>,
    copied_bytes: usize,
}

impl Cache {
    /// Frees what has grown large. It is called only between evaluations.
    pub fn trim(&mut self) {
        if self.curves.len() + self.surfaces.len() + self.angle_units.len() > MOST_CACHED {
            self.clear();
        }
    }

    /// Makes room for a surface that holds a copy of a curve. One evaluation can make many, so this cannot wait for `trim`.
    pub(super) fn reserve_copy(&mut self, bytes: usize) {
        if bytes > 0 && self.copied_bytes > MOST_COPIED_BYTES {
            self.surfaces.clear();
            self.copied_bytes = 0;
        }
        self.copied_bytes += bytes;
    }

    pub(super) fn edge(&self, instance: Instance) -> Option<&(Edge, usize)> {
        self.edge_positions.get(&instance).map(|&position| &self.edges[position as usize])
    }

    pub(super) fn keep_edge(&mut self, instance: Instance, edge: Edge, work: usize) {
        if self.edges.len() == MOST_EDGES {
            self.edges.clear();
            self.edge_positions.clear();
        }
        self.edge_positions.insert(instance, self.edges.len() as u32);
        self.edges.push((edge, work));
    }

    /// Forgets all that was read from the file.
    pub fn clear(&mut self) {
        *self = Self { forms: std::mem::take(&mut self.forms), ..Self::default() };
    }
}

pub struct Reader<'m, 'a> {
    pub machine: &'m mut Machine<'a>,
    pub work: Work,
}

/// An instance that a row of the table matches.
pub struct Item<'a> {
    pub value: Value<'a>,
    layout: &'a Layout,
    reading: Reading,
    /// The aliases on the way to it turn it round.
    pub is_reversed: bool,
}

impl Item<'_> {
    pub fn kind(&self) -> Kind {
        self.reading.kind
    }

    /// Lays the blame for a degenerate result on this instance.
    pub fn checked<T>(&self, result: Result<T, Degenerate>) -> Read<T> {
        result.map_err(|reason| Obstacle::Degenerate(self.value.as_instance(), reason))
    }

    pub fn unsupported<T>(&self) -> Read<T> {
        Err(Obstacle::Unsupported(self.value.as_instance()))
    }
}

impl<'a> Reader<'_, 'a> {
    /// The instance itself, even if it is an alias.
    #[inline]
    pub fn own_item(&mut self, value: Value<'a>) -> Read<Item<'a>> {
        let Some(layout) = self.machine.layout_of(&value) else {
            return Err(if value.is_unset() { Obstacle::Unset } else { Obstacle::Unsupported(None) });
        };
        let reading = match value.as_instance() {
            Some(instance) => Plain::new(self.machine).form(instance).map(|form| form.reading),
            None => {
                let schema = self.machine.schema;
                *self.machine.geometry.built.entry(layout).or_insert_with(|| Reading::of(schema, layout))
            }
        };
        match reading {
            Some(reading) => Ok(Item { value, layout, reading, is_reversed: false }),
            None => Err(Obstacle::Unsupported(value.as_instance())),
        }
    }

    /// What an instance stands for, through any aliases.
    #[inline]
    pub fn item(&mut self, value: Value<'a>) -> Read<Item<'a>> {
        if let Some(target) = value.as_instance().and_then(|instance| Plain::new(self.machine).target(instance))
            && let Some(layout) = self.machine.population.layout(target.instance)
        {
            let (value, reading) = (Value::Instance(target.instance), target.form.reading);
            return Ok(Item { value, layout, reading, is_reversed: target.is_reversed });
        }
        self.unusual_item(value)
    }

    #[cold]
    fn unusual_item(&mut self, value: Value<'a>) -> Read<Item<'a>> {
        let mut item = self.own_item(value)?;
        for _ in 0..DEEPEST {
            if !item.kind().is_alias() {
                return Ok(item);
            }
            let is_reversed = item.is_reversed ^ self.is_false(&item, 1)? ^ self.is_false(&item, 2)?;
            let inner = self.get(&item, 0)?;
            item = Item { is_reversed, ..self.own_item(inner)? };
        }
        item.checked(Err(Degenerate("is defined by itself")))
    }

    /// The value of the attribute at a position of the item's row.
    #[inline]
    pub fn get(&mut self, item: &Item<'a>, position: usize) -> Read<Value<'a>> {
        match item.reading.slot(position) {
            Some(slot) => Ok(self.machine.slot(&item.value, item.layout, slot.into())?),
            None => Ok(Value::Unset),
        }
    }

    pub fn has(&self, item: &Item<'a>, position: usize) -> bool {
        item.reading.slot(position).is_some()
    }

    #[inline]
    pub fn is_false(&mut self, item: &Item<'a>, position: usize) -> Read<bool> {
        match self.has(item, position).then(|| self.get(item, position)).transpose()? {
            Some(Value::Unset) => Err(Obstacle::Unset),
            value => Ok(value.is_some_and(|value| value.truth() == Logical::False)),
        }
    }

    /// Reads the attribute at a position with `read`.
    #[inline]
    pub fn part<T>(
        &mut self,
        item: &Item<'a>,
        position: usize,
        read: impl FnOnce(&mut Self, Value<'a>) -> Read<T>,
    ) -> Read<T> {
        let value = self.get(item, position)?;
        read(self, value)
    }

    /// Reads each member of an aggregate with `read`.
    pub fn each<T>(&mut self, list: &Value<'a>, mut read: impl FnMut(&mut Self, Value<'a>) -> Read<T>) -> Read<Vec<T>> {
        let count = self.machine.len(list).ok_or(Obstacle::Unset)?;
        self.machine.meter.step(count)?;
        self.machine.meter.allocate(count * size_of::<T>())?;
        let mut all = Vec::with_capacity(count);
        for position in 0..count {
            let member = self.machine.member(list, position)?;
            all.push(read(self, member)?);
        }
        Ok(all)
    }

    #[inline]
    pub fn number(&mut self, item: &Item<'a>, position: usize) -> Read<f64> {
        let number = self.get(item, position)?.as_number();
        let written = || self.machine.written_number(&item.value, item.reading.slot(position)?.into());
        number.or_else(written).ok_or(Obstacle::Unset)
    }

    pub fn numbers(&mut self, list: Value<'a>) -> Read<Vec<f64>> {
        self.each(&list, |_, member| member.as_number().ok_or(Obstacle::Unset))
    }

    #[inline]
    pub fn coordinates(&mut self, list: Value<'a>) -> Read<Point> {
        let point = self.three_numbers(list)?;
        if point.abs().max_element() < FURTHEST { Ok(point) } else { Err(std::rc::Rc::new(Failure::Overflow).into()) }
    }

    /// Numbers that are left out are 0.
    #[inline]
    fn three_numbers(&mut self, list: Value<'a>) -> Read<Point> {
        let mut point = Point::ZERO;
        for axis in 0..self.machine.len(&list).filter(|&count| count > 0).ok_or(Obstacle::Unset)?.min(3) {
            point[axis] = self.machine.member(&list, axis)?.as_number().ok_or(Obstacle::Unset)?;
        }
        Ok(point)
    }

    /// A point, a vertex, or a list of coordinates.
    #[inline]
    pub fn point(&mut self, value: Value<'a>) -> Read<Point> {
        Plain::new(self.machine).point(&value).map_or_else(|| self.unusual_point(value), Ok)
    }

    #[inline(never)]
    fn unusual_point(&mut self, value: Value<'a>) -> Read<Point> {
        if value.is_aggregate() {
            return self.coordinates(value);
        }
        let item = self.item(value)?;
        if item.kind() != Kind::Point {
            return item.unsupported();
        }
        self.part(&item, 0, Self::coordinates)
    }

    /// The unit vector of a direction or a vector.
    pub fn direction(&mut self, value: Value<'a>) -> Read<Point> {
        if let Some(Ok(direction)) = Plain::new(self.machine).ratios(&value).map(geometry::direction) {
            return Ok(direction);
        }
        match self.item(value)? {
            item if item.kind() == Kind::Direction => {
                let ratios = self.part(&item, 0, Self::three_numbers)?;
                item.checked(geometry::direction(ratios))
            }
            item => item.unsupported(),
        }
    }

    pub fn frame(&mut self, value: Value<'a>) -> Read<Frame> {
        let item = self.item(value)?;
        let optional =
            |this: &mut Self, value: Value<'a>| (!value.is_unset()).then(|| this.direction(value)).transpose();
        let (origin, axis) = match item.kind() {
            Kind::Placement | Kind::Axis => (self.part(&item, 0, Self::point)?, self.part(&item, 1, optional)?),
            _ => return item.unsupported(),
        };
        let reference = match item.kind() {
            Kind::Placement => self.part(&item, 2, optional)?,
            _ => axis.map(|axis| axis.any_orthonormal_vector()),
        };
        item.checked(Frame::new(origin, axis, reference))
    }

    /// Reads something once for a stored instance. That costs no steps or memory, so that no verdict depends on the cache.
    pub fn cached<T: Clone>(
        &mut self,
        item: &Item<'a>,
        cache: fn(&mut Cache) -> &mut Cached<T>,
        read: impl FnOnce(&mut Reader<'_, 'a>) -> Read<T>,
    ) -> Read<T> {
        let Some(instance) = item.value.as_instance() else { return read(self) };
        let (result, taint) = match cache(&mut self.machine.geometry).get(&instance) {
            Some(known) => known.clone(),
            None => {
                let read = |machine: &mut Machine<'a>| read(&mut Reader { machine, work: Work::new(0) });
                let bytes = std::mem::take(&mut self.machine.meter.load.bytes);
                let found = self.machine.with_taint(|machine| machine.with_budget(Allowance::Full, read).0);
                self.machine.meter.load.bytes = bytes;
                cache(&mut self.machine.geometry).insert(instance, found.clone());
                found
            }
        };
        self.machine.taint |= taint;
        result
    }
}
