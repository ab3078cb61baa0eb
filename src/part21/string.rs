//! Finds the end of a string token, and decodes its characters.

use super::cursor::Cursor;
use super::problem::Flaw;

/// There are two ways to read the apostrophe in `\S\'`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Apostrophes {
    /// The apostrophe belongs to the escape, as the standard says.
    Standard,
    /// The apostrophe ends the string unless it is doubled. Exporters that know no escapes mean this.
    Paired,
}

/// The most severe flaw of a string, and its offset.
pub(super) type Finding = Option<(Flaw, usize)>;

/// Reads the string that starts at the cursor and appends it to `decoded`. Returns `None` if it never closes.
pub(super) fn read(cursor: &mut Cursor, apostrophes: Apostrophes, decoded: &mut Vec<u8>) -> Option<Finding> {
    let start = decoded.len();
    let mut reader = Reader { cursor: *cursor, apostrophes, decoded, is_latin1: false, page: b'A', finding: None };
    let mut is_closed = reader.characters();
    if reader.is_latin1 {
        // Bytes of another code page can pass for UTF-8 by chance, so one bad byte decides for the whole string.
        reader.decoded.truncate(start);
        reader = Reader { cursor: *cursor, page: b'A', finding: None, ..reader };
        is_closed = reader.characters();
    }
    *cursor = reader.cursor;
    is_closed.then_some(reader.finding)
}

struct Reader<'a, 'b> {
    cursor: Cursor<'a>,
    apostrophes: Apostrophes,
    decoded: &'b mut Vec<u8>,
    is_latin1: bool,
    /// The letter of the last `\P?\`.
    page: u8,
    finding: Finding,
}

impl Reader<'_, '_> {
    /// Reads the characters of the string, and returns whether it is closed.
    fn characters(&mut self) -> bool {
        self.cursor.next();
        while let Some(byte) = self.cursor.next() {
            let at = self.cursor.at - 1;
            match byte {
                b'\'' if !self.cursor.eat(b'\'') => return true,
                b'\\' => self.escape(at),
                b' '..=b'~' => self.decoded.push(byte),
                0x80.. => self.raw(byte, at),
                _ => {
                    self.note(Flaw::Control, at);
                    self.decoded.push(byte);
                }
            }
        }
        false
    }

    fn raw(&mut self, first: u8, at: usize) {
        if !self.is_latin1 {
            let start = self.decoded.len();
            self.decoded.push(first);
            self.cursor.take_while(|byte| !byte.is_ascii(), self.decoded);
            self.is_latin1 = std::str::from_utf8(&self.decoded[start..]).is_err();
            return self.note(Flaw::RawUtf8, at);
        }
        self.note(Flaw::RawBytes, at);
        self.push(char::from(first));
    }

    /// The cursor is past the backslash, which is at `at`.
    fn escape(&mut self, at: usize) {
        let after_backslash = self.cursor;
        let is_escape = match self.cursor.next() {
            Some(b'\\') => return self.decoded.push(b'\\'),
            Some(b'N' | b'F') => self.cursor.eat(b'\\'),
            Some(b'P') => self.page().is_some(),
            Some(b'S') => self.cursor.eat(b'\\') && self.shifted(at).is_some(),
            Some(b'X') if self.cursor.eat(b'\\') => self.one_byte(at).is_some(),
            Some(b'X') if self.cursor.eat_all(b"2\\") => self.extended(4, at),
            Some(b'X') if self.cursor.eat_all(b"4\\") => self.extended(8, at),
            _ => false,
        };
        if !is_escape {
            self.cursor = after_backslash;
            self.note(Flaw::LoneBackslash, at);
            self.decoded.push(b'\\');
        }
    }

    /// alphabet = "\P" upper "\"
    fn page(&mut self) -> Option<()> {
        let letter = self.cursor.next_if(|letter| matches!(letter, b'A'..=b'I'))?;
        self.cursor.eat(b'\\').then(|| self.page = letter)
    }

    /// page = "\S\" character
    fn shifted(&mut self, at: usize) -> Option<()> {
        let low = self.cursor.next_if(|byte| matches!(byte, b' '..=b'~'))?;
        if low == b'\'' && self.apostrophes == Apostrophes::Paired {
            self.cursor.next_if(|byte| byte == b'\'')?;
            self.note(Flaw::DoubledShiftedApostrophe, at);
        }
        match in_page(self.page, low + 0x80) {
            Some(character) => self.push(character),
            None => self.note(Flaw::NotInPage, at),
        }
        Some(())
    }

    /// arbitrary = "\X\" hex_one
    fn one_byte(&mut self, at: usize) -> Option<()> {
        let digits = [self.cursor.next()?, self.cursor.next()?];
        let code = hexadecimal(&digits)?;
        self.note_case(&digits, at);
        self.push(char::from(code as u8));
        Some(())
    }

    /// extended2 = "\X2\" hex_two { hex_two } "\X0\", and extended4 likewise. Returns false if the escape is never
    /// closed.
    fn extended(&mut self, width: usize, at: usize) -> bool {
        let mut digits = Vec::new();
        self.cursor.take_while(|byte| byte.is_ascii_alphanumeric(), &mut digits);
        if !self.cursor.eat_all(b"\\X0\\") {
            return false;
        }
        if digits.is_empty() {
            self.note(Flaw::EmptyEscape, at);
        } else if !digits.iter().all(u8::is_ascii_hexdigit) || !digits.len().is_multiple_of(width) {
            self.note(Flaw::HexCount, at);
        } else {
            self.note_case(&digits, at);
            let codes = digits.chunks(width).filter_map(hexadecimal);
            if width == 4 {
                char::decode_utf16(codes.map(|code| code as u16)).for_each(|character| match character {
                    Ok(character) if character.len_utf16() == 2 => {
                        self.note(Flaw::SurrogatePair, at);
                        self.push(character);
                    }
                    Ok(character) => self.push(character),
                    Err(_) => self.note(Flaw::NoCharacter, at),
                });
            } else {
                codes.for_each(|code| match char::from_u32(code) {
                    Some(character) => self.push(character),
                    None => self.note(Flaw::NoCharacter, at),
                });
            }
        }
        true
    }

    fn note_case(&mut self, digits: &[u8], at: usize) {
        if digits.iter().any(u8::is_ascii_lowercase) {
            self.note(Flaw::LowerCaseHex, at);
        }
    }

    fn note(&mut self, flaw: Flaw, at: usize) {
        if self.finding.is_none_or(|(known, _)| flaw > known) {
            self.finding = Some((flaw, at));
        }
    }

    fn push(&mut self, character: char) {
        self.decoded.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
    }
}

pub(super) fn hexadecimal(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |code, digit| Some(code << 4 | char::from(*digit).to_digit(16)?))
}

/// Returns the character of a code from A0 up in ISO 8859-1 (page `A`) to ISO 8859-9 (page `I`).
fn in_page(page: u8, code: u8) -> Option<char> {
    let encoding = match page {
        b'B' => encoding_rs::ISO_8859_2,
        b'C' => encoding_rs::ISO_8859_3,
        b'D' => encoding_rs::ISO_8859_4,
        b'E' => encoding_rs::ISO_8859_5,
        b'F' => encoding_rs::ISO_8859_6,
        b'G' => encoding_rs::ISO_8859_7,
        b'H' => encoding_rs::ISO_8859_8,
        // Windows-1254 differs from ISO 8859-9 only below A0.
        b'I' => encoding_rs::WINDOWS_1254,
        _ => return Some(char::from(code)),
    };
    encoding.decode_without_bom_handling_and_without_replacement(&[code])?.chars().next()
}
