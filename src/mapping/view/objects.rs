//! Builds the record of each object.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::class::{Class, Classes, Object};
use super::found::{Found, item_of};
use super::names::Names;
use super::rows::{Yield, Yielded, can_hold};
use super::shortcut::End;
use super::walk::{Outcome, Walker};
use super::{Refusal, Run};
use crate::eval::Value;
use crate::model::{Base, Dictionary, Instance};
use crate::records::{Builder, Cell, Chunk, PlacedChunk, Record};
use crate::schema::{AggregateId, AttributeId, AttributeKind, Bound, Type, TypeId};
use crate::stack::with_stack;

/// Copying this many bytes of text costs a step, since any number of objects may copy one long string.
pub(super) const BYTES_TO_A_STEP: usize = 2;

/// The objects on the roots of one chunk of the MIM.
#[derive(Default)]
pub(super) struct Objects {
    chunk: Arc<Chunk>,
    /// This counts the objects whose value of each attribute is unknown, or has an unknown member.
    pub unknown: FxHashMap<AttributeId, usize>,
    /// An unknown value of these attributes may be a reference to any object.
    pub hiding: FxHashSet<AttributeId>,
    /// These objects were spared a finding as by-products, which stands only if nothing refers to them.
    spared: Vec<(Instance, usize)>,
}

impl Objects {
    pub fn placed(&self) -> Option<PlacedChunk> {
        (!self.chunk.records.is_empty()).then(|| PlacedChunk { offset: 0, chunk: Arc::clone(&self.chunk) })
    }
}

/// Returns the objects for each chunk of the MIM.
pub(super) fn build(run: &Run<'_>, classes: &Classes, names: &Names) -> Result<Vec<Objects>, Refusal> {
    let pass = |used: &FxHashSet<(Instance, usize)>, is_wanted: &(dyn Fn(usize) -> bool + Sync)| {
        run.in_batches(Some(classes), |walker, chunks: Range<usize>| {
            let mut writer = Writer::new(walker, classes, names, used);
            let built = chunks.filter(|&chunk| is_wanted(chunk)).map(|chunk| Ok((chunk, writer.chunk(chunk)?)));
            Ok((built.collect::<Outcome<Vec<_>>>()?, writer.used_by_products))
        })
    };
    let (built, used): (Vec<_>, Vec<_>) = pass(&FxHashSet::default(), &|_| true)?.into_iter().unzip();
    let mut all: Vec<_> = built.into_iter().flatten().map(|(_, objects)| objects).collect();
    let spared: FxHashSet<_> = all.iter().flat_map(|objects| &objects.spared).copied().collect();
    let used: FxHashSet<_> = used.into_iter().flatten().filter(|object| spared.contains(object)).collect();
    if !used.is_empty() {
        let again = pass(&used, &|chunk| all[chunk].spared.iter().any(|object| used.contains(object)))?;
        again.into_iter().flat_map(|(built, _)| built).for_each(|(chunk, objects)| all[chunk] = objects);
    }
    Ok(all)
}

/// Returns marks that threads can set, one for each instance.
pub(super) fn marks(count: usize) -> Vec<AtomicBool> {
    std::iter::repeat_with(AtomicBool::default).take(count).collect()
}

pub(super) fn is_marked(marks: &[AtomicBool], instance: Instance) -> bool {
    marks[instance.index()].load(Ordering::Relaxed)
}

struct Writer<'w, 'a> {
    walker: &'w mut Walker<'a>,
    arm: &'a Dictionary,
    classes: &'w Classes,
    names: &'w Names,
    /// An earlier pass found that other objects refer to these by-products.
    known_as_used: &'w FxHashSet<(Instance, usize)>,
    used_by_products: Vec<(Instance, usize)>,
    builder: Builder,
    /// This holds the form in the open chunk of each simple object, which is known by its address.
    forms: FxHashMap<usize, u32>,
    objects: Objects,
    /// This caches whether the roots of a class, known by its address, may be of a type without being recognised.
    may_be_of: FxHashMap<(usize, Type), bool>,
    /// This is the position of the object being written in the class of its root.
    position: usize,
    /// A fault in the value being written is not to be reported.
    is_lenient: bool,
    has_spared: bool,
    has_unknown: bool,
}

impl<'w, 'a> Writer<'w, 'a> {
    fn new(
        walker: &'w mut Walker<'a>,
        classes: &'w Classes,
        names: &'w Names,
        known_as_used: &'w FxHashSet<(Instance, usize)>,
    ) -> Self {
        Self {
            arm: &walker.input.plan.arm,
            used_by_products: Vec::new(),
            builder: Builder::default(),
            forms: FxHashMap::default(),
            objects: Objects::default(),
            may_be_of: FxHashMap::default(),
            position: 0,
            is_lenient: false,
            has_spared: false,
            has_unknown: false,
            walker,
            classes,
            names,
            known_as_used,
        }
    }

