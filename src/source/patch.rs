//! A patch stands in for a part of a file. It is kept after the file's own text, so every other span stays true.

use super::{Location, Position, Source, Span};

#[derive(Debug)]
pub(super) struct Patch {
    /// This says where its text lies in [`Source::bytes`].
    start: u32,
    /// This is the offset in the file of what it stands for.
    origin: u32,
    text: Source,
}

impl Source {
    /// Returns a copy with each text appended, and the span of each. A place in such a text is shown as if the text
    /// began at the offset given with it. The hash stays that of the file.
    pub fn with_patches<'t>(&self, texts: impl Iterator<Item = (u32, &'t [u8])>) -> (Self, Vec<Span>) {
        let (mut patched, mut spans) = (Self::new(self.path.clone(), self.bytes.clone()), Vec::new());
        patched.file_length = self.bytes.len();
        for (offset, text) in texts {
            patched.bytes.push(b'\n');
            let span = Span::new(patched.bytes.len(), patched.bytes.len() + text.len());
            patched.bytes.extend(text);
            patched.patches.push(Patch {
                start: span.start,
                origin: offset,
                text: Self::new(self.path.clone(), text.to_vec()),
            });
            spans.push(span);
        }
        (patched, spans)
    }

    pub fn is_patched(&self, span: Span) -> bool {
        self.patch_at(span.start).is_some()
    }

    pub(super) fn patch_at(&self, offset: u32) -> Option<&Patch> {
        self.patches.iter().rfind(|patch| patch.start <= offset)
    }
}

impl Patch {
    pub(super) fn position(&self, file: &Source, offset: u32) -> Position {
        let (origin, inner) = (file.position(self.origin), self.text.position(offset - self.start));
        let column = if inner.line == 1 { origin.column + inner.column - 1 } else { inner.column };
        Position { line: origin.line + inner.line - 1, column }
    }

    pub(super) fn locate(&self, file: &Source, span: Span) -> Location {
        let inner = self.text.locate(Span { start: span.start - self.start, end: span.end.saturating_sub(self.start) });
        Location { start: self.position(file, span.start), end: self.position(file, span.end.max(span.start)), ..inner }
    }
}
