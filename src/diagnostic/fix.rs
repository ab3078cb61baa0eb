//! The mend of a finding that an editor can offer.

/// A fix acts on the place of its finding. It holds no text of its own, so making one allocates nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fix {
    /// The first word of the place becomes this name, which is in lower case.
    Rename(&'static str),
    /// An integer stands where a real is due.
    AddPoint,
    /// A whole real stands where this integer is due.
    WriteInteger(i64),
    /// A value stands where `*` is due.
    WriteDerived,
    /// The schema or table that has this name in the catalog is missing.
    Fetch(&'static str),
}
