//! Tells quickly that two stored lists of instances differ in value, for rules that compare every pair of such lists.
//!
//! `=` follows references to any depth, and may go far up an equal branch before it meets a nearby difference. A digest
//! of the first few levels finds that difference at once.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::compare::is_unordered;
use super::{CACHE_SIZE, Machine};
use crate::eval::value::{Stored, Value};
use crate::model::Instance;
use crate::records::{ListId, Parameter};
use crate::schema::AttributeKind;

/// A digest looks through this many references.
const DEPTH: u32 = 2;
/// A list that leads to more values than this has no digest.
const MOST_VALUES: u32 = 128;

/// Lists of equal form have values of the same kinds in the same places. If their contents differ too, `=` is FALSE and
/// not UNKNOWN, since an unset value is part of the form.
#[derive(Clone, Copy, Debug)]
pub struct Digest {
    form: u64,
    contents: u64,
}

pub type Digests = FxHashMap<(Instance, ListId), Option<Digest>>;

#[derive(Default)]
struct Writer {
    form: FxHasher,
    contents: FxHasher,
    values: u32,
}

impl<'a> Machine<'a> {
    /// Returns true only if `=` is FALSE for the two.
    pub(super) fn surely_differ(&mut self, left: Stored, right: Stored) -> bool {
        if !self.program.is_optimized || left.ty != right.ty || !self.holds_references(left) {
            return false;
        }
        match (self.digest(left), self.digest(right)) {
            (Some(left), Some(right)) => left.form == right.form && left.contents != right.contents,
            _ => false,
        }
    }

    fn holds_references(&self, list: Stored) -> bool {
        let chunk = self.population.chunk(list.holder);
        let is_reference = |&cell| matches!(chunk.value(cell), Parameter::Reference(_));
        chunk.list(list.list).first().is_some_and(is_reference)
    }

    /// The work is bounded and is not charged, so a comparison costs the same whatever is cached.
    fn digest(&mut self, list: Stored) -> Option<Digest> {
        let key = (list.holder, list.list);
        if let Some(&known) = self.digests.get(&key) {
            return known;
        }
        let mut writer = Writer::default();
        let (written, taint) = self
            .with_taint(|this| this.unmetered(|this| Ok(this.write_digest(&Value::Stored(list), DEPTH, &mut writer))));
        let is_whole = matches!(written, Ok(Some(()))) && taint.is_none();
        let digest = is_whole.then(|| Digest { form: writer.form.finish(), contents: writer.contents.finish() });
        if self.digests.len() >= CACHE_SIZE / 4 {
            self.digests.clear();
        }
        self.digests.insert(key, digest);
        digest
    }

    fn write_digest(&mut self, value: &Value<'a>, depth: u32, writer: &mut Writer) -> Option<()> {
        writer.values += 1;
        if writer.values > MOST_VALUES {
            return None;
        }
        std::mem::discriminant(value).hash(&mut writer.form);
        match value {
            Value::Logical(value, _) => (*value as u8).hash(&mut writer.contents),
            Value::Integer(value, _) => value.hash(&mut writer.contents),
            // The sum makes the two zeros one.
            Value::Real(value, _) => (value + 0.0).to_bits().hash(&mut writer.contents),
            Value::Text(text, _) => text.as_bytes()[..text.len().min(64)].hash(&mut writer.contents),
            Value::Item(item, _) => item.hash(&mut writer.contents),
            Value::Instance(_) if depth > 0 => {
                let layout = self.layout_of(value)?;
                std::ptr::from_ref(layout).addr().hash(&mut writer.form);
                for (index, slot) in layout.slots[..layout.stored].iter().enumerate() {
                    if matches!(slot.kind, AttributeKind::Explicit { .. }) {
                        let value = self.slot(value, layout, index).ok()?;
                        self.write_digest(&value, depth - 1, writer)?;
                    }
                }
            }
            Value::Stored(stored) => {
                let length = self.population.chunk(stored.holder).list(stored.list).len();
                length.hash(&mut writer.form);
                if length > MOST_VALUES as usize {
                    return None;
                }
                let (members, form) = self.members(value).ok()??;
                is_unordered(form.kind).hash(&mut writer.form);
                // The members of a set may pair off in any order, so their places say nothing.
                if !is_unordered(form.kind) {
                    members.values().iter().try_for_each(|member| self.write_digest(member, depth, writer))?;
                }
            }
            _ => {}
        }
        Some(())
    }
}
