//! The inputs: files and folders, made when they are first asked for.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use salsa::Setter;

use super::held::{Held, History, Same};
use super::{Database, Db, lock};
use crate::catalog::Folder;
use crate::limits::Limits;
use crate::paths;
use crate::source::{Content, Member, ReadError, Source};

#[salsa::input]
pub struct File {
    /// As the user wrote it, so one file on disk may be several inputs.
    #[returns(deref)]
    pub path: PathBuf,
    /// It will be checked again after edits.
    #[returns(copy)]
    pub is_kept: bool,
    pub history: Same<History>,
    /// Stands for the content on disk.
    #[returns(copy)]
    pub revision: u64,
    /// Takes the place of the content on disk.
    text: Option<Held<Source>>,
}

#[salsa::input]
pub struct Directory {
    #[returns(deref)]
    path: PathBuf,
    /// Stands for the `.exp` files below it.
    #[returns(copy)]
    pub revision: u64,
}

#[derive(Default)]
pub struct Files {
    files: FxHashMap<PathBuf, File>,
    directories: FxHashMap<PathBuf, Directory>,
    /// An editor's text, by the file's real path.
    texts: FxHashMap<PathBuf, Arc<Source>>,
}

impl File {
    pub fn at(db: &dyn Db, path: &Path) -> Self {
        let mut files = lock(&db.shared().files);
        if let Some(&file) = files.files.get(path) {
            return file;
        }
        let history = Same::new(History::default());
        let text = if files.texts.is_empty() { None } else { files.texts.get(&real(path)) };
        let text = text.map(|text| history.hold(shown_as(text, path)));
        *files.files.entry(path.to_owned()).or_insert(Self::new(db, path.to_owned(), true, history, 0, text))
    }

    /// A file that is checked once, and of which nothing is kept.
    pub fn passing(db: &dyn Db, path: &Path, source: Option<Arc<Source>>) -> Self {
        let history = Same::new(History::default());
        let text = source.map(|source| history.hold(source));
        Self::new(db, path.to_owned(), false, history, 0, text)
    }
}

impl Directory {
    pub fn at(db: &dyn Db, path: &Path) -> Self {
        *lock(&db.shared().files)
            .directories
            .entry(path.to_owned())
            .or_insert_with(|| Self::new(db, path.to_owned(), 0))
    }
}

/// A [`Content`] that can be released.
#[derive(Clone, PartialEq, Eq)]
pub enum HeldContent {
    Text(Held<Source>),
    Members(Held<Vec<Member>>),
}

#[salsa::tracked]
pub fn content(db: &dyn Db, file: File, limits: Limits) -> Result<HeldContent, ReadError> {
    file.revision(db);
    if let Some(text) = file.text(db) {
        return Ok(HeldContent::Text(text.clone()));
    }
    Ok(match Content::read(file.path(db), &limits)? {
        Content::Text(source) => HeldContent::Text(file.history(db).hold(Arc::new(source))),
        Content::Members(members) => HeldContent::Members(file.history(db).hold(Arc::new(members))),
    })
}

#[salsa::tracked]
pub fn source(db: &dyn Db, file: File, limits: Limits) -> Result<Held<Source>, ReadError> {
    match content(db, file, limits).clone()? {
        HeldContent::Text(text) => Ok(text),
        HeldContent::Members(_) => Err(ReadError::several_files()),
    }
}

/// The schemas in a folder: at any depth, or in that folder alone.
#[salsa::tracked]
pub fn index(db: &dyn Db, directory: Directory, is_deep: bool, limits: Limits) -> Arc<Folder> {
    directory.revision(db);
    let path = directory.path(db);
    Arc::new(if is_deep { Folder::index(path, &limits) } else { Folder::index_shallow(path, &limits) })
}

/// Lays text over a file that nothing has read yet.
pub fn lay_over_new(db: &dyn Db, source: Source) {
    lock(&db.shared().files).texts.insert(real(Path::new(&*source.path)), Arc::new(source));
}

pub fn set_text(db: &mut Database, path: &Path, text: Option<&str>) {
    let real_path = real(path);
    let text = text.map(|text| text.strip_prefix('\u{feff}').unwrap_or(text));
    let source = text.map(|text| Arc::new(Source::new(path.to_string_lossy().into(), text.as_bytes().to_vec())));
    let files: Vec<File> = {
        let mut files = lock(&db.shared.files);
        let earlier = match &source {
            Some(source) => files.texts.insert(real_path.clone(), Arc::clone(source)),
            None => files.texts.remove(&real_path),
        };
        if earlier.as_ref().map(|earlier| earlier.bytes()) == source.as_ref().map(|source| source.bytes()) {
            return;
        }
        let is_same = |own: &Path| own.file_name() == path.file_name() && real(own) == real_path;
        files.files.iter().filter(|(own, _)| is_same(own)).map(|(_, file)| *file).collect()
    };
    for file in files {
        let history = file.history(db).clone();
        if source.is_none() {
            history.release();
        }
        let text = source.as_ref().map(|source| history.hold(shown_as(source, file.path(db))));
        file.set_text(db).to(text);
    }
}

pub fn refresh(db: &mut Database, changed: &[PathBuf]) {
    let changed: Vec<PathBuf> = changed.iter().flat_map(|path| [paths::absolute(path), real(path)]).collect();
    let names = |path: &Path| [paths::absolute(path), real(path)];
    let (files, directories): (Vec<File>, Vec<Directory>) = {
        let known = lock(&db.shared.files);
        let is_changed =
            |path: &Path| names(path).iter().any(|own| changed.iter().any(|changed| own.starts_with(changed)));
        let holds_change = |path: &Path| {
            let matters = |changed: &&PathBuf| paths::is_express(changed) || !changed.is_file();
            is_changed(path)
                || names(path).iter().any(|own| changed.iter().filter(matters).any(|changed| changed.starts_with(own)))
        };
        (
            known.files.iter().filter(|(path, _)| is_changed(path)).map(|(_, file)| *file).collect(),
            known.directories.iter().filter(|(path, _)| holds_change(path)).map(|(_, directory)| *directory).collect(),
        )
    };
    for file in files.into_iter().filter(|file| file.text(db).is_none()).collect::<Vec<_>>() {
        if !file.path(db).exists() {
            file.history(db).release();
        }
        let revision = file.revision(db) + 1;
        file.set_revision(db).to(revision);
    }
    for directory in directories {
        let revision = directory.revision(db) + 1;
        directory.set_revision(db).to(revision);
    }
}

/// The path with links resolved, as far as it exists.
pub fn real(path: &Path) -> PathBuf {
    let in_real_folder = || Some(paths::folder_of(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| paths::absolute(path))
}

fn shown_as(source: &Arc<Source>, path: &Path) -> Arc<Source> {
    match path.to_string_lossy() {
        shown if *shown == *source.path => Arc::clone(source),
        shown => Arc::new(Source::new(shown.into(), source.bytes().to_vec())),
    }
}
