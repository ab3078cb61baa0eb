//! Gathers the roots and rows that are in force for one ARM, compiled for the schema of one file.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::path::{Compiler, Constant, Operation, Step, item, tests_roots};
use crate::mapping::ast::{self, EntityMapping, MappingFile, StepKind};
use crate::model::{Bits, Dictionary, Layout, Population, Shape};
use crate::schema::{AttributeId, EntityId, Item, Schema, Type};
use crate::source::{Source, Span};

#[derive(Debug)]
pub(super) struct Plan {
    pub arm: Arc<Dictionary>,
    pub roots: Vec<Root>,
    pub rows: Vec<Row>,
    /// For each shape of the file, the roots that its instances may be.
    pub roots_by_shape: Vec<Vec<u32>>,
    /// The entities whose objects are all recognised: those with a root, and the abstract ones above only such.
    pub mapped: Bits,
    pub by_products: Bits,
    pub abstracts: Bits,
}

#[derive(Debug, PartialEq)]
pub(super) struct Root {
    pub entity: EntityId,
    pub alternative: Option<u32>,
    /// The path starts with this entity of the MIM, which is not among its steps.
    pub element: Option<EntityId>,
    pub path: Vec<Step>,
    pub tests_roots: bool,
    /// This is the position of the first root whose path has the same steps before its last.
    pub stem: u32,
}

#[derive(Debug)]
pub(super) struct Row {
    pub entity: EntityId,
    /// This is the first declaration of the attribute.
    pub attribute: AttributeId,
    pub alternative: Option<u32>,
    pub is_each: bool,
    pub member: Option<Type>,
    /// This is empty if the file's schema lacks a name of each path.
    pub paths: Vec<Vec<Step>>,
    pub pairs: Vec<(Constant, Constant)>,
    pub source: Arc<Source>,
    pub span: Span,
}

impl Row {
    pub fn gives_same_values(&self, other: &Self) -> bool {
        (self.is_each, self.member, &self.paths, &self.pairs)
            == (other.is_each, other.member, &other.paths, &other.pairs)
    }
}

/// The declarations for each entity, in the order of the files.
type Declarations<'f> = FxHashMap<EntityId, Vec<(&'f Arc<Source>, &'f EntityMapping)>>;

impl Plan {
    pub fn new(files: &[Arc<MappingFile>], arm: &Arc<Dictionary>, mim: &Population) -> Self {
        let schema = &*arm.schema;
        let compiler = Compiler { mim: &mim.dictionary, arm: schema };
        let (order, declarations) = in_force(files, schema);
        let mut plan = Self {
            arm: Arc::clone(arm),
            roots: Vec::new(),
            rows: Vec::new(),
            roots_by_shape: Vec::new(),
            mapped: Bits::default(),
            by_products: Bits::default(),
            abstracts: Bits::default(),
        };
        for entity in order {
            if declarations[&entity].iter().any(|(_, declaration)| declaration.is_by_product) {
                plan.by_products.insert(entity.0);
            }
            plan.add_roots(entity, &declarations, &compiler);
            for (source, declaration) in &declarations[&entity] {
                for row in &declaration.rows {
                    plan.add_rows(entity, (source, row), &declarations, &compiler);
                }
            }
        }
        for constraint in schema.constraints_in_force.iter().map(|&id| &schema[id]) {
            if constraint.is_abstract {
                plan.abstracts.insert(constraint.entity.0);
            }
        }
        plan.close_abstracts();
        let roots_of = |shape: &Shape| {
            let Shape::Known(known) = shape else { return Vec::new() };
            let fits = |root: &Root| root.element.is_none_or(|element| known.layout.is(element));
            (0..).zip(&plan.roots).filter(|(_, root)| fits(root)).map(|(index, _)| index).collect()
        };
        plan.roots_by_shape = mim.shapes.iter().map(roots_of).collect();
        plan
    }

