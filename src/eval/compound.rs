//! What aggregates and constructed instances hold.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::value::{Form, Value};
use crate::express::ast::AggregateKind;
use crate::model::Layout;

/// What a value holds, summed up so that limits and caches need not walk it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    /// A shared part is counted each time that it occurs, since comparing the value would visit it that often.
    pub bytes: u64,
    pub depth: u32,
    pub has_built: bool,
    pub has_names: bool,
    pub has_holes: bool,
}

impl Summary {
    /// Members that are replaced or removed stay counted, so all of this errs on the safe side.
    #[inline]
    pub fn add(&mut self, member: &Value<'_>) {
        self.bytes += size_of::<Value<'_>>() as u64;
        match member {
            Value::Unset => self.has_holes = true,
            Value::Name(_) => self.has_names = true,
            Value::BuiltText(..) | Value::Bits(..) | Value::Built(_) | Value::Aggregate(..) => {
                let inner = member.summary();
                self.bytes = self.bytes.saturating_add(inner.bytes);
                self.depth = self.depth.max(inner.depth + 1);
                self.has_built |= inner.has_built;
            }
            _ => {}
        }
    }

    pub fn replace(&mut self, old_bytes: u64, new: &Value<'_>) {
        self.bytes = self.bytes.saturating_sub(old_bytes + size_of::<Value<'_>>() as u64);
        self.add(new);
    }
}

#[derive(Debug, Default)]
pub struct Members<'a> {
    values: SmallVec<[Value<'a>; 3]>,
    summary: Summary,
    /// Positions by the hash of the member, built once the aggregate has been searched a few times.
    pub index: OnceCell<Box<FxHashMap<u64, SmallVec<[u32; 2]>>>>,
    pub searches: Cell<u8>,
    /// The aggregate has been changed other than at its end, which drops the index.
    pub is_changed: bool,
}

impl Clone for Members<'_> {
    fn clone(&self) -> Self {
        let mut values = SmallVec::with_capacity(self.values.len() + 1);
        values.extend(self.values.iter().cloned());
        Self { values, summary: self.summary, ..Self::default() }
    }
}

impl<'a> Members<'a> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { values: SmallVec::with_capacity(capacity), ..Self::default() }
    }

    #[inline]
    pub fn values(&self) -> &[Value<'a>] {
        &self.values
    }

    pub fn summary(&self) -> Summary {
        self.summary
    }

    /// The caller keeps the index up to date, if there is one.
    #[inline]
    pub fn push(&mut self, member: Value<'a>) {
        self.summary.add(&member);
        self.values.push(member);
    }

    pub fn insert(&mut self, position: usize, member: Value<'a>) {
        self.forget_index();
        self.summary.add(&member);
        self.values.insert(position, member);
    }

    pub fn remove(&mut self, position: usize) {
        self.forget_index();
        let bytes = self.values.remove(position).summary().bytes + size_of::<Value<'_>>() as u64;
        self.summary.bytes = self.summary.bytes.saturating_sub(bytes);
    }

    /// Replaces a member by what `change` makes of it. The member is not shared meanwhile, so it changes in place.
    pub fn update<E>(
        &mut self,
        position: usize,
        change: impl FnOnce(Value<'a>) -> Result<Value<'a>, E>,
    ) -> Result<(), E> {
        self.forget_index();
        update(&mut self.values[position], &mut self.summary, change)
    }

    fn forget_index(&mut self) {
        self.index.take();
        self.searches.set(0);
        self.is_changed = true;
    }

    pub fn into_value(self, kind: AggregateKind) -> Value<'a> {
        Value::Aggregate(Rc::new(self), Form::of(kind))
    }
}

impl<'a> FromIterator<Value<'a>> for Members<'a> {
    fn from_iter<I: IntoIterator<Item = Value<'a>>>(values: I) -> Self {
        let values = values.into_iter();
        let mut members = Self::with_capacity(values.size_hint().0);
        values.for_each(|member| members.push(member));
        members
    }
}

#[derive(Clone, Debug)]
pub struct Built<'a> {
    pub layout: &'a Layout,
    /// There is one value for each stored slot.
    values: SmallVec<[Value<'a>; 3]>,
    summary: Summary,
}

impl<'a> Built<'a> {
    pub fn blank(layout: &'a Layout) -> Self {
        let summary = Summary { has_built: true, ..Summary::default() };
        Self { layout, values: smallvec::smallvec![Value::Unset; layout.stored], summary }
    }

    pub fn values(&self) -> &[Value<'a>] {
        &self.values
    }

    pub fn summary(&self) -> Summary {
        self.summary
    }

    pub fn set(&mut self, slot: usize, value: Value<'a>) {
        self.summary.add(&value);
        self.values[slot] = value;
    }

    pub fn update<E>(&mut self, slot: usize, change: impl FnOnce(Value<'a>) -> Result<Value<'a>, E>) -> Result<(), E> {
        update(&mut self.values[slot], &mut self.summary, change)
    }
}

fn update<'a, E>(
    value: &mut Value<'a>,
    summary: &mut Summary,
    change: impl FnOnce(Value<'a>) -> Result<Value<'a>, E>,
) -> Result<(), E> {
    let old_bytes = value.summary().bytes;
    *value = change(std::mem::take(value))?;
    summary.replace(old_bytes, value);
    Ok(())
}
