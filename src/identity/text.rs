//! Identifies the findings that are about a file's text rather than about its values.

use super::hash::Hash;
use crate::diagnostic::{Code, Diagnostic};

/// Identifies a finding that lies in no readable instance.
pub fn of_text(finding: &Diagnostic) -> u64 {
    let location = &finding.location;
    let hash = Hash::new(b'T');
    // Every value of the header may change with an export, and the message names the field.
    if finding.code == Code::Header {
        return hash.text(&without_digits(&without_quotes(&finding.message, '\''))).finish();
    }
    let marked = location.excerpt.get(location.highlight.start as usize..location.highlight.end as usize);
    let hash = hash.text(&without_digits(&finding.message));
    match finding.instance {
        Some(_) => hash.text(&without_instance_names(&location.excerpt)).finish(),
        None => hash.text(&without_digits(marked.unwrap_or_default())).finish(),
    }
}

pub fn without_digits(text: &str) -> String {
    text.chars().filter(|character| !character.is_ascii_digit() && !character.is_whitespace()).collect()
}

fn without_instance_names(text: &str) -> String {
    let pieces = text.split('#').map(|piece| piece.trim_start_matches(|character: char| character.is_ascii_digit()));
    pieces.flat_map(str::split_whitespace).collect()
}

pub fn without_quotes(text: &str, quote: char) -> String {
    text.split(quote).step_by(2).collect()
}
