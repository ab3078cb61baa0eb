//! Unites what the rows of one attribute find.

use smallvec::SmallVec;

use super::class::Object;
use super::found::{Found, first_positions, item_of};
use super::objects::BYTES_TO_A_STEP;
use super::plan::Row;
use super::walk::{Outcome, Walker};
use crate::eval::Value;
use crate::express::ast::AggregateKind;
use crate::model::{Base, Dictionary};
use crate::schema::{AttributeKind, Type, Underlying};

/// A value of an attribute, as it stands in the MIM.
#[derive(Clone, Debug)]
pub(super) struct Yielded<'a> {
    pub found: Found<'a>,
    /// The row names this member of a select.
    pub member: Option<Type>,
}

pub(super) type Yield<'a> = SmallVec<[Yielded<'a>; 2]>;

impl<'a> Walker<'a> {
    /// Returns the values of a slot of an object on the current root, or `None` if they are unknown.
    pub fn slot_values(&mut self, object: &Object, slot: usize) -> Outcome<Option<Yield<'a>>> {
        let (plan, ty) = (&self.input.plan, object.layout.slots[slot].ty);
        let (mut values, mut ends) = (Yield::new(), SmallVec::<[usize; 4]>::new());
        (self.is_unknown, self.met_unmapped) = (false, false);
        let mut met_marker = false;
        for &row in &object.rows[slot] {
            met_marker |=
                self.add_row_values(&plan.rows[row as usize], object.markers, self.is_nested(ty), &mut values)?;
            ends.push(values.len());
        }
        // No file could give a value where a marker must stand, so a mandatory attribute there is not missing.
        let is_mandatory = matches!(object.layout.slots[slot].kind, AttributeKind::Explicit { is_optional: false });
        let is_excused = self.met_unmapped || (met_marker && is_mandatory);
        if ends.is_empty() || self.is_unknown || (values.is_empty() && is_excused) {
            return Ok(None);
        }
        if values.len() > 1 {
            let may_repeat = matches!(plan.arm.base(ty), Base::Plain(Type::Aggregate(id))
                if plan.arm.schema[id].kind != AggregateKind::Set);
            self.drop_repeats(&mut values, if may_repeat { &ends } else { &[] });
        }
        Ok(Some(values))
    }

    /// Returns whether the row came to a marker.
    fn add_row_values(
        &mut self,
        row: &'a Row,
        markers: u128,
        is_nested: bool,
        values: &mut Yield<'a>,
    ) -> Outcome<bool> {
        let (arm, before) = (&self.input.plan.arm, values.len());
        let mut met_marker = false;
        for path in &row.paths {
            for mut found in self.values(path, is_nested)? {
                if markers != 0 && found.marker(self.root) & markers != 0 {
                    met_marker = true;
                    continue;
                }
                if !row.pairs.is_empty() {
                    let Some((_, value)) = row.pairs.iter().find(|(key, _)| key.matches(&found.value)) else {
                        continue;
                    };
                    found.value = value.value();
                }
                if row.member.is_none_or(|member| can_hold(arm, member, &found.value)) {
                    self.charge(found.value.as_text().map_or(0, str::len) / BYTES_TO_A_STEP)?;
                    values.push(Yielded { found, member: row.member });
                }
            }
            if values.len() > before {
                break;
            }
        }
        Ok(met_marker)
    }

    /// Keeps the first of equal values. Repeats within one row stay if `row_ends` says where the rows end.
    fn drop_repeats(&self, values: &mut Yield<'a>, row_ends: &[usize]) {
        if row_ends.len() == 1 {
            return;
        }
        let firsts = first_positions(values.iter().map(|value| &value.found.value));
        for (position, &first) in firsts.iter().enumerate() {
            if first as usize != position && !self.is_of_member(&values[first as usize]) {
                values[first as usize].member = values[position].member;
            }
        }
        let row_of = |position: usize| row_ends.partition_point(|&end| end <= position);
        let mut positions = firsts.iter().enumerate();
        values.retain(|_| {
            positions.next().is_some_and(|(position, &first)| {
                position == first as usize || (!row_ends.is_empty() && row_of(position) == row_of(first as usize))
            })
        });
    }

    fn is_of_member(&self, value: &Yielded<'a>) -> bool {
        let Some(member) = value.member else { return false };
        let (Some(classes), Some(instance)) = (self.classes, value.found.value.as_instance()) else { return true };
        classes.of(instance).objects.iter().any(|object| object.layout.fits(self.input.plan.arm.base(member)))
    }
}

/// Returns whether a value is of the right kind for a type of the ARM. An aggregate type is taken on trust.
pub(super) fn can_hold(arm: &Dictionary, ty: Type, value: &Value<'_>) -> bool {
    match arm.base(ty) {
        Base::Plain(Type::Entity(_)) => matches!(value, Value::Instance(_) | Value::Built(_)),
        Base::Plain(Type::String(_)) => value.as_text().is_some() || matches!(value, Value::Item(..)),
        Base::Plain(Type::Real | Type::Number) => value.as_number().is_some(),
        Base::Plain(Type::Integer) => value.as_integer().is_some(),
        Base::Plain(Type::Boolean) => matches!(item_of(value), Some("t" | "f")),
        Base::Plain(Type::Logical) => matches!(item_of(value), Some("t" | "f" | "u")),
        Base::Plain(Type::Binary(_)) => matches!(value, Value::Bits(..)),
        Base::Enumeration(id) => matches!((value, &arm.schema[id].underlying),
            (Value::Item(item, _), Underlying::Enumeration(items)) if items.contains(item)),
        Base::Plain(_) | Base::Select(_) => true,
    }
}
