//! TYPEOF, USEDIN and ROLESOF.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::large::{LARGE, LargeKey};
use super::{CACHE_SIZE, Fallible, Machine};
use crate::eval::ir::Role;
use crate::eval::names::{name_of, role_of};
use crate::eval::value::{Form, Members, Name, Simple, Tag, Value};
use crate::express::ast::{AggregateKind, Logical};
use crate::model::{Instance, Layout, Taint};
use crate::schema::{Item, Type, TypeId};

#[derive(Debug, Default)]
pub struct Caches<'a> {
    pub joined: FxHashMap<(*const Layout, *const Layout), &'a Layout>,
    of_layout: FxHashMap<*const Layout, Value<'a>>,
    of_value: FxHashMap<(Tag, &'static [Simple]), Value<'a>>,
    names: FxHashMap<Box<str>, Option<Name>>,
    roles: FxHashMap<Box<str>, Role>,
    empty_bag: Option<Value<'a>>,
}

/// A longer string cannot be a name, so it is not worth a place in a cache.
const LONGEST_NAME: usize = 512;

impl<'a> Machine<'a> {
    #[inline]
    pub(crate) fn has_type(&self, value: &Value<'a>, name: Name) -> bool {
        match (name, self.layout_of(value)) {
            (_, Some(layout)) => self.layout_has_type(layout, name),
            (Name::Type(id), None) => value.tag().get().is_some_and(|own| self.dictionary.ancestry(own).contains(id.0)),
            (Name::Simple(simple), None) => self.simple_types(value).contains(&simple),
            (Name::Entity(_) | Name::Role(_), None) => false,
        }
    }

    #[inline(always)]
    pub(super) fn layout_has_type(&self, layout: &Layout, name: Name) -> bool {
        match name {
            Name::Entity(entity) => layout.is(entity),
            Name::Type(id) => layout.selects.contains(id.0) || self.is_in_overlay_select(layout, id),
            Name::Simple(_) | Name::Role(_) => false,
        }
    }

    /// Returns whether a value is of an entity or a defined type.
    pub fn is_of(&self, value: &Value<'a>, ty: Type) -> bool {
        match ty {
            Type::Entity(id) => self.has_type(value, Name::Entity(id)),
            Type::Defined(id) => self.has_type(value, Name::Type(id)),
            _ => false,
        }
    }

    /// The layouts of stored instances know only the selects of the governing schema.
    #[inline]
    fn is_in_overlay_select(&self, layout: &Layout, id: TypeId) -> bool {
        id.index() >= self.population.dictionary.schema.types.len()
            && self.dictionary.layout(&layout.leaves).selects.contains(id.0)
    }

