//! Checks one value against its declared type: its kind, its bounds, its width, and the rules of the type.

use super::Checker;
use super::finding::{Finding, Path};
use super::kind::{Bounds, ValueFault};
use super::names::MOST_IN_ONE_INSTANCE;
use crate::eval::Value;
use crate::express::ast::AggregateKind;
use crate::model::{Base, Instance, Shape};
use crate::records::{Cell, Chunk, ListId, Parameter};
use crate::schema::{AggregateId, AttributeId, Bound, Item, Type, TypeId, Underlying, WidthId};
use crate::stack::with_stack;

/// Where in an instance the check has come to.
pub(super) struct Walk<'a> {
    pub holder: Instance,
    pub chunk: &'a Chunk,
    pub slot: usize,
    pub attribute: AttributeId,
    /// The path starts at the slot.
    pub path: Path,
    /// A bit is set for each step of `path` that goes into a typed value rather than into a list.
    pub typed_steps: u64,
    /// There were this many findings before this instance.
    first_finding: usize,
}

impl<'a> Walk<'a> {
    pub fn new(holder: Instance, chunk: &'a Chunk, first_finding: usize) -> Self {
        Self { holder, chunk, slot: 0, attribute: AttributeId(0), path: Path::new(), typed_steps: 0, first_finding }
    }
}

impl<'a> Checker<'a> {
    #[inline]
    pub(super) fn value(&mut self, walk: &mut Walk<'a>, cell: Cell, ty: Type) {
        let dictionary = self.machine.dictionary;
        let has_type = match (walk.chunk.value(cell), dictionary.base(ty)) {
            (Parameter::Real(_), Base::Plain(Type::Real | Type::Number)) => true,
            (Parameter::Integer(_), Base::Plain(Type::Integer | Type::Number)) => true,
            (Parameter::String(_), Base::Plain(Type::String(None))) => true,
            (Parameter::Reference(name), base) => self.reference(walk, cell, name, ty, base),
            (parameter, base) => self.other_value(walk, cell, parameter, ty, base),
        };
        if let (true, Type::Defined(id)) = (has_type, ty)
            && dictionary.has_rules(id)
        {
            self.type_rules(walk, cell, id);
        }
    }

    #[inline]
    fn reference(&mut self, walk: &Walk<'a>, cell: Cell, name: u64, ty: Type, base: Base) -> bool {
        match self.population.find(name).map(|target| self.population.shape(target)) {
            Some(Shape::Known(known)) if known.layout.fits(base) => return !self.is_unresolved(walk, base),
            Some(Shape::Known(known)) if !known.is_broken => self.wrong_type(walk, cell, ty),
            None if !self.population.may_lie_outside(name) => self.dangling_value(walk, name),
            _ => {}
        }
        false
    }

