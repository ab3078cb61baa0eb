//! `reachable` and `covered`, which spread a property along relationships in linear time, whatever cycles they form.

use rustc_hash::{FxHashMap, FxHashSet};

use super::acyclic::{Edge, edges};
use super::{Body, Cost, Given, Intrinsic};
use crate::eval::machine::{Fallible, Machine};
use crate::eval::value::{Members, Value};
use crate::express::ast::AggregateKind;
use crate::model::Instance;
use crate::schema::{Gives, Signature, Takes, ValueKind};

const fn signature(name: &'static str) -> Signature {
    const AGGREGATE: Takes = Takes::Value(ValueKind::Aggregate);
    let parameters = &[("starts", AGGREGATE), ("links", AGGREGATE), ("parent", Takes::Path), ("child", Takes::Path)];
    Signature { name, parameters, repeats: false, gives: Gives::Value(ValueKind::Any) }
}

const LINEAR: Cost = Cost { steps: 1, growth: "linear in the starts, the links and their ends" };

pub static REACHABLE: Intrinsic = Intrinsic {
    signature: signature("reachable"),
    documentation: "The set of the starts and of all that lies below them, at any depth. The links are given as for acyclic.",
    cost: LINEAR,
    body: Body::Function(|machine, given| spread(machine, given, downwards)),
};

pub static COVERED: Intrinsic = Intrinsic {
    signature: signature("covered"),
    documentation: "The set of the starts and of each parent whose children are all in that set, at any depth. A cycle \
        does not cover itself. The links are given as for acyclic.",
    cost: LINEAR,
    body: Body::Function(|machine, given| spread(machine, given, upwards)),
};

/// Holds distinct instances in the order in which they were found, so it is also the queue of a search.
#[derive(Default)]
struct Found {
    queue: Vec<Instance>,
    seen: FxHashSet<Instance>,
}

impl Found {
    fn add(&mut self, instance: Instance) {
        if self.seen.insert(instance) {
            self.queue.push(instance);
        }
    }

    /// Visits each instance once, including those that the visits add.
    fn search(&mut self, mut visit: impl FnMut(&mut Self, Instance)) {
        let mut next = 0;
        while let Some(&instance) = self.queue.get(next) {
            visit(self, instance);
            next += 1;
        }
    }
}

fn spread<'a>(machine: &mut Machine<'a>, given: &[Given<'a>], search: fn(&mut Found, &[Edge])) -> Fallible<Value<'a>> {
    let (starts, mut found) = (given[0].value(), Found::default());
    let Some(count) = machine.len(&starts) else { return Ok(Value::Unset) };
    machine.meter.step(count)?;
    for position in 0..count {
        if let Some(start) = machine.member(&starts, position)?.as_instance() {
            found.add(start);
        }
    }
    search(&mut found, &edges(machine, &given[1..])?);
    machine.meter.allocate_members(found.queue.len())?;
    let mut members = Members::with_capacity(found.queue.len());
    found.queue.into_iter().for_each(|instance| members.push(Value::Instance(instance)));
    Ok(members.into_value(AggregateKind::Set))
}

/// Returns the positions of the edges that have each instance at one end, once for each time that they have it.
fn by_end(edges: &[Edge], end: fn(&Edge) -> &[Instance]) -> FxHashMap<Instance, Vec<usize>> {
    let mut positions: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for (position, edge) in edges.iter().enumerate() {
        end(edge).iter().for_each(|&instance| positions.entry(instance).or_default().push(position));
    }
    positions
}

fn downwards(found: &mut Found, edges: &[Edge]) {
    let (below, mut is_followed) = (by_end(edges, |edge| &edge.parents), vec![false; edges.len()]);
    found.search(|found, parent| {
        for &position in below.get(&parent).into_iter().flatten() {
            if !std::mem::replace(&mut is_followed[position], true) {
                edges[position].children.iter().for_each(|&child| found.add(child));
            }
        }
    });
}

fn upwards(found: &mut Found, edges: &[Edge]) {
    let above = by_end(edges, |edge| &edge.children);
    let mut open_children: Vec<_> = edges.iter().map(|edge| edge.children.len()).collect();
    let mut open_edges: FxHashMap<Instance, usize> = FxHashMap::default();
    for &parent in edges.iter().filter(|edge| !edge.children.is_empty()).flat_map(|edge| &edge.parents) {
        *open_edges.entry(parent).or_default() += 1;
    }
    found.search(|found, child| {
        for &position in above.get(&child).into_iter().flatten() {
            open_children[position] -= 1;
            if open_children[position] > 0 {
                continue;
            }
            for &parent in &edges[position].parents {
                let open = open_edges.entry(parent).or_default();
                *open -= 1;
                if *open == 0 {
                    found.add(parent);
                }
            }
        }
    });
}
