//! Finds the objects that each instance is the root of. Instances that match the same roots share a class.

use std::cmp::Reverse;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::plan::Plan;
use super::walk::{Answer, Outcome, Walker};
use super::{Input, Refusal, Run};
use crate::model::{Bits, Instance, Layout};
use crate::schema::{AttributeId, AttributeKind, EntityId};

/// A root that an instance is, or may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Match {
    root: u32,
    is_certain: bool,
    markers: u128,
}

/// The roots that the instances of one batch match.
#[derive(Default)]
pub(super) struct Matched {
    first: Option<Instance>,
    lists: Vec<Vec<Match>>,
    /// For each instance from `first` on, this is the position of its matches in `lists`.
    by_instance: Vec<u32>,
}

impl Matched {
    /// Returns whether an instance is of an entity, or `None` if it has not been examined.
    #[inline]
    pub fn answer(&self, plan: &Plan, instance: Instance, entity: EntityId) -> Option<Answer> {
        let id = *self.by_instance.get(instance.index().checked_sub(self.first?.index())?)?;
        let is_wanted = |found: &&Match| plan.arm.schema.is_subtype(plan.roots[found.root as usize].entity, entity);
        Some(match self.lists[id as usize].iter().filter(is_wanted).map(|found| found.is_certain).max() {
            Some(true) => Answer::Yes,
            Some(false) => Answer::Unknown,
            None => Answer::No,
        })
    }
}

#[derive(Debug)]
pub(super) struct Classes {
    pub all: Vec<Class>,
    by_instance: Vec<u32>,
}

#[derive(Debug, Default)]
pub(super) struct Class {
    /// The first keeps the number of the root.
    pub objects: Vec<Object>,
    /// The instance matches these entities, or may, but gives no object of them.
    pub withheld: Vec<EntityId>,
    /// This holds the entities that the instance matches, and their supertypes.
    recognized: Bits,
    /// This holds the entities that a fault of the file leaves open, and their supertypes.
    undecided: Bits,
}

/// What is common to the objects of one hierarchy on the roots of one class.
#[derive(Debug)]
pub(super) struct Object {
    pub layout: Arc<Layout>,
    /// For each stored slot, the rows that give its values. With none, the attribute is unknown.
    pub rows: Vec<Vec<u32>>,
    /// For each stored slot, the row that gives its values, if there is only one and it is just a path.
    pub plain_rows: Vec<Option<u32>>,
    /// There is one object for each value of these slots.
    pub each_slots: Vec<usize>,
    /// These are the entity names to write, each with its slots.
    pub parts: Vec<(String, Vec<usize>)>,
    pub markers: u128,
    pub is_by_product: bool,
}

impl Classes {
    pub fn new(run: &Run<'_>) -> Result<Self, Refusal> {
        let batches = run.in_batches(None, |walker, chunks| {
            let (mut ids, mut matches) = (FxHashMap::<Vec<Match>, u32>::default(), Vec::new());
            // Most instances match what the last one of their shape did, which saves hashing their matches.
            let mut latest = vec![0; walker.mim.shapes.len()];
            for chunk in chunks {
                for instance in walker.machine.view.instances_in(chunk) {
                    find_matches(walker, instance, &mut matches)?;
                    let Matched { first, lists, by_instance } = &mut walker.matched;
                    first.get_or_insert(instance);
                    let id = &mut latest[walker.mim.shape_id(instance)];
                    if lists.get(*id as usize) != Some(&matches) {
                        *id = ids.get(&matches).copied().unwrap_or_else(|| {
                            ids.insert(matches.clone(), lists.len() as u32);
                            lists.push(matches.clone());
                            lists.len() as u32 - 1
                        });
                    }
                    by_instance.push(*id);
                }
                walker.machine.finish();
            }
            Ok(std::mem::take(&mut walker.matched))
        })?;
        let mut classes = Self { all: Vec::new(), by_instance: Vec::with_capacity(run.input.mim.len()) };
        let mut ids = FxHashMap::default();
        for Matched { lists, by_instance, .. } in batches {
            let mut id_of = |matches: Vec<Match>| {
                *ids.entry(matches).or_insert_with_key(|matches| {
                    classes.all.push(Class::new(run.input, matches));
                    classes.all.len() as u32 - 1
                })
            };
            let shared: Vec<_> = lists.into_iter().map(&mut id_of).collect();
            classes.by_instance.extend(by_instance.iter().map(|&id| shared[id as usize]));
        }
        Ok(classes)
    }

    #[inline]
    pub fn of(&self, instance: Instance) -> &Class {
        &self.all[self.by_instance[instance.index()] as usize]
    }
}

fn find_matches(walker: &mut Walker<'_>, instance: Instance, matches: &mut Vec<Match>) -> Outcome<()> {
    let (plan, mim) = (&walker.input.plan, walker.mim);
    matches.clear();
    for &root in plan.roots_by_shape[mim.shape_id(instance)].iter().filter(|_| !mim.is_foreign(instance)) {
        let (answer, markers) = match plan.roots[root as usize].path.is_empty() {
            true => (Answer::Yes, 0),
            false => walker.test_root(root, instance)?,
        };
        if answer != Answer::No {
            matches.push(Match { root, is_certain: answer == Answer::Yes, markers });
        }
    }
    Ok(())
}

