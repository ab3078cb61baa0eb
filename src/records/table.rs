//! Stores the records of a chunk, usually in half the space that they take when unpacked.

use super::chunk::{ListId, Record};
use crate::source::Span;

/// The records of one chunk, in order.
#[derive(Debug, Default, PartialEq)]
pub struct RecordTable {
    /// One of these two lists is empty. Records stay unpacked only if their fields need more than 64 bits together.
    packed: Vec<Packed>,
    unpacked: Vec<Record>,
    /// A packed name is stored as its distance from this one.
    least_name: u64,
    /// The form, the start and the length take this many bits each, from the lowest bit up. The name takes the rest.
    widths: [u32; 3],
}

/// The 64 bits are split in two so that this takes 12 bytes and not 16.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Packed {
    low: u32,
    high: u32,
    values: ListId,
}

impl RecordTable {
    pub fn new(records: &[Record]) -> Self {
        let (mut least_name, mut greatest_name, mut all_bits) = (u64::MAX, 0, [0; 3]);
        for record in records {
            (least_name, greatest_name) = (least_name.min(record.name), greatest_name.max(record.name));
            let [form, start, length] = fields(record);
            all_bits = [all_bits[0] | form, all_bits[1] | start, all_bits[2] | length];
        }
        let widths = all_bits.map(|bits| u32::BITS - bits.leading_zeros());
        let fits = |range: u64| widths.iter().sum::<u32>() <= range.leading_zeros();
        if !greatest_name.checked_sub(least_name).is_some_and(fits) {
            return Self { unpacked: records.to_vec(), ..Self::default() };
        }
        let pack = |record: &Record| {
            let [form, start, length] = fields(record).map(u64::from);
            let bits = (((record.name - least_name) << widths[2] | length) << widths[1] | start) << widths[0] | form;
            Packed { low: bits as u32, high: (bits >> 32) as u32, values: record.values }
        };
        Self { packed: records.iter().map(pack).collect(), unpacked: Vec::new(), least_name, widths }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.packed.len() + self.unpacked.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the record at an index, which must be less than the length.
    #[inline]
    pub fn at(&self, index: usize) -> Record {
        let Some(&Packed { low, high, values }) = self.packed.get(index) else { return self.unpacked[index] };
        let mut bits = u64::from(high) << 32 | u64::from(low);
        let mut take = |width: u32| {
            let field = bits & ((1 << width) - 1);
            bits >>= width;
            field as u32
        };
        let (form, start, length) = (take(self.widths[0]), take(self.widths[1]), take(self.widths[2]));
        Record { name: self.least_name + bits, span: Span { start, end: start.wrapping_add(length) }, form, values }
    }

    pub fn last(&self) -> Option<Record> {
        self.len().checked_sub(1).map(|index| self.at(index))
    }

    #[inline]
    pub fn iter(&self) -> Iter<'_> {
        Iter { table: self, indexes: 0..self.len() }
    }
}

#[inline]
fn fields(record: &Record) -> [u32; 3] {
    [record.form, record.span.start, record.span.end.wrapping_sub(record.span.start)]
}

#[derive(Clone)]
pub struct Iter<'a> {
    table: &'a RecordTable,
    indexes: std::ops::Range<usize>,
}

impl Iterator for Iter<'_> {
    type Item = Record;

    #[inline]
    fn next(&mut self) -> Option<Record> {
        self.indexes.next().map(|index| self.table.at(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indexes.size_hint()
    }
}

impl<'a> IntoIterator for &'a RecordTable {
    type Item = Record;
    type IntoIter = Iter<'a>;

    #[inline]
    fn into_iter(self) -> Iter<'a> {
        self.iter()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    #[test]
    fn ordinary_records_take_twelve_bytes_however_large_their_names() {
        let record = |name| Record { name, span: Span { start: 70_000, end: 90_000 }, form: 300, values: ListId(7) };
        let table = RecordTable::new(&[record(u64::MAX), record(u64::MAX - 1_000_000)]);
        assert_eq!((size_of_val(&table.packed[..]), table.unpacked.len()), (24, 0));
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_table_gives_back_its_records(
            numbers in prop::collection::vec(any::<[u64; 5]>(), 0..6),
            (least, name_width, widths) in (any::<u64>(), 0..=64u32, [0..=32u32, 0..=32u32, 0..=32u32]),
        ) {
            let record = |numbers: &[u64; 5]| {
                let [form, start, length] = [0, 1, 2].map(|field| numbers[field].unbounded_shr(64 - widths[field]) as u32);
                let name = least.saturating_add(numbers[3].unbounded_shr(64 - name_width));
                Record { name, span: Span { start, end: start.saturating_add(length) }, form, values: ListId(numbers[4] as u32) }
            };
            let records: Vec<_> = numbers.iter().map(record).collect();
            let table = RecordTable::new(&records);
            prop_assert_eq!(table.last(), records.last().copied());
            prop_assert_eq!(table.iter().collect::<Vec<_>>(), records);
        }
    }
}
