//! Writes the view as the instances of a Part 21 file.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::ArmView;
use crate::model::{Instance, unmapped_descriptions};
use crate::records::{Cell, Chunk, Parameter, at_depth};

/// Part 21 has no sign for an unknown value, so it is written as a value that lies outside the file.
const UNKNOWN: &str = "@1";
const REFERENCE_SECTION: &str = "REFERENCE;\n@1=<urn:steplint:unknown>;\nENDSEC;\n";

impl ArmView {
    /// Writes the instances, one to a line, without `DATA;` and `ENDSEC;`.
    pub fn write_data(&self, out: &mut dyn Write) -> io::Result<()> {
        let (population, mut line) = (&*self.population, String::new());
        for instance in (0..population.len() as u32).map(Instance) {
            let (chunk, values) = (population.chunk(instance), population.view().written_values(instance));
            line.clear();
            if population.is_complex(instance) {
                line.push('(');
                for (entity, &part) in population.entity_names(instance).zip(values) {
                    line.push_str(entity);
                    value(&mut line, chunk, part, 0);
                }
                line.push(')');
            } else {
                line.extend(population.entity_names(instance));
                list(&mut line, chunk, values, 0);
            }
            writeln!(out, "#{}={line};", population.name(instance))?;
        }
        Ok(())
    }

    /// Returns the section that defines the unknown value, which needs edition 3. It is empty if no value is unknown.
    pub fn reference_section(&self) -> String {
        let population = &*self.population;
        let has_unknown = |instance| {
            let values = population.view().written_values(instance);
            values.iter().any(|&cell| holds_unknown(population.chunk(instance), cell, 0))
        };
        let is_needed = (0..population.len() as u32).map(Instance).any(has_unknown);
        if is_needed { REFERENCE_SECTION.into() } else { String::new() }
    }

    /// Returns strings for FILE_DESCRIPTION that say what the view may lack, so that a check of the file knows it too.
    pub fn descriptions(&self) -> Vec<String> {
        unmapped_descriptions(&self.coverage.gaps)
    }
}

fn holds_unknown(chunk: &Chunk, cell: Cell, depth: usize) -> bool {
    let inner = |cell| at_depth(depth, || holds_unknown(chunk, cell, depth + 1));
    match chunk.value(cell) {
        Parameter::List(members) => chunk.list(members).iter().any(|&member| inner(member)),
        Parameter::Typed(_, value) => inner(value),
        other => matches!(other, Parameter::Unknown),
    }
}

fn list(line: &mut String, chunk: &Chunk, cells: &[Cell], depth: usize) {
    line.push('(');
    for (position, &cell) in cells.iter().enumerate() {
        line.push_str(if position > 0 { "," } else { "" });
        at_depth(depth, || value(line, chunk, cell, depth + 1));
    }
    line.push(')');
}

fn value(line: &mut String, chunk: &Chunk, cell: Cell, depth: usize) {
    match chunk.value(cell) {
        Parameter::Unset => line.push('$'),
        Parameter::Derived => line.push('*'),
        Parameter::Unknown | Parameter::Constant(_) => line.push_str(UNKNOWN),
        Parameter::Integer(number) => _ = write!(line, "{number}"),
        Parameter::Real(number) => line.push_str(&real(number)),
        Parameter::String(text) => string(line, text),
        Parameter::Binary(bits) => binary(line, bits),
        Parameter::Enumeration(item) => _ = write!(line, ".{}.", chunk.keywords[item.0 as usize]),
        Parameter::Reference(name) => _ = write!(line, "#{name}"),
        Parameter::List(members) => list(line, chunk, chunk.list(members), depth),
        Parameter::Typed(name, inner) => {
            line.push_str(&chunk.keywords[name.0 as usize]);
            list(line, chunk, &[inner], depth);
        }
    }
}

/// Gives the shortest digits that read back as the same number, with the point that Part 21 demands.
fn real(number: f64) -> String {
    let text = format!("{number:?}");
    let (digits, exponent) = text.split_once('e').map_or((&*text, String::new()), |(own, e)| (own, format!("E{e}")));
    let digits = digits.strip_suffix(".0").unwrap_or(digits);
    format!("{digits}{}{exponent}", if digits.contains('.') { "" } else { "." })
}

fn string(line: &mut String, text: &str) {
    line.push('\'');
    for character in text.chars() {
        match character {
            '\'' | '\\' => line.extend([character; 2]),
            ' '..='~' => line.push(character),
            ..='\u{FFFF}' => _ = write!(line, "\\X2\\{:04X}\\X0\\", u32::from(character)),
            _ => _ = write!(line, "\\X4\\{:08X}\\X0\\", u32::from(character)),
        }
    }
    line.push('\'');
}

fn binary(line: &mut String, bits: &str) {
    let padding = bits.len().next_multiple_of(4) - bits.len();
    let padded: Vec<_> = std::iter::repeat_n(b'0', padding).chain(bits.bytes()).collect();
    _ = write!(line, "\"{padding}");
    for group in padded.chunks(4) {
        _ = write!(line, "{:X}", group.iter().fold(0, |digit, &bit| digit * 2 + u8::from(bit == b'1')));
    }
    line.push('"');
}
