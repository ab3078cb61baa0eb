//! Settles simple WHERE rules directly on the stored values, with no frame, budget or taint to keep.
//!
//! Most instances of a large file are points, loops and faces, whose rules only compare numbers, lengths and types.
//! Such a rule takes less time to settle than the machine takes to start. Anything unusual, such as a value that does
//! not fit its type, gives `None` and leaves the rule to the machine.

use std::cmp::Ordering;

use super::ir::{Expr, Key, Kind, Literal, Slot};
use super::machine::holds;
use super::value::{Name, Value, logical, not};
use super::{Program, compile};
use crate::express::Symbol;
use crate::express::ast::{AggregateKind, BinaryOperator, Builtin, Logical};
use crate::model::{Base, Instance, Layout, Population, View};
use crate::records::{Cell, Chunk, ListId, Parameter};
use crate::schema::{AggregateId, AttributeKind, EntityId, ExpressionId, Type, Underlying};

/// A query over more members is left to the machine, since its steps may count towards a budget.
const LONGEST_QUERY: usize = 256;

/// A WHERE rule that calls nothing, builds nothing, and has no query inside another.
#[derive(Debug)]
pub struct DirectRule(Condition);

#[derive(Debug)]
enum Condition {
    Not(Box<Condition>),
    /// This is AND or OR, with the value of an operand that decides it.
    Connect(Logical, Vec<Condition>),
    Xor(Box<[Condition; 2]>),
    Exists(Operand),
    Compare(BinaryOperator, Operand, Operand),
}

#[derive(Debug)]
enum Operand {
    Constant(Scalar),
    This,
    /// The variable of the query.
    Member,
    Attribute(Box<Operand>, Key),
    Group(Box<Operand>, EntityId),
    /// The member at a position counted from 0.
    At(Box<Operand>, usize),
    Length(Box<Operand>),
    /// How many of these types an instance has.
    Types(Box<Operand>, Vec<Name>),
    /// `SIZEOF(QUERY(...))`
    Count(Box<(Operand, Condition)>),
    /// The one operand of a query's condition that is read once for all members.
    Invariant(Box<Operand>),
}

#[derive(Clone, Copy, Debug)]
enum Scalar {
    Unset,
    Integer(i64),
    Real(f64),
    Item(Symbol),
    /// Only the existence of a string can be tested.
    Text,
    Instance(Instance),
    /// A list, set or bag, with the instance that holds it.
    List(Instance, ListId, AggregateId),
}

impl DirectRule {
    /// Returns `None` if the rule is not simple enough, or if the optimiser is off.
    pub fn new(program: &Program, id: ExpressionId) -> Option<Self> {
        let schema = program.schema();
        // The layouts of stored instances do not know the selects of an overlay.
        if !program.is_optimized || schema[schema.root].is_overlay {
            return None;
        }
        let body = compile::formula(&program.dictionary, id).body;
        Translator { program, member: None, may_hoist: false }.condition(&body).map(Self)
    }

    /// Returns what the machine would, and only where the machine would find no taint and pass no limit.
    #[inline]
    pub fn test(&self, program: &Program, view: &View<'_>, this: &Value<'_>) -> Option<Logical> {
        let this = match *this {
            Value::Instance(instance) => Scalar::Instance(instance),
            Value::Integer(value, _) => Scalar::Integer(value),
            Value::Real(value, _) => Scalar::Real(value),
            _ => return None,
        };
        let population = view.population();
        Reader { program, view, population, this, member: Scalar::Unset, invariant: None }.test(&self.0)
    }
}

/// A very deep expression has a [`Kind::Deep`] in it, which is refused, so the recursions here are shallow.
struct Translator<'a> {
    program: &'a Program,
    /// This is the slot of the query's variable, within its condition.
    member: Option<Slot>,
    may_hoist: bool,
}

