//! The readers record faults as problems, which are small and not yet worded, since a file can hold millions.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Fault, Severity};
use crate::source::Span;

/// At most this many errors of one code are listed for a file. A text with more is hardly an exchange file at all.
pub(super) const MOST_ERRORS: usize = 250_000;
/// At most this many warnings of one code are listed for a file. They usually repeat one habit of the exporter.
const MOST_WARNINGS: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Problem {
    pub kind: Kind,
    pub span: Span,
    pub instance: Option<u64>,
    /// This says whether the text that was skipped for it held more than one instance, or may have.
    pub skips_several: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// The flaw's offset counts from the start of the string.
    String(Flaw, u32),
    LowerCase,
    RealSpelling,
    PointAfterExponent,
    NotFinite,
    IntegerTooLarge,
    RealTooLarge,
    MalformedNumber,
    MalformedBinary,
    MalformedEnumeration,
    BareWord,
    TypedCount,
    ZeroName,
    ZeroReference,
    NameTooLarge,
    /// A value name is not a fault if the REFERENCE section defines it.
    ValueName,
    /// This character is missing, but the meaning is still clear.
    Lost(u8),
    Expected(Expected),
    Apostrophe,
    UnclosedString,
    UnclosedComment,
    Unfinished,
    Scope,
    TooDeep,
    Stray,
    ConflictMarker,
    Truncated,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Expected {
    Value,
    CommaOrClose,
    EntityName,
    PartOrClose,
    Name,
    Resource,
    Character(u8),
}

/// These faults can occur inside a string. They are ordered from the least to the most severe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Flaw {
    /// Raw UTF-8 is not a fault in edition 3.
    RawUtf8,
    LowerCaseHex,
    EmptyEscape,
    SurrogatePair,
    DoubledShiftedApostrophe,
    Control,
    LoneBackslash,
    RawBytes,
    NotInPage,
    NoCharacter,
    HexCount,
}

impl Flaw {
    /// Returns whether the meaning of the string is lost.
    pub fn is_error(self) -> bool {
        self >= Self::NotInPage
    }
}

impl Problem {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self { kind, span, instance: None, skips_several: false }
    }

    /// Returns the same problem in a text that has `distance` more bytes before it.
    pub fn moved(self, distance: isize) -> Self {
        let moved = |offset: u32| (offset as usize).wrapping_add_signed(distance);
        Self { span: Span::new(moved(self.span.start), moved(self.span.end)), ..self }
    }
}

impl Kind {
    pub fn class(self) -> (Code, Severity) {
        match self {
            Self::String(flaw, _) if flaw.is_error() => (Code::Encoding, Severity::Error),
            Self::String(..) => (Code::Encoding, Severity::Warning),
            Self::TooDeep => (Code::NotEvaluated, Severity::Error),
            Self::ValueName => (Code::DanglingReference, Severity::Error),
            _ => (Code::Syntax, Severity::Error),
        }
    }
}

/// The faults of a file, up to a bound for each code and severity. The rest are counted.
#[derive(Default)]
pub(super) struct Faults {
    listed: Vec<Fault>,
    /// For each code and severity, this holds the number of faults and the first one that was not listed.
    counts: FxHashMap<(Code, Severity), (usize, Option<Fault>)>,
}

impl Faults {
    pub fn add(&mut self, fault: Fault) {
        self.add_with((fault.code, fault.severity), || fault);
    }

    pub fn add_with(&mut self, class: (Code, Severity), fault: impl FnOnce() -> Fault) {
        let (count, first_unlisted) = self.counts.entry(class).or_default();
        *count += 1;
        if *count <= most(class.1) {
            self.listed.push(fault());
        } else if first_unlisted.is_none() {
            *first_unlisted = Some(fault());
        }
    }

    /// Returns the faults in file order.
    pub fn finish(mut self) -> Vec<Fault> {
        for ((code, severity), (count, first_unlisted)) in self.counts {
            let Some(fault) = first_unlisted else { continue };
            let (rest, name) = (count - most(severity) - 1, code.name());
            let kind = if severity == Severity::Error { "errors" } else { "warnings" };
            let message = match rest {
                0 => format!("{} (further `{name}` {kind} are not listed)", fault.message),
                _ => format!("{} (and at least {rest} more `{name}` {kind}, which are not listed)", fault.message),
            };
            // Suppressing this summary would hide errors that were never listed.
            self.listed.push(Fault { message, unread: severity == Severity::Error, ..fault });
        }
        self.listed.sort_by_key(|fault| (fault.span.start, fault.code, fault.severity));
        self.listed
    }
}

fn most(severity: Severity) -> usize {
    if severity == Severity::Error { MOST_ERRORS } else { MOST_WARNINGS }
}
