//! Checks the roots and rows of an entity against the ARM.

use super::paths::{Position, borrowed, openings};
use super::types::Expansion;
use super::{Linter, show};
use crate::diagnostic::{Code, Fault};
use crate::express::ast::Name;
use crate::mapping::ast::{EntityMapping, Literal, Root, Row};
use crate::schema::{AttributeKind, EntityId, Type};
use crate::source::Span;

impl Linter<'_> {
    pub(super) fn entity(&mut self, mapping: &EntityMapping) {
        let entity = self.arm_entity(mapping.name);
        for root in &mapping.roots {
            self.root(root);
        }
        for row in &mapping.rows {
            self.row(entity, row);
        }
    }

    fn root(&mut self, root: &Root) {
        match openings(&root.path) {
            None if borrowed(&root.path).is_none() => {
                return self.report(root.path.span, "a `ROOT` starts with the name of a MIM entity");
            }
            names => {
                for name in names.into_iter().flatten() {
                    if let Some(Type::Defined(_)) = self.mim.find(name.symbol) {
                        let message =
                            format!("`{}` is a type, but a `ROOT` starts with an entity", self.text(name.span));
                        return self.report(name.span, message);
                    }
                }
            }
        }
        self.whole_path(&root.path, Position::default());
    }

    fn row(&mut self, entity: Option<EntityId>, row: &Row) {
        if self.is_exhausted(row.span) {
            return;
        }
        let wanted = entity.and_then(|entity| self.wanted(entity, row));
        let start = Position::of(entity.and_then(|entity| self.start(entity, row)).unwrap_or_default());
        let ends: Vec<_> = row.paths.iter().map(|path| self.whole_path(path, start.clone())).collect();
        if row.pairs.is_empty() {
            for (path, end) in row.paths.iter().zip(&ends) {
                wanted.inspect(|&wanted| self.end(row, end, wanted, path.span));
            }
            return;
        }
        let is_known = ends.iter().all(|end| !end.types.is_empty() && end.literals.is_empty());
        let found = Position::of(ends.into_iter().filter(|_| is_known).flat_map(|end| end.types).collect());
        let mut earlier = rustc_hash::FxHashSet::default();
        for pair in &row.pairs {
            if self.is_exhausted(pair.span) {
                return;
            }
            self.compare(&found, &pair.found, pair.span);
            wanted.inspect(|&wanted| self.literal(&pair.value, wanted, pair.span));
            if !earlier.insert(show(&pair.found)) {
                self.report(pair.span, format!("{} already has a pair in this row", show(&pair.found)));
            }
        }
    }

    /// Returns the ARM type that a row must give.
    fn wanted(&mut self, entity: EntityId, row: &Row) -> Option<Type> {
        let (schema, name) = (self.arm.schema, row.attribute);
        let (owner, spelled) = (self.arm.describe(Type::Entity(entity)), self.text(name.span));
        let Some(id) = schema.attribute(entity, name.symbol) else {
            let near = self.near(name.symbol, self.arm.attribute_names(entity));
            return self.error(name.span, format!("{owner} has no attribute `{spelled}`{near}"));
        };
        let attribute = schema[id];
        if !matches!(attribute.kind, AttributeKind::Explicit { .. }) {
            self.warn(name.span, format!("the ARM computes `{spelled}` of {owner}, so this row is not used"));
            return None;
        }
        if row.is_each && self.arm.member(attribute.ty).is_some() {
            self.report(name.span, format!("`EACH` is for a single value, but `{spelled}` is an aggregate"));
        }
        let mut ty = attribute.ty;
        while let Type::Aggregate(aggregate) = ty {
            ty = schema[aggregate].member;
        }
        row.member.map_or(Some(ty), |member| self.arm_member(ty, member))
    }

    /// Checks the name after `AS`. A member of an extensible select may come from a schema that uses this one.
    fn arm_member(&mut self, select: Type, name: Name) -> Option<Type> {
        let spelled = self.text(name.span);
        let Some(member) = self.arm.find(name.symbol) else {
            let near = self.near(name.symbol, self.arm.names());
            return self.error(name.span, format!("`{}` has no entity or type `{spelled}`{near}", self.arm.name()));
        };
        let Expansion { leaves, selects, is_open } = self.arm.expand(&[select]);
        let is_admitted = match self.arm.select(member) {
            Some(id) => selects.contains(&id),
            None => leaves.iter().any(|&leaf| self.arm.meet(leaf, member).is_some()),
        };
        if is_admitted || is_open && matches!(member, Type::Entity(_)) {
            return Some(member);
        }
        self.error(name.span, format!("`{spelled}` is not a member of {}", self.arm.describe(select)))
    }

    /// Returns the MIM entities that a row starts from. Subtypes inherit the row, and may have other roots.
    fn start(&mut self, entity: EntityId, row: &Row) -> Option<Vec<Type>> {
        let lineage = &self.arm.schema[entity].lineage;
        let Some(number) = row.alternative else {
            return self.roots_below(entity).or_else(|| self.roots_of(lineage.iter().copied(), None));
        };
        let relatives: Vec<_> = lineage.iter().copied().chain(self.arm.subtypes(entity)).collect();
        let entries = || relatives.iter().flat_map(|&id| self.entries_of(id));
        let mut numbers: Vec<_> =
            entries().flat_map(|entry| &entry.roots).filter_map(|root| root.alternative).collect();
        if numbers.contains(&number) || entries().any(|entry| entry.is_broken) {
            return self.roots_of([entity], Some(number)).or_else(|| self.roots_of(relatives, Some(number)));
        }
        numbers.sort_unstable();
        numbers.dedup();
        let numbers: Vec<_> = numbers.iter().map(|number| format!("#{number}")).collect();
        let help = if numbers.is_empty() {
            format!("number a root, as in `ROOT #{number} entity;`, or remove the number from this row")
        } else {
            format!("its alternatives are {}", numbers.join(", "))
        };
        let message = format!("{} has no `ROOT #{number}`", self.arm.describe(Type::Entity(entity)));
        self.faults.push(Fault::error(Code::Schema, row.attribute.span, message).with_help(help));
        None
    }

    fn literal(&mut self, literal: &Literal, wanted: Type, span: Span) {
        let leaves = self.arm.expand(&[wanted]).leaves;
        if !leaves.iter().any(|&leaf| self.arm.admits(leaf, literal)) {
            let advice = self.item_advice(&self.arm, &leaves, literal);
            self.report(
                span,
                format!("{} is not a value of the ARM's {}{advice}", show(literal), self.arm.describe(wanted)),
            );
        }
    }

    /// Checks that the end of a path can give a value of the ARM's type.
    fn end(&mut self, row: &Row, end: &Position, wanted: Type, span: Span) {
        for (literal, span) in &end.literals {
            self.literal(literal, wanted, *span);
        }
        if end.types.is_empty() || self.is_exhausted(span) {
            return;
        }
        let (found, admitted) = (self.mim.expand(&end.types), self.arm.expand(&[wanted]));
        let finds_instances = found.is_open || found.leaves.iter().any(|leaf| matches!(leaf, Type::Entity(_)));
        let gives = |&leaf: &Type| match leaf {
            Type::Entity(entity) => {
                finds_instances && self.roots_below(entity).is_none_or(|roots| self.may_meet(&end.types, &roots))
            }
            _ => found.leaves.iter().any(|&found| self.converts(found, leaf)),
        };
        if admitted.is_open && finds_instances || admitted.leaves.iter().any(gives) {
            return;
        }
        let is_enumerated =
            |&leaf: &Type| self.arm.items(leaf).is_some() || matches!(leaf, Type::Boolean | Type::Logical);
        let help = match wanted {
            Type::Entity(entity) => self
                .roots_below(entity)
                .map(|roots| format!("{} is mapped to {}", self.arm.describe(wanted), self.mim.describe_all(&roots))),
            _ if !finds_instances && admitted.leaves.iter().any(is_enumerated) => {
                Some("pair the values, as in `WITH ('text' : .ITEM.)`".to_owned())
            }
            _ => None,
        };
        let (place, attribute) = (self.mim.describe_all(&end.types), self.text(row.attribute.span));
        let message = format!("this path ends at {place}, but `{attribute}` needs {}", self.arm.describe(wanted));
        self.faults.push(Fault::error(Code::Schema, span, message).with_help(help));
    }

    /// Returns whether a simple value of the MIM can stand for one of the ARM.
    fn converts(&self, found: Type, wanted: Type) -> bool {
        match (self.mim.plain(found), self.arm.plain(wanted)) {
            (Type::Unresolved | Type::Generic, _)
            | (_, Type::Unresolved | Type::Generic)
            | (Type::String(_), Type::String(_))
            | (Type::Binary(_), Type::Binary(_))
            | (Type::Boolean | Type::Logical, Type::Boolean | Type::Logical)
            | (Type::Integer | Type::Real | Type::Number, Type::Real | Type::Number)
            | (Type::Integer | Type::Number, Type::Integer) => true,
            (_, Type::String(_)) => self.mim.items(found).is_some(),
            _ => self
                .mim
                .items(found)
                .zip(self.arm.items(wanted))
                .is_some_and(|(found, wanted)| found.iter().any(|item| wanted.contains(item))),
        }
    }
}
