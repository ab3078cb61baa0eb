//! Hashes the instances of a file for its sketch. Baselines store the result, so what goes into it must never change.

use crate::model::{Instance, Population};
use crate::records::{Cell, Chunk, Parameter};
use crate::stack::with_stack;

/// A hash covers the instances this many references away, so that the edges of two parts differ as their points do.
const REACH: usize = 2;
/// This is the length of a compressed GUID, which an exporter may make anew each time.
const GUID_LENGTH: usize = 22;

/// Returns a hash of each instance that depends on no instance number, order or time stamp.
pub fn hashes(population: &Population) -> impl Iterator<Item = u32> + use<> {
    let view = population.view();
    let instances = || (0..population.chunk_count()).flat_map(|chunk| view.instances_in(chunk));
    let mut hashes = vec![0; instances().map(|instance| instance.index() + 1).max().unwrap_or(0)];
    for _ in 0..=REACH {
        let mut next = vec![0; hashes.len()];
        let round = Round { population, previous: &hashes };
        instances().for_each(|instance| next[instance.index()] = round.instance(instance));
        hashes = next;
    }
    hashes.into_iter().filter(|&hash| hash != 0).map(|hash| (hash >> 32) as u32)
}

struct Round<'a> {
    population: &'a Population,
    previous: &'a [u64],
}

impl Round<'_> {
    fn instance(&self, instance: Instance) -> u64 {
        let (names, chunk) = (self.population.entity_names(instance), self.population.chunk(instance));
        let values = self.population.view().written_values(instance).iter().map(|&cell| self.value(chunk, cell));
        names.map(text).chain(values).fold(0, mix)
    }

    fn value(&self, chunk: &Chunk, cell: Cell) -> u64 {
        match chunk.value(cell) {
            Parameter::String(value) if !is_guid(value) => text(value),
            Parameter::Real(value) => u64::from((value as f32 + 0.0).to_bits()),
            Parameter::Enumeration(name) => text(&chunk.keywords[name.0 as usize]),
            Parameter::Reference(name) => {
                self.population.find(name).and_then(|target| self.previous.get(target.index()).copied()).unwrap_or(0)
            }
            Parameter::Typed(_, inner) => with_stack(|| self.value(chunk, inner)),
            Parameter::List(list) => chunk.list(list).iter().fold(0, |hash: u64, &member| {
                let value = with_stack(|| self.value(chunk, member));
                // References count in any order, since an exporter may write a set sorted by name.
                let is_reference = matches!(chunk.value(member), Parameter::Reference(_));
                if is_reference { hash.wrapping_add(value) } else { mix(hash, value) }
            }),
            // Integers are left out, because time stamps are integers.
            _ => 0,
        }
    }
}

fn is_guid(value: &str) -> bool {
    value.len() == GUID_LENGTH && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_$".contains(&byte))
}

/// This is FNV-1a. It and `mix` are fixed for good, and much cheaper for short values than a cryptographic hash.
fn text(value: &str) -> u64 {
    value.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// This is a step of SplitMix64.
fn mix(hash: u64, value: u64) -> u64 {
    let mut mixed = (hash.rotate_left(1) ^ value).wrapping_add(0x9e37_79b9_7f4a_7c15);
    mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}
