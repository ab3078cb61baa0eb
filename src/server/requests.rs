//! Answers to the requests about a document.

use gen_lsp_types::{self as lsp, Uri};
use lsp_server::{ErrorCode, Request};
use serde::Serialize;

use super::client::{self, Failure};
use super::exchange::Exchange;
use super::express::Express;
use super::locations::Locations;
use super::parameters::{About, At, Within, parse};
use super::replies::{Completions, Hover, Language, Symbol};
use super::text::Text;
use super::workspace::Workspace;
use crate::paths;
use crate::source::Span;

#[derive(Serialize)]
#[serde(untagged)]
enum Reply {
    Hover(lsp::Hover),
    Locations(Vec<lsp::Location>),
    Completions(Vec<lsp::CompletionItem>),
    NestedSymbols(Vec<lsp::DocumentSymbol>),
    FlatSymbols(Vec<lsp::SymbolInformation>),
    Hints(Vec<Hint>),
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Hint {
    position: lsp::Position,
    label: String,
    kind: lsp::InlayHintKind,
    padding_right: bool,
}

/// An open document, and what is known of its meaning.
struct Subject<'a> {
    workspace: &'a Workspace,
    uri: &'a Uri,
    text: &'a Text,
    language: Box<dyn Language + 'a>,
}

pub fn answer(workspace: &mut Workspace, Request { id, method, params }: Request) -> Result<(), Failure> {
    let reply = match method.as_str() {
        "textDocument/diagnostic" => {
            workspace.pull(&parse::<About>(&method, params)?.text_document.uri, id);
            return Ok(());
        }
        "textDocument/codeAction" => {
            workspace.ask_for_actions(parse(&method, params)?, id);
            return Ok(());
        }
        "textDocument/inlayHint" => {
            let within: Within = parse(&method, params)?;
            Subject::of(workspace, &within.text_document.uri).map(|subject| subject.hints(within.range))
        }
        "textDocument/documentSymbol" => {
            Subject::of(workspace, &parse::<About>(&method, params)?.text_document.uri).map(|subject| subject.symbols())
        }
        "textDocument/hover" => at(workspace, &parse(&method, params)?, |subject, offset| subject.hover(offset)),
        "textDocument/definition" => {
            at(workspace, &parse(&method, params)?, |subject, offset| subject.definition(offset))
        }
        "textDocument/completion" => {
            at(workspace, &parse(&method, params)?, |subject, offset| subject.completions(offset))
        }
        "textDocument/references" => {
            let place: At = parse(&method, params)?;
            let with_declaration = place.context["includeDeclaration"] == true;
            at(workspace, &place, |subject, offset| subject.references(offset, with_declaration))
        }
        _ => return Err(Failure::new(ErrorCode::MethodNotFound, format!("steplint has no method {method}"))),
    };
    client::respond(&id, &reply);
    Ok(())
}

