//! Works out the supertypes of each entity, and cuts cycles.

use super::Resolver;
use crate::express::ast::Name;
use crate::schema::{EntityId, Item};

/// An entity whose supertypes are being visited.
struct Visit {
    entity: EntityId,
    /// Its direct supertypes that have been visited, or are being.
    supertypes: Vec<EntityId>,
    /// The position in its SUBTYPE OF.
    next: usize,
}

impl Resolver {
    /// Fills each lineage, and returns the new entities with every supertype before its subtypes.
    pub(super) fn inherit(&mut self) -> Vec<EntityId> {
        let mut order = Vec::new();
        let mut is_open = vec![false; self.schema.entities.len()];
        // The last entity whose lineage each entity was added to.
        let mut heirs = vec![None; self.schema.entities.len()];
        let mut path = Vec::new();
        for entity in self.new_entities() {
            if !self.schema[entity].lineage.is_empty() {
                continue;
            }
            path.push(Visit { entity, supertypes: Vec::new(), next: 0 });
            while let Some(visit) = path.last_mut() {
                let entity = visit.entity;
                is_open[entity.index()] = true;
                let Some(&name) = self.schema[entity].syntax.supertypes.get(visit.next) else {
                    self.set_lineage(entity, &visit.supertypes, &mut heirs);
                    is_open[entity.index()] = false;
                    order.push(entity);
                    path.pop();
                    continue;
                };
                visit.next += 1;
                match self.find_entity(self.schema[entity].scope, name) {
                    None => self.entity_mut(entity).is_broken = true,
                    Some(supertype) if is_open[supertype.index()] => self.cycle(entity, supertype, name),
                    Some(supertype) => {
                        visit.supertypes.push(supertype);
                        if self.schema[supertype].lineage.is_empty() {
                            path.push(Visit { entity: supertype, supertypes: Vec::new(), next: 0 });
                        }
                    }
                }
            }
        }
        order
    }

    fn cycle(&mut self, entity: EntityId, supertype: EntityId, name: Name) {
        let scope = self.schema[entity].scope;
        let through = format!(", through `{}`", self.schema.spelled(scope, name));
        let through = if entity == supertype { "" } else { &through };
        let message = format!("`{}` is a subtype of itself{through}", self.schema.name_of(Item::Entity(entity)));
        self.error(scope, name.span, message);
        self.entity_mut(entity).is_broken = true;
    }

    fn set_lineage(&mut self, id: EntityId, supertypes: &[EntityId], heirs: &mut [Option<EntityId>]) {
        let size = supertypes.iter().map(|&supertype| self.schema[supertype].lineage.len()).sum();
        let is_afforded = size == 0 || self.afford(size, self.schema[id].scope, self.schema[id].name.span);
        let mut lineage = Vec::new();
        if is_afforded {
            lineage.reserve(size + 1);
            let inherited = supertypes.iter().flat_map(|&supertype| &self.schema[supertype].lineage);
            lineage.extend(inherited.filter(|above| heirs[above.index()].replace(id) != Some(id)));
        }
        lineage.push(id);
        let is_broken = !is_afforded || supertypes.iter().any(|&supertype| self.schema[supertype].is_broken);
        let entity = self.entity_mut(id);
        entity.lineage = lineage;
        entity.is_broken |= is_broken;
    }
}
