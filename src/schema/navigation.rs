//! Finds the declaration of the name at a place in the text.

use super::{AttributeId, AttributeKind, EntityId, Item, ModuleId, Schema, ScopeId, lint};
use crate::express::ast::AttributeName;
use crate::express::{Symbol, skim};
use crate::source::Span;

/// A scope of the declaring module, the span of the name there, and the span of the whole declaration.
pub type Definition = (ScopeId, Span, Span);

impl Schema {
    /// Returns the declaration of the name at, or just before, an offset in the text of a module.
    pub fn definition_at(&self, module: ModuleId, offset: u32) -> Option<Definition> {
        let (word, symbol) = word_at(self[module].origin.unit.source.bytes(), offset)?;
        let holds = |scope: ScopeId, span: Span| self[scope].module == module && span.encloses(word);
        if let Some(found) = lint::definition(self, module, word) {
            return found;
        }
        let mut entities = (0..self.entities.len() as u32).map(EntityId);
        if let Some(entity) = entities.find(|&id| holds(self[id].scope, self[id].span))
            && let Some(attribute) = self.attribute_named_at(entity, word)
        {
            return Some(self.attribute_definition(attribute));
        }
        for interface in &self[module].origin.syntax.interfaces {
            if interface.schema.span == word {
                let target = self.modules.iter().find(|module| module.name() == symbol)?;
                return Some((target.scope, target.origin.syntax.name.span, target.origin.syntax.span));
            }
            if let Some(import) = interface.items.iter().flatten().find(|import| import.name.span == word) {
                let item = self.lookup(self[module].scope, import.alias.unwrap_or(import.name).symbol)?;
                return Some(self.item_definition(item));
            }
        }
        let innermost = self.algorithms.iter().rfind(|algorithm| holds(algorithm.scope, algorithm.syntax.span));
        let item = self.lookup(innermost.map_or(self[module].scope, |algorithm| algorithm.scope), symbol)?;
        Some(self.item_definition(item))
    }

    /// Returns the attribute that a declaration, a redeclaration, an inverse or a UNIQUE rule of an entity names at
    /// `word`.
    fn attribute_named_at(&self, id: EntityId, word: Span) -> Option<AttributeId> {
        let entity = &self[id];
        let declared = entity.syntax.attributes.iter().map(|attribute| attribute.declared);
        let unique = entity.syntax.unique_rules.iter().flat_map(|rule| rule.attributes.iter().flatten().copied());
        if let Some(AttributeName { entity: owner, name }) = declared.chain(unique).find(|each| each.name.span == word)
        {
            let owner = owner.map_or(Some(id), |owner| self.lookup(entity.scope, owner.symbol)?.entity())?;
            return self.attribute(owner, name.symbol);
        }
        entity.attributes.iter().find_map(|&attribute| match self[attribute].kind {
            _ if self[attribute].name.span == word => Some(attribute),
            // The target of an inverse is its last word.
            AttributeKind::Inverse(Some((_, target))) if self[attribute].span.encloses(word) => {
                let rest = Span { start: word.end, end: self[attribute].span.end };
                (self.source(entity.scope).text(rest).trim() == ";").then_some(target)
            }
            _ => None,
        })
    }

    pub(super) fn item_definition(&self, item: Item) -> Definition {
        let (scope, name, span) = self.declaration(item);
        (scope, name.span, span)
    }

    pub(super) fn attribute_definition(&self, id: AttributeId) -> Definition {
        (self[self[id].entity].scope, self[id].name.span, self[id].span)
    }
}

fn word_at(bytes: &[u8], offset: u32) -> Option<(Span, Symbol)> {
    let in_word = |byte: &&u8| skim::is_in_word(byte);
    let (before, after) = bytes.split_at_checked(offset as usize)?;
    let start = before.len() - before.iter().rev().take_while(in_word).count();
    let end = before.len() + after.iter().take_while(in_word).count();
    Some((Span::new(start, end), Symbol::find(str::from_utf8(&bytes[start..end]).ok()?)?))
}
