//! The limits that keep a file from exhausting the machine. `docs/limits.md` gives the reasons.

/// Each field is a key of `[limits]` in `steplint.toml`, and a name for `--limit NAME=VALUE`, in kebab case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    /// Bytes of one file on disk. Offsets are 32 bits wide, so 4 GiB is a ceiling whatever this says.
    pub file_size: u64,
    /// Bytes of one file after unpacking.
    pub unpacked_size: u64,
    /// Depth of lists in an exchange file, and of expressions, statements and types in a schema.
    pub nesting: u64,
    /// Depth of function calls.
    pub recursion: u64,
    /// Steps for one rule on one instance, before an allowance that grows with the file.
    pub steps: u64,
    /// Bytes of the values that one rule builds, before an allowance that grows with the file.
    pub memory: u64,
    /// Findings in one file under one schema or rules file, before an allowance that grows with the file.
    pub findings: u64,
    /// Sections of an exchange file.
    pub sections: u64,
    /// Entity names at the heads of instances, where each different name or combination counts once.
    pub entity_names: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            file_size: 2 << 30,
            unpacked_size: 1 << 30,
            nesting: 500,
            recursion: 250_000,
            steps: 50_000_000,
            memory: 256 << 20,
            findings: 500_000,
            sections: 100_000,
            entity_names: 50_000,
        }
    }
}

/// So many related places take the memory of one finding.
pub const PLACES_TO_A_FINDING: usize = 4;

/// How much a finding with so many related places counts towards the `findings` limit.
pub fn weight(places: usize) -> usize {
    1 + places / PLACES_TO_A_FINDING
}

impl Limits {
    /// A finding takes about 2 KB, so the allowance is in step with the memory that the file takes anyway.
    pub fn findings_in(&self, file_size: usize) -> usize {
        usize::try_from(self.findings).unwrap_or(usize::MAX).saturating_add(file_size / 500).min(usize::MAX / 8)
    }
}

/// The words that report a limit: its name, its value and how to raise it.
pub fn exceeded(name: &str, value: u64) -> String {
    format!("the `{name}` limit of {value} was exceeded (raise it with `--limit {name}=N`)")
}
