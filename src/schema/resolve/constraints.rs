//! Supertype expressions and subtype constraints, and which of them and of the global rules are in force.

use super::{Resolver, unshared};
use crate::express::ast::{self, AlgorithmKind, Name};
use crate::schema::{AlgorithmId, ConstraintId, EntityId, Item, ScopeId, SupertypeExpression};
use crate::stack::with_stack;

/// Marks a SUBTYPE_CONSTRAINT until its FOR is resolved.
pub const NO_ENTITY: EntityId = EntityId(u32::MAX);

impl Resolver {
    pub(super) fn subtype_constraints(&mut self) {
        let mut resolved = Vec::new();
        for (id, syntax) in std::mem::take(&mut self.constraints) {
            let (scope, mut entity) = (self.schema[id].scope, Some(self.schema[id].entity));
            if entity == Some(NO_ENTITY) {
                let mut names = std::iter::once(syntax.entity).chain(subtype_names(&syntax));
                if let Some(lacking) = self.lacking(scope, &mut names) {
                    unshared(&mut self.schema.constraints[id.index()]).entity = EntityId::default();
                    if self.schema[scope].module == self.schema.root {
                        self.schema.inapplicable.push((syntax.name, lacking));
                    }
                    continue;
                }
                entity = self.find_entity(scope, syntax.entity);
            }
            let total_over: Vec<_> = syntax.total_over.iter().map(|&name| self.subtype(scope, entity, name)).collect();
            let expression = syntax.expression.as_ref().map(|syntax| self.supertype_expression(scope, entity, syntax));
            // If its FOR does not resolve, the constraint counts as broken wherever the first subtype that it names
            // occurs.
            let stand_in = || subtype_names(&syntax).find_map(|name| self.schema.lookup(scope, name.symbol)?.entity());
            let subject = entity.or_else(stand_in);
            let constraint = unshared(&mut self.schema.constraints[id.index()]);
            constraint.is_broken |= entity.is_none() || total_over.contains(&None) || matches!(expression, Some(None));
            constraint.entity = subject.unwrap_or_default();
            constraint.total_over = total_over.into_iter().flatten().collect();
            constraint.expression = expression.flatten();
            if subject.is_some() {
                resolved.push(id);
            }
        }
        self.schema.constraints_in_force = resolved;
    }

    fn supertype_expression(
        &mut self,
        scope: ScopeId,
        entity: Option<EntityId>,
        syntax: &ast::SupertypeExpression,
    ) -> Option<SupertypeExpression> {
        let (join, operands): (fn(_) -> _, _) = match syntax {
            &ast::SupertypeExpression::Entity(name) => {
                return self.subtype(scope, entity, name).map(SupertypeExpression::Entity);
            }
            ast::SupertypeExpression::OneOf(operands) => (SupertypeExpression::OneOf, operands),
            ast::SupertypeExpression::And(operands) => (SupertypeExpression::And, operands),
            ast::SupertypeExpression::AndOr(operands) => (SupertypeExpression::AndOr, operands),
        };
        let operands: Vec<_> =
            with_stack(|| operands.iter().map(|operand| self.supertype_expression(scope, entity, operand)).collect());
        operands.into_iter().collect::<Option<_>>().map(join)
    }

    fn subtype(&mut self, scope: ScopeId, supertype: Option<EntityId>, name: Name) -> Option<EntityId> {
        let subtype = self.find_entity(scope, name)?;
        if let Some(supertype) = supertype
            && (subtype == supertype || !self.schema.is_subtype(subtype, supertype))
        {
            if !self.has_lost_supertype(subtype) && !self.schema[supertype].is_broken {
                let (subtype, supertype) =
                    (self.schema.spelled(scope, name), self.schema.name_of(Item::Entity(supertype)));
                self.error(scope, name.span, format!("`{subtype}` is not a subtype of `{supertype}`"));
            }
            return None;
        }
        Some(subtype)
    }

    /// Returns the first of some names in an overlay that is not an entity of the governing schema.
    fn lacking(&self, scope: ScopeId, names: &mut dyn Iterator<Item = Name>) -> Option<Name> {
        let is_had = |name: &Name| {
            self.schema
                .lookup(scope, name.symbol)
                .and_then(Item::entity)
                .is_some_and(|id| self.schema.is_interfaced(id))
        };
        names.filter(|_| self.is_overlay()).find(|name| !is_had(name))
    }

    fn rules(&self) -> Vec<AlgorithmId> {
        let ids = (0..self.schema.algorithms.len() as u32).map(AlgorithmId);
        ids.filter(|&id| self.schema[id].syntax.kind == AlgorithmKind::Rule).collect()
    }

    fn retain_constraints(&mut self, keep: impl Fn(&Self, ConstraintId) -> bool) {
        let mut constraints = std::mem::take(&mut self.schema.constraints_in_force);
        constraints.retain(|&id| keep(self, id));
        self.schema.constraints_in_force = constraints;
    }

    /// A rule is in force when all its entities are interfaced. A name that is not an entity does not disable it, since
    /// the rule would then pass silently.
    pub(super) fn enforce(&mut self) {
        self.retain_constraints(|resolver, id| resolver.schema.is_interfaced(resolver.schema[id].entity));
        let mut rules = self.rules();
        rules.retain(|&id| {
            let rule = &self.schema[id];
            let entities = rule.syntax.populations.iter().map(|name| self.schema.lookup(rule.scope, name.symbol));
            self.schema[rule.scope].module == self.schema.root
                || entities.filter_map(|item| item?.entity()).all(|entity| self.schema.is_interfaced(entity))
        });
        self.schema.rules_in_force = rules;
    }

    pub(super) fn enforce_overlay(&mut self) {
        self.retain_constraints(|resolver, id| {
            resolver.schema.is_own(resolver.schema[id].scope)
                && resolver.schema.is_interfaced(resolver.schema[id].entity)
        });
        for id in self.rules() {
            let (scope, syntax) = (self.schema[id].scope, &self.schema[id].syntax);
            if self.schema.is_own(scope) {
                match self.lacking(scope, &mut syntax.populations.iter().copied()) {
                    Some(lacking) => self.schema.inapplicable.push((syntax.name, lacking)),
                    None => self.schema.rules_in_force.push(id),
                }
            }
        }
        for id in self.new_entities() {
            let entity = &self.schema[id];
            if self.schema.is_own(entity.scope) && !(entity.where_rules.is_empty() && entity.unique_rules.is_empty()) {
                self.schema.inapplicable.push((entity.name, entity.name));
            }
        }
    }
}

/// Returns the subtypes that a constraint names, in order.
fn subtype_names(constraint: &ast::SubtypeConstraint) -> impl Iterator<Item = Name> {
    let mut pending: Vec<_> = constraint.expression.iter().collect();
    constraint.total_over.iter().copied().chain(std::iter::from_fn(move || {
        loop {
            match pending.pop()? {
                ast::SupertypeExpression::Entity(name) => return Some(*name),
                ast::SupertypeExpression::OneOf(operands)
                | ast::SupertypeExpression::And(operands)
                | ast::SupertypeExpression::AndOr(operands) => pending.extend(operands.iter().rev()),
            }
        }
    }))
}
