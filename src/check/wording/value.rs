//! Says what is wrong with a value: what was found, what was expected, and what to write.

use super::{Wording, Words, listed, range};
use crate::check::kind::{Found, Mismatch, Place, ValueFault};
use crate::check::mismatch::{choices, items};
use crate::diagnostic::counted;
use crate::express::ast::AggregateKind;
use crate::model::Base;
use crate::schema::Type;

impl Wording<'_> {
    /// Gives words like `coordinates[2]`. Positions count from 1, as the members stand in the file.
    pub(super) fn place(self, place: &Place) -> String {
        let indices: String = place.positions.iter().map(|position| format!("[{}]", position + 1)).collect();
        format!("{}{indices}", self.dictionary.attribute_name(place.attribute))
    }

    pub(super) fn value(self, place: &Place, fault: &ValueFault) -> Words {
        let label = self.place(place);
        let (fault, help) = match fault {
            ValueFault::Dangling(target) => return dangling(&label, *target),
            ValueFault::Missing(expected) => (format!("is `$`, but must be {}", self.expected(*expected)), None),
            ValueFault::NotDerived(value) => {
                let entity = self.entity(self.dictionary.schema[place.attribute].entity);
                (format!("is {}, but must be `*`, because {entity} derives it", found(value)), None)
            }
            ValueFault::WrongType { found: value, expected, mismatch } => {
                let near = match mismatch {
                    Mismatch::MisspeltItem(near) => format!(" (did you mean .{}.?)", near.to_uppercase()),
                    Mismatch::MisspeltType(near) => format!(" (did you mean {}?)", near.to_uppercase()),
                    _ => String::new(),
                };
                (format!("is {}, but must be {}{near}", found(value), self.expected(*expected)), self.remedy(mismatch))
            }
            ValueFault::Size { count, bounds } => {
                (format!("has {}, but must have {}", counted(*count, "member"), range(*bounds)), None)
            }
            ValueFault::Width { count, width, is_fixed, is_binary } => {
                let count = counted(*count, if *is_binary { "bit" } else { "character" });
                (format!("has {count}, but must have {} {width}", if *is_fixed { "exactly" } else { "at most" }), None)
            }
            ValueFault::Repeated { found: value, earlier, repeats } => {
                let more = if *repeats > 1 { format!(" ({repeats} repeats in all)") } else { String::new() };
                let fault =
                    format!("is {}, like member {}, but the members must differ{more}", found(value), earlier + 1);
                (fault, Some("remove the repeated member".into()))
            }
        };
        Words { message: format!("{label} {fault}"), label: Some(label), notes: Vec::new(), help }
    }

    fn expected(self, ty: Type) -> String {
        let (schema, dictionary) = (&*self.dictionary.schema, self.dictionary);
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
            Base::Plain(Type::Entity(id)) => format!("an instance of {}", self.entity(id)),
            Base::Plain(_) => "a value".into(),
            Base::Enumeration(id) => {
                format!("one of {}", listed(items(schema, id).map(|item| format!(".{}.", item.to_uppercase()))))
            }
            Base::Select(id) => match choices(dictionary, id).as_slice() {
                [] => "a member of a select that no schema in use extends".into(),
                choices => format!("one of {}", listed(choices.iter().map(|&choice| self.choice(choice)))),
            },
        };
        match ty {
            Type::Defined(id) => format!("{plain} ({})", dictionary.type_name(id)),
            _ => plain,
        }
    }

    fn choice(self, ty: Type) -> String {
        match ty {
            Type::Entity(id) => self.entity(id),
            Type::Defined(id) => format!("{}(…)", self.dictionary.type_name(id).to_uppercase()),
            _ => "?".into(),
        }
    }

    fn remedy(self, mismatch: &Mismatch) -> Option<String> {
        Some(match *mismatch {
            Mismatch::IntegerForReal(value) => format!("write `{value}.`, with the point"),
            Mismatch::WholeRealForInteger(value) => format!("write `{value}`, without the point"),
            Mismatch::Derived => "`*` stands only for an attribute that a subtype derives".into(),
            Mismatch::UnknownConstant => "the schema has no such constant".into(),
            Mismatch::SelectAsType => "the name of a select is never written: keep only the value inside it".into(),
            Mismatch::UnlistedType { own, listed } => {
                let (listed, own) = (self.choice(Type::Defined(listed)), self.dictionary.type_name(own).to_uppercase());
                format!("write {listed}: {own} is a kind of it, but a select takes only the types that it lists")
            }
            Mismatch::TypedOutsideSelect => {
                "a type's name is written only in a select: keep only the value inside it".into()
            }
            Mismatch::BareInSelect => {
                "in a select, a value stands inside the name of its type, as in `NAME(value)`".into()
            }
            Mismatch::MisspeltItem(_) | Mismatch::MisspeltType(_) | Mismatch::WrongEntity | Mismatch::Other => {
                return None;
            }
        })
    }
}

pub(super) fn dangling(holder: &str, target: u64) -> Words {
    let message = format!("{holder} refers to #{target}, which the file does not define");
    Words { label: Some("no such instance".into()), ..Words::new(message) }
        .with_help(format!("add #{target}, or refer to an instance that exists"))
}

fn found(found: &Found) -> String {
    match found {
        Found::Unset => "`$`".into(),
        Found::Derived => "`*`".into(),
        Found::Integer(value) => format!("the integer {value}"),
        Found::Real(value) => format!("the real {value:?}"),
        Found::String(text) => format!("the string '{text}'"),
        Found::Binary => "a binary".into(),
        Found::Item(item) => format!(".{item}."),
        Found::Constant(name) => format!("the constant {name}"),
        Found::Instance(title) => title.to_string(),
        Found::Reference(name) => format!("#{name}"),
        Found::List => "a list".into(),
        Found::Typed(name) => format!("{name}(…)"),
    }
}
