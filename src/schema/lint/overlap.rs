//! Decides whether values of two shapes can be equal.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Linter;
use super::shapes::{Choices, Kinds, Shape};
use crate::express::Symbol;
use crate::schema::{EntityId, Schema, SupertypeExpression, Type, Underlying};

/// Types can contain themselves through aggregates, so comparing members stops at this depth.
const DEEPEST_MEMBER: usize = 4;

/// A clash says why two values are never equal. The reasons are ordered from the least to the most severe.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Clash {
    /// A ONEOF keeps the entities apart, or the enumeration lacks the item but shares others with the item's own.
    /// Another release of the schema may differ.
    Exclusive,
    /// No supertype or subtype joins the entities.
    Unrelated,
    /// They are of different kinds, such as a string and a number, or of enumerations that share no item.
    Kinds,
}

/// This records which entities one instance can combine.
pub struct Kinship {
    /// For each entity, this holds a representative of all those joined to it by supertypes and subtypes.
    families: Vec<usize>,
    /// For each entity, the ONEOFs that name it, each with the position of the operand that does.
    operands: FxHashMap<EntityId, Vec<(usize, usize)>>,
}

impl Kinship {
    fn new(schema: &Schema) -> Self {
        let mut families: Vec<_> = (0..schema.entities.len()).collect();
        let root = |families: &mut [usize], mut id: usize| {
            while families[id] != id {
                families[id] = families[families[id]];
                id = families[id];
            }
            id
        };
        for (id, entity) in schema.entities.iter().enumerate() {
            for above in &entity.lineage {
                let (own, other) = (root(&mut families, id), root(&mut families, above.index()));
                families[own] = other;
            }
        }
        for id in 0..families.len() {
            families[id] = root(&mut families, id);
        }
        let mut operands: FxHashMap<_, Vec<_>> = FxHashMap::default();
        let mut count = 0;
        let governing = schema.constraints.iter().filter(|each| !schema[schema[each.scope].module].is_overlay);
        for expression in governing.filter_map(|constraint| constraint.expression.as_ref()) {
            let (mut named, mut pending) = (Vec::new(), vec![(expression, None)]);
            while let Some((expression, place)) = pending.pop() {
                match expression {
                    SupertypeExpression::Entity(id) => named.push((*id, place)),
                    SupertypeExpression::OneOf(all) => {
                        count += 1;
                        pending.extend(all.iter().zip(0..).map(|(each, position)| (each, Some((count, position)))));
                    }
                    SupertypeExpression::And(all) | SupertypeExpression::AndOr(all) => {
                        pending.extend(all.iter().map(|each| (each, place)));
                    }
                }
            }
            // If an entity is named twice, one mention may allow what the other forbids.
            if named.iter().map(|(id, _)| id).collect::<FxHashSet<_>>().len() == named.len() {
                named.into_iter().for_each(|(id, place)| operands.entry(id).or_default().extend(place));
            }
        }
        Self { families, operands }
    }

    fn places(&self, schema: &Schema, entity: EntityId) -> Vec<(usize, usize)> {
        schema[entity].lineage.iter().filter_map(|above| self.operands.get(above)).flatten().copied().collect()
    }
}

/// Returns the number of steps that it takes to visit every supertype of some entities.
pub fn lineages(schema: &Schema, entities: impl Iterator<Item = EntityId>) -> usize {
    entities.map(|id| schema[id].lineage.len()).sum()
}

