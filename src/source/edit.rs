//! Makes the text after an edit from the texts before it, without reading or copying what lies before the edit.

use std::sync::{Arc, OnceLock, Weak};

use super::Source;

/// Two texts agree in this many bytes at their start and at their end. The two stretches overlap in neither text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unchanged {
    pub prefix: usize,
    pub suffix: usize,
}

impl Unchanged {
    /// Returns what is left alone by this edit and the next one together.
    pub fn and(self, next: Self) -> Self {
        Self { prefix: self.prefix.min(next.prefix), suffix: self.suffix.min(next.suffix) }
    }

    pub fn middle(self, text: &[u8]) -> &[u8] {
        &text[self.prefix..text.len() - self.suffix]
    }
}

/// This says what a text shares with an earlier one.
#[derive(Clone, Debug)]
pub struct Edit {
    pub base: Weak<Source>,
    pub unchanged: Unchanged,
}

impl Edit {
    /// Returns what the text shares with `earlier`, if that is the one that was edited.
    pub fn since(&self, earlier: &Arc<Source>) -> Option<Unchanged> {
        std::ptr::eq(self.base.as_ptr(), Arc::as_ptr(earlier)).then_some(self.unchanged)
    }
}

impl Source {
    /// Returns the source for `text`, which an edit made of `base`. If `spare` is the text before `base` and nothing else
    /// holds it, its memory is edited in place, since fresh pages cost several times as much as the copy.
    pub fn edited(base: &Arc<Source>, text: &[u8], unchanged: Unchanged, spare: Option<Arc<Source>>) -> Self {
        let recycled = spare.and_then(|spare| {
            let both = base.unchanged_since(&spare)?.and(unchanged);
            let mut bytes = Arc::into_inner(spare)?.bytes;
            let suffix = bytes.len() - both.suffix..bytes.len();
            if text.len() > bytes.len() {
                bytes.resize(text.len(), 0);
            }
            if suffix.end != text.len() {
                bytes.copy_within(suffix, text.len() - both.suffix);
            }
            bytes.truncate(text.len());
            bytes[both.prefix..text.len() - both.suffix].copy_from_slice(both.middle(text));
            Some(bytes)
        });
        let mut source = Self::with_room(Arc::clone(&base.path), recycled, text);
        if let Some(lines) = base.lines.get() {
            source.lines = OnceLock::from(lines.edited(base.bytes.len(), text, unchanged));
        }
        source.edit = Some(Edit { base: Arc::downgrade(base), unchanged });
        source
    }

    /// Copies a text that is going to be edited.
    pub fn for_editing(path: Arc<str>, text: &[u8]) -> Self {
        Self::with_room(path, None, text)
    }

    /// The room to grow spares the first insertion a move of the whole text.
    fn with_room(path: Arc<str>, recycled: Option<Vec<u8>>, text: &[u8]) -> Self {
        let copy = || {
            let mut bytes = Vec::with_capacity(text.len() + text.len() / 64);
            bytes.extend_from_slice(text);
            bytes
        };
        Self::new(path, recycled.unwrap_or_else(copy))
    }

    pub fn unchanged_since(&self, earlier: &Arc<Source>) -> Option<Unchanged> {
        self.edit.as_ref()?.since(earlier)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 48, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn an_edited_text_has_the_bytes_and_the_positions_of_a_new_one(
            edits in prop::collection::vec((0..9999usize, 0..900usize, "[aaé𝄞\r\n]{0,9}", 0..200usize), 1..9),
        ) {
            let mut text = "ab\r\né".repeat(900);
            let (mut base, mut spare) = (Arc::new(Source::for_editing("".into(), text.as_bytes())), None);
            base.index_lines();
            for (start, length, new, times) in edits {
                let start = text.floor_char_boundary(start % (text.len() + 1));
                let end = text.floor_char_boundary(start + length);
                let unchanged = Unchanged { prefix: start, suffix: text.len() - end };
                text.replace_range(start..end, &new.repeat(times));
                let edited = Source::edited(&base, text.as_bytes(), unchanged, spare.take());
                prop_assert_eq!(edited.bytes(), text.as_bytes());
                let fresh = Source::new("".into(), text.clone().into_bytes());
                for (offset, _) in text.char_indices().step_by(97) {
                    prop_assert_eq!(edited.position(offset as u32), fresh.position(offset as u32));
                }
                spare = Some(std::mem::replace(&mut base, Arc::new(edited)));
            }
        }
    }
}
