//! Types where they are used, defined types, and what an extensible type admits.

use std::hash::Hash;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Resolver;
use crate::express::Symbol;
use crate::express::ast::{self, Choices, ExpressionKind, TypeKind, UnaryOperator};
use crate::schema::{
    AggregateId, AggregateType, Bound, DefinedType, Item, Owner, ScopeId, Type, TypeId, Underlying, Width, WidthId,
};
use crate::stack::with_stack;

impl Resolver {
    pub(super) fn ty(&mut self, scope: ScopeId, owner: Owner, syntax: &ast::Type) -> Type {
        match &syntax.kind {
            TypeKind::Integer => Type::Integer,
            TypeKind::Real(_) => Type::Real,
            TypeKind::Number => Type::Number,
            TypeKind::Boolean => Type::Boolean,
            TypeKind::Logical => Type::Logical,
            TypeKind::String(width) => Type::String(width.as_ref().map(|width| self.width(scope, owner, width))),
            TypeKind::Binary(width) => Type::Binary(width.as_ref().map(|width| self.width(scope, owner, width))),
            TypeKind::Named(name) => self.named_type(scope, *name),
            TypeKind::Generic => Type::Generic,
            TypeKind::GenericEntity => self.first_edition_name(scope).unwrap_or(Type::GenericEntity),
            TypeKind::Error => Type::Unresolved,
            TypeKind::Aggregate(aggregate) => {
                let (low, high) = match &aggregate.bounds {
                    Some((low, high)) => (self.bound(scope, owner, low), self.bound(scope, owner, high)),
                    None => (Bound::Fixed(0), Bound::Open),
                };
                let member = with_stack(|| self.ty(scope, owner, &aggregate.member));
                let ast::AggregateType { kind, is_optional, is_unique, .. } = **aggregate;
                self.schema.aggregates.push(AggregateType { kind, low, high, is_optional, is_unique, member });
                Type::Aggregate(AggregateId(self.schema.aggregates.len() as u32 - 1))
            }
        }
    }

    /// A schema of the first edition may declare something called `generic_entity`.
    fn first_edition_name(&self, scope: ScopeId) -> Option<Type> {
        self.schema.lookup(scope, Symbol::find("generic_entity")?)?.ty()
    }

    fn named_type(&mut self, scope: ScopeId, name: ast::Name) -> Type {
        self.find(scope, name, "a type or an entity", Item::ty).unwrap_or(Type::Unresolved)
    }

    fn width(&mut self, scope: ScopeId, owner: Owner, syntax: &ast::Width) -> WidthId {
        let size = self.bound(scope, owner, &syntax.size);
        self.schema.widths.push(Width { size, is_fixed: syntax.is_fixed });
        WidthId(self.schema.widths.len() as u32 - 1)
    }

    fn bound(&mut self, scope: ScopeId, owner: Owner, syntax: &Arc<ast::Expression>) -> Bound {
        match &syntax.kind {
            ExpressionKind::Integer(value) => Bound::Fixed(*value),
            ExpressionKind::Indeterminate => Bound::Open,
            ExpressionKind::Unary(UnaryOperator::Minus, operand)
                if let ExpressionKind::Integer(value) = operand.kind =>
            {
                Bound::Fixed(-value)
            }
            _ => Bound::Computed(self.expression(scope, owner, syntax)),
        }
    }

    /// Resolves each new type, with only the items or members that it lists itself.
    pub(super) fn defined_types(&mut self) {
        for id in self.new_types() {
            let (scope, syntax) = (self.schema[id].scope, self.schema[id].syntax.clone());
            let underlying = match &syntax.underlying {
                ast::Underlying::Type(ty) => Underlying::Type(self.ty(scope, Owner::Type(id), ty)),
                ast::Underlying::Select(choices) => {
                    Underlying::Select(distinct(choices.names.iter().map(|&name| self.named_type(scope, name))))
                }
                ast::Underlying::Enumeration(choices) => {
                    let items = distinct(choices.names.iter().map(|name| name.symbol));
                    let module = self.module_mut(self.schema[scope].module);
                    for &item in &items {
                        module.enumerations.entry(item).or_default().push(id);
                    }
                    Underlying::Enumeration(items)
                }
            };
            let where_rules = self.where_rules(scope, Owner::Type(id), &syntax.where_rules);
            let ty = self.type_mut(id);
            (ty.underlying, ty.where_rules) = (underlying, where_rules);
        }
        self.cut_cycles("is defined as", DefinedType::built_on);
        self.cut_long_chains();
        for id in self.new_types() {
            self.resolve_base(id);
        }
        self.cut_cycles("is BASED_ON", |ty| ty.base);
    }

    /// Reports each cycle of `next` once, and leaves the type that closes it unresolved.
    fn cut_cycles(&mut self, relation: &str, next: fn(&DefinedType) -> Option<TypeId>) {
        let mut reached_from = vec![None; self.schema.types.len()];
        for start in self.new_types() {
            let mut id = start;
            while reached_from[id.index()].is_none() {
                reached_from[id.index()] = Some(start);
                let Some(following) = next(&self.schema[id]) else { break };
                if reached_from[following.index()] == Some(start) {
                    let (name, through) =
                        (self.schema.name_of(Item::Type(id)), self.schema.name_of(Item::Type(following)));
                    let through = if following == id { String::new() } else { format!(", through `{through}`") };
                    let message = format!("`{name}` {relation} itself{through}");
                    self.error(self.schema[id].scope, self.schema[id].name.span, message);
                    self.give_up(id);
                }
                id = following;
            }
        }
    }

