//! What binding data to a schema needs to know of it, worked out on first use and shared by all files.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::{Bits, Layout};
use crate::schema::{AttributeId, EntityId, Schema, Type, TypeId, Underlying};

#[derive(Debug)]
pub struct Dictionary {
    pub schema: Arc<Schema>,
    bases: Vec<OnceLock<Base>>,
    ancestries: Vec<OnceLock<Bits>>,
    /// For each defined type, the selects that list it, or that list one of those.
    listers: Vec<OnceLock<Bits>>,
    have_rules: Vec<OnceLock<bool>>,
    /// For each entity and defined type, the selects that list it and the types that rename a select.
    admitters: OnceLock<FxHashMap<Type, Vec<TypeId>>>,
    layout_ids: Mutex<FxHashMap<Vec<EntityId>, usize>>,
    layouts: boxcar::Vec<Arc<Layout>>,
}

/// The end of a chain of defined types.
#[derive(Clone, Copy, Debug)]
pub enum Base {
    /// The type is never [`Type::Defined`].
    Plain(Type),
    Enumeration(TypeId),
    Select(TypeId),
}

impl Dictionary {
    pub fn new(schema: Arc<Schema>) -> Self {
        Self {
            bases: lazy_table(schema.types.len()),
            ancestries: lazy_table(schema.types.len()),
            listers: lazy_table(schema.types.len()),
            have_rules: lazy_table(schema.types.len()),
            admitters: OnceLock::new(),
            layout_ids: Mutex::default(),
            layouts: boxcar::Vec::new(),
            schema,
        }
    }

