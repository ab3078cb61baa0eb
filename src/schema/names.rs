//! Resolves a name in a scope, on an entity, or in the strings of TYPEOF and USEDIN.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::{AttributeId, EntityId, Item, Module, Schema, Scope, ScopeId, Type, TypeId, Underlying};
use crate::diagnostic::{Code, Fault, Fix};
use crate::express::Symbol;
use crate::express::ast::{AlgorithmKind, Name};
use crate::source::Span;
use crate::suggest;

impl Schema {
    /// Returns what a name means in a scope or in those around it. Variables, attributes and enumeration items are not
    /// here.
    pub fn lookup(&self, scope: ScopeId, name: Symbol) -> Option<Item> {
        self.scopes_around(scope).find_map(|scope| scope.names.get(&name).copied())
    }

    /// Returns an enumeration that is visible in a scope and has this item.
    pub fn enumeration_with(&self, scope: ScopeId, item: Symbol) -> Option<TypeId> {
        let listing = || self.modules.iter().filter_map(|module| module.enumerations.get(&item)).flatten().copied();
        listing().next()?;
        let is_named = |&id: &TypeId| self.lookup(scope, self[id].name.symbol) == Some(Item::Type(id));
        // This is the rare case of an enumeration that is known by another name, or only through its base, an extension
        // or a type defined on it.
        listing().find(is_named).or_else(|| {
            let items = self.scopes_around(scope).flat_map(|scope| scope.names.values());
            let types = items.filter_map(|item| item.defined_type()).map(|id| self.last_type(id));
            types
                .filter(|&id| matches!(&self[id].underlying, Underlying::Enumeration(all) if all.contains(&item)))
                .min()
        })
    }

    /// Returns the declaration or redeclaration, of an entity or the nearest of its supertypes, that has this name. Of
    /// two unrelated supertypes, the first in SUBTYPE OF is the nearer.
    pub fn attribute(&self, entity: EntityId, name: Symbol) -> Option<AttributeId> {
        let mut nearest: Option<AttributeId> = None;
        for &owner in &self[entity].lineage {
            if let Some(&id) = self.attributes_by_name.get(&(owner, name))
                && nearest.is_none_or(|nearest| self.is_subtype(owner, self[nearest].entity))
            {
                nearest = Some(id);
            }
        }
        nearest
    }

    /// Returns the entity or type that a string like `'SCHEMA.NAME'` means to TYPEOF and USEDIN, in any letter case. A
    /// schema's name also qualifies what it interfaces implicitly, as its long form's would, since published short
    /// forms rely on that.
    pub fn qualified(&self, name: &str) -> Option<Item> {
        let (schema, name) = name.split_once('.')?;
        let (schema, name) = (Symbol::find(schema)?, Symbol::find(name)?);
        let root = &self.modules[self.root.index()];
        let modules = || std::iter::once(root).chain(&self.modules).filter(|module| module.name() == schema);
        let named = modules().filter_map(|module| self.lookup(module.scope, name)).find(|item| item.ty().is_some());
        named.or_else(|| modules().find_map(|module| self.implicit(module).get(&name).copied()))
    }

