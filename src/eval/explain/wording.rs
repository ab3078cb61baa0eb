//! Puts the facts of an explanation into sentences. Only a note quotes EXPRESS.

use std::borrow::Borrow;
use std::fmt::{self, Display, Formatter};

use super::reason::{Demand, Matches, Note, Operand, Outcome, Premise, Quote, Reason, SharedReason, Test};
use super::show::{Shown, Title, logical};
use crate::diagnostic::counted;
use crate::express::ast::{BinaryOperator, Logical};
use crate::stack::with_stack;

const MOST_TYPES: usize = 12;
const NOT_MET: &str = "the rule is not met";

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
            _ => false,
        })
    }
}

impl Note {
    pub fn words(&self) -> String {
        let mut writer = Writer { is_note: true, ..Writer::default() };
        match self {
            Self::Call(Outcome { condition, truth, inputs }) => {
                let link = if inputs.is_empty() { "" } else { ", where " };
                format!("`{}` is {}{link}{}", condition.text, logical(*truth), writer.operands(inputs))
            }
            Self::Matches(Matches { of, condition, count, is_partial, demand }) => {
                let (members, demand) = (at_least(*count, *is_partial), writer.demand(demand));
                let satisfy = if *count == 1 { "satisfies" } else { "satisfy" };
                let of = of.plain.as_ref().unwrap_or(&of.text);
                format!("{members} of {of} {satisfy} `{}`, but {demand} must", condition.text)
            }
            Self::Input(operand) => writer.operand(operand),
            Self::Origin { variable, source, is_sum: true } => {
                format!("{} is summed from `{}`", variable.text, source.text)
            }
            Self::Origin { variable, source, is_sum: false } => {
                format!("{} comes from `{}`", variable.text, source.text)
            }
        }
    }
}

#[derive(Default)]
struct Writer<'r> {
    /// The values that the words have shown so far, so that none needs to be introduced twice.
    shown: Vec<&'r Shown>,
    /// This name stands for SELF where it first appears.
    place: Option<&'r str>,
    is_note: bool,
}

