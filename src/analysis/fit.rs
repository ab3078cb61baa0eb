//! This module decides whether a file fits another release far better than the one that it names.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Checked, Schemas, position_of};
use crate::catalog::{Entry, Family};
use crate::diagnostic::{Code, Fault, counted};
use crate::express::{Unit, skim};
use crate::model::{Census, Dictionary, Population};
use crate::schema::{Origin, Schema};

/// Fewer instances that do not fit are more likely slips than the mark of another release. This is a guess.
const FEWEST_MISFITS: usize = 3;
/// Another release fits far better if it leaves at most one misfit for this many. This is a guess.
const FAR_BETTER: usize = 5;
/// Misfits of fewer different entities are too weak a sign to download schemas for, or to advise that.
const FEWEST_KINDS_TO_FETCH: usize = 3;

/// Adds a warning if a relative of the population's schema fits far better. It loads nothing for a file that fits.
pub fn compare(schemas: &dyn Schemas, population: &Population, checked: &mut Checked) {
    let schema = &population.dictionary.schema;
    let name = schema[schema.root].name().as_str().to_uppercase();
    let Some(family) = Family::of(&name) else { return };
    let misfits: Vec<_> =
        population.unsound().filter(|&one| !population.is_foreign(one) && population.is_misfit(one)).collect();
    if misfits.len() < FEWEST_MISFITS {
        return;
    }
    let kinds = misfits.iter().map(|&instance| population.shape_id(instance)).collect::<FxHashSet<_>>().len();
    let (search, census) = (schemas.search(), Census::of(population));
    let mut tried = vec![PathBuf::from(&*schema[schema.root].origin.unit.source.path)];
    let (mut best, mut most, mut absent) = (None, misfits.len() / FAR_BETTER, Vec::new());
    for &entry in family.common.iter().chain(&family.rare) {
        let mut path = search.at_hand(entry);
        if path.is_none() && kinds >= FEWEST_KINDS_TO_FETCH && family.common.contains(&entry) && entry.schema != name {
            match search.download(entry) {
                Some(Ok(fetched)) => path = Some(fetched),
                Some(Err(_)) => checked.has_failed_fetch = true,
                None => absent.push(entry.name),
            }
        }
        let Some(path) = path.filter(|path| !tried.contains(path)) else { continue };
        tried.push(path.clone());
        // Skimming for names is much cheaper than loading, and rules out every relative where the entities are a
        // vendor's own.
        let names = schemas.entity_names(&path);
        if census.count_lacking(|name| names.contains(name)) > most {
            continue;
        }
        let Some(dictionary) = schemas.relative(&path, entry.schema) else { continue };
        let left = census.count_under(dictionary);
        if left <= most {
            best = Some((entry, left));
            let Some(fewer) = left.checked_sub(1) else { break };
            most = fewer;
        }
    }
    let diagnostics = &mut checked.report.diagnostics;
    if let Some((entry, left)) = best {
        diagnostics.push(warning(population, &name, misfits.len(), entry, left).locate(population.origin.source()));
    } else if !absent.is_empty() {
        let first = Some(population.name(misfits[0]));
        diagnostics.iter_mut().filter(|found| found.instance == first).take(1).for_each(|found| {
            found.notes.push(format!(
                "{} do not fit {name}, so the file may be of another release: `--fetch` compares it with {}",
                counted(misfits.len(), "instance"),
                absent.join(", ")
            ));
        });
    }
}

fn warning(population: &Population, name: &str, misfits: usize, better: &Entry, left: usize) -> Fault {
    let message = format!(
        "the file fits {} far better than the {name} that it is checked against: an unknown entity or a wrong number \
         of values is found in {}, and with `--schema {}` in {}",
        better.title,
        counted(misfits, "instance"),
        better.name,
        if left == 0 { "none".to_owned() } else { left.to_string() },
    );
    let help = match better.schema == name {
        true => format!("export it again, or give the identifier of {} in FILE_SCHEMA", better.title),
        false => format!("export it again, or name {} in FILE_SCHEMA", better.schema),
    };
    let span = population.origin.heading();
    Fault::warning(Code::Schema, span, message).with_help(help)
}

/// Returns the word after each `ENTITY`, in upper case.
pub fn entity_names(text: &[u8]) -> FxHashSet<String> {
    let mut words = skim::words(text, 0).map(|word| &text[word.range()]);
    let next = || words.find(|word| word.eq_ignore_ascii_case(b"ENTITY")).and_then(|_| words.next());
    std::iter::from_fn(next).map(|name| String::from_utf8_lossy(name).to_ascii_uppercase()).collect()
}

/// Resolves a long form, which interfaces no other schema.
pub fn load_relative(unit: Arc<Unit>, name: &str) -> Option<Dictionary> {
    let syntax = Arc::clone(&unit.schemas[position_of(&unit, name)?]);
    let schema = Schema::resolve(&Origin { unit, syntax, is_built_in: false }, &mut |_, _| None);
    Some(Dictionary::new(Arc::new(schema)))
}
