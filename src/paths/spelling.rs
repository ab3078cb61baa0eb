//! Windows lets one file be named in many ways. This module picks one, so that paths can be compared as on Linux.

use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf, Prefix};

use rustc_hash::FxHashMap;

/// On these systems a folder usually finds a name whatever its letter case.
const IGNORES_CASE: bool = cfg!(any(windows, target_os = "macos"));

/// Returns the path as [`Speller::respell`] does. For many paths, keep a [`Speller`].
pub fn respelled(path: &Path) -> PathBuf {
    Speller::default().respell(path)
}

/// A speller lists each folder once, so make a new one when names may have changed.
#[derive(Default)]
pub struct Speller {
    /// Each folder maps its names in lower case to the names themselves.
    folders: FxHashMap<PathBuf, FxHashMap<String, Vec<OsString>>>,
}

impl Speller {
    /// Returns the path with `/` and in the letter case that it has on disk, as far as it exists. Links are kept.
    pub fn respell(&mut self, path: &Path) -> PathBuf {
        if !IGNORES_CASE || path.as_os_str().is_empty() {
            return path.to_owned();
        }
        let mut spelled = PathBuf::new();
        for component in ordinary(path).components() {
            match component {
                Component::Normal(name) => spelled.push(self.name_on_disk(&spelled, name).unwrap_or(name)),
                Component::Prefix(prefix) => match prefix.kind() {
                    Prefix::UNC(..) => spelled.push(prefix.as_os_str().to_ascii_lowercase()),
                    Prefix::Disk(_) => spelled.push(prefix.as_os_str().to_ascii_uppercase()),
                    _ => spelled.push(component),
                },
                _ => spelled.push(component),
            }
        }
        slashed(spelled)
    }

    /// Returns the folder's own spelling of `name`, if that is another one.
    fn name_on_disk(&mut self, folder: &Path, name: &OsStr) -> Option<&OsStr> {
        let names = self.folders.entry(folder.to_owned()).or_insert_with(|| {
            let mut names = FxHashMap::<_, Vec<_>>::default();
            for entry in super::or_working_folder(folder).read_dir().into_iter().flatten().flatten() {
                names.entry(lower_case(&entry.file_name())).or_default().push(entry.file_name());
            }
            names
        });
        match names.get(&lower_case(name))?.as_slice() {
            // A folder can be set to heed case, and then the other spelling names no file.
            [own] if own != name && folder.join(name).symlink_metadata().is_ok() => Some(own),
            _ => None,
        }
    }
}

fn lower_case(name: &OsStr) -> String {
    name.to_string_lossy().to_lowercase()
}

/// Rewrites `\\?\C:\a`, `\\?\UNC\server\share\a`, `C:a` and `\a` as ordinary absolute paths, and leaves any other.
pub(super) fn ordinary(path: &Path) -> PathBuf {
    let prefix = match path.components().next() {
        Some(Component::Prefix(prefix)) => prefix,
        Some(Component::RootDir) if path.as_os_str().as_encoded_bytes().starts_with(b"\\") => {
            return std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        }
        _ => return path.to_owned(),
    };
    // Without its prefix, a name such as `a.` or `nul` would mean something else, and Windows then rewrites it.
    let if_unchanged = |plain: PathBuf| std::path::absolute(&plain).ok().filter(|absolute| *absolute == plain);
    let rewritten = match (prefix.kind(), path.to_str()) {
        (Prefix::VerbatimDisk(_), Some(text)) => if_unchanged(text.replacen(r"\\?\", "", 1).into()),
        (Prefix::VerbatimUNC(..), Some(text)) => if_unchanged(text.replacen(r"\\?\UNC\", r"\\", 1).into()),
        (Prefix::Disk(_), _) if !path.has_root() => std::path::absolute(path).ok(),
        _ => None,
    };
    rewritten.unwrap_or_else(|| path.to_owned())
}

/// Returns the same path with `/` between its folders, so that reports and baselines agree between systems.
pub fn slashed(path: PathBuf) -> PathBuf {
    // After `\\?\` a slash is no separator.
    match path.to_str().filter(|text| cfg!(windows) && !text.starts_with(r"\\?\")) {
        Some(text) => text.replace('\\', "/").into(),
        None => path,
    }
}

#[cfg(all(test, windows))]
mod tests {
    use super::*;

    #[test]
    fn a_verbatim_prefix_goes_unless_the_name_needs_it() {
        for (path, plain) in [
            (r"\\?\C:\a\b.stp", r"C:\a\b.stp"),
            (r"\\?\UNC\server\share\b.stp", r"\\server\share\b.stp"),
            (r"\\?\C:\a.\b.stp", r"\\?\C:\a.\b.stp"),
        ] {
            assert_eq!(ordinary(Path::new(path)).as_os_str(), plain);
        }
    }
}
