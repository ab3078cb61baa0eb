//! The functions by which a rules file reads CSV tables.

use std::borrow::Cow;
use std::rc::Rc;

use super::strings::{STRING, function};
use super::{Cost, Given, Intrinsic};
use crate::eval::machine::{Failure, Fallible, Machine};
use crate::eval::value::{Members, Tag, Value};
use crate::express::ast::AggregateKind;
use crate::schema::{Takes, ValueKind};
use crate::source::{CsvTable, TableError};

const KEY: (&str, Takes) = ("key", Takes::Value(ValueKind::Any));
const LOOK_UP: &[(&str, Takes)] = &[("table", STRING), ("key_column", STRING), KEY, ("column", STRING)];
const INDEXED: Cost = Cost { steps: 8, growth: "logarithmic in the rows of the table, and linear in those found" };

pub static CSV_HAS: Intrinsic = Intrinsic {
    cost: INDEXED,
    ..function(
        "csv_has",
        &[("table", STRING), ("key_column", STRING), KEY],
        ValueKind::Logical,
        "Whether a row of a CSV table has the key in the column with this heading. The table is a file beside the rules \
            or on the schema path, such as 'materials.csv'. The key is a string, an integer or an enumeration item.",
        |machine, given| {
            let table = table(machine, given)?;
            Ok(Value::boolean(!rows(machine, table, given)?.is_empty()))
        },
    )
};

pub static CSV_LOOKUP: Intrinsic = Intrinsic {
    cost: INDEXED,
    ..function(
        "csv_lookup",
        LOOK_UP,
        ValueKind::String,
        "The text in a column of the first row that has the key, as for csv_has, or ? if there is no such row.",
        |machine, given| {
            let table = table(machine, given)?;
            let column = column(table, given, 3)?;
            let first = rows(machine, table, given)?.first();
            Ok(first.map_or(Value::Unset, |&row| Value::Text(table.cell(row, column), Tag::NONE)))
        },
    )
};

pub static CSV_LOOKUP_ALL: Intrinsic = Intrinsic {
    cost: INDEXED,
    ..function(
        "csv_lookup_all",
        LOOK_UP,
        ValueKind::Aggregate,
        "The list of the texts in a column of all rows that have the key, as for csv_has.",
        |machine, given| {
            let table = table(machine, given)?;
            let rows = rows(machine, table, given)?;
            cells(machine, table, rows.iter().copied(), column(table, given, 3)?)
        },
    )
};

pub static CSV_COLUMN: Intrinsic = Intrinsic {
    cost: Cost { steps: 1, growth: "linear in the rows of the table" },
    ..function(
        "csv_column",
        &[("table", STRING), ("column", STRING)],
        ValueKind::Aggregate,
        "The list of the texts in a column of a CSV table, which is found as for csv_has.",
        |machine, given| {
            let table = table(machine, given)?;
            cells(machine, table, table.rows(), column(table, given, 1)?)
        },
    )
};

fn failure(error: TableError) -> Rc<Failure> {
    Rc::new(Failure::Table(Box::new(error)))
}

fn table<'a>(machine: &Machine<'a>, given: &[Given<'a>]) -> Fallible<&'a CsvTable> {
    machine.program.tables.get(given[0].value().as_text().unwrap_or("?")).map_err(failure)
}

fn column(table: &CsvTable, given: &[Given<'_>], position: usize) -> Fallible<usize> {
    let [name, heading] = [0, position].map(|position| given[position].value());
    let [name, heading] = [&name, &heading].map(|value| value.as_text().unwrap_or("?"));
    table.column(heading).ok_or_else(|| {
        let headings: Vec<_> = table.headings.iter().take(20).map(|heading| format!("`{heading:.60}`")).collect();
        let help = format!("the headings in its first row are {}", headings.join(", "));
        failure(TableError::new(format!("the table `{name}` has no column `{heading:.60}`"), help))
    })
}

fn rows<'a>(machine: &mut Machine<'a>, table: &'a CsvTable, given: &[Given<'a>]) -> Fallible<&'a [u32]> {
    let (column, key) = (column(table, given, 1)?, given[2].value());
    let text: Cow<'_, str> = match (&key, key.as_integer()) {
        (Value::Unset, _) => return Ok(&[]),
        (Value::Item(item, _), _) => item.as_str().to_ascii_uppercase().into(),
        (_, Some(number)) => number.to_string().into(),
        _ => machine.text_of(&key).ok_or_else(|| {
            let reason = "the key of a look-up in a table is no string, whole number or enumeration item";
            failure(TableError::new(reason, "look up an attribute that holds one of these, such as a name"))
        })?,
    };
    machine.meter.step(text.len() / 64)?;
    Ok(table.rows_with(column, &text))
}

fn cells<'a>(
    machine: &mut Machine<'a>,
    table: &'a CsvTable,
    rows: impl ExactSizeIterator<Item = u32>,
    column: usize,
) -> Fallible<Value<'a>> {
    machine.meter.step(rows.len())?;
    machine.meter.allocate_members(rows.len())?;
    let cells = rows.map(|row| Value::Text(table.cell(row, column), Tag::NONE));
    Ok(cells.collect::<Members<'a>>().into_value(AggregateKind::List))
}
