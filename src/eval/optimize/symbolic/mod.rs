//! Runs a function on symbols, to state what it returns as a formula. Whatever cannot be stated exactly gives `None`.
//!
//! An aggregate is known only by which members it has. Nothing that could tell how often it has one is admitted.

mod expression;
mod loops;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;

use super::logic::{Formula, Symbol, Term};
use super::prover::Prover;
use crate::eval::ir::{Coercion, Key, Role, Routine, Statement};
use crate::eval::native::Native;
use crate::eval::value::Name;
use crate::express::ast::AggregateKind;
use crate::model::Dictionary;
use crate::schema::AlgorithmId;

const MOST_PATHS: usize = 64;
/// Formulas can double with each statement, so their size is limited.
const LARGEST: usize = 4000;
/// This limits the nesting of blocks and calls together.
const DEEPEST: u32 = 24;

#[derive(Clone, Debug, Default, Hash, PartialEq)]
pub enum Value {
    /// The value may be anything, so it cannot be used.
    #[default]
    Opaque,
    One(Term),
    Many(Rc<Many>),
    /// The first formula says when it is TRUE, and the second when it is FALSE.
    Truth(Formula, Formula),
    /// An integer is a base plus a constant.
    Number(Base, i64),
    Text(Rc<str>),
    TypesOf(Term),
}

#[derive(Clone, Debug, Hash, PartialEq)]
pub struct Many {
    pub members: Term,
    pub kind: AggregateKind,
    /// Aggregates with one origin were computed alike, so they have the same member at each index.
    origin: u64,
    /// The members come in the order of the one aggregate that they were taken from.
    pub is_ordered: bool,
    /// Neither the aggregate nor a member can be `?`.
    pub is_sure: bool,
}

#[derive(Clone, Debug, Hash, PartialEq)]
pub enum Base {
    Zero,
    Size(Rc<Many>),
    /// The index of this member in the aggregate of this origin.
    Index(Term, u64),
}

#[derive(Clone, PartialEq)]
enum Flow {
    Next,
    Skip,
    Escape,
    Return(Value),
}

/// One way through the statements, and the condition under which it is taken.
#[derive(Clone)]
struct Path {
    guard: Formula,
    variables: Vec<Value>,
    flow: Flow,
}

/// What a function has mentioned, in order. The known forms are filled in from these.
#[derive(Default)]
pub struct Mentions {
    pub keys: Vec<Key>,
    pub roles: Vec<Role>,
    pub types: Vec<Name>,
    pub helpers: Vec<(AlgorithmId, Native)>,
}

pub struct Executor<'a> {
    pub dictionary: &'a Dictionary,
    pub prover: Prover,
    pub mentions: Mentions,
    pub function: AlgorithmId,
    /// The function returns a set, and otherwise TRUE or FALSE. Its recursive calls do the same, by induction.
    pub returns_set: bool,
    /// The native form runs only where no attribute that is read is `?`.
    pub attributes_exist: bool,
    /// Recognises a recursive function that this one calls.
    pub helper: &'a dyn Fn(AlgorithmId, &Routine) -> Option<Native>,
    pub depth: u32,
}

fn origin(recipe: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    recipe.hash(&mut hasher);
    hasher.finish()
}

fn mention<T: PartialEq>(known: &mut Vec<T>, item: T) -> usize {
    known.iter().position(|own| *own == item).unwrap_or_else(|| {
        known.push(item);
        known.len() - 1
    })
}

impl Value {
    fn boolean(formula: Formula) -> Self {
        let negated = formula.negated();
        Self::Truth(formula, negated)
    }

    /// Returns when a value that cannot be UNKNOWN is TRUE.
    fn as_boolean(&self) -> Option<&Formula> {
        match self {
            Self::Truth(yes, no) if yes.negated() == *no => Some(yes),
            _ => None,
        }
    }

    fn as_sure(&self) -> Option<&Rc<Many>> {
        match self {
            Self::Many(many) if many.is_sure => Some(many),
            _ => None,
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::One(term) | Self::TypesOf(term) => Formula::Atom(true, term.clone()).size(),
            Self::Many(many) | Self::Number(Base::Size(many), _) => Formula::Atom(true, many.members.clone()).size(),
            Self::Truth(yes, no) => yes.size() + no.size(),
            _ => 1,
        }
    }

    fn coerced(self, coercion: &Coercion) -> Option<Self> {
        let Coercion::Aggregate(aggregate) = coercion else {
            return matches!(coercion, Coercion::None).then_some(self);
        };
        let (Self::Many(many), Coercion::None) = (&self, &aggregate.member) else { return None };
        let kind = aggregate.kind;
        match kind {
            AggregateKind::Array => None,
            _ if kind == many.kind || kind == AggregateKind::Any => Some(self),
            AggregateKind::Set => Some(Many { kind, origin: origin(("set", many.origin)), ..Many::clone(many) }.into()),
            _ => Some(Many { kind, ..Many::clone(many) }.into()),
        }
    }
}

impl From<Many> for Value {
    fn from(many: Many) -> Self {
        Self::Many(Rc::new(many))
    }
}

impl Path {
    fn under(&self, condition: &Formula) -> Option<Self> {
        let guard = self.guard.and(condition);
        (guard != Formula::FALSE).then(|| Self { guard, variables: self.variables.clone(), flow: self.flow.clone() })
    }
}

