//! Counts steps, depth and memory, and stops an evaluation that passes a limit.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::eval::Program;
use crate::eval::value::Summary;
use crate::limits::{Limits, exceeded};
use crate::model::Population;
use crate::source::{Source, Span, TableError};

/// A rule over a whole file has more to do in a larger one, so each value in the file raises its budget.
const STEPS_FOR_EACH_VALUE: u64 = 50;
const BYTES_FOR_EACH_VALUE: u64 = 32;

/// As written, STEP's rules compare everything with everything, so without the optimiser each pair of values adds a
/// step, up to about a minute's worth.
const MOST_PAIRS: u64 = 1 << 32;
/// This many steps would take years, and leave room for sums and multiples.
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
    FileBudget(u64),
    /// A function or a derived attribute needs its own result.
    Endless(String),
    Overflow,
    /// Geometry is degenerate, or of a kind that is not measured. The words name it and say which.
    Unmeasurable(String),
    /// A CSV table is missing or cannot be used.
    Table(Box<TableError>),
}

impl Failure {
    pub fn reason(&self) -> String {
        match self {
            Self::Schema(reason, ..) => reason.to_string(),
            Self::Limit(name, value) => exceeded(name, *value),
            Self::FileBudget(value) => format!("over the whole file, {}", exceeded("steps", *value)),
            Self::Endless(name) => format!("`{name}` would recurse for ever, as when the data forms a cycle"),
            Self::Unmeasurable(words) => words.clone(),
            Self::Table(error) => error.reason.clone(),
            Self::Overflow => "a result is too large for 64 bits".into(),
        }
    }

    /// Returns whether the failure used up a budget, which takes a long time.
    pub fn is_runaway(&self) -> bool {
        matches!(self, Self::Limit(..) | Self::FileBudget(_))
    }

    /// Returns whether the same call would fail from any caller.
    pub(super) fn is_inherent(&self) -> bool {
        !matches!(self, Self::Limit("recursion" | "memory", _) | Self::FileBudget(_))
    }

    pub(in crate::eval) fn placed(self: Rc<Self>, source: &Arc<Source>) -> Rc<Self> {
        match &*self {
            Self::Schema(reason, span, None) => Rc::new(Self::Schema(reason.clone(), *span, Some(source.clone()))),
            _ => self,
        }
    }
}

/// A budget holds the limits, raised for the size of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    pub(super) limits: Limits,
    /// The number of values is rounded up to a power of two, so that an edit seldom changes it.
    values: u64,
    is_optimized: bool,
}

impl Budget {
    pub fn new(limits: Limits, population: &Population, program: &Program) -> Self {
        Self { limits, values: population.size().next_power_of_two() as u64, is_optimized: program.is_optimized }
    }

    pub(super) fn steps(self) -> i64 {
        let pairs = if self.is_optimized { 0 } else { self.values.saturating_mul(self.values).min(MOST_PAIRS) };
        self.limits.steps.saturating_add(self.values * STEPS_FOR_EACH_VALUE + pairs).min(MOST_STEPS) as i64
    }
}

#[derive(Debug)]
pub struct Meter<'a> {
    /// Once this is set the results are thrown away, so every evaluation may fail at its next step.
    is_cancelled: &'a AtomicBool,
    limits: Limits,
    steps: i64,
    bytes: u64,
    account: Account,
    pub load: Load,
}

/// What the running rule, shared call or other nested work has used.
#[derive(Clone, Copy, Debug, Default)]
pub struct Account {
    allowed: i64,
    steps_left: i64,
    /// The steps of the shared calls that it made. They only say whether a result is worth keeping.
    nested_steps: i64,
    /// The most steps along any one chain of the shared calls that it made, cached or not.
    costliest_chain: i64,
    /// This is the load when the work began.
    floor: Load,
    /// Its own calls that lay more than [`WARM_DEPTH`] below where it began.
    deep_calls: i64,
    peak: Load,
}

/// The steps that nested work may take.
#[derive(Clone, Copy, Debug)]
pub enum Allowance {
    /// The work may take as many steps as a rule.
    Full,
    /// The work may take this many steps, or what the caller has left if that is less.
    AtMost(i64),
    /// This is for work that the size of the file bounds, and whose cost depends on what is cached.
    Unlimited,
}

