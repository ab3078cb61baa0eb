//! Reads a stretch of a data section into one chunk.

use std::sync::Arc;

use super::careful::Reader;
use super::cursor::{Cursor, trimmed};
use super::fast;
use super::plan::Tuning;
use super::problem::Problem;
use super::recovery::{self, Landmark, Recovery, Section};
use crate::records::Builder;
use crate::records::{Chunk, ListId, Record};
use crate::source::Span;

#[derive(Clone, Debug)]
pub(super) struct Run {
    pub start: usize,
    /// Where the next token starts.
    pub end: usize,
    pub chunk: Arc<Chunk>,
    /// The spans of these problems are relative to `start`.
    pub problems: Arc<[Problem]>,
    /// This says whether the same bytes would be read the same way in any other text.
    pub is_self_contained: bool,
}

/// Reads the statements that begin from `start` up to `stop`, or up to the end of the section.
///
/// Without a `recovery`, it gives up as soon as the run would not be self-contained.
pub(super) fn read(
    builder: &mut Builder,
    text: &[u8],
    (start, stop): (usize, usize),
    tuning: Tuning,
    mut recovery: Option<&mut Recovery>,
) -> Option<Run> {
    let mut reader = Reader::new(Cursor::new(text, start), builder, tuning.nesting);
    let mut problems = Vec::new();
    let mut is_self_contained = true;
    loop {
        reader.cursor.skip_trivia();
        let at = reader.cursor.at;
        if at >= stop {
            break;
        }
        if tuning.has_fast_path
            && let Some(end) = fast::instance(reader.builder, text, at, start, tuning.nesting)
        {
            reader.cursor.at = end;
            continue;
        }
        if text[at] != b'#' && Landmark::at(reader.cursor).is_some() {
            break;
        }
        is_self_contained &= statement(&mut reader, start, recovery.as_deref_mut(), &mut problems);
        if !is_self_contained && recovery.is_none() {
            builder.finish();
            return None;
        }
    }
    let end = reader.cursor.at;
    let problems = problems.iter().map(|problem| problem.moved(-(start as isize))).collect();
    Some(Run { start, end, chunk: Arc::new(builder.finish()), problems, is_self_contained })
}

/// Reads or skips one statement of a chunk that begins at `origin`. Returns whether it was self-contained.
fn statement(reader: &mut Reader, origin: usize, recovery: Option<&mut Recovery>, problems: &mut Vec<Problem>) -> bool {
    let Cursor { text, at: start } = reader.cursor;
    if text[start] != b'#' && !recovery::is_at_number_and_equals(reader.cursor) {
        problems.extend(recovery.map(|recovery| recovery.skip_stray(&mut reader.cursor, Section::Data)));
        return false;
    }
    match (reader.statement(Reader::instance), recovery) {
        (Ok((name, form, values)), _) => {
            let span = Span::new(start - origin, reader.cursor.at - origin);
            reader.builder.records.push(Record { name, span, form, values });
            problems.extend(reader.problems.iter().map(|problem| Problem { instance: Some(name), ..*problem }));
        }
        (Err(failure), Some(recovery)) => {
            let problem = recovery.skip_failed(reader, start, failure, Section::Data);
            problems.push(Problem { instance: reader.name, ..problem });
            if let Some(name) = reader.name {
                let span = trimmed(&text[origin..], start - origin, reader.cursor.at - origin);
                let form = reader.builder.unreadable_form();
                reader.builder.records.push(Record { name, span, form, values: ListId::EMPTY });
            }
        }
        (Err(_), None) => {}
    }
    !reader.looked_ahead
}
