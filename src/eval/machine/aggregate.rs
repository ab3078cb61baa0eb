//! Aggregates: their members, searching them, and their operators.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::large::LargeKey;
use super::{Fallible, Machine};
use crate::eval::ir::{Expr, Kind};
use crate::eval::value::{Form, Members, Stored, Value, logical};
use crate::express::ast::{AggregateKind, BinaryOperator, Logical};
use crate::schema::Bound;

/// Up to this many members are searched one by one, and read from the file afresh each time.
pub const SHORT: usize = 16;

impl<'a> Machine<'a> {
    #[inline]
    pub(crate) fn kind_of(&self, value: &Value<'a>) -> Option<AggregateKind> {
        match value {
            Value::Stored(stored) => Some(self.schema[stored.ty].kind),
            Value::Aggregate(_, form) => Some(form.kind),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn len(&self, value: &Value<'a>) -> Option<usize> {
        match value {
            Value::Stored(stored) => Some(self.population.chunk(stored.holder).list(stored.list).len()),
            Value::Aggregate(members, _) => Some(members.values().len()),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn form(&mut self, value: &Value<'a>) -> Fallible<Option<Form>> {
        Ok(match value {
            Value::Aggregate(_, form) => Some(*form),
            Value::Stored(stored) => {
                let declared = &self.schema[stored.ty];
                let first = match declared.kind {
                    AggregateKind::Array => self.bound(declared.low, &Value::Instance(stored.holder))?,
                    _ => None,
                };
                Some(Form { kind: declared.kind, first: first_index(first)?, tag: stored.tag })
            }
            _ => None,
        })
    }

    /// Evaluates a declared bound or width, with SELF for the attributes that it may name.
    #[inline]
    pub(crate) fn bound(&mut self, bound: Bound, this: &Value<'a>) -> Fallible<Option<i64>> {
        match bound {
            Bound::Fixed(value) => Ok(Some(value)),
            Bound::Open => Ok(None),
            Bound::Computed(expression) => Ok(self.formula(expression, this.clone())?.as_integer()),
        }
    }

    /// Returns the member at a position counted from 0, or `?`.
    #[inline]
    pub(crate) fn member(&mut self, of: &Value<'a>, position: usize) -> Fallible<Value<'a>> {
        match of {
            Value::Aggregate(members, _) => Ok(members.values().get(position).cloned().unwrap_or_default()),
            Value::Stored(stored) => {
                let chunk = self.population.chunk(stored.holder);
                let Some(&cell) = chunk.list(stored.list).get(position) else { return Ok(Value::Unset) };
                self.read(stored.holder, chunk, cell, self.schema[stored.ty].member)
            }
            _ => Ok(Value::Unset),
        }
    }

    #[inline]
    pub(super) fn index(&mut self, of: &Value<'a>, index: i64) -> Fallible<Value<'a>> {
        let Some(form) = self.form(of)? else { return self.substring(of, index, index) };
        match index.checked_sub(form.first.into()).and_then(|position| usize::try_from(position).ok()) {
            Some(position) => self.member(of, position),
            None => Ok(Value::Unset),
        }
    }

    pub(crate) fn members(&mut self, value: &Value<'a>) -> Fallible<Option<(Rc<Members<'a>>, Form)>> {
        Ok(match (value, self.form(value)?) {
            (Value::Aggregate(members, form), _) => Some((Rc::clone(members), *form)),
            (Value::Stored(stored), Some(form)) => Some((self.read_whole(*stored)?, form)),
            _ => None,
        })
    }

    /// Works like [`Machine::members`], but an aggregate that nothing else holds can then be changed in place.
    #[inline]
    pub(super) fn take_members(&mut self, value: Value<'a>) -> Fallible<Option<(Rc<Members<'a>>, Form)>> {
        match value {
            Value::Aggregate(members, form) => Ok(Some((members, form))),
            other => self.members(&other),
        }
    }

    fn read_whole(&mut self, stored: Stored) -> Fallible<Rc<Members<'a>>> {
        let chunk = self.population.chunk(stored.holder);
        let (cells, ty) = (chunk.list(stored.list), self.schema[stored.ty].member);
        let read = |this: &mut Self| {
            let mut members = Members::with_capacity(cells.len());
            for &cell in cells {
                members.push(this.read(stored.holder, chunk, cell, ty)?);
            }
            Ok(members)
        };
        match cells.len() > SHORT {
            true => self.cache_large(LargeKey::List(stored.holder, stored.list), read),
            false => read(self).map(Rc::new),
        }
    }

    /// Gives members that may be changed, copying them if they are shared.
    #[inline]
    pub(super) fn unshare<'m>(&mut self, members: &'m mut Rc<Members<'a>>) -> Fallible<&'m mut Members<'a>> {
        if Rc::strong_count(members) > 1 {
            self.meter.allocate_members(members.values().len())?;
        }
        Ok(Rc::make_mut(members))
    }

    /// Returns the position of a member that is `:=:` the needle, among the positions that are `free`.
    pub(super) fn position(
        &mut self,
        members: &Members<'a>,
        needle: &Value<'a>,
        free: impl Fn(usize) -> bool,
    ) -> Fallible<Option<usize>> {
        let values = members.values();
        let has_names = members.summary().has_names || matches!(needle, Value::Name(_));
        if members.is_changed && members.index.get().is_none() {
            self.meter.step(values.len() / 4)?;
        }
        if values.len() > SHORT && !has_names && self.is_indexed(members)? {
            let hash = self.identity_hash(needle)?;
            for &position in members.index.get().and_then(|index| index.get(&hash)).into_iter().flatten() {
                self.meter.step(1)?;
                if free(position as usize) && self.same(&values[position as usize], needle)? == Logical::True {
                    return Ok(Some(position as usize));
                }
            }
            return Ok(None);
        }
        let mut candidates = values.iter().enumerate().filter(|(position, _)| free(*position));
        if let Value::Instance(wanted) = needle {
            return Ok(candidates.find(|(_, member)| member.as_instance() == Some(*wanted)).map(|found| found.0));
        }
        if has_names {
            self.meter.step(values.len() / 8)?;
        }
        let name = needle.as_text().filter(|_| has_names).and_then(|text| self.name_meant(text));
        for (position, member) in candidates {
            let is_same = match member {
                Value::Name(own) if needle.as_text().is_some() => name == Some(*own),
                _ => self.same(member, needle)? == Logical::True,
            };
            if is_same {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    /// Builds the index once scanning has cost about as much. That costs no steps, since the aggregate may have
    /// come from a cache with its index.
    fn is_indexed(&mut self, members: &Members<'a>) -> Fallible<bool> {
        if members.index.get().is_none() {
            if members.searches.replace(members.searches.get().saturating_add(1)) < 3 {
                return Ok(false);
            }
            let mut index: FxHashMap<u64, SmallVec<_>> = FxHashMap::default();
            index.reserve(members.values().len());
            self.unmetered(|this| {
                members.values().iter().zip(0..).try_for_each(|(member, position)| {
                    this.identity_hash(member).map(|hash| index.entry(hash).or_default().push(position))
                })
            })?;
            members.index.get_or_init(|| Box::new(index));
        }
        Ok(true)
    }

    /// Appends a member, unless the aggregate is a set that has it.
    #[inline]
    pub(super) fn add(&mut self, members: &mut Members<'a>, kind: AggregateKind, member: Value<'a>) -> Fallible<()> {
        if kind == AggregateKind::Set && self.position(members, &member, |_| true)?.is_some() {
            return Ok(());
        }
        let position = members.values().len() as u32;
        if let Some(index) = members.index.get_mut() {
            let hash = self.identity_hash(&member)?;
            index.entry(hash).or_default().push(position);
        }
        members.push(member);
        Ok(())
    }

    pub(super) fn distinct(&mut self, members: Rc<Members<'a>>) -> Fallible<Rc<Members<'a>>> {
        if members.values().len() < 2 {
            return Ok(members);
        }
        self.meter.allocate_members(members.values().len())?;
        let mut set = Members::with_capacity(members.values().len());
        for member in members.values() {
            self.add(&mut set, AggregateKind::Set, member.clone())?;
        }
        Ok(Rc::new(set))
    }

    /// Evaluates `[a, b : n]`.
    pub(super) fn initializer(&mut self, elements: &'a [(Expr, Option<Expr>)]) -> Fallible<Value<'a>> {
        let mut members = Members::with_capacity(elements.len());
        for (element, count) in elements {
            let member = self.evaluate(element)?;
            let Some(count) = count else {
                members.push(member);
                continue;
            };
            let Some(count @ 0..) = self.evaluate(count)?.as_integer() else { return Ok(Value::Unset) };
            self.meter.allocate_members(usize::try_from(count).unwrap_or(usize::MAX))?;
            (0..count).for_each(|_| members.push(member.clone()));
        }
        self.admitted(members.into_value(AggregateKind::Any))
    }

    /// Evaluates `IN`.
    pub(super) fn membership(&mut self, [needle, among]: &'a [Expr; 2]) -> Fallible<Logical> {
        let needle = self.evaluate(needle)?;
        if let Kind::Aggregate(elements) = &among.kind
            && elements.iter().all(|(element, count)| count.is_none() && element.literal().is_some())
        {
            let mut result = if needle.is_unset() { Logical::Unknown } else { Logical::False };
            for (element, _) in elements {
                let member = self.evaluate(element)?;
                result = result.max(self.same(&needle, &member)?);
            }
            return Ok(result);
        }
        let among = self.evaluate(among)?;
        self.contains(&among, &needle)
    }

    pub(super) fn contains(&mut self, among: &Value<'a>, needle: &Value<'a>) -> Fallible<Logical> {
        let (Some((members, _)), false) = (self.members(among)?, needle.is_unset()) else {
            return Ok(Logical::Unknown);
        };
        if self.position(&members, needle, |_| true)?.is_some() {
            return Ok(Logical::True);
        }
        if !members.summary().has_holes {
            return Ok(Logical::False);
        }
        self.meter.step(members.values().len() / 8)?;
        Ok(if members.values().iter().any(Value::is_unset) { Logical::Unknown } else { Logical::False })
    }

    /// Returns, for each member of `members`, whether `other` has a copy of it that no earlier member was paired with.
    fn pair_off(&mut self, members: &Members<'a>, other: &Members<'a>) -> Fallible<Vec<bool>> {
        let count = members.values().len();
        self.meter.step(count)?;
        // Comparing a short aggregate with a long one must not cost as much as the long one's length.
        let mut taken = rustc_hash::FxHashSet::default();
        let mut is_paired = Vec::with_capacity(count);
        for member in members.values() {
            // One member of TYPEOF equals each of its spellings.
            let is_spelling = other.summary().has_names && member.as_text().is_some();
            let found = self.position(other, member, |position| is_spelling || !taken.contains(&position))?;
            taken.extend(found.filter(|_| count > 1));
            is_paired.push(found.is_some());
        }
        Ok(is_paired)
    }

    pub(super) fn is_subset(&mut self, part: &Value<'a>, whole: &Value<'a>) -> Fallible<Logical> {
        let (Some((part, _)), Some((whole, _))) = (self.members(part)?, self.members(whole)?) else {
            return Ok(Logical::Unknown);
        };
        let is_subset = self.pair_off(&part, &whole)?.into_iter().all(|is_paired| is_paired);
        let has_holes = || part.values().iter().chain(whole.values()).any(Value::is_unset);
        Ok(if !is_subset && has_holes() { Logical::Unknown } else { logical(is_subset) })
    }

    /// Evaluates `+`, `-` or `*`, where at least one operand is an aggregate and neither is `?`.
    pub(super) fn combine(
        &mut self,
        operator: BinaryOperator,
        left: Value<'a>,
        right: Value<'a>,
    ) -> Fallible<Value<'a>> {
        if !left.is_aggregate() {
            return if operator == BinaryOperator::Add { self.prepend(left, right) } else { Ok(Value::Unset) };
        }
        let others = self.members(&right)?;
        let Some((mut members, form)) = self.take_members(left)? else { return Ok(Value::Unset) };
        let other_kind = others.as_ref().map_or(AggregateKind::Any, |(_, form)| form.kind);
        let mut kind = form.kind;
        if kind == AggregateKind::Any || (operator == BinaryOperator::Multiply && other_kind == AggregateKind::Set) {
            kind = other_kind;
        }
        if (form.kind, kind) == (AggregateKind::Any, AggregateKind::Set) {
            members = self.distinct(members)?;
        }
        match (operator, others) {
            (BinaryOperator::Add, None) => {
                let own = self.unshare(&mut members)?;
                self.add(own, kind, right)?;
            }
            (BinaryOperator::Add, Some((others, _))) => {
                self.meter.allocate_members(others.values().len())?;
                let own = self.unshare(&mut members)?;
                for member in others.values() {
                    self.add(own, kind, member.clone())?;
                }
            }
            (BinaryOperator::Subtract, None) => {
                self.meter.step(members.values().len() / 8)?;
                if let Some(position) = self.position(&members, &right, |_| true)? {
                    self.unshare(&mut members)?.remove(position);
                }
            }
            (BinaryOperator::Subtract, Some((others, _))) => members = self.filter_by(&members, &others, false)?,
            // Strings go first against TYPEOF, so that two spellings of one name both count.
            (BinaryOperator::Multiply, Some((others, _)))
                if members.summary().has_names && !others.summary().has_names =>
            {
                let others = self.distinct(others)?;
                members = self.filter_by(&others, &members, true)?;
            }
            (BinaryOperator::Multiply, Some((others, _))) => members = self.filter_by(&members, &others, true)?,
            _ => return Ok(Value::Unset),
        }
        self.admitted(Value::Aggregate(members, Form { first: form.first, ..Form::of(kind) }))
    }

    /// Returns the members that `other` has a copy of, or those that it has not.
    fn filter_by(&mut self, members: &Members<'a>, other: &Members<'a>, wanted: bool) -> Fallible<Rc<Members<'a>>> {
        let is_paired = self.pair_off(members, other)?;
        let kept = members.values().iter().zip(is_paired).filter(|(_, is_paired)| *is_paired == wanted);
        Ok(Rc::new(kept.map(|(member, _)| member.clone()).collect()))
    }

    fn prepend(&mut self, member: Value<'a>, to: Value<'a>) -> Fallible<Value<'a>> {
        let Some((mut members, form)) = self.take_members(to)? else { return Ok(Value::Unset) };
        self.meter.step(members.values().len() / 8)?;
        let own = self.unshare(&mut members)?;
        match form.kind {
            AggregateKind::Set | AggregateKind::Bag => self.add(own, form.kind, member)?,
            _ => own.insert(0, member),
        }
        self.admitted(Value::Aggregate(members, Form::of(form.kind)))
    }
}

/// Returns the index of an aggregate's first member, which is 1 unless an ARRAY says otherwise.
pub(super) fn first_index(low: Option<i64>) -> Fallible<i32> {
    i32::try_from(low.unwrap_or(1)).map_err(|_| Rc::new(super::Failure::Overflow))
}
