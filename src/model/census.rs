//! Counts the instances of a file that another schema could not read, without binding the file to it.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::bind::heading;
use super::shape::Heading;
use super::{Dictionary, Instance, Population, Shape};

/// How many instances have each heading with each number of values for its parts.
pub struct Census<'a> {
    kinds: Vec<(Heading<'a>, Counts, usize)>,
    draft_entities: &'a [(&'static str, &'static str)],
}

type Counts = SmallVec<[usize; 2]>;

/// This is the first of the instances that agree in their shape and their numbers of values, and how many they are.
pub(super) type Group = (Instance, usize);

fn groups(population: &Population) -> Vec<Group> {
    let mut groups = HashMap::new();
    for instance in population.own_instances() {
        if matches!(population.shape(instance), Shape::Known(_) | Shape::Unknown(_)) {
            let counts: Counts = population.value_counts(instance).collect();
            groups.entry((population.shape_id(instance), counts)).or_insert((instance, 0)).1 += 1;
        }
    }
    groups.into_values().collect()
}

impl<'a> Census<'a> {
    pub fn of(population: &'a Population) -> Self {
        let kinds = population.census.get_or_init(|| groups(population)).iter().map(|&(first, instances)| {
            let (chunk, record) = (population.chunk(first), population.record(first));
            (heading(chunk, &chunk.forms[record.form as usize]), population.value_counts(first).collect(), instances)
        });
        Self { kinds: kinds.collect(), draft_entities: &population.binding.draft_entities }
    }

    /// Returns the instances with an entity name that a schema lacks.
    pub fn count_lacking(&self, has_entity: impl Fn(&str) -> bool) -> usize {
        let is_known = |name: &&str| has_entity(name) || self.draft_entities.iter().any(|(own, _)| own == name);
        self.kinds.iter().filter(|(heading, ..)| !heading.names.iter().all(is_known)).map(|kind| kind.2).sum()
    }

    /// Returns the instances whose entities a schema lacks, or gives other numbers of attributes.
    pub fn count_under(&self, dictionary: &Dictionary) -> usize {
        let fits = |heading, counts: &Counts| {
            let shape = Shape::new(dictionary, heading, self.draft_entities);
            matches!(shape, Shape::Known(known) if known.counts == counts[..])
        };
        self.kinds.iter().filter(|(heading, counts, _)| !fits(heading, counts)).map(|kind| kind.2).sum()
    }
}