impl<'r> Writer<'r> {
    fn reason(&mut self, reason: &'r Reason) -> String {
        with_stack(|| match reason {
            Reason::Unexplained => String::new(),
            Reason::NotMet | Reason::Reached | Reason::Flag(Quote { plain: None, .. }, _) => NOT_MET.into(),
            Reason::Outcome(outcome) => self.outcome(outcome),
            Reason::Literal(truth) => format!("the rule is always {}", logical(*truth)),
            Reason::Flag(flag, Logical::False) => format!("{flag} is FALSE, but must be TRUE"),
            Reason::Flag(flag, truth) => format!("{flag} is {}, but must not be", logical(*truth)),
            Reason::Comparison { .. } | Reason::MustBeUnset(_) | Reason::Test { .. } | Reason::TypeCount { .. } => {
                self.demand_on_value(reason).map(|(opening, demand)| opening + &demand).unwrap_or_default()
            }
            Reason::MustBeSet(operand) => format!("{operand} must be set"),
            Reason::Xor { operands, must_agree } => xor(operands, *must_agree),
            Reason::Count { of, count, members, demand } => {
                let members = members.as_ref().map(|all| format!(", {}", self.value(all))).unwrap_or_default();
                format!("{} has {}{members}, but must have {}", set(of), counted(*count, "member"), self.demand(demand))
            }
            Reason::Empty { of, demand, is_isolated } => {
                let cause = if *is_isolated { ": nothing in the file refers to this instance" } else { "" };
                format!("{} is empty, but must have {}{cause}", set(of), self.demand(demand))
            }
            Reason::Unused { instance, demand } => {
                let instance = match instance {
                    Operand::SelfInstance(_) => "it".into(),
                    _ => self.operand(instance),
                };
                format!("nothing in the file refers to {instance}, but {} instance must", self.demand(demand))
            }
            Reason::Matches(Matches { of, condition, count, is_partial, demand }) => {
                let (members, demand) = (at_least(*count, *is_partial), self.demand(demand));
                format!("{} has {members} {}, but must have {demand}", set(of), kind(condition))
            }
            Reason::MatchesAmong(Matches { of, condition, count, demand, .. }, members) => {
                let (members, demand) = (self.value(members), self.demand(demand));
                let count = if *count == 0 { "no member".into() } else { counted(*count, "member") };
                format!("{} = {members} has {count} {}, but must have {demand}", set(of), kind(condition))
            }
            Reason::NoCandidates(Matches { of, condition, demand, .. }) => {
                format!("{} is empty, but must have {} {}", set(of), self.demand(demand), kind(condition))
            }
            Reason::Alternatives { premises, remedies, omitted } => self.alternatives(premises, remedies, *omitted),
            Reason::ForMember(member, None) => self.value(member),
            Reason::ForMember(member, Some(reason)) => match self.reason_showing(reason, member) {
                (words, true) => words,
                (words, false) => format!("for {}, {words}", self.value(member)),
            },
            Reason::Missing(missing) => format!("{missing} has no value"),
            Reason::Undecided { inputs, cause } if inputs.is_empty() => self.reason(cause),
            Reason::Undecided { inputs, cause } => {
                format!("{} cannot be shown to meet the rule: {}", self.operands(inputs), self.reason(cause))
            }
            Reason::Repeated { attribute, value, holders: [first, second], others } => {
                let (first, second, value) = (self.value(first), self.value(second), self.value(value));
                let more = if *others > 0 { format!(" ({others} more repeated)") } else { String::new() };
                format!("{first} and {second} both have {attribute} = {value}, but each must have its own{more}")
            }
            Reason::ForbiddenUser { value, role: (role, used), twin } => {
                let demand = format!("{}not have {} as {role}", self.opening(value, None), self.value(used));
                match twin {
                    Some((twin, other)) => {
                        format!("{demand} and {} as {twin}: {twin} and {role} may be swapped", self.value(other))
                    }
                    None => demand,
                }
            }
        })
    }

    /// Words each remedy once, and joins those that ask something of the same value.
    fn alternatives(&mut self, premises: &[Premise], remedies: &'r [SharedReason], omitted: usize) -> String {
        let mut sentences: Vec<(String, Vec<String>)> = Vec::new();
        let mut pending: Vec<&'r Reason> = remedies.iter().rev().map(|remedy| &**remedy).collect();
        let mut premises: Vec<&Premise> = premises.iter().collect();
        let is_single = remedies.len() == 1;
        while let Some(remedy) = pending.pop() {
            if let Reason::Alternatives { premises: inner, remedies, omitted: 0 } = remedy
                && (inner.is_empty() || is_single && pending.is_empty() && sentences.is_empty())
            {
                premises.extend(inner);
                pending.extend(remedies.iter().rev().map(|remedy| &**remedy));
                continue;
            }
            let (opening, demand) =
                self.demand_on_value(remedy).unwrap_or_else(|| (self.reason(remedy), String::new()));
            match sentences.iter_mut().find(|(known, _)| *known == opening) {
                Some((_, demands)) if demands.contains(&demand) => {}
                Some((_, demands)) => demands.push(demand),
                None => sentences.push((opening, vec![demand])),
            }
        }
        let sentences = sentences.into_iter().map(|(opening, demands)| opening + &any_of(&demands));
        let words = sentences.chain((omitted > 0).then(|| "…".into())).collect::<Vec<_>>().join("; or ");
        // Of several premises about one attribute, the last says the most.
        let mut told: Vec<_> = words.split([' ', ',', ';']).flat_map(|word| [word, root(word)]).collect();
        premises.reverse();
        premises.retain(|premise| {
            let is_new = !told.contains(&&*premise.subject);
            told.push(&premise.subject);
            is_new
        });
        premises.reverse();
        let premises: Vec<_> = premises.iter().map(|premise| &*premise.words).collect();
        if premises.is_empty() { words } else { format!("{words}, since {}", premises.join(" and ")) }
    }

