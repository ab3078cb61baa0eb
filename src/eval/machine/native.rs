//! Runs the native equivalents of recognised functions. Each returns `None` where its answer might differ from the
//! function's, which then runs as written. Work that is shared between calls costs no steps, so that no verdict depends
//! on it.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::cycles::Hierarchy;
use super::{Allowance, Fallible, Machine};
use crate::eval::native::{Ascent, Native};
use crate::eval::value::{Form, Members, Name, Value, logical};
use crate::express::ast::AggregateKind;
use crate::model::Instance;
use crate::schema::{AlgorithmId, AttributeId};

impl<'a> Machine<'a> {
    /// The arguments are on the stack from `base` on.
    #[inline(never)]
    pub(super) fn native(&mut self, id: AlgorithmId, native: &'a Native, base: usize) -> Fallible<Option<Value<'a>>> {
        let set = |members| Value::Aggregate(members, Form::of(AggregateKind::Set));
        match (native, &self.stack[base..]) {
            (Native::Distinct, [bag]) => match self.members(&bag.clone())? {
                Some((members, _)) if members.summary().depth == 0 && members.values().iter().all(is_instance) => {
                    self.distinct(members).map(set).map(Some)
                }
                _ => Ok(None),
            },
            (Native::Above(ascent), [Value::Instance(item), barred]) => {
                let item = *item;
                let Some(barred) = self.instances(&barred.clone())? else { return Ok(None) };
                let found: Members<'a> = self.above(item, barred, ascent)?.into_iter().map(Value::Instance).collect();
                Ok(Some(found.into_value(AggregateKind::Set)))
            }
            (Native::FoundAbove(ascent, role), &[Value::Instance(item)]) => {
                let (mut found, mut holders) = (Members::default(), Vec::new());
                for next in std::iter::once(item).chain(self.above(item, FxHashSet::default(), ascent)?) {
                    let count = self.each_user(next, *role, |holder| holders.push(holder));
                    self.meter.step(count)?;
                }
                for holder in holders {
                    self.add(&mut found, AggregateKind::Set, Value::Instance(holder))?;
                }
                Ok(Some(found.into_value(AggregateKind::Set)))
            }
            (Native::Found(climb), &[Value::Instance(item)]) => Ok(self.climb(id, climb, item)?.map(set)),
            (Native::Reaches(climb, inverse), &[Value::Instance(item), Value::Instance(wanted)])
                if self.has_attribute(wanted, *inverse) =>
            {
                let Some(found) = self.climb(id, climb, item)? else { return Ok(None) };
                let is_found = self.position(&found, &Value::Instance(wanted), |_| true)?.is_some();
                Ok(Some(Value::logical(logical(is_found))))
            }
            (Native::Acyclic { parent, child, entity }, [relation, rest @ ..]) => {
                let (relation, relatives) =
                    (relation.clone(), rest.first().cloned().unwrap_or_else(|| set(Default::default())));
                let entity = match rest.get(1).cloned() {
                    None => *entity,
                    Some(text) => match text.as_text().and_then(|text| self.name_meant(text)) {
                        None => return Ok(None),
                        name => name,
                    },
                };
                self.is_acyclic(Hierarchy { function: id, parent, child: *child, entity }, &relation, &relatives)
            }
            (Native::Unnested(mapping), [outer, items]) => {
                let (outer, items) = (outer.clone(), items.clone());
                Ok(self.is_surely_unnested(id, mapping, &outer, &items)?.then(|| Value::logical(logical(true))))
            }
            _ => Ok(None),
        }
    }

    /// Returns the hashes of all `x` for which `function(item, x)` can be TRUE, if the function is known to be such a
    /// search.
    pub(super) fn reached_hashes(
        &mut self,
        function: AlgorithmId,
        item: &Value<'a>,
    ) -> Fallible<Option<SmallVec<[u64; 2]>>> {
        let (Some(Native::Reaches(climb, _)), Value::Instance(item)) = (&self.program.routine(function).native, item)
        else {
            return Ok(None);
        };
        let Some(found) = self.climb(function, climb, *item)? else { return Ok(None) };
        self.meter.step(found.values().len())?;
        found.values().iter().map(|member| self.identity_hash(member)).collect::<Fallible<_>>().map(Some)
    }

    /// Returns whether [`Machine::reached_hashes`] tells if `function(item, wanted)` can be TRUE.
    pub(super) fn is_reachable(&self, function: AlgorithmId, wanted: &Value<'a>) -> bool {
        matches!((&self.program.routine(function).native, wanted),
            (Some(Native::Reaches(_, inverse)), &Value::Instance(wanted)) if self.has_attribute(wanted, *inverse))
    }

    fn has_attribute(&self, instance: Instance, attribute: AttributeId) -> bool {
        self.population.layout(instance).is_some_and(|layout| layout.slot_of(attribute).is_some())
    }

    /// Returns the members of an aggregate that holds nothing but stored instances.
    pub(super) fn instances(&mut self, aggregate: &Value<'a>) -> Fallible<Option<FxHashSet<Instance>>> {
        let Some((members, _)) = self.members(aggregate)? else { return Ok(None) };
        self.meter.step(members.values().len())?;
        Ok(members.values().iter().map(Value::as_instance).collect())
    }

    /// Appends the users of these types in reverse, so that popping them gives them in order.
    pub(super) fn push_users(
        &mut self,
        item: Instance,
        through: &[Name],
        onto: &mut SmallVec<[Instance; 32]>,
    ) -> usize {
        self.taint |= self.view.taint_of_users(item, None);
        let uses = self.view.uses(item);
        let users = uses.iter().rev().filter(|entry| entry.is_clear()).map(|entry| entry.user);
        for user in users {
            if self
                .population
                .layout(user)
                .is_some_and(|layout| through.iter().any(|&name| self.layout_has_type(layout, name)))
            {
                onto.push(user);
            }
        }
        uses.len()
    }

    fn above(&mut self, item: Instance, mut seen: FxHashSet<Instance>, ascent: &Ascent) -> Fallible<Vec<Instance>> {
        if ascent.is_pruned {
            return self.above_pruned(item, &seen, &ascent.through);
        }
        let (mut found, mut pending) = (Vec::new(), SmallVec::new());
        seen.insert(item);
        self.push_users(item, &ascent.through, &mut pending);
        while let Some(next) = pending.pop() {
            if seen.insert(next) {
                found.push(next);
                let count = self.push_users(next, &ascent.through, &mut pending);
                self.meter.step(1 + count)?;
            }
        }
        Ok(found)
    }

    fn above_pruned(
        &mut self,
        item: Instance,
        barred: &FxHashSet<Instance>,
        through: &[Name],
    ) -> Fallible<Vec<Instance>> {
        // Each item that was found maps to the one that listed it, until a second one lists it too.
        let mut listers = FxHashMap::with_capacity_and_hasher(32, Default::default());
        let (mut found, mut users) = (Vec::with_capacity(32), SmallVec::new());
        let mut pending = Vec::from_iter((!barred.contains(&item)).then_some(item));
        while let Some(next) = pending.pop() {
            if listers.get(&next) == Some(&None) {
                continue;
            }
            let (count, first) = (self.push_users(next, through, &mut users), found.len());
            self.meter.step(1 + count)?;
            while let Some(user) = users.pop() {
                let lister = listers.entry(user).or_insert_with(|| {
                    found.push(user);
                    Some(next)
                });
                *lister = lister.filter(|&lister| lister == next);
            }
            pending.extend(found[first..].iter().rev().filter(|&&user| user != item && !barred.contains(&user)));
        }
        Ok(found)
    }

    /// Runs work whose cost depends on what is cached, without charging for it.
    pub(super) fn unmetered<T>(&mut self, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        self.with_budget(Allowance::Unlimited, work).0
    }
}

fn is_instance(value: &Value<'_>) -> bool {
    matches!(value, Value::Instance(_))
}