fn at(workspace: &mut Workspace, place: &At, ask: impl FnOnce(&Subject<'_>, usize) -> Option<Reply>) -> Option<Reply> {
    let subject = Subject::of(workspace, &place.text_document.uri)?;
    ask(&subject, subject.text.offset(place.position))
}

impl<'a> Subject<'a> {
    fn of(workspace: &'a mut Workspace, uri: &'a Uri) -> Option<Self> {
        workspace.start_checks();
        let document = workspace.documents.get(uri).filter(|document| !paths::is_mapping(&document.path))?;
        let language: Box<dyn Language> = match paths::is_express(&document.path) {
            true => Box::new(Express::new(document, workspace.schemas(document))),
            false => Box::new(Exchange(workspace.population(document)?, &document.advice)),
        };
        Some(Self { workspace, uri, text: &document.text, language })
    }

    fn hover(&self, offset: usize) -> Option<Reply> {
        let Hover { span, quotes, advice } = self.language.hover(offset)?;
        let (kind, mut parts): (_, Vec<String>) = match self.workspace.client.shows_markdown {
            true => (lsp::MarkupKind::Markdown, quotes.iter().map(|(language, text)| fenced(language, text)).collect()),
            false => (lsp::MarkupKind::PlainText, quotes.into_iter().map(|(_, text)| text).collect()),
        };
        parts.extend(advice);
        let contents = lsp::Contents::MarkupContent(lsp::MarkupContent { kind, value: parts.join("\n\n") });
        Some(Reply::Hover(lsp::Hover { contents, range: span.map(|span| self.text.range(span)) }))
    }

    fn definition(&self, offset: usize) -> Option<Reply> {
        let location = Locations::new(self.workspace).convert(&self.language.definition(offset)?)?;
        Some(Reply::Locations(vec![location]))
    }

    fn references(&self, offset: usize, with_declaration: bool) -> Option<Reply> {
        let places = self.language.references(offset)?.into_iter();
        let wanted = places.filter(|&(_, is_declaration)| with_declaration || !is_declaration);
        let location = |(span, _)| lsp::Location { uri: self.uri.clone(), range: self.text.range(span) };
        Some(Reply::Locations(wanted.map(location).collect()))
    }

    fn completions(&self, offset: usize) -> Option<Reply> {
        let Completions { span, items } = self.language.completions(offset)?;
        let range = self.text.range(span);
        let item = |(label, kind): (String, _)| lsp::CompletionItem {
            text_edit: Some(lsp::CompletionItemTextEdit::TextEdit(lsp::TextEdit { range, new_text: label.clone() })),
            label,
            kind: Some(kind),
            ..lsp::CompletionItem::default()
        };
        Some(Reply::Completions(items.into_iter().map(item).collect()))
    }

    fn hints(&self, range: lsp::Range) -> Reply {
        let hints = self.language.hints(Span::new(self.text.offset(range.start), self.text.offset(range.end)));
        let hint = |(start, name): (u32, String)| Hint {
            position: self.text.range(Span { start, end: start }).start,
            label: name + ":",
            kind: lsp::InlayHintKind::Parameter,
            padding_right: true,
        };
        Reply::Hints(hints.into_iter().map(hint).collect())
    }

    fn symbols(&self) -> Reply {
        let symbols = self.language.symbols();
        if self.workspace.client.nests_symbols {
            return Reply::NestedSymbols(self.nested(symbols));
        }
        let mut flat = Vec::new();
        self.flatten(symbols, None, &mut flat);
        Reply::FlatSymbols(flat)
    }

    #[expect(deprecated, reason = "the field `deprecated` must be given")]
    fn nested(&self, symbols: Vec<Symbol>) -> Vec<lsp::DocumentSymbol> {
        let convert = |symbol: Symbol| lsp::DocumentSymbol {
            name: symbol.name,
            detail: symbol.detail,
            kind: symbol.kind,
            tags: None,
            deprecated: None,
            range: self.text.range(symbol.span),
            selection_range: self.text.range(symbol.name_span),
            children: Some(self.nested(symbol.children)).filter(|children| !children.is_empty()),
        };
        symbols.into_iter().map(convert).collect()
    }

    #[expect(deprecated, reason = "the field `deprecated` must be given")]
    fn flatten(&self, symbols: Vec<Symbol>, container: Option<&str>, flat: &mut Vec<lsp::SymbolInformation>) {
        for Symbol { name, detail, kind, span, children, .. } in symbols {
            let container_name = container.map(str::to_owned).or(detail);
            flat.push(lsp::SymbolInformation {
                deprecated: None,
                location: lsp::Location { uri: self.uri.clone(), range: self.text.range(span) },
                base_symbol_information: lsp::BaseSymbolInformation {
                    name: name.clone(),
                    kind,
                    tags: None,
                    container_name,
                },
            });
            self.flatten(children, Some(&name), flat);
        }
    }
}

/// The fence is longer than any run of backticks in the text, so the text cannot end it and go on as Markdown.
fn fenced(language: &str, text: &str) -> String {
    let longest = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}{language}\n{text}\n{fence}")
}
