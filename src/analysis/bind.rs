//! Binding turns the records of an exchange file into a population of one schema.

use std::sync::Arc;

use crate::catalog::draft_entities;
use crate::limits::{Limits, exceeded};
use crate::model::{Binding, Dictionary, Population, unmapped_in};
use crate::part21::Exchange;
use crate::records::Origin;
use crate::source::ReadError;

/// Binds the sections that are not at the `foreign` positions. It reuses the indexes of the `previous` population
/// where an edit has left them valid.
pub fn bind(
    dictionary: Arc<Dictionary>,
    exchange: Arc<Exchange>,
    foreign: &[u32],
    limits: &Limits,
    previous: Option<Arc<Population>>,
) -> Result<Arc<Population>, ReadError> {
    let binding = binding(&exchange, &dictionary, foreign);
    let (records, origin) = (exchange.records(), exchange as Arc<dyn Origin>);
    let edited = previous
        .filter(|previous| Arc::ptr_eq(&previous.dictionary, &dictionary) && previous.binding == binding)
        .and_then(|previous| previous.after_edit(&records, &origin));
    let population = edited.or_else(|| Population::new(dictionary, records, origin, binding, limits.entity_names));
    population.map(Arc::new).ok_or_else(|| {
        let limit = exceeded("entity-names", limits.entity_names);
        ReadError(format!("its instances are of too many different entities: {limit}"))
    })
}

fn binding(exchange: &Exchange, dictionary: &Dictionary, foreign: &[u32]) -> Binding {
    let names = exchange.schemas.iter().chain(&exchange.sections);
    let mut draft_entities: Vec<_> = names.flat_map(|name| draft_entities(&name.text)).collect();
    draft_entities.sort_unstable();
    draft_entities.dedup();
    let section_at = |offset| exchange.data_starts.partition_point(|&start| start <= offset).saturating_sub(1) as u32;
    let chunks = exchange.chunks.iter().filter(|_| !foreign.is_empty());
    let foreign_chunks = chunks.map(|placed| foreign.binary_search(&section_at(placed.offset)).is_ok()).collect();
    // Only an ARM has views. Under any other schema, a line in a supplier's header must not turn rules off.
    let schema = &dictionary.schema;
    // A file whose schema was not found is bound to one that has no modules.
    let is_arm = !schema.modules.is_empty()
        && schema[schema.root].name().as_str().split('_').any(|word| word.eq_ignore_ascii_case("arm"));
    let unmapped = unmapped_in(exchange.descriptions.iter().map(String::as_str)).filter(|_| is_arm);
    Binding { draft_entities, foreign_chunks, is_written_view: unmapped.is_some(), unmapped }
}