impl Linter<'_> {
    pub(super) fn clash(&mut self, left: Shape, right: Shape) -> Option<Clash> {
        if let Some(&known) = self.clashes.get(&(left.form, right.form)) {
            return known;
        }
        let clash = self.clash_at(left, right, 0);
        self.clashes.insert((left.form, right.form), clash);
        clash
    }

    fn clash_at(&mut self, left: Shape, right: Shape, depth: usize) -> Option<Clash> {
        let (first, second) = (self.choices(left), self.choices(right));
        let shared = first.kinds().shared(second.kinds());
        let is_simple = shared.meets(Kinds::NUMBER | Kinds::STRING | Kinds::BINARY | Kinds::LOGICAL);
        if is_simple || left.form == right.form || depth > DEEPEST_MEMBER {
            return None;
        }
        if first.kinds() == Kinds::ANY || second.kinds() == Kinds::ANY {
            return None;
        }
        let mut clash = Clash::Kinds;
        if shared.meets(Kinds::INSTANCE) {
            clash = clash.min(self.entity_clash(&first.entities, &second.entities)?);
        }
        if shared.meets(Kinds::ITEM) {
            clash = clash.min(self.item_clash(&first, &second)?);
        }
        if shared.meets(Kinds::AGGREGATE) {
            let (left, right) = (self.member(left), self.member(right));
            clash = clash.min(self.clash_at(left, right, depth + 1)?);
        }
        Some(clash)
    }

    fn entity_clash(&mut self, left: &[EntityId], right: &[EntityId]) -> Option<Clash> {
        let schema = self.schema;
        let size = |all: &[EntityId]| lineages(schema, all.iter().copied());
        if self.has_broken_entity || !self.afford(size(left) + size(right)) {
            return None;
        }
        let is_below = |lower: &[EntityId], upper: &[EntityId]| {
            let upper: FxHashSet<_> = upper.iter().collect();
            lower.iter().flat_map(|&id| &schema[id].lineage).any(|above| upper.contains(above))
        };
        if is_below(left, right) || is_below(right, left) || !self.afford(size(left) * right.len() + size(right)) {
            return None;
        }
        let kinship = self.kinship.get_or_insert_with(|| Kinship::new(schema));
        let mut clash = Clash::Unrelated;
        for &second in right {
            let places: FxHashMap<_, _> = kinship.places(schema, second).into_iter().collect();
            let is_rival = |(list, position): &(usize, usize)| places.get(list).is_some_and(|own| own != position);
            for &first in left.iter().filter(|id| kinship.families[id.index()] == kinship.families[second.index()]) {
                kinship.places(schema, first).iter().any(is_rival).then_some(())?;
                clash = Clash::Exclusive;
            }
        }
        Some(clash)
    }

    fn item_clash(&mut self, left: &Choices, right: &Choices) -> Option<Clash> {
        let (first, second) = (self.items(left)?, self.items(right)?);
        if !self.afford(first.len().min(second.len())) || !first.is_disjoint(second) {
            return None;
        }
        let is_akin = self.has_kin(left, second) || self.has_kin(right, first);
        Some(if is_akin { Clash::Exclusive } else { Clash::Kinds })
    }

    /// Returns whether an item that is written without its type is in an enumeration that shares another with `others`.
    fn has_kin(&mut self, choices: &Choices, others: &FxHashSet<Symbol>) -> bool {
        let schema = self.schema;
        let bare = choices.items.iter().filter(|(_, ty)| ty.is_none());
        let listing = bare.flat_map(|(item, _)| schema.modules.iter().filter_map(|each| each.enumerations.get(item)));
        listing.flatten().any(|&id| match &schema[id].underlying {
            Underlying::Enumeration(all) => !self.afford(all.len()) || all.iter().any(|each| others.contains(each)),
            _ => true,
        })
    }

    /// Returns the enumeration items among some choices, unless an extension elsewhere may add to them.
    pub(super) fn items<'c>(&mut self, choices: &'c Choices) -> Option<&'c FxHashSet<Symbol>> {
        choices.all_items.get_or_init(|| self.gather_items(choices)).as_ref()
    }

    fn gather_items(&mut self, choices: &Choices) -> Option<FxHashSet<Symbol>> {
        let schema = self.schema;
        let mut items: FxHashSet<_> = choices.items.iter().map(|(item, _)| *item).collect();
        for ty in &choices.simple {
            if let &Type::Defined(id) = ty
                && let Underlying::Enumeration(own) = &schema[id].underlying
            {
                if schema[id].choices().is_some_and(|own| own.is_extensible) || !self.afford(own.len()) {
                    return None;
                }
                items.extend(own);
            }
        }
        Some(items)
    }
}
