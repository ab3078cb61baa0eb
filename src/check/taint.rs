//! Findings that may follow from something that could not be read. They are warnings that name the cause.

use super::finding::{Finding, Mention};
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
        self.with_cause(finding, "; this may follow from the fact that", taint)
    }

    /// Warns of the instances that break a global rule unless something unread says otherwise.
    pub(super) fn suspects(&mut self, rule: &Rule, suspects: &[(Instance, Taint)]) {
        let Some(&(first, taint)) = suspects.first() else { return };
        let others = Some(suspects.len() - 1).filter(|&count| count > 0);
        let others = others.map(|count| format!(" and {count} more")).unwrap_or_default();
        let reason = format!("the rule also fails for {}{others}", self.machine.title(first));
        let mut finding = self.violation(rule, None, &reason);
        for &(suspect, _) in suspects {
            finding.related.push((Mention::Offender(self.site(suspect, &[])), self.machine.title(suspect)));
        }
        let finding = self.with_cause(finding, "; this may follow from the fact that", taint);
        self.report(finding);
    }

    /// Counts a rule that turns on something unread, and warns where that could hide a violation unseen:
    /// in a global rule, or where another instance refers to another file, which is no fault and is not reported.
    pub(super) fn undecided(&mut self, rule: &Rule, subject: Option<Instance>, taint: Taint) {
        self.outcome.tally.unknown += 1;
        let is_unseen =
            |own| matches!(self.machine.view.cause(taint), Some(Cause::External(holder, _)) if holder != own);
        if subject.is_none_or(is_unseen) {
            let finding = self.finding(rule.code, Some(rule), subject, &format!("{} cannot be decided", rule.name));
            let finding = self.with_cause(finding, ", because", taint);
            self.report(finding);
        }
    }

    fn with_cause(&mut self, mut finding: Finding, link: &str, taint: Taint) -> Finding {
        let Some(cause) = self.machine.view.cause(taint) else { return finding };
        let (instance, fact) = match cause {
            Cause::LostPart => (None, "the file stops early".to_owned()),
            Cause::Value(holder) => (Some(holder), "has a value that cannot be read".to_owned()),
            Cause::External(holder, name) => (Some(holder), format!("refers to #{name}, which is in another file")),
            Cause::Instance(instance) => (Some(instance), self.why_unread(instance).to_owned()),
        };
        let fact = match instance {
            Some(instance) => format!("{} {fact}", self.machine.title(instance)),
            None => fact,
        };
        finding.message = format!("{}{link} {fact}", finding.message);
        finding.related.extend(instance.map(|instance| (Mention::Cause(self.site(instance, &[])), fact)));
        Finding { severity: Severity::Warning, ..finding }
    }

    fn why_unread(&self, instance: Instance) -> &'static str {
        match self.population.shape(instance) {
            Shape::Unknown(_) => "is of an entity that the schema lacks",
            Shape::UserDefined => "is of a user-defined entity",
            Shape::Duplicate => "has the name of an earlier instance",
            Shape::Known(known) if known.is_broken => "is of an entity that has a fault in the schema",
            Shape::Known(_) => "has the wrong number of values",
            _ => "cannot be read",
        }
    }
}
