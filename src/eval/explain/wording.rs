//! Puts the facts of an explanation into words. No other file of this folder holds any.

use std::fmt::{self, Display, Formatter};

use super::reason::{Collection, Demand, Matches, Note, Operand, Outcome, Quote, Reason, Test};
use super::show::{Shown, Title, logical};
use crate::diagnostic::counted;
use crate::express::ast::BinaryOperator;
use crate::stack::with_stack;

const MOST_TYPES: usize = 12;

impl Reason {
    pub fn words(&self) -> String {
        Writer::default().reason(self)
    }

    /// Words the reason for the rule of a type, whose SELF stands at `place`, such as `coordinates[2]`.
    pub fn words_at(&self, place: &str) -> String {
        match self.opens_with_self() {
            true => Writer { place: Some(place), ..Writer::default() }.reason(self),
            false => format!("in {place}, {}", self.words()),
        }
    }

    /// Words the reason for one offender, and names the offender unless the reason does.
    pub fn words_for(&self, offender: &Title) -> String {
        let mut writer = Writer::default();
        let words = writer.reason(self);
        let is_named = |value: &&Shown| matches!(value, Shown::Instance(title, _) if title.name == offender.name);
        if writer.shown.iter().any(is_named) { words } else { format!("{offender}: {words}") }
    }

    fn opens_with_self(&self) -> bool {
        with_stack(|| match self {
            Self::Comparison { left: operand, .. }
            | Self::MustBeUnset(operand)
            | Self::Test { value: operand, .. }
            | Self::TypeCount { value: operand, .. }
            | Self::Unused { instance: operand, .. } => {
                matches!(operand, Operand::SelfInstance(_) | Operand::SelfValue(_))
            }
            Self::Alternatives { remedies, .. } => remedies.first().is_some_and(|first| first.opens_with_self()),
            Self::ForMember(member, Some(reason)) => {
                reason.opens_with_self() && Writer::default().reason_showing(reason, member).1
            }
            Self::InLoop(reason, _) => reason.opens_with_self(),
            _ => false,
        })
    }
}

impl Note {
    pub fn words(&self) -> String {
        let mut writer = Writer::default();
        match self {
            Self::Call(outcome) => writer.outcome(outcome),
            Self::Matches(matches) => writer.matches(matches),
            Self::Input(operand) => writer.operand(operand),
            Self::Origin { variable, source, is_sum: true } => format!("{variable} is summed from `{source}`"),
            Self::Origin { variable, source, is_sum: false } => format!("{variable} comes from `{source}`"),
        }
    }
}

#[derive(Default)]
struct Writer<'r> {
    /// The values that the words have shown so far, so that none needs to be introduced twice.
    shown: Vec<&'r Shown>,
    /// This name stands for SELF where it first appears.
    place: Option<&'r str>,
}