    fn implicit<'a>(&self, module: &'a Module) -> &'a FxHashMap<Symbol, Item> {
        module.implicit.get_or_init(|| {
            let is_unnamed = |(name, _): &(Symbol, Item)| !self[module.scope].names.contains_key(name);
            let reach = self.reach(module.scope);
            reach.items().map(|item| (self.declaration(item).1.symbol, item)).filter(is_unnamed).collect()
        })
    }

    /// Returns the strings, in upper case, that TYPEOF gives for an entity or a type; the declaring schema's comes
    /// first. An overlay adds its own name only to what it declares or interfaces, so that it changes no set of types.
    pub fn qualified_names(&self, item: Item) -> Vec<String> {
        let (scope, name, _) = self.declaration(item);
        let mut names = vec![(self[self[scope].module].name(), name.symbol)];
        for module in &self.modules {
            let plain = (self[module.scope].names.get(&name.symbol) == Some(&item)).then_some(name.symbol);
            let aliases = module.aliases.iter().filter(|(_, known)| *known == item).map(|(alias, _)| *alias);
            for name in plain.into_iter().chain(aliases) {
                if !names.contains(&(module.name(), name)) {
                    names.push((module.name(), name));
                }
            }
        }
        let spell = |(schema, name): (Symbol, Symbol)| [schema.as_str(), name.as_str()].join(".").to_ascii_uppercase();
        names.into_iter().map(spell).collect()
    }

    /// Returns a scope of the module that declares an item, its name there, and the span of its declaration.
    pub fn declaration(&self, item: Item) -> (ScopeId, Name, Span) {
        match item {
            Item::Entity(id) => (self[id].scope, self[id].name, self[id].span),
            Item::Type(id) => (self[id].scope, self[id].name, self[id].span),
            Item::Constant(id) => (self[id].scope, self[id].name, self[id].span),
            Item::Constraint(id) => (self[id].scope, self[id].name, self[id].span),
            Item::Algorithm(id) => (self[id].scope, self[id].syntax.name, self[id].syntax.span),
        }
    }

    /// Every entity counts as a subtype of itself.
    pub fn is_subtype(&self, entity: EntityId, supertype: EntityId) -> bool {
        entity == supertype || self[entity].lineage.contains(&supertype)
    }

    /// Returns a defined type, the one that it is built on, and so on.
    pub fn chain(&self, id: TypeId) -> impl Iterator<Item = TypeId> + '_ {
        std::iter::successors(Some(id), |&id| self[id].built_on())
    }

    /// Returns the end of a chain of defined types.
    pub fn last_type(&self, id: TypeId) -> TypeId {
        self.chain(id).last().unwrap_or(id)
    }

    pub(super) fn scopes_around(&self, scope: ScopeId) -> impl Iterator<Item = &Scope> {
        std::iter::successors(Some(&self[scope]), |scope| scope.parent.map(|parent| &self[parent]))
    }

    /// Returns whether another fault explains that a name is not found.
    pub(super) fn may_be_hidden(&self, scope: ScopeId, name: Symbol) -> bool {
        self.failed_imports.contains(&name) || self.scopes_around(scope).any(|scope| self[scope.module].is_open)
    }

    /// Returns a name as it is written, in the module of `scope`.
    pub(super) fn spelled(&self, scope: ScopeId, name: Name) -> Cow<'_, str> {
        self.source(scope).text(name.span)
    }

    /// Returns the declared name of an item, as it is written.
    pub(super) fn name_of(&self, item: Item) -> Cow<'_, str> {
        let (scope, name, _) = self.declaration(item);
        self.spelled(scope, name)
    }

    pub(super) fn kind_of(&self, item: Item) -> &'static str {
        match item {
            Item::Entity(_) => "an entity",
            Item::Type(_) => "a type",
            Item::Constant(_) => "a constant",
            Item::Constraint(_) => "a subtype constraint",
            Item::Algorithm(id) => match self[id].syntax.kind {
                AlgorithmKind::Function => "a function",
                AlgorithmKind::Procedure => "a procedure",
                AlgorithmKind::Rule => "a rule",
            },
        }
    }

    /// Returns the fault for a name that is not `what` it should be, unless another fault explains it.
    pub(super) fn misnamed(
        &self,
        scope: ScopeId,
        name: Name,
        what: &str,
        is_wanted: Option<&dyn Fn(Item) -> bool>,
    ) -> Option<Fault> {
        let spelled = self.spelled(scope, name);
        let mut near = Near::default();
        let message = match self.lookup(scope, name.symbol) {
            Some(item) => format!("`{spelled}` is {}, but {what} is needed here", self.kind_of(item)),
            None if self.may_be_hidden(scope, name.symbol) => return None,
            None => {
                let advice = is_wanted.map(|is_wanted| {
                    let intrinsics = self.intrinsic_names(scope).filter(|_| what == A_FUNCTION);
                    self.declared_elsewhere(name.symbol).unwrap_or_else(|| {
                        near = self.near_names(scope, is_wanted, name.symbol, intrinsics);
                        near.to_string()
                    })
                });
                format!("`{spelled}` is not declared as {what}{}", advice.unwrap_or_default())
            }
        };
        Some(Fault::error(Code::Schema, name.span, message).with_fix(near.fix()))
    }

    /// Returns the end of a message about a name that another schema declares.
    pub(super) fn declared_elsewhere(&self, name: Symbol) -> Option<String> {
        let item = self.modules.iter().find_map(|module| self[module.scope].names.get(&name))?;
        let (scope, declared, _) = self.declaration(*item);
        let (module, declared) = (self[self[scope].module].name().as_str(), declared.symbol.as_str());
        Some(format!("; schema `{module}` has `{declared}`, but no USE or REFERENCE brings it here under this name"))
    }

    /// Returns the end of a message about an attribute that an entity lacks.
    pub(super) fn near_attributes(&self, entities: &[EntityId], name: Symbol) -> Near {
        let owners = entities.iter().flat_map(|&entity| &self[entity].lineage);
        near(name, owners.flat_map(|&owner| &self[owner].attributes).map(|&id| self[id].name.symbol))
    }

    /// Returns the end of a message that offers the nearest of the wanted names in a scope and of `others`, if one is
    /// near.
    pub(super) fn near_names(
        &self,
        scope: ScopeId,
        is_wanted: impl Fn(Item) -> bool,
        name: Symbol,
        others: impl IntoIterator<Item = Symbol>,
    ) -> Near {
        let names = self.scopes_around(scope).flat_map(|scope| &scope.names);
        near(name, names.filter(|(_, item)| is_wanted(**item)).map(|(name, _)| *name).chain(others))
    }
}

/// What a call needs. An intrinsic will do for it too.
pub(super) const A_FUNCTION: &str = "a function";

/// The search for a near name reads every name, so only this many faults get one.
pub(super) const MOST_SUGGESTIONS: usize = 200;

/// This is the name that was probably meant, if one is near. It is shown as the end of a message.
#[derive(Clone, Copy, Default)]
pub(super) struct Near(Option<&'static str>);

impl Near {
    pub(super) fn fix(self) -> Option<Fix> {
        self.0.map(Fix::Rename)
    }
}

impl std::fmt::Display for Near {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.map_or(Ok(()), |near| write!(formatter, "; did you mean `{near}`?"))
    }
}

pub(super) fn near(name: Symbol, candidates: impl IntoIterator<Item = Symbol>) -> Near {
    let candidates = candidates.into_iter().filter(|&candidate| candidate != name).map(Symbol::as_str);
    Near(suggest::nearest(name.as_str(), candidates))
}

impl Module {
    pub fn name(&self) -> Symbol {
        self.origin.syntax.name.symbol
    }
}

impl Item {
    pub fn entity(self) -> Option<EntityId> {
        if let Self::Entity(id) = self { Some(id) } else { None }
    }

    pub fn defined_type(self) -> Option<TypeId> {
        if let Self::Type(id) = self { Some(id) } else { None }
    }

    /// Returns the type that an entity or a defined type is.
    pub fn ty(self) -> Option<Type> {
        self.entity().map(Type::Entity).or(self.defined_type().map(Type::Defined))
    }
}
