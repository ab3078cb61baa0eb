//! This module unpacks gzip and ZIP, which it knows by their first bytes.

use std::fmt::Display;
use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use super::apple_double::is_apple_double;
use super::read::{self, LARGEST};
use super::{ReadError, ZipEntry};
use crate::limits::{self, Limits};
use crate::paths;

/// Web servers compress what is already compressed, so two layers occur. An archive can also hold itself.
const LAYERS: usize = 3;
/// Each member costs a check and a place in the report, however few bytes it has.
const MOST_MEMBERS: usize = 10_000;
/// This many characters of a member's name are shown. Each finding repeats the name, and ZIP allows one of 64 KiB.
const LONGEST_NAME: usize = 300;
/// Deflate cannot shrink anything more than this, so a larger claim is not worth an allocation.
const BEST_RATIO: u64 = 1032;
const GZIP: &[u8] = b"\x1f\x8b";
/// This is the name that ISO 10303-21 gives to the root file of an archive.
const ROOT: &str = "iso-10303.p21";

type Zip<'a> = zip::ZipArchive<Cursor<&'a [u8]>>;
/// This is the content of one file, or why it cannot be had.
type Bytes = Result<Vec<u8>, ReadError>;

/// This is a file to check, after all unpacking.
pub(super) struct Unpacked {
    pub origin: Origin,
    pub content: Bytes,
}

#[derive(Default)]
pub(super) struct Origin {
    /// This is its path in the archive, with `!/` after each inner archive. It is empty for a file that is in no ZIP.
    pub name: String,
    pub entry: Option<ZipEntry>,
}

/// Returns the exchange files in an archive, the root file first, or `content` itself if it is no archive.
pub(super) fn unpack(content: Vec<u8>, limits: &Limits) -> Result<Vec<Unpacked>, ReadError> {
    let mut unpacker = Unpacker { limits, found: Vec::new(), layer_sizes: [0; LAYERS], text_size: 0 };
    unpacker.add(Origin::default(), Ok(content), 0, Role::Checked)?;
    Ok(unpacker.found)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// This is an exchange file, or an archive that should hold one.
    Checked,
    /// This is a ZIP that may hold exchange files, or something else such as textures.
    Searched,
    /// This is a form that cannot be read.
    Refused,
}

/// Its methods fail only where a limit is exceeded. Any other trouble costs one member.
struct Unpacker<'a> {
    limits: &'a Limits,
    found: Vec<Unpacked>,
    /// This counts the bytes unpacked so far at each depth, inner archives included.
    layer_sizes: [u64; LAYERS],
    /// This counts the bytes of the members in `found`, at whatever depth they lay.
    text_size: u64,
}

impl Unpacker<'_> {
    fn add(&mut self, origin: Origin, content: Bytes, depth: usize, role: Role) -> Result<(), ReadError> {
        let packed = match content {
            Ok(content) if content.starts_with(GZIP) || is_zip(&content) => content,
            Ok(content) if role == Role::Searched && !read::starts_as_exchange(&read::head(&*content)) => return Ok(()),
            Ok(content) if depth > 0 => {
                self.text_size += content.len() as u64;
                self.check_size(self.text_size)?;
                return self.push(origin, Ok(content));
            }
            _ => return self.push(origin, content),
        };
        if depth == LAYERS {
            let message = format!("the file holds archives within archives, more than {LAYERS} deep; unpack it first");
            return self.push(origin, Err(ReadError(message)));
        }
        if is_zip(&packed) {
            return self.add_members(origin, &packed, depth, role);
        }
        let content = self.inflate(depth, |content, limit| gunzip(&packed, content, limit))?;
        drop(packed);
        self.add(origin, content, depth + 1, role)
    }

    fn add_members(&mut self, origin: Origin, packed: &[u8], depth: usize, role: Role) -> Result<(), ReadError> {
        let mut zip = match open(packed) {
            Ok(zip) => zip,
            Err(error) => return self.push(origin, Err(error)),
        };
        let names: Arc<[String]> = zip.file_names_raw().map(|name| super::to_text(name).replace('\\', "/")).collect();
        let before = self.found.len();
        for (index, role) in choose(&mut zip, &names, role) {
            let entry = ZipEntry { names: names.clone(), index };
            let origin = Origin { name: inner_name(&origin.name, entry.name()), entry: Some(entry) };
            let content = match role {
                Role::Refused => Err(read::unsupported_form()),
                _ => self.inflate(depth, |content, limit| {
                    let member = zip.by_index(index).map_err(|error| damaged("ZIP", error))?;
                    let expected = member.size().min(member.compressed_size().saturating_mul(BEST_RATIO));
                    read::append(content, member, expected, limit).map_err(|error| damaged("ZIP", error))
                })?,
            };
            self.add(origin, content, depth + 1, role)?;
        }
        if self.found.len() == before && role == Role::Checked {
            let message = "the ZIP archive holds no exchange file (.stp, .step, .stpnc, .p21 or .ifc)";
            return self.push(origin, Err(ReadError(message.into())));
        }
        Ok(())
    }

    /// Lets `read` fill a buffer up to what is left of the limit. What it has read counts even if it then fails.
    fn inflate(
        &mut self,
        depth: usize,
        read: impl FnOnce(&mut Vec<u8>, u64) -> Result<(), ReadError>,
    ) -> Result<Bytes, ReadError> {
        let mut content = Vec::new();
        let outcome = read(&mut content, (self.limits.unpacked_size - self.layer_sizes[depth]).min(LARGEST));
        self.layer_sizes[depth] += content.len() as u64;
        self.check_size(self.layer_sizes[depth])?;
        if content.len() as u64 > LARGEST {
            return Err(read::too_large());
        }
        // A member may claim a size that it does not have.
        content.shrink_to(content.len() + 1);
        Ok(outcome.map(|()| content))
    }

    fn check_size(&self, size: u64) -> Result<(), ReadError> {
        if size <= self.limits.unpacked_size {
            return Ok(());
        }
        let limit = limits::exceeded("unpacked-size", self.limits.unpacked_size);
        Err(ReadError(format!("the archive unpacks to too much: {limit}")))
    }

    fn push(&mut self, origin: Origin, content: Bytes) -> Result<(), ReadError> {
        if self.found.len() == MOST_MEMBERS {
            let message = format!("the archive holds more than {MOST_MEMBERS} exchange files; unpack it first");
            return Err(ReadError(message));
        }
        self.found.push(Unpacked { origin, content });
        Ok(())
    }
}

