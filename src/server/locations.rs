//! Converts between URIs and paths, and turns a place in any file, even a built-in one, into one that an editor can
//! open.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gen_lsp_types::{self as lsp, Uri};
use rustc_hash::FxHashMap;

use super::parameters::Opened;
use super::text::{Encoding, Text};
use super::workspace::Workspace;
use crate::catalog::{self, BuiltIn};
use crate::diagnostic::Diagnostic;
use crate::paths;
use crate::source::Location;

pub fn file_path(uri: &Uri) -> Option<PathBuf> {
    // Other schemes, such as that of a file's version in git, may have the path of a file and another text.
    let path = (uri.scheme() == "file").then(|| uri.to_file_path().ok()).flatten()?;
    Some(paths::respelled(&paths::absolute(&path)))
}

/// Returns the path under which a document that is no file is checked. Nothing is written there.
pub fn stand_in(root: &Path, opened: &Opened) -> PathBuf {
    let is_express = opened.language_id.as_ref().is_some_and(|language| language.eq_ignore_ascii_case("express"))
        || paths::is_express(Path::new(opened.uri.path()))
        || crate::express::skim::starts_a_schema(opened.text.as_bytes());
    let hash = blake3::hash(opened.uri.as_str().as_bytes()).to_hex();
    root.join(format!("untitled-{}.{}", &hash[..12], if is_express { "exp" } else { "stp" }))
}

/// Each entry also has the text, if the file is open.
type Found<'a> = FxHashMap<Arc<str>, Option<(Uri, Option<&'a Text>)>>;

/// Converts the locations of one message, looking at each file once.
pub struct Locations<'a> {
    workspace: &'a Workspace,
    files: Found<'a>,
}

impl<'a> Locations<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self { workspace, files: FxHashMap::default() }
    }

    pub fn convert(&mut self, location: &Location) -> Option<lsp::Location> {
        let file = self.files.entry(location.path.clone()).or_insert_with(|| find(self.workspace, &location.path));
        let (uri, text) = file.clone()?;
        Some(lsp::Location { uri, range: range(location, text, self.workspace.client.encoding) })
    }
}

/// This knows the files of the related places of some findings, and can be shared between threads.
pub struct Files<'a> {
    files: Found<'a>,
    encoding: Encoding,
}

impl<'a> Files<'a> {
    pub fn of(workspace: &'a Workspace, findings: &[Diagnostic]) -> Self {
        let mut files = FxHashMap::default();
        for path in findings.iter().flat_map(|found| &found.related).map(|related| &related.location.path) {
            if !files.contains_key(path) {
                files.insert(Arc::clone(path), find(workspace, path));
            }
        }
        Self { files, encoding: workspace.client.encoding }
    }

    /// `checked` is the text that the findings are about.
    pub fn convert(&self, location: &Location, checked: &Text) -> Option<(&Uri, lsp::Range)> {
        let (uri, text) = self.files.get(&location.path)?.as_ref()?;
        match *text {
            Some(text) if std::ptr::eq(text, checked) => Some((uri, text.range_of(location))),
            text => Some((uri, range(location, text, self.encoding))),
        }
    }
}

fn range(location: &Location, text: Option<&Text>, encoding: Encoding) -> lsp::Range {
    match text {
        Some(text) => lsp::Range { start: text.position(location.start), end: text.position(location.end) },
        None => range_by_excerpt(location, encoding),
    }
}

/// An open file keeps the client's own spelling of its URI.
fn find<'a>(workspace: &'a Workspace, shown: &str) -> Option<(Uri, Option<&'a Text>)> {
    if let Some(file) = BuiltIn::from_path(shown) {
        return Some((Uri::from_file_path(built_in_copy(file)?).ok()?, None));
    }
    let path = paths::absolute(Path::new(shown));
    let real = path.canonicalize().ok();
    let same_name = workspace.documents.iter().find(|(_, document)| document.path == path);
    let same_file =
        || workspace.documents.iter().find(|(_, each)| real.is_some() && each.path.canonicalize().ok() == real);
    match same_name.or_else(same_file) {
        Some((uri, document)) => Some((uri.clone(), Some(&document.text))),
        None => Some((Uri::from_file_path(path).ok()?, None)),
    }
}

/// A column differs from the client's by the wide characters before it. Any that the excerpt has cut are
/// missed.
fn range_by_excerpt(location: &Location, encoding: Encoding) -> lsp::Range {
    let position = |position: crate::source::Position, offset: u32| {
        let before = location.excerpt.get(..offset as usize).and_then(|before| before.rsplit('\n').next());
        let before = before.filter(|_| position.column > 1).unwrap_or_default().trim_matches('…');
        let extra = (encoding.length(before) - before.chars().count()) as u32;
        lsp::Position { line: position.line.saturating_sub(1), character: position.column.saturating_sub(1) + extra }
    };
    lsp::Range {
        start: position(location.start, location.highlight.start),
        end: position(location.end, location.highlight.end),
    }
}

/// Returns a read-only file with the text of a built-in one. Its folder is named by content, so releases do not disturb
/// each other.
fn built_in_copy(file: BuiltIn) -> Option<PathBuf> {
    let hash = blake3::hash(file.bytes()).to_hex();
    let cached = catalog::cache_folder().map(|folder| folder.join("built-in").join(&hash[..16]));
    let temporary = std::env::temp_dir().join(format!("steplint-built-in-{}", &hash[..16]));
    let mut copies = cached.into_iter().chain([temporary]).map(|folder| folder.join(format!("{}.exp", file.stem())));
    let copy = copies.find(|copy| {
        let is_there = copy.is_file() && fs::read(copy).is_ok_and(|bytes| bytes == file.bytes());
        is_there || write_read_only(copy, file.bytes()).is_ok()
    });
    copy.map(|copy| paths::absolute(&copy))
}

fn write_read_only(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder = paths::folder_of(path);
    fs::create_dir_all(folder)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(bytes)?;
    let mut permissions = draft.persist(path)?.metadata()?.permissions();
    permissions.set_readonly(true);
    fs::set_permissions(path, permissions)
}
