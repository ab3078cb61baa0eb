//! Matches the names and the records of a file to a schema.

use hashbrown::HashMap;
use rayon::prelude::*;

use super::shape::Heading;
use super::{DUPLICATE_SHAPE, Dictionary, Entry, Keyword, NO_VALUES, Placement, Shape, part_values};
use crate::express::Symbol;
use crate::records::{Cell, Chunk, Form, PlacedChunk, Records};

pub(super) fn heading<'a>(chunk: &'a Chunk, form: &Form) -> Heading<'a> {
    Heading { names: chunk.entity_names(form).collect(), is_complex: matches!(form, Form::Complex(_)) }
}

/// Returns the distinct headings of a file, and for each chunk the shape that each of its forms will have. Returns
/// `None` if they hold more than `most_names` names.
pub(super) fn headings(records: &Records, most_names: u64) -> Option<(Vec<Heading<'_>>, Vec<Vec<u32>>)> {
    let (mut ids, mut headings, mut names) = (HashMap::new(), Vec::new(), 0);
    let mut id_of = |heading| {
        let id = *ids.entry(heading).or_insert_with_key(|heading| {
            let heading = Heading::clone(heading);
            names += heading.names.len() as u64;
            headings.push(heading);
            headings.len() as u32
        });
        (names <= most_names).then_some(id)
    };
    let chunks = records.chunks.iter().map(|placed| &placed.chunk);
    let by_chunk = chunks.map(|chunk| chunk.forms.iter().map(|form| id_of(heading(chunk, form))).collect());
    let by_chunk = by_chunk.collect::<Option<_>>()?;
    Some((headings, by_chunk))
}

pub(super) fn bind_shapes(dictionary: &Dictionary, headings: &[Heading<'_>], drafts: &[(&str, &str)]) -> Vec<Shape> {
    let mut shapes = vec![Shape::Duplicate];
    shapes.par_extend(headings.par_iter().with_min_len(16).map(|heading| Shape::new(dictionary, heading, drafts)));
    for id in 0..shapes.len() {
        let next = shapes.len() as u32;
        if let Shape::Known(known) = &mut shapes[id]
            && let Some(abridged) = known.abridge(&dictionary.schema)
        {
            known.abridged = Some(next);
            shapes.push(Shape::Known(abridged));
        }
    }
    shapes
}

pub(super) fn bind_keywords(dictionary: &Dictionary, chunks: &[PlacedChunk]) -> Vec<Vec<Keyword>> {
    let mut known: HashMap<&str, Keyword> = HashMap::new();
    let mut bind = |text| {
        *known.entry(text).or_insert_with(|| {
            let symbol = Symbol::find(text);
            Keyword { symbol, item: symbol.and_then(|symbol| dictionary.schema.data_names.get(&symbol)).copied() }
        })
    };
    chunks.iter().map(|placed| placed.chunk.keywords.iter().map(|text| bind(&**text)).collect()).collect()
}

/// Returns the placements, and for each chunk the placement of each of its forms.
///
/// The placement of a chunk's duplicates has the index of the chunk. That of an abridged shape follows the full one's.
fn placements(shapes: &[Shape], shape_ids: &[Vec<u32>]) -> (Vec<Placement>, Vec<Vec<u32>>) {
    let duplicates = |chunk| Placement { shape: DUPLICATE_SHAPE, chunk };
    let mut placements: Vec<_> = (0..shape_ids.len() as u32).map(duplicates).collect();
    let mut add = |shape: u32, chunk: u32| {
        let id = placements.len() as u32;
        placements.push(Placement { shape, chunk });
        if let Shape::Known(known) = &shapes[shape as usize] {
            placements.extend(known.abridged.map(|shape| Placement { shape, chunk }));
        }
        id
    };
    let ids = shape_ids.iter().zip(0..).map(|(ids, chunk)| ids.iter().map(|&shape| add(shape, chunk)).collect());
    let ids = ids.collect();
    (placements, ids)
}

pub(super) fn bind_records(
    records: &Records,
    shapes: &[Shape],
    shape_ids: &[Vec<u32>],
    count: usize,
) -> (Vec<Entry>, Vec<Placement>) {
    let (placements, placement_ids) = placements(shapes, shape_ids);
    let mut entries = Vec::new();
    entries.par_extend(rayon::iter::repeat_n(Entry { placement: 0, values: NO_VALUES }, count));
    let mut rest = entries.as_mut_slice();
    let runs: Vec<_> =
        records.chunks.iter().filter_map(|placed| rest.split_off_mut(..placed.chunk.records.len())).collect();
    runs.into_par_iter().enumerate().for_each(|(index, run)| {
        let chunk = &records.chunks[index].chunk;
        for (entry, record) in run.iter_mut().zip(&chunk.records) {
            let (shape, values) = (shape_ids[index][record.form as usize], chunk.list(record.values));
            let is_sound = match &shapes[shape as usize] {
                Shape::Known(known) if known.is_broken => false,
                Shape::Known(known) if known.is_complex => {
                    values.iter().map(|&part| part_values(chunk, part).len()).eq(known.counts.iter().copied())
                }
                Shape::Known(known) => values.len() == known.counts[0],
                _ => false,
            };
            let is_abridged = !is_sound && abridged_shape(shapes, shape, chunk, values).is_some();
            *entry = Entry {
                placement: placement_ids[index][record.form as usize] + u32::from(is_abridged),
                values: if is_sound || is_abridged { record.values } else { NO_VALUES },
            };
        }
    });
    (entries, placements)
}

/// Returns the abridged form of a shape, if it has one that takes these values.
#[cold]
fn abridged_shape(shapes: &[Shape], full: u32, chunk: &Chunk, values: &[Cell]) -> Option<u32> {
    let Shape::Known(full) = &shapes[full as usize] else { return None };
    let Shape::Known(known) = &shapes[full.abridged? as usize] else { return None };
    let fits = match known.is_complex {
        true => values.iter().enumerate().all(|(part, &cell)| part_values(chunk, cell).len() == known.placed_in(part)),
        false => values.len() == known.placed_in(0),
    };
    full.abridged.filter(|_| fits)
}
