//! What the two languages answer, in offsets and plain text. `requests` puts it in the protocol's form.

use gen_lsp_types::{CompletionItemKind, SymbolKind};

use crate::schema::{Item, Schema};
use crate::source::{Location, Source, Span};

/// A tool tip with more than this is cut.
const LONGEST_QUOTE: u32 = 2000;

/// The questions about one place in a document.
pub trait Language {
    fn hover(&self, offset: usize) -> Option<Hover>;
    fn definition(&self, offset: usize) -> Option<Location>;
    /// Returns the references in this document. Each comes with a flag that is true for the declaration.
    fn references(&self, offset: usize) -> Option<Vec<(Span, bool)>>;
    fn completions(&self, offset: usize) -> Option<Completions>;
    fn symbols(&self) -> Vec<Symbol>;
    /// Returns the names to show before the values in a range, each with its offset.
    fn hints(&self, _range: Span) -> Vec<(u32, String)> {
        Vec::new()
    }
}

pub struct Hover {
    pub span: Option<Span>,
    /// Each quoted text comes with the name of its language.
    pub quotes: Vec<(&'static str, String)>,
    /// These paragraphs of our own follow the quotes.
    pub advice: Vec<String>,
}

pub struct Completions {
    /// What has been typed of the word, which any of the items replaces.
    pub span: Span,
    pub items: Vec<(String, CompletionItemKind)>,
}

pub struct Symbol {
    pub name: String,
    pub detail: Option<String>,
    pub kind: SymbolKind,
    pub span: Span,
    pub name_span: Span,
    pub children: Vec<Symbol>,
}

pub fn quote(source: &Source, span: Span) -> String {
    let end = span.end.min(span.start.saturating_add(LONGEST_QUOTE));
    // A cut inside a character would leave bytes that read as Latin-1.
    let is_start = |&end: &u32| source.bytes().get(end as usize).is_none_or(|byte| byte & 0xC0 != 0x80);
    let end = (span.start..=end).rfind(is_start).unwrap_or(end);
    let text = source.text(Span { start: span.start, end }).replace("\r\n", "\n").replace('\r', "\n");
    let text = text.replace(|character: char| character.is_control() && !matches!(character, '\n' | '\t'), "\u{fffd}");
    if end < span.end { text + "…" } else { text }
}

pub fn quote_item(schema: &Schema, item: Item) -> (&'static str, String) {
    let (scope, _, span) = schema.declaration(item);
    ("express", quote(schema.source(scope), span))
}
