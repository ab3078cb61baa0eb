//! Navigation in an EXPRESS file.

use std::collections::BTreeMap;
use std::sync::Arc;

use gen_lsp_types::{CompletionItemKind, SymbolKind};

use super::advice::paragraph;
use super::replies::{Completions, Hover, Language, Symbol, quote};
use super::workspace::Document;
use crate::analysis::advice_on;
use crate::check::{Rule, Text, rules_of};
use crate::express::ast::{Declaration, DeclarationKind, Name};
use crate::express::{self, Unit, skim};
use crate::schema::{Item, Schema, ScopeId, Underlying};
use crate::source::{Location, Source, Span};

pub struct Express {
    unit: Arc<Unit>,
    /// These are the schemas of the file. A rules file that has no governing schema has none.
    schemas: Vec<Arc<Schema>>,
}

impl Express {
    pub fn new(document: &Document, schemas: Vec<Arc<Schema>>) -> Self {
        let parse = || {
            let source = Source::new(document.path.to_string_lossy().into(), document.text.bytes().to_vec());
            Arc::new(express::parse(Arc::new(source), &document.options().limits))
        };
        let unit = schemas.first().map_or_else(parse, |schema| Arc::clone(&schema[schema.root].origin.unit));
        Self { unit, schemas }
    }

    fn schema_at(&self, offset: usize) -> Option<&Schema> {
        let has_begun = |schema: &&Arc<Schema>| schema[schema.root].origin.syntax.span.start as usize <= offset;
        self.schemas.iter().rfind(has_begun).map(|schema| &**schema)
    }

    fn word_at(&self, offset: usize) -> Option<Span> {
        let mut words = skim::words(self.unit.source.bytes(), 0);
        words.find(|span| offset <= span.end as usize).filter(|span| span.start as usize <= offset)
    }

    /// Returns the file, the name and the whole text of the declaration of a word.
    fn declaration(&self, word: Span) -> Option<(&Source, Span, Span)> {
        let Some(schema) = self.schema_at(word.start as usize) else {
            let symbol = express::Symbol::find(&self.unit.source.text(word))?;
            let (name, _, span) = self.unit.declarations().find(|(name, ..)| name.symbol == symbol)?;
            return Some((&self.unit.source, name.span, span));
        };
        let (scope, name, span) = schema.definition_at(schema.root, word.start)?;
        Some((schema.source(scope), name, span))
    }

    /// Returns the advice on the rule that a word labels, or on each clause of the global rule that it names.
    fn advice(&self, word: Span) -> Vec<String> {
        let Some(schema) = self.schema_at(word.start as usize) else { return Vec::new() };
        let is_meant = |rule: &Rule| {
            let is_named = matches!(rule.text, Text::Clause(id) if schema[id].syntax.name.span == word);
            schema[rule.scope].module == schema.root && (is_named || rule.span.start == word.start)
        };
        let rules = rules_of(schema).into_iter().filter(is_meant);
        rules.filter_map(|rule| Some(paragraph(&rule.name, &advice_on(schema, &rule)?))).collect()
    }

    fn symbol(&self, name: Name, kind: SymbolKind, span: Span, children: Vec<Symbol>) -> Option<Symbol> {
        // Editors refuse the whole list if one name is empty or lies outside its declaration.
        let span = Span { start: span.start.min(name.span.start), end: span.end.max(name.span.end) };
        let text = self.unit.source.text(name.span).into_owned();
        let is_named = !name.is_unreadable() && !text.is_empty();
        is_named.then_some(Symbol { name: text, detail: None, kind, span, name_span: name.span, children })
    }

    fn declaration_symbol(&self, declaration: &Declaration) -> Option<Symbol> {
        let mut children = Vec::new();
        if let Declaration::Entity(entity) = declaration {
            let attributes =
                entity.attributes.iter().map(|each| (each.renamed.unwrap_or(each.declared.name), each.span));
            children
                .extend(attributes.filter_map(|(name, span)| self.symbol(name, SymbolKind::Field, span, Vec::new())));
            let rules = entity.where_rules.iter();
            children
                .extend(rules.filter_map(|rule| self.symbol(rule.label?, SymbolKind::Boolean, rule.span, Vec::new())));
        }
        let kind = match declaration.kind() {
            DeclarationKind::Entity => SymbolKind::Class,
            DeclarationKind::Type => SymbolKind::Struct,
            DeclarationKind::Constant => SymbolKind::Constant,
            DeclarationKind::Function | DeclarationKind::Procedure => SymbolKind::Function,
            DeclarationKind::Rule | DeclarationKind::SubtypeConstraint => SymbolKind::Event,
        };
        self.symbol(declaration.name(), kind, declaration.span(), children)
    }
}

