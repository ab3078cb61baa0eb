//! Findings in the protocol's form.

use std::path::Path;
use std::sync::Arc;

use gen_lsp_types::Uri;
use lsp_server::RequestId;
use serde_json::json;

use super::encode::Encoded;
use super::transport;
use crate::diagnostic::{Code, Diagnostic, Notice, Related};
use crate::report::visible;
use crate::settings::Config;
use crate::source::Location;

pub fn publish(uri: &Uri, version: Option<i32>, diagnostics: &Encoded) {
    let (method, uri) = ("textDocument/publishDiagnostics", json!(uri));
    let version = version.map(|version| format!(r#""version":{version},"#)).unwrap_or_default();
    send(
        &format!(r#"{{"jsonrpc":"2.0","method":"{method}","params":{{"uri":{uri},{version}"diagnostics":["#),
        diagnostics,
    );
}

pub fn respond(id: &RequestId, items: &Encoded) {
    send(&format!(r#"{{"jsonrpc":"2.0","id":{},"result":{{"kind":"full","items":["#, json!(id)), items);
}

/// `opening` leaves two objects and an array open.
fn send(opening: &str, diagnostics: &Encoded) {
    transport::write_pieces([opening.as_bytes()].into_iter().chain(diagnostics.pieces()).chain([&b"]}}"[..]]));
}

/// Makes the diagnostic that says a document is not checked, with the notices that may be the cause.
pub fn of_settings(path: &Path, problem: String, config: &Config, notices: &[Notice]) -> Diagnostic {
    let is_own = |place: &Location| config.path.as_deref() == Some(Path::new(&*place.path));
    let causes = notices.iter().filter(|notice| notice.location.as_deref().is_none_or(is_own));
    let related = causes.clone().filter_map(|notice| {
        let location = Arc::new(*notice.location.clone()?);
        Some(Related::new(location, None, &notice.message))
    });
    let (location, message) = (Location::start_of(path.to_string_lossy().into()), format!("not checked: {problem}"));
    Diagnostic {
        notes: causes.map(describe).collect(),
        related: related.collect(),
        ..Diagnostic::error(Code::NotEvaluated, location, message)
    }
}

pub fn describe(notice: &Notice) -> String {
    let place = notice.location.as_ref().map(|place| format!("{}:{}: ", place.path, place.start.line));
    let help = notice.help.as_ref().map(|help| format!(" ({help})"));
    visible(&format!("{}{}{}", place.unwrap_or_default(), notice.message, help.unwrap_or_default())).into_owned()
}
