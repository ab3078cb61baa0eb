//! Follows a local variable back to what it is computed from.

use rustc_hash::FxHashMap;

use super::Explainer;
use super::reason::{Note, Reason};
use super::show::brief;
use crate::eval::ir::{Expr, Kind, Role, Slot, Statement};
use crate::eval::value::Value;
use crate::express::ast::Logical;

impl<'a> Explainer<'_, 'a> {
    /// Notes how the variable at the start of an operand was computed, and which parameter went into it.
    pub(super) fn note_origin(&mut self, operand: &'a Expr) {
        let Some(routine) = self.routine else { return };
        let Some(slot) = variables(operand).first().copied() else { return };
        let is_parameter = |slot: &Slot| (*slot as usize) < routine.parameters.len();
        self.parameter = Some(slot).filter(is_parameter);
        if self.parameter.is_some() || !operand.is_variable(slot) {
            return;
        }
        let Some((source, is_sum)) = last_source(&routine.body, slot) else { return };
        self.note(Note::Origin { variable: self.quote(operand), source: self.quote(source), is_sum });
        self.parameter = variables(source).into_iter().find(is_parameter);
    }

    /// Gives the expression that a local variable was given, provided that it still has that value.
    pub(super) fn definition(&mut self, slot: Slot) -> Option<&'a Expr> {
        let from = self.trace.definition(slot).filter(|from| !from.reads(slot))?;
        let (then, now) = (self.machine.variable(slot).clone(), self.settled(from)?);
        (self.machine.show(&then) == self.machine.show(&now)).then_some(from)
    }

    /// Gives the aggregate whose members a local variable has added up, if that is all that it holds.
    pub(super) fn summed(&mut self, slot: Slot) -> Option<&'a Expr> {
        let total = self.machine.variable(slot).as_number()?;
        let (source, true) = last_source(&self.routine?.body, slot)? else { return None };
        let Kind::Index(operands) = &source.plain().kind else { return None };
        let whole = self.settled(&operands[0])?;
        let members =
            (0..self.machine.len(&whole)?).map(|position| self.machine.member(&whole, position).ok()?.as_number());
        (members.sum::<Option<f64>>()? == total).then_some(&operands[0])
    }

    /// Explains a count that is too low because a set was given the same value twice.
    pub(super) fn repetition(&mut self, count: &'a Expr) -> Option<Reason> {
        let mut sets = variables(count).into_iter();
        let additions = sets.find(|slot| !self.trace.additions(*slot).is_empty())?;
        let additions = self.trace.additions(additions).to_vec();
        let (mut seen, mut repeats) = (FxHashMap::default(), Vec::new());
        for addition in additions.iter().filter(|addition| !matches!(addition.value, Value::Unset)) {
            let text = addition.value.as_text().map_or_else(|| brief(&addition.value).to_string(), str::to_owned);
            let first = *seen.entry((addition.value.as_instance(), text)).or_insert(addition);
            if !std::ptr::eq(first, addition) && self.machine.same(&first.value, &addition.value).ok()? == Logical::True
            {
                repeats.push([first, addition]);
            }
        }
        let pair = *repeats.first()?;
        let Kind::Attribute(_, key) = &pair[0].from.kind else { return None };
        let attribute = self.attribute_name(pair[0].from, key);
        let value = self.machine.show(&pair[0].value);
        let holders = pair.map(|addition| self.machine.show(&addition.holder));
        if !self.seeks_all_offenders() {
            let quote = super::Quote { plain: Some(format!("{attribute} = {value}")), ..self.quote(pair[0].from) };
            let instances = pair.iter().filter_map(|addition| addition.holder.as_instance());
            self.out.inputs.extend(instances.map(|instance| (instance, quote.clone())));
        }
        Some(Reason::Repeated { attribute, value, holders, others: repeats.len() - 1 })
    }

    /// Explains why `value` must not be `found`, a member of a local set of users: by the attribute through which it
    /// got into that set, and by another of the same type that a condition on the way has tested.
    pub(super) fn forbidden_user(&mut self, value: &'a Expr, found: &'a Expr) -> Option<Reason> {
        let Kind::Index(operands) = &found.kind else { return None };
        let Kind::Variable(set) = operands[0].plain().kind else { return None };
        let mut pending = vec![self.definition(set)?];
        let (used, role) = loop {
            let next = pending.pop()?;
            match &next.plain().kind {
                Kind::UsedIn(used, Role::Attribute(role, _)) => break (&**used, *role),
                Kind::Query(query) => pending.push(&query.source),
                Kind::Call(_, arguments) if arguments.len() == 1 => pending.push(&arguments[0]),
                _ => {}
            }
        };
        let (schema, dictionary) = (self.machine.schema, self.machine.dictionary);
        let mut twin = None;
        for (condition, _) in &self.branches {
            condition.any(&mut |inner| {
                if let Kind::Attribute(of, key) = &inner.kind
                    && let Some(other) = key.original.filter(|other| *other != role && of.reads(set))
                    && (schema[other].entity, schema[other].ty) == (schema[role].entity, schema[role].ty)
                {
                    twin = Some((other, *key));
                }
                twin.is_some()
            });
        }
        let (user, used) = (self.settled(found)?, self.settled(used)?);
        let twin = twin.and_then(|(other, key)| {
            let value = self.machine.attribute(&user, &key).ok()?;
            Some((dictionary.attribute_name(other).into(), self.machine.show(&value)))
        });
        let role = (dictionary.attribute_name(role).into(), self.machine.show(&used));
        Some(Reason::ForbiddenUser { value: self.operand(value).ok()?, role, twin })
    }
}

/// Lists the variables that an expression reads, in the order of the text.
fn variables(expression: &Expr) -> Vec<Slot> {
    let (mut found, mut pending) = (Vec::new(), vec![expression]);
    while let Some(next) = pending.pop() {
        if let Kind::Variable(slot) = next.kind {
            found.push(slot);
        }
        pending.extend(next.children().into_iter().rev());
    }
    found
}

/// Finds the expression that the last statement to compute a variable gives it, and tells whether it is added to a sum.
fn last_source(block: &[Statement], slot: Slot) -> Option<(&Expr, bool)> {
    let mut pending: Vec<&Statement> = block.iter().collect();
    while let Some(statement) = pending.pop() {
        match statement {
            Statement::Assign(place, from) if place.is_variable(slot) && from.literal().is_none() => {
                return Some((from, false));
            }
            Statement::Accumulate(place, operands) if place.is_variable(slot) => {
                return Some((&operands.first()?.1, true));
            }
            Statement::If(_, then, otherwise) => pending.extend(then.iter().chain(otherwise)),
            Statement::Repeat(repeat) => pending.extend(&repeat.body),
            _ => {}
        }
    }
    None
}
