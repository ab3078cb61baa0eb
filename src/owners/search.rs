//! Finds all the owners that an instance leads to, as a fixed point, so that cycles and the order of questions do not
//! matter. Each pass visits an instance once, and its value can rise only a few times, so the time is linear overall.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Pass};
use crate::model::Instance;

/// This says how many different instances were reached.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Count {
    #[default]
    None,
    One(Instance),
    Many,
}

impl Count {
    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, either) | (either, Self::None) => either,
            _ if self == other => self,
            _ => Self::Many,
        }
    }

    pub fn only(self) -> Option<Instance> {
        if let Self::One(instance) = self { Some(instance) } else { None }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Reached {
    pub owner: Count,
    pub body: Count,
}

/// There is a cache for each pass.
pub(super) type Visited = [FxHashMap<Instance, Reached>; 2];

pub struct Search<'a> {
    graph: &'a Graph<'a>,
    caches: Visited,
}

impl<'a> Search<'a> {
    pub fn new(graph: &'a Graph<'a>) -> Self {
        Self { graph, caches: Default::default() }
    }

    pub(super) fn resume(graph: &'a Graph<'a>, caches: Visited) -> Self {
        Self { graph, caches }
    }

    pub(super) fn into_visited(self) -> Visited {
        self.caches
    }

    pub fn reached(&mut self, instance: Instance) -> Reached {
        self.solve(instance, Pass::Wide)
    }

    fn solve(&mut self, start: Instance, pass: Pass) -> Reached {
        // Each edge is a parent and its child.
        let (mut open, mut edges) = (vec![start], Vec::new());
        while let Some(instance) = open.pop() {
            if self.caches[pass as usize].contains_key(&instance) {
                continue;
            }
            let mut own = if pass == Pass::Narrow { self.own(instance) } else { self.solve(instance, Pass::Narrow) };
            if own.owner == Count::None {
                own = self.own(instance);
                let parents = self.graph.parents(instance, pass);
                edges.extend(parents.iter().map(|&parent| (parent, instance)));
                open.extend(parents);
            }
            self.caches[pass as usize].insert(instance, own);
        }
        let cache = &mut self.caches[pass as usize];
        let mut children: FxHashMap<Instance, Vec<Instance>> = FxHashMap::default();
        edges.iter().for_each(|&(parent, child)| children.entry(parent).or_default().push(child));
        while let Some((parent, child)) = edges.pop() {
            let (above, old) = (cache[&parent], cache[&child]);
            let body = if self.graph.plan(child).is_body { old.body } else { old.body.join(above.body) };
            let new = Reached { owner: old.owner.join(above.owner), body };
            if new != old {
                cache.insert(child, new);
                edges.extend(children.get(&child).into_iter().flatten().map(|&below| (child, below)));
            }
        }
        cache[&start]
    }

    /// Returns what an instance is in itself.
    fn own(&self, instance: Instance) -> Reached {
        let (plan, itself) = (self.graph.plan(instance), Count::One(instance));
        let owner = match self.graph.owner_row(instance) {
            _ if plan.is_shared => Count::Many,
            Some(_) => itself,
            None => Count::None,
        };
        Reached { owner, body: if plan.is_body { itself } else { Count::None } }
    }
}
