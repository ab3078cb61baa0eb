//! The errata as `rules/errata/` writes them. `docs/errata.md` describes the format.

use std::ops::Range;
use std::sync::LazyLock;

use serde::Deserialize;

use crate::express::fragment::{Word, words};
use crate::source::Span;

const FILES: [&str; 2] = [include_str!("../../rules/errata/step.toml"), include_str!("../../rules/errata/ifc.toml")];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    erratum: Vec<Erratum>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Erratum {
    pub name: String,
    pub reason: String,
    /// The rules whose verdicts an edit of a function can change.
    #[serde(default)]
    pub affects: Vec<String>,
    /// If this is not empty, the erratum changes a verdict only in a file that violates one of these rules.
    #[serde(default)]
    pub symptoms: Vec<String>,
    /// Other text that the schema must have for the edited text to be defective.
    #[serde(default)]
    pub(super) when: Vec<Condition>,
    /// Names that the schema must lack for the edited text to be defective.
    #[serde(default)]
    pub(super) lacks: Vec<String>,
    /// Either all the edits are made or none is.
    #[serde(rename = "edit")]
    pub(super) edits: Vec<Edit>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Condition {
    #[serde(rename = "in")]
    pub declaration: String,
    pub text: String,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Edit {
    /// The names are separated by commas. The edit is made wherever the fragment occurs in these declarations, which
    /// must be at least once.
    #[serde(rename = "in")]
    pub declarations: String,
    /// A fragment, with the part to replace between `«` and `»`.
    pub text: String,
    pub to: String,
}

pub fn all() -> &'static [Erratum] {
    static ALL: LazyLock<Vec<Erratum>> = LazyLock::new(|| {
        let read = |text| toml::from_str::<File>(text).expect("a test reads the built-in errata").erratum;
        FILES.into_iter().flat_map(read).collect()
    });
    &ALL
}

pub(super) fn words_of(text: &str) -> Vec<Word> {
    words(text.as_bytes(), Span::new(0, text.len()))
}

impl Edit {
    /// Returns the words to look for, and which of them to replace.
    pub fn fragment(&self) -> (Vec<Word>, Range<usize>) {
        let mut parts = self.text.split(['«', '»']).map(words_of);
        let mut fragment = parts.next().unwrap_or_default();
        let start = fragment.len();
        fragment.extend(parts.next().unwrap_or_default());
        let marked = start..fragment.len();
        fragment.extend(parts.flatten());
        (fragment, marked)
    }
}