impl Translator<'_> {
    fn condition(&mut self, expression: &Expr) -> Option<Condition> {
        use BinaryOperator::{Greater, NotSame, Same};
        Some(match &expression.kind {
            Kind::Not(operand) => Condition::Not(Box::new(self.condition(operand)?)),
            Kind::And(operands) => Condition::Connect(Logical::False, self.conditions(operands)?),
            Kind::Or(operands) => Condition::Connect(Logical::True, self.conditions(operands)?),
            Kind::Xor(two) => Condition::Xor(Box::new([self.condition(&two[0])?, self.condition(&two[1])?])),
            Kind::Exists(operand) => Condition::Exists(self.operand(operand)?),
            Kind::HasType(of, list) => {
                Condition::Compare(Greater, self.types(of, &list.names)?, Operand::Constant(Scalar::Integer(0)))
            }
            Kind::Compare(Same | NotSame, _) => return None,
            Kind::Compare(operator, two) => self.comparison(*operator, &two[0], &two[1])?,
            Kind::Interval([first, second], three) if three[0].literal().and(three[2].literal()).is_some() => {
                let [low, item, high] = &**three;
                let both = vec![self.comparison(*first, low, item)?, self.comparison(*second, item, high)?];
                Condition::Connect(Logical::False, both)
            }
            _ => return None,
        })
    }

    fn conditions(&mut self, expressions: &[Expr]) -> Option<Vec<Condition>> {
        expressions.iter().map(|expression| self.condition(expression)).collect()
    }

    fn comparison(&mut self, operator: BinaryOperator, left: &Expr, right: &Expr) -> Option<Condition> {
        Some(Condition::Compare(operator, self.operand(left)?, self.operand(right)?))
    }

    fn types(&mut self, of: &Expr, names: &[Name]) -> Option<Operand> {
        Some(Operand::Types(self.boxed(of)?, names.to_vec()))
    }

    fn boxed(&mut self, expression: &Expr) -> Option<Box<Operand>> {
        self.operand(expression).map(Box::new)
    }

    fn operand(&mut self, expression: &Expr) -> Option<Operand> {
        let is_leaf = matches!(expression.kind, Kind::Literal(_) | Kind::Variable(_));
        if self.may_hoist && !is_leaf && self.member.is_some_and(|member| !expression.reads(member)) {
            self.may_hoist = false;
            return self.boxed(expression).map(Operand::Invariant);
        }
        Some(match &expression.kind {
            Kind::Literal(Literal::Integer(value)) => Operand::Constant(Scalar::Integer(*value)),
            Kind::Literal(Literal::Real(value)) => Operand::Constant(Scalar::Real(*value)),
            Kind::Literal(Literal::Item(item, _)) => Operand::Constant(Scalar::Item(*item)),
            Kind::Variable(0) => Operand::This,
            Kind::Variable(slot) if self.member == Some(*slot) => Operand::Member,
            Kind::Attribute(of, key) if self.may_be_stored(key) => Operand::Attribute(self.boxed(of)?, *key),
            Kind::Group(of, entity) => Operand::Group(self.boxed(of)?, *entity),
            Kind::Index(two) => {
                let Some(&Literal::Integer(index @ 1..)) = two[1].literal() else { return None };
                Operand::At(self.boxed(&two[0])?, usize::try_from(index - 1).ok()?)
            }
            Kind::CountTypes(of, list) => self.types(of, &list.names)?,
            Kind::Size(of) => match &of.kind {
                Kind::Query(query) if self.member.is_none() => {
                    let mut inner = Translator { member: Some(query.variable), may_hoist: true, ..*self };
                    Operand::Count(Box::new((self.operand(&query.source)?, inner.condition(&query.condition)?)))
                }
                _ => Operand::Length(self.boxed(of)?),
            },
            Kind::Builtin(Builtin::Hiindex, arguments) => Operand::Length(self.boxed(arguments.first()?)?),
            _ => return None,
        })
    }

    /// A rule that would always be left to the machine is not worth trying.
    fn may_be_stored(&self, key: &Key) -> bool {
        match key.original.map(|id| self.program.schema()[id].kind) {
            Some(AttributeKind::Inverse(_)) => false,
            Some(AttributeKind::Derived(id)) => self.program.formula(id).length_of.is_some(),
            _ => true,
        }
    }
}

