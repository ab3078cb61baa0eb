//! A walk finds the files to check under the paths that were named.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use rustc_hash::{FxHashMap, FxHashSet};
use walkdir::WalkDir;

use super::wildcards;
use crate::diagnostic::{Level, Notice, counted};
use crate::limits::Limits;
use crate::mapping::starts_a_mapping;
use crate::paths;
use crate::settings::{Resolver, glob_with_slashes};
use crate::source::{Source, is_apple_double_file};
use crate::system::OsSystem;

const REPOSITORY_FOLDERS: &[&str] = &[".git", ".hg", ".svn"];
/// This many of the files that were passed over are named. The rest are counted.
const MOST_NAMED: usize = 5;

/// This is a file to check, or a path that could not be looked at and why.
pub struct Found {
    pub path: PathBuf,
    pub problem: Option<String>,
}

pub struct Walker<'a> {
    resolver: &'a mut Resolver,
    /// These are the globs of `--exclude`, which are relative to the working folder.
    exclude: Gitignore,
    force_exclude: bool,
    real_paths: FxHashMap<PathBuf, Option<PathBuf>>,
    /// These files hold STEP or IFC data in a form that cannot be read.
    passed_over: BTreeSet<PathBuf>,
}

impl<'a> Walker<'a> {
    pub fn new(resolver: &'a mut Resolver, exclude: &[String], force_exclude: bool) -> Result<Self, Notice> {
        let invalid = |error: ignore::Error| Notice::error(format!("--exclude: {error}"));
        let mut builder = GitignoreBuilder::new(".");
        for glob in exclude {
            builder.add_line(None, &paths::anchored(&glob_with_slashes(glob))).map_err(invalid)?;
        }
        Ok(Self {
            resolver,
            exclude: builder.build().map_err(invalid)?,
            force_exclude,
            real_paths: FxHashMap::default(),
            passed_over: BTreeSet::new(),
        })
    }

    /// Adds the file, or the files in the folder. A folder with nothing to check is an error, lest it pass.
    pub fn add(&mut self, root: &Path, found: &mut Vec<Found>) -> Result<(), Notice> {
        if wildcards::is_pattern(root) {
            found.push(Found { path: root.to_owned(), problem: Some(wildcards::NO_MATCH.to_owned()) });
            return Ok(());
        }
        let is_folder = root.is_dir();
        if self.is_forced_out(root, is_folder) {
            return Ok(());
        }
        if !is_folder {
            found.push(Found { path: root.to_owned(), problem: None });
            return Ok(());
        }
        let before = found.len();
        let skipped = self.walk(root, found);
        if found.len() > before {
            return Ok(());
        }
        let mut help =
            "a walk looks for .stp, .step, .p21, .stpnc, .ifc, .exp and .mapping files and their archives".to_owned();
        if skipped {
            help += "; it skipped what .gitignore or an exclusion lists, and schemas that serve the check, \
                     but a file that is named is always checked";
        }
        Err(Notice::error(format!("no files to check in {}", root.display())).with_help(help))
    }

    /// Says which files the walks met and cannot read, lest they be taken for checked.
    pub fn passed_over(&self) -> Option<Notice> {
        let count = self.passed_over.len();
        let names: Vec<_> = self.passed_over.iter().take(MOST_NAMED).map(|path| path.to_string_lossy()).collect();
        let rest = if count > names.len() { format!(" and {} more", count - names.len()) } else { String::new() };
        let message =
            format!("passed over {} of a kind that cannot be read: {}{rest}", counted(count, "file"), names.join(", "));
        let help = "to have such a file checked, export or unpack it as .ifc or .stp; to silence this, `exclude` it";
        (count > 0).then(|| Notice::new(Level::Warning, message).with_help(help.to_owned()))
    }

    /// Tells whether anything was skipped on purpose.
    fn walk(&mut self, root: &Path, found: &mut Vec<Found>) -> bool {
        let mut ignores = ignores_above(&paths::absolute(root));
        let inherited = ignores.len();
        let mut linked_folders = FxHashSet::default();
        let mut skipped = false;
        let mut entries = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
        while let Some(entry) = entries.next() {
            let (path, depth, is_folder) = match &entry {
                Ok(entry) => (entry.path(), entry.depth(), entry.file_type().is_dir()),
                Err(error) => (error.path().unwrap_or(root), error.depth(), error.path().is_none_or(Path::is_dir)),
            };
            // A link that leads nowhere matters only if it has the name of a file to check.
            let is_unsupported = !is_folder && entry.is_ok() && paths::is_unsupported(path);
            if !is_folder && !is_unsupported && !paths::is_checkable(path) && !is_mapping_file(path) {
                continue;
            }
            let absolute = paths::absolute(path);
            ignores.truncate(inherited + depth);
            let is_skipped = depth > 0 && self.is_skipped(&absolute, is_folder, &ignores);
            skipped |= is_skipped;
            let path = paths::slashed(path.strip_prefix(".").ok().filter(|_| depth > 0).unwrap_or(path).to_owned());
            match entry {
                Ok(entry) if is_folder => {
                    // Links can reach one folder by a number of ways that doubles at each level.
                    let is_repeat = entry.path_is_symlink() && !linked_folders.insert(path.canonicalize().ok());
                    if is_skipped || is_repeat {
                        entries.skip_current_dir();
                    } else {
                        ignores.push(ignores_in(&absolute));
                    }
                }
                _ if is_skipped => {}
                Ok(_) if is_unsupported => _ = self.passed_over.insert(path),
                Ok(_) => found.push(Found { path, problem: None }),
                Err(error) => found.push(Found { path, problem: Some(describe(&error)) }),
            }
        }
        skipped
    }

