//! Says why a rule is FALSE, by evaluating it again and following the parts that decided it.

mod count;
mod fact;
mod offenders;
mod origin;
mod phrase;
mod reason;
mod remedies;
mod show;
mod trace;
mod wording;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use self::offenders::Offender;
use self::phrase::Binding;
use self::reason::Outcome;
pub use self::reason::{Note, Quote, Reason, SharedReason};
pub use self::show::{Shown, Title, clip};
use self::trace::Moment;
pub use self::trace::Trace;
use super::ir::{Expr, Formula, Kind, Routine, Slot};
use super::machine::{Allowance, Failure, Fallible, Machine};
use super::native::Native;
use super::value::{Value, not};
use crate::express::ast::Logical;
use crate::model::{Instance, Taint};
use crate::schema::AlgorithmId;
use crate::source::Source;
use crate::stack::with_stack;

/// An explanation follows calls to this depth.
const MOST_CALLS: usize = 6;
/// This is the budget in steps for following a search for cycles as written. With more, a long cycle would be walked for each of its links.
const LONGEST_WALK: i64 = 500;
const MOST_NOTES: usize = 8;

#[derive(Debug, Default)]
pub struct Explanation {
    /// The deciding values, and what they should have been.
    pub reason: Reason,
    /// The steps that lead to the reason, outermost first.
    pub notes: Vec<Note>,
    /// The stored slot of SELF that is at fault.
    pub slot: Option<usize>,
    pub offenders: Vec<Offender>,
    /// These further instances break the rule too, but with a taint.
    pub suspects: Vec<(Instance, Taint)>,
    /// The offenders come from a search for all of them.
    pub is_exhaustive: bool,
    /// This failure ended the search for offenders before it had tried every instance.
    pub interruption: Option<Rc<Failure>>,
    /// Other instances that the reason turns on, and what the rule calls them.
    pub inputs: Vec<(Instance, Quote)>,
}

/// The frame of the rule must be the running one.
pub fn domain_rule<'a>(machine: &mut Machine<'a>, formula: &'a Formula) -> Box<Explanation> {
    let subject = machine.variable(0).as_instance();
    let explain = |machine: &mut _| explain(machine, &formula.frame.source, &formula.body, subject, None);
    machine.with_budget(Allowance::Full, explain).0
}

/// The frame of the rule must be the running one, as its statements left it.
pub fn clause<'a>(
    machine: &mut Machine<'a>,
    rule: &'a Routine,
    clause: &'a Expr,
    trace: &Trace<'a>,
) -> Box<Explanation> {
    machine.with_budget(Allowance::Full, |machine| explain(machine, &rule.frame.source, clause, None, Some(trace))).0
}

/// A clause of a global rule comes with the trace of the rule's statements, and has no SELF.
fn explain<'a>(
    machine: &mut Machine<'a>,
    source: &'a Arc<Source>,
    rule: &'a Expr,
    subject: Option<Instance>,
    trace: Option<&Trace<'a>>,
) -> Box<Explanation> {
    let mut explainer = Explainer {
        machine,
        source,
        subject,
        is_domain_rule: trace.is_none(),
        trace: trace.cloned().unwrap_or_default(),
        routine: None,
        parameter: None,
        calls: 0,
        focus: subject,
        bindings: Vec::new(),
        branches: Vec::new(),
        depth: 0,
        is_inside_offender: false,
        out: Box::default(),
    };
    let reason = explainer.why(rule, Logical::False).unwrap_or_else(|_| {
        explainer.out.is_exhaustive = false;
        explainer.source = source;
        Reason::Outcome(Outcome { condition: explainer.quote(rule), truth: Logical::False, inputs: Vec::new() })
    });
    explainer.out.reason = reason;
    let mut seen = FxHashSet::default();
    explainer.out.offenders.retain(|offender| subject.is_some() || seen.insert(offender.instance));
    explainer.out
}

