//! The cycles among the relationships that the `acyclic` predicate names, in linear time.

use std::collections::VecDeque;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::finding::{Finding, Mention};
use super::{Checker, Rule};
use crate::eval::Edge;
use crate::model::Instance;

/// A longer path is shown with its middle left out.
const LONGEST_PATH: usize = 24;

/// A relationship is a node between its parents and its children, so that many to many costs their sum.
#[derive(Clone, Copy)]
enum Node {
    Item(Instance),
    Relationship(Instance),
}

impl Checker<'_> {
    pub(super) fn cycles(&mut self, rule: &Rule, edges: &[Edge]) {
        let graph = graph(edges);
        // Kosaraju's algorithm is the one that petgraph runs without recursion.
        let components: Vec<_> = kosaraju_scc(&graph).into_iter().filter(|component| component.len() > 1).collect();
        match components.is_empty() {
            true => self.outcome.tally.passed += 1,
            false => self.outcome.tally.violated += 1,
        }
        for component in components {
            let relationships = component.iter().filter_map(|&node| match graph[node] {
                Node::Relationship(relationship) => Some((relationship, node)),
                Node::Item(_) => None,
            });
            let mut relationships: Vec<_> = relationships.collect();
            relationships.sort_unstable();
            relationships.dedup_by_key(|(relationship, _)| *relationship);
            let Some(&(first, node)) = relationships.first() else { continue };
            let path = shortest_cycle(&graph, &component, node);
            let finding = self.cycle(rule, first, &path, relationships.iter().map(|(relationship, _)| *relationship));
            self.report(finding);
        }
    }

    fn cycle(
        &mut self,
        rule: &Rule,
        first: Instance,
        path: &[Instance],
        relationships: impl Iterator<Item = Instance>,
    ) -> Finding {
        let mut names: Vec<_> =
            path.iter().chain(path.first()).map(|&item| format!("#{}", self.population.name(item))).collect();
        if names.len() > LONGEST_PATH {
            let left_out = LONGEST_PATH / 2..names.len() - LONGEST_PATH / 2 + 1;
            names.splice(left_out.clone(), [format!("… {} more", left_out.len())]);
        }
        let mut finding = self.violation(rule, Some(first), &format!("it is part of the cycle {}", names.join(" → ")));
        finding.severity = self.rulebook.severity;
        let titles: Vec<_> = path.iter().take(4).map(|&item| self.machine.title(item)).collect();
        finding.notes = vec![format!(
            "the cycle passes {}{}",
            titles.join(", "),
            if path.len() > titles.len() { ", …" } else { "" }
        )];
        for relationship in relationships {
            finding.related.push((Mention::Offender(self.site(relationship, &[])), self.machine.title(relationship)));
        }
        finding.with_help("remove or reverse one of these relationships".to_owned())
    }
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

/// The items on a shortest way from a relationship back to it, starting with its parent.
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