fn is_zip(content: &[u8]) -> bool {
    content.starts_with(b"PK\x03\x04") || content.starts_with(b"PK\x05\x06")
}

fn open(packed: &[u8]) -> Result<Zip<'_>, ReadError> {
    let mut zip = Zip::new(Cursor::new(packed)).map_err(|error| damaged("ZIP", error))?;
    if zip.has_duplicate_names() {
        return Err(ReadError("the ZIP archive holds two files of the same name; unpack it and check each".into()));
    }
    // Members that share their bytes could make a small archive take hours, while they unpack to nothing.
    let sizes = (0..zip.len()).filter_map(|index| Some(zip.by_index_raw(index).ok()?.compressed_size()));
    if sizes.fold(0, u64::saturating_add) > packed.len() as u64 {
        return Err(damaged("ZIP", "its members take more bytes than it has"));
    }
    Ok(zip)
}

/// Returns the members to unpack: the root file, and then the others by name.
fn choose(zip: &mut Zip<'_>, names: &[String], own_role: Role) -> Vec<(usize, Role)> {
    let (mut chosen, mut others) = (Vec::new(), Vec::new());
    for (index, name) in names.iter().enumerate().filter(|(_, name)| !name.ends_with('/')) {
        let (path, head) = (Path::new(name), zip.by_index(index).map(read::head).unwrap_or_default());
        if is_apple_double(path, &head) {
            continue;
        }
        if paths::is_exchange(path) || read::starts_as_exchange(&head) {
            chosen.push((index, Role::Checked));
        } else if paths::is_unsupported(path) {
            chosen.push((index, Role::Refused));
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip")) {
            chosen.push((index, Role::Searched));
        } else {
            others.push(index);
        }
    }
    // The only file in an archive is what the archive is for, whatever its name.
    if let ([], [only], Role::Checked) | ([(only, Role::Searched)], [], _) = (&*chosen, &*others, own_role) {
        return vec![(*only, own_role)];
    }
    chosen.sort_by_key(|&(index, _)| (!names[index].eq_ignore_ascii_case(ROOT), &names[index]));
    chosen
}

fn inner_name(outer: &str, name: &str) -> String {
    let clipped = name.char_indices().rev().nth(LONGEST_NAME).map(|(start, _)| format!("…{}", &name[start..]));
    let name = clipped.as_deref().unwrap_or(name);
    if outer.is_empty() { name.to_owned() } else { super::member_path(outer, name) }
}

fn gunzip(packed: &[u8], content: &mut Vec<u8>, limit: u64) -> Result<(), ReadError> {
    // Padding, as from a tape or a block device, is no member.
    struct Unpadded<'a>(flate2::bufread::GzDecoder<&'a [u8]>);
    impl std::io::Read for Unpadded<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            loop {
                let length = self.0.read(buffer)?;
                let rest = *self.0.get_ref();
                if length > 0 || buffer.is_empty() || rest.iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace()) {
                    return Ok(length);
                }
                self.0 = flate2::bufread::GzDecoder::new(rest);
            }
        }
    }

    let claimed = packed.last_chunk().map_or(0, |size| u32::from_le_bytes(*size));
    let expected = u64::from(claimed).min(packed.len() as u64 * BEST_RATIO);
    read::append(content, Unpadded(flate2::bufread::GzDecoder::new(packed)), expected, limit)
        .map_err(|error| damaged("gzip", error))
}

fn damaged(format: &str, error: impl Display) -> ReadError {
    ReadError(format!("cannot unpack the {format} archive, which may be damaged or cut short: {error}"))
}
