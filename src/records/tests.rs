//! Records need not come from Part 21.

use std::sync::atomic::AtomicBool;

use super::*;
use crate::check::{self, Rulebook, Settings};
use crate::diagnostic::{Selection, Severity};
use crate::limits::Limits;
use crate::model::{Binding, Dictionary, Population};
use crate::schema::{self, Schema};

/// A table with one mass on each line, each of which stands for a PART.
#[derive(Debug)]
struct Table(Source);

impl Origin for Table {
    fn source(&self) -> &Source {
        &self.0
    }

    fn heading(&self) -> Span {
        Span::default()
    }
}

fn records(text: &str) -> Records {
    let (mut builder, mut start) = (Builder::default(), 0);
    for (line, name) in text.lines().zip(1..) {
        let mass = builder.integer(line.parse().unwrap());
        builder.open.push(mass);
        let entity = builder.keyword(b"PART");
        let (form, values) = (builder.simple_form(entity), builder.close_list(0));
        builder.records.push(Record { name, span: Span::new(start, start + line.len()), form, values });
        start += line.len() + 1;
    }
    Records { chunks: vec![PlacedChunk { offset: 0, chunk: Arc::new(builder.finish()) }], ..Records::default() }
}

#[test]
fn a_table_is_checked_and_its_findings_stand_at_its_lines() {
    let (text, limits) = ("4\n-7\n2\n", Limits::default());
    let rules = "SCHEMA s; ENTITY part; mass : INTEGER; WHERE heavy : mass > 0; END_ENTITY; END_SCHEMA;";
    let unit = Arc::new(crate::express::parse(Arc::new(Source::new("s.exp".into(), rules.into())), &limits));
    let root = schema::Origin { syntax: Arc::clone(&unit.schemas[0]), unit, is_built_in: false };
    let dictionary = Arc::new(Dictionary::new(Arc::new(Schema::resolve(&root, &mut |_, _| None))));

    let table = Arc::new(Table(Source::new("masses.txt".into(), text.into())));
    let population = Population::new(Arc::clone(&dictionary), records(text), table, Binding::default(), 10).unwrap();
    let rulebook = Arc::new(Rulebook::new(dictionary, true, Selection::default(), Severity::Error));
    let settings = Settings { limits, is_tracked: false, is_timed: false, is_cancelled: &AtomicBool::new(false) };
    let results = check::run(&rulebook, &Arc::new(population), &settings, None).unwrap();

    let found = check::diagnostics(&results, false);
    let places: Vec<_> =
        found.iter().map(|one| (one.rule.as_deref(), &*one.location.path, one.location.start.line)).collect();
    assert_eq!((places, results.tally().passed), (vec![(Some("part.heavy"), "masses.txt", 2)], 2));
}
