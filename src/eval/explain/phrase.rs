//! Words an expression for a reader of the file: by attributes and instances, with no variable or keyword of EXPRESS.

use std::fmt::{self, Display, Formatter};

use super::Explainer;
use super::reason::Quote;
use super::show::{self, Shown};
use super::wording::{amount_of_types, either, relation};
use crate::diagnostic::counted;
use crate::eval::ir::{Expr, Key, Kind, Literal, Query, Role, Slot};
use crate::eval::value::Value;
use crate::express::ast::{BinaryOperator, Builtin};

/// An expression that is nested more deeply than this gets no words.
const DEEPEST: usize = 12;
const LONGEST_PHRASE: usize = 200;

#[derive(Clone)]
pub(super) enum Phrase {
    /// The instance or value that the sentence is about.
    It,
    Instance(u64),
    /// A chain of attributes starts at the instance of this name, or else at what the sentence is about.
    Path(String, Option<u64>),
    Words(String),
}

/// What a variable of the running frame stands for.
#[derive(Clone)]
pub(super) enum Binding {
    Argument(Phrase),
    /// The variable of a query has come to one member of this aggregate.
    MemberOf(Phrase),
    /// The variable of a query stands for any member.
    Any,
}

impl Display for Phrase {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::It => out.write_str("it"),
            Self::Instance(name) => write!(out, "#{name}"),
            Self::Path(path, Some(root)) => write!(out, "{path} of #{root}"),
            Self::Path(words, None) | Self::Words(words) => out.write_str(words),
        }
    }
}

