//! The analysis asks for its costly ingredients through these traits, and does not know whether they are cached.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::{Corrected, Options, Review, ViewId};
use crate::catalog::{Folder, Place, Search};
use crate::check::{Results, Rulebook};
use crate::diagnostic::{Diagnostic, Fault, Selection, Severity};
use crate::express::Unit;
use crate::mapping::ast::MappingFile;
use crate::mapping::view::{ArmView, Refusal};
use crate::model::{Dictionary, Population};
use crate::owners::{self, Graph};
use crate::part21::Exchange;
use crate::source::ReadError;
use crate::system::System;

/// This names one SCHEMA of one file, on its own or laid over another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemaId {
    pub place: Place,
    /// The schemas of a file are numbered from 0.
    pub position: usize,
    pub governing: Option<Box<SchemaId>>,
}

impl SchemaId {
    pub fn new(place: Place, position: usize, governing: Option<&SchemaId>) -> Self {
        Self { place, position, governing: governing.cloned().map(Box::new) }
    }
}

/// This names the selected rules of one schema.
pub struct RulebookId {
    pub schema: SchemaId,
    pub selection: Selection,
    pub severity: Severity,
    /// The rulebook runs only the published text of the selected rules, to be compared with the corrected text.
    pub is_for_comparison: bool,
}

/// A group is the set of a file's data sections that one schema governs.
#[derive(Clone, PartialEq, Eq)]
pub struct Group {
    /// The sections whose schemas were not found form a group without a schema.
    pub schema: Option<SchemaId>,
    /// The sections at these positions, which ascend, belong to other groups.
    pub foreign: Vec<u32>,
}

/// This trait loads schemas under one set of options. A method returns `None` if the schema cannot be loaded.
pub trait Schemas {
    fn options(&self) -> &Options;

    fn system(&self) -> &dyn System;

    fn search(&self) -> &Search;

    /// Returns the index of the files in one folder, without the folders inside it.
    fn folder(&self, path: &Path) -> &Folder;

    fn mapping(&self, path: &Path) -> Result<Arc<MappingFile>, ReadError>;

    fn unit(&self, place: &Place) -> Result<Arc<Unit>, ReadError>;

    /// Returns the schema as its file has it.
    fn published(&self, id: &SchemaId) -> Option<&Arc<Dictionary>>;

    /// Returns the schema with its errata, or `None` if errata are off or none fits.
    fn corrected(&self, id: &SchemaId) -> Option<&Corrected>;

    /// Returns the schema that data is checked against, which has its errata unless they are off.
    fn dictionary(&self, id: &SchemaId) -> Option<&Arc<Dictionary>>;

    fn rulebook(&self, id: &RulebookId) -> Option<&Arc<Rulebook>>;

    /// Returns the faults of a schema's own text, apart from its syntax.
    fn lint(&self, id: &SchemaId) -> &[Fault];

    /// Returns the faults of the selected rules of a rules file.
    fn review(&self, id: &SchemaId, selection: &Selection) -> &Review;

    /// Returns the names of the entities in a schema file, in upper case, without parsing it.
    fn entity_names(&self, path: &Path) -> &FxHashSet<String>;

    /// Loads a long form for comparison only, so that its rules do not count as rules in use.
    fn relative(&self, path: &Path, name: &str) -> Option<&Dictionary>;
}

/// This trait parses, binds and checks one exchange file.
pub trait Data {
    /// Also returns the time that parsing took, since it may have been done beside other work.
    fn exchange(&self) -> Result<(Arc<Exchange>, Duration), ReadError>;

    fn population(&self, group: &Group) -> Result<Arc<Population>, ReadError>;

    /// Applies a rulebook to the population of a group, or returns `None` if either cannot be had.
    fn results(&self, group: &Group, rulebook: &RulebookId, is_timed: bool) -> Option<Arc<Results>>;

    /// Gives the findings their owners. `graph` is that of the population.
    fn assign_owners<'a>(&self, graph: &'a Graph<'a>, _population: &Arc<Population>, findings: &mut [Diagnostic]) {
        owners::assign(graph, findings);
    }

    /// Returns the population of a group as an ARM sees it.
    fn view(&self, group: &Group, id: &ViewId) -> Result<Arc<ArmView>, Refusal>;

    /// Works like [`Data::results`] on a view.
    fn view_results(&self, group: &Group, id: &ViewId, rulebook: &RulebookId, is_timed: bool) -> Option<Arc<Results>>;
}