    fn chunk(&mut self, chunk: usize) -> Outcome<Objects> {
        for root in self.walker.machine.view.instances_in(chunk) {
            self.walker.root = root;
            for (position, object) in self.classes.of(root).objects.iter().enumerate() {
                self.position = position;
                self.copies(root, object)?;
            }
        }
        self.walker.machine.finish();
        self.forms.clear();
        Ok(Objects { chunk: Arc::new(self.builder.finish()), ..std::mem::take(&mut self.objects) })
    }

    /// Writes an object, or one for each combination of the values of its `EACH` rows.
    fn copies(&mut self, root: Instance, object: &Object) -> Outcome<()> {
        let mut each: Vec<Option<Yield<'a>>> = Vec::new();
        for &slot in &object.each_slots {
            each.push(self.walker.slot_values(object, slot)?);
        }
        let may_be_spared = object.is_by_product && !self.known_as_used.contains(&(root, self.position));
        let mut cells = SmallVec::<[Cell; 16]>::new();
        for copy in 0..self.names.copies(root, self.position) {
            cells.clear();
            self.has_spared = false;
            let (mut rest, texts) = (copy as usize, self.builder.texts.len());
            for (index, slot) in object.layout.slots[..object.layout.stored].iter().enumerate() {
                let AttributeKind::Explicit { is_optional } = slot.kind else {
                    cells.push(Cell::DERIVED);
                    continue;
                };
                // The first copy reports a fault that all have in common.
                (self.is_lenient, self.has_unknown) = (may_be_spared || copy > 0, false);
                if let Some(cell) = self.plain_value(object, index, is_optional)? {
                    cells.push(cell);
                    self.count_unknown(slot.original);
                    continue;
                }
                let values = match object.each_slots.iter().position(|&own| own == index).map(|own| &each[own]) {
                    Some(Some(values)) if !values.is_empty() => {
                        let chosen = values[rest % values.len()].clone();
                        (rest, self.is_lenient) = (rest / values.len(), may_be_spared);
                        Some(Yield::from_iter([chosen]))
                    }
                    Some(values) => values.clone(),
                    None => self.walker.slot_values(object, index)?,
                };
                self.has_unknown = values.is_none();
                cells.push(match values {
                    Some(values) if values.is_empty() && is_optional => Cell::UNSET,
                    Some(values) => self.attribute(&values, slot.ty)?,
                    None => {
                        self.objects.hiding.insert(slot.original);
                        Cell::UNKNOWN
                    }
                });
                self.count_unknown(slot.original);
            }
            self.walker.charge((self.builder.texts.len() - texts) / BYTES_TO_A_STEP)?;
            if self.has_spared && may_be_spared {
                self.objects.spared.push((root, self.position));
            }
            self.record(self.names.of(self.walker.mim, root, self.position, copy), object, &cells);
        }
        Ok(())
    }

    /// Writes a value by [`Walker::shortcut`], where one plain row gives it.
    #[inline]
    fn plain_value(&mut self, object: &Object, slot: usize, is_optional: bool) -> Outcome<Option<Cell>> {
        let Some(row) = object.plain_rows[slot] else { return Ok(None) };
        let (path, ty) = (&self.walker.input.plan.rows[row as usize].paths[0], object.layout.slots[slot].ty);
        (self.walker.is_unknown, self.walker.met_unmapped) = (false, false);
        Ok(match (self.walker.shortcut(path, self.walker.root)?, self.arm.base(ty)) {
            _ if self.walker.is_unknown || self.walker.met_unmapped => None,
            (Some(End::Nothing), _) if is_optional => Some(Cell::UNSET),
            (Some(End::Nothing), _) => Some(self.attribute(&[], ty)?),
            (Some(End::Text(text, slot)), Base::Plain(Type::String(_)))
                if slot.is_none_or(|slot| object.markers >> slot & 1 == 0) =>
            {
                Some(self.string(text))
            }
            (Some(End::Instance(root, _)), Base::Plain(Type::Entity(_)) | Base::Select(_)) => {
                Some(self.reference(root, None, ty).0)
            }
            (Some(End::Instance(root, _)), _) => {
                Some(self.attribute(&[Yielded { found: Found::instance(root), member: None }], ty)?)
            }
            _ => None,
        })
    }

    #[inline]
    fn count_unknown(&mut self, attribute: AttributeId) {
        if self.has_unknown {
            *self.objects.unknown.entry(attribute).or_default() += 1;
        }
    }

