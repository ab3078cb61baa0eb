//! Binds records to a schema: attribute slots, extents, and who refers to whom. It knows no rules.

mod bind;
mod binding;
mod bits;
mod census;
mod changes;
mod dictionary;
mod edit;
mod gaps;
mod layout;
mod names;
mod positional;
mod shape;
mod taint;
mod users;
mod view;

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use self::bind::{bind_keywords, bind_records, bind_shapes, headings};
pub use self::binding::Binding;
pub use self::bits::Bits;
pub use self::census::Census;
pub use self::dictionary::{Base, Dictionary, lazy_table};
use self::gaps::Gaps;
pub use self::gaps::{unmapped_descriptions, unmapped_in};
pub use self::layout::Layout;
use self::names::Names;
pub use self::shape::{Known, Shape};
pub use self::taint::{Cause, Taint};
pub use self::users::Use;
use self::users::Users;
pub use self::view::{Reads, View};
use crate::express::Symbol;
use crate::records::{Cell, Chunk, Form, KeywordId, ListId, Origin, Outline, Parameter, Record, Records, Salvage};
use crate::schema::{AttributeId, EntityId, Item, TypeId};
use crate::source::Span;

/// The position of an instance in its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instance(pub u32);

impl Instance {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Records as one schema sees them. Their values and their users are read through a [`View`].
#[derive(Clone, Debug)]
pub struct Population {
    pub dictionary: Arc<Dictionary>,
    pub origin: Arc<dyn Origin>,
    records: Records,
    pub binding: Binding,
    pub shapes: Arc<[Shape]>,
    /// The instances whose name an earlier one has.
    pub duplicates: Vec<Instance>,
    entries: Arc<Vec<Entry>>,
    placements: Arc<[Placement]>,
    /// The first instance of each chunk, and last the number of instances.
    chunk_starts: Vec<u32>,
    /// For each chunk, what its keywords mean.
    keywords: Vec<Vec<Keyword>>,
    names: Arc<Names>,
    external_names: hashbrown::HashSet<u64>,
    users: Arc<Users>,
    /// The instances of each shape. A common shape has no list, since a scan finds its instances nearly as fast.
    by_shape: Arc<OnceLock<Vec<Option<Vec<Instance>>>>>,
    /// For each entity, the first unreadable instance that may be of it.
    hidden: Arc<OnceLock<FxHashMap<EntityId, Instance>>>,
    unsound: Arc<OnceLock<Vec<Instance>>>,
    census: Arc<OnceLock<Vec<census::Group>>>,
    /// This is set only for an ARM view.
    gaps: Option<Arc<Gaps>>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// An index into [`Population::placements`].
    placement: u32,
    /// This is [`NO_VALUES`] unless the values can be matched to attributes.
    values: ListId,
}

/// The instances of one shape in one chunk share this, which keeps an [`Entry`] to eight bytes.
#[derive(Clone, Copy, Debug)]
struct Placement {
    shape: u32,
    chunk: u32,
}

/// A shape is common if it has more than one in this many instances.
const COMMON: usize = 16;
const NO_VALUES: ListId = ListId(u32::MAX);
const DUPLICATE_SHAPE: u32 = 0;

/// A type name or an enumeration item in the data.
#[derive(Clone, Copy, Debug)]
pub struct Keyword {
    pub symbol: Option<Symbol>,
    pub item: Option<Item>,
}

impl Population {
    /// Binds the records, or returns `None` if the distinct headings of the instances hold more than `most_names`
    /// entity names.
    pub fn new(
        dictionary: Arc<Dictionary>,
        records: Records,
        origin: Arc<dyn Origin>,
        binding: Binding,
        most_names: u64,
    ) -> Option<Self> {
        // Running inside the pool avoids waking its threads again for each stage.
        rayon::scope(|_| Self::bind(dictionary, records, origin, binding, most_names))
    }

