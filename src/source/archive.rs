//! gzip and ZIP, known by their first bytes.

use std::fmt::Display;
use std::io::Cursor;

use super::ReadError;
use super::read::{self, LARGEST};
use crate::limits::{self, Limits};

/// Web servers compress what is already compressed, so two layers occur. An archive can also hold itself.
const LAYERS: usize = 3;
/// Deflate cannot shrink anything more than this, so a larger claim is not worth an allocation.
const BEST_RATIO: u64 = 1032;
const GZIP: &[u8] = b"\x1f\x8b";
/// The name that ISO 10303-21 gives to the root file of an archive.
const ROOT: &str = "iso-10303.p21";
const EXTENSIONS: &[&str] = &["stp", "step", "p21", "ifc"];

/// The content of the archive, or `content` itself if it is none.
pub(super) fn unpack(mut content: Vec<u8>, limits: &Limits) -> Result<Vec<u8>, ReadError> {
    let limit = limits.unpacked_size.min(LARGEST);
    for _ in 0..=LAYERS {
        content = if content.starts_with(GZIP) {
            gunzip(&content, limit)?
        } else if content.starts_with(b"PK\x03\x04") || content.starts_with(b"PK\x05\x06") {
            unzip(&content, limit)?
        } else {
            return Ok(content);
        };
        if content.len() as u64 > limits.unpacked_size {
            let limit = limits::exceeded("unpacked-size", limits.unpacked_size);
            return Err(ReadError(format!("the archive unpacks to too much: {limit}")));
        }
        if content.len() as u64 > LARGEST {
            return Err(read::too_large());
        }
    }
    Err(ReadError(format!("the file holds archives within archives, more than {LAYERS} deep; unpack it first")))
}

fn gunzip(packed: &[u8], limit: u64) -> Result<Vec<u8>, ReadError> {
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
    let mut content = Vec::new();
    read::append(&mut content, Unpadded(flate2::bufread::GzDecoder::new(packed)), expected, limit)
        .map_err(|error| damaged("gzip", error))?;
    Ok(content)
}

fn unzip(packed: &[u8], limit: u64) -> Result<Vec<u8>, ReadError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(packed)).map_err(|error| damaged("ZIP", error))?;
    if archive.has_duplicate_names() {
        return Err(ReadError("the ZIP archive holds two files of the same name; unpack it and check each".into()));
    }
    let names: Vec<String> = archive.file_names_raw().map(|name| super::to_text(name).replace('\\', "/")).collect();
    let member = archive.by_index(choose(&names)?).map_err(|error| damaged("ZIP", error))?;
    let expected = member.size().min(packed.len() as u64 * BEST_RATIO);
    let mut content = Vec::new();
    read::append(&mut content, member, expected, limit).map_err(|error| damaged("ZIP", error))?;
    Ok(content)
}

/// The member to check.
fn choose(names: &[String]) -> Result<usize, ReadError> {
    if let Some(root) = names.iter().position(|name| name.eq_ignore_ascii_case(ROOT)) {
        return Ok(root);
    }
    let is_file = |name: &str| !name.ends_with('/') && !name.starts_with("__MACOSX/");
    let files: Vec<usize> = (0..names.len()).filter(|index| is_file(&names[*index])).collect();
    let ending_in = |extensions: &[&str]| -> Vec<usize> {
        let extension = |index: usize| names[index].rsplit_once('.').map_or("", |(_, extension)| extension);
        let matches = |index: &usize| extensions.iter().any(|wanted| wanted.eq_ignore_ascii_case(extension(*index)));
        files.iter().copied().filter(matches).collect()
    };
    match (ending_in(EXTENSIONS).as_slice(), files.as_slice()) {
        ([only], _) => Ok(*only),
        ([], _) if !ending_in(&["ifcxml", "stpx"]).is_empty() => Err(read::xml_form()),
        ([], [only]) => Ok(*only),
        ([], _) => Err(ReadError("the ZIP archive holds no exchange file (.stp, .step, .p21 or .ifc)".into())),
        (several, _) => Err(ReadError(format!(
            "the ZIP archive holds {} exchange files and no `ISO-10303.p21`; unpack it and check the folder",
            several.len()
        ))),
    }
}

fn damaged(format: &str, error: impl Display) -> ReadError {
    ReadError(format!("cannot unpack the {format} archive, which may be damaged or cut short: {error}"))
}
