//! Gives each finding a stable id, made of its owner and what is at fault, as `rules/identity.toml` directs.
//!
//! Baselines store these numbers, so what goes into them must never change.

mod clause;
mod content;
mod hash;
mod table;
#[cfg(test)]
mod tests;
mod text;

use rustc_hash::FxHashMap;

use self::content::Contents;
use self::hash::{Hash, sum};
use self::table::{Counts, Position, position_of};
pub use self::text::of_text;
use crate::check::{Aspect, Results};
use crate::diagnostic::{Code, Diagnostic};
use crate::model::{Instance, Population, Shape};
use crate::owners::{Graph, Search, slot};
use crate::records::{Cell, Parameter};

/// An anonymous instance is known by a user at most this many references above it.
const MOST_CLIMBED: usize = 3;

pub struct Identities<'a> {
    population: &'a Population,
    graph: &'a Graph<'a>,
    owners: Search<'a>,
    contents: Contents<'a>,
    subjects: FxHashMap<(Instance, bool), u64>,
}

impl<'a> Identities<'a> {
    pub fn new(graph: &'a Graph<'a>) -> Self {
        let (owners, contents) = (Search::new(graph), Contents::new(graph));
        Self { population: graph.population, graph, owners, contents, subjects: FxHashMap::default() }
    }

    /// Fills in the diagnostics that [`crate::check::diagnostics`] made from these results.
    pub fn assign(&mut self, results: &Results, findings: &mut [Diagnostic]) {
        let mut duplicates: FxHashMap<_, Vec<_>> = FxHashMap::default();
        let (rulebook, schema) = (results.rulebook(), results.rulebook().schema());
        let is_users = schema[schema.root].is_overlay && !schema[schema.root].origin.is_built_in;
        for (aspect, finding) in results.aspects().zip(findings) {
            let rule = finding.rule.as_deref().filter(|_| finding.instance.is_none());
            let tested = rule.and_then(|name| rulebook.rule_named(name));
            let tested = tested.map(|rule| clause::tested_attributes(&rule.clause(schema))).unwrap_or_default();
            for related in finding.related.iter_mut().filter(|related| related.fingerprint.is_some()) {
                let offender = related.instance.and_then(|name| self.population.find(name));
                related.stable_id = Some(offender.map_or(0, |offender| self.offender(offender, &tested)));
            }
            let instance = finding.instance.and_then(|name| self.population.find(name));
            finding.stable_id = Some(match (instance, aspect) {
                (None, _) => 0,
                (Some(instance), Aspect::Duplicate { first, slots }) => {
                    let group = duplicates.entry((finding.rule.clone(), first)).or_default();
                    group.push((instance, slots, &mut finding.stable_id));
                    continue;
                }
                (Some(_), Aspect::Offenders) => sum(finding.related.iter().filter_map(|related| related.stable_id)),
                (Some(instance), Aspect::Message(text)) if is_users => {
                    self.with_names(instance, |_, name| text.contains(name))
                }
                (Some(instance), Aspect::Instance | Aspect::Message(_)) => self.subject(instance, false),
                (Some(instance), Aspect::Rule { blamed }) => self.broken_rule(instance, blamed),
                (Some(instance), Aspect::Value { path, is_content }) => self.value(instance, path, is_content),
                (Some(instance), Aspect::File(name)) => {
                    Hash::new(b'F').number(self.subject(instance, false)).text(name).finish()
                }
            });
        }
        for ((_, first), group) in duplicates {
            let ids = self.duplicates(first, group.iter().map(|&(instance, slots, _)| (instance, slots)).collect());
            group.into_iter().zip(ids).for_each(|((_, _, id), new)| *id = Some(new));
        }
    }