    /// Returns the layout of an instance of all these entities and their supertypes.
    pub fn layout(&self, entities: &[EntityId]) -> &Arc<Layout> {
        let lock = || self.layout_ids.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&id) = lock().get(entities) {
            return &self.layouts[id];
        }
        let layout = Arc::new(Layout::new(self, entities));
        &self.layouts[*lock().entry(entities.to_vec()).or_insert_with(|| self.layouts.push(layout))]
    }

    /// Returns the layout of an instance that has the entities of both.
    pub fn joined(&self, first: &Layout, second: &Layout) -> &Arc<Layout> {
        let mut entities = [first.leaves.as_slice(), &second.leaves].concat();
        entities.sort_unstable();
        entities.dedup();
        self.layout(&entities)
    }

    #[inline]
    pub fn base(&self, ty: Type) -> Base {
        let Type::Defined(id) = ty else { return Base::Plain(ty) };
        *self.bases[id.index()].get_or_init(|| {
            let last = self.schema.last_type(id);
            match self.schema[last].underlying {
                Underlying::Type(ty) => Base::Plain(ty),
                Underlying::Enumeration(_) => Base::Enumeration(last),
                Underlying::Select(_) => Base::Select(last),
            }
        })
    }

    /// Returns the defined types that a value of this type has: its chain, and every select that admits one of them.
    pub fn ancestry(&self, id: TypeId) -> &Bits {
        self.ancestries[id.index()].get_or_init(|| {
            let mut types = self.selects_admitting(self.schema.chain(id).map(Type::Defined));
            for link in self.schema.chain(id) {
                types.insert(link.0);
            }
            types
        })
    }

    /// Returns whether a select lists a defined type, itself or in a select inside it. The name of a select is never
    /// that of a value.
    #[inline]
    pub fn lists_type(&self, select: TypeId, id: TypeId) -> bool {
        let find_listers = || match self.base(Type::Defined(id)) {
            Base::Select(_) => Bits::default(),
            _ => self.selects_admitting(std::iter::once(Type::Defined(id))),
        };
        self.listers[id.index()].get_or_init(find_listers).contains(select.0)
    }

    /// Returns the select that an attribute is declared to hold, alone or in aggregates.
    pub fn select_of(&self, attribute: AttributeId) -> Option<TypeId> {
        match self.base(self.levels(attribute).last()?) {
            Base::Select(select) => Some(select),
            _ => None,
        }
    }

    /// Returns the type of an attribute, that of its members, and so on. A type may be an aggregate of itself, so this
    /// stops after a few.
    pub(super) fn levels(&self, attribute: AttributeId) -> impl Iterator<Item = Type> {
        let member = |ty: &Type| match self.base(*ty) {
            Base::Plain(Type::Aggregate(id)) => Some(self.schema[id].member),
            _ => None,
        };
        std::iter::successors(Some(self.schema[attribute].ty), member).take(8)
    }

    /// Returns whether a redeclaration has narrowed a select, or an aggregate of one, to something that is no select.
    /// Values keep the form that the first declaration gives them, and so the name of their type.
    pub fn is_narrowed(&self, attribute: AttributeId) -> bool {
        let is_select = |ty| matches!(self.base(ty), Base::Select(_));
        self.levels(self.schema[attribute].original)
            .zip(self.levels(attribute))
            .any(|(wide, own)| is_select(wide) && !is_select(own))
    }

    /// Returns whether a value of a defined type is also one of `ty`, which is no select.
    pub fn specializes(&self, id: TypeId, ty: Type) -> bool {
        match (ty, self.base(Type::Defined(id))) {
            (Type::Defined(wide), _) => self.schema.chain(id).any(|link| link == wide),
            (Type::Number, Base::Plain(own)) => matches!(own, Type::Integer | Type::Real | Type::Number),
            (_, Base::Plain(own)) => std::mem::discriminant(&own) == std::mem::discriminant(&ty),
            _ => false,
        }
    }

    pub(super) fn selects_admitting(&self, members: impl Iterator<Item = Type>) -> Bits {
        let admitters = self.admitters.get_or_init(|| self.find_admitters());
        let mut found = Bits::default();
        let mut pending: Vec<Type> = members.collect();
        while let Some(member) = pending.pop() {
            let selects = admitters.get(&member).into_iter().flatten();
            pending.extend(selects.filter(|select| found.insert(select.0)).map(|&select| Type::Defined(select)));
        }
        found
    }

    fn find_admitters(&self) -> FxHashMap<Type, Vec<TypeId>> {
        let mut admitters: FxHashMap<Type, Vec<TypeId>> = FxHashMap::default();
        for (declaration, id) in self.schema.types.iter().zip((0..).map(TypeId)) {
            let members = match &declaration.underlying {
                Underlying::Select(members) => members.as_slice(),
                Underlying::Type(ty) if matches!(self.base(*ty), Base::Select(_) | Base::Plain(Type::Entity(_))) => {
                    std::slice::from_ref(ty)
                }
                _ => &[],
            };
            for member in members {
                admitters.entry(*member).or_default().push(id);
            }
        }
        admitters
    }

    /// Returns whether a value of this type has domain rules to keep, beyond those of its members or of its typed
    /// value: those of its chain and, for a select, those of the selects inside it.
    #[inline]
    pub fn has_rules(&self, id: TypeId) -> bool {
        *self.have_rules[id.index()].get_or_init(|| {
            let (mut seen, mut pending) = (Bits::default(), vec![id]);
            while let Some(id) = pending.pop() {
                if self.schema.chain(id).any(|link| !self.schema[link].where_rules.is_empty()) {
                    return true;
                }
                if let Base::Select(select) = self.base(Type::Defined(id))
                    && let Underlying::Select(members) = &self.schema[select].underlying
                {
                    pending.extend(members.iter().filter_map(|&member| match (member, self.base(member)) {
                        (Type::Defined(inner), Base::Select(_)) => seen.insert(inner.0).then_some(inner),
                        _ => None,
                    }));
                }
            }
            false
        })
    }

    /// Returns the name as it is spelled in its declaration. So do the next two functions.
    pub fn entity_name(&self, id: EntityId) -> Cow<'_, str> {
        let entity = &self.schema[id];
        self.schema.source(entity.scope).text(entity.name.span)
    }

    pub fn type_name(&self, id: TypeId) -> Cow<'_, str> {
        let declaration = &self.schema[id];
        self.schema.source(declaration.scope).text(declaration.name.span)
    }

    pub fn attribute_name(&self, id: AttributeId) -> Cow<'_, str> {
        let attribute = &self.schema[id];
        self.schema.source(self.schema[attribute.entity].scope).text(attribute.name.span)
    }
}

/// Returns a table whose entries are filled on first use.
pub fn lazy_table<T>(size: usize) -> Vec<OnceLock<T>> {
    std::iter::repeat_with(OnceLock::new).take(size).collect()
}
