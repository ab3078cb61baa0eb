//! These queries parse, bind and check an exchange file that will be checked again after edits.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::evictable::Evictable;
use super::files::{File, Loaded, load, source};
use super::loader::Loader;
use super::schemas::{RulebookKey, SchemaKey, dictionary_for_data, rulebook};
use super::views::{self, ViewKey};
use super::{Db, lock, once};
use crate::analysis::{self, Checked, Data, Group, Options, RulebookId, ViewId};
use crate::check::{self, Results, Rulebook, Settings};
use crate::diagnostic::Diagnostic;
use crate::limits::Limits;
use crate::mapping::view::{ArmView, Refusal};
use crate::model::Population;
use crate::owners::Graph;
use crate::part21::{self, Exchange};
use crate::paths;
use crate::source::ReadError;

/// This answers the analysis from the queries on one file.
pub struct Tracked<'a> {
    pub loader: &'a Loader<'a>,
    pub file: File,
}

impl Data for Tracked<'_> {
    fn exchange(&self) -> Result<(Arc<Exchange>, Duration), ReadError> {
        get_exchange(self.loader.db, self.file, self.loader.options.limits)
    }

    fn population(&self, group: &Group) -> Result<Arc<Population>, ReadError> {
        let schema = group.schema.as_ref().map(|id| self.loader.key(id));
        get_population(self.loader.db, self.file, schema, &group.foreign, self.loader.options.limits)
    }

    fn results(&self, group: &Group, rulebook: &RulebookId, is_timed: bool) -> Option<Arc<Results>> {
        let (db, key) = (self.loader.db, self.loader.rulebook_key(rulebook));
        let cell = results(db, self.file, key, group.foreign.clone(), is_timed).as_ref()?;
        cell.get_or_compute(|| apply(db, self.file, key, &group.foreign, is_timed).ok_or(())).ok()
    }

    fn assign_owners<'a>(&self, graph: &'a Graph<'a>, population: &Arc<Population>, findings: &mut [Diagnostic]) {
        let latest = &self.file.history(self.loader.db).owners;
        let cache = std::mem::take(&mut *lock(latest));
        let cache = cache.assign(graph, population, findings);
        *lock(latest) = cache;
    }

    fn view(&self, group: &Group, id: &ViewId) -> Result<Arc<ArmView>, Refusal> {
        views::get_view(self.loader.db, self.file, ViewKey::of(self.loader, group, id))
    }

    fn view_results(&self, group: &Group, id: &ViewId, rulebook: &RulebookId, is_timed: bool) -> Option<Arc<Results>> {
        let (key, rules) = (ViewKey::of(self.loader, group, id), self.loader.rulebook_key(rulebook));
        views::get_results(self.loader.db, self.file, key, rules, is_timed)
    }
}

/// Returns the report on a file. Of an archive with several members, only the unpacked texts are cached.
pub fn report(db: &dyn Db, file: File, options: &Options) -> Arc<Checked> {
    let path = file.path(db);
    if !paths::is_schema_or_mapping(path)
        && let Ok(Loaded::Members(members)) = load(db, file, options.limits).as_deref()
    {
        return Arc::new(once::check_members(db, path, members, options));
    }
    let cell = checked(db, Request::new(db, file, options.clone()));
    let Ok(checked) = cell.get_or_compute::<Infallible>(|| Ok(analyze(db, file, options)));
    checked
}

#[salsa::interned]
struct Request<'db> {
    #[returns(copy)]
    file: File,
    options: Options,
}

#[salsa::tracked]
fn checked(db: &dyn Db, request: Request<'_>) -> Evictable<Checked> {
    let file = request.file(db);
    file.history(db).track(analyze(db, file, request.options(db)))
}

fn analyze(db: &dyn Db, file: File, options: &Options) -> Arc<Checked> {
    let (loader, path) = (&Loader::new(db, options), file.path(db));
    Arc::new(match paths::is_schema_or_mapping(path) {
        true => analysis::check_schema(loader, path),
        false => analysis::check_exchange(loader, &Tracked { loader, file }, path),
    })
}

#[salsa::tracked]
fn exchange(db: &dyn Db, file: File, limits: Limits) -> Result<(Evictable<Exchange>, Duration), ReadError> {
    parse(db, file, limits).map(|(exchange, time)| (file.history(db).track(exchange), time))
}

