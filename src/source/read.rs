//! This module reads the bytes of a file, and decodes them as text.

use std::io::{self, Read};
use std::path::Path;

use super::{ReadError, SavedAs};
use crate::limits::{self, Limits};
use crate::system::{Metadata, System};

/// Offsets are 32 bits wide.
pub(super) const LARGEST: u64 = u32::MAX as u64 - 1;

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
