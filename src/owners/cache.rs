//! Keeps what the search for owners has found, for the check after an edit.

use std::sync::Arc;

use super::graph::{Graph, Pass};
use super::search::{Search, Visited};
use crate::diagnostic::Diagnostic;
use crate::model::{Instance, Population};

#[derive(Default)]
pub struct Cache(Option<(Arc<Population>, Visited)>);

impl Cache {
    /// Works like [`super::assign`], where `graph` is that of `population`.
    pub fn assign<'a>(self, graph: &'a Graph<'a>, population: &Arc<Population>, findings: &mut [Diagnostic]) -> Self {
        let kept = self.0.filter(|(old, visited)| still_holds(visited, &Graph::new(old), graph));
        let mut search = Search::resume(graph, kept.map(|(_, visited)| visited).unwrap_or_default());
        super::assign_by(&mut search, graph, findings);
        Self(Some((Arc::clone(population), search.into_visited())))
    }
}

/// An edit can change the way up only from the instances that it changed and from those that they refer to.
fn still_holds(visited: &Visited, old: &Graph<'_>, new: &Graph<'_>) -> bool {
    let Some(edited) = new.population.edited_in_place_since(old.population) else { return false };
    let is_alike = |instance: Instance| {
        visited.iter().zip([Pass::Narrow, Pass::Wide]).filter(|(seen, _)| seen.contains_key(&instance)).all(
            |(_, pass)| {
                old.owner_row(instance).is_some() == new.owner_row(instance).is_some()
                    && old.parents(instance, pass) == new.parents(instance, pass)
            },
        )
    };
    let mut touched = edited.clone();
    for population in [old.population, new.population] {
        let names = edited.iter().flat_map(|&instance| population.view().mentions(instance));
        touched.extend(names.filter_map(|name| population.find(name)));
    }
    touched.sort_unstable();
    touched.dedup();
    touched.into_iter().all(is_alike)
}
