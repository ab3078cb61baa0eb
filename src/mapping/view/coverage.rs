//! Says what the view leaves out.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use super::Input;
use super::class::Classes;
use super::objects::{Objects, is_marked};
use crate::diagnostic::counted;
use crate::model::{Instance, Shape};
use crate::schema::AttributeId;

/// A line of the summary names at most this many entities or attributes.
const MOST_NAMED: usize = 5;

#[derive(Debug)]
pub(super) struct Coverage {
    /// This counts the objects with an unknown value for each attribute, which is named like `Entity.attribute`.
    unknown_values: BTreeMap<String, usize>,
    /// This counts the instances that are no root and on no path, by their entity names.
    unused_instances: BTreeMap<String, usize>,
    /// These entities may have objects, and these attributes references, that the view lacks.
    pub gaps: Vec<String>,
}

impl Coverage {
    pub fn new(input: &Input, classes: &Classes, objects: &[Objects], touched: &[AtomicBool]) -> Self {
        let (arm, mim) = (&input.plan.arm, &input.mim);
        let name = |id: AttributeId| format!("{}.{}", arm.entity_name(arm.schema[id].entity), arm.attribute_name(id));
        let mut unknown_values = BTreeMap::new();
        for (&attribute, count) in objects.iter().flat_map(|objects| &objects.unknown) {
            *unknown_values.entry(name(attribute)).or_default() += count;
        }
        let mut by_shape = vec![0; mim.shapes.len()];
        let is_unused = |&own: &Instance| classes.of(own).objects.is_empty() && !is_marked(touched, own);
        mim.own_instances().filter(is_unused).for_each(|instance| by_shape[mim.shape_id(instance)] += 1);
        let mut unused_instances = BTreeMap::new();
        for (shape, count) in mim.shapes.iter().zip(by_shape).filter(|(_, count)| *count > 0) {
            let name = match shape {
                Shape::Known(known) => {
                    let leaves = known.layout.leaves.iter().map(|&leaf| mim.dictionary.entity_name(leaf));
                    leaves.collect::<Vec<_>>().join("+").to_ascii_uppercase()
                }
                _ => "unreadable".into(),
            };
            *unused_instances.entry(name).or_default() += count;
        }
        let withheld = classes.all.iter().flat_map(|class| &class.withheld);
        let withheld = withheld.flat_map(|&entity| &arm.schema[entity].lineage).copied();
        let entities = input.plan.unmapped_entities().chain(withheld).map(|id| arm.entity_name(id).into_owned());
        let attributes = objects.iter().flat_map(|objects| &objects.hiding).map(|&id| name(id));
        let mut gaps: Vec<_> = entities.chain(attributes).collect();
        gaps.sort_unstable();
        gaps.dedup();
        Self { unknown_values, unused_instances, gaps }
    }

    pub fn summary(&self, input: &Input, objects: usize) -> Vec<String> {
        let (plan, schema) = (&input.plan, &input.plan.arm.schema);
        let unmapped: Vec<_> = plan.unmapped_entities().map(|id| plan.arm.entity_name(id).into_owned()).collect();
        let (arm, all) = (schema[schema.root].name().as_str(), plan.entities().count());
        let mut lines = vec![format!("ARM view: {} of {arm}", counted(objects, "object"))];
        if !unmapped.is_empty() {
            let (count, names) = (unmapped.len(), shortened(unmapped));
            lines.push(format!("not covered: no mapping for {count} of the ARM's {all} entities ({names})"));
        }
        if !self.unknown_values.is_empty() {
            let (count, names) = tallied(&self.unknown_values);
            lines.push(format!("not covered: {} left unknown ({names})", counted(count, "ARM value")));
        }
        if !self.unused_instances.is_empty() {
            let (count, names) = tallied(&self.unused_instances);
            lines.push(format!("not covered: {} outside the ARM view ({names})", counted(count, "instance")));
        }
        lines
    }
}

/// Returns the sum of the counts, and words for the highest.
fn tallied(counts: &BTreeMap<String, usize>) -> (usize, String) {
    let mut sorted: Vec<_> = counts.iter().collect();
    sorted.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
    (counts.values().sum(), shortened(sorted.into_iter().map(|(name, count)| format!("{count} {name}")).collect()))
}

fn shortened(mut names: Vec<String>) -> String {
    if names.len() > MOST_NAMED {
        names.truncate(MOST_NAMED);
        names.push("…".into());
    }
    names.join(", ")
}
