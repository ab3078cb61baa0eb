//! Most paths lead along sound references to one instance or one string. Following those builds no values.

use super::path::{Access, Constant, Operation, Step};
use super::plan::Root;
use super::walk::{Outcome, Walker};
use crate::model::{Base, Instance, Layout};
use crate::records::Parameter;
use crate::schema::{AttributeKind, Type};

/// Where a path ends that neither forks nor meets a fault.
#[derive(Clone, Copy)]
pub(super) enum End<'a> {
    Nothing,
    Instance(Instance, &'a Layout),
    /// The number is the string's slot, if the root holds it.
    Text(&'a str, Option<u8>),
}

impl<'a> Walker<'a> {
    /// Returns what [`Walker::values`] would find, or `None` if only that can tell.
    #[inline]
    pub fn shortcut(&mut self, path: &'a [Step], from: Instance) -> Outcome<Option<End<'a>>> {
        self.charge(path.len())?;
        let (Some(layout), Some((last, stem))) = (self.mim.layout(from), path.split_last()) else { return Ok(None) };
        let at = self.along(stem, End::Instance(from, layout));
        self.last_step(last, at)
    }

    /// Does the same for the path of a root. Roots that differ only in their last step, such as the name of a category
    /// that they ask for, follow the rest once.
    #[inline]
    pub fn shortcut_of_root(&mut self, root: &'a Root) -> Outcome<Option<End<'a>>> {
        let (Some(layout), Some((last, stem))) = (self.mim.layout(self.root), root.path.split_last()) else {
            return Ok(None);
        };
        self.charge(root.path.len())?;
        let at = match self.stems[root.stem as usize] {
            Some((instance, at)) if instance == self.root => at,
            _ => self.along(stem, End::Instance(self.root, layout)),
        };
        self.stems[root.stem as usize] = Some((self.root, at));
        self.last_step(last, at)
    }

    #[inline(always)]
    fn along(&self, path: &'a [Step], mut at: End<'a>) -> Option<End<'a>> {
        for step in path {
            at = match at {
                End::Nothing => break,
                End::Instance(instance, layout) => self.pure_step(step, instance, layout)?,
                End::Text(..) => return None,
            };
        }
        Some(at)
    }

    #[inline(always)]
    fn pure_step(&self, step: &Step, instance: Instance, layout: &'a Layout) -> Option<End<'a>> {
        match &step.operation {
            Operation::Is(entity) if layout.is(*entity) => Some(End::Instance(instance, layout)),
            Operation::Is(_) => Some(End::Nothing),
            Operation::Attribute(access) => self.only_value(instance, layout, access),
            Operation::Users(access) => self.only_user(instance, access),
            _ => None,
        }
    }

    /// A step that has effects is taken only as the last, when the long way can no longer repeat it.
    #[inline(always)]
    fn last_step(&mut self, step: &Step, at: Option<End<'a>>) -> Outcome<Option<End<'a>>> {
        Ok(match (&step.operation, at) {
            (_, None | Some(End::Nothing)) => at,
            (Operation::Equals(Constant::Text(wanted)), Some(End::Text(text, slot))) => {
                let is_equal = **wanted == *text;
                self.markers |= slot.filter(|_| is_equal).map_or(0, |slot| 1 << slot);
                if is_equal { at } else { Some(End::Nothing) }
            }
            (&Operation::MappingOf(Some(entity)), Some(End::Instance(instance, _))) => {
                if self.is_recognized(instance, entity)? { at } else { Some(End::Nothing) }
            }
            (_, Some(End::Instance(instance, layout))) => self.pure_step(step, instance, layout),
            (_, Some(End::Text(..))) => None,
        })
    }

    #[inline(always)]
    fn only_value(&self, holder: Instance, layout: &Layout, access: &Access) -> Option<End<'a>> {
        let (mim, dictionary) = (self.mim, self.machine.dictionary);
        if !layout.is(access.entity) {
            return Some(End::Nothing);
        }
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
            (Parameter::String(text), Base::Plain(Type::String(_))) => Some(End::Text(
                text,
                if holder == self.root { Some(u8::try_from(index).ok().filter(|&slot| slot < 128)?) } else { None },
            )),
            (Parameter::Reference(name), _) => {
                let target = mim.find(name)?;
                mim.layout(target).filter(|layout| layout.fits(base)).map(|layout| End::Instance(target, layout))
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
            let layout = self.mim.layout(user).filter(|layout| layout.is(access.entity));
            if count == MOST_USERS || layout.is_some_and(|layout| only.replace((user, layout)).is_some()) {
                return None;
            }
        }
        Some(
            only.inspect(|&(user, _)| self.touch(user))
                .map_or(End::Nothing, |(user, layout)| End::Instance(user, layout)),
        )
    }
}
