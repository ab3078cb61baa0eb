//! States the effect of a loop that visits each member of an aggregate, from one iteration on a symbolic member.
//!
//! The loop may add to sets, return one constant, or set one flag and then stop. Other variables become opaque.

use std::rc::Rc;

use super::{Base, Executor, Flow, Many, Path, Value, origin};
use crate::eval::ir::{Expr, Repeat, Statement};
use crate::eval::optimize::logic::{Formula, Symbol, Term, Variable};

/// How a loop runs through an aggregate.
struct Sweep {
    over: Rc<Many>,
    counter: usize,
    /// This is the counter less the index of the member.
    offset: i64,
    is_rising: bool,
}

/// The paths through the iteration for one member.
struct Iteration<'s> {
    sweep: &'s Sweep,
    member: Variable,
    /// These paths do not return. Those that leave the loop end in [`Flow::Escape`].
    paths: Vec<Path>,
}

impl Iteration<'_> {
    fn carried(&self, slot: usize) -> Term {
        Symbol::Carried(self.member, slot).of([&Term::Variable(self.member)])
    }

    fn for_some_member(&self, holds: &Formula) -> Formula {
        Formula::for_some(self.member, self.sweep.over.members.contains(&Term::Variable(self.member)).and(holds))
    }

    fn when(&self, flow: &Flow) -> Formula {
        Formula::any(self.paths.iter().filter(|path| path.flow == *flow).map(|path| path.guard.clone()))
    }
}

