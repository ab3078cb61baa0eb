//! What a file's header and sections change in how its records are bound to one schema.

use rustc_hash::FxHashSet;

use super::{Instance, Population, Shape};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Binding {
    /// The entities of the draft that the file names. Where the schema lacks one, it is read as the supertype beside it.
    pub draft_entities: Vec<(&'static str, &'static str)>,
    /// For each chunk, whether it lies in a section of another schema. It is empty if none does.
    pub foreign_chunks: Vec<bool>,
    /// An ARM view names here the entities whose objects, and the attributes whose references, it may lack.
    pub unmapped: Option<Vec<String>>,
    /// The names in `unmapped` come from the header of a file, rather than from a mapping that has just run.
    pub is_written_view: bool,
}

impl Population {
    /// Returns whether an instance lies in a section of another schema. Rules can follow references to and from such an
    /// instance, but it is not checked and is in no extent.
    #[inline]
    pub fn is_foreign(&self, instance: Instance) -> bool {
        let chunks = &self.binding.foreign_chunks;
        !chunks.is_empty() && chunks[self.placement(instance).chunk as usize]
    }

    /// Returns whether the schema lacks an instance's entity, or gives it another number of attributes.
    pub fn is_misfit(&self, instance: Instance) -> bool {
        !self.is_sound(instance)
            && match self.shape(instance) {
                Shape::Known(known) => !known.is_broken,
                shape => matches!(shape, Shape::Unknown(_)),
            }
    }

    /// Returns the instances of this schema's own sections.
    pub fn own_instances(&self) -> impl Iterator<Item = Instance> {
        (0..self.len() as u32).map(Instance).filter(|&instance| !self.is_foreign(instance))
    }

    /// Finds each foreign instance that this schema cannot read although its own instances lead to it. Each pair has
    /// the first own instance that does, and then the foreign one.
    pub fn unreadable_foreign_targets(&self) -> Vec<(Instance, Instance)> {
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        if self.binding.foreign_chunks.is_empty() {
            return found;
        }
        for own in self.own_instances().filter(|&own| self.is_sound(own)) {
            let mut open = vec![own];
            while let Some(holder) = open.pop() {
                let targets = self.mentions(holder).into_iter().filter_map(|name| self.find(name));
                for target in targets.filter(|&target| self.is_foreign(target) && seen.insert(target)) {
                    if self.is_sound(target) {
                        open.push(target);
                    } else if self.is_misfit(target) {
                        found.push((own, target));
                    }
                }
            }
        }
        found
    }
}
