//! Checks a block of a mapping file against its ARM and its MIM. It knows nothing of files or of data.

mod coverage;
mod paths;
mod rows;
#[cfg(test)]
mod tests;
mod types;

use std::borrow::Cow;
use std::cell::Cell;

use rustc_hash::{FxHashMap, FxHashSet};

use self::types::Types;
use super::ast::{EntityMapping, Literal, Mapping, MappingFile};
use crate::diagnostic::{Code, Fault};
use crate::express::Symbol;
use crate::express::ast::Name;
use crate::limits::{self, Limits};
use crate::schema::{EntityId, Schema, Type};
use crate::source::{Source, Span};
use crate::suggest;

/// The search for a near name reads every name, so only this many faults of a block get one.
const MOST_SUGGESTIONS: usize = 200;

/// This is a block with the schemas that it names.
pub struct Block<'a> {
    pub file: &'a MappingFile,
    pub mapping: &'a Mapping,
    pub arm: &'a Schema,
    pub mim: &'a Schema,
}

/// Returns the faults of a block. The rows of its own file and of `others` count where the block's ARM reaches theirs.
/// The work that the check takes is added to `work`, which the `steps` limit bounds.
pub fn lint(block: &Block<'_>, others: &[&MappingFile], limits: &Limits, work: &mut u64) -> Vec<Fault> {
    let (arm, mim) = (Types::new(block.arm), Types::new(block.mim));
    arm.work.set(*work);
    let mut linter = Linter {
        source: &block.file.source,
        entries: entries_in_force(&arm, block, others),
        arm,
        mim,
        faults: Vec::new(),
        not_interfaced: FxHashSet::default(),
        suggestions: Cell::new(0),
        steps: limits.steps,
        has_stopped: false,
    };
    if !linter.is_exhausted(block.mapping.arm.span) {
        for entity in &block.mapping.entities {
            linter.entity(entity);
        }
        // A syntax error may have hidden whole entities, which would then be reported as unmapped.
        if !block.file.faults.iter().any(|fault| fault.unread) {
            let first = block.file.mappings.iter().find(|each| each.arm.symbol == block.mapping.arm.symbol);
            linter.coverage(block.mapping, first.is_some_and(|first| first.span == block.mapping.span));
        }
    }
    *work = linter.work();
    linter.faults
}

type Entries<'a> = FxHashMap<EntityId, Vec<&'a EntityMapping>>;

/// Finds the entries of the blocks whose schema the ARM reaches. A long form reaches none, so its entities are also
/// matched by name, unless a block for the long form itself gives their roots.
fn entries_in_force<'a>(arm: &Types<'_>, block: &Block<'a>, others: &[&'a MappingFile]) -> Entries<'a> {
    let schema = arm.schema;
    let modules = schema.modules.iter().map(|module| module.name());
    let reached: FxHashSet<Symbol> = modules.chain([block.mapping.arm.symbol]).collect();
    let is_long_form = schema[schema.root].origin.syntax.interfaces.is_empty();
    let (mut entries, mut by_name) = (Entries::default(), Entries::default());
    for mapping in std::iter::once(block.file).chain(others.iter().copied()).flat_map(|file| &file.mappings) {
        arm.count(1 + mapping.entities.len());
        let found = match reached.contains(&mapping.arm.symbol) {
            true => &mut entries,
            false if is_long_form => &mut by_name,
            false => continue,
        };
        for entry in &mapping.entities {
            if let Some(entity) = arm.entity(entry.name.symbol) {
                found.entry(entity).or_default().push(entry);
            }
        }
    }
    for (entity, named) in by_name {
        let own = entries.entry(entity).or_default();
        if own.iter().all(|entry| entry.roots.is_empty()) {
            own.extend(named);
        }
    }
    entries
}

struct Linter<'a> {
    source: &'a Source,
    arm: Types<'a>,
    mim: Types<'a>,
    /// These are the entries of all the blocks in force, by the ARM entity that they map.
    entries: Entries<'a>,
    faults: Vec<Fault>,
    /// Each of these MIM entities has had its one warning.
    not_interfaced: FxHashSet<EntityId>,
    suggestions: Cell<usize>,
    steps: u64,
    has_stopped: bool,
}

