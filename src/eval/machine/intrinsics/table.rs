//! `table`, by which a rules file adds a table to the report.

use super::{Body, Checked, Cost, Given, Intrinsic};
use crate::diagnostic::{Cell, Code, Table};
use crate::eval::machine::{Fallible, Machine};
use crate::eval::value::Value;
use crate::express::ast::Logical;
use crate::schema::{Gives, Signature, Takes, ValueKind};

pub static TABLE: Intrinsic = Intrinsic {
    signature: Signature {
        name: "table",
        parameters: &[
            ("title", Takes::Value(ValueKind::String)),
            ("headings", Takes::Value(ValueKind::Aggregate)),
            ("rows", Takes::Value(ValueKind::Aggregate)),
        ],
        repeats: false,
        gives: Gives::Findings(Code::Global),
    },
    documentation: "Adds a table to the HTML report, unless it has no rows. A row is a list with a cell for each heading. \
        A cell is words, written as for errors, or a pair [is_sound, words], which is marked as a gap if is_sound is \
        FALSE. It makes no finding. With any other format the clause is not run, nor is its rule if it has no other clause.",
    cost: Cost { steps: 0, growth: "linear in the cells" },
    body: Body::Report(table),
};

fn table<'a>(machine: &mut Machine<'a>, given: &[Given<'a>]) -> Fallible<Checked> {
    let [title, headings, rows] = [0, 1, 2].map(|position| given[position].value());
    let mut table = Table { title: cell(machine, title)?.text, ..Table::default() };
    let width = machine.len(&headings).unwrap_or(0);
    table.headings = cells(machine, &headings, width)?.into_iter().map(|heading| heading.text).collect();
    for position in 0..machine.len(&rows).unwrap_or(0) {
        let row = machine.member(&rows, position)?;
        if !row.is_unset() {
            // No cell is dropped for want of a heading.
            let width = width.max(machine.len(&row).unwrap_or(1));
            table.rows.push(cells(machine, &row, width)?);
        }
    }
    Ok(Checked::Table(table))
}

/// Returns this many cells, with empty ones at the end of a short row. A row that is no aggregate is one cell.
fn cells<'a>(machine: &mut Machine<'a>, row: &Value<'a>, width: usize) -> Fallible<Vec<Cell>> {
    let cell_at = |position| {
        let value = match machine.len(row) {
            Some(count) if position < count => machine.member(row, position)?,
            None if position == 0 => row.clone(),
            _ => Value::Unset,
        };
        cell(machine, value)
    };
    (0..width).map(cell_at).collect()
}

fn cell<'a>(machine: &mut Machine<'a>, mut value: Value<'a>) -> Fallible<Cell> {
    let mut is_gap = false;
    if machine.len(&value) == Some(2)
        && let Value::Logical(is_sound, _) = machine.member(&value, 0)?
    {
        (is_gap, value) = (is_sound == Logical::False, machine.member(&value, 1)?);
    }
    let text = machine.words(&value)?.unwrap_or_default().text;
    machine.meter.step(1)?;
    machine.meter.allocate(size_of::<Cell>() + text.len())?;
    Ok(Cell { text, is_gap })
}
