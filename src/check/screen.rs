//! Screens the values and the users of an instance against what its shape expects, worked out once for the shape.
//!
//! A screen only ever passes what the full check would pass without a finding or a rule. All else goes to that check.

use crate::express::ast::AggregateKind;
use crate::model::{Base, Dictionary, Known, Population, Use};
use crate::records::{Cell, Chunk, Parameter};
use crate::schema::{AttributeId, AttributeKind, Bound, Schema, Type};

/// A type may be an aggregate of itself, so deeper aggregates are not screened.
const DEEPEST: usize = 3;
/// More references than this are not compared in pairs, and more uses are not scanned.
const FEW: usize = 16;

/// What passes as the value of one stored slot.
#[derive(Debug)]
pub(super) struct ValueScreen {
    is_optional: bool,
    expected: Expected,
}

#[derive(Debug)]
enum Expected {
    Nothing,
    Derived,
    Real,
    Integer,
    Number,
    /// A string of at most this many bytes, and so of at most as many characters.
    Text(usize),
    Reference(Base),
    Aggregate {
        least: usize,
        most: usize,
        is_distinct: bool,
        member: Box<Expected>,
    },
}

impl ValueScreen {
    /// Returns a screen for each stored slot.
    pub fn of_slots(dictionary: &Dictionary, known: &Known) -> Vec<Self> {
        let screen = |declarations: &[AttributeId]| {
            let first = &dictionary.schema[declarations[0]];
            match (first.kind, declarations.len()) {
                (AttributeKind::Explicit { is_optional }, 1) => {
                    Self { is_optional, expected: Expected::new(dictionary, first.ty, 0) }
                }
                (AttributeKind::Derived(_), _) => Self { is_optional: false, expected: Expected::Derived },
                _ => Self { is_optional: false, expected: Expected::Nothing },
            }
        };
        known.layout.slots[..known.layout.stored].iter().map(|slot| screen(&slot.declarations)).collect()
    }

    #[inline(always)]
    pub fn passes(&self, population: &Population, chunk: &Chunk, cell: Cell) -> bool {
        if cell == Cell::UNSET { self.is_optional } else { self.expected.admits(population, chunk, cell) }
    }
}

impl Expected {
    fn new(dictionary: &Dictionary, ty: Type, depth: usize) -> Self {
        let schema = &*dictionary.schema;
        let count = |bound| match bound {
            Bound::Fixed(count) => usize::try_from(count).ok(),
            Bound::Open | Bound::Computed(_) => None,
        };
        match dictionary.base(ty) {
            _ if matches!(ty, Type::Defined(id) if dictionary.has_rules(id)) => Self::Nothing,
            Base::Plain(Type::Real) => Self::Real,
            Base::Plain(Type::Integer) => Self::Integer,
            Base::Plain(Type::Number) => Self::Number,
            Base::Plain(Type::String(None)) => Self::Text(usize::MAX),
            Base::Plain(Type::String(Some(width))) if !schema[width].is_fixed => {
                count(schema[width].size).map_or(Self::Nothing, Self::Text)
            }
            base @ (Base::Plain(Type::Entity(_)) | Base::Select(_)) => Self::Reference(base),
            Base::Plain(Type::Aggregate(id)) if depth < DEEPEST && schema[id].kind != AggregateKind::Array => {
                let ty = &schema[id];
                let most = if ty.high == Bound::Open { Some(usize::MAX) } else { count(ty.high) };
                let (Some(least), Some(most)) = (count(ty.low), most) else { return Self::Nothing };
                let member = Box::new(Self::new(dictionary, ty.member, depth + 1));
                match (ty.kind == AggregateKind::Set || ty.is_unique, &*member) {
                    (false, _) => Self::Aggregate { least, most, is_distinct: false, member },
                    (true, Self::Reference(_)) => {
                        Self::Aggregate { least, most: most.min(FEW), is_distinct: true, member }
                    }
                    (true, _) => Self::Aggregate { least, most: most.min(1), is_distinct: false, member },
                }
            }
            _ => Self::Nothing,
        }
    }

    #[inline(always)]
    fn admits(&self, population: &Population, chunk: &Chunk, cell: Cell) -> bool {
        match self {
            Self::Nothing => false,
            Self::Derived => cell == Cell::DERIVED,
            Self::Real => cell.is_real(),
            Self::Integer => matches!(chunk.value(cell), Parameter::Integer(_)),
            Self::Number => matches!(chunk.value(cell), Parameter::Real(_) | Parameter::Integer(_)),
            Self::Text(most) => matches!(chunk.value(cell), Parameter::String(text) if text.len() <= *most),
            Self::Reference(base) => cell.as_reference().is_some_and(|name| refers_to(population, name, *base)),
            Self::Aggregate { least, most, is_distinct, member } => cell.as_list().is_some_and(|list| {
                let cells = chunk.list(list);
                (*least..=*most).contains(&cells.len())
                    && member.admits_all(population, chunk, cells)
                    && (!is_distinct || (1..cells.len()).all(|end| cells[..end].iter().all(|&one| one != cells[end])))
            }),
        }
    }

    fn admits_all(&self, population: &Population, chunk: &Chunk, cells: &[Cell]) -> bool {
        match self {
            Self::Real => cells.iter().all(|cell| cell.is_real()),
            _ => cells.iter().all(|&cell| self.admits(population, chunk, cell)),
        }
    }
}

#[inline(always)]
fn refers_to(population: &Population, name: u64, base: Base) -> bool {
    population.find(name).and_then(|target| population.layout(target)).is_some_and(|layout| layout.fits(base))
}

/// Screens an inverse that has only an upper bound. Whoever the users are, few enough uses cannot break it.
#[derive(Clone, Copy, Debug)]
pub(super) struct InverseScreen {
    attribute: AttributeId,
    most: usize,
}

impl InverseScreen {
    pub fn new(schema: &Schema, id: AttributeId) -> Option<Self> {
        let (AttributeKind::Inverse(Some((_, attribute))), Type::Aggregate(ty)) = (schema[id].kind, schema[id].ty)
        else {
            return None;
        };
        let (Bound::Fixed(0), Bound::Fixed(most)) = (schema[ty].low, schema[ty].high) else { return None };
        Some(Self { attribute, most: usize::try_from(most).ok()? })
    }

    #[inline]
    pub fn passes(self, uses: &[Use]) -> bool {
        uses.len() <= self.most
            || (uses.len() <= FEW && uses.iter().filter(|entry| entry.attribute == self.attribute).count() <= self.most)
    }
}
