//! What is certain about a value, whatever the unread parts of the file may be.

use crate::eval::value::{Value, not};
use crate::express::ast::Logical;
use crate::model::Taint;

#[derive(Clone, Debug)]
pub struct Estimate<'a> {
    pub value: Value<'a>,
    pub certainty: Certainty,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Certainty {
    Exact,
    /// An aggregate has at least these members, or an integer is at least this large. `slack` bounds what may be added.
    AtLeast {
        slack: Option<usize>,
        taint: Taint,
    },
    Unknown(Taint),
}

/// The lowest and the highest value that a condition can have, in the order FALSE, UNKNOWN, TRUE.
#[derive(Clone, Copy, Debug)]
pub struct Truth {
    pub low: Logical,
    pub high: Logical,
    pub taint: Taint,
}

impl Certainty {
    pub fn taint(self) -> Taint {
        match self {
            Self::Exact => Taint::NONE,
            Self::AtLeast { taint, .. } | Self::Unknown(taint) => taint,
        }
    }
}

impl<'a> Estimate<'a> {
    pub fn exact(value: Value<'a>) -> Self {
        Self { value, certainty: Certainty::Exact }
    }

    pub fn unknown(taint: Taint) -> Self {
        Self { value: Value::Unset, certainty: Certainty::Unknown(taint) }
    }

    /// Only an aggregate or an integer has a lower bound; anything else is unknown.
    pub fn at_least(value: Value<'a>, taint: Taint) -> Self {
        match value.is_aggregate() || matches!(value, Value::Integer(..)) {
            true => Self { value, certainty: Certainty::AtLeast { slack: None, taint } },
            false => Self::unknown(taint),
        }
    }

    /// Makes the estimate for a value that was read with this taint.
    pub fn read((value, taint): (Value<'a>, Taint)) -> Self {
        if taint.is_none() { Self::exact(value) } else { Self::unknown(taint) }
    }

    /// Makes the estimate for an aggregate to which the unread parts can only add.
    pub fn gathered((value, taint): (Value<'a>, Taint)) -> Self {
        if taint.is_none() { Self::exact(value) } else { Self::at_least(value, taint) }
    }

    /// Makes the estimate for what a coercion made of a value of this certainty. A SET drops repeats, so the slack is
    /// lost.
    pub fn converted((value, taint): (Value<'a>, Taint), certainty: Certainty) -> Self {
        match certainty {
            Certainty::Exact => Self::gathered((value, taint)),
            _ => Self::at_least(value, taint | certainty.taint()),
        }
    }

    pub fn is_exact(&self) -> bool {
        self.certainty == Certainty::Exact
    }

    pub fn is_unknown(&self) -> bool {
        matches!(self.certainty, Certainty::Unknown(_))
    }

    pub fn taint(&self) -> Taint {
        self.certainty.taint()
    }

    /// Returns the least and, if there is one, the greatest value of an integer.
    pub fn range(&self) -> Option<(i64, Option<i64>)> {
        let Value::Integer(least, _) = self.value else { return None };
        match self.certainty {
            Certainty::Exact => Some((least, Some(least))),
            Certainty::AtLeast { slack, .. } => Some((least, slack.and_then(|slack| least.checked_add(slack as i64)))),
            Certainty::Unknown(_) => None,
        }
    }

    /// Returns whether an aggregate has no members but the known ones.
    pub fn is_closed(&self) -> Truth {
        if self.is_exact() { Truth::exact(Logical::True) } else { Truth::unknown(self.taint()) }
    }

    pub fn truth(&self) -> Truth {
        if self.is_exact() { Truth::exact(self.value.truth()) } else { Truth::unknown(self.taint()) }
    }
}

impl Truth {
    pub fn exact(value: Logical) -> Self {
        Self { low: value, high: value, taint: Taint::NONE }
    }

    pub fn unknown(taint: Taint) -> Self {
        Self { low: Logical::False, high: Logical::True, taint }
    }

    /// Returns the outcome of a comparison that met `?` in place of what could not be read. TRUE and FALSE stand
    /// regardless.
    pub fn compared((value, taint): (Logical, Taint)) -> Self {
        if value == Logical::Unknown && !taint.is_none() { Self::unknown(taint) } else { Self::exact(value) }
    }

    pub fn value(self) -> Option<Logical> {
        (self.low == self.high).then_some(self.low)
    }

    /// Returns whether it is TRUE, if that is certain either way. IF and QUERY ask no more.
    pub fn is_true(self) -> Option<bool> {
        Some(self.high == Logical::True).filter(|&may| !may || self.low == Logical::True)
    }

    pub fn negated(self) -> Self {
        Self { low: not(self.high), high: not(self.low), ..self }
    }

    pub fn and(self, other: Self) -> Self {
        let (low, high) = (self.low.min(other.low), self.high.min(other.high));
        Self { low, high, taint: if low == high { Taint::NONE } else { self.taint | other.taint } }
    }

    pub fn or(self, other: Self) -> Self {
        self.negated().and(other.negated()).negated()
    }

    pub fn into_estimate<'a>(self) -> Estimate<'a> {
        self.value().map_or(Estimate::unknown(self.taint), |value| Estimate::exact(Value::logical(value)))
    }
}