    fn is_skipped(&mut self, path: &Path, is_folder: bool, ignores: &[Gitignore]) -> bool {
        let nearest = ignores.iter().rev().map(|ignore| ignore.matched(path, is_folder)).find(|found| !found.is_none());
        (is_folder && REPOSITORY_FOLDERS.iter().any(|name| path.ends_with(name)))
            || nearest.is_some_and(|found| found.is_ignore())
            || self.exclude.matched(paths::for_globs(path, paths::working_folder()), is_folder).is_ignore()
            || self.resolver.config_in(paths::folder_of(path)).excludes(path, is_folder)
            || (!is_folder && (is_apple_double_file(&OsSystem, path) || self.serves_as_schema(path)))
    }

    fn is_forced_out(&mut self, path: &Path, is_folder: bool) -> bool {
        if !self.force_exclude {
            return false;
        }
        let path = paths::absolute(path);
        let inner = paths::for_globs(&path, paths::working_folder());
        // As in a walk, the settings above an excluded folder count, whatever settings lie inside it.
        self.exclude.matched_path_or_any_parents(inner, is_folder).is_ignore()
            || path
                .ancestors()
                .zip(path.ancestors().skip(1))
                .any(|(inner, folder)| self.resolver.config_in(folder).excludes(inner, is_folder || inner != path))
            || (!is_folder && (is_apple_double_file(&OsSystem, &path) || self.serves_as_schema(&path)))
    }

    fn serves_as_schema(&mut self, path: &Path) -> bool {
        if !paths::is_express(path) {
            return false;
        }
        let config = self.resolver.config_in(paths::folder_of(path));
        let options = self.resolver.options(&config);
        let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let mut holds = |place: &PathBuf| {
            let real_place = self.real_paths.entry(place.clone()).or_insert_with(|| place.canonicalize().ok());
            path.starts_with(paths::absolute(place)) || real_place.as_ref().is_some_and(|place| real.starts_with(place))
        };
        // `--schema` and `--rules` may be mere names, and a folder may happen to have the same one.
        let is_rules = options.rules.iter().filter(|rules| rules.is_file()).any(&mut holds);
        let schema = options.named_schemas().chain(config.schemas_in_tables()).filter(|schema| schema.is_file());
        !is_rules && schema.chain(&options.schema_path).chain(&options.fetched).any(holds)
    }
}

/// Other programs use the ending `.mapping` too, so the first word decides. A file that cannot be read is reported.
fn is_mapping_file(path: &Path) -> bool {
    let limits = Limits::default();
    paths::is_mapping(path)
        && path.is_file()
        && Source::read(&OsSystem, path, &limits).map_or(true, |text| starts_a_mapping(text.bytes()))
}

/// Returns the `.gitignore` files above a folder, outermost first: up to its repository, or else to the working folder.
fn ignores_above(folder: &Path) -> Vec<Gitignore> {
    let top = folder.ancestors().find(|ancestor| ancestor.join(".git").exists()).unwrap_or(paths::working_folder());
    let mut ignores: Vec<_> =
        folder.ancestors().skip(1).filter(|above| above.starts_with(top)).map(ignores_in).collect();
    ignores.reverse();
    ignores
}

/// Like git, it passes over lines that it cannot read.
fn ignores_in(folder: &Path) -> Gitignore {
    let path = folder.join(".gitignore");
    if path.is_file() { Gitignore::new(path).0 } else { Gitignore::empty() }
}

fn describe(error: &walkdir::Error) -> String {
    match (error.loop_ancestor(), error.io_error()) {
        (Some(ancestor), _) => format!("this symbolic link makes a loop: it leads back to {}", ancestor.display()),
        (None, Some(cause)) => format!("cannot read this path: {cause}"),
        (None, None) => format!("cannot read this path: {error}"),
    }
}
