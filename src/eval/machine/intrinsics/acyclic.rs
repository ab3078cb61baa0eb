//! The `acyclic` check, which finds the cycles among some relationships in linear time.

use std::collections::VecDeque;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Body, Cost, Given, Intrinsic, Violation};
use crate::diagnostic::Code;
use crate::eval::ir::Key;
use crate::eval::machine::{Fallible, Machine};
use crate::eval::value::Value;
use crate::model::Instance;
use crate::schema::{Gives, Signature, Takes, ValueKind};

pub static ACYCLIC: Intrinsic = Intrinsic {
    signature: Signature {
        name: "acyclic",
        parameters: &[("links", Takes::Value(ValueKind::Aggregate)), ("parent", Takes::Path), ("child", Takes::Path)],
        repeats: true,
        gives: Gives::Findings(Code::Cycle),
    },
    documentation: "Demands that the links form no cycle, and gives one finding for each set of instances that reach \
        each other. 'parent' and 'child' name the attributes that hold the two ends of a link. Either may hold an \
        aggregate, be a dotted path, or be 'SELF' for the link itself. An unset end gives no edge. Further triples add \
        edges to the same graph.",
    cost: Cost { steps: 0, growth: "linear in the links and their ends" },
    body: Body::Check(check),
};

/// A longer path is shown with its middle left out.
const LONGEST_PATH: usize = 24;

/// A relationship is a node between its parents and its children, so that a many-to-many one costs their sum and not
/// their product.
#[derive(Clone, Copy)]
enum Node {
    Item(Instance),
    Relationship(Instance),
}

/// A relationship that puts each of its children below each of its parents.
pub(super) struct Edge {
    relationship: Instance,
    pub parents: SmallVec<[Instance; 2]>,
    pub children: SmallVec<[Instance; 2]>,
}

fn check<'a>(machine: &mut Machine<'a>, arguments: &[Given<'a>]) -> Fallible<Vec<Violation>> {
    let graph = graph(&edges(machine, arguments)?);
    // Kosaraju's algorithm is the one that petgraph runs without recursion.
    let components = kosaraju_scc(&graph).into_iter().filter(|component| component.len() > 1);
    Ok(components.filter_map(|component| violation(machine, &graph, &component)).collect())
}

pub(super) fn edges<'a>(machine: &mut Machine<'a>, arguments: &[Given<'a>]) -> Fallible<Vec<Edge>> {
    let mut edges = Vec::new();
    for triple in arguments.chunks(3) {
        let [Given::Value(links), Given::Path(parent), Given::Path(child)] = triple else { continue };
        for position in 0..machine.len(links).unwrap_or(0) {
            let Value::Instance(relationship) = machine.member(links, position)? else { continue };
            let (mut parents, mut children) = (SmallVec::new(), SmallVec::new());
            follow(machine, &Value::Instance(relationship), parent, &mut parents)?;
            follow(machine, &Value::Instance(relationship), child, &mut children)?;
            edges.push(Edge { relationship, parents, children });
        }
    }
    Ok(edges)
}

/// Gathers the instances at the end of a path of attributes, through any aggregates on the way.
fn follow<'a>(
    machine: &mut Machine<'a>,
    from: &Value<'a>,
    path: &[Key],
    into: &mut SmallVec<[Instance; 2]>,
) -> Fallible<()> {
    machine.meter.step(1)?;
    match (machine.len(from), path) {
        (Some(count), _) => (0..count).try_for_each(|position| {
            let member = machine.member(from, position)?;
            machine.deeper(|machine| follow(machine, &member, path, into))
        }),
        (None, []) => {
            into.extend(from.as_instance());
            Ok(())
        }
        (None, [key, rest @ ..]) => {
            let next = machine.attribute(from, key)?;
            machine.deeper(|machine| follow(machine, &next, rest, into))
        }
    }
}

/// Returns the finding for one strongly connected set. It stands at the first of its relationships in the file.
fn violation(machine: &mut Machine<'_>, graph: &DiGraph<Node, ()>, component: &[NodeIndex]) -> Option<Violation> {
    let relationships = component.iter().filter_map(|&node| match graph[node] {
        Node::Relationship(relationship) => Some((relationship, node)),
        Node::Item(_) => None,
    });
    let mut relationships: Vec<_> = relationships.collect();
    relationships.sort_unstable();
    relationships.dedup_by_key(|(relationship, _)| *relationship);
    let &(instance, node) = relationships.first()?;
    let path = shortest_cycle(graph, component, node);
    let mut names: Vec<_> =
        path.iter().chain(path.first()).map(|&item| format!("#{}", machine.population.name(item))).collect();
    if names.len() > LONGEST_PATH {
        let left_out = LONGEST_PATH / 2..names.len() - LONGEST_PATH / 2 + 1;
        names.splice(left_out.clone(), [format!("… {} more", left_out.len())]);
    }
    let titles: Vec<_> = path.iter().take(4).map(|&item| machine.title(item).to_string()).collect();
    let more = if path.len() > titles.len() { ", …" } else { "" };
    Some(Violation {
        instance,
        reason: format!("it is part of the cycle {}", names.join(" → ")),
        notes: vec![format!("the cycle passes {}{more}", titles.join(", "))],
        help: "remove or reverse one of these relationships",
        offenders: relationships.into_iter().map(|(relationship, _)| relationship).collect(),
    })
}

fn graph(edges: &[Edge]) -> DiGraph<Node, ()> {
    let mut graph = DiGraph::new();
    let mut items: FxHashMap<Instance, NodeIndex> = FxHashMap::default();
    for edge in edges.iter().filter(|edge| !edge.parents.is_empty() && !edge.children.is_empty()) {
        let relationship = graph.add_node(Node::Relationship(edge.relationship));
        let ends =
            edge.parents.iter().map(|parent| (*parent, true)).chain(edge.children.iter().map(|child| (*child, false)));
        for (end, is_parent) in ends {
            let item = *items.entry(end).or_insert_with(|| graph.add_node(Node::Item(end)));
            let (from, to) = if is_parent { (item, relationship) } else { (relationship, item) };
            graph.add_edge(from, to, ());
        }
    }
    graph
}

/// Returns the items on a shortest way from a relationship back to it, starting with its parent.
fn shortest_cycle(graph: &DiGraph<Node, ()>, component: &[NodeIndex], start: NodeIndex) -> Vec<Instance> {
    let mut came_from: FxHashMap<NodeIndex, Option<NodeIndex>> = component.iter().map(|&node| (node, None)).collect();
    let mut pending = VecDeque::from([start]);
    while let Some(node) = pending.pop_front() {
        for next in graph.neighbors(node) {
            if let Some(origin @ None) = came_from.get_mut(&next) {
                *origin = Some(node);
                pending.push_back(next);
            }
        }
    }
    let way_back = std::iter::successors(came_from[&start], |node| came_from[node].filter(|before| *before != start));
    let items = way_back.filter_map(|node| match graph[node] {
        Node::Item(item) => Some(item),
        Node::Relationship(_) => None,
    });
    let mut path: Vec<_> = items.collect();
    path.get_mut(1..).unwrap_or_default().reverse();
    path
}
