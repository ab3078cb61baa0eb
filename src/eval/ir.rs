//! The compiled form of expressions and algorithms: every name is a slot or an id.

use std::sync::Arc;

pub use super::names::{Key, Role};
use super::native::Native;
use super::value::{Name, Tag};
use crate::express::Symbol;
use crate::express::ast::{AggregateKind, BinaryOperator, Builtin, Logical};
use crate::model::Layout;
use crate::schema::{AlgorithmId, AttributeId, ConstantId, EntityId, IntrinsicId, TypeId};
use crate::source::{Source, Span};
use crate::stack::with_stack;

/// The stack is checked once in this many levels of an expression or of statements.
pub const DEEP: u32 = 24;

/// A position in the frame of the running algorithm or expression.
pub type Slot = u32;

/// An expression outside any algorithm. SELF is slot 0.
#[derive(Debug)]
pub struct Formula {
    pub body: Expr,
    pub frame: Frame,
    /// The formula only reads stored attributes, so it is quicker to evaluate than to cache.
    pub is_plain: bool,
    /// The formula is SIZEOF or HIINDEX of this attribute of SELF, as a dimension usually is.
    pub length_of: Option<Key>,
}

#[derive(Debug)]
pub struct Frame {
    pub size: Slot,
    pub source: Arc<Source>,
}

/// A function, a procedure or a global rule. The parameters are the first slots.
#[derive(Debug)]
pub struct Routine {
    pub parameters: Vec<Coercion>,
    pub result: Coercion,
    pub body: Vec<Statement>,
    pub clauses: Vec<Expr>,
    pub frame: Frame,
    /// Algorithms declared inside it read its frame.
    pub is_enclosing: bool,
    /// Its result depends on its arguments alone.
    pub is_memoised: bool,
    pub native: Option<Native>,
    pub prelude: Option<Prelude>,
}

