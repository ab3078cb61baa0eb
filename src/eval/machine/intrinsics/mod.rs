//! Intrinsics: the functions and checks that steplint adds to EXPRESS for rules files.
//!
//! To add one, write an [`Intrinsic`] in a file of this folder and list it in [`INTRINSICS`]. The type checker, the
//! compiler and `steplint explain` all work from that.

mod acyclic;

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Fallible, Machine};
use crate::eval::ir::{Argument, Key};
use crate::eval::value::Value;
use crate::model::Instance;
use crate::schema::{IntrinsicId, Signature};

pub static INTRINSICS: &[&Intrinsic] = &[&acyclic::ACYCLIC];

pub struct Intrinsic {
    pub signature: Signature,
    /// What it does, for the author of a rules file.
    pub documentation: &'static str,
    pub cost: Cost,
    body: Body,
}

pub struct Cost {
    /// What each call is charged. The body charges the meter for work that grows with its input.
    pub steps: usize,
    /// This says in words how the work of a call grows with its input.
    pub growth: &'static str,
}

enum Body {
    #[expect(dead_code, reason = "the only intrinsic is a check")]
    Function(for<'a> fn(&mut Machine<'a>, &[Given<'a>]) -> Fallible<Value<'a>>),
    Check(for<'a> fn(&mut Machine<'a>, &[Given<'a>]) -> Fallible<Vec<Violation>>),
}

/// An argument as the body receives it. Any value may turn up, whatever the signature asks for.
enum Given<'a> {
    Value(Value<'a>),
    Path(&'a [Key]),
}

/// One finding of a check.
pub struct Violation {
    /// The finding is reported at this instance.
    pub instance: Instance,
    pub reason: String,
    pub notes: Vec<String>,
    pub help: &'static str,
    /// The instances that are at fault together.
    pub offenders: Vec<Instance>,
}

/// Returns the signatures in the order of their ids, for [`crate::schema::Schema::with_intrinsics`].
pub fn signatures() -> Arc<[&'static Signature]> {
    INTRINSICS.iter().map(|intrinsic| &intrinsic.signature).collect()
}

impl<'a> Machine<'a> {
    pub(super) fn intrinsic(&mut self, id: IntrinsicId, arguments: &'a [Argument]) -> Fallible<Value<'a>> {
        match self.prepare(id, arguments)? {
            (Body::Function(function), arguments) => function(self, &arguments),
            (Body::Check(check), arguments) => check(self, &arguments).map(|found| Value::boolean(found.is_empty())),
        }
    }

    /// Runs a whole clause, if it is a check.
    pub(in crate::eval) fn check(&mut self, id: IntrinsicId, arguments: &'a [Argument]) -> Fallible<Vec<Violation>> {
        match self.prepare(id, arguments)? {
            (Body::Check(check), arguments) => check(self, &arguments),
            (Body::Function(_), _) => Ok(Vec::new()),
        }
    }

    fn prepare(
        &mut self,
        id: IntrinsicId,
        arguments: &'a [Argument],
    ) -> Fallible<(&'static Body, SmallVec<[Given<'a>; 3]>)> {
        let intrinsic = INTRINSICS[usize::from(id.0)];
        self.meter.step(intrinsic.cost.steps)?;
        let evaluate = |argument: &'a Argument| match argument {
            Argument::Value(expression) => self.evaluate(expression).map(Given::Value),
            Argument::Path(keys) => Ok(Given::Path(keys)),
        };
        Ok((&intrinsic.body, arguments.iter().map(evaluate).collect::<Fallible<_>>()?))
    }
}
