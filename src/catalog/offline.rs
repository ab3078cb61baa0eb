//! A build without the `cli` feature has no code that opens a connection, so this takes the place of `fetch.rs`.

use std::path::{Path, PathBuf};

use super::pinned::Entry;

#[derive(Debug)]
pub struct Remote;

impl Remote {
    pub fn from_environment() -> Self {
        Self
    }

    pub fn fetch(&self, _: &Entry, _: &Path) -> Result<PathBuf, String> {
        Err("steplint was built without downloads".into())
    }
}
