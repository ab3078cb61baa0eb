//! This module knows the folder of fetched schemas.
//!
//! A schema of the catalog is stored unchanged as `NAME.exp`, and any other as `added/SCHEMA.exp`. A table of the
//! catalog is stored under its name, which ends in `.csv`. They are plain files and there is no index, so
//! every release can read what another stored.

use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;

use super::pinned::Entry;
use crate::system::System;

pub const NO_CACHE_FOLDER: &str = "there is no cache folder; name one in STEPLINT_CACHE_DIR";
pub(super) const ADDED: &str = "added";

/// Returns `STEPLINT_CACHE_DIR`, else `steplint` in the user's cache folder. It need not exist.
pub fn cache_folder() -> Option<PathBuf> {
    let named = std::env::var_os("STEPLINT_CACHE_DIR").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    named.or_else(|| Some(etcetera::choose_base_strategy().ok()?.cache_dir().join("steplint")))
}

/// Returns the folder of fetched schemas. It need not exist.
pub fn fetched_folder() -> Option<PathBuf> {
    Some(cache_folder()?.join("schemas"))
}

/// Tells whether a stored file has the name of a catalog entry, but no longer its content.
pub(super) fn is_damaged(system: &dyn System, path: &Path) -> bool {
    let entry = path.file_stem().and_then(|stem| Entry::named(stem.to_str()?));
    let is_added = path.parent().is_some_and(|folder| folder.ends_with(ADDED));
    !is_added && entry.is_some_and(|entry| !entry.is_file(system, path))
}
