//! Navigation in an exchange file.

mod completion;
mod cursor;
mod hints;

use std::sync::Arc;

use gen_lsp_types::SymbolKind;

use self::cursor::{Cursor, Level, Token, tokens};
use super::advice::AdviceByInstance;
use super::replies::{Completions, Hover, Language, Symbol, quote, quote_item};
use crate::express;
use crate::model::{Base, Instance, Population};
use crate::schema::{AttributeId, AttributeKind, Item, Schema, Type};
use crate::source::{Location, Source, Span};

/// Editors ask for the symbols after every edit, and for a large file the whole list would be larger than the file.
const MOST_SYMBOLS: usize = 50_000;

pub struct Exchange<'a>(pub Arc<Population>, pub &'a AdviceByInstance);

/// The attribute whose value the cursor is in.
struct Slot {
    attribute: AttributeId,
    /// What belongs at the cursor, which may be deep in an aggregate or in a typed value.
    expected: Option<Type>,
}

impl Language for Exchange<'_> {
    fn hover(&self, offset: usize) -> Option<Hover> {
        let (cursor, slot) = self.look(offset);
        let mut quotes = Vec::new();
        match cursor.token {
            Some((Token::Comment, _)) => return None,
            Some((Token::Name, span)) => {
                quotes
                    .extend(self.instance(span).map(|instance| ("step", quote(self.source(), self.0.span(instance)))));
            }
            _ => {}
        }
        quotes.extend(slot.as_ref().and_then(|slot| self.describe(slot.attribute)).map(|text| ("express", text)));
        let declared = match cursor.token {
            Some((Token::Keyword, span)) => self.item(span),
            Some((Token::Name, _)) => None,
            _ => slot.and_then(|slot| defined(slot.expected?)),
        };
        quotes.extend(declared.map(|item| quote_item(self.schema(), item)));
        let subject = match cursor.token {
            Some((Token::Name, span)) => self.instance(span),
            _ => self.instance_before(offset).filter(|_| cursor.is_in_instance),
        };
        let advice = subject.into_iter().flat_map(|instance| self.1.paragraphs(self.0.name(instance))).collect();
        (!quotes.is_empty()).then(|| Hover { span: cursor.token.map(|(_, span)| span), quotes, advice })
    }

    fn definition(&self, offset: usize) -> Option<Location> {
        let ((cursor, slot), schema) = (self.look(offset), self.schema());
        let (scope, name) = match cursor.token? {
            (Token::Name, span) => return Some(self.source().locate(self.name_span(self.instance(span)?))),
            (Token::Keyword, span) => {
                let (scope, name, _) = schema.declaration(self.item(span)?);
                (scope, name)
            }
            (Token::Item | Token::Literal, _) => {
                let attribute = &schema[slot?.attribute];
                (schema[attribute.entity].scope, attribute.name)
            }
            _ => return None,
        };
        Some(schema.source(scope).locate(name.span))
    }

    fn references(&self, offset: usize) -> Option<Vec<(Span, bool)>> {
        let (population, bytes) = (&*self.0, self.source().bytes());
        let (wanted, word) = self.look(offset).0.token?;
        let places_in = |instance| {
            let whole = population.span(instance);
            let alike = tokens(bytes, whole).filter(move |&(token, _)| token == wanted);
            alike.map(move |(_, span)| (span, span.start == whole.start))
        };
        match wanted {
            Token::Name => {
                // The index of users has no entry for a name that no instance has.
                let name = self.number(word)?;
                let holders = self
                    .instances()
                    .filter(|&each| population.name(each) == name || population.view().mentions(each).contains(&name));
                Some(holders.flat_map(places_in).filter(|&(span, _)| self.number(span) == Some(name)).collect())
            }
            Token::Keyword => {
                let is_same =
                    |&(span, _): &(Span, bool)| bytes[span.range()].eq_ignore_ascii_case(&bytes[word.range()]);
                Some(self.instances().flat_map(places_in).filter(is_same).collect())
            }
            _ => None,
        }
    }

    fn completions(&self, offset: usize) -> Option<Completions> {
        let (cursor, slot) = self.look(offset);
        completion::complete(&self.0.dictionary, &cursor, slot.and_then(|slot| slot.expected), offset)
    }

    fn hints(&self, range: Span) -> Vec<(u32, String)> {
        self.attribute_names(range)
    }

    fn symbols(&self) -> Vec<Symbol> {
        let symbol = |instance| Symbol {
            name: format!("#{}", self.0.name(instance)),
            detail: Some(self.0.entity_names(instance).collect::<Vec<_>>().join(" ")).filter(|names| !names.is_empty()),
            kind: SymbolKind::Object,
            span: self.0.span(instance),
            name_span: self.name_span(instance),
            children: Vec::new(),
        };
        self.instances().take(MOST_SYMBOLS).map(symbol).collect()
    }
}

