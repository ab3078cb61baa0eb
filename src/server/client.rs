//! What the client can do, and the messages that go to it.

use std::collections::BTreeSet;
use std::path::PathBuf;

use lsp_server::ErrorCode;
use serde::Serialize;
use serde_json::{Value, json};

use super::text::Encoding;
use super::{commands, locations, transport};
use crate::{paths, settings};

/// The protocol's `MessageType.Error`.
const ERROR: u32 = 1;
/// The protocol's `MessageType.Info`.
const INFO: u32 = 3;

pub struct Client {
    pub encoding: Encoding,
    pub pulls_diagnostics: bool,
    pub shows_markdown: bool,
    pub nests_symbols: bool,
    pub takes_versioned_edits: bool,
    /// A document that is not a file is treated as lying in this folder, and finds its settings from there.
    pub root: PathBuf,
    /// If this is false, `root` is merely the working folder.
    pub has_named_root: bool,
    can_refresh: bool,
    can_refresh_hints: bool,
    can_watch: bool,
    watched: BTreeSet<String>,
    requests_sent: u64,
}

#[derive(Debug, Serialize)]
pub struct Failure {
    pub code: i32,
    pub message: String,
}

impl Failure {
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self { code: code as i32, message: message.into() }
    }
}

impl Client {
    /// Reads the parameters of `initialize` one by one, so that an oddity in a part that is not used does no harm.
    pub fn new(parameters: &Value) -> Self {
        let (capabilities, folder) = (&parameters["capabilities"], &parameters["workspaceFolders"][0]["uri"]);
        let (document, workspace) = (&capabilities["textDocument"], &capabilities["workspace"]);
        let mut encodings = capabilities["general"]["positionEncodings"].as_array().into_iter().flatten();
        let root = folder.as_str().or(parameters["rootUri"].as_str());
        let root = root.and_then(|uri| locations::file_path(&uri.parse().ok()?));
        Self {
            encoding: encodings.find_map(|name| Encoding::from_name(name.as_str()?)).unwrap_or(Encoding::Utf16),
            pulls_diagnostics: document["diagnostic"].is_object(),
            shows_markdown: document["hover"]["contentFormat"][0] == "markdown",
            nests_symbols: document["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true,
            takes_versioned_edits: workspace["workspaceEdit"]["documentChanges"] == true,
            has_named_root: root.is_some(),
            root: root.unwrap_or_else(|| paths::working_folder().to_owned()),
            // The specification has the first spelling, and some clients the second.
            can_refresh: ["diagnostics", "diagnostic"].iter().any(|key| workspace[key]["refreshSupport"] == true),
            can_refresh_hints: workspace["inlayHint"]["refreshSupport"] == true,
            can_watch: workspace["didChangeWatchedFiles"]["dynamicRegistration"] == true,
            watched: BTreeSet::new(),
            requests_sent: 0,
        }
    }

    pub fn server_capabilities(&self) -> Value {
        const INCREMENTAL: u32 = 2;
        let mut capabilities = json!({
            "positionEncoding": self.encoding.name(),
            "textDocumentSync": {"openClose": true, "change": INCREMENTAL, "save": {"includeText": false}},
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "documentSymbolProvider": true,
            "completionProvider": {"triggerCharacters": [".", "="]},
            "inlayHintProvider": true,
            "codeActionProvider": {"codeActionKinds": ["quickfix"]},
            "executeCommandProvider": {"commands": [commands::FETCH, commands::IGNORE]},
        });
        if self.pulls_diagnostics {
            capabilities["diagnosticProvider"] =
                json!({"identifier": "steplint", "interFileDependencies": true, "workspaceDiagnostics": false});
        }
        capabilities
    }

    pub fn watch_settings_and_schemas(&mut self) {
        self.watch(&[settings::FILE_NAME, "*.exp", "*.EXP", "*.mapping", "*.csv", "*.CSV", "*.tsv"]);
    }

    /// Asks to be told of changes to files of these names, if the client can tell.
    pub fn watch(&mut self, names: &[&str]) {
        let new = names.iter().filter(|name| self.can_watch && self.watched.insert(name.to_string()));
        let watchers: Vec<Value> = new.map(|name| json!({"globPattern": format!("**/{name}")})).collect();
        if !watchers.is_empty() {
            let registration = json!({
                "id": format!("steplint-files-{}", self.watched.len()),
                "method": "workspace/didChangeWatchedFiles",
                "registerOptions": {"watchers": watchers},
            });
            self.request(json!({"method": "client/registerCapability", "params": {"registrations": [registration]}}));
        }
    }

    /// Asks the client to ask again for the hints, and for the diagnostics if it pulls them.
    pub fn refresh(&mut self) {
        if self.can_refresh_hints {
            self.request(json!({"method": "workspace/inlayHint/refresh"}));
        }
        if self.pulls_diagnostics && self.can_refresh {
            self.request(json!({"method": "workspace/diagnostic/refresh"}));
        }
    }

    fn request(&mut self, mut message: Value) {
        self.requests_sent += 1;
        message["jsonrpc"] = "2.0".into();
        message["id"] = format!("steplint-{}", self.requests_sent).into();
        transport::write(&message);
    }
}

/// Results are written straight from their types, since a tree of JSON values costs several times as much.
pub fn respond(id: &impl Serialize, result: &impl Serialize) {
    #[derive(Serialize)]
    struct Response<I, R> {
        jsonrpc: &'static str,
        id: I,
        result: R,
    }
    transport::write(&Response { jsonrpc: "2.0", id, result });
}

pub fn refuse(id: &impl Serialize, failure: &Failure) {
    transport::write(&json!({"jsonrpc": "2.0", "id": id, "error": failure}));
}

pub fn notify(method: &'static str, params: &impl Serialize) {
    #[derive(Serialize)]
    struct Notification<P> {
        jsonrpc: &'static str,
        method: &'static str,
        params: P,
    }
    transport::write(&Notification { jsonrpc: "2.0", method, params });
}

pub fn log(message: &str) {
    notify("window/logMessage", &json!({"type": ERROR, "message": message}));
}

pub fn inform(message: &str) {
    notify("window/showMessage", &json!({"type": INFO, "message": format!("steplint: {message}")}));
}

pub fn show(message: &str) {
    notify("window/showMessage", &json!({"type": ERROR, "message": format!("steplint: {message}")}));
}
