//! Reads what most of a model is, straight from its records: stored instances whose values are all of the right type.
//!
//! Each method gives `None` for anything else, such as a derived attribute or a dangling reference. The reader then takes
//! the long way, which builds values, tracks taint and says what is wrong.

use std::cell::OnceCell;
use std::sync::Arc;

use super::chains::Points;
use super::reader::{DEEPEST, FURTHEST};
use super::table::{Kind, Reading};
use crate::eval::machine::Machine;
use crate::eval::value::{Stored, Value};
use crate::geometry::Point;
use crate::model::{Base, Dictionary, Instance, Layout, Population, View};
use crate::records::{Cell, Chunk, Parameter};
use crate::schema::{AttributeKind, Type};

/// An alias, a point and a direction have no more attributes that count.
const FIELDS: usize = 3;

/// How to read the instances of each shape of the file, which is worked out when the first is met.
#[derive(Debug, Default)]
pub struct Forms(OnceCell<Box<[OnceCell<Option<Form>>]>>);

#[derive(Debug)]
pub struct Form {
    layout: Arc<Layout>,
    pub reading: Reading,
    fields: [Field; FIELDS],
}

/// What the attribute at one position of a row holds. The number is its slot.
#[derive(Clone, Copy, Debug)]
enum Field {
    Absent,
    Reference(u16, Base),
    Truth(u16),
    Reals(u16),
    /// The type is that of the members.
    List(u16, Base),
    Other,
}

impl Field {
    fn of(dictionary: &Dictionary, layout: &Layout, slot: Option<u16>) -> Self {
        let Some(index) = slot else { return Self::Absent };
        let slot = &layout.slots[usize::from(index)];
        let is_real = |ty| matches!(dictionary.base(ty), Base::Plain(Type::Real | Type::Number));
        match dictionary.base(slot.ty) {
            _ if !matches!(slot.kind, AttributeKind::Explicit { .. }) => Self::Other,
            Base::Plain(Type::Boolean | Type::Logical) => Self::Truth(index),
            Base::Plain(Type::Aggregate(id)) if is_real(dictionary.schema[id].member) => Self::Reals(index),
            Base::Plain(Type::Aggregate(id)) => Self::List(index, dictionary.base(dictionary.schema[id].member)),
            base @ (Base::Plain(Type::Entity(_)) | Base::Select(_)) => Self::Reference(index, base),
            _ => Self::Other,
        }
    }
}

/// An instance that is no alias.
pub struct Target<'m> {
    pub instance: Instance,
    pub form: &'m Form,
    /// The aliases on the way to it turn it round.
    pub is_reversed: bool,
}

#[derive(Clone, Copy)]
struct Cells<'a> {
    chunk: &'a Chunk,
    cells: &'a [Cell],
    base: Base,
}

pub struct Polygon<'a> {
    corners: Cells<'a>,
    /// It runs the other way round its face than its corners are listed.
    pub is_reversed: bool,
}

impl Polygon<'_> {
    pub fn count(&self) -> usize {
        self.corners.cells.len()
    }
}

#[derive(Clone, Copy)]
pub struct Plain<'m, 'a> {
    population: &'a Population,
    dictionary: &'a Dictionary,
    view: &'m View<'a>,
    forms: &'m [OnceCell<Option<Form>>],
}

impl<'m, 'a> Plain<'m, 'a> {
    #[inline]
    pub fn new(machine: &'m Machine<'a>) -> Self {
        let population = machine.population;
        let forms =
            machine.geometry.forms.0.get_or_init(|| population.shapes.iter().map(|_| OnceCell::new()).collect());
        Self { population, dictionary: machine.dictionary, view: &machine.view, forms }
    }

