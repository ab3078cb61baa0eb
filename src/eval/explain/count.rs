//! Explains a demand on SIZEOF: names the members that are too many, or says what is missing.

use super::fact::relation;
use super::{Explainer, show};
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
    /// `SIZEOF(of) wanted bound` should hold and does not.
    pub(super) fn count(&mut self, wanted: BinaryOperator, of: &'a Expr, bound: &'a Expr) -> Fallible<Option<String>> {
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
            (_, _, None) => format!("{}{}", relation(wanted), self.operand(bound)?),
            (_, 0, _) | (BinaryOperator::Less, 1, _) if is_too_many => "none".into(),
            (BinaryOperator::Greater | BinaryOperator::NotEqual, 0, _) => "at least 1".into(),
            (BinaryOperator::Equal, ..) => format!("exactly {limit}"),
            _ => format!("{}{limit}", relation(wanted)),
        };
        if let Some(selection) = selection {
            let must_all = !is_too_many && matches!(bound.plain().kind, Kind::Size(_) | Kind::Builtin(..));
            return self.count_query(selection, &value, is_too_many, must_all, &demand).map(Some);
        }
        let text = self.origin(of);
        if bound.literal().is_none() {
            let noun = show::members(count);
            return Ok(Some(format!("{text} has {noun}, but must have {demand}")));
        }
        if let (0, Kind::UsedIn(used, Role::Any)) = (count, &of.kind) {
            return Ok(Some(format!(
                "{}, and nothing in the file refers to it, but {demand} instance must",
                self.operand(used)?
            )));
        }
        if count == 0 {
            self.note_inputs(of)?;
            return Ok(Some(format!("{text} is empty, but must have {demand}{}", self.isolation(of))));
        }
        if is_too_many {
            let members = (0..count).map(|position| Ok((self.machine.member(&value, position)?, ())));
            let members = members.collect::<Fallible<_>>()?;
            self.name_offenders(members, |_, _, ()| Ok(None))?;
        }
        Ok(Some(format!("{text} has {}, {}, but must have {demand}", show::members(count), self.machine.show(&value))))
    }

    /// Where the members of an aggregate come from.
    fn origin(&self, aggregate: &Expr) -> String {
        let dictionary = self.machine.dictionary;
        match aggregate.plain().kind {
            Kind::Extent(entity) => format!("the file's set of {}", dictionary.entity_name(entity).to_uppercase()),
            Kind::UsedIn(ref used, Role::Attribute(attribute, subtype)) => {
                let entity =
                    dictionary.entity_name(subtype.unwrap_or(self.machine.schema[attribute].entity)).to_uppercase();
                let used = Some(self.quote(used)).filter(|used| used != "SELF").unwrap_or("it".into());
                format!("the set of {entity} with {used} as {}", dictionary.attribute_name(attribute))
            }
            _ => self.quote(aggregate),
        }
    }

    /// Says so where an aggregate is empty for want of any user of SELF.
    fn isolation(&mut self, of: &Expr) -> &'static str {
        let Some(subject) = self.subject else { return "" };
        let is_from_users =
            matches!(of.kind, Kind::Call(..) | Kind::UsedIn(..)) && of.reads(0) || self.out.slot.is_none();
        match is_from_users && self.calls == 0 && self.machine.view.uses(subject).is_empty() {
            true => ": nothing in the file refers to this instance",
            false => "",
        }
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

    /// Leaves out the members whose condition may be TRUE only for want of something unread, unless all are such.
    /// A global rule reports those apart.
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
        demand: &str,
    ) -> Fallible<String> {
        let at_least = if search.is_ok() { "" } else { "at least " };
        let has_instances = kept.first().is_some_and(|(member, _)| member.as_instance().is_some());
        match search {
            Err(failure) if is_too_many && has_instances && self.seeks_all_offenders() => self.interrupt(failure),
            search => search?,
        }
        let (count, source_text, condition) = (kept.len(), self.origin(&query.source), self.quote(&query.condition));
        let verb = if count == 1 { "satisfies" } else { "satisfy" };
        let summary =
            format!("{at_least}{} of {source_text} {verb} `{condition}`, but {demand} must", show::members(count));
        let why = |this: &mut Self, member: &Value<'a>, _| {
            this.machine.set_variable(query.variable, member.clone());
            let truth = this.machine.test(&query.condition)?;
            this.why(&query.condition, truth).map(Some)
        };
        if is_too_many && demand == "none" {
            self.note(summary);
            let offenders = if is_tainted { self.without_suspects(query, kept) } else { kept };
            return self.name_offenders(offenders, why);
        }
        if is_too_many {
            self.name_offenders(kept, |_, _, _| Ok(None))?;
            return Ok(summary);
        }
        let size = self.machine.len(source).unwrap_or(0);
        if must_all && size > count {
            let rest = (0..size).filter(|position| kept.binary_search_by_key(position, |entry| entry.1).is_err());
            let rest = rest.map(|position| Ok((self.machine.member(source, position)?, position)));
            let rest = rest.collect::<Fallible<_>>()?;
            self.note(summary);
            return self.name_offenders(rest, why);
        }
        // With few to choose from, why the first falls short is most likely what to mend.
        let first = self.machine.member(source, 0)?;
        if count == 0 && (1..=MOST_CANDIDATES).contains(&size) && first.as_instance().is_some() {
            self.note(summary);
            let was_inside = std::mem::replace(&mut self.is_inside_offender, true);
            let reason = self.name_offenders(vec![(first, 0)], why);
            self.is_inside_offender = was_inside;
            return reason;
        }
        Ok(match (size, &query.source.plain().kind) {
            (0, _) => format!("{source_text} is empty, but must have {demand} for which `{condition}` holds"),
            (_, Kind::Extent(_)) => summary,
            _ => format!(
                "{source_text} = {}, of which {count} {verb} `{condition}`, but {demand} must",
                self.machine.show(source)
            ),
        })
    }
}
