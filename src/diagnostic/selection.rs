//! Which codes and rules are to be checked.

use serde::{Deserialize, Serialize};

use super::{Attribute, Code, Diagnostic, Severity};

/// The effect of `--select` and `--ignore`. What is not selected is not evaluated.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Selection {
    /// An empty list selects everything.
    pub select: Vec<Pattern>,
    pub ignore: Vec<Pattern>,
    /// The clauses that make tables are run. Only a format that shows tables asks for that.
    pub tables: bool,
}

impl Selection {
    /// Tells whether a finding is wanted. A warning of a rules file is about the selected rules, so only `ignore` hides it.
    pub fn shows(&self, found: &Diagnostic) -> bool {
        match found.is_warning_of_rules() {
            true => !self.ignore.iter().any(|pattern| pattern.matches_code(found.code)),
            false => self.includes_at(found.code, found.rule.as_deref(), found.attribute.as_deref()),
        }
    }

    /// Tells whether a finding of this code, under this rule if it has one, is wanted.
    pub fn includes(&self, code: Code, rule: Option<&str>) -> bool {
        self.includes_at(code, rule, None)
    }

    /// Tells whether any pattern has the form of an attribute's name.
    pub fn may_name_attribute(&self) -> bool {
        self.select.iter().chain(&self.ignore).any(|pattern| pattern.text.contains('.'))
    }

    /// Works like [`Selection::includes`] for a finding that may be about the value of an attribute.
    pub fn includes_at(&self, code: Code, rule: Option<&str>, attribute: Option<&Attribute>) -> bool {
        let any = |patterns: &[Pattern]| patterns.iter().any(|pattern| pattern.matches_at(code, rule, attribute));
        match code {
            Code::NotEvaluated => true,
            // The selected rules never saw the text that could not be read, so only `ignore` may hide it.
            Code::Syntax => !any(&self.ignore),
            _ => (self.select.is_empty() || any(&self.select)) && !any(&self.ignore),
        }
    }
}

impl Diagnostic {
    /// Tells whether this warns, in the report on an exchange file, of a place in a rules file.
    pub fn is_warning_of_rules(&self) -> bool {
        (self.code, self.severity) == (Code::Schema, Severity::Warning)
            && matches!(&self.related[..], [cause] if cause.location.path != self.location.path)
    }
}

/// This is a name that settings can refer to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum KnownName {
    Rule(String),
    Attribute(String),
    Constant(String),
}

/// A code, a rule, a rule's name without its label, a glob of these with `*` and `?`, or one `entity.attribute`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(from = "String")]
pub struct Pattern {
    /// The text is in lower case.
    text: String,
    code: Option<Code>,
}

impl From<String> for Pattern {
    fn from(text: String) -> Self {
        Self::new(&text)
    }
}

impl Pattern {
    pub fn new(text: &str) -> Self {
        let text = text.trim().to_ascii_lowercase();
        Self { code: Code::from_name(&text), text }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn matches(&self, code: Code, rule: Option<&str>) -> bool {
        self.matches_code(code) || rule.is_some_and(|rule| self.matches_rule(rule))
    }

    /// An attribute must be named in full, so that `vector` and `vector.*` mean rules alone.
    pub fn matches_at(&self, code: Code, rule: Option<&str>, attribute: Option<&Attribute>) -> bool {
        let is_named = |attribute: &Attribute| attribute.names().any(|name| name.eq_ignore_ascii_case(&self.text));
        self.matches(code, rule) || (self.text.contains('.') && attribute.is_some_and(is_named))
    }

    pub fn matches_name(&self, name: &KnownName) -> bool {
        match name {
            KnownName::Rule(rule) => self.matches_rule(rule),
            KnownName::Attribute(attribute) => attribute.eq_ignore_ascii_case(&self.text),
            KnownName::Constant(_) => false,
        }
    }

    /// Matches a whole text as a plain glob.
    pub fn matches_text(&self, text: &str) -> bool {
        glob(&self.text, text)
    }

    /// No rule's name has a hyphen, so `aggregate-*` means codes, while `a*` means rules and spares `attribute-type`.
    pub fn matches_code(&self, code: Code) -> bool {
        self.code == Some(code) || ((self.text == "*" || self.text.contains('-')) && glob(&self.text, code.name()))
    }

    pub fn matches_rule(&self, rule: &str) -> bool {
        self.code.is_none()
            && (glob(&self.text, rule) || rule.split_once('.').is_some_and(|(owner, _)| glob(&self.text, owner)))
    }

    /// Orders patterns from the widest to the narrowest: `*`, codes, globs, whole entities, single rules.
    pub fn narrowness(&self) -> (u8, usize) {
        let is_glob = self.text.contains(['*', '?']);
        let rank = match self.code {
            Some(_) => 1,
            None if self.text == "*" || self.text.contains('-') => 0,
            None if is_glob => 2,
            None => 3,
        };
        (rank, self.text.len())
    }
}

/// This is written out because a `GlobMatcher` is neither `Eq` nor `Hash`, which the key of a query must be.
fn glob(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.as_bytes(), name.as_bytes());
    let (mut at, mut read) = (0, 0);
    let mut last_star = None;
    while read < name.len() {
        match pattern.get(at) {
            Some(b'*') => {
                at += 1;
                last_star = Some((at, read));
            }
            Some(&byte) if byte == b'?' || byte == name[read].to_ascii_lowercase() => (at, read) = (at + 1, read + 1),
            _ => {
                let Some((after_star, taken)) = last_star else { return false };
                (at, read) = (after_star, taken + 1);
                last_star = Some((at, read));
            }
        }
    }
    pattern[at..].iter().all(|&byte| byte == b'*')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn selection(select: &[&str], ignore: &[&str]) -> Selection {
        let patterns = |texts: &[&str]| texts.iter().map(|text| Pattern::new(text)).collect();
        Selection { select: patterns(select), ignore: patterns(ignore), tables: false }
    }

    #[test]
    fn patterns_match_codes_rules_and_globs() {
        for (pattern, expected) in [
            ("WHERE", true),
            ("ifcwall.wr1", true),
            ("IFCWALL", true),
            ("ifc*", true),
            ("*.wr?", true),
            ("*wall", true),
            ("*", true),
            ("unique", false),
            ("ifcwall.wr", false),
            ("ifcwall.wr11", false),
            ("ifc", false),
            ("w*", false),
        ] {
            assert_eq!(Pattern::new(pattern).matches(Code::Where, Some("IfcWall.WR1")), expected, "{pattern}");
        }
        assert!(Pattern::new("aggregate-*").matches(Code::AggregateSize, None));
        assert!(!Pattern::new("a*").matches(Code::AggregateSize, None));
    }

    #[test]
    fn ignore_wins_over_select() {
        let selection = selection(&["vector"], &["vector.wr2"]);
        assert!(selection.includes(Code::Where, Some("vector.wr1")));
        assert!(!selection.includes(Code::Where, Some("vector.wr2")));
        assert!(!selection.includes(Code::MissingValue, None));
    }

    #[test]
    fn what_went_unchecked_stays_visible() {
        assert!(selection(&["where"], &["*", "not-evaluated"]).includes(Code::NotEvaluated, Some("vector.wr1")));
        assert!(selection(&["where"], &[]).includes(Code::Syntax, None));
        assert!(!selection(&[], &["syntax"]).includes(Code::Syntax, None));
    }
}
