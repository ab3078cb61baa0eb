//! Makes the paths and fingerprints by which code hosts identify a file and a finding from one run to the next.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::paths;

/// Returns the path with `/`, and relative to the working folder if it lies there, which in a CI job is the checkout.
pub fn checkout_path(path: &str) -> String {
    paths::with_slashes(&paths::shortened(Path::new(path)))
}

/// Gives each finding of one file a fingerprint that no other has, since hosts merge those that share one.
pub struct Fingerprints<'a> {
    path: &'a str,
    occurrences: FxHashMap<blake3::Hash, u64>,
}

impl<'a> Fingerprints<'a> {
    pub fn new(path: &'a str) -> Self {
        Self { path, occurrences: FxHashMap::default() }
    }

    pub fn next(&mut self, diagnostic: &Diagnostic) -> String {
        let rule = diagnostic.rule.as_deref().unwrap_or_default().to_ascii_lowercase();
        let mut hasher = blake3::Hasher::new();
        for part in [self.path, diagnostic.code.name(), &rule] {
            hasher.update(part.as_bytes()).update(&[0]);
        }
        hasher.update(&diagnostic.identity().to_le_bytes());
        let occurrence = self.occurrences.entry(hasher.finalize()).or_default();
        *occurrence += 1;
        hasher.update(&occurrence.to_le_bytes()).finalize().to_hex()[..32].to_owned()
    }
}

/// Gives each finding of one file the `primaryLocationLineHash` by which code scanning follows its alert.
#[derive(Default)]
pub struct LineHashes {
    occurrences: FxHashMap<String, u64>,
}

impl LineHashes {
    pub fn next(&mut self, diagnostic: &Diagnostic) -> String {
        let rule = diagnostic.rule.as_deref().unwrap_or_default().to_ascii_lowercase();
        let mut hasher = blake3::Hasher::new();
        for part in [diagnostic.member.as_deref().unwrap_or_default(), diagnostic.code.name(), &rule] {
            hasher.update(part.as_bytes()).update(&[0]);
        }
        hasher.update(&diagnostic.stable_id.unwrap_or_else(|| diagnostic.identity()).to_le_bytes());
        let hash = hasher.finalize().to_hex()[..16].to_owned();
        let occurrence = self.occurrences.entry(hash.clone()).or_default();
        *occurrence += 1;
        format!("{hash}:{occurrence}")
    }
}
