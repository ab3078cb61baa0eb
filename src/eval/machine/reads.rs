//! What a run of evaluations has read, so that it need not be repeated after an edit elsewhere.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Machine;
use crate::model::Instance;
use crate::schema::EntityId;

/// Instances go by the number after `#`, which an edit elsewhere leaves alone.
#[derive(Clone, Copy, Debug, Hash)]
pub enum Read {
    Values(u64),
    Users(u64),
    Extent(EntityId),
}

/// Holds hashes. A collision only costs an evaluation that was not needed.
#[derive(Clone, Debug, Default)]
pub struct Reads(FxHashSet<u32>);

impl Reads {
    pub fn insert(&mut self, read: Read) {
        self.0.insert(FxBuildHasher.hash_one(read) as u32);
    }

    pub fn intersects(&self, other: &Reads) -> bool {
        !self.0.is_disjoint(&other.0)
    }
}

impl Machine<'_> {
    #[inline]
    pub fn note_values(&mut self, instance: Instance) {
        if let Some(reads) = &mut self.reads {
            reads.insert(Read::Values(self.population.name(instance)));
        }
    }

    #[inline]
    pub fn note_users(&mut self, instance: Instance) {
        if let Some(reads) = &mut self.reads {
            reads.insert(Read::Users(self.population.name(instance)));
        }
    }

    /// For a reference that the index of users leaves out. Its target need not exist.
    pub fn note_name(&mut self, name: u64) {
        if let Some(reads) = &mut self.reads {
            reads.insert(Read::Users(name));
        }
    }

    pub fn note_extent(&mut self, entity: EntityId) {
        if let Some(reads) = &mut self.reads {
            reads.insert(Read::Extent(entity));
        }
    }
}