    /// Words a demand on one value in two parts: up to "must", and what follows.
    fn demand_on_value(&mut self, reason: &'r Reason) -> Option<(String, String)> {
        Some(match reason {
            Reason::Comparison {
                left,
                wanted: BinaryOperator::NotEqual | BinaryOperator::NotSame,
                right: Operand::Member(whole, member),
            } => (self.opening(left, None), {
                self.shown.push(member);
                format!("not also be in {whole}")
            }),
            Reason::Comparison { left, wanted, right } => {
                (self.opening(left, None), format!("be {}", self.bound(*wanted, right)))
            }
            Reason::MustBeUnset(operand) => (self.opening(operand, None), "not be set".into()),
            Reason::Test { value, is_forbidden, test } => {
                let tag = if let Test::Type { tag, .. } = test { tag.as_deref() } else { None };
                (self.opening(value, tag), format!("{}{}", if *is_forbidden { "not " } else { "" }, self.test(test)))
            }
            Reason::TypeCount { value, tag, wanted, bound, types } => {
                let more = if types.len() > MOST_TYPES { ", …" } else { "" };
                let types = types[..types.len().min(MOST_TYPES)].join(", ");
                let amount = amount_of_types(*wanted, *bound);
                (self.opening(value, tag.as_deref()), format!("be of {amount} of the types {types}{more}"))
            }
            _ => return None,
        })
    }

    fn opening(&mut self, operand: &'r Operand, tag: Option<&str>) -> String {
        if matches!(operand, Operand::SelfInstance(_)) && self.place.is_none() {
            return "it must ".into();
        }
        let words = self.operand(operand) + &tag.map(|tag| format!(" ({tag})")).unwrap_or_default();
        match operand {
            Operand::Member(..) | Operand::Expression(Quote { plain: None, .. }, Shown::Instance(..)) => {
                words + " must "
            }
            Operand::Expression(Quote { plain: None, .. }, _) => format!("the rule arrives at {words}, which must "),
            _ => words + ", but must ",
        }
    }

    /// Words a reason, and tells whether those words show a value.
    fn reason_showing(&mut self, reason: &'r Reason, value: &Shown) -> (String, bool) {
        let first = self.shown.len();
        let words = self.reason(reason);
        (words, self.shown[first..].iter().any(|shown| shown.includes(value)))
    }

    fn test(&mut self, test: &'r Test) -> String {
        match test {
            Test::Type { types, .. } => format!("be of type {}", types.join(", ")),
            Test::Interval([(below, low), (above, high)]) => {
                format!("be {} and {}", self.bound(*below, low), self.bound(*above, high))
            }
            Test::Among(choices) => format!("be among {}", self.operand(choices)),
            Test::Like(pattern) => format!("match {}", self.operand(pattern)),
        }
    }

    fn outcome(&mut self, Outcome { condition, truth, inputs }: &'r Outcome) -> String {
        let verdict = match (&condition.plain, truth) {
            (None, _) => NOT_MET.into(),
            (Some(function), Logical::True) => format!("the test {function} must not hold"),
            (Some(function), Logical::False) => format!("the test {function} fails"),
            (Some(function), Logical::Unknown) => format!("the test {function} has no answer"),
        };
        if inputs.is_empty() { verdict } else { format!("{verdict} for {}", self.operands(inputs)) }
    }

    fn operands(&mut self, operands: &'r [Operand]) -> String {
        let words = operands.iter().map(|operand| match operand {
            Operand::SelfValue(value) if !self.is_note => self.value(value),
            _ => self.operand(operand),
        });
        words.collect::<Vec<_>>().join(" and ")
    }

