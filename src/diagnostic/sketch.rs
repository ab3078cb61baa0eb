//! A sample of a file's content, by which a baseline knows the file again under another name.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

/// With this many hashes, an estimate of similarity is usually within 0.1 of the true share.
const SIZE: usize = 32;

/// This is a bottom-k MinHash sketch: the smallest of the distinct hashes of a file's instances.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Sketch(BTreeSet<u32>);

impl Sketch {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn hashes(&self) -> impl Iterator<Item = u32> {
        self.0.iter().copied()
    }

    /// Estimates the percentage of all distinct instances of two files that both have. An empty sketch tells nothing.
    pub fn similarity(&self, other: &Self) -> Option<usize> {
        let sample = || self.0.union(&other.0).take(SIZE);
        let shared = sample().filter(|hash| self.0.contains(hash) && other.0.contains(hash)).count();
        (!self.is_empty() && !other.is_empty()).then(|| shared * 100 / sample().count())
    }
}

impl Extend<u32> for Sketch {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, hashes: I) {
        for hash in hashes {
            if self.0.len() < SIZE || self.0.last().is_some_and(|&last| hash < last) {
                self.0.insert(hash);
            }
            if self.0.len() > SIZE {
                self.0.pop_last();
            }
        }
    }
}
