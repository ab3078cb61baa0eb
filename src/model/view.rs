//! The only way to read the values, the users and the extents of a population.
//!
//! A view can record what is read through it, so that the work need not be repeated after an edit elsewhere. What
//! [`Population`] shows by itself, such as an instance's name and entities, needs no record: an edit that changes it counts
//! as a change to the values of every instance that refers to that one.

use std::cell::RefCell;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::{Cause, Instance, Known, Population, Shape, Taint, Use};
use crate::records::{Cell, Chunk, HeaderField, Parameter};
use crate::schema::{AttributeId, EntityId};

/// Reads tell this many slots of an instance apart. Later ones share the numbers of these.
pub(super) const DISTINCT_SLOTS: usize = 16;

/// An instance is known by the number after its `#`, which an edit elsewhere leaves alone.
#[derive(Clone, Copy, Debug)]
pub(super) enum Read {
    /// A change to any value of the instance changes this.
    Values(u64),
    Slot(u64, usize),
    /// This is the number of members of the aggregate in a slot, which an edit of one member leaves alone.
    Length(u64, usize),
    Users(u64),
    Extent(EntityId),
    Header,
    /// This stands for the instances of the file, their order and their entities, and all references between them.
    References,
}

impl Read {
    /// The kind has bits of its own, so reads of different kinds collide only by chance.
    #[inline(always)]
    fn hash(self) -> u32 {
        let (number, kind) = match self {
            Self::Slot(name, slot) => (name, slot % DISTINCT_SLOTS),
            Self::Length(name, slot) => (name, DISTINCT_SLOTS + slot % DISTINCT_SLOTS),
            Self::Values(name) => (name, 2 * DISTINCT_SLOTS),
            Self::Users(name) => (name, 2 * DISTINCT_SLOTS + 1),
            Self::Extent(entity) => (u64::from(entity.0), 2 * DISTINCT_SLOTS + 2),
            Self::Header => (0, 2 * DISTINCT_SLOTS + 3),
            Self::References => (0, 2 * DISTINCT_SLOTS + 4),
        };
        ((number.rotate_left(6) ^ kind as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
    }
}

/// A set of reads. It holds only their hashes, since a collision costs no more than an evaluation that was not needed.
#[derive(Clone, Debug, Default)]
pub struct Reads(FxHashSet<u32>);

impl Reads {
    pub(super) fn insert(&mut self, read: Read) {
        self.0.insert(read.hash());
    }

    pub fn intersects(&self, other: &Reads) -> bool {
        !self.0.is_disjoint(&other.0)
    }
}

pub struct View<'a> {
    population: &'a Population,
    reads: Option<RefCell<Recording>>,
}

#[derive(Default)]
struct Recording {
    reads: Reads,
    /// All values of these instances are recorded already.
    covered: Range<u32>,
}

impl Population {
    /// Returns a view that records nothing until it is told to.
    pub fn view(&self) -> View<'_> {
        View { population: self, reads: None }
    }
}

impl<'a> View<'a> {
    pub fn start_recording(&mut self) {
        self.reads = Some(RefCell::default());
    }

    /// Returns what was read since [`View::start_recording`], if that was called.
    pub fn stop_recording(&mut self) -> Option<Reads> {
        self.reads.take().map(|recording| recording.into_inner().reads)
    }