    #[inline(always)]
    pub fn form(self, instance: Instance) -> Option<&'m Form> {
        self.forms[self.population.shape_id(instance)].get_or_init(|| self.new_form(instance)).as_ref()
    }

    #[cold]
    fn new_form(self, instance: Instance) -> Option<Form> {
        let layout = &self.population.known(instance)?.layout;
        let reading = Reading::of(&self.dictionary.schema, layout)?;
        let fields = std::array::from_fn(|position| Field::of(self.dictionary, layout, reading.slot(position)));
        Some(Form { layout: Arc::clone(layout), reading, fields })
    }

    #[inline(always)]
    fn follow(self, chunk: &Chunk, cell: Cell, base: Base) -> Option<(Instance, &'m Form)> {
        let Parameter::Reference(name) = chunk.value(cell) else { return None };
        let instance = self.population.find(name)?;
        Some((instance, self.form(instance).filter(|form| form.layout.fits(base))?))
    }

    #[inline(always)]
    fn is_false(self, instance: Instance, field: Field) -> Option<bool> {
        let Field::Truth(slot) = field else { return matches!(field, Field::Absent).then_some(false) };
        let (chunk, cell) = self.view.cell(instance, slot.into())?;
        let Parameter::Enumeration(keyword) = chunk.value(cell) else { return None };
        match chunk.keywords[keyword.0 as usize].as_bytes() {
            b"T" => Some(false),
            b"F" => Some(true),
            _ => None,
        }
    }

    /// Returns what an instance stands for, through any aliases.
    #[inline(always)]
    pub fn target(self, instance: Instance) -> Option<Target<'m>> {
        self.through_aliases((instance, self.form(instance)?))
    }

    #[inline(always)]
    fn through_aliases(self, (instance, form): (Instance, &'m Form)) -> Option<Target<'m>> {
        let mut at = Target { instance, form, is_reversed: false };
        for _ in 0..DEEPEST {
            if !at.form.reading.kind.is_alias() {
                return Some(at);
            }
            let [Field::Reference(slot, base), one, other] = at.form.fields else { return None };
            at.is_reversed ^= self.is_false(at.instance, one)? ^ self.is_false(at.instance, other)?;
            let (chunk, cell) = self.view.cell(at.instance, slot.into())?;
            (at.instance, at.form) = self.follow(chunk, cell, base)?;
        }
        None
    }

    /// Returns the two or three numbers of a point or a direction.
    #[inline(always)]
    fn numbers(self, of: &Target<'m>, kind: Kind) -> Option<Point> {
        let (Field::Reals(slot), true) = (of.form.fields[0], of.form.reading.kind == kind) else { return None };
        let (chunk, cell) = self.view.cell(of.instance, slot.into())?;
        reals(chunk, cell)
    }

    #[inline]
    pub fn point(self, value: &Value<'a>) -> Option<Point> {
        self.numbers(&self.target(value.as_instance()?)?, Kind::Point)
    }

    /// Returns the ratios of a direction or a vector, as they are written.
    #[inline]
    pub fn ratios(self, value: &Value<'a>) -> Option<Point> {
        self.numbers(&self.target(value.as_instance()?)?, Kind::Direction)
    }

    /// Adds the points that a list refers to, and returns how many. It stops at the first member that is not plain.
    #[inline]
    pub fn push_points(self, list: &Stored, points: &mut Points) -> usize {
        let (chunk, base) = self.members(list);
        self.push_members(Cells { chunk, cells: chunk.list(list.list), base }, points)
    }

    #[inline(always)]
    fn push_members(self, Cells { chunk, cells, base }: Cells<'a>, points: &mut Points) -> usize {
        let before = points.len();
        for &cell in cells {
            let target = self.follow(chunk, cell, base).and_then(|member| self.through_aliases(member));
            let Some(point) = target.and_then(|target| self.numbers(&target, Kind::Point)) else { break };
            points.push(point);
        }
        points.len() - before
    }

    /// Returns the bounds of a face, or the corners of a polygon.
    #[inline(always)]
    fn list(self, of: &Target<'m>, kind: Kind) -> Option<Cells<'a>> {
        let (Field::List(slot, base), true) = (of.form.fields[0], of.form.reading.kind == kind) else { return None };
        let (chunk, cell) = self.view.cell(of.instance, slot.into())?;
        let Parameter::List(list) = chunk.value(cell) else { return None };
        Some(Cells { chunk, cells: chunk.list(list), base })
    }

    /// Returns the polygon of a face that has no other bound.
    #[inline]
    pub fn only_polygon(self, face: &Value<'a>) -> Option<Polygon<'a>> {
        let face = self.target(face.as_instance()?)?;
        let Cells { chunk, cells: &[bound], base } = self.list(&face, Kind::Face)? else { return None };
        let polygon = self.through_aliases(self.follow(chunk, bound, base)?)?;
        let corners = self.list(&polygon, Kind::Polygon)?;
        Some(Polygon { corners, is_reversed: face.is_reversed ^ polygon.is_reversed })
    }

    /// Replaces `points` by the corners of a polygon, as they are listed.
    #[inline]
    pub fn read_corners(self, polygon: &Polygon<'a>, points: &mut Points) -> Option<()> {
        points.clear();
        (self.push_members(polygon.corners, points) == polygon.count()).then_some(())
    }

    /// Returns the coordinates at a position of a list of lists.
    #[inline]
    pub fn coordinates_at(self, list: &Stored, position: usize) -> Option<Point> {
        let (chunk, Base::Plain(Type::Aggregate(row))) = self.members(list) else { return None };
        let base = self.dictionary.base(self.dictionary.schema[row].member);
        reals(chunk, *chunk.list(list.list).get(position)?).filter(|_| matches!(base, Base::Plain(Type::Real)))
    }

    #[inline(always)]
    fn members(self, list: &Stored) -> (&'a Chunk, Base) {
        (self.population.chunk(list.holder), self.dictionary.base(self.dictionary.schema[list.ty].member))
    }
}

#[inline(always)]
fn reals(chunk: &Chunk, cell: Cell) -> Option<Point> {
    let Parameter::List(list) = chunk.value(cell) else { return None };
    match *chunk.list(list) {
        [x, y] => Some(Point::new(real(chunk, x)?, real(chunk, y)?, 0.0)),
        [x, y, z] => Some(Point::new(real(chunk, x)?, real(chunk, y)?, real(chunk, z)?)),
        _ => None,
    }
}

#[inline(always)]
fn real(chunk: &Chunk, cell: Cell) -> Option<f64> {
    match chunk.value(cell) {
        Parameter::Real(number) if number.abs() < FURTHEST => Some(number),
        _ => None,
    }
}
