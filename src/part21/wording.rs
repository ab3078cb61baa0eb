//! Words the message for each problem.

use super::problem::{Expected, Flaw, Kind, Problem};
use super::scalar;
use crate::diagnostic::Fault;
use crate::limits;
use crate::source::{Span, to_text};

/// A message quotes at most this many characters of the file.
const QUOTED: usize = 48;

pub(super) fn fault(text: &[u8], problem: Problem, nesting: usize) -> Fault {
    let (code, severity) = problem.kind.class();
    let (message, help) = words(text, problem, nesting);
    let help = (!help.is_empty()).then_some(help);
    let unread = problem.skips_several || problem.kind == Kind::Truncated;
    Fault { code, severity, span: problem.span, instance: problem.instance, message, help, fix: None, unread }
}

/// Returns the text of a span, without line ends and cut short.
pub(super) fn quote(text: &[u8], span: Span) -> String {
    let bytes = &text[span.range()];
    let whole = to_text(&bytes[..bytes.len().min(8 * QUOTED)]);
    let mut characters = whole.chars().filter(|character| !matches!(character, '\n' | '\r'));
    let mut quoted: String = characters.by_ref().take(QUOTED).collect();
    quoted.extend(characters.next().map(|_| '…'));
    quoted
}

fn words(text: &[u8], problem: Problem, nesting: usize) -> (String, String) {
    let found = quote(text, problem.span);
    let say = |message: &str, help: &str| (message.to_owned(), help.to_owned());
    let about = |message: &str, help: &str| (format!("`{found}` {message}"), help.to_owned());
    match problem.kind {
        Kind::String(flaw, offset) => string_words(&text[problem.span.range()][offset as usize..], flaw),
        Kind::LowerCase => about("must be in upper case", &format!("write `{}`", found.to_ascii_uppercase())),
        Kind::RealSpelling => about(
            &format!("is not a well-formed real: write `{}`", scalar::respell(&found)),
            "a real needs a digit before its point, a point before its exponent, and a capital `E`",
        ),
        Kind::PointAfterExponent => {
            about("has a point after its exponent", "the only point goes before the exponent, as in `1.5E+3`")
        }
        Kind::NotFinite => about(
            "is not a finite number",
            "an exchange file cannot hold infinity or NaN: mend the value in the program that wrote it",
        ),
        Kind::IntegerTooLarge => about("does not fit in a 64-bit integer", "if it is meant as a real, end it with `.`"),
        Kind::RealTooLarge => about("is too large for a 64-bit real", "the largest is about 1.797E308"),
        Kind::MalformedNumber => {
            about("is not a number", "write an integer like `12` or a real like `1.5E-3`, with `,` between values")
        }
        Kind::MalformedBinary => about(
            "is not a well-formed binary",
            "a binary is a digit from 0 to 3, which counts its padding bits, and then hexadecimal digits; \
             a string goes between apostrophes",
        ),
        Kind::MalformedEnumeration => about(
            "is not a well-formed enumeration item",
            "an item starts with a letter and stands between full stops, like `.T.`",
        ),
        Kind::BareWord => about(
            "is not a value",
            "write a string between apostrophes, an enumeration item between full stops, or `$` for no value",
        ),
        Kind::TypedCount => about(
            "must hold exactly one value",
            "a list needs its own parentheses, as in `NAME((1,2))`; for no value, write `$` in place of it all",
        ),
        Kind::ZeroName => about("is not an instance name: names start at #1", "give the instance an unused number"),
        Kind::ZeroReference => about("is not an instance name: names start at #1", "write `$` for no value"),
        Kind::NameTooLarge => about("is too large for an instance name", "the largest is #9223372036854775807"),
        Kind::ValueName => {
            about("is not defined in the REFERENCE section", "define it there, or write the value itself")
        }
        Kind::Lost(b'#') => (format!("`#` is missing before `{found}`"), format!("write `#{found}`")),
        Kind::Lost(lost) => (format!("`{}` is missing after `{found}`", char::from(lost)), String::new()),
        Kind::Expected(expected) => expectation(expected, &found),
        Kind::Apostrophe => (
            format!("the string `{found}` is followed by more text"),
            "write an apostrophe inside a string twice (`''`), and check that each string before it is closed".into(),
        ),
        Kind::UnclosedString => {
            say("this string is not closed", "end it with `'`, and write an apostrophe inside a string twice (`''`)")
        }
        Kind::UnclosedComment => say("this comment is not closed", "end it with `*/`"),
        Kind::Unfinished => say("the values stop here without being closed", "close each `(` and end with `;`"),
        Kind::Scope => say(
            "`&SCOPE` was withdrawn from ISO 10303-21 and is not read",
            "move the instances of the scope out into the data section",
        ),
        Kind::TooDeep => {
            (format!("lists are nested too deeply: {}", limits::exceeded("nesting", nesting as u64)), String::new())
        }
        Kind::Stray if found == ";" => say("this `;` ends nothing", "remove it"),
        Kind::Stray => {
            (format!("stray text: {}", shown(&found)), "remove it, or make it a comment with `/*` and `*/`".into())
        }
        Kind::ConflictMarker => about("is a merge conflict marker", "resolve the conflict and remove the markers"),
        Kind::Truncated => say(
            "the file stops early, before `END-ISO-10303-21;`",
            "it was probably cut short while being written or copied: export or transfer it again",
        ),
    }
}