impl Exchange<'_> {
    fn source(&self) -> &Source {
        self.0.origin.source()
    }

    fn schema(&self) -> &Schema {
        &self.0.dictionary.schema
    }

    fn instances(&self) -> impl Iterator<Item = Instance> + use<> {
        (0..self.0.len() as u32).map(Instance)
    }

    fn number(&self, name: Span) -> Option<u64> {
        self.source().text(name).strip_prefix('#')?.parse().ok()
    }

    fn instance(&self, name: Span) -> Option<Instance> {
        self.0.find(self.number(name)?)
    }

    fn name_span(&self, instance: Instance) -> Span {
        let whole = self.0.span(instance);
        tokens(self.source().bytes(), whole).next().map_or(whole, |(_, span)| span)
    }

    fn item(&self, keyword: Span) -> Option<Item> {
        self.schema().data_names.get(&express::Symbol::find(&self.source().text(keyword))?).copied()
    }

    /// Returns the last instance that starts at or before an offset.
    fn instance_before(&self, offset: usize) -> Option<Instance> {
        let (mut low, mut high) = (0, self.0.len() as u32);
        while low < high {
            let middle = low.midpoint(high);
            if self.0.span(Instance(middle)).start as usize <= offset { low = middle + 1 } else { high = middle }
        }
        low.checked_sub(1).map(Instance)
    }

    fn look(&self, offset: usize) -> (Cursor, Option<Slot>) {
        let instance = self.instance_before(offset);
        let start = instance.map_or(0, |instance| self.0.span(instance).start as usize);
        let cursor = Cursor::at(self.source().bytes(), start, offset);
        let holder = instance.filter(|&instance| offset < self.0.span(instance).end as usize);
        let slot = if cursor.is_in_instance { self.slot(&cursor.levels, holder) } else { None };
        (cursor, slot)
    }

    fn slot(&self, levels: &[Level], holder: Option<Instance>) -> Option<Slot> {
        let dictionary = &*self.0.dictionary;
        let is_complex = levels.first()?.keyword.is_none();
        let (part, inner) = levels[usize::from(is_complex)..].split_first()?;
        let entity = self.item(part.keyword?)?.entity()?;
        // Another part of a complex instance may redeclare the attribute.
        let whole = holder.and_then(|holder| self.0.layout(holder)).filter(|layout| is_complex && layout.is(entity));
        let layout = whole.unwrap_or_else(|| dictionary.layout(&[entity]));
        let slot = &layout.slots[match is_complex {
            true => layout.slots_declared_by(self.schema(), entity).nth(part.position)?,
            false => (0..layout.stored).nth(part.position)?,
        }];
        let expected = inner.iter().try_fold(slot.ty, |ty, level| match (level.keyword, dictionary.base(ty)) {
            (Some(keyword), _) => self.item(keyword)?.ty(),
            (None, Base::Plain(Type::Aggregate(aggregate))) => Some(self.schema()[aggregate].member),
            (None, _) => None,
        });
        Some(Slot { attribute: *slot.declarations.first()?, expected })
    }

    /// Describes an attribute like `bolt.span : OPTIONAL REAL`.
    fn describe(&self, id: AttributeId) -> Option<String> {
        let (schema, dictionary) = (self.schema(), &self.0.dictionary);
        let (attribute, entity) = (&schema[id], &schema[schema[id].entity]);
        let mut declarations = entity.syntax.attributes.iter();
        let syntax =
            declarations.find(|each| each.renamed.unwrap_or(each.declared.name).span == attribute.name.span)?;
        let (optional, remark) = match attribute.kind {
            AttributeKind::Explicit { is_optional: true } => ("OPTIONAL ", ""),
            AttributeKind::Derived(_) => ("", " -- derived, so written as *"),
            _ => ("", ""),
        };
        let (owner, name) = (dictionary.entity_name(attribute.entity), dictionary.attribute_name(id));
        Some(format!("{owner}.{name} : {optional}{}{remark}", quote(schema.source(entity.scope), syntax.ty.span)))
    }
}

fn defined(ty: Type) -> Option<Item> {
    match ty {
        Type::Defined(id) => Some(Item::Type(id)),
        _ => None,
    }
}