struct Explainer<'m, 'a> {
    machine: &'m mut Machine<'a>,
    /// The text of the running frame.
    source: &'a Source,
    /// SELF, if it is an instance.
    subject: Option<Instance>,
    is_domain_rule: bool,
    /// The trace tells how the variables of the running frame got their values.
    trace: Trace<'a>,
    /// The function that has been followed into, if any.
    routine: Option<&'a Routine>,
    /// The parameter of that function that the deciding value comes from.
    parameter: Option<Slot>,
    calls: usize,
    /// The instance that the sentence is about: SELF, or the member at fault.
    focus: Option<Instance>,
    bindings: Vec<(Slot, Binding)>,
    /// The conditions that led to the statement that is being explained.
    branches: Vec<(&'a Expr, Logical)>,
    /// How deeply the expression that is being worded or costed is nested.
    depth: usize,
    /// Offenders have been named further out, so what is found here is only the reason for one of them.
    is_inside_offender: bool,
    out: Box<Explanation>,
}

impl<'a> Explainer<'_, 'a> {
    /// Says what must change for a condition to lose the value `truth`, which it has.
    fn why(&mut self, expression: &'a Expr, truth: Logical) -> Fallible<Reason> {
        let expression = expression.plain();
        with_stack(|| match &expression.kind {
            Kind::Not(operand) => self.why(operand, not(truth)),
            Kind::And(operands) => self.why_connected(operands, truth, truth == Logical::False),
            Kind::Or(operands) => self.why_connected(operands, truth, truth == Logical::True),
            Kind::Call(id, arguments) => {
                self.blame(expression);
                self.why_called(expression, *id, arguments, truth)
            }
            Kind::Variable(slot) => match self.trace.take_assignment(*slot) {
                Some(moment) => self.why_at(&moment, truth),
                None => self.fact(expression, truth),
            },
            _ => self.fact(expression, truth),
        })
    }

    fn why_called(
        &mut self,
        call: &'a Expr,
        id: AlgorithmId,
        arguments: &'a [Expr],
        truth: Logical,
    ) -> Fallible<Reason> {
        let condition = Quote { plain: Some(self.function_name(call)), ..self.quote(call) };
        let summary = Outcome { condition, truth, inputs: self.inputs(call)? };
        if self.calls == MOST_CALLS {
            return Ok(Reason::Outcome(summary));
        }
        let routine = self.machine.program.routine(id);
        let names_offenders = self.seeks_all_offenders();
        let mut trace = Trace::of_call(truth, names_offenders);
        let base = self.machine.push_arguments(arguments)?;
        let is_walk = matches!(routine.native, Some(Native::Acyclic { .. }));
        let mut invoke = |machine: &mut Machine<'a>| machine.invoke(id, routine, base, &mut trace, |_| ());
        let outcome = match is_walk {
            true => self.machine.with_budget(Allowance::AtMost(LONGEST_WALK), invoke).0,
            false => invoke(self.machine),
        };
        self.machine.stack.truncate(base);
        let returns = trace.take_returns();
        let Some(first) = returns.first().filter(|moment| moment.cause().is_some()) else {
            return Ok(Reason::Outcome(summary));
        };
        match outcome {
            Ok(_) => {}
            Err(failure) if names_offenders && first.member.is_some() && !is_walk => self.interrupt(failure),
            Err(_) => return Ok(Reason::Outcome(summary)),
        }
        self.note(Note::Call(summary));
        let bindings = self.bind(arguments);
        let outer_bindings = std::mem::replace(&mut self.bindings, bindings);
        let outer =
            (std::mem::replace(&mut self.source, &routine.frame.source), std::mem::replace(&mut self.trace, trace));
        let outer_routine = self.routine.replace(routine);
        self.calls += 1;
        let caller = std::mem::replace(&mut self.machine.base, base);
        self.machine.enclosing.push((id, base));
        let reason = self.why_returned(&returns, truth, names_offenders);
        self.machine.enclosing.pop();
        self.machine.base = caller;
        self.calls -= 1;
        (self.source, self.trace) = outer;
        self.routine = outer_routine;
        self.bindings = outer_bindings;
        if let Some(parameter) = self.parameter.take() {
            self.blame(&arguments[parameter as usize]);
        }
        match reason {
            Ok(cause) if truth == Logical::Unknown && self.calls == 0 => {
                Ok(Reason::Undecided { inputs: self.inputs(call).unwrap_or_default(), cause: cause.into() })
            }
            reason => reason,
        }
    }

