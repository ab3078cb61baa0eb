//! The command line and the server work out here what options and `steplint.toml` mean for one file.

mod add_ignore;
mod backslashes;
mod config;
mod limit;
mod parse;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use self::add_ignore::add_ignore;
pub use self::backslashes::glob_with_slashes;
pub use self::config::{Config, Mention, Purpose, Values};
pub use self::limit::LimitSetting;
use crate::baseline::{self, Baseline};
use crate::db::Options;
use crate::diagnostic::{FileReport, Notice, Pattern, Selection};
use crate::system::{OsSystem, System};
use crate::{catalog, paths};

pub const FILE_NAME: &str = "steplint.toml";

/// This is what the command line says. It wins over every settings file.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    /// This is the one settings file for all files, instead of the nearest above each.
    pub config: Option<PathBuf>,
    pub values: Values,
    /// This leaves baselines unread, as when a new one is being recorded.
    pub no_baseline: bool,
    pub fingerprints: bool,
    pub timings: bool,
}

/// Finds settings, reading each settings file and baseline once. Make a new one when those may have changed.
pub struct Resolver {
    system: Arc<dyn System>,
    overrides: Overrides,
    /// These are the settings of a file that has no settings file above it.
    defaults: Arc<Config>,
    /// This is the settings file that `--config` names.
    chosen: Option<Arc<Config>>,
    by_folder: FxHashMap<PathBuf, Arc<Config>>,
    baselines: FxHashMap<PathBuf, Option<Arc<Baseline>>>,
    fetched: Option<PathBuf>,
    notices: Vec<Notice>,
}

/// This is all that applies to one file.
#[derive(Clone, Debug)]
pub struct FileSettings {
    pub options: Options,
    pub config: Arc<Config>,
    pub baseline: Option<Arc<Baseline>>,
}

impl Resolver {
    pub fn new(overrides: Overrides) -> Self {
        Self::with_system(Arc::new(OsSystem), overrides)
    }

    fn with_system(system: Arc<dyn System>, overrides: Overrides) -> Self {
        let mut notices = Vec::new();
        Self {
            chosen: overrides.config.as_deref().map(|path| Arc::new(Config::load(&*system, path, &mut notices))),
            system,
            overrides,
            defaults: Arc::default(),
            by_folder: FxHashMap::default(),
            baselines: FxHashMap::default(),
            fetched: catalog::fetched_folder(),
            notices,
        }
    }

    /// The error says why the file cannot be checked as intended; [`Resolver::take_notices`] has the particulars.
    pub fn settings(&mut self, file: &Path) -> Result<FileSettings, String> {
        let file = paths::absolute(file);
        let config = self.config_in(file.parent().unwrap_or(&file));
        if let Some(path) = config.path.as_ref().filter(|_| config.faulty) {
            return Err(format!("the settings in {} cannot be used", path.display()));
        }
        let path = self.overrides.values.baseline.as_ref().or(config.values.baseline.as_ref());
        let baseline = match path.filter(|_| !self.overrides.no_baseline).cloned() {
            Some(path) => Some(self.baseline(&path).ok_or(format!("the baseline {} cannot be used", path.display()))?),
            None => None,
        };
        let mut options = self.options_for(&config, &file);
        options.selection.ignore.extend(config.ignores_for(&file).cloned());
        options.fingerprints |= baseline.is_some();
        Ok(FileSettings { options, config, baseline })
    }

    /// Returns the settings file that governs the files in a folder, or the defaults.
    pub fn config_in(&mut self, folder: &Path) -> Arc<Config> {
        if let Some(chosen) = &self.chosen {
            return chosen.clone();
        }
        let folder = paths::absolute(folder);
        let mut passed = Vec::new();
        let mut found = self.defaults.clone();
        for ancestor in folder.ancestors() {
            if let Some(known) = self.by_folder.get(ancestor) {
                found = known.clone();
                break;
            }
            passed.push(ancestor.to_owned());
            let path = ancestor.join(FILE_NAME);
            // A dangling link counts, and is reported: its rules must not vanish unnoticed.
            if self.system.has_entry(&path) {
                found = Arc::new(Config::load(&*self.system, &paths::shortened(&path), &mut self.notices));
                break;
            }
        }
        self.by_folder.extend(passed.into_iter().map(|folder| (folder, found.clone())));
        found
    }

    /// Returns the options under a settings file, with the schema and the ARM that it gives to this file.
    pub fn options_for(&self, config: &Config, file: &Path) -> Options {
        let mut options = self.options(config);
        if let Some(arm) = config.arm_for(&paths::absolute(file)).filter(|_| self.overrides.values.arm.is_none()) {
            options.arm = (!arm.as_os_str().is_empty()).then(|| arm.clone());
        }
        match config.schema_for(&paths::absolute(file)).filter(|_| self.overrides.values.schema.is_none()) {
            Some(schema) => Options { schema: Some(schema.clone()), schema_for_name: Vec::new(), ..options },
            None => options,
        }
    }

