//! People on Windows write paths with backslashes, and their settings must mean the same on every system.

use std::ops::Range;

pub(super) const HINT: &str = "between double quotes a backslash starts an escape; write the path in single quotes, \
                               as in 'C:\\Users', or with forward slashes";

/// Returns a glob with `/` between its folders.
///
/// A backslash stays an escape before a bracket, a brace or a space, and before a `#` or `!` that starts the glob,
/// because `.gitignore` syntax has no other way to write those. No file on Windows has `*` or `?` in its name.
pub fn glob_with_slashes(glob: &str) -> String {
    let mut result = String::new();
    for (at, character) in glob.char_indices() {
        let rest = &glob[at + character.len_utf8()..];
        let is_escape = rest.starts_with(['[', ']', '{', '}', ' ']) || (at == 0 && rest.starts_with(['#', '!']));
        match character {
            '\\' if rest.starts_with('\\') => {}
            '\\' if !is_escape => result.push('/'),
            _ => result.push(character),
        }
    }
    result
}

/// Tells whether a string, written as `raw`, has an escape that was surely meant as a separator and a letter.
pub(super) fn has_accidental_escape(raw: &str) -> bool {
    let singles = raw.replace("\\\\", "");
    raw.starts_with('"')
        && singles.split('\\').skip(1).any(|rest| rest.starts_with(['b', 'e', 'f', 'n', 'r', 't', 'x']))
}

/// Tells whether the line of a TOML error has a backslash after a double quote.
pub(super) fn may_explain(text: &[u8], error: &Range<usize>) -> bool {
    let before = &text[..error.start.min(text.len())];
    let start = before.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
    let line = text[start..].iter().take_while(|&&byte| byte != b'\n');
    line.skip_while(|&&byte| byte != b'"').any(|&byte| byte == b'\\')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn separators_become_slashes_and_escapes_stay() {
        let globs = [r"old\*.stp", r".\a\**\b\", r"a\\b", r"a\#1", r"\#1", r"a\[1\].stp"];
        assert_eq!(globs.map(glob_with_slashes), ["old/*.stp", "./a/**/b/", "a/b", "a/#1", r"\#1", r"a\[1\].stp"]);
    }

    #[test]
    fn only_a_single_backslash_between_double_quotes_is_an_accident() {
        let strings = [r#""a\new""#, r#""a\x64""#, r#""a\\new""#, r"'a\new'", r#""caf\u00e9""#];
        assert_eq!(strings.map(has_accidental_escape), [true, true, false, false, false]);
    }
}