    fn other_value(&mut self, walk: &mut Walk<'a>, cell: Cell, parameter: Parameter<'a>, ty: Type, base: Base) -> bool {
        let (schema, population, holder) = (self.machine.schema, self.population, walk.holder);
        let is_right = match (parameter, base) {
            (Parameter::List(list), Base::Plain(Type::Aggregate(id))) => {
                self.aggregate(walk, list, id);
                true
            }
            (Parameter::String(text), Base::Plain(Type::String(Some(width)))) => {
                return self.width(walk, text, width, false);
            }
            (Parameter::Binary(bits), Base::Plain(Type::Binary(Some(width)))) => {
                return self.width(walk, bits, width, true);
            }
            (Parameter::Binary(_), Base::Plain(Type::Binary(None))) => true,
            (Parameter::Enumeration(keyword), Base::Plain(logical @ (Type::Boolean | Type::Logical))) => {
                matches!((&*walk.chunk.keywords[keyword.0 as usize], logical), ("T" | "F", _) | ("U", Type::Logical))
            }
            (Parameter::Enumeration(keyword), Base::Enumeration(id)) => {
                let item = population.keyword(holder, keyword).symbol;
                matches!((item, &schema[id].underlying), (Some(item), Underlying::Enumeration(items)) if items.contains(&item))
            }
            (Parameter::Typed(keyword, inner), Base::Select(select)) => {
                match population.keyword(holder, keyword).item {
                    Some(Item::Type(id)) if population.takes_typed_value(holder, select, id) => {
                        self.typed_value(walk, inner, id);
                        true
                    }
                    _ => false,
                }
            }
            (Parameter::Typed(keyword, inner), _) if self.machine.dictionary.is_narrowed(walk.attribute) => {
                match population.keyword(holder, keyword).item {
                    Some(Item::Type(id)) if self.machine.dictionary.specializes(id, ty) => {
                        // The value's own type has all the rules of `ty`.
                        self.typed_value(walk, inner, id);
                        return false;
                    }
                    _ => false,
                }
            }
            (Parameter::Constant(keyword), _) => self
                .machine
                .constant_named(holder, keyword)
                .is_some_and(|constant| self.is_compatible(schema[constant].ty, base)),
            (Parameter::Unknown, _) => return false,
            (Parameter::Unset, _) => {
                self.report_value(walk, ValueFault::Missing(ty));
                return false;
            }
            (_, Base::Plain(Type::Generic | Type::Unresolved)) => return !self.is_unresolved(walk, base),
            _ => false,
        };
        if !is_right {
            self.wrong_type(walk, cell, ty);
        }
        is_right
    }

    fn typed_value(&mut self, walk: &mut Walk<'a>, inner: Cell, id: TypeId) {
        let step = 1u64.checked_shl(walk.path.len() as u32).unwrap_or(0);
        walk.typed_steps |= step;
        walk.path.push(0);
        with_stack(|| self.value(walk, inner, Type::Defined(id)));
        walk.path.pop();
        walk.typed_steps &= !step;
    }

    /// Tells whether a constant of one type can stand for a value of another. Aggregates are taken on trust.
    fn is_compatible(&self, constant: Type, wanted: Base) -> bool {
        let dictionary = self.machine.dictionary;
        match (constant, dictionary.base(constant), wanted) {
            (_, Base::Plain(Type::Entity(entity)), _) => dictionary.layout(&[entity]).fits(wanted),
            (Type::Defined(id), _, Base::Select(select)) => dictionary.ancestry(id).contains(select.0),
            (_, Base::Enumeration(own), Base::Enumeration(wanted)) => own == wanted,
            (_, Base::Plain(Type::Integer | Type::Real), Base::Plain(Type::Real | Type::Number)) => true,
            (_, Base::Plain(Type::Boolean), Base::Plain(Type::Logical)) => true,
            (_, Base::Plain(own), Base::Plain(wanted)) => {
                std::mem::discriminant(&own) == std::mem::discriminant(&wanted)
            }
            _ => false,
        }
    }

    #[inline]
    fn is_unresolved(&mut self, walk: &Walk<'a>, base: Base) -> bool {
        let is_unresolved = matches!(base, Base::Plain(Type::Unresolved));
        if is_unresolved {
            self.unresolved_type(walk);
        }
        is_unresolved
    }

    fn aggregate(&mut self, walk: &mut Walk<'a>, list: ListId, id: AggregateId) {
        let (ty, cells) = (&self.machine.schema[id], walk.chunk.list(list));
        let (low, high) = (self.bound(walk, ty.low), self.bound(walk, ty.high));
        let (least, most) = match (ty.kind, low, high) {
            (AggregateKind::Array, Some(low), Some(high)) => {
                let count = high.saturating_sub(low).saturating_add(1);
                (count, Some(count))
            }
            (AggregateKind::Array, ..) => (0, None),
            _ => (low.unwrap_or(0), high),
        };
        if (cells.len() as i64) < least || most.is_some_and(|most| cells.len() as i64 > most) {
            self.report_value(walk, ValueFault::Size { count: cells.len(), bounds: Bounds { least, most } });
        }
        let step = walk.path.len();
        walk.path.push(0);
        for (&cell, position) in cells.iter().zip(0..) {
            walk.path[step] = position;
            match ty.is_optional && matches!(walk.chunk.value(cell), Parameter::Unset) {
                true => {}
                false if step < 4 => self.value(walk, cell, ty.member),
                false => with_stack(|| self.value(walk, cell, ty.member)),
            }
        }
        walk.path.pop();
        if (ty.kind == AggregateKind::Set || ty.is_unique) && cells.len() > 1 {
            self.duplicates(walk, cells, ty);
        }
    }

