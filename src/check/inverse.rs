//! Checks the cardinalities of INVERSE attributes.

use super::finding::Mention;
use super::kind::{Bounds, Breach, Obstacle};
use super::{Checker, Rule};
use crate::model::{Instance, Taint, View};
use crate::schema::{AttributeId, AttributeKind, Bound, Type};

const MOST_USERS: usize = 10;

impl<'a> Checker<'a> {
    #[inline]
    pub(super) fn inverse(&mut self, instance: Instance, id: AttributeId, rule: &Rule) {
        let schema = self.machine.schema;
        // Most inverses say "at most one", and most instances have no such user.
        if let (AttributeKind::Inverse(Some((_, attribute))), Type::Aggregate(ty)) = (schema[id].kind, schema[id].ty)
            && let (Bound::Fixed(0), Bound::Fixed(0..)) = (schema[ty].low, schema[ty].high)
            && self.machine.view.users(instance, attribute).next().is_none()
        {
            self.outcome.tally.passed += 1;
        } else {
            self.count_users(instance, id, rule);
        }
    }

    #[inline(never)]
    fn count_users(&mut self, instance: Instance, id: AttributeId, rule: &Rule) {
        let (population, schema) = (self.population, self.machine.schema);
        let AttributeKind::Inverse(Some((entity, attribute))) = schema[id].kind else {
            let finding = self.unfinished(Some(rule), Some(instance), Obstacle::UnresolvedInverse);
            return self.report(finding);
        };
        let bounds = match schema[id].ty {
            Type::Aggregate(ty) => [schema[ty].low, schema[ty].high],
            _ => [Bound::Fixed(1); 2],
        };
        let [Some(least), Some(most)] = bounds.map(|bound| self.declared(bound, Some(rule), instance)) else { return };
        let is_user = |user: &Instance| population.layout(*user).is_some_and(|layout| layout.is(entity));
        let users = |view: &View<'a>| view.users(instance, attribute).filter(is_user);
        let (count, least) = (users(&self.machine.view).count() as i64, least.unwrap_or(0));
        if count >= least && most.is_none_or(|most| count <= most) {
            self.outcome.tally.passed += 1;
            return;
        }
        // A hidden user can make up for too few, but not for too many.
        let hidden = self.machine.view.taint_of_users(instance, Some(attribute)) | population.taint_of_unmapped(entity);
        let taint = if count < least { hidden } else { Taint::NONE };
        let breach = Breach::Inverse { entity, attribute, count, bounds: Bounds { least, most } };
        let mut finding = self.violation(rule, Some(instance), breach);
        for user in users(&self.machine.view).take(MOST_USERS) {
            let slot = population.layout(user).and_then(|layout| layout.slot_of(attribute));
            let site = self.site(user, &slot.map(|slot| self.path_to(user, slot)).unwrap_or_default());
            finding.related.push(Mention::User(site, self.machine.title(user)));
        }
        let finding = self.judged(finding, taint);
        self.report(finding);
    }
}
