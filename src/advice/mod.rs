//! Finds our sentences on a rule, in the data of `rules/advice/`.

#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use serde::Deserialize;

use crate::diagnostic::{Advice, Pattern};

/// Where two entries fit a rule equally well, the one that comes first in this order wins.
const FILES: [&str; 4] = [
    include_str!("../../rules/advice/step-geometry.toml"),
    include_str!("../../rules/advice/step-product.toml"),
    include_str!("../../rules/advice/ifc.toml"),
    include_str!("../../rules/advice/ifc-families.toml"),
];

/// The data is parsed at the first look-up, so a run with no findings does not pay for it.
static ENTRIES: LazyLock<Vec<Entry>> =
    LazyLock::new(|| FILES.iter().flat_map(|text| parse(text).expect("a test parses the built-in advice")).collect());

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    advice: Vec<Entry>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    rules: Vec<Pattern>,
    /// Editions number their rules differently, so an entry can demand that the clause holds each of these texts.
    #[serde(default)]
    mentions: Vec<String>,
    meaning: String,
    effect: String,
    remedy: String,
}

/// Returns the advice on the rule of this name, whose EXPRESS text is `clause`.
pub fn on_rule(name: &str, clause: &str) -> Option<Advice> {
    find(&ENTRIES, name, clause)
}

fn parse(text: &str) -> Result<Vec<Entry>, toml::de::Error> {
    Ok(toml::from_str::<File>(text)?.advice)
}

fn find(entries: &[Entry], name: &str, clause: &str) -> Option<Advice> {
    let clause = normalized(clause);
    let first = |is_match: &dyn Fn(&Pattern) -> bool| {
        let mut named = entries.iter().filter(|entry| entry.rules.iter().any(is_match));
        named.find(|entry| entry.mentions.iter().all(|text| clause.contains(&normalized(text))))
    };
    let entry = first(&|pattern| pattern.text().eq_ignore_ascii_case(name))
        .or_else(|| first(&|pattern| pattern.matches_text(name)))?;
    let entity = name.split_once('.').map_or(name, |(entity, _)| entity);
    let fill = |sentence: &str| sentence.replace("{entity}", entity);
    Some(Advice { meaning: fill(&entry.meaning), effect: fill(&entry.effect), remedy: fill(&entry.remedy) })
}

fn normalized(text: &str) -> String {
    text.chars()
        .filter(|character| !character.is_whitespace())
        .map(|character| character.to_ascii_lowercase())
        .collect()
}
