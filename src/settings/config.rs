//! This module holds what one `steplint.toml` says.

use std::path::{Path, PathBuf};

use ignore::gitignore::Gitignore;

use super::LimitSetting;
use crate::db::ConstantSetting;
use crate::diagnostic::{Diagnostic, Notice, Pattern, Severity};
use crate::limits::Limits;
use crate::paths;
use crate::profile::Profile;
use crate::report::Format;
use crate::source::{Location, Source};
use crate::system::System;

/// This is far more than any settings file needs. It guards against a data file given by mistake.
const LARGEST: u64 = 16 << 20;

/// These are the settings that both an option and a key can give. Paths are relative to the working folder.
#[derive(Clone, Debug, Default)]
pub struct Values {
    pub schema: Option<PathBuf>,
    pub schema_path: Vec<PathBuf>,
    pub rules: Vec<PathBuf>,
    pub arm: Option<PathBuf>,
    pub mappings: Vec<PathBuf>,
    pub profile: Option<Profile>,
    pub select: Vec<Mention>,
    pub ignore: Vec<Mention>,
    pub limits: Vec<LimitSetting>,
    pub baseline: Option<PathBuf>,
    pub fetch: bool,
    pub no_errata: bool,
    pub no_optimize: bool,
    pub output_format: Option<Format>,
    pub threads: Option<usize>,
    pub no_cache: bool,
    pub show_all: bool,
    pub show_rules: bool,
    pub statistics: bool,
    pub force_exclude: bool,
}

/// This is a code, rule, glob, attribute or constant, as and where the user wrote it.
#[derive(Clone, Debug)]
pub struct Mention {
    pub text: String,
    pub purpose: Purpose,
    /// An option has no location.
    pub location: Option<Location>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Select,
    Ignore,
    Severity,
    Constant,
}

impl Mention {
    pub fn pattern(&self) -> Pattern {
        Pattern::new(&self.text)
    }
}

/// This holds the schema for a glob of paths, after the glob's offset in the text.
pub(super) type PerFile = (usize, Gitignore, PathBuf);

#[derive(Debug, Default)]
pub struct Config {
    /// The defaults have no path.
    pub path: Option<PathBuf>,
    /// The file could not be read in full. Its files are then not checked, as a lost key could hide findings.
    pub faulty: bool,
    pub values: Values,
    /// This is the absolute path of its folder.
    pub(super) folder: PathBuf,
    pub(super) exclude: Option<Gitignore>,
    /// The patterns run from the narrowest to the widest.
    pub(super) severities: Vec<(Pattern, Severity)>,
    pub(super) per_file_ignores: Vec<(Gitignore, Vec<Pattern>)>,
    /// This holds the schema for each name in FILE_SCHEMA.
    pub(super) schemas: Vec<(String, PathBuf)>,
    pub(super) per_file_schemas: Vec<PerFile>,
    /// An empty name means that the files have no ARM.
    pub(super) per_file_arms: Vec<PerFile>,
    pub(super) constants: Vec<ConstantSetting>,
    /// This holds every code, rule, glob, attribute and constant that it names.
    pub mentions: Vec<Mention>,
    /// These concern what is valid, but hardly meant.
    pub warnings: Vec<Notice>,
}

impl Config {
    pub(super) fn load(system: &dyn System, path: &Path, notices: &mut Vec<Notice>) -> Self {
        let folder = paths::absolute(paths::folder_of(path));
        let mut config = Config { path: Some(path.to_owned()), folder, ..Config::default() };
        let faults = match Source::read(system, path, &Limits { file_size: LARGEST, ..Limits::default() }) {
            Ok(source) => super::parse::read_into(system, &mut config, &source),
            Err(error) => vec![Notice::error(format!("the settings in {}: {}", path.display(), error.0))],
        };
        config.faulty = !faults.is_empty();
        notices.extend(faults);
        config
    }

    /// Tells whether `exclude` matches this absolute path itself, rather than a folder that holds it.
    pub fn excludes(&self, path: &Path, is_folder: bool) -> bool {
        let matches = |globs: &Gitignore| globs.matched(paths::for_globs(path, &self.folder), is_folder).is_ignore();
        self.exclude.as_ref().is_some_and(matches)
    }

    /// Returns the schemas of `[schemas]`, `[per-file-schemas]` and `[per-file-arms]`, each a path or a name.
    pub fn schemas_in_tables(&self) -> impl Iterator<Item = &PathBuf> {
        let per_file = self.per_file_schemas.iter().chain(&self.per_file_arms).map(|(.., schema)| schema);
        self.schemas.iter().map(|(_, schema)| schema).chain(per_file).filter(|schema| !schema.as_os_str().is_empty())
    }

    pub(super) fn schema_for(&self, file: &Path) -> Option<&PathBuf> {
        self.last_match(&self.per_file_schemas, file)
    }

    pub(super) fn arm_for(&self, file: &Path) -> Option<&PathBuf> {
        self.last_match(&self.per_file_arms, file)
    }

    /// As in `.gitignore`, the last glob that matches wins.
    fn last_match<'c>(&self, entries: &'c [PerFile], file: &Path) -> Option<&'c PathBuf> {
        let file = paths::for_globs(file, &self.folder);
        let matching = entries.iter().filter(|(_, glob, _)| glob.matched_path_or_any_parents(&file, false).is_ignore());
        matching.max_by_key(|(offset, ..)| offset).map(|(.., schema)| schema)
    }

    pub(super) fn ignores_for(&self, file: &Path) -> impl Iterator<Item = &Pattern> {
        let file = paths::for_globs(file, &self.folder);
        let covers = move |globs: &Gitignore| globs.matched_path_or_any_parents(&file, false).is_ignore();
        self.per_file_ignores.iter().filter(move |(globs, _)| covers(globs)).flat_map(|(_, patterns)| patterns)
    }

    pub(super) fn severity_of(&self, found: &Diagnostic) -> Option<Severity> {
        let (rule, attribute) = (found.rule.as_deref(), found.attribute.as_deref());
        self.severities
            .iter()
            .find(|(pattern, _)| pattern.matches_at(found.code, rule, attribute))
            .map(|&(_, severity)| severity)
    }
}
