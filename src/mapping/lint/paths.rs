//! Follows a path through the types of the MIM, and reports each step that no data could take.

use super::Linter;
use crate::diagnostic::{Code, Fault};
use crate::express::Symbol;
use crate::express::ast::Name;
use crate::mapping::ast::{AttributeName, Index, Literal, Path, Step, StepKind};
use crate::schema::{AttributeKind, Bound, EntityId, Type, TypeId};
use crate::source::Span;
use crate::stack::with_stack;

/// This is what a path may have reached. The default knows nothing, so that one mistake gives one message.
#[derive(Clone, Default)]
pub struct Position {
    pub types: Vec<Type>,
    /// `/VALUE( )/` gives these.
    pub literals: Vec<(Literal, Span)>,
    /// The path has just named this type, so it is the left side of the next operator.
    named: Option<Type>,
}

impl Position {
    pub fn of(types: Vec<Type>) -> Self {
        Self { types, ..Self::default() }
    }

    fn named(ty: Type) -> Self {
        Self { named: Some(ty), ..Self::of(vec![ty]) }
    }

    fn is_unknown(&self) -> bool {
        self.types.is_empty() && self.literals.is_empty()
    }

    fn unite(positions: Vec<Self>) -> Self {
        if positions.iter().any(Self::is_unknown) {
            return Self::default();
        }
        let named = positions.first().and_then(|first| first.named);
        let mut union = Self { named, ..Self::default() };
        for position in positions {
            union.named = union.named.filter(|&named| Some(named) == position.named);
            union.literals.extend(position.literals);
            union.types.extend(position.types);
        }
        union.types = distinct(union.types);
        // Each branch passes on the literals from before it, which would double them at every fork.
        union.literals.sort_by_key(|(_, span)| span.start);
        union.literals.dedup_by_key(|(_, span)| span.start);
        union
    }
}

pub fn distinct(mut types: Vec<Type>) -> Vec<Type> {
    let mut seen = rustc_hash::FxHashSet::default();
    types.retain(|&ty| seen.insert(ty));
    types
}