impl Class {
    fn new(input: &Input, matches: &[Match]) -> Self {
        let (plan, mut class) = (&input.plan, Self::default());
        let schema = &*plan.arm.schema;
        let entity = |found: &Match| plan.roots[found.root as usize].entity;
        let lineage = |found: &Match| &schema[entity(found)].lineage;
        let (certain, mut open): (Vec<Match>, Vec<Match>) = matches.iter().partition(|found| found.is_certain);
        certain.iter().flat_map(lineage).for_each(|above| _ = class.recognized.insert(above.0));
        open.retain(|found| !class.recognized.contains(entity(found).0));
        open.iter().flat_map(lineage).for_each(|above| _ = class.undecided.insert(above.0));
        class.withheld.extend(open.iter().map(entity));
        let mut hierarchies: Vec<Vec<EntityId>> = Vec::new();
        for new in certain.iter().map(entity).filter(|own| !plan.abstracts.contains(own.0)) {
            let is_related =
                |other: &EntityId| schema[new].lineage.iter().any(|&above| schema.is_subtype(*other, above));
            let related = hierarchies.extract_if(.., |hierarchy| hierarchy.iter().any(is_related));
            let joined = related.flatten().chain([new]).collect();
            hierarchies.push(joined);
        }
        let mut ranked = Vec::new();
        for mut entities in hierarchies {
            entities.sort_unstable();
            entities.dedup();
            let layout = plan.arm.layout(&entities);
            let is_open = layout.entities.iter().any(|own| class.undecided.contains(own.0));
            if !is_open && !plan.lacks_unmapped_subtype(layout) {
                let own: Vec<_> = certain.iter().copied().filter(|found| layout.is(entity(found))).collect();
                let object = Object::new(plan, layout, &own);
                let elements = own.iter().filter_map(|found| plan.roots[found.root as usize].element);
                let depth = elements.map(|element| input.mim.dictionary.schema[element].lineage.len()).max();
                ranked.push(((object.is_by_product, Reverse(depth), own[0].root), object));
            }
        }
        // The object that says most about the instance keeps its number.
        ranked.sort_by_key(|(rank, _)| *rank);
        class.objects = ranked.into_iter().map(|(_, object)| object).collect();
        let has_no_object = |own: &EntityId| !class.objects.iter().any(|object| object.layout.is(*own));
        class.withheld.extend(certain.iter().map(entity).filter(has_no_object));
        class
    }

    pub fn answer(&self, entity: EntityId) -> Answer {
        match (self.recognized.contains(entity.0), self.undecided.contains(entity.0)) {
            (true, _) => Answer::Yes,
            (false, true) => Answer::Unknown,
            (false, false) => Answer::No,
        }
    }
}

impl Object {
    fn new(plan: &Plan, given: &Layout, matches: &[Match]) -> Self {
        let (arm, schema) = (&plan.arm, &*plan.arm.schema);
        let mut leaves = given.leaves.clone();
        leaves.sort_unstable();
        let layout = Arc::clone(arm.layout(&leaves));
        let is_explicit = |slot: usize| matches!(layout.slots[slot].kind, AttributeKind::Explicit { .. });
        let rows_of = |slot: usize| match is_explicit(slot) {
            true => rows_in_force(plan, &layout, layout.slots[slot].original, matches),
            false => Vec::new(),
        };
        let rows: Vec<_> = (0..layout.stored).map(rows_of).collect();
        let is_each = |slot: &usize| rows[*slot].iter().any(|&row| plan.rows[row as usize].is_each);
        let name = |entity| arm.entity_name(entity).to_ascii_uppercase();
        let mut parts: Vec<_> = match leaves[..] {
            [leaf] => vec![(name(leaf), (0..layout.stored).collect())],
            _ => layout.entities.iter().map(|&id| (name(id), layout.slots_declared_by(schema, id).collect())).collect(),
        };
        parts.sort();
        let is_plain = |&row: &u32| {
            let row = &plan.rows[row as usize];
            row.paths.len() == 1 && row.pairs.is_empty() && row.member.is_none() && !row.is_each
        };
        Self {
            plain_rows: rows
                .iter()
                .map(|rows| rows.first().copied().filter(|row| rows.len() == 1 && is_plain(row)))
                .collect(),
            each_slots: (0..layout.stored).filter(is_each).collect(),
            markers: matches.iter().fold(0, |markers, found| markers | found.markers),
            is_by_product: leaves.iter().all(|leaf| plan.by_products.contains(leaf.0)),
            layout,
            rows,
            parts,
        }
    }
}

/// Returns the rows for the alternatives that matched. The rows of a subtype replace those of its supertypes.
fn rows_in_force(plan: &Plan, layout: &Layout, attribute: AttributeId, matches: &[Match]) -> Vec<u32> {
    let roots = || matches.iter().map(|found| &plan.roots[found.root as usize]);
    let is_matched = |entity: EntityId, alternative: u32| {
        let has_own = roots().any(|root| root.entity == entity)
            && plan.roots.iter().any(|root| root.entity == entity && root.alternative.is_some());
        let deciding = roots().filter(|root| !has_own || root.entity == entity);
        let numbers: SmallVec<[u32; 4]> = deciding.filter_map(|root| root.alternative).collect();
        numbers.contains(&alternative) || (numbers.is_empty() && !has_own)
    };
    let rows = (0..).zip(&plan.rows).filter(|(_, row)| row.attribute == attribute && layout.is(row.entity));
    let rows: Vec<_> = rows.filter(|(_, row)| row.alternative.is_none_or(|own| is_matched(row.entity, own))).collect();
    let is_replaced = |entity| {
        rows.iter().any(|(_, other)| other.entity != entity && plan.arm.schema.is_subtype(other.entity, entity))
    };
    // A module that extends a select often restates the row of its base.
    let mut distinct: Vec<u32> = Vec::new();
    for (index, row) in rows.iter().filter(|(_, row)| !row.paths.is_empty() && !is_replaced(row.entity)) {
        if !distinct.iter().any(|&earlier| plan.rows[earlier as usize].gives_same_values(row)) {
            distinct.push(*index);
        }
    }
    distinct
}
