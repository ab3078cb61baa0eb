//! This module makes the report on an exchange file.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashSet;

use super::arm::Sides;
use super::errata::changed_verdicts;
use super::governing::{governing, rules_place};
use super::sections::{Groups, groups, unchecked_references};
use super::{
    Checked, Data, Group, Options, RulebookId, SchemaId, Schemas, Unmatched, constants, fit, help, packs, required,
    user_rules,
};
use crate::catalog::{BuiltIn, Place};
use crate::check::{self, Results};
use crate::diagnostic::{Code, Diagnostic, Fault, Related, Severity};
use crate::identity::Identities;
use crate::limits::{exceeded, weight};
use crate::model::Population;
use crate::owners;
use crate::part21::{self, Exchange};
use crate::profile::{self, Profile};
use crate::schema::Schema;
use crate::source::{ReadError, Source};

/// This pack is on whether or not it is asked for, though then only with warnings.
pub const ALWAYS_ON: &str = "acyclic";

/// Loads the rulebooks that the header of a text calls for, which can be done while its data is still being parsed.
pub fn preload(schemas: &dyn Schemas, text: &Source) {
    if let Ok(governing) = governing(schemas, &part21::schema_names(text, &schemas.options().limits), &text.path) {
        rulebook_ids(schemas, Sides::of_file(&governing.schema, None))
            .iter()
            .flatten()
            .for_each(|id| _ = schemas.rulebook(id));
    }
}

/// Returns the population of the schema that governs the first data section.
pub fn first_population(schemas: &dyn Schemas, data: &dyn Data) -> Option<Arc<Population>> {
    let (exchange, _) = data.exchange().ok()?;
    data.population(groups(schemas, &exchange).groups.first()?).ok()
}

pub(super) fn check(
    schemas: &dyn Schemas,
    data: &dyn Data,
    checked: &mut Checked,
    unmatched: &mut Unmatched,
) -> Result<(), ReadError> {
    let options = schemas.options();
    let (exchange, parsing) = data.exchange()?;
    let mut run = Run::new(schemas, data, &exchange, checked);
    run.checked
        .timings
        .phases
        .extend(options.timings.then_some(("read and parse, beside loading the schema", parsing)));
    run.add(exchange.faults.iter());
    if !exchange.is_exchange {
        return Ok(());
    }
    let reading_faults = 0..run.count();
    let Groups { groups, faults, has_failed_fetch } = groups(schemas, &exchange);
    run.checked.has_failed_fetch = has_failed_fetch;
    for fault in faults {
        let incomplete = fault.severity == Severity::Error;
        run.checked.report.diagnostics.push(Diagnostic { incomplete, ..fault.locate(&exchange.source) });
    }
    for (position, group) in groups.iter().enumerate() {
        let population = data.population(group)?;
        run.phase("bind to the schema");
        run.checked.report.instances = population.len() as u64;
        if position == 0 && group.schema.is_some() {
            run.rate(reading_faults.clone(), &population);
        }
        if position == 0 && options.selection.includes(Code::DuplicateId, None) {
            let start = run.count();
            run.findings(check::duplicate_names(&population, options.fingerprints));
            if group.schema.is_some() {
                run.rate(start..run.count(), &population);
            }
        }
        let graph = owners::Graph::new(&population);
        let mut identities = options.fingerprints.then(|| Identities::new(&graph));
        match &group.schema {
            Some(schema) => run.apply_rules(schema, group, &population, unmatched, identities.as_mut()),
            None => run.dangling_references(&population),
        }
        if let Some(identities) = &mut identities {
            identities.assign_rest(&mut run.checked.report.diagnostics);
        }
        data.assign_owners(&graph, &population, &mut run.checked.report.diagnostics);
        if options.fingerprints && run.count() > 0 {
            run.checked.report.sketch.extend(super::sketch::hashes(&population));
            run.checked.report.parts.extend(owners::part_labels(&graph));
        }
    }
    if let Some(entry) = &exchange.source.zip_entry {
        required::resolve_in_archive(entry, &mut run.checked.report);
    }
    if groups.len() > 1 || options.arm.is_some() {
        // A fault of a rules file is met again under each schema.
        let mut said = FxHashSet::default();
        let is_new = |found: &Diagnostic| {
            !(found.incomplete || found.is_warning_of_rules()) || said.insert((found.instance, found.message.clone()))
        };
        run.checked.report.diagnostics.retain(is_new);
    }
    Ok(())
}