/// What nested work has cost.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// Its own steps, without those of the shared calls that it made.
    pub steps: i64,
    pub nested_steps: i64,
    /// Its own steps and those of its costliest chain of shared calls.
    pub chain: i64,
    pub deep_calls: i64,
    /// This is the most that the work added to the load.
    pub load: Load,
}

impl Cost {
    /// Returns the cost as it counts towards the budget for the whole file.
    #[inline]
    pub fn total(&self) -> i64 {
        self.steps + self.deep_calls * DEEP_CALL
    }
}

/// What the running calls take up together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    pub depth: u32,
    /// These bytes were built by those calls, and in loops by the current iteration. What a loop gathers is bounded by
    /// [`Meter::admit`].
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
        let account = Account { allowed: steps, steps_left: steps, ..Account::default() };
        Self { is_cancelled, limits, steps, bytes, account, load: Load::default() }
    }

    /// Starts nested work, and returns the caller's account. [`super::Machine::with_budget`] pairs it with
    /// [`Meter::close`].
    #[inline]
    pub(super) fn open(&mut self, allowance: Allowance) -> Account {
        let allowed = match allowance {
            Allowance::Full => self.steps,
            Allowance::AtMost(steps) => steps.min(self.account.steps_left),
            Allowance::Unlimited => i64::MAX / 2,
        };
        let inner = Account { allowed, steps_left: allowed, floor: self.load, peak: self.load, ..Account::default() };
        std::mem::replace(&mut self.account, inner)
    }

    #[inline]
    pub(super) fn close(&mut self, outer: Account) -> Cost {
        let Account { allowed, steps_left, nested_steps, costliest_chain, floor, deep_calls, peak } =
            std::mem::replace(&mut self.account, outer);
        self.load = floor;
        let (steps, load) =
            (allowed - steps_left, Load { depth: peak.depth - floor.depth, bytes: peak.bytes - floor.bytes });
        Cost { steps, nested_steps, chain: steps + costliest_chain, deep_calls, load }
    }

    /// Gives the running work its whole budget again.
    pub fn refill(&mut self) {
        (self.account.steps_left, self.account.costliest_chain) = (self.account.allowed, 0);
    }

    #[inline]
    pub fn steps_left(&self) -> i64 {
        self.account.steps_left
    }

    /// Accounts for a shared call, whether it was run or cached. The caller does not pay for its steps.
    #[inline]
    pub fn add_shared_call(&mut self, chain: i64, load: Load, nested_steps: i64) -> Fallible<()> {
        self.account.costliest_chain = self.account.costliest_chain.max(chain);
        self.account.nested_steps += nested_steps;
        self.reach(load)
    }

    /// Pays for nested work as if it had not had a budget of its own.
    pub fn pay(&mut self, cost: &Cost) -> Fallible<()> {
        self.account.deep_calls += cost.deep_calls;
        self.step(cost.steps as usize)
    }

    /// Pays for nested work and for the shared calls that it made, as if the caller had done all of it.
    pub fn pay_in_full(&mut self, cost: &Cost) -> Fallible<()> {
        self.add_shared_call(cost.chain - cost.steps, cost.load, cost.nested_steps)?;
        self.pay(cost)
    }

    #[inline]
    pub fn descend(&mut self) -> Fallible<()> {
        self.load.depth += 1;
        self.account.deep_calls += i64::from(self.load.depth - self.account.floor.depth > WARM_DEPTH);
        self.reach(Load::default())
    }

    #[inline]
    pub fn step(&mut self, count: usize) -> Fallible<()> {
        self.account.steps_left -= count as i64;
        if self.account.steps_left < 0 || self.is_cancelled.load(Ordering::Relaxed) {
            limit("steps", self.limits.steps)
        } else {
            Ok(())
        }
    }

    /// Checks the cost of the costliest chain. Without this, a long chain of shared calls could spend a budget at each
    /// link.
    #[inline]
    pub fn admit_chain(&self) -> Fallible<()> {
        if self.account.costliest_chain > self.account.steps_left { limit("steps", self.limits.steps) } else { Ok(()) }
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
        let peak = &mut self.account.peak;
        *peak = Load { depth: peak.depth.max(depth), bytes: peak.bytes.max(bytes) };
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
