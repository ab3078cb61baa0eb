//! The baseline file: JSON, sorted, with one entry to a line so that it diffs and merges well.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Entries, Key};
use crate::diagnostic::{Code, Notice};
use crate::paths;

const VERSION: u32 = 1;

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

#[derive(Deserialize)]
struct Document {
    #[serde(default)]
    clean: Vec<String>,
    findings: Vec<Entry>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Entry {
    path: String,
    code: String,
    rule: Option<String>,
    fingerprint: String,
    count: u32,
}

pub fn read(path: &Path) -> Result<BTreeMap<String, Entries>, Notice> {
    let help = || format!("`steplint check --write-baseline {}` records a new one", path.display());
    let fault = |reason: String| Notice::error(format!("cannot read the baseline {}: {reason}", path.display()));
    let faulty = |reason: String| fault(reason).with_help(help());
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(fault("it is not a regular file".into()));
    }
    let content = fs::read(path).map_err(|error| faulty(error.to_string()))?;
    let content = content.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&content);
    let Versioned { version } = serde_json::from_slice(content).map_err(|error| faulty(error.to_string()))?;
    if version != VERSION {
        return Err(fault(format!("it has version {version}, and this steplint reads version {VERSION}")));
    }
    let document: Document = serde_json::from_slice(content).map_err(|error| faulty(error.to_string()))?;
    let mut files: BTreeMap<_, _> = document.clean.into_iter().map(|path| (path, Entries::new())).collect();
    for Entry { path, code, rule, fingerprint, count } in document.findings {
        let key = Key {
            code: Code::from_name(&code).ok_or_else(|| faulty(format!("`{code}` is not a code")))?,
            rule: rule.as_deref().map(str::to_ascii_lowercase),
            fingerprint: u64::from_str_radix(&fingerprint, 16)
                .map_err(|_| faulty(format!("`{fingerprint}` is not a fingerprint")))?,
        };
        *files.entry(path).or_default().entry(key).or_default() += count as usize;
    }
    Ok(files)
}

/// Replaces the file in one step, so a failure or a kill leaves the old one whole.
pub fn write(path: &Path, files: &BTreeMap<String, Entries>) -> io::Result<()> {
    // Renaming over a link would cut it, and renaming over a device would remove the device.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    let folder = paths::folder_of(&path);
    fs::create_dir_all(folder)?;
    // The file gets ordinary permissions, since a temporary file would be readable by its owner alone.
    let mut file = tempfile::Builder::new().prefix(".baseline").make_in(folder, |path| fs::File::create_new(path))?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.as_file_mut().write_all(text(files)?.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(&path).map(drop).map_err(|error| error.error)
}

fn text(files: &BTreeMap<String, Entries>) -> serde_json::Result<String> {
    let clean: Vec<&String> = files.iter().filter(|(_, entries)| entries.is_empty()).map(|(path, _)| path).collect();
    let mut findings = Vec::new();
    for (path, entries) in files {
        findings.extend(entries.iter().map(|(key, &count)| Entry {
            path: path.clone(),
            code: key.code.name().to_owned(),
            rule: key.rule.clone(),
            fingerprint: format!("{:016x}", key.fingerprint),
            count: u32::try_from(count).unwrap_or(u32::MAX),
        }));
    }
    findings.sort();
    Ok(format!(
        "{{\n  \"version\": {VERSION},\n  \"clean\": {},\n  \"findings\": {}\n}}\n",
        list(&clean)?,
        list(&findings)?
    ))
}

fn list(items: &[impl Serialize]) -> serde_json::Result<String> {
    let lines = items.iter().map(serde_json::to_string).collect::<Result<Vec<_>, _>>()?;
    Ok(if lines.is_empty() { "[]".into() } else { format!("[\n    {}\n  ]", lines.join(",\n    ")) })
}
