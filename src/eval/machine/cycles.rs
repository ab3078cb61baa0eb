//! These are the native equivalents of functions that look for a cycle by trying every path.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Fallible, Machine};
use crate::eval::ir::{Key, Role};
use crate::eval::native::Mapping;
use crate::eval::value::{Name, Value, logical};
use crate::express::ast::Logical;
use crate::model::{Instance, Taint};
use crate::schema::AlgorithmId;

/// A function, and the entity whose relationships it follows if it is told one.
type Graph = (AlgorithmId, Option<Name>);

/// This says whether each node leads to a cycle, and the taint of that answer. A node on the current path counts as
/// leading to one.
pub type Cycles = FxHashMap<(Graph, Instance), (bool, Taint)>;

/// The relationships of an acyclicity function.
#[derive(Clone, Copy)]
pub(super) struct Hierarchy<'a> {
    pub function: AlgorithmId,
    pub parent: &'a Key,
    pub child: Role,
    pub entity: Option<Name>,
}

impl<'a> Machine<'a> {
    pub(super) fn is_acyclic(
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
        let graph = (hierarchy.function, hierarchy.entity);
        let push = |this: &mut Self, node, onto: &mut _| this.push_parents(hierarchy, node, None, onto);
        let (has_cycle, taint) = self.unmetered(|this| this.leads_to_cycle(graph, start, push))?;
        self.taint |= taint;
        let verdict = |is_acyclic| Ok(Some(Value::logical(logical(is_acyclic))));
        if has_cycle {
            return verdict(false);
        }
        // A child of `start` can lie above it only in a cycle, so the usual call needs no search.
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
                relations.extend(self.view.is_used_by(node, attribute, only).then_some(only));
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

    /// Returns whether no path from these items reaches one of the `outer` collections or a cycle. If one does, the
    /// function runs as written, and its recursive calls skip the paths that are clear.
    pub(super) fn is_surely_unnested(
        &mut self,
        function: AlgorithmId,
        mapping: &'a Mapping,
        outer: &Value<'a>,
        items: &Value<'a>,
    ) -> Fallible<bool> {
        let (Some(outer), Some(items)) = (self.instances(outer)?, self.instances(items)?) else { return Ok(false) };
        for &item in &items {
            let push = |this: &mut Self, node, onto: &mut _| this.push_onward(mapping, node, onto).map(drop);
            match self.unmetered(|this| this.leads_to_cycle((function, None), item, push))? {
                (true, _) => return Ok(false),
                (false, taint) => self.taint |= taint,
            }
        }
        // A path from an item to a collection that holds it would be a cycle, so the usual call needs no search.
        let mut pending: Vec<_> = items.into_iter().collect();
        let mut holds_it = pending.len() == 1;
        for &collection in &outer {
            let items = self.attribute(&Value::Instance(collection), &mapping.items)?;
            holds_it = holds_it && self.contains(&items, &Value::Instance(pending[0]))? == Logical::True;
        }
        let mut seen = FxHashSet::default();
        while let Some(next) = pending.pop().filter(|_| !holds_it) {
            if seen.insert(next)
                && self.push_onward(mapping, next, &mut pending)?.is_some_and(|met| outer.contains(&met))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// If the item maps a collection, appends that collection's items and returns it. Otherwise appends the item's
    /// users.
    fn push_onward(
        &mut self,
        mapping: &'a Mapping,
        item: Instance,
        onto: &mut Vec<Instance>,
    ) -> Fallible<Option<Instance>> {
        let value = Value::Instance(item);
        if !mapping.mapped.iter().any(|&name| self.has_type(&value, name)) {
            let mut users = SmallVec::new();
            let count = self.push_users(item, &mapping.through, &mut users);
            onto.extend(users);
            return self.meter.step(1 + count).map(|()| None);
        }
        let source = self.attribute(&value, &mapping.source)?;
        let collection = self.attribute(&source, &mapping.collection)?;
        let items = self.attribute(&collection, &mapping.items)?;
        let count = self.len(&items).unwrap_or(0);
        self.meter.step(1 + count)?;
        // A value that is not an instance of the file is made to look like a cycle, so that the function runs as
        // written.
        let node = |value: &Value<'a>| value.as_instance().unwrap_or(item);
        onto.extend((collection.as_instance().is_none() || !items.is_aggregate()).then_some(item));
        for position in 0..count {
            onto.push(node(&self.member(&items, position)?));
        }
        Ok(collection.as_instance())
    }

    /// Returns whether a node leads to a cycle, and the taint of that answer. A cycle that was found has no taint.
    /// `push` appends the nodes that follow one.
    fn leads_to_cycle(
        &mut self,
        graph: Graph,
        start: Instance,
        push: impl Fn(&mut Self, Instance, &mut Vec<Instance>) -> Fallible<()>,
    ) -> Fallible<(bool, Taint)> {
        let key = |node| (graph, node);
        // Each node on the path, its taint, and where the nodes that follow it start in `pending`.
        let mut path: Vec<(Instance, Taint, usize)> = Vec::new();
        let mut pending = vec![start];
        loop {
            let taint = match path.pop_if(|(_, _, first)| *first == pending.len()) {
                Some((node, taint, _)) => {
                    self.cycles.insert(key(node), (false, taint));
                    taint
                }
                None => {
                    let Some(next) = pending.pop() else { return Ok((false, Taint::NONE)) };
                    match self.cycles.get(&key(next)) {
                        Some(&(true, _)) => return Ok((true, Taint::NONE)),
                        Some(&(false, taint)) => taint,
                        None => {
                            self.cycles.insert(key(next), (true, Taint::NONE));
                            let first = pending.len();
                            let (pushed, taint) = self.with_taint(|this| push(this, next, &mut pending));
                            pushed.inspect_err(|_| self.cycles.clear())?;
                            path.push((next, taint, first));
                            continue;
                        }
                    }
                }
            };
            let Some((_, below, _)) = path.last_mut() else { return Ok((false, taint)) };
            *below |= taint;
        }
    }
}
