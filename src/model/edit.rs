//! Binds an edited file without building its indexes again, where the edit has changed only values and references.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::bind::bind_keywords;
use super::users::{SCANNED, Users};
use super::{Instance, NO_VALUES, Population, Shape, Use};
use crate::records::{Origin, Records};

/// Once edits have changed the users of more instances than this, the index is built again.
const MOST_EDITED: usize = 1024;

/// These lists of users take the place of those in an index that was built before some edits.
#[derive(Debug)]
pub(super) struct EditedUsers {
    base: Arc<Users>,
    lists: FxHashMap<Instance, Arc<[Use]>>,
}

impl EditedUsers {
    #[inline(never)]
    pub fn of(&self, instance: Instance) -> &[Use] {
        self.lists.get(&instance).map_or_else(|| self.base.of(instance), AsRef::as_ref)
    }
}

impl Population {
    /// Returns the population of an edited text under the same schema, or `None` if an instance has come, gone, or
    /// changed its entities or its number of values.
    pub fn after_edit(&self, records: &Records, origin: &Arc<dyn Origin>) -> Option<Self> {
        let (old, new) = (&self.records, records);
        if old.chunks.len() != new.chunks.len() || old.external_names != new.external_names {
            return None;
        }
        let mut edited = Self { records: records.clone(), origin: Arc::clone(origin), ..self.clone() };
        let mut relinked = Vec::new();
        for (index, (before, after)) in old.chunks.iter().zip(&new.chunks).enumerate() {
            if Arc::ptr_eq(&before.chunk, &after.chunk) {
                continue;
            }
            if before.chunk.records.len() != after.chunk.records.len() {
                return None;
            }
            edited.keywords[index] = bind_keywords(&self.dictionary, std::slice::from_ref(after)).pop()?;
            for (instance, record) in self.instances_in(index).zip(&after.chunk.records) {
                if !self.is_alike(&edited, instance) {
                    return None;
                }
                if ![NO_VALUES, record.values].contains(&self.entries[instance.index()].values) {
                    Arc::make_mut(&mut edited.entries)[instance.index()].values = record.values;
                }
                if self.is_sound(instance) {
                    relinked.extend((!self.has_same_references(&edited, instance)).then_some(instance));
                } else if self.mentions(instance) != edited.mentions(instance) {
                    return None;
                }
            }
        }
        if !relinked.is_empty() {
            edited.users = Arc::new(self.relink(&edited, &relinked).unwrap_or_else(|| Users::new(&edited)));
        }
        Some(edited)
    }

    /// Tells whether an instance still has the name and the shape that it is bound to.
    fn is_alike(&self, edited: &Self, instance: Instance) -> bool {
        let form =
            |side: &Self| std::mem::discriminant(&side.chunk(instance).forms[side.record(instance).form as usize]);
        self.name(instance) == edited.name(instance)
            && form(self) == form(edited)
            && self.entity_names(instance).eq(edited.entity_names(instance))
            && self.value_counts(instance).eq(edited.value_counts(instance))
            && match self.shape(instance) {
                Shape::Unreadable => self.salvage(instance) == edited.salvage(instance),
                // What a repeated name hides may be unreadable, and then only its text shows a change.
                Shape::Duplicate => {
                    self.origin.source().text(self.span(instance)) == edited.origin.source().text(edited.span(instance))
                }
                _ => true,
            }
    }

    fn has_same_references(&self, edited: &Self, instance: Instance) -> bool {
        let mut slots = 0..self.layout(instance).map_or(0, |layout| layout.stored);
        slots.all(|slot| self.references_in(instance, slot) == edited.references_in(instance, slot))
    }

    /// Returns the index of users after these sound instances have changed their references, unless that is too much.
    fn relink(&self, edited: &Self, users: &[Instance]) -> Option<Users> {
        let mut changes: FxHashMap<Instance, Vec<(Use, bool)>> = FxHashMap::default();
        for &user in users {
            let (before, after) = (self.uses_by(user), edited.uses_by(user));
            for (own, other, is_added) in [(&before, &after, false), (&after, &before, true)] {
                for &(target, entry) in own.iter().filter(|pair| other.binary_search(pair).is_err()) {
                    changes.entry(target).or_default().push((entry, is_added));
                }
            }
        }
        let (base, mut lists) = match &self.users.edited {
            Some(earlier) => (Arc::clone(&earlier.base), earlier.lists.clone()),
            None => (Arc::clone(&self.users), FxHashMap::default()),
        };
        if lists.len() + changes.len() > MOST_EDITED {
            return None;
        }
        for (target, mut changes) in changes {
            changes.sort_unstable();
            let kept = self.uses(target).iter().filter(|&&entry| changes.binary_search(&(entry, false)).is_err());
            let added = changes.iter().filter(|(_, is_added)| *is_added).map(|(entry, _)| entry);
            let mut list: Vec<Use> = kept.chain(added).copied().collect();
            // The order is that of a new index.
            let slot =
                |entry: &Use| self.layout(entry.user)?.slots.iter().position(|slot| slot.original == entry.attribute);
            match list.len() > SCANNED {
                true => list.sort(),
                false => list.sort_by_key(|entry| (entry.user, slot(entry))),
            }
            lists.insert(target, list.into());
        }
        Some(Users::after_edits(EditedUsers { base, lists }, self.users.has_unclear()))
    }

    /// Returns the uses that a sound instance makes, each with its target, sorted.
    fn uses_by(&self, user: Instance) -> Vec<(Instance, Use)> {
        let mut uses = Vec::new();
        for (index, slot) in
            self.layout(user).iter().flat_map(|layout| layout.slots[..layout.stored].iter().enumerate())
        {
            let targets = self.references_in(user, index).into_iter().filter_map(|name| self.find(name));
            uses.extend(targets.map(|target| (target, Use { attribute: slot.original, user })));
        }
        uses.sort_unstable();
        uses.dedup();
        uses
    }
}
