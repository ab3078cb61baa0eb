//! A file that is checked once takes only its schemas from salsa, so the database does not grow with such files.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::loader::Loader;
use super::schemas::dictionary_for_data;
use super::views::{self, ViewKey};
use super::{Db, data, guarded};
use crate::analysis::{self, Checked, Data, Export, Group, Options, RulebookId, Schemas, ViewId};
use crate::check::{Results, Settings};
use crate::mapping::view::{ArmView, Refusal};
use crate::model::Population;
use crate::part21::{self, Exchange};
use crate::source::{Member, ReadError, Source};

/// Checks the text of an exchange file, and reports it under `path`.
pub fn check(db: &dyn Db, path: &Path, text: Result<Arc<Source>, ReadError>, options: &Options) -> Checked {
    let loader = &Loader::new(db, options);
    analysis::check_exchange(loader, &Untracked::new(loader, text), path)
}

pub fn export(db: &dyn Db, text: Arc<Source>, options: &Options) -> Result<Export, ReadError> {
    let loader = &Loader::new(db, options);
    analysis::export(loader, &Untracked::new(loader, Ok(text)))
}

/// Checks the members of an archive. A panic costs only one member.
pub fn check_members(db: &dyn Db, archive: &Path, members: &[Member], options: &Options) -> Checked {
    analysis::check_members(archive, members, options, |text| {
        guarded(archive, || check(db, archive, Ok(text), options))
            .unwrap_or_else(|cancelled| std::panic::resume_unwind(Box::new(cancelled)))
    })
}

/// Parses on the global pool while this thread loads the schemas. A thread of a pool does one after the other, because
/// a thread that it started would not belong to its pool.
fn parse(loader: &Loader, text: &Arc<Source>) -> (Arc<Exchange>, Duration) {
    let limits = loader.options.limits;
    let parse = || {
        let started = Instant::now();
        (Arc::new(part21::parse(Arc::clone(text), &limits)), started.elapsed())
    };
    if rayon::current_thread_index().is_some() || rayon::current_num_threads() == 1 {
        return parse();
    }
    std::thread::scope(|scope| {
        let Ok(parser) = std::thread::Builder::new().spawn_scoped(scope, parse) else { return parse() };
        analysis::preload(loader, text);
        parser.join().unwrap_or_else(|payload| std::panic::resume_unwind(payload))
    })
}

struct Untracked<'a> {
    loader: &'a Loader<'a>,
    exchange: Result<(Arc<Exchange>, Duration), ReadError>,
    /// The analysis finishes one group before it starts the next, so only the latest population is worth keeping.
    bound: RefCell<Option<(Group, Arc<Population>)>>,
    /// A group has only one view.
    seen: RefCell<Option<(Group, Arc<ArmView>)>>,
}

impl<'a> Untracked<'a> {
    fn new(loader: &'a Loader<'a>, text: Result<Arc<Source>, ReadError>) -> Self {
        let exchange = text.map(|text| parse(loader, &text));
        Self { loader, exchange, bound: RefCell::default(), seen: RefCell::default() }
    }
}

impl Data for Untracked<'_> {
    fn exchange(&self) -> Result<(Arc<Exchange>, Duration), ReadError> {
        self.exchange.clone()
    }

    fn population(&self, group: &Group) -> Result<Arc<Population>, ReadError> {
        let population = match self.bound.take().filter(|(bound, _)| bound == group) {
            Some((_, population)) => population,
            None => {
                let dictionary =
                    dictionary_for_data(self.loader.db, group.schema.as_ref().map(|id| self.loader.key(id)))?;
                analysis::bind(dictionary, self.exchange()?.0, &group.foreign, &self.loader.options.limits, None)?
            }
        };
        self.bound.replace(Some((group.clone(), Arc::clone(&population))));
        Ok(population)
    }

    fn results(&self, group: &Group, rulebook: &RulebookId, is_timed: bool) -> Option<Arc<Results>> {
        let (db, limits) = (self.loader.db, self.loader.options.limits);
        let population = self.population(group).ok()?;
        let settings = Settings { limits, is_tracked: false, is_timed, is_cancelled: &db.shared().is_changing };
        Some(data::run(db, self.loader.rulebook(rulebook)?, &population, &settings, None))
    }

    fn view(&self, group: &Group, id: &ViewId) -> Result<Arc<ArmView>, Refusal> {
        let view = match self.seen.take().filter(|(seen, _)| seen == group) {
            Some((_, view)) => view,
            None => views::build(self.loader.db, ViewKey::of(self.loader, group, id), self.population(group))?,
        };
        self.seen.replace(Some((group.clone(), Arc::clone(&view))));
        Ok(view)
    }

    fn view_results(&self, group: &Group, id: &ViewId, rulebook: &RulebookId, is_timed: bool) -> Option<Arc<Results>> {
        views::apply(self.loader.db, &*self.view(group, id).ok()?, self.loader.rulebook_key(rulebook), is_timed)
    }
}
