//! Adds an entry to `[per-file-ignores]`. It only inserts text, so comments, layout and line ends stay as they are.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::Config;
use crate::diagnostic::Pattern;
use crate::paths;
use crate::source::Source;
use crate::system::OsSystem;

const TABLE: &str = "per-file-ignores";

/// Makes the settings file, which need not exist, ignore `name` in `file`. Both paths are absolute.
pub fn add_ignore(settings: &Path, file: &Path, name: &str) -> Result<(), String> {
    let old = match fs::read_to_string(settings) {
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        other => Some(other.map_err(|error| error.to_string())?),
    };
    let new = with_ignore(old.as_deref().unwrap_or_default(), paths::folder_of(settings), file, name)?;
    let written = match old {
        Some(_) => replace(settings, &new),
        None => fs::File::create_new(settings).and_then(|mut created| created.write_all(new.as_bytes())),
    };
    written.map_err(|error| error.to_string())
}

/// A write that fails halfway must not lose the settings, and a link to them must stay a link.
fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    let path = path.canonicalize()?;
    let permissions = path.metadata()?.permissions();
    if permissions.readonly() {
        return Err(std::io::Error::other("it is read-only"));
    }
    let mut draft = tempfile::NamedTempFile::new_in(paths::folder_of(&path))?;
    draft.write_all(text.as_bytes())?;
    draft.as_file().set_permissions(permissions)?;
    draft.persist(path)?;
    Ok(())
}

fn with_ignore(whole: &str, folder: &Path, file: &Path, name: &str) -> Result<String, String> {
    let text = whole.trim_start_matches('\u{feff}');
    let does_ignore = |text: &str| {
        let mut config = Config { folder: folder.to_owned(), ..Config::default() };
        let faults = super::parse::read_into(&OsSystem, &mut config, &Source::new("".into(), text.into()));
        faults.is_empty() && config.ignores_for(file).any(|pattern| *pattern == Pattern::new(name))
    };
    if does_ignore(text) {
        return Ok(whole.to_owned());
    }
    let root = DeTable::parse(text).map_err(|error| format!("invalid TOML: {}", error.message()))?;
    let mut texts = candidates(text, root.get_ref(), &glob_of(&paths::for_globs(file, folder)), name).into_iter();
    let new = texts.find(|text| does_ignore(text)).ok_or(format!("add `{name}` to `[{TABLE}]` by hand"))?;
    Ok(format!("{}{new}", &whole[..whole.len() - text.len()]))
}

/// TOML has several ways to write a table, and this gives the new text for each. The caller reads them back to choose.
fn candidates(text: &str, root: &DeTable<'_>, glob: &str, name: &str) -> Vec<String> {
    let quoted = |text: &str| toml::Value::from(text).to_string();
    let (name, newline) = (quoted(name), if text.contains("\r\n") { "\r\n" } else { "\n" });
    let entry = format!("{} = [{name}]", quoted(glob));
    let insert = |at: usize, new: String| format!("{}{new}{}", &text[..at], &text[at..]);
    let mut texts = Vec::new();
    if let Some((key, table)) = root.iter().find(|(key, _)| key.get_ref() == TABLE) {
        let entries = || table.get_ref().as_table().into_iter().flatten();
        if let Some((_, list)) = entries().find(|(key, _)| key.get_ref() == glob) {
            let span = list.span();
            texts.push(match list.get_ref() {
                DeValue::Array(items) => match items.last() {
                    Some(last) => insert(last.span().end, format!(", {name}")),
                    None => insert(span.start + 1, name),
                },
                _ => format!("{}[{}, {name}]{}", &text[..span.start], &text[span.clone()], &text[span.end..]),
            });
        }
        let last = entries().filter(|(_, value)| !value.get_ref().is_table()).map(|(_, value)| value.span().end).max();
        let end = last.unwrap_or(key.span().end);
        let line_end = text[end..].find(['\r', '\n']).map_or(text.len(), |length| end + length);
        texts.push(insert(line_end, format!("{newline}{entry}")));
        texts.push(insert(line_end, format!("{newline}{TABLE}.{entry}")));
        texts.extend(last.map(|end| insert(end, format!(", {entry}"))));
        if text[table.span()].starts_with('{') {
            let comma = if entries().next().is_some() { "," } else { " " };
            texts.push(insert(table.span().start + 1, format!(" {entry}{comma}")));
        }
    }
    let gap = newline.repeat(if text.is_empty() { 0 } else { 2 - usize::from(text.ends_with('\n')) });
    texts.push(format!("{text}{gap}[{TABLE}]{newline}{entry}{newline}"));
    texts
}

/// Returns a glob for this one path. Special characters go in brackets, since a backslash may be read as a separator.
fn glob_of(path: &Path) -> String {
    let path = paths::with_slashes(path);
    // A bare name would match in every folder.
    let mut glob = String::from(if path.contains('/') && !path.starts_with(['#', '!']) { "" } else { "./" });
    for (at, character) in path.char_indices() {
        match character {
            '*' | '?' | '[' | ']' | '{' | '}' => glob.extend(['[', character, ']']),
            ' ' if at + 1 == path.len() => glob.push_str("[ ]"),
            '\\' => glob.push('?'),
            _ => glob.push(character),
        }
    }
    glob
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edited(text: &str, file: &str) -> String {
        let folder = paths::absolute(Path::new("/project"));
        with_ignore(text, &folder, &folder.join(file), "x.wr1").unwrap()
    }

    #[test]
    fn every_form_of_the_table_gains_the_entry_and_keeps_the_rest() {
        // The new text stands between `<` and `>`.
        for marked in [
            "<[T]\n\"p/a.stp\" = [\"x.wr1\"]\n>",
            "\u{feff}fetch = true # ours<\n\n[T]\n\"p/a.stp\" = [\"x.wr1\"]\n>",
            "[T] # none\r\n'b' = [\r\n 'y',\r\n] # b<\r\n\"p/a.stp\" = [\"x.wr1\"]>\r\n\r\n# next\r\n[limits]\r\n",
            "[T] # none<\n\"p/a.stp\" = [\"x.wr1\"]>\n[limits]\n",
            "[T]\n'p/a.stp' = ['y'<, \"x.wr1\">, # why\n]\n",
            "[T]\n'p/a.stp' = [<\"x.wr1\">]\n",
            "[T]\n'p/a.stp' = <[>'y'<, \"x.wr1\"]> # why\n",
            "[T]\n'p/*' = ['X.WR1']\n",
            "T.b = ['y']<\nT.\"p/a.stp\" = [\"x.wr1\"]>\n",
            "T = { b = ['y']<, \"p/a.stp\" = [\"x.wr1\"]> }\n",
            "T = {< \"p/a.stp\" = [\"x.wr1\"] >}\n",
        ] {
            let marked = marked.replace('T', TABLE);
            let old: String = marked.split(['<', '>']).step_by(2).collect();
            assert_eq!(edited(&old, "p/a.stp"), marked.replace(['<', '>'], ""));
        }
    }

    #[test]
    fn an_odd_name_is_no_pattern() {
        for (file, glob) in [("a.stp", "./a.stp"), ("#p/[1] {é}.stp", "./#p/[[]1[]] [{]é[}].stp")] {
            assert_eq!(edited("", file), format!("[{TABLE}]\n\"{glob}\" = [\"x.wr1\"]\n"));
        }
    }
}
