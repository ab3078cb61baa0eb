//! This module reads a CSV table as spreadsheets save it, and finds its rows by the text of a cell.

use std::sync::OnceLock;

use csv::{ReaderBuilder, StringRecord};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A table stays in memory for the whole run, so its size is bounded.
pub const LARGEST_TABLE: u64 = 16 << 20;
const MOST_CELLS: usize = 4_000_000;
const MOST_COLUMNS: usize = 1000;

/// This says why a table cannot be used, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TableError {
    pub reason: String,
    pub help: String,
    /// A download of the table that has this name in the catalog would help.
    pub download: Option<&'static str>,
}

impl TableError {
    pub fn new(reason: impl Into<String>, help: impl Into<String>) -> Self {
        Self { reason: reason.into(), help: help.into(), download: None }
    }
}

#[derive(Debug)]
pub struct CsvTable {
    pub headings: Vec<String>,
    /// The cells of all rows follow one another.
    cells: StringRecord,
    /// A column's index lists the rows in the order of their cells. It is made at the first look-up.
    indexes: Vec<OnceLock<Vec<u32>>>,
}

impl CsvTable {
    /// The reason of an error reads on from the name of the table.
    pub fn parse(content: &[u8]) -> Result<Self, TableError> {
        let text = decode(content)?;
        let (separator, start) = separator(&text);
        let fault = |offset: usize, what: &str, help: &str| {
            let blank = text.as_bytes()[offset..].iter().take_while(|&&byte| byte == b'\n').count();
            let line = memchr::memchr_iter(b'\n', &text.as_bytes()[..offset + blank]).count() + 1;
            TableError::new(format!("has a fault on line {line}: {what}"), help)
        };
        let body = &text.as_bytes()[start..];
        if let Some(offset) = unclosed_quote(body, separator) {
            let help = "end the cell with a quotation mark, and double each one inside it";
            return Err(fault(start + offset, "a cell starts with a quotation mark but does not end with one", help));
        }
        let mut reader = ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(body);
        let (mut headings, mut cells, mut row) = (Vec::<String>::new(), StringRecord::new(), StringRecord::new());
        while reader.read_record(&mut row).map_err(|error| TableError::new(format!("is not CSV: {error}"), SAVE))? {
            let fault = |what: &str, help| fault(start + row.position().map_or(0, |at| at.byte() as usize), what, help);
            let width = headings.len();
            if row.iter().all(|cell| cell.trim().is_empty()) {
                continue;
            } else if row.len() > MOST_COLUMNS || cells.len() + width > MOST_CELLS {
                let what = format!("a table may have at most {MOST_COLUMNS} columns and {MOST_CELLS} cells");
                return Err(fault(&what, "keep only the rows and columns that the rules read"));
            } else if width == 0 {
                for heading in row.iter().map(str::trim) {
                    if !heading.is_empty() && headings.iter().any(|earlier| earlier.eq_ignore_ascii_case(heading)) {
                        let what = format!("two columns have the heading `{heading:.60}`");
                        return Err(fault(&what, "give each column a heading of its own in the first row"));
                    }
                    headings.push(heading.to_owned());
                }
            } else if row.len() < width || row.iter().skip(width).any(|cell| !cell.trim().is_empty()) {
                let what = format!("the number of cells is {}, but that of the headings is {width}", row.len());
                return Err(fault(
                    &what,
                    "give it one cell for each heading, and quote a cell that holds the separator",
                ));
            } else {
                row.iter().take(width).for_each(|cell| cells.push_field(cell.trim()));
            }
        }
        if headings.is_empty() {
            return Err(TableError::new("is empty", "write the headings of its columns in the first row"));
        }
        Ok(Self { indexes: headings.iter().map(|_| OnceLock::new()).collect(), headings, cells })
    }

    pub fn column(&self, heading: &str) -> Option<usize> {
        self.headings.iter().position(|own| own.eq_ignore_ascii_case(heading))
    }

    pub fn rows(&self) -> std::ops::Range<u32> {
        0..(self.cells.len() / self.headings.len()) as u32
    }

    pub fn cell(&self, row: u32, column: usize) -> &str {
        &self.cells[row as usize * self.headings.len() + column]
    }

    /// Returns the rows whose cell in this column is the key, from top to bottom.
    pub fn rows_with(&self, column: usize, key: &str) -> &[u32] {
        let index = self.indexes[column].get_or_init(|| {
            let mut rows: Vec<u32> = self.rows().collect();
            rows.sort_by_key(|&row| self.cell(row, column));
            rows
        });
        let rest = &index[index.partition_point(|&row| self.cell(row, column) < key)..];
        &rest[..rest.partition_point(|&row| self.cell(row, column) == key)]
    }
}