    #[inline]
    fn string(&mut self, text: &str) -> Cell {
        let start = self.builder.texts.len();
        self.builder.texts.extend_from_slice(text.as_bytes());
        self.builder.string(start)
    }

    #[inline]
    fn record(&mut self, name: u64, object: &Object, cells: &[Cell]) {
        let builder = &mut self.builder;
        let form = if let [(entity, _)] = object.parts.as_slice() {
            builder.open.extend_from_slice(cells);
            *self.forms.entry(std::ptr::from_ref(object).addr()).or_insert_with(|| {
                let keyword = builder.keyword(entity.as_bytes());
                builder.simple_form(keyword)
            })
        } else {
            for (entity, slots) in &object.parts {
                let (keyword, first) = (builder.keyword(entity.as_bytes()), builder.open.len());
                builder.parts.push(keyword);
                builder.open.extend(slots.iter().map(|&slot| cells[slot]));
                let part = Cell::list(builder.close_list(first));
                builder.open.push(part);
            }
            builder.complex_form()
        };
        let (span, values) = (self.walker.mim.span(self.walker.root), builder.close_list(0));
        builder.records.push(Record { name, span, form, values });
    }

    /// Returns a cell that the check will report, or an unknown one where the fault is not to be reported.
    fn faulty(&mut self, cell: Cell) -> Cell {
        self.has_spared |= self.is_lenient;
        if self.is_lenient { Cell::UNKNOWN } else { cell }
    }

    fn unknown(&mut self) -> Cell {
        self.has_unknown = true;
        Cell::UNKNOWN
    }

