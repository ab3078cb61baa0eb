//! Checks global rules.

use super::finding::Finding;
use super::intrinsic::is_table;
use super::kind::{Breach, Obstacle};
use super::{Checker, Rule};
use crate::eval::{Explanation, Verdict};
use crate::limits::PLACES_TO_A_FINDING;
use crate::model::Taint;
use crate::schema::AlgorithmId;

impl Checker<'_> {
    pub(super) fn global_rule(&mut self, id: AlgorithmId) {
        let rulebook = self.rulebook;
        let clauses = Rule::clauses(rulebook.schema(), id)
            .enumerate()
            .filter(|(_, rule)| rulebook.includes(rule) && !rulebook.runs_on_each(rule))
            .filter(|&(position, _)| rulebook.selection.tables || !is_table(rulebook.schema(), id, position));
        let (positions, rules): (Vec<_>, Vec<_>) = clauses.unzip();
        let Some(name) = rules.first().and_then(|rule| rule.name.split('.').next()) else { return };
        let verdicts = self.timed(&name.into(), |this| this.machine.global_rule(id, &positions));
        for (rule, verdict) in rules.iter().zip(verdicts) {
            match verdict {
                Ok(Verdict::Passed) => self.outcome.tally.passed += 1,
                Ok(Verdict::Unknown) => self.outcome.tally.unknown += 1,
                Ok(Verdict::Checked(checked)) => self.checked(rule, checked),
                Ok(Verdict::Undecided(taint)) => self.undecided(rule, None, taint),
                Ok(Verdict::Violated(explanation)) => self.global_violation(rule, *explanation, Taint::NONE),
                Ok(Verdict::Suspected(explanation, taint)) => self.global_violation(rule, *explanation, taint),
                Err(failure) => self.report_failure(Some(rule), None, &failure),
            }
        }
    }

    fn global_violation(&mut self, rule: &Rule, mut explanation: Explanation, taint: Taint) {
        let others = match explanation.offenders.as_slice() {
            [first, others @ ..] if first.reason.is_some() => others.len(),
            _ => 0,
        };
        let (interruption, mut suspects) = (explanation.interruption.take(), std::mem::take(&mut explanation.suspects));
        explanation.offenders.truncate(self.most_findings * PLACES_TO_A_FINDING);
        suspects.truncate(self.most_findings * PLACES_TO_A_FINDING);
        let finding = self.explained(rule, None, explanation, |reason, notes| Breach::GlobalRule {
            reason: reason.into(),
            notes,
            others,
        });
        let finding = self.judged(Finding { severity: self.rulebook.severity, ..finding }, taint);
        self.report(finding);
        self.suspects(rule, &suspects);
        if let Some(failure) = interruption {
            let finding = self.unfinished(Some(rule), None, Obstacle::Interrupted((*failure).clone()));
            self.report(finding);
        }
    }
}
