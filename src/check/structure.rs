//! Checks one instance: its entities, the number of its values, and then each kind of rule in turn.

use super::finding::{Finding, Site};
use super::kind::{Kind, Obstacle};
use super::screen::ValueScreen;
use super::value::Walk;
use super::{Checker, names};
use crate::diagnostic::{Code, Severity};
use crate::eval::Value;
use crate::express::Symbol;
use crate::model::{Instance, Known, Shape};
use crate::records::{Cell, Parameter};
use crate::schema::{AttributeKind, Item};
use crate::suggest::nearest;

/// The standard's short names have at most this many characters.
const SHORT_NAME: usize = 6;

impl<'a> Checker<'a> {
    #[inline]
    pub(super) fn instance(&mut self, instance: Instance) {
        let (population, shape) = (self.population, self.population.shape_id(instance));
        if population.is_foreign(instance) {
            return;
        }
        let (Shape::Known(known), Some(plan)) = (&population.shapes[shape], &self.plans[shape]) else {
            return self.unbound(instance);
        };
        for fault in &plan.subtype_faults {
            self.subtype_fault(instance, fault);
        }
        if self.rulebook.is_governing {
            if known.is_of_draft {
                self.draft_entity(instance, known);
            }
            if known.is_abridged {
                self.abridged(instance, known);
            }
            if population.is_sound(instance) {
                self.values(instance, known, &plan.values);
            } else {
                self.unsound(instance, known);
            }
        }
        if !plan.inverses.is_empty() {
            let uses = self.machine.view.uses(instance);
            for (attribute, rule, screen) in &plan.inverses {
                match screen.is_some_and(|screen| screen.passes(uses)) {
                    true => self.outcome.tally.passed += 1,
                    false => self.timed(&rule.name, |this| this.inverse(instance, *attribute, rule)),
                }
            }
        }
        for rule in &plan.where_rules {
            self.domain_rule(rule, instance, &Value::Instance(instance), None);
        }
        for check in &plan.checks {
            self.instance_check(check, instance);
        }
    }

    #[inline]
    fn values(&mut self, instance: Instance, known: &'a Known, screens: &[ValueScreen]) {
        let (population, first_finding) = (self.population, self.outcome.findings.len());
        let chunk = population.chunk(instance);
        for (index, cell) in self.machine.view.cells(instance, known) {
            if !screens.get(index).is_some_and(|screen| screen.passes(population, chunk, cell)) {
                self.slot(Walk::new(instance, chunk, first_finding), known, index, cell);
            }
        }
    }

    #[inline(never)]
    fn slot(&mut self, mut walk: Walk<'a>, known: &'a Known, index: usize, cell: Cell) {
        let (chunk, first) = (walk.chunk, self.outcome.findings.len());
        for &declaration in &known.layout.slots[index].declarations {
            let own = self.outcome.findings.len();
            let attribute = &self.machine.schema[declaration];
            (walk.slot, walk.attribute) = (index, declaration);
            match (attribute.kind, chunk.value(cell)) {
                (AttributeKind::Explicit { is_optional: true }, Parameter::Unset) => {}
                (AttributeKind::Explicit { .. }, _) => self.value(&mut walk, cell, attribute.ty),
                (_, Parameter::Derived | Parameter::Unknown) => break,
                _ => self.not_derived(&walk, cell),
            }
            if own > first {
                self.drop_repeats(first, own);
            }
            if !matches!(attribute.kind, AttributeKind::Explicit { .. }) {
                break;
            }
        }
    }

    /// Two redeclarations of an attribute both bind its value. Drops the findings from `own` on that only repeat one of
    /// those from `first` on.
    #[cold]
    fn drop_repeats(&mut self, first: usize, own: usize) {
        let key =
            |finding: &Finding| (finding.kind.code(), finding.rule.clone(), finding.site.clone().map(|site| site.path));
        let earlier: Vec<_> = self.outcome.findings[first..own].iter().map(key).collect();
        for finding in self.outcome.findings.split_off(own) {
            if !earlier.contains(&key(&finding)) {
                self.outcome.findings.push(finding);
            } else if (finding.kind.code(), finding.severity) == (Code::Where, Severity::Error) {
                self.outcome.tally.violated -= 1;
            }
        }
    }

