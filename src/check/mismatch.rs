//! Gathers the facts about a value that is at fault: where it lies, what it is, and how it misses its type.

use super::Checker;
use super::finding::{Finding, Mention};
use super::kind::{Found, Kind, Mismatch, Obstacle, Place, ValueFault};
use super::value::Walk;
use crate::eval::clip;
use crate::model::{Base, Dictionary};
use crate::records::{Cell, KeywordId, Parameter};
use crate::schema::{Item, Schema, Type, TypeId, Underlying};
use crate::suggest::nearest;

const MOST_POSITIONS: usize = 8;

impl Walk<'_> {
    pub(super) fn place(&self) -> Place {
        let is_typed = |step: usize| self.typed_steps.checked_shr(step as u32).is_some_and(|bits| bits & 1 == 1);
        let steps = self.path.iter().enumerate().filter(|(step, _)| !is_typed(*step)).take(MOST_POSITIONS);
        Place { attribute: self.attribute, positions: steps.map(|(_, &position)| position).collect() }
    }
}

impl<'a> Checker<'a> {
    fn value_finding(&mut self, walk: &Walk<'a>, fault: ValueFault) -> Finding {
        let declaration = (!matches!(fault, ValueFault::Dangling(_))).then_some(Mention::Declaration(walk.attribute));
        let kind = Kind::Value { holder: self.machine.title(walk.holder), place: walk.place(), fault };
        Finding { related: declaration.into_iter().collect(), ..Finding::new(kind, None) }
    }

    #[cold]
    pub(super) fn report_value(&mut self, walk: &Walk<'a>, fault: ValueFault) {
        if self.has_room(walk) {
            let finding = self.value_finding(walk, fault);
            self.report_at(walk, finding);
        }
    }

    #[cold]
    pub(super) fn dangling_value(&mut self, walk: &Walk<'a>, target: u64) {
        self.report_value(walk, ValueFault::Dangling(target));
    }

    #[cold]
    pub(super) fn not_derived(&mut self, walk: &Walk<'a>, cell: Cell) {
        let found = self.found(walk, cell);
        self.report_value(walk, ValueFault::NotDerived(found));
    }

    #[cold]
    pub(super) fn unresolved_type(&mut self, walk: &Walk<'a>) {
        let finding = self.unfinished(None, Some(walk.holder), Obstacle::UnresolvedType(walk.place()));
        self.report_at(walk, finding);
    }

    #[cold]
    pub(super) fn wrong_type(&mut self, walk: &Walk<'a>, cell: Cell, expected: Type) {
        if !self.has_room(walk) {
            return;
        }
        let dictionary = self.machine.dictionary;
        if matches!(dictionary.base(expected), Base::Select(id) if choices(dictionary, id).contains(&Type::Unresolved))
        {
            return self.unresolved_type(walk);
        }
        let (found, mismatch) = (self.found(walk, cell), self.mismatch(walk, cell, expected));
        let mut finding = self.value_finding(walk, ValueFault::WrongType { found, expected, mismatch });
        if let Parameter::Reference(name) = walk.chunk.value(cell)
            && let Some(target) = self.population.find(name)
        {
            finding.related.push(Mention::Target(self.site(target, &[])));
        }
        self.report_at(walk, finding);
    }

    pub(super) fn found(&mut self, walk: &Walk<'a>, cell: Cell) -> Found {
        let keyword = |keyword: KeywordId| clip(&walk.chunk.keywords[keyword.0 as usize], 100);
        match walk.chunk.value(cell) {
            Parameter::Unset | Parameter::Unknown => Found::Unset,
            Parameter::Derived => Found::Derived,
            Parameter::Integer(value) => Found::Integer(value),
            Parameter::Real(value) => Found::Real(value),
            Parameter::String(text) => Found::String(clip(text, 60)),
            Parameter::Binary(_) => Found::Binary,
            Parameter::Enumeration(item) => Found::Item(keyword(item)),
            Parameter::Constant(name) => Found::Constant(keyword(name)),
            Parameter::Reference(name) => match self.population.find(name) {
                Some(target) => Found::Instance(self.machine.title(target)),
                None => Found::Reference(name),
            },
            Parameter::List(_) => Found::List,
            Parameter::Typed(name, _) => Found::Typed(keyword(name)),
        }
    }

