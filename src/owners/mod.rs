//! Finds the part, element or requirement that a finding belongs to, as `rules/owners.toml` directs. It knows no rules.

mod cache;
mod graph;
mod search;
mod table;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use self::cache::Cache;
pub use self::graph::Graph;
pub use self::search::Search;
pub use self::table::{is_entity, slot};
use crate::diagnostic::{Diagnostic, Owner};
use crate::eval::clip;
use crate::model::Instance;

/// A longer name is cut, because it is printed again with every finding.
const LONGEST_NAME: usize = 255;

/// Gives an owner to each finding and related place that lies in the population's own sections.
pub fn assign<'a>(graph: &'a Graph<'a>, findings: &mut [Diagnostic]) {
    assign_by(&mut Search::new(graph), graph, findings);
}

fn assign_by<'a>(search: &mut Search<'a>, graph: &'a Graph<'a>, findings: &mut [Diagnostic]) {
    let population = graph.population;
    let (mut owners, mut in_bodies) = (FxHashMap::default(), FxHashMap::default());
    let mut owner_of = |name: Option<u64>| {
        let reached = search.reached(population.find(name?).filter(|&instance| !population.is_foreign(instance))?);
        let instance = reached.owner.only()?;
        let owner = owners.entry(instance).or_insert_with(|| describe(graph, instance).map(Arc::new)).as_ref()?;
        let Some(body) = reached.body.only() else { return Some(Arc::clone(owner)) };
        let in_body = || Arc::new(Owner { body: body_name(graph, body), ..Owner::clone(owner) });
        Some(Arc::clone(in_bodies.entry((instance, body)).or_insert_with(in_body)))
    };
    for finding in findings {
        for related in finding.related.iter_mut().filter(|related| related.owner.is_none()) {
            related.owner = owner_of(related.instance);
        }
        if finding.owner.is_none() {
            // A finding about the whole file stands at one of its offenders.
            let mut here = finding.related.iter().filter(|related| *related.location == finding.location);
            finding.owner = owner_of(finding.instance.or_else(|| here.find_map(|related| related.instance)));
        }
    }
}

/// Returns the label of each owner that has nothing but its name and a changeable id to be known by.
pub fn part_labels(graph: &Graph<'_>) -> Vec<u32> {
    let is_part = |&instance: &Instance| graph.owner_row(instance).is_some_and(|row| !row.id_lasts);
    let parts = graph.population.own_instances().filter(is_part);
    parts.filter_map(|instance| describe(graph, instance)).map(|part| part.label()).collect()
}

fn describe(graph: &Graph<'_>, instance: Instance) -> Option<Owner> {
    let (population, row) = (graph.population, graph.owner_row(instance)?);
    let text = |attribute: &Option<String>| Some(clip(graph.text(instance, attribute.as_ref()?)?, LONGEST_NAME));
    let entity = population.layout(instance)?.leaves.first().filter(|_| row.shows_entity);
    Some(Owner {
        instance: population.name(instance),
        kind: row.kind.clone()?,
        name: text(&row.name),
        id: text(&row.id),
        entity: entity.map(|&entity| population.dictionary.entity_name(entity).into()),
        body: None,
    })
}

/// Some exporters write `NONE` for every item that has no name.
fn body_name(graph: &Graph<'_>, body: Instance) -> Option<String> {
    graph.text(body, "name").filter(|&name| name != "NONE").map(|name| clip(name, LONGEST_NAME))
}
