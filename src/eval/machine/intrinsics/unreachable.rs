//! `warn_of_unreachable`, which finds the instances that nothing leads to, in linear time and a few bits for each.

use std::slice::from_ref;

use rustc_hash::FxHashMap;

use super::named::{entity_named, members};
use super::{Body, Checked, Cost, Given, Intrinsic, Words};
use crate::diagnostic::{Code, counted};
use crate::eval::machine::{Fallible, Machine};
use crate::eval::value::Value;
use crate::express::Symbol;
use crate::model::{Bits, Instance, Population, Shape, Taint, View};
use crate::records::Parameter;
use crate::schema::{AttributeId, AttributeKind, EntityId, Gives, Signature, Takes, ValueKind};

pub static WARN_OF_UNREACHABLE: Intrinsic = Intrinsic {
    signature: Signature {
        name: "warn_of_unreachable",
        parameters: &[
            ("root_names", Takes::Value(ValueKind::Aggregate)),
            ("inverse_names", Takes::Value(ValueKind::Aggregate)),
            ("end_names", Takes::Value(ValueKind::Aggregate)),
        ],
        repeats: false,
        gives: Gives::Findings(Code::Where),
    },
    documentation: "Warns of the instances that cannot be reached from an instance of a root entity, by explicit \
        attributes and by the inverses of the given names. An instance of an end entity is reached but not left. What \
        hangs off an unreachable instance is counted in its warning, and each entity gets at most 100 warnings. An \
        instance of unknown entity counts as a root. With no root names there are no warnings.",
    cost: Cost { steps: 0, growth: "linear in the instances and their references" },
    body: Body::Report(check),
};

/// An export that leaves a million loose points has one fault, and must not fill the report.
const MOST_PER_ENTITY: usize = 100;

/// What the search does at the instances of one shape.
#[derive(Default)]
struct Plan {
    is_root: bool,
    is_end: bool,
    inverses: Vec<(EntityId, AttributeId)>,
}

struct Search<'a> {
    population: &'a Population,
    view: View<'a>,
    plans: Vec<Plan>,
    seen: Bits,
    pending: Vec<Instance>,
    steps: usize,
}

impl Search<'_> {
    /// Marks all that a start leads to, and returns how many instances are new.
    fn spread(&mut self, start: Instance, passes_ends: bool) -> usize {
        let Self { population, view, plans, seen, pending, steps } = self;
        let mut count = 0;
        pending.extend(seen.insert(start.0).then_some(start));
        while let Some(instance) = pending.pop() {
            count += 1;
            let plan = &plans[population.shape_id(instance)];
            if plan.is_end && !passes_ends {
                continue;
            }
            let mut visit = |next: Instance| {
                *steps += 1;
                if seen.insert(next.0) {
                    pending.push(next);
                }
            };
            for_each_target(view, instance, &mut visit);
            if !plan.inverses.is_empty() {
                for entry in view.uses(instance) {
                    if seen.contains(entry.user.0) {
                        continue;
                    }
                    let is_inverse = |&(entity, attribute): &(EntityId, AttributeId)| {
                        (entry.attribute == attribute || !entry.is_clear())
                            && population.layout(entry.user).is_some_and(|layout| layout.is(entity))
                    };
                    if plan.inverses.iter().any(is_inverse) {
                        *steps += 1;
                        seen.insert(entry.user.0);
                        pending.push(entry.user);
                    }
                }
            }
        }
        count
    }
}

#[inline(always)]
fn for_each_target(view: &View<'_>, instance: Instance, visit: &mut impl FnMut(Instance)) {
    let population = view.population();
    let mut named = |name| {
        if let Some(target) = population.find(name) {
            visit(target);
        }
    };
    if !population.is_sound(instance) {
        return view.mentions(instance).into_iter().for_each(named);
    }
    let chunk = population.chunk(instance);
    for cell in view.written_values(instance) {
        // Most lists hold only numbers or only references, and need no recursion.
        let members = if let Parameter::List(list) = chunk.value(*cell) { chunk.list(list) } else { from_ref(cell) };
        for &member in members {
            match chunk.value(member) {
                Parameter::Reference(name) => named(name),
                Parameter::Real(_) | Parameter::Integer(_) => {}
                _ => chunk.for_each_reference(member, &mut named),
            }
        }
    }
}