impl<'a> Linter<'a> {
    fn text(&self, span: Span) -> Cow<'a, str> {
        self.source.text(span)
    }

    fn report(&mut self, span: Span, message: impl Into<String>) {
        self.faults.push(Fault::error(Code::Schema, span, message));
    }

    /// Reports an error after which nothing is known.
    fn error<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.report(span, message);
        None
    }

    fn warn(&mut self, span: Span, message: String) {
        self.faults.push(Fault::warning(Code::Schema, span, message));
    }

    fn work(&self) -> u64 {
        self.arm.work.get().saturating_add(self.mim.work.get())
    }

    fn is_exhausted(&mut self, span: Span) -> bool {
        if !self.has_stopped && self.work() > self.steps {
            self.has_stopped = true;
            let message = format!("the paths are not checked from here on: {}", limits::exceeded("steps", self.steps));
            self.faults.push(Fault::error(Code::NotEvaluated, span, message));
        }
        self.has_stopped
    }

    fn nearest(&self, name: &str, candidates: impl Iterator<Item = Symbol>) -> Option<&'static str> {
        let count = self.suggestions.replace(self.suggestions.get() + 1);
        (count < MOST_SUGGESTIONS).then(|| suggest::nearest(name, candidates.map(Symbol::as_str)))?
    }

    /// Returns the end of a message that offers the nearest of some names, if one is near.
    fn near(&self, name: Symbol, candidates: impl Iterator<Item = Symbol>) -> String {
        let near = self.nearest(name.as_str(), candidates.filter(|&candidate| candidate != name));
        near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default()
    }

    /// Returns the end of a message that offers the item which a literal was probably meant to be.
    fn item_advice(&self, types: &Types<'_>, leaves: &[Type], literal: &Literal) -> String {
        let (Literal::Text(text) | Literal::Item(text)) = literal else { return String::new() };
        let is_truth = leaves.iter().any(|&leaf| matches!(types.plain(leaf), Type::Boolean | Type::Logical));
        let truth = ["true", "false"].into_iter().find(|word| is_truth && word.eq_ignore_ascii_case(text));
        let items = leaves.iter().filter_map(|&leaf| types.items(leaf)).flatten().copied();
        let near = truth.map(|word| &word[..1]).or_else(|| self.nearest(text, items));
        near.map(|near| format!("; did you mean `.{}.`?", near.to_ascii_uppercase())).unwrap_or_default()
    }

    fn arm_entity(&mut self, name: Name) -> Option<EntityId> {
        self.arm.entity(name.symbol).or_else(|| {
            let near = self.near(name.symbol, self.arm.entity_names());
            self.error(name.span, format!("`{}` has no entity `{}`{near}", self.arm.name(), self.text(name.span)))
        })
    }

    fn entries_of(&self, entity: EntityId) -> &[&'a EntityMapping] {
        let entries = self.entries.get(&entity).map_or(&[][..], Vec::as_slice);
        self.arm.count(entries.iter().map(|entry| 1 + entry.roots.len()).sum());
        entries
    }

    /// Returns the MIM entities that the roots of these ARM entities start with, or `None` if they are not all known.
    fn roots_of(&self, entities: impl IntoIterator<Item = EntityId>, alternative: Option<u32>) -> Option<Vec<Type>> {
        let mut waiting: Vec<_> = entities.into_iter().map(|entity| (entity, alternative)).collect();
        waiting.reverse();
        let (mut types, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some((entity, alternative)) = waiting.pop() {
            if !seen.insert((entity, alternative)) {
                continue;
            }
            for entry in self.entries_of(entity) {
                if entry.is_broken {
                    return None;
                }
                for root in entry.roots.iter().filter(|root| alternative.is_none() || root.alternative == alternative) {
                    match paths::borrowed(&root.path) {
                        Some(name) => waiting.push((self.arm.entity(name.symbol)?, None)),
                        None => {
                            for name in paths::openings(&root.path)? {
                                types.push(Type::Entity(self.mim.entity(name.symbol)?));
                            }
                        }
                    }
                }
            }
        }
        (!types.is_empty()).then(|| paths::distinct(types))
    }

    /// Returns the roots of an entity and of its subtypes. Without a root of its own it may have subtypes anywhere.
    fn roots_below(&self, entity: EntityId) -> Option<Vec<Type>> {
        self.roots_of([entity], None)?;
        self.roots_of(std::iter::once(entity).chain(self.arm.subtypes(entity)), None)
    }
}

/// Returns a literal as it is written.
fn show(literal: &Literal) -> String {
    match literal {
        Literal::Text(text) => format!("`'{}'`", text.replace('\'', "''")),
        Literal::Integer(number) => format!("`{number}`"),
        Literal::Real(number) => format!("`{number:?}`"),
        Literal::Item(item) => format!("`.{item}.`"),
    }
}
