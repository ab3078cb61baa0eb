//! Each stored value is one file, put in place by a rename and guarded by a checksum, so runs need no lock.

use std::fs::{self, File};
use std::hash::{Hash, Hasher};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::{Duration, SystemTime};

use serde::Serialize;
use serde::de::DeserializeOwned;

const FOLDER: &str = "results";
/// Entries are spread over folders with a bound each, so a run that stores one result lists a sixteenth of them.
const BUCKETS: u8 = 16;
const BUCKET_BYTES: u64 = 32 << 20;
/// This is what a small file takes on most disks.
const BLOCK: u64 = 4096;
const TEMPORARY: &str = ".steplint-";
/// An entry that is used has its time renewed when it is this old, which keeps it from being pruned first.
const RENEWAL: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key([u8; 32]);

impl Key {
    /// `Hash` may differ between builds, which does no harm, as the build is part of every key.
    pub fn of(value: &impl Hash) -> Self {
        let mut hasher = KeyHasher(blake3::Hasher::new());
        value.hash(&mut hasher);
        Self(*hasher.0.finalize().as_bytes())
    }

    fn bucket(self) -> u8 {
        self.0[0] % BUCKETS
    }

    /// The checksum covers the key too, so an entry under the wrong name counts as damaged.
    fn checksum(self, payload: &[u8]) -> [u8; 32] {
        *blake3::keyed_hash(&self.0, payload).as_bytes()
    }
}

struct KeyHasher(blake3::Hasher);

impl Hasher for KeyHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        self.0.finalize().as_bytes()[..8].iter().fold(0, |hash, &byte| hash << 8 | u64::from(byte))
    }
}

pub struct Store {
    folder: PathBuf,
    bucket_bytes: u64,
    /// This holds a bit for each bucket that was written to.
    grown: AtomicU16,
}

impl Store {
    pub fn new(cache_folder: &Path) -> Self {
        Self { folder: cache_folder.join(FOLDER), bucket_bytes: BUCKET_BYTES, grown: AtomicU16::new(0) }
    }

    pub fn get<T: DeserializeOwned>(&self, key: Key) -> Option<T> {
        let path = self.path(key);
        let metadata = path.metadata().ok().filter(|found| found.is_file() && found.len() <= self.bucket_bytes)?;
        let mut file = File::open(&path).ok()?;
        let mut content = Vec::new();
        file.read_to_end(&mut content).ok()?;
        let (_, payload) = content.split_first_chunk().filter(|(sum, payload)| **sum == key.checksum(payload))?;
        if metadata.modified().is_ok_and(|time| time.elapsed().is_ok_and(|age| age > RENEWAL)) {
            let _ = File::options().write(true).open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        }
        postcard::from_bytes(payload).ok()
    }

    pub fn put(&self, key: Key, value: &impl Serialize) {
        let size: postcard::Result<usize> =
            postcard::serialize_with_flavor(value, postcard::ser_flavors::Size::default());
        if let Some(size) = size.ok().filter(|&size| size as u64 + BLOCK <= self.bucket_bytes)
            && let Ok(payload) = postcard::to_extend(value, Vec::with_capacity(size))
        {
            self.grown.fetch_or(1 << key.bucket(), Ordering::Relaxed);
            let _ = self.write(key, &payload);
        }
    }

    fn write(&self, key: Key, payload: &[u8]) -> io::Result<()> {
        let bucket = self.bucket(key.bucket());
        fs::create_dir_all(&bucket)?;
        let mut file = tempfile::Builder::new().prefix(TEMPORARY).tempfile_in(bucket)?;
        file.write_all(&key.checksum(payload))?;
        file.write_all(payload)?;
        file.persist(self.path(key)).map(drop).map_err(|error| error.error)
    }

    /// Removes the entries used longest ago, and what killed runs left, from each bucket that outgrew its bound.
    pub fn prune(&self) {
        let grown = self.grown.swap(0, Ordering::Relaxed);
        for bucket in (0..BUCKETS).filter(|bucket| grown >> bucket & 1 == 1) {
            let mut files = self.files(bucket).unwrap_or_default();
            files.sort_by_key(|(_, metadata)| std::cmp::Reverse(metadata.modified().ok()));
            let mut total = 0;
            for (path, metadata) in files {
                total += metadata.len().next_multiple_of(BLOCK).max(BLOCK);
                if total > self.bucket_bytes {
                    let _ = fs::remove_file(path);
                }
            }
        }
    }

    /// Lists only the files that a store made, since the user may have pointed the cache at a folder that holds others.
    fn files(&self, bucket: u8) -> io::Result<Vec<(PathBuf, fs::Metadata)>> {
        let entries = match fs::read_dir(self.bucket(bucket)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let is_ours = |name: &str| name.starts_with(TEMPORARY) || blake3::Hash::from_hex(name).is_ok();
        let ours = entries.flatten().filter(|entry| entry.file_name().to_str().is_some_and(is_ours));
        Ok(ours.filter_map(|entry| Some((entry.path(), entry.metadata().ok()?))).collect())
    }

    fn bucket(&self, bucket: u8) -> PathBuf {
        self.folder.join(format!("{bucket:x}"))
    }

    fn path(&self, key: Key) -> PathBuf {
        self.bucket(key.bucket()).join(blake3::Hash::from_bytes(key.0).to_hex().as_str())
    }
}

/// Removes all stored results, and gives their number and their bytes.
pub fn clean(cache_folder: &Path) -> io::Result<(usize, u64)> {
    let store = Store::new(cache_folder);
    let (mut count, mut bytes) = (0, 0);
    for bucket in 0..BUCKETS {
        for (path, metadata) in store.files(bucket)? {
            match fs::remove_file(path) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => (count, bytes) = (count + 1, bytes + metadata.len()),
            }
        }
        let _ = fs::remove_dir(store.bucket(bucket));
    }
    let _ = fs::remove_dir(&store.folder);
    Ok((count, bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_damage_is_a_miss() {
        let folder = tempfile::tempdir().unwrap();
        let (store, key) = (Store::new(folder.path()), Key::of(&1));
        store.put(key, &"result");
        assert_eq!(store.get::<String>(key).as_deref(), Some("result"));
        let whole = fs::read(store.path(key)).unwrap();
        for at in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 1;
            for damaged in [&flipped[..], &whole[..at]] {
                fs::write(store.path(key), damaged).unwrap();
                assert_eq!(store.get::<String>(key), None);
            }
        }
    }

    #[test]
    fn pruning_keeps_the_bound() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store { bucket_bytes: 2 * BLOCK, ..Store::new(folder.path()) };
        (0..200).for_each(|number| store.put(Key::of(&number), &number));
        store.prune();
        assert!((0..BUCKETS).all(|bucket| store.files(bucket).unwrap().len() == 2));
    }

    #[test]
    fn cleaning_spares_other_files() {
        let folder = tempfile::tempdir().unwrap();
        let (store, key) = (Store::new(folder.path()), Key::of(&1));
        store.put(key, &1);
        let other = store.path(key).with_file_name("notes.txt");
        fs::write(&other, "").unwrap();
        assert_eq!(clean(folder.path()).unwrap().0, 1);
        assert!(other.exists() && !store.path(key).exists());
    }
}
