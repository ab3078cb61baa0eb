//! Follows paths of valid references through the file. Most operands are such paths, and following them builds no
//! values, takes no steps and meets no taint. `None` always means that the expression must be evaluated.

use super::Machine;
use crate::eval::ir::{Expr, Key, Kind, Literal};
use crate::eval::value::Value;
use crate::express::ast::{AggregateKind, BinaryOperator};
use crate::model::{Instance, Layout};
use crate::records::{Cell, Chunk, Parameter};
use crate::schema::{AggregateType, AttributeKind, Type};

/// A stored instance whose entities are known.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    pub instance: Instance,
    pub layout: &'a Layout,
}

/// A list, a set or a bag in the file.
#[derive(Clone, Copy, Debug)]
pub struct Cells<'a> {
    pub chunk: &'a Chunk,
    pub cells: &'a [Cell],
    pub declared: &'a AggregateType,
}

impl<'a> Machine<'a> {
    #[inline(always)]
    pub(super) fn target(&self, instance: Instance) -> Option<Target<'a>> {
        Some(Target { instance, layout: self.population.layout(instance)? })
    }

    /// Returns the stored instance that an expression stands for.
    #[inline(always)]
    pub(super) fn follow(&self, expression: &Expr) -> Option<Target<'a>> {
        match &expression.kind {
            Kind::Variable(slot) | Kind::Hoisted(slot, _) => self.target(self.variable(*slot).as_instance()?),
            Kind::Attribute(of, key) if key.may_be_reference => self.follow_attribute(of, key),
            Kind::Index(operands) => self.follow_member(operands),
            _ => None,
        }
    }

    fn follow_attribute(&self, of: &Expr, key: &Key) -> Option<Target<'a>> {
        let holder = self.follow(of)?;
        let index = key.slot_in(holder.layout)?;
        let slot = &holder.layout.slots[index];
        if !matches!(slot.kind, AttributeKind::Explicit { .. }) {
            return self.shortcut_target(holder, index);
        }
        let (chunk, cell) = self.view.cell(holder.instance, index)?;
        self.follow_cell(chunk, cell, slot.ty)
    }

    fn follow_member(&self, [of, index]: &[Expr; 2]) -> Option<Target<'a>> {
        let Kind::Attribute(holder, key) = &of.plain().kind else { return None };
        let position = usize::try_from(self.plain_integer(index)?.checked_sub(1)?).ok()?;
        let list = self.stored_cells(self.follow(holder)?, key)?;
        self.follow_cell(list.chunk, *list.cells.get(position)?, list.declared.member)
    }

    /// Returns an index such as `1`, `i` or `i - 1`.
    #[inline]
    fn plain_integer(&self, expression: &Expr) -> Option<i64> {
        let operand = |operand: &Expr| match operand.kind {
            Kind::Literal(Literal::Integer(value)) => Some(value),
            Kind::Variable(slot) if let Value::Integer(value, _) = self.variable(slot) => Some(*value),
            _ => None,
        };
        match &expression.kind {
            Kind::Arithmetic(BinaryOperator::Add, pair) => operand(&pair[0])?.checked_add(operand(&pair[1])?),
            Kind::Arithmetic(BinaryOperator::Subtract, pair) => operand(&pair[0])?.checked_sub(operand(&pair[1])?),
            _ => operand(expression),
        }
    }

    /// Returns what a cell refers to, if that is a value of the declared type.
    #[inline(always)]
    pub(super) fn follow_cell(&self, chunk: &Chunk, cell: Cell, ty: Type) -> Option<Target<'a>> {
        let Parameter::Reference(name) = chunk.value(cell) else { return None };
        self.target(self.population.find(name)?).filter(|target| target.layout.fits(self.dictionary.base(ty)))
    }

    /// Returns the members of a stored attribute that is a list, a set or a bag.
    #[inline]
    pub(super) fn stored_cells(&self, holder: Target<'a>, key: &Key) -> Option<Cells<'a>> {
        let (index, declared) = self.aggregate_slot(holder, key)?;
        let (chunk, cell) = self.view.cell(holder.instance, index)?;
        let Parameter::List(list) = chunk.value(cell) else { return None };
        Some(Cells { chunk, cells: chunk.list(list), declared })
    }

    /// Returns the number of members of an attribute that is a list, a set or a bag in the file.
    #[inline]
    pub(super) fn stored_length(&self, expression: &Expr) -> Option<usize> {
        let Kind::Attribute(of, key) = &expression.kind else { return None };
        self.length_of(self.follow(of)?, key)
    }

    /// This reads only the length, so an edit of a member leaves the result standing.
    #[inline]
    pub(super) fn length_of(&self, holder: Target<'a>, key: &Key) -> Option<usize> {
        let (index, _) = self.aggregate_slot(holder, key)?;
        self.view.length(holder.instance, index)
    }

    #[inline(always)]
    fn aggregate_slot(&self, holder: Target<'a>, key: &Key) -> Option<(usize, &'a AggregateType)> {
        let index = key.slot_in(holder.layout)?;
        let slot = &holder.layout.slots[index];
        let (AttributeKind::Explicit { .. }, Type::Aggregate(ty)) = (slot.kind, slot.ty) else { return None };
        Some((index, &self.schema[ty])).filter(|(_, declared)| declared.kind != AggregateKind::Array)
    }
}