    fn add_roots(&mut self, entity: EntityId, declarations: &Declarations<'_>, compiler: &Compiler<'_>) {
        let (mut lenders, mut next) = (vec![(entity, None)], 0);
        while let Some(&(lender, alternative)) = lenders.get(next) {
            next += 1;
            for root in declarations.get(&lender).into_iter().flatten().flat_map(|(_, declared)| &declared.roots) {
                let alternative = alternative.or(root.alternative);
                if let Some(other) = lender_of(&root.path, compiler.arm) {
                    // The roots of a subtype count as those of its supertypes anyway.
                    let is_implied = |other: &EntityId| {
                        alternative.is_none()
                            && compiler.arm.is_subtype(*other, entity)
                            && declarations.get(other).is_some_and(|all| {
                                all.iter().any(|(_, own)| {
                                    own.roots.iter().any(|root| lender_of(&root.path, compiler.arm).is_none())
                                })
                            })
                    };
                    if other.as_ref().is_some_and(is_implied) {
                        self.mapped.insert(entity.0);
                        continue;
                    }
                    lenders.extend(other.map(|other| (other, alternative)).filter(|new| !lenders.contains(new)));
                    continue;
                }
                self.mapped.insert(entity.0);
                let Some(mut path) = compiler.path(&root.path) else { continue };
                let element = match path.first().map(|step| &step.operation) {
                    Some(&Operation::Is(element)) => {
                        path.remove(0);
                        Some(element)
                    }
                    Some(Operation::Attribute(access)) => Some(access.entity),
                    _ => None,
                };
                // Only the fact that the path finds something counts, so it may as well go into a lone constraint.
                if let [Step { operation: Operation::Constraint { path: inner, is_negated: false }, .. }] =
                    &mut path[..]
                {
                    path = std::mem::take(inner);
                }
                let has_stem = |other: &Root| stem_of(&other.path) == stem_of(&path);
                let stem = self.roots.iter().position(has_stem).unwrap_or(self.roots.len()) as u32;
                let root = Root { entity, alternative, element, stem, tests_roots: tests_roots(&path), path };
                if !self.roots.contains(&root) {
                    self.roots.push(root);
                }
            }
        }
    }

