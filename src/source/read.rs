//! This module reads the bytes of a file, and decodes them as text.

use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::{ReadError, SavedAs};
use crate::limits::{self, Limits};
use crate::system::{Metadata, ReadAt, System};

/// Offsets are 32 bits wide.
pub(super) const LARGEST: u64 = u32::MAX as u64 - 1;

/// A smaller file is read faster than threads are woken.
const WORTH_SHARING: u64 = 8 << 20;
const BLOCK: usize = 32 << 10;

/// Reads a file, and a large one on all threads of the current pool.
pub(super) fn content_in_parallel(system: &dyn System, path: &Path, limits: &Limits) -> Result<Vec<u8>, ReadError> {
    if let Ok(Metadata::File { size: size @ WORTH_SHARING.. }) = system.metadata(path)
        && check_size(size, limits).is_ok()
        && rayon::current_num_threads() > 1
        && let Some(content) = system.open_shared(path).and_then(|file| blocks(&*file, size))
    {
        return Ok(content);
    }
    content(system, path, limits)
}

/// Returns `None` if reading fails or the file does not have this size. Reading it in order then finds the cause.
fn blocks(file: &dyn ReadAt, size: u64) -> Option<Vec<u8>> {
    let size = usize::try_from(size).ok()?;
    // The last block is never full, so it shows whether the file has grown.
    let (count, has_failed) = (size / BLOCK + 1, AtomicBool::new(false));
    let read = |index: usize| {
        let (mut block, start) = ([0; BLOCK], index * BLOCK);
        if file.read_at(&mut block, start as u64).ok() != Some(BLOCK.min(size - start)) {
            has_failed.store(true, Ordering::Relaxed);
        }
        block
    };
    let mut blocks = Vec::new();
    blocks.try_reserve_exact(count).ok()?;
    blocks.par_extend((0..count).into_par_iter().with_min_len(64).map(read));
    let mut content = blocks.into_flattened();
    content.truncate(size);
    (!has_failed.into_inner()).then_some(content)
}

pub(super) fn content(system: &dyn System, path: &Path, limits: &Limits) -> Result<Vec<u8>, ReadError> {
    // The kind of file is asked for before opening it, because opening a pipe waits for a writer.
    let size = match system.metadata(path).map_err(unreadable)? {
        Metadata::File { size } => size,
        Metadata::Folder => return Err(ReadError("this is a folder, not a file".into())),
        Metadata::Special => return Err(ReadError("this is a device, a pipe or a socket, not a regular file".into())),
    };
    check_size(size, limits)?;
    let file = system.open(path).map_err(unreadable)?;
    let mut content = Vec::new();
    append(&mut content, file, size, limits.file_size.min(LARGEST)).map_err(unreadable)?;
    Ok(content)
}

/// Reads to the end, or until `content` is one byte longer than `limit`. If `expected` is right, it allocates once.
pub(super) fn append(content: &mut Vec<u8>, mut reader: impl Read, expected: u64, limit: u64) -> io::Result<()> {
    let mut step = expected.saturating_add(1);
    while content.len() as u64 <= limit {
        step = step.min(limit + 1 - content.len() as u64);
        let room = usize::try_from(step).map_err(|_| io::ErrorKind::OutOfMemory)?;
        content.try_reserve_exact(room).map_err(|_| io::ErrorKind::OutOfMemory)?;
        if reader.by_ref().take(step).read_to_end(content)? < room {
            break;
        }
        // Room that is never filled costs nothing, while each move leaves a copy behind in the address space.
        step = (content.len() as u64 * 7).max(1 << 16);
    }
    Ok(())
}

pub(super) fn decode(content: Vec<u8>) -> Result<(Vec<u8>, SavedAs), ReadError> {
    let (text, saved_as) = transcode(content);
    if text.len() as u64 > LARGEST {
        return Err(too_large());
    }
    if is_xml_form(&text) {
        return Err(xml_form());
    }
    Ok((text, saved_as))
}

/// Reads as much of the start as it takes to tell what kind of file this is, or less if reading fails.
pub(super) fn head(reader: impl Read) -> Vec<u8> {
    let mut head = Vec::new();
    let _ = reader.take(256).read_to_end(&mut head);
    head
}

pub(super) fn starts_as_exchange(head: &[u8]) -> bool {
    transcode(head.to_vec()).0.trim_ascii_start().starts_with(b"ISO-10303-21;")
}

