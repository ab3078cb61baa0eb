//! This module knows what the strings that exporters write in FILE_SCHEMA mean.

use super::editions::{Spelling, TABLE};
use super::pinned::{CATALOG, Entry};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Meaning {
    /// The name is in upper case.
    pub name: String,
    /// These are the catalog entries that serve, the best first. Their schema may have another name.
    pub editions: Vec<&'static Entry>,
    /// These are the entries that serve with a warning where none of `editions` can be had, the closest first.
    pub others: Vec<&'static Entry>,
    /// This says what the name is, if the catalog lacks it. Any `editions` then only stand in for it.
    pub description: Option<&'static str>,
    /// No other edition in the catalog will do, because the user named this one.
    pub is_exact: bool,
    /// This is a different schema that comes close.
    pub nearest: Option<&'static Entry>,
}

/// Returns the name in a string of FILE_SCHEMA, in upper case: the letters, digits and `_` that it starts with.
pub fn schema_name(spelling: &str) -> String {
    let characters = spelling.trim_start().chars().filter(|character| !matches!(character, '\n' | '\r'));
    characters.take_while(|c| c.is_ascii_alphanumeric() || *c == '_').map(|c| c.to_ascii_uppercase()).collect()
}

/// Returns the catalog entry that a user means by its own name, or by a name of its schema.
pub fn entry_for(name: &str) -> Option<&'static Entry> {
    Meaning::of_option(name).editions.first().copied()
}

/// Returns the catalog entry that a download would get for a string of FILE_SCHEMA.
pub fn edition_for(spelling: &str) -> Option<&'static Entry> {
    Meaning::of_spelling(spelling).editions.first().copied()
}

/// Returns the entities that the stand-ins of a draft in FILE_SCHEMA lack, each with the supertype to read it as.
pub fn draft_entities(spelling: &str) -> impl Iterator<Item = (&'static str, &'static str)> + use<> {
    let entities = row(&schema_name(spelling), spelling).into_iter().flat_map(|row| &row.entities);
    entities.map(|(entity, supertype)| (entity.as_str(), supertype.as_str()))
}

impl Meaning {
    pub fn of_name(name: &str) -> Self {
        Self { name: name.to_ascii_uppercase(), ..Self::default() }
    }

    /// Returns what `--schema NAME` means.
    pub fn of_option(name: &str) -> Self {
        // `IFC4X3` is the name of one schema, and `ifc4x3` that of the entry for another.
        if CATALOG.iter().any(|entry| entry.schema == name) {
            return Self::of_spelling(name);
        }
        let alias = || TABLE.aliases.get(&name.to_ascii_lowercase()).cloned();
        match Entry::named(name).map(|entry| vec![entry]).or_else(alias) {
            Some(editions) => Self { editions, is_exact: true, ..Self::of_name(name) },
            // A path that does not exist must not be cut down to a name that does.
            None if name.contains(['/', '\\', '.', '-']) && !name.contains('{') => Self::of_name(name),
            None => Self::of_spelling(name),
        }
    }

    /// Returns what a string of FILE_SCHEMA means.
    pub fn of_spelling(spelling: &str) -> Self {
        let name = schema_name(spelling);
        match row(&name, spelling) {
            Some(row) => Self {
                name,
                editions: row.means.clone(),
                others: row.others.clone(),
                description: row.is.as_deref(),
                is_exact: false,
                nearest: row.nearest,
            },
            None => {
                Self { editions: CATALOG.iter().filter(|entry| entry.schema == name).collect(), ..Self::of_name(&name) }
            }
        }
    }

    /// Returns what a name after USE or REFERENCE means, for which no schema of another name can serve.
    pub fn of_interface(name: &str) -> Self {
        let mut meaning = Self::of_spelling(name);
        meaning.editions.retain(|entry| entry.schema == meaning.name);
        meaning.others.retain(|entry| entry.schema == meaning.name);
        meaning
    }

    /// Returns the names to look for, in order.
    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.editions.iter().chain(&self.others).map(|entry| entry.schema).collect();
        names.insert(if self.is_exact { names.len() } else { 0 }, &self.name);
        names.dedup();
        names
    }
}

fn row(name: &str, spelling: &str) -> Option<&'static Spelling> {
    TABLE.spelling.iter().find(|row| row.matches(name, spelling))
}