impl Executor<'_> {
    pub(super) fn repeat(&mut self, repeat: &Repeat, mut path: Path, known: &Formula) -> Option<Vec<Path>> {
        let (mut assigned, mut conditions) = (Vec::new(), Vec::new());
        conditions.extend(repeat.while_condition.iter().chain(&repeat.until_condition));
        survey(&repeat.body, &mut assigned, &mut conditions);
        assigned.sort_unstable();
        assigned.dedup();
        let known = known.and(&path.guard);
        if let Some(counter) = &repeat.counter {
            let by = counter
                .by
                .as_ref()
                .map_or(Some(Value::Number(Base::Zero, 1)), |by| self.evaluate(by, &mut path.variables));
            let (from, to) =
                (self.evaluate(&counter.from, &mut path.variables)?, self.evaluate(&counter.to, &mut path.variables)?);
            let (Value::Number(Base::Zero, step @ (1 | -1)), counter) = (by?, counter.variable as usize) else {
                return None;
            };
            let (Value::Number(Base::Zero, low), Value::Number(Base::Size(over), offset)) =
                (if step == 1 { (from, to) } else { (to, from) })
            else {
                return None;
            };
            (low == offset + 1 && !assigned.contains(&counter)).then_some(())?;
            let sweep = Sweep { over, counter, offset, is_rising: step == 1 };
            return self.sweep(repeat, &sweep, &assigned, &path, &known);
        }
        // The counter is one of the integers that the loop assigns to, and the aggregate is one that it measures.
        let depth = self.depth;
        let mut measured = Vec::new();
        while let Some(next) = conditions.pop() {
            match self.evaluate(next, &mut path.variables) {
                Some(Value::Number(Base::Size(many), _)) => measured.push(many),
                _ => conditions.extend(next.children()),
            }
            self.depth = depth;
            self.prover.spend(1)?;
        }
        let sweeps = assigned.iter().flat_map(|&counter| match &path.variables[counter] {
            Value::Number(Base::Zero, first) => {
                let rising =
                    |over: &Rc<Many>| Sweep { over: over.clone(), counter, offset: first - 1, is_rising: true };
                measured.iter().rev().map(rising).collect()
            }
            Value::Number(Base::Size(over), offset) => {
                vec![Sweep { over: over.clone(), counter, offset: *offset, is_rising: false }]
            }
            _ => Vec::new(),
        });
        sweeps.into_iter().find_map(|sweep| {
            self.depth = depth;
            self.sweep(repeat, &sweep, &assigned, &path, &known)
        })
    }

    /// Runs the conditions and the body once.
    fn iterate(&mut self, repeat: &Repeat, mut start: Path, known: &Formula) -> Option<Vec<Path>> {
        let leaving = |path: Path| Path { flow: Flow::Escape, ..path };
        let enters = match &repeat.while_condition {
            Some(condition) => self.truth(condition, &mut start.variables)?.0,
            None => Formula::TRUE,
        };
        let mut paths = Vec::from_iter(start.under(&enters.negated()).map(leaving));
        for mut path in self.block(&repeat.body, Vec::from_iter(start.under(&enters)), known)? {
            if path.flow == Flow::Skip {
                path.flow = Flow::Next;
            }
            let stops = match repeat.until_condition.as_ref().filter(|_| path.flow == Flow::Next) {
                Some(condition) => self.truth(condition, &mut path.variables)?.0,
                None => Formula::FALSE,
            };
            paths.extend(path.under(&stops).map(leaving));
            paths.extend(path.under(&stops.negated()));
        }
        Some(paths)
    }

    fn sweep(
        &mut self,
        repeat: &Repeat,
        sweep: &Sweep,
        assigned: &[usize],
        entry: &Path,
        known: &Formula,
    ) -> Option<Vec<Path>> {
        sweep.over.is_sure.then_some(())?;
        let mut iteration = Iteration { sweep, member: self.prover.fresh(), paths: Vec::new() };
        let member = Term::Variable(iteration.member);
        let mut variables = entry.variables.clone();
        for &slot in assigned {
            let carried = iteration.carried(slot);
            variables[slot] = match &entry.variables[slot] {
                Value::Many(many) if many.is_sure => {
                    Many { is_ordered: false, ..Many::clone(self.source(&carried, many.kind).as_sure()?) }.into()
                }
                value if value.as_boolean().is_some() => Value::boolean(Formula::Atom(true, carried)),
                _ => Value::Opaque,
            };
        }
        let index = |offset| Value::Number(Base::Index(member.clone(), sweep.over.origin), offset);
        variables[sweep.counter] = index(sweep.offset);
        let inside = known.and(&sweep.over.members.contains(&member));
        let mut returned = Vec::new();
        for path in self.iterate(repeat, Path { guard: Formula::TRUE, variables, flow: Flow::Next }, &inside)? {
            match path.flow {
                Flow::Return(value) => returned.push((path.guard, value)),
                _ => iteration.paths.push(path),
            }
        }
        let next = index(sweep.offset + if sweep.is_rising { 1 } else { -1 });
        let advances = |path: &Path| path.flow != Flow::Next || path.variables[sweep.counter] == next;
        (repeat.counter.is_some() || iteration.paths.iter().all(advances)).then_some(())?;

        let mut after = entry.clone();
        assigned.iter().chain([&sweep.counter]).for_each(|&slot| after.variables[slot] = Value::Opaque);
        let (leaves, at_end) = (
            iteration.when(&Flow::Escape),
            Symbol::IsEnd { origin: sweep.over.origin, is_last: sweep.is_rising }.holds([&member]),
        );
        // The loop goes on past the last member only under this condition.
        let mut overruns = Formula::TRUE;
        let mut allowed_exit = Formula::FALSE;
        if self.prover.implies(&iteration.when(&Flow::Next), &at_end.negated()) {
            (overruns, allowed_exit) = (self.is_filled(&sweep.over).negated(), at_end);
        }
        let early = leaves.and(&allowed_exit.negated());
        if self.prover.is_impossible(&early) {
            self.grow_sets(&iteration, assigned, entry, &mut after);
            for &slot in assigned {
                let flag = [true, false]
                    .into_iter()
                    .find_map(|sign| self.flag(&iteration, slot, sign, entry, &Formula::FALSE, known));
                if let Some((sign, is_set)) = flag {
                    after.variables[slot] = Value::boolean(is_set.signed(sign));
                }
            }
        } else {
            returned.is_empty().then_some(())?;
            let mut flags = assigned.iter().flat_map(|&slot| [(slot, true), (slot, false)]);
            let (slot, (sign, is_set)) = flags
                .find_map(|(slot, sign)| Some((slot, self.flag(&iteration, slot, sign, entry, &early, known)?)))?;
            after.variables[slot] = Value::boolean(is_set.signed(sign));
        }

        let mut paths = Vec::new();
        if let Some((_, value)) = returned.first() {
            let is_constant = value.as_boolean().is_some_and(|holds| [Formula::TRUE, Formula::FALSE].contains(holds));
            (is_constant && returned.iter().all(|(_, other)| other == value)).then_some(())?;
            let returns = iteration.for_some_member(&Formula::any(returned.iter().map(|(guard, _)| guard.clone())));
            paths.extend(after.under(&returns).map(|path| Path { flow: Flow::Return(value.clone()), ..path }));
            after.guard = after.guard.and(&returns.negated());
        }
        if repeat.counter.is_none() && !self.prover.is_impossible(&known.and(&overruns)) {
            self.stops_past_end(repeat, sweep, &after, &known.and(&overruns))?;
        }
        paths.push(after);
        Some(paths)
    }

    /// Confirms that an iteration past the last member would leave the loop and change nothing that is still known.
    fn stops_past_end(&mut self, repeat: &Repeat, sweep: &Sweep, after: &Path, known: &Formula) -> Option<()> {
        let mut start = Path { guard: Formula::TRUE, ..after.clone() };
        start.variables[sweep.counter] = match sweep.is_rising {
            true => Value::Number(Base::Size(sweep.over.clone()), sweep.offset + 1),
            false => Value::Number(Base::Zero, sweep.offset),
        };
        let is_harmless = |path: &Path| {
            let mut values = after.variables.iter().zip(&path.variables);
            path.flow == Flow::Escape && values.all(|(old, new)| *old == Value::Opaque || old == new)
        };
        let paths = self.iterate(repeat, start, known)?;
        paths.iter().all(|path| is_harmless(path) || self.prover.is_impossible(&known.and(&path.guard))).then_some(())
    }

    /// Returns when a variable ends up with the value `sign`, if it cannot lose that value and has it at each early exit.
    fn flag(
        &mut self,
        iteration: &Iteration<'_>,
        slot: usize,
        sign: bool,
        entry: &Path,
        early: &Formula,
        known: &Formula,
    ) -> Option<(bool, Formula)> {
        let initially = entry.variables[slot].as_boolean()?.signed(sign);
        let cases =
            iteration.paths.iter().map(|path| Some(path.guard.and(&path.variables[slot].as_boolean()?.signed(sign))));
        let is_set = Formula::any(cases.collect::<Option<Vec<_>>>()?);
        let carried = iteration.carried(slot);
        let was_set = Formula::Atom(sign, carried.clone());
        let goes_on = iteration.when(&Flow::Next);
        let is_kept = self.prover.implies(&was_set.and(&goes_on.or(&iteration.when(&Flow::Escape))), &is_set)
            || (self.prover.is_impossible(&is_set.and(&goes_on)) && self.prover.is_impossible(&known.and(&initially)));
        (is_kept && self.prover.implies(early, &is_set)).then_some(())?;
        Some((sign, initially.or(&iteration.for_some_member(&is_set.assuming(|atom| *atom == carried, !sign)))))
    }

    /// Gives their final values to the aggregates that no iteration takes a member from.
    fn grow_sets(&mut self, iteration: &Iteration<'_>, assigned: &[usize], entry: &Path, after: &mut Path) {
        let grown: Vec<_> = assigned
            .iter()
            .filter_map(|&slot| Some((slot, entry.variables[slot].as_sure()?, self.growth(iteration, slot)?)))
            .collect();
        let sweep = iteration.sweep;
        let is_ordered = sweep.is_rising && sweep.over.is_ordered;
        let definitions = grown.iter().map(|(slot, initial, growth)| {
            let carried = iteration.carried(*slot);
            let growth = growth.replace(&carried, &Symbol::Own.of([]));
            (carried, Term::before(iteration.member, &sweep.over.members, &initial.members, growth, is_ordered))
        });
        let definitions: Vec<_> = definitions.collect();
        for (slot, initial, growth) in grown {
            let growth = definitions.iter().fold(growth, |growth, (carried, before)| growth.replace(carried, before));
            let (other, member) = (Term::Variable(self.prover.fresh()), Term::Variable(iteration.member));
            let is_ordered = is_ordered
                && self.is_filled(initial) == Formula::FALSE
                && self.prover.implies(&growth.contains(&other), &Symbol::Same.holds([&other, &member]));
            let members = self.prover.set(|member| {
                initial.members.contains(member).or(&iteration.for_some_member(&growth.contains(member)))
            });
            after.variables[slot] =
                Many { origin: origin(&members), members, is_ordered, ..Many::clone(initial) }.into();
        }
    }

    /// Returns the set that one iteration adds to a variable.
    fn growth(&mut self, iteration: &Iteration<'_>, slot: usize) -> Option<Term> {
        let variable = self.prover.fresh();
        let (member, carried) = (Term::Variable(variable), iteration.carried(slot));
        let cases = iteration
            .paths
            .iter()
            .map(|path| Some((path.guard.clone(), path.variables[slot].as_sure()?.members.contains(&member))));
        let cases: Vec<_> = cases.collect::<Option<_>>()?;
        let had = carried.contains(&member);
        cases.iter().all(|(guard, has)| self.prover.implies(&guard.and(&had), has)).then_some(())?;
        let has = Formula::any(cases.iter().map(|(guard, has)| guard.and(has)));
        let added = has.assuming(|atom| Formula::Atom(true, atom.clone()) == had, false);
        // A test that only avoids adding a member twice makes no difference.
        let untested = has.assuming(|atom| matches!(atom, Term::Apply(Symbol::In, pair) if pair[1] == carried), false);
        let is_needless = untested == added || self.prover.are_equivalent(&had.or(&untested), &had.or(&added));
        Some(Term::Set(variable, Rc::new(if is_needless { untested } else { added })))
    }
}

/// Gathers the variables that a block assigns to, and the conditions of its IF statements.
fn survey<'s>(block: &'s [Statement], assigned: &mut Vec<usize>, conditions: &mut Vec<&'s Expr>) {
    for statement in block {
        match statement {
            Statement::Assign(place, _) | Statement::Accumulate(place, _) => assigned.push(place.slot as usize),
            Statement::If(condition, then, otherwise) => {
                conditions.push(condition);
                [then, otherwise].into_iter().for_each(|block| survey(block, assigned, conditions));
            }
            Statement::Case(_, actions, otherwise) => {
                let blocks = actions.iter().map(|(_, action)| action).chain([otherwise]);
                blocks.for_each(|block| survey(block, assigned, conditions));
            }
            Statement::Repeat(repeat) => survey(&repeat.body, assigned, &mut Vec::new()),
            _ => {}
        }
    }
}
