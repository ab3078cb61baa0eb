//! Reads the attributes of instances, and builds instances.

use std::rc::Rc;

use super::filter::aggregate_of;
use super::follow::Target;
use super::{Fallible, Machine};
use crate::eval::ir::{Expr, Key, Kind, Role};
use crate::eval::value::{Built, Stored, Tag, Value};
use crate::express::ast::{AggregateKind, Logical};
use crate::model::{Base, Instance, Layout, Shape, Taint};
use crate::records::{Cell, Chunk, Parameter};
use crate::schema::{AttributeId, AttributeKind, EntityId, Item, Type, Underlying};

impl<'a> Machine<'a> {
    #[inline]
    pub(crate) fn layout_of(&self, value: &Value<'a>) -> Option<&'a Layout> {
        match value {
            Value::Instance(instance) => self.population.layout(*instance),
            Value::Built(built) => Some(built.layout),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn attribute(&mut self, of: &Value<'a>, key: &Key) -> Fallible<Value<'a>> {
        match self.layout_of(of).and_then(|layout| Some((layout, key.slot_in(layout)?))) {
            Some((layout, slot)) => self.slot(of, layout, slot),
            None => Ok(Value::Unset),
        }
    }

    /// Returns the value of a slot of an instance, whose layout is given.
    #[inline(always)]
    pub fn slot(&mut self, of: &Value<'a>, layout: &'a Layout, index: usize) -> Fallible<Value<'a>> {
        let slot = &layout.slots[index];
        match (slot.kind, of) {
            (AttributeKind::Explicit { .. }, &Value::Instance(instance)) => match self.view.cell(instance, index) {
                Some((chunk, cell)) => self.read(instance, chunk, cell, slot.ty),
                None => Ok(self.tainted(Taint::of(instance))),
            },
            (AttributeKind::Explicit { .. }, Value::Built(built)) => {
                Ok(built.values().get(index).cloned().unwrap_or_default())
            }
            (AttributeKind::Derived(expression), &Value::Instance(instance))
                if let Some(key) = &self.program.formula(expression).length_of
                    && let Some(length) = self.length_of(Target { instance, layout }, key) =>
            {
                Ok(Value::Integer(length as i64, Tag::of_type(slot.ty)))
            }
            (AttributeKind::Derived(_), &Value::Instance(instance))
                if let Some(value) = self.shortcut_value(Target { instance, layout }, index) =>
            {
                Ok(value)
            }
            (AttributeKind::Derived(expression), _) => self.derive(slot.declarations[0], expression, of),
            (AttributeKind::Inverse(Some((entity, attribute))), _) => self.inverse(of, entity, attribute, slot.ty),
            _ => Ok(Value::Unset),
        }
    }

    #[inline(never)]
    fn inverse(&mut self, of: &Value<'a>, entity: EntityId, attribute: AttributeId, ty: Type) -> Fallible<Value<'a>> {
        let subtype = (self.schema[attribute].entity != entity).then_some(entity);
        Ok(match (self.used_in(of, Role::Attribute(attribute, subtype))?, ty) {
            (Value::Aggregate(members, mut form), Type::Aggregate(id)) => {
                form.kind = self.schema[id].kind;
                Value::Aggregate(members, form)
            }
            (Value::Aggregate(members, _), _) if members.values().len() == 1 => members.values()[0].clone(),
            _ => Value::Unset,
        })
    }

    /// Records the taint, and returns `?` in place of something that could not be read.
    #[cold]
    fn tainted(&mut self, taint: Taint) -> Value<'a> {
        self.taint |= taint;
        Value::Unset
    }

    /// Reads a value in the file as a value of its declared type, or as `?` if it does not fit that type.
    #[inline(always)]
    pub fn read(&mut self, holder: Instance, chunk: &'a Chunk, cell: Cell, ty: Type) -> Fallible<Value<'a>> {
        let tag = Tag::of_type(ty);
        Ok(match (chunk.value(cell), self.dictionary.base(ty)) {
            (Parameter::Reference(name), base) => self.reference(holder, name, base),
            (Parameter::Real(value), Base::Plain(Type::Real | Type::Number)) => Value::Real(value, tag),
            (Parameter::Integer(value), Base::Plain(Type::Integer | Type::Number)) => Value::Integer(value, tag),
            (Parameter::String(text), Base::Plain(Type::String(_))) => Value::Text(text, tag),
            (Parameter::List(list), Base::Plain(Type::Aggregate(ty))) => {
                Value::Stored(Stored { holder, list, ty, tag })
            }
            (Parameter::Unset, _) => Value::Unset,
            (parameter, base) => return self.read_rare(holder, parameter, base, tag),
        })
    }

    #[inline(never)]
    fn read_rare(&mut self, holder: Instance, parameter: Parameter<'a>, base: Base, tag: Tag) -> Fallible<Value<'a>> {
        let chunk = self.population.chunk(holder);
        Ok(match (parameter, base) {
            (Parameter::Enumeration(keyword), Base::Plain(ty @ (Type::Boolean | Type::Logical))) => {
                match &*chunk.keywords[keyword.0 as usize] {
                    "T" => Value::Logical(Logical::True, tag),
                    "F" => Value::Logical(Logical::False, tag),
                    "U" if ty == Type::Logical => Value::Logical(Logical::Unknown, tag),
                    _ => Value::Unset,
                }
            }
            (Parameter::Enumeration(keyword), Base::Enumeration(id)) => {
                match (self.population.keyword(holder, keyword).symbol, &self.schema[id].underlying) {
                    (Some(item), Underlying::Enumeration(items)) if items.contains(&item) => Value::Item(item, tag),
                    _ => Value::Unset,
                }
            }
            (Parameter::Typed(keyword, inner), Base::Select(select)) => {
                match self.population.keyword(holder, keyword).item {
                    Some(Item::Type(id)) if self.population.takes_typed_value(holder, select, id) => {
                        return self.read(holder, chunk, inner, Type::Defined(id)).map(Value::chosen);
                    }
                    _ => Value::Unset,
                }
            }
            (Parameter::Typed(keyword, inner), _) => {
                let mut slots = self.population.layout(holder).into_iter().flat_map(|layout| &layout.slots);
                match self.population.keyword(holder, keyword).item {
                    Some(Item::Type(id)) if slots.any(|slot| self.dictionary.is_narrowed(slot.declarations[0])) => {
                        return self.read(holder, chunk, inner, Type::Defined(id));
                    }
                    _ => Value::Unset,
                }
            }
            // These two mismatches are reported elsewhere, but their meaning is clear.
            (Parameter::Integer(value), Base::Plain(Type::Real)) => Value::Real(value as f64, tag),
            (Parameter::Real(value), Base::Plain(Type::Integer)) => {
                Value::Real(value, tag).as_integer().map_or(Value::Unset, |value| Value::Integer(value, tag))
            }
            (Parameter::Binary(bits), Base::Plain(Type::Binary(_))) => Value::Bits(bits.into(), tag),
            (Parameter::Constant(keyword), _) => match self.constant_named(holder, keyword) {
                Some(id) => return self.constant(id),
                None => Value::Unset,
            },
            (Parameter::Unknown, _) | (_, Base::Plain(Type::Unresolved)) => self.tainted(Taint::of(holder)),
            _ => Value::Unset,
        })
    }

    pub fn constant_named(
        &self,
        holder: Instance,
        keyword: crate::records::KeywordId,
    ) -> Option<crate::schema::ConstantId> {
        let schema = &*self.population.dictionary.schema;
        match schema.lookup(schema[schema.root].scope, self.population.keyword(holder, keyword).symbol?)? {
            Item::Constant(id) => Some(id),
            _ => None,
        }
    }

    #[inline]
    fn reference(&mut self, holder: Instance, name: u64, base: Base) -> Value<'a> {
        let Some(target) = self.population.find(name) else {
            return self.tainted(self.population.taint_of_absent(holder, name));
        };
        match self.population.shape(target) {
            Shape::Known(known) if known.layout.fits(base) => Value::Instance(target),
            Shape::Known(known) if !known.is_broken => Value::Unset,
            _ => self.tainted(Taint::of(target)),
        }
    }

    pub(crate) fn extent(&mut self, entity: EntityId) -> Value<'a> {
        let instances = self.instances_of(entity);
        self.extents.entry(entity).or_insert_with(|| aggregate_of(&instances, AggregateKind::Set)).clone()
    }

    pub(super) fn construct(&mut self, layout: &'a Layout, arguments: &'a [(usize, Expr)]) -> Fallible<Value<'a>> {
        let mut built = Built::blank(layout);
        for (slot, argument) in arguments {
            let value = self.evaluate(argument)?;
            built.set(*slot, self.coerce_to_type(value, layout.slots[*slot].ty, &Value::Unset)?);
        }
        self.admitted(Value::Built(Rc::new(built)))
    }

    #[inline]
    pub(super) fn admitted(&self, value: Value<'a>) -> Fallible<Value<'a>> {
        self.meter.admit(value.summary()).map(|()| value)
    }

    pub(super) fn join(&mut self, [left, right]: &'a [Expr; 2]) -> Fallible<Value<'a>> {
        let left = self.evaluate(left)?;
        // A constructor on the right fills the joined instance directly.
        if let (Some(first), Kind::Construct(second, arguments)) = (self.layout_of(&left), &right.kind) {
            let mut built = Built::blank(self.joined(first, second));
            self.copy_attributes(&left, first, &mut built)?;
            for (index, argument) in arguments {
                let (slot, value) = (&second.slots[*index], self.evaluate(argument)?);
                let value = self.coerce_to_type(value, slot.ty, &Value::Unset)?;
                if let (AttributeKind::Explicit { .. }, Some(target)) = (slot.kind, built.layout.slot_of(slot.original))
                    && !value.is_unset()
                {
                    built.set(target, value);
                }
            }
            return self.admitted(Value::Built(Rc::new(built)));
        }
        let right = self.evaluate(right)?;
        let (Some(first), Some(second)) = (self.layout_of(&left), self.layout_of(&right)) else {
            return Ok(Value::Unset);
        };
        let mut built = Built::blank(self.joined(first, second));
        self.copy_attributes(&left, first, &mut built)?;
        self.copy_attributes(&right, second, &mut built)?;
        self.admitted(Value::Built(Rc::new(built)))
    }

    fn joined(&mut self, first: &'a Layout, second: &'a Layout) -> &'a Layout {
        let key = (std::ptr::from_ref(first), std::ptr::from_ref(second));
        self.types.joined.entry(key).or_insert_with(|| self.dictionary.joined(first, second))
    }

    pub(super) fn copy_attributes(&mut self, from: &Value<'a>, layout: &'a Layout, to: &mut Built<'a>) -> Fallible<()> {
        for (index, slot) in layout.slots[..layout.stored].iter().enumerate() {
            if let (AttributeKind::Explicit { .. }, Some(target)) = (slot.kind, to.layout.slot_of(slot.original)) {
                let value = self.slot(from, layout, index)?;
                if !value.is_unset() {
                    to.set(target, value);
                }
            }
        }
        Ok(())
    }

    pub(super) fn partial(&mut self, of: &'a Expr, entity: EntityId) -> Fallible<Value<'a>> {
        let of = self.evaluate(of)?;
        Ok(match self.layout_of(&of) {
            Some(layout) if layout.is(entity) => Value::Built(Rc::new(Built::blank(self.dictionary.layout(&[entity])))),
            _ => Value::Unset,
        })
    }
}
