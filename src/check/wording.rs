//! Says what is wrong with a value: what was found, what was expected, and what to write.

use super::Checker;
use super::finding::{Finding, Mention};
use super::names::dangling;
use super::value::Walk;
use crate::diagnostic::{Code, counted};
use crate::eval::clip;
use crate::express::ast::AggregateKind;
use crate::model::Base;
use crate::records::{Cell, KeywordId, Parameter};
use crate::schema::{Item, Type, TypeId, Underlying};
use crate::suggest::nearest;

const MOST_CHOICES: usize = 12;

impl<'a> Checker<'a> {
    /// Like `coordinates[2]`. Positions count from 1, as the members stand in the file.
    pub(super) fn place(&self, walk: &Walk<'a>) -> String {
        let is_typed = |step: usize| walk.typed_steps.checked_shr(step as u32).is_some_and(|bits| bits & 1 == 1);
        let indices = walk.path.iter().enumerate().filter(|(step, _)| !is_typed(*step)).take(8);
        let indices: String = indices.map(|(_, position)| format!("[{}]", position + 1)).collect();
        format!("{}{indices}", self.machine.dictionary.attribute_name(walk.attribute))
    }

    fn holder(&mut self, walk: &Walk<'a>) -> String {
        format!("{}: {}", self.machine.title(walk.holder), self.place(walk))
    }

    /// `fault` follows the name of the attribute.
    fn value_finding(&mut self, walk: &Walk<'a>, code: Code, fault: &str) -> Finding {
        let (schema, attribute) = (self.machine.schema, &self.machine.schema[walk.attribute]);
        let declaration = schema.source(schema[attribute.entity].scope).locate(attribute.span);
        Finding {
            label: Some(self.place(walk)),
            related: vec![(Mention::Schema(declaration.into()), "the attribute's declaration".into())],
            ..Finding::new(code, None, format!("{} {fault}", self.holder(walk)))
        }
    }

    #[cold]
    pub(super) fn report_value(&mut self, walk: &Walk<'a>, code: Code, fault: &str, help: Option<String>) {
        if self.has_room(walk) {
            let finding = self.value_finding(walk, code, fault).with_help(help);
            self.report_at(walk, finding);
        }
    }

    #[cold]
    pub(super) fn missing(&mut self, walk: &Walk<'a>, ty: Type) {
        let fault = format!("is `$`, but must be {}", self.expected(ty));
        self.report_value(walk, Code::MissingValue, &fault, None);
    }

    #[cold]
    pub(super) fn not_derived(&mut self, walk: &Walk<'a>, cell: Cell) {
        let entity = self.machine.dictionary.entity_name(self.machine.schema[walk.attribute].entity).to_uppercase();
        let fault = format!("is {}, but must be `*`, because {entity} derives it", self.found(walk, cell));
        self.report_value(walk, Code::AttributeType, &fault, None);
    }

    #[cold]
    pub(super) fn wrong_size(&mut self, walk: &Walk<'a>, count: usize, least: i64, most: Option<i64>) {
        let fault = format!("has {}, but must have {}", counted(count, "member"), range(least, most));
        self.report_value(walk, Code::AggregateSize, &fault, None);
    }

    #[cold]
    pub(super) fn dangling_value(&mut self, walk: &Walk<'a>, target: u64) {
        if self.has_room(walk) {
            let finding = dangling(&self.holder(walk), target);
            self.report_at(walk, finding);
        }
    }

    #[cold]
    pub(super) fn unresolved_type(&mut self, walk: &Walk<'a>) {
        let reason = format!("the type of `{}` does not resolve in the schema", self.place(walk));
        let finding = self.unfinished(None, Some(walk.holder), &reason);
        self.report_at(walk, finding);
    }

