//! What the targets in `fuzz/` run. Each function takes any bytes, and panics only on a bug.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use clap::ValueEnum;
use rustc_hash::FxHashMap;

use crate::catalog::BuiltIn;
use crate::db::{Database, Options};
use crate::diagnostic::{Fault, FileReport};
use crate::express::{Symbol, Unit};
use crate::limits::Limits;
use crate::mapping::{Block, lint};
use crate::part21::probe;
use crate::records::{Form, Origin as _, PlacedChunk};
use crate::report::{Format, Presentation, Summary, reporter};
use crate::schema::{Origin, Schema};
use crate::source::{Source, Span};

/// Stands between the schema and the data in an input of [`check`], and likewise for [`mapping`].
const MARKER: &str = "\n%%\n";

/// [`geometry`] checks its data against this schema, with the `shape` pack.
const SOLIDS: &str = include_str!("../testdata/cases/shape/solids.exp");

/// The built-in schemas are parsed once, since parsing them would take most of each run.
static BUILT_IN: LazyLock<FxHashMap<BuiltIn, Arc<Unit>>> = LazyLock::new(|| {
    let parse = |file: BuiltIn| Arc::new(crate::express::parse(Arc::new(file.source()), &Limits::default()));
    BuiltIn::all().map(|file| (file, parse(file))).collect()
});

/// Small, so that an input that is slow within them shows work that is not counted.
fn limits() -> Limits {
    Limits { unpacked_size: 1 << 20, nesting: 64, recursion: 200, steps: 20_000, memory: 1 << 20, ..Limits::default() }
}

/// Parses, resolves and lints the schemas of a file.
pub fn express(bytes: &[u8]) {
    let Ok(source) = Source::decode("fuzz.exp".into(), bytes.to_vec(), &limits()) else { return };
    let unit = Arc::new(crate::express::parse(Arc::new(source), &limits()));
    assert!(!unit.schemas.is_empty() || !unit.faults.is_empty(), "a file without a schema passed");
    locate(&unit.faults, &unit.source);
    let origin = |syntax| Origin { unit: Arc::clone(&unit), syntax: Arc::clone(syntax), is_built_in: false };
    let mut find = |_: &Origin, name: Symbol| unit.schemas.iter().find(|each| each.name.symbol == name).map(origin);
    for syntax in &unit.schemas {
        let schema = Schema::resolve(&origin(syntax), &mut find);
        locate(&schema.lint(schema.root), &unit.source);
    }
}

/// Parses a mapping file, and checks it against the schemas before a line of `%%`. The built-in ones serve too.
pub fn mapping(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (schemas, text) = text.split_once(MARKER).unwrap_or(("", &text));
    let file = crate::mapping::parse(Arc::new(Source::new("fuzz.mapping".into(), text.into())), &limits());
    assert!(!file.mappings.is_empty() || !file.faults.is_empty(), "a file without a mapping passed");
    locate(&file.faults, &file.source);
    let unit = Arc::new(crate::express::parse(Arc::new(Source::new("fuzz.exp".into(), schemas.into())), &limits()));
    let origin = |unit: &Arc<Unit>, name: Symbol, is_built_in| {
        let syntax = Arc::clone(unit.schemas.iter().find(|each| each.name.symbol == name)?);
        Some(Origin { unit: Arc::clone(unit), syntax, is_built_in })
    };
    let find = |from: Option<&Origin>, name: Symbol| {
        let importer = from.and_then(|from| BuiltIn::from_path(&from.unit.source.path));
        origin(&unit, name, false).or_else(|| origin(&BUILT_IN[&BuiltIn::find(name.as_str(), importer)?], name, true))
    };
    let resolve = |name| Some(Schema::resolve(&find(None, name)?, &mut |from, name| find(Some(from), name)));
    let mut work = 0;
    for mapping in &file.mappings {
        if let Some((arm, mim)) = &resolve(mapping.arm.symbol).zip(resolve(mapping.mim.symbol)) {
            locate(&lint(&Block { file: &file, mapping, arm, mim }, &[], &limits(), &mut work), &file.source);
        }
    }
}

/// Decodes and parses an exchange file, and holds every other way of reading it to the same result.
pub fn part21(bytes: &[u8]) {
    let limits = Limits { nesting: Limits::default().nesting, ..limits() };
    let Ok(source) = Source::decode("fuzz.stp".into(), bytes.to_vec(), &limits) else { return };
    let exchange = crate::part21::parse(Arc::new(source), &limits);
    locate(&exchange.faults, &exchange.source);
    for PlacedChunk { offset, chunk } in &exchange.chunks {
        for record in chunk.records.iter().filter(|each| !matches!(chunk.forms[each.form as usize], Form::Unreadable)) {
            let span = Span { start: record.span.start + offset, end: record.span.end + offset };
            let mut outlines = vec![exchange.outline(record.name, span)];
            while let Some(outline) = outlines.pop() {
                assert_within(outline.span, &exchange.source);
                outlines.extend(outline.children);
            }
        }
    }

    let text = exchange.source.bytes();
    let careful = probe::tuned(text, 1 << 20, false);
    // The length picks the size of chunks and the place of the edit, so that an input stays a plain file.
    let (chunk_size, cut) = (16 + text.len() % 256, text.len() * (text.len() % 16) / 16);
    let chunked = probe::tuned(text, chunk_size, true);
    assert_eq!(probe::outcome(&chunked), probe::outcome(&careful), "the fast path or the chunks changed the result");
    let shorter = [&text[..cut], &text[text.len().min(cut + 1 + text.len() % 7)..]].concat();
    let (edited, fresh) = (probe::reread(&chunked, &shorter), probe::tuned(&shorter, 1 << 20, false));
    let restored = probe::reread(&edited, text);
    assert_eq!(probe::outcome(&edited), probe::outcome(&fresh), "after a deletion");
    assert_eq!(probe::outcome(&restored), probe::outcome(&careful), "after an insertion");
}