    /// Words the arguments of a call, so that the function's parameters need never be named.
    fn bind(&mut self, arguments: &'a [Expr]) -> Vec<(Slot, Binding)> {
        let phrases = (0..).zip(arguments).filter_map(|(slot, argument)| {
            let is_unset = matches!(self.settled(argument), Some(Value::Unset));
            let phrase = if is_unset { self.missing(argument) } else { self.phrase(argument) };
            Some((slot, Binding::Argument(phrase?)))
        });
        phrases.collect()
    }

    /// `returns` holds the RETURN that was reached and, for a global rule, those that later turns of a loop reach.
    fn why_returned(&mut self, returns: &[Moment<'a>], truth: Logical, names_offenders: bool) -> Fallible<Reason> {
        let Some(first) = returns.first() else { return Ok(Reason::Unexplained) };
        if !names_offenders || first.member.is_none() {
            return self.why_at(first, truth);
        }
        let offenders = returns.iter().filter_map(|moment| Some((Value::Instance(moment.member?), moment)));
        self.name_offenders(offenders.collect(), |this, _, moment| this.why_at(moment, truth).map(Some))
    }

    /// Explains the value that was returned or assigned at some moment, in the frame as it was then.
    fn why_at(&mut self, moment: &Moment<'a>, truth: Logical) -> Fallible<Reason> {
        let Some((cause, value)) = moment.cause() else {
            return Ok(Reason::Reached);
        };
        let base = self.machine.base;
        let now = self.machine.stack.split_off(base);
        self.machine.stack.extend_from_slice(&moment.frame);
        if let Some(instance) = moment.member.filter(|_| self.seeks_all_offenders()) {
            self.out.offenders.push(Offender { instance, reason: None });
        }
        let outer_branches = std::mem::replace(&mut self.branches, moment.branches.clone());
        let reason = self.why(cause, value.unwrap_or(truth)).map(|reason| match self.selector() {
            Some(premise) => {
                Reason::Alternatives { premises: vec![premise], remedies: vec![reason.into()], omitted: 0 }
            }
            None => reason,
        });
        self.branches = outer_branches;
        self.machine.stack.truncate(base);
        self.machine.stack.extend(now);
        reason
    }

    fn note(&mut self, note: Note) {
        if self.out.notes.len() < MOST_NOTES && !self.out.notes.contains(&note) {
            self.out.notes.push(note);
        }
    }

    /// Blames the first stored attribute of SELF that an expression reads. The deepest that is blamed counts.
    fn blame(&mut self, expression: &Expr) {
        let Some((subject, layout)) =
            self.subject.and_then(|subject| Some((subject, self.machine.population.layout(subject)?)))
        else {
            return;
        };
        let mut pending = vec![expression];
        while let Some(next) = pending.pop() {
            if let Kind::Attribute(of, key) = &next.kind
                && let Kind::Variable(variable) = of.kind
                && self.machine.variable(variable).as_instance() == Some(subject)
                && let Some(slot) = key.slot_in(layout).filter(|&slot| slot < layout.stored)
            {
                self.out.slot = Some(slot);
                return;
            }
            pending.extend(next.children().into_iter().rev());
        }
    }

    fn quote(&self, expression: &Expr) -> Quote {
        Quote { text: show::code(&self.source.text(expression.span)), plain: None }
    }

    /// SELF is the first variable in the frame of a WHERE rule, and no other frame has one.
    fn is_self(&self, expression: &Expr) -> bool {
        self.is_domain_rule && self.routine.is_none() && matches!(expression.plain().kind, Kind::Variable(0))
    }
}
