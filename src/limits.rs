//! The limits that keep a file from exhausting the machine. `docs/limits.md` gives the reasons.

/// Each field is a key of `[limits]` in `steplint.toml`, and a name for `--limit NAME=VALUE`, in kebab case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    /// This bounds the bytes of one file on disk. Offsets are 32 bits wide, so 4 GiB is a ceiling whatever this says.
    pub file_size: u64,
    /// This bounds the bytes of one file after unpacking.
    pub unpacked_size: u64,
    /// This bounds the depth of lists in an exchange file, and of expressions, statements and types in a schema.
    pub nesting: u64,
    /// This bounds the depth of function calls.
    pub recursion: u64,
    /// This is the base budget of steps for one rule on one instance. A larger file adds to it.
    pub steps: u64,
    /// This is the base budget of bytes for the values that one rule builds. A larger file adds to it.
    pub memory: u64,
    /// This is the base budget of findings in one file under one schema or rules file. A larger file adds to it.
    pub findings: u64,
    /// This bounds the sections of an exchange file.
    pub sections: u64,
    /// This bounds the entity names at the heads of instances. Each different name or combination counts once.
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

/// This many related places take as much memory as one finding.
pub const PLACES_TO_A_FINDING: usize = 4;

/// Returns how much a finding with so many related places counts towards the `findings` limit.
pub fn weight(places: usize) -> usize {
    1 + places / PLACES_TO_A_FINDING
}

impl Limits {
    /// Returns the budget of findings for a file. A finding takes about 2 KB, so the budget is proportional to the
    /// memory that the file takes anyway.
    pub fn findings_in(&self, file_size: usize) -> usize {
        usize::try_from(self.findings).unwrap_or(usize::MAX).saturating_add(file_size / 500).min(usize::MAX / 8)
    }
}

/// Returns the words that report a limit: its name, its value and how to raise it.
pub fn exceeded(name: &str, value: u64) -> String {
    format!("the `{name}` limit of {value} was exceeded (raise it with `--limit {name}=N`)")
}
