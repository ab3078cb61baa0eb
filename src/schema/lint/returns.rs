//! Decides whether every path through a function ends in a RETURN.

use super::Linter;
use crate::express::ast::Algorithm;

/// This says whether some statements always return. The cases are ordered from the worst to the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Returns {
    /// Control can pass their end, and they hold no RETURN.
    Never,
    /// Control can pass their end by missing a conditional RETURN.
    Sometimes,
    /// They always return if their conditions cover every case, which cannot be decided here.
    Perhaps,
    Always,
}

impl Returns {
    /// Returns the outcome of one statement followed by another.
    pub fn then(self, next: Self) -> Self {
        if (self, next) == (Self::Sometimes, Self::Sometimes) { Self::Perhaps } else { self.max(next) }
    }

    /// Returns the outcome of a choice between two branches.
    pub fn or(self, other: Self) -> Self {
        match (self.min(other), self.max(other)) {
            (Self::Never, Self::Never) => Self::Never,
            (Self::Never, _) => Self::Sometimes,
            (Self::Sometimes, Self::Always) => Self::Perhaps,
            (worse, _) => worse,
        }
    }
}

impl Linter<'_> {
    pub(super) fn require_return(&mut self, function: &Algorithm, returns: Returns) {
        let name = self.spelled(function.name);
        let message = format!("`{name}` can reach its end without a RETURN, and then gives `?`");
        let help = Some("end it with a RETURN; write `RETURN (?);` if that is meant".to_owned());
        let span = function.name.span;
        match returns {
            _ if function.is_broken => {}
            Returns::Never | Returns::Sometimes => self.slip(span, message, help),
            Returns::Perhaps => self.hint(span, message, help),
            Returns::Always => {}
        }
    }
}
