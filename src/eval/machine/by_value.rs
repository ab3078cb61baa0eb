//! Caches the results of calls by the values of their arguments, since a file repeats the same few directions, units
//! and knots under many names.
//!
//! The key spells out everything that the arguments lead to, and which of those instances are the same one. A call that
//! read nothing else, and whose result is a simple value, gives the same for an equal key. A hit is charged what the call
//! cost, so no verdict depends on this cache.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::meter::Cost;
use super::{Allowance, Fallible, Machine, Mode};
use crate::eval::ir::Key;
use crate::eval::value::{Stored, Value};
use crate::model::{Base, Instance};
use crate::records::{Cell, Parameter};
use crate::schema::{AlgorithmId, AttributeKind, Bound, Type};

/// The longest key, in words. This also bounds the recursion that builds one.
const LONGEST_KEY: usize = 96;
/// The cache is emptied once its keys hold this many words.
const MOST_WORDS: usize = 1 << 17;
/// Only calls near the rule are tried, so a deep recursion pays nothing.
const DEEPEST: u32 = 3;
/// A call that took fewer steps is quicker to repeat than to look up.
const WORTH_KEEPING: i64 = 16;

/// Each function has credit, which hits raise and failures lower. Without any, it is left alone for `PAUSE` calls.
const MOST_CREDIT: i32 = 1024;
const HIT: i32 = 16;
const MISS: i32 = -1;
const UNFIT: i32 = -128;
const PAUSE: u32 = 2048;

#[derive(Debug, Default)]
pub struct ByValue<'a> {
    /// The hash is seeded, since the keys come from the file.
    results: HashMap<Box<[u64]>, (Value<'a>, Cost)>,
    words: usize,
    /// Each function has two: one for its whole result, and one for an attribute of it.
    records: Vec<Record>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Record {
    debt: i32,
    pause: u32,
}

impl ByValue<'_> {
    fn score(&mut self, record: usize, credit: i32) {
        let record = &mut self.records[record];
        record.debt = (record.debt - credit).max(0);
        if record.debt > MOST_CREDIT {
            *record = Record { debt: MOST_CREDIT + UNFIT / 2, pause: PAUSE };
        }
    }
}

#[derive(Default)]
struct KeyWriter {
    words: SmallVec<[u64; LONGEST_KEY]>,
    seen: SmallVec<[Instance; 16]>,
}

#[derive(Clone, Copy)]
enum Mark {
    Unset,
    Derived,
    Logical,
    Integer,
    Real,
    Text,
    Keyword,
    Typed,
    List,
    Stored,
    Instance,
    Seen,
}

impl KeyWriter {
    fn word(&mut self, word: u64) -> Option<()> {
        (self.words.len() < LONGEST_KEY).then(|| self.words.push(word))
    }

    fn mark(&mut self, mark: Mark, detail: usize) -> Option<()> {
        self.word((detail as u64) << 8 | mark as u64)
    }

    fn text(&mut self, mark: Mark, text: &str) -> Option<()> {
        self.mark(mark, text.len())?;
        let pack = |bytes: &[u8]| bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        text.as_bytes().chunks(8).try_for_each(|bytes| self.word(pack(bytes)))
    }
}

impl<'a> Machine<'a> {
    /// Notes a read that does not follow from the values of a call's arguments, such as of users or of an extent.
    #[inline]
    pub(super) fn note_outside_read(&mut self) {
        self.outside_reads += 1;
    }

