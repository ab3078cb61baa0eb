//! Hashes an instance with all that it leads to, down to the coordinates, but without what is volatile.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::hash::{Hash, sum};
use super::table::{Counts, Plan, Position};
use crate::model::{Instance, Population};
use crate::owners::Graph;
use crate::records::{Cell, Chunk, KeywordId, Parameter};
use crate::stack::with_stack;

pub struct Contents<'a> {
    population: &'a Population,
    graph: &'a Graph<'a>,
    /// The plans are indexed by shape.
    plans: Vec<OnceCell<Plan>>,
    cache: FxHashMap<Instance, u64>,
    part_names: OnceCell<FxHashSet<&'a str>>,
}

/// This is an instance on the path of the depth-first search.
struct Frame {
    /// The index is the instance's place on the stack of open instances, and `lowest` is the first that it leads to.
    index: usize,
    lowest: usize,
    targets: Vec<Instance>,
}

impl<'a> Contents<'a> {
    pub fn new(graph: &'a Graph<'a>) -> Self {
        let population = graph.population;
        let plans = population.shapes.iter().map(|_| OnceCell::new()).collect();
        Self { population, graph, plans, cache: FxHashMap::default(), part_names: OnceCell::new() }
    }

    pub fn plan(&self, instance: Instance) -> &Plan {
        let population = self.population;
        self.plans[population.shape_id(instance)].get_or_init(|| {
            population.known(instance).map(|known| Plan::new(&population.dictionary.schema, known)).unwrap_or_default()
        })
    }

    /// Finds the strongly connected components as Tarjan does, so that a hash does not depend on where a cycle is
    /// entered. An owner with a lasting id stands for itself, so the search ends there.
    pub fn of(&mut self, start: Instance) -> u64 {
        let (mut path, mut open, mut indexes) = (Vec::<Frame>::new(), Vec::new(), FxHashMap::default());
        let mut next = Some(start);
        loop {
            if let Some(instance) = next.filter(|instance| !self.cache.contains_key(instance)) {
                if let Some(id) = self.graph.lasting_id(instance) {
                    self.cache.insert(instance, Hash::new(b'O').text(id).finish());
                } else if let (Some(&index), Some(frame)) = (indexes.get(&instance), path.last_mut()) {
                    frame.lowest = frame.lowest.min(index);
                } else {
                    indexes.insert(instance, open.len());
                    path.push(Frame { index: open.len(), lowest: open.len(), targets: self.targets(instance) });
                    open.push(instance);
                }
            }
            let Some(frame) = path.last_mut() else { return self.cache[&start] };
            next = frame.targets.pop();
            if next.is_none() {
                let (index, lowest) = (frame.index, frame.lowest);
                path.pop();
                match path.last_mut() {
                    Some(parent) if lowest < index => parent.lowest = parent.lowest.min(lowest),
                    _ => self.close(&open.split_off(index)),
                }
            }
        }
    }

    /// Hashes a component. A member of a cycle is known by its own values, its neighbours and the cycle as a whole.
    fn close(&mut self, members: &[Instance]) {
        let round = |this: &Self| -> Vec<u64> {
            members.iter().map(|&member| this.instance(member, Counts::Unowned)).collect()
        };
        let own = round(self);
        self.cache.extend(members.iter().copied().zip(own));
        if members.len() > 1 {
            let near = round(self);
            let whole = sum(near.iter().copied());
            let hashes = near.into_iter().map(|near| Hash::new(b'C').number(near).number(whole).finish());
            self.cache.extend(members.iter().copied().zip(hashes));
        }
    }

    /// Hashes the values of an instance that count at this level, and what they lead to.
    pub fn at_level(&mut self, instance: Instance, level: Counts) -> u64 {
        let whole = self.of(instance);
        if level == Counts::Unowned || self.graph.lasting_id(instance).is_some() {
            return whole;
        }
        self.instance(instance, level)
    }

    /// Returns the values of an instance that count in exactly this case.
    pub fn values_counting(&self, instance: Instance, counts: Counts) -> Vec<(Position, Cell)> {
        let parts = self.population.entity_names(instance).zip(0..);
        let values = parts.flat_map(|(_, part)| self.counted(instance, part, counts));
        values.filter(|&(position, _)| self.plan(instance).counts(position) == counts).collect()
    }

