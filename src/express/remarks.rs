//! The remarks that mean something: the one that describes a rule, and the one that marks an abridged form.

use super::skim::{line_end, remark_end};
use crate::source::{Source, Span};

/// Remarks are looked for this far back, so that the cost does not grow with the file.
const REACH: usize = 8 << 10;

/// Returns the remark that stands on its own lines directly above `offset`, as one line without its delimiters.
pub fn remark_above(source: &Source, offset: u32) -> Option<String> {
    let offset = offset as usize;
    let floor = offset.saturating_sub(REACH);
    let bytes = source.bytes().get(floor..offset)?;
    let mut end = previous_line_end(bytes, bytes.len())?;
    let mut pieces = Vec::new();
    loop {
        let line = line_start(bytes, end);
        let start = end - bytes[line..end].trim_ascii_start().len();
        if !bytes[start..end].starts_with(b"--") {
            break;
        }
        pieces.push(start + 2..end);
        let Some(above) = previous_line_end(bytes, line) else { break };
        end = above;
    }
    if pieces.is_empty() {
        let line = line_start(bytes, end);
        let end = line + bytes[line..end].trim_ascii_end().len();
        let opens_it = |&start: &usize| bytes[start..].starts_with(b"(*") && remark_end(bytes, start) == Some(end);
        let start = (0..end).rev().find(opens_it)?;
        if !bytes[line_start(bytes, start)..start].trim_ascii().is_empty() {
            return None;
        }
        pieces.push(start + 2..end - 2);
    }
    let texts: Vec<_> =
        pieces.iter().rev().map(|piece| source.text(Span::new(floor + piece.start, floor + piece.end))).collect();
    let words: Vec<&str> = texts
        .iter()
        .flat_map(|text| untagged(text).lines())
        .flat_map(|line| line.trim().trim_start_matches(['*', '-']).split_whitespace())
        .collect();
    (!words.is_empty()).then(|| words.join(" "))
}

/// Returns whether the line of `offset` ends in the remark that marks an attribute as one that a file may leave out.
pub fn is_absent_when_abridged(source: &Source, offset: u32) -> bool {
    let bytes = source.bytes();
    let line = &bytes[offset as usize..line_end(bytes, offset as usize)];
    line.trim_ascii_end().ends_with(b"-- absent from the abridged form")
}

fn line_start(bytes: &[u8], offset: usize) -> usize {
    memchr::memrchr2(b'\n', b'\r', &bytes[..offset]).map_or(0, |end| end + 1)
}

/// Returns the end of the line above the one that `offset` is on, if nothing stands before `offset` on its own.
fn previous_line_end(bytes: &[u8], offset: usize) -> Option<usize> {
    let start = line_start(bytes, offset);
    if !bytes[start..offset].trim_ascii().is_empty() {
        return None;
    }
    start.checked_sub(if bytes[..start].ends_with(b"\r\n") { 2 } else { 1 })
}

/// Removes a remark's tag, which is a quoted name straight after the opening delimiter.
fn untagged(remark: &str) -> &str {
    match remark.strip_prefix('"').and_then(|rest| rest.split_once('"')) {
        Some((tag, rest)) if !tag.contains(' ') => rest,
        _ => remark,
    }
}