fn get_exchange(db: &dyn Db, file: File, limits: Limits) -> Result<(Arc<Exchange>, Duration), ReadError> {
    let (cell, time) = exchange(db, file, limits).clone()?;
    Ok((cell.get_or_compute(|| parse(db, file, limits).map(|(exchange, _)| exchange))?, time))
}

fn parse(db: &dyn Db, file: File, limits: Limits) -> Result<(Arc<Exchange>, Duration), ReadError> {
    let (history, text) = (file.history(db), source(db, file, limits)?);
    let started = Instant::now();
    let previous = lock(&history.exchange).take().filter(|(_, earlier)| *earlier == limits);
    let exchange = Arc::new(match previous {
        Some((previous, _)) => part21::reparse(&previous, text, &limits),
        None => part21::parse(text, &limits),
    });
    *lock(&history.exchange) = Some((Arc::clone(&exchange), limits));
    Ok((exchange, started.elapsed()))
}

#[salsa::tracked]
fn population<'db>(
    db: &'db dyn Db,
    file: File,
    schema: Option<SchemaKey<'db>>,
    foreign: Vec<u32>,
    limits: Limits,
) -> Result<Evictable<Population>, ReadError> {
    bind(db, file, schema, &foreign, limits).map(|population| file.history(db).track(population))
}

pub fn get_population<'db>(
    db: &'db dyn Db,
    file: File,
    schema: Option<SchemaKey<'db>>,
    foreign: &[u32],
    limits: Limits,
) -> Result<Arc<Population>, ReadError> {
    let cell = population(db, file, schema, foreign.to_vec(), limits).clone()?;
    cell.get_or_compute(|| bind(db, file, schema, foreign, limits))
}

fn bind<'db>(
    db: &'db dyn Db,
    file: File,
    schema: Option<SchemaKey<'db>>,
    foreign: &[u32],
    limits: Limits,
) -> Result<Arc<Population>, ReadError> {
    let (exchange, _) = get_exchange(db, file, limits)?;
    let (dictionary, latest) = (dictionary_for_data(db, schema)?, &file.history(db).population);
    let previous = lock(latest).take();
    let population = analysis::bind(dictionary, exchange, foreign, &limits, previous)?;
    *lock(latest) = Some(Arc::clone(&population));
    Ok(population)
}

#[salsa::tracked]
fn results<'db>(
    db: &'db dyn Db,
    file: File,
    key: RulebookKey<'db>,
    foreign: Vec<u32>,
    is_timed: bool,
) -> Option<Evictable<Results>> {
    apply(db, file, key, &foreign, is_timed).map(|results| file.history(db).track(results))
}

fn apply<'db>(
    db: &'db dyn Db,
    file: File,
    key: RulebookKey<'db>,
    foreign: &[u32],
    is_timed: bool,
) -> Option<Arc<Results>> {
    let (schema, history) = (key.schema(db), file.history(db));
    let limits = schema.library(db).limits(db);
    let population = get_population(db, file, schema.governing(db).or(Some(schema)), foreign, limits).ok()?;
    let id = salsa::plumbing::AsId::as_id(&key);
    let previous = lock(&history.results).get(&id).cloned().filter(|_| !is_timed);
    let settings = Settings { limits, is_tracked: true, is_timed, is_cancelled: &db.shared().is_changing };
    let results = run(db, &rulebook(db, key).as_ref()?.0, &population, &settings, previous.as_deref());
    let mut latest = lock(&history.results);
    // The results of a rulebook that is no longer asked for would keep an old text alive.
    latest.retain(|_, earlier| {
        earlier.is_as_recent_as(&results) || previous.as_ref().is_some_and(|own| earlier.is_as_recent_as(own))
    });
    latest.insert(id, Arc::clone(&results));
    Some(results)
}

/// Runs a rulebook, and unwinds if a change to the database cancels it.
pub fn run(
    db: &dyn Db,
    rulebook: &Arc<Rulebook>,
    population: &Arc<Population>,
    settings: &Settings,
    previous: Option<&Results>,
) -> Arc<Results> {
    loop {
        match check::run(rulebook, population, settings, previous) {
            Some(results) => return Arc::new(results),
            // The change announces itself just before it cancels, so this unwinds now or in a moment.
            None => db.unwind_if_revision_cancelled(),
        }
    }
}
