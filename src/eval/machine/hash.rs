//! Hashes that agree with equality and identity.

use std::hash::BuildHasher;
use std::rc::Rc;
use std::sync::LazyLock;

use hashbrown::DefaultHashBuilder;
use rustc_hash::FxBuildHasher;

use super::compare::is_unordered;
use super::{Fallible, Machine};
use crate::eval::value::Value;
use crate::schema::AttributeKind;
use crate::stack::with_stack;

/// Values from the file get a seeded hash, so that a file cannot choose values that collide.
static SEEDED: LazyLock<DefaultHashBuilder> = LazyLock::new(DefaultHashBuilder::default);

/// Which values must hash alike.
#[derive(Clone, Copy, PartialEq)]
enum Likeness {
    Identity,
    /// Identity among values of one declared type, where no list is compared with a set, so order may count.
    Sibling,
    /// The number says how many references to follow.
    Value(u8),
}

/// Spreads the bits, so that sums of hashes rarely collide.
fn mix(hash: u64) -> u64 {
    (hash ^ (hash >> 29)).wrapping_mul(0xBF58_476D_1CE4_E5B9).rotate_left(31)
}

impl<'a> Machine<'a> {
    /// Returns a hash that is equal for values that are `:=:`, except that a member of TYPEOF does not hash like its
    /// spellings.
    #[inline]
    pub fn identity_hash(&mut self, value: &Value<'a>) -> Fallible<u64> {
        match value {
            Value::Instance(instance) => Ok(FxBuildHasher.hash_one(instance)),
            _ => self.hash(value, Likeness::Identity),
        }
    }

    /// Works like [`Machine::identity_hash`], for the values of one attribute or the members of one aggregate in the
    /// file.
    pub fn sibling_hash(&mut self, value: &Value<'a>) -> Fallible<u64> {
        self.hash(value, Likeness::Sibling)
    }

    /// Returns a hash that is equal for values that are `=`, except that a member of TYPEOF does not hash like its
    /// spellings.
    pub(super) fn value_hash(&mut self, value: &Value<'a>) -> Fallible<u64> {
        self.hash(value, Likeness::Value(3))
    }

    fn hash(&mut self, value: &Value<'a>, likeness: Likeness) -> Fallible<u64> {
        let hasher = FxBuildHasher;
        Ok(match (value, likeness) {
            (Value::Unset, _) | (Value::Instance(_) | Value::Built(_), Likeness::Value(0)) => 0,
            (Value::Instance(_) | Value::Built(_), Likeness::Value(levels)) => {
                let Some(layout) = self.layout_of(value) else { return Ok(0) };
                let mut sum = 0u64;
                for (index, slot) in layout.slots[..layout.stored].iter().enumerate() {
                    if let AttributeKind::Explicit { .. } = slot.kind {
                        let inner = self.slot(value, layout, index)?;
                        sum = sum.wrapping_add(mix(
                            self.hash(&inner, Likeness::Value(levels - 1))? ^ u64::from(slot.original.0)
                        ));
                    }
                }
                self.meter.step(layout.stored)?;
                sum
            }
            (Value::Instance(instance), _) => hasher.hash_one(instance),
            (Value::Built(built), _) => hasher.hash_one(Rc::as_ptr(built)),
            (Value::Logical(value, _), _) => hasher.hash_one(value),
            // No real equals this integer, and a thousand of its neighbours round to the same real.
            (&Value::Integer(integer, _), _) if integer as f64 as i128 != i128::from(integer) => {
                SEEDED.hash_one(integer)
            }
            (Value::Integer(..) | Value::Real(..), _) => {
                // Adding zero turns -0.0 into 0.0.
                SEEDED.hash_one(value.as_number().map(|number| (number + 0.0).to_bits()))
            }
            (Value::Text(..) | Value::BuiltText(..), _) => {
                self.meter.step(value.as_text().map_or(0, str::len) / 256)?;
                SEEDED.hash_one(value.as_text())
            }
            (Value::Bits(bits, _), _) => SEEDED.hash_one(bits),
            (Value::Item(item, _), _) => hasher.hash_one(item),
            (Value::Name(name), _) => hasher.hash_one(name),
            (Value::Stored(_) | Value::Aggregate(..), _) => {
                let Some((members, form)) = self.members(value)? else { return Ok(0) };
                self.meter.step(members.values().len())?;
                let is_ordered = likeness == Likeness::Sibling && !is_unordered(form.kind);
                let mut sum = 0u64;
                for member in members.values() {
                    let earlier = if is_ordered { mix(sum) } else { sum };
                    sum = earlier.wrapping_add(mix(with_stack(|| self.hash(member, likeness))?));
                }
                sum
            }
        })
    }
}
