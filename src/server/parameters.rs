//! The parts of the client's messages that the server reads. What it does not read cannot make it refuse one.

use gen_lsp_types::{Position, Range, TextDocumentIdentifier, Uri};
use lsp_server::{ErrorCode, RequestId};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::client::Failure;

pub fn parse<T: DeserializeOwned>(method: &str, parameters: Value) -> Result<T, Failure> {
    serde_json::from_value(parameters)
        .map_err(|error| Failure::new(ErrorCode::InvalidParams, format!("bad parameters of {method}: {error}")))
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct About {
    pub text_document: TextDocumentIdentifier,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct At {
    pub text_document: TextDocumentIdentifier,
    pub position: Position,
    #[serde(default)]
    pub context: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Within {
    pub text_document: TextDocumentIdentifier,
    pub range: Range,
    #[serde(default)]
    pub context: Value,
}

#[derive(Deserialize)]
pub struct Command {
    pub command: String,
    #[serde(default)]
    pub arguments: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Open {
    pub text_document: Opened,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Opened {
    pub uri: Uri,
    pub language_id: Option<String>,
    pub version: i32,
    pub text: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Edit {
    pub text_document: Versioned,
    pub content_changes: Vec<Change>,
}

#[derive(Deserialize)]
pub struct Versioned {
    pub uri: Uri,
    pub version: i32,
}

/// The protocol's own type would take a change whose range is malformed for the whole new text.
#[derive(Deserialize)]
pub struct Change {
    pub range: Option<Range>,
    pub text: String,
}

#[derive(Deserialize)]
pub struct WatchedFiles {
    pub changes: Vec<TextDocumentIdentifier>,
}

#[derive(Deserialize)]
pub struct Cancel {
    pub id: RequestId,
}
