//! What declarations say about the value of an expression.

use super::Compiler;
use crate::eval::ir::{Expr, Kind, Literal};
use crate::express::ast::{self, BinaryOperator};
use crate::model::Base;
use crate::schema::{EntityId, Item, Type, TypeId};

/// A type may be an aggregate of itself, so the walk to its innermost members is cut short here.
const DEEPEST: usize = 8;

/// The declared type of a value. It is only a hint: any value may turn up anywhere.
#[derive(Clone, Copy)]
pub(super) struct Hint {
    leaf: Leaf,
    /// How many aggregates lie around the leaf, if that is known.
    depth: Option<u8>,
}

/// The type of the innermost members.
#[derive(Clone, Copy, PartialEq)]
enum Leaf {
    Entity(EntityId),
    Select(TypeId),
    Generic,
    Other,
}

impl Hint {
    pub const NONE: Self = Self { leaf: Leaf::Other, depth: None };
    /// A value that is no aggregate.
    pub const SIMPLE: Self = Self::single(Leaf::Other);

    const fn single(leaf: Leaf) -> Self {
        Self { leaf, depth: Some(0) }
    }

    pub fn entity(id: EntityId) -> Self {
        Self::single(Leaf::Entity(id))
    }

    pub fn aggregate(self) -> Self {
        Self { depth: self.depth.map(|depth| depth.saturating_add(1)), ..self }
    }

    /// Returns the hint for an initializer that begins with such a member. The other members may be of other entities.
    pub fn initializer(self) -> Self {
        Self { leaf: Leaf::Other, depth: self.aggregate().depth.filter(|_| self.leaf != Leaf::Generic) }
    }

    /// A select or a generic value that is indexed holds an aggregate of which nothing is declared.
    pub fn member(self) -> Self {
        Self { depth: self.depth.and_then(|depth| depth.checked_sub(1)), ..self }
    }

    pub fn as_entity(self) -> Option<EntityId> {
        match self.leaf {
            Leaf::Entity(id) => Some(id),
            _ => None,
        }
    }

    /// Returns the entity or select through which an attribute is read.
    pub fn declared(self) -> Option<Type> {
        match self.leaf {
            Leaf::Entity(id) => Some(Type::Entity(id)),
            Leaf::Select(id) => Some(Type::Defined(id)),
            Leaf::Generic | Leaf::Other => None,
        }
    }

    /// Returns the hint for a call whose result is declared as `self`, given its first parameter and argument. A
    /// generic function, like `bag_to_set`, usually returns members of that argument.
    pub fn of_call(self, first: Option<(Self, Self)>) -> Self {
        match first {
            _ if self.leaf != Leaf::Generic => self,
            Some((parameter, argument)) => {
                let depth = || argument.depth?.checked_sub(parameter.depth?)?.checked_add(self.depth?);
                Self { depth: depth().filter(|_| parameter.leaf == Leaf::Generic), ..argument }
            }
            None => Self::NONE,
        }
    }

    /// Returns the hint for the result of an operator. It marks an operand of `+` or `-` that is one member of the
    /// other, where its value alone would not show that.
    pub fn of_operation(operator: BinaryOperator, left: &mut (Expr, Self), right: &mut (Expr, Self)) -> Self {
        let (whole, member) = match operator {
            BinaryOperator::Join => return Self::NONE,
            BinaryOperator::Add if right.1.depth > left.1.depth && left.1.depth.is_some() => (right, left),
            BinaryOperator::Add | BinaryOperator::Subtract => (left, right),
            _ => return left.1,
        };
        let may_be_aggregate = match (whole.1.leaf, member.1.leaf) {
            _ if member.1.depth > Some(0) => true,
            (Leaf::Generic, Leaf::Generic) | (Leaf::Select(_), Leaf::Select(_)) => true,
            _ => false,
        };
        if may_be_aggregate && member.1.depth.is_some() && member.1.aggregate().depth == whole.1.depth {
            let operand = std::mem::replace(&mut member.0.kind, Kind::Literal(Literal::Unset));
            member.0.kind = Kind::Member(Box::new(Expr { kind: operand, span: member.0.span }));
        }
        whole.1
    }
}

impl Compiler<'_> {
    pub(super) fn hint(&self, mut ty: &ast::Type) -> Hint {
        let mut depth = 0;
        while let ast::TypeKind::Aggregate(aggregate) = &ty.kind {
            (ty, depth) = (&aggregate.member, depth + 1);
        }
        let innermost = match ty.kind {
            ast::TypeKind::Named(name) => match self.schema.lookup(self.scope, name.symbol) {
                Some(Item::Entity(id)) => Hint::entity(id),
                Some(Item::Type(id)) => self.hint_of(Type::Defined(id)),
                _ => Hint::NONE,
            },
            ast::TypeKind::Generic | ast::TypeKind::GenericEntity => Hint::single(Leaf::Generic),
            _ => Hint::SIMPLE,
        };
        (0..depth).fold(innermost, |hint, _| hint.aggregate())
    }

    pub(super) fn hint_of(&self, ty: Type) -> Hint {
        let levels = std::iter::successors(Some(self.dictionary.base(ty)), |base| match base {
            Base::Plain(Type::Aggregate(id)) => Some(self.dictionary.base(self.schema[*id].member)),
            _ => None,
        });
        let Some((innermost, depth)) = levels.take(DEEPEST).zip(0..).last() else { return Hint::NONE };
        let leaf = match innermost {
            Base::Plain(Type::Entity(id)) => Leaf::Entity(id),
            Base::Select(id) => Leaf::Select(id),
            Base::Plain(Type::Aggregate(_) | Type::Generic | Type::Unresolved) => return Hint::NONE,
            _ => Leaf::Other,
        };
        Hint { leaf, depth: Some(depth) }
    }
}
