//! Adds up work over a whole file, which the budget of one evaluation does not bound: a walk along a chain is cheap,
//! but not from each of its links.
//!
//! Threads repeat each other's calls, so what they spend together decides nothing. It only shows that the file must be
//! checked again by one machine, in order, which pays once for each distinct call and so never more than they did.

use std::rc::Rc;
use std::sync::atomic::{AtomicI64, Ordering};

use rustc_hash::FxHashSet;

use super::memo::SharedKey;
use super::{Budget, Failure, Fallible};

/// Over all instances, a rule may spend this many times its budget for one.
const BUDGETS: i64 = 4;
/// So much of each evaluation and shared call is free: together that is no more than a multiple of the file's size.
pub(super) const FREE: i64 = 2000;

/// What the threads that check one file have spent on all rules.
#[derive(Debug)]
pub struct Pool {
    spent: AtomicI64,
    size: i64,
}

impl Pool {
    pub fn new(budget: Budget, spent: i64) -> Self {
        Self { spent: AtomicI64::new(spent), size: budget.steps() * (BUDGETS / 2) }
    }

    /// From then on the threads' results are of no use.
    #[inline]
    pub fn is_used_up(&self) -> bool {
        self.spent.load(Ordering::Relaxed) > self.size
    }
}

#[derive(Debug)]
pub struct Ledger<'a> {
    /// Nothing for the one machine that checks a file in order.
    pub pool: Option<&'a Pool>,
    /// With a pool, by the running task. Otherwise the caller keeps this for each rule.
    pub spent: i64,
    budget: Budget,
    paid: FxHashSet<SharedKey>,
}

impl<'a> Ledger<'a> {
    pub(super) fn new(budget: Budget, pool: Option<&'a Pool>) -> Self {
        Self { pool, spent: 0, budget, paid: FxHashSet::default() }
    }

    #[inline]
    pub fn is_overdrawn(&self) -> bool {
        self.pool.map_or(self.spent > self.budget.steps() * BUDGETS, Pool::is_used_up)
    }

    /// Takes so much of the pool that `shares` such calls use it up.
    pub fn forfeit(&mut self, shares: i64) {
        if let Some(pool) = self.pool {
            self.add(pool.size / shares + 1);
        }
    }

    /// Lets a machine go on only if it is the one that checks the file in order.
    #[cold]
    pub(super) fn require_solitude(&mut self) -> Fallible<()> {
        self.forfeit(1);
        if self.pool.is_some() { self.overdrawn() } else { Ok(()) }
    }

    /// Pays for an evaluation, or for a shared call, whose price is above [`FREE`].
    #[cold]
    pub(super) fn charge(&mut self, call: Option<SharedKey>, price: i64) -> Fallible<()> {
        if self.pool.is_some() || call.is_none_or(|key| self.paid.insert(key)) {
            self.add(price - FREE);
        }
        if self.is_overdrawn() { self.overdrawn() } else { Ok(()) }
    }

    fn overdrawn(&self) -> Fallible<()> {
        Err(Rc::new(Failure::Overdrawn(self.budget.limits.steps)))
    }

    fn add(&mut self, steps: i64) {
        self.spent = self.spent.saturating_add(steps);
        if let Some(pool) = self.pool {
            pool.spent.fetch_add(steps, Ordering::Relaxed);
        }
    }
}
