//! Chooses the results that go into a document, when there are more than code scanning accepts.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

use flate2::Compression;
use flate2::write::GzEncoder;

/// Code scanning refuses a run of more than 25,000 results.
const MOST_RESULTS: usize = 24_999;
/// Code scanning refuses more than 10 MB after gzip. The margin is for another compressor, and for what an upload adds.
const MOST_COMPRESSED_BYTES: usize = 9_000_000;
/// This bounds the memory that the results take until the run ends.
const MOST_BYTES: usize = 128 << 20;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    FirstOfRule,
    Unchecked,
    Error,
    Warning,
}

/// The results with the least priorities are kept.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priority {
    pub class: Class,
    /// This counts the earlier results of the same rule in the same file, so that no rule or file crowds out another.
    pub repeat: usize,
    /// This counts all earlier results, and is the order of the document.
    pub position: usize,
}

pub struct Kept {
    pub rule: Arc<str>,
    pub json: Box<[u8]>,
}

#[derive(Default)]
pub struct Quota {
    kept: BTreeMap<Priority, Kept>,
    bytes: usize,
    /// This is the least priority that has been left out, so that no short warning takes the room of a long error.
    cutoff: Option<Priority>,
    /// This counts the results that were left out, by rule.
    pub omitted: BTreeMap<Arc<str>, usize>,
}

impl Quota {
    /// Calls `json` only for a result that may be kept.
    pub fn offer(
        &mut self,
        priority: Priority,
        rule: Arc<str>,
        json: impl FnOnce() -> io::Result<Vec<u8>>,
    ) -> io::Result<()> {
        if self.cutoff.is_some_and(|cutoff| priority > cutoff) {
            *self.omitted.entry(rule).or_default() += 1;
            return Ok(());
        }
        let json = json()?.into_boxed_slice();
        self.bytes += json.len();
        self.kept.insert(priority, Kept { rule, json });
        self.shrink_to(MOST_BYTES);
        Ok(())
    }

    fn shrink_to(&mut self, bytes: usize) {
        while (self.kept.len() > MOST_RESULTS || self.bytes > bytes)
            && let Some((priority, Kept { rule, json })) = self.kept.pop_last()
        {
            self.bytes -= json.len();
            self.cutoff = Some(priority);
            *self.omitted.entry(rule).or_default() += 1;
        }
    }

    /// Leaves out results until they and the rest of the document are small enough once compressed.
    pub fn fit_upload(&mut self, rest: &[u8]) -> io::Result<()> {
        self.fit(rest, MOST_COMPRESSED_BYTES)
    }

    fn fit(&mut self, rest: &[u8], limit: usize) -> io::Result<()> {
        while self.bytes > 0 && self.bytes + rest.len() > limit {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
            self.in_order().into_iter().try_for_each(|kept| encoder.write_all(&kept.json))?;
            encoder.write_all(rest)?;
            let size = encoder.finish()?.len();
            if size <= limit {
                break;
            }
            self.shrink_to((self.bytes as f64 * 0.95 * limit as f64 / size as f64) as usize);
        }
        Ok(())
    }

    pub fn in_order(&self) -> Vec<&Kept> {
        let mut kept: Vec<_> = self.kept.iter().collect();
        kept.sort_unstable_by_key(|(priority, _)| priority.position);
        kept.into_iter().map(|(_, kept)| kept).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_that_do_not_compress_are_cut_by_size() {
        let mut quota = Quota::default();
        for position in 0..100 {
            let (class, rule) = if position < 90 { (Class::Warning, "warning") } else { (Class::Error, "error") };
            let mut noise = vec![0; 1000];
            blake3::Hasher::new().update(&[position as u8]).finalize_xof().fill(&mut noise);
            quota.offer(Priority { class, repeat: 0, position }, rule.into(), || Ok(noise)).unwrap();
        }
        quota.fit(b"", 20_000).unwrap();
        let kept = quota.in_order().len();
        assert!((15..20).contains(&kept), "{kept}");
        assert_eq!(quota.omitted, BTreeMap::from([("warning".into(), 100 - kept)]));
    }
}
