//! Runs the queries whose members are all stored instances, which most are, without building an aggregate for the
//! source or for a query inside another.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::aggregate::SHORT;
use super::by_text::needed_text;
use super::large::LARGE;
use super::{Fallible, Machine};
use crate::eval::ir::{Expr, Key, Kind, Prefilter, Probe, Query, Role};
use crate::eval::value::{Members, Value};
use crate::express::ast::{AggregateKind, Logical};
use crate::model::Instance;
use crate::schema::{AttributeId, EntityId};

pub type Instances = SmallVec<[Instance; 16]>;

pub enum Gathered<'a> {
    /// The instances are in the list that was passed, and make an aggregate of this kind.
    Instances(AggregateKind),
    /// The source of the query is this value, which is yet to be filtered.
    Other(Value<'a>),
}

impl<'a> Machine<'a> {
    /// Puts the members that pass a query into `found`, which must be empty, and may stop once it has `enough`.
    #[inline]
    pub(super) fn filter(&mut self, query: &'a Query, enough: usize, found: &mut Instances) -> Fallible<Gathered<'a>> {
        if !self.program.is_optimized {
            return self.evaluate(&query.source).map(Gathered::Other);
        }
        if let Kind::Extent(entity) = query.source.kind
            && self.filter_extent(query, entity, enough, found)?
        {
            return Ok(Gathered::Instances(AggregateKind::Set));
        }
        let source = self.gather_source(query, found)?;
        if matches!(source, Gathered::Instances(_)) && !found.is_empty() {
            self.retain(query, enough, found)?;
        }
        Ok(source)
    }

    fn gather_source(&mut self, query: &'a Query, found: &mut Instances) -> Fallible<Gathered<'a>> {
        let (source, has_probe) = (&query.source, query.probe.is_some());
        // A long source is left to its probe, or read only as far as it is needed.
        let most = if has_probe { SHORT } else { LARGE };
        match &source.kind {
            Kind::Attribute(of, key) => {
                let list = self.follow(of).and_then(|holder| self.stored_cells(holder, key));
                if let Some(list) = list.filter(|list| list.cells.len() <= most) {
                    for &cell in list.cells {
                        let Some(target) = self.follow_cell(list.chunk, cell, list.declared.member) else { break };
                        found.push(target.instance);
                    }
                    if found.len() == list.cells.len() {
                        return Ok(Gathered::Instances(list.declared.kind));
                    }
                    found.clear();
                }
            }
            Kind::UsedIn(used, role) => {
                if let Some(used) = self.follow(used).filter(|used| self.view.uses(used.instance).len() <= most) {
                    let count = self.each_user(used.instance, *role, |user| found.push(user));
                    return self.meter.allocate_members(count).map(|()| Gathered::Instances(AggregateKind::Bag));
                }
            }
            Kind::Query(inner) => {
                let kind = match self.filter(inner, usize::MAX, found)? {
                    Gathered::Instances(kind) => kind,
                    Gathered::Other(source) => return self.query_over(inner, &source).map(Gathered::Other),
                };
                self.meter.allocate_members(found.len())?;
                if has_probe && found.len() > most {
                    return Ok(Gathered::Other(aggregate_of(&std::mem::take(found), kind)));
                }
                return Ok(Gathered::Instances(kind));
            }
            _ => {}
        }
        self.evaluate(source).map(Gathered::Other)
    }

    /// Keeps the instances for which the condition is TRUE, up to `enough` of them.
    fn retain(&mut self, query: &'a Query, enough: usize, instances: &mut Instances) -> Fallible<()> {
        if query.prefilter.is_some() && instances.len() > SHORT {
            return self.retain_prefiltered(query, enough, &std::mem::take(instances), instances);
        }
        query.hoisted.iter().for_each(|&slot| self.set_variable(slot, Value::Unset));
        let (mut kept, all) = (0, &mut instances[..]);
        for position in 0..all.len() {
            self.meter.step(1)?;
            if self.passes(query, all[position])? {
                all[kept] = all[position];
                kept += 1;
                if kept >= enough {
                    break;
                }
            }
        }
        instances.truncate(kept);
        Ok(())
    }

    #[inline(always)]
    fn passes(&mut self, query: &'a Query, instance: Instance) -> Fallible<bool> {
        let bytes = self.meter.load.bytes;
        self.set_variable(query.variable, Value::Instance(instance));
        let truth = self.test(&query.condition)?;
        self.meter.load.bytes = bytes;
        Ok(truth == Logical::True)
    }

    #[inline(never)]
    fn retain_prefiltered(
        &mut self,
        query: &'a Query,
        enough: usize,
        all: &[Instance],
        found: &mut Instances,
    ) -> Fallible<()> {
        query.hoisted.iter().for_each(|&slot| self.set_variable(slot, Value::Unset));
        let mut by_type = FxHashMap::default();
        for &instance in all {
            self.meter.step(1)?;
            let passes = match &query.prefilter {
                Some(Prefilter::ByUse(uses)) if self.is_unused(instance, uses) => false,
                Some(Prefilter::ByType) => {
                    let shape = self.population.shape_id(instance);
                    match by_type.get(&shape) {
                        Some(&known) => known,
                        None => *by_type.entry(shape).or_insert(self.passes(query, instance)?),
                    }
                }
                _ => self.passes(query, instance)?,
            };
            if passes {
                found.push(instance);
                if found.len() >= enough {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Filters an extent, or returns false if that is better left to the query's probe.
    #[inline(never)]
    fn filter_extent(
        &mut self,
        query: &'a Query,
        entity: EntityId,
        enough: usize,
        found: &mut Instances,
    ) -> Fallible<bool> {
        let all = self.instances_of(entity);
        // An index gives all its matches, and a probe on another conjunct may find far fewer.
        let is_text_probe = |(key, _): &(&Key, &str)| match &query.probe {
            Some(Probe::Key { needle, key: probed, .. }) => {
                needle.literal().is_some() && matches!(&probed.kind, Kind::Attribute(_, own) if own == *key)
            }
            probe => probe.is_none(),
        };
        let text = needed_text(query).filter(is_text_probe).filter(|_| all.len() > SHORT);
        let candidates = match (text.and_then(|text| self.members_with_text((entity, &all), text)), &query.prefilter) {
            (Some(matches), _) => self.meter.step(matches.len() / 8).map(|()| Some(matches))?,
            _ if query.probe.is_some() => return Ok(false),
            (_, Some(Prefilter::ByUse(uses))) => self.used_members(query, entity, &all, uses)?,
            _ => None,
        };
        self.retain_prefiltered(query, enough, candidates.as_deref().unwrap_or(&all[..]), found).map(|()| true)
    }

    /// Returns an extent in file order. Many rules go over the same few, so they are cached.
    pub(super) fn instances_of(&mut self, entity: EntityId) -> Rc<Vec<Instance>> {
        self.note_outside_read();
        // This also records the read of the extent, where the list is cached.
        self.taint |= self.view.taint_of_extent(entity);
        Rc::clone(self.instance_lists.entry(entity).or_insert_with(|| Rc::new(self.view.extent(entity))))
    }

    /// Returns the members of an extent that have one of these uses, if there are fewer users to ask than members.
    fn used_members(
        &mut self,
        query: &Query,
        entity: EntityId,
        members: &[Instance],
        uses: &[AttributeId],
    ) -> Fallible<Option<Vec<Instance>>> {
        if members.len() <= SHORT || !self.population.knows_every_user() {
            return Ok(None);
        }
        let schema = self.schema;
        let users_of = |&attribute: &AttributeId| self.with_taint(|this| this.instances_of(schema[attribute].entity)).0;
        let holders: Vec<_> = uses.iter().map(users_of).collect();
        if holders.iter().map(|users| users.len()).sum::<usize>() > members.len() {
            return Ok(None);
        }
        // An edit can give a member a user that cannot be read, and so is in no extent.
        if self.is_tracking {
            members.iter().for_each(|&member| _ = self.view.uses(member));
        }
        let mut used = Vec::new();
        for (&attribute, users) in uses.iter().zip(holders) {
            let extent = (schema[attribute].entity, &users[..]);
            let named: Option<Vec<_>> = needed_texts(&query.condition, attribute)
                .and_then(|texts| texts.into_iter().map(|text| self.members_with_text(extent, text)).collect());
            let named = named.map(|named| named.concat());
            let users = named.as_deref().unwrap_or(&users[..]);
            self.meter.step(users.len())?;
            for &user in users {
                let slot = self.population.layout(user).and_then(|layout| layout.slot_of(attribute));
                if let Some((chunk, cell)) = slot.and_then(|slot| self.view.cell(user, slot)) {
                    chunk.for_each_reference(cell, |name| used.extend(self.population.find(name)));
                }
            }
        }
        self.meter.step(used.len() / 8)?;
        used.retain(|&instance| self.target(instance).is_some_and(|target| target.layout.is(entity)));
        used.sort_unstable();
        used.dedup();
        Ok(Some(used))
    }
}

/// Returns the attributes and strings of which a user must have one, if a condition reads the users through this
/// attribute only in queries that begin with `user.attribute = 'string'`.
fn needed_texts(condition: &Expr, attribute: AttributeId) -> Option<Vec<(&Key, &str)>> {
    let is_use = |inner: &Expr| matches!(inner.kind, Kind::UsedIn(_, Role::Attribute(own, _)) if own == attribute);
    let (mut texts, mut pending) = (Vec::new(), vec![condition]);
    while let Some(next) = pending.pop() {
        match &next.kind {
            Kind::Query(query) if is_use(&query.source) => texts.push(needed_text(query)?),
            _ if is_use(next) => return None,
            _ => pending.extend(next.children()),
        }
    }
    (!texts.is_empty()).then_some(texts)
}

pub fn aggregate_of<'a>(instances: &[Instance], kind: AggregateKind) -> Value<'a> {
    instances.iter().copied().map(Value::Instance).collect::<Members<'a>>().into_value(kind)
}
