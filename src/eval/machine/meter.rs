//! Counts steps, depth and memory, and stops an evaluation that passes a limit.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::eval::Program;
use crate::eval::value::Summary;
use crate::limits::{Limits, exceeded};
use crate::model::Population;
use crate::source::{Source, Span};

/// A rule over a whole file has more to do in a larger one, so each value in the file raises its budget.
const STEPS_FOR_EACH_VALUE: u64 = 50;
const BYTES_FOR_EACH_VALUE: u64 = 32;

/// As written, STEP's rules compare everything with everything, so without the optimiser each pair of values adds a
/// step, up to about a minute's worth.
const MOST_PAIRS: u64 = 1 << 32;
/// Years of work, with room left for sums and multiples.
const MOST_STEPS: u64 = 1 << 54;

/// Calls below this depth run on fresh stack, which takes about as long as `DEEP_CALL` steps.
const WARM_DEPTH: u32 = 2048;
const DEEP_CALL: i64 = 200;

pub type Fallible<T> = Result<T, Rc<Failure>>;

/// Why an evaluation did not reach its end.
#[derive(Clone, Debug)]
pub enum Failure {
    /// The reason, and the place in the schema once the frame that holds it has been left.
    Schema(Arc<str>, Span, Option<Arc<Source>>),
    /// The name and the value of a limit.
    Limit(&'static str, u64),
    /// The rule has spent over the whole file what this value of the `steps` limit allows.
    Overdrawn(u64),
    /// A function or a derived attribute needs its own result.
    Endless(String),
    Overflow,
}

impl Failure {
    pub fn reason(&self) -> String {
        match self {
            Self::Schema(reason, ..) => reason.to_string(),
            Self::Limit(name, value) => exceeded(name, *value),
            Self::Overdrawn(value) => format!("over the whole file, {}", exceeded("steps", *value)),
            Self::Endless(name) => format!("`{name}` would recurse for ever, as when the data forms a cycle"),
            Self::Overflow => "a result is too large for 64 bits".into(),
        }
    }

    /// Whether it used up a budget, which takes long.
    pub fn is_runaway(&self) -> bool {
        matches!(self, Self::Limit(..) | Self::Overdrawn(_))
    }

    /// Whether the same call would fail from any caller.
    pub(super) fn is_inherent(&self) -> bool {
        !matches!(self, Self::Limit("recursion" | "memory", _) | Self::Overdrawn(_))
    }

    pub(super) fn placed(self: Rc<Self>, source: &Arc<Source>) -> Rc<Self> {
        match &*self {
            Self::Schema(reason, span, None) => Rc::new(Self::Schema(reason.clone(), *span, Some(source.clone()))),
            _ => self,
        }
    }
}

/// The limits, with the allowance for one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    pub(super) limits: Limits,
    /// Rounded up to a power of two, so that an edit seldom changes it.
    values: u64,
    is_optimized: bool,
}

impl Budget {
    pub fn new(limits: Limits, population: &Population, program: &Program) -> Self {
        let values: usize = population.exchange.chunks.iter().map(|placed| placed.chunk.size()).sum();
        Self { limits, values: values.next_power_of_two() as u64, is_optimized: program.is_optimized }
    }

    pub(super) fn steps(self) -> i64 {
        let pairs = if self.is_optimized { 0 } else { self.values.saturating_mul(self.values).min(MOST_PAIRS) };
        self.limits.steps.saturating_add(self.values * STEPS_FOR_EACH_VALUE + pairs).min(MOST_STEPS) as i64
    }
}

#[derive(Clone, Debug)]
pub struct Meter<'a> {
    /// Once this is set the results are thrown away, so every evaluation may fail at its next step.
    is_cancelled: &'a AtomicBool,
    limits: Limits,
    steps: i64,
    bytes: u64,
    /// Of the running rule or shared call, each of which has the whole budget.
    pub steps_left: i64,
    /// Steps spent in the shared calls that it made. They only say whether a result is worth keeping.
    pub nested_steps: i64,
    /// The most steps along any one chain of the shared calls that it made, remembered or not.
    pub dearest_chain: i64,
    /// The depth at which it began, and its own calls that lay more than [`WARM_DEPTH`] below that.
    pub floor: u32,
    pub deep_calls: i64,
    pub load: Load,
    pub peak: Load,
}

