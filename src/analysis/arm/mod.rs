//! This module checks a file against an ARM, by running the ordinary engine on the view that the mappings give.

mod export;
mod find;
mod mappings;
mod overlays;
mod repeats;

use std::path::PathBuf;
use std::sync::Arc;

pub use self::export::{Export, export};
pub(super) use self::find::named_arm;
pub use self::mappings::in_use as mappings_in_use;
pub(super) use self::overlays::{Sides, review_on_side, selection_on_side};
use self::repeats::Repeats;
use super::exchange::{Run, rulebook_ids};
use super::{Group, SchemaId, Schemas, Unmatched};
use crate::diagnostic::{Code, Diagnostic, Fault, Fix};
use crate::identity::Identities;
use crate::mapping::view::{ArmView, Refusal};
use crate::model::Population;
use crate::owners;
use crate::schema::Schema;
use crate::source::Span;

/// This names an ARM and the user's own mapping files. The built-in ones always count.
#[derive(Clone, PartialEq, Eq)]
pub struct ViewId {
    pub arm: SchemaId,
    pub mappings: Vec<PathBuf>,
}

/// This is the view of one group of sections.
pub(super) struct Seen {
    pub id: ViewId,
    view: Arc<ArmView>,
}

impl Run<'_> {
    /// Builds the view that the options ask for. Where there is none and one is needed, the report says why.
    pub(super) fn view(&mut self, governing: &SchemaId, group: &Group, mim: &Population) -> Option<Seen> {
        let option = self.options.arm.as_ref()?;
        let arm = named_arm(self.schemas, option, Some(governing)).map_err(|fault| self.refuse(fault)).ok()?;
        let schema = &self.schemas.dictionary(&arm)?.schema;
        self.checked.depend_on_modules(schema, self.options);
        if !needs_view(&mim.dictionary.schema, schema).map_err(|fault| self.refuse(fault)).ok()? {
            return None;
        }
        let id = ViewId { mappings: self.user_mappings(schema, governing)?, arm };
        let view = self.data.view(group, &id).map_err(|refusal| self.unfinished(refusal, mim)).ok()?;
        self.phase("build the ARM view");
        if view.mapped_entities() == 0 {
            self.refuse(unmapped(self.schemas, &id, schema, &mim.dictionary.schema));
            return None;
        }
        Some(Seen { id, view })
    }

    /// Runs the ARM's rules and the overlays on the view. The findings of the MIM lie from `start` on.
    pub(super) fn check_view(
        &mut self,
        seen: &Seen,
        governing: &SchemaId,
        group: &Group,
        start: usize,
        unmatched: &mut Unmatched,
    ) {
        let Seen { id, view } = seen;
        let sides = Sides { own: &id.arm, other: Some(governing), is_view: true };
        let repeats = Repeats::new(&self.checked.report.diagnostics[start..]);
        let graph = owners::Graph::new(&view.population);
        let mut identities = self.options.fingerprints.then(|| Identities::new(&graph));
        self.checked.report.summary.extend(view.summary());
        let mut tables = std::mem::take(&mut self.checked.report.tables);
        // A rules file that cannot be read has been reported with the MIM.
        for rulebook in rulebook_ids(self.schemas, sides).into_iter().flatten() {
            self.rulebook(&rulebook.schema, sides, unmatched);
            let Some(results) = self.data.view_results(group, id, &rulebook, self.options.timings) else {
                self.incomplete(Code::NotEvaluated, "the rules of the ARM could not be run".into(), None);
                continue;
            };
            let mut findings = self.diagnostics(&results, identities.as_mut());
            for found in &mut findings {
                view.relocate(found);
                // The file does not hold the values of the view, so an edit of one has no place there.
                found.fix = found.fix.filter(|fix| matches!(fix, Fix::Fetch(_)));
            }
            let is_overlay = rulebook.schema.governing.is_some();
            findings.retain(|found| !repeats.holds(found, is_overlay));
            self.findings(findings.into_iter());
        }
        // A rules file that has a form for each schema makes its table twice.
        let own = &mut self.checked.report.tables;
        own.retain(|table| tables.iter().all(|earlier| earlier.title != table.title));
        tables.append(own);
        *own = tables;
        self.phase("check the ARM view");
    }

    /// Reports, at FILE_SCHEMA, why the file was not checked against the ARM.
    fn refuse(&mut self, fault: Fault) {
        self.incomplete(fault.code, fault.message, None);
        if let Some(last) = self.checked.report.diagnostics.last_mut() {
            last.help = fault.help;
        }
    }

    fn unfinished(&mut self, Refusal { message, root }: Refusal, mim: &Population) {
        let span = root.map_or_else(|| mim.origin.heading(), |root| mim.span(root));
        let found = Diagnostic::error(Code::NotEvaluated, self.exchange.source.locate(span), message);
        self.checked.report.diagnostics.push(Diagnostic { instance: root.map(|root| mim.name(root)), ..found });
    }
}

fn name_of(schema: &Schema) -> String {
    schema[schema.root].name().as_str().to_uppercase()
}

/// A long form has the name of its schema with this ending.
fn short_name(name: &str) -> String {
    let name = name.to_uppercase();
    name.strip_suffix("_LF").unwrap_or(&name).to_owned()
}

fn fault(message: String) -> Fault {
    Fault::error(Code::Schema, Span::default(), message)
}

/// A file of the ARM, or of one that extends it, meets the ARM's rules without a view.
fn needs_view(governing: &Schema, arm: &Schema) -> Result<bool, Fault> {
    let (own, wanted) = (name_of(governing), name_of(arm));
    if governing.modules.iter().any(|module| short_name(module.name().as_str()) == short_name(&wanted)) {
        return Ok(false);
    }
    // An ARM shares the names of some entities with a MIM, so the mappings would find roots in it.
    if short_name(&own).ends_with("_ARM") {
        let message = format!("the file is of the ARM {own}, and only a file of a MIM can be seen as {wanted}");
        return Err(fault(message).with_help(format!("check it with `--schema {}`", wanted.to_lowercase())));
    }
    Ok(true)
}

/// Says why the mappings recognise no entity of the ARM.
fn unmapped(schemas: &dyn Schemas, id: &ViewId, arm: &Schema, mim: &Schema) -> Fault {
    let files = mappings_in_use(id.mappings.iter().filter_map(|path| schemas.mapping(path).ok()));
    let (arm_name, mim_name) = (name_of(arm), name_of(mim));
    if files.iter().any(|file| mappings::concerns(file, arm)) {
        let message = format!("the file cannot be seen as {arm_name}: its mappings use no entity of {mim_name}");
        let help = "give `--arm` only the files of a MIM; `[per-file-arms]` in the settings chooses them by path";
        return fault(message).with_help(help.to_owned());
    }
    let help = "name a mapping file with `--mapping`, or put it beside the ARM or on the schema path";
    fault(format!("the file cannot be seen as {arm_name}: no mapping of that ARM was found")).with_help(help.to_owned())
}