    #[cold]
    pub(super) fn wrong_type(&mut self, walk: &Walk<'a>, cell: Cell, ty: Type) {
        if !self.has_room(walk) {
            return;
        }
        if matches!(self.machine.dictionary.base(ty), Base::Select(id) if self.choices(id).contains(&Type::Unresolved))
        {
            return self.unresolved_type(walk);
        }
        let near = self.near_name(walk, cell, ty).map(|near| format!(" (did you mean {near}?)")).unwrap_or_default();
        let fault = format!("is {}, but must be {}{near}", self.found(walk, cell), self.expected(ty));
        let mut finding = self.value_finding(walk, Code::AttributeType, &fault).with_help(self.remedy(walk, cell, ty));
        if let Parameter::Reference(name) = walk.chunk.value(cell)
            && let Some(target) = self.population.find(name)
        {
            finding.related.push((Mention::Instance(self.site(target, &[])), "the instance that it refers to".into()));
        }
        self.report_at(walk, finding);
    }

    pub(super) fn found(&mut self, walk: &Walk<'a>, cell: Cell) -> String {
        let keyword = |keyword: KeywordId| clip(&walk.chunk.keywords[keyword.0 as usize], 100);
        match walk.chunk.value(cell) {
            Parameter::Unset | Parameter::Unknown => "`$`".into(),
            Parameter::Derived => "`*`".into(),
            Parameter::Integer(value) => format!("the integer {value}"),
            Parameter::Real(value) => format!("the real {value:?}"),
            Parameter::String(text) => format!("the string '{}'", clip(text, 60)),
            Parameter::Binary(_) => "a binary".into(),
            Parameter::Enumeration(item) => format!(".{}.", keyword(item)),
            Parameter::Constant(name) => format!("the constant {}", keyword(name)),
            Parameter::Reference(name) => {
                self.population.find(name).map_or(format!("#{name}"), |target| self.machine.title(target))
            }
            Parameter::List(_) => "a list".into(),
            Parameter::Typed(name, _) => format!("{}(…)", keyword(name)),
        }
    }

    fn expected(&self, ty: Type) -> String {
        let (schema, dictionary) = (self.machine.schema, self.machine.dictionary);
        let plain = match dictionary.base(ty) {
            Base::Plain(Type::Integer) => "an integer".into(),
            Base::Plain(Type::Real) => "a real".into(),
            Base::Plain(Type::Number) => "a number".into(),
            Base::Plain(Type::Boolean) => ".T. or .F.".into(),
            Base::Plain(Type::Logical) => ".T., .F. or .U.".into(),
            Base::Plain(Type::String(_)) => "a string".into(),
            Base::Plain(Type::Binary(_)) => "a binary".into(),
            Base::Plain(Type::Aggregate(id)) if schema[id].kind == AggregateKind::Set => "a set in parentheses".into(),
            Base::Plain(Type::Aggregate(_)) => "a list in parentheses".into(),
            Base::Plain(Type::Entity(id)) => format!("an instance of {}", dictionary.entity_name(id).to_uppercase()),
            Base::Plain(_) => "a value".into(),
            Base::Enumeration(id) => {
                format!("one of {}", listed(self.items(id).map(|item| format!(".{}.", item.to_uppercase()))))
            }
            Base::Select(id) => match self.choices(id).as_slice() {
                [] => "a member of a select that no schema in use extends".into(),
                choices => format!("one of {}", listed(choices.iter().map(|&choice| self.type_name(choice)))),
            },
        };
        match ty {
            Type::Defined(id) => format!("{plain} ({})", dictionary.type_name(id)),
            _ => plain,
        }
    }

    fn type_name(&self, ty: Type) -> String {
        match ty {
            Type::Entity(id) => self.machine.dictionary.entity_name(id).to_uppercase(),
            Type::Defined(id) => format!("{}(…)", self.machine.dictionary.type_name(id).to_uppercase()),
            _ => "?".into(),
        }
    }

    fn items(&self, enumeration: TypeId) -> impl Iterator<Item = &'a str> + use<'a> {
        let items = match &self.machine.schema[enumeration].underlying {
            Underlying::Enumeration(items) => items.as_slice(),
            _ => &[],
        };
        items.iter().map(|item| item.as_str())
    }

