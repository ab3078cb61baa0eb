//! The report on an exchange file.

mod user_rules;

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashSet;

use super::governing::{Governing, governing, rules_place};
use super::sections::{Group, Groups, groups, unchecked_references};
use super::{Request, fit};
use crate::catalog::{BuiltIn, Place};
use crate::check::{self, Results};
use crate::db::data::{exchange, population, results};
use crate::db::errata::changed_verdicts;
use crate::db::files::{File, source};
use crate::db::schemas::{RulebookKey, SchemaKey, dictionary, rulebook, unit};
use crate::db::{Checked, Database, Db, Options};
use crate::diagnostic::{Code, Diagnostic, Fault, Related, Severity};
use crate::limits::{exceeded, weight};
use crate::model::Population;
use crate::part21::{self, Exchange};
use crate::paths;
use crate::source::{ReadError, Source};

/// The pack that is on whether or not it is asked for, though then only with warnings.
const ALWAYS_ON: &str = "acyclic";

/// Loads the schema on one thread while the data is parsed on the others. Queries cannot fan out themselves.
pub fn prepare(db: &Database, request: Request<'_>) {
    let (file, options) = (request.file(db), request.options(db));
    if file.is_kept(db) || paths::is_express(file.path(db)) || rayon::current_num_threads() == 1 {
        return;
    }
    let Ok(text) = source(db, file, options.limits).as_ref().map(|text| text.get()) else { return };
    let handle = db.clone();
    std::thread::scope(|scope| {
        let parse = move || _ = exchange(&handle, file, options.limits);
        // Without another thread, the parsing is simply left for later.
        let _ = std::thread::Builder::new().spawn_scoped(scope, parse);
        if let Ok(Governing { key, .. }) =
            governing(db, options, &part21::schema_names(&text, &options.limits), &text.path)
        {
            rulebook_keys(db, options, key).into_iter().flatten().for_each(|key| _ = rulebook(db, key));
        }
    });
}

pub fn bound_population(db: &dyn Db, request: Request<'_>) -> Option<Arc<Population>> {
    let (file, options) = (request.file(db), request.options(db));
    let exchange = exchange(db, file, options.limits).as_ref().ok()?.0.get();
    let Group { schema, foreign } = groups(db, options, &exchange).groups.into_iter().next()?;
    population(db, file, schema, foreign, options.limits).as_ref().ok().map(|population| population.get())
}

pub fn check(db: &dyn Db, request: Request<'_>, checked: &mut Checked) -> Result<(), ReadError> {
    let (file, options) = (request.file(db), request.options(db));
    let (exchange, parsing) = exchange(db, file, options.limits).as_ref().map_err(Clone::clone)?;
    let exchange = exchange.get();
    let mut run = Run { db, options, exchange: &exchange, checked, clock: Instant::now() };
    run.checked
        .timings
        .phases
        .extend(options.timings.then_some(("read and parse, beside loading the schema", *parsing)));
    run.add(exchange.faults.iter());
    if !exchange.is_exchange {
        return Ok(());
    }
    let Groups { groups, faults, has_failed_fetch } = groups(db, options, &exchange);
    run.checked.has_failed_fetch = has_failed_fetch;
    for fault in faults {
        let incomplete = fault.severity == Severity::Error;
        run.checked.report.diagnostics.push(Diagnostic { incomplete, ..fault.locate(&exchange.source) });
    }
    for (position, group) in groups.iter().enumerate() {
        let population = population(db, file, group.schema, group.foreign.clone(), options.limits);
        let population = population.as_ref().map_err(Clone::clone)?.get();
        run.phase("bind to the schema");
        run.checked.report.instances = population.len() as u64;
        if position == 0 && options.selection.includes(Code::DuplicateId, None) {
            run.findings(check::duplicate_names(&population, options.fingerprints));
        }
        match group.schema {
            Some(key) => run.apply_rules(file, key, &group.foreign, &population),
            None => run.dangling_references(&population),
        }
    }
    if groups.len() > 1 {
        // A fault of a rules file is met again under each schema.
        let mut said = FxHashSet::default();
        let is_new = |found: &Diagnostic| !found.incomplete || said.insert((found.instance, found.message.clone()));
        run.checked.report.diagnostics.retain(is_new);
    }
    Ok(())
}

