//! Results of queries that are large, and so compared by address and freed on request.

use std::sync::{Arc, Mutex, Weak};

use rustc_hash::FxHashMap;

use super::lock;
use crate::check::Results;
use crate::limits::Limits;
use crate::model::Population;
use crate::part21::Exchange;

/// Equal only to its own clones.
#[derive(Debug)]
pub struct Same<T>(pub Arc<T>);

impl<T> Same<T> {
    pub fn new(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T> Clone for Same<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> PartialEq for Same<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Eq for Same<T> {}

impl<T> std::ops::Deref for Same<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// Something made from one file. Salsa frees nothing within a revision, so a run over a folder would keep every file
/// in memory if these could not be emptied from outside.
pub type Held<T> = Same<Mutex<Option<Arc<T>>>>;

impl<T> Held<T> {
    pub fn get(&self) -> Arc<T> {
        lock(&self.0).clone().expect("a file is released only when no query will ask for it again in this revision")
    }
}

trait Release: Send + Sync {
    fn release(&self);
}

impl<T: Send + Sync> Release for Mutex<Option<Arc<T>>> {
    fn release(&self) {
        lock(self).take();
    }
}

/// What has been made from one file.
#[derive(Default)]
pub struct History {
    held: Mutex<Vec<Weak<dyn Release>>>,
    /// The latest, and the limits that it was read under.
    pub exchange: Mutex<Option<(Arc<Exchange>, Limits)>>,
    pub population: Mutex<Option<Arc<Population>>>,
    /// The latest for each rulebook.
    pub results: Mutex<FxHashMap<salsa::Id, Arc<Results>>>,
}

impl History {
    pub fn hold<T: Send + Sync + 'static>(&self, value: Arc<T>) -> Held<T> {
        let held = Same::new(Mutex::new(Some(value)));
        let mut all = lock(&self.held);
        all.retain(|earlier| earlier.strong_count() > 0);
        all.push(Arc::downgrade(&held.0) as Weak<dyn Release>);
        held
    }

    /// The file must then get a new revision, or never be asked for again.
    pub fn release(&self) {
        lock(&self.held).drain(..).filter_map(|held| held.upgrade()).for_each(|held| held.release());
        lock(&self.exchange).take();
        lock(&self.population).take();
        lock(&self.results).clear();
    }
}
