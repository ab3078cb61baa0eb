//! The quick fixes for the findings at a place. They are made only when the client asks.

use gen_lsp_types::{Range, Uri};
use serde_json::{Value, json};

use super::client::Client;
use super::parameters::Within;
use super::workspace::Document;
use super::{commands, locations};
use crate::diagnostic::{Diagnostic, Fix};
use crate::express::skim;
use crate::paths;
use crate::source::Span;

const KIND: &str = "quickfix";
/// A selection may hold thousands of findings, and no menu can show that many.
const MOST_FINDINGS: usize = 50;

/// The document's findings must be those of its present text.
pub fn at(client: &Client, document: &Document, Within { text_document, range, context }: &Within) -> Vec<Value> {
    let kinds = context["only"].as_array();
    if kinds.is_some_and(|kinds| !kinds.iter().any(|kind| kind == KIND || kind == "")) {
        return Vec::new();
    }
    let named = context["diagnostics"].as_array().map_or(&[][..], Vec::as_slice);
    let order = |range: Range| [range.start, range.end].map(|end| (end.line, end.character));
    let [start, end] = order(*range);
    let on_lines = (document.findings().iter())
        .filter(|found| found.location.start.line.saturating_sub(1) <= end.0 && found.location.end.line > start.0);
    let touched = on_lines.filter_map(|found| {
        let range = document.text.range_of(&found.location);
        let ([first, last], written) = (order(range), json!(range));
        let shown = named.iter().find(|shown| shown["range"] == written && shown["code"] == found.code.name());
        // Some editors name all findings of the cursor's line.
        (shown.is_some() || (first <= end && start <= last)).then_some((found, range, shown))
    });
    let (uri, mut fixes, mut ignores) = (&text_document.uri, Vec::new(), Vec::new());
    for (found, range, shown) in touched.take(MOST_FINDINGS) {
        let fix = found.fix.and_then(|fix| mend(client, document, uri, fix, range));
        for (list, action) in [(&mut fixes, fix), (&mut ignores, ignore(uri, found))] {
            let Some(mut action) = action else { continue };
            let is_same = |other: &Value| ["edit", "command"].iter().all(|key| other[key] == action[key]);
            if !list.iter().any(is_same) {
                action["kind"] = KIND.into();
                action["diagnostics"] = shown.into_iter().cloned().collect();
                list.push(action);
            }
        }
    }
    fixes.append(&mut ignores);
    fixes
}

fn mend(client: &Client, document: &Document, uri: &Uri, fix: Fix, range: Range) -> Option<Value> {
    let place = Span::new(document.text.offset(range.start), document.text.offset(range.end));
    let old = document.text.bytes().get(place.range())?;
    let (span, new) = match fix {
        Fix::Fetch(name) => {
            let title = format!("Download `{name}` ({})", commands::entry_named(name)?.title);
            return Some(command(title, commands::FETCH, json!([name])));
        }
        // A finding stands at its whole instance if the place of its value could not be told.
        _ if old.starts_with(b"#") && old.contains(&b'=') => return None,
        Fix::AddPoint => (place, format!("{}.", str::from_utf8(old).ok()?)),
        Fix::WriteInteger(value) => (place, value.to_string()),
        Fix::WriteDerived => (place, "*".to_owned()),
        Fix::Rename(name) => {
            let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
            let dots = usize::from(old.starts_with(b"."));
            let start = place.start as usize + dots;
            let word = Span::new(start, start + old[dots..].iter().take_while(is_in_word).count());
            (word, spelling(document, name))
        }
    };
    let edits = json!([{"range": document.text.range(span), "newText": new}]);
    let edit = match client.takes_versioned_edits {
        true => {
            json!({"documentChanges": [{"textDocument": {"uri": uri, "version": document.version}, "edits": edits}]})
        }
        false => json!({"changes": {uri.as_str(): edits}}),
    };
    // An editor may apply a preferred fix unseen, and a near name deserves a look.
    Some(json!({"title": format!("Change to `{new}`"), "edit": edit, "isPreferred": !matches!(fix, Fix::Rename(_))}))
}

/// An exchange file has its names in capitals. In EXPRESS a name is spelled as the document first spells it.
fn spelling(document: &Document, name: &str) -> String {
    if !paths::is_express(&document.path) {
        return name.to_uppercase();
    }
    let bytes = document.text.bytes();
    let mut words = skim::words(bytes, 0).map(|word| &bytes[word.range()]);
    let written = words.find(|word| word.eq_ignore_ascii_case(name.as_bytes()));
    written.map_or(name.into(), String::from_utf8_lossy).into_owned()
}

fn ignore(uri: &Uri, found: &Diagnostic) -> Option<Value> {
    let name = commands::name_to_ignore(found).filter(|_| locations::file_path(uri).is_some())?;
    let title = match found.rule.is_none() && name != found.code.name() {
        true => format!("Ignore the faults of `{name}` in this file"),
        false => format!("Ignore `{name}` in this file"),
    };
    Some(command(title, commands::IGNORE, json!([uri, name])))
}

fn command(title: String, command: &str, arguments: Value) -> Value {
    json!({"title": title, "command": {"title": title, "command": command, "arguments": arguments}})
}
