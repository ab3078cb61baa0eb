//! Reads versions 1 and 2 of the baseline file, and writes version 2.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use serde::{Deserialize, Serialize};

use super::matching::{Id, Key};
use super::{Record, layout};
use crate::diagnostic::{Code, Notice, Sketch};
use crate::paths;

const VERSION: u32 = 2;
const CONFLICT_MARKERS: [&str; 4] = ["<<<<<<<", "|||||||", "=======", ">>>>>>>"];

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

#[derive(Deserialize)]
struct Document {
    #[serde(default)]
    clean: Vec<String>,
    #[serde(default)]
    files: Vec<Option<File>>,
    findings: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
struct File {
    path: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    sketch: String,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Entry {
    path: String,
    code: String,
    rule: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fingerprint: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    part: Option<String>,
    count: u32,
}

pub fn read(path: &Path) -> Result<BTreeMap<String, Record>, Notice> {
    let help = || format!("`steplint check --write-baseline {}` records a new one", path.display());
    let fault = |reason: String| Notice::error(format!("cannot read the baseline {}: {reason}", path.display()));
    let faulty = |reason: String| fault(reason).with_help(help());
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(fault("it is not a regular file".into()));
    }
    let mut text = decode(&fs::read(path).map_err(|error| faulty(error.to_string()))?);
    if let Some(line) = text.lines().position(|line| CONFLICT_MARKERS.iter().any(|marker| line.starts_with(marker))) {
        let help = "delete the marker lines and keep both sides, then run `steplint baseline prune`; or take one side, \
                    and run `steplint baseline accept` on the files of the other";
        return Err(fault(format!("it has merge conflict markers, from line {}", line + 1)).with_help(help.to_owned()));
    }
    let Versioned { version } = serde_json::from_str(&text).or_else(|error| {
        text = layout::with_commas_mended(&text);
        serde_json::from_str(&text).map_err(|_| faulty(error.to_string()))
    })?;
    if !(1..=VERSION).contains(&version) {
        return Err(fault(format!("it has version {version}, and this steplint reads versions 1 to {VERSION}")));
    }
    let document = serde_json::from_str(&text).map_err(|error| faulty(error.to_string()))?;
    records(document, version).map_err(faulty)
}

/// Windows PowerShell and some editors save text as UTF-16, usually with a byte order mark.
fn decode(content: &[u8]) -> String {
    let without_mark = match content {
        [0, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    without_mark.decode(content).0.into_owned()
}

fn records(document: Document, version: u32) -> Result<BTreeMap<String, Record>, String> {
    let mut files: BTreeMap<_, _> = document.clean.into_iter().map(|path| (path, Record::default())).collect();
    for File { path, sketch } in document.files.into_iter().flatten() {
        let sketch = parse_sketch(&sketch).ok_or_else(|| format!("`{sketch}` is not a sketch"))?;
        let record = files.entry(path).or_default();
        record.sketch = sketch.max(std::mem::take(&mut record.sketch));
    }
    for Entry { path, code, rule, id, fingerprint, part, count } in document.findings {
        let number = |text: &str, what| u64::from_str_radix(text, 16).map_err(|_| format!("`{text}` is not {what}"));
        let key = Key {
            code: Code::from_name(&code).ok_or_else(|| format!("`{code}` is not a code"))?,
            rule: rule.as_deref().map(str::to_ascii_lowercase),
            id: match (id, fingerprint) {
                (Some(id), _) => Id::Stable(number(&id, "an id")?),
                (None, Some(fingerprint)) => Id::Fingerprint(number(&fingerprint, "a fingerprint")?),
                (None, None) => return Err(format!("an entry for {path} has neither `id` nor `fingerprint`")),
            },
            part: part
                .map(|part| u32::from_str_radix(&part, 16).map_err(|_| format!("`{part}` is not a part")))
                .transpose()?,
        };
        let entries = &mut files.entry(path).or_default().entries;
        if count > 0 {
            let total = entries.entry(key).or_default();
            // A line that a merge has doubled must not hide twice as much. Version 1 was defined to add them up.
            *total = if version == 1 { *total + count as usize } else { (*total).max(count as usize) };
        }
    }
    Ok(files)
}

fn parse_sketch(text: &str) -> Option<Sketch> {
    let hash = |start: usize| u32::from_str_radix(text.get(start..start + 8)?, 16).ok();
    let mut sketch = Sketch::default();
    sketch.extend((0..text.len()).step_by(8).map(hash).collect::<Option<Vec<_>>>()?);
    Some(sketch)
}

/// Replaces the file in one step, so a failure or a kill leaves the old one whole.
pub fn write(path: &Path, files: &BTreeMap<String, Record>) -> io::Result<()> {
    // Renaming over a link would cut it, and renaming over a device would remove the device.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    let earlier = fs::read(&path).map(|content| decode(&content)).unwrap_or_default();
    let folder = paths::folder_of(&path);
    fs::create_dir_all(folder)?;
    // The file gets ordinary permissions, since a temporary file would be readable by its owner alone.
    let mut file = tempfile::Builder::new().prefix(".baseline").make_in(folder, |path| fs::File::create_new(path))?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.as_file_mut().write_all(text(files, &earlier)?.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(&path).map(drop).map_err(|error| error.error)
}

/// Returns the text that replaces `earlier`, in which the lines of unchanged entries stay as they were.
fn text(records: &BTreeMap<String, Record>, earlier: &str) -> serde_json::Result<String> {
    let (mut files, mut findings) = (Vec::new(), Vec::new());
    for (path, Record { entries, sketch }) in records {
        let slot = layout::slot(path);
        files.push((
            slot,
            File { path: path.clone(), sketch: sketch.hashes().map(|hash| format!("{hash:08x}")).collect() },
        ));
        findings.extend(entries.iter().map(|(key, &count)| {
            let (id, fingerprint) = match key.id {
                Id::Stable(id) => (Some(format!("{id:016x}")), None),
                Id::Fingerprint(fingerprint) => (None, Some(format!("{fingerprint:016x}"))),
            };
            let (code, count) = (key.code.name().to_owned(), u32::try_from(count).unwrap_or(u32::MAX));
            let part = key.part.map(|part| format!("{part:08x}"));
            (slot, Entry { path: path.clone(), code, rule: key.rule.clone(), id, fingerprint, part, count })
        }));
    }
    files.sort_by_key(|(slot, _)| *slot);
    findings.sort();
    // Only a line with no comma on either side is an entry by itself.
    let pivot = earlier.lines().find_map(|line| serde_json::from_str::<Entry>(line).ok());
    let pivot = pivot.map(|entry| (layout::slot(&entry.path), entry));
    let before_pivot = pivot.map_or(0, |pivot| findings.partition_point(|entry| *entry < pivot));
    let findings = layout::list(&findings, before_pivot.min(findings.len().saturating_sub(1)))?;
    let files = layout::list(&files, files.len())?;
    Ok(format!(
        "{{\n  \"version\": {VERSION},\n  \"findings\": [\n{findings}  ],\n  \"files\": [\n{files}    null\n  ]\n}}\n"
    ))
}
