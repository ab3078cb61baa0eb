//! What a rule means to someone who does not read EXPRESS.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Advice is the same for every finding of a rule. Each field is a whole sentence, with code between backticks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Advice {
    /// This says what the rule asks for.
    pub meaning: String,
    /// This says what a receiver does with a file that breaks it.
    pub effect: String,
    /// This says what to change.
    pub remedy: String,
}

impl fmt::Display for Advice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {} {}", self.meaning, self.effect, self.remedy)
    }
}