/// Returns the governing schema's own rules, and those of each overlay. An error says why a rules file is of no use.
pub(super) fn rulebook_ids(schemas: &dyn Schemas, sides: Sides<'_>) -> Vec<Result<RulebookId, String>> {
    let governing = sides.own;
    let id = |schema, severity| {
        let selection = user_rules::sound_rules(schemas, &schema, sides);
        RulebookId { schema, selection, severity, is_for_comparison: false }
    };
    let mut places: Vec<(Place, Severity)> = Vec::new();
    let of_profile =
        schemas.options().profile.packs().iter().filter_map(|name| BuiltIn::pack(name)).map(Place::BuiltIn);
    let asked = schemas.options().rules.iter().map(|option| rules_place(option));
    let asked = asked.chain(of_profile).map(|place| (place, Severity::Error));
    for (place, severity) in asked.chain(BuiltIn::pack(ALWAYS_ON).map(|pack| (Place::BuiltIn(pack), Severity::Warning)))
    {
        if places.iter().all(|(earlier, _)| *earlier != place) {
            places.push((place, severity));
        }
    }
    if let Some(dictionary) = schemas.dictionary(governing) {
        places.retain(
            |(place, _)| !matches!(place, Place::BuiltIn(pack) if !packs::may_apply(*pack, &dictionary.schema)),
        );
    }
    let mut ids = vec![Ok(id(governing.clone(), Severity::Error))];
    for (place, severity) in places {
        match (schemas.unit(&place), &place) {
            (Ok(unit), _) if unit.schemas.is_empty() => {
                ids.push(Err(format!("the rules file {} holds no SCHEMA", unit.source.path)))
            }
            (Ok(unit), _) => ids.extend(
                (0..unit.schemas.len())
                    .map(|position| Ok(id(SchemaId::new(place.clone(), position, Some(governing)), severity))),
            ),
            (Err(error), Place::Disk(path)) => {
                ids.push(Err(format!("the rules file {} cannot be read: {}", path.display(), error.0)))
            }
            (Err(error), Place::BuiltIn(_)) => ids.push(Err(error.0)),
        }
    }
    ids
}

pub(super) struct Run<'r> {
    pub schemas: &'r dyn Schemas,
    pub data: &'r dyn Data,
    pub options: &'r Options,
    pub exchange: &'r Exchange,
    pub checked: &'r mut Checked,
    clock: Instant,
}

impl<'r> Run<'r> {
    pub fn new(schemas: &'r dyn Schemas, data: &'r dyn Data, exchange: &'r Exchange, checked: &'r mut Checked) -> Self {
        Self { schemas, data, options: schemas.options(), exchange, checked, clock: Instant::now() }
    }

    pub fn phase(&mut self, name: &'static str) {
        let elapsed = std::mem::replace(&mut self.clock, Instant::now()).elapsed();
        self.checked.timings.phases.extend(self.options.timings.then_some((name, elapsed)));
    }

