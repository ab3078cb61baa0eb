//! One instance: its entities, the number of its values, and then each kind of rule in turn.

use super::finding::{Finding, Site};
use super::value::Walk;
use super::{Checker, names};
use crate::diagnostic::{Code, Severity, counted};
use crate::eval::{Value, clip};
use crate::express::Symbol;
use crate::model::{Instance, Known, Shape};
use crate::records::Parameter;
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
            if population.is_sound(instance) {
                self.values(instance, known);
            } else {
                self.unsound(instance, known);
            }
        }
        for (attribute, rule) in &plan.inverses {
            self.timed(&rule.name, |this| this.inverse(instance, *attribute, rule));
        }
        for rule in &plan.where_rules {
            self.domain_rule(rule, instance, &Value::Instance(instance), None);
        }
    }

    #[inline]
    fn values(&mut self, instance: Instance, known: &'a Known) {
        let chunk = self.population.chunk(instance);
        let mut walk = Walk::new(instance, chunk, self.outcome.findings.len());
        for (index, cell) in self.machine.view.cells(instance, known) {
            let slot = &known.layout.slots[index];
            let first = self.outcome.findings.len();
            for &declaration in &slot.declarations {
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
    }

    /// Two redeclarations of an attribute both bind its value. Drops the findings from `own` on that only repeat one of
    /// those from `first` on.
    #[cold]
    fn drop_repeats(&mut self, first: usize, own: usize) {
        let key = |finding: &Finding| (finding.code, finding.rule.clone(), finding.site.clone().map(|site| site.path));
        let earlier: Vec<_> = self.outcome.findings[first..own].iter().map(key).collect();
        for finding in self.outcome.findings.split_off(own) {
            if !earlier.contains(&key(&finding)) {
                self.outcome.findings.push(finding);
            } else if (finding.code, finding.severity) == (Code::Where, Severity::Error) {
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
                let message =
                    format!("{} is a user-defined entity, so it is not checked", self.machine.title(instance));
                let site = Site { is_keyword: true, ..self.site(instance, &[]) };
                Finding { severity: Severity::Warning, ..Finding::new(Code::UnknownEntity, Some(site), message) }
            }
            _ => return,
        };
        self.report(finding);
        self.dangling(instance);
    }

    #[cold]
    fn draft_entity(&mut self, instance: Instance, known: &Known) {
        let schema = self.machine.schema;
        let message = format!(
            "#{}: {} belongs to the draft that the file names; {} lacks it, so it is checked as its supertype {}",
            self.population.name(instance),
            known.names[0],
            schema[schema.root].name().as_str().to_uppercase(),
            self.machine.dictionary.entity_name(known.parts[0]).to_uppercase(),
        );
        let site = Site { is_keyword: true, ..self.site(instance, &[]) };
        let finding = Finding { severity: Severity::Warning, ..Finding::new(Code::UnknownEntity, Some(site), message) };
        self.report(
            finding.with_help("export the file in a published edition, where the exporter offers one".to_owned()),
        );
    }

    fn dangling(&mut self, instance: Instance) {
        names::dangling_in(&self.machine.view, instance).into_iter().for_each(|finding| self.report(finding));
    }

    fn unknown_entity(&mut self, instance: Instance, position: usize) -> Finding {
        let schema = self.machine.schema;
        let (name, root) =
            (self.population.entity_names(instance).nth(position).unwrap_or_default(), &schema[schema.root]);
        let is_type = Symbol::find(name).is_some_and(|symbol| schema.data_names.contains_key(&symbol));
        let entities = schema.data_names.iter().filter(|(_, item)| matches!(item, Item::Entity(_)));
        let entities = entities.map(|(symbol, _)| symbol.as_str()).filter(|_| !is_type);
        let near = *self.near_names.entry(name).or_insert_with(|| nearest(name, entities));
        let mut help = Vec::new();
        if is_type {
            help.push(format!("{name} is a type, which stands in the place of a value and has no instances"));
        } else if name.len() <= SHORT_NAME && name.matches(['A', 'E', 'I', 'O', 'U']).count() * 3 <= name.len() {
            help.push("the file seems to use short names: export it with full entity names".into());
        }
        if root.origin.is_built_in {
            help.push("if it belongs to a module that is not built in, name a folder of the published schemas with `--schema-path`".into());
        }
        let hint = near.map(|near| format!(" (did you mean {}?)", near.to_uppercase())).unwrap_or_default();
        let (number, schema_name) = (self.population.name(instance), root.name().as_str().to_uppercase());
        let help = Some(help.join("; ")).filter(|help| !help.is_empty());
        let tail = help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
        let message = format!("#{number}: the schema {schema_name} has no entity {}{hint}{tail}", clip(name, 100));
        let path: &[u32] = if self.population.is_complex(instance) { &[position as u32] } else { &[] };
        Finding::new(Code::UnknownEntity, Some(Site { is_keyword: true, ..self.site(instance, path) }), message)
    }

    #[cold]
    fn unsound(&mut self, instance: Instance, known: &'a Known) {
        let finding = match known.is_broken {
            true => self.unfinished(None, Some(instance), "a fault in the schema leaves its attributes in doubt"),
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
        let names: Vec<_> = slots
            .iter()
            .map(|&slot| self.machine.dictionary.attribute_name(layout.slots[slot].declarations[0]))
            .collect();
        let (title, entity) = (self.machine.title(instance), &known.names[part]);
        let subject = if known.is_complex { format!("{title}: its part {entity}") } else { title };
        let message = format!("{subject} has {}, but must have {wanted}", counted(found, "value"));
        let path: &[u32] = if known.is_complex { &[part as u32] } else { &[] };
        Finding::new(Code::AttributeCount, Some(self.site(instance, path)), message)
            .with_help(format!("write {entity}({}), with `$` for an optional value that is left out", names.join(", ")))
    }
}