    /// Adds a row, or the rows that it borrows.
    fn add_rows<'f>(
        &mut self,
        entity: EntityId,
        first: (&'f Arc<Source>, &'f ast::Row),
        declarations: &Declarations<'f>,
        compiler: &Compiler<'_>,
    ) {
        let schema = compiler.arm;
        let attribute_of =
            |entity, row: &ast::Row| Some(schema[schema.attribute(entity, row.attribute.symbol)?].original);
        let Some(attribute) = attribute_of(entity, first.1) else { return };
        let (mut rows, mut next, mut lenders) = (vec![first], 0, FxHashSet::from_iter([entity]));
        while let Some(&(source, row)) = rows.get(next) {
            next += 1;
            if let [path] = row.paths.as_slice()
                && let Some(lender) = lender_of(path, schema)
            {
                let rows_of = |owner: &EntityId| {
                    let all = declarations.get(owner).into_iter().flatten();
                    let all = all.flat_map(|&(source, declared)| declared.rows.iter().map(move |row| (source, row)));
                    let is_same = |other: &ast::Row| {
                        attribute_of(*owner, other) == Some(attribute) || other.attribute.symbol == row.attribute.symbol
                    };
                    Some(all.filter(|(_, other)| is_same(other)).collect::<Vec<_>>()).filter(|rows| !rows.is_empty())
                };
                let lender = lender.filter(|&lender| lenders.insert(lender));
                rows.extend(
                    lender.and_then(|id| schema[id].lineage.iter().rev().find_map(rows_of)).unwrap_or_default(),
                );
                continue;
            }
            let member = match row.member.or(first.1.member).map(|name| item(schema, name).and_then(Item::ty)) {
                Some(None) => continue,
                member => member.flatten(),
            };
            self.rows.push(Row {
                entity,
                attribute,
                member,
                alternative: first.1.alternative.or(row.alternative),
                is_each: row.is_each || first.1.is_each,
                paths: row.paths.iter().filter_map(|path| compiler.path(path)).collect(),
                pairs: row.pairs.iter().map(|pair| ((&pair.found).into(), (&pair.value).into())).collect(),
                source: Arc::clone(source),
                span: row.span,
            });
        }
    }

    fn close_abstracts(&mut self) {
        let schema = &*self.arm.schema;
        let (mut above_mapped, mut above_unmapped) = (Bits::default(), Bits::default());
        for entity in self.entities().collect::<Vec<_>>() {
            let lineage = &schema[entity].lineage;
            if self.mapped.contains(entity.0) {
                lineage.iter().for_each(|above| _ = above_mapped.insert(above.0));
            } else if !self.abstracts.contains(entity.0) {
                lineage.iter().for_each(|above| _ = above_unmapped.insert(above.0));
            }
        }
        for entity in above_mapped.iter().filter(|&entity| !above_unmapped.contains(entity)) {
            self.mapped.insert(entity);
        }
    }

    /// Returns the entities that the ARM has.
    pub fn entities(&self) -> impl Iterator<Item = EntityId> {
        let schema = &self.arm.schema;
        (0..schema.entities.len() as u32).map(EntityId).filter(|&entity| schema.is_interfaced(entity))
    }

    pub fn unmapped_entities(&self) -> impl Iterator<Item = EntityId> {
        self.entities().filter(|entity| !self.mapped.contains(entity.0))
    }

    /// Returns whether an object must also be of a subtype that no root recognises.
    pub fn lacks_unmapped_subtype(&self, layout: &Layout) -> bool {
        let schema = &self.arm.schema;
        schema.constraints_in_force.iter().map(|&id| &schema[id]).any(|constraint| {
            layout.is(constraint.entity)
                && !constraint.total_over.iter().any(|&subtype| layout.is(subtype))
                && constraint.total_over.iter().any(|subtype| !self.mapped.contains(subtype.0))
        })
    }
}

fn stem_of(path: &[Step]) -> &[Step] {
    &path[..path.len().saturating_sub(1)]
}

/// Returns the entity that a whole path borrows from, which is `Some(None)` if the ARM lacks it.
fn lender_of(path: &ast::Path, arm: &Schema) -> Option<Option<EntityId>> {
    let [ast::Step { kind: StepKind::Borrow(name), .. }] = path.steps.as_slice() else { return None };
    Some(item(arm, *name).and_then(Item::entity))
}

/// Finds the declarations of the blocks whose ARM is reached. The entities of a long form are also matched by name,
/// unless a block for the long form itself gives their roots.
fn in_force<'f>(files: &'f [Arc<MappingFile>], arm: &Schema) -> (Vec<EntityId>, Declarations<'f>) {
    let modules: FxHashSet<_> = arm.modules.iter().map(|module| module.name()).collect();
    let mut all = Vec::new();
    for (file, block) in files.iter().flat_map(|file| file.mappings.iter().map(move |block| (file, block))) {
        for declared in &block.entities {
            let entity = item(arm, declared.name).and_then(Item::entity).filter(|&entity| arm.is_interfaced(entity));
            all.extend(entity.map(|entity| (entity, modules.contains(&block.arm.symbol), &file.source, declared)));
        }
    }
    let with_roots = all.iter().filter(|(_, is_reached, _, declared)| *is_reached && !declared.roots.is_empty());
    let with_roots: FxHashSet<_> = with_roots.map(|(entity, ..)| *entity).collect();
    let (mut order, mut declarations) = (Vec::new(), Declarations::default());
    for (entity, is_reached, source, declared) in all {
        let is_of_long_form = arm[arm[arm[entity].scope].module].origin.syntax.interfaces.is_empty();
        if is_reached || (is_of_long_form && !with_roots.contains(&entity)) {
            let own = declarations.entry(entity).or_default();
            order.extend(own.is_empty().then_some(entity));
            own.push((source, declared));
        }
    }
    (order, declarations)
}
