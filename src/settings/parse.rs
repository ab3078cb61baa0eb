//! This module reads `steplint.toml`. It walks the tree itself, to report every fault with its place and a near name.

use std::cmp::Reverse;
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::config::PerFile;
use super::{Config, LimitSetting, Mention, Purpose, backslashes};
use crate::catalog::schema_name;
use crate::db::{ConstantSetting, ConstantValue};
use crate::diagnostic::{Level, Notice, Severity};
use crate::source::{Location, Source, Span};
use crate::system::System;
use crate::{paths, suggest};

const KEYS: &[&str] = &[
    "arm",
    "baseline",
    "constants",
    "exclude",
    "fetch",
    "force-exclude",
    "ignore",
    "limits",
    "mappings",
    "no-cache",
    "no-errata",
    "no-optimize",
    "output-format",
    "per-file-arms",
    "per-file-ignores",
    "per-file-schemas",
    "profile",
    "rules",
    "schema",
    "schema-path",
    "schemas",
    "select",
    "severity",
    "show-all",
    "show-rules",
    "statistics",
    "threads",
];

type Value<'a> = Spanned<DeValue<'a>>;

/// Fills `config` and gives the faults, in the order of the text.
pub fn read_into(system: &dyn System, config: &mut Config, source: &Source) -> Vec<Notice> {
    let mut reader = Reader { system, config, source, faults: Vec::new() };
    match std::str::from_utf8(source.bytes()).map(DeTable::parse) {
        Ok(Ok(table)) => {
            table.get_ref().iter().for_each(|(key, value)| reader.entry(key.get_ref(), key.span(), value));
        }
        Ok(Err(error)) => {
            let span = error.span().unwrap_or(0..0);
            let help = backslashes::may_explain(source.bytes(), &span).then(|| backslashes::HINT.to_owned());
            reader.fault(span, format!("invalid TOML: {}", error.message()), help)
        }
        Err(error) => reader.fault(error.valid_up_to()..error.valid_up_to() + 1, "settings must be UTF-8".into(), None),
    }
    let Reader { config, mut faults, .. } = reader;
    config.severities.sort_by_key(|(pattern, _)| Reverse(pattern.narrowness()));
    config.mentions.sort_by_key(|mention| mention.location.as_ref().map(|location| location.start));
    faults.sort_by_key(|fault| fault.location.as_ref().map(|location| location.start));
    faults
}

struct Reader<'a> {
    system: &'a dyn System,
    config: &'a mut Config,
    source: &'a Source,
    faults: Vec<Notice>,
}

