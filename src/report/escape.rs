//! Keeps text from a checked file from acting on a terminal, a CI log or a page.

use std::borrow::Cow;
use std::io::{self, Write};

use rayon::prelude::*;
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

use crate::diagnostic::visible::actors;
pub use crate::diagnostic::visible::{acts, visible};

/// Makes text safe in an element or a quoted attribute.
pub fn html(text: &str) -> Cow<'_, str> {
    if !text.contains(['&', '<', '>', '"', '\'']) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 16);
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            _ => escaped.push(character),
        }
    }
    escaped.into()
}

/// Writes a value on one line. Unsafe characters become JSON escapes, so a parser still gets the exact text.
pub fn write_json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    // The serializer writes many small pieces, each of which would be a virtual call on `out`.
    let mut line = Vec::with_capacity(512);
    value.serialize(&mut Serializer::with_formatter(&mut line, InertStrings))?;
    out.write_all(&line)
}

struct InertStrings;

impl Formatter for InertStrings {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, writer: &mut W, fragment: &str) -> io::Result<()> {
        let mut copied = 0;
        for (at, character) in actors(fragment) {
            write!(writer, "{}\\u{:04x}", &fragment[copied..at], u32::from(character))?;
            copied = at + character.len_utf8();
        }
        writer.write_all(&fragment.as_bytes()[copied..])
    }
}

/// The members of a JSON array that is written as they come, one to a line.
#[derive(Default)]
pub struct JsonLines {
    started: bool,
}

impl JsonLines {
    pub fn separate(&mut self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(if std::mem::replace(&mut self.started, true) { b",\n" } else { b"\n" })
    }

    pub fn push(&mut self, out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
        self.separate(out)?;
        write_json(out, value)
    }

    /// Pushes what `member` makes of each item. A very long list is serialized in parallel.
    pub fn extend<'a, T: Sync, M: Serialize>(
        &mut self,
        out: &mut dyn Write,
        items: &'a [T],
        member: impl Fn(&'a T) -> M + Sync,
    ) -> io::Result<()> {
        const PIECE: usize = 256;
        if items.len() < 4 * PIECE {
            return items.iter().try_for_each(|item| self.push(out, &member(item)));
        }
        let text = |piece: &'a [T]| {
            let (mut text, mut lines) = (Vec::new(), JsonLines { started: true });
            piece.iter().try_for_each(|item| lines.push(&mut text, &member(item))).map(|()| text)
        };
        self.push(out, &member(&items[0]))?;
        for batch in items[1..].chunks(16 * PIECE) {
            let texts: Vec<_> = batch.par_chunks(PIECE).map(text).collect();
            texts.into_iter().try_for_each(|text| out.write_all(&text?))?;
        }
        Ok(())
    }
}