const SAVE: &str = "save it from the spreadsheet as `CSV UTF-8`";

/// Returns the text with a line feed at the end of each line.
fn decode(content: &[u8]) -> Result<String, TableError> {
    let not_text = || TableError::new("is not text: it may be a workbook, or damaged", SAVE);
    let (encoding, mark) = Encoding::for_bom(content).unwrap_or_else(|| match content {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(content).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&content[mark..]).ok_or_else(not_text)?;
    if text.contains('\0') || text.starts_with("PK\x03\x04") {
        return Err(not_text());
    }
    if text.starts_with("version https://git-lfs") {
        return Err(TableError::new("is only a Git LFS pointer", "fetch the file itself with `git lfs pull`"));
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() })
}

/// Returns the separator, and the offset at which the table starts.
fn separator(text: &str) -> (u8, usize) {
    if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, b'\n', ..] = text.as_bytes() {
        return (*separator, "sep=;\n".len());
    }
    let mut is_quoted = false;
    let unquoted = text.trim_start_matches('\n').bytes().filter(|&byte| {
        is_quoted ^= byte == b'"';
        !is_quoted
    });
    let headings: Vec<u8> = unquoted.take_while(|&byte| byte != b'\n').collect();
    // Commas come last, since the other forms leave them unquoted. A table of one column has no separator, and the
    // text holds no zero.
    (b"\t;,".iter().copied().find(|separator| headings.contains(separator)).unwrap_or(0), 0)
}

/// Finds a quoted cell that does not end at its closing quote. The `csv` crate would take the rows below into it.
fn unclosed_quote(text: &[u8], separator: u8) -> Option<usize> {
    let is_edge = |byte: Option<&u8>| byte.is_none_or(|&byte| byte == separator || byte == b'\n');
    let mut quotes = memchr::memchr_iter(b'"', text);
    while let Some(open) = quotes.find(|&at| is_edge(text[..at].last())) {
        loop {
            let Some(close) = quotes.next() else { return Some(open) };
            match text.get(close + 1) {
                Some(b'"') => _ = quotes.next(),
                _ if is_edge(text[close + 1..].iter().find(|&&byte| byte != b' ')) => break,
                _ => return Some(open),
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::CsvTable;

    #[test]
    fn every_form_that_a_spreadsheet_saves_gives_the_same_table() {
        let wide = |order: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
            format!("{mark}Id\tName\r\nM8\t\"Tür, \"\"A\"\"\"\r\n").encode_utf16().flat_map(order).collect()
        };
        for content in [
            "Id,Name\nM8,\"Tür, \"\"A\"\"\"".as_bytes(),
            "\u{feff}\"Id\";Name\r\n;\r\n M8 ;Tür, \"A\";\r\n\r\n".as_bytes(),
            b"Id;Name\rM8;T\xfcr, \"A\"\r",
            "sep=|\r\nId|Name\r\nM8|Tür, \"A\"\r\n".as_bytes(),
            &wide(u16::to_le_bytes, "\u{feff}"),
            &wide(u16::to_be_bytes, "\u{feff}"),
            &wide(u16::to_le_bytes, ""),
        ] {
            let table = CsvTable::parse(content).unwrap();
            assert_eq!((table.column("ID"), table.column("name"), table.rows()), (Some(0), Some(1), 0..1));
            assert_eq!([table.cell(0, 0), table.cell(0, 1)], ["M8", "Tür, \"A\""]);
        }
    }

    #[test]
    fn a_look_up_gives_rows_in_their_order() {
        let table = CsvTable::parse(b"Size\n1,5\n2\n1,5\n0\n").unwrap();
        assert_eq!(["1,5", "0", "3"].map(|key| table.rows_with(0, key)), [&[0, 2][..], &[3], &[]]);
    }

    #[test]
    fn a_fault_names_its_line() {
        for (content, reason) in [
            ("a,b\r\n1,2\r\n\r\n1,2,3\r\n", "line 4: the number of cells is 3"),
            ("sep=;\na;b\n\"x\ny\";2\n1\n", "line 5: the number of cells is 1"),
            ("a,b\n1,\"2\n3,4\n", "line 2: a cell starts with a quotation mark"),
            ("a,b\n1,\"2\n3,\"4\"\n", "line 2: a cell starts with a quotation mark"),
            ("a,A\n", "line 1: two columns"),
            ("\r\n", "is empty"),
            ("PK\x03\x04", "workbook"),
            (&"a,".repeat(2000), "at most 1000 columns"),
        ] {
            let error = CsvTable::parse(content.as_bytes()).unwrap_err();
            assert!(error.reason.contains(reason), "{content:?}: {error:?}");
        }
    }
}
