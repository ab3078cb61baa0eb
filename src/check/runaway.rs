//! Gives up on a rule that keeps passing a limit, or keeps coming near it, rather than spend its budget on every
//! instance.
//!
//! Which instances are tried depends on their order in the file alone. Threads may meanwhile have got further, so the
//! work is done again once the first failures are known.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::{Checker, Rule};
use crate::eval::{Failure, Fallible};
use crate::model::Instance;
use crate::schema::{Bound, ExpressionId};

/// A rule is tried on no further instance once it has passed a limit on this many.
const TRIES: usize = 3;

/// Over all instances, a rule may spend this many times its budget for one.
const BUDGETS: i64 = 8;
/// Cheaper evaluations do not count towards that: together they cost no more than a multiple of the file's size.
const DEAR: i64 = 2000;

pub(super) const GIVEN_UP: &str = "; after that it was tried on no later instance";

#[derive(Default)]
pub(super) struct Runaways {
    has_any: AtomicBool,
    failures: Mutex<FxHashMap<ExpressionId, BTreeMap<Instance, Failure>>>,
    accounts: Mutex<FxHashMap<ExpressionId, Account>>,
}

/// What one rule has spent.
#[derive(Default)]
struct Account {
    /// For each instance up to `last`, its dearest evaluation.
    steps: BTreeMap<Instance, i64>,
    total: i64,
    /// The instance at which the sum, in file order, passes what is allowed.
    last: Option<Instance>,
}

impl Account {
    fn add(&mut self, instance: Instance, steps: i64, allowed: i64) {
        let own = self.steps.entry(instance).or_default();
        self.total += (steps - *own).max(0);
        *own = steps.max(*own);
        while let Some(latest) = self.steps.last_entry().filter(|_| self.total > allowed) {
            self.last = Some(*latest.key());
            if self.total - latest.get() <= allowed {
                break;
            }
            self.total -= latest.remove();
        }
    }
}

enum Standing {
    Open,
    /// It has failed on this instance; with true, as the last that it is tried on.
    Failed(Failure, bool),
    GivenUp,
}

impl Runaways {
    /// The first instance from which on a rule may have been tried where it should not have been.
    pub fn first_given_up(&self) -> Option<Instance> {
        let spent = self
            .accounts
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .values()
            .filter_map(|account| account.last)
            .min();
        self.lock().values().filter_map(|failures| failures.keys().nth(TRIES - 1).copied()).chain(spent).min()
    }

    fn spend(&self, id: ExpressionId, instance: Instance, steps: i64, budget: i64) {
        let mut accounts = self.accounts.lock().unwrap_or_else(PoisonError::into_inner);
        let account = accounts.entry(id).or_default();
        account.add(instance, steps, budget.saturating_mul(BUDGETS));
        if account.last.is_some() {
            self.has_any.store(true, Ordering::Relaxed);
        }
    }

    fn lock(&self) -> MutexGuard<'_, FxHashMap<ExpressionId, BTreeMap<Instance, Failure>>> {
        self.failures.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn standing(&self, id: ExpressionId, instance: Instance, exhausted: Failure) -> Standing {
        match self.accounts.lock().unwrap_or_else(PoisonError::into_inner).get(&id).and_then(|account| account.last) {
            Some(last) if instance > last => return Standing::GivenUp,
            Some(last) if instance == last => return Standing::Failed(exhausted, true),
            _ => {}
        }
        let all = self.lock();
        let Some(failures) = all.get(&id) else { return Standing::Open };
        match (failures.range(..instance).take(TRIES).count(), failures.get(&instance)) {
            (TRIES, _) => Standing::GivenUp,
            (earlier, Some(failure)) => Standing::Failed(failure.clone(), earlier + 1 == TRIES),
            (_, None) => Standing::Open,
        }
    }
}

impl Checker<'_> {
    /// Evaluates an expression for an instance. If that cannot be done, says so and gives nothing.
    #[inline]
    pub(super) fn guarded<T>(
        &mut self,
        id: ExpressionId,
        rule: Option<&Rule>,
        instance: Instance,
        evaluate: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Option<T> {
        if self.runaways.has_any.load(Ordering::Relaxed) && !self.is_open(id, rule, instance) {
            return None;
        }
        let result = evaluate(self).inspect_err(|failure| self.fail(id, rule, instance, failure)).ok()?;
        let (spent, budget) = self.machine.steps();
        if spent >= DEAR {
            self.runaways.spend(id, instance, spent, budget);
        }
        Some(result)
    }

    /// A declared bound or width, which may be `?`, for an instance; as for [`Checker::guarded`].
    #[inline]
    pub(super) fn declared(&mut self, bound: Bound, rule: Option<&Rule>, instance: Instance) -> Option<Option<i64>> {
        match bound {
            Bound::Fixed(value) => Some(Some(value)),
            Bound::Open => Some(None),
            Bound::Computed(id) => self.guarded(id, rule, instance, |this| this.machine.declared(bound, instance)),
        }
    }

    #[cold]
    fn is_open(&mut self, id: ExpressionId, rule: Option<&Rule>, instance: Instance) -> bool {
        let (failure, is_last) = match self.runaways.standing(id, instance, self.machine.out_of_steps()) {
            Standing::Open => return true,
            Standing::GivenUp => (None, false),
            Standing::Failed(failure, is_last) => (Some(failure), is_last),
        };
        self.outcome.has_runaway = true;
        // A rule of a type comes here once for each value of the instance.
        let (name, rule_name) = (self.population.name(instance), rule.map(|rule| &rule.name));
        let mut own = self
            .outcome
            .findings
            .iter()
            .rev()
            .take_while(|found| found.site.as_ref().is_some_and(|site| site.name == name));
        let is_reported =
            own.any(|found| found.code == crate::diagnostic::Code::NotEvaluated && found.rule.as_ref() == rule_name);
        match failure.filter(|_| !is_reported) {
            Some(failure) => {
                let finding =
                    self.unfinished(rule, Some(instance), &(failure.reason() + if is_last { GIVEN_UP } else { "" }));
                self.report(finding);
            }
            None => self.outcome.tally.not_evaluated += 1,
        }
        false
    }

    #[cold]
    fn fail(&mut self, id: ExpressionId, rule: Option<&Rule>, instance: Instance, failure: &Failure) {
        if failure.is_runaway() {
            self.runaways.lock().entry(id).or_default().insert(instance, failure.clone());
            self.runaways.has_any.store(true, Ordering::Relaxed);
            self.outcome.has_runaway = true;
        }
        self.report_failure(rule, Some(instance), failure);
    }
}
