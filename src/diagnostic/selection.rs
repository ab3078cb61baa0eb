//! Which codes and rules are to be checked.

use super::Code;

/// The effect of `--select` and `--ignore`. What is not selected is not evaluated.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Selection {}

impl Selection {
    /// Whether a finding of this code, under this rule if it has one, is wanted.
    pub fn includes(&self, _code: Code, _rule: Option<&str>) -> bool {
        true
    }
}