    fn bind(
        dictionary: Arc<Dictionary>,
        records: Records,
        origin: Arc<dyn Origin>,
        binding: Binding,
        most_names: u64,
    ) -> Option<Self> {
        let mut chunk_starts = vec![0];
        let mut count = 0;
        for placed in &records.chunks {
            count += placed.chunk.records.len();
            chunk_starts.push(count as u32);
        }
        let ((names, duplicates), bound) = rayon::join(
            || Names::new(&records, count),
            || {
                let (headings, shape_ids) = headings(&records, most_names)?;
                let shapes = bind_shapes(&dictionary, &headings, &binding.draft_entities);
                let entries = bind_records(&records, &shapes, &shape_ids, count);
                Some((shapes, bind_keywords(&dictionary, &records.chunks), entries))
            },
        );
        let (shapes, keywords, (mut entries, placements)) = bound?;
        for duplicate in &duplicates {
            let entry = &mut entries[duplicate.index()];
            *entry = Entry { placement: placements[entry.placement as usize].chunk, values: NO_VALUES };
        }
        let mut population = Self {
            external_names: records.external_names.iter().copied().collect(),
            users: Arc::default(),
            by_shape: Arc::default(),
            hidden: Arc::default(),
            unsound: Arc::default(),
            census: Arc::default(),
            gaps: binding.unmapped.as_ref().map(|names| Arc::new(Gaps::new(&dictionary, &shapes, names))),
            dictionary,
            records,
            origin,
            binding,
            shapes: shapes.into(),
            duplicates,
            entries: Arc::new(entries),
            chunk_starts,
            placements: placements.into(),
            keywords,
            names: Arc::new(names),
        };
        population.users = Arc::new(Users::new(&population));
        Some(population)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn chunk_count(&self) -> usize {
        self.records.chunks.len()
    }

    fn instances_in(&self, chunk: usize) -> impl DoubleEndedIterator<Item = Instance> + use<> {
        (self.chunk_starts[chunk]..self.chunk_starts[chunk + 1]).map(Instance)
    }

    /// Returns the first instance that has this number after its `#`.
    #[inline]
    pub fn find(&self, name: u64) -> Option<Instance> {
        self.names.find(name)
    }

    #[inline]
    fn placement(&self, instance: Instance) -> Placement {
        self.placements[self.entries[instance.index()].placement as usize]
    }

    #[inline]
    pub fn shape_id(&self, instance: Instance) -> usize {
        self.placement(instance).shape as usize
    }

    #[inline]
    pub fn shape(&self, instance: Instance) -> &Shape {
        &self.shapes[self.shape_id(instance)]
    }

    #[inline]
    pub fn known(&self, instance: Instance) -> Option<&Known> {
        match self.shape(instance) {
            Shape::Known(known) => Some(known),
            _ => None,
        }
    }

    #[inline]
    pub fn layout(&self, instance: Instance) -> Option<&Layout> {
        self.known(instance).map(|known| &*known.layout)
    }

    /// Returns whether its entities are known and it has the right number of values.
    #[inline]
    pub fn is_sound(&self, instance: Instance) -> bool {
        self.entries[instance.index()].values != NO_VALUES
    }

    /// Returns the instances that are not sound, in file order.
    pub fn unsound(&self) -> impl Iterator<Item = Instance> {
        let find = || (0..self.len() as u32).map(Instance).filter(|&instance| !self.is_sound(instance)).collect();
        self.unsound.get_or_init(find).iter().copied()
    }

    #[inline]
    pub fn chunk(&self, instance: Instance) -> &Chunk {
        &self.records.chunks[self.placement(instance).chunk as usize].chunk
    }

    fn record(&self, instance: Instance) -> Record {
        let first = self.chunk_starts[self.placement(instance).chunk as usize];
        self.chunk(instance).records.at((instance.0 - first) as usize)
    }

    /// Returns the number after `#`.
    pub fn name(&self, instance: Instance) -> u64 {
        self.record(instance).name
    }

    pub fn span(&self, instance: Instance) -> Span {
        self.records.chunks[self.placement(instance).chunk as usize].span(self.record(instance))
    }

    /// Returns where the values of a readable instance lie. It may cost as much as reading the instance.
    pub fn outline(&self, instance: Instance) -> Outline {
        self.origin.outline(self.name(instance), self.span(instance))
    }

    /// Returns the number of values, give or take a constant factor.
    pub fn size(&self) -> usize {
        self.records.chunks.iter().map(|placed| placed.chunk.size()).sum()
    }

    /// Returns the entity names at the head of an instance, as written.
    pub fn entity_names(&self, instance: Instance) -> impl Iterator<Item = &str> {
        let chunk = self.chunk(instance);
        chunk.entity_names(&chunk.forms[self.record(instance).form as usize])
    }

    pub fn is_complex(&self, instance: Instance) -> bool {
        matches!(self.chunk(instance).forms[self.record(instance).form as usize], Form::Complex(_))
    }

    /// Returns the layouts of the file's shapes.
    pub fn layouts(&self) -> impl Iterator<Item = &Layout> {
        self.shapes.iter().filter_map(|shape| match shape {
            Shape::Known(known) => Some(&*known.layout),
            _ => None,
        })
    }

    #[inline]
    fn cell(&self, instance: Instance, slot: usize) -> Option<(&Chunk, Cell)> {
        let entry = self.entries[instance.index()];
        let placement = self.placements[entry.placement as usize];
        let Shape::Known(known) = &self.shapes[placement.shape as usize] else { return None };
        if entry.values == NO_VALUES {
            return None;
        }
        let chunk = &*self.records.chunks[placement.chunk as usize].chunk;
        let values = chunk.list(entry.values);
        if !known.is_complex {
            let position = if known.is_abridged { (*known.places.get(slot)?)?.1 as usize } else { slot };
            // Only an instance that is read by position can lack the value of a stored slot.
            let missing = || (slot < known.layout.stored).then_some(Cell::UNSET);
            return Some((chunk, values.get(position).copied().or_else(missing)?));
        }
        let (part, position) = (*known.places.get(slot)?)?;
        Some((chunk, part_values(chunk, values[part as usize])[position as usize]))
    }

    #[inline(always)]
    fn cells<'a>(&'a self, instance: Instance, known: &'a Known) -> impl Iterator<Item = (usize, Cell)> {
        let chunk = self.chunk(instance);
        let values = chunk.list(self.entries[instance.index()].values);
        (0..known.layout.stored).filter_map(move |slot| match known.is_complex {
            false if known.is_abridged => known.places[slot].map(|(_, position)| (slot, values[position as usize])),
            false => Some((slot, values.get(slot).copied().unwrap_or(Cell::UNSET))),
            true => known.places[slot]
                .map(|(part, position)| (slot, part_values(chunk, values[part as usize])[position as usize])),
        })
    }

