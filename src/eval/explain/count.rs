//! Explains a demand on SIZEOF: names the members that are too many, or says what is missing.

use super::Explainer;
use super::phrase::{Binding, Phrase};
use super::reason::{Demand, Matches, Note, Quote, Reason};
use crate::eval::ir::{Expr, Kind, Query, Role};
use crate::eval::machine::Fallible;
use crate::eval::value::Value;
use crate::express::ast::{AggregateKind, BinaryOperator};
use crate::model::Taint;

const MOST_CANDIDATES: usize = 3;

/// The members that a query keeps, with their positions, as far as the search came.
struct Selection<'a> {
    query: &'a Query,
    kept: Vec<(Value<'a>, usize)>,
    is_tainted: bool,
    search: Fallible<()>,
}

impl<'a> Explainer<'_, 'a> {
    /// Explains why `SIZEOF(of) wanted bound` does not hold, provided that both sides are numbers.
    pub(super) fn count(&mut self, wanted: BinaryOperator, of: &'a Expr, bound: &'a Expr) -> Fallible<Option<Reason>> {
        let limit = self.machine.evaluate(bound)?.as_integer();
        let (value, selection) = match &of.kind {
            Kind::Query(query) => {
                let source = self.machine.evaluate(&query.source)?;
                let selection = self.select(query, &source);
                (source, Some(selection))
            }
            _ => (self.machine.evaluate(of)?, None),
        };
        let count = match (&selection, self.machine.kind_of(&value)) {
            (None, _) | (_, None | Some(AggregateKind::Array)) => self.machine.len(&value),
            (Some(selection), _) => Some(selection.kept.len()),
        };
        let (Some(count), Some(limit)) = (count, limit) else { return Ok(None) };
        let is_too_many = match wanted {
            BinaryOperator::Equal => count as i64 > limit,
            BinaryOperator::NotEqual => limit > 0,
            _ => matches!(wanted, BinaryOperator::Less | BinaryOperator::LessOrEqual),
        };
        let demand = match (wanted, limit, bound.literal()) {
            (_, _, None) => Demand::Computed(wanted, self.operand(bound)?),
            (_, 0, _) | (BinaryOperator::Less, 1, _) if is_too_many => Demand::None,
            _ => Demand::Literal(wanted, limit),
        };
        if let Some(selection) = selection {
            let must_all = !is_too_many && matches!(bound.plain().kind, Kind::Size(_) | Kind::Builtin(..));
            return self.count_query(selection, &value, is_too_many, must_all, demand).map(Some);
        }
        let collection = self.collection(of);
        if bound.literal().is_none() {
            return Ok(Some(Reason::Count { of: collection, count, members: None, demand }));
        }
        if let (0, Kind::UsedIn(used, Role::Any)) = (count, &of.kind) {
            return Ok(Some(Reason::Unused { instance: self.operand(used)?, demand }));
        }
        if count == 0 {
            self.note_inputs(of)?;
            return Ok(Some(Reason::Empty { of: collection, demand, is_isolated: self.is_isolated(of) }));
        }
        if is_too_many {
            let members = (0..count).map(|position| Ok((self.machine.member(&value, position)?, ())));
            let members = members.collect::<Fallible<_>>()?;
            self.name_offenders(members, |_, _, ()| Ok(None))?;
        }
        Ok(Some(Reason::Count { of: collection, count, members: Some(self.machine.show(&value)), demand }))
    }

    fn collection(&mut self, aggregate: &'a Expr) -> Quote {
        let quote = self.name(aggregate);
        let is_call = matches!(aggregate.plain().kind, Kind::Call(..));
        let plain = quote.plain.map(|words| match words.strip_prefix("the ") {
            Some(rest) if is_call && !rest.starts_with("set of ") => format!("the set of {rest}"),
            _ => words,
        });
        Quote { plain, text: quote.text }
    }

    /// Tells whether an aggregate is empty because nothing refers to SELF.
    fn is_isolated(&mut self, of: &Expr) -> bool {
        let Some(subject) = self.subject else { return false };
        let is_from_users =
            matches!(of.kind, Kind::Call(..) | Kind::UsedIn(..)) && of.reads(0) || self.out.slot.is_none();
        is_from_users && self.calls == 0 && self.machine.view.uses(subject).is_empty()
    }

    fn select(&mut self, query: &'a Query, source: &Value<'a>) -> Selection<'a> {
        let mut kept = Vec::new();
        let (search, taint) = self.machine.with_taint(|machine| {
            machine.select(query, source, |position, member| {
                kept.push((member, position));
                true
            })
        });
        Selection { query, kept, is_tainted: !taint.is_none(), search }
    }

    /// Leaves out the members whose condition is tainted, unless that holds for all of them. A global rule reports
    /// those members separately, as suspects.
    fn without_suspects(&mut self, query: &'a Query, kept: Vec<(Value<'a>, usize)>) -> Vec<(Value<'a>, usize)> {
        let (mut certain, mut suspects) = (Vec::new(), Vec::new());
        for (member, position) in &kept {
            self.machine.set_variable(query.variable, member.clone());
            match self.machine.taint_of_truth(&query.condition) {
                Taint::NONE => certain.push((member.clone(), *position)),
                taint => suspects.extend(member.as_instance().map(|instance| (instance, taint))),
            }
        }
        if certain.is_empty() {
            return kept;
        }
        if self.seeks_all_offenders() {
            self.out.suspects.append(&mut suspects);
        }
        certain
    }

    fn count_query(
        &mut self,
        Selection { query, kept, is_tainted, search }: Selection<'a>,
        source: &Value<'a>,
        is_too_many: bool,
        must_all: bool,
        demand: Demand,
    ) -> Fallible<Reason> {
        let is_partial = search.is_err();
        let has_instances = kept.first().is_some_and(|(member, _)| member.as_instance().is_some());
        match search {
            Err(failure) if is_too_many && has_instances && self.seeks_all_offenders() => self.interrupt(failure),
            search => search?,
        }
        let (count, of) = (kept.len(), self.collection(&query.source));
        let condition = Quote { plain: self.qualifier(query), ..self.quote(&query.condition) };
        let whole = self.phrase(&query.source).filter(|whole| matches!(whole, Phrase::Path(..)));
        let matches = Matches { of, condition, count, is_partial, demand };
        let why = |this: &mut Self, member: &Value<'a>, _| {
            this.machine.set_variable(query.variable, member.clone());
            let truth = this.machine.test(&query.condition)?;
            let outer = this.bindings.len();
            this.bindings.extend(whole.clone().map(|whole| (query.variable, Binding::MemberOf(whole))));
            let reason = this.why(&query.condition, truth);
            this.bindings.truncate(outer);
            reason.map(Some)
        };
        if matches.demand == Demand::None {
            self.note(Note::Matches(matches));
            let offenders = if is_tainted { self.without_suspects(query, kept) } else { kept };
            return self.name_offenders(offenders, why);
        }
        if is_too_many {
            self.name_offenders(kept, |_, _, _| Ok(None))?;
            return Ok(Reason::Matches(matches));
        }
        let size = self.machine.len(source).unwrap_or(0);
        if must_all && size > count {
            let rest = (0..size).filter(|position| kept.binary_search_by_key(position, |entry| entry.1).is_err());
            let rest = rest.map(|position| Ok((self.machine.member(source, position)?, position)));
            let rest = rest.collect::<Fallible<_>>()?;
            self.note(Note::Matches(matches));
            return self.name_offenders(rest, why);
        }
        // With few candidates, the reason why the first one fails is most likely what to mend.
        let first = self.machine.member(source, 0)?;
        if count == 0 && (1..=MOST_CANDIDATES).contains(&size) && first.as_instance().is_some() {
            self.note(Note::Matches(matches));
            let was_inside = std::mem::replace(&mut self.is_inside_offender, true);
            let reason = self.name_offenders(vec![(first, 0)], why);
            self.is_inside_offender = was_inside;
            return reason;
        }
        Ok(match (size, &query.source.plain().kind) {
            (0, _) => Reason::NoCandidates(matches),
            (_, Kind::Extent(_)) => Reason::Matches(matches),
            _ => Reason::MatchesAmong(matches, self.machine.show(source)),
        })
    }
}
