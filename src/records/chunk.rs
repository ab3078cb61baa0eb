//! The compact form of instances, and how to look into it.

use super::table::RecordTable;
use crate::source::Span;

/// A chunk is a run of instances. It holds nothing that depends on the text outside it, so it survives an edit
/// elsewhere.
#[derive(Debug, Default, PartialEq)]
pub struct Chunk {
    pub records: RecordTable,
    /// The distinct entity names, or lists of them, that `records` use.
    pub forms: Vec<Form>,
    /// The distinct entity names, type names and enumeration items, in upper case; `!` starts a user-defined name.
    pub keywords: Vec<Box<str>>,
    pub(super) cells: Vec<Cell>,
    pub(super) texts: String,
}

/// One instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    /// The number after `#`.
    pub name: u64,
    /// Where it lies in the source of its origin, relative to the chunk. In Part 21, that is from `#` to `;`.
    pub span: Span,
    /// An index into [`Chunk::forms`].
    pub form: u32,
    /// The values of a simple instance; for a complex one, a list of values for each part.
    pub values: ListId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Simple(KeywordId),
    /// The parts, as written.
    Complex(Box<[KeywordId]>),
    /// The instance has a name, and a syntax fault that hides the rest. Its `values` are empty.
    Unreadable,
}

/// An index into [`Chunk::keywords`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeywordId(pub u32);

/// This locates a list in its chunk. For a short list it holds the length and offset, and for a long one the offset of
/// the length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ListId(pub u32);

/// A cell packs a value into eight bytes, which [`Chunk::value`] unpacks.
///
/// A real is stored as its own bits. Everything else is NaN-boxed, with a tag in the top 16 bits and a payload in the
/// rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell(pub(super) u64);

