//! Checks UNIQUE rules.

use hashbrown::HashTable;
use smallvec::SmallVec;

use super::finding::Mention;
use super::kind::{Breach, Obstacle};
use super::{Checker, Rule};
use crate::eval::{Fallible, Machine, Value};
use crate::express::ast::Logical;
use crate::model::Instance;
use crate::schema::{AttributeId, EntityId};

type Values<'a> = SmallVec<[Value<'a>; 3]>;
type Seen = HashTable<(u64, Instance)>;

enum Standing {
    First,
    /// An attribute has no value.
    Unknown,
    Repeats(Instance),
}

impl Checker<'_> {
    pub(super) fn unique_rule(&mut self, entity: EntityId, position: usize) {
        let schema = self.machine.schema;
        let rule = Rule::unique(schema, entity, position);
        if !self.rulebook.includes(&rule) {
            return;
        }
        let extent = self.machine.view.extent(entity);
        let Some(attributes) = &schema[entity].unique_rules[position].attributes else {
            let finding = self.unfinished(Some(&rule), extent.first().copied(), Obstacle::UnresolvedUnique);
            return self.report(finding);
        };
        let mut seen = Seen::with_capacity(extent.len());
        for instance in extent {
            match self.timed(&rule.name, |this| {
                this.machine.afresh(|machine| standing(machine, instance, attributes, &mut seen))
            }) {
                Ok((Standing::First, _)) => self.outcome.tally.passed += 1,
                Ok((Standing::Unknown, _)) => self.outcome.tally.unknown += 1,
                Ok((Standing::Repeats(first), _)) => self.repeated(&rule, instance, first, attributes),
                Err(failure) if failure.is_runaway() => {
                    let finding = self.unfinished(Some(&rule), Some(instance), Obstacle::GivenUp((*failure).clone()));
                    return self.report(finding);
                }
                Err(failure) => self.report_failure(Some(&rule), Some(instance), &failure),
            }
        }
    }

    fn repeated(&mut self, rule: &Rule, instance: Instance, first: Instance, attributes: &[AttributeId]) {
        self.outcome.tally.violated += 1;
        let shared = self
            .machine
            .afresh(|machine| values(machine, instance, attributes))
            .map(|(values, _)| values)
            .unwrap_or_default();
        let values = attributes.iter().zip(&shared).map(|(&id, value)| (id, self.machine.show(value))).collect();
        let layout = self.population.layout(instance);
        let stored =
            |&attribute| layout.and_then(|layout| layout.slot_of(attribute).filter(|&slot| slot < layout.stored));
        let slots = attributes.iter().filter_map(stored).collect();
        let breach = Breach::Unique { values, first: self.machine.title(first), slots };
        let mut finding = self.violation(rule, Some(instance), breach);
        finding.related.insert(0, Mention::First(self.site(first, &[])));
        self.report(finding);
    }
}

fn values<'a>(machine: &mut Machine<'a>, instance: Instance, attributes: &[AttributeId]) -> Fallible<Values<'a>> {
    let layout = machine.population.layout(instance);
    let value = |&attribute| match layout.and_then(|layout| Some((layout, layout.slot_of(attribute)?))) {
        Some((layout, slot)) => machine.slot(&Value::Instance(instance), layout, slot),
        None => Ok(Value::Unset),
    };
    attributes.iter().map(value).collect()
}

fn standing(
    machine: &mut Machine<'_>,
    instance: Instance,
    attributes: &[AttributeId],
    seen: &mut Seen,
) -> Fallible<Standing> {
    let own = values(machine, instance, attributes)?;
    if own.iter().any(Value::is_unset) {
        return Ok(Standing::Unknown);
    }
    let mut hash = 0u64;
    for value in &own {
        hash = (hash.rotate_left(23) ^ machine.sibling_hash(value)?).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }
    'earlier: for &(_, earlier) in seen.iter_hash(hash).filter(|entry| entry.0 == hash) {
        for (value, other) in own.iter().zip(&values(machine, earlier, attributes)?) {
            match machine.same(value, other)? {
                Logical::True => {}
                Logical::Unknown => return Ok(Standing::Unknown),
                Logical::False => continue 'earlier,
            }
        }
        return Ok(Standing::Repeats(earlier));
    }
    seen.insert_unique(hash, (hash, instance), |entry| entry.0);
    Ok(Standing::First)
}
