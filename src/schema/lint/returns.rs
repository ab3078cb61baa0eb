//! Whether every path through a function ends in a RETURN.

use super::Linter;
use crate::express::ast::Algorithm;

/// Whether control can pass the end of some statements, from the worst case to the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Returns {
    /// It can, and no RETURN is among them.
    Never,
    /// It can, past a RETURN that has a condition.
    Sometimes,
    /// It cannot if their conditions cover every case, which is not plain to see.
    Perhaps,
    Always,
}

impl Returns {
    /// Gives the outcome of one statement followed by another.
    pub fn then(self, next: Self) -> Self {
        if (self, next) == (Self::Sometimes, Self::Sometimes) { Self::Perhaps } else { self.max(next) }
    }

    /// Gives the outcome of a choice between two branches.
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
