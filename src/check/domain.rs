//! The WHERE rules of entities and of types.

use super::finding::{Finding, Mention};
use super::value::Walk;
use super::{Checker, Rule, Text};
use crate::eval::{Explanation, Value, Verdict};
use crate::model::{Instance, Taint};

/// Beyond this many, the members that break an entity's rule are not pointed at one by one.
const MOST_OFFENDERS: usize = 20;

impl<'a> Checker<'a> {
    /// `walk` says where the value is, for a rule of a type.
    #[inline]
    pub(super) fn domain_rule(&mut self, rule: &Rule, holder: Instance, this: &Value<'a>, walk: Option<&Walk<'a>>) {
        let Text::Expression(id) = rule.text else { return };
        let verdict = self.guarded(id, Some(rule), holder, |checker| {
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
        let verdict = self.on_trial(id, |checker| checker.machine.domain_rule(id, this));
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
        if let Some(walk) = walk {
            let place = self.place(walk);
            let reason =
                match explanation.reason.strip_prefix("the value is ").or(explanation.reason.strip_prefix("it is ")) {
                    Some(rest) => format!("{place} = {rest}"),
                    None => format!("in {place}, {}", explanation.reason),
                };
            let finding = Finding { label: Some(place), ..self.violation(rule, Some(holder), &reason) };
            let finding = self.explained(finding, explanation);
            let finding = self.judged(finding, taint);
            return self.report_at(walk, finding);
        }
        let mut finding = self.violation(rule, Some(holder), &explanation.reason);
        if let Some(slot) = explanation.slot {
            self.blame(&mut finding, holder, slot);
        }
        let finding = self.explained(finding, explanation);
        let finding = self.judged(finding, taint);
        self.report(finding);
    }

    /// Points at the value of a stored slot.
    fn blame(&self, finding: &mut Finding, holder: Instance, slot: usize) {
        let Some(layout) = self.population.layout(holder) else { return };
        let attribute = self.machine.dictionary.attribute_name(layout.slots[slot].declarations[0]).into_owned();
        finding.related.push((Mention::Instance(self.site(holder, &self.path_to(holder, slot))), attribute));
    }

    /// Adds the notes of an explanation, and points at the instances that it names.
    pub(super) fn explained(&mut self, mut finding: Finding, explanation: Explanation) -> Finding {
        for offender in &explanation.offenders {
            let title = self.machine.title(offender.instance);
            let message = match &offender.reason {
                Some(reason) if reason.contains(&title) => reason.clone(),
                Some(reason) => format!("{title}: {reason}"),
                None => title,
            };
            let site = self.site(offender.instance, &[]);
            finding.related.push((
                if explanation.is_exhaustive { Mention::Offender(site) } else { Mention::Instance(site) },
                message,
            ));
        }
        // Under a global rule, every instance that is pointed at counts as an offender.
        if finding.site.is_some() || explanation.offenders.is_empty() {
            for (instance, name) in explanation.inputs {
                if explanation.offenders.iter().all(|offender| offender.instance != instance) {
                    finding.related.push((Mention::Instance(self.site(instance, &[])), name));
                }
            }
        }
        Finding { notes: explanation.notes, ..finding }
    }
}
