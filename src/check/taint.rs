//! A tainted finding may follow from something that could not be read, so it is a warning that names the cause.

use super::finding::{Finding, Mention};
use super::kind::{Breach, Kind, TaintCause, Unread};
use super::{Checker, Rule};
use crate::diagnostic::Severity;
use crate::model::{Cause, Instance, Shape, Taint};

impl Checker<'_> {
    /// Counts a rule that is FALSE. With a taint, the finding becomes a warning and the rule counts as unknown.
    pub(super) fn judged(&mut self, finding: Finding, taint: Taint) -> Finding {
        match taint.is_none() {
            true => self.outcome.tally.violated += 1,
            false => self.outcome.tally.unknown += 1,
        }
        self.with_cause(finding, taint)
    }

    /// Warns of the instances that break a global rule with a taint.
    pub(super) fn suspects(&mut self, rule: &Rule, suspects: &[(Instance, Taint)]) {
        let Some(&(first, taint)) = suspects.first() else { return };
        let breach = Breach::Suspects { first: self.machine.title(first), others: suspects.len() - 1 };
        let mut finding = self.violation(rule, None, breach);
        finding.related.extend(suspects.iter().map(|&(suspect, _)| self.offender(suspect, None, true)));
        let finding = self.with_cause(finding, taint);
        self.report(finding);
    }

    /// Counts a rule whose result is tainted, and warns where that could hide a violation unseen:
    /// in a global rule, or where another instance refers to another file, which is no fault and is not reported.
    pub(super) fn undecided(&mut self, rule: &Rule, subject: Option<Instance>, taint: Taint) {
        self.outcome.tally.unknown += 1;
        let is_unseen =
            |own| matches!(self.machine.view.cause(taint), Some(Cause::External(holder, _)) if holder != own);
        if subject.is_none_or(is_unseen) {
            let finding = self.finding(Some(rule), subject, |subject| Kind::Undecided { code: rule.code, subject });
            let finding = self.with_cause(finding, taint);
            self.report(finding);
        }
    }

    fn with_cause(&mut self, mut finding: Finding, taint: Taint) -> Finding {
        let Some(cause) = self.machine.view.cause(taint) else { return finding };
        let culprit = match cause {
            Cause::Unmapped => return Finding { is_unmapped: true, ..finding },
            Cause::LostPart => None,
            Cause::Value(holder) => Some((holder, Unread::Value)),
            Cause::External(holder, name) => Some((holder, Unread::External(name))),
            Cause::Instance(instance) => Some((instance, self.why_unread(instance))),
        };
        finding.related.extend(culprit.map(|(instance, _)| Mention::Cause(self.site(instance, &[]))));
        let cause = match culprit {
            Some((instance, unread)) => TaintCause::Instance(self.machine.title(instance), unread),
            None => TaintCause::LostPart,
        };
        Finding { severity: Severity::Warning, cause: Some(Box::new(cause)), ..finding }
    }

    fn why_unread(&self, instance: Instance) -> Unread {
        match self.population.shape(instance) {
            Shape::Unknown(_) => Unread::UnknownEntity,
            Shape::UserDefined => Unread::UserDefinedEntity,
            Shape::Duplicate => Unread::DuplicateName,
            Shape::Known(known) if known.is_broken => Unread::BrokenEntity,
            Shape::Known(_) => Unread::AttributeCount,
            _ => Unread::Syntax,
        }
    }
}
