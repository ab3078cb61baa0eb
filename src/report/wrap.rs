//! Breaks text into rows that fit a terminal.

use textwrap::core::display_width;
use textwrap::{Options, WordSeparator, WordSplitter, WrapAlgorithm};

/// The number of columns that a row may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    columns: usize,
    /// Sentences stay whole where no width is known, so that scripts can search a pipe or a file for them.
    wraps: bool,
}

impl Default for Width {
    /// This width is for the frames and tables in a pipe or a file, and suits the log of a CI job.
    fn default() -> Self {
        Self { columns: 100, wraps: false }
    }
}

impl Width {
    /// A narrower row would leave no room for text beside a frame's line numbers.
    const NARROWEST: usize = 20;
    /// A rule across a wider row would only waste memory.
    const WIDEST: usize = 10_000;

    /// Takes the value of `COLUMNS` if it is a positive number, and otherwise the width of the terminal.
    pub fn choose(variable: Option<&str>, terminal: Option<u16>) -> Self {
        let asked = variable.and_then(|text| text.trim().parse().ok());
        let columns = asked.into_iter().chain(terminal.map(usize::from)).find(|&columns| columns > 0);
        columns.map_or_else(Self::default, |columns| Self {
            columns: columns.clamp(Self::NARROWEST, Self::WIDEST),
            wraps: true,
        })
    }

    pub fn columns(self) -> usize {
        self.columns
    }

    pub fn fits(self, text: &str) -> bool {
        text.lines().all(|row| display_width(row) <= self.columns)
    }

    /// Breaks text at spaces, and ends each row. The first row starts with `first`, and the others with `rest`.
    ///
    /// The text must have been made safe to show, and may be painted.
    pub fn wrap(self, first: &str, rest: &str, text: &str) -> String {
        let options = Options::new(if self.wraps { self.columns } else { usize::MAX / 2 })
            .initial_indent(first)
            .subsequent_indent(rest)
            .word_separator(WordSeparator::AsciiSpace)
            .word_splitter(WordSplitter::NoHyphenation)
            .wrap_algorithm(WrapAlgorithm::FirstFit);
        let mut rows = textwrap::fill(text, &options);
        // A break can bring `::` to the start of a row, where a CI runner would take it for a command.
        if rows.lines().any(|row| row.trim_start().starts_with("::")) {
            rows = textwrap::fill(&text.replace("::", r"\u{3a}\u{3a}"), &options);
        }
        rows + "\n"
    }

    /// Wraps each line of the text with a hanging indent.
    pub fn paragraphs(self, text: impl ToString) -> String {
        text.to_string().lines().map(|line| self.wrap("", "  ", line)).collect()
    }

    /// Wraps a note or a help under its finding, with the text aligned after the painted `kind`.
    pub fn remark(self, kind: impl ToString, text: &str) -> String {
        let first = format!("  {}: ", kind.to_string());
        self.wrap(&first, &" ".repeat(display_width(&first)), text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_variable_wins_if_it_is_a_width() {
        let columns = |variable, terminal| Width::choose(variable, terminal).columns();
        assert_eq!([columns(Some("72"), Some(90)), columns(None, Some(90)), columns(None, Some(0))], [72, 90, 100]);
        assert_eq!([columns(Some("1"), None), columns(Some("4000000000"), None)], [20, 10_000]);
        for useless in ["", "0", "-5", "wide", "99999999999999999999999999"] {
            assert_eq!(columns(Some(useless), Some(90)), 90);
        }
    }

    #[test]
    fn no_break_starts_a_command() {
        let narrow = Width::choose(None, Some(20));
        for length in 0..60 {
            for gap in ["", " ", " :"] {
                let rows = narrow.paragraphs(format!("a{}{gap}::error::x", "a".repeat(length)));
                assert!(narrow.fits(&rows) && !rows.lines().any(|row| row.trim_start().starts_with("::")), "{rows}");
            }
        }
    }
}
