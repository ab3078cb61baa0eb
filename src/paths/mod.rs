//! This module prepares paths to be compared, stored and shown.

mod spelling;

use std::path::{Component, Path, PathBuf};
use std::sync::LazyLock;

pub use self::spelling::{Speller, respelled, slashed};

/// This says how the names of exchange files and of their archives end, in lower case.
const EXCHANGE: &[&str] = &[".stp", ".step", ".p21", ".ifc", ".stpnc"];
const PACKING: &[&str] = &["z", "zip", ".gz", ".zip"];
/// These are the XML and JSON forms of the same data, which cannot be read.
const OTHER_FORMS: &[&str] =
    &[".ifcxml", ".ifc.xml", ".stpx", ".stpxml", ".stp.xml", ".p28", ".ifcjson", ".ifc.json", ".ifcx"];
/// These kinds of packing cannot be undone.
const OTHER_PACKING: &[&str] = &[".bz2", ".xz", ".zst", ".7z", ".rar"];

static WORKING_FOLDER: LazyLock<PathBuf> = LazyLock::new(|| respelled(&std::env::current_dir().unwrap_or_default()));

pub fn working_folder() -> &'static Path {
    &WORKING_FOLDER
}

/// Tells whether a walk checks a file of this name.
pub fn is_checkable(path: &Path) -> bool {
    is_express(path) || is_exchange(path)
}

/// Tells whether this is the name of an exchange file, packed or not.
pub fn is_exchange(path: &Path) -> bool {
    has_ending(path, EXCHANGE, &[""]) || is_archive(path)
}

/// Tells whether this is the name of STEP or IFC data in a form that cannot be read, such as ifcXML.
pub fn is_unsupported(path: &Path) -> bool {
    [&[""], PACKING, OTHER_PACKING].iter().any(|packings| has_ending(path, OTHER_FORMS, packings))
        || has_ending(path, EXCHANGE, OTHER_PACKING)
}

pub fn is_express(path: &Path) -> bool {
    lower_case_name(path).ends_with(".exp")
}

pub fn is_mapping(path: &Path) -> bool {
    lower_case_name(path).ends_with(".mapping")
}

pub fn is_schema_or_mapping(path: &Path) -> bool {
    is_express(path) || is_mapping(path)
}

/// Tells whether the name ends in `.stpZ`, `.ifczip`, `.stp.gz` or the like.
pub fn is_archive(path: &Path) -> bool {
    has_ending(path, EXCHANGE, PACKING)
}

/// Tells whether the name ends in one of `endings` and then one of `packings`.
fn has_ending(path: &Path, endings: &[&str], packings: &[&str]) -> bool {
    let name = lower_case_name(path);
    let mut unpacked = packings.iter().filter_map(|packing| name.strip_suffix(packing));
    unpacked.any(|name| endings.iter().any(|ending| name.ends_with(ending)))
}

fn lower_case_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Returns the absolute path with no `.` or `..`. It asks nothing of the disk, so links stay as the user named them.
pub fn absolute(path: &Path) -> PathBuf {
    absolute_in(path, working_folder())
}

pub fn absolute_in(path: &Path, working_folder: &Path) -> PathBuf {
    let mut absolute = PathBuf::new();
    for component in spelling::ordinary(&working_folder.join(path)).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => _ = absolute.pop(),
            _ => absolute.push(component),
        }
    }
    absolute
}

/// Returns the same path without a leading `./` or working folder.
pub fn shortened(path: &Path) -> PathBuf {
    shortened_in(path, working_folder())
}

pub fn shortened_in(path: &Path, working_folder: &Path) -> PathBuf {
    let rest = path.strip_prefix(working_folder).or_else(|_| path.strip_prefix(".")).unwrap_or(path);
    if rest.as_os_str().is_empty() { ".".into() } else { slashed(rest.to_owned()) }
}

/// Returns the way from `folder` to `path`, both absolute.
pub fn relative(path: &Path, folder: &Path) -> PathBuf {
    for (climbs, ancestor) in folder.ancestors().enumerate() {
        if let Ok(rest) = path.strip_prefix(ancestor) {
            return std::iter::repeat_n(Component::ParentDir, climbs).chain(rest.components()).collect();
        }
    }
    path.to_owned()
}

/// Returns the absolute `path` as globs that are relative to `folder` see it.
pub fn for_globs(path: &Path, folder: &Path) -> PathBuf {
    let way = relative(path, folder);
    // On another Windows drive there is no way, and the matcher takes no absolute path.
    if way.has_root() { path.file_name().unwrap_or_default().into() } else { way }
}

/// Rewrites a glob for the syntax of `.gitignore`, where `./name` would match nothing.
pub fn anchored(glob: &str) -> String {
    glob.strip_prefix("./").map_or_else(|| glob.to_owned(), |rest| format!("/{rest}"))
}

/// Returns the folder that holds a file, which for a bare name is `.`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().map_or(Path::new("."), or_working_folder)
}

/// Returns `.` for the empty path, which the system cannot open.
pub fn or_working_folder(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

pub fn with_slashes(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn walked_names() {
        for name in
            ["a.STP", "a.step", "a.p21", "a.Ifc", "a.stpNC", "a.exp", "a.stpZ", "a.ifcZIP", "a.stp.gz", "a.ifc.zip"]
        {
            assert!(is_checkable(Path::new(name)), "{name}");
        }
        for name in ["a.txt", "a.zip", "a.tar.gz", "stp", "a.stp.bak", "a.ifcxml"] {
            assert!(!is_checkable(Path::new(name)), "{name}");
        }
    }

    #[test]
    fn relative_paths_climb() {
        let way = |path, folder| with_slashes(&relative(&absolute(Path::new(path)), &absolute(Path::new(folder))));
        assert_eq!(way("a/./b.stp", "a"), "b.stp");
        assert_eq!(way("a/x/../b.stp", "c/d"), "../../a/b.stp");
    }
}
