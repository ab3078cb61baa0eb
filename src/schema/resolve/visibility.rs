//! What the governing schema has, by name or implicitly, and the names that data and overlays know it by.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Resolver;
use crate::express::Symbol;
use crate::schema::short_names::SHORT_NAMES;
use crate::schema::{EntityId, Item, Schema, ScopeId, Type, TypeId, Underlying};

/// Marks, by id, the entities and types that a module has by name or implicitly.
pub struct Reach {
    pub entities: Vec<bool>,
    pub types: Vec<bool>,
}

impl Reach {
    pub fn items(&self) -> impl Iterator<Item = Item> {
        let entities = (0..self.entities.len() as u32).map(EntityId).filter(|id| self.entities[id.index()]);
        let types = (0..self.types.len() as u32).map(TypeId).filter(|id| self.types[id.index()]);
        entities.map(Item::Entity).chain(types.map(Item::Type))
    }
}

impl Schema {
    /// Finds what the names of a scope interface implicitly: supertypes, the types of attributes, the bases of types
    /// and the members of selects. Subtypes and extensions are not included.
    pub(in crate::schema) fn reach(&self, scope: ScopeId) -> Reach {
        let mut entities = vec![false; self.entities.len()];
        let mut types = vec![false; self.types.len()];
        let named = self[scope].names.values();
        let mut pending: Vec<Type> = named.filter_map(|item| item.ty()).collect();
        while let Some(ty) = pending.pop() {
            match ty {
                Type::Entity(id) if !std::mem::replace(&mut entities[id.index()], true) => {
                    let supertypes = self[id].lineage.iter().filter(|above| !entities[above.index()]);
                    pending.extend(supertypes.map(|&above| Type::Entity(above)));
                    pending.extend(self[id].attributes.iter().map(|&attribute| self[attribute].ty));
                }
                Type::Defined(id) if !std::mem::replace(&mut types[id.index()], true) => {
                    pending.extend(self[id].base.map(Type::Defined));
                    match &self[id].underlying {
                        Underlying::Type(ty) => pending.push(*ty),
                        Underlying::Select(members) => pending.extend(members),
                        Underlying::Enumeration(_) => {}
                    }
                }
                Type::Aggregate(id) => pending.push(self[id].member),
                _ => {}
            }
        }
        Reach { entities, types }
    }
}

impl Resolver {
    /// Fills `data_names` and the scope around overlays. A name in the root wins over an implicit item's.
    pub(super) fn name_for_data(&mut self, reach: &Reach) {
        let schema = &self.schema;
        let root = schema[schema.root].scope;
        let mut data_names = schema[root].names.clone();
        data_names.retain(|_, item| item.ty().is_some());
        let renamed: FxHashMap<Item, Symbol> =
            schema[schema.root].aliases.iter().map(|&(name, item)| (item, name)).collect();
        let mut implicit = FxHashMap::default();
        for item in reach.items() {
            let name = schema.declaration(item).1.symbol;
            if !schema[root].names.contains_key(&name) {
                implicit.entry(name).or_insert(item);
            }
            if !renamed.contains_key(&item) {
                data_names.entry(name).or_insert(item);
            }
        }
        let aliases = &schema[schema.root].aliases;
        let aliases: FxHashMap<Symbol, Symbol> =
            aliases.iter().map(|&(alias, item)| (schema.declaration(item).1.symbol, alias)).collect();
        let mut long_names = FxHashMap::default();
        for &(short, declared) in SHORT_NAMES.iter() {
            let mut names = std::iter::once(&declared).chain(aliases.get(&declared));
            if let Some((&long, &item @ Item::Entity(_))) = names.find_map(|name| data_names.get_key_value(name))
                && let Entry::Vacant(entry) = data_names.entry(short)
            {
                entry.insert(item);
                long_names.insert(short, long);
            }
        }
        for &(name, item) in schema.modules[1..].iter().flat_map(|module| &module.exports) {
            if matches!(item, Item::Constant(_) | Item::Algorithm(_)) && !schema[root].names.contains_key(&name) {
                implicit.entry(name).or_insert(item);
            }
        }
        self.schema.interfaced = reach.entities.as_slice().into();
        self.schema.data_names = Arc::new(data_names);
        self.schema.long_names = Arc::new(long_names);
        self.schema.governing = self.scope_inside(root, implicit);
    }

    fn scope_inside(&mut self, parent: ScopeId, names: FxHashMap<Symbol, Item>) -> ScopeId {
        let scope = self.add_scope(self.schema[parent].module, Some(parent));
        self.scope_mut(scope).names = names;
        scope
    }
}