impl Linter<'_> {
    /// Checks the path of a root or a row, and returns where it ends.
    pub(super) fn whole_path(&mut self, path: &Path, start: Position) -> Position {
        let Some(borrowed) = borrowed(path) else { return self.path(path, start) };
        self.arm_entity(borrowed);
        Position::default()
    }

    fn path(&mut self, path: &Path, start: Position) -> Position {
        with_stack(|| path.steps.iter().fold(start, |at, step| self.step(step, at).unwrap_or_default()))
    }

    fn branches(&mut self, paths: &[Path], at: &Position) -> Vec<Position> {
        paths.iter().map(|path| self.path(path, at.clone())).collect()
    }

    /// Returns `None` after a mistake.
    fn step(&mut self, step: &Step, at: Position) -> Option<Position> {
        self.mim.count(1 + at.types.len() + at.literals.len());
        if self.is_exhausted(step.span) {
            return None;
        }
        match &step.kind {
            StepKind::Name(name) | StepKind::Target(name) => {
                let ty = self.mim_type(*name)?;
                self.connect(&at, ty, *name)
            }
            StepKind::Attribute(name) => {
                let entity = self.mim_entity(name.entity)?;
                self.connect(&at, Type::Entity(entity), name.entity);
                self.values_of(entity, name).map(Position::of)
            }
            StepKind::Users(name) => self.users(&at, name),
            StepKind::Supertype(name) => self.supertype(at, *name),
            StepKind::Subtype(name) => self.subtype(&at, *name),
            StepKind::Member(name) => self.select_member(&at, *name),
            StepKind::Extension(name) | StepKind::Base(name) => {
                self.extension(at, *name, matches!(step.kind, StepKind::Base(_)))
            }
            StepKind::Equals(literal) => {
                self.compare(&at, literal, step.span);
                Some(at)
            }
            StepKind::Index(_) if at.is_unknown() => None,
            StepKind::Index(index) => {
                let what = self.mim.describe_all(&at.types);
                self.members(&at.types, *index, &what, step.span).map(Position::of)
            }
            StepKind::Constraint { path, .. } => {
                self.path(path, at.clone());
                Some(at)
            }
            StepKind::Any(paths) | StepKind::All(paths) => Some(Position::unite(self.branches(paths, &at))),
            StepKind::Repeat(path) => {
                let end = self.path(path, at.clone());
                Some(Position::unite(vec![at, end]))
            }
            StepKind::MappingOf(name) => self.mapping_of(at, *name),
            StepKind::Borrow(_) => {
                let message =
                    "`/SUBTYPE( )/` or `/SUPERTYPE( )/` must be a whole path; give each a row or a root of its own";
                self.error(step.span, message)
            }
            StepKind::Value(literal) => {
                Some(Position { literals: vec![(literal.clone(), step.span)], ..Position::default() })
            }
            StepKind::Join(paths) => {
                for (path, end) in paths.iter().zip(self.branches(paths, &at)) {
                    let leaves = self.mim.expand(&end.types).leaves;
                    if !leaves.is_empty() && leaves.iter().all(|leaf| matches!(leaf, Type::Entity(_))) {
                        let end = self.mim.describe_all(&end.types);
                        self.report(path.span, format!("`/JOIN( )/` joins texts, but this path ends at {end}"));
                    }
                }
                Some(Position::of(vec![Type::String(None)]))
            }
            StepKind::Unknown => None,
        }
    }

    fn mim_type(&mut self, name: Name) -> Option<Type> {
        let found = self.mim.find(name.symbol);
        if let Some(Type::Entity(id)) = found
            && !self.mim.schema.is_interfaced(id)
            && self.not_interfaced.insert(id)
        {
            let (mim, spelled) = (self.mim.name(), self.text(name.span));
            self.warn(
                name.span,
                format!("`{mim}` does not interface `{spelled}`, so only files of a larger schema hold it"),
            );
        }
        found.or_else(|| {
            let near = self.near(name.symbol, self.mim.names());
            self.error(
                name.span,
                format!("`{}` has no entity or type `{}`{near}", self.mim.name(), self.text(name.span)),
            )
        })
    }

    fn mim_entity(&mut self, name: Name) -> Option<EntityId> {
        match self.mim_type(name)? {
            Type::Entity(id) => Some(id),
            _ => self.error(name.span, format!("`{}` is a type, but an entity is needed here", self.text(name.span))),
        }
    }

    fn mim_select(&mut self, name: Name) -> Option<TypeId> {
        let ty = self.mim_type(name)?;
        self.mim.select(ty).or_else(|| self.error(name.span, format!("`{}` is not a select", self.text(name.span))))
    }

    /// Returns the types that a value has if it is one of `have` and also a `want`, by the members that the MIM lists.
    fn narrow(&self, have: &[Type], want: Type) -> Vec<Type> {
        if have.contains(&want) {
            return vec![want];
        }
        let (have, wanted) = (self.mim.expand(have), self.mim.expand(&[want]));
        let mut meetings = have.leaves.iter().flat_map(|&one| wanted.leaves.iter().map(move |&other| (one, other)));
        match self.mim.select(want) {
            None => distinct(
                meetings.filter(|&(_, other)| other == want).filter_map(|(one, _)| self.mim.meet(one, want)).collect(),
            ),
            Some(select) if have.selects.contains(&select) => vec![want],
            Some(_) if !meetings.any(|(one, other)| self.mim.meet(one, other).is_some()) => Vec::new(),
            Some(_) if have.selects.is_empty() => have.leaves,
            Some(_) => vec![want],
        }
    }

    /// Returns whether another schema could make a value both of these types, by extending a select.
    pub(super) fn may_meet_by_extension(&self, have: &[Type], want: &[Type]) -> bool {
        let (have, want) = (self.mim.expand(have), self.mim.expand(want));
        let has_entity = |leaves: &[Type]| leaves.iter().any(|leaf| matches!(leaf, Type::Entity(_)));
        have.is_open && (want.is_open || has_entity(&want.leaves)) || want.is_open && has_entity(&have.leaves)
    }

    pub(super) fn may_meet(&self, have: &[Type], want: &[Type]) -> bool {
        self.may_meet_by_extension(have, want) || want.iter().any(|&ty| !self.narrow(have, ty).is_empty())
    }

    /// Checks that the path can be at the type that a step names.
    fn connect(&mut self, at: &Position, ty: Type, name: Name) -> Option<Position> {
        let types = self.narrow(&at.types, ty);
        if !types.is_empty() {
            return Some(Position { types, ..Position::named(ty) });
        }
        if !at.is_unknown() && !self.may_meet_by_extension(&at.types, &[ty]) {
            let message = format!("the path is at {} here, which is never `{}`", self.place(at), self.text(name.span));
            self.report(name.span, message);
        }
        Some(Position::named(ty))
    }

    fn place(&self, at: &Position) -> String {
        if at.types.is_empty() { "a literal".to_owned() } else { self.mim.describe_all(&at.types) }
    }

    /// Returns the types that `e.a` or `e.a[i]` gives.
    fn values_of(&mut self, entity: EntityId, name: &AttributeName) -> Option<Vec<Type>> {
        let (schema, attribute) = (self.mim.schema, name.attribute);
        let Some(id) = schema.attribute(entity, attribute.symbol) else {
            if schema[entity].is_broken {
                return None;
            }
            let mut advice = self.near(attribute.symbol, self.mim.attribute_names(entity));
            if let Some(owner) = self.mim.subtypes(entity).find_map(|id| schema.attribute(id, attribute.symbol)) {
                advice = format!("; {} has it", self.mim.describe(Type::Entity(schema[owner].entity)));
            }
            let (entity, spelled) = (self.text(name.entity.span), self.text(attribute.span));
            return self.error(attribute.span, format!("`{entity}` has no attribute `{spelled}`{advice}"));
        };
        match (name.index, schema[id].ty) {
            (Some(index), ty) => {
                let span = name.entity.span.to(attribute.span);
                self.members(&[ty], index, &format!("`{}`", self.text(span)), span)
            }
            (None, Type::Aggregate(aggregate)) => Some(vec![schema[aggregate].member]),
            (None, ty) => Some(vec![ty]),
        }
    }

    fn members(&mut self, types: &[Type], index: Index, what: &str, span: Span) -> Option<Vec<Type>> {
        let leaves = self.mim.expand(types).leaves.into_iter().map(|leaf| self.mim.plain(leaf));
        let aggregates: Vec<_> = leaves
            .filter_map(|leaf| if let Type::Aggregate(id) = leaf { Some(self.mim.schema[id]) } else { None })
            .collect();
        if aggregates.is_empty() {
            return self.error(span, format!("{what} is not an aggregate, so it takes no index"));
        }
        if let Index::At(position) = index
            && aggregates.iter().all(|each| matches!((each.low, each.high), (Bound::Fixed(low), Bound::Fixed(high)) if high.saturating_sub(low.min(1)) < i64::from(position) - 1))
        {
            self.report(span, format!("{what} never has as many as {position} members"));
        }
        Some(distinct(aggregates.iter().map(|each| each.member).collect()))
    }

    fn users(&mut self, at: &Position, name: &AttributeName) -> Option<Position> {
        let (entity, schema) = (self.mim_entity(name.entity)?, self.mim.schema);
        let span = name.entity.span.to(name.attribute.span);
        let attribute = schema.attribute(entity, name.attribute.symbol).map(|id| schema[schema[id].original]);
        if attribute.is_some_and(|attribute| matches!(attribute.kind, AttributeKind::Derived(_))) {
            self.report(span, format!("`{}` is derived, so `<-` cannot follow it backwards", self.text(span)));
        } else if let Some(types) = self.values_of(entity, name)
            && !at.is_unknown()
            && !self.may_meet(&at.types, &types)
        {
            let (attribute, held) = (self.text(span), self.mim.describe_all(&types));
            self.report(span, format!("`{attribute}` holds {held}, so it never refers to {}", self.place(at)));
        }
        Some(Position::named(Type::Entity(entity)))
    }

    /// Returns the entities that can be the left side of `<=` or `=>`, unless they could be any.
    fn left_entities(&self, at: &Position) -> Option<Vec<EntityId>> {
        let named = at.named.filter(|ty| matches!(ty, Type::Entity(_)));
        let expansion = self.mim.expand(named.as_ref().map_or(&at.types, std::slice::from_ref));
        let entities =
            expansion.leaves.iter().filter_map(|leaf| if let Type::Entity(id) = leaf { Some(*id) } else { None });
        (!at.is_unknown() && !expansion.is_open).then(|| entities.collect())
    }

    /// Checks `left <= right`, or with `is_upward` false `left => right`.
    fn inheritance(&mut self, at: &Position, right: EntityId, name: Name, is_upward: bool) -> bool {
        let Some(left) = self.left_entities(at) else { return true };
        let schema = self.mim.schema;
        let is_above = left.iter().any(|&left| schema.is_subtype(left, right));
        let is_below = left.iter().any(|&left| schema.is_subtype(right, left));
        let is_hidden = schema[right].is_broken || left.iter().any(|&left| schema[left].is_broken);
        if is_hidden || if is_upward { is_above } else { is_below } {
            return true;
        }
        let (kind, other) = if is_upward { ("supertype", "=>") } else { ("subtype", "<=") };
        let left = at.named.map_or_else(|| self.place(at), |named| self.mim.describe(named));
        let fault =
            Fault::error(Code::Schema, name.span, format!("`{}` is not a {kind} of {left}", self.text(name.span)));
        self.faults.push(
            fault.with_help((is_above || is_below).then(|| format!("it is the other way round; write `{other}`"))),
        );
        false
    }

    fn supertype(&mut self, at: Position, name: Name) -> Option<Position> {
        let entity = self.mim_entity(name)?;
        let (is_sound, ty) = (self.inheritance(&at, entity, name, true), Type::Entity(entity));
        let types = self.narrow(&at.types, ty);
        Some(if is_sound && !types.is_empty() {
            Position { types, ..Position::named(ty) }
        } else {
            Position::named(ty)
        })
    }

    fn subtype(&mut self, at: &Position, name: Name) -> Option<Position> {
        let entity = self.mim_entity(name)?;
        self.inheritance(at, entity, name, false);
        Some(Position::named(Type::Entity(entity)))
    }

    fn select_member(&mut self, at: &Position, name: Name) -> Option<Position> {
        let ty = self.mim_type(name)?;
        let Some(select) = at.named.filter(|&named| self.mim.select(named).is_some()) else {
            return self.connect(at, ty, name);
        };
        if self.narrow(&[select], ty).is_empty() && !self.lists(select, ty) {
            let members = self.mim.expand(&[select]).leaves.into_iter().filter_map(|leaf| self.symbol(leaf));
            let (near, select) = (self.near(name.symbol, members), self.mim.describe(select));
            let message =
                format!("`{}` is not a member of {select} in `{}`{near}", self.text(name.span), self.mim.name());
            self.report(name.span, message);
            return Some(Position::named(ty));
        }
        self.connect(at, ty, name)
    }

    /// A select that has no member yet meets nothing, but another select may still list it.
    fn lists(&self, select: Type, member: Type) -> bool {
        self.mim.select(member).is_some_and(|id| self.mim.expand(&[select]).selects.contains(&id))
    }

    fn symbol(&self, ty: Type) -> Option<Symbol> {
        match ty {
            Type::Entity(id) => Some(self.mim.schema[id].name.symbol),
            Type::Defined(id) => Some(self.mim.schema[id].name.symbol),
            _ => None,
        }
    }

    /// Checks `base *> extension`, or with `is_to_base` `extension <* base`. Neither narrows the path.
    fn extension(&mut self, at: Position, name: Name, is_to_base: bool) -> Option<Position> {
        let right = self.mim_select(name)?;
        let named = at.named.and_then(|ty| self.mim.select(ty));
        let left = named.map_or_else(|| self.mim.expand(&at.types).selects, |select| vec![select]);
        let pair = |left| if is_to_base { (left, right) } else { (right, left) };
        let is_sound = left.iter().map(|&left| pair(left)).any(|(extension, base)| self.mim.extends(extension, base));
        if !is_sound && !at.is_unknown() {
            let left = named.map_or_else(|| self.place(&at), |id| self.mim.describe(Type::Defined(id)));
            let right = format!("`{}`", self.text(name.span));
            let (extension, base) = if is_to_base { (left, right) } else { (right, left) };
            self.report(name.span, format!("{extension} is not an extension of {base}"));
            return None;
        }
        let types = if at.types.is_empty() { vec![Type::Defined(right)] } else { at.types };
        Some(Position { types, ..Position::named(Type::Defined(right)) })
    }

    /// Checks that what the path has reached can equal a literal.
    pub(super) fn compare(&mut self, at: &Position, literal: &Literal, span: Span) {
        let leaves = self.mim.expand(&at.types).leaves;
        if at.types.is_empty() || !at.literals.is_empty() || leaves.iter().any(|&leaf| self.mim.admits(leaf, literal)) {
            return;
        }
        let advice = self.item_advice(&self.mim, &leaves, literal);
        self.report(span, format!("a value of {} never equals {}{advice}", self.place(at), super::show(literal)));
    }

    fn mapping_of(&mut self, at: Position, name: Name) -> Option<Position> {
        let entity = self.arm_entity(name)?;
        let Some(roots) = self.roots_below(entity) else { return Some(at) };
        if !at.is_unknown() && !self.may_meet(&at.types, &roots) {
            let (place, roots) = (self.place(&at), self.mim.describe_all(&roots));
            let message = format!("the path is at {place} here, but `{}` is mapped to {roots}", self.text(name.span));
            self.report(name.span, message);
        }
        Some(Position::of(roots))
    }
}

/// Returns the entity whose mapping a path borrows, if that is all it does.
pub fn borrowed(path: &Path) -> Option<Name> {
    if let [Step { kind: StepKind::Borrow(name), .. }] = path.steps[..] { Some(name) } else { None }
}

/// Returns the names that a path opens with, which for a root are its MIM entities.
pub fn openings(path: &Path) -> Option<Vec<Name>> {
    let (mut names, mut waiting) = (Vec::new(), vec![path]);
    while let Some(path) = waiting.pop() {
        match &path.steps.first()?.kind {
            StepKind::Name(name) | StepKind::Attribute(AttributeName { entity: name, .. }) => names.push(*name),
            StepKind::Any(paths) | StepKind::All(paths) => waiting.extend(paths.iter().rev()),
            StepKind::Constraint { path, is_negated: false } => waiting.push(path),
            _ => return None,
        }
    }
    Some(names)
}
