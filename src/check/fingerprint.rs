//! Identifies an instance by its content, so that it is known again after a re-export has renumbered the file.
//!
//! Baselines store these numbers, so what goes into them must never change.

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::model::{Instance, Population};
use crate::records::{Cell, Chunk, KeywordId, Parameter};
use crate::source::Location;
use crate::stack::with_stack;

/// The lower half of a fingerprint follows this many references.
const REACH: u8 = 4;

pub struct Fingerprints<'a> {
    population: &'a Population,
    known: FxHashMap<(Instance, Detail), u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Detail {
    /// The hash covers the instance's entity names and strings.
    Label,
    /// The hash covers the instance's own values, and the labels of what it refers to.
    Own,
    /// The hash follows this many more references, and leaves out integers, because time stamps are integers.
    Deep(u8),
}

impl<'a> Fingerprints<'a> {
    pub fn new(population: &'a Population) -> Self {
        Self { population, known: FxHashMap::default() }
    }

    /// The upper half stands for the instance and the attribute, and outlives edits elsewhere. The lower half stands
    /// for its surroundings, and tells apart instances that look alike.
    pub fn of(&mut self, site: Option<(Instance, &[u32])>) -> u64 {
        let Some((instance, path)) = site else { return 0 };
        let mut hasher = blake3::Hasher::new();
        hasher.update(&self.instance(instance, Detail::Own).to_le_bytes());
        path.iter().for_each(|position| _ = hasher.update(&position.to_le_bytes()));
        halves(finish(&hasher), self.instance(instance, Detail::Deep(REACH)))
    }

    /// Which of two duplicates is reported depends on their order, so the upper half stands for what they share.
    pub fn of_duplicate(&mut self, instance: Instance, slots: &[usize]) -> u64 {
        let mut hasher = blake3::Hasher::new();
        for (chunk, cell) in slots.iter().filter_map(|&slot| self.population.view().cell(instance, slot)) {
            self.value(chunk, cell, Detail::Own, &mut hasher);
        }
        halves(finish(&hasher), self.instance(instance, Detail::Deep(REACH)))
    }

    fn instance(&mut self, instance: Instance, detail: Detail) -> u64 {
        if let Some(&known) = self.known.get(&(instance, detail)) {
            return known;
        }
        let (chunk, mut hasher) = (self.population.chunk(instance), blake3::Hasher::new());
        self.population.entity_names(instance).for_each(|name| text(&mut hasher, b'E', name));
        for &cell in self.population.view().written_values(instance) {
            self.value(chunk, cell, detail, &mut hasher);
        }
        *self.known.entry((instance, detail)).or_insert(finish(&hasher))
    }

    fn value(&mut self, chunk: &Chunk, cell: Cell, detail: Detail, hasher: &mut blake3::Hasher) {
        let keyword = |keyword: KeywordId| &*chunk.keywords[keyword.0 as usize];
        match (chunk.value(cell), detail) {
            (Parameter::String(value), _) => text(hasher, b'S', value),
            (Parameter::List(list), _) => {
                // References count in any order, since an exporter may write a set sorted by name.
                let mut sum = 0u64;
                for &member in chunk.list(list) {
                    match chunk.value(member) {
                        Parameter::Reference(name) => sum = sum.wrapping_add(self.reference(name, detail)),
                        _ => with_stack(|| self.value(chunk, member, detail, hasher)),
                    }
                }
                number(hasher, b'L', sum);
            }
            (_, Detail::Label) | (Parameter::Integer(_), Detail::Deep(_)) => {}
            (Parameter::Reference(name), _) => number(hasher, b'#', self.reference(name, detail)),
            (Parameter::Integer(value), _) => number(hasher, b'I', value as u64),
            // A real is rounded, since exporters differ in how many digits they write.
            (Parameter::Real(value), _) => number(hasher, b'R', u64::from((value as f32 + 0.0).to_bits())),
            (Parameter::Binary(bits), _) => text(hasher, b'B', bits),
            (Parameter::Enumeration(name) | Parameter::Constant(name), _) => text(hasher, b'.', keyword(name)),
            (Parameter::Typed(name, inner), _) => {
                text(hasher, b'T', keyword(name));
                with_stack(|| self.value(chunk, inner, detail, hasher));
            }
            (Parameter::Unset | Parameter::Derived | Parameter::Unknown, _) => number(hasher, b'$', 0),
        }
    }

    fn reference(&mut self, name: u64, detail: Detail) -> u64 {
        match (self.population.find(name), detail) {
            (None, _) | (_, Detail::Label | Detail::Deep(0)) => 0,
            (Some(target), Detail::Own) => self.instance(target, Detail::Label),
            (Some(target), Detail::Deep(reach)) => self.instance(target, Detail::Deep(reach - 1)),
        }
    }
}

/// Identifies a finding about the text rather than about values. It hashes what the finding points at and the lines
/// round that, both without their digits.
pub fn fingerprint_of_text(diagnostic: &Diagnostic) -> u64 {
    let Location { excerpt, highlight, .. } = &diagnostic.location;
    let without_digits =
        |text: &str| text.chars().filter(|c| !c.is_ascii_digit() && !c.is_whitespace()).collect::<String>();
    let hash = |value: &str| finish(blake3::Hasher::new().update(without_digits(value).as_bytes()));
    halves(hash(excerpt.get(highlight.start as usize..highlight.end as usize).unwrap_or_default()), hash(excerpt))
}

fn halves(upper: u64, lower: u64) -> u64 {
    (upper << 32) | (lower & 0xFFFF_FFFF)
}

fn number(hasher: &mut blake3::Hasher, kind: u8, value: u64) {
    hasher.update(&[kind]).update(&value.to_le_bytes());
}

fn text(hasher: &mut blake3::Hasher, kind: u8, value: &str) {
    number(hasher, kind, value.len() as u64);
    hasher.update(value.as_bytes());
}

fn finish(hasher: &blake3::Hasher) -> u64 {
    hasher.finalize().as_bytes().first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
}
