//! Lists the instances that break a rule. For a global rule that must be all of them, since a baseline goes by the list.

use std::rc::Rc;

use super::Explainer;
use super::reason::{Reason, SharedReason};
use crate::eval::ir::Expr;
use crate::eval::machine::{Failure, Fallible};
use crate::eval::value::Value;
use crate::express::ast::Logical;
use crate::model::Instance;

/// Offenders beyond this many are named without a reason each.
pub(super) const MOST_REASONS: usize = 1000;

#[derive(Debug)]
pub struct Offender {
    pub instance: Instance,
    pub reason: Option<SharedReason>,
}

impl<'a> Explainer<'_, 'a> {
    pub(super) fn seeks_all_offenders(&self) -> bool {
        self.subject.is_none() && !self.is_inside_offender
    }

    /// Lists offenders, unless that was done further out, and gives the reason for the first.
    pub(super) fn name_offenders<T>(
        &mut self,
        offenders: Vec<(Value<'a>, T)>,
        mut why: impl FnMut(&mut Self, &Value<'a>, T) -> Fallible<Option<Reason>>,
    ) -> Fallible<Reason> {
        let lists_all = self.seeks_all_offenders();
        let was_inside = std::mem::replace(&mut self.is_inside_offender, true);
        let mut first_reason = None;
        let mut most = match (self.subject, &self.out.interruption) {
            (Some(_), _) => 5,
            (None, None) => MOST_REASONS,
            (None, Some(_)) => 1,
        };
        for (position, (member, detail)) in
            offenders.into_iter().enumerate().take(if was_inside { 1 } else { usize::MAX })
        {
            let kept = (self.out.notes.len(), self.out.inputs.len(), self.out.slot);
            let focus = self.focus;
            self.focus = member.as_instance().or(focus);
            let attempt = if position < most { why(self, &member, detail) } else { Ok(None) };
            self.focus = focus;
            let reason = match attempt {
                Ok(reason) => reason.map(SharedReason::from),
                // A baseline needs every offender, with a reason or without.
                Err(_) if lists_all && member.as_instance().is_some() => {
                    most = 0;
                    (position == 0).then(|| Reason::NotMet.into())
                }
                Err(failure) => {
                    self.is_inside_offender = was_inside;
                    return Err(failure);
                }
            };
            if position == 0 {
                first_reason = Some(Reason::ForMember(self.machine.show(&member), reason.clone()));
            } else {
                self.out.notes.truncate(kept.0);
                self.out.inputs.truncate(kept.1);
                self.out.slot = kept.2;
            }
            if let (Some(instance), false) = (member.as_instance(), was_inside) {
                self.out.offenders.push(Offender { instance, reason });
                self.out.is_exhaustive = true;
            }
        }
        self.is_inside_offender = was_inside;
        Ok(first_reason.unwrap_or_default())
    }

    /// One operand gives the reason, but a baseline must also see those who break the others.
    pub(super) fn add_offenders(&mut self, operands: &'a [Expr], truth: Logical) {
        let kept = (self.out.notes.len(), self.out.inputs.len());
        for operand in operands {
            if self.out.interruption.is_some() {
                break;
            }
            let search = match self.machine.test(operand) {
                Ok(value) if value == truth => self.why(operand, truth).map(drop),
                other => other.map(drop),
            };
            search.unwrap_or_else(|failure| self.interrupt(failure));
        }
        self.out.notes.truncate(kept.0);
        self.out.inputs.truncate(kept.1);
    }

    /// The verdict stopped at the first offender, so only now does it turn out that the rest cannot be tried.
    pub(super) fn interrupt(&mut self, failure: Rc<Failure>) {
        if self.out.interruption.is_none() {
            self.out.interruption = Some(failure);
            self.machine.meter.refill();
        }
    }
}