/// A prelude is the first statements of a function, which read only one attribute of its first parameter.
#[derive(Debug)]
pub struct Prelude {
    pub length: usize,
    /// This is the attribute that they read, with the slot in which they look for it.
    pub through: Expr,
    pub slot: Slot,
    /// The other parameters that they read.
    pub inputs: Vec<Slot>,
    /// The variables that they assign to.
    pub outputs: Vec<Slot>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Literal(Literal),
    Variable(Slot),
    /// A variable of an enclosing algorithm.
    Outer(AlgorithmId, Slot),
    Constant(ConstantId),
    Extent(EntityId),
    Attribute(Box<Expr>, Key),
    Group(Box<Expr>, EntityId),
    /// A group as TYPEOF sees it: that entity and its supertypes alone.
    Partial(Box<Expr>, EntityId),
    Index(Box<[Expr; 2]>),
    Range(Box<[Expr; 3]>),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Xor(Box<[Expr; 2]>),
    /// The six value comparisons and the two instance comparisons.
    Compare(BinaryOperator, Box<[Expr; 2]>),
    Interval([BinaryOperator; 2], Box<[Expr; 3]>),
    In(Box<[Expr; 2]>),
    Like(Box<[Expr; 2]>),
    /// The operands may be numbers, strings, binaries or aggregates.
    Arithmetic(BinaryOperator, Box<[Expr; 2]>),
    /// An operand of `+` or `-` that is one member of the other operand, even if it is an aggregate itself.
    Member(Box<Expr>),
    Join(Box<[Expr; 2]>),
    Query(Box<Query>),
    Aggregate(Vec<(Expr, Option<Expr>)>),
    Call(AlgorithmId, Vec<Expr>),
    /// One constructor, or several joined: the stored slot that each argument fills.
    Construct(Arc<Layout>, Vec<(usize, Expr)>),
    Builtin(Builtin, Vec<Expr>),
    Exists(Box<Expr>),
    Size(Box<Expr>),
    /// `'S.E' IN TYPEOF(x)`
    HasType(Box<Expr>, Box<TypeList>),
    /// `SIZEOF(['S.E', ...] * TYPEOF(x))`
    CountTypes(Box<Expr>, Box<TypeList>),
    /// USEDIN with a constant role.
    UsedIn(Box<Expr>, Role),
    Intrinsic(IntrinsicId, Vec<Argument>),
    /// The value is the same in every iteration of a loop, so it is kept in a slot that the loop clears on entry.
    Hoisted(Slot, Box<Expr>),
    /// A point at which to check the stack.
    Deep(Box<Expr>),
    /// The schema is at fault here, which matters only if evaluation reaches this point.
    Fault(Arc<str>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Unset,
    Logical(Logical),
    Integer(i64),
    Real(f64),
    Text(Box<str>),
    Bits(Box<str>),
    Item(Symbol, Tag),
}

#[derive(Clone, Debug)]
pub struct TypeList {
    /// The strings that name something.
    pub names: Vec<Name>,
    /// All the strings, without their schema's name.
    pub texts: Vec<Box<str>>,
}

#[derive(Clone, Debug)]
pub struct Query {
    pub variable: Slot,
    pub source: Expr,
    pub condition: Expr,
    pub hoisted: Vec<Slot>,
    pub probe: Option<Probe>,
    pub prefilter: Option<Prefilter>,
}

/// A prefilter decides a query's condition for a stored instance without evaluating it.
#[derive(Clone, Debug)]
pub enum Prefilter {
    /// The condition is the same for all instances of the same entities.
    ByType,
    /// The condition is not TRUE for an instance that is used through none of these attributes.
    ByUse(Vec<AttributeId>),
}

/// A way to find the only members of a query's source for which its condition can be TRUE.
#[derive(Clone, Debug)]
pub enum Probe {
    /// A conjunct is `needle operator key`, where the key depends on the member alone and the needle not at all.
    Key { operator: BinaryOperator, needle: Expr, key: Expr },
    /// A conjunct is `function(item, member)`, which may turn out to be a [`Native::Reaches`].
    Reach { function: AlgorithmId, item: Expr },
}

/// An argument of an intrinsic.
#[derive(Clone, Debug)]
pub enum Argument {
    Value(Expr),
    /// The intrinsic evaluates it itself.
    Unevaluated(Expr),
    Path(Vec<Key>),
    Function(AlgorithmId),
}

/// What a variable, a parameter or a result does to the value that it receives.
#[derive(Clone, Debug, Default)]
pub enum Coercion {
    #[default]
    None,
    /// An integer becomes a real.
    Real,
    Defined(TypeId),
    Aggregate(Arc<AggregateCoercion>),
}

#[derive(Debug)]
pub struct AggregateCoercion {
    pub kind: AggregateKind,
    pub bounds: Option<[Expr; 2]>,
    pub member: Coercion,
}

#[derive(Debug)]
pub enum Statement {
    Assign(Place, Expr),
    /// `v := v + a - b`, done in place.
    Accumulate(Place, Vec<(BinaryOperator, Expr)>),
    If(Expr, Vec<Statement>, Vec<Statement>),
    Case(Expr, Vec<(Vec<Expr>, Vec<Statement>)>, Vec<Statement>),
    Repeat(Box<Repeat>),
    /// The arguments, each with the place that a VAR parameter writes back to.
    Call(AlgorithmId, Vec<(Expr, Option<Place>)>),
    /// INSERT or REMOVE: the list, the position, and for INSERT the new member.
    Splice(Place, Expr, Option<Expr>),
    Return(Option<Expr>),
    Skip,
    Escape,
    /// A point at which to check the stack.
    Deep(Vec<Statement>),
    Fault(Expr),
}

#[derive(Debug)]
pub struct Repeat {
    pub counter: Option<Counter>,
    pub while_condition: Option<Expr>,
    pub until_condition: Option<Expr>,
    pub body: Vec<Statement>,
    pub hoisted: Vec<Slot>,
    /// These are the variables that the loop changes, if it never reads its counter. An iteration that leaves them
    /// unchanged would only be repeated.
    pub state: Option<Vec<Slot>>,
}

#[derive(Debug)]
pub struct Counter {
    pub variable: Slot,
    pub from: Expr,
    pub to: Expr,
    pub by: Option<Expr>,
}

impl Counter {
    /// Returns the aggregate whose size or last index the loop counts to.
    pub fn aggregate(&self) -> Option<&Expr> {
        self.to.measured()
    }
}

/// A variable, or a part of one.
#[derive(Debug)]
pub struct Place {
    pub owner: Option<AlgorithmId>,
    pub slot: Slot,
    /// The coercion is that of the whole variable.
    pub coercion: Coercion,
    pub path: Vec<Step>,
}

impl Place {
    pub fn is_variable(&self, slot: Slot) -> bool {
        self.owner.is_none() && self.slot == slot && self.path.is_empty()
    }
}

#[derive(Debug)]
pub enum Step {
    Attribute(Key),
    Index(Expr),
    Range(Expr, Expr),
}

macro_rules! children {
    ($(#[$doc:meta])* $name:ident, $iter:ident $(, $mutable:tt)?) => {
        $(#[$doc])*
        pub fn $name(&$($mutable)? self) -> smallvec::SmallVec<[&$($mutable)? Expr; 3]> {
            match &$($mutable)? self.kind {
                Kind::Literal(_) | Kind::Variable(_) | Kind::Outer(..) => Default::default(),
                Kind::Constant(_) | Kind::Extent(_) | Kind::Fault(_) => Default::default(),
                Kind::Attribute(one, _) | Kind::Group(one, _) | Kind::Partial(one, _) | Kind::Not(one)
                | Kind::Member(one) | Kind::Negate(one) | Kind::Exists(one) | Kind::Size(one) | Kind::HasType(one, _)
                | Kind::CountTypes(one, _) | Kind::UsedIn(one, _) | Kind::Hoisted(_, one) | Kind::Deep(one) => {
                    smallvec::smallvec![&$($mutable)? **one]
                }
                Kind::Index(two) | Kind::Xor(two) | Kind::Compare(_, two) | Kind::In(two) | Kind::Like(two)
                | Kind::Arithmetic(_, two) | Kind::Join(two) => two.$iter().collect(),
                Kind::Range(three) | Kind::Interval(_, three) => three.$iter().collect(),
                Kind::And(all) | Kind::Or(all) | Kind::Call(_, all) | Kind::Builtin(_, all) => all.$iter().collect(),
                Kind::Query(query) => {
                    let Query { source, condition, .. } = &$($mutable)? **query;
                    smallvec::smallvec![source, condition]
                }
                Kind::Aggregate(members) => {
                    members.$iter().flat_map(|(member, count)| std::iter::once(member).chain(count)).collect()
                }
                Kind::Construct(_, arguments) => arguments.$iter().map(|(_, argument)| argument).collect(),
                Kind::Intrinsic(_, arguments) => {
                    let values = arguments.$iter().filter_map(|argument| match argument {
                        Argument::Value(value) | Argument::Unevaluated(value) => Some(value),
                        Argument::Path(_) | Argument::Function(_) => None,
                    });
                    values.collect()
                }
            }
        }
    };
}

impl Expr {
    children!(
        /// The operands, in the order of the text.
        children, iter
    );
    children!(children_mut, iter_mut, mut);

    /// Returns the expression as written, without the nodes that only steer its evaluation.
    pub fn plain(&self) -> &Expr {
        match &self.kind {
            Kind::Hoisted(_, inner) | Kind::Deep(inner) | Kind::Member(inner) => inner.plain(),
            _ => self,
        }
    }

    /// Returns whether this expression or any inside it passes a test.
    pub fn any(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        let mut pending = vec![self];
        while let Some(next) = pending.pop() {
            if test(next) {
                return true;
            }
            pending.extend(next.children());
        }
        false
    }

    pub fn reads(&self, slot: Slot) -> bool {
        self.any(&mut |inner| matches!(inner.kind, Kind::Variable(read) if read == slot))
    }

    pub fn is_variable(&self, slot: Slot) -> bool {
        matches!(self.plain().kind, Kind::Variable(own) if own == slot)
    }

    /// Returns the operand of SIZEOF or HIINDEX.
    pub fn measured(&self) -> Option<&Expr> {
        match &self.plain().kind {
            Kind::Size(of) => Some(of),
            Kind::Builtin(Builtin::Hiindex, arguments) => arguments.first(),
            _ => None,
        }
    }

    pub fn literal(&self) -> Option<&Literal> {
        match &self.plain().kind {
            Kind::Literal(literal) => Some(literal),
            _ => None,
        }
    }
}

impl Statement {
    /// Returns the statement's own expressions, and the blocks inside it.
    pub fn parts_mut(&mut self) -> (Vec<&mut Expr>, Vec<&mut Vec<Statement>>) {
        match self {
            Self::Assign(_, value) | Self::Return(Some(value)) => (vec![value], vec![]),
            Self::Accumulate(_, operands) => (operands.iter_mut().map(|(_, operand)| operand).collect(), vec![]),
            Self::If(condition, then, otherwise) => (vec![condition], vec![then, otherwise]),
            Self::Case(selector, actions, otherwise) => {
                (vec![selector], actions.iter_mut().map(|(_, action)| action).chain([otherwise]).collect())
            }
            Self::Repeat(repeat) => {
                let Repeat { counter, while_condition, until_condition, body, .. } = &mut **repeat;
                let bounds = counter.iter_mut().flat_map(|counter| [&mut counter.from, &mut counter.to]);
                (bounds.chain(while_condition).chain(until_condition).collect(), vec![body])
            }
            Self::Call(_, arguments) => (arguments.iter_mut().map(|(argument, _)| argument).collect(), vec![]),
            Self::Splice(_, position, member) => (std::iter::once(position).chain(member).collect(), vec![]),
            Self::Deep(body) => (vec![], vec![body]),
            Self::Return(None) | Self::Skip | Self::Escape | Self::Fault(_) => (vec![], vec![]),
        }
    }
}

/// Visits every statement of a block and of the blocks inside it, outermost first.
pub fn each_statement(block: &mut [Statement], visit: &mut impl FnMut(&mut Statement)) {
    for statement in block {
        visit(statement);
        for inner in statement.parts_mut().1 {
            with_stack(|| each_statement(inner, visit));
        }
    }
}

/// Visits every whole expression of a block and of the blocks inside it.
pub fn each_expression(block: &mut [Statement], visit: &mut impl FnMut(&mut Expr)) {
    each_statement(block, &mut |statement| statement.parts_mut().0.into_iter().for_each(&mut *visit));
}