    /// The members of a select, with those of the selects inside it in their place.
    fn choices(&self, select: TypeId) -> Vec<Type> {
        let (mut choices, mut pending, mut seen) =
            (Vec::new(), vec![Type::Defined(select)], rustc_hash::FxHashSet::default());
        while let Some(ty) = pending.pop() {
            match self.machine.dictionary.base(ty) {
                _ if !seen.insert(ty) => {}
                Base::Select(id) => {
                    if let Underlying::Select(members) = &self.machine.schema[id].underlying {
                        pending.extend(members.iter().rev());
                    }
                }
                _ => choices.push(ty),
            }
        }
        choices
    }

    fn near_name(&self, walk: &Walk<'a>, cell: Cell, ty: Type) -> Option<String> {
        let schema = self.machine.schema;
        match (walk.chunk.value(cell), self.machine.dictionary.base(ty)) {
            (Parameter::Enumeration(item), Base::Enumeration(id)) => {
                nearest(&walk.chunk.keywords[item.0 as usize], self.items(id))
                    .map(|near| format!(".{}.", near.to_uppercase()))
            }
            (Parameter::Typed(name, _), Base::Select(id))
                if self.population.keyword(walk.holder, name).item.is_none() =>
            {
                let names = self.choices(id).into_iter().filter_map(|choice| match choice {
                    Type::Defined(id) => Some(schema[id].name.symbol.as_str()),
                    _ => None,
                });
                nearest(&walk.chunk.keywords[name.0 as usize], names).map(str::to_uppercase)
            }
            _ => None,
        }
    }

    fn remedy(&self, walk: &Walk<'a>, cell: Cell, ty: Type) -> Option<String> {
        Some(match (walk.chunk.value(cell), self.machine.dictionary.base(ty)) {
            (Parameter::Integer(value), Base::Plain(Type::Real)) => format!("write `{value}.`, with the point"),
            (Parameter::Real(value), Base::Plain(Type::Integer)) if value.fract() == 0.0 => {
                format!("write `{value}`, without the point")
            }
            (Parameter::Derived, _) => "`*` stands only for an attribute that a subtype derives".into(),
            (Parameter::Constant(name), _) if self.machine.constant_named(walk.holder, name).is_none() => {
                "the schema has no such constant".into()
            }
            (Parameter::Typed(name, _), Base::Select(_)) => match self.population.keyword(walk.holder, name).item? {
                Item::Type(id) if matches!(self.machine.dictionary.base(Type::Defined(id)), Base::Select(_)) => {
                    "the name of a select is never written: keep only the value inside it".into()
                }
                Item::Type(id) if let Base::Select(select) = self.machine.dictionary.base(ty) => {
                    let dictionary = self.machine.dictionary;
                    let listed = self.machine.schema.chain(id).find(|&link| dictionary.lists_type(select, link))?;
                    let (listed, own) =
                        (self.type_name(Type::Defined(listed)), dictionary.type_name(id).to_uppercase());
                    format!("write {listed}: {own} is a kind of it, but a select takes only the types that it lists")
                }
                _ => return None,
            },
            (Parameter::Typed(..), _) => {
                "a type's name is written only in a select: keep only the value inside it".into()
            }
            (Parameter::Reference(_), _) => return None,
            (_, Base::Select(id)) if self.choices(id).iter().any(|choice| matches!(choice, Type::Defined(_))) => {
                "in a select, a value stands inside the name of its type, as in `NAME(value)`".into()
            }
            _ => return None,
        })
    }
}

/// Like `at least 1` or `2 to 3`.
pub(super) fn range(least: i64, most: Option<i64>) -> String {
    match most {
        None => format!("at least {least}"),
        Some(most) if most == least => format!("exactly {most}"),
        Some(most) if least == 0 => format!("at most {most}"),
        Some(most) => format!("{least} to {most}"),
    }
}

pub(super) fn listed(names: impl Iterator<Item = String>) -> String {
    let mut names: Vec<String> = names.collect();
    if names.len() > MOST_CHOICES {
        let rest = names.split_off(MOST_CHOICES - 1).len();
        names.push(format!("and {rest} more"));
    }
    names.join(", ")
}