impl<'r> Writer<'r> {
    fn reason(&mut self, reason: &'r Reason) -> String {
        with_stack(|| match reason {
            Reason::Unexplained => String::new(),
            Reason::NotMet => "the rule is not met".into(),
            Reason::Outcome(outcome) => self.outcome(outcome),
            Reason::Reached(result) => format!("`{result}` is reached"),
            Reason::Literal(truth) => format!("the rule is always {}", logical(*truth)),
            Reason::Flag(flag, truth) => format!("{flag} is {}, but must not be", logical(*truth)),
            Reason::Comparison { left, wanted, right } => {
                format!("{}, but must be {}", self.operand(left), self.bound(*wanted, right))
            }
            Reason::MustBeSet(operand) => format!("{operand} must be set"),
            Reason::MustBeUnset(operand) => format!("{}, but must not be set", self.operand(operand)),
            Reason::Test { value, is_forbidden, test } => self.test(value, *is_forbidden, test),
            Reason::TypeCount { value, tag, wanted, bound, types } => {
                let (value, amount) = (self.typed(value, tag.as_deref()), amount_of_types(*wanted, *bound));
                let more = if types.len() > MOST_TYPES { ", …" } else { "" };
                let types = types[..types.len().min(MOST_TYPES)].join(", ");
                format!("{value}, but must be of {amount} of the types {types}{more}")
            }
            Reason::Xor { operands: [(left, first), (right, second)], must_agree } => {
                let demand = if *must_agree { "they must agree" } else { "exactly one must hold" };
                format!("`{left}` is {} and `{right}` is {}, but {demand}", logical(*first), logical(*second))
            }
            Reason::Count { of, count, members, demand } => {
                let members = members.as_ref().map(|all| format!(", {}", self.value(all))).unwrap_or_default();
                format!("{of} has {}{members}, but must have {}", counted(*count, "member"), self.demand(demand))
            }
            Reason::Empty { of, demand, is_isolated } => {
                let cause = if *is_isolated { ": nothing in the file refers to this instance" } else { "" };
                format!("{of} is empty, but must have {}{cause}", self.demand(demand))
            }
            Reason::Unused { instance, demand } => {
                let (instance, demand) = (self.operand(instance), self.demand(demand));
                format!("{instance}, and nothing in the file refers to it, but {demand} instance must")
            }
            Reason::Matches(matches) => self.matches(matches),
            Reason::MatchesAmong(Matches { of, condition, count, demand, .. }, members) => {
                let (members, demand) = (self.value(members), self.demand(demand));
                format!("{of} = {members}, of which {count} {} `{condition}`, but {demand} must", satisfy(*count))
            }
            Reason::NoCandidates(Matches { of, condition, demand, .. }) => {
                format!("{of} is empty, but must have {} for which `{condition}` holds", self.demand(demand))
            }
            Reason::Alternatives { remedies, omitted, .. } => {
                let remedies: Vec<_> = remedies.iter().map(|remedy| self.reason(remedy)).collect();
                remedies.join("; or ") + if *omitted > 0 { "; or …" } else { "" }
            }
            Reason::ForMember(member, None) => self.value(member),
            Reason::ForMember(member, Some(reason)) => match self.reason_showing(reason, member) {
                (words, true) => words,
                (words, false) => format!("for {}, {words}", self.value(member)),
            },
            Reason::InLoop(reason, counters) => {
                let words = self.reason(reason);
                let counters: Vec<_> =
                    counters.iter().map(|(name, value)| format!("{name} = {}", self.value(value))).collect();
                format!("{words} ({})", counters.join(", "))
            }
        })
    }

    /// Words a reason, and tells whether those words show a value.
    fn reason_showing(&mut self, reason: &'r Reason, value: &Shown) -> (String, bool) {
        let first = self.shown.len();
        let words = self.reason(reason);
        (words, self.shown[first..].iter().any(|shown| shown.includes(value)))
    }

    fn test(&mut self, value: &'r Operand, is_forbidden: bool, test: &'r Test) -> String {
        let tag = if let Test::Type { tag, .. } = test { tag.as_deref() } else { None };
        let value = self.typed(value, tag);
        let demand = match test {
            Test::Type { types, .. } => format!("be of type {}", types.join(", ")),
            Test::Interval([(below, low), (above, high)]) => {
                format!("be {} and {}", self.bound(*below, low), self.bound(*above, high))
            }
            Test::Among(choices) => format!("be among {}", self.operand(choices)),
            Test::Like(pattern) => format!("match {}", self.operand(pattern)),
        };
        format!("{value}, but {} {demand}", if is_forbidden { "must not" } else { "must" })
    }

    fn outcome(&mut self, Outcome { condition, truth, inputs }: &'r Outcome) -> String {
        let inputs: Vec<_> = inputs.iter().map(|input| self.operand(input)).collect();
        let link = if inputs.is_empty() { "" } else { ", where " };
        format!("`{condition}` is {}{link}{}", logical(*truth), inputs.join(" and "))
    }

    fn matches(&mut self, Matches { of, condition, count, is_partial, demand }: &'r Matches) -> String {
        let at_least = if *is_partial { "at least " } else { "" };
        let (members, demand) = (counted(*count, "member"), self.demand(demand));
        format!("{at_least}{members} of {of} {} `{condition}`, but {demand} must", satisfy(*count))
    }