#[derive(Clone, Copy, Debug)]
pub enum Parameter<'a> {
    /// `$`
    Unset,
    /// `*`
    Derived,
    /// A value that is already reported as malformed, or that lies outside the file (`@12`).
    Unknown,
    /// `@NAME` or `#NAME`: a constant of the schema.
    Constant(KeywordId),
    Integer(i64),
    /// The number is always finite.
    Real(f64),
    String(&'a str),
    /// A `0` or `1` for each bit.
    Binary(&'a str),
    Enumeration(KeywordId),
    Reference(u64),
    List(ListId),
    Typed(KeywordId, Cell),
}

/// The tags of cells. A "boxed" payload is the index of another cell, which holds 64 plain bits.
pub(super) mod tag {
    pub const UNSET: u16 = 0xFFF1;
    pub const DERIVED: u16 = 0xFFF2;
    pub const UNKNOWN: u16 = 0xFFF3;
    pub const CONSTANT: u16 = 0xFFF4;
    pub const INTEGER: u16 = 0xFFF5;
    pub const BOXED_INTEGER: u16 = 0xFFF6;
    pub const REFERENCE: u16 = 0xFFF7;
    pub const BOXED_REFERENCE: u16 = 0xFFF8;
    /// The payload has the length above 32 bits of offset. The two boxed texts use the same layout.
    pub const STRING: u16 = 0xFFF9;
    pub const BOXED_STRING: u16 = 0xFFFA;
    pub const BOXED_BINARY: u16 = 0xFFFB;
    pub const ENUMERATION: u16 = 0xFFFC;
    pub const LIST: u16 = 0xFFFD;
    /// The index of two cells: the keyword and the value.
    pub const TYPED: u16 = 0xFFFE;
}

impl Cell {
    pub(super) const PAYLOAD: u64 = (1 << 48) - 1;
    pub const UNSET: Self = Self::new(tag::UNSET, 0);
    pub const DERIVED: Self = Self::new(tag::DERIVED, 0);
    pub const UNKNOWN: Self = Self::new(tag::UNKNOWN, 0);

    pub(super) const fn new(tag: u16, payload: u64) -> Self {
        Self((tag as u64) << 48 | payload)
    }

    /// The number must be finite.
    pub fn real(number: f64) -> Self {
        Self(number.to_bits())
    }

    pub fn list(list: ListId) -> Self {
        Self::new(tag::LIST, list.0.into())
    }

    #[inline]
    pub fn is_real(self) -> bool {
        self.tag() < tag::UNSET
    }

    /// Returns the name in a reference, unless it is too large to lie in the cell itself.
    #[inline]
    pub fn as_reference(self) -> Option<u64> {
        (self.tag() == tag::REFERENCE).then_some(self.0 & Self::PAYLOAD)
    }

    #[inline]
    pub fn as_list(self) -> Option<ListId> {
        (self.tag() == tag::LIST).then_some(ListId(self.0 as u32))
    }

    #[inline]
    fn tag(self) -> u16 {
        (self.0 >> 48) as u16
    }
}

impl ListId {
    pub const EMPTY: Self = Self(0);
    pub(super) const LONG: u32 = 1 << 31;
    pub(super) const OFFSET_BITS: u32 = 24;
}

impl Chunk {
    #[inline]
    pub fn list(&self, list: ListId) -> &[Cell] {
        let (start, length) = if list.0 < ListId::LONG {
            ((list.0 & ((1 << ListId::OFFSET_BITS) - 1)) as usize, (list.0 >> ListId::OFFSET_BITS) as usize)
        } else {
            let index = (list.0 - ListId::LONG) as usize;
            (index + 1, self.cells[index].0 as usize)
        };
        &self.cells[start..start + length]
    }

    // This is always inlined, so that the caller's match on the result merges with this one.
    #[inline(always)]
    pub fn value(&self, cell: Cell) -> Parameter<'_> {
        let payload = cell.0 & Cell::PAYLOAD;
        let boxed = || self.cells[payload as usize].0;
        match cell.tag() {
            ..tag::UNSET => Parameter::Real(f64::from_bits(cell.0)),
            tag::UNSET => Parameter::Unset,
            tag::DERIVED => Parameter::Derived,
            tag::INTEGER => Parameter::Integer((cell.0 << 16) as i64 >> 16),
            tag::BOXED_INTEGER => Parameter::Integer(boxed() as i64),
            tag::REFERENCE => Parameter::Reference(payload),
            tag::BOXED_REFERENCE => Parameter::Reference(boxed()),
            tag::STRING => Parameter::String(self.text(payload)),
            tag::BOXED_STRING => Parameter::String(self.text(boxed())),
            tag::BOXED_BINARY => Parameter::Binary(self.text(boxed())),
            tag::ENUMERATION => Parameter::Enumeration(KeywordId(payload as u32)),
            tag::CONSTANT => Parameter::Constant(KeywordId(payload as u32)),
            tag::LIST => Parameter::List(ListId(payload as u32)),
            tag::TYPED => Parameter::Typed(KeywordId(boxed() as u32), self.cells[payload as usize + 1]),
            _ => Parameter::Unknown,
        }
    }

    /// Visits each instance name in a value, in the order written, through nested lists and typed values.
    #[inline]
    pub fn for_each_reference(&self, cell: Cell, mut visit: impl FnMut(u64)) {
        match cell.tag() {
            tag::REFERENCE => visit(cell.0 & Cell::PAYLOAD),
            tag::LIST => self.visit_references(self.list(ListId(cell.0 as u32)), 1, &mut visit),
            tag::BOXED_REFERENCE | tag::TYPED => self.visit_references(&[cell], 0, &mut visit),
            _ => {}
        }
    }

    fn visit_references(&self, cells: &[Cell], depth: usize, visit: &mut impl FnMut(u64)) {
        for cell in cells {
            let payload = cell.0 & Cell::PAYLOAD;
            let inner = match cell.tag() {
                ..tag::REFERENCE => continue,
                tag::LIST => self.list(ListId(payload as u32)),
                tag::TYPED => std::slice::from_ref(&self.cells[payload as usize + 1]),
                tag::REFERENCE => {
                    visit(payload);
                    continue;
                }
                tag::BOXED_REFERENCE => {
                    visit(self.cells[payload as usize].0);
                    continue;
                }
                _ => continue,
            };
            at_depth(depth, || self.visit_references(inner, depth + 1, visit));
        }
    }

    /// Returns the entity names of a record of this form.
    pub fn entity_names(&self, form: &Form) -> impl Iterator<Item = &str> + use<'_> {
        let keywords: smallvec::SmallVec<[KeywordId; 2]> = match form {
            Form::Simple(keyword) => smallvec::smallvec![*keyword],
            Form::Complex(keywords) => keywords.iter().copied().collect(),
            Form::Unreadable => Default::default(),
        };
        keywords.into_iter().map(|keyword| &*self.keywords[keyword.0 as usize])
    }

    /// Returns whether one of its records has the same name, entities and values as a record of another chunk.
    pub fn is_same_record(&self, record: Record, other: &Chunk, other_record: Record) -> bool {
        let (form, other_form) = (&self.forms[record.form as usize], &other.forms[other_record.form as usize]);
        record.name == other_record.name
            && std::mem::discriminant(form) == std::mem::discriminant(other_form)
            && self.entity_names(form).eq(other.entity_names(other_form))
            && self.is_same_value(Cell::list(record.values), other, Cell::list(other_record.values), 0)
    }

    pub fn is_same_value(&self, cell: Cell, other: &Chunk, other_cell: Cell, depth: usize) -> bool {
        use Parameter as P;
        let is_same_word =
            |own: KeywordId, its: KeywordId| self.keywords[own.0 as usize] == other.keywords[its.0 as usize];
        let is_same = |own, its| at_depth(depth, || self.is_same_value(own, other, its, depth + 1));
        match (self.value(cell), other.value(other_cell)) {
            (P::Constant(own), P::Constant(its)) | (P::Enumeration(own), P::Enumeration(its)) => is_same_word(own, its),
            (P::Integer(own), P::Integer(its)) => own == its,
            (P::Reference(own), P::Reference(its)) => own == its,
            (P::String(own), P::String(its)) | (P::Binary(own), P::Binary(its)) => own == its,
            (P::Typed(own, value), P::Typed(its, other_value)) => is_same_word(own, its) && is_same(value, other_value),
            (P::List(own), P::List(its)) => {
                let (own, its) = (self.list(own), other.list(its));
                own.len() == its.len() && own.iter().zip(its).all(|(&own, &its)| is_same(own, its))
            }
            (P::Unset | P::Derived | P::Unknown | P::Real(_), _) => cell == other_cell,
            _ => false,
        }
    }

    /// Returns the number of values, nested ones included, give or take a constant factor.
    pub fn size(&self) -> usize {
        self.cells.len()
    }

    #[inline]
    fn text(&self, place: u64) -> &str {
        let start = place as u32 as usize;
        &self.texts[start..start + (place >> 32) as usize]
    }
}

/// Runs one level of a recursion, on a new stack if need be. Shallow levels skip the check of the stack.
#[inline]
pub fn at_depth<T>(depth: usize, level: impl FnOnce() -> T) -> T {
    if depth < 8 { level() } else { crate::stack::with_stack(level) }
}
