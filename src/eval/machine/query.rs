//! QUERY and SIZEOF.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::aggregate::SHORT;
use super::filter::{Gathered, Instances, aggregate_of};
use super::{Allowance, Fallible, Machine};
use crate::eval::ir::{Expr, Kind, Prefilter, Probe, Query};
use crate::eval::value::{Form, Members, Value};
use crate::express::ast::{AggregateKind, BinaryOperator, Logical};
use crate::model::{Instance, Taint};
use crate::schema::AttributeId;

/// For each query that has a probe, the source that it last ran over.
pub type Indexes<'a> = FxHashMap<*const Query, Indexed<'a>>;

#[derive(Debug)]
pub struct Indexed<'a> {
    source: Rc<Members<'a>>,
    /// The positions of members by the hash of their key; built when the same source comes a second time.
    positions: Option<Rc<Positions>>,
}

#[derive(Debug, Default)]
pub struct Positions {
    by_hash: FxHashMap<u64, SmallVec<[u32; 2]>>,
    /// A key could not be hashed, so every member must be tried.
    is_useless: bool,
    /// The members whose key is tainted. They are tried whatever is looked for.
    tainted: Vec<u32>,
    /// This is the combined taint of those keys.
    taint: Taint,
}

impl<'a> Machine<'a> {
    pub(super) fn query(&mut self, query: &'a Query) -> Fallible<Value<'a>> {
        let mut found = Instances::new();
        match self.filter(query, usize::MAX, &mut found)? {
            Gathered::Instances(kind) => self.meter.allocate_members(found.len()).map(|()| aggregate_of(&found, kind)),
            Gathered::Other(source) => self.query_over(query, &source),
        }
    }

    pub(super) fn query_over(&mut self, query: &'a Query, source: &Value<'a>) -> Fallible<Value<'a>> {
        let Some(form) = self.form(source)? else { return Ok(Value::Unset) };
        let mut kept = Members::default();
        let is_array = form.kind == AggregateKind::Array;
        let fill = |kept: &mut Members<'a>, to: usize| (kept.values().len()..to).for_each(|_| kept.push(Value::Unset));
        self.select(query, source, |position, member| {
            if is_array {
                fill(&mut kept, position);
            }
            kept.push(member);
            true
        })?;
        if is_array {
            fill(&mut kept, self.len(source).unwrap_or(0));
        }
        self.meter.allocate_members(kept.values().len())?;
        Ok(Value::Aggregate(Rc::new(kept), Form { first: form.first, ..Form::of(form.kind) }))
    }

    /// Returns SIZEOF, or any number from `enough` up if the size is that large.
    #[inline]
    pub(super) fn size(&mut self, of: &'a Expr, enough: usize) -> Fallible<Option<usize>> {
        match &of.kind {
            Kind::Query(query) => {
                let mut found = Instances::new();
                match self.filter(query, enough, &mut found)? {
                    Gathered::Instances(_) => Ok(Some(found.len())),
                    Gathered::Other(source) => self.count_over(query, &source, enough),
                }
            }
            Kind::UsedIn(used, role) => match self.evaluate(used)? {
                Value::Instance(instance) => self.count_users(instance, *role, enough).map(Some),
                _ => Ok(Some(0)),
            },
            _ if let Some(length) = self.stored_length(of) => Ok(Some(length)),
            _ => self.evaluate(of).map(|value| self.len(&value)),
        }
    }

    #[inline(never)]
    fn count_over(&mut self, query: &'a Query, source: &Value<'a>, enough: usize) -> Fallible<Option<usize>> {
        if matches!(self.kind_of(source), None | Some(AggregateKind::Array)) {
            return Ok(self.len(source));
        }
        let (mut count, goes_on) = (0, !self.program.is_optimized);
        self.select(query, source, |_, _| {
            count += 1;
            goes_on || count < enough
        })?;
        Ok(Some(count))
    }

