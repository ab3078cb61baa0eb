//! The attributes and types of one combination of entities.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::{Base, Bits, Dictionary};
use crate::express::Symbol;
use crate::schema::{AttributeId, AttributeKind, EntityId, Schema, Type, TypeId};

#[derive(Debug)]
pub struct Layout {
    /// Supertypes come before their subtypes.
    pub entities: Vec<EntityId>,
    /// The entities that have no subtype here.
    pub leaves: Vec<EntityId>,
    /// The selects that admit such an instance.
    pub selects: Bits,
    /// The slots that an exchange file has a value for come first, in its order. The derived and inverse ones follow.
    pub slots: Vec<Slot>,
    /// How many slots an exchange file has a value for.
    pub stored: usize,
    members: Bits,
    by_attribute: FxHashMap<AttributeId, u32>,
    by_name: FxHashMap<Symbol, u32>,
    /// Where several attributes have one name, the one that is meant through each supertype and select.
    namesakes: FxHashMap<(Type, Symbol), u32>,
}

#[derive(Debug)]
pub struct Slot {
    pub original: AttributeId,
    /// The most specific declarations; a complex instance can have several. Rules read through the first.
    pub declarations: SmallVec<[AttributeId; 2]>,
    pub ty: Type,
    pub kind: AttributeKind,
}

impl Layout {
    pub(super) fn new(dictionary: &Dictionary, given: &[EntityId]) -> Self {
        let schema = &*dictionary.schema;
        let mut members = Bits::default();
        let lineages = given.iter().flat_map(|&entity| &schema[entity].lineage);
        let entities: Vec<EntityId> = lineages.copied().filter(|entity| members.insert(entity.0)).collect();
        let mut supertypes = Bits::default();
        for &entity in given {
            for supertype in schema[entity].lineage.iter().filter(|&&supertype| supertype != entity) {
                supertypes.insert(supertype.0);
            }
        }
        let attributes = || entities.iter().flat_map(|&entity| &schema[entity].attributes).copied();
        let is_stored = |id: AttributeId| matches!(schema[id].kind, AttributeKind::Explicit { .. });
        let mut slots: Vec<Slot> = attributes()
            .filter(|&id| schema[id].original == id)
            .map(|id| Slot { original: id, declarations: smallvec![id], ty: schema[id].ty, kind: schema[id].kind })
            .collect();
        slots.sort_by_key(|slot| !is_stored(slot.original));
        let by_attribute: FxHashMap<_, u32> = slots.iter().map(|slot| slot.original).zip(0..).collect();
        let (mut by_name, mut shared_names) = (FxHashMap::default(), FxHashSet::default());
        for id in attributes() {
            let Some(&index) = by_attribute.get(&schema[id].original) else { continue };
            if *by_name.entry(schema[id].name.symbol).or_insert(index) != index {
                shared_names.insert(schema[id].name.symbol);
            }
            if schema[id].original != id {
                slots[index as usize].redeclare(schema, id);
            }
        }
        Self {
            namesakes: namesakes(dictionary, &entities, &shared_names, &by_attribute),
            leaves: entities.iter().copied().filter(|entity| !supertypes.contains(entity.0)).collect(),
            selects: dictionary.selects_admitting(entities.iter().map(|&entity| Type::Entity(entity))),
            stored: slots.partition_point(|slot| is_stored(slot.original)),
            entities,
            slots,
            members,
            by_attribute,
            by_name,
        }
    }

    #[inline]
    pub fn is(&self, entity: EntityId) -> bool {
        self.members.contains(entity.0)
    }

    /// Returns whether such an instance is a value of a type.
    #[inline]
    pub fn fits(&self, base: Base) -> bool {
        match base {
            Base::Plain(Type::Entity(entity)) => self.is(entity),
            Base::Select(select) => self.selects.contains(select.0),
            Base::Plain(Type::Generic | Type::GenericEntity | Type::Unresolved) => true,
            _ => false,
        }
    }

    pub fn has_same_entities(&self, other: &Layout) -> bool {
        std::ptr::eq(self, other) || self.members == other.members
    }

    #[inline]
    pub fn slot_of(&self, original: AttributeId) -> Option<usize> {
        self.by_attribute.get(&original).map(|&slot| slot as usize)
    }

    /// Returns the attribute of this name, as it is seen in a value of the declared type.
    #[inline]
    pub fn slot_named(&self, name: Symbol, declared: Option<Type>) -> Option<usize> {
        let meant = declared.and_then(|declared| self.namesakes.get(&(declared, name)));
        meant.or_else(|| self.by_name.get(&name)).map(|&slot| slot as usize)
    }

    /// Returns the stored slots that one entity declares: the values of its part, and the arguments of its constructor.
    pub fn slots_declared_by(&self, schema: &Schema, entity: EntityId) -> impl Iterator<Item = usize> {
        (0..self.stored).filter(move |&slot| schema[self.slots[slot].original].entity == entity)
    }
}

/// Through a supertype or a select, a shared name means the attribute of the most general entity that belongs to that
/// type and has one of that name.
fn namesakes(
    dictionary: &Dictionary,
    entities: &[EntityId],
    names: &FxHashSet<Symbol>,
    slots: &FxHashMap<AttributeId, u32>,
) -> FxHashMap<(Type, Symbol), u32> {
    let (schema, mut meant) = (&*dictionary.schema, FxHashMap::default());
    for &entity in entities.iter().filter(|_| !names.is_empty()) {
        let selects = dictionary.selects_admitting(std::iter::once(Type::Entity(entity)));
        let supertypes = schema[entity].lineage.iter().map(|&supertype| Type::Entity(supertype));
        let views: Vec<_> = supertypes.chain(selects.iter().map(|id| Type::Defined(TypeId(id)))).collect();
        for &name in names {
            let Some(&slot) = schema.attribute(entity, name).and_then(|id| slots.get(&schema[id].original)) else {
                continue;
            };
            for &view in &views {
                meant.entry((view, name)).or_insert(slot);
            }
        }
    }
    meant
}

impl Slot {
    fn redeclare(&mut self, schema: &Schema, id: AttributeId) {
        let lineage = &schema[schema[id].entity].lineage;
        let is_derived = |id: AttributeId| matches!(schema[id].kind, AttributeKind::Derived(_));
        self.declarations
            .retain(|old| !lineage.contains(&schema[*old].entity) || (is_derived(*old) && !is_derived(id)));
        self.declarations.push(id);
        self.declarations.sort_by_key(|&id| !is_derived(id));
        let first = &schema[self.declarations[0]];
        (self.ty, self.kind) = (first.ty, first.kind);
    }
}
