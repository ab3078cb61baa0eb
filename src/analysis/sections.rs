//! This module decides which schema governs each data section of a file.

use rustc_hash::{FxHashMap, FxHashSet};

use super::governing::governing;
use super::{Group, Schemas};
use crate::catalog::schema_name;
use crate::diagnostic::{Code, Diagnostic, Fault};
use crate::eval::clip;
use crate::model::Population;
use crate::part21::{Exchange, SchemaName};

/// This holds a file's sections, grouped by schema. Nearly every file has one group.
#[derive(Default)]
pub struct Groups {
    /// The groups are in file order, and there is at least one.
    pub groups: Vec<Group>,
    /// These faults have the code `schema`. An error among them leaves the check incomplete.
    pub faults: Vec<Fault>,
    pub has_failed_fetch: bool,
}

pub fn groups(schemas: &dyn Schemas, exchange: &Exchange) -> Groups {
    let (mut result, mut said) = (Groups::default(), FxHashSet::default());
    let mut listed = FxHashMap::default();
    for name in &exchange.schemas {
        listed.entry(schema_name(&name.text)).or_insert(name);
    }
    let mut resolve = |section: Option<&SchemaName>| {
        let mut faults = Vec::new();
        let names = match section {
            None => default_names(exchange),
            Some(own) => match listed.get(&schema_name(&own.text)) {
                // A section seldom repeats the identifier, which tells the edition.
                Some(&listed) if !own.text.contains('{') => vec![listed.clone()],
                Some(_) => vec![own.clone()],
                None => {
                    faults.extend(schemas.options().schema.is_none().then(|| unlisted(own)));
                    vec![own.clone()]
                }
            },
        };
        let schema = match governing(schemas, &names, &exchange.source.path) {
            Ok(found) => {
                result.has_failed_fetch |= found.has_failed_fetch;
                faults.extend(found.warnings);
                Some(found.schema)
            }
            Err(fault) => {
                faults = vec![fault];
                None
            }
        };
        result.faults.extend(faults.into_iter().filter(|fault| said.insert(fault.message.clone())));
        schema
    };
    let mut by_spelling = FxHashMap::default();
    let schema_of = |position| {
        let name = own_name(exchange, position);
        by_spelling.entry(name.map(|name| &name.text)).or_insert_with(|| resolve(name)).clone()
    };
    let by_section: Vec<_> = (0..exchange.data_starts.len().max(1)).map(schema_of).collect();
    for schema in &by_section {
        if result.groups.iter().all(|group| group.schema != *schema) {
            let foreign = (0..).zip(&by_section).filter(|(_, other)| *other != schema).map(|(position, _)| position);
            result.groups.push(Group { schema: schema.clone(), foreign: foreign.collect() });
        }
    }
    result
}

/// Reports where references lead out of a schema's sections to an instance that it cannot read.
pub fn unchecked_references(population: &Population) -> impl Iterator<Item = Diagnostic> {
    population.unreadable_foreign_targets().into_iter().map(|(own, target)| {
        let schema = &population.dictionary.schema;
        let message = format!(
            "#{} is not checked in full: it leads to #{} {}, in a section of another schema, and {} has no such entity \
             with those attributes",
            population.name(own),
            population.name(target),
            clip(&population.entity_names(target).collect::<Vec<_>>().join("+"), 100),
            schema[schema.root].name().as_str().to_uppercase(),
        );
        Diagnostic {
            instance: Some(population.name(own)),
            help: Some("check the whole file with `--schema`, against a schema that has the entities of both".into()),
            ..Diagnostic::error(Code::NotEvaluated, population.origin.source().locate(population.span(own)), message)
        }
    })
}

/// Returns the schema that the data section at this position names, if it names one.
fn own_name(exchange: &Exchange, position: usize) -> Option<&SchemaName> {
    let (start, end) = (*exchange.data_starts.get(position)?, exchange.data_starts.get(position + 1));
    let name = exchange.sections.get(exchange.sections.partition_point(|name| name.span.start < start))?;
    end.is_none_or(|&end| name.span.start < end).then_some(name)
}

/// Returns the strings of FILE_SCHEMA that count for a section with no schema of its own. A later string that another
/// section names is there for that section.
fn default_names(exchange: &Exchange) -> Vec<SchemaName> {
    let taken: FxHashSet<_> = exchange.sections.iter().map(|name| schema_name(&name.text)).collect();
    let names = exchange.schemas.iter().enumerate();
    let names = names.filter(|(position, name)| *position == 0 || !taken.contains(&schema_name(&name.text)));
    names.map(|(_, name)| name.clone()).collect()
}

fn unlisted(section: &SchemaName) -> Fault {
    let message = format!("this section names {}, which FILE_SCHEMA does not list", schema_name(&section.text));
    Fault::warning(Code::Schema, section.span, message).with_help("add it to FILE_SCHEMA".to_owned())
}
