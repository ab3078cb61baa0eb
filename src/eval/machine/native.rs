//! Stands in for recognised functions. Each routine gives nothing where its answer might differ from the function's,
//! which then runs as written. What is shared between calls costs no steps, so that no verdict depends on it.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Fallible, Machine};
use crate::eval::ir::{Key, Role};
use crate::eval::optimize::Native;
use crate::eval::value::{Form, Members, Name, Value, logical};
use crate::express::ast::AggregateKind;
use crate::model::Instance;
use crate::schema::AlgorithmId;

/// Whether a cycle lies above a node, which is taken to be so while that is being found out; and the doubt.
pub type Cycles = FxHashMap<(AlgorithmId, Option<Name>, Instance), (bool, bool)>;

/// The relationships of an acyclicity function.
#[derive(Clone, Copy)]
struct Hierarchy<'a> {
    function: AlgorithmId,
    parent: &'a Key,
    child: Role,
    entity: Option<Name>,
}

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
            (Native::Above(through), [Value::Instance(item), barred]) => {
                let item = *item;
                let Some(barred) = self.instances(&barred.clone())? else { return Ok(None) };
                self.above(item, barred, through).map(Some)
            }
            (Native::Found(climb), &[Value::Instance(item)]) => Ok(self.climb(id, climb, item)?.map(set)),
            (Native::Reaches(climb, inverse), &[Value::Instance(item), Value::Instance(wanted)]) => {
                let Some(found) = self.climb(id, climb, item)? else { return Ok(None) };
                let has_inverse =
                    self.population.layout(wanted).is_some_and(|layout| layout.slot_of(*inverse).is_some());
                let is_found = has_inverse && self.position(&found, &Value::Instance(wanted), |_| true)?.is_some();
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
            _ => Ok(None),
        }
    }

    /// The hashes of all `x` for which `function(item, x)` can be TRUE, if the function is known to be such a search.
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

    /// The members of an aggregate that holds nothing but stored instances.
    fn instances(&mut self, aggregate: &Value<'a>) -> Fallible<Option<FxHashSet<Instance>>> {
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
        self.note_users(item);
        self.is_in_doubt |= self.population.may_hide_use(item, None);
        let uses = self.population.uses(item);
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

    fn above(&mut self, item: Instance, mut seen: FxHashSet<Instance>, through: &[Name]) -> Fallible<Value<'a>> {
        let (mut found, mut pending) = (Members::default(), SmallVec::new());
        seen.insert(item);
        self.push_users(item, through, &mut pending);
        while let Some(next) = pending.pop() {
            if seen.insert(next) {
                found.push(Value::Instance(next));
                let count = self.push_users(next, through, &mut pending);
                self.meter.step(1 + count)?;
            }
        }
        Ok(found.into_value(AggregateKind::Set))
    }

    /// Runs work whose cost depends on what is remembered, without charging for it.
    pub(super) fn unmetered<T>(&mut self, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let steps_left = std::mem::replace(&mut self.meter.steps_left, i64::MAX / 2);
        let was_in_doubt = self.is_in_doubt;
        let result = work(self);
        (self.meter.steps_left, self.is_in_doubt) = (steps_left, was_in_doubt);
        result
    }

    fn is_acyclic(
        &mut self,
        hierarchy: Hierarchy<'a>,
        relation: &Value<'a>,
        relatives: &Value<'a>,
    ) -> Fallible<Option<Value<'a>>> {
        let (Value::Instance(start), Some(relatives)) =
            (self.attribute(relation, hierarchy.parent)?, self.instances(relatives)?)
        else {
            return Ok(None);
        };
        let (has_cycle, is_in_doubt) = self.unmetered(|this| this.has_cycle_above(hierarchy, start))?;
        self.is_in_doubt |= is_in_doubt && !has_cycle;
        let verdict = |is_acyclic| Ok(Some(Value::logical(logical(is_acyclic))));
        if has_cycle {
            return verdict(false);
        }
        // To meet a child of `start` above it would be a cycle, so the usual call needs no search.
        let mut parents = Vec::new();
        let mut are_children = true;
        for &relative in &relatives {
            parents.clear();
            self.push_parents(hierarchy, relative, Some(relation), &mut parents)?;
            are_children &= parents.contains(&start);
        }
        if are_children {
            return verdict(true);
        }
        let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
        while let Some(next) = pending.pop() {
            if relatives.contains(&next) {
                return verdict(false);
            } else if seen.insert(next) {
                self.push_parents(hierarchy, next, None, &mut pending)?;
            }
        }
        verdict(true)
    }

    /// Appends the parents of a node: by every relationship, or by the one that is given if it is one of them.
    fn push_parents(
        &mut self,
        hierarchy: Hierarchy<'a>,
        node: Instance,
        only: Option<&Value<'a>>,
        onto: &mut Vec<Instance>,
    ) -> Fallible<()> {
        let mut relations = SmallVec::<[Instance; 4]>::new();
        match (only, hierarchy.child) {
            (Some(&Value::Instance(only)), Role::Attribute(attribute, None)) => {
                self.note_users(node);
                relations.extend(self.population.is_used_by(node, attribute, only).then_some(only));
            }
            _ => drop(self.each_user(node, hierarchy.child, |user| relations.push(user))),
        }
        self.meter.step(1 + relations.len())?;
        for relation in relations.into_iter().map(Value::Instance) {
            if hierarchy.entity.is_none_or(|entity| self.has_type(&relation, entity)) {
                onto.extend(self.attribute(&relation, hierarchy.parent)?.as_instance());
            }
        }
        Ok(())
    }

    fn has_cycle_above(&mut self, hierarchy: Hierarchy<'a>, start: Instance) -> Fallible<(bool, bool)> {
        let key = |node| (hierarchy.function, hierarchy.entity, node);
        // Each node on the path, its doubt, and where its parents start in `pending`.
        let mut path: Vec<(Instance, bool, usize)> = Vec::new();
        let mut pending = vec![start];
        loop {
            let is_in_doubt = match path.pop_if(|(_, _, first)| *first == pending.len()) {
                Some((node, is_in_doubt, _)) => {
                    self.cycles.insert(key(node), (false, is_in_doubt));
                    is_in_doubt
                }
                None => {
                    let Some(next) = pending.pop() else { return Ok((false, false)) };
                    match self.cycles.get(&key(next)) {
                        Some(&(true, _)) => return Ok((true, false)),
                        Some(&(false, is_in_doubt)) => is_in_doubt,
                        None => {
                            self.cycles.insert(key(next), (true, false));
                            self.is_in_doubt = false;
                            let first = pending.len();
                            self.push_parents(hierarchy, next, None, &mut pending)
                                .inspect_err(|_| self.cycles.clear())?;
                            path.push((next, self.is_in_doubt, first));
                            continue;
                        }
                    }
                }
            };
            let Some((_, below, _)) = path.last_mut() else { return Ok((false, is_in_doubt)) };
            *below |= is_in_doubt;
        }
    }
}

fn is_instance(value: &Value<'_>) -> bool {
    matches!(value, Value::Instance(_))
}