    fn demand(&mut self, demand: &'r Demand) -> String {
        match demand {
            Demand::None => "none".into(),
            Demand::Literal(BinaryOperator::Greater | BinaryOperator::NotEqual, 0) => "at least 1".into(),
            Demand::Literal(BinaryOperator::Equal, limit) => format!("exactly {limit}"),
            Demand::Literal(wanted, limit) => format!("{}{limit}", relation(*wanted)),
            Demand::Computed(wanted, limit) => self.bound(*wanted, limit),
        }
    }

    fn bound(&mut self, wanted: BinaryOperator, operand: &'r Operand) -> String {
        format!("{}{}", relation(wanted), self.operand(operand))
    }

    fn typed(&mut self, operand: &'r Operand, tag: Option<&str>) -> String {
        self.operand(operand) + &tag.map(|tag| format!(" ({tag})")).unwrap_or_default()
    }

    fn operand(&mut self, operand: &'r Operand) -> String {
        match operand {
            Operand::Constant(value) => self.value(value),
            Operand::Unset(expression) => format!("{expression} has no value"),
            Operand::SelfInstance(value) | Operand::SelfValue(value) if let Some(place) = self.place.take() => {
                format!("{place} = {}", self.value(value))
            }
            Operand::SelfInstance(value) => format!("it is {}", self.value(value)),
            Operand::SelfValue(value) => format!("the value is {}", self.value(value)),
            Operand::Expression(expression, value) => format!("{expression} = {}", self.value(value)),
        }
    }

    fn value(&mut self, value: &'r Shown) -> String {
        self.shown.push(value);
        value.to_string()
    }
}

fn satisfy(count: usize) -> &'static str {
    if count == 1 { "satisfies" } else { "satisfy" }
}

fn amount_of_types(wanted: BinaryOperator, bound: i64) -> String {
    match (wanted, bound) {
        (BinaryOperator::Equal | BinaryOperator::LessOrEqual, 0) | (BinaryOperator::Less, 1) => "none".into(),
        (BinaryOperator::Equal, 1) => "exactly one".into(),
        (BinaryOperator::Greater | BinaryOperator::NotEqual, 0) | (BinaryOperator::GreaterOrEqual, 1) => "one".into(),
        _ => format!("{}{bound}", relation(wanted)),
    }
}

/// Gives the words between "must be" and the other operand.
fn relation(operator: BinaryOperator) -> &'static str {
    match operator {
        BinaryOperator::Less => "less than ",
        BinaryOperator::LessOrEqual => "at most ",
        BinaryOperator::Greater => "greater than ",
        BinaryOperator::GreaterOrEqual => "at least ",
        BinaryOperator::NotEqual | BinaryOperator::NotSame => "other than ",
        BinaryOperator::Same => "the same as ",
        _ => "",
    }
}

impl Display for Quote {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl Display for Collection {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Extent(entity) => write!(out, "the file's set of {entity}"),
            Self::Users { entity, attribute, used } => {
                write!(out, "the set of {entity} with {} as {attribute}", used.as_ref().map_or("it", |used| &used.text))
            }
            Self::Expression(expression) => expression.fmt(out),
        }
    }
}

/// A title reads `#412 IFCWALL 'Basement wall' (GlobalId 2Xq9vT4kz0RhB7mWc1e001)`.
impl Display for Title {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "#{}{}{}", self.name, if self.entities.is_empty() { "" } else { " " }, self.entities)?;
        if let Some(label) = &self.label {
            write!(out, " '{label}'")?;
        }
        match &self.id {
            Some((attribute, id)) if self.label.as_ref() != Some(id) => write!(out, " ({attribute} {id})"),
            _ => Ok(()),
        }
    }
}

impl Display for Shown {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Simple(text) => out.write_str(text),
            Self::Instance(title, None) => title.fmt(out),
            Self::Instance(title, Some(numbers)) => write!(out, "{title} {numbers}"),
            Self::Reference(name) => write!(out, "#{name}"),
            Self::Constructed(entities, values) => write!(out, "{entities} {values}"),
            Self::List { members, omitted } => {
                let more = (*omitted > 0).then(|| format!("… {omitted} more"));
                write!(out, "({})", members.iter().map(Self::to_string).chain(more).collect::<Vec<_>>().join(", "))
            }
            Self::TooDeep => out.write_str("(…)"),
        }
    }
}
