//! Climbs from an item to its representations, as for the unit in which the angle of a cone is written.

use rustc_hash::FxHashSet;

use super::reader::{DEEPEST, Item, Obstacle, Read, Reader};
use super::table::{Kind, prefix};
use crate::eval::ir::Role;
use crate::eval::value::Value;
use crate::geometry::Degenerate;
use crate::model::Instance;

impl<'a> Reader<'_, 'a> {
    /// The radians in one unit of angle, in the first representation that holds the item and has such a unit. Without one,
    /// angles are in radians, as receivers take them.
    pub fn angle_unit(&mut self, item: &Item<'a>) -> Read<f64> {
        Ok(self.unit_above(item)?.unwrap_or(1.0))
    }

    /// Climbs from a surface to its face, its shell and so on.
    fn unit_above(&mut self, item: &Item<'a>) -> Read<Option<f64>> {
        let Some(instance) = item.value.as_instance() else { return Ok(None) };
        let climb = |this: &mut Reader<'_, 'a>| {
            if item.kind() == Kind::Representation {
                return this.part(item, 0, Reader::unit_of_context);
            }
            // The mark ends a cycle of users, and is replaced by the result.
            this.machine.geometry.angle_units.insert(instance, (Ok(None), Default::default()));
            let users = this.users(instance);
            // Other users come second, since a style leads to a representation that may have other units than the shape.
            let (known, others): (Vec<_>, Vec<_>) =
                users.into_iter().map(Value::Instance).partition(|user| this.own_item(user.clone()).is_ok());
            for user in known.into_iter().chain(others) {
                let found = match this.own_item(user.clone()) {
                    Ok(user) => this.deeper(|this| this.unit_above(&user))?,
                    Err(_) => this.unit_of_holder(user)?,
                };
                if found.is_some() {
                    return Ok(found);
                }
            }
            Ok(None)
        };
        self.cached(item, |cache| &mut cache.angle_units, climb)
    }

    /// For a user that the table does not know, such as a geometric set: the unit of a representation that lists it.
    fn unit_of_holder(&mut self, holder: Value<'a>) -> Read<Option<f64>> {
        for user in holder.as_instance().map(|holder| self.users(holder)).unwrap_or_default() {
            if let Ok(user) = self.own_item(Value::Instance(user))
                && user.kind() == Kind::Representation
                && let Some(unit) = self.unit_above(&user)?
            {
                return Ok(Some(unit));
            }
        }
        Ok(None)
    }

    /// The nearest representations above an instance.
    pub fn representations_of(&mut self, start: Instance) -> Read<Vec<Instance>> {
        let (mut seen, mut pending, mut found) = (FxHashSet::from_iter([start]), vec![start], Vec::new());
        while let Some(instance) = pending.pop() {
            if self.own_item(Value::Instance(instance)).is_ok_and(|item| item.kind() == Kind::Representation) {
                found.push(instance);
                continue;
            }
            let users = self.users(instance);
            self.machine.meter.step(1 + users.len())?;
            pending.extend(users.into_iter().filter(|&user| seen.insert(user)));
        }
        Ok(found)
    }

    /// An entity that the schema lacks is most often a style, which has no bearing on the unit.
    fn users(&mut self, instance: Instance) -> Vec<Instance> {
        let mut users = Vec::new();
        self.machine.past_unknown_entities(|machine| machine.each_user(instance, Role::Any, |user| users.push(user)));
        users
    }

    fn unit_of_context(&mut self, context: Value<'a>) -> Read<Option<f64>> {
        let Some(context) = self.own_item(context).ok().filter(|item| item.kind() == Kind::Context) else {
            return Ok(None);
        };
        let units =
            self.part(&context, 0, |this, units| this.each(&units, |this, unit| Ok(this.own_item(unit).ok())))?;
        let Some(mut unit) = units.into_iter().flatten().find(|unit| unit.kind() == Kind::AngleUnit) else {
            return Ok(None);
        };
        let mut factor = 1.0;
        for _ in 0..DEEPEST {
            if !self.has(&unit, 1) {
                let own = if let Value::Item(name, _) = self.get(&unit, 0)? { prefix(name.as_str()) } else { None };
                return Ok(Some(factor * own.unwrap_or(1.0)));
            }
            let measure = self.part(&unit, 1, Self::own_item)?;
            factor *= self.number(&measure, 0)?;
            unit = self.part(&measure, 1, Self::own_item).map_err(|_| Obstacle::Unset)?;
        }
        unit.checked(Err(Degenerate("is defined by itself")))
    }

    /// Does work that may recurse, within the `recursion` limit.
    pub fn deeper<T>(&mut self, work: impl FnOnce(&mut Reader<'_, 'a>) -> Read<T>) -> Read<T> {
        let own = &mut self.work;
        self.machine.deeper(|machine| {
            let mut inner = Reader { machine, work: std::mem::replace(own, crate::geometry::Work::new(0)) };
            let result = work(&mut inner);
            *own = inner.work;
            Ok(result)
        })?
    }
}
