//! Writes diagnostics straight to JSON. The protocol wants all of a document's after each edit, and there may be tens of
//! thousands.

use rayon::prelude::*;
use serde::Serialize;

use super::locations::Files;
use super::text::Text;
use crate::diagnostic::{Diagnostic, Related, Severity};
use crate::report::visible;

/// One thread writes this many diagnostics at a time.
const BATCH: usize = 128;

/// These are the members of a JSON array with the commas between them, in pieces.
#[derive(Default, PartialEq, Eq)]
pub struct Encoded(Vec<Vec<u8>>);

impl Encoded {
    /// Encodes the findings on `text`, on the current pool and in the memory of `spare`.
    pub fn new(found: &[Diagnostic], text: &Text, files: &Files<'_>, spare: Self) -> Self {
        let mut pieces = spare.0;
        pieces.resize_with(found.len().div_ceil(BATCH), Vec::new);
        pieces.par_iter_mut().zip(found.par_chunks(BATCH)).enumerate().for_each(|(index, (out, batch))| {
            out.clear();
            let mut encoder = Encoder { out, text, files, line: String::new() };
            for (position, found) in batch.iter().enumerate() {
                encoder.raw(if index + position == 0 { "" } else { "," });
                encoder.diagnostic(found);
            }
        });
        Self(pieces)
    }

    pub fn pieces(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.0.iter().map(Vec::as_slice)
    }
}

struct Encoder<'a> {
    out: &'a mut Vec<u8>,
    text: &'a Text,
    files: &'a Files<'a>,
    /// Lines are put together here, so that each needs no allocation.
    line: String,
}

impl Encoder<'_> {
    fn diagnostic(&mut self, found: &Diagnostic) {
        self.raw(r#"{"range":"#);
        self.value(&self.text.range_of(&found.location));
        self.raw(match found.severity {
            Severity::Error => r#","severity":1,"code":""#,
            Severity::Warning => r#","severity":2,"code":""#,
        });
        self.raw(found.code.name());
        self.raw(r#"","source":"steplint","message":""#);
        self.message(found);
        self.raw("\"");
        let mut is_first = true;
        for related in &found.related {
            let Some((uri, range)) = self.files.convert(&related.location, self.text) else { continue };
            self.raw(if std::mem::take(&mut is_first) { r#","relatedInformation":["# } else { "," });
            self.raw(r#"{"location":{"uri":""#);
            escape(self.out, uri.as_str());
            self.raw(r#"","range":"#);
            self.value(&range);
            self.raw(r#"},"message":""#);
            self.related_message(found, related);
            self.raw(r#""}"#);
        }
        self.raw(if is_first { "" } else { "]" });
        self.raw(r#","data":{"instance":"#);
        self.value(&found.instance);
        self.raw(r#","rule":"#);
        self.value(&found.rule);
        self.raw("}}");
    }

    /// The first line stands alone and names the rule, since many editors show no more.
    fn message(&mut self, found: &Diagnostic) {
        match &found.rule {
            Some(rule) if !found.message.contains(rule.as_str()) => self.joined(&[rule, ": ", &found.message]),
            _ => show(self.out, &found.message),
        }
        if let Some(owner) = &found.owner {
            self.raw("\\n");
            self.formatted(format_args!("in {owner}"));
        }
        for note in &found.notes {
            self.raw("\\n");
            show(self.out, note);
        }
        if let Some(help) = &found.help {
            self.raw("\\n");
            self.joined(&["help: ", help]);
        }
    }

    fn related_message(&mut self, found: &Diagnostic, related: &Related) {
        match related.owner.as_ref().filter(|&owner| found.owner.as_ref() != Some(owner)) {
            Some(owner) => self.formatted(format_args!("{} (in {owner})", related.message)),
            None => show(self.out, &related.message),
        }
    }

    fn joined(&mut self, parts: &[&str]) {
        self.line.clear();
        self.line.extend(parts.iter().copied());
        show(self.out, &self.line);
    }

    fn formatted(&mut self, line: std::fmt::Arguments<'_>) {
        self.line.clear();
        let _ = std::fmt::write(&mut self.line, line);
        show(self.out, &self.line);
    }

    fn value(&mut self, value: &impl Serialize) {
        let _ = serde_json::to_writer(&mut *self.out, value);
    }

    fn raw(&mut self, json: &str) {
        self.out.extend_from_slice(json.as_bytes());
    }
}

/// Writes one line of a message, as [`visible`] shows it, inside a JSON string.
fn show(out: &mut Vec<u8>, line: &str) {
    // A test without an early exit compiles to vector instructions.
    let is_suspect = |byte: u8| !(b' '..=b'~').contains(&byte) | (byte == b'"') | (byte == b'\\');
    let has_suspect = line.bytes().fold(false, |found, byte| found | is_suspect(byte));
    let has_command = || {
        let acts = |at| crate::diagnostic::visible::acts(line, at, '[');
        line.trim_start().starts_with("::") || memchr::memchr_iter(b'[', line.as_bytes()).any(acts)
    };
    match has_suspect || has_command() {
        true => escape(out, &visible(line)),
        false => out.extend_from_slice(line.as_bytes()),
    }
}

/// Writes a JSON string without its quotes.
fn escape(out: &mut Vec<u8>, text: &str) {
    let start = out.len();
    let _ = serde_json::to_writer(&mut *out, text);
    out.pop();
    out.remove(start);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_line_reads_back_as_it_is_shown(line in "(a| |::|##|vso|\\[|\"|\\\\|é|\n|\x7f|\u{202e}){0,5}") {
            let mut json = b"\"".to_vec();
            show(&mut json, &line);
            json.push(b'"');
            prop_assert_eq!(serde_json::from_slice::<String>(&json).unwrap(), visible(&line));
        }
    }
}
