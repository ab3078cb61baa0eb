//! Checks the WHERE rules of entities and of types.

use std::time::Instant;

use super::finding::{Finding, Mention};
use super::kind::Breach;
use super::runaway::Payer;
use super::value::Walk;
use super::{Checker, Rule, Text};
use crate::eval::{Explanation, Mode, Note, Reason, Value, Verdict};
use crate::express::ast::Logical;
use crate::model::{Instance, Taint};

/// Beyond this many, the members that break an entity's rule are not pointed at one by one.
const MOST_OFFENDERS: usize = 20;

impl<'a> Checker<'a> {
    /// `walk` says where the value is, for a rule of a type.
    #[inline]
    pub(super) fn domain_rule(&mut self, rule: &Rule, holder: Instance, this: &Value<'a>, walk: Option<&Walk<'a>>) {
        let program = &self.rulebook.program;
        // In sequential mode a rule may have been given up, which only its account knows.
        let direct = rule.direct(program).filter(|_| matches!(self.machine.file_budget.mode, Mode::Parallel(_)));
        let started = self.is_timed.then(Instant::now);
        match direct.and_then(|direct| direct.test(program, &self.machine.view, this)) {
            Some(Logical::True) => self.outcome.tally.passed += 1,
            Some(Logical::Unknown) => self.outcome.tally.unknown += 1,
            Some(Logical::False) | None => return self.run_domain_rule(rule, holder, this, walk),
        }
        if let Some(started) = started {
            self.add_time(&rule.name, started);
        }
    }

    #[inline(never)]
    fn run_domain_rule(&mut self, rule: &Rule, holder: Instance, this: &Value<'a>, walk: Option<&Walk<'a>>) {
        let Text::Expression(id) = rule.text else { return };
        let verdict = self.guarded(Payer::Expression(id), Some(rule), holder, |checker| {
            checker.timed(&rule.name, |checker| checker.machine.domain_rule(id, this))
        });
        match verdict {
            Some(Verdict::Passed) => self.outcome.tally.passed += 1,
            Some(Verdict::Violated(explanation)) => {
                self.domain_violation(rule, holder, *explanation, Taint::NONE, walk)
            }
            Some(Verdict::Suspected(explanation, taint)) => {
                self.domain_violation(rule, holder, *explanation, taint, walk)
            }
            Some(Verdict::Undecided(taint)) => self.undecided(rule, Some(holder), taint),
            Some(_) => self.outcome.tally.unknown += 1,
            None => {}
        }
    }

    /// Tries a rule without counting or reporting it. One that cannot be run to its end is not known to be broken.
    pub(super) fn holds(&mut self, rule: &Rule, this: &Value<'a>) -> bool {
        let Text::Expression(id) = rule.text else { return true };
        let verdict = self.on_trial(Payer::Expression(id), |checker| checker.machine.domain_rule(id, this));
        !matches!(verdict, Some(Verdict::Violated(_)))
    }

    #[cold]
    fn domain_violation(
        &mut self,
        rule: &Rule,
        holder: Instance,
        mut explanation: Explanation,
        taint: Taint,
        walk: Option<&Walk<'a>>,
    ) {
        explanation.offenders.truncate(MOST_OFFENDERS);
        explanation.is_exhaustive = false;
        explanation.slot = explanation.slot.filter(|_| walk.is_none());
        let finding = self.explained(rule, Some(holder), explanation, |reason, notes| match walk {
            Some(walk) => Breach::TypeRule { place: walk.place(), reason: reason.into(), notes },
            None => Breach::EntityRule { reason: reason.into(), notes },
        });
        let finding = self.judged(finding, taint);
        match walk {
            Some(walk) => self.report_at(walk, finding),
            None => self.report(finding),
        }
    }

    /// Makes the finding for a rule that is FALSE, which points at the value and the instances that explain it.
    pub(super) fn explained(
        &mut self,
        rule: &Rule,
        subject: Option<Instance>,
        explanation: Explanation,
        breach: impl FnOnce(Reason, Vec<Note>) -> Breach,
    ) -> Finding {
        let Explanation { reason, notes, slot, offenders, is_exhaustive, inputs, .. } = explanation;
        let mut finding = self.violation(rule, subject, breach(reason, notes));
        finding.related.extend(subject.zip(slot).and_then(|(subject, slot)| self.blamed(subject, slot)));
        for offender in &offenders {
            finding.related.push(self.offender(offender.instance, offender.reason.clone(), is_exhaustive));
        }
        // Under a global rule, every instance that is pointed at counts as an offender.
        if subject.is_some() || offenders.is_empty() {
            for (instance, expression) in inputs {
                if offenders.iter().all(|offender| offender.instance != instance) {
                    finding.related.push(Mention::Input(self.site(instance, &[]), expression));
                }
            }
        }
        finding
    }

    /// Points at the value of a stored slot.
    fn blamed(&self, holder: Instance, slot: usize) -> Option<Mention> {
        let attribute = self.population.layout(holder)?.slots[slot].declarations[0];
        Some(Mention::Blamed(self.site(holder, &self.path_to(holder, slot)), attribute))
    }
}
