//! Findings in the protocol's form.

use std::path::Path;
use std::sync::Arc;

use gen_lsp_types::{self as lsp, Uri};
use lsp_server::RequestId;
use serde::Serialize;
use serde_json::json;

use super::client;
use super::locations::Locations;
use super::text::Text;
use crate::diagnostic::{Code, Diagnostic, Notice, Related, Severity};
use crate::report::visible;
use crate::settings::Config;
use crate::source::Location;

pub fn publish(uri: &Uri, version: Option<i32>, diagnostics: &[lsp::Diagnostic]) {
    #[derive(Serialize)]
    struct Parameters<'a> {
        uri: &'a Uri,
        #[serde(skip_serializing_if = "Option::is_none")]
        version: Option<i32>,
        diagnostics: &'a [lsp::Diagnostic],
    }
    client::notify("textDocument/publishDiagnostics", &Parameters { uri, version, diagnostics });
}

pub fn respond(id: &RequestId, items: &[lsp::Diagnostic]) {
    #[derive(Serialize)]
    struct Report<'a> {
        kind: &'static str,
        items: &'a [lsp::Diagnostic],
    }
    client::respond(id, &Report { kind: "full", items });
}

pub fn convert(locations: &mut Locations<'_>, text: &Text, found: &[Diagnostic]) -> Vec<lsp::Diagnostic> {
    let convert = |found: &Diagnostic| {
        let related = found.related.iter().filter_map(|related| {
            let owner = related.owner.as_ref().filter(|&owner| found.owner.as_ref() != Some(owner));
            let message =
                owner.map_or_else(|| related.message.clone(), |owner| format!("{} (in {owner})", related.message));
            let (location, message) = (locations.convert(&related.location)?, visible(&message).into_owned());
            Some(lsp::DiagnosticRelatedInformation { location, message })
        });
        lsp::Diagnostic {
            range: lsp::Range { start: text.position(found.location.start), end: text.position(found.location.end) },
            severity: Some(match found.severity {
                Severity::Error => lsp::DiagnosticSeverity::Error,
                Severity::Warning => lsp::DiagnosticSeverity::Warning,
            }),
            code: Some(lsp::Code::String(found.code.name().to_owned())),
            source: Some("steplint".to_owned()),
            message: lsp::Message::String(message(found)),
            related_information: Some(related.collect::<Vec<_>>()).filter(|related| !related.is_empty()),
            data: Some(json!({"rule": found.rule, "instance": found.instance})),
            ..lsp::Diagnostic::default()
        }
    };
    found.iter().map(convert).collect()
}

/// The first line stands alone and names the rule, since many editors show no more.
fn message(found: &Diagnostic) -> String {
    let headline = match &found.rule {
        Some(rule) if !found.message.contains(rule.as_str()) => format!("{rule}: {}", found.message),
        _ => found.message.clone(),
    };
    let help = found.help.as_ref().map(|help| format!("help: {help}"));
    let owner = found.owner.as_ref().map(|owner| format!("in {owner}"));
    let lines = std::iter::once(&headline).chain(&owner).chain(&found.notes).chain(&help);
    lines.map(|line| visible(line)).collect::<Vec<_>>().join("\n")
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
