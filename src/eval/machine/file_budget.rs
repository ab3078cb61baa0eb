//! This is the budget for a whole file. The budget of one evaluation does not bound the total: a walk along a chain is
//! cheap, but not when it starts from each of its links.
//!
//! Threads repeat each other's calls, so their total cost decides no verdict. A high total only shows that the file
//! must be checked again sequentially. The sequential check pays once for each distinct call, and so never more than
//! the threads did.

use std::rc::Rc;
use std::sync::atomic::{AtomicI64, Ordering};

use rustc_hash::FxHashSet;

use super::memo::SharedKey;
use super::{Budget, Failure, Fallible};

/// Over all instances, a rule may spend this many times its budget for one.
const BUDGETS: i64 = 4;
/// This many steps of each evaluation and shared call are free, since their sum grows only with the size of the file.
const FREE: i64 = 2000;

/// What the threads that check one file have spent on all rules.
#[derive(Debug)]
pub struct SharedBudget {
    spent: AtomicI64,
    size: i64,
}

impl SharedBudget {
    pub fn new(budget: Budget, spent: i64) -> Self {
        Self { spent: AtomicI64::new(spent), size: budget.steps() * (BUDGETS / 2) }
    }

    /// Returns whether the budget is used up, in which case the threads' results are thrown away.
    #[inline]
    pub fn is_used_up(&self) -> bool {
        self.spent.load(Ordering::Relaxed) > self.size
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Mode<'a> {
    /// Several machines check the file, and stop once they have used up this budget together.
    Parallel(&'a SharedBudget),
    /// One machine checks the file in order, and each rule has a budget of its own.
    Sequential,
}

#[derive(Debug)]
pub struct FileBudget<'a> {
    pub mode: Mode<'a>,
    /// In parallel mode, what the running task has spent. In sequential mode, the caller keeps this for each rule.
    pub spent: i64,
    budget: Budget,
    /// The shared calls that have been paid for, in sequential mode.
    paid: FxHashSet<SharedKey>,
}

impl<'a> FileBudget<'a> {
    pub(super) fn new(budget: Budget, mode: Mode<'a>) -> Self {
        Self { mode, spent: 0, budget, paid: FxHashSet::default() }
    }

    #[inline]
    pub fn is_exceeded(&self) -> bool {
        match self.mode {
            Mode::Parallel(shared) => shared.is_used_up(),
            Mode::Sequential => self.spent > self.budget.steps() * BUDGETS,
        }
    }

    /// In parallel mode, spends so much that `shares` such calls use up the shared budget.
    pub fn spend_share(&mut self, shares: i64) {
        if let Mode::Parallel(shared) = self.mode {
            self.add(shared.size / shares + 1);
        }
    }

    /// Lets only the sequential machine go on. A parallel one fails, and makes the file be checked again.
    #[cold]
    pub(super) fn require_sequential(&mut self) -> Fallible<()> {
        self.spend_share(1);
        self.fail_if(matches!(self.mode, Mode::Parallel(_)))
    }

    /// Pays for an evaluation, or for a shared call.
    #[inline]
    pub(super) fn charge(&mut self, call: Option<SharedKey>, cost: i64) -> Fallible<()> {
        if cost > FREE { self.charge_excess(call, cost - FREE) } else { Ok(()) }
    }

    #[cold]
    fn charge_excess(&mut self, call: Option<SharedKey>, excess: i64) -> Fallible<()> {
        if matches!(self.mode, Mode::Parallel(_)) || call.is_none_or(|key| self.paid.insert(key)) {
            self.add(excess);
        }
        self.fail_if(self.is_exceeded())
    }

    fn fail_if(&self, fails: bool) -> Fallible<()> {
        if fails { Err(Rc::new(Failure::FileBudget(self.budget.limits.steps))) } else { Ok(()) }
    }

    fn add(&mut self, steps: i64) {
        self.spent = self.spent.saturating_add(steps);
        if let Mode::Parallel(shared) = self.mode {
            shared.spent.fetch_add(steps, Ordering::Relaxed);
        }
    }
}