    /// Fills in the findings that lie in a readable instance and come from no rulebook, such as a wrong escape.
    pub fn assign_rest(&mut self, findings: &mut [Diagnostic]) {
        let (population, mut namesakes) = (self.population, FxHashMap::<u64, u64>::default());
        for &instance in &population.duplicates {
            let name = population.name(instance);
            let all = namesakes.entry(name).or_insert_with(|| population.find(name).map_or(0, |it| self.namesake(it)));
            *all = all.wrapping_add(self.namesake(instance));
        }
        for finding in findings.iter_mut().filter(|finding| finding.stable_id.is_none()) {
            let Some(instance) = finding.instance.and_then(|name| population.find(name)) else { continue };
            if finding.code == Code::DuplicateId {
                finding.stable_id = namesakes.get(&population.name(instance)).copied();
            } else if !population.is_foreign(instance) && !matches!(population.shape(instance), Shape::Unreadable) {
                let hash = Hash::new(b'X').number(self.subject(instance, false));
                // The message may quote a part of a name, which an owner with a lasting id is free to change.
                let message = match self.graph.lasting_id(instance) {
                    Some(_) => text::without_quotes(&finding.message, '`'),
                    None => finding.message.clone(),
                };
                finding.stable_id = Some(hash.text(&text::without_digits(&message)).finish());
            }
        }
    }

    /// Hashes one of several instances of the same name. Only the first is bound to the schema, so the table cannot say
    /// what is volatile in the others. Strings and integers are left out of all, since names and time stamps are such.
    fn namesake(&mut self, instance: Instance) -> u64 {
        let (population, mut hash) = (self.population, Hash::new(b'I'));
        for (name, part) in population.entity_names(instance).zip(0..) {
            hash = hash.text(name);
            for &cell in self.contents.part(instance, part) {
                if !matches!(population.chunk(instance).value(cell), Parameter::String(_) | Parameter::Integer(_)) {
                    hash = hash.number(self.contents.of_value(instance, cell));
                }
            }
        }
        hash.finish()
    }

    /// Identifies an instance by its owner and its content. `is_own_rule` says that it breaks a rule as a whole.
    fn subject(&mut self, instance: Instance, is_own_rule: bool) -> u64 {
        if let Some(&known) = self.subjects.get(&(instance, is_own_rule)) {
            return known;
        }
        let owner = self.owners.reached(instance).owner.only().and_then(|owner| self.graph.lasting_id(owner));
        let level = match owner {
            Some(_) => Counts::Always,
            None => Counts::Unowned,
        };
        let mut hash = Hash::new(b'S').text(owner.unwrap_or_default()).number(self.contents.at_level(instance, level));
        if is_own_rule {
            for (_, cell) in self.contents.values_counting(instance, Counts::OwnRule) {
                hash = hash.number(self.contents.of_value(instance, cell));
            }
        }
        if let Some(user) = self.telling_user(instance) {
            hash = hash.number(self.contents.of(user));
        }
        *self.subjects.entry((instance, is_own_rule)).or_insert(hash.finish())
    }

    /// Returns the instance by which an anonymous one is told from its equals.
    fn telling_user(&self, instance: Instance) -> Option<Instance> {
        let only_user = |&used: &Instance| match self.population.view().uses(used) {
            [only] if self.contents.plan(used).is_anonymous => Some(only.user),
            _ => None,
        };
        std::iter::successors(only_user(&instance), only_user).take(MOST_CLIMBED).last()
    }

    /// A name that breaks a rule counts, since nothing else may tell one wrongly named part from another.
    fn broken_rule(&mut self, instance: Instance, blamed: Option<&[u32]>) -> u64 {
        let hash = Hash::new(b'R').number(self.subject(instance, true));
        let chunk = self.population.chunk(instance);
        match blamed.and_then(|path| self.follow(instance, path)) {
            Some((position, cell))
                if self.counts(instance, position) == Counts::AtFault
                    && matches!(chunk.value(cell), Parameter::String(_)) =>
            {
                hash.number(self.contents.of_value(instance, cell)).finish()
            }
            _ => hash.finish(),
        }
    }

    /// The names of an offender count if they are among the attributes that the rule tests.
    fn offender(&mut self, instance: Instance, tested: &[String]) -> u64 {
        let known = self.population.known(instance);
        let position = |name: &String| position_of(known?, slot(&known?.layout, name)?);
        let positions: Vec<Position> = tested.iter().filter_map(position).collect();
        self.with_names(instance, |position, _| positions.contains(&position))
    }

