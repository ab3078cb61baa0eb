//! This module recognises the `._name` files in which macOS keeps attributes on a foreign disk or in an archive.

use std::path::Path;

use super::read;
use crate::system::System;

/// An AppleDouble file starts with these bytes.
pub const APPLE_DOUBLE: &[u8] = b"\x00\x05\x16\x07";
/// This folder holds the AppleDouble files in an archive that the Finder has made.
const FOLDER: &str = "__MACOSX";

pub fn is_apple_double_file(system: &dyn System, path: &Path) -> bool {
    // Opening a pipe would wait for a writer.
    has_the_name(path)
        && system.is_file(path)
        && system.open(path).is_ok_and(|file| is_apple_double(path, &read::head(file)))
}

/// The name alone is not enough, since an exchange file may have it too. `head` is the start of the content.
pub(super) fn is_apple_double(path: &Path, head: &[u8]) -> bool {
    let is_in_folder = || path.iter().any(|part| part == FOLDER);
    has_the_name(path) && (head.starts_with(APPLE_DOUBLE) || (is_in_folder() && !read::starts_as_exchange(head)))
}

fn has_the_name(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"))
}
