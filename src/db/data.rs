//! The queries that parse an exchange file, bind it to a schema and apply a rulebook to it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::files::{File, source};
use super::held::Held;
use super::schemas::{RulebookKey, SchemaKey, dictionary, rulebook};
use super::{Db, lock};
use crate::catalog::draft_entities;
use crate::check::{self, Results, Settings};
use crate::limits::{Limits, exceeded};
use crate::model::{Binding, Dictionary, Population};
use crate::part21::{self, Exchange};
use crate::records::Origin;
use crate::source::ReadError;

/// With the time that it took, since it may have been done beside other work.
#[salsa::tracked]
pub fn exchange(db: &dyn Db, file: File, limits: Limits) -> Result<(Held<Exchange>, Duration), ReadError> {
    let (history, text) = (file.history(db), source(db, file, limits).as_ref().map_err(Clone::clone)?.get());
    let started = Instant::now();
    let previous = lock(&history.exchange).take().filter(|(_, earlier)| *earlier == limits);
    let exchange = Arc::new(match previous {
        Some((previous, _)) => part21::reparse(&previous, text, &limits),
        None => part21::parse(text, &limits),
    });
    *lock(&history.exchange) = Some((Arc::clone(&exchange), limits));
    Ok((history.hold(exchange), started.elapsed()))
}

/// Without a schema, every instance is of an unknown entity. `foreign` has the positions of the data sections that
/// belong to other schemas, ascending.
#[salsa::tracked]
pub fn population<'db>(
    db: &'db dyn Db,
    file: File,
    schema: Option<SchemaKey<'db>>,
    foreign: Vec<u32>,
    limits: Limits,
) -> Result<Held<Population>, ReadError> {
    let exchange = exchange(db, file, limits).as_ref().map_err(Clone::clone)?.0.get();
    let dictionary = match schema {
        Some(schema) => dictionary(db, schema).cloned().ok_or(ReadError("its schema could not be loaded".into()))?.0,
        None => Arc::new(Dictionary::new(Arc::default())),
    };
    let (history, binding) = (file.history(db), binding(&exchange, &foreign));
    let previous = lock(&history.population).take().filter(|previous| Arc::ptr_eq(&previous.dictionary, &dictionary));
    let (records, origin) = (exchange.records(), exchange as Arc<dyn Origin>);
    let edited = previous
        .filter(|previous| previous.binding == binding)
        .and_then(|previous| previous.after_edit(&records, &origin));
    let Some(population) =
        edited.or_else(|| Population::new(dictionary, records, origin, binding, limits.entity_names))
    else {
        let limit = exceeded("entity-names", limits.entity_names);
        return Err(ReadError(format!("its instances are of too many different entities: {limit}")));
    };
    let population = Arc::new(population);
    *lock(&history.population) = Some(Arc::clone(&population));
    Ok(history.hold(population))
}

fn binding(exchange: &Exchange, foreign: &[u32]) -> Binding {
    let names = exchange.schemas.iter().chain(&exchange.sections);
    let mut draft_entities: Vec<_> = names.flat_map(|name| draft_entities(&name.text)).collect();
    draft_entities.sort_unstable();
    draft_entities.dedup();
    let section_at = |offset| exchange.data_starts.partition_point(|&start| start <= offset).saturating_sub(1) as u32;
    let chunks = exchange.chunks.iter().filter(|_| !foreign.is_empty());
    let foreign_chunks = chunks.map(|placed| foreign.binary_search(&section_at(placed.offset)).is_ok()).collect();
    Binding { draft_entities, foreign_chunks }
}

#[salsa::tracked]
pub fn results<'db>(
    db: &'db dyn Db,
    file: File,
    key: RulebookKey<'db>,
    foreign: Vec<u32>,
    is_timed: bool,
) -> Option<Held<Results>> {
    let (schema, history) = (key.schema(db), file.history(db));
    let limits = schema.library(db).limits(db);
    let population = population(db, file, schema.governing(db).or(Some(schema)), foreign, limits).as_ref().ok()?.get();
    let rulebook = &rulebook(db, key).as_ref()?.0;
    let id = salsa::plumbing::AsId::as_id(&key);
    let previous = lock(&history.results).get(&id).cloned().filter(|_| !is_timed);
    let settings = Settings { limits, is_tracked: file.is_kept(db), is_timed, is_cancelled: &db.shared().is_changing };
    let results = loop {
        match check::run(rulebook, &population, &settings, previous.as_deref()) {
            Some(results) => break Arc::new(results),
            // The change announces itself just before it cancels, so this unwinds now or in a moment.
            None => db.unwind_if_revision_cancelled(),
        }
    };
    let mut latest = lock(&history.results);
    // Those of a rulebook that is no longer asked for would keep an old text alive.
    latest.retain(|_, earlier| {
        earlier.is_as_recent_as(&results) || previous.as_ref().is_some_and(|own| earlier.is_as_recent_as(own))
    });
    latest.insert(id, Arc::clone(&results));
    Some(history.hold(results))
}
