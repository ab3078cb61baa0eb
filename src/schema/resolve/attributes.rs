//! The attributes of entities, their redeclarations, and the rules that name them.

use super::Resolver;
use crate::diagnostic::{Code, Fault};
use crate::express::ast::{self, AttributeName};
use crate::schema::names::Near;
use crate::schema::{Attribute, AttributeId, AttributeKind, EntityId, Item, Owner, ScopeId, Type, UniqueRule};

impl Resolver {
    /// `order` has every supertype before its subtypes.
    pub(super) fn attributes(&mut self, order: &[EntityId]) {
        let mut inverses = Vec::new();
        for &id in order {
            let (scope, syntax) = (self.schema[id].scope, self.schema[id].syntax.clone());
            let inherits_fault = self.schema[id].lineage.iter().any(|&above| self.schema[above].is_broken);
            self.entity_mut(id).is_broken = inherits_fault;
            for attribute in &syntax.attributes {
                let added = self.add_attribute(id, attribute);
                if let (Some(added), ast::AttributeKind::Inverse(Some(target))) = (added, &attribute.kind) {
                    inverses.push((added, *target));
                }
            }
            let unique_rules = syntax.unique_rules.iter().map(|rule| self.unique_rule(id, rule)).collect();
            let where_rules = self.where_rules(scope, Owner::Entity(id), &syntax.where_rules);
            let entity = self.entity_mut(id);
            (entity.unique_rules, entity.where_rules) = (unique_rules, where_rules);
        }
        for (id, target) in inverses {
            self.schema.attributes[id.index()].kind = AttributeKind::Inverse(self.inverse_target(id, target));
        }
    }

    fn add_attribute(&mut self, entity: EntityId, syntax: &ast::Attribute) -> Option<AttributeId> {
        let (scope, owner) = (self.schema[entity].scope, Owner::Entity(entity));
        let id = AttributeId(self.schema.attributes.len() as u32);
        let ty = self.ty(scope, owner, &syntax.ty);
        let kind = match &syntax.kind {
            &ast::AttributeKind::Explicit { is_optional } => AttributeKind::Explicit { is_optional },
            ast::AttributeKind::Derived(value) => AttributeKind::Derived(self.expression(scope, owner, value)),
            ast::AttributeKind::Inverse(_) => AttributeKind::Inverse(None),
        };
        let original = match syntax.declared.entity {
            Some(_) => self.redeclared(entity, syntax.declared),
            None => Some(id),
        };
        let Some(original) = original else {
            self.entity_mut(entity).is_broken = true;
            return None;
        };
        let name = syntax.renamed.unwrap_or(syntax.declared.name);
        self.schema.attributes.push(Attribute { name, entity, span: syntax.span, original, ty, kind });
        self.entity_mut(entity).attributes.push(id);
        self.schema.attributes_by_name.entry((entity, name.symbol)).or_insert(id);
        Some(id)
    }

    fn redeclared(&mut self, entity: EntityId, name: AttributeName) -> Option<AttributeId> {
        let (scope, supertype) = (self.schema[entity].scope, name.entity?);
        if self.schema.lookup(scope, supertype.symbol) == Some(Item::Entity(entity)) {
            let message = "a redeclaration names a supertype after `SELF\\`, not the entity itself";
            self.error(scope, supertype.span, message.to_owned());
            return None;
        }
        self.original(scope, entity, name)
    }

    /// Returns the first declaration of an attribute that `entity` has.
    fn original(&mut self, scope: ScopeId, entity: EntityId, name: AttributeName) -> Option<AttributeId> {
        let mut owner = entity;
        if let Some(qualifier) = name.entity {
            owner = self.find_entity(scope, qualifier)?;
            if !self.schema.is_subtype(entity, owner) {
                if !self.has_lost_supertype(entity) {
                    let (owner, entity) =
                        (self.schema.spelled(scope, qualifier), self.schema.name_of(Item::Entity(entity)));
                    self.error(scope, qualifier.span, format!("`{owner}` is not a supertype of `{entity}`"));
                }
                return None;
            }
        }
        let attribute = self.schema.attribute(owner, name.name.symbol);
        if attribute.is_none() && !self.schema[owner].is_broken {
            let near =
                if self.suggests() { self.schema.near_attributes(&[owner], name.name.symbol) } else { Near::default() };
            let (owner, spelled) = (self.schema.name_of(Item::Entity(owner)), self.schema.spelled(scope, name.name));
            let fault =
                Fault::error(Code::Schema, name.name.span, format!("`{owner}` has no attribute `{spelled}`{near}"));
            self.schema.faults.push((self.schema[scope].module, fault.with_fix(near.fix())));
        }
        attribute.map(|attribute| self.schema[attribute].original)
    }

    /// Returns whether a fault, here or above, may have left a supertype out of the lineage.
    pub(super) fn has_lost_supertype(&self, entity: EntityId) -> bool {
        let lineage = &self.schema[entity].lineage;
        self.schema[entity].is_broken
            && lineage.iter().map(|&above| &self.schema[above]).any(|above| {
                let is_kept = |name: &ast::Name| {
                    let found = self.schema.lookup(above.scope, name.symbol).and_then(Item::entity);
                    found.is_some_and(|found| above.lineage.contains(&found))
                };
                above.syntax.is_broken || !above.syntax.supertypes.iter().all(is_kept)
            })
    }

    fn unique_rule(&mut self, entity: EntityId, rule: &ast::UniqueRule) -> UniqueRule {
        let scope = self.schema[entity].scope;
        let attributes = rule.attributes.as_ref().and_then(|names| {
            let originals: Vec<_> = names.iter().map(|&name| self.original(scope, entity, name)).collect();
            originals.into_iter().collect()
        });
        UniqueRule { label: rule.label, span: rule.span, attributes }
    }

    fn inverse_target(&mut self, id: AttributeId, target: AttributeName) -> Option<(EntityId, AttributeId)> {
        let Attribute { entity, ty, span, .. } = self.schema[id];
        let scope = self.schema[entity].scope;
        let member = if let Type::Aggregate(aggregate) = ty { self.schema[aggregate].member } else { ty };
        let Type::Entity(user) = member else {
            if let Type::Defined(ty) = member {
                let name = self.schema.name_of(Item::Type(ty));
                self.error(scope, span, format!("`{name}` is a type, but an inverse attribute needs an entity"));
            }
            return None;
        };
        let original = self.original(scope, user, target)?;
        if !matches!(self.schema[original].kind, AttributeKind::Explicit { .. }) {
            let name = self.schema.spelled(scope, target.name);
            self.error(scope, target.name.span, format!("`{name}` is not an explicit attribute, so it has no inverse"));
            return None;
        }
        Some((user, original))
    }
}