    fn cut_long_chains(&mut self) {
        for id in self.new_types() {
            let DefinedType { scope, name, .. } = self.schema[id];
            let links = if self.copies.is_some() { self.schema.chain(id).count() } else { 0 };
            if self.schema[id].built_on().is_some() && !self.afford(links, scope, name.span) {
                self.give_up(id);
            }
        }
    }

    fn give_up(&mut self, id: TypeId) {
        let ty = self.type_mut(id);
        (ty.underlying, ty.base) = (Underlying::Type(Type::Unresolved), None);
    }

    fn resolve_base(&mut self, id: TypeId) {
        let Some(name) = self.schema[id].choices().and_then(|choices| choices.based_on) else { return };
        let scope = self.schema[id].scope;
        let Some(base) = self.find(scope, name, "a type", Item::defined_type) else { return self.give_up(id) };
        let base = self.schema.last_type(base);
        let wanted = match (&self.schema[id].underlying, &self.schema[base].underlying) {
            (_, Underlying::Type(Type::Unresolved)) => return self.give_up(id),
            (Underlying::Select(_), Underlying::Select(_)) => None,
            (Underlying::Enumeration(_), Underlying::Enumeration(_)) => None,
            (Underlying::Select(_), _) => Some("a SELECT"),
            _ => Some("an ENUMERATION"),
        };
        let is_extensible = self.schema[base].choices().is_some_and(|choices| choices.is_extensible);
        if let Some(wanted) = wanted.or((!is_extensible).then_some("EXTENSIBLE")) {
            let spelled = self.schema.spelled(scope, name);
            self.error(scope, name.span, format!("`{spelled}` is not {wanted}, so this cannot be BASED_ON it"));
        }
        match wanted {
            Some(_) => self.give_up(id),
            None => self.type_mut(id).base = Some(base),
        }
    }

    /// Gives each new type the choices of its bases, and of those of its extensions that are `visible`.
    pub(super) fn extend_types(&mut self, visible: &[bool]) {
        let mut extensions = vec![Vec::new(); self.schema.types.len()];
        for id in self.new_types().filter(|id| visible[id.index()]) {
            if let Some(base) = self.schema[id].base {
                extensions[base.index()].push(id);
            }
        }
        let mut extended = Vec::new();
        for id in self.new_types() {
            if self.schema[id].base.is_none() && extensions[id.index()].is_empty() {
                continue;
            }
            let family = if self.copies.is_some() { self.family(id, &extensions) } else { Vec::new() };
            let size = family.iter().map(|&id| 1 + self.schema[id].choices().map_or(0, |own| own.names.len())).sum();
            let is_afforded = self.afford(size, self.schema[id].scope, self.schema[id].name.span);
            extended.push((id, is_afforded.then(|| self.merge(id, &family)).flatten()));
        }
        for (id, underlying) in extended {
            self.type_mut(id).underlying = underlying.unwrap_or(Underlying::Type(Type::Unresolved));
        }
    }

    /// Returns the bases of a type from the first, the type, and its extensions at any depth.
    fn family(&self, id: TypeId, extensions: &[Vec<TypeId>]) -> Vec<TypeId> {
        let mut family: Vec<_> = std::iter::successors(self.schema[id].base, |&id| self.schema[id].base).collect();
        family.reverse();
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            family.push(id);
            pending.extend(extensions[id.index()].iter().rev());
        }
        family
    }

    /// Merges the choices of a family of types. Returns `None` if the type or one of its bases is unresolved.
    fn merge(&self, id: TypeId, family: &[TypeId]) -> Option<Underlying> {
        let (mut items, mut members) = (Vec::new(), Vec::new());
        for &relative in family {
            match &self.schema[relative].underlying {
                Underlying::Enumeration(own) => items.extend_from_slice(own),
                Underlying::Select(own) => members.extend_from_slice(own),
                Underlying::Type(_) => return None,
            }
        }
        Some(match self.schema[id].underlying {
            Underlying::Enumeration(_) => Underlying::Enumeration(distinct(items)),
            _ => Underlying::Select(distinct(members)),
        })
    }
}

fn distinct<T: Copy + Eq + Hash>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let values = values.into_iter();
    let mut seen = FxHashSet::with_capacity_and_hasher(values.size_hint().0, Default::default());
    values.filter(|&value| seen.insert(value)).collect()
}

impl DefinedType {
    pub(in crate::schema) fn built_on(&self) -> Option<TypeId> {
        match self.underlying {
            Underlying::Type(Type::Defined(next)) => Some(next),
            _ => None,
        }
    }

    /// Returns the choices that an enumeration or a select lists itself.
    pub fn choices(&self) -> Option<&Choices> {
        match &self.syntax.underlying {
            ast::Underlying::Enumeration(choices) | ast::Underlying::Select(choices) => Some(choices),
            ast::Underlying::Type(_) => None,
        }
    }
}