    /// Returns the options under a settings file, without those that it gives to single paths.
    pub fn options(&self, config: &Config) -> Options {
        let (given, stored) = (&self.overrides.values, &config.values);
        let patterns = |mentions: &[Mention]| -> Vec<Pattern> { mentions.iter().map(Mention::pattern).collect() };
        let mut selection =
            Selection { select: patterns(&given.select), ignore: patterns(&given.ignore), tables: false };
        // `--select` starts afresh, or it could not ask for a rule that the settings ignore.
        if given.select.is_empty() {
            selection.select = patterns(&stored.select);
            selection.ignore.extend(patterns(&stored.ignore));
        }
        let mut options = Options {
            schema: given.schema.clone().or_else(|| stored.schema.clone()),
            schema_for_name: if given.schema.is_some() { Vec::new() } else { config.schemas.clone() },
            schema_path: joined(&given.schema_path, &stored.schema_path),
            rules: joined(&given.rules, &stored.rules),
            arm: given.arm.clone().or_else(|| stored.arm.clone()),
            mappings: joined(&given.mappings, &stored.mappings),
            profile: given.profile.or(stored.profile).unwrap_or_default(),
            constants: config.constants.clone(),
            selection,
            fetched: self.fetched.clone(),
            fetch: given.fetch || stored.fetch,
            no_errata: given.no_errata || stored.no_errata,
            no_optimize: given.no_optimize || stored.no_optimize,
            fingerprints: self.overrides.fingerprints,
            timings: self.overrides.timings,
            ..Options::default()
        };
        stored.limits.iter().chain(&given.limits).for_each(|limit| limit.apply(&mut options.limits));
        options
    }

    /// Returns the faults of the settings files and baselines that were read since the last call.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    fn baseline(&mut self, path: &Path) -> Option<Arc<Baseline>> {
        let load = || Baseline::load(path).map_err(|notice| self.notices.push(notice)).ok().map(Arc::new);
        self.baselines.entry(paths::absolute(path)).or_insert_with(load).clone()
    }
}

impl FileSettings {
    /// Turns the database's report on `file` into the one to show: sets severities, and takes out what is ignored or
    /// in the baseline.
    pub fn apply(&self, file: &Path, report: &mut FileReport) -> baseline::Outcome {
        report.diagnostics.retain_mut(|diagnostic| {
            let chosen = self.config.severity_of(diagnostic);
            let severity = chosen.unwrap_or(diagnostic.severity);
            // Another profile would not change a severity that the settings give.
            diagnostic.is_tolerable &= chosen.is_none();
            let is_selected = self.options.selection.shows(diagnostic);
            if diagnostic.can_be_suppressed() {
                diagnostic.severity = severity;
                return is_selected;
            }
            let has_filter = self.baseline.is_some() || !self.options.selection.select.is_empty();
            if has_filter || !is_selected || severity != diagnostic.severity {
                diagnostic.note_why_it_stays();
            }
            true
        });
        let filter = |baseline: &Arc<Baseline>| baseline.filter(file, report, &self.options.selection);
        self.baseline.as_ref().map(filter).unwrap_or_default()
    }

    /// Tells whether [`Self::apply`] keeps a finding as it is, unless there is a baseline.
    pub fn leaves_alone(&self, diagnostic: &crate::diagnostic::Diagnostic) -> bool {
        self.config.severity_of(diagnostic).is_none()
            && self.options.selection.shows(diagnostic)
            && (diagnostic.can_be_suppressed() || self.options.selection.select.is_empty())
    }
}

fn joined(first: &[PathBuf], second: &[PathBuf]) -> Vec<PathBuf> {
    let mut joined: Vec<PathBuf> = Vec::new();
    for path in first.iter().chain(second) {
        if !joined.iter().any(|earlier| paths::absolute(earlier) == paths::absolute(path)) {
            joined.push(path.clone());
        }
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::MemorySystem;

    #[test]
    fn settings_are_read_through_the_system() {
        let (folder, mut system) = (paths::absolute(Path::new("/project")), MemorySystem::default());
        system.write(folder.join(FILE_NAME), "rules = ['house', 'acyclic']");
        system.write(folder.join("house"), "");
        let mut resolver = Resolver::with_system(Arc::new(system), Overrides::default());
        let rules = resolver.settings(&folder.join("parts/a.stp")).unwrap().options.rules;
        assert_eq!(rules, [folder.join("house"), "acyclic".into()]);
    }
}
