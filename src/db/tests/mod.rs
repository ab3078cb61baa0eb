//! Every route to a verdict must agree, and an edit must cost no more than it changed.

mod depot;
mod edits;
mod graphs;
mod invariance;
mod laws;
mod reuse;
mod screens;
mod shapes;
mod taint;
mod values;

use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::diagnostic::{Code, FileReport};
use crate::part21::TEST_CHUNK_SIZE;

const DATA: &str = "memory/data.stp";
const SCHEMA: &str = "memory/schema.exp";
const RULES: &str = "memory/house.exp";

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(10303), failure_persistence: None, ..Config::default() }
}

fn exchange(instances: &str) -> String {
    format!(
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n\
         FILE_NAME('','2026-03-02T10:30:00',(''),(''),'','','');\nFILE_SCHEMA(('ANY'));\nENDSEC;\n\
         DATA;\n{instances}\nENDSEC;\nEND-ISO-10303-21;\n"
    )
}

/// This is a database whose files are held in memory, and read in chunks of a few instances.
struct Desk {
    db: Database,
    options: Options,
}

impl Desk {
    fn new(schema: &str) -> Self {
        Self::on(Database::default(), schema)
    }

    fn with_hook(schema: &str, hook: impl Fn(salsa::Event) + Send + Sync + 'static) -> Self {
        Self::on(Database { storage: salsa::Storage::new(Some(Box::new(hook))), ..Database::default() }, schema)
    }

    fn on(db: Database, schema: &str) -> Self {
        TEST_CHUNK_SIZE.set(100);
        let mut desk = Self { db, options: Options { schema: Some(SCHEMA.into()), ..Options::default() } };
        desk.write(SCHEMA, schema);
        desk
    }

    fn write(&mut self, path: &str, text: &str) -> &mut Self {
        self.db.set_text(Path::new(path), Some(text));
        self
    }

    fn rules(&mut self, text: &str) -> &mut Self {
        self.options.rules = vec![RULES.into()];
        self.write(RULES, text)
    }

    /// Checks the data as an editor does, with what earlier checks left behind.
    fn check(&self) -> FileReport {
        self.db.check(Path::new(DATA), &self.options).expect("nothing cancels it").report.clone()
    }

    /// Checks a text as the command line does. Only the schemas are shared with other checks.
    fn check_text(&self, text: &str) -> FileReport {
        self.db.check_source(Source::new(DATA.into(), text.into()), &self.options).report
    }
}

/// Returns the rule or code and the instance of each finding.
fn verdicts(report: &FileReport) -> Vec<(String, Option<u64>)> {
    let name =
        |found: &crate::diagnostic::Diagnostic| format!("{:?} {}", found.code, found.rule.as_deref().unwrap_or("-"));
    report.diagnostics.iter().map(|found| (name(found), found.instance)).collect()
}

fn difference(left: &FileReport, right: &FileReport) -> String {
    let own = |one: &FileReport, other: &FileReport| {
        let found = one.diagnostics.iter().filter(|found| !other.diagnostics.contains(found));
        format!("{:?} with {:?}", one.rules, found.map(|found| (&found.rule, &found.message)).collect::<Vec<_>>())
    };
    format!("{} against {}", own(left, right), own(right, left))
}