struct Reader<'a> {
    program: &'a Program,
    view: &'a View<'a>,
    population: &'a Population,
    this: Scalar,
    member: Scalar,
    invariant: Option<Scalar>,
}

impl<'a> Reader<'a> {
    fn test(&mut self, condition: &Condition) -> Option<Logical> {
        Some(match condition {
            Condition::Not(operand) => not(self.test(operand)?),
            Condition::Connect(deciding, operands) => {
                let mut result = not(*deciding);
                for operand in operands {
                    match self.test(operand)? {
                        value if value == *deciding => return Some(value),
                        Logical::Unknown => result = Logical::Unknown,
                        _ => {}
                    }
                }
                result
            }
            Condition::Xor(two) => match (self.test(&two[0])?, self.test(&two[1])?) {
                (Logical::Unknown, _) | (_, Logical::Unknown) => Logical::Unknown,
                (left, right) => logical(left != right),
            },
            Condition::Exists(operand) => logical(!matches!(self.read(operand)?, Scalar::Unset)),
            Condition::Compare(operator, left, right) => compare(*operator, self.read(left)?, self.read(right)?)?,
        })
    }

    #[inline(always)]
    fn read(&mut self, operand: &Operand) -> Option<Scalar> {
        match operand {
            Operand::Constant(value) => Some(*value),
            Operand::This => Some(self.this),
            Operand::Member => Some(self.member),
            Operand::Invariant(_) if self.invariant.is_some() => self.invariant,
            _ => self.compute(operand),
        }
    }

    fn compute(&mut self, operand: &Operand) -> Option<Scalar> {
        let integer = |count: usize| Some(Scalar::Integer(count as i64));
        match operand {
            Operand::Constant(_) | Operand::This | Operand::Member => self.read(operand),
            Operand::Invariant(inner) => {
                self.invariant = self.read(inner);
                self.invariant
            }
            Operand::Attribute(of, key) => match self.read(of)? {
                Scalar::Instance(holder) => self.attribute(holder, key),
                other => other.if_unset(),
            },
            Operand::Group(of, entity) => match self.read(of)? {
                Scalar::Instance(instance) if self.population.layout(instance)?.is(*entity) => {
                    Some(Scalar::Instance(instance))
                }
                Scalar::Instance(_) => Some(Scalar::Unset),
                other => other.if_unset(),
            },
            Operand::At(of, position) => match self.read(of)? {
                Scalar::List(holder, list, ty) => {
                    let chunk = self.population.chunk(holder);
                    self.scalar(holder, chunk, *chunk.list(list).get(*position)?, self.program.schema()[ty].member)
                }
                other => other.if_unset(),
            },
            Operand::Length(of) => match self.read(of)? {
                Scalar::List(holder, list, _) => integer(self.population.chunk(holder).list(list).len()),
                other => other.if_unset(),
            },
            Operand::Types(of, names) => {
                let Scalar::Instance(instance) = self.read(of)? else { return None };
                let layout = self.population.layout(instance)?;
                integer(names.iter().filter(|&&name| has_type(layout, name)).count())
            }
            Operand::Count(query) => match self.read(&query.0)? {
                Scalar::List(holder, list, ty) => integer(self.count(holder, list, ty, &query.1)?),
                other => other.if_unset(),
            },
        }
    }

    fn count(&mut self, holder: Instance, list: ListId, ty: AggregateId, condition: &Condition) -> Option<usize> {
        let (chunk, member) = (self.population.chunk(holder), self.program.schema()[ty].member);
        let (cells, mut count) = (Some(chunk.list(list)).filter(|cells| cells.len() <= LONGEST_QUERY)?, 0);
        self.invariant = None;
        for &cell in cells.iter().filter(|&&cell| cell != Cell::UNSET) {
            self.member = self.scalar(holder, chunk, cell, member)?;
            count += usize::from(self.test(condition)? == Logical::True);
        }
        Some(count)
    }

