//! Finds the members of an extent that have a given string in an attribute. Many global rules of STEP pick their
//! instances by name, and one index serves them all.
//!
//! Building an index costs no steps, so that no verdict depends on whether it was cached.

use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::FxBuildHasher;

use super::Machine;
use super::aggregate::SHORT;
use crate::eval::ir::{Key, Kind, Literal, Query};
use crate::express::ast::BinaryOperator;
use crate::model::{Base, Instance};
use crate::records::Parameter;
use crate::schema::{AttributeKind, EntityId, Type};

/// All indexes are dropped when there are more than this many.
const MOST_INDEXES: usize = 64;
/// This stands for the hash of a value that is not a stored string. Such a member is tried whatever is looked for.
const NO_TEXT: u32 = 0;

#[derive(Debug)]
pub struct TextIndex {
    entity: EntityId,
    key: Key,
    /// The members with the hashes of their strings, sorted. There are none if too many members have no string.
    members: Option<Rc<Vec<(u32, Instance)>>>,
}

impl TextIndex {
    pub fn size(&self) -> usize {
        self.members.as_ref().map_or(0, |members| members.len())
    }
}

impl Machine<'_> {
    /// Returns, in file order, the members of an extent outside of which `member.key = text` is surely FALSE.
    pub(super) fn members_with_text(
        &mut self,
        (entity, members): (EntityId, &[Instance]),
        (key, text): (&Key, &str),
    ) -> Option<Vec<Instance>> {
        let index = match self.text_indexes.iter().find(|index| index.entity == entity && index.key == *key) {
            Some(index) => index.members.clone(),
            None => {
                let hashed = |&member| (self.stored_text(member, key).map_or(NO_TEXT, hash), member);
                let mut index: Vec<_> = members.iter().map(hashed).collect();
                index.sort_unstable();
                let members = (with_hash(&index, NO_TEXT).len() <= SHORT).then(|| Rc::new(index));
                if self.text_indexes.len() >= MOST_INDEXES {
                    self.text_indexes.clear();
                }
                self.text_indexes.push(TextIndex { entity, key: *key, members: members.clone() });
                members
            }
        }?;
        let found = with_hash(&index, hash(text)).iter().chain(with_hash(&index, NO_TEXT));
        let mut found: Vec<_> = found.map(|&(_, member)| member).collect();
        found.sort_unstable();
        Some(found)
    }

    fn stored_text(&self, instance: Instance, key: &Key) -> Option<&str> {
        let layout = self.population.layout(instance)?;
        let index = key.slot_in(layout)?;
        let slot = &layout.slots[index];
        let is_stored_string = matches!(slot.kind, AttributeKind::Explicit { .. })
            && matches!(self.dictionary.base(slot.ty), Base::Plain(Type::String(_)));
        let (chunk, cell) = self.view.cell(instance, index).filter(|_| is_stored_string)?;
        let Parameter::String(text) = chunk.value(cell) else { return None };
        Some(text)
    }
}

fn hash(text: &str) -> u32 {
    (FxBuildHasher.hash_one(text) as u32).max(NO_TEXT + 1)
}

fn with_hash(index: &[(u32, Instance)], hash: u32) -> &[(u32, Instance)] {
    &index[index.partition_point(|entry| entry.0 < hash)..index.partition_point(|entry| entry.0 <= hash)]
}

/// Returns the attribute and the string of a condition that begins with `member.attribute = 'string'`.
pub fn needed_text(query: &Query) -> Option<(&Key, &str)> {
    let first = match &query.condition.kind {
        Kind::And(operands) => operands.first()?,
        _ => &query.condition,
    };
    let Kind::Compare(BinaryOperator::Equal, operands) = &first.kind else { return None };
    match (&operands[0].kind, operands[1].literal()?) {
        (Kind::Attribute(of, key), Literal::Text(text)) if of.is_variable(query.variable) => Some((key, &**text)),
        _ => None,
    }
}