impl Executor<'_> {
    /// Returns the result of the function, given that each argument is an instance or an aggregate of instances.
    pub fn result(&mut self, routine: &Routine) -> Option<Value> {
        let arguments = routine.parameters.iter().zip(0..).map(|(coercion, position)| {
            let parameter = Symbol::Parameter(position).of([]);
            match coercion {
                Coercion::Aggregate(aggregate) if aggregate.kind == AggregateKind::Any => Value::Opaque,
                Coercion::Aggregate(aggregate) => self.source(&parameter, aggregate.kind),
                _ => Value::One(parameter),
            }
        });
        let arguments = arguments.collect();
        self.invoke(routine, arguments)
    }

    fn source(&mut self, term: &Term, kind: AggregateKind) -> Value {
        let members = self.prover.set(|member| term.contains(member));
        Many { members, kind, origin: origin(term), is_ordered: true, is_sure: true }.into()
    }

    fn invoke(&mut self, routine: &Routine, arguments: Vec<Value>) -> Option<Value> {
        (routine.is_memoised && !routine.is_enclosing && arguments.len() == routine.parameters.len()).then_some(())?;
        let arguments = arguments.into_iter().zip(&routine.parameters).map(|(value, coercion)| value.coerced(coercion));
        let mut variables: Vec<_> = arguments.collect::<Option<_>>()?;
        variables.resize(routine.frame.size as usize, Value::Opaque);
        let start = Path { guard: Formula::TRUE, variables, flow: Flow::Next };
        let mut results = Vec::new();
        for path in self.block(&routine.body, vec![start], &Formula::TRUE)? {
            match path.flow {
                Flow::Return(value) => results.push((path.guard, value.coerced(&routine.result)?)),
                _ => self.prover.is_impossible(&path.guard).then_some(())?,
            }
        }
        self.merge(results)
    }

    /// Joins the values that something has on paths of which exactly one is taken.
    fn merge(&mut self, mut cases: Vec<(Formula, Value)>) -> Option<Value> {
        if cases.iter().all(|(_, value)| *value == cases[0].1) {
            return cases.pop().map(|(_, value)| value);
        }
        if let Value::Many(first) = &cases[0].1 {
            let all: Vec<_> =
                cases.iter().map(|(guard, value)| Some((guard, value.as_sure()?))).collect::<Option<_>>()?;
            all.iter().all(|(_, many)| many.kind == first.kind).then_some(())?;
            let members = self
                .prover
                .set(|member| Formula::any(all.iter().map(|(guard, many)| guard.and(&many.members.contains(member)))));
            let is_ordered = all.iter().all(|(_, many)| many.is_ordered);
            return Some(
                Many { origin: origin(&members), members, kind: first.kind, is_ordered, is_sure: true }.into(),
            );
        }
        let when = |truth: bool| {
            let cases = cases.iter().map(|(guard, value)| match value {
                Value::Truth(yes, no) => Some(guard.and(if truth { yes } else { no })),
                _ => None,
            });
            cases.collect::<Option<Vec<_>>>().map(Formula::any)
        };
        match cases.iter().all(|(_, value)| value.as_boolean().is_some()) {
            true => when(true).map(Value::boolean),
            false => Some(Value::Truth(when(true)?, when(false)?)),
        }
    }

    /// `known` holds wherever the block runs, beside the guards of the paths.
    fn block(&mut self, block: &[Statement], mut paths: Vec<Path>, known: &Formula) -> Option<Vec<Path>> {
        self.depth += 1;
        for statement in block {
            let mut next = Vec::new();
            for path in paths {
                (self.depth < DEEPEST && next.len() < MOST_PATHS && path.guard.size() < LARGEST).then_some(())?;
                match path.flow {
                    Flow::Next => next.extend(self.statement(statement, path, known)?),
                    _ => next.push(path),
                }
            }
            paths = next;
        }
        self.depth -= 1;
        Some(paths)
    }

    fn statement(&mut self, statement: &Statement, mut path: Path, known: &Formula) -> Option<Vec<Path>> {
        match statement {
            Statement::Assign(place, value) if place.is_variable(place.slot) => {
                let value = self.evaluate(value, &mut path.variables)?;
                path.variables[place.slot as usize] = value.coerced(&place.coercion)?;
            }
            Statement::Accumulate(place, operands) if place.is_variable(place.slot) => {
                let mut sum = path.variables[place.slot as usize].clone();
                for (operator, operand) in operands {
                    let operand = self.evaluate(operand, &mut path.variables)?;
                    sum = self.arithmetic(*operator, sum, operand).filter(|sum| sum.size() < LARGEST)?;
                }
                path.variables[place.slot as usize] = sum.coerced(&place.coercion)?;
            }
            Statement::If(condition, then, otherwise) => {
                let (holds, _) = self.truth(condition, &mut path.variables)?;
                let mut paths = self.block(then, Vec::from_iter(path.under(&holds)), known)?;
                paths.extend(self.block(otherwise, Vec::from_iter(path.under(&holds.negated())), known)?);
                return Some(paths);
            }
            Statement::Case(selector, actions, otherwise) => {
                let selector = self.evaluate(selector, &mut path.variables)?;
                let mut paths = Vec::new();
                for (label, action) in
                    actions.iter().flat_map(|(labels, action)| labels.iter().zip(std::iter::repeat(action)))
                {
                    let label = self.evaluate(label, &mut path.variables)?;
                    let holds = self.equals(&selector, &label)?;
                    paths.extend(self.block(action, Vec::from_iter(path.under(&holds)), known)?);
                    path.guard = path.guard.and(&holds.negated());
                }
                paths.extend(self.block(otherwise, Vec::from_iter(path.under(&Formula::TRUE)), known)?);
                return Some(paths);
            }
            Statement::Repeat(repeat) => return self.repeat(repeat, path, known),
            Statement::Return(Some(value)) => path.flow = Flow::Return(self.evaluate(value, &mut path.variables)?),
            Statement::Skip => path.flow = Flow::Skip,
            Statement::Escape => path.flow = Flow::Escape,
            _ => return None,
        }
        Some(vec![path])
    }
}
