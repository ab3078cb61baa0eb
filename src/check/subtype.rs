//! Checks which entities an instance combines, against supertype expressions, subtype constraints and the form of a
//! complex instance. It is all settled once for each shape.

use std::sync::Arc;

use super::finding::Finding;
use super::kind::{Breach, ConstraintFault, FormFault, Kind, Obstacle};
use super::{Checker, Rule, Rulebook};
use crate::diagnostic::Severity;
use crate::model::{Bits, Dictionary, Instance, Known, Layout};
use crate::schema::{ConstraintId, EntityId, SupertypeExpression};
use crate::stack::with_stack;

pub enum Fault {
    Constraint(Rule, ConstraintFault),
    /// A fault of the schema keeps this constraint from being checked.
    BrokenConstraint(Rule),
    /// The instance is written wrongly. The name of the entity at fault serves as the name of the rule.
    Form(Severity, Arc<str>, FormFault),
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
        true => Some(Rule::constraint(schema, id)).filter(|rule| rulebook.includes(rule)).map(Fault::BrokenConstraint),
        false => judge.constraint(id).map(|reason| Fault::Constraint(Rule::constraint(schema, id), reason)),
    }));
    faults
}

impl Checker<'_> {
    #[cold]
    pub(super) fn subtype_fault(&mut self, instance: Instance, fault: &Fault) {
        let finding = match fault {
            Fault::Constraint(rule, reason) => self.violation(rule, Some(instance), Breach::Constraint(reason.clone())),
            Fault::BrokenConstraint(rule) => self.unfinished(Some(rule), Some(instance), Obstacle::BrokenConstraint),
            Fault::Form(severity, entity, reason) => {
                let kind = Kind::Form(self.machine.title(instance), reason.clone());
                let finding = Finding::new(kind, Some(self.site(instance, &[])));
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
    fn form(&self, known: &Known) -> Option<(Severity, EntityId, FormFault)> {
        let (parts, leaves) = (&known.parts, &self.layout.leaves);
        let error = |entity, reason| Some((Severity::Error, entity, reason));
        let mut seen = Bits::default();
        if let Some(&part) = parts.iter().find(|part| !seen.insert(part.0)) {
            return error(part, FormFault::RepeatedPart(part));
        }
        let missing: Vec<_> = self.layout.entities.iter().copied().filter(|entity| !seen.contains(entity.0)).collect();
        if let Some(&first) = missing.first() {
            return error(first, FormFault::MissingParts(missing));
        }
        if let Some(apart) = self.unconnected() {
            return error(apart, FormFault::Unconnected(leaves[0], apart));
        }
        if !known.is_in_order {
            let mut sorted = known.names.clone();
            sorted.sort_unstable();
            let first = known.names.iter().zip(&sorted).position(|(name, wanted)| name != wanted).unwrap_or(0);
            return error(parts[first], FormFault::PartOrder(sorted));
        }
        let &[leaf] = leaves.as_slice() else { return None };
        Some((Severity::Warning, leaf, FormFault::NeedlesslyComplex(leaf)))
    }

    /// Finds a leaf that no chain of shared supertypes joins to the first leaf.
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

    fn constraint(&self, id: ConstraintId) -> Option<ConstraintFault> {
        let schema = &self.dictionary.schema;
        let constraint = &schema[id];
        if constraint.is_abstract && self.layout.leaves.contains(&constraint.entity) {
            let is_subtype = |&id: &EntityId| {
                id != constraint.entity && schema.is_interfaced(id) && schema.is_subtype(id, constraint.entity)
            };
            let subtypes: Vec<_> = (0..schema.entities.len() as u32).map(EntityId).filter(is_subtype).collect();
            return Some(ConstraintFault::Abstract { entity: constraint.entity, subtypes });
        }
        if !constraint.total_over.is_empty() && !constraint.total_over.iter().any(|&subtype| self.layout.is(subtype)) {
            return Some(ConstraintFault::TotalOver {
                entity: constraint.entity,
                subtypes: constraint.total_over.to_vec(),
            });
        }
        self.expression(constraint.expression.as_ref()?)
    }

    /// Lists the entities that an expression names, in order. With `present`, it lists only those that the instance has.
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
    fn expression(&self, expression: &SupertypeExpression) -> Option<ConstraintFault> {
        let present = self.named(expression, true);
        if present.is_empty() {
            return None;
        }
        with_stack(|| match expression {
            SupertypeExpression::Entity(_) => None,
            SupertypeExpression::AndOr(operands) => operands.iter().find_map(|operand| self.expression(operand)),
            SupertypeExpression::And(operands) => {
                match operands.iter().find(|operand| self.named(operand, true).is_empty()) {
                    Some(absent) => Some(ConstraintFault::And { present, needed: self.named(absent, false) }),
                    None => operands.iter().find_map(|operand| self.expression(operand)),
                }
            }
            SupertypeExpression::OneOf(operands) => {
                // Choices may share entities, so any one that accounts for all that are present will do.
                let covering = operands.iter().filter(|operand| self.named(operand, true) == present);
                let reasons: Vec<_> = covering.map(|operand| self.expression(operand)).collect::<Option<_>>()?;
                reasons.into_iter().next().or(Some(ConstraintFault::OneOf(present)))
            }
        })
    }
}