    fn add<'f>(&mut self, faults: impl Iterator<Item = &'f Fault>) {
        self.checked.report.diagnostics.extend(faults.map(|fault| fault.locate(&self.exchange.source)));
    }

    pub fn count(&self) -> usize {
        self.checked.report.diagnostics.len()
    }

    /// Rates the findings at these positions by the exchange profile. Under another profile it only marks the errors
    /// that would be warnings, so that the summary can name the profile.
    fn rate(&mut self, positions: Range<usize>, population: &Population) {
        let findings = &mut self.checked.report.diagnostics[positions];
        let has_errors = findings.iter().any(|found| found.severity == Severity::Error);
        let Some(mut rater) = has_errors.then(|| profile::exchange_rater(population)).flatten() else { return };
        for (group, found) in rater.groups(findings).into_iter().zip(findings) {
            let Some(group) = group else { continue };
            if self.options.profile == Profile::Exchange {
                found.severity = group.severity;
                let rating = if group.severity == Severity::Error { "an error" } else { "a warning" };
                found.notes.push(format!("the exchange profile rates this {rating}: {}", group.reason));
            } else {
                found.is_tolerable = group.severity == Severity::Warning;
            }
        }
    }

    /// Takes findings until they pass their limit, and then says so.
    pub fn findings(&mut self, findings: impl Iterator<Item = Diagnostic>) {
        let limits = self.options.limits;
        let (most, mut taken) = (limits.findings_in(self.exchange.source.bytes().len()), 0);
        self.checked.report.diagnostics.reserve(findings.size_hint().0.min(most) + 2);
        for finding in findings {
            taken += weight(finding.related.len());
            self.checked.report.diagnostics.push(finding);
            if taken > most {
                let message = format!("the check was ended early: {}", exceeded("findings", limits.findings));
                return self.incomplete(Code::NotEvaluated, message, None);
            }
        }
    }

    /// Reports, at FILE_SCHEMA, a reason why the check is incomplete, and the fault in a schema that lies behind it.
    pub fn incomplete(&mut self, code: Code, message: String, cause: Option<(&Source, &Fault)>) {
        let span = self.exchange.schemas.first().map(|name| name.span).unwrap_or_default();
        let related =
            cause.map(|(source, fault)| Related::new(Arc::new(source.locate(fault.span)), None, &fault.message));
        self.checked.report.diagnostics.push(Diagnostic {
            incomplete: true,
            related: related.into_iter().collect(),
            help: cause.and_then(|(_, fault)| fault.help.clone()),
            ..Diagnostic::error(code, self.exchange.source.locate(span), message)
        });
    }

    /// Checks the sections that one schema governs.
    fn apply_rules(
        &mut self,
        id: &SchemaId,
        group: &Group,
        population: &Population,
        unmatched: &mut Unmatched,
        mut identities: Option<&mut Identities<'_>>,
    ) {
        let (schemas, options, schema) = (self.schemas, self.options, &population.dictionary.schema);
        self.checked.report.schema.get_or_insert_with(|| schema[schema.root].name().as_str().to_uppercase());
        let seen = self.view(id, group, population);
        let sides = Sides::of_file(id, seen.as_ref().map(|seen| &seen.id.arm));
        let (mut all_results, first_finding) = (Vec::new(), self.count());
        for rulebook in rulebook_ids(schemas, sides) {
            match rulebook {
                Ok(rulebook) => {
                    self.rulebook(&rulebook.schema, sides, unmatched);
                    let results = self.data.results(group, &rulebook, options.timings);
                    all_results.extend(results.map(|results| (results, rulebook.schema.governing.is_none())));
                }
                Err(message) => self.incomplete(Code::Schema, message, None),
            }
        }
        if let Some((found, _)) = all_results.first() {
            self.checked.report.errata.extend(changed_verdicts(schemas, self.data, id, group, found));
        }
        self.phase("check");
        for (results, is_governing) in &all_results {
            let start = self.count();
            let findings = self.diagnostics(results, identities.as_deref_mut());
            self.findings(findings.into_iter());
            if *is_governing {
                self.rate(start..self.count(), population);
            }
        }
        super::cycles::drop_repeated_warnings(&mut self.checked.report.diagnostics);
        self.findings(unchecked_references(population));
        if options.schema.is_none() && options.selection.includes(Code::Schema, None) {
            fit::compare(schemas, population, self.checked);
        }
        self.phase("locate the findings");
        if let Some(seen) = &seen {
            self.check_view(seen, id, group, first_finding, unmatched);
        }
    }

    /// Reports the dangling references of the sections that have no schema.
    fn dangling_references(&mut self, population: &Population) {
        if self.options.selection.includes(Code::DanglingReference, None) {
            let holder = |found: &Diagnostic| population.find(found.instance?);
            let is_own = |found: &Diagnostic| holder(found).is_none_or(|holder| !population.is_foreign(holder));
            self.findings(check::dangling_references(population, self.options.fingerprints).filter(is_own));
        }
    }

    /// Reports what keeps some of a rulebook's rules from being run at all.
    pub fn rulebook(&mut self, id: &SchemaId, sides: Sides<'_>, unmatched: &mut Unmatched) {
        let Some(dictionary) = self.schemas.dictionary(id) else { return };
        unmatched.match_against(&dictionary.schema);
        let (schema, root) = (&*dictionary.schema, &dictionary.schema[dictionary.schema.root]);
        self.checked.depend_on_modules(schema, self.options);
        if root.is_overlay {
            for (message, source, fault) in constants::misfits(schema, &self.options.constants) {
                self.incomplete(Code::Schema, message, Some((source, &fault)));
            }
            if !root.origin.is_built_in {
                self.user_rules(id, schema, sides);
            }
            return;
        }
        self.unusable_parts(schema);
    }

    /// Reports the schemas that a governing one interfaces and that are missing, and any limit that it has hit.
    pub fn unusable_parts(&mut self, schema: &Schema) {
        for (module, fault) in &schema.faults {
            let is_missing =
                schema.missing_schemas.iter().any(|(importer, name)| importer == module && name.span == fault.span);
            if is_missing || fault.code == Code::NotEvaluated {
                let message = format!("the schema cannot be used whole: {}", fault.message);
                self.incomplete(fault.code, message, Some((&schema[*module].origin.unit.source, fault)));
            }
        }
    }

    /// Counts the results in the report, and returns their findings.
    pub fn diagnostics(&mut self, results: &Results, identities: Option<&mut Identities<'_>>) -> Vec<Diagnostic> {
        self.checked.report.rules += results.tally();
        self.checked.report.summary.extend(results.summary().map(str::to_owned));
        self.checked.report.tables.extend(results.tables().cloned());
        let mut diagnostics = check::diagnostics(results, self.options.fingerprints);
        help::add(results, &mut diagnostics);
        if let Some(identities) = identities {
            identities.assign(results, &mut diagnostics);
        }
        self.checked.timings.rules.extend(results.times());
        if self.options.timings {
            self.checked.timings.natives.extend(results.rulebook().program.native_functions());
        }
        diagnostics
    }
}
