//! The signatures of intrinsics: the functions and checks that steplint adds to EXPRESS for rules files.
//!
//! Each is declared beside its implementation, in `eval/machine/intrinsics/`, and handed to the schema from there.

use std::sync::Arc;

use super::{AlgorithmId, EntityId, Item, Schema, ScopeId};
use crate::diagnostic::Code;
use crate::express::Symbol;
use crate::express::ast::{self, AlgorithmKind, Name};

#[derive(Debug)]
pub struct Signature {
    /// The name is in lower case.
    pub name: &'static str,
    pub parameters: &'static [(&'static str, Takes)],
    /// The parameters may be given several times over.
    pub repeats: bool,
    pub gives: Gives,
}

/// What an argument must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    Value(ValueKind),
    /// Any expression, which the intrinsic evaluates itself.
    Expression,
    /// The name of an entity.
    Entity,
    /// The name of a function that has one parameter.
    Function,
    /// A string literal that names an attribute of the members of the aggregate before it, or a dotted path of
    /// attributes, or `SELF`.
    Path,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    /// It is a function, which any expression of a rules file can call.
    Value(ValueKind),
    /// It is a check: it stands as a whole WHERE clause of a RULE, and makes its own findings under this code.
    Findings(Code),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueKind {
    Number,
    Logical,
    String,
    Instance,
    Aggregate,
    InstanceOrAggregate,
    Any,
}

/// A position in the table of intrinsics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntrinsicId(pub u16);

impl Signature {
    pub fn accepts_count(&self, count: usize) -> bool {
        count == self.parameters.len() || (self.repeats && count > 0 && count.is_multiple_of(self.parameters.len()))
    }

    /// Returns what each argument of a call must be.
    pub fn takes(&self) -> impl Iterator<Item = Takes> {
        self.parameters.iter().map(|parameter| parameter.1).cycle()
    }

    /// Returns example arguments, like `links, 'parent', 'child'`.
    pub fn usage(&self) -> String {
        let shown = |&(name, takes): &(&str, _)| if takes == Takes::Path { format!("'{name}'") } else { name.into() };
        self.parameters.iter().map(shown).collect::<Vec<_>>().join(", ")
    }

    /// Says how the arguments must be given, after a call that gave another number of them.
    pub fn wrong_count(&self) -> String {
        let groups = match (self.repeats, self.parameters.len()) {
            (true, 2) => "its arguments in pairs".into(),
            (true, 3) => "its arguments in threes".into(),
            (true, count) => format!("its arguments in groups of {count}"),
            (false, count) => crate::diagnostic::counted(count, "argument"),
        };
        format!("`{}` takes {groups}: {}", self.name, self.usage())
    }
}

impl Schema {
    pub fn with_intrinsics(self, intrinsics: Arc<[&'static Signature]>) -> Self {
        Self { intrinsics, ..self }
    }

    pub fn signature(&self, id: IntrinsicId) -> &'static Signature {
        self.intrinsics[usize::from(id.0)]
    }

    /// Returns the names of the intrinsics that a scope sees.
    pub(super) fn intrinsic_names(&self, scope: ScopeId) -> impl Iterator<Item = Symbol> {
        let seen = self.intrinsics.iter().filter(move |_| self[self[scope].module].is_overlay);
        seen.map(|signature| Symbol::new(signature.name))
    }

    pub(super) fn intrinsic_named(&self, name: Name) -> Option<IntrinsicId> {
        let position = self.intrinsics.iter().position(|signature| signature.name == name.symbol.as_str())?;
        Some(IntrinsicId(position as u16))
    }

    /// Returns the intrinsic that a call in `scope` means. Only overlays see them. A function of the overlay wins over
    /// one, and so does a function of the governing schema that takes this many arguments.
    pub fn intrinsic(&self, scope: ScopeId, name: Name, arguments: usize) -> Option<IntrinsicId> {
        let id = self.intrinsic_named(name).filter(|_| self[self[scope].module].is_overlay)?;
        let is_function = |item| match item {
            Item::Algorithm(id) if self[id].syntax.kind == AlgorithmKind::Function => {
                self[self[self[id].scope].module].is_overlay || self[id].syntax.parameters.len() == arguments
            }
            _ => false,
        };
        (!self.lookup(scope, name.symbol).is_some_and(is_function)).then_some(id)
    }

    /// Returns the check that a whole WHERE clause of a RULE in `scope` calls, with the code of its findings.
    pub fn check_in(&self, scope: ScopeId, clause: &ast::Expression) -> Option<(IntrinsicId, Code)> {
        let ast::ExpressionKind::Call(name, arguments) = &clause.kind else { return None };
        let id = self.intrinsic(scope, *name, arguments.len())?;
        match self.signature(id).gives {
            Gives::Findings(code) => Some((id, code)),
            Gives::Value(_) => None,
        }
    }

    /// Finds the function that an argument names, if it has one parameter.
    pub fn function_of_one(&self, scope: ScopeId, argument: &ast::Expression) -> Option<AlgorithmId> {
        let Item::Algorithm(id) = self.named_by(scope, argument)? else { return None };
        let syntax = &self[id].syntax;
        (syntax.kind == AlgorithmKind::Function && syntax.parameters.len() == 1 && self[id].parent.is_none())
            .then_some(id)
    }

    pub fn entity_named_by(&self, scope: ScopeId, argument: &ast::Expression) -> Option<EntityId> {
        if let Item::Entity(id) = self.named_by(scope, argument)? { Some(id) } else { None }
    }

    fn named_by(&self, scope: ScopeId, argument: &ast::Expression) -> Option<Item> {
        if let ast::ExpressionKind::Name(name) = argument.kind { self.lookup(scope, name.symbol) } else { None }
    }
}