    fn written_values(&self, instance: Instance) -> &[Cell] {
        self.chunk(instance).list(self.record(instance).values)
    }

    fn value_counts(&self, instance: Instance) -> impl Iterator<Item = usize> {
        let (chunk, values, is_complex) =
            (self.chunk(instance), self.written_values(instance), self.is_complex(instance));
        let parts = values.iter().filter(move |_| is_complex).map(|&part| part_values(chunk, part).len());
        parts.chain((!is_complex).then_some(values.len()))
    }

    /// Returns what a keyword in the values of `holder` means.
    #[inline]
    pub fn keyword(&self, holder: Instance, keyword: KeywordId) -> Keyword {
        self.keywords[self.placement(holder).chunk as usize][keyword.0 as usize]
    }

    /// Returns whether a value of `holder` may stand in a select under the name of this type. The select must list the
    /// type. Where it redeclares another select, the value keeps the name that the first declaration lists.
    #[inline]
    pub fn takes_typed_value(&self, holder: Instance, select: TypeId, id: TypeId) -> bool {
        let dictionary = &self.dictionary;
        let is_listed_first = |slot: &layout::Slot| {
            slot.declarations.iter().any(|&own| dictionary.select_of(own) == Some(select))
                && dictionary.select_of(slot.original).is_some_and(|first| dictionary.lists_type(first, id))
        };
        dictionary.lists_type(select, id)
            || (dictionary.ancestry(id).contains(select.0)
                && self.layout(holder).is_some_and(|layout| layout.slots.iter().any(is_listed_first)))
    }

    fn mentions(&self, instance: Instance) -> Vec<u64> {
        let mut names = self.salvage(instance).references;
        for &cell in self.written_values(instance) {
            self.chunk(instance).for_each_reference(cell, |name| names.push(name));
        }
        names
    }

    /// Returns what can be recovered from an unreadable instance. The result is empty for a readable one.
    fn salvage(&self, instance: Instance) -> Salvage {
        match self.shape(instance) {
            Shape::Unreadable => self.origin.salvage(self.name(instance), self.span(instance)),
            _ => Salvage::default(),
        }
    }

    #[inline]
    fn uses(&self, instance: Instance) -> &[Use] {
        self.users.of(instance)
    }

    #[inline]
    fn users(&self, instance: Instance, attribute: AttributeId) -> impl Iterator<Item = Instance> {
        let uses = self.users.around(instance, attribute).iter();
        uses.filter(move |entry| entry.attribute == attribute).map(|entry| entry.user)
    }

    /// Returns the shapes whose instances are of this entity.
    fn shapes_of(&self, entity: EntityId) -> impl Iterator<Item = usize> {
        let is_member = move |shape: &Shape| matches!(shape, Shape::Known(known) if known.layout.is(entity));
        (0..self.shapes.len()).filter(move |&shape| is_member(&self.shapes[shape]))
    }

    fn list_by_shape(&self) -> Vec<Option<Vec<Instance>>> {
        // Lists that grew would leave as much memory again behind them.
        let mut counts = vec![0; self.shapes.len()];
        self.own_instances().for_each(|instance| counts[self.shape_id(instance)] += 1);
        let list = |count| (count <= self.len() / COMMON).then(|| Vec::with_capacity(count));
        let mut lists: Vec<_> = counts.into_iter().map(list).collect();
        for instance in self.own_instances() {
            if let Some(list) = &mut lists[self.shape_id(instance)] {
                list.push(instance);
            }
        }
        lists
    }

    fn extent(&self, entity: EntityId) -> Vec<Instance> {
        let mut extent = Vec::new();
        for shape in self.shapes_of(entity) {
            let Some(list) = &self.by_shape.get_or_init(|| self.list_by_shape())[shape] else {
                let mut is_member = vec![false; self.shapes.len()];
                self.shapes_of(entity).for_each(|shape| is_member[shape] = true);
                let members = self.own_instances().filter(|&instance| is_member[self.shape_id(instance)]);
                extent.clear();
                extent.extend(members);
                return extent;
            };
            extent.extend_from_slice(list);
        }
        // The stable sort merges the runs that are already in order.
        extent.sort();
        extent
    }
}

#[inline]
fn part_values(chunk: &Chunk, part: Cell) -> &[Cell] {
    match chunk.value(part) {
        Parameter::List(list) => chunk.list(list),
        _ => &[],
    }
}
