//! Fills a chunk. Its buffers are used again for the next one.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::chunk::{Cell, Chunk, Form, KeywordId, ListId, Record, tag};
use super::table::RecordTable;

#[derive(Default)]
pub struct Builder {
    pub records: Vec<Record>,
    /// The members of the lists that are still open.
    pub open: Vec<Cell>,
    /// The names of the parts of the complex instance being read.
    pub parts: Vec<KeywordId>,
    /// The bytes of the strings are UTF-8.
    pub texts: Vec<u8>,
    cells: Vec<Cell>,
    forms: Vec<Form>,
    keywords: Vec<Box<str>>,
    keyword_ids: HashTable<KeywordId>,
    /// For each keyword, its simple form if one was used.
    simple_forms: Vec<Option<u32>>,
    complex_forms: FxHashMap<Box<[KeywordId]>, u32>,
    unreadable_form: Option<u32>,
}

/// A mark records how full the builder was before an instance.
#[derive(Clone, Copy)]
pub struct Mark {
    cells: usize,
    texts: usize,
}

impl Builder {
    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { cells: self.cells.len(), texts: self.texts.len() }
    }

    /// Forgets the values of an instance that could not be finished.
    pub fn undo(&mut self, mark: Mark) {
        self.cells.truncate(mark.cells);
        self.texts.truncate(mark.texts);
        self.open.clear();
        self.parts.clear();
    }

    /// Hands over a chunk with no spare capacity, and starts an empty one.
    pub fn finish(&mut self) -> Chunk {
        let chunk = Chunk {
            records: RecordTable::new(&self.records),
            forms: take_exact(&mut self.forms),
            keywords: take_exact(&mut self.keywords),
            cells: take_exact(&mut self.cells),
            texts: String::from_utf8(take_exact(&mut self.texts)).expect("strings are decoded to UTF-8"),
        };
        self.records.clear();
        self.keyword_ids.clear();
        self.simple_forms.clear();
        self.complex_forms.clear();
        self.unreadable_form = None;
        chunk
    }

    /// The name must be ASCII, in upper case.
    #[inline]
    pub fn keyword(&mut self, name: &[u8]) -> KeywordId {
        let hash = FxBuildHasher.hash_one(name);
        match self.keyword_ids.find(hash, |id| self.keywords[id.0 as usize].as_bytes() == name) {
            Some(id) => *id,
            None => self.new_keyword(name, hash),
        }
    }

    #[cold]
    fn new_keyword(&mut self, name: &[u8], hash: u64) -> KeywordId {
        let id = KeywordId(self.keywords.len() as u32);
        self.keywords.push(String::from_utf8_lossy(name).into());
        self.simple_forms.push(None);
        self.keyword_ids.insert_unique(hash, id, |id| FxBuildHasher.hash_one(self.keywords[id.0 as usize].as_bytes()));
        id
    }

    #[inline]
    pub fn simple_form(&mut self, keyword: KeywordId) -> u32 {
        *self.simple_forms[keyword.0 as usize].get_or_insert_with(|| add(&mut self.forms, Form::Simple(keyword)))
    }

    /// Returns the form of [`Builder::parts`], which it empties.
    pub fn complex_form(&mut self) -> u32 {
        let form = self.complex_forms.get(self.parts.as_slice()).copied().unwrap_or_else(|| {
            let form = add(&mut self.forms, Form::Complex(self.parts.as_slice().into()));
            self.complex_forms.insert(self.parts.as_slice().into(), form);
            form
        });
        self.parts.clear();
        form
    }

    pub fn unreadable_form(&mut self) -> u32 {
        *self.unreadable_form.get_or_insert_with(|| add(&mut self.forms, Form::Unreadable))
    }

    /// Makes a list of the open members from `first` on.
    #[inline]
    pub fn close_list(&mut self, first: usize) -> ListId {
        let (offset, length) = (self.cells.len(), self.open.len() - first);
        let list = if length == 0 {
            ListId::EMPTY
        } else if offset < 1 << ListId::OFFSET_BITS && length < (ListId::LONG >> ListId::OFFSET_BITS) as usize {
            ListId((length as u32) << ListId::OFFSET_BITS | offset as u32)
        } else {
            assert!(offset < ListId::LONG as usize, "one instance holds more than 2^31 values");
            self.cells.push(Cell(length as u64));
            ListId(ListId::LONG | offset as u32)
        };
        self.cells.extend_from_slice(&self.open[first..]);
        self.open.truncate(first);
        list
    }

    #[inline]
    pub fn integer(&mut self, number: i64) -> Cell {
        if number << 16 >> 16 == number {
            Cell::new(tag::INTEGER, number as u64 & Cell::PAYLOAD)
        } else {
            self.boxed(tag::BOXED_INTEGER, number as u64)
        }
    }

    #[inline]
    pub fn reference(&mut self, name: u64) -> Cell {
        if name <= Cell::PAYLOAD { Cell::new(tag::REFERENCE, name) } else { self.boxed(tag::BOXED_REFERENCE, name) }
    }

    /// Returns the string that [`Builder::texts`] holds from `start` on.
    #[inline]
    pub fn string(&mut self, start: usize) -> Cell {
        let place = self.place(start);
        if place <= Cell::PAYLOAD { Cell::new(tag::STRING, place) } else { self.boxed(tag::BOXED_STRING, place) }
    }

    pub fn binary(&mut self, start: usize) -> Cell {
        self.boxed(tag::BOXED_BINARY, self.place(start))
    }

    #[inline]
    pub fn enumeration(&mut self, item: &[u8]) -> Cell {
        Cell::new(tag::ENUMERATION, self.keyword(item).0.into())
    }

    pub fn constant(&mut self, name: &[u8]) -> Cell {
        Cell::new(tag::CONSTANT, self.keyword(name).0.into())
    }

    #[inline]
    pub fn typed(&mut self, keyword: KeywordId, value: Cell) -> Cell {
        let cell = self.boxed(tag::TYPED, keyword.0.into());
        self.cells.push(value);
        cell
    }

    #[inline]
    fn place(&self, start: usize) -> u64 {
        assert!(self.texts.len() <= u32::MAX as usize, "one instance holds more than 4 GiB of text");
        ((self.texts.len() - start) as u64) << 32 | start as u64
    }

    #[inline]
    fn boxed(&mut self, tag: u16, bits: u64) -> Cell {
        self.cells.push(Cell(bits));
        Cell::new(tag, self.cells.len() as u64 - 1)
    }
}

fn add(forms: &mut Vec<Form>, form: Form) -> u32 {
    forms.push(form);
    forms.len() as u32 - 1
}

/// Copies a buffer of the usual size, so that its allocation serves the next chunk. A huge buffer is moved instead.
fn take_exact<T>(buffer: &mut Vec<T>) -> Vec<T> {
    if size_of_val(buffer.as_slice()) > 4 << 20 {
        buffer.shrink_to_fit();
        return std::mem::take(buffer);
    }
    let mut exact = Vec::with_capacity(buffer.len());
    exact.append(buffer);
    exact
}
