//! Interprets the text of a number, a name or a binary. Line ends have already been removed.

use super::problem::Kind;
use super::string::hexadecimal;

pub(super) enum Number {
    Integer(i64),
    Real(f64),
    /// The spelling is forbidden, but its meaning is clear.
    Misspelled(f64, Kind),
    /// The text is one value, but not a number.
    Spoiled(Kind),
    /// The text may be several values whose commas are missing.
    Malformed,
}

/// integer = [ sign ] digit { digit }
/// real = [ sign ] digit { digit } "." { digit } [ "E" [ sign ] digit { digit } ]
pub(super) fn number(word: &[u8]) -> Number {
    if is_not_finite(word) {
        return Number::Spoiled(Kind::NotFinite);
    }
    let (whole, rest) = digits(unsigned(word));
    let has_point = rest.starts_with(b".");
    let (fraction, rest) = digits(&rest[usize::from(has_point)..]);
    let marker = rest.first().copied().filter(|marker| marker.eq_ignore_ascii_case(&b'E'));
    let (exponent, rest) = if marker.is_some() { digits(unsigned(&rest[1..])) } else { (0, rest) };

    if whole + fraction == 0 || (marker.is_some() && exponent == 0) {
        return Number::Malformed;
    }
    if !rest.is_empty() {
        return if marker.is_some() && rest == b"." {
            Number::Spoiled(Kind::PointAfterExponent)
        } else {
            Number::Malformed
        };
    }
    if !has_point && marker.is_none() {
        let integer = std::str::from_utf8(word).ok().and_then(|word| word.parse().ok());
        return integer.map_or(Number::Spoiled(Kind::IntegerTooLarge), Number::Integer);
    }
    match fast_float2::parse::<f64, _>(word) {
        Ok(real) if !real.is_finite() => Number::Spoiled(Kind::RealTooLarge),
        Ok(real) if whole == 0 || !has_point || marker == Some(b'e') => Number::Misspelled(real, Kind::RealSpelling),
        Ok(real) => Number::Real(real),
        Err(_) => Number::Malformed,
    }
}

/// Returns how the standard spells a real that [`number`] found misspelled.
pub(super) fn respell(word: &str) -> String {
    let word = word.to_ascii_uppercase();
    let (mantissa, exponent) = word.split_at(word.find('E').unwrap_or(word.len()));
    let (sign, figures) = mantissa.split_at(usize::from(mantissa.starts_with(['+', '-'])));
    let zero = if figures.starts_with('.') { "0" } else { "" };
    let point = if figures.contains('.') { "" } else { "." };
    format!("{sign}{zero}{figures}{point}{exponent}")
}

/// Returns whether the word is one that C libraries and scripting languages print for infinity or NaN.
pub(super) fn is_not_finite(word: &[u8]) -> bool {
    let word = unsigned(word);
    let stem = word.split(|byte| *byte == b'.').next().unwrap_or(word);
    let names: [&[u8]; 6] = [b"nan", b"inf", b"infinity", b"qnan", b"snan", b"nanq"];
    word.starts_with(b"1.#") || names.iter().any(|name| name.eq_ignore_ascii_case(stem))
}

/// Returns the number of an instance name, if it fits in 63 bits.
pub(super) fn name(digits: &[u8]) -> Option<u64> {
    let add = |name: i64, digit: &u8| name.checked_mul(10)?.checked_add(i64::from(digit - b'0'));
    digits.iter().try_fold(0, add).map(|name| name as u64)
}

/// binary = ( "0" | "1" | "2" | "3" ) { hex }, between quotation marks. Appends a `0` or `1` for each bit.
pub(super) fn binary(word: &[u8], bits: &mut Vec<u8>) -> Option<()> {
    let (padding @ b'0'..=b'3', digits) = word.split_first()? else { return None };
    let padding = usize::from(padding - b'0');
    if !digits.iter().all(u8::is_ascii_hexdigit) || (digits.is_empty() && padding > 0) {
        return None;
    }
    let nibbles = digits.chunks(1).filter_map(hexadecimal);
    bits.extend(nibbles.flat_map(|nibble| [3, 2, 1, 0].map(|bit| b'0' + (nibble >> bit & 1) as u8)).skip(padding));
    Some(())
}

fn unsigned(word: &[u8]) -> &[u8] {
    if matches!(word.first(), Some(b'+' | b'-')) { &word[1..] } else { word }
}

/// Returns the number of leading digits, and what follows them.
fn digits(word: &[u8]) -> (usize, &[u8]) {
    let count = word.iter().take_while(|byte| byte.is_ascii_digit()).count();
    (count, &word[count..])
}
