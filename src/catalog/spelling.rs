//! What the strings that exporters write in FILE_SCHEMA mean.

use super::pinned::{CATALOG, Entry};

const AP210: &str = "AP210_ELECTRONIC_ASSEMBLY_INTERCONNECT_AND_PACKAGING_DESIGN_MIM_LF";
const AP242: &str = "AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF";
const AP242_EDITION_4: &[&str] = &["ap242e4-corrected", "ap242e4"];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Meaning {
    /// In upper case.
    pub name: String,
    /// The catalog entries that serve, the best first. Their schema may have another name.
    pub editions: Vec<&'static Entry>,
    /// What the file asks for, if `editions` only stand in for that.
    pub stands_in_for: Option<String>,
    /// No other edition in the catalog will do, because the user named this one.
    pub is_exact: bool,
    /// What the name is, and a different schema that comes close.
    pub nearest: Option<(&'static str, &'static Entry)>,
}

/// The name in a string of FILE_SCHEMA, in upper case: the letters, digits and `_` that it starts with.
pub fn schema_name(spelling: &str) -> String {
    let characters = spelling.trim_start().chars().filter(|character| !matches!(character, '\n' | '\r'));
    characters.take_while(|c| c.is_ascii_alphanumeric() || *c == '_').map(|c| c.to_ascii_uppercase()).collect()
}

/// The catalog entry that a user means by its own name, or by a name of its schema.
pub fn entry_for(name: &str) -> Option<&'static Entry> {
    Meaning::of_option(name).editions.first().copied()
}

impl Meaning {
    pub fn of_name(name: &str) -> Self {
        Self { name: name.to_ascii_uppercase(), ..Self::default() }
    }

    /// What `--schema NAME` means.
    pub fn of_option(name: &str) -> Self {
        let named = |editions: Vec<&'static Entry>| Self { editions, is_exact: true, ..Self::of_name(name) };
        match Entry::named(name) {
            Some(entry) => named(vec![entry]),
            None if name.eq_ignore_ascii_case("ap242") => named(entries(AP242_EDITION_4)),
            None if name.eq_ignore_ascii_case("ap210") => named(entries(&["ap210e3"])),
            // A path that does not exist must not be cut down to a name that does.
            None if name.contains(['/', '\\', '.', '-']) && !name.contains('{') => Self::of_name(name),
            None => Self::of_spelling(name),
        }
    }

    /// What a string of FILE_SCHEMA means.
    pub fn of_spelling(spelling: &str) -> Self {
        let name = schema_name(spelling);
        let means = |names: &[&str]| Self { editions: entries(names), ..Self::of_name(&name) };
        let stand_in = |names: &[&str], wanted: &str| Self { stands_in_for: Some(wanted.into()), ..means(names) };
        let near =
            |what, entry| Self { nearest: Entry::named(entry).map(|entry| (what, entry)), ..Self::of_name(&name) };
        match name.as_str() {
            AP242 => match version(spelling, "442") {
                Some(1) => means(&["ap242e1"]),
                Some(2 | 3) => stand_in(AP242_EDITION_4, "AP242 edition 2"),
                Some(4) => stand_in(AP242_EDITION_4, "AP242 edition 3"),
                Some(5..=7) => means(AP242_EDITION_4),
                Some(_) => stand_in(AP242_EDITION_4, "an edition of AP242 that is not in the catalog"),
                None => means(&["ap242e4-corrected", "ap242e4", "ap242e1"]),
            },
            AP210 => match version(spelling, "410") {
                Some(1 | 2) => means(&["ap210e2"]),
                Some(_) => means(&["ap210e3"]),
                None => means(&["ap210e3", "ap210e2"]),
            },
            "IFC2X3_FINAL" => stand_in(&["ifc2x3"], &name),
            "IFC4X3" | "IFC4X3_ADD1" | "IFC4X3_TC1" => stand_in(&["ifc4x3"], &name),
            "CONFIGURATION_CONTROL_3D_DESIGN_ED2_MIM_LF" => near("an earlier text of AP203 edition 2", "ap203e2"),
            "AP210_ELECTRONIC_ASSEMBLY_INTERCONNECT_AND_PACKAGING_DESIGN_MIM" => {
                near("the short form of AP210", "ap210e2")
            }
            _ if name.starts_with("AUTOMOTIVE_DESIGN_CC") => near("a draft of AP214", "ap214"),
            _ if ["IFC4X1", "IFC4X2", "IFC4X3_RC", "IFC4X3_DEV"].iter().any(|start| name.starts_with(start)) => {
                near("a withdrawn or draft release of IFC", "ifc4x3")
            }
            _ => {
                Self { editions: CATALOG.iter().filter(|entry| entry.schema == name).collect(), ..Self::of_name(&name) }
            }
        }
    }

    /// The names to look for, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let other = self.editions.first().map(|entry| entry.schema).filter(|schema| *schema != self.name);
        std::iter::once(self.name.as_str()).chain(other)
    }
}

fn entries(names: &[&str]) -> Vec<&'static Entry> {
    names.iter().filter_map(|name| Entry::named(name)).collect()
}

/// The arc after the part number in `{ 1 0 10303 442 3 1 4 }` or `{ iso standard 10303 part(442) version(3) }`.
fn version(spelling: &str, part: &str) -> Option<u32> {
    let identifier = spelling.split_once('{')?.1;
    let arcs = identifier.split(|c: char| !c.is_ascii_digit() && c != '-').filter(|arc| !arc.is_empty());
    arcs.skip_while(|arc| *arc != part).nth(1)?.parse().ok()
}
