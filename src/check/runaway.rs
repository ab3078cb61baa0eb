//! Gives up on a rule that keeps passing a limit, or costs too much over the whole file, rather than spend its budget on
//! every instance.
//!
//! Which instances are tried may depend on their order in the file alone. So threads give up nothing: they stop, and
//! the file is checked again sequentially.

use super::kind::Obstacle;
use super::{Checker, Rule};
use crate::eval::{Failure, Fallible, Mode};
use crate::model::Instance;
use crate::schema::{AlgorithmId, Bound, ExpressionId};

/// A rule is tried on no further instance once it has passed a limit on this many.
const TRIES: i64 = 3;

/// In sequential mode, each rule has an account of its cost and of its failures.
#[derive(Default)]
pub(super) struct Account {
    spent: i64,
    failures: i64,
}

/// What has an account: a WHERE rule, a computed bound, or the function of a check.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Payer {
    Expression(ExpressionId),
    Function(AlgorithmId),
}

impl Checker<'_> {
    /// Evaluates an expression for an instance. If that fails, it reports the failure and gives `None`.
    #[inline]
    pub(super) fn guarded<T>(
        &mut self,
        id: Payer,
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

    /// Evaluates as [`Checker::guarded`] does, but reports and counts nothing.
    pub(super) fn on_trial<T>(&mut self, id: Payer, evaluate: impl FnOnce(&mut Self) -> Fallible<T>) -> Option<T> {
        let outer = self.open_account(id)?;
        let result = (!self.machine.file_budget.is_exceeded()).then(|| evaluate(self));
        self.close_account(id, outer);
        result?.ok()
    }

    /// Evaluates a declared bound or width, which may be `?`, as [`Checker::guarded`] does.
    #[inline]
    pub(super) fn declared(&mut self, bound: Bound, rule: Option<&Rule>, instance: Instance) -> Option<Option<i64>> {
        match bound {
            Bound::Fixed(value) => Some(Some(value)),
            Bound::Open => Some(None),
            Bound::Computed(id) => {
                self.guarded(Payer::Expression(id), rule, instance, |this| this.machine.declared(bound, instance))
            }
        }
    }

    /// Charges the machine's further work to a rule, unless that rule has been given up. It gives the cost so far,
    /// which `close_account` restores.
    #[inline]
    fn open_account(&mut self, id: Payer) -> Option<i64> {
        let file_budget = &mut self.machine.file_budget;
        if let Mode::Parallel(shared) = file_budget.mode {
            return (!shared.is_used_up()).then_some(0);
        }
        let account = self.accounts.entry(id).or_default();
        (account.failures < TRIES).then(|| std::mem::replace(&mut file_budget.spent, account.spent))
    }

    #[inline]
    fn close_account(&mut self, id: Payer, outer: i64) {
        if let Mode::Sequential = self.machine.file_budget.mode {
            self.accounts.entry(id).or_default().spent = std::mem::replace(&mut self.machine.file_budget.spent, outer);
        }
    }

    #[cold]
    fn fail(&mut self, id: Payer, rule: Option<&Rule>, instance: Instance, failure: &Failure) {
        if failure.is_runaway() {
            self.machine.file_budget.spend_share(TRIES);
            let account = self.accounts.entry(id).or_default();
            account.failures += if matches!(failure, Failure::FileBudget(_)) { TRIES } else { 1 };
            if account.failures >= TRIES {
                let finding = self.unfinished(rule, Some(instance), Obstacle::GivenUp(failure.clone()));
                return self.report(finding);
            }
        }
        self.report_failure(rule, Some(instance), failure);
    }
}