    #[inline(always)]
    fn attribute(&self, holder: Instance, key: &Key) -> Option<Scalar> {
        let layout = self.population.layout(holder)?;
        let Some(index) = key.slot_in(layout) else { return Some(Scalar::Unset) };
        let AttributeKind::Derived(id) = layout.slots[index].kind else {
            let (chunk, cell) = self.stored(holder, layout, index)?;
            return self.scalar(holder, chunk, cell, layout.slots[index].ty);
        };
        let index = self.program.formula(id).length_of.as_ref()?.slot_in(layout)?;
        let (Type::Aggregate(ty), (chunk, cell)) = (layout.slots[index].ty, self.stored(holder, layout, index)?) else {
            return None;
        };
        let list = cell.as_list().filter(|_| self.program.schema()[ty].kind != AggregateKind::Array)?;
        Some(Scalar::Integer(chunk.list(list).len() as i64))
    }

    #[inline(always)]
    fn stored(&self, holder: Instance, layout: &Layout, index: usize) -> Option<(&'a Chunk, Cell)> {
        matches!(layout.slots[index].kind, AttributeKind::Explicit { .. }).then(|| self.view.cell(holder, index))?
    }

    #[inline(always)]
    fn scalar(&self, holder: Instance, chunk: &Chunk, cell: Cell, ty: Type) -> Option<Scalar> {
        let (population, schema) = (self.population, self.program.schema());
        Some(match (chunk.value(cell), self.program.dictionary.base(ty)) {
            (Parameter::Reference(name), base) => {
                let fits = |&target: &Instance| population.layout(target).is_some_and(|layout| layout.fits(base));
                Scalar::Instance(population.find(name).filter(fits)?)
            }
            (Parameter::Unset, _) => Scalar::Unset,
            (Parameter::Real(value), Base::Plain(Type::Real | Type::Number)) => Scalar::Real(value),
            (Parameter::Integer(value), Base::Plain(Type::Integer | Type::Number)) => Scalar::Integer(value),
            (Parameter::String(_), Base::Plain(Type::String(_))) => Scalar::Text,
            (Parameter::List(list), Base::Plain(Type::Aggregate(ty))) if schema[ty].kind != AggregateKind::Array => {
                Scalar::List(holder, list, ty)
            }
            (Parameter::Enumeration(keyword), Base::Enumeration(id)) => {
                let Underlying::Enumeration(items) = &schema[id].underlying else { return None };
                Scalar::Item(population.keyword(holder, keyword).symbol.filter(|item| items.contains(item))?)
            }
            _ => return None,
        })
    }
}

impl Scalar {
    /// An operation on `?` gives `?`. On any other operand of the wrong kind, it is left to the machine.
    fn if_unset(self) -> Option<Self> {
        matches!(self, Self::Unset).then_some(self)
    }
}

fn has_type(layout: &Layout, name: Name) -> bool {
    match name {
        Name::Entity(entity) => layout.is(entity),
        Name::Type(id) => layout.selects.contains(id.0),
        Name::Simple(_) | Name::Role(_) => false,
    }
}

#[inline(always)]
fn compare(operator: BinaryOperator, left: Scalar, right: Scalar) -> Option<Logical> {
    // A larger integer may differ from its nearest real.
    let real = |integer: i64| i32::try_from(integer).ok().map(f64::from);
    let is_equality = matches!(operator, BinaryOperator::Equal | BinaryOperator::NotEqual);
    let ordering = match (left, right) {
        (Scalar::Integer(left), Scalar::Integer(right)) => left.cmp(&right),
        (Scalar::Real(left), Scalar::Real(right)) => left.partial_cmp(&right)?,
        (Scalar::Real(left), Scalar::Integer(right)) => left.partial_cmp(&real(right)?)?,
        (Scalar::Integer(left), Scalar::Real(right)) => real(left)?.partial_cmp(&right)?,
        (Scalar::Item(left), Scalar::Item(right)) if is_equality && left == right => Ordering::Equal,
        (Scalar::Item(_), Scalar::Item(_)) if is_equality => Ordering::Less,
        (Scalar::List(..), _) | (_, Scalar::List(..)) => return None,
        (Scalar::Unset, _) | (_, Scalar::Unset) => return Some(Logical::Unknown),
        _ => return None,
    };
    Some(holds(operator, ordering))
}
