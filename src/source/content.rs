//! A file holds one text, or several if it is an archive.

use std::path::Path;
use std::sync::Arc;

use super::archive::{self, Unpacked};
use super::{ReadError, Source, read};
use crate::limits::Limits;
use crate::system::System;

#[derive(Debug)]
pub enum Content {
    /// This is a plain file, or the only exchange file of an archive, which then goes by the archive's path.
    Text(Source),
    /// There are two or more members: the root file if there is one, and then the others by name.
    Members(Vec<Member>),
}

/// This is one of several exchange files in an archive.
#[derive(Debug)]
pub struct Member {
    /// This is its path in the archive, with `!/` after each inner archive.
    pub name: Arc<str>,
    pub source: Result<Arc<Source>, ReadError>,
}

/// This is a file's place in a ZIP.
#[derive(Clone, Debug)]
pub struct ZipEntry {
    /// These are the paths of all that the ZIP holds, exchange files or not, with `/`.
    pub names: Arc<[String]>,
    pub(super) index: usize,
}

impl ZipEntry {
    pub fn name(&self) -> &str {
        &self.names[self.index]
    }
}

impl Content {
    pub fn read(system: &dyn System, path: &Path, limits: &Limits) -> Result<Self, ReadError> {
        Self::decode(path.to_string_lossy().into(), read::content_in_parallel(system, path, limits)?, limits)
    }

    pub fn decode(path: Arc<str>, content: Vec<u8>, limits: &Limits) -> Result<Self, ReadError> {
        read::check_size(content.len() as u64, limits)?;
        let member = |unpacked: Unpacked| {
            let name: Arc<str> = unpacked.origin.name.as_str().into();
            Member { source: source(member_path(&path, &name).into(), unpacked).map(Arc::new), name }
        };
        match <[Unpacked; 1]>::try_from(archive::unpack(content, limits)?) {
            Ok([only]) => source(path, only).map(Self::Text),
            Err(several) => Ok(Self::Members(several.into_iter().map(member).collect())),
        }
    }
}

/// Returns the path under which a member is shown.
pub fn member_path(archive: &str, name: &str) -> String {
    format!("{archive}!/{name}")
}

fn source(path: Arc<str>, unpacked: Unpacked) -> Result<Source, ReadError> {
    let (bytes, saved_as) = read::decode(unpacked.content?)?;
    Ok(Source { saved_as, zip_entry: unpacked.origin.entry, ..Source::new(path, bytes) })
}