impl Reader<'_> {
    fn entry(&mut self, key: &str, span: Range<usize>, value: &Value) {
        match key {
            "arm" => self.config.values.arm = self.path_text(value).map(|text| self.path_or_name(text)),
            "baseline" => self.config.values.baseline = self.path_text(value).map(|text| self.path(text)),
            "constants" => self.each(value, "", Self::constant),
            "exclude" => {
                let globs = self.strings(value);
                self.config.exclude = Some(self.globs(&globs));
            }
            "fetch" => self.config.values.fetch = self.flag(value),
            "force-exclude" => self.config.values.force_exclude = self.flag(value),
            "ignore" => self.config.values.ignore = self.mentions(value, Purpose::Ignore),
            "limits" => self.each(value, "", Self::limit),
            "mappings" => {
                self.config.values.mappings = self.path_texts(value).iter().map(|text| self.path(text)).collect();
            }
            "no-cache" => self.config.values.no_cache = self.flag(value),
            "no-errata" => self.config.values.no_errata = self.flag(value),
            "no-optimize" => self.config.values.no_optimize = self.flag(value),
            "output-format" => self.config.values.output_format = self.variant(value),
            "per-file-arms" => self.each(value, "", Self::per_file_arm),
            "per-file-ignores" => self.each(value, "", Self::per_file_ignore),
            "per-file-schemas" => self.each(value, "", Self::per_file_schema),
            "profile" => self.config.values.profile = self.variant(value),
            "rules" => {
                self.config.values.rules = self.path_texts(value).iter().map(|text| self.path_or_name(text)).collect();
            }
            "schema" => self.config.values.schema = self.path_text(value).map(|text| self.path_or_name(text)),
            "schema-path" => {
                self.config.values.schema_path = self.path_texts(value).iter().map(|text| self.path(text)).collect();
            }
            "schemas" => self.each(value, "", Self::schema_for_name),
            "select" => self.config.values.select = self.mentions(value, Purpose::Select),
            "severity" => self.each(value, "", Self::severity),
            "show-rules" => self.config.values.show_rules = self.flag(value),
            "show-all" => self.config.values.show_all = self.flag(value),
            "statistics" => self.config.values.statistics = self.flag(value),
            "threads" => {
                let count = integer(value).and_then(|count| u16::try_from(count).ok()).filter(|&count| count > 0);
                self.config.values.threads = self.expect(value, count, "a number from 1 to 65535").map(usize::from);
            }
            _ => self.fault(span, format!("unknown key `{key}`"), Some(suggestion(key, KEYS))),
        }
    }

    fn limit(&mut self, name: &str, span: Range<usize>, value: &Value) {
        let amount = integer(value).map(|amount| amount.to_string()).or(value.get_ref().as_str().map(str::to_owned));
        match self.expect(value, amount, "a number").map(|amount| LimitSetting::new(name, &amount)) {
            Some(Ok(limit)) => self.config.values.limits.push(limit),
            Some(Err(message)) => self.fault(span, message, None),
            None => {}
        }
    }

    fn severity(&mut self, name: &str, span: Range<usize>, value: &Value) {
        let mention = self.mention(name, span, Purpose::Severity);
        let choices = vec![("error".into(), Severity::Error), ("warning".into(), Severity::Warning)];
        if let Some(severity) = self.choice(value, choices) {
            self.config.severities.push((mention.pattern(), severity));
        }
    }

    fn constant(&mut self, name: &str, span: Range<usize>, value: &Value) {
        self.mention(name, span, Purpose::Constant);
        if let Some(value) = self.constant_value(value) {
            self.config.constants.push(ConstantSetting { name: name.to_owned(), value });
        }
    }

    fn constant_value(&mut self, value: &Value) -> Option<ConstantValue> {
        let read = match value.get_ref() {
            DeValue::Array(items) => {
                return items
                    .iter()
                    .map(|item| self.constant_value(item))
                    .collect::<Option<_>>()
                    .map(ConstantValue::List);
            }
            DeValue::Integer(_) => integer(value).and_then(|number| number.try_into().ok()).map(ConstantValue::Integer),
            DeValue::Float(number) => {
                let number = number.as_str().parse::<f64>().ok().filter(|number| number.is_finite());
                number.map(|number| ConstantValue::Real(number.to_bits()))
            }
            DeValue::Boolean(flag) => Some(ConstantValue::Boolean(*flag)),
            other => other.as_str().map(|text| ConstantValue::String(text.to_owned())),
        };
        self.expect(value, read, "a finite number, a string, `true`, `false` or a list of those")
    }

    fn per_file_ignore(&mut self, glob: &str, span: Range<usize>, value: &Value) {
        let globs = self.globs(&[(glob, span)]);
        let patterns = self.mentions(value, Purpose::Ignore).iter().map(Mention::pattern).collect();
        self.config.per_file_ignores.push((globs, patterns));
    }

    fn per_file_schema(&mut self, glob: &str, span: Range<usize>, value: &Value) {
        let entry = self.per_file(glob, span, value);
        self.config.per_file_schemas.extend(entry);
    }

    fn per_file_arm(&mut self, glob: &str, span: Range<usize>, value: &Value) {
        let entry = self.per_file(glob, span, value);
        self.config.per_file_arms.extend(entry);
    }

    fn per_file(&mut self, glob: &str, span: Range<usize>, value: &Value) -> Option<PerFile> {
        let (offset, globs) = (span.start, self.globs(&[(glob, span)]));
        self.path_text(value).map(|text| (offset, globs, self.path_or_name(text)))
    }

    fn schema_for_name(&mut self, key: &str, span: Range<usize>, value: &Value) {
        let name = schema_name(key);
        let rest = key.trim_start().get(name.len()..).unwrap_or_default().trim_start_matches(['.', ' ']);
        if name.is_empty() || !(rest.is_empty() || rest.starts_with('{')) {
            let help = "write the name as FILE_SCHEMA has it; globs of paths go in `[per-file-schemas]`".to_owned();
            return self.fault(span, format!("`{key}` is not the name of a schema"), Some(help));
        }
        let schema = self.path_text(value).map(|text| self.path_or_name(text));
        self.config.schemas.extend(schema.map(|schema| (key.to_owned(), schema)));
    }

    /// Visits the entries of a table. TOML reads an unquoted `vector.wr1` as nested tables, which are joined again.
    fn each(&mut self, value: &Value, prefix: &str, visit: fn(&mut Self, &str, Range<usize>, &Value)) {
        for (key, value) in self.expect(value, value.get_ref().as_table(), "a table").into_iter().flatten() {
            let name = format!("{prefix}{}", key.get_ref());
            if value.get_ref().is_table() {
                self.each(value, &format!("{name}."), visit);
            } else {
                visit(self, &name, key.span(), value);
            }
        }
    }

    fn mentions(&mut self, value: &Value, purpose: Purpose) -> Vec<Mention> {
        self.strings(value).into_iter().map(|(text, span)| self.mention(text, span, purpose)).collect()
    }

    fn mention(&mut self, text: &str, span: Range<usize>, purpose: Purpose) -> Mention {
        let mention = Mention { text: text.to_owned(), purpose, location: Some(self.locate(span)) };
        self.config.mentions.push(mention.clone());
        mention
    }

    fn globs(&mut self, globs: &[(&str, Range<usize>)]) -> Gitignore {
        let mut builder = GitignoreBuilder::new(".");
        for (glob, span) in globs {
            // Such a glob matches nothing, and the settings work without it.
            let warning = self.accidental_escape(span, Level::Warning);
            self.config.warnings.extend(warning);
            if let Err(error) = builder.add_line(None, &paths::anchored(&backslashes::glob_with_slashes(glob))) {
                self.fault(span.clone(), error.to_string(), None);
            }
        }
        builder.build().unwrap_or_else(|error| {
            self.fault(globs.first().map_or(0..0, |(_, span)| span.clone()), error.to_string(), None);
            Gitignore::empty()
        })
    }

    fn path_text<'v>(&mut self, value: &'v Value) -> Option<&'v str> {
        let text = self.string(value)?;
        self.faults.extend(self.accidental_escape(&value.span(), Level::Error));
        Some(text)
    }

    fn path_texts<'v>(&mut self, value: &'v Value) -> Vec<&'v str> {
        let (texts, spans): (Vec<_>, Vec<_>) = self.strings(value).into_iter().unzip();
        for span in spans {
            self.faults.extend(self.accidental_escape(&span, Level::Error));
        }
        texts
    }

    fn accidental_escape(&self, span: &Range<usize>, level: Level) -> Option<Notice> {
        let raw = self.source.text(Span::new(span.start, span.end));
        backslashes::has_accidental_escape(&raw).then(|| {
            let message =
                format!("TOML reads a backslash in {raw} as an escape, and not as the end of a folder's name");
            Notice::new(level, message).at(self.locate(span.clone())).with_help(backslashes::HINT.to_owned())
        })
    }

    /// A backslash separates folders on every system, unless a file really has one in its name.
    fn path(&self, text: &str) -> PathBuf {
        let literal = self.config.folder.join(text);
        if cfg!(windows) || !text.contains('\\') || self.system.has_entry(&literal) {
            return paths::shortened(&paths::respelled(&literal));
        }
        paths::shortened(&paths::respelled(&self.config.folder.join(text.replace('\\', "/"))))
    }

    /// A bare word is the name of a schema or a pack, unless a file of that name lies beside the settings.
    fn path_or_name(&self, text: &str) -> PathBuf {
        let path = self.path(text);
        if text.contains(['/', '\\']) || paths::is_express(Path::new(text)) || self.system.is_file(&path) {
            path
        } else {
            text.into()
        }
    }

    /// Reads one of the values that the option of the same name takes.
    fn variant<T: ValueEnum>(&mut self, value: &Value) -> Option<T> {
        let named = |variant: &T| Some((variant.to_possible_value()?.get_name().into(), variant.clone()));
        self.choice(value, T::value_variants().iter().filter_map(named).collect())
    }

    fn choice<T>(&mut self, value: &Value, mut choices: Vec<(String, T)>) -> Option<T> {
        let text = self.string(value)?;
        let position = choices.iter().position(|(name, _)| name == text);
        if position.is_none() {
            let names: Vec<&str> = choices.iter().map(|(name, _)| name.as_str()).collect();
            self.fault(value.span(), format!("unknown value `{text}`"), Some(suggestion(text, &names)));
        }
        position.map(|position| choices.swap_remove(position).1)
    }

    /// A lone string counts as a list of one.
    fn strings<'v>(&mut self, value: &'v Value) -> Vec<(&'v str, Range<usize>)> {
        match value.get_ref() {
            DeValue::Array(items) => items.iter().filter_map(|item| Some((self.string(item)?, item.span()))).collect(),
            other => Vec::from_iter(self.expect(value, other.as_str(), "a list of strings").zip(Some(value.span()))),
        }
    }

    fn string<'v>(&mut self, value: &'v Value) -> Option<&'v str> {
        self.expect(value, value.get_ref().as_str(), "a string")
    }

    fn flag(&mut self, value: &Value) -> bool {
        self.expect(value, value.get_ref().as_bool(), "`true` or `false`").unwrap_or(false)
    }

    fn expect<T>(&mut self, value: &Value, read: Option<T>, expected: &str) -> Option<T> {
        if read.is_none() {
            self.fault(value.span(), format!("expected {expected}, not this {}", value.get_ref().type_str()), None);
        }
        read
    }

    fn fault(&mut self, span: Range<usize>, message: String, help: Option<String>) {
        self.faults.push(Notice::error(message).at(self.locate(span)).with_help(help));
    }

    fn locate(&self, span: Range<usize>) -> Location {
        self.source.locate(Span::new(span.start, span.end))
    }
}

fn integer(value: &Value) -> Option<i128> {
    value.get_ref().as_integer().and_then(|integer| i128::from_str_radix(integer.as_str(), integer.radix()).ok())
}

fn suggestion(name: &str, known: &[&str]) -> String {
    match suggest::nearest(name, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the choices are {}", known.join(", ")),
    }
}
