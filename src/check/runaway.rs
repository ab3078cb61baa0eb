//! Gives up on a rule that keeps passing a limit, rather than spend its budget on every instance.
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

pub(super) const GIVEN_UP: &str = "; after that it was tried on no later instance";

#[derive(Default)]
pub(super) struct Runaways {
    has_any: AtomicBool,
    failures: Mutex<FxHashMap<ExpressionId, BTreeMap<Instance, Failure>>>,
}

enum Standing {
    Open,
    /// It has failed on this instance; with true, as the last that it is tried on.
    Failed(Failure, bool),
    GivenUp,
}

impl Runaways {
    pub fn has_given_up(&self) -> bool {
        self.lock().values().any(|failures| failures.len() >= TRIES)
    }

    fn lock(&self) -> MutexGuard<'_, FxHashMap<ExpressionId, BTreeMap<Instance, Failure>>> {
        self.failures.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn standing(&self, id: ExpressionId, instance: Instance) -> Standing {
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
        evaluate(self).inspect_err(|failure| self.fail(id, rule, instance, failure)).ok()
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
        let (failure, is_last) = match self.runaways.standing(id, instance) {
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
