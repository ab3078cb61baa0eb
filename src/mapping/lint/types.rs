//! Answers what the checks ask about the names and types of one schema, be it the ARM or the MIM.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::express::{Symbol, ast};
use crate::mapping::ast::Literal;
use crate::schema::{EntityId, Item, Schema, Type, TypeId, Underlying};

/// A message names this many of several types.
const MOST_NAMED: usize = 3;

pub struct Types<'a> {
    pub schema: &'a Schema,
    /// For an entity, these are the entities that one of its instances can also be.
    kin: RefCell<FxHashMap<EntityId, Rc<FxHashSet<EntityId>>>>,
    /// This counts the types that were visited or compared, for the `steps` limit.
    pub work: Cell<u64>,
}

/// These are the types that a value can have, with selects and aggregates opened.
#[derive(Default)]
pub struct Expansion {
    /// An aggregate stands here beside its members.
    pub leaves: Vec<Type>,
    pub selects: Vec<TypeId>,
    /// An extensible select lets another schema add any entity.
    pub is_open: bool,
}

impl<'a> Types<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        Self { schema, kin: RefCell::default(), work: Cell::default() }
    }

    pub fn name(&self) -> &'static str {
        self.schema[self.schema.root].name().as_str()
    }

    pub fn count(&self, work: usize) {
        self.work.set(self.work.get().saturating_add(work as u64));
    }

    /// Finds an entity or a type. A path also passes through those that a short form reaches without naming them.
    pub fn find(&self, name: Symbol) -> Option<Type> {
        let modules =
            std::iter::once(&self.schema[self.schema.root]).chain(self.schema.modules.iter().map(|each| &**each));
        modules.filter_map(|module| self.schema[module.scope].names.get(&name)).find_map(|item| item.ty())
    }

    pub fn entity(&self, name: Symbol) -> Option<EntityId> {
        if let Type::Entity(id) = self.find(name)? { Some(id) } else { None }
    }

    pub fn entity_names(&self) -> impl Iterator<Item = Symbol> {
        self.schema.entities.iter().map(|entity| entity.name.symbol)
    }

    pub fn names(&self) -> impl Iterator<Item = Symbol> {
        self.entity_names().chain(self.schema.types.iter().map(|ty| ty.name.symbol))
    }

    pub fn attribute_names(&self, entity: EntityId) -> impl Iterator<Item = Symbol> {
        let attributes = self.schema[entity].lineage.iter().flat_map(|&owner| &self.schema[owner].attributes);
        attributes.map(|&id| self.schema[id].name.symbol)
    }

    /// Returns an entity and all its subtypes.
    pub fn subtypes(&self, entity: EntityId) -> impl Iterator<Item = EntityId> {
        self.count(self.schema.entities.len());
        (0..self.schema.entities.len() as u32).map(EntityId).filter(move |&id| self.schema.is_subtype(id, entity))
    }

    /// Returns what a defined type stands for. An enumeration or a select stays a defined type.
    pub fn plain(&self, ty: Type) -> Type {
        let Type::Defined(id) = ty else { return ty };
        let last = self.schema.last_type(id);
        if let Underlying::Type(plain) = self.schema[last].underlying { plain } else { Type::Defined(last) }
    }

    pub fn select(&self, ty: Type) -> Option<TypeId> {
        let Type::Defined(id) = self.plain(ty) else { return None };
        matches!(self.schema[id].underlying, Underlying::Select(_)).then_some(id)
    }

    pub fn items(&self, ty: Type) -> Option<&'a [Symbol]> {
        let Type::Defined(id) = self.plain(ty) else { return None };
        if let Underlying::Enumeration(items) = &self.schema[id].underlying { Some(items) } else { None }
    }

    pub fn member(&self, ty: Type) -> Option<Type> {
        if let Type::Aggregate(id) = self.plain(ty) { Some(self.schema[id].member) } else { None }
    }

    pub fn is_extensible(&self, id: TypeId) -> bool {
        matches!(&self.schema[id].syntax.underlying, ast::Underlying::Select(choices) if choices.is_extensible)
    }

    /// Returns whether a select is based on another, at any remove.
    pub fn extends(&self, extension: TypeId, base: TypeId) -> bool {
        let bases = std::iter::successors(self.schema[extension].base, |&id| self.schema[id].base);
        bases.take(self.schema.types.len()).any(|id| id == base)
    }

    pub fn expand(&self, types: &[Type]) -> Expansion {
        let (mut expansion, mut seen) = (Expansion::default(), FxHashSet::default());
        let mut waiting: Vec<Type> = types.iter().rev().copied().collect();
        while let Some(ty) = waiting.pop() {
            self.count(1);
            if !seen.insert(ty) {
                continue;
            }
            let Some(id) = self.select(ty) else {
                expansion.leaves.push(ty);
                waiting.extend(self.member(ty));
                continue;
            };
            expansion.selects.push(id);
            expansion.is_open |= self.is_extensible(id);
            if let Underlying::Select(members) = &self.schema[id].underlying {
                waiting.extend(members.iter().rev());
            }
        }
        expansion
    }

    /// Returns whether one instance can be of both entities, which takes a common supertype or a common subtype.
    fn are_kin(&self, one: EntityId, other: EntityId) -> bool {
        let lineage = |id: EntityId| &self.schema[id].lineage;
        lineage(one).iter().any(|&supertype| self.schema.is_subtype(other, supertype)) || {
            let find = || Rc::new(self.subtypes(other).flat_map(lineage).copied().collect());
            self.kin.borrow_mut().entry(other).or_insert_with(find).contains(&one)
        }
    }

    /// Returns the narrower of two leaves, if a value can be of both.
    pub fn meet(&self, have: Type, want: Type) -> Option<Type> {
        self.count(1);
        let is_built_on = |one, other| self.schema.chain(one).any(|id| id == other);
        match (have, want) {
            (Type::Unresolved | Type::Generic, _) | (Type::GenericEntity, Type::Entity(_)) => Some(want),
            (Type::Entity(one), Type::Entity(other)) if self.schema.is_subtype(one, other) => Some(have),
            (Type::Entity(one), Type::Entity(other)) => self.are_kin(one, other).then_some(want),
            (Type::Defined(one), Type::Defined(other)) if is_built_on(one, other) => Some(have),
            (Type::Defined(one), Type::Defined(other)) => is_built_on(other, one).then_some(want),
            _ => (self.plain(have) == self.plain(want)).then_some(want),
        }
    }

    /// Returns whether a value of a leaf can equal a literal.
    pub fn admits(&self, leaf: Type, literal: &Literal) -> bool {
        match (self.plain(leaf), literal) {
            (Type::Unresolved | Type::Generic, _)
            | (Type::String(_), Literal::Text(_))
            | (Type::Integer, Literal::Integer(_))
            | (Type::Real | Type::Number, Literal::Integer(_) | Literal::Real(_)) => true,
            (Type::Boolean, Literal::Item(item)) => ["T", "F"].contains(&&**item),
            (Type::Logical, Literal::Item(item)) => ["T", "F", "U"].contains(&&**item),
            (_, Literal::Item(item)) => {
                self.items(leaf).is_some_and(|items| items.iter().any(|own| own.as_str().eq_ignore_ascii_case(item)))
            }
            _ => false,
        }
    }

    /// Returns the name of an entity or a defined type, as its schema spells it.
    pub fn spell(&self, item: Item) -> String {
        let (scope, name, _) = self.schema.declaration(item);
        self.schema.source(scope).text(name.span).into_owned()
    }

    pub fn describe(&self, ty: Type) -> String {
        let word = match ty {
            Type::Entity(id) => return format!("`{}`", self.spell(Item::Entity(id))),
            Type::Defined(id) => return format!("`{}`", self.spell(Item::Type(id))),
            Type::Integer => "INTEGER",
            Type::Real => "REAL",
            Type::Number => "NUMBER",
            Type::Boolean => "BOOLEAN",
            Type::Logical => "LOGICAL",
            Type::String(_) => "STRING",
            Type::Binary(_) => "BINARY",
            Type::Aggregate(_) => "an aggregate",
            Type::Generic | Type::GenericEntity | Type::Unresolved => "GENERIC",
        };
        word.to_owned()
    }

    pub fn describe_all(&self, types: &[Type]) -> String {
        let named: Vec<_> = types.iter().take(MOST_NAMED).map(|&ty| self.describe(ty)).collect();
        let rest =
            if types.len() > MOST_NAMED { format!(" or {} more", types.len() - MOST_NAMED) } else { String::new() };
        named.join(" or ") + &rest
    }
}
