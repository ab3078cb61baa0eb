//! Divides the data into runs, and has most of them ready before they are asked for.
//!
//! A run comes from the text before an edit, or is read on another thread from a guessed start. Either way it is
//! used only if reading in order arrives exactly at its start, so a wrong guess costs time and changes nothing.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::Exchange;
use super::recovery::Recovery;
use super::run::{self, Run};
use crate::limits::Limits;
use crate::records::Builder;
use crate::source::{Source, Unchanged};

const CHUNK_SIZE: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tuning {
    pub nesting: usize,
    pub sections: u64,
    /// Each chunk covers this many bytes of text: few enough to read again after each edit, and enough that the size of
    /// a chunk's own tables is negligible.
    pub chunk_size: usize,
    pub has_fast_path: bool,
}

impl Tuning {
    pub fn new(limits: &Limits) -> Self {
        Self {
            nesting: usize::try_from(limits.nesting).unwrap_or(usize::MAX),
            sections: limits.sections,
            chunk_size: chunk_size(),
            has_fast_path: true,
        }
    }
}

#[cfg(not(test))]
fn chunk_size() -> usize {
    CHUNK_SIZE
}

#[cfg(test)]
fn chunk_size() -> usize {
    TEST_CHUNK_SIZE.get()
}

#[cfg(test)]
thread_local! {
    /// Lets a test spread a small file over many chunks.
    pub static TEST_CHUNK_SIZE: std::cell::Cell<usize> = const { std::cell::Cell::new(CHUNK_SIZE) };
}

/// Returns the runs of `previous` whose text is unchanged in `source`, at their new offsets.
pub(super) fn untouched(previous: &Exchange, source: &Source, tuning: Tuning) -> Vec<Run> {
    if previous.tuning != tuning {
        return Vec::new();
    }
    let (old, text) = (previous.source.bytes(), source.bytes());
    let known = source.unchanged_since(&previous.source).unwrap_or(Unchanged { prefix: 0, suffix: 0 });
    // An editor may replace more than it changes, so what it replaced is still compared.
    let prefix = known.prefix + common_prefix(known.middle(old), known.middle(text));
    if old.len() == text.len() && prefix + known.suffix == old.len() {
        return previous.runs.clone();
    }
    let rest = Unchanged { prefix, ..known };
    let suffix = known.suffix + common_suffix(rest.middle(old), rest.middle(text));
    let moved = |offset: usize| offset + text.len() - old.len();
    // A run that ends just at the edit is read again, so that text typed there joins it and makes no tiny chunk.
    let before = previous.runs.iter().filter(|run| run.end < prefix).cloned();
    let after = previous.runs.iter().filter(|run| run.start >= old.len() - suffix);
    before.chain(after.map(|run| Run { start: moved(run.start), end: moved(run.end), ..run.clone() })).collect()
}

const BLOCK: usize = 4096;

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let blocks = a.chunks_exact(BLOCK).zip(b.chunks_exact(BLOCK)).take_while(|(a, b)| a == b).count() * BLOCK;
    blocks + a[blocks..].iter().zip(&b[blocks..]).take_while(|(a, b)| a == b).count()
}

fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let blocks = a.rchunks_exact(BLOCK).zip(b.rchunks_exact(BLOCK)).take_while(|(a, b)| a == b).count() * BLOCK;
    let (a, b) = (&a[..a.len() - blocks], &b[..b.len() - blocks]);
    blocks + a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count()
}

/// A place where a run should start, and the run if it is known.
struct Piece {
    start: usize,
    run: Option<Run>,
}

pub(super) struct Plan {
    pieces: VecDeque<Piece>,
    builder: Builder,
    tuning: Tuning,
}

impl Plan {
    /// Plans the text from `start` on, around the runs that are `kept`.
    pub fn new(text: &[u8], start: usize, kept: Vec<Run>, tuning: Tuning) -> Self {
        let mut pieces = Vec::new();
        let mut gaps = Vec::new();
        let mut at = start;
        for run in kept.into_iter().filter(|run| run.start >= start).map(Some).chain([None]) {
            let end = run.as_ref().map_or(text.len(), |run| run.start);
            if end - at > 2 * tuning.chunk_size {
                gaps.extend(divide(text, at, end, tuning.chunk_size));
            }
            if let Some(run) = run {
                at = run.end;
                pieces.push(Piece { start: run.start, run: Some(run) });
            }
        }
        if !gaps.is_empty() {
            // Each thread sees only its own piece, so a wrong guess cannot make it read the rest of the file.
            pieces.par_extend(gaps.into_par_iter().map_init(Builder::default, |builder, (start, stop)| Piece {
                start,
                run: run::read(builder, &text[..stop], (start, stop), tuning, None),
            }));
            pieces.sort_by_key(|piece| piece.start);
        }
        Self { pieces: pieces.into(), builder: Builder::default(), tuning }
    }

    /// Returns the run that starts at `start`, where there must be a statement or stray text.
    pub fn run(&mut self, text: &[u8], start: usize, recovery: &mut Recovery) -> Run {
        let mut known = None;
        while let Some(piece) = self.pieces.pop_front_if(|piece| piece.start <= start) {
            known = piece.run.filter(|run| run.start == start && run.end > start);
        }
        if let Some(run) = known.take_if(|run| run.is_self_contained) {
            return run;
        }
        let next = self.pieces.front().map_or(text.len(), |piece| piece.start);
        let stop = next.min(start + 2 * self.tuning.chunk_size);
        let run = run::read(&mut self.builder, text, (start, stop), self.tuning, Some(recovery))
            .expect("a run with recovery never gives up");
        match known {
            Some(known) if known.chunk == run.chunk => Run { chunk: known.chunk, ..run },
            _ => run,
        }
    }
}

/// Cuts `start..end` about every `size` bytes, at what looks like the start of an instance.
fn divide(text: &[u8], start: usize, end: usize, size: usize) -> Vec<(usize, usize)> {
    let windows = (start + size..end - size / 2).step_by(size);
    let guesses = windows.filter_map(|from| Some(from + guess(&text[from..end.min(from + size)])?));
    let cuts: Vec<usize> = [start].into_iter().chain(guesses).chain([end]).collect();
    cuts.windows(2).map(|pair| (pair[0], pair[1])).collect()
}

fn guess(window: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'=', window).find_map(|equals| {
        let name = window[..equals].trim_ascii_end();
        let sign = name.iter().rposition(|byte| !byte.is_ascii_digit())?;
        (name[sign] == b'#' && sign + 1 < name.len()).then_some(sign)
    })
}
