//! Lays out a JSON list so that git merges what two branches add to it.
//!
//! Git needs an unchanged line between two changes. So each path has one of a fixed number of slots, with an empty line
//! between slots, and adding an item never changes the comma of another.

use serde::Serialize;

/// Two new files meet in one slot once in this many times. A change would move every line of every baseline.
const SLOTS: u8 = 128;

pub fn slot(path: &str) -> u8 {
    blake3::hash(path.as_bytes()).as_bytes()[0] % SLOTS
}

/// Returns the lines of items that are sorted by slot. The item at `pivot` has no comma, those before it end with one,
/// and those after it start with one.
pub fn list(items: &[(u8, impl Serialize)], pivot: usize) -> serde_json::Result<String> {
    let (mut text, mut current) = (String::new(), 0);
    for (position, (slot, item)) in items.iter().enumerate() {
        text += &"\n".repeat(usize::from(slot - std::mem::replace(&mut current, *slot)));
        text += if position > pivot { "   ," } else { "    " };
        text += &serde_json::to_string(item)?;
        text += if position < pivot { ",\n" } else { "\n" };
    }
    Ok(text + &"\n".repeat(usize::from(SLOTS - 1 - current)))
}

/// Puts one comma between the items of each list, where a merge or a deleted line has left too few or too many.
pub fn with_commas_mended(text: &str) -> String {
    let (mut mended, mut follows_item) = (String::new(), false);
    for line in text.lines() {
        let bare = line.trim_matches(|character: char| character == ',' || character.is_whitespace());
        let is_item =
            bare == "null" || [('{', '}'), ('"', '"')].iter().any(|&(a, z)| bare.starts_with(a) && bare.ends_with(z));
        if !bare.is_empty() {
            mended += if is_item && follows_item { "," } else { "" };
            mended += if is_item { bare } else { line };
            follows_item = is_item;
        }
        mended.push('\n');
    }
    mended
}
