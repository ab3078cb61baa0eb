//! This module says why there is no schema, and gives the one command that would finish the job.

use std::borrow::Cow;

use super::pinned::{CATALOG, Entry};
use super::search::Search;
use super::spelling::Meaning;
use crate::diagnostic::{Code, Fault, Fix};
use crate::source::Span;
use crate::suggest;

/// This is the help for a download that failed.
pub(super) const OTHER_WAY: &str = "try again, or get the schema some other way and run `steplint schema add FILE`";
const OTHER_WAY_TO_TABLE: &str = "try again, or get the table some other way and run `steplint schema add FILE`";

impl Entry {
    /// Returns the help for a download of this entry that failed.
    pub fn other_way(&self) -> String {
        if self.is_table() { OTHER_WAY_TO_TABLE } else { OTHER_WAY }.to_owned()
    }
}

/// `option` is the value of `--schema`, if that is what was not found.
pub(super) fn governing(search: &Search, meaning: &Meaning, span: Span, option: Option<&str>, file: &str) -> Fault {
    let command = |options: &str| {
        let folders =
            search.folders.iter().map(|folder| format!("--schema-path {} ", word(&folder.path.to_string_lossy())));
        format!("`steplint check {}{options} {}`", folders.collect::<String>(), word(file))
    };
    let with_schema = |name: &str| {
        let meaning = Meaning::of_option(name);
        let fetch = if meaning.editions.is_empty() || search.is_at_hand(&meaning) { "" } else { "--fetch " };
        command(&format!("{fetch}--schema {name}"))
    };
    let name = option.unwrap_or(&meaning.name);
    let mut message = match option {
        _ if name.is_empty() => "the file names no schema".to_owned(),
        Some(_) => format!("`--schema {name}` names no file, and no schema of that name was found"),
        None => format!("the schema {name} was not found"),
    };
    let help = if name.is_empty() {
        format!("name it in FILE_SCHEMA, or run {}", command("--schema NAME"))
    } else if let Some(entry) = meaning.editions.first() {
        let options = option.map_or("--fetch".into(), |option| format!("--fetch --schema {}", word(option)));
        format!("run {} to download `{}` ({})", command(&options), entry.name, entry.title)
    } else if let (Some(what), Some(entry)) = (meaning.description, meaning.nearest) {
        message.push_str(&format!(": it is {what}, which is not in the catalog"));
        format!(
            "run {} to check against the nearest schema, {}, which may differ",
            with_schema(entry.name),
            entry.title
        )
    } else {
        let names = search.names();
        let known = CATALOG.iter().flat_map(|entry| [entry.name, entry.schema]).chain(names.iter().map(String::as_str));
        let elsewhere = format!("run {}, where DIR holds the schema's .exp file", command("--schema-path DIR"));
        match suggest::nearest(name, known) {
            Some(near) => format!("{elsewhere}; or, if {near} is meant, {}", with_schema(near)),
            None => elsewhere,
        }
    };
    if let Some((path, reason)) = search.folders.iter().flat_map(|folder| &folder.unreadable).next() {
        message.push_str(&format!(" ({} could not be searched: {reason})", path.display()));
    }
    let fix = meaning.editions.first().map(|entry| Fix::Fetch(entry.name));
    Fault::error(Code::Schema, span, message).with_help(help).with_fix(fix)
}

pub(super) fn not_fetched(entry: &Entry, span: Span, reason: &str) -> Fault {
    let message = format!("the schema `{}` could not be fetched: {reason}", entry.name);
    Fault::error(Code::Schema, span, message).with_help(entry.other_way()).with_fix(Some(Fix::Fetch(entry.name)))
}

/// Quotes text as one word of a command that is safe to paste into a shell.
pub fn word(text: &str) -> Cow<'_, str> {
    let is_plain = |c: char| c.is_alphanumeric() || "_-./:+".contains(c) || (cfg!(windows) && c == '\\');
    if text.chars().all(is_plain) {
        text.into()
    } else if cfg!(windows) {
        format!("\"{text}\"").into()
    } else {
        format!("'{}'", text.replace('\'', "'\\''")).into()
    }
}
