//! The query that puts together the report on one file.

mod exchange;
mod fit;
mod governing;
mod schema;
mod sections;

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::exchange::{bound_population, prepare};
pub use self::governing::{Governing, named_schema, rules_place};
pub use self::schema::own_schemas;
use super::files::File;
use super::held::Held;
use super::{Checked, Db, Options};
use crate::diagnostic::{Code, Diagnostic, FileReport};
use crate::paths;
use crate::schema::Schema;
use crate::source::{Location, Source};

#[salsa::interned]
pub struct Request<'db> {
    #[returns(copy)]
    pub file: File,
    pub options: Options,
}

#[salsa::tracked]
pub fn checked(db: &dyn Db, request: Request<'_>) -> Held<Checked> {
    let (file, options) = (request.file(db), request.options(db));
    // A file that is gone has been released, so its report must be made again even if it is still gone.
    file.revision(db);
    let mut checked = Checked::default();
    checked.report.path = file.path(db).to_string_lossy().into();
    let outcome = match paths::is_express(file.path(db)) {
        true => schema::check(db, request, &mut checked),
        false => exchange::check(db, request, &mut checked),
    };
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
        for found in report.diagnostics.iter_mut().filter(|found| found.fingerprint.is_none()) {
            found.fingerprint = Some(crate::check::fingerprint_of_text(found));
        }
    }
    checked.dependencies.sort();
    checked.dependencies.dedup();
    file.history(db).hold(Arc::new(checked))
}

impl Checked {
    /// The report on a file of which nothing could be checked.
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