    #[inline]
    fn bound(&mut self, walk: &Walk<'a>, bound: Bound) -> Option<i64> {
        self.declared(bound, None, walk.holder).flatten()
    }

    fn width(&mut self, walk: &Walk<'a>, text: &str, id: WidthId, is_binary: bool) -> bool {
        let width = self.machine.schema[id];
        let Some(size) = self.bound(walk, width.size) else { return true };
        let count = text.chars().count() as i64;
        if count > size || (width.is_fixed && count < size) {
            let fault = ValueFault::Width { count: count as usize, width: size, is_fixed: width.is_fixed, is_binary };
            self.report_value(walk, fault);
        }
        true
    }

    /// Runs the rules of a defined type and of the types that it is built on. The rules of members and of typed values
    /// have already run.
    #[inline(never)]
    fn type_rules(&mut self, walk: &Walk<'a>, cell: Cell, id: TypeId) {
        let (dictionary, rulebook) = (self.machine.dictionary, self.rulebook);
        let value = match self.machine.afresh(|machine| machine.read(walk.holder, walk.chunk, cell, Type::Defined(id)))
        {
            Ok((Value::Unset, _)) => return,
            Ok((value, _)) => value,
            Err(failure) => return self.report_failure(None, Some(walk.holder), &failure),
        };
        let (mut next, mut passed) = (Some(id), smallvec::SmallVec::<[TypeId; 4]>::new());
        while let Some(id) = next.take() {
            for rule in dictionary.schema.chain(id).flat_map(|link| rulebook.type_rules(link)) {
                self.domain_rule(rule, walk.holder, &value, Some(walk));
            }
            if let Base::Select(select) = dictionary.base(Type::Defined(id)) {
                passed.push(select);
                next = self.inner_select(select, &value, &passed);
            }
        }
    }

    /// Finds the select inside `select` whose rules a value must keep. If several admit the value, any one whose rules
    /// it satisfies will do.
    fn inner_select(&mut self, select: TypeId, value: &Value<'a>, passed: &[TypeId]) -> Option<TypeId> {
        let (dictionary, rulebook) = (self.machine.dictionary, self.rulebook);
        let Underlying::Select(members) = &self.machine.schema[select].underlying else { return None };
        let mut candidates = Vec::new();
        for &member in members.iter().filter(|&&member| self.machine.is_of(value, member)) {
            match (member, dictionary.base(member)) {
                (_, Base::Select(inner)) if passed.contains(&inner) => {}
                (Type::Defined(id), Base::Select(_)) if dictionary.has_rules(id) => candidates.push(id),
                _ => return None,
            }
        }
        let is_kept = |id: &&TypeId| {
            dictionary.schema.chain(**id).flat_map(|link| rulebook.type_rules(link)).all(|rule| self.holds(rule, value))
        };
        candidates.iter().filter(|_| candidates.len() > 1).find(is_kept).or(candidates.first()).copied()
    }

    /// Reports a finding at the value that the walk has come to.
    pub(super) fn report_at(&mut self, walk: &Walk<'a>, mut finding: Finding) {
        if !self.has_room(walk) {
            return;
        }
        finding.is_last_listed = self.outcome.findings.len() + 1 == walk.first_finding + MOST_IN_ONE_INSTANCE;
        let path = [self.path_to(walk.holder, walk.slot).as_slice(), &walk.path].concat();
        self.report(Finding { site: Some(self.site(walk.holder, &path)), ..finding });
    }

    pub(super) fn has_room(&self, walk: &Walk<'a>) -> bool {
        self.outcome.findings.len() < walk.first_finding + MOST_IN_ONE_INSTANCE
    }
}
