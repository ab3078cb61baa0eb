//! Faults as the readers note them. They are small and have no words yet, since a file can hold millions.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Fault, Severity};
use crate::source::Span;

/// Errors of one code that are listed for a file. Text that has more is not an exchange file with mistakes in it.
pub(super) const MOST_ERRORS: usize = 250_000;
/// Warnings of one code that are listed for a file. They come from one habit of its writer, met in string after string.
const MOST_WARNINGS: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Problem {
    pub kind: Kind,
    pub span: Span,
    pub instance: Option<u64>,
    /// Whether the text that was skipped for it held more than one instance, or may have.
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
    /// No fault if the REFERENCE section defines it.
    ValueName,
    /// This character was left out where its meaning is clear.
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

/// What can be wrong inside a string, the gravest last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Flaw {
    /// No fault in edition 3.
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
    /// Whether the meaning of the string is lost.
    pub fn is_error(self) -> bool {
        self >= Self::NotInPage
    }
}

impl Problem {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self { kind, span, instance: None, skips_several: false }
    }

    /// The same problem in a text that has `distance` more bytes before it.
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
    /// How many of each class were met, and the first that was not listed.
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

    /// In file order.
    pub fn finish(mut self) -> Vec<Fault> {
        for ((code, severity), (count, first_unlisted)) in self.counts {
            let Some(fault) = first_unlisted else { continue };
            let (rest, name) = (count - most(severity) - 1, code.name());
            let kind = if severity == Severity::Error { "errors" } else { "warnings" };
            let message = match rest {
                0 => format!("{} (further `{name}` {kind} are not listed)", fault.message),
                _ => format!("{} (and at least {rest} more `{name}` {kind}, which are not listed)", fault.message),
            };
            // To suppress this one would be to suppress errors that nobody has seen.
            self.listed.push(Fault { message, unread: severity == Severity::Error, ..fault });
        }
        self.listed.sort_by_key(|fault| (fault.span.start, fault.code, fault.severity));
        self.listed
    }
}

fn most(severity: Severity) -> usize {
    if severity == Severity::Error { MOST_ERRORS } else { MOST_WARNINGS }
}
