//! The fast reader handles the instances that nearly every file is made of: well formed, with no comment inside and no
//! token cut by a line end. It gives up on anything else, and never reports. Whatever it accepts, `careful` reads the
//! same way.

use super::cursor::{Cursor, is_space};
use super::string::{self, Apostrophes};
use crate::records::Builder;
use crate::records::{Cell, KeywordId, ListId, Record};
use crate::source::Span;

/// Deeper lists are left to the careful reader, which can grow the stack.
const DEPTH: usize = 16;
/// This many decimal digits always fit in 63 bits.
const DIGITS: usize = 18;
/// The powers of ten that a double holds exactly.
const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
    1e21, 1e22,
];
const ONES: u64 = u64::from_ne_bytes([1; 8]);
const HIGH_BITS: u64 = ONES * 0x80;

/// Reads the instance at `start` into a chunk that begins at `origin`, and says where it ends.
#[inline]
pub(super) fn instance(
    builder: &mut Builder,
    text: &[u8],
    start: usize,
    origin: usize,
    nesting: usize,
) -> Option<usize> {
    let mark = builder.mark();
    let end = record(builder, text, start, origin, nesting.min(DEPTH));
    if end.is_none() {
        builder.undo(mark);
    }
    end
}

#[inline]
fn record(builder: &mut Builder, text: &[u8], start: usize, origin: usize, depth: usize) -> Option<usize> {
    if *text.get(start)? != b'#' {
        return None;
    }
    let (name, at) = name(text, start + 1)?;
    let (first, at) = token(text, expect(text, at, b'=')?)?;
    let (keyword, values, at) = if first == b'(' {
        let (values, at) = parts(builder, text, at + 1, depth)?;
        (None, values, at)
    } else {
        let (keyword, at) = opening(builder, text, at)?;
        let (values, at) = list(builder, text, at, depth)?;
        (Some(keyword), values, at)
    };
    let end = expect(text, at, b';')?;
    let form = match keyword {
        Some(keyword) => builder.simple_form(keyword),
        None => builder.complex_form(),
    };
    builder.records.push(Record { name, span: Span::new(start - origin, end - origin), form, values });
    Some(end)
}

fn parts(builder: &mut Builder, text: &[u8], mut at: usize, depth: usize) -> Option<(ListId, usize)> {
    loop {
        let (byte, start) = token(text, at)?;
        if byte == b')' && !builder.parts.is_empty() {
            return Some((builder.close_list(0), start + 1));
        }
        let (keyword, inside) = opening(builder, text, start)?;
        let (values, end) = list(builder, text, inside, depth)?;
        builder.parts.push(keyword);
        builder.open.push(Cell::list(values));
        at = end;
    }
}

#[inline]
fn list(builder: &mut Builder, text: &[u8], at: usize, depth: usize) -> Option<(ListId, usize)> {
    let first = builder.open.len();
    let end = members(builder, text, at, depth)?;
    Some((builder.close_list(first), end))
}

/// Reads values up to and including the closing parenthesis, and leaves them open in the builder.
fn members(builder: &mut Builder, text: &[u8], at: usize, depth: usize) -> Option<usize> {
    let (mut byte, mut at) = token(text, at)?;
    if byte == b')' {
        return Some(at + 1);
    }
    loop {
        let (cell, end) = match byte {
            b'#' => name(text, at + 1).map(|(name, end)| (builder.reference(name), end))?,
            b'$' => (Cell::UNSET, at + 1),
            b'0'..=b'9' | b'-' | b'+' => number(builder, text, at)?,
            b'\'' => quoted(builder, text, at)?,
            b'(' => list(builder, text, at + 1, depth.checked_sub(1)?).map(|(list, end)| (Cell::list(list), end))?,
            b'.' => {
                let end = word(text, at + 1)?;
                (*text.get(end)? == b'.').then(|| (builder.enumeration(&text[at + 1..end]), end + 1))?
            }
            b'*' => (Cell::DERIVED, at + 1),
            _ => typed(builder, text, at, depth.checked_sub(1)?)?,
        };
        builder.open.push(cell);
        match token(text, end)? {
            (b',', comma) => (byte, at) = token(text, comma + 1)?,
            (b')', close) => return Some(close + 1),
            _ => return None,
        }
    }
}

fn typed(builder: &mut Builder, text: &[u8], at: usize, depth: usize) -> Option<(Cell, usize)> {
    let (keyword, inside) = opening(builder, text, at)?;
    let first = builder.open.len();
    let end = members(builder, text, inside, depth)?;
    if builder.open.len() != first + 1 {
        return None;
    }
    let value = builder.open.pop()?;
    Some((builder.typed(keyword, value), end))
}

/// Reads a keyword and the parenthesis after it.
#[inline(always)]
fn opening(builder: &mut Builder, text: &[u8], at: usize) -> Option<(KeywordId, usize)> {
    let end = word(text, at)?;
    let inside = expect(text, end, b'(')?;
    Some((builder.keyword(&text[at..end]), inside))
}

/// Returns the end of the upper-case word at `start`.
#[inline(always)]
fn word(text: &[u8], start: usize) -> Option<usize> {
    if !text.get(start)?.is_ascii_uppercase() {
        return None;
    }
    Some(scan(text, start + 1, |bytes| {
        !(within(bytes, b'A', b'Z') | within(bytes, b'0', b'9') | within(bytes, b'_', b'_')) & HIGH_BITS
    }))
}

