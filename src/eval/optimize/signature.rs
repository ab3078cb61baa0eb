//! Writes the whole body of a function in a normal form, from which names and layout are gone.

use std::fmt::Write;

use crate::eval::ir::{Coercion, Expr, Key, Kind, Literal, Repeat, Role, Routine, Slot, Statement};
use crate::eval::value::Name;
use crate::express::ast::BinaryOperator;

/// No known form is nearly this long.
const LONGEST: usize = 1000;

/// Variables are numbered as they appear. The distinct attributes, roles and type tests are
/// numbered too, and listed beside the text.
#[derive(Default)]
pub struct Signature {
    pub text: String,
    pub keys: Vec<Key>,
    pub roles: Vec<Role>,
    pub filters: Vec<Vec<Name>>,
}

/// Returns `None` for a function that uses anything which no known form does.
pub fn signature(routine: &Routine) -> Option<Signature> {
    let variables = (0..routine.parameters.len() as Slot).collect();
    let mut writer = Writer { variables, loops: Vec::new(), signature: Signature::default() };
    for coercion in routine.parameters.iter().chain([&routine.result]) {
        writer.coercion(coercion)?;
        writer.put(",")?;
    }
    writer.block(&routine.body)?;
    Some(writer.signature)
}

struct Writer {
    variables: Vec<Slot>,
    /// The counter of each loop over the members of a variable, and that variable.
    loops: Vec<(Slot, Slot)>,
    signature: Signature,
}

fn number<T: PartialEq>(known: &mut Vec<T>, item: T) -> usize {
    known.iter().position(|own| *own == item).unwrap_or_else(|| {
        known.push(item);
        known.len() - 1
    })
}

impl Writer {
    fn put(&mut self, text: impl std::fmt::Display) -> Option<()> {
        write!(self.signature.text, "{text}").ok().filter(|()| self.signature.text.len() < LONGEST)
    }

    fn variable(&mut self, slot: Slot) -> Option<()> {
        let number = number(&mut self.variables, slot);
        self.put(format_args!("v{number}"))
    }

    fn coercion(&mut self, coercion: &Coercion) -> Option<()> {
        match coercion {
            Coercion::None => Some(()),
            Coercion::Aggregate(aggregate) if matches!(aggregate.member, Coercion::None) => {
                self.put(format_args!("{:?} ", aggregate.kind))
            }
            _ => None,
        }
    }

    fn block(&mut self, block: &[Statement]) -> Option<()> {
        block.iter().try_for_each(|statement| self.statement(statement))
    }

    fn braced(&mut self, block: &[Statement]) -> Option<()> {
        self.put("{")?;
        self.block(block)?;
        self.put("}")
    }

    fn statement(&mut self, statement: &Statement) -> Option<()> {
        match statement {
            Statement::Assign(place, value) if place.path.is_empty() => {
                self.coercion(&place.coercion)?;
                self.variable(place.slot)?;
                self.call("=", [value])
            }
            Statement::Accumulate(place, operands)
                if operands.iter().all(|(operator, _)| *operator == BinaryOperator::Add) =>
            {
                self.variable(place.slot)?;
                self.call("+=", operands.iter().map(|(_, operand)| operand))
            }
            Statement::If(condition, then, otherwise) => {
                self.call("if", [condition])?;
                self.braced(then)?;
                (otherwise.is_empty() || matches!(then.last(), Some(Statement::Return(_)))).then_some(())?;
                self.block(otherwise)
            }
            Statement::Repeat(repeat) if repeat.until_condition.is_none() => {
                match (&repeat.counter, &repeat.while_condition) {
                    (None, Some(condition)) => self.call("while", [condition]).and_then(|()| self.braced(&repeat.body)),
                    _ => {
                        let (counter, of) = over_members(repeat)?;
                        self.put("for ")?;
                        self.variable(of)?;
                        self.loops.push((counter, of));
                        self.braced(&repeat.body)?;
                        self.loops.pop().map(drop)
                    }
                }
            }
            Statement::Return(Some(value)) => self.call("return", [value]),
            _ => None,
        }
    }

    fn call<'e>(&mut self, name: impl std::fmt::Display, operands: impl IntoIterator<Item = &'e Expr>) -> Option<()> {
        self.put(format_args!("{name}("))?;
        for (position, operand) in operands.into_iter().enumerate() {
            self.put(if position > 0 { "," } else { "" })?;
            self.expression(operand)?;
        }
        self.put(")")
    }

    fn expression(&mut self, expression: &Expr) -> Option<()> {
        if let Some((of, names)) = type_test(expression) {
            let number = number(&mut self.signature.filters, names);
            self.put(format_args!("is{number} "))?;
            return self.variable(of);
        }
        let name = match &expression.kind {
            Kind::Variable(slot) => return self.variable(*slot),
            // The native forms run only on instances, which are single members anyway.
            Kind::Member(operand) => return self.expression(operand),
            Kind::Literal(Literal::Logical(value)) => return self.put(format_args!("{value:?}")),
            Kind::Literal(Literal::Integer(value)) => return self.put(value),
            Kind::Index(operands) => {
                let &(_, of) = self
                    .loops
                    .iter()
                    .find(|&&(counter, of)| operands[0].is_variable(of) && operands[1].is_variable(counter))?;
                return self.put("*").and_then(|()| self.variable(of));
            }
            Kind::Attribute(_, key) => format!("key{}", number(&mut self.signature.keys, *key)),
            Kind::UsedIn(_, Role::Any) => return None,
            Kind::UsedIn(_, role) => format!("role{}", number(&mut self.signature.roles, *role)),
            Kind::Query(query) => {
                self.put("query ")?;
                self.variable(query.variable)?;
                String::new()
            }
            Kind::Aggregate(members) if members.iter().all(|(_, count)| count.is_none()) => "of".into(),
            Kind::Arithmetic(operator, _) | Kind::Compare(operator, _) => format!("{operator:?}"),
            Kind::Exists(_) => "exists".into(),
            Kind::Size(_) => "size".into(),
            Kind::Not(_) => "not".into(),
            Kind::And(_) => "and".into(),
            Kind::Or(_) => "or".into(),
            Kind::In(_) => "in".into(),
            _ => return None,
        };
        self.call(name, expression.children())
    }
}

/// Returns the counter and the variable of `REPEAT i := 1 TO HIINDEX(v)`.
fn over_members(repeat: &Repeat) -> Option<(Slot, Slot)> {
    let counter = repeat.counter.as_ref()?;
    let is_one = |bound: &Expr| bound.literal() == Some(&Literal::Integer(1));
    let is_plain = repeat.while_condition.is_none() && repeat.until_condition.is_none();
    match counter.aggregate()?.kind {
        Kind::Variable(of) if is_plain && is_one(&counter.from) && counter.by.as_ref().is_none_or(is_one) => {
            Some((counter.variable, of))
        }
        _ => None,
    }
}

/// Returns the variable and the types of one or more TYPEOF tests joined by OR.
fn type_test(expression: &Expr) -> Option<(Slot, Vec<Name>)> {
    match &expression.kind {
        Kind::HasType(of, list) => match of.kind {
            Kind::Variable(slot) => Some((slot, list.names.clone())),
            _ => None,
        },
        Kind::Or(tests) => {
            let tests: Vec<_> = tests.iter().map(type_test).collect::<Option<_>>()?;
            let slot = tests.first()?.0;
            tests.iter().all(|test| test.0 == slot).then(|| (slot, tests.into_iter().flat_map(|test| test.1).collect()))
        }
        _ => None,
    }
}
