//! Runs the opening statements of a function once for all calls that would get the same from them.

use super::memo::{Atom, Atoms, Callee, SharedKey, atom};
use super::{Fallible, Machine};
use crate::eval::ir::{Prelude, Statement};
use crate::eval::value::{Members, Value};
use crate::express::ast::AggregateKind;
use crate::schema::AlgorithmId;

impl<'a> Machine<'a> {
    /// Sets the variables as the prelude leaves them, and returns what is left of the body. `kept` keeps their values
    /// shared, so that changing one costs the same whether or not it was cached.
    #[inline(never)]
    pub(super) fn past_prelude(
        &mut self,
        id: AlgorithmId,
        prelude: &'a Prelude,
        body: &'a [Statement],
        kept: &mut Value<'a>,
    ) -> Fallible<&'a [Statement]> {
        let Some(key) = self.prelude_key(id, prelude) else { return Ok(body) };
        let (opening, rest) = body.split_at(prelude.length);
        *kept = self.shared(key, |this| {
            this.run(opening, &mut ())?;
            let outputs: Members<'a> = prelude.outputs.iter().map(|&slot| this.variable(slot).clone()).collect();
            Ok(outputs.into_value(AggregateKind::List))
        })?;
        if let Value::Aggregate(outputs, _) = kept {
            for (&slot, value) in prelude.outputs.iter().zip(outputs.values()) {
                self.set_variable(slot, value.clone());
            }
        }
        Ok(rest)
    }

    /// There is a key only if the attribute holds an untainted instance. Otherwise the statements run as written, and meet
    /// whatever is wrong with it.
    fn prelude_key(&mut self, id: AlgorithmId, prelude: &'a Prelude) -> Option<SharedKey> {
        let (through, taint) = self.with_taint(|this| this.evaluate(&prelude.through));
        let instance = through.ok().filter(|_| taint.is_none())?.as_instance()?;
        self.set_variable(prelude.slot, Value::Instance(instance));
        let inputs = prelude.inputs.iter().map(|&slot| atom(self.variable(slot)));
        let atoms: Atoms<'a> = std::iter::once(Some(Atom::Instance(instance))).chain(inputs).collect::<Option<_>>()?;
        self.shared_key(Callee::Prelude(id), &atoms)
    }
}
