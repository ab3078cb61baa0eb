//! Salsa frees no result until its query runs again, so what is made from a file is kept in cells that can be emptied.

use std::sync::{Arc, Mutex, Weak};

use rustc_hash::FxHashMap;

use super::lock;
use super::same::Same;
use crate::check::Results;
use crate::limits::Limits;
use crate::model::Population;
use crate::owners;
use crate::part21::Exchange;

/// This cell holds the result of a query until [`History::evict`] empties it.
pub type Evictable<T> = Same<Mutex<Option<Arc<T>>>>;

impl<T> Evictable<T> {
    /// Returns the value. If it was evicted, `compute` makes it again, and the cell keeps that.
    pub fn get_or_compute<E>(&self, compute: impl FnOnce() -> Result<Arc<T>, E>) -> Result<Arc<T>, E> {
        if let Some(value) = &*lock(&self.0) {
            return Ok(Arc::clone(value));
        }
        // The lock is released first, because `compute` may wait for another thread that needs this cell.
        let value = compute()?;
        Ok(Arc::clone(lock(&self.0).get_or_insert(value)))
    }
}

trait Evict: Send + Sync {
    fn evict(&self);
}

impl<T: Send + Sync> Evict for Mutex<Option<Arc<T>>> {
    fn evict(&self) {
        lock(self).take();
    }
}

/// A history tracks what has been made from one file, and offers the latest results for reuse after an edit.
#[derive(Default)]
pub struct History {
    cells: Mutex<Vec<Weak<dyn Evict>>>,
    /// The latest parse comes with the limits that it was made under.
    pub exchange: Mutex<Option<(Arc<Exchange>, Limits)>>,
    pub population: Mutex<Option<Arc<Population>>>,
    pub owners: Mutex<owners::Cache>,
    /// Each rulebook has its own latest results.
    pub results: Mutex<FxHashMap<salsa::Id, Arc<Results>>>,
}

impl History {
    pub fn track<T: Send + Sync + 'static>(&self, value: Arc<T>) -> Evictable<T> {
        let cell = Same::new(Mutex::new(Some(value)));
        let mut cells = lock(&self.cells);
        cells.retain(|earlier| earlier.strong_count() > 0);
        cells.push(Arc::downgrade(&cell.0) as Weak<dyn Evict>);
        cell
    }

    /// Frees all that was made from the file.
    pub fn evict(&self) {
        lock(&self.cells).iter().filter_map(Weak::upgrade).for_each(|cell| cell.evict());
        lock(&self.exchange).take();
        lock(&self.population).take();
        lock(&self.results).clear();
        *lock(&self.owners) = owners::Cache::default();
    }
}
