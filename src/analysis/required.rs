//! This module looks for the files that an exchange file names. It opens none of them.
//!
//! The disk is asked only after a report has left the caches, so a stored report stays true when such a file comes or
//! goes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::FileReport;
use crate::paths;
use crate::source::ZipEntry;
use crate::system::System;

/// This records which files a report asked for, so that a process that stays running can tell when it is out of date.
#[derive(Clone, Debug, Default)]
pub struct RequiredFiles {
    folder: PathBuf,
    is_present: BTreeMap<String, bool>,
    /// The search looked into these folders.
    entered: BTreeSet<PathBuf>,
}

impl RequiredFiles {
    /// Drops the findings whose files lie below the folder of `checked`, and counts the others as violations.
    pub fn resolve(system: &dyn System, checked: &Path, report: &mut FileReport) -> Self {
        let names = report.diagnostics.iter().filter_map(|found| found.required_file.as_ref());
        let required = Self::look_for(system, paths::folder_of(checked), names.collect());
        report.diagnostics.retain_mut(|found| {
            let Some(name) = found.required_file.take() else { return true };
            if !required.is_present[&name] {
                report.rules.passed = report.rules.passed.saturating_sub(1);
                report.rules.violated += 1;
            }
            !required.is_present[&name]
        });
        required
    }

    fn look_for(system: &dyn System, folder: &Path, names: BTreeSet<&String>) -> Self {
        if names.is_empty() {
            return Self::default();
        }
        let (root, listings) = (system.real_path(folder), FxHashMap::default());
        let mut search = Search { system, root, listings, entered: BTreeSet::new() };
        let is_present =
            names.into_iter().map(|name| (name.clone(), routes(name).iter().any(|route| search.has(route))));
        Self { is_present: is_present.collect(), folder: search.root, entered: search.entered }
    }

    pub fn is_empty(&self) -> bool {
        self.is_present.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.is_present.keys().map(String::as_str)
    }

    /// Tells whether a file has come or gone since the report was made.
    pub fn has_changed(&self, system: &dyn System) -> bool {
        self.now(system).is_present != self.is_present
    }

    /// Returns the real paths of the folders in which a new or a lost name can change the answer.
    pub fn folders(&self, system: &dyn System) -> BTreeSet<PathBuf> {
        self.now(system).entered
    }

    fn now(&self, system: &dyn System) -> Self {
        Self::look_for(system, &self.folder, self.is_present.keys().collect())
    }
}

/// Drops the findings whose files lie in the same archive, below the folder of the member.
pub(super) fn resolve_in_archive(entry: &ZipEntry, report: &mut FileReport) {
    let folder = &entry.name()[..entry.name().rfind('/').map_or(0, |slash| slash + 1)];
    let names = std::cell::LazyCell::new(|| {
        entry.names.iter().filter_map(|name| name.strip_prefix(folder)).map(str::to_lowercase).collect::<FxHashSet<_>>()
    });
    let is_present = |name: &str| routes(name).iter().any(|route| names.contains(&route.join("/").to_lowercase()));
    report.diagnostics.retain(|found| !found.required_file.as_deref().is_some_and(is_present));
}

/// Returns the paths below a folder that a name may mean, each as its parts.
fn routes(name: &str) -> Vec<Vec<&str>> {
    let is_step = |part: &&str| !part.is_empty() && *part != ".";
    let parts: Vec<&str> = name.split(['/', '\\']).filter(is_step).collect();
    // A colon marks a drive or an address.
    let is_downward =
        |route: &Vec<&str>| !route.is_empty() && route.iter().all(|part| *part != ".." && !part.contains(':'));
    let is_absolute = name.starts_with(['/', '\\']) || name.contains(':');
    let bare = parts.last().and_then(|last| last.rsplit(':').next()).filter(is_step);
    let bare = bare.filter(|_| is_absolute || name.contains('\\')).map(|bare| vec![bare]);
    (!is_absolute).then_some(parts).into_iter().chain(bare).filter(is_downward).collect()
}

struct Search<'a> {
    system: &'a dyn System,
    root: PathBuf,
    /// Each folder's entries are filed under their names in lower case.
    listings: FxHashMap<PathBuf, FxHashMap<String, Vec<PathBuf>>>,
    entered: BTreeSet<PathBuf>,
}

impl Search<'_> {
    /// The exact name is tried first, since listing a large folder for each of its files would be quadratic.
    fn has(&mut self, route: &[&str]) -> bool {
        self.follow(route, |_, folder, part| vec![folder.join(part)]) || self.follow(route, Self::namesakes)
    }

    fn follow(&mut self, route: &[&str], step: fn(&mut Self, &Path, &str) -> Vec<PathBuf>) -> bool {
        let mut reached = BTreeSet::from([self.root.clone()]);
        for part in route {
            self.entered.extend(reached.iter().cloned());
            let next: Vec<_> = reached.iter().flat_map(|folder| step(self, folder, part)).collect();
            let real = next.iter().filter_map(|path| self.system.canonicalize(path).ok());
            reached = real.filter(|path| path.starts_with(&self.root)).collect();
        }
        reached.iter().any(|path| self.system.is_file(path))
    }

    fn namesakes(&mut self, folder: &Path, name: &str) -> Vec<PathBuf> {
        let listing = self.listings.entry(folder.to_owned()).or_insert_with(|| {
            let mut listing = FxHashMap::<_, Vec<_>>::default();
            for path in self.system.list(folder) {
                listing
                    .entry(path.file_name().unwrap_or_default().to_string_lossy().to_lowercase())
                    .or_default()
                    .push(path);
            }
            listing
        });
        listing.get(&name.to_lowercase()).cloned().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_route_leads_out_of_the_folder() {
        for (name, expected) in [
            ("./parts/a.stp", &["parts/a.stp"][..]),
            ("parts\\a.stp", &["parts/a.stp", "a.stp"]),
            ("C:\\work\\a.stp", &["a.stp"]),
            ("C:a.stp", &["a.stp"]),
            ("/work/a.stp", &["a.stp"]),
            ("..\\a.stp", &["a.stp"]),
            ("../a.stp", &[]),
            ("/work/..", &[]),
            ("", &[]),
        ] {
            assert_eq!(super::routes(name).iter().map(|route| route.join("/")).collect::<Vec<_>>(), expected, "{name}");
        }
    }
}