/// The governing schema's own rules, and those of each overlay. An error says why a rules file is of no use.
fn rulebook_keys<'db>(
    db: &'db dyn Db,
    options: &Options,
    governing: SchemaKey<'db>,
) -> Vec<Result<RulebookKey<'db>, String>> {
    let key = |schema, severity| {
        let selection = user_rules::sound_rules(db, schema, &options.selection);
        RulebookKey::new(db, schema, selection, !options.no_optimize, severity, false)
    };
    let mut places: Vec<(Place, Severity)> = Vec::new();
    let asked = options.rules.iter().map(|option| (rules_place(option), Severity::Error));
    for (place, severity) in asked.chain(BuiltIn::pack(ALWAYS_ON).map(|pack| (Place::BuiltIn(pack), Severity::Warning)))
    {
        if places.iter().all(|(earlier, _)| *earlier != place) {
            places.push((place, severity));
        }
    }
    let mut keys = vec![Ok(key(governing, Severity::Error))];
    for (place, severity) in places {
        match (unit(db, &place, options.limits), &place) {
            (Ok(unit), _) if unit.schemas.is_empty() => {
                keys.push(Err(format!("the rules file {} holds no SCHEMA", unit.source.path)))
            }
            (Ok(unit), _) => keys.extend((0..unit.schemas.len()).map(|position| {
                Ok(key(SchemaKey::new(db, governing.library(db), place.clone(), position, Some(governing)), severity))
            })),
            (Err(error), Place::Disk(path)) => {
                keys.push(Err(format!("the rules file {} cannot be read: {}", path.display(), error.0)))
            }
            (Err(error), Place::BuiltIn(_)) => keys.push(Err(error.0)),
        }
    }
    keys
}

struct Run<'r> {
    db: &'r dyn Db,
    options: &'r Options,
    exchange: &'r Exchange,
    checked: &'r mut Checked,
    clock: Instant,
}

impl Run<'_> {
    fn phase(&mut self, name: &'static str) {
        let elapsed = std::mem::replace(&mut self.clock, Instant::now()).elapsed();
        self.checked.timings.phases.extend(self.options.timings.then_some((name, elapsed)));
    }

    fn add<'f>(&mut self, faults: impl Iterator<Item = &'f Fault>) {
        self.checked.report.diagnostics.extend(faults.map(|fault| fault.locate(&self.exchange.source)));
    }

    /// Takes findings until they pass their limit, and then says so.
    fn findings(&mut self, findings: impl Iterator<Item = Diagnostic>) {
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
    fn incomplete(&mut self, code: Code, message: String, cause: Option<(&Source, &Fault)>) {
        let span = self.exchange.schemas.first().map(|name| name.span).unwrap_or_default();
        let related = cause.map(|(source, fault)| Related {
            location: Arc::new(source.locate(fault.span)),
            instance: None,
            message: fault.message.clone(),
            fingerprint: None,
        });
        self.checked.report.diagnostics.push(Diagnostic {
            incomplete: true,
            related: related.into_iter().collect(),
            help: cause.and_then(|(_, fault)| fault.help.clone()),
            ..Diagnostic::error(code, self.exchange.source.locate(span), message)
        });
    }

    /// Checks the sections that one schema governs.
    fn apply_rules(&mut self, file: File, key: SchemaKey<'_>, foreign: &[u32], population: &Population) {
        let (db, options, schema) = (self.db, self.options, &population.dictionary.schema);
        self.checked.report.schema.get_or_insert_with(|| schema[schema.root].name().as_str().to_uppercase());
        let mut all_results = Vec::new();
        for key in rulebook_keys(db, options, key) {
            match key {
                Ok(key) => {
                    self.rulebook(key);
                    let results = results(db, file, key, foreign.to_vec(), options.timings);
                    all_results.extend(results.as_ref().map(|results| results.get()));
                }
                Err(message) => self.incomplete(Code::Schema, message, None),
            }
        }
        if let Some(found) = all_results.first() {
            self.checked.report.errata.extend(changed_verdicts(db, file, key, foreign, options, found));
        }
        self.phase("check");
        all_results.iter().for_each(|results| self.results(results));
        self.findings(unchecked_references(population));
        if options.schema.is_none() && options.selection.includes(Code::Schema, None) {
            fit::compare(db, key.library(db), population, self.checked);
        }
        self.phase("locate the findings");
    }

    /// For the sections that have no schema.
    fn dangling_references(&mut self, population: &Population) {
        if self.options.selection.includes(Code::DanglingReference, None) {
            let holder = |found: &Diagnostic| population.find(found.instance?);
            let is_own = |found: &Diagnostic| holder(found).is_none_or(|holder| !population.is_foreign(holder));
            self.findings(check::dangling_references(population, self.options.fingerprints).filter(is_own));
        }
    }

    /// Reports what keeps some of a rulebook's rules from being run at all.
    fn rulebook(&mut self, key: RulebookKey<'_>) {
        let key = key.schema(self.db);
        let Some(dictionary) = dictionary(self.db, key) else { return };
        let (schema, root) = (&*dictionary.schema, &dictionary.schema[dictionary.schema.root]);
        self.checked.depend_on_modules(schema, self.options);
        if root.is_overlay {
            if !root.origin.is_built_in {
                self.user_rules(key, schema);
            }
            return;
        }
        for (module, fault) in &schema.faults {
            let is_missing =
                schema.missing_schemas.iter().any(|(importer, name)| importer == module && name.span == fault.span);
            if is_missing || fault.code == Code::NotEvaluated {
                let message = format!("the schema cannot be used whole: {}", fault.message);
                self.incomplete(fault.code, message, Some((&schema[*module].origin.unit.source, fault)));
            }
        }
    }

    fn results(&mut self, results: &Results) {
        self.checked.report.rules += results.tally();
        self.findings(check::diagnostics(results, self.options.fingerprints).into_iter());
        self.checked.timings.rules.extend(results.times());
    }
}
