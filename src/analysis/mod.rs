//! The analysis puts together the report on one file, and explains rules. It consists of ordinary functions, which ask
//! for schemas and data through the traits in `queries.rs`.

mod archive;
mod arm;
mod bind;
mod constants;
mod cycles;
mod errata;
mod exchange;
mod explain;
mod fit;
mod governing;
mod help;
mod mapping;
mod options;
mod packs;
mod queries;
mod required;
mod schema;
mod sections;
mod selection;
mod sketch;
mod user_rules;

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::archive::check_members;
pub use self::arm::{Export, ViewId, export, mappings_in_use};
pub use self::bind::bind;
pub use self::constants::{ConstantSetting, ConstantValue, with_constants};
pub use self::errata::{Corrected, correct};
pub use self::exchange::{ALWAYS_ON, first_population, preload};
pub use self::explain::{intrinsic as explain_intrinsic, rules as explain_rules};
pub use self::fit::{entity_names, load_relative};
pub use self::governing::{position_of, rules_place};
pub use self::help::advice_on;
pub use self::options::Options;
pub use self::queries::{Data, Group, RulebookId, SchemaId, Schemas};
pub use self::required::RequiredFiles;
pub use self::schema::own_schemas;
use self::selection::Unmatched;
pub use self::selection::known_names;
pub use self::user_rules::{Review, review};
use crate::diagnostic::{Code, Diagnostic, FileReport, Timings};
use crate::profile::Profile;
use crate::schema::Schema;
use crate::source::{Location, ReadError, Source};

/// This is a file's report, with what the run as a whole needs to know of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Checked {
    pub report: FileReport,
    /// This lists every schema and rules file on disk that the report depends on, with the BLAKE3 hash of the
    /// [`crate::source::Source::bytes`] that were used.
    pub dependencies: Vec<(PathBuf, [u8; 32])>,
    /// Each rule of the user's own rules files comes with the reason, if any, why it does not apply to this file.
    pub user_rules: Vec<(String, Option<String>)>,
    /// A download failed, so the same check may give a better report later.
    pub has_failed_fetch: bool,
    pub timings: Timings,
}

/// Makes the report on an exchange file. [`RequiredFiles::resolve`] must finish it before it is shown.
pub fn check_exchange(schemas: &dyn Schemas, data: &dyn Data, path: &Path) -> Checked {
    assemble(schemas.options(), path, |checked, unmatched| exchange::check(schemas, data, checked, unmatched))
}

/// Makes the report on an `.exp` or a `.mapping` file.
pub fn check_schema(schemas: &dyn Schemas, path: &Path) -> Checked {
    let check = if crate::paths::is_mapping(path) { mapping::check } else { schema::check };
    assemble(schemas.options(), path, |checked, unmatched| check(schemas, path, checked, unmatched))
}

/// Lets `check` fill a report, and then filters, sorts and fingerprints the findings.
fn assemble<'o>(
    options: &'o Options,
    path: &Path,
    check: impl FnOnce(&mut Checked, &mut Unmatched<'o>) -> Result<(), ReadError>,
) -> Checked {
    let (mut checked, mut unmatched) = (Checked::default(), Unmatched::new(options));
    checked.report.path = path.to_string_lossy().into();
    checked.report.folds_warnings = options.profile == Profile::Exchange && !crate::paths::is_schema_or_mapping(path);
    let outcome = check(&mut checked, &mut unmatched);
    if checked.report.schema.is_some() {
        unmatched.report(&mut checked);
    }
    let report = &mut checked.report;
    if let Err(error) = outcome {
        report.diagnostics.push(Diagnostic::error(
            Code::NotEvaluated,
            Location::start_of(report.path.clone()),
            error.0,
        ));
    }
    report.diagnostics.retain(|found| !found.can_be_suppressed() || options.selection.shows(found));
    report.diagnostics.sort_by_key(|found| (found.location.start, found.instance));
    report.complete = !report.diagnostics.iter().any(|found| found.incomplete);
    if options.fingerprints {
        for found in &mut report.diagnostics {
            found.fingerprint = found.fingerprint.or_else(|| Some(crate::check::fingerprint_of_text(found)));
            found.stable_id = found.stable_id.or_else(|| Some(crate::identity::of_text(found)));
        }
    }
    checked.dependencies.sort();
    checked.dependencies.dedup();
    checked
}

impl Checked {
    /// Returns the report on a file of which nothing could be checked.
    pub fn failed(path: &Path, reason: &str) -> Self {
        let path: Arc<str> = path.to_string_lossy().into();
        let diagnostics = vec![Diagnostic::error(Code::NotEvaluated, Location::start_of(path.clone()), reason)];
        Self { report: FileReport { path, diagnostics, ..FileReport::default() }, ..Self::default() }
    }

    fn depend_on(&mut self, source: &Source, options: &Options) {
        if options.dependencies && crate::catalog::BuiltIn::from_path(&source.path).is_none() {
            self.dependencies.push((PathBuf::from(&*source.path), source.hash()));
        }
    }

    fn depend_on_modules(&mut self, schema: &Schema, options: &Options) {
        schema.modules.iter().for_each(|module| self.depend_on(&module.origin.unit.source, options));
    }
}

pub fn panic_text(payload: &(dyn Any + Send)) -> Option<&str> {
    payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str))
}

pub fn panicked(path: &Path, payload: Option<&(dyn Any + Send)>) -> Checked {
    let cause = payload.and_then(panic_text).map(|text| format!(" ({text})")).unwrap_or_default();
    let version = env!("CARGO_PKG_VERSION");
    Checked::failed(
        path,
        &format!(
            "steplint {version} failed on this file{cause}. This is a bug: please report it, with the file and its schema"
        ),
    )
}
