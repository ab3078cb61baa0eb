//! `warn_of_repeats`, which finds the instances that share an identifier in linear time.

use rustc_hash::FxHashMap;

use super::{Body, Checked, Cost, Given, Intrinsic};
use crate::diagnostic::Code;
use crate::eval::machine::{Fallible, Machine};
use crate::eval::value::Value;
use crate::schema::{Gives, Signature, Takes};

pub static WARN_OF_REPEATS: Intrinsic = Intrinsic {
    signature: Signature {
        name: "warn_of_repeats",
        parameters: &[("entity", Takes::Entity), ("function", Takes::Function)],
        repeats: false,
        gives: Gives::Findings(Code::Where),
    },
    documentation: "Calls a function on each instance of an entity. Where it returns the same words as for an earlier \
        instance, the later one gets a warning that names the first. The words are written as for errors, such as \
        ['its id ', p.id], and ? is never a repeat.",
    cost: Cost { steps: 0, growth: "one call for each instance" },
    body: Body::Report(repeats),
};

fn repeats<'a>(machine: &mut Machine<'a>, given: &[Given<'a>]) -> Fallible<Checked> {
    let (mut firsts, mut warnings) = (FxHashMap::default(), Vec::new());
    let [Given::Expression(extent), Given::Function(function)] = given else { return Ok(Checked::Warnings(warnings)) };
    let instances = machine.evaluate(extent)?;
    for position in 0..machine.len(&instances).unwrap_or(0) {
        let Value::Instance(instance) = machine.member(&instances, position)? else { continue };
        let result = machine.call_on(*function, Value::Instance(instance))?;
        let Some(mut words) = machine.words(&result)? else { continue };
        machine.meter.allocate(words.text.len())?;
        let first = *firsts.entry(words.text.clone()).or_insert(instance);
        if first != instance {
            words.text += &format!(" is also that of {}", machine.title(first));
            words.instances.push(first);
            warnings.push((instance, words));
        }
    }
    Ok(Checked::Warnings(warnings))
}
