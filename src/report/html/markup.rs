//! Turns text into markup. All text on the page passes through here, so none of it can open or close an element.

use crate::report::escape::{html, visible};
use crate::report::excerpt::Excerpt;
use crate::report::marks::Marked;

const EXCERPT_WIDTH: usize = 240;

pub fn text(text: &str) -> String {
    html(&visible(text)).into_owned()
}

/// Sets what stands between backticks as code. A quoted string comes from the checked file, so it keeps its backticks.
pub fn prose(sentence: &str) -> String {
    let sentence = visible(sentence);
    let mut markup = String::new();
    let (mut written, mut skipped) = (0, 0);
    for (at, delimiter) in sentence.match_indices(['`', '\'']) {
        let is_apostrophe =
            delimiter == "'" && sentence[..at].ends_with(|last: char| last.is_alphanumeric() || last == '`');
        if at < skipped || is_apostrophe {
            continue;
        }
        let Some(length) = sentence[at + 1..].find(delimiter) else { continue };
        skipped = at + length + 2;
        if delimiter == "`" && length > 0 {
            markup += &format!("{}<code>{}</code>", html(&sentence[written..at]), html(&sentence[at + 1..][..length]));
            written = skipped;
        }
    }
    markup + &html(&sentence[written..])
}

/// Returns the excerpt as a block of code with its marks, or nothing if the text is not at hand.
pub fn excerpt(marked: &Marked, most_lines: usize) -> String {
    let Excerpt { text, mut highlights } = Excerpt::new(marked, most_lines, EXCERPT_WIDTH);
    if text.is_empty() {
        return text;
    }
    highlights.sort_by_key(|highlight| highlight.start);
    // A mark on the whole excerpt points at nothing.
    highlights.retain(|highlight| text.get(highlight.clone()).map(str::trim) != Some(text.trim()));
    let mut markup = String::from("<pre>");
    let mut written = 0;
    for highlight in highlights {
        let (start, end) = (highlight.start.max(written), highlight.end.max(written));
        markup += &format!("{}<mark>{}</mark>", html(&text[written..start]), html(&text[start..end]));
        written = end;
    }
    markup + &html(&text[written..]) + "</pre>"
}
