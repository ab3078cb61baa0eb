//! Finds where the exchange structure begins, or says what the file is instead.

use memchr::memmem;

use super::cursor::{Cursor, trimmed};
use super::problem::Faults;
use super::recovery::{self, Landmark};
use crate::diagnostic::{Code, Fault};
use crate::source::{SavedAs, Source, Span};

/// If a file lacks its first token, this many bytes are searched for its second.
const PREAMBLE: usize = 4096;

/// These leading bytes identify other kinds of file that are sometimes named like exchange files.
const IMPOSTORS: &[(&[u8], &str)] = &[
    (crate::source::APPLE_DOUBLE, "an AppleDouble file, in which macOS keeps the attributes of another file"),
    (b"%PDF", "a PDF document"),
    (b"\x89PNG", "a PNG image"),
    (b"\xFF\xD8\xFF", "a JPEG image"),
    (b"\xD0\xCF\x11\xE0", "a compound document, such as a native CAD file"),
    (b"7Z\xBC\xAF", "a 7-Zip archive"),
    (b"RAR!", "a RAR archive"),
    (b"\xFD7ZXZ", "an xz archive"),
    (b"BZH", "a bzip2 archive"),
    (b"\x28\xB5\x2F\xFD", "a Zstandard archive"),
    (b"<!DOCTYPE HTML", "a web page, perhaps from a failed download"),
    (b"<HTML", "a web page, perhaps from a failed download"),
    (b"<?XML", "an XML document"),
    (b"SOLID ", "an STL mesh"),
    (b"SCHEMA ", "an EXPRESS schema, whose name should end in `.exp`"),
];

/// Returns the offset of the first token of the structure, if there is one.
pub(super) fn find(source: &Source, faults: &mut Faults) -> Option<usize> {
    let text = source.bytes();
    // Text from an editor is not decoded, so it can still have its byte-order mark.
    let mut cursor = Cursor::new(text, 0);
    let has_mark = cursor.eat_all("\u{FEFF}".as_bytes());
    cursor.skip_spaces();
    let first = cursor.at;
    let line = memchr::memchr2(b'\n', b'\r', &text[first..]).map_or(text.len(), |length| first + length);
    let line = trimmed(text, first, line);
    cursor.skip_trivia();

    let start = if matches!(Landmark::at(cursor), Some((Landmark::Start, _))) {
        if cursor.at > first {
            let message = "a comment stands before `ISO-10303-21;`, where some readers refuse it";
            faults.add(Fault::warning(Code::Syntax, line, message).with_help("move it after `HEADER;`".to_owned()));
        }
        cursor.at
    } else {
        let (start, message, help) = diagnose(cursor, first);
        let unread =
            start.is_none_or(|start| recovery::instance_starts(&text[cursor.at.min(start)..start]).next().is_some());
        faults.add(Fault { unread, ..Fault::error(Code::Syntax, line, message).with_help(help.map(str::to_owned)) });
        start?
    };
    let saved_as = match source.saved_as() {
        SavedAs::Bytes if !has_mark => return Some(start),
        SavedAs::Bytes | SavedAs::Utf8WithMark => "starts with a byte-order mark",
        SavedAs::Utf16 => "is saved as UTF-16",
        SavedAs::Utf32 => "is saved as UTF-32",
    };
    let fault = Fault::warning(Code::Encoding, line, format!("the file {saved_as}, which ISO 10303-21 does not allow"));
    faults.add(fault.with_help("save it as ASCII, or as UTF-8 without a byte-order mark".to_owned()));
    Some(start)
}

/// Diagnoses a text that does not start as it should. Returns where to start reading, the message and the help.
fn diagnose(cursor: Cursor, first: usize) -> (Option<usize>, String, Option<&'static str>) {
    let text = cursor.text;
    if text.iter().all(|byte| *byte <= b' ') {
        let what = if text.contains(&0) { "holds only zero bytes" } else { "is empty" };
        return (None, format!("the file {what}"), Some("export or transfer it again"));
    }
    if text[first..].starts_with(b"version https://git-lfs.") {
        let help = "fetch the file itself with `git lfs install` and `git lfs pull`";
        return (None, "this is a Git LFS pointer, not the file that it stands for".into(), Some(help));
    }
    if let Some((_, what)) = IMPOSTORS.iter().find(|(start, _)| Cursor::new(text, first).eat_in_any_case(start)) {
        return (None, format!("this is not an exchange file: it seems to be {what}"), None);
    }

    let missing = |start| (Some(start), "the file must start with `ISO-10303-21;`".into(), None);
    if matches!(Landmark::at(cursor), Some((Landmark::Open(_), _))) || recovery::is_at_instance(cursor) {
        return missing(cursor.at);
    }
    let is_landmark = |at: &usize| !text[..*at].ends_with(b"END-") && Landmark::at(Cursor::new(text, *at)).is_some();
    if let Some(start) = memmem::find_iter(text, b"ISO-10303-21").find(is_landmark) {
        return match recovery::is_at_conflict_marker(cursor) {
            true => (Some(start), "the file starts with a merge conflict marker".into(), Some("resolve the conflict")),
            false => (Some(start), "text stands before `ISO-10303-21;`".into(), Some("remove it")),
        };
    }
    match memmem::find_iter(&text[..text.len().min(PREAMBLE)], b"HEADER").find(is_landmark) {
        Some(start) => missing(start),
        None => (None, "this is not an exchange file: it does not start with `ISO-10303-21;`".into(), None),
    }
}

/// Checks what follows `END-ISO-10303-21;`: signature sections, and nothing else.
pub(super) fn check_tail(mut cursor: Cursor, faults: &mut Faults) {
    let text = cursor.text;
    loop {
        cursor.skip_trivia();
        let start = cursor.at;
        if !cursor.eat_all(b"SIGNATURE") {
            break;
        }
        let keyword = cursor.span_from(start);
        cursor.skip_spaces();
        cursor.eat(b';');
        // Base64 has no `;`, so the first one must be that of `ENDSEC;`.
        let mut content = Vec::new();
        cursor.take_while(|byte| byte != b';', &mut content);
        if !cursor.eat(b';') || !content.trim_ascii_end().ends_with(b"ENDSEC") {
            let message = "this SIGNATURE section is not closed by `ENDSEC;`";
            return faults.add(Fault::error(Code::Syntax, keyword, message).leaving_unread());
        }
    }
    let (start, rest) = (cursor.at, &text[cursor.at..]);
    if rest.is_empty() {
        return;
    }
    let line = Span::new(start, start + memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()));
    let fault = if rest.iter().all(|byte| matches!(byte, 0 | 0x1A) || byte.is_ascii_whitespace()) {
        Fault::warning(Code::Syntax, line, "NUL or Ctrl-Z bytes follow `END-ISO-10303-21;`")
    } else if matches!(Landmark::at(cursor), Some((Landmark::Start, _))) {
        let fault =
            Fault::error(Code::Syntax, line, "a second exchange structure follows the first, and is not checked");
        return faults.add(fault.with_help("give each its own file".to_owned()).leaving_unread());
    } else if recovery::is_at_conflict_marker(cursor) {
        let message = "a merge conflict marker follows `END-ISO-10303-21;`, and the text after it is not checked";
        let fault = Fault::error(Code::Syntax, line, message).leaving_unread();
        return faults.add(fault.with_help("resolve the conflict".to_owned()));
    } else {
        Fault::error(Code::Syntax, line, "text follows `END-ISO-10303-21;`, and is not checked").leaving_unread()
    };
    faults.add(fault.with_help("remove everything after the last token".to_owned()));
}
