//! Which entities an instance may combine: supertype expressions, subtype constraints, and the form of a complex
//! instance. It is all settled once for each shape.

use std::sync::Arc;

use super::finding::Finding;
use super::wording::listed;
use super::{Checker, Rule, Rulebook};
use crate::diagnostic::{Code, Severity};
use crate::model::{Bits, Dictionary, Instance, Known, Layout};
use crate::schema::{ConstraintId, EntityId, SupertypeExpression};
use crate::stack::with_stack;

pub enum Fault {
    /// A constraint, and how it is broken.
    Constraint(Rule, String),
    /// A constraint that a fault of the schema leaves in doubt.
    Unclear(Rule),
    /// The entity at fault, and what is wrong with the way that the instance is written.
    Form(Severity, Arc<str>, String),
}

pub(super) fn faults(
    rulebook: &Rulebook,
    known: &Known,
    constraints: impl Iterator<Item = ConstraintId>,
) -> Vec<Fault> {
    let (dictionary, schema) = (&*rulebook.program.dictionary, rulebook.schema());
    let judge = Judge { dictionary, layout: &known.layout };
    let mut faults = Vec::new();
    if known.is_broken {
        return faults;
    }
    if rulebook.is_governing && known.is_complex {
        faults.extend(
            judge
                .form(known)
                .map(|(severity, entity, reason)| Fault::Form(severity, dictionary.entity_name(entity).into(), reason)),
        );
    }
    faults.extend(constraints.filter_map(|id| match schema[id].is_broken {
        true => Some(Rule::constraint(schema, id)).filter(|rule| rulebook.includes(rule)).map(Fault::Unclear),
        false => judge.constraint(id).map(|reason| Fault::Constraint(Rule::constraint(schema, id), reason)),
    }));
    faults
}

impl Checker<'_> {
    #[cold]
    pub(super) fn subtype_fault(&mut self, instance: Instance, fault: &Fault) {
        let finding = match fault {
            Fault::Constraint(rule, reason) => self.violation(rule, Some(instance), reason),
            Fault::Unclear(rule) => {
                self.unfinished(Some(rule), Some(instance), "the schema is at fault in this constraint")
            }
            Fault::Form(severity, entity, reason) => {
                let message = format!("{}: {reason}", self.machine.title(instance));
                let finding = Finding::new(Code::Subtype, Some(self.site(instance, &[])), message);
                Finding { severity: *severity, rule: Some(Arc::clone(entity)), ..finding }
            }
        };
        self.report(finding);
    }
}

struct Judge<'a> {
    dictionary: &'a Dictionary,
    layout: &'a Layout,
}