    fn mismatch(&self, walk: &Walk<'a>, cell: Cell, expected: Type) -> Mismatch {
        let dictionary = self.machine.dictionary;
        let offers = |select, test: fn(&Type) -> bool| choices(dictionary, select).iter().any(test);
        match (walk.chunk.value(cell), dictionary.base(expected)) {
            (Parameter::Integer(value), Base::Plain(Type::Real)) => Mismatch::IntegerForReal(value),
            (Parameter::Real(value), Base::Plain(Type::Integer)) if value.fract() == 0.0 => {
                Mismatch::WholeRealForInteger(value)
            }
            (Parameter::Derived, _) => Mismatch::Derived,
            (Parameter::Constant(name), _) if self.machine.constant_named(walk.holder, name).is_none() => {
                Mismatch::UnknownConstant
            }
            (Parameter::Enumeration(item), Base::Enumeration(id)) => {
                nearest(&walk.chunk.keywords[item.0 as usize], items(self.machine.schema, id))
                    .map_or(Mismatch::Other, Mismatch::MisspeltItem)
            }
            (Parameter::Typed(name, _), Base::Select(id)) => {
                self.unlisted_type(walk, name, id).unwrap_or(Mismatch::Other)
            }
            (Parameter::Typed(..), _) => Mismatch::TypedOutsideSelect,
            (Parameter::Reference(_), Base::Plain(Type::Entity(_))) => Mismatch::WrongEntity,
            (Parameter::Reference(_), Base::Select(id)) if offers(id, |ty| matches!(ty, Type::Entity(_))) => {
                Mismatch::WrongEntity
            }
            (Parameter::Reference(_), _) => Mismatch::Other,
            (_, Base::Select(id)) if offers(id, |ty| matches!(ty, Type::Defined(_))) => Mismatch::BareInSelect,
            _ => Mismatch::Other,
        }
    }

    /// Looks for the reason why a select does not take a value of the type `name`.
    fn unlisted_type(&self, walk: &Walk<'a>, name: KeywordId, select: TypeId) -> Option<Mismatch> {
        let (schema, dictionary) = (self.machine.schema, self.machine.dictionary);
        match self.population.keyword(walk.holder, name).item {
            None => {
                let names = choices(dictionary, select).into_iter().filter_map(|choice| match choice {
                    Type::Defined(id) => Some(schema[id].name.symbol.as_str()),
                    _ => None,
                });
                nearest(&walk.chunk.keywords[name.0 as usize], names).map(Mismatch::MisspeltType)
            }
            Some(Item::Type(id)) if matches!(dictionary.base(Type::Defined(id)), Base::Select(_)) => {
                Some(Mismatch::SelectAsType)
            }
            Some(Item::Type(own)) => {
                let listed = schema.chain(own).find(|&link| dictionary.lists_type(select, link))?;
                Some(Mismatch::UnlistedType { own, listed })
            }
            Some(_) => None,
        }
    }
}

pub(super) fn items(schema: &Schema, enumeration: TypeId) -> impl Iterator<Item = &'static str> {
    let items = match &schema[enumeration].underlying {
        Underlying::Enumeration(items) => items.as_slice(),
        _ => &[],
    };
    items.iter().map(|item| item.as_str())
}

/// Lists the members of a select, with those of the selects inside it in their place.
pub(super) fn choices(dictionary: &Dictionary, select: TypeId) -> Vec<Type> {
    let (mut choices, mut pending, mut seen) =
        (Vec::new(), vec![Type::Defined(select)], rustc_hash::FxHashSet::default());
    while let Some(ty) = pending.pop() {
        match dictionary.base(ty) {
            _ if !seen.insert(ty) => {}
            Base::Select(id) => {
                if let Underlying::Select(members) = &dictionary.schema[id].underlying {
                    pending.extend(members.iter().rev());
                }
            }
            _ => choices.push(ty),
        }
    }
    choices
}
