//! This module reads limits as users write them.

use std::str::FromStr;

use crate::limits::Limits;
use crate::suggest;

type Field = fn(&mut Limits) -> &mut u64;

const FIELDS: &[(&str, Field)] = &[
    ("file-size", |limits| &mut limits.file_size),
    ("unpacked-size", |limits| &mut limits.unpacked_size),
    ("nesting", |limits| &mut limits.nesting),
    ("recursion", |limits| &mut limits.recursion),
    ("steps", |limits| &mut limits.steps),
    ("memory", |limits| &mut limits.memory),
    ("findings", |limits| &mut limits.findings),
    ("sections", |limits| &mut limits.sections),
    ("entity-names", |limits| &mut limits.entity_names),
];

const UNITS: &[(&str, u64)] = &[
    ("", 1),
    ("k", 1_000),
    ("kb", 1_000),
    ("kib", 1 << 10),
    ("m", 1_000_000),
    ("mb", 1_000_000),
    ("mib", 1 << 20),
    ("g", 1_000_000_000),
    ("gb", 1_000_000_000),
    ("gib", 1 << 30),
];

/// This is a new value for one limit.
#[derive(Clone, Copy, Debug)]
pub struct LimitSetting {
    field: Field,
    value: u64,
}

impl LimitSetting {
    pub fn new(name: &str, value: &str) -> Result<Self, String> {
        let Some(&(_, field)) = FIELDS.iter().find(|(known, _)| *known == name) else {
            let names: Vec<&str> = FIELDS.iter().map(|&(name, _)| name).collect();
            return Err(match suggest::nearest(name, names.iter().copied()) {
                Some(near) => format!("there is no limit `{name}`; did you mean `{near}`?"),
                None => format!("there is no limit `{name}`; the limits are {}", names.join(", ")),
            });
        };
        let wrong = || format!("`{name}` needs a whole number above 0, such as 5000, 80M or 2GiB, not `{value}`");
        Ok(Self { field, value: amount(value).ok_or_else(wrong)? })
    }

    pub fn apply(self, limits: &mut Limits) {
        *(self.field)(limits) = self.value;
    }
}

impl FromStr for LimitSetting {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE, such as steps=200M")?;
        Self::new(name.trim(), value)
    }
}

fn amount(text: &str) -> Option<u64> {
    let text = text.replace(['_', ' '], "").to_ascii_lowercase();
    let (digits, unit) = text.split_at(text.find(|character: char| !character.is_ascii_digit()).unwrap_or(text.len()));
    let &(_, factor) = UNITS.iter().find(|(name, _)| *name == unit)?;
    digits.parse::<u64>().ok()?.checked_mul(factor).filter(|&amount| amount > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_take_units() {
        assert_eq!(["1_000", "80M", "2 GiB"].map(amount), [Some(1000), Some(80_000_000), Some(2 << 30)]);
        assert_eq!(["0", "-1", "1.5G", "M", "99999999999999999999", "99999999999G"].map(amount), [None; 6]);
    }
}