impl<'a> Explainer<'_, 'a> {
    /// Quotes an expression together with its plain words.
    pub(super) fn name(&mut self, expression: &'a Expr) -> Quote {
        let plain = self.phrase(expression).map(|phrase| phrase.to_string());
        Quote { plain, ..self.quote(expression) }
    }

    pub(super) fn phrase(&mut self, expression: &'a Expr) -> Option<Phrase> {
        let phrase = self.nested(|this| this.phrase_of(expression.plain()));
        phrase.filter(|phrase| phrase.to_string().len() <= LONGEST_PHRASE)
    }

    pub(super) fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.depth == DEEPEST {
            return None;
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    pub(super) fn binding(&self, slot: Slot) -> Option<&Binding> {
        self.bindings.iter().rev().find(|(bound, _)| *bound == slot).map(|(_, binding)| binding)
    }

    fn phrase_of(&mut self, expression: &'a Expr) -> Option<Phrase> {
        let dictionary = self.machine.dictionary;
        let words = match &expression.kind {
            Kind::Variable(slot) => return self.variable_phrase(expression, *slot),
            Kind::Group(of, _) | Kind::Partial(of, _) => return self.phrase(of),
            Kind::Attribute(of, key) => {
                let name = self.attribute_name(expression, key);
                return Some(match self.phrase(of)? {
                    Phrase::It => Phrase::Path(name, None),
                    Phrase::Instance(root) => Phrase::Path(name, Some(root)),
                    Phrase::Path(path, root) => Phrase::Path(format!("{path}.{name}"), root),
                    Phrase::Words(words) => Phrase::Words(format!("{name} of {words}")),
                });
            }
            Kind::Index(operands) => {
                let index = self.settled(&operands[1])?.as_integer()?;
                match self.phrase(&operands[0]) {
                    Some(Phrase::Path(path, root)) => return Some(Phrase::Path(format!("{path}[{index}]"), root)),
                    _ if let Some(instance) = self.instance_phrase(expression) => return Some(instance),
                    Some(Phrase::It) => format!("member {index}"),
                    whole => format!("member {index} of {}", whole?),
                }
            }
            Kind::Literal(_) | Kind::Constant(_) | Kind::Outer(..) | Kind::Aggregate(_) => {
                let value = self.settled(expression)?;
                self.machine.show(&value).to_string()
            }
            Kind::Extent(entity) => format!("the file's set of {}", dictionary.entity_name(*entity).to_uppercase()),
            Kind::UsedIn(used, Role::Attribute(attribute, subtype)) => {
                let entity = dictionary.entity_name(subtype.unwrap_or(self.machine.schema[*attribute].entity));
                self.users(&entity, &dictionary.attribute_name(*attribute), used)?
            }
            Kind::UsedIn(used, Role::Any) => format!("the set of instances that refer to {}", self.phrase(used)?),
            Kind::Builtin(Builtin::Usedin, arguments) => {
                let role = self.settled(arguments.get(1)?)?;
                let mut parts = role.as_text()?.rsplit('.');
                let attribute = parts.next()?.to_lowercase();
                self.users(parts.next()?, &attribute, &arguments[0])?
            }
            Kind::Query(query) => format!("{} {}", self.phrase(&query.source)?, self.qualifier(query)?),
            _ if let Some(of) = expression.measured() => format!("the size of {}", self.phrase(of)?),
            Kind::Builtin(Builtin::Nvl, arguments) => {
                let is_unset = matches!(self.settled(arguments.first()?), Some(Value::Unset));
                return self.phrase(arguments.get(usize::from(is_unset))?);
            }
            Kind::Builtin(Builtin::Abs, arguments) => format!("the magnitude of {}", self.phrase(arguments.first()?)?),
            Kind::Builtin(Builtin::Length, arguments) => format!("the length of {}", self.phrase(arguments.first()?)?),
            Kind::Negate(operand) => format!("-{}", self.term(operand)?),
            Kind::Arithmetic(..) if self.settled(expression).is_some_and(|value| value.is_aggregate()) => return None,
            Kind::Arithmetic(operator, operands) => {
                let sign = match operator {
                    BinaryOperator::Add => "+",
                    BinaryOperator::Subtract => "-",
                    BinaryOperator::Multiply => "*",
                    BinaryOperator::Divide => "/",
                    _ => return None,
                };
                let is_chain = matches!(operands[0].plain().kind, Kind::Arithmetic(inner, _) if inner == *operator);
                let left = if is_chain { self.phrase(&operands[0])?.to_string() } else { self.term(&operands[0])? };
                format!("{left} {sign} {}", self.term(&operands[1])?)
            }
            Kind::Call(_, arguments) => {
                let phrases = arguments.iter().map(|argument| self.phrase(argument)).collect::<Option<Vec<_>>>()?;
                let function = self.function_name(expression).replace('_', " ");
                match phrases.as_slice() {
                    // A function of the users alone only turns their bag into a set.
                    [users] if is_users(&arguments[0]) => users.to_string(),
                    [] | [Phrase::It] => format!("the {function}"),
                    _ => {
                        let phrases: Vec<_> = phrases.iter().map(Phrase::to_string).collect();
                        format!("the {function} of {}", phrases.join(" and "))
                    }
                }
            }
            _ => return None,
        };
        Some(Phrase::Words(words))
    }

    /// Spells an attribute as it is declared or, where that depends on the instance, as the rule writes it.
    pub(super) fn attribute_name(&self, access: &Expr, key: &Key) -> String {
        if let Some(id) = key.original {
            return self.machine.dictionary.attribute_name(id).into();
        }
        let text = self.source.text(access.span);
        let mut words = text.rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        words.find(|word| word.eq_ignore_ascii_case(key.name.as_str())).unwrap_or(key.name.as_str()).into()
    }

    fn users(&mut self, entity: &str, attribute: &str, used: &'a Expr) -> Option<String> {
        let used = self.phrase(used).or_else(|| self.instance_phrase(used))?;
        Some(format!("the set of {} with {used} as {attribute}", entity.to_uppercase()))
    }

    /// Words an operand of arithmetic. A number that has no name stands for itself.
    fn term(&mut self, expression: &'a Expr) -> Option<String> {
        match self.phrase(expression) {
            Some(phrase) if matches!(expression.plain().kind, Kind::Arithmetic(..)) => Some(format!("({phrase})")),
            Some(phrase) => Some(phrase.to_string()),
            None => self.simple_value(expression),
        }
    }

    fn simple_value(&mut self, expression: &'a Expr) -> Option<String> {
        let value = self.settled(expression).filter(|value| !matches!(value, Value::Unset))?;
        Some(self.machine.show(&value)).filter(|shown| matches!(shown, Shown::Simple(_))).map(|shown| shown.to_string())
    }

    pub(super) fn function_name(&self, call: &Expr) -> String {
        show::code(&self.source.text(call.span)).split('(').next().unwrap_or_default().trim().into()
    }

    /// Evaluates an expression, unless it speaks of any member of a query and so has no one value.
    pub(super) fn settled(&mut self, expression: &'a Expr) -> Option<Value<'a>> {
        let is_open =
            self.bindings.iter().any(|(slot, bound)| matches!(bound, Binding::Any) && expression.reads(*slot));
        if is_open { None } else { self.machine.evaluate(expression).ok() }
    }

    fn instance_phrase(&mut self, expression: &'a Expr) -> Option<Phrase> {
        let instance = self.settled(expression)?.as_instance()?;
        let is_it = (Some(instance) == self.focus || self.is_self(expression))
            && !self.bindings.iter().any(|bound| matches!(bound.1, Binding::Any));
        Some(if is_it { Phrase::It } else { Phrase::Instance(self.machine.population.name(instance)) })
    }

    fn variable_phrase(&mut self, variable: &'a Expr, slot: Slot) -> Option<Phrase> {
        match self.binding(slot).cloned() {
            Some(Binding::Any) => Some(Phrase::It),
            Some(Binding::Argument(phrase @ Phrase::Path(..))) if !self.trace.has_changed(slot) => Some(phrase),
            _ if let Some(instance) = self.instance_phrase(variable) => Some(instance),
            _ if self.is_self(variable) => Some(Phrase::It),
            Some(Binding::Argument(phrase)) if !self.trace.has_changed(slot) => Some(phrase),
            _ if let Some(whole) = self.summed(slot) => {
                Some(Phrase::Words(format!("the sum of {}", self.phrase(whole)?)))
            }
            _ => self.definition(slot).filter(|from| from.literal().is_none()).and_then(|from| self.phrase(from)),
        }
    }

    /// Words what a query asks of a member, to follow a noun: `of type LINE`, `where name is 'x'`.
    pub(super) fn qualifier(&mut self, query: &'a Query) -> Option<String> {
        self.bindings.push((query.variable, Binding::Any));
        let clause = self.clause(&query.condition, true);
        self.bindings.pop();
        clause.map(|clause| match clause.strip_prefix("it is ") {
            Some(rest) if !rest.contains(" is ") => rest.into(),
            _ => format!("where {clause}"),
        })
    }

    /// Says that a condition holds, or that it does not.
    pub(super) fn clause(&mut self, condition: &'a Expr, holds: bool) -> Option<String> {
        self.nested(|this| this.clause_of(condition.plain(), holds)).filter(|words| words.len() <= LONGEST_PHRASE)
    }

    fn clause_of(&mut self, condition: &'a Expr, holds: bool) -> Option<String> {
        let is = if holds { "is" } else { "is not" };
        Some(match &condition.kind {
            Kind::Not(operand) => self.clause(operand, !holds)?,
            Kind::And(operands) | Kind::Or(operands) => {
                let link = if matches!(condition.kind, Kind::And(_)) == holds { " and " } else { " or " };
                let clauses = operands.iter().map(|operand| {
                    let is_compound = matches!(operand.plain().kind, Kind::And(_) | Kind::Or(_));
                    self.clause(operand, holds).map(|words| if is_compound { format!("({words})") } else { words })
                });
                clauses.collect::<Option<Vec<_>>>()?.join(link)
            }
            Kind::Exists(operand) => format!("{} {is} set", self.phrase(operand)?),
            Kind::HasType(of, list) => format!("{} {is} of type {}", self.phrase(of)?, either(&list.texts)),
            Kind::In(operands) => format!("{} {is} among {}", self.term(&operands[0])?, self.phrase(&operands[1])?),
            Kind::Like(operands) => format!("{} {is} like {}", self.phrase(&operands[0])?, self.term(&operands[1])?),
            Kind::Compare(operator, operands) => {
                let operator = if holds { *operator } else { super::fact::opposite(*operator) };
                match (&operands[0].plain().kind, operands[1].literal()) {
                    (Kind::CountTypes(of, list), Some(Literal::Integer(bound))) => {
                        let amount = amount_of_types(operator, *bound);
                        format!("{} is of {amount} of the types {}", self.phrase(of)?, list.texts.join(", "))
                    }
                    (_, Some(&Literal::Integer(bound @ 0..))) if let Some(of) = operands[0].measured() => {
                        format!("{} has {}{}", self.phrase(of)?, relation(operator), counted(bound as usize, "member"))
                    }
                    _ => {
                        let (left, right) = (self.phrase(&operands[0])?, self.term(&operands[1])?);
                        format!("{left} is {}{right}", relation(operator))
                    }
                }
            }
            Kind::Attribute(..) => format!("{} {is} TRUE", self.phrase(condition)?),
            _ => return None,
        })
    }

    /// Words the part of an expression that first lacks a value.
    pub(super) fn missing(&mut self, expression: &'a Expr) -> Option<Phrase> {
        self.nested(|this| {
            let expression = expression.plain();
            let parts = match expression.kind {
                Kind::Variable(slot) => {
                    this.definition(slot).filter(|from| from.literal().is_none()).into_iter().collect()
                }
                Kind::Query(_) => Default::default(),
                _ => expression.children(),
            };
            let is_unset = |this: &mut Self, part| matches!(this.settled(part), Some(Value::Unset));
            match parts.into_iter().find(|part| is_unset(this, *part)) {
                Some(part) => this.missing(part),
                None if is_unset(this, expression) => this.phrase(expression),
                None => None,
            }
        })
    }
}

fn is_users(expression: &Expr) -> bool {
    matches!(expression.plain().kind, Kind::UsedIn(..) | Kind::Builtin(Builtin::Usedin, _))
}
