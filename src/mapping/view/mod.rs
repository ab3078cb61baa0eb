//! Runs mappings over a MIM population, and gives the ARM view as a population that the ordinary checks can read.
//!
//! The first pass finds the objects of each instance, the second numbers them, and the third gives them their values.

mod class;
mod coverage;
mod found;
mod names;
mod objects;
mod path;
mod plan;
mod relocate;
mod rows;
mod shortcut;
mod walk;
mod write;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::prelude::*;

use self::class::Classes;
use self::coverage::Coverage;
use self::names::Names;
use self::plan::Plan;
use self::walk::{Outcome, Walker};
use super::ast::MappingFile;
use crate::eval::Program;
use crate::limits::{Limits, exceeded};
use crate::model::{Binding, Bits, Dictionary, Instance, Population};
use crate::records::{Origin, Records};
use crate::source::{Source, Span};

/// A pass is split into at most this many batches, each with its own budget and cache. The number of threads thus
/// changes no result.
const MOST_BATCHES: usize = 16;

/// The mapping could not be run to its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    pub message: String,
    /// The paths of this instance were being followed.
    pub root: Option<Instance>,
}

#[derive(Debug)]
pub struct ArmView {
    /// Each object has the span of its root in the MIM's source.
    pub population: Arc<Population>,
    input: Input,
    classes: Classes,
    names: Names,
    coverage: Coverage,
}

#[derive(Debug)]
struct Input {
    plan: Plan,
    mim: Arc<Population>,
    program: Arc<Program>,
    limits: Limits,
}

/// The state that the passes of one build share.
struct Run<'a> {
    input: &'a Input,
    touched: &'a [AtomicBool],
    is_cancelled: &'a AtomicBool,
}

/// An object lies where its root does. Its values have no places of their own.
#[derive(Debug)]
struct RootOrigin(Arc<dyn Origin>);

impl Origin for RootOrigin {
    fn source(&self) -> &Source {
        self.0.source()
    }

    fn heading(&self) -> Span {
        self.0.heading()
    }
}

impl ArmView {
    /// Runs the blocks of `files` that are in force for `arm`. `program` derives the attributes of the MIM.
    pub fn build(
        files: &[Arc<MappingFile>],
        arm: &Arc<Dictionary>,
        mim: &Arc<Population>,
        program: &Arc<Program>,
        limits: &Limits,
        is_cancelled: &AtomicBool,
    ) -> Result<Self, Refusal> {
        let plan = Plan::new(files, arm, mim);
        let input = Input { plan, mim: Arc::clone(mim), program: Arc::clone(program), limits: *limits };
        let touched = objects::marks(mim.len());
        let run = Run { input: &input, touched: &touched, is_cancelled };
        let classes = Classes::new(&run)?;
        let names = Names::new(&run, &classes)?;
        let objects = objects::build(&run, &classes, &names)?;
        let coverage = Coverage::new(&input, &classes, &objects, &touched);
        let records = Records { chunks: objects.iter().filter_map(|own| own.placed()).collect(), ..Records::default() };
        let binding = Binding { unmapped: Some(coverage.gaps.clone()), ..Binding::default() };
        let origin = Arc::new(RootOrigin(Arc::clone(&mim.origin)));
        let population = Population::new(Arc::clone(arm), records, origin, binding, limits.entity_names)
            .ok_or_else(|| Refusal { message: exceeded("entity-names", limits.entity_names), root: None })?;
        Ok(Self { population: Arc::new(population), input, classes, names, coverage })
    }

    /// Returns the name of the MIM instance that is the root of the object with this name.
    pub fn root_name(&self, object: u64) -> Option<u64> {
        match self.names.root_of_fresh(object) {
            Some((root, _)) => Some(self.input.mim.name(root)),
            None => self.population.find(object).map(|_| object),
        }
    }

    /// Returns the lines for the summary of the file: the number of objects, and what was not covered.
    pub fn summary(&self) -> Vec<String> {
        self.coverage.summary(&self.input, self.population.len())
    }

    /// Returns the number of ARM entities that have a root under this file's schema.
    pub fn mapped_entities(&self) -> usize {
        let mut seen = Bits::default();
        self.input.plan.roots.iter().filter(|root| seen.insert(root.entity.0)).count()
    }
}

impl<'a> Run<'a> {
    /// Does some work on runs of the MIM's chunks in parallel. Of several refusals, it gives the first in the file.
    fn in_batches<'c, T: Send>(
        &self,
        classes: Option<&'c Classes>,
        work: impl Fn(&mut Walker<'c>, Range<usize>) -> Outcome<T> + Sync,
    ) -> Result<Vec<T>, Refusal>
    where
        'a: 'c,
    {
        let chunks = self.input.mim.chunk_count();
        let (size, first_refused) = (chunks.div_ceil(MOST_BATCHES).max(1), AtomicUsize::new(usize::MAX));
        let batch = |index: usize| {
            if first_refused.load(Ordering::Relaxed) < index {
                return None;
            }
            let mut walker = Walker::new(self.input, classes, self.is_cancelled);
            walker.touched = self.touched;
            Some(work(&mut walker, index * size..chunks.min((index + 1) * size)).map_err(|reason| {
                first_refused.fetch_min(index, Ordering::Relaxed);
                Refusal { message: reason.into(), root: Some(walker.root) }
            }))
        };
        let results: Vec<_> = (0..chunks.div_ceil(size)).into_par_iter().with_max_len(1).filter_map(batch).collect();
        results.into_iter().collect()
    }
}
