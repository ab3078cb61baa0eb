//! Reads the derived attributes that only pick a stored value, such as a dimension or the start of an oriented edge.
//!
//! The formula is partially evaluated for each layout: its calls are inlined, and its tests of SELF's type are settled.
//! What is left runs without frames, budgets or caches. It gives up on anything unusual, such as a missing value or a
//! long chain, and the formula then runs as written.

use std::cell::OnceCell;

use super::Machine;
use super::follow::Target;
use crate::eval::ir::{Coercion, Expr, Key, Kind, Literal, Slot, Statement};
use crate::eval::value::{Tag, Value};
use crate::model::{Base, Layout};
use crate::records::Parameter;
use crate::schema::{AlgorithmId, AttributeKind, Type};

/// A shortcut is built from at most this many nodes, and a run of one visits at most this many. That bounds the stack
/// and the time that no budget pays for.
const FUEL: u32 = 64;
const MOST_ARGUMENTS: usize = 3;

/// For each shape and each of its slots, the shortcut if there is one.
pub type Shortcuts = Box<[OnceCell<Box<[OnceCell<Option<Term>>]>>]>;

#[derive(Debug)]
pub enum Term {
    Argument(usize),
    Integer(i64),
    Attribute(Box<Term>, Key),
    /// The number of members of a stored attribute.
    Length(Box<Term>, Key),
    /// The member of a stored attribute at a position counted from 0.
    Member(Box<Term>, Key, usize),
    /// An integer gets this defined type, unless it has one.
    Tagged(Box<Term>, Tag),
    /// A condition, the term for TRUE, and the term for FALSE.
    Choice(Box<[Term; 3]>),
    /// The arguments, and the body that reads them.
    Call(Vec<Term>, Box<Term>),
}

#[derive(Clone, Copy)]
enum Picked<'a> {
    Instance(Target<'a>),
    Integer(i64, Tag),
    Boolean(bool),
}

/// What is known in the formula or the function that is being inlined.
#[derive(Clone, Copy)]
struct Scope<'l> {
    parameters: usize,
    /// The parameter that holds SELF.
    this: Option<Slot>,
    layout: &'l Layout,
}

