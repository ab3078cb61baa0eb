//! Messages on a stream of bytes. Unlike the reader of `lsp-server`, this one goes on after a malformed message.

use std::io::{self, BufRead, Read, Write};

use lsp_server::{ErrorCode, Notification, Request};
use serde::Serialize;
use serde_json::Value;

use super::client::Failure;

const LENGTH: &[u8] = b"content-length:";
/// A longer line is no header, and is skipped in pieces.
const LONGEST_LINE: u64 = 1 << 20;
/// A greater length is taken for a mistake. Waiting for that many bytes would swallow every later message.
const LONGEST_BODY: u64 = 2 << 30;

pub enum Incoming {
    Request(Request),
    Notification(Notification),
    /// The server never needs the client's response to a request.
    Response,
    Malformed {
        id: Value,
        failure: Failure,
    },
}

/// Returns `None` at the end of the input.
pub fn read(input: &mut impl BufRead) -> Option<Incoming> {
    let Some(length) = read_header(input)? else {
        return Some(malformed(Value::Null, ErrorCode::ParseError, "the header has no valid Content-Length".into()));
    };
    let mut body = Vec::new();
    if (input.take(length).read_to_end(&mut body).ok()? as u64) < length {
        return None;
    }
    Some(match serde_json::from_slice(&body).or_else(|_| serde_json::from_str(&mended(&body))) {
        Ok(message) => classify(message),
        Err(error) => malformed(Value::Null, ErrorCode::ParseError, format!("the message is not JSON: {error}")),
    })
}

fn read_header(input: &mut impl BufRead) -> Option<Option<u64>> {
    let (mut length, mut has_lines) = (None, false);
    loop {
        let mut line = Vec::new();
        input.take(LONGEST_LINE).read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
        line.make_ascii_lowercase();
        if !line.trim_ascii().is_empty() {
            has_lines = true;
        } else if has_lines {
            return Some(length);
        }
        // The rest of a message whose length was wrong stands before the next header, on the same line.
        if let Some(at) = memchr::memmem::rfind(&line, LENGTH) {
            let digits = String::from_utf8_lossy(line[at + LENGTH.len()..].trim_ascii());
            length = digits.parse().ok().filter(|&length| length <= LONGEST_BODY);
        }
    }
}

/// Editors send bytes that are not UTF-8 and halves of surrogate pairs. Refusing the edit would put the texts out of step.
fn mended(body: &[u8]) -> String {
    let mut text = String::from_utf8_lossy(body).into_owned();
    let unit = |text: &str, at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    let mut from = 0;
    while let Some(at) = text.as_bytes().get(from..).and_then(|rest| memchr::memchr(b'\\', rest)).map(|at| from + at) {
        from = at + 2;
        match (unit(&text, at), unit(&text, at + 6)) {
            (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => from = at + 12,
            (Some(0xD800..=0xDFFF), _) => text.replace_range(at..at + 6, "\\ufffd"),
            _ => {}
        }
    }
    text
}

fn classify(message: Value) -> Incoming {
    let id = message.get("id").cloned();
    let is_answer = message.get("result").or(message.get("error")).is_some();
    let incoming = match id {
        _ if !message.is_object() => Err(serde::de::Error::custom("it is no object")),
        _ if is_answer && message.get("method").is_none() => Ok(Incoming::Response),
        Some(_) => serde_json::from_value(message).map(Incoming::Request),
        None => serde_json::from_value(message).map(Incoming::Notification),
    };
    incoming.unwrap_or_else(|error| {
        let id = id.filter(|id| id.is_number() || id.is_string()).unwrap_or_default();
        malformed(id, ErrorCode::InvalidRequest, format!("the message is no request: {error}"))
    })
}

fn malformed(id: Value, code: ErrorCode, message: String) -> Incoming {
    Incoming::Malformed { id, failure: Failure::new(code, message) }
}

pub fn write(message: &impl Serialize) {
    if let Ok(body) = serde_json::to_vec(message) {
        write_pieces([body.as_slice()].into_iter());
    }
}

/// A failure to write is ignored: the client has gone, and the end of the input follows.
pub fn write_pieces<'a>(body: impl Iterator<Item = &'a [u8]> + Clone) {
    let mut out = io::stdout().lock();
    let length: usize = body.clone().map(<[u8]>::len).sum();
    let _ = write!(out, "Content-Length: {length}\r\n\r\n")
        .and_then(|()| body.into_iter().try_for_each(|piece| out.write_all(piece)))
        .and_then(|()| out.flush());
}
