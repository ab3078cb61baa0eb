//! Files and folders are the inputs, and each is made when it is first asked for.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;
use salsa::Setter;

use super::evictable::{Evictable, History};
use super::same::Same;
use super::{Database, Db, lock};
use crate::catalog::{Folder, may_be_table};
use crate::limits::Limits;
use crate::paths;
use crate::source::{Content, Edit, Member, ReadError, Source};

#[salsa::input]
pub struct File {
    /// The path is as the user wrote it, so one file on disk may be several inputs.
    #[returns(deref)]
    pub path: PathBuf,
    pub history: Same<History>,
    /// This stands for the content on disk.
    #[returns(copy)]
    pub revision: u64,
    /// Takes the place of the content on disk.
    text: Option<Same<Source>>,
}

#[salsa::input]
pub struct Directory {
    #[returns(deref)]
    path: PathBuf,
    /// This stands for the schemas and mapping files below it.
    #[returns(copy)]
    pub revision: u64,
    /// This stands for the other files below it, any of which a rule might read as a table.
    #[returns(copy)]
    pub tables_revision: u64,
}

#[derive(Default)]
pub struct Files {
    files: FxHashMap<PathBuf, File>,
    directories: FxHashMap<PathBuf, Directory>,
    /// An editor's texts are filed under their real paths.
    texts: FxHashMap<PathBuf, Arc<Source>>,
    /// The text before each of those lends its memory to the next edit.
    spares: FxHashMap<PathBuf, Arc<Source>>,
}

impl File {
    pub fn at(db: &dyn Db, path: &Path) -> Self {
        let mut files = lock(&db.shared().files);
        if let Some(&file) = files.files.get(path) {
            return file;
        }
        let text = if files.texts.is_empty() { None } else { files.texts.get(&db.shared().system.real_path(path)) };
        let file =
            Self::new(db, path.to_owned(), Same::new(History::default()), 0, text.map(|text| shown_as(text, path)));
        files.files.insert(path.to_owned(), file);
        file
    }
}

impl Directory {
    pub fn at(db: &dyn Db, path: &Path) -> Self {
        *lock(&db.shared().files)
            .directories
            .entry(path.to_owned())
            .or_insert_with(|| Self::new(db, path.to_owned(), 0, 0))
    }
}

/// This is a [`Content`] whose text can be shared.
pub enum Loaded {
    Text(Arc<Source>),
    Members(Vec<Member>),
}

#[salsa::tracked]
fn content(db: &dyn Db, file: File, limits: Limits) -> Result<Evictable<Loaded>, ReadError> {
    read(db, file, limits).map(|loaded| file.history(db).track(loaded))
}

pub fn load(db: &dyn Db, file: File, limits: Limits) -> Result<Arc<Loaded>, ReadError> {
    content(db, file, limits).clone()?.get_or_compute(|| read(db, file, limits))
}

fn read(db: &dyn Db, file: File, limits: Limits) -> Result<Arc<Loaded>, ReadError> {
    file.revision(db);
    Ok(Arc::new(match file.text(db) {
        Some(text) => Loaded::Text(Arc::clone(&text.0)),
        None => match Content::read(&*db.shared().system, file.path(db), &limits)? {
            Content::Text(source) => Loaded::Text(Arc::new(source)),
            Content::Members(members) => Loaded::Members(members),
        },
    }))
}

pub fn source(db: &dyn Db, file: File, limits: Limits) -> Result<Arc<Source>, ReadError> {
    match &*load(db, file, limits)? {
        Loaded::Text(text) => Ok(Arc::clone(text)),
        Loaded::Members(_) => Err(ReadError::several_files()),
    }
}

/// Finds the schemas in a folder, at any depth or in that folder alone.
#[salsa::tracked]
pub fn index(db: &dyn Db, directory: Directory, is_deep: bool, limits: Limits) -> Arc<Folder> {
    directory.revision(db);
    let (system, path) = (&*db.shared().system, directory.path(db));
    Arc::new(if is_deep { Folder::index(system, path, &limits) } else { Folder::index_shallow(system, path, &limits) })
}

/// Lays text over a file that nothing has read yet.
pub fn lay_over_new(db: &dyn Db, source: Source) {
    let real_path = db.shared().system.real_path(Path::new(&*source.path));
    lock(&db.shared().files).texts.insert(real_path, Arc::new(source));
}