    /// Hashes one value of an instance, volatile or not, and what it leads to.
    pub fn of_value(&mut self, instance: Instance, cell: Cell) -> u64 {
        let population = self.population;
        let chunk = population.chunk(instance);
        chunk.for_each_reference(cell, |name| _ = population.find(name).map(|target| self.of(target)));
        self.value(chunk, cell)
    }

    /// Returns the values of a part of an instance.
    pub fn part(&self, instance: Instance, part: u32) -> &'a [Cell] {
        let (chunk, values) = (self.population.chunk(instance), self.population.view().written_values(instance));
        if !self.population.is_complex(instance) {
            return values;
        }
        match values.get(part as usize).map(|&cell| chunk.value(cell)) {
            Some(Parameter::List(list)) => chunk.list(list),
            _ => &[],
        }
    }

    fn counted(&self, instance: Instance, part: u32, level: Counts) -> impl Iterator<Item = (Position, Cell)> {
        let plan = self.plan(instance);
        let values = self.part(instance, part).iter().zip(0..).map(move |(&cell, position)| ((part, position), cell));
        values.filter(move |&(position, _)| plan.counts(position) <= level)
    }

    fn targets(&self, instance: Instance) -> Vec<Instance> {
        let (population, mut targets) = (self.population, Vec::new());
        for (_, part) in population.entity_names(instance).zip(0..) {
            for (_, cell) in self.counted(instance, part, Counts::Unowned) {
                population.chunk(instance).for_each_reference(cell, |name| targets.extend(population.find(name)));
            }
        }
        targets
    }

    fn instance(&self, instance: Instance, level: Counts) -> u64 {
        let chunk = self.population.chunk(instance);
        sum(self.population.entity_names(instance).zip(0..).map(|(name, part)| {
            let values = self.counted(instance, part, level).filter(|&(_, cell)| !self.is_copied_name(instance, cell));
            values.fold(Hash::new(b'E').text(name), |hash, (_, cell)| self.add(hash, chunk, cell)).finish()
        }))
    }

    /// The table says nothing of an entity that the schema lacks, so there a part's name is recognised by its text.
    fn is_copied_name(&self, instance: Instance, cell: Cell) -> bool {
        let (population, graph) = (self.population, self.graph);
        let names = || {
            let all = (0..population.len() as u32).map(Instance);
            let parts = all.filter_map(|owner| Some((owner, graph.owner_row(owner).filter(|row| !row.id_lasts)?)));
            parts
                .flat_map(|(part, row)| row.name.iter().chain(&row.id).filter_map(move |it| graph.text(part, it)))
                .collect()
        };
        population.known(instance).is_none()
            && matches!(population.chunk(instance).value(cell), Parameter::String(text) if self.part_names.get_or_init(names).contains(text))
    }

    fn value(&self, chunk: &Chunk, cell: Cell) -> u64 {
        self.add(Hash::new(b'V'), chunk, cell).finish()
    }

    fn add(&self, hash: Hash, chunk: &Chunk, cell: Cell) -> Hash {
        let keyword = |keyword: KeywordId| &*chunk.keywords[keyword.0 as usize];
        // A target that is undefined, or in the cycle that is being hashed, is not in the cache.
        let target = |name| self.population.find(name).and_then(|target| self.cache.get(&target)).map_or(1, |&it| it);
        match chunk.value(cell) {
            Parameter::Unset | Parameter::Derived | Parameter::Unknown => hash.number(0),
            Parameter::Reference(name) => hash.number(1).number(target(name)),
            Parameter::Integer(value) => hash.number(2).real(value as f64),
            Parameter::Real(value) => hash.number(2).real(value),
            Parameter::String(text) => hash.number(3).text(text),
            Parameter::Binary(bits) => hash.number(4).text(bits),
            Parameter::Enumeration(name) | Parameter::Constant(name) => hash.number(5).text(keyword(name)),
            Parameter::Typed(name, inner) => with_stack(|| self.add(hash.number(6).text(keyword(name)), chunk, inner)),
            Parameter::List(list) => {
                // References count in any order, since an exporter may write a set sorted by instance name.
                let (mut hash, mut references) = (hash.number(7), 0_u64);
                for &member in chunk.list(list) {
                    match chunk.value(member) {
                        Parameter::Reference(name) => references = references.wrapping_add(target(name)),
                        _ => hash = with_stack(|| self.add(hash, chunk, member)),
                    }
                }
                hash.number(8).number(references)
            }
        }
    }
}
