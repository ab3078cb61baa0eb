//! This module writes the view of a file as an exchange file of the ARM.

use std::io::{self, Write};
use std::sync::Arc;

use super::name_of;
use crate::analysis::exchange::Run;
use crate::analysis::sections::groups;
use crate::analysis::{Checked, Data, Schemas};
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::mapping::view::ArmView;
use crate::part21::{Exchange, is_time_stamp};
use crate::source::ReadError;

/// The header needs a time stamp even if the file has none, and the time of day would make each run differ.
const NO_TIME: &str = "1970-01-01T00:00:00";

/// This is a file as the ARM sees it.
pub struct Export {
    /// The view lacks what these errors kept from being read.
    pub syntax_errors: Vec<Diagnostic>,
    /// These say why there is no view. Nothing should then be written.
    pub obstacles: Vec<Diagnostic>,
    exchange: Arc<Exchange>,
    /// A file that is already of the ARM has none, and is written as it is.
    view: Option<Arc<ArmView>>,
}

pub fn export(schemas: &dyn Schemas, data: &dyn Data) -> Result<Export, ReadError> {
    let ((exchange, _), mut checked) = (data.exchange()?, Checked::default());
    let mut faults = exchange.faults.clone();
    faults.retain(|fault| fault.unread || matches!(fault.code, Code::Syntax | Code::NotEvaluated));
    faults.retain(|fault| fault.severity == Severity::Error);
    let (syntax, mut faults): (Vec<_>, Vec<_>) =
        faults.into_iter().partition(|fault| exchange.is_exchange && fault.code != Code::NotEvaluated);
    let syntax_errors = syntax.iter().map(|fault| fault.locate(&exchange.source)).collect();
    let mut view = None;
    if faults.is_empty() {
        let found = groups(schemas, &exchange);
        faults.extend(found.faults.into_iter().filter(|fault| fault.severity == Severity::Error));
        let [group] = &found.groups[..] else {
            return Err(ReadError("its data sections are of several schemas; name one for all with `--schema`".into()));
        };
        if let Some(governing) = &group.schema {
            let (population, mut run) = (data.population(group)?, Run::new(schemas, data, &exchange, &mut checked));
            if let Some(seen) = run.view(governing, group, &population) {
                run.unusable_parts(&seen.view.population.dictionary.schema);
                view = Some(seen.view);
            }
            run.unusable_parts(&population.dictionary.schema);
        }
    }
    let obstacles = faults.iter().map(|fault| fault.locate(&exchange.source)).chain(checked.report.diagnostics);
    Ok(Export { syntax_errors, obstacles: obstacles.collect(), exchange, view })
}

impl Export {
    /// Returns lines that say what the view holds, and what it does not cover.
    pub fn summary(&self) -> Vec<String> {
        let unchanged = || vec!["the file is already of the ARM, and is written as it is".to_owned()];
        self.view.as_ref().map_or_else(unchanged, |view| view.summary())
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let Some(view) = &self.view else { return out.write_all(self.exchange.source.bytes()) };
        let (references, schema) = (view.reference_section(), name_of(&view.population.dictionary.schema));
        let level = if references.is_empty() { "2;1" } else { "4;1" };
        writeln!(out, "ISO-10303-21;\nHEADER;")?;
        let gaps = view.descriptions().join("',\n'");
        writeln!(out, "FILE_DESCRIPTION(('An ARM view',\n'{gaps}'),'{level}');")?;
        writeln!(out, "FILE_NAME('','{}',(''),(''),'steplint','','');", self.time_stamp())?;
        writeln!(out, "FILE_SCHEMA(('{schema}'));\nENDSEC;\n{references}DATA;")?;
        view.write_data(out)?;
        writeln!(out, "ENDSEC;\nEND-ISO-10303-21;")
    }

    fn time_stamp(&self) -> &str {
        let end = self.exchange.data_starts.first().map_or(0, |&start| start as usize);
        let strings = self.exchange.source.bytes()[..end].split(|&byte| byte == b'\'');
        strings.filter_map(|text| std::str::from_utf8(text).ok()).find(|text| is_time_stamp(text)).unwrap_or(NO_TIME)
    }
}