    /// Calls a function on the arguments from `base` on, and reads an attribute of the result if one is given.
    #[inline]
    pub(super) fn call_by_value(&mut self, id: AlgorithmId, base: usize, read: Option<&'a Key>) -> Fallible<Value<'a>> {
        let record = 2 * id.index() + usize::from(read.is_some());
        match self.by_value.records.get_mut(record) {
            Some(Record { pause: pause @ 1.., .. }) => *pause -= 1,
            _ if self.meter.load.depth > DEEPEST || !self.program.is_optimized => {}
            _ => return self.try_by_value(id, base, read, record),
        }
        let result = self.call_pushed(id, base)?;
        self.read_result(result, read)
    }

    #[inline]
    fn read_result(&mut self, result: Value<'a>, read: Option<&Key>) -> Fallible<Value<'a>> {
        match read {
            Some(key) => self.attribute(&result, key),
            None => Ok(result),
        }
    }

    #[inline(never)]
    fn try_by_value(
        &mut self,
        id: AlgorithmId,
        base: usize,
        read: Option<&'a Key>,
        record: usize,
    ) -> Fallible<Value<'a>> {
        if record >= self.by_value.records.len() {
            self.by_value.records.resize(record + 1, Record::default());
        }
        let (routine, mut key) = (self.program.routine(id), KeyWriter::default());
        key.words.extend([record as u64, read.map_or(0, |key| std::ptr::from_ref(key).addr() as u64)]);
        // The sequential machine pays once for each shared call, and the caches of one evaluation change what a later
        // call costs. A hit would bypass both.
        let is_fit = routine.is_memoised
            && routine.native.is_none()
            && matches!(self.file_budget.mode, Mode::Parallel(_))
            && !self.has_local_entries()
            && self.stack[base..].iter().all(|argument| self.write_value(argument, &mut key).is_some());
        if !is_fit {
            self.by_value.score(record, UNFIT);
            let result = self.call_pushed(id, base)?;
            return self.read_result(result, read);
        }
        if let Some((value, cost)) = self.by_value.results.get(&key.words[..]).cloned() {
            self.by_value.score(record, HIT);
            return self.meter.pay_in_full(&cost).map(|()| value);
        }
        let before = (self.outside_reads, self.file_budget.spent);
        let ((result, taint), cost) =
            self.with_budget(Allowance::AtMost(i64::MAX), |this| this.with_taint(|this| this.call_pushed(id, base)));
        self.taint |= taint;
        let paid = self.meter.pay_in_full(&cost);
        let result = result?;
        paid?;
        let is_kept = taint.is_none()
            && before == (self.outside_reads, self.file_budget.spent)
            && cost.chain >= WORTH_KEEPING.max(key.words.len() as i64 / 2)
            && !self.has_local_entries();
        match simple_part(&result, read).filter(|_| is_kept) {
            Some(value) => {
                let cache = &mut self.by_value;
                cache.words += key.words.len();
                if cache.words > MOST_WORDS {
                    cache.results.clear();
                    cache.words = 0;
                }
                cache.results.insert(key.words[..].into(), (value.clone(), cost));
                cache.score(record, MISS);
            }
            None => self.by_value.score(record, UNFIT),
        }
        self.read_result(result, read)
    }

    fn write_value(&self, value: &Value<'a>, key: &mut KeyWriter) -> Option<()> {
        key.word(value.tag().bits().into())?;
        match *value {
            Value::Unset => key.mark(Mark::Unset, 0),
            Value::Logical(value, _) => key.mark(Mark::Logical, value as usize),
            Value::Integer(value, _) => key.mark(Mark::Integer, 0).and_then(|()| key.word(value as u64)),
            Value::Real(value, _) => key.mark(Mark::Real, 0).and_then(|()| key.word(value.to_bits())),
            Value::Text(text, _) => key.text(Mark::Text, text),
            Value::Item(item, _) => key.text(Mark::Keyword, item.as_str()),
            Value::Instance(instance) => self.write_instance(instance, key),
            Value::Stored(Stored { holder, list, ty, .. }) => {
                // A computed bound would read the other attributes of the holder.
                let declared = &self.schema[ty];
                if [declared.low, declared.high].iter().any(|bound| matches!(bound, Bound::Computed(_)))
                    || matches!(
                        self.dictionary.base(declared.member),
                        Base::Plain(Type::Aggregate(_)) | Base::Select(_)
                    )
                {
                    return None;
                }
                key.mark(Mark::Stored, ty.index())?;
                key.word(self.population.shape_id(holder) as u64)?;
                self.write_cell(holder, Cell::list(list), key)
            }
            _ => None,
        }
    }

    fn write_instance(&self, instance: Instance, key: &mut KeyWriter) -> Option<()> {
        if let Some(position) = key.seen.iter().position(|&seen| seen == instance) {
            return key.mark(Mark::Seen, position);
        }
        key.seen.push(instance);
        key.mark(Mark::Instance, self.population.shape_id(instance))?;
        let layout = self.population.layout(instance)?;
        (0..layout.stored).try_for_each(|slot| self.write_cell(instance, self.view.cell(instance, slot)?.1, key))
    }

    fn write_cell(&self, holder: Instance, cell: Cell, key: &mut KeyWriter) -> Option<()> {
        let chunk = self.population.chunk(holder);
        match chunk.value(cell) {
            Parameter::Unset => key.mark(Mark::Unset, 0),
            Parameter::Derived => key.mark(Mark::Derived, 0),
            Parameter::Integer(value) => key.mark(Mark::Integer, 0).and_then(|()| key.word(value as u64)),
            Parameter::Real(value) => key.mark(Mark::Real, 0).and_then(|()| key.word(value.to_bits())),
            Parameter::String(text) => key.text(Mark::Text, text),
            Parameter::Enumeration(keyword) => key.text(Mark::Keyword, &chunk.keywords[keyword.0 as usize]),
            Parameter::Reference(name) => self.write_instance(self.population.find(name)?, key),
            Parameter::List(list) => {
                key.mark(Mark::List, chunk.list(list).len())?;
                chunk.list(list).iter().try_for_each(|&member| self.write_cell(holder, member, key))
            }
            Parameter::Typed(keyword, inner) => {
                key.text(Mark::Typed, &chunk.keywords[keyword.0 as usize])?;
                self.write_cell(holder, inner, key)
            }
            Parameter::Unknown | Parameter::Constant(_) | Parameter::Binary(_) => None,
        }
    }
}

/// Returns a result, or the stored attribute that is read of it, if that is a simple value.
fn simple_part<'v, 'a>(result: &'v Value<'a>, read: Option<&Key>) -> Option<&'v Value<'a>> {
    let part = match (result, read) {
        (_, None) | (Value::Unset, _) => result,
        (Value::Built(built), Some(key)) => {
            let slot = key.slot_in(built.layout)?;
            built
                .values()
                .get(slot)
                .filter(|_| matches!(built.layout.slots[slot].kind, AttributeKind::Explicit { .. }))?
        }
        _ => return None,
    };
    matches!(part, Value::Unset | Value::Logical(..) | Value::Integer(..) | Value::Real(..) | Value::Item(..))
        .then_some(part)
}