fn expectation(expected: Expected, found: &str) -> (String, String) {
    let wanted = match expected {
        Expected::Value => "a value",
        Expected::CommaOrClose => "`,` or `)`",
        Expected::EntityName => "an entity name",
        Expected::PartOrClose => "an entity name or `)`",
        Expected::Name => "a name like `#12`",
        Expected::Resource => "an address between `<` and `>`",
        Expected::Character(character) => &format!("`{}`", char::from(character)),
    };
    let help = match (expected, found) {
        (Expected::Value, "," | ")") => "remove the extra `,`, or write `$` for a value that is not given",
        (Expected::CommaOrClose, ";") => "a `(` is still open: add the missing `)`",
        (Expected::CommaOrClose, _) => "put `,` between values",
        (Expected::PartOrClose, ",") => "the parts of a complex instance have no `,` between them",
        (Expected::PartOrClose, ";") => "close the complex instance with `)`",
        (Expected::Character(b';'), ")" | ",") => "the values are already closed: remove a `)`, or add the missing `(`",
        _ => "",
    };
    (format!("expected {wanted}, found {}", shown(found)), help.into())
}

/// Returns the text in backticks, or the code of its first character if it would be invisible.
fn shown(found: &str) -> String {
    let is_invisible =
        |c: char| c.is_whitespace() || c.is_control() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{FEFF}');
    match found.chars().next() {
        Some(first) if found.chars().all(is_invisible) => format!("the invisible character U+{:04X}", u32::from(first)),
        _ => format!("`{found}`"),
    }
}

/// `rest` runs from the flaw to the end of its string.
fn string_words(rest: &[u8], flaw: Flaw) -> (String, String) {
    let start = |length: usize| quote(rest, Span::new(0, length.min(rest.len())));
    let extended = || start(memchr::memmem::find(rest, b"\\X0\\").map_or(rest.len(), |end| end + 4));
    match flaw {
        Flaw::RawUtf8 => {
            let character = start(QUOTED).chars().next().unwrap_or_default();
            let escape = match u32::from(character) {
                code @ ..0x1_0000 => format!("\\X2\\{code:04X}\\X0\\"),
                code => format!("\\X4\\{code:08X}\\X0\\"),
            };
            (
                format!("the string holds `{character}` as raw UTF-8, which only edition 3 of ISO 10303-21 allows"),
                format!("write it as `{escape}`, or declare implementation level '4;1' in FILE_DESCRIPTION"),
            )
        }
        Flaw::RawBytes => (
            "the string holds bytes that are neither ASCII nor UTF-8; they are read as Latin-1".into(),
            "write each such character as `\\X2\\` with its Unicode number and `\\X0\\`".into(),
        ),
        Flaw::Control => (
            format!("the string holds the control character U+{:04X}", rest[0]),
            format!("write it as `\\X\\{:02X}`", rest[0]),
        ),
        Flaw::LoneBackslash => (
            format!("the backslash in `{}` starts no escape; it is read as itself", start((rest.len() - 1).min(12))),
            "write a backslash twice (`\\\\`), and close `\\X2\\` or `\\X4\\` with `\\X0\\`".into(),
        ),
        Flaw::LowerCaseHex => {
            let escape = if rest.starts_with(b"\\X\\") { start(5) } else { extended() };
            (format!("`{escape}` has hexadecimal digits in lower case"), format!("write `{}`", escape.to_uppercase()))
        }
        Flaw::EmptyEscape => (format!("`{}` holds no character", extended()), "remove it".into()),
        Flaw::SurrogatePair => (
            format!("`{}` holds a UTF-16 surrogate pair", extended()),
            "write a character above FFFF as eight digits between `\\X4\\` and `\\X0\\`".into(),
        ),
        Flaw::DoubledShiftedApostrophe => {
            ("the apostrophe after `\\S\\` is doubled; it is read as one".into(), "write it once".into())
        }
        Flaw::NotInPage => (
            format!("`{}` is no character in the part of ISO 8859 that the string selects", start(4)),
            "write the character as `\\X2\\` with its Unicode number and `\\X0\\`".into(),
        ),
        Flaw::NoCharacter => (
            format!("`{}` holds a code that is no Unicode character", extended()),
            "codes end at 10FFFF, and D800 to DFFF are halves of characters: write the whole one with `\\X4\\`".into(),
        ),
        Flaw::HexCount => (
            format!("`{}` does not hold whole groups of hexadecimal digits", extended()),
            "each character takes four digits after `\\X2\\`, and eight after `\\X4\\`".into(),
        ),
    }
}