pub fn set_text(db: &mut Database, path: &Path, text: Option<&str>, edit: Option<&Edit>) -> Weak<Source> {
    let (real_path, shown) = (db.shared.system.real_path(path), path.to_string_lossy());
    let text = text.map(|text| text.strip_prefix('\u{feff}').unwrap_or(text).as_bytes());
    let earlier = lock(&db.shared.files).texts.get(&real_path).cloned();
    let base = earlier.as_ref().filter(|earlier| *earlier.path == *shown);
    let base = base.and_then(|base| Some((base, edit?.since(base)?)));
    let is_unchanged = match (base, text) {
        (Some((base, unchanged)), Some(text)) => unchanged.middle(base.bytes()) == unchanged.middle(text),
        _ => earlier.as_ref().map(|earlier| earlier.bytes()) == text,
    };
    if is_unchanged {
        return earlier.as_ref().map(Arc::downgrade).unwrap_or_default();
    }
    // This frees the results that the last check replaced, which still hold the spare text.
    salsa::Database::trigger_lru_eviction(db);
    let spare = lock(&db.shared.files).spares.remove(&real_path);
    let source = text.map(|text| match base {
        Some((base, unchanged)) => Arc::new(Source::edited(base, text, unchanged, spare)),
        None => Arc::new(Source::for_editing(shown.into(), text)),
    });
    let files: Vec<File> = {
        let mut files = lock(&db.shared.files);
        match &source {
            Some(source) => files.texts.insert(real_path.clone(), Arc::clone(source)),
            None => files.texts.remove(&real_path),
        };
        if let (Some((base, _)), Some(_)) = (base, text) {
            files.spares.insert(real_path.clone(), Arc::clone(base));
        }
        let is_same = |own: &Path| own.file_name() == path.file_name() && db.shared.system.real_path(own) == real_path;
        files.files.iter().filter(|(own, _)| is_same(own)).map(|(_, file)| *file).collect()
    };
    for file in files {
        if source.is_none() {
            file.history(db).evict();
        }
        let text = source.as_ref().map(|source| shown_as(source, file.path(db)));
        file.set_text(db).to(text);
    }
    source.as_ref().map(Arc::downgrade).unwrap_or_default()
}

pub fn refresh(db: &mut Database, changed: &[PathBuf]) {
    let system = Arc::clone(&db.shared.system);
    let names = |path: &Path| [paths::absolute_in(path, system.working_folder()), system.real_path(path)];
    let changed: Vec<PathBuf> = changed.iter().flat_map(|path| names(path)).collect();
    refresh_tables(db, &changed, names);
    let (files, directories): (Vec<File>, Vec<Directory>) = {
        let known = lock(&db.shared.files);
        let is_changed =
            |path: &Path| names(path).iter().any(|own| changed.iter().any(|changed| own.starts_with(changed)));
        let holds_change = |path: &Path| {
            let matters = |changed: &&PathBuf| paths::is_schema_or_mapping(changed) || !system.is_file(changed);
            is_changed(path)
                || names(path).iter().any(|own| changed.iter().filter(matters).any(|changed| changed.starts_with(own)))
        };
        (
            known.files.iter().filter(|(path, _)| is_changed(path)).map(|(_, file)| *file).collect(),
            known.directories.iter().filter(|(path, _)| holds_change(path)).map(|(_, directory)| *directory).collect(),
        )
    };
    for file in files.into_iter().filter(|file| file.text(db).is_none()).collect::<Vec<_>>() {
        if !system.exists(file.path(db)) {
            file.history(db).evict();
        }
        let revision = file.revision(db) + 1;
        file.set_revision(db).to(revision);
    }
    for directory in directories {
        let revision = directory.revision(db) + 1;
        directory.set_revision(db).to(revision);
    }
}

fn refresh_tables(db: &mut Database, changed: &[PathBuf], names: impl Fn(&Path) -> [PathBuf; 2]) {
    let system = &*db.shared.system;
    // What is gone may have been a table or a folder of them.
    let matters = |path: &&PathBuf| !paths::is_checkable(path) && (!system.is_file(path) || may_be_table(system, path));
    let changed: Vec<_> = changed.iter().filter(matters).collect();
    let is_touched = |own: &PathBuf| changed.iter().any(|changed| changed.starts_with(own) || own.starts_with(changed));
    let mut directories = lock(&db.shared.files).directories.clone();
    directories.retain(|path, _| names(path).iter().any(is_touched));
    for directory in directories.into_values() {
        let revision = directory.tables_revision(db) + 1;
        directory.set_tables_revision(db).to(revision);
    }
}

fn shown_as(source: &Arc<Source>, path: &Path) -> Same<Source> {
    match path.to_string_lossy() {
        shown if *shown == *source.path => Same(Arc::clone(source)),
        shown => Same::new(Source::new(shown.into(), source.bytes().to_vec())),
    }
}
