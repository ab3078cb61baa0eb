//! The only way to read the values, the users and the extents of a population.
//!
//! A view can record what is read through it, so that the work need not be repeated after an edit elsewhere. What
//! [`Population`] shows by itself, such as an instance's name and entities, needs no record: an edit that changes it counts
//! as a change to the values of every instance that refers to that one.

use std::cell::RefCell;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Cause, Instance, Known, Population, Shape, Taint, Use};
use crate::records::{Cell, Chunk, HeaderField};
use crate::schema::{AttributeId, EntityId};

/// An instance is known by the number after its `#`, which an edit elsewhere leaves alone.
#[derive(Clone, Copy, Debug, Hash)]
pub(super) enum Read {
    Values(u64),
    Users(u64),
    Extent(EntityId),
    /// Every edit changes this.
    Everything,
}

/// A set of reads. It holds only their hashes, since a collision costs no more than an evaluation that was not needed.
#[derive(Clone, Debug, Default)]
pub struct Reads(FxHashSet<u32>);

impl Reads {
    pub(super) fn insert(&mut self, read: Read) {
        self.0.insert(FxBuildHasher.hash_one(read) as u32);
    }

    pub fn intersects(&self, other: &Reads) -> bool {
        !self.0.is_disjoint(&other.0)
    }
}

pub struct View<'a> {
    population: &'a Population,
    reads: Option<RefCell<Reads>>,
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
        self.reads.take().map(RefCell::into_inner)
    }

    pub fn population(&self) -> &'a Population {
        self.population
    }

    #[inline(always)]
    fn record(&self, read: impl FnOnce(&Population) -> Read) {
        if let Some(reads) = &self.reads {
            reads.borrow_mut().insert(read(self.population));
        }
    }

    #[inline(always)]
    fn values_of(&self, instance: Instance) -> &'a Population {
        self.record(|population| Read::Values(population.name(instance)));
        self.population
    }

    #[inline(always)]
    fn users_of(&self, instance: Instance) -> &'a Population {
        self.record(|population| Read::Users(population.name(instance)));
        self.population
    }

    /// Counts the whole file as read, and returns a view that need record no more.
    pub fn of_everything(&self) -> View<'a> {
        self.record(|_| Read::Everything);
        self.population.view()
    }

    /// Edits of the header are not tracked, so whatever reads it is done again after each edit.
    pub fn header_field(&self, field: usize) -> Option<&'a HeaderField> {
        self.of_everything().population.origin.header_field(field)
    }

    /// Returns the instances of one chunk, each of which counts as read.
    pub fn instances_in(&self, chunk: usize) -> impl Iterator<Item = Instance> + use<> {
        if self.reads.is_some() {
            self.population.instances_in(chunk).for_each(|instance| _ = self.values_of(instance));
        }
        self.population.instances_in(chunk)
    }

    /// Returns the value of a stored slot, and the chunk that unpacks it.
    #[inline]
    pub fn cell(&self, instance: Instance, slot: usize) -> Option<(&'a Chunk, Cell)> {
        self.values_of(instance).cell(instance, slot)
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
