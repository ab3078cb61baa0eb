//! First-order formulas about instances, in which the meaning of a function is stated.

use std::rc::Rc;

use crate::eval::ir::Role;
use crate::eval::value::Name;
use crate::schema::AlgorithmId;

pub type Variable = u32;

/// The functions and predicates. The prover gives a meaning only to `Same`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Parameter(u32),
    In,
    Same,
    Exists,
    HasType(Name),
    /// The first operand is a string that names a type of the second.
    NamesType,
    /// The number is a position in the list of the attributes that the function reads.
    Attribute(usize),
    Users(Role),
    Call(AlgorithmId),
    /// The operand is the first or the last member of the aggregate that a loop runs over.
    IsEnd {
        origin: u64,
        is_last: bool,
    },
    /// What a variable holds when a loop comes to a member, while the loop is still being analysed.
    Carried(Variable, usize),
    /// What a growing set holds when a loop comes to a member. See [`Term::before`].
    Before {
        is_ordered: bool,
    },
    /// The growing set, inside the definition of its own growth.
    Own,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Variable(Variable),
    Apply(Symbol, Rc<[Term]>),
    /// The values of the variable for which the formula holds.
    Set(Variable, Rc<Formula>),
}

/// Negation stands only on atoms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Atom(bool, Term),
    All(Vec<Formula>),
    Any(Vec<Formula>),
    ForAll(Variable, Rc<Formula>),
    ForSome(Variable, Rc<Formula>),
}

impl Symbol {
    pub fn of<const N: usize>(self, operands: [&Term; N]) -> Term {
        Term::Apply(self, operands.into_iter().cloned().collect())
    }

    pub fn holds<const N: usize>(self, operands: [&Term; N]) -> Formula {
        Formula::Atom(true, self.of(operands))
    }
}

impl Term {
    pub fn contains(&self, member: &Term) -> Formula {
        match self {
            Self::Set(variable, formula) => formula.replace(&Self::Variable(*variable), member),
            _ => Symbol::In.holds([member, self]),
        }
    }

    /// Returns what a set holds when a loop over `members` comes to `member`, if it began as `initial` and each
    /// iteration adds `growth`. The symbol says whether the members come in the order of the file.
    pub fn before(member: Variable, members: &Term, initial: &Term, growth: Term, is_ordered: bool) -> Term {
        let growth = Self::Set(member, Rc::new(Symbol::Own.holds([&growth])));
        Symbol::Before { is_ordered }.of([&Self::Variable(member), members, initial, &growth])
    }

    /// Each binder has a variable of its own, so no variable of `new` can be captured.
    pub fn replace(&self, old: &Term, new: &Term) -> Term {
        match self {
            _ if self == old => new.clone(),
            Self::Apply(symbol, operands) if !operands.is_empty() => {
                Self::Apply(*symbol, operands.iter().map(|operand| operand.replace(old, new)).collect())
            }
            Self::Set(variable, formula) if *old != Self::Variable(*variable) => {
                Self::Set(*variable, Rc::new(formula.replace(old, new)))
            }
            _ => self.clone(),
        }
    }

    fn size(&self) -> usize {
        1 + match self {
            Self::Variable(_) => 0,
            Self::Apply(_, operands) => operands.iter().map(Self::size).sum(),
            Self::Set(_, formula) => formula.size(),
        }
    }
}

impl Formula {
    pub const TRUE: Self = Self::All(Vec::new());
    pub const FALSE: Self = Self::Any(Vec::new());

    pub fn constant(value: bool) -> Self {
        if value { Self::TRUE } else { Self::FALSE }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(true, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(false, parts)
    }

    fn connect(is_all: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match (part, is_all) {
                (Self::All(inner), true) | (Self::Any(inner), false) => kept.extend(inner),
                (part, _) if part == Self::constant(!is_all) => return part,
                (part, _) if kept.contains(&part) => {}
                (part, _) => kept.push(part),
            }
        }
        match kept.len() {
            1 => kept.swap_remove(0),
            _ if is_all => Self::All(kept),
            _ => Self::Any(kept),
        }
    }

    pub fn for_some(variable: Variable, body: Self) -> Self {
        if body == Self::FALSE { body } else { Self::ForSome(variable, Rc::new(body)) }
    }

    pub fn and(&self, other: &Self) -> Self {
        Self::all([self.clone(), other.clone()])
    }

    pub fn or(&self, other: &Self) -> Self {
        Self::any([self.clone(), other.clone()])
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Atom(sign, atom) => Self::Atom(!sign, atom.clone()),
            Self::All(parts) => Self::Any(parts.iter().map(Self::negated).collect()),
            Self::Any(parts) => Self::All(parts.iter().map(Self::negated).collect()),
            Self::ForAll(variable, body) => Self::ForSome(*variable, Rc::new(body.negated())),
            Self::ForSome(variable, body) => Self::ForAll(*variable, Rc::new(body.negated())),
        }
    }

    /// Returns the formula itself or its negation.
    pub fn signed(&self, sign: bool) -> Self {
        if sign { self.clone() } else { self.negated() }
    }

    pub fn replace(&self, old: &Term, new: &Term) -> Self {
        self.map(Some(old), &|sign, atom| Self::Atom(sign, atom.replace(old, new)))
    }

    /// Gives a fixed value to the atoms that pass a test.
    pub fn assuming(&self, test: impl Fn(&Term) -> bool, value: bool) -> Self {
        self.map(None, &|sign, atom| match test(atom) {
            true => Self::constant(sign == value),
            false => Self::Atom(sign, atom.clone()),
        })
    }

    /// Changes each atom, except under a binder of `free`.
    fn map(&self, free: Option<&Term>, change: &dyn Fn(bool, &Term) -> Self) -> Self {
        match self {
            Self::Atom(sign, atom) => change(*sign, atom),
            Self::All(parts) => Self::all(parts.iter().map(|part| part.map(free, change))),
            Self::Any(parts) => Self::any(parts.iter().map(|part| part.map(free, change))),
            Self::ForAll(bound, _) | Self::ForSome(bound, _) if free == Some(&Term::Variable(*bound)) => self.clone(),
            Self::ForAll(bound, body) => Self::ForAll(*bound, Rc::new(body.map(free, change))),
            Self::ForSome(bound, body) => Self::ForSome(*bound, Rc::new(body.map(free, change))),
        }
    }

    pub fn size(&self) -> usize {
        1 + match self {
            Self::Atom(_, atom) => atom.size(),
            Self::All(parts) | Self::Any(parts) => parts.iter().map(Self::size).sum(),
            Self::ForAll(_, body) | Self::ForSome(_, body) => body.size(),
        }
    }
}