/// Checks data against a schema, and writes the findings in every format. With no schema before a line of `%%`, the
/// built-in ones serve.
pub fn check(bytes: &[u8]) {
    let report = checked_input(&String::from_utf8_lossy(bytes));
    for &format in Format::value_variants() {
        for statistics in [false, true].into_iter().filter(|&wanted| !wanted || format.has_statistics()) {
            let document = render(Presentation { format, statistics, ..Presentation::default() }, &report);
            if matches!(format, Format::Json | Format::Sarif | Format::Gitlab) {
                serde_json::from_str::<serde_json::Value>(&document).expect("the document is JSON");
            }
            assert!(!document.contains('\u{1b}'), "an escape character got into {format:?}");
        }
    }
}

/// Builds and measures the curves, surfaces and meshes of an exchange file, as the `shape` pack asks.
pub fn geometry(bytes: &[u8]) {
    checked(Some(SOLIDS), &String::from_utf8_lossy(bytes), &["shape"]);
}

fn checked_input(text: &str) -> FileReport {
    let (schema, data) = text.split_once(MARKER).map_or((None, text), |(schema, data)| (Some(schema), data));
    checked(schema, data, &[])
}

fn checked(schema: Option<&str>, data: &str, packs: &[&str]) -> FileReport {
    let (schema_file, data_file) = (Path::new("fuzz/input.exp"), Path::new("fuzz/input.stp"));
    let rules = packs.iter().map(Into::into).collect();
    let mut database = Database::default();
    database.set_text(schema_file, schema);
    database.set_text(data_file, Some(data));
    let schema = schema.map(|_| schema_file.into());
    let options = Options { schema, rules, limits: limits(), fingerprints: true, ..Options::default() };
    let report = database.check(data_file, &options).expect("nothing cancels the check").report.clone();
    // The database turns a panic into a diagnostic. A fuzzer's hook aborts before that, but a test has no such hook.
    let panicked = concat!("steplint ", env!("CARGO_PKG_VERSION"), " failed on this file");
    assert_eq!(report.diagnostics.iter().find(|found| found.message.starts_with(panicked)), None);
    assert!(!report.complete || report.rules.not_evaluated == 0, "a rule was skipped in silence");
    report
}

fn render(presentation: Presentation, report: &FileReport) -> String {
    let (mut out, mut summary, mut reporter) = (Vec::new(), Summary::default(), reporter(presentation));
    summary.add(report);
    let written = reporter.begin(&mut out).and_then(|()| reporter.file(&mut out, report));
    written.and_then(|()| reporter.finish(&mut out, &summary)).expect("a buffer takes any document");
    String::from_utf8(out).expect("the document is UTF-8")
}

fn locate(faults: &[Fault], source: &Source) {
    for fault in faults {
        assert_within(fault.span, source);
        assert!(fault.locate(source).location.start.line >= 1);
    }
}

fn assert_within(span: Span, source: &Source) {
    assert!(source.bytes().get(span.range()).is_some(), "{span:?} is outside the text");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kept_inputs_pass() {
        for (target, run) in [
            ("express", express as fn(&[u8])),
            ("part21", part21),
            ("mapping", mapping),
            ("check", check),
            ("geometry", geometry),
        ] {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/fuzz").join(target);
            let files: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
            assert!(!files.is_empty(), "{target} has no input");
            for file in files {
                let bytes = std::fs::read(&file).unwrap();
                assert!(std::panic::catch_unwind(|| run(&bytes)).is_ok(), "{}", file.display());
            }
        }
    }

    #[test]
    fn an_input_reaches_the_geometry() {
        let report = checked(Some(SOLIDS), include_str!("../testdata/fuzz/geometry/gap"), &["shape"]);
        let is_gap = |found: &crate::diagnostic::Diagnostic| found.rule.as_deref() == Some("shape_geometry.on_surface");
        assert!(report.diagnostics.iter().any(is_gap), "{report:#?}");
    }

    #[test]
    fn an_input_reaches_the_rules_and_the_limits() {
        let report = checked_input(include_str!("../testdata/fuzz/check/runaway"));
        assert_eq!((report.rules.violated, report.rules.not_evaluated), (1, 1), "{report:#?}");
    }
}
