//! Hashes numbers and text in the same way on every platform.

/// A real keeps this many significant digits, which is the fewest that exporters commonly write.
const DIGITS: i32 = 6;
/// A real is rounded no finer than this power of ten, so that noise round zero does not count.
const FINEST: i32 = -6;
/// A real is rounded no coarser than this power of ten, so that points far from the origin stay apart.
const COARSEST: i32 = -1;

pub struct Hash(Vec<u8>);

impl Hash {
    /// The kind keeps hashes of different things apart.
    pub fn new(kind: u8) -> Self {
        let mut bytes = Vec::with_capacity(64);
        bytes.push(kind);
        Self(bytes)
    }

    pub fn number(mut self, value: u64) -> Self {
        self.0.extend(value.to_le_bytes());
        self
    }

    pub fn text(self, value: &str) -> Self {
        let mut hash = self.number(value.len() as u64);
        hash.0.extend(value.as_bytes());
        hash
    }

    pub fn real(self, value: f64) -> Self {
        let (digits, exponent) = rounded(value);
        self.number(digits as u64).number(i64::from(exponent) as u64)
    }

    pub fn finish(self) -> u64 {
        blake3::hash(&self.0).as_bytes().first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
    }
}

/// Adds hashes up, so that their order does not matter.
pub fn sum(hashes: impl IntoIterator<Item = u64>) -> u64 {
    hashes.into_iter().fold(0, u64::wrapping_add)
}

/// Returns decimal digits and their power of ten. It rounds to ten digits first, so that 1.2345649999999 and 1.234565
/// fall on the same side.
pub fn rounded(value: f64) -> (i64, i32) {
    let text = format!("{:.9e}", value.abs());
    let (digits, magnitude) = text.split_once('e').unwrap_or_default();
    let digits = digits.bytes().filter(u8::is_ascii_digit).fold(0, |all, digit| all * 10 + i64::from(digit - b'0'));
    let magnitude: i32 = magnitude.parse().unwrap_or_default();
    let last = magnitude - 9;
    let mut exponent = (magnitude + 1 - DIGITS).clamp(FINEST, COARSEST).max(last);
    let unit = 10_i64.pow((exponent - last).min(12) as u32);
    let mut digits = (digits + unit / 2) / unit;
    if digits == 0 {
        return (0, 0);
    }
    while digits % 10 == 0 {
        (digits, exponent) = (digits / 10, exponent + 1);
    }
    (if value < 0.0 { -digits } else { digits }, exponent)
}
