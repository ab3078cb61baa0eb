//! This module reads a profile as `rules/profiles/` writes it.

use std::sync::LazyLock;

use serde::Deserialize;

use crate::diagnostic::{Attribute, Code, Pattern, Rating, Severity, Subkind};
use crate::express::Symbol;
use crate::schema::{EntityId, Schema};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Definition {
    pub(super) packs: Vec<String>,
    /// The groups apply only under a schema that has all these entities.
    #[serde(default)]
    schemas_with: Vec<String>,
    /// An instance is in use if a chain of users leads from it to an instance of one of these entities.
    #[serde(default)]
    pub(super) shape: Vec<String>,
    /// The first group that matches a finding decides.
    #[serde(default, rename = "group")]
    pub(super) groups: Vec<Group>,
}

/// A group matches a finding that meets all of its conditions. An empty list is no condition.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Group {
    pub severity: Severity,
    pub reason: String,
    #[serde(default)]
    codes: Vec<Code>,
    #[serde(default)]
    rules: Vec<Pattern>,
    /// The text of the WHERE rule must hold all the words of one of these lists.
    #[serde(default)]
    mentions: Vec<Vec<String>>,
    #[serde(default)]
    attributes: Vec<Pattern>,
    #[serde(default)]
    kinds: Vec<Subkind>,
    #[serde(default)]
    pub(super) entities: Vec<Pattern>,
    #[serde(default)]
    pub(super) unused: bool,
}

/// This is all that a group can ask of a finding without looking at its instance.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Class<'a> {
    pub code: Code,
    pub rule: Option<&'a str>,
    pub attribute: Option<&'a Attribute>,
    pub subkind: Option<Subkind>,
}

pub fn exchange() -> &'static Definition {
    static EXCHANGE: LazyLock<Definition> = LazyLock::new(|| {
        toml::from_str(include_str!("../../rules/profiles/exchange.toml")).expect("a test reads the built-in profile")
    });
    &EXCHANGE
}

pub(super) fn entity_named(schema: &Schema, name: &str) -> Option<EntityId> {
    schema.data_names.get(&Symbol::find(name)?)?.entity()
}

/// Returns the text of an entity's labelled WHERE rule, in lower case.
fn clause_of(schema: &Schema, rule: &str) -> Option<String> {
    let (entity, label) = rule.split_once('.')?;
    let (entity, label) = (&schema[entity_named(schema, entity)?], Symbol::find(label)?);
    let clause = entity.where_rules.iter().find(|clause| clause.label.is_some_and(|own| own.symbol == label))?;
    Some(schema.source(entity.scope).text(clause.span).to_ascii_lowercase())
}

impl Definition {
    pub(super) fn applies_to(&self, schema: &Schema) -> bool {
        !schema[schema.root].is_overlay && self.schemas_with.iter().all(|name| entity_named(schema, name).is_some())
    }

    /// Returns the groups that can decide a finding of this rule, in their order.
    pub fn ratings_of_rule(&'static self, schema: &Schema, code: Code, rule: &str) -> Vec<Rating> {
        let owner = rule.split('.').next().and_then(|owner| entity_named(schema, owner));
        let class = Class { code, rule: Some(rule), attribute: None, subkind: None };
        let mut ratings = Vec::new();
        for group in self.groups.iter().filter(|group| self.applies_to(schema) && group.admits(schema, class)) {
            let covers = |id: EntityId| group.covers_entity(schema, id);
            let covers_subtype = |owner| {
                (0..schema.entities.len() as u32)
                    .map(EntityId)
                    .any(|id| schema[id].lineage.contains(&owner) && covers(id))
            };
            let covers_all = group.entities.is_empty() || owner.is_some_and(covers);
            if covers_all || owner.is_none_or(covers_subtype) {
                ratings.push(group.rating(covers_all && !group.unused));
            }
            if covers_all && !group.unused {
                break;
            }
        }
        ratings
    }

    /// Returns the groups that name this code.
    pub fn ratings_of_code(&'static self, code: Code) -> Vec<Rating> {
        let rating = |group: &'static Group| {
            let lists = [&group.rules, &group.attributes, &group.entities];
            group.rating(lists.iter().all(|list| list.is_empty()) && group.kinds.is_empty() && !group.unused)
        };
        self.groups.iter().filter(|group| group.codes.contains(&code)).map(rating).collect()
    }
}

impl Group {
    pub(super) fn admits(&self, schema: &Schema, class: Class<'_>) -> bool {
        fn holds<T>(choices: &[T], test: impl Fn(&T) -> bool) -> bool {
            choices.is_empty() || choices.iter().any(test)
        }
        let names = || class.attribute.into_iter().flat_map(Attribute::names);
        holds(&self.codes, |&code| code == class.code)
            && holds(&self.kinds, |&kind| Some(kind) == class.subkind)
            && holds(&self.rules, |pattern| class.rule.is_some_and(|rule| pattern.matches_rule(rule)))
            && holds(&self.attributes, |pattern| names().any(|name| pattern.matches_text(&name)))
            && holds(&self.mentions, |words| {
                let clause = class.rule.and_then(|rule| clause_of(schema, rule));
                clause.is_some_and(|clause| words.iter().all(|word| clause.contains(word)))
            })
    }

    pub(super) fn names_entity(&self, name: &str) -> bool {
        self.entities.iter().any(|pattern| pattern.matches_text(name))
    }

    /// Tells whether the group names this entity or one of its supertypes.
    pub(super) fn covers_entity(&self, schema: &Schema, id: EntityId) -> bool {
        schema[id].lineage.iter().any(|&id| self.names_entity(schema[id].name.symbol.as_str()))
    }

    fn rating(&'static self, is_for_all: bool) -> Rating {
        Rating { severity: self.severity, reason: &self.reason, is_for_all }
    }
}

#[cfg(test)]
mod tests {
    use crate::catalog::BuiltIn;

    #[test]
    fn words_of_rules_are_in_lower_case() {
        let mut words = super::exchange().groups.iter().flat_map(|group| &group.mentions).flatten().peekable();
        assert!(words.peek().is_some() && words.all(|word| *word == word.to_ascii_lowercase()));
    }

    #[test]
    fn the_built_in_profile_names_packs_and_gives_reasons() {
        let definition = super::exchange();
        assert!(definition.packs.iter().all(|name| BuiltIn::pack(name).is_some()));
        assert!(definition.groups.iter().all(|group| !group.reason.is_empty()));
        assert!(!definition.shape.is_empty() || definition.groups.iter().all(|group| !group.unused));
    }
}
