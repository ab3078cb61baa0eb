//! This module holds the table of spellings, editions and families in `rules/catalog/editions.toml`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::{Deserialize, Deserializer, de};

use super::pinned::Entry;

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    toml::from_str(include_str!("../../rules/catalog/editions.toml")).expect("the built-in table of editions is valid")
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Table {
    pub spelling: Vec<Spelling>,
    pub aliases: BTreeMap<String, Vec<&'static Entry>>,
    pub family: Vec<Family>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Spelling {
    names: Vec<String>,
    part: Option<u32>,
    versions: Option<Vec<i64>>,
    #[serde(default)]
    pub means: Vec<&'static Entry>,
    #[serde(default)]
    pub others: Vec<&'static Entry>,
    pub is: Option<String>,
    pub nearest: Option<&'static Entry>,
    #[serde(default)]
    pub entities: BTreeMap<String, String>,
    #[serde(rename = "reason")]
    _reason: String,
}

/// A family is a set of schemas that exporters mix up.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Family {
    pub common: Vec<&'static Entry>,
    pub rare: Vec<&'static Entry>,
    #[serde(rename = "reason")]
    _reason: String,
}

impl Spelling {
    /// `name` is the upper-case name that `spelling` starts with.
    pub fn matches(&self, name: &str, spelling: &str) -> bool {
        let is_name = |own: &String| own.strip_suffix('*').map_or(own == name, |start| name.starts_with(start));
        let is_version = |version| self.versions.as_ref().is_none_or(|versions| versions.contains(&version));
        self.names.iter().any(is_name) && self.part.is_none_or(|part| version(spelling, part).is_some_and(is_version))
    }
}

impl Family {
    pub fn all() -> &'static [Self] {
        &TABLE.family
    }

    /// Returns the family of the schema with this name, in upper case.
    pub fn of(schema: &str) -> Option<&'static Self> {
        TABLE.family.iter().find(|family| family.common.iter().chain(&family.rare).any(|entry| entry.schema == schema))
    }
}

impl<'de> Deserialize<'de> for &'static Entry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        Entry::named(&name).ok_or_else(|| de::Error::custom(format!("the catalog has no `{name}`")))
    }
}

/// Returns the arc after the part number in `{ 1 0 10303 442 3 1 4 }` or `{ iso standard 10303 part(442) version(3) }`.
fn version(spelling: &str, part: u32) -> Option<i64> {
    arcs(spelling).into_iter().skip_while(|arc| *arc != i64::from(part)).nth(1)
}

/// Returns the numbers in the identifier of a string of FILE_SCHEMA.
pub(super) fn arcs(spelling: &str) -> Vec<i64> {
    let identifier = spelling.split_once('{').map_or("", |(_, identifier)| identifier).replace(['\n', '\r'], "");
    identifier.split(|c: char| !c.is_ascii_digit() && c != '-').filter_map(|arc| arc.parse().ok()).collect()
}