fn plan(machine: &Machine<'_>, shape: &Shape, roots: &[EntityId], names: &[Symbol], ends: &[EntityId]) -> Plan {
    let Shape::Known(known) = shape else { return Plan { is_root: true, ..Plan::default() } };
    let layout = &known.layout;
    let inverses = layout.slots[layout.stored..].iter().filter_map(|slot| match slot.kind {
        AttributeKind::Inverse(inverse) if names.contains(&machine.schema[slot.original].name.symbol) => inverse,
        _ => None,
    });
    Plan {
        is_root: roots.iter().any(|&root| layout.is(root)),
        is_end: ends.iter().any(|&end| layout.is(end)),
        inverses: inverses.collect(),
    }
}

fn entities<'a>(machine: &mut Machine<'a>, names: &Value<'a>) -> Fallible<Vec<EntityId>> {
    Ok(members(machine, names)?.iter().filter_map(|name| entity_named(machine, name)).collect())
}

fn check<'a>(machine: &mut Machine<'a>, given: &[Given<'a>]) -> Fallible<Checked> {
    let (roots, ends) = (entities(machine, &given[0].value())?, entities(machine, &given[2].value())?);
    let names = members(machine, &given[1].value())?;
    let names: Vec<_> = names.iter().filter_map(|name| Symbol::find(name.as_text()?)).collect();
    let population = machine.population;
    let view = machine.view.of_references();
    // The lost part of a file, which has its own finding, may lead to anything.
    if roots.iter().all(|&root| view.taint_of_extent(root) == Taint::LOST_PART) {
        return Ok(Checked::Warnings(Vec::new()));
    }
    let plans = population.shapes.iter().map(|shape| plan(machine, shape, &roots, &names, &ends)).collect();
    let mut search = Search { population, view, plans, seen: Bits::default(), pending: Vec::new(), steps: 0 };
    let all = || (0..population.len() as u32).map(Instance);
    for instance in all() {
        if search.plans[population.shape_id(instance)].is_root || population.is_foreign(instance) {
            search.spread(instance, false);
        }
    }
    // The tops go first. What is left then are loops, each of which is reported at its first instance.
    let reached = search.seen.clone();
    let mut lost = Vec::new();
    for wants_top in [true, false] {
        for instance in all() {
            let is_top = || search.view.uses(instance).iter().all(|entry| reached.contains(entry.user.0));
            if !search.seen.contains(instance.0) && (!wants_top || is_top()) {
                lost.push((instance, search.spread(instance, true) - 1));
            }
        }
    }
    machine.meter.step((search.steps + population.len()) / 8)?;
    lost.sort_unstable();
    let roots: Vec<_> = roots.iter().map(|&root| machine.dictionary.entity_name(root)).collect();
    Ok(Checked::Warnings(warnings(population, &lost, &roots.join(" or "))))
}

/// Takes each top with the number of instances that hang off it.
fn warnings(population: &Population, lost: &[(Instance, usize)], roots: &str) -> Vec<(Instance, Words)> {
    let mut counts: FxHashMap<usize, (usize, usize)> = FxHashMap::default();
    lost.iter().for_each(|&(top, _)| counts.entry(population.shape_id(top)).or_default().1 += 1);
    let warning = |&(top, below): &(Instance, usize)| {
        let (position, all) = counts.get_mut(&population.shape_id(top))?;
        *position += 1;
        if *position > MOST_PER_ENTITY {
            return None;
        }
        let mut text = format!("no {roots} leads to it");
        if below > 0 {
            text += &format!(", nor to {} below it", counted(below, "instance"));
        }
        if *position == MOST_PER_ENTITY && *all > MOST_PER_ENTITY {
            text += &format!("; likewise for {} more of its entity", *all - MOST_PER_ENTITY);
        }
        Some((top, Words { text, instances: Vec::new() }))
    };
    lost.iter().filter_map(warning).collect()
}