    fn attribute(&mut self, values: &[Yielded<'a>], ty: Type) -> Outcome<Cell> {
        if let Base::Plain(Type::Aggregate(id)) = self.arm.base(ty) {
            return self.aggregate(values, id);
        }
        if let Some(Type::Defined(member)) = values.first().and_then(|value| value.member)
            && let (Base::Select(_), Base::Plain(Type::Aggregate(id))) =
                (self.arm.base(ty), self.arm.base(Type::Defined(member)))
        {
            let cell = self.aggregate(values, id)?;
            return Ok(self.typed(member, cell));
        }
        match values {
            [] => Ok(self.faulty(Cell::UNSET)),
            [value] => Ok(self.single(value, ty)?.0),
            _ => {
                let first = self.builder.open.len();
                for value in values {
                    let (cell, _) = self.single(value, ty)?;
                    self.builder.open.extend((cell != Cell::UNKNOWN).then_some(cell));
                }
                let is_certain = self.builder.open.len() - first > 1;
                let list = Cell::list(self.builder.close_list(first));
                Ok(if is_certain { self.faulty(list) } else { Cell::UNKNOWN })
            }
        }
    }

    fn aggregate(&mut self, values: &[Yielded<'a>], id: AggregateId) -> Outcome<Cell> {
        let (ty, first) = (self.arm.schema[id], self.builder.open.len());
        for value in values {
            let (cell, target) = self.single(value, ty.member)?;
            match (target, value.found.value.as_instance()) {
                // A by-product leaves out the members that its type does not admit.
                (Target::Wrong, _) if self.is_lenient => {}
                (Target::Object(position), Some(root)) => {
                    for copy in 0..self.names.copies(root, position) {
                        self.walker.charge(if copy > 0 { 8 } else { 0 })?;
                        let cell = self.builder.reference(self.names.of(self.walker.mim, root, position, copy));
                        self.builder.open.push(cell);
                    }
                }
                _ => self.builder.open.push(cell),
            }
        }
        let count = (self.builder.open.len() - first) as i64;
        let list = Cell::list(self.builder.close_list(first));
        Ok(match (ty.low, ty.high) {
            (Bound::Fixed(1..), _) if count == 0 => self.faulty(Cell::UNSET),
            (Bound::Fixed(low), _) if count < low => self.faulty(list),
            (_, Bound::Fixed(high)) if count > high => self.faulty(list),
            _ => list,
        })
    }

    fn single(&mut self, value: &Yielded<'a>, ty: Type) -> Outcome<(Cell, Target)> {
        let found = &value.found;
        let cell = match (&found.value, self.arm.base(ty)) {
            (&Value::Instance(instance), _) => return Ok(self.reference(instance, value.member, ty)),
            (Value::Stored(_) | Value::Aggregate(..), _) => {
                let members = self.walker.members_of(found)?.into_iter();
                let members: Vec<_> = members.map(|found| Yielded { found, member: value.member }).collect();
                with_stack(|| self.attribute(&members, ty))?
            }
            (_, Base::Select(select)) => match self.member_for(value, select) {
                Some(member) => {
                    let cell = self.simple(found, Type::Defined(member));
                    self.typed(member, cell)
                }
                None => {
                    let cell = self.simple(found, Type::Generic);
                    self.faulty(cell)
                }
            },
            (own, _) => {
                let cell = self.simple(found, ty);
                if can_hold(self.arm, ty, own) { cell } else { self.faulty(cell) }
            }
        };
        Ok((cell, Target::Other))
    }

    /// Picks the member of a select for a simple value: the row's, or that of the same name, or the first that fits.
    fn member_for(&self, value: &Yielded<'a>, select: TypeId) -> Option<TypeId> {
        let (arm, own) = (self.arm, &value.found.value);
        let fits = |id: &TypeId| {
            let ty = Type::Defined(*id);
            let is_aggregate = matches!(arm.base(ty), Base::Plain(Type::Aggregate(_)));
            !is_aggregate && arm.lists_type(select, *id) && can_hold(arm, ty, own)
        };
        let named = if let Some(Type::Defined(id)) = value.member { Some(id) } else { None };
        let mim = self.walker.machine.schema;
        let namesakes = own.tag().get().into_iter().flat_map(|tag| mim.chain(tag));
        let namesakes = namesakes.filter_map(|id| arm.schema.data_names.get(&mim[id].name.symbol)?.defined_type());
        named.into_iter().chain(namesakes).chain((0..arm.schema.types.len() as u32).map(TypeId)).find(fits)
    }

    fn typed(&mut self, id: TypeId, cell: Cell) -> Cell {
        let keyword = self.builder.keyword(self.arm.schema[id].name.symbol.as_str().to_ascii_uppercase().as_bytes());
        self.builder.typed(keyword, cell)
    }

    fn simple(&mut self, found: &Found<'a>, ty: Type) -> Cell {
        let (value, start) = (&found.value, self.builder.texts.len());
        match (value, self.arm.base(ty)) {
            (Value::Text(..) | Value::BuiltText(..), _) | (Value::Item(..), Base::Plain(Type::String(_))) => {
                self.string(value.as_text().or_else(|| item_of(value)).unwrap_or_default())
            }
            (Value::Bits(bits, _), _) => {
                self.builder.texts.extend_from_slice(bits.as_bytes());
                self.builder.binary(start)
            }
            (&Value::Integer(number, _), Base::Plain(Type::Real)) => Cell::real(number as f64),
            (&Value::Integer(number, _), _) => self.builder.integer(number),
            (Value::Real(..), Base::Plain(Type::Integer)) if let Some(number) = value.as_integer() => {
                self.builder.integer(number)
            }
            (&Value::Real(number, _), _) => Cell::real(number),
            _ => match item_of(value) {
                Some(item) => self.builder.enumeration(item.to_ascii_uppercase().as_bytes()),
                None => self.unknown(),
            },
        }
    }

    /// Refers to the object of a root that the type admits.
    #[inline]
    fn reference(&mut self, root: Instance, member: Option<Type>, ty: Type) -> (Cell, Target) {
        let (class, arm) = (self.classes.of(root), self.arm);
        let fits = |object: &Object, ty| object.layout.fits(arm.base(ty));
        let named = member.and_then(|member| class.objects.iter().position(|own| fits(own, member) && fits(own, ty)));
        let Some(position) = named.or_else(|| class.objects.iter().position(|object| fits(object, ty))) else {
            if class.objects.is_empty() || self.may_be_of(class, ty) {
                return (self.unknown(), Target::Other);
            }
            let cell = self.builder.reference(self.walker.mim.name(root));
            return (self.faulty(cell), Target::Wrong);
        };
        if class.objects[position].is_by_product && (root, position) != (self.walker.root, self.position) {
            self.used_by_products.push((root, position));
        }
        (self.builder.reference(self.names.of(self.walker.mim, root, position, 0)), Target::Object(position))
    }

    /// Returns whether a type admits an entity that a root of this class may be, although no object of it was made.
    fn may_be_of(&mut self, class: &Class, ty: Type) -> bool {
        let (plan, arm) = (&self.walker.input.plan, self.arm);
        *self.may_be_of.entry((std::ptr::from_ref(class).addr(), ty)).or_insert_with(|| {
            let leaves = || class.objects.iter().flat_map(|object| &object.layout.leaves).chain(&class.withheld);
            let below = plan.unmapped_entities().filter(|&own| leaves().any(|&leaf| arm.schema.is_subtype(own, leaf)));
            class.withheld.iter().copied().chain(below).any(|entity| arm.layout(&[entity]).fits(arm.base(ty)))
        })
    }
}

/// What a value refers to.
#[derive(Clone, Copy)]
enum Target {
    /// The value is the object at this position in the class of its root.
    Object(usize),
    /// The type admits no object of the root.
    Wrong,
    Other,
}
