//! The cache keeps results between runs. Whatever goes wrong here costs a fresh check and nothing more.

mod inputs;
mod store;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use self::inputs::Inputs;
use self::store::Store;
pub use self::store::{Key, clean};
use crate::db::{Checked, Options};
use crate::diagnostic::{Code, FileReport, KnownName};
use crate::paths;

/// This is the cache as one run sees it. It takes schemas and rules to stay as they were when it first read them.
pub struct Cache {
    store: Store,
    inputs: Inputs,
    /// This stands for this build of steplint and the working folder, to which the paths in a report are relative.
    context: Key,
}

/// This holds the result for one file, and where it came from.
pub struct Answer {
    pub checked: Checked,
    pub was_stored: bool,
    /// This is equal for files whose checks load the same rules. It is `None` if the cache cannot tell.
    pub rule_set: Option<Key>,
}

impl Answer {
    pub fn fresh(checked: Checked) -> Self {
        Self { checked, was_stored: false, rule_set: None }
    }
}

#[derive(Serialize, Deserialize)]
struct Entry {
    dependencies: Vec<(PathBuf, [u8; 32])>,
    user_rules: Vec<(String, Option<String>)>,
    report: FileReport,
}

impl Cache {
    /// Opens the cache, or returns `None` if this build cannot be told from others.
    pub fn open(cache_folder: &Path) -> Option<Self> {
        let build = (env!("CARGO_PKG_VERSION"), stamp(&std::env::current_exe().ok()?)?);
        let context = Key::of(&(build, paths::working_folder()));
        Some(Self { store: Store::new(cache_folder), inputs: Inputs::default(), context })
    }

    /// Returns the stored result if all that it came from is unchanged, else that of `check`, which is then stored.
    pub fn answer(&self, path: &Path, options: &Options, check: impl FnOnce() -> Checked) -> Answer {
        let before = stamp(path).filter(|&(size, _)| size <= options.limits.file_size);
        let Some(content) = before.and_then(|_| inputs::hash_file(path)) else { return Answer::fresh(check()) };
        let surroundings = Key::of(&(self.context, self.inputs.reachable(path, options)));
        let key = Key::of(&(surroundings, path.as_os_str(), options, content));

        let is_current =
            |entry: &Entry| entry.dependencies.iter().all(|(path, hash)| self.inputs.has(path, hash, options));
        let stored = self.store.get(key).filter(is_current);
        let was_stored = stored.is_some();
        let Entry { dependencies, user_rules, report } = stored.unwrap_or_else(|| {
            let Checked { report, dependencies, user_rules, has_failed_fetch, .. } = check();
            let entry = Entry { dependencies, user_rules, report };
            if stamp(path) == before && !has_failed_fetch && is_repeatable(&entry.report, options) {
                self.store.put(key, &entry);
            }
            entry
        });
        // A file with no governing schema may be a schema itself, with rules of its own. An archive may use several.
        let own = (report.schema.is_none() || paths::is_express(path) || !report.members.is_empty()).then_some(content);
        let rule_set = Key::of(&(
            surroundings,
            &options.schema,
            &options.rules,
            &options.arm,
            options.profile,
            &report.schema,
            &dependencies,
            own,
        ));
        let checked = Checked { report, dependencies, user_rules, ..Checked::default() };
        Answer { checked, was_stored, rule_set: Some(rule_set) }
    }

    /// Returns the names in these sets of rules: stored, or else from `load`.
    pub fn known_names(&self, rule_sets: &BTreeSet<Key>, load: impl FnOnce() -> Vec<KnownName>) -> Vec<KnownName> {
        let key = Key::of(&("known names", rule_sets));
        self.store.get(key).unwrap_or_else(|| {
            let names = load();
            self.store.put(key, &names);
            names
        })
    }

    /// Brings the cache back within its bound.
    pub fn close(&self) {
        self.store.prune();
    }
}

/// Returns the size and time of a regular file.
fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok().filter(std::fs::Metadata::is_file)?;
    Some((metadata.len(), metadata.modified().ok()?))
}

/// A failed read or download, a lack of memory or a panic may not happen again.
fn is_repeatable(report: &FileReport, options: &Options) -> bool {
    let failed =
        |diagnostic: &crate::diagnostic::Diagnostic| diagnostic.code == Code::NotEvaluated && diagnostic.rule.is_none();
    report.complete || !(options.fetch || report.diagnostics.iter().any(failed))
}

#[cfg(test)]
mod tests;
