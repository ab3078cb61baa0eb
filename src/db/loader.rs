//! The loader answers the analysis from the queries on schemas.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::files::{Directory, File, index};
use super::schemas::{self, Library, ReviewKey, RulebookKey, SchemaKey};
use super::{Db, views};
use crate::analysis::{Corrected, Options, Review, RulebookId, SchemaId, Schemas};
use crate::catalog::{Folder, Place, Search};
use crate::check::Rulebook;
use crate::diagnostic::{Fault, Selection};
use crate::express::Unit;
use crate::mapping::ast::MappingFile;
use crate::model::Dictionary;
use crate::source::ReadError;
use crate::system::System;

pub struct Loader<'db> {
    pub db: &'db dyn Db,
    pub options: &'db Options,
    library: Library<'db>,
}

impl<'db> Loader<'db> {
    pub fn new(db: &'db dyn Db, options: &'db Options) -> Self {
        Self { db, options, library: Library::of(db, options) }
    }

    pub fn key(&self, id: &SchemaId) -> SchemaKey<'db> {
        let governing = id.governing.as_ref().map(|governing| self.key(governing));
        SchemaKey::new(self.db, self.library, id.place.clone(), id.position, governing)
    }

    pub fn rulebook_key(&self, id: &RulebookId) -> RulebookKey<'db> {
        let (schema, is_optimized) = (self.key(&id.schema), !self.options.no_optimize);
        RulebookKey::new(self.db, schema, id.selection.clone(), is_optimized, id.severity, id.is_for_comparison)
    }
}

impl Schemas for Loader<'_> {
    fn options(&self) -> &Options {
        self.options
    }

    fn system(&self) -> &dyn System {
        &*self.db.shared().system
    }

    fn search(&self) -> &Search {
        schemas::search(self.db, self.library)
    }

    fn folder(&self, path: &Path) -> &Folder {
        index(self.db, Directory::at(self.db, path), false, self.options.limits)
    }

    fn mapping(&self, path: &Path) -> Result<Arc<MappingFile>, ReadError> {
        views::mapping(self.db, path, self.options.limits)
    }

    fn unit(&self, place: &Place) -> Result<Arc<Unit>, ReadError> {
        schemas::unit(self.db, place, self.options.limits)
    }

    fn published(&self, id: &SchemaId) -> Option<&Arc<Dictionary>> {
        schemas::published(self.db, self.key(id)).as_ref().map(|dictionary| &dictionary.0)
    }

    fn corrected(&self, id: &SchemaId) -> Option<&Corrected> {
        schemas::corrected(self.db, self.key(id)).as_deref()
    }

    fn dictionary(&self, id: &SchemaId) -> Option<&Arc<Dictionary>> {
        schemas::dictionary(self.db, self.key(id))
    }

    fn rulebook(&self, id: &RulebookId) -> Option<&Arc<Rulebook>> {
        schemas::rulebook(self.db, self.rulebook_key(id)).as_ref().map(|rulebook| &rulebook.0)
    }

    fn lint(&self, id: &SchemaId) -> &[Fault] {
        schemas::lint(self.db, self.key(id))
    }

    fn review(&self, id: &SchemaId, selection: &Selection) -> &Review {
        schemas::review(self.db, ReviewKey::new(self.db, self.key(id), selection.clone()))
    }

    fn entity_names(&self, path: &Path) -> &FxHashSet<String> {
        schemas::entity_names(self.db, File::at(self.db, path), self.options.limits)
    }

    fn relative(&self, path: &Path, name: &str) -> Option<&Dictionary> {
        schemas::relative(self.db, File::at(self.db, path), name.to_owned(), self.options.limits).as_deref()
    }
}