impl Language for Express {
    fn hover(&self, offset: usize) -> Option<Hover> {
        let word = self.word_at(offset)?;
        let declared = self.declaration(word).map(|(source, _, span)| {
            let remark = express::remark_above(source, span.start).map(|remark| format!("-- {remark}\n"));
            ("express", remark.unwrap_or_default() + &quote(source, span))
        });
        let advice = self.advice(word);
        (declared.is_some() || !advice.is_empty()).then(|| Hover {
            span: Some(word),
            quotes: Vec::from_iter(declared),
            advice,
        })
    }

    fn definition(&self, offset: usize) -> Option<Location> {
        let (source, name, _) = self.declaration(self.word_at(offset)?)?;
        Some(source.locate(name))
    }

    fn references(&self, offset: usize) -> Option<Vec<(Span, bool)>> {
        let (own, word) = (&*self.unit.source, self.word_at(offset)?);
        let target = |word| self.declaration(word).map(|(source, name, _)| (&source.path, name));
        let (wanted, bytes) = (target(word)?, own.bytes());
        let is_same = |span: Span| bytes[span.range()].eq_ignore_ascii_case(&bytes[word.range()]);
        let places = skim::words(bytes, 0).filter(|&span| is_same(span) && target(span) == Some(wanted));
        Some(places.map(|span| (span, wanted == (&own.path, span))).collect())
    }

    fn completions(&self, offset: usize) -> Option<Completions> {
        let bytes = self.unit.source.bytes();
        let is_inside = |span: Span| {
            let is_tail_remark = bytes[span.range()].starts_with(b"--");
            (span.start as usize) < offset && offset < span.end as usize + usize::from(is_tail_remark)
        };
        if skim::pieces(bytes, 0).any(|piece| !piece.is_word && is_inside(piece.span)) {
            return None;
        }
        let span = self.word_at(offset).unwrap_or(Span::new(offset, offset));
        let mut names = BTreeMap::new();
        match self.schema_at(offset) {
            Some(schema) if bytes[..span.start as usize].ends_with(b".") => members(schema, &mut names),
            Some(schema) => visible_names(schema, offset as u32, &mut names),
            None => names.extend(
                self.unit
                    .declarations()
                    .map(|(name, ..)| (self.unit.source.text(name.span).into_owned(), CompletionItemKind::Reference)),
            ),
        }
        Some(Completions { span, items: names.into_iter().filter(|(name, _)| !name.is_empty()).collect() })
    }

    fn symbols(&self) -> Vec<Symbol> {
        let symbols = self.unit.schemas.iter().filter_map(|schema| {
            let children = schema.declarations.iter().filter_map(|each| self.declaration_symbol(each)).collect();
            self.symbol(schema.name, SymbolKind::Module, schema.span, children)
        });
        symbols.collect()
    }
}

type Names = BTreeMap<String, CompletionItemKind>;

/// What is declared in or interfaced into the scopes around an offset, and the attributes of an entity there.
fn visible_names(schema: &Schema, offset: u32, names: &mut Names) {
    let holds =
        |scope: ScopeId, span: Span| schema[scope].module == schema.root && span.range().contains(&(offset as usize));
    let algorithm = schema.algorithms.iter().rfind(|each| holds(each.scope, each.syntax.span));
    let innermost = algorithm.map_or(schema[schema.root].scope, |algorithm| algorithm.scope);
    for scope in std::iter::successors(Some(innermost), |&scope| schema[scope].parent) {
        for (symbol, &item) in &schema[scope].names {
            let (declared_in, name, _) = schema.declaration(item);
            let spelled = if name.symbol == *symbol {
                schema.source(declared_in).text(name.span)
            } else {
                symbol.as_str().into()
            };
            let kind = match item {
                Item::Entity(_) => CompletionItemKind::Class,
                Item::Type(_) => CompletionItemKind::Struct,
                Item::Constant(_) => CompletionItemKind::Constant,
                Item::Algorithm(_) => CompletionItemKind::Function,
                Item::Constraint(_) => continue,
            };
            names.entry(spelled.into_owned()).or_insert(kind);
        }
    }
    let entity = schema.entities.iter().find(|entity| holds(entity.scope, entity.span));
    for owner in entity.into_iter().flat_map(|entity| &entity.lineage).map(|&id| &schema[id]) {
        let spelled = owner.attributes.iter().map(|&id| schema.source(owner.scope).text(schema[id].name.span));
        names.extend(spelled.map(|name| (name.into_owned(), CompletionItemKind::Field)));
    }
}

/// Collects all the names that can follow a dot. The text before it seldom parses while it is typed, so its type is not
/// known.
fn members(schema: &Schema, names: &mut Names) {
    for ty in &schema.types {
        if let Underlying::Enumeration(items) = &ty.underlying {
            names.extend(items.iter().map(|item| (item.as_str().to_owned(), CompletionItemKind::EnumMember)));
        }
    }
    for attribute in &schema.attributes {
        let spelled = schema.source(schema[attribute.entity].scope).text(attribute.name.span);
        names.insert(spelled.into_owned(), CompletionItemKind::Field);
    }
}
