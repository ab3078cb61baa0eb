//! Names files from the root of the repository, as a code host does, whatever the working folder.

use std::borrow::Cow;
use std::env;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, FileReport};
use crate::{identity, paths};

/// The repository that a CI job has checked out. The default one has no root, and leaves every path as it is.
#[derive(Default)]
pub struct Checkout {
    /// These have their links resolved.
    roots: Vec<PathBuf>,
}

impl Checkout {
    pub fn from_environment() -> Self {
        let named = ["GITHUB_WORKSPACE", "CI_PROJECT_DIR"].into_iter().filter_map(env::var_os);
        Self { roots: named.filter_map(|root| Path::new(&root).canonicalize().ok()).collect() }
    }

    /// Returns the report with the path from the root in each place that lies in the repository.
    pub fn relocate<'a>(&self, report: &'a FileReport) -> Cow<'a, FileReport> {
        if self.roots.is_empty() {
            return Cow::Borrowed(report);
        }
        // Standard input may go by the name of a file that is not on disk.
        let is_file = paths::is_checkable(Path::new(&*report.path)) || Path::new(&*report.path).exists();
        let own = is_file.then(|| self.name(&report.path)).flatten().unwrap_or_else(|| report.path.clone());
        let mut names = FxHashMap::default();
        names.insert(report.path.clone(), own.clone());
        for diagnostic in &report.diagnostics {
            // The place of an archive's member is the archive's path and then the member's.
            if let Some(member) = diagnostic.location.path.strip_prefix(&*report.path) {
                names.entry(diagnostic.location.path.clone()).or_insert_with(|| format!("{own}{member}").into());
            }
            for path in diagnostic.related.iter().map(|related| &related.location.path) {
                // A built-in schema has a name like a path, but lies in no folder.
                let name = || Path::new(&**path).exists().then(|| self.name(path)).flatten();
                names.entry(path.clone()).or_insert_with(|| name().unwrap_or_else(|| path.clone()));
            }
        }
        names.retain(|old, new| old != new);
        if names.is_empty() && !report.diagnostics.iter().any(may_name_schemas) {
            return Cow::Borrowed(report);
        }
        let mut report = FileReport { path: own, ..report.clone() };
        for diagnostic in &mut report.diagnostics {
            if may_name_schemas(diagnostic) {
                let message = self.relocate_message(diagnostic, &names);
                reword(diagnostic, message);
            }
            if let Some(name) = names.get(&diagnostic.location.path) {
                diagnostic.location.path = name.clone();
            }
            for related in &mut diagnostic.related {
                if let Some(name) = names.get(&related.location.path) {
                    Arc::make_mut(&mut related.location).path = name.clone();
                }
            }
        }
        Cow::Owned(report)
    }

    /// A finding in no instance is known by its words, so the paths in them must not depend on the folder either.
    fn relocate_message(&self, diagnostic: &Diagnostic, names: &FxHashMap<Arc<str>, Arc<str>>) -> String {
        let mut places = diagnostic.related.iter().filter_map(|related| names.get_key_value(&related.location.path));
        if let Some((old, new)) = places.find(|(old, _)| diagnostic.message.contains(&format!(" {old} "))) {
            return diagnostic.message.replace(&format!(" {old} "), &format!(" {new} "));
        }
        let words = diagnostic.message.split(' ').map(|word| {
            let bare = word.trim_matches(['(', ')', ',', ':']);
            let is_schema = paths::is_express(Path::new(bare)) && paths::folder_of(Path::new(bare)).is_dir();
            is_schema.then(|| self.name(bare)).flatten().map_or_else(|| word.to_owned(), |new| word.replace(bare, &new))
        });
        words.collect::<Vec<_>>().join(" ")
    }

    /// Follows links as far as they stay in the repository, since a host shows lines only in the file that holds them.
    fn name(&self, path: &str) -> Option<Arc<str>> {
        let path = paths::working_folder().join(path);
        path.ancestors().find_map(|ancestor| {
            let rest = path.strip_prefix(ancestor).ok()?;
            if rest.components().any(|part| part == Component::ParentDir) {
                return None;
            }
            let real = ancestor.canonicalize().ok()?;
            let inside = self.roots.iter().find_map(|root| real.strip_prefix(root).ok())?;
            let name: PathBuf = inside.components().chain(rest.components()).collect();
            (!name.as_os_str().is_empty()).then(|| paths::with_slashes(&name).into())
        })
    }
}

/// Replaces the message, and renews the stable id if that was made from it.
fn reword(diagnostic: &mut Diagnostic, message: String) {
    let has_text_id = diagnostic.stable_id == Some(identity::of_text(diagnostic));
    diagnostic.message = message;
    if has_text_id {
        diagnostic.stable_id = Some(identity::of_text(diagnostic));
    }
}

fn may_name_schemas(diagnostic: &Diagnostic) -> bool {
    diagnostic.is_warning_of_rules() || matches!(diagnostic.code, Code::Schema | Code::NotEvaluated)
}
