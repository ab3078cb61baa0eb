//! The shells of Windows pass `*.stp` on as it is, so the command expands it, as a Unix shell would have.
//!
//! Only the paths of files are expanded. `--exclude *.stp` and `--select IfcWall.*` keep their globs.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

use walkdir::WalkDir;
use wildmatch::WildMatch;

use crate::paths::{self, Speller};

pub const NO_MATCH: &str = "no file matches this pattern";

/// Replaces each pattern by its matches, and respells each path. A pattern with no match stays, so it gets reported.
pub fn expand(arguments: &[PathBuf]) -> Vec<PathBuf> {
    let mut expanded = Vec::new();
    for argument in arguments {
        let matches = if is_pattern(argument) { matches(argument) } else { Vec::new() };
        expanded.extend(if matches.is_empty() { vec![argument.clone()] } else { matches });
    }
    let mut speller = Speller::default();
    expanded.iter().map(|path| speller.respell(path)).collect()
}

/// No name on Windows holds `*` or `?`. Elsewhere one may, and the shell has had its turn.
pub fn is_pattern(path: &Path) -> bool {
    cfg!(windows) && path.components().any(|part| matches!(part, Component::Normal(name) if has_wildcard(name)))
}

fn has_wildcard(name: &OsStr) -> bool {
    name.to_string_lossy().contains(['*', '?'])
}

/// Returns the matches in order, and then the folders that could not be searched, whose walk will say why.
fn matches(pattern: &Path) -> Vec<PathBuf> {
    let (mut found, mut unreadable) = (vec![PathBuf::new()], Vec::new());
    for part in pattern.components() {
        found = match part {
            Component::Normal(name) if has_wildcard(name) => {
                found.iter().flat_map(|folder| matches_in(folder, &name.to_string_lossy(), &mut unreadable)).collect()
            }
            _ => found.iter().map(|path| path.join(part)).collect(),
        };
    }
    let is_absent = |kind| matches!(kind, ErrorKind::NotFound | ErrorKind::NotADirectory);
    found.retain(|path| !path.symlink_metadata().is_err_and(|error| is_absent(error.kind())));
    found.extend(unreadable);
    found
}

/// `**` matches the folder itself and every folder below it. A leading dot is matched only by a dot.
fn matches_in(folder: &Path, pattern: &str, unreadable: &mut Vec<PathBuf>) -> Vec<PathBuf> {
    let root = paths::or_working_folder(folder);
    if !root.is_dir() {
        return Vec::new();
    }
    let (matcher, is_deep) = (WildMatch::new_case_insensitive(pattern), pattern == "**");
    let walk = WalkDir::new(root).follow_links(is_deep).max_depth(if is_deep { usize::MAX } else { 1 });
    let entries = walk.sort_by_file_name().into_iter().filter_entry(|entry| {
        let name = entry.file_name().to_string_lossy();
        let fits = if is_deep { entry.file_type().is_dir() } else { matcher.matches(&name) };
        entry.depth() == 0 || (fits && (pattern.starts_with('.') || !name.starts_with('.')))
    });
    let as_named = |path: &Path| folder.join(path.strip_prefix(root).unwrap_or(path));
    let mut found = Vec::new();
    for entry in entries {
        match entry {
            Ok(entry) if entry.depth() == 0 && !is_deep => {}
            Ok(entry) => found.push(as_named(entry.path())),
            Err(error) => unreadable.extend(error.path().filter(|path| path.is_dir()).map(Path::to_owned)),
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_as_in_a_shell_but_in_any_case() {
        let root = tempfile::tempdir().unwrap();
        for name in ["a.stp", "B.STP", "Ä[1].stp", "._a.stp", "c.ifc", "x/d.stp", "x/y/d.stp", ".git/d.stp"] {
            std::fs::create_dir_all(paths::folder_of(&root.path().join(name))).unwrap();
            std::fs::write(root.path().join(name), "").unwrap();
        }
        for (pattern, expected) in [
            ("*.stp", "B.STP a.stp Ä[1].stp"),
            ("?.*", "B.STP a.stp c.ifc"),
            ("ä[1]*", "Ä[1].stp"),
            ("._*", "._a.stp"),
            ("*/d.stp", "x/d.stp"),
            ("**/d.stp", "x/d.stp x/y/d.stp"),
            ("**/*.ifc", "c.ifc"),
            ("*.p21", ""),
            ("lost/*", ""),
        ] {
            let found = matches(&root.path().join(pattern));
            let names: Vec<_> =
                found.iter().map(|path| paths::with_slashes(&paths::relative(path, root.path()))).collect();
            assert_eq!(names.join(" "), expected, "{pattern}");
        }
    }
}