    /// Gives `keep` each member for which the condition is TRUE, in order, for as long as it asks for more.
    #[inline]
    pub(crate) fn select(
        &mut self,
        query: &'a Query,
        source: &Value<'a>,
        mut keep: impl FnMut(usize, Value<'a>) -> bool,
    ) -> Fallible<()> {
        let count = self.len(source).unwrap_or(0);
        query.hoisted.iter().for_each(|&slot| self.set_variable(slot, Value::Unset));
        let candidates = match &query.probe {
            Some(probe) if count > SHORT => self.candidates(query, probe, source)?,
            _ => None,
        };
        let bytes = self.meter.load.bytes;
        let prefilter = query.prefilter.as_ref().filter(|_| count > SHORT);
        let mut by_type = FxHashMap::default();
        for turn in 0..candidates.as_ref().map_or(count, SmallVec::len) {
            let position = candidates.as_ref().map_or(turn, |candidates| candidates[turn] as usize);
            self.meter.step(1)?;
            let member = self.member(source, position)?;
            let shape = match (prefilter, &member) {
                (_, Value::Unset) => continue,
                (Some(Prefilter::ByUse(roles)), &Value::Instance(instance)) if self.is_unused(instance, roles) => {
                    continue;
                }
                (Some(Prefilter::ByType), &Value::Instance(instance)) => Some(self.population.shape_id(instance)),
                _ => None,
            };
            self.set_variable(query.variable, member);
            let truth = match shape.and_then(|shape| by_type.get(&shape)) {
                Some(&known) => known,
                None => {
                    let truth = self.test(&query.condition)?;
                    self.meter.load.bytes = bytes;
                    if let Some(shape) = shape {
                        by_type.insert(shape, truth);
                    }
                    truth
                }
            };
            if truth == Logical::True && !keep(position, self.variable(query.variable).clone()) {
                break;
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn is_unused(&mut self, instance: Instance, attributes: &[AttributeId]) -> bool {
        self.note_outside_read();
        self.view.taint_of_users(instance, None).is_none()
            && attributes.iter().all(|&attribute| self.view.users(instance, attribute).next().is_none())
    }

    /// Returns the positions, in order, outside of which the condition cannot be TRUE.
    pub(super) fn candidates(
        &mut self,
        query: &'a Query,
        probe: &'a Probe,
        source: &Value<'a>,
    ) -> Fallible<Option<SmallVec<[u32; 2]>>> {
        // A cached index hides what its keys read.
        self.note_outside_read();
        let Some((members, _)) = self.members(source)? else { return Ok(None) };
        // As written, the conjunct might never be reached, so its failure here only means that every member is tried.
        let hashes = match probe {
            Probe::Key { operator, needle, .. } => self
                .evaluate(needle)
                .and_then(|needle| self.key_hash(*operator, &needle))
                .map(|hash| Some(SmallVec::from_iter([hash?]))),
            Probe::Reach { function, item } => {
                self.evaluate(item).and_then(|item| self.reached_hashes(*function, &item))
            }
        };
        let Ok(Some(hashes)): Fallible<Option<SmallVec<[u64; 2]>>> = hashes else { return Ok(None) };
        let Some(positions) = self.positions(query, probe, members) else { return Ok(None) };
        let mut found: SmallVec<[u32; 2]> =
            hashes.iter().filter_map(|hash| positions.by_hash.get(hash)).flatten().copied().collect();
        // Trying very many tainted members each time would be quadratic, and could seldom decide anything.
        match positions.tainted.len() {
            0..=SHORT => found.extend_from_slice(&positions.tainted),
            _ => self.taint |= positions.taint,
        }
        self.meter.step(found.len() / 8)?;
        found.sort_unstable();
        found.dedup();
        Ok((!positions.is_useless).then_some(found))
    }

    /// Returns the index of a source. The first time that a source is seen the result is `None`, unless other
    /// evaluations may use that source too.
    fn positions(&mut self, query: &'a Query, probe: &'a Probe, source: Rc<Members<'a>>) -> Option<Rc<Positions>> {
        let key = std::ptr::from_ref(query);
        let index = |this: &mut Self| {
            let positions = this.index_members(query, probe, &source).ok().flatten();
            Rc::new(positions.unwrap_or(Positions { is_useless: true, ..Positions::default() }))
        };
        if let Some(look_ups) = self.large.look_ups(&source) {
            return look_ups.get(&key).cloned().or_else(|| {
                // The index gets a budget of its own, since another evaluation might have built it already.
                let (positions, _) = self.with_budget(Allowance::Full, index);
                self.large.look_ups(&source).map(|look_ups| look_ups.insert(key, Rc::clone(&positions)));
                Some(positions)
            });
        }
        let known = self.local.get_or_insert_default().indexes.get(&key);
        let positions = match known.filter(|known| Rc::ptr_eq(&known.source, &source)) {
            Some(Indexed { positions: Some(positions), .. }) => return Some(Rc::clone(positions)),
            Some(_) => Some(index(self)),
            None => None,
        };
        self.local.get_or_insert_default().indexes.insert(key, Indexed { source, positions: positions.clone() });
        positions
    }

    fn index_members(
        &mut self,
        query: &'a Query,
        probe: &'a Probe,
        members: &Members<'a>,
    ) -> Fallible<Option<Positions>> {
        let mut positions = Positions::default();
        let bytes = self.meter.load.bytes;
        for (member, position) in members.values().iter().zip(0..) {
            self.meter.step(1)?;
            self.meter.load.bytes = bytes;
            let (is_hashed, taint) = self.with_taint(|this| {
                this.hash_keys(query, probe, member, |hash| positions.by_hash.entry(hash).or_default().push(position))
            });
            if !is_hashed? {
                return Ok(None);
            }
            positions.tainted.extend((!taint.is_none()).then_some(position));
            positions.taint |= taint;
        }
        Ok(Some(positions))
    }

    /// Calls `add` with the hash of each key that a member has. Returns false if one cannot be hashed.
    fn hash_keys(
        &mut self,
        query: &'a Query,
        probe: &'a Probe,
        member: &Value<'a>,
        mut add: impl FnMut(u64),
    ) -> Fallible<bool> {
        let (operator, key) = match probe {
            Probe::Key { operator, key, .. } => {
                self.set_variable(query.variable, member.clone());
                (*operator, self.evaluate(key)?)
            }
            Probe::Reach { function, .. } if !self.is_reachable(*function, member) => return Ok(false),
            Probe::Reach { .. } => (BinaryOperator::Same, member.clone()),
        };
        let is_among = operator == BinaryOperator::In;
        for index in 0..if is_among { self.len(&key).unwrap_or(0) } else { 1 } {
            let key = if is_among { self.member(&key, index)? } else { key.clone() };
            let Some(hash) = self.key_hash(operator, &key)? else { return Ok(false) };
            if !key.is_unset() {
                add(hash);
            }
        }
        Ok(true)
    }

    fn key_hash(&mut self, operator: BinaryOperator, key: &Value<'a>) -> Fallible<Option<u64>> {
        if matches!(key, Value::Name(_)) || key.summary().has_names {
            return Ok(None);
        }
        if operator == BinaryOperator::Equal { self.value_hash(key) } else { self.identity_hash(key) }.map(Some)
    }
}
