//! The syntax tree of EXPRESS. Nodes that a resolved schema keeps are behind an `Arc`.

mod declarations;

use std::mem;
use std::sync::Arc;

pub use self::declarations::*;
use super::Symbol;
use crate::source::Span;
use crate::stack::with_stack;

#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

/// A FUNCTION, a PROCEDURE or a RULE.
#[derive(Debug)]
pub struct Algorithm {
    pub kind: AlgorithmKind,
    pub name: Name,
    pub span: Span,
    pub parameters: Vec<Parameter>,
    /// Only a function has a result.
    pub result: Option<Type>,
    /// The FOR list of a rule.
    pub populations: Vec<Name>,
    /// The constants, types, entities and algorithms declared inside it.
    pub declarations: Vec<Declaration>,
    pub locals: Vec<Local>,
    pub body: Vec<Statement>,
    /// Only a rule has WHERE clauses.
    pub where_rules: Vec<WhereRule>,
    /// A syntax error hid some of the head or the body, so it must not be run.
    pub is_broken: bool,
    /// A syntax error may have hidden some of its parameters or of its FOR list.
    pub is_head_broken: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AlgorithmKind {
    Function,
    Procedure,
    Rule,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: Name,
    pub ty: Type,
    pub is_var: bool,
}

#[derive(Debug)]
pub struct Local {
    pub name: Name,
    pub ty: Type,
    pub initial: Option<Arc<Expression>>,
}

#[derive(Debug)]
pub struct WhereRule {
    pub label: Option<Name>,
    /// The span covers the label and the expression.
    pub span: Span,
    pub expression: Arc<Expression>,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
    /// The type label of a GENERIC or a GENERIC_ENTITY.
    pub label: Option<Symbol>,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Integer,
    Real(Option<Arc<Expression>>),
    Number,
    Boolean,
    Logical,
    String(Option<Width>),
    Binary(Option<Width>),
    Named(Name),
    Aggregate(Arc<AggregateType>),
    Generic,
    GenericEntity,
    /// A syntax error stands here.
    Error,
}

#[derive(Clone, Debug)]
pub struct Width {
    pub size: Arc<Expression>,
    pub is_fixed: bool,
}

#[derive(Debug)]
pub struct AggregateType {
    pub kind: AggregateKind,
    pub bounds: Option<(Arc<Expression>, Arc<Expression>)>,
    pub is_optional: bool,
    pub is_unique: bool,
    pub member: Type,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AggregateKind {
    Array,
    List,
    Bag,
    Set,
    /// This is the kind of `AGGREGATE`, and of `[...]` until its context gives it another.
    Any,
}

#[derive(Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    /// The span includes the parentheses around the expression, if it has any.
    pub span: Span,
}

#[derive(Debug)]
pub enum ExpressionKind {
    Integer(i64),
    /// `PI` and `CONST_E` are stored as reals too.
    Real(f64),
    String(Box<str>),
    /// A `0` or `1` for each bit.
    Bits(Box<str>),
    Logical(Logical),
    /// `?`
    Indeterminate,
    SelfValue,
    Name(Name),
    Unary(UnaryOperator, Box<Expression>),
    Binary(BinaryOperator, Box<Expression>, Box<Expression>),
    /// `{low < item <= high}`, with the two operators.
    Interval(Box<[Expression; 3]>, [BinaryOperator; 2]),
    /// `QUERY(variable <* source | condition)`
    Query(Name, Box<Expression>, Box<Expression>),
    /// `[a, b : repetition]`
    Aggregate(Vec<(Expression, Option<Expression>)>),
    /// This calls a function or an entity constructor.
    Call(Name, Vec<Expression>),
    Builtin(Builtin, Vec<Expression>),
    /// `x.name`, which may also be `enumeration.item`.
    Attribute(Box<Expression>, Name),
    /// `x\entity`
    Group(Box<Expression>, Name),
    /// `x[index]` or `x[from : to]`
    Index(Box<Expression>, Box<Expression>, Option<Box<Expression>>),
    /// A syntax error stands here.
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Logical {
    False,
    Unknown,
    True,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOperator {
    Plus,
    Minus,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOperator {
    Power,
    Multiply,
    Divide,
    Div,
    Mod,
    And,
    /// `||`
    Join,
    Add,
    Subtract,
    Or,
    Xor,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// `:=:`
    Same,
    /// `:<>:`
    NotSame,
    In,
    Like,
}

/// The built-in functions. The parser does not count their arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    Abs,
    Acos,
    Asin,
    Atan,
    Blength,
    Cos,
    Exists,
    Exp,
    Format,
    Hibound,
    Hiindex,
    Length,
    Lobound,
    Loindex,
    Log,
    Log2,
    Log10,
    Nvl,
    Odd,
    Rolesof,
    Sin,
    Sizeof,
    Sqrt,
    Tan,
    Typeof,
    Usedin,
    Value,
    ValueIn,
    ValueUnique,
}

impl Builtin {
    pub fn arity(self) -> usize {
        match self {
            Self::Atan | Self::Format | Self::Nvl | Self::Usedin | Self::ValueIn => 2,
            _ => 1,
        }
    }
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    /// `ALIAS name FOR target; body`
    Alias(Name, Expression, Vec<Statement>),
    /// The target is a name with any qualifiers.
    Assign(Expression, Expression),
    Case {
        selector: Expression,
        actions: Vec<(Vec<Expression>, Statement)>,
        otherwise: Option<Box<Statement>>,
    },
    /// This is `BEGIN ... END`, or the null statement if it is empty.
    Compound(Vec<Statement>),
    Escape,
    If(Expression, Vec<Statement>, Vec<Statement>),
    Call(Name, Vec<Expression>),
    Insert(Vec<Expression>),
    Remove(Vec<Expression>),
    Repeat(Box<Repeat>),
    Return(Option<Expression>),
    Skip,
}

#[derive(Debug)]
pub struct Repeat {
    pub increment: Option<Increment>,
    pub while_condition: Option<Expression>,
    pub until_condition: Option<Expression>,
    pub body: Vec<Statement>,
}

#[derive(Debug)]
pub struct Increment {
    pub variable: Name,
    pub from: Expression,
    pub to: Expression,
    pub by: Option<Expression>,
}

// The `nesting` limit can be raised to any depth, so each recursive node makes room on the stack before it is freed.

impl Drop for Expression {
    fn drop(&mut self) {
        with_stack(|| self.kind = ExpressionKind::Error);
    }
}

impl Drop for Statement {
    fn drop(&mut self) {
        with_stack(|| self.kind = StatementKind::Skip);
    }
}

impl Drop for AggregateType {
    fn drop(&mut self) {
        with_stack(|| self.member.kind = TypeKind::Error);
    }
}

impl Drop for Algorithm {
    fn drop(&mut self) {
        with_stack(|| drop(mem::take(&mut self.declarations)));
    }
}
