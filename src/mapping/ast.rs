//! The syntax tree of a mapping file. `docs/mappings.md` describes the language.

use std::sync::Arc;

use crate::diagnostic::Fault;
use crate::express::ast::Name;
use crate::source::{Source, Span};
use crate::stack::with_stack;

/// A parsed `.mapping` file.
#[derive(Debug)]
pub struct MappingFile {
    pub source: Arc<Source>,
    pub mappings: Vec<Mapping>,
    /// These are `syntax` faults, and `not-evaluated` where a limit was hit.
    pub faults: Vec<Fault>,
}

/// `MAPPING arm TO mim; ... END_MAPPING;` holds the rows of one ARM schema.
#[derive(Debug)]
pub struct Mapping {
    pub arm: Name,
    /// The paths are checked against this schema. They run on any file whose schema has the names that they use.
    pub mim: Name,
    pub span: Span,
    pub entities: Vec<EntityMapping>,
}

/// `ENTITY name; ... END_ENTITY;`. One without roots adds rows to an entity that is recognised elsewhere.
#[derive(Debug)]
pub struct EntityMapping {
    pub name: Name,
    pub span: Span,
    /// `BY_PRODUCT;` says that the roots also match instances that only carry another object's attribute.
    pub is_by_product: bool,
    pub roots: Vec<Root>,
    pub rows: Vec<Row>,
    /// A syntax error hid some of its roots or rows.
    pub is_broken: bool,
}

/// `ROOT #1 path;`. The path starts with the MIM entity, and an instance is a root if the path finds something.
#[derive(Debug)]
pub struct Root {
    pub alternative: Option<u32>,
    pub path: Path,
}

/// `EACH attribute #1 AS type : path ELSE path WITH ('text' : item);`
#[derive(Debug)]
pub struct Row {
    pub attribute: Name,
    pub span: Span,
    /// `EACH` makes one object for each value, where the ARM's attribute is single and the MIM's is a set.
    pub is_each: bool,
    /// The row holds only for roots of this alternative.
    pub alternative: Option<u32>,
    /// `AS` names the select member that the row yields.
    pub member: Option<Name>,
    /// The first of these paths that finds something gives the values.
    pub paths: Vec<Path>,
    /// `WITH` pairs what the path finds with ARM values. If there are pairs, anything else gives no value.
    pub pairs: Vec<Pair>,
}

#[derive(Debug)]
pub struct Pair {
    pub found: Literal,
    pub value: Literal,
    pub span: Span,
}

#[derive(Debug)]
pub struct Path {
    pub steps: Vec<Step>,
    pub span: Span,
}

/// Paths nest as deeply as the `nesting` limit allows, which a user can raise past what one stack holds.
impl Drop for Path {
    fn drop(&mut self) {
        with_stack(|| self.steps.clear());
    }
}

#[derive(Debug)]
pub struct Step {
    pub kind: StepKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StepKind {
    /// A name alone keeps what is of that entity or type. It opens a path, or restates where the path is.
    Name(Name),
    /// `e.a` keeps the instances of `e` and moves to their values of `a`.
    Attribute(AttributeName),
    /// `-> t` names the type of the value just reached.
    Target(Name),
    /// `<- e.a` moves to the instances of `e` whose `a` is, or holds, the current one.
    Users(AttributeName),
    /// `<= p` sees the same instance as a supertype.
    Supertype(Name),
    /// `=> s` keeps the instances of a subtype.
    Subtype(Name),
    /// `= t` keeps the values that are this member of a select.
    Member(Name),
    /// `= 'text'` keeps the values that equal a literal.
    Equals(Literal),
    /// `*> x` passes from a select to its extension.
    Extension(Name),
    /// `<* s` passes from an extension to its base.
    Base(Name),
    /// `[i]` or `[2]` after a type that is itself an aggregate moves to its members.
    Index(Index),
    /// `{ }` keeps what the inner path finds something from, and `!{ }` the rest. Neither moves.
    Constraint { path: Path, is_negated: bool },
    /// `( )( )` unites what the paths find.
    Any(Vec<Path>),
    /// `[ ][ ]` or `< >` unites what the paths find, provided that each finds something.
    All(Vec<Path>),
    /// `*( )` follows a path any number of times, none included.
    Repeat(Path),
    /// `/MAPPING_OF(X)/` keeps the instances that are recognised as this ARM entity.
    MappingOf(Name),
    /// `/SUBTYPE(X)/` or `/SUPERTYPE(X)/` as a whole path borrows the roots or the rows of that ARM entity.
    Borrow(Name),
    /// `/VALUE('text')/` replaces whatever was found by a literal.
    Value(Literal),
    /// `/JOIN(path, path)/` joins the first text of each path, and passes over a path that finds none.
    Join(Vec<Path>),
    /// `/UNKNOWN/` makes the attribute unknown if the path gets this far.
    Unknown,
}

#[derive(Debug)]
pub struct AttributeName {
    pub entity: Name,
    pub attribute: Name,
    /// An aggregate without an index gives all its members.
    pub index: Option<Index>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Index {
    /// `[i]` is any member.
    Any,
    /// `[2]` counts from 1.
    At(u32),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Text(Arc<str>),
    Integer(i64),
    Real(f64),
    /// `.ITEM.` is an enumeration item, or `.T.`, `.F.` or `.U.`; it is kept in upper case.
    Item(Arc<str>),
}