    fn demand(&mut self, demand: &'r Demand) -> String {
        match demand {
            Demand::None => "none".into(),
            Demand::Literal(BinaryOperator::Greater | BinaryOperator::NotEqual, 0) => "at least 1".into(),
            Demand::Literal(BinaryOperator::Equal, limit) => format!("exactly {limit}"),
            Demand::Literal(BinaryOperator::Greater, limit) => format!("more than {limit}"),
            Demand::Literal(BinaryOperator::Less, limit) => format!("fewer than {limit}"),
            Demand::Literal(wanted, limit) => format!("{}{limit}", relation(*wanted)),
            Demand::Computed(wanted, limit) => self.bound(*wanted, limit),
        }
    }

    fn bound(&mut self, wanted: BinaryOperator, operand: &'r Operand) -> String {
        format!("{}{}", relation(wanted), self.operand(operand))
    }

    fn operand(&mut self, operand: &'r Operand) -> String {
        match operand {
            Operand::Constant(value) => self.value(value),
            Operand::Unset(expression) if self.is_note => format!("{} has no value", expression.text),
            Operand::Expression(expression, value) | Operand::Member(expression, value) if self.is_note => {
                format!("{} = {value}", expression.text)
            }
            Operand::Expression(Quote { plain: None, .. }, value) => self.value(value),
            Operand::Member(whole, value) => format!("{} in {whole}", self.value(value)),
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

fn at_least(count: usize, is_partial: bool) -> String {
    format!("{}{}", if is_partial { "at least " } else { "" }, counted(count, "member"))
}

fn root(path: &str) -> &str {
    path.split(['.', '[']).next().unwrap_or(path)
}

/// Joins demands that follow one "must", and says the opening words that several share only once.
fn any_of(demands: &[String]) -> String {
    let mut rest: Vec<&str> = demands.iter().map(String::as_str).collect();
    let mut groups = Vec::new();
    for shared in ["be of type ", "be "] {
        let group: Vec<_> = rest.extract_if(.., |demand| demand.starts_with(shared)).collect();
        let endings: Vec<_> = group.iter().map(|demand| &demand[shared.len()..]).collect();
        groups.extend((!group.is_empty()).then(|| format!("{shared}{}", either(&endings))));
    }
    groups.extend(rest.into_iter().map(String::from));
    groups.join(", or must ")
}

fn set(aggregate: &Quote) -> &str {
    aggregate.plain.as_deref().unwrap_or("the set that the rule gathers")
}

fn kind(condition: &Quote) -> &str {
    condition.plain.as_deref().unwrap_or("of the kind that the rule counts")
}

fn xor(operands: &[(Quote, Logical)], must_agree: bool) -> String {
    let demand = match (must_agree, operands.len()) {
        (true, 2) => "both or neither",
        (true, _) => "an even number",
        (false, _) => "exactly one",
    };
    let listed = operands.iter().map(|(operand, truth)| {
        let words = operand.plain.as_deref().unwrap_or("another condition of the rule");
        format!("{words} ({})", if *truth == Logical::True { "yes" } else { "no" })
    });
    format!("{demand} of these must hold: {}", listed.collect::<Vec<_>>().join("; "))
}

/// Lists choices as `a, b or c`.
pub(super) fn either(choices: &[impl Borrow<str>]) -> String {
    match choices {
        [rest @ .., last] if !rest.is_empty() => format!("{} or {}", rest.join(", "), last.borrow()),
        _ => choices.join(""),
    }
}

pub(super) fn amount_of_types(wanted: BinaryOperator, bound: i64) -> String {
    match (wanted, bound) {
        (BinaryOperator::Equal | BinaryOperator::LessOrEqual, 0) | (BinaryOperator::Less, 1) => "none".into(),
        (BinaryOperator::Equal, 1) => "exactly one".into(),
        (BinaryOperator::Greater | BinaryOperator::NotEqual, 0) | (BinaryOperator::GreaterOrEqual, 1) => "one".into(),
        _ => format!("{}{bound}", relation(wanted)),
    }
}

/// Gives the words between "must be" and the other operand.
pub(super) fn relation(operator: BinaryOperator) -> &'static str {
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
        out.write_str(self.plain.as_deref().unwrap_or("a value that the rule reads"))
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
