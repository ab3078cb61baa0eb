//! Most paths lead along sound references to one instance or one string. Following those builds no values.

use super::path::{Access, Constant, Operation, Step};
use super::walk::{Outcome, Walker};
use crate::model::{Base, Instance};
use crate::records::Parameter;
use crate::schema::{AttributeKind, Type};

/// Where a path ends that neither forks nor meets a fault.
#[derive(Clone, Copy)]
pub(super) enum End<'a> {
    Nothing,
    Instance(Instance),
    /// The number is the bit of the string's slot in a set of markers, if the root holds it.
    Text(&'a str, u128),
}

impl<'a> Walker<'a> {
    /// Returns what [`Walker::values`] would find, or `None` if only that can tell.
    pub fn shortcut(&mut self, path: &'a [Step], from: Instance) -> Outcome<Option<End<'a>>> {
        self.charge(path.len())?;
        let mut at = End::Instance(from);
        for (position, step) in path.iter().enumerate() {
            // A step that has effects is taken only as the last, when the long way can no longer repeat it.
            let is_last = position + 1 == path.len();
            let next = match (&step.operation, at) {
                (Operation::Is(entity), End::Instance(instance)) => {
                    Some(if self.mim.layout(instance).is_some_and(|own| own.is(*entity)) { at } else { End::Nothing })
                }
                (Operation::Attribute(access), End::Instance(instance)) => self.only_value(instance, access),
                (Operation::Users(access), End::Instance(instance)) => self.only_user(instance, access),
                (Operation::Equals(Constant::Text(wanted)), End::Text(text, marker)) if is_last => {
                    let is_equal = **wanted == *text;
                    self.markers |= if is_equal { marker } else { 0 };
                    Some(if is_equal { at } else { End::Nothing })
                }
                (&Operation::MappingOf(Some(entity)), End::Instance(instance)) if is_last => {
                    Some(if self.is_recognized(instance, entity)? { at } else { End::Nothing })
                }
                _ => None,
            };
            match next {
                None | Some(End::Nothing) => return Ok(next),
                Some(next) => at = next,
            }
        }
        Ok(Some(at))
    }

    #[inline]
    fn only_value(&self, holder: Instance, access: &Access) -> Option<End<'a>> {
        let (mim, dictionary) = (self.mim, self.machine.dictionary);
        let Some(layout) = mim.layout(holder).filter(|layout| layout.is(access.entity)) else {
            return Some(End::Nothing);
        };
        let index = access.slot_in(layout).filter(|_| access.is_of_any_member())?;
        let AttributeKind::Explicit { is_optional } = layout.slots[index].kind else { return None };
        let (chunk, cell) = self.machine.view.cell(holder, index)?;
        self.touch(holder);
        let (mut value, mut base) = (chunk.value(cell), dictionary.base(layout.slots[index].ty));
        match (value, layout.slots[index].ty) {
            (Parameter::Unset, _) if is_optional => return Some(End::Nothing),
            (Parameter::List(list), Type::Aggregate(id)) if let &[member] = chunk.list(list) => {
                (value, base) = (chunk.value(member), dictionary.base(dictionary.schema[id].member));
            }
            _ => {}
        }
        match (value, base) {
            (Parameter::String(text), Base::Plain(Type::String(_))) => {
                Some(End::Text(text, if holder == self.root { 1u128.checked_shl(index as u32)? } else { 0 }))
            }
            (Parameter::Reference(name), _) => {
                let fits = |&target: &Instance| mim.layout(target).is_some_and(|layout| layout.fits(base));
                mim.find(name).filter(fits).map(End::Instance)
            }
            _ => None,
        }
    }

    #[inline]
    fn only_user(&self, used: Instance, access: &Access) -> Option<End<'a>> {
        /// With more users than this, the walk pays for looking at each.
        const MOST_USERS: usize = 4;
        let view = &self.machine.view;
        if !access.is_of_any_member() || !view.taint_of_users(used, Some(access.attribute)).is_none() {
            return None;
        }
        let mut only = None;
        for (count, user) in view.users(used, access.attribute).enumerate() {
            let is_wanted = self.mim.layout(user).is_some_and(|layout| layout.is(access.entity));
            if count == MOST_USERS || (is_wanted && only.replace(user).is_some()) {
                return None;
            }
        }
        Some(only.inspect(|&user| self.touch(user)).map_or(End::Nothing, End::Instance))
    }
}
