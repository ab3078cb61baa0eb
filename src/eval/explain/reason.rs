//! An explanation as a tree of facts. It is plain data that outlives the machine, and `wording` puts it into words.

use std::ops::Deref;
use std::sync::Arc;

use super::show::Shown;
use crate::express::ast::{BinaryOperator, Logical};
use crate::stack::with_stack;

/// Why a condition has the wrong value. A `wanted` operator is one that should hold and does not.
#[derive(Debug, Default)]
pub enum Reason {
    /// No part of the condition could be singled out.
    #[default]
    Unexplained,
    /// The budget ran out before the reason was found.
    NotMet,
    /// The explanation does not follow the condition any further.
    Outcome(Outcome),
    /// A function reaches its result without passing any condition.
    Reached,
    Literal(Logical),
    /// A logical attribute or variable has the wrong value.
    Flag(Quote, Logical),
    Comparison {
        left: Operand,
        wanted: BinaryOperator,
        right: Operand,
    },
    MustBeSet(Quote),
    MustBeUnset(Operand),
    /// A value fails a test or, where `is_forbidden`, passes it.
    Test {
        value: Operand,
        is_forbidden: bool,
        test: Test,
    },
    /// A value is of too many or too few of some types.
    TypeCount {
        value: Operand,
        tag: Option<String>,
        wanted: BinaryOperator,
        bound: i64,
        types: Vec<Box<str>>,
    },
    Xor {
        /// The plain words of each say that it holds.
        operands: Vec<(Quote, Logical)>,
        must_agree: bool,
    },
    /// An aggregate has too many or too few members. They are shown if the demand is a literal.
    Count {
        of: Quote,
        count: usize,
        members: Option<Shown>,
        demand: Demand,
    },
    /// An aggregate is empty. If `is_isolated`, nothing in the file refers to SELF.
    Empty {
        of: Quote,
        demand: Demand,
        is_isolated: bool,
    },
    /// Nothing refers to an instance that must have users.
    Unused {
        instance: Operand,
        demand: Demand,
    },
    /// Too many or too few members satisfy a condition.
    Matches(Matches),
    /// Too few members satisfy a condition, and these are all that there are to choose from.
    MatchesAmong(Matches, Shown),
    /// Too few members satisfy a condition, because there are none to choose from.
    NoCandidates(Matches),
    /// Mending any one of the `remedies` would do.
    Alternatives {
        premises: Vec<Premise>,
        remedies: Vec<SharedReason>,
        /// The number of further remedies that were not followed.
        omitted: usize,
    },
    /// One member of an aggregate is at fault.
    ForMember(Shown, Option<SharedReason>),
    /// A condition is UNKNOWN because this has no value.
    Missing(String),
    /// A function cannot decide about these values.
    Undecided {
        inputs: Vec<Operand>,
        cause: SharedReason,
    },
    /// Two members have the same value of an attribute, and so many `others` repeat a value too.
    Repeated {
        attribute: String,
        value: Shown,
        holders: [Shown; 2],
        others: usize,
    },
    /// An instance must not have some value in a `role`. The `twin` is an attribute of the same type that counts too.
    ForbiddenUser {
        value: Operand,
        role: (String, Shown),
        twin: Option<(String, Shown)>,
    },
}

/// A fact because of which a demand applies.
#[derive(Debug)]
pub struct Premise {
    /// The attribute that it is about.
    pub subject: String,
    pub words: String,
}

#[derive(Debug)]
pub enum Test {
    /// The `tag` is the defined type of the value, if it has one.
    Type {
        tag: Option<String>,
        types: Vec<Box<str>>,
    },
    /// Each end holds how the value must compare with it.
    Interval([(BinaryOperator, Operand); 2]),
    Among(Operand),
    Like(Operand),
}

/// A step on the way to the reason.
#[derive(Debug, PartialEq)]
pub enum Note {
    Call(Outcome),
    Matches(Matches),
    Input(Operand),
    Origin { variable: Quote, source: Quote, is_sum: bool },
}

/// The value of a condition, with the values that went into it.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    /// Its plain words are the name of the function that it calls.
    pub condition: Quote,
    pub truth: Logical,
    pub inputs: Vec<Operand>,
}

/// How many members of an aggregate satisfy a condition, and how many should.
#[derive(Debug, PartialEq)]
pub struct Matches {
    pub of: Quote,
    /// Its plain words follow a noun.
    pub condition: Quote,
    pub count: usize,
    /// The search was interrupted, so there may be more.
    pub is_partial: bool,
    pub demand: Demand,
}

/// How many members an aggregate should have.
#[derive(Debug, PartialEq)]
pub enum Demand {
    None,
    Literal(BinaryOperator, i64),
    Computed(BinaryOperator, Operand),
}

/// An expression with its value.
#[derive(Debug, PartialEq)]
pub enum Operand {
    Constant(Shown),
    Unset(Quote),
    SelfInstance(Shown),
    /// This is SELF in the rule of a type, where it is no instance.
    SelfValue(Shown),
    Expression(Quote, Shown),
    /// The variable of a query, whose plain words name the aggregate.
    Member(Quote, Shown),
}

/// An expression as the schema writes it, on one line.
#[derive(Clone, Debug)]
pub struct Quote {
    pub text: String,
    /// The same for a reader of the file, with no variable or keyword, if there are such words.
    pub plain: Option<String>,
}

/// A note is not repeated for the same text in another frame, so only the text counts.
impl PartialEq for Quote {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

/// A reason inside another, or one that a headline shares with an offender.
#[derive(Clone, Debug)]
pub struct SharedReason(Arc<Reason>);

impl From<Reason> for SharedReason {
    fn from(reason: Reason) -> Self {
        Self(Arc::new(reason))
    }
}

impl Deref for SharedReason {
    type Target = Reason;

    fn deref(&self) -> &Reason {
        &self.0
    }
}

/// Reasons nest as deeply as the rule does, so dropping them may need more stack.
impl Drop for SharedReason {
    fn drop(&mut self) {
        if let Some(reason) = Arc::get_mut(&mut self.0).map(std::mem::take) {
            with_stack(|| drop(reason));
        }
    }
}