    fn simple_types(&self, value: &Value<'a>) -> &'static [Simple] {
        match value {
            Value::Integer(..) => &[Simple::Integer, Simple::Real, Simple::Number],
            Value::Real(..) => &[Simple::Real, Simple::Number],
            Value::Logical(Logical::Unknown, _) => &[Simple::Logical],
            Value::Logical(..) => &[Simple::Boolean, Simple::Logical],
            Value::Text(..) | Value::BuiltText(..) | Value::Name(_) => &[Simple::String],
            Value::Bits(..) => &[Simple::Binary],
            _ => match self.kind_of(value) {
                Some(AggregateKind::Array) => &[Simple::Array],
                Some(AggregateKind::List) => &[Simple::List],
                Some(AggregateKind::Bag) => &[Simple::Bag],
                Some(AggregateKind::Set) => &[Simple::Set],
                Some(AggregateKind::Any) | None => &[],
            },
        }
    }

    pub(super) fn type_of(&mut self, value: &Value<'a>) -> Value<'a> {
        let set = |names: &mut dyn Iterator<Item = Name>| {
            names.map(Value::Name).collect::<Members<'a>>().into_value(AggregateKind::Set)
        };
        if let Some(layout) = self.layout_of(value) {
            let entities = layout.entities.iter().map(|&entity| Name::Entity(entity));
            let mut names = entities.chain(layout.selects.iter().map(|id| Name::Type(TypeId(id))));
            return self.types.of_layout.entry(layout).or_insert_with(|| set(&mut names)).clone();
        }
        let (tag, simple) = (value.tag(), self.simple_types(value));
        let defined = tag.get().into_iter().flat_map(|id| self.dictionary.ancestry(id).iter());
        let mut names = defined.map(|id| Name::Type(TypeId(id))).chain(simple.iter().copied().map(Name::Simple));
        self.types.of_value.entry((tag, simple)).or_insert_with(|| set(&mut names)).clone()
    }

    /// Returns what a string means where it meets a member of TYPEOF or ROLESOF.
    pub(super) fn name_meant(&mut self, text: &str) -> Option<Name> {
        cached(&mut self.types.names, text, || name_of(self.schema, text))
    }

    pub(super) fn role_meant(&mut self, text: &str) -> Role {
        cached(&mut self.types.roles, text, || role_of(self.schema, text))
    }

    /// Returns the first spelling of a name: that of the schema that declares it.
    pub(crate) fn spell(&self, name: Name) -> String {
        let qualified = |item| self.schema.qualified_names(item).into_iter().next().unwrap_or_default();
        match name {
            Name::Entity(id) => qualified(Item::Entity(id)),
            Name::Type(id) => qualified(Item::Type(id)),
            Name::Simple(simple) => Simple::ALL[simple as usize].1.into(),
            Name::Role(id) => {
                let attribute = &self.schema[id];
                format!(
                    "{}.{}",
                    qualified(Item::Entity(attribute.entity)),
                    attribute.name.symbol.as_str().to_uppercase()
                )
            }
        }
    }

    /// Calls `visit` with each user of an instance in a role, and returns the number of uses that were looked at.
    #[inline]
    pub(super) fn each_user(&mut self, instance: Instance, role: Role, mut visit: impl FnMut(Instance)) -> usize {
        self.note_outside_read();
        let population = self.population;
        match role {
            Role::Any => {
                self.taint |= self.view.taint_of_users(instance, None);
                let uses = self.view.uses(instance);
                uses.iter().filter(|entry| entry.is_clear()).for_each(|entry| visit(entry.user));
                uses.len()
            }
            Role::Attribute(attribute, entity) => {
                self.taint |= self.view.taint_of_users(instance, Some(attribute));
                self.taint |= entity.map_or(Taint::NONE, |entity| population.taint_of_unmapped(entity));
                let mut count = 0;
                for user in self.view.users(instance, attribute) {
                    count += 1;
                    if entity.is_none_or(|entity| population.layout(user).is_some_and(|layout| layout.is(entity))) {
                        visit(user);
                    }
                }
                count
            }
            Role::Nothing => 0,
        }
    }

    pub(super) fn used_in(&mut self, of: &Value<'a>, role: Role) -> Fallible<Value<'a>> {
        let mut users = Members::default();
        match *of {
            Value::Instance(instance) if self.view.uses(instance).len() > LARGE => {
                return Ok(Value::Aggregate(self.cached_users(instance, role)?, Form::of(AggregateKind::Bag)));
            }
            Value::Instance(instance) => {
                let count = self.each_user(instance, role, |user| users.push(Value::Instance(user)));
                self.meter.allocate_members(count)?;
            }
            _ => {}
        }
        if users.values().is_empty() {
            return Ok(self.types.empty_bag.get_or_insert_with(|| users.into_value(AggregateKind::Bag)).clone());
        }
        Ok(users.into_value(AggregateKind::Bag))
    }

    #[inline(never)]
    fn cached_users(&mut self, instance: Instance, role: Role) -> Fallible<Rc<Members<'a>>> {
        self.note_outside_read();
        self.cache_large(LargeKey::Users(instance, role), |this| {
            let mut users = Members::default();
            this.each_user(instance, role, |user| users.push(Value::Instance(user)));
            Ok(users)
        })
    }

    /// Returns `SIZEOF(USEDIN(...))`, or any number from `enough` up if the size is that large.
    #[inline]
    pub(super) fn count_users(&mut self, instance: Instance, role: Role, enough: usize) -> Fallible<usize> {
        self.note_outside_read();
        let has_many_users = self.view.uses(instance).len() > LARGE;
        let count = match role {
            _ if has_many_users && enough > LARGE => 0,
            Role::Any => self.view.uses(instance).iter().filter(|entry| entry.is_clear()).take(enough).count(),
            Role::Attribute(attribute, None) => self.view.users(instance, attribute).take(enough).count(),
            _ => 0,
        };
        if count < enough && has_many_users {
            return Ok(self.cached_users(instance, role)?.values().len());
        } else if count < enough {
            let mut count = 0;
            let looked_at = self.each_user(instance, role, |_| count += 1);
            return self.meter.step(looked_at / 8).map(|()| count);
        }
        Ok(count)
    }

    pub(super) fn roles_of(&mut self, of: &Value<'a>) -> Fallible<Value<'a>> {
        let mut roles = Vec::new();
        if let Value::Instance(instance) = *of {
            let count = self.each_user(instance, Role::Any, |_| ());
            self.meter.step(count)?;
            let uses = self.view.uses(instance).iter().filter(|entry| entry.is_clear());
            roles.extend(uses.map(|entry| entry.attribute));
        }
        roles.sort_unstable();
        roles.dedup();
        Ok(roles
            .into_iter()
            .map(|role| Value::Name(Name::Role(role)))
            .collect::<Members<'a>>()
            .into_value(AggregateKind::Set))
    }
}

fn cached<T: Copy>(cache: &mut FxHashMap<Box<str>, T>, text: &str, resolve: impl FnOnce() -> T) -> T {
    if let Some(known) = cache.get(text) {
        return *known;
    }
    let meaning = resolve();
    if text.len() <= LONGEST_NAME && cache.len() < CACHE_SIZE / 16 {
        cache.insert(text.into(), meaning);
    }
    meaning
}
