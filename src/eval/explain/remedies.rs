//! Explains AND and OR: tells the premises of an implication from its demands, and puts the nearest remedy first.

use super::Explainer;
use super::phrase::Phrase;
use super::reason::{Premise, Reason};
use crate::eval::ir::{Expr, Kind, Literal, Statement};
use crate::eval::machine::Fallible;
use crate::eval::value::not;
use crate::express::ast::{BinaryOperator, Logical};

/// An explanation follows this many operands of a disjunction.
const MOST_REMEDIES: usize = 12;
/// Only this many remedies of a global rule name offenders. Stored baselines list exactly those.
const REMEDIES_WITH_OFFENDERS: usize = 3;
/// This is the cost of changing one value.
const CHANGE: usize = 2;

impl<'a> Explainer<'_, 'a> {
    pub(super) fn why_connected(
        &mut self,
        operands: &'a [Expr],
        truth: Logical,
        one_decides: bool,
    ) -> Fallible<Reason> {
        let (mut deciding, mut rest) = (Vec::new(), operands.iter());
        for operand in rest.by_ref() {
            if self.machine.test(operand)? == truth {
                deciding.push(operand);
                if one_decides {
                    break;
                }
            }
        }
        let lists_offenders = self.seeks_all_offenders() && !self.is_domain_rule;
        let premises = match lists_offenders {
            true => take_leading_guards(&mut deciding, truth),
            false => take_premises(&mut deciding, truth),
        };
        let premises = premises.into_iter().filter_map(|premise| self.premise(premise, truth)).collect();
        let omitted = deciding.len().saturating_sub(MOST_REMEDIES);
        deciding.truncate(MOST_REMEDIES);
        if !lists_offenders && deciding.len() > 1 {
            deciding.sort_by_cached_key(|operand| self.cost(operand, truth));
        }
        let (mut remedies, mut slot) = (Vec::new(), None);
        for (position, operand) in deciding.into_iter().enumerate() {
            let was_inside = self.is_inside_offender;
            self.is_inside_offender |= lists_offenders && position >= REMEDIES_WITH_OFFENDERS;
            let remedy = self.why(operand, truth);
            self.is_inside_offender = was_inside;
            remedies.push(remedy?.into());
            slot = slot.or(self.out.slot);
        }
        self.out.slot = slot.or(self.out.slot);
        if self.out.is_exhaustive && self.seeks_all_offenders() {
            self.add_offenders(rest.as_slice(), truth);
        }
        Ok(Reason::Alternatives { premises, remedies, omitted })
    }

    /// Words a premise, unless it only says what kind of instance the sentence is about.
    fn premise(&mut self, condition: &'a Expr, truth: Logical) -> Option<Premise> {
        let subject = match &condition.plain().kind {
            _ if truth == Logical::Unknown => return None,
            Kind::Not(operand) => return self.premise(operand, not(truth)),
            Kind::Exists(of) | Kind::HasType(of, _) => of,
            Kind::Compare(_, operands) => &operands[0],
            _ => return None,
        };
        let Phrase::Path(subject, _) = self.phrase(subject)? else { return None };
        Some(Premise { subject, words: self.clause(condition, truth == Logical::True)? })
    }

    /// Gives the value by which the running function chooses its test, if it is a CASE on a parameter.
    pub(super) fn selector(&mut self) -> Option<Premise> {
        let selector = self.routine?.body.iter().find_map(|statement| match statement {
            Statement::Case(selector, ..) => Some(selector),
            _ => None,
        })?;
        let Phrase::Path(subject, None) = self.phrase(selector)? else { return None };
        let value = self.settled(selector)?;
        Some(Premise { words: format!("{subject} is {}", self.machine.show(&value)), subject })
    }

    /// Estimates how much must change for a condition to lose the value `truth`.
    fn cost(&mut self, condition: &'a Expr, truth: Logical) -> usize {
        let kind = &condition.plain().kind;
        let cost = self.nested(|this| match kind {
            Kind::Not(operand) => Some(this.cost(operand, not(truth))),
            Kind::And(operands) | Kind::Or(operands) => {
                let mut costs = Vec::new();
                for operand in operands {
                    let is_wrong = this.machine.test(operand).ok()? == truth;
                    costs.push(if is_wrong { this.cost(operand, truth) } else { 0 });
                }
                if matches!(kind, Kind::And(_)) != (truth == Logical::False) {
                    return costs.into_iter().min();
                }
                // The branch that the file has chosen by its first value is nearer than another with as many faults.
                let is_chosen = costs.first() == Some(&0) && matches!(operands[0].plain().kind, Kind::Compare(..));
                Some(costs.iter().sum::<usize>().saturating_sub(usize::from(is_chosen)))
            }
            _ => None,
        });
        cost.unwrap_or(CHANGE)
    }
}