    /// Identifies an instance together with those of its names that are at fault.
    fn with_names(&mut self, instance: Instance, is_at_fault: impl Fn(Position, &str) -> bool) -> u64 {
        let (subject, chunk) = (self.subject(instance, false), self.population.chunk(instance));
        let values = self.contents.values_counting(instance, Counts::AtFault);
        let names = values.into_iter().filter_map(|(position, cell)| match chunk.value(cell) {
            Parameter::String(name) if !name.is_empty() && is_at_fault(position, name) => {
                (self.counts(instance, position) == Counts::AtFault).then(|| Hash::new(b'N').text(name).finish())
            }
            _ => None,
        });
        subject.wrapping_add(sum(names))
    }

    /// The place in an aggregate does not count, because members come and go. The member that is at fault does.
    fn value(&mut self, instance: Instance, path: &[u32], is_content: bool) -> u64 {
        let hash = Hash::new(b'A').number(self.subject(instance, false));
        let Some((position, cell)) = self.follow(instance, path) else { return hash.finish() };
        let part = self.population.entity_names(instance).nth(position.0 as usize).unwrap_or_default();
        let hash = hash.text(part).number(position.1.into());
        let is_member = path.len() > 1 + usize::from(self.population.is_complex(instance));
        match self.counts(instance, position) {
            Counts::Never => hash.finish(),
            _ if is_member => hash.number(self.contents.of_value(instance, cell)).finish(),
            Counts::AtFault | Counts::OwnRule if is_content => {
                hash.number(self.contents.of_value(instance, cell)).finish()
            }
            _ => hash.finish(),
        }
    }

    /// The lasting id and the attribute say all there is to say of a fault in an owner that has one.
    fn counts(&self, instance: Instance, position: Position) -> Counts {
        match self.graph.lasting_id(instance) {
            Some(_) => Counts::Always,
            None => self.contents.plan(instance).counts(position),
        }
    }

    /// Returns the attribute that a path enters, and the value where it ends.
    fn follow(&self, instance: Instance, path: &[u32]) -> Option<(Position, Cell)> {
        let (position, rest) = match (self.population.is_complex(instance), path) {
            (true, [part, position, rest @ ..]) => ((*part, *position), rest),
            (false, [position, rest @ ..]) => ((0, *position), rest),
            _ => return None,
        };
        let chunk = self.population.chunk(instance);
        let start = *self.contents.part(instance, position.0).get(position.1 as usize)?;
        let step = |cell: Cell, &index: &u32| match chunk.value(cell) {
            Parameter::List(list) => chunk.list(list).get(index as usize).copied(),
            Parameter::Typed(_, inner) => Some(inner),
            _ => None,
        };
        Some((position, rest.iter().try_fold(start, step)?))
    }

    /// Returns an id for each instance that repeats `first`. Duplicates are known by the values that they share. Where
    /// those are made up anew by each export, they are known by the members other than the least.
    fn duplicates(&mut self, first: u64, repeats: Vec<(Instance, &[usize])>) -> Vec<u64> {
        let first = self.population.find(first);
        let members: Vec<Instance> = repeats.iter().map(|&(instance, _)| instance).chain(first).collect();
        let is_lasting = members.iter().any(|&member| self.graph.lasting_id(member).is_some());
        let shared = repeats.first().and_then(|&(instance, slots)| {
            let known = self.population.known(instance)?;
            let mut values = Vec::new();
            for position in slots.iter().filter_map(|&slot| position_of(known, slot)) {
                if is_lasting || self.contents.plan(instance).counts(position) != Counts::Never {
                    let cell = *self.contents.part(instance, position.0).get(position.1 as usize)?;
                    values.push(self.contents.of_value(instance, cell));
                }
            }
            (!values.is_empty()).then(|| values.into_iter().fold(Hash::new(b'U'), Hash::number).finish())
        });
        if let Some(shared) = shared {
            return vec![shared; repeats.len()];
        }
        let mut ids: Vec<u64> = members.into_iter().map(|member| self.subject(member, false)).collect();
        ids.sort_unstable_by(|left, right| right.cmp(left));
        ids
    }
}
