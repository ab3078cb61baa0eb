//! Estimates the result of QUERY.

use super::{Certainty, Estimate, Estimator, Truth};
use crate::eval::ir::Query;
use crate::eval::machine::Fallible;
use crate::eval::machine::aggregate::SHORT;
use crate::eval::value::{Members, Value};
use crate::express::ast::AggregateKind;
use crate::model::Taint;

impl<'a> Estimator<'_, 'a> {
    /// `bound` is the number that the size of the result is compared with, if that is all that is asked of it. Members
    /// are then counted only until they pass it.
    pub(super) fn query(&mut self, query: &'a Query, bound: Option<usize>) -> Fallible<Estimate<'a>> {
        let source = self.evaluate(&query.source)?;
        let Some(kind) = self.machine.kind_of(&source.value) else {
            return Ok(Estimate::read((Value::Unset, source.taint())));
        };
        let mut possible = self.possible_positions(query, &source.value)?;
        let (mut kept, mut certain) = (Members::default(), Vec::new());
        for position in self.likely_positions(query, &source.value, &possible)? {
            if self.is_kept(query, &source.value, position)?.is_true() == Some(true) {
                kept.push(self.machine.variable(query.variable).clone());
                certain.push(position);
                if bound.is_some_and(|bound| certain.len() > bound) && kind != AggregateKind::Array {
                    return Ok(Estimate::at_least(kept.into_value(kind), Taint::NONE));
                }
            }
        }
        if !source.is_exact() {
            return Ok(Estimate::at_least(kept.into_value(kind), source.taint()));
        }
        possible.retain(|position| certain.binary_search(position).is_err());
        let (mut slack, mut taint) = (Some(0), Taint::NONE);
        for position in possible {
            let truth = self.is_kept(query, &source.value, position)?;
            if truth.is_true() != Some(false) {
                taint |= truth.taint;
                slack = slack.map(|slack| slack + 1).filter(|slack| certain.len() + slack <= bound.unwrap_or(0));
                if slack.is_none() {
                    break;
                }
            }
        }
        Ok(match (slack, kind) {
            // A query over an ARRAY keeps the indices, so it is left to the machine.
            (Some(0), AggregateKind::Array) => Estimate::exact(self.run(|machine| machine.query(query))?.0),
            (_, AggregateKind::Array) => Estimate::unknown(taint),
            (Some(0), _) => Estimate::exact(kept.into_value(kind)),
            _ => Estimate { value: kept.into_value(kind), certainty: Certainty::AtLeast { slack, taint } },
        })
    }

    /// Returns whether the source has a member that the query is certain to leave out.
    pub(super) fn leaves_one_out(&mut self, query: &'a Query) -> Fallible<bool> {
        let source = self.evaluate(&query.source)?.value;
        if matches!(self.machine.kind_of(&source), None | Some(AggregateKind::Array)) {
            return Ok(false);
        }
        self.clear(&query.hoisted);
        for position in 0..self.machine.len(&source).unwrap_or(0) {
            if self.is_kept(query, &source, position)?.is_true() == Some(false) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Returns the positions outside of which the condition is certainly not TRUE.
    fn possible_positions(&mut self, query: &'a Query, source: &Value<'a>) -> Fallible<Vec<usize>> {
        let count = self.machine.len(source).unwrap_or(0);
        self.clear(&query.hoisted);
        if let Some(probe) = query.probe.as_ref().filter(|_| count > SHORT && self.reads_only_exact(&query.condition))
            && let (Some(positions), Taint::NONE) = self.run(|machine| machine.candidates(query, probe, source))?
        {
            return Ok(positions.into_iter().map(|position| position as usize).collect());
        }
        self.machine.meter.step(count / 16)?;
        Ok((0..count).collect())
    }

    /// Returns the positions at which the condition can be certain to be TRUE: those that the machine keeps, if it can
    /// tell.
    fn likely_positions(&mut self, query: &'a Query, source: &Value<'a>, possible: &[usize]) -> Fallible<Vec<usize>> {
        if !self.reads_only_exact(&query.condition) {
            return Ok(possible.to_vec());
        }
        let mut positions = Vec::new();
        let keep = |position, _| {
            positions.push(position);
            true
        };
        self.run(|machine| machine.select(query, source, keep))?;
        Ok(positions)
    }

    /// Estimates whether the query keeps one member, and leaves that member in the query's variable.
    fn is_kept(&mut self, query: &'a Query, source: &Value<'a>, position: usize) -> Fallible<Truth> {
        let member = Estimate::read(self.run(|machine| machine.member(source, position))?);
        if member.value.is_unset() {
            return Ok(member.truth());
        }
        self.set_variable(query.variable, member);
        let bytes = self.machine.meter.load.bytes;
        let truth = self.test(&query.condition);
        self.machine.meter.load.bytes = bytes;
        truth
    }
}
