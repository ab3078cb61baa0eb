//! What can be written at a place in an instance.

use gen_lsp_types::CompletionItemKind;
use rustc_hash::FxHashSet;

use super::cursor::{Cursor, Level, Token};
use crate::model::{Base, Dictionary};
use crate::schema::{Item, Type, Underlying};
use crate::server::replies::Completions;
use crate::source::Span;

type Items = Vec<(String, CompletionItemKind)>;

pub fn complete(
    dictionary: &Dictionary,
    cursor: &Cursor,
    expected: Option<Type>,
    offset: usize,
) -> Option<Completions> {
    let span = match cursor.token {
        _ if !cursor.is_in_instance => return None,
        Some((Token::Keyword | Token::Item, span)) => span,
        Some((Token::Literal, span)) if span.start as usize == offset => Span::new(offset, offset),
        Some(_) => return None,
        None => Span::new(offset, offset),
    };
    let items = match cursor.levels[..] {
        [] => {
            let schema = &dictionary.schema;
            let constraints = schema.constraints_in_force.iter().map(|&id| &schema[id]);
            let abstracts: FxHashSet<_> = constraints.filter(|each| each.is_abstract).map(|each| each.entity).collect();
            names(dictionary, |item| item.entity().is_some_and(|entity| !abstracts.contains(&entity)))
        }
        // The parts of a complex instance include abstract supertypes.
        [Level { keyword: None, .. }] => names(dictionary, |item| item.entity().is_some()),
        _ => values(dictionary, expected?),
    };
    Some(Completions { span, items })
}

fn values(dictionary: &Dictionary, expected: Type) -> Items {
    let item = |name: &str| (format!(".{}.", name.to_uppercase()), CompletionItemKind::EnumMember);
    match dictionary.base(expected) {
        Base::Plain(Type::Boolean) => ["T", "F"].map(item).into(),
        Base::Plain(Type::Logical) => ["T", "F", "U"].map(item).into(),
        Base::Plain(_) => Vec::new(),
        Base::Enumeration(id) => match &dictionary.schema[id].underlying {
            Underlying::Enumeration(items) => items.iter().map(|symbol| item(symbol.as_str())).collect(),
            _ => Vec::new(),
        },
        Base::Select(select) => {
            names(dictionary, |item| item.defined_type().is_some_and(|id| dictionary.lists_type(select, id)))
        }
    }
}

fn names(dictionary: &Dictionary, is_wanted: impl Fn(Item) -> bool) -> Items {
    let kind =
        |item: Item| if item.entity().is_some() { CompletionItemKind::Class } else { CompletionItemKind::Struct };
    let schema = &dictionary.schema;
    let wanted =
        schema.data_names.iter().filter(|&(name, &item)| is_wanted(item) && !schema.long_names.contains_key(name));
    let mut names: Items = wanted.map(|(name, &item)| (name.as_str().to_uppercase(), kind(item))).collect();
    names.sort_by(|a, b| a.0.cmp(&b.0));
    names
}