impl Judge<'_> {
    fn name(&self, entity: EntityId) -> String {
        self.dictionary.entity_name(entity).to_uppercase()
    }

    fn names(&self, entities: &[EntityId]) -> String {
        listed(entities.iter().map(|&entity| self.name(entity)))
    }

    fn form(&self, known: &Known) -> Option<(Severity, EntityId, String)> {
        let (parts, leaves) = (&known.parts, &self.layout.leaves);
        let error = |entity, reason| Some((Severity::Error, entity, reason));
        let mut seen = Bits::default();
        if let Some(&part) = parts.iter().find(|part| !seen.insert(part.0)) {
            return error(part, format!("the part {} is written twice", self.name(part)));
        }
        let missing: Vec<_> = self.layout.entities.iter().copied().filter(|entity| !seen.contains(entity.0)).collect();
        if let Some(&first) = missing.first() {
            return error(
                first,
                format!(
                    "a complex instance must have a part for every supertype, and this lacks {}",
                    self.names(&missing)
                ),
            );
        }
        if let Some(apart) = self.unconnected() {
            return error(
                apart,
                format!(
                    "{} and {} have no supertype or subtype in common here",
                    self.name(leaves[0]),
                    self.name(apart)
                ),
            );
        }
        let is_ordered = |key: fn(&str) -> String| known.names.is_sorted_by_key(|name| key(name));
        // The standard says "alphabetical" and leaves open where `_` goes.
        if !is_ordered(str::to_owned) && !is_ordered(str::to_lowercase) {
            let mut sorted: Vec<&str> = known.names.iter().map(|name| &**name).collect();
            sorted.sort_unstable();
            let first = known.names.iter().zip(&sorted).position(|(name, wanted)| **name != **wanted).unwrap_or(0);
            return error(
                parts[first],
                format!("the parts of a complex instance must be in alphabetical order: {}", sorted.join(", ")),
            );
        }
        let &[leaf] = leaves.as_slice() else { return None };
        Some((
            Severity::Warning,
            leaf,
            format!(
                "this is one entity, so it should be written as {}(…), with all its values in one list",
                self.name(leaf)
            ),
        ))
    }

    /// A leaf that no chain of shared supertypes joins to the first.
    fn unconnected(&self) -> Option<EntityId> {
        let lineage = |entity: EntityId| &self.dictionary.schema[entity].lineage;
        let (mut joined, mut rest) = (Bits::default(), self.layout.leaves.clone());
        let mut next = (!rest.is_empty()).then_some(0);
        while let Some(position) = next {
            lineage(rest.remove(position)).iter().for_each(|entity| _ = joined.insert(entity.0));
            next = rest.iter().position(|&leaf| lineage(leaf).iter().any(|entity| joined.contains(entity.0)));
        }
        rest.first().copied()
    }

    fn constraint(&self, id: ConstraintId) -> Option<String> {
        let schema = &self.dictionary.schema;
        let constraint = &schema[id];
        let entity = || self.name(constraint.entity);
        if constraint.is_abstract && self.layout.leaves.contains(&constraint.entity) {
            let is_subtype = |&id: &EntityId| {
                id != constraint.entity && schema.is_interfaced(id) && schema.is_subtype(id, constraint.entity)
            };
            let subtypes: Vec<_> = (0..schema.entities.len() as u32).map(EntityId).filter(is_subtype).collect();
            let choices = if subtypes.is_empty() { String::new() } else { format!(": {}", self.names(&subtypes)) };
            return Some(format!("{} is abstract, so it must be one of its subtypes{choices}", entity()));
        }
        if !constraint.total_over.is_empty() && !constraint.total_over.iter().any(|&subtype| self.layout.is(subtype)) {
            return Some(format!(
                "every {} must also be one of {} (TOTAL_OVER)",
                entity(),
                self.names(&constraint.total_over)
            ));
        }
        self.expression(constraint.expression.as_ref()?)
    }

    /// The entities that an expression names, sorted; with `present`, only those that the instance has.
    fn named(&self, expression: &SupertypeExpression, present: bool) -> Vec<EntityId> {
        let (mut named, mut pending) = (Vec::new(), smallvec::SmallVec::<[_; 8]>::from_slice(&[expression]));
        while let Some(next) = pending.pop() {
            match next {
                SupertypeExpression::Entity(entity) => {
                    named.extend(Some(*entity).filter(|&entity| !present || self.layout.is(entity)))
                }
                SupertypeExpression::OneOf(all) | SupertypeExpression::And(all) | SupertypeExpression::AndOr(all) => {
                    pending.extend(all)
                }
            }
        }
        named.sort_unstable();
        named.dedup();
        named
    }

    /// An expression constrains only the entities that it names, and is satisfied by having none of them.
    fn expression(&self, expression: &SupertypeExpression) -> Option<String> {
        let present = self.named(expression, true);
        if present.is_empty() {
            return None;
        }
        with_stack(|| match expression {
            SupertypeExpression::Entity(_) => None,
            SupertypeExpression::AndOr(operands) => operands.iter().find_map(|operand| self.expression(operand)),
            SupertypeExpression::And(operands) => {
                match operands.iter().find(|operand| self.named(operand, true).is_empty()) {
                    Some(absent) => {
                        let needed = self.named(absent, false);
                        let one_of = if needed.len() > 1 { "one of " } else { "" };
                        Some(format!(
                            "{} must be combined with {one_of}{} (AND)",
                            self.names(&present),
                            self.names(&needed)
                        ))
                    }
                    None => operands.iter().find_map(|operand| self.expression(operand)),
                }
            }
            SupertypeExpression::OneOf(operands) => {
                // Choices may share entities, so any one that accounts for all that are present will do.
                let covering = operands.iter().filter(|operand| self.named(operand, true) == present);
                let reasons: Vec<_> = covering.map(|operand| self.expression(operand)).collect::<Option<_>>()?;
                reasons.into_iter().next().or_else(|| {
                    let names: Vec<_> = present.iter().map(|&entity| self.name(entity)).collect();
                    Some(format!("it is {}, but may be only one of these (ONEOF)", names.join(" and ")))
                })
            }
        })
    }
}
