//! Evaluates expressions on symbols.

use std::cmp::Ordering;

use super::{Base, Executor, LARGEST, Many, Value, mention, origin};
use crate::eval::compile;
use crate::eval::ir::{Expr, Key, Kind, Literal, Role, each_expression};
use crate::eval::names::{name_of, role_of};
use crate::eval::native::Native;
use crate::eval::optimize::logic::{Formula, Symbol, Term};
use crate::eval::value::Name;
use crate::express::ast::{AggregateKind, BinaryOperator, Builtin, Logical};
use crate::schema::{AlgorithmId, Type};

impl Executor<'_> {
    pub(super) fn evaluate(&mut self, expression: &Expr, variables: &mut [Value]) -> Option<Value> {
        let value = self.node(expression, variables)?;
        let size = value.size();
        self.prover.spend(size).filter(|()| size < LARGEST).map(|()| value)
    }

    /// Returns when a condition is TRUE and when it is FALSE.
    pub(super) fn truth(&mut self, condition: &Expr, variables: &mut [Value]) -> Option<(Formula, Formula)> {
        match self.evaluate(condition, variables)? {
            Value::Truth(yes, no) => Some((yes, no)),
            _ => None,
        }
    }

    fn one(&mut self, expression: &Expr, variables: &mut [Value]) -> Option<Term> {
        match self.evaluate(expression, variables)? {
            Value::One(term) => Some(term),
            _ => None,
        }
    }

    fn pair(&mut self, [left, right]: &[Expr; 2], variables: &mut [Value]) -> Option<(Value, Value)> {
        Some((self.evaluate(left, variables)?, self.evaluate(right, variables)?))
    }

    fn node(&mut self, expression: &Expr, variables: &mut [Value]) -> Option<Value> {
        Some(match &expression.kind {
            Kind::Variable(slot) => variables.get(*slot as usize).filter(|value| **value != Value::Opaque)?.clone(),
            Kind::Literal(Literal::Logical(Logical::Unknown)) => Value::Truth(Formula::FALSE, Formula::FALSE),
            Kind::Literal(Literal::Logical(value)) => Value::boolean(Formula::constant(*value == Logical::True)),
            Kind::Literal(Literal::Integer(value)) => Value::Number(Base::Zero, i32::try_from(*value).ok()?.into()),
            Kind::Literal(Literal::Text(text)) => Value::Text((**text).into()),
            Kind::Literal(Literal::Unset) => Value::Opaque,
            Kind::Member(operand) => Value::One(self.one(operand, variables)?),
            Kind::Attribute(of, key) => self.one(of, variables).and_then(|of| self.attribute(&of, *key))?,
            Kind::UsedIn(of, role) => self.one(of, variables).map(|of| self.users(&of, *role))?,
            Kind::Index(operands) => match self.pair(operands, variables)? {
                (Value::Many(many), Value::Number(Base::Index(member, of), 0)) if many.origin == of => {
                    Value::One(member)
                }
                _ => return None,
            },
            Kind::Not(operand) => self.truth(operand, variables).map(|(yes, no)| Value::Truth(no, yes))?,
            Kind::And(operands) | Kind::Or(operands) => {
                let truths = operands.iter().map(|operand| self.truth(operand, variables));
                let (yes, no): (Vec<_>, Vec<_>) = truths.collect::<Option<_>>()?;
                match expression.kind {
                    Kind::And(_) => Value::Truth(Formula::all(yes), Formula::any(no)),
                    _ => Value::Truth(Formula::any(yes), Formula::all(no)),
                }
            }
            Kind::Compare(operator, operands) => {
                let (left, right) = self.pair(operands, variables)?;
                self.compare(*operator, &left, &right)?
            }
            Kind::In(operands) => self.pair(operands, variables).and_then(|(member, of)| self.is_in(member, of))?,
            Kind::Arithmetic(operator, operands) => {
                let (left, right) = self.pair(operands, variables)?;
                self.arithmetic(*operator, left, right)?
            }
            Kind::Query(query) => {
                let source = self.evaluate(&query.source, variables)?;
                let (source, variable) = (source.as_sure()?, self.prover.fresh());
                let member = Term::Variable(variable);
                variables[query.variable as usize] = Value::One(member.clone());
                let (holds, _) = self.truth(&query.condition, variables)?;
                let origin = origin((source.origin, holds.replace(&member, &Term::Variable(0))));
                let members = Term::Set(variable, source.members.contains(&member).and(&holds).into());
                Many { members, origin, ..Many::clone(source) }.into()
            }
            Kind::Aggregate(elements) => {
                let terms = elements.iter().map(|(one, count)| self.one(one, variables).filter(|_| count.is_none()));
                let terms: Vec<_> = terms.collect::<Option<_>>()?;
                self.listed(&terms).into()
            }
            Kind::Call(id, arguments) => {
                let arguments = arguments.iter().map(|argument| self.evaluate(argument, variables));
                let arguments = arguments.collect::<Option<_>>()?;
                self.call(*id, arguments)?
            }
            Kind::Exists(operand) => Value::boolean(match self.evaluate(operand, variables)? {
                Value::One(term) => self.exists(&term),
                value => value.as_sure().map(|_| Formula::TRUE)?,
            }),
            Kind::Size(of) => Value::Number(Base::Size(self.evaluate(of, variables)?.as_sure()?.clone()), 0),
            Kind::HasType(of, list) => self.one(of, variables).and_then(|of| self.has_type(&of, &list.names))?,
            Kind::CountTypes(of, list) => {
                let of = self.one(of, variables)?;
                let has_type = self.has_type(&of, &list.names)?.as_boolean()?.clone();
                let members = self.prover.set(|member| Symbol::Same.holds([member, &of]).and(&has_type));
                // No aggregate has this origin, so the number is good only for telling whether it is 0.
                let origin = origin(("types", &members));
                let names = Many { members, kind: AggregateKind::Set, origin, is_ordered: false, is_sure: false };
                Value::Number(Base::Size(names.into()), 0)
            }
            Kind::Builtin(builtin, arguments) => match (builtin, self.evaluate(arguments.first()?, variables)?) {
                (Builtin::Hiindex | Builtin::Sizeof, of) => Value::Number(Base::Size(of.as_sure()?.clone()), 0),
                (Builtin::Loindex, of) => of.as_sure().map(|_| Value::Number(Base::Zero, 1))?,
                (Builtin::Typeof, Value::One(of)) => Value::TypesOf(of),
                (Builtin::Nvl, value) if value.as_sure().is_some() || value.as_boolean().is_some() => value,
                (Builtin::Nvl, value @ Value::Number(..)) => value,
                (Builtin::Usedin, Value::One(of)) => match self.evaluate(arguments.get(1)?, variables)? {
                    Value::Text(role) => self.users(&of, role_of(&self.dictionary.schema, &role)),
                    _ => return None,
                },
                _ => return None,
            },
            _ => return None,
        })
    }

    pub fn exists(&self, term: &Term) -> Formula {
        match term {
            Term::Apply(Symbol::Attribute(_), _) if !self.attributes_exist => Symbol::Exists.holds([term]),
            _ => Formula::TRUE,
        }
    }

    fn attribute(&mut self, of: &Term, key: Key) -> Option<Value> {
        let schema = &self.dictionary.schema;
        let term = Symbol::Attribute(mention(&mut self.mentions.keys, key)).of([of]);
        match key.original.map(|attribute| schema[attribute].ty) {
            Some(Type::Aggregate(id)) => {
                let kind = schema[id].kind;
                (self.attributes_exist && kind != AggregateKind::Array).then(|| self.source(&term, kind))
            }
            _ => Some(Value::One(term)),
        }
    }

    fn users(&mut self, of: &Term, role: Role) -> Value {
        if role != Role::Any {
            mention(&mut self.mentions.roles, role);
        }
        self.source(&Symbol::Users(role).of([of]), AggregateKind::Bag)
    }

    fn has_type(&mut self, of: &Term, names: &[Name]) -> Option<Value> {
        names.iter().for_each(|&name| _ = mention(&mut self.mentions.types, name));
        let has_type = Formula::any(names.iter().map(|&name| Symbol::HasType(name).holds([of])));
        (self.exists(of) == Formula::TRUE).then(|| Value::boolean(has_type))
    }

    fn listed(&mut self, terms: &[Term]) -> Many {
        let members =
            self.prover.set(|member| Formula::any(terms.iter().map(|term| Symbol::Same.holds([member, term]))));
        let is_sure = terms.iter().all(|term| self.exists(term) == Formula::TRUE);
        Many { members, kind: AggregateKind::Any, origin: origin(terms), is_ordered: terms.is_empty(), is_sure }
    }

    fn is_in(&mut self, member: Value, of: Value) -> Option<Value> {
        match (member, of) {
            (Value::Text(text), Value::TypesOf(of)) => self.has_type(&of, &[name_of(&self.dictionary.schema, &text)?]),
            (Value::One(name @ Term::Apply(Symbol::Parameter(_), _)), Value::TypesOf(of)) => {
                Some(Value::boolean(Symbol::NamesType.holds([&name, &of])))
            }
            (Value::One(member), of) => {
                Some(unknown_unless(&self.exists(&member), &of.as_sure()?.members.contains(&member)))
            }
            _ => None,
        }
    }

    pub(super) fn is_filled(&mut self, many: &Many) -> Formula {
        self.prover.some(&many.members, |_, _| Formula::TRUE)
    }

    pub(super) fn equals(&mut self, left: &Value, right: &Value) -> Option<Formula> {
        self.compare(BinaryOperator::Equal, left, right)?.as_boolean().cloned()
    }

    fn compare(&mut self, operator: BinaryOperator, left: &Value, right: &Value) -> Option<Value> {
        use BinaryOperator as Op;
        let accepts = |ordering: Ordering| match operator {
            Op::Less => ordering.is_lt(),
            Op::LessOrEqual => ordering.is_le(),
            Op::Greater => ordering.is_gt(),
            Op::GreaterOrEqual => ordering.is_ge(),
            Op::NotEqual | Op::NotSame => ordering.is_ne(),
            _ => ordering.is_eq(),
        };
        let is_equality = accepts(Ordering::Less) == accepts(Ordering::Greater);
        let sign = accepts(Ordering::Equal);
        Some(match (left, right) {
            (Value::Number(left, plus), Value::Number(right, minus)) => {
                let forward = self.compare_bases(left, right, minus - plus, &accepts);
                let backward =
                    || self.compare_bases(right, left, plus - minus, &|ordering| accepts(ordering.reverse()));
                Value::boolean(forward.or_else(backward)?)
            }
            (Value::One(left), Value::One(right)) if matches!(operator, Op::Same | Op::NotSame) => {
                let exist = self.exists(left).and(&self.exists(right));
                unknown_unless(&exist, &Symbol::Same.holds([left, right]).signed(sign))
            }
            (Value::Many(_), Value::Many(_)) if is_equality => {
                let (left, right) = (left.as_sure()?, right.as_sure()?);
                let (left, right) = (self.is_filled(left), self.is_filled(right));
                (left == Formula::FALSE || right == Formula::FALSE).then_some(())?;
                Value::boolean(left.or(&right).signed(!sign))
            }
            (Value::Truth(..), Value::Truth(..)) if is_equality => {
                let (left, right) = (left.as_boolean()?, right.as_boolean()?);
                Value::boolean(left.and(right).or(&left.negated().and(&right.negated())).signed(sign))
            }
            _ => return None,
        })
    }

    /// Compares `left - right` with a bound. That works if the answer is the same for all differences but the extreme.
    fn compare_bases(
        &mut self,
        left: &Base,
        right: &Base,
        bound: i64,
        accepts: &dyn Fn(Ordering) -> bool,
    ) -> Option<Formula> {
        let (least, is_least) = match (left, right) {
            (Base::Size(left), Base::Size(right)) if left.origin == right.origin => (0, Formula::TRUE),
            (Base::Zero, Base::Zero) => (0, Formula::TRUE),
            (Base::Size(many), Base::Zero) => (0, self.is_filled(many).negated()),
            (Base::Index(member, of), Base::Zero) => (1, Symbol::IsEnd { origin: *of, is_last: false }.holds([member])),
            (Base::Size(many), Base::Index(member, of)) if many.origin == *of => {
                (0, Symbol::IsEnd { origin: *of, is_last: true }.holds([member]))
            }
            _ => return None,
        };
        let answer = |difference: i64| accepts(difference.cmp(&bound));
        let above = answer(least + 1);
        let is_uniform = [bound, bound + 1].into_iter().all(|other| other <= least || answer(other) == above);
        match (answer(least), above) {
            (at_least, _) if is_least == Formula::TRUE => Some(Formula::constant(at_least)),
            _ if !is_uniform => None,
            (at_least, above) if at_least == above => Some(Formula::constant(above)),
            (at_least, _) => Some(is_least.signed(at_least)),
        }
    }

    pub(super) fn arithmetic(&mut self, operator: BinaryOperator, left: Value, right: Value) -> Option<Value> {
        use BinaryOperator as Op;
        let (left, right) = match (operator, left, right) {
            (Op::Add, Value::Number(base, a), Value::Number(Base::Zero, b))
            | (Op::Add, Value::Number(Base::Zero, a), Value::Number(base, b)) => return number(base, a + b),
            (Op::Subtract, Value::Number(base, a), Value::Number(Base::Zero, b)) => return number(base, a - b),
            (Op::Add, Value::Text(left), Value::Text(right)) if left.len() + right.len() < LARGEST => {
                return Some(Value::Text(format!("{left}{right}").into()));
            }
            (_, Value::Many(left), Value::Many(right)) => (left, right),
            (Op::Add | Op::Subtract, Value::Many(left), Value::One(right)) => (left, self.listed(&[right]).into()),
            (Op::Add, Value::One(left), Value::Many(right)) => {
                (Many { kind: right.kind, origin: origin(("first", &left)), ..self.listed(&[left]) }.into(), right)
            }
            _ => return None,
        };
        let is_set = operator == Op::Multiply && right.kind == AggregateKind::Set;
        let kind = if left.kind == AggregateKind::Any || is_set { right.kind } else { left.kind };
        let is_sure = left.is_sure && right.is_sure;
        let (connect, is_ordered): (fn(&Formula, &Formula) -> Formula, _) = match operator {
            Op::Add => (Formula::or, right.is_ordered && self.is_filled(&left) == Formula::FALSE),
            Op::Multiply if is_sure => (Formula::and, left.is_ordered),
            // Taking a member from a bag may leave a copy of it.
            Op::Subtract if is_sure && kind == AggregateKind::Set => (|a, b| a.and(&b.negated()), left.is_ordered),
            _ => return None,
        };
        let members =
            self.prover.set(|member| connect(&left.members.contains(member), &right.members.contains(member)));
        let origin = origin((std::mem::discriminant(&operator), left.origin, right.origin, kind));
        Some(Many { members, kind, origin, is_ordered, is_sure }.into())
    }

    /// A recursive function becomes a symbol. Any other is run in place.
    fn call(&mut self, id: AlgorithmId, arguments: Vec<Value>) -> Option<Value> {
        let operands = arguments.iter().map(|argument| match argument {
            Value::One(term) => Some(term.clone()),
            Value::Many(many) => Some(many.members.clone()),
            _ => None,
        });
        let term = operands.collect::<Option<_>>().map(|operands| Term::Apply(Symbol::Call(id), operands));
        if id == self.function && !self.returns_set {
            return Some(Value::boolean(Formula::Atom(true, term?)));
        }
        let recipe = arguments.iter().map(|value| value.as_sure().map_or_else(|| origin(value), |many| many.origin));
        let origin = origin((id, recipe.collect::<Vec<_>>()));
        if id != self.function && self.mentions.helpers.iter().all(|(known, _)| *known != id) {
            let mut routine = compile::routine(self.dictionary, id);
            let mut is_recursive = false;
            each_expression(&mut routine.body, &mut |expression| {
                is_recursive |=
                    expression.any(&mut |inner| matches!(inner.kind, Kind::Call(callee, _) if callee == id));
            });
            if !is_recursive {
                return Some(match self.invoke(&routine, arguments)? {
                    Value::Many(many) => Many { origin, ..Many::clone(&many) }.into(),
                    other => other,
                });
            }
            let native = (self.helper)(id, &routine).filter(|native| matches!(native, Native::Above(_)))?;
            self.mentions.helpers.push((id, native));
        }
        let is_unsure = |value: &Value| matches!(value, Value::Many(many) if !many.is_sure);
        let term = term.filter(|_| !arguments.iter().any(is_unsure))?;
        let members = self.prover.set(|member| term.contains(member));
        Some(Many { members, kind: AggregateKind::Set, origin, is_ordered: false, is_sure: true }.into())
    }
}

fn number(base: Base, offset: i64) -> Option<Value> {
    i32::try_from(offset).is_ok().then_some(Value::Number(base, offset))
}

fn unknown_unless(exist: &Formula, holds: &Formula) -> Value {
    Value::Truth(exist.and(holds), exist.and(&holds.negated()))
}