impl<'a> Machine<'a> {
    #[inline]
    pub(super) fn shortcut_value(&self, holder: Target<'a>, slot: usize) -> Option<Value<'a>> {
        match self.pick_derived(holder, slot, &mut { FUEL })? {
            Picked::Instance(target) => Some(Value::Instance(target.instance)),
            Picked::Integer(value, tag) => Some(Value::Integer(value, tag)),
            Picked::Boolean(_) => None,
        }
    }

    #[inline]
    pub(super) fn shortcut_target(&self, holder: Target<'a>, slot: usize) -> Option<Target<'a>> {
        match self.pick_derived(holder, slot, &mut { FUEL })? {
            Picked::Instance(target) => Some(target),
            _ => None,
        }
    }

    fn pick_derived(&self, holder: Target<'a>, slot: usize, fuel: &mut u32) -> Option<Picked<'a>> {
        let of_shape = self.shortcuts.get(self.population.shape_id(holder.instance))?;
        let of_shape = of_shape.get_or_init(|| holder.layout.slots.iter().map(|_| OnceCell::new()).collect());
        let term = of_shape[slot].get_or_init(|| self.shortcut(holder.layout, slot)).as_ref()?;
        self.pick(term, &[Picked::Instance(holder)], fuel)
    }

    #[inline(always)]
    fn pick(&self, term: &Term, arguments: &[Picked<'a>], fuel: &mut u32) -> Option<Picked<'a>> {
        match term {
            Term::Argument(index) => Some(arguments[*index]),
            _ => self.pick_node(term, arguments, fuel),
        }
    }

    #[inline(always)]
    fn pick_target(&self, term: &Term, arguments: &[Picked<'a>], fuel: &mut u32) -> Option<Target<'a>> {
        match self.pick(term, arguments, fuel)? {
            Picked::Instance(target) => Some(target),
            _ => None,
        }
    }

    fn pick_node(&self, term: &Term, arguments: &[Picked<'a>], fuel: &mut u32) -> Option<Picked<'a>> {
        *fuel = fuel.checked_sub(1)?;
        match term {
            Term::Argument(index) => Some(arguments[*index]),
            Term::Integer(value) => Some(Picked::Integer(*value, Tag::NONE)),
            Term::Attribute(of, key) => {
                let holder = self.pick_target(of, arguments, fuel)?;
                let index = key.slot_in(holder.layout)?;
                let slot = &holder.layout.slots[index];
                if !matches!(slot.kind, AttributeKind::Explicit { .. }) {
                    return self.pick_derived(holder, index, fuel);
                }
                let (chunk, cell) = self.view.cell(holder.instance, index)?;
                match chunk.value(cell) {
                    Parameter::Enumeration(keyword)
                        if matches!(self.dictionary.base(slot.ty), Base::Plain(Type::Boolean)) =>
                    {
                        let word = &*chunk.keywords[keyword.0 as usize];
                        matches!(word, "T" | "F").then_some(Picked::Boolean(word == "T"))
                    }
                    _ => self.follow_cell(chunk, cell, slot.ty).map(Picked::Instance),
                }
            }
            Term::Length(of, key) => {
                let length = self.length_of(self.pick_target(of, arguments, fuel)?, key)?;
                Some(Picked::Integer(length as i64, Tag::NONE))
            }
            Term::Member(of, key, position) => {
                let list = self.stored_cells(self.pick_target(of, arguments, fuel)?, key)?;
                self.follow_cell(list.chunk, *list.cells.get(*position)?, list.declared.member).map(Picked::Instance)
            }
            Term::Tagged(inner, tag) => match self.pick(inner, arguments, fuel)? {
                Picked::Integer(value, Tag::NONE) => Some(Picked::Integer(value, *tag)),
                other => Some(other),
            },
            Term::Choice(parts) => match self.pick(&parts[0], arguments, fuel)? {
                Picked::Boolean(truth) => self.pick(&parts[if truth { 1 } else { 2 }], arguments, fuel),
                _ => None,
            },
            Term::Call(given, body) => {
                let mut values = [Picked::Boolean(false); MOST_ARGUMENTS];
                for (value, term) in values.iter_mut().zip(given) {
                    *value = self.pick(term, arguments, fuel)?;
                }
                self.pick(body, &values, fuel)
            }
        }
    }

    #[cold]
    fn shortcut(&self, layout: &Layout, slot: usize) -> Option<Term> {
        let slot = &layout.slots[slot];
        let AttributeKind::Derived(id) = slot.kind else { return None };
        let scope = Scope { parameters: 1, this: Some(0), layout };
        let term = self.term(&self.program.formula(id).body, scope, &mut { FUEL })?;
        self.typed_term(term, self.schema[slot.declarations[0]].ty)
    }

    fn term(&self, expression: &Expr, scope: Scope<'_>, fuel: &mut u32) -> Option<Term> {
        *fuel = fuel.checked_sub(1)?;
        let mut attribute = |expression: &Expr| match &expression.kind {
            Kind::Attribute(of, key) => Some((Box::new(self.term(of, scope, fuel)?), *key)),
            _ => None,
        };
        match &expression.kind {
            &Kind::Variable(slot) if (slot as usize) < scope.parameters => Some(Term::Argument(slot as usize)),
            Kind::Literal(Literal::Integer(value)) => Some(Term::Integer(*value)),
            Kind::Attribute(..) => attribute(expression).map(|(of, key)| Term::Attribute(of, key)),
            Kind::Index(operands) if let Some(&Literal::Integer(index @ 1..)) = operands[1].literal() => {
                attribute(&operands[0]).map(|(of, key)| Term::Member(of, key, index as usize - 1))
            }
            Kind::Call(id, arguments) => self.inlined(*id, arguments, scope, fuel),
            _ => attribute(expression.measured()?).map(|(of, key)| Term::Length(of, key)),
        }
    }

    fn inlined(&self, id: AlgorithmId, arguments: &[Expr], outer: Scope<'_>, fuel: &mut u32) -> Option<Term> {
        let routine = self.program.routine(id);
        if arguments.len() > MOST_ARGUMENTS || arguments.len() != routine.parameters.len() {
            return None;
        }
        let given = arguments.iter().zip(&routine.parameters);
        let given = given.map(|(argument, coercion)| self.coerced_term(self.term(argument, outer, fuel)?, coercion));
        let given: Vec<Term> = given.collect::<Option<_>>()?;
        let this = outer.this.and_then(|this| arguments.iter().position(|argument| argument.is_variable(this)));
        let scope = Scope { parameters: arguments.len(), this: this.map(|slot| slot as Slot), ..outer };
        let body = self.coerced_term(self.returned(&routine.body, scope, fuel)?, &routine.result)?;
        Some(if matches!(given[..], [Term::Argument(0)]) { body } else { Term::Call(given, Box::new(body)) })
    }

    /// Returns what a block returns, if it surely does and does nothing else.
    fn returned(&self, mut block: &[Statement], scope: Scope<'_>, fuel: &mut u32) -> Option<Term> {
        loop {
            *fuel = fuel.checked_sub(1)?;
            match block {
                [Statement::Return(Some(value)), ..] => return self.term(value, scope, fuel),
                [Statement::Assign(place, value), Statement::Return(Some(result)), ..]
                    if place.is_variable(place.slot) && result.is_variable(place.slot) =>
                {
                    return self.coerced_term(self.term(value, scope, fuel)?, &place.coercion);
                }
                [Statement::If(condition, then, otherwise), rest @ ..] => {
                    let then = if then.is_empty() { rest } else { then };
                    let otherwise = if otherwise.is_empty() { rest } else { otherwise };
                    let Some(truth) = self.settled(condition, scope) else {
                        let condition = self.term(condition, scope, fuel)?;
                        let branches = (self.returned(then, scope, fuel)?, self.returned(otherwise, scope, fuel)?);
                        return Some(Term::Choice(Box::new([condition, branches.0, branches.1])));
                    };
                    block = if truth { then } else { otherwise };
                }
                _ => return None,
            }
        }
    }

    /// Returns the value of a test of SELF's type.
    fn settled(&self, condition: &Expr, scope: Scope<'_>) -> Option<bool> {
        let Kind::HasType(of, list) = &condition.kind else { return None };
        let has_type = list.names.iter().any(|&name| self.layout_has_type(scope.layout, name));
        of.is_variable(scope.this?).then_some(has_type)
    }

    fn coerced_term(&self, term: Term, coercion: &Coercion) -> Option<Term> {
        match coercion {
            Coercion::None => Some(term),
            Coercion::Defined(id) => self.typed_term(term, Type::Defined(*id)),
            Coercion::Real | Coercion::Aggregate(_) => None,
        }
    }

    fn typed_term(&self, term: Term, ty: Type) -> Option<Term> {
        match (self.dictionary.base(ty), ty) {
            (Base::Plain(Type::Real | Type::Aggregate(_)), _) => None,
            (Base::Select(_), _) => Some(term),
            (_, Type::Defined(id)) if !matches!(term, Term::Tagged(..)) => {
                Some(Term::Tagged(Box::new(term), Tag::of(id)))
            }
            _ => Some(term),
        }
    }
}