#[inline(always)]
fn quoted(builder: &mut Builder, text: &[u8], at: usize) -> Option<(Cell, usize)> {
    let start = builder.texts.len();
    let stop = scan(text, at + 1, |bytes| {
        (!within(bytes, b' ', b'~') | within(bytes, b'\'', b'\'') | within(bytes, b'\\', b'\\')) & HIGH_BITS
    });
    let end = if let [b'\'', b',' | b')' | b' '] = text.get(stop..stop + 2)? {
        builder.texts.extend_from_slice(&text[at + 1..stop]);
        stop + 1
    } else {
        let mut cursor = Cursor::new(text, at);
        string::read(&mut cursor, Apostrophes::Standard, &mut builder.texts)?.is_none().then_some(cursor.at)?
    };
    Some((builder.string(start), end))
}

#[inline(always)]
fn number(builder: &mut Builder, text: &[u8], start: usize) -> Option<(Cell, usize)> {
    let is_negative = text[start] == b'-';
    let first = start + usize::from(text[start] < b'0');
    let (whole, point) = digits(text, first, 0);
    if point == first {
        return None;
    }
    if *text.get(point)? != b'.' {
        let integer = (point - first <= DIGITS).then_some(whole as i64)?;
        return Some((builder.integer(if is_negative { -integer } else { integer }), point));
    }
    let (mantissa, mut end) = digits(text, point + 1, whole);
    let is_exact = end - first <= DIGITS + 1 && mantissa <= 1 << f64::MANTISSA_DIGITS;
    let mut exponent = (point + 1) as i64 - end as i64;
    if *text.get(end)? == b'E' {
        let sign = *text.get(end + 1)?;
        let first = end + 1 + usize::from(matches!(sign, b'+' | b'-'));
        let written;
        (written, end) = digits(text, first, 0);
        if !(1..=DIGITS).contains(&(end - first)) {
            return None;
        }
        exponent += if sign == b'-' { -(written as i64) } else { written as i64 };
    }
    // One operation on two exact numbers is rounded correctly.
    let real = match POWERS.get(exponent.unsigned_abs().min(99) as usize) {
        Some(power) if is_exact => {
            let size = if exponent < 0 { mantissa as i64 as f64 / power } else { mantissa as i64 as f64 * power };
            if is_negative { -size } else { size }
        }
        _ => fast_float2::parse(&text[start..end]).ok().filter(|real: &f64| real.is_finite())?,
    };
    Some((Cell::real(real), end))
}

#[inline(always)]
fn name(text: &[u8], start: usize) -> Option<(u64, usize)> {
    let (name, end) = digits(text, start, 0);
    (name != 0 && end - start <= DIGITS).then_some((name, end))
}

/// Appends the digits at `at` to `number`, which wraps if there are too many. It takes eight at a time, since a loop
/// over single digits causes a branch misprediction where it ends.
#[inline(always)]
fn digits(text: &[u8], mut at: usize, mut number: u64) -> (u64, usize) {
    const SCALES: [u64; 9] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    loop {
        let bytes = load(text, at);
        let count = (!within(bytes, b'0', b'9') & HIGH_BITS).trailing_zeros() / 8;
        let ones = (bytes & (ONES * 0x0F)).unbounded_shl(64 - 8 * count);
        let hundreds = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
        let myriads = (hundreds.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
        number = number.wrapping_mul(SCALES[count as usize]).wrapping_add(myriads.wrapping_mul(10_000 << 32 | 1) >> 32);
        at += count as usize;
        if count < 8 {
            return (number, at);
        }
    }
}

/// Returns the offset of the first byte whose high bit `stops` sets. It must stop at a zero byte.
#[inline(always)]
fn scan(text: &[u8], mut at: usize, stops: impl Fn(u64) -> u64) -> usize {
    loop {
        let found = stops(load(text, at));
        if found != 0 {
            return at + found.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
}

/// Loads eight bytes in little-endian order, padded with zeros past the end of the text.
#[inline(always)]
fn load(text: &[u8], at: usize) -> u64 {
    #[cold]
    fn last(rest: &[u8]) -> u64 {
        rest.iter().rev().fold(0, |bytes, byte| bytes << 8 | u64::from(*byte))
    }
    let rest = &text[at..];
    rest.first_chunk().map_or_else(|| last(rest), |bytes| u64::from_le_bytes(*bytes))
}

/// Sets the high bit of each byte that lies between two ASCII characters. The other bits mean nothing.
#[inline(always)]
fn within(bytes: u64, low: u8, high: u8) -> u64 {
    let ascii = bytes & !HIGH_BITS;
    (ascii + ONES * u64::from(0x80 - low)) & !(ascii + ONES * u64::from(0x7F - high)) & !bytes
}

/// Returns the next byte that is not a space, and its offset.
#[inline(always)]
fn token(text: &[u8], mut at: usize) -> Option<(u8, usize)> {
    loop {
        let byte = *text.get(at)?;
        if byte > b' ' || !is_space(byte) {
            return Some((byte, at));
        }
        at += 1;
    }
}

#[inline(always)]
fn expect(text: &[u8], at: usize, wanted: u8) -> Option<usize> {
    token(text, at).filter(|(byte, _)| *byte == wanted).map(|(_, at)| at + 1)
}