    #[cold]
    fn unbound(&mut self, instance: Instance) {
        let finding = match *self.population.shape(instance) {
            _ if !self.rulebook.is_governing => return,
            Shape::Unknown(position) => self.unknown_entity(instance, position),
            Shape::UserDefined => {
                let kind = Kind::UserDefinedEntity(self.machine.title(instance));
                self.entity_warning(instance, kind)
            }
            _ => return,
        };
        self.report(finding);
        self.dangling(instance);
    }

    #[cold]
    fn draft_entity(&mut self, instance: Instance, known: &Known) {
        let name = self.population.name(instance);
        let kind = Kind::DraftEntity { name, entity: known.names[0].clone(), supertype: known.parts[0] };
        self.report(self.entity_warning(instance, kind));
    }

    #[cold]
    fn abridged(&mut self, instance: Instance, known: &'a Known) {
        let finding = self.wrong_count(instance, known);
        self.report(Finding { severity: Severity::Warning, ..finding });
    }

    fn entity_warning(&self, instance: Instance, kind: Kind) -> Finding {
        let site = Site { is_keyword: true, ..self.site(instance, &[]) };
        Finding { severity: Severity::Warning, ..Finding::new(kind, Some(site)) }
    }

    fn dangling(&mut self, instance: Instance) {
        names::dangling_in(&self.machine.view, instance).into_iter().for_each(|finding| self.report(finding));
    }

    fn unknown_entity(&mut self, instance: Instance, position: usize) -> Finding {
        let schema = self.machine.schema;
        let name = self.population.entity_names(instance).nth(position).unwrap_or_default();
        let is_type = Symbol::find(name).is_some_and(|symbol| schema.data_names.contains_key(&symbol));
        let entities = schema.data_names.iter().filter(|(_, item)| matches!(item, Item::Entity(_)));
        let entities = entities.filter(|(symbol, _)| !schema.long_names.contains_key(symbol));
        let entities = entities.map(|(symbol, _)| symbol.as_str()).filter(|_| !is_type);
        let near = *self.near_names.entry(name).or_insert_with(|| nearest(name, entities));
        let seems_short_name =
            name.len() <= SHORT_NAME && name.matches(['A', 'E', 'I', 'O', 'U']).count() * 3 <= name.len();
        let kind = Kind::UnknownEntity {
            name: self.population.name(instance),
            entity: name.into(),
            is_type,
            seems_short_name,
            near,
        };
        let path: &[u32] = if self.population.is_complex(instance) { &[position as u32] } else { &[] };
        Finding::new(kind, Some(Site { is_keyword: true, ..self.site(instance, path) }))
    }

    #[cold]
    fn unsound(&mut self, instance: Instance, known: &'a Known) {
        let finding = match known.is_broken {
            true => self.unfinished(None, Some(instance), Obstacle::BrokenEntity),
            false => self.wrong_count(instance, known),
        };
        self.report(finding);
        self.dangling(instance);
    }

    fn wrong_count(&mut self, instance: Instance, known: &'a Known) -> Finding {
        let counts = self.machine.view.value_counts(instance);
        let part = counts.iter().zip(&known.counts).position(|(found, wanted)| found != wanted).unwrap_or(0);
        let (found, wanted, layout) = (counts[part], known.counts[part], &known.layout);
        let slots: Vec<usize> = match known.is_complex {
            true => layout.slots_declared_by(self.machine.schema, known.parts[part]).collect(),
            false => (0..layout.stored).collect(),
        };
        let kind = Kind::AttributeCount {
            subject: self.machine.title(instance),
            entity: known.names[part].clone(),
            is_part: known.is_complex,
            found,
            wanted,
            attributes: slots.iter().map(|&slot| layout.slots[slot].declarations[0]).collect(),
        };
        let path: &[u32] = if known.is_complex { &[part as u32] } else { &[] };
        Finding::new(kind, Some(self.site(instance, path)))
    }
}