    pub fn population(&self) -> &'a Population {
        self.population
    }

    #[inline(always)]
    fn record(&self, read: impl FnOnce(&Population) -> Read) {
        if let Some(reads) = &self.reads {
            reads.borrow_mut().reads.insert(read(self.population));
        }
    }

    #[inline(always)]
    fn record_values(&self, instance: Instance, read: impl FnOnce(u64) -> Read) -> &'a Population {
        if let Some(recording) = &self.reads {
            let Recording { reads, covered } = &mut *recording.borrow_mut();
            if !covered.contains(&instance.0) {
                reads.insert(read(self.population.name(instance)));
            }
        }
        self.population
    }

    #[inline(always)]
    fn values_of(&self, instance: Instance) -> &'a Population {
        self.record_values(instance, Read::Values)
    }

    #[inline(always)]
    fn users_of(&self, instance: Instance) -> &'a Population {
        self.record(|population| Read::Users(population.name(instance)));
        self.population
    }

    /// Counts all instances and references as read, and returns a view that records no more. No other value may be read
    /// through it.
    pub fn of_references(&self) -> View<'a> {
        self.record(|_| Read::References);
        self.population.view()
    }

    pub fn header_field(&self, field: usize) -> Option<&'a HeaderField> {
        self.record(|_| Read::Header);
        self.population.origin.header_field(field)
    }

    /// Returns the instances of one chunk, each of which counts as read.
    pub fn instances_in(&self, chunk: usize) -> impl Iterator<Item = Instance> + use<> {
        if let Some(recording) = &self.reads {
            self.population.instances_in(chunk).for_each(|instance| _ = self.values_of(instance));
            recording.borrow_mut().covered =
                self.population.chunk_starts[chunk]..self.population.chunk_starts[chunk + 1];
        }
        self.population.instances_in(chunk)
    }

    /// Returns the value of a stored slot, and the chunk that unpacks it.
    #[inline]
    pub fn cell(&self, instance: Instance, slot: usize) -> Option<(&'a Chunk, Cell)> {
        self.record_values(instance, |name| Read::Slot(name, slot)).cell(instance, slot)
    }

    /// Returns the number of members in a stored slot, if it holds an aggregate.
    #[inline]
    pub fn length(&self, instance: Instance, slot: usize) -> Option<usize> {
        let (chunk, cell) = self.record_values(instance, |name| Read::Length(name, slot)).cell(instance, slot)?;
        let Parameter::List(list) = chunk.value(cell) else { return None };
        Some(chunk.list(list).len())
    }

    /// Returns the value of each stored slot of a sound instance, whose shape is `known`.
    #[inline(always)]
    pub fn cells(&self, instance: Instance, known: &'a Known) -> impl Iterator<Item = (usize, Cell)> + use<'a> {
        self.values_of(instance).cells(instance, known)
    }

    /// Returns the values of an instance as they are written, whether or not they can be matched to attributes. For a
    /// complex instance there is a list for each part.
    pub fn written_values(&self, instance: Instance) -> &'a [Cell] {
        let population = self.values_of(instance);
        // The index of users leaves out the references of a user-defined instance, so their targets are recorded here.
        if self.reads.is_some() && matches!(population.shape(instance), Shape::UserDefined) {
            population.mentions(instance).into_iter().for_each(|name| self.record(|_| Read::Users(name)));
        }
        population.written_values(instance)
    }

    /// Returns how many values an instance has, for each of its parts.
    pub fn value_counts(&self, instance: Instance) -> Vec<usize> {
        self.values_of(instance).value_counts(instance).collect()
    }

    /// Returns every instance name in an instance's values. For an unreadable instance, it returns all that look like
    /// names.
    pub fn mentions(&self, instance: Instance) -> Vec<u64> {
        self.values_of(instance).mentions(instance)
    }

    #[inline]
    pub fn uses(&self, instance: Instance) -> &'a [Use] {
        self.users_of(instance).uses(instance)
    }

    /// Returns the instances that refer to this one through an original attribute, in file order.
    #[inline]
    pub fn users(&self, instance: Instance, attribute: AttributeId) -> impl Iterator<Item = Instance> + use<'a> {
        self.users_of(instance).users(instance, attribute)
    }

    pub fn is_used_by(&self, instance: Instance, attribute: AttributeId, user: Instance) -> bool {
        self.users_of(instance).users.has(instance, Use { attribute, user })
    }

    /// Returns the taint of whatever may hide a use of this instance, through one attribute or through any.
    #[inline]
    pub fn taint_of_users(&self, instance: Instance, attribute: Option<AttributeId>) -> Taint {
        self.users_of(instance).taint_of_users(instance, attribute)
    }

    /// Returns all instances of an entity and its subtypes, in file order.
    pub fn extent(&self, entity: EntityId) -> Vec<Instance> {
        self.record(|_| Read::Extent(entity));
        self.population.extent(entity)
    }

    /// Returns the taint of whatever may hide an instance of this entity.
    pub fn taint_of_extent(&self, entity: EntityId) -> Taint {
        self.record(|_| Read::Extent(entity));
        self.population.taint_of_extent(entity)
    }

    pub fn cause(&self, taint: Taint) -> Option<Cause> {
        let cause = self.population.cause(taint)?;
        if let Cause::Instance(instance) | Cause::Value(instance) | Cause::External(instance, _) = cause {
            self.values_of(instance);
        }
        Some(cause)
    }
}