/// What the running calls take up together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    pub depth: u32,
    /// Built by those calls, and in loops by the current turn. What a loop gathers is bounded by [`Meter::admit`].
    pub bytes: u64,
}

#[cold]
fn limit<T>(name: &'static str, value: u64) -> Fallible<T> {
    Err(Rc::new(Failure::Limit(name, value)))
}

impl<'a> Meter<'a> {
    pub fn new(budget: Budget, is_cancelled: &'a AtomicBool) -> Self {
        let (limits, steps) = (budget.limits, budget.steps());
        let bytes = limits.memory.saturating_add(budget.values * BYTES_FOR_EACH_VALUE);
        Self {
            is_cancelled,
            limits,
            steps,
            bytes,
            steps_left: steps,
            nested_steps: 0,
            dearest_chain: 0,
            floor: 0,
            deep_calls: 0,
            load: Load::default(),
            peak: Load::default(),
        }
    }

    #[inline]
    pub fn refill(&mut self) {
        (self.steps_left, self.nested_steps, self.dearest_chain, self.deep_calls) = (self.steps, 0, 0, 0);
    }

    #[inline]
    pub fn spent(&self) -> i64 {
        self.steps - self.steps_left
    }

    /// What the running rule or shared call has cost itself, as it counts over a whole file.
    #[inline]
    pub fn price(&self) -> i64 {
        self.spent() + self.deep_calls * DEEP_CALL
    }

    #[inline]
    pub fn descend(&mut self) -> Fallible<()> {
        self.load.depth += 1;
        self.deep_calls += i64::from(self.load.depth - self.floor > WARM_DEPTH);
        self.reach(Load::default())
    }

    #[inline]
    pub fn step(&mut self, count: usize) -> Fallible<()> {
        self.steps_left -= count as i64;
        if self.steps_left < 0 || self.is_cancelled.load(Ordering::Relaxed) {
            limit("steps", self.limits.steps)
        } else {
            Ok(())
        }
    }

    /// Without this, a long chain of shared calls could spend a budget at each link.
    #[inline]
    pub fn admit_chain(&self) -> Fallible<()> {
        if self.dearest_chain > self.steps_left { limit("steps", self.limits.steps) } else { Ok(()) }
    }

    /// Accounts for members that are about to be built or copied.
    #[inline]
    pub fn allocate_members(&mut self, count: usize) -> Fallible<()> {
        self.allocate(count.saturating_mul(size_of::<crate::eval::Value<'_>>()))
    }

    #[inline]
    pub fn allocate(&mut self, bytes: usize) -> Fallible<()> {
        self.load.bytes = self.load.bytes.saturating_add(bytes as u64);
        self.reach(Load::default())?;
        self.step(bytes / 64)
    }

    /// Checks the load with `more` on top of it.
    #[inline]
    pub fn reach(&mut self, more: Load) -> Fallible<()> {
        let (depth, bytes) = (self.load.depth + more.depth, self.load.bytes.saturating_add(more.bytes));
        self.peak = Load { depth: self.peak.depth.max(depth), bytes: self.peak.bytes.max(bytes) };
        if u64::from(depth) > self.limits.recursion {
            limit("recursion", self.limits.recursion)
        } else if bytes > self.bytes {
            limit("memory", self.limits.memory)
        } else {
            Ok(())
        }
    }

    /// Checks a value that has been built or has grown.
    #[inline]
    pub fn admit(&self, summary: Summary) -> Fallible<()> {
        if summary.bytes > self.bytes {
            limit("memory", self.limits.memory)
        } else if u64::from(summary.depth) > self.limits.nesting {
            limit("nesting", self.limits.nesting)
        } else {
            Ok(())
        }
    }
}