/// Takes out the operands that say when the others apply. At least one operand is left.
fn take_premises<'a>(operands: &mut Vec<&'a Expr>, truth: Logical) -> Vec<&'a Expr> {
    let mut premises = Vec::new();
    if operands.iter().any(|operand| !is_presence(operand, truth)) {
        premises.extend(operands.extract_if(.., |operand| is_presence(operand, truth)));
    }
    let last = operands.len().saturating_sub(1);
    premises.extend(operands.extract_if(..last, |operand| is_premise(operand, truth)));
    premises
}

/// Tells whether a condition with this value says that something is there, which only deleting it would change.
fn is_presence(condition: &Expr, truth: Logical) -> bool {
    match &condition.plain().kind {
        Kind::Not(operand) => is_presence(operand, not(truth)),
        Kind::Exists(_) | Kind::HasType(..) => truth == Logical::True,
        Kind::Compare(operator, operands) => {
            operands[0].measured().is_some_and(|of| matches!(of.plain().kind, Kind::Attribute(..) | Kind::UsedIn(..)))
                && operands[1].literal() == Some(&Literal::Integer(0))
                && (*operator == BinaryOperator::Equal) == (truth == Logical::False)
        }
        _ => false,
    }
}

/// Tells whether a condition with this value states something that is so, rather than something that is lacking.
fn is_premise(condition: &Expr, truth: Logical) -> bool {
    crate::stack::with_stack(|| match &condition.plain().kind {
        _ if is_presence(condition, truth) => true,
        Kind::Not(operand) => is_premise(operand, not(truth)),
        Kind::And(operands) if truth == Logical::True => operands.iter().all(|operand| is_premise(operand, truth)),
        Kind::Or(operands) => operands.iter().all(|operand| is_premise(operand, truth)),
        Kind::Compare(operator, operands) if operands[0].measured().is_some() => {
            let is_none = *operator == BinaryOperator::Equal && operands[1].literal() == Some(&Literal::Integer(0));
            truth == Logical::True && !is_none
        }
        Kind::Compare(BinaryOperator::NotEqual | BinaryOperator::NotSame, _) => truth == Logical::False,
        _ => truth == Logical::True,
    })
}

/// Takes out the operands of a global rule's clause that name no offenders. Stored baselines depend on this choice.
fn take_leading_guards<'a>(operands: &mut Vec<&'a Expr>, truth: Logical) -> Vec<&'a Expr> {
    let mut premises = Vec::new();
    if operands.iter().any(|operand| !is_guard(operand)) {
        premises.extend(operands.extract_if(.., |operand| is_guard(operand)));
    }
    let is_premise = |operand: &Expr| truth == Logical::True || matches!(operand.plain().kind, Kind::Not(_));
    let conclusion = operands.len().saturating_sub(1);
    premises.extend(operands.extract_if(..conclusion, |operand| is_premise(operand)));
    premises
}

fn is_guard(expression: &Expr) -> bool {
    match &expression.plain().kind {
        Kind::Not(operand) => is_guard(operand),
        kind => matches!(kind, Kind::HasType(..) | Kind::Exists(_)),
    }
}
