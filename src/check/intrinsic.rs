//! The findings of intrinsic checks, which rules files and the checks themselves put into words.

use super::finding::{Finding, Mention};
use super::kind::{Breach, Kind};
use super::runaway::Payer;
use super::{Checker, Rule};
use crate::diagnostic::Severity;
use crate::eval::{Checked, Intrinsic, Meaning, Subject, Violation, Words};
use crate::express::ast::ExpressionKind;
use crate::model::{Instance, Taint};
use crate::schema::{AlgorithmId, EntityId, Schema};

/// A clause of a global rule that calls a function on each instance of an entity. It runs with the tasks for single
/// instances, so that threads share it and an edit repeats little of it.
#[derive(Debug)]
pub struct InstanceCheck {
    pub rule: Rule,
    pub entity: EntityId,
    function: AlgorithmId,
    meaning: Meaning,
}

impl InstanceCheck {
    /// Gives `None` if the clause at this position is of another kind, or if its arguments are wrong. It then runs as a
    /// whole, and reports what is wrong.
    pub fn of(schema: &Schema, id: AlgorithmId, position: usize, rule: Rule) -> Option<Self> {
        let (scope, clause) = (schema[id].scope, &schema[id].syntax.where_rules[position].expression);
        let meaning = Intrinsic::of(schema.check_in(scope, clause)?.0).meaning()?;
        let ExpressionKind::Call(_, arguments) = &clause.kind else { return None };
        let [entity, function] = &arguments[..] else { return None };
        let (entity, function) = (schema.entity_named_by(scope, entity)?, schema.function_of_one(scope, function)?);
        Some(Self { rule, entity, function, meaning })
    }
}

/// Tells whether the clause at this position of a global rule only makes a table.
pub(super) fn is_table(schema: &Schema, id: AlgorithmId, position: usize) -> bool {
    let check = schema.check_in(schema[id].scope, &schema[id].syntax.where_rules[position].expression);
    check.is_some_and(|(check, _)| Intrinsic::of(check).is_table())
}

impl Checker<'_> {
    pub(super) fn instance_check(&mut self, check: &InstanceCheck, instance: Instance) {
        let rule = &check.rule;
        let result = self.guarded(Payer::Function(check.function), Some(rule), instance, |this| {
            this.timed(&rule.name, |this| this.machine.check_instance(check.function, instance))
        });
        match (result, check.meaning) {
            (None, _) => {}
            (Some(None), _) => self.outcome.tally.passed += 1,
            (Some(Some((words, taint))), Meaning::Message(severity)) => {
                self.worded(rule, Subject::Instance(instance), words, severity, taint)
            }
            (Some(Some((words, _))), Meaning::FileName) => {
                // Whoever knows the folder drops this finding if the file is there, and otherwise counts it.
                self.outcome.tally.passed += 1;
                let help = rule.shown(self.rulebook.schema()).1.clone();
                let kind = |subject| Kind::MissingFile { code: rule.code, subject, name: words.text, help };
                let finding = self.finding(Some(rule), Some(instance), kind);
                self.report(finding);
            }
        }
    }

    /// Reports what a whole clause that is a check has found.
    pub(super) fn checked(&mut self, rule: &Rule, checked: Checked) {
        match checked {
            Checked::Summary(words) => self.outcome.summary.extend(words.map(|words| words.text)),
            Checked::Table(table) => self.outcome.tables.extend((!table.rows.is_empty()).then_some(table)),
            Checked::Warnings(warnings) if warnings.is_empty() => self.outcome.tally.passed += 1,
            Checked::Warnings(warnings) => {
                for (instance, words) in warnings {
                    self.worded(rule, Subject::Instance(instance), words, Severity::Warning, Taint::NONE);
                }
            }
            Checked::Worded { findings, .. } if findings.is_empty() => self.outcome.tally.passed += 1,
            Checked::Worded { findings, severity, taint } => {
                for (subject, words) in findings {
                    self.worded(rule, subject, words, severity, taint);
                }
            }
            Checked::Violations(violations) if violations.is_empty() => self.outcome.tally.passed += 1,
            Checked::Violations(violations) => {
                self.outcome.tally.violated += 1;
                for Violation { instance, reason, notes, help, offenders } in violations {
                    let mut finding = self.violation(rule, Some(instance), Breach::Intrinsic { reason, notes, help });
                    finding.related.extend(offenders.into_iter().map(|offender| self.offender(offender, None, true)));
                    self.report(Finding { severity: self.rulebook.severity, ..finding });
                }
            }
        }
    }

    fn worded(&mut self, rule: &Rule, subject: Subject, words: Words, severity: Severity, taint: Taint) {
        let (instance, header_field) = match subject {
            Subject::Instance(instance) => (Some(instance), None),
            Subject::Header(field) => (None, Some(field)),
        };
        let help = rule.shown(self.rulebook.schema()).1.clone();
        let kind = |subject| Kind::Worded { code: rule.code, subject, text: words.text, help };
        let mut finding = Finding { header_field, ..self.finding(Some(rule), instance, kind) };
        for named in words.instances.into_iter().filter(|&named| Some(named) != instance) {
            finding.related.push(Mention::Named(self.site(named, &[]), self.machine.title(named)));
        }
        let finding = self.judged(Finding { severity: severity.max(self.rulebook.severity), ..finding }, taint);
        self.report(finding);
    }
}