pub(super) fn check_size(size: u64, limits: &Limits) -> Result<(), ReadError> {
    if size > limits.file_size {
        return Err(ReadError(format!("the file is too large: {}", limits::exceeded("file-size", limits.file_size))));
    }
    if size > LARGEST { Err(too_large()) } else { Ok(()) }
}

pub(super) fn too_large() -> ReadError {
    ReadError("the text is too large: 4 GiB is the most that can be read, whatever the limits".into())
}

pub(super) fn unsupported_form() -> ReadError {
    ReadError(
        "this is ifcXML or another form of ISO 10303 data that cannot be read, so it was not checked; \
         export it as .ifc or .stp, or take it out of the archive"
            .into(),
    )
}

fn xml_form() -> ReadError {
    ReadError(
        "this is ifcXML or another XML form of ISO 10303 data, which cannot be checked; export it as .ifc or .stp"
            .into(),
    )
}

fn unreadable(error: io::Error) -> ReadError {
    ReadError(match error.kind() {
        io::ErrorKind::NotFound => "cannot read the file: it does not exist".into(),
        io::ErrorKind::PermissionDenied => "cannot read the file: permission is denied".into(),
        _ => format!("cannot read the file: {error}"),
    })
}

fn is_xml_form(text: &[u8]) -> bool {
    let start = text[..text.len().min(2048)].trim_ascii_start();
    if !start.starts_with(b"<") || start.starts_with(b"<<") {
        return false;
    }
    let start = start.to_ascii_lowercase();
    let marks: [&[u8]; 3] = [b"ifcxml", b"iso_10303_28", b"iso/ts/10303"];
    marks.iter().any(|mark| memchr::memmem::find(&start, mark).is_some())
}

fn transcode(mut content: Vec<u8>) -> (Vec<u8>, SavedAs) {
    use encoding_rs::{UTF_16BE, UTF_16LE};
    match content.as_slice() {
        [0xEF, 0xBB, 0xBF, ..] => {
            content.drain(..3);
            (content, SavedAs::Utf8WithMark)
        }
        [0xFF, 0xFE, 0, 0, rest @ ..] => from_utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => from_utf32(rest, u32::from_be_bytes),
        [0xFF, 0xFE, rest @ ..] => from_utf16(rest, UTF_16LE),
        [0xFE, 0xFF, rest @ ..] => from_utf16(rest, UTF_16BE),
        all if starts_as_utf16(all, 0) => from_utf16(all, UTF_16LE),
        all if starts_as_utf16(all, 1) => from_utf16(all, UTF_16BE),
        _ => (content, SavedAs::Bytes),
    }
}

/// Both languages start with at least two ASCII characters, each of which UTF-16 pairs with a zero byte.
fn starts_as_utf16(content: &[u8], low: usize) -> bool {
    let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    content.len() >= 4 && content[..4].chunks(2).all(|unit| is_text(unit[low]) && unit[1 - low] == 0)
}

fn from_utf16(units: &[u8], encoding: &'static encoding_rs::Encoding) -> (Vec<u8>, SavedAs) {
    let mut text = encoding.decode_without_bom_handling(units).0.into_owned().into_bytes();
    text.shrink_to_fit();
    (text, SavedAs::Utf16)
}

fn from_utf32(units: &[u8], code: fn([u8; 4]) -> u32) -> (Vec<u8>, SavedAs) {
    let character = |unit: &[u8]| char::from_u32(code(unit.try_into().ok()?));
    let text: String = units.chunks(4).map(|unit| character(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect();
    (text.into_bytes(), SavedAs::Utf32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::OsSystem;

    #[test]
    fn blocks_give_the_whole_file_or_nothing() {
        for size in [0, 1, BLOCK - 1, BLOCK, BLOCK + 1, 3 * BLOCK] {
            let written: Vec<u8> = (0..size).map(|offset| (offset % 251) as u8).collect();
            let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
            std::fs::write(&path, &written).unwrap();
            let file = OsSystem.open_shared(&path).unwrap();
            assert_eq!(blocks(&*file, size as u64), Some(written));
            assert_eq!(blocks(&*file, size as u64 + 1), None, "the file has shrunk");
            assert!(size == 0 || blocks(&*file, size as u64 - 1).is_none(), "the file has grown");
        }
    }
}
