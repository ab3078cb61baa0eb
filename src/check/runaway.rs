//! Gives up on a rule that keeps passing a limit, or is too dear over the whole file, rather than spend its budget on
//! every instance.
//!
//! Which instances are tried may depend on their order in the file alone. So threads give up nothing: they stop, and
//! one machine checks the file again, in order.

use super::{Checker, Rule};
use crate::eval::{Failure, Fallible};
use crate::model::Instance;
use crate::schema::{Bound, ExpressionId};

/// A rule is tried on no further instance once it has passed a limit on this many.
const TRIES: i64 = 3;

pub(super) const GIVEN_UP: &str = "; after that it was tried on no later instance";

/// How one rule stands, when the file is checked in order.
#[derive(Default)]
pub(super) struct Account {
    spent: i64,
    failures: i64,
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
        let Some(outer) = self.open_account(id) else {
            self.outcome.tally.not_evaluated += 1;
            return None;
        };
        let result = evaluate(self);
        self.close_account(id, outer);
        result.inspect_err(|failure| self.fail(id, rule, instance, failure)).ok()
    }

    /// As [`Checker::guarded`], but reports and counts nothing.
    pub(super) fn on_trial<T>(
        &mut self,
        id: ExpressionId,
        evaluate: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Option<T> {
        let outer = self.open_account(id)?;
        let result = (!self.machine.ledger.is_overdrawn()).then(|| evaluate(self));
        self.close_account(id, outer);
        result?.ok()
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

    /// Lets the machine spend for a rule, unless that has been given up. Gives what it had spent otherwise.
    #[inline]
    fn open_account(&mut self, id: ExpressionId) -> Option<i64> {
        let ledger = &mut self.machine.ledger;
        if let Some(pool) = ledger.pool {
            return (!pool.is_used_up()).then_some(0);
        }
        let account = self.accounts.entry(id).or_default();
        (account.failures < TRIES).then(|| std::mem::replace(&mut ledger.spent, account.spent))
    }

    #[inline]
    fn close_account(&mut self, id: ExpressionId, outer: i64) {
        if self.machine.ledger.pool.is_none() {
            self.accounts.entry(id).or_default().spent = std::mem::replace(&mut self.machine.ledger.spent, outer);
        }
    }

    #[cold]
    fn fail(&mut self, id: ExpressionId, rule: Option<&Rule>, instance: Instance, failure: &Failure) {
        if failure.is_runaway() {
            self.machine.ledger.forfeit(TRIES);
            let account = self.accounts.entry(id).or_default();
            account.failures += if matches!(failure, Failure::Overdrawn(_)) { TRIES } else { 1 };
            if account.failures >= TRIES {
                let finding = self.unfinished(rule, Some(instance), &(failure.reason() + GIVEN_UP));
                return self.report(finding);
            }
        }
        self.report_failure(rule, Some(instance), failure);
    }
}
