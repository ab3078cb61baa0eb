//! Resolves USE and REFERENCE: which schemas are loaded, and which names each gets from the others.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Resolver, unshared};
use crate::diagnostic::{Code, Fault};
use crate::express::ast::{self, AlgorithmKind, Import, Interface};
use crate::express::{Symbol, Unit};
use crate::schema::names::{Near, near};
use crate::schema::{Finder, Item, Module, ModuleId, Origin};
use crate::source::Span;

/// An interface whose schema was found.
pub struct Link {
    importer: ModuleId,
    exporter: ModuleId,
    syntax: Arc<ast::Schema>,
    position: usize,
}

impl Link {
    fn interface(&self) -> &Interface {
        &self.syntax.interfaces[self.position]
    }
}

/// The names that modules have got so far.
#[derive(Default)]
struct Flow {
    /// These names came by REFERENCE alone, and so are not exported.
    referenced: FxHashSet<(ModuleId, Symbol)>,
    clashes: FxHashSet<(ModuleId, Symbol)>,
}

impl Resolver {
    /// Declares the root and every schema that it reaches.
    pub(super) fn load(&mut self, root: &Origin, find: &mut Finder<'_>) -> Vec<Link> {
        let mut loaded = FxHashMap::default();
        let mut siblings: FxHashMap<*const Unit, FxHashMap<Symbol, Arc<ast::Schema>>> = FxHashMap::default();
        let mut links = Vec::new();
        loaded.insert(Arc::as_ptr(&root.syntax), self.add_module(root));
        let mut importer = self.schema.root;
        while let Some(module) = self.schema.modules.get(importer.index()) {
            let origin = module.origin.clone();
            for (position, interface) in origin.syntax.interfaces.iter().enumerate() {
                let name = interface.schema.symbol;
                let in_file = siblings.entry(Arc::as_ptr(&origin.unit)).or_insert_with(|| {
                    origin.unit.schemas.iter().rev().map(|syntax| (syntax.name.symbol, syntax.clone())).collect()
                });
                let sibling = in_file.get(&name).map(|syntax| Origin { syntax: syntax.clone(), ..origin.clone() });
                // An overlay must get the entities that the data is bound to, not those of another copy. A pack
                // interfaces only its own parts, whatever the governing schema is called.
                let exporter = self.governing_module(name).filter(|_| !root.is_built_in).or_else(|| {
                    let found = sibling.or_else(|| find(&origin, name).map(|found| prefer_root(root, found)))?;
                    Some(*loaded.entry(Arc::as_ptr(&found.syntax)).or_insert_with(|| self.add_module(&found)))
                });
                match exporter {
                    Some(exporter) => links.push(Link { importer, exporter, syntax: origin.syntax.clone(), position }),
                    None => self.missing_schema(importer, interface),
                }
            }
            importer.0 += 1;
        }
        links
    }

    fn governing_module(&self, name: Symbol) -> Option<ModuleId> {
        let modules = &self.schema.modules[..self.first_module];
        modules.iter().position(|module| module.name() == name).map(|index| ModuleId(index as u32))
    }

    fn missing_schema(&mut self, importer: ModuleId, interface: &Interface) {
        let (scope, name) = (self.schema[importer].scope, interface.schema);
        let known = self.schema[importer].origin.unit.schemas.iter().map(|schema| schema.name.symbol);
        let near = if self.suggests() { near(name.symbol, known) } else { Near::default() };
        let message = format!("schema `{}` was not found{near}", self.schema.spelled(scope, name));
        let help = "name the folder that holds it with `--schema-path`".to_owned();
        let fault = Fault::error(Code::Schema, name.span, message).with_help(help).with_fix(near.fix());
        self.schema.faults.push((importer, fault));
        self.schema.missing_schemas.push((importer, name));
        match &interface.items {
            Some(items) => self.schema.failed_imports.extend(items.iter().map(|item| item.local_name())),
            None => self.module_mut(importer).is_open = true,
        }
    }

    /// Passes names along the links until none is left to pass, since schemas may interface each other.
    pub(super) fn interface(&mut self, links: &[Link]) {
        let mut outgoing = vec![Vec::new(); self.schema.modules.len()];
        for (index, link) in links.iter().enumerate() {
            outgoing[link.exporter.index()].push(index);
        }
        let mut flow = Flow::default();
        let mut passed = vec![0; links.len()];
        let mut is_queued = vec![true; outgoing.len()];
        let mut queue: VecDeque<usize> = (0..outgoing.len()).rev().collect();
        while let Some(exporter) = queue.pop_front() {
            is_queued[exporter] = false;
            for &index in &outgoing[exporter] {
                let importer = links[index].importer;
                let state =
                    |resolver: &Self| (resolver.schema[importer].exports.len(), resolver.schema[importer].is_open);
                let before = state(self);
                self.pass(&links[index], &mut passed[index], &mut flow);
                if state(self) != before && !std::mem::replace(&mut is_queued[importer.index()], true) {
                    queue.push_back(importer.index());
                }
            }
        }
        for link in links.iter().rev() {
            for &import in link.interface().items.iter().flatten() {
                self.check_import(link, import, &flow);
            }
        }
    }

    /// Imports through a link what the exporter has gained since its first `passed` exports.
    fn pass(&mut self, link: &Link, passed: &mut usize, flow: &mut Flow) {
        let interface = link.interface();
        if let Some(items) = &interface.items {
            for import in items {
                if let Some(item) = self.exported(link.exporter, import.name.symbol, flow)
                    && self.can_interface(item, interface.is_use)
                {
                    self.bind(link, import.local_name(), item, import.alias.unwrap_or(import.name).span, flow);
                }
            }
            return;
        }
        let end = self.schema[link.exporter].exports.len();
        if !self.afford(end - *passed, self.schema[link.importer].scope, interface.schema.span) {
            self.module_mut(link.importer).is_open = true;
            return;
        }
        for index in std::mem::replace(passed, end)..end {
            let (name, item) = self.schema[link.exporter].exports[index];
            if self.can_interface(item, interface.is_use) {
                self.bind(link, name, item, interface.schema.span, flow);
            }
        }
        self.module_mut(link.importer).is_open |= self.schema[link.exporter].is_open;
    }

    fn exported(&self, module: ModuleId, name: Symbol, flow: &Flow) -> Option<Item> {
        let item = self.schema[self.schema[module].scope].names.get(&name).copied();
        item.filter(|_| !flow.referenced.contains(&(module, name)))
    }

    fn can_interface(&self, item: Item, is_use: bool) -> bool {
        match item {
            Item::Entity(_) | Item::Type(_) => true,
            Item::Constant(_) => !is_use,
            Item::Algorithm(id) => !is_use && self.schema[id].syntax.kind != AlgorithmKind::Rule,
            Item::Constraint(_) => false,
        }
    }

    fn bind(&mut self, link: &Link, name: Symbol, item: Item, span: Span, flow: &mut Flow) {
        let (module, is_use) = (link.importer, link.interface().is_use);
        let scope = self.schema[module].scope;
        let is_passed_on = match self.schema[scope].names.get(&name) {
            None => {
                self.scope_mut(scope).names.insert(name, item);
                if self.schema.declaration(item).1.symbol != name {
                    unshared(&mut self.schema.modules[module.index()]).aliases.push((name, item));
                }
                if !is_use {
                    flow.referenced.insert((module, name));
                }
                is_use
            }
            Some(&known) if known == item => is_use && flow.referenced.remove(&(module, name)),
            Some(&known) => {
                if flow.clashes.insert((module, name)) {
                    self.clash(link, name, known, span);
                }
                false
            }
        };
        if is_passed_on {
            self.module_mut(module).exports.push((name, item));
        }
    }

    /// Reports two meanings of one name, at the one that is later in the text.
    fn clash(&mut self, link: &Link, name: Symbol, known: Item, span: Span) {
        let (home, declared, _) = self.schema.declaration(known);
        let (home, exporter) = (self.schema[home].module, self.schema[link.exporter].name().as_str());
        let (scope, name) = (self.schema[link.importer].scope, name.as_str());
        if home == link.importer {
            let message = format!("`{name}` is already interfaced from schema `{exporter}`");
            return self.error(scope, declared.span, message);
        }
        let home = self.schema[home].name().as_str();
        let message = format!("`{name}` comes from both `{home}` and `{exporter}`; rename one with AS");
        let interfaces = link.syntax.interfaces.iter().filter(|interface| interface.schema.symbol.as_str() == home);
        let other = interfaces.filter_map(|interface| match &interface.items {
            Some(items) => items.iter().find(|item| item.local_name().as_str() == name).map(|item| item.name.span),
            None => Some(interface.schema.span),
        });
        self.error(scope, other.take(1).fold(span, Span::max), message);
    }

    fn check_import(&mut self, link: &Link, import: Import, flow: &Flow) {
        let (exporter, is_use) = (&self.schema[link.exporter], link.interface().is_use);
        let (scope, name) = (self.schema[link.importer].scope, import.name);
        let exported = self.exported(link.exporter, name.symbol, flow);
        if exported.is_some_and(|item| self.can_interface(item, is_use)) {
            return;
        }
        let (spelled, schema) = (self.schema.spelled(scope, name), exporter.name().as_str());
        let mut fix = None;
        let message = match exported {
            Some(item) if self.can_interface(item, false) => {
                let kind = self.schema.kind_of(item);
                Some(format!("`{spelled}` is {kind}, and USE brings only entities and types; use REFERENCE"))
            }
            Some(item) => Some(format!("`{spelled}` is {}, which cannot be interfaced", self.schema.kind_of(item))),
            None if flow.referenced.contains(&(link.exporter, name.symbol)) => {
                Some(format!("schema `{schema}` only references `{spelled}`, so it does not pass it on"))
            }
            None if exporter.is_open
                || self.schema.failed_imports.contains(&name.symbol) && lists(exporter, name.symbol) =>
            {
                None
            }
            None => {
                let known = exporter.exports.iter().map(|(name, _)| *name);
                let near = if self.suggests() { near(name.symbol, known) } else { Near::default() };
                fix = near.fix();
                Some(format!("schema `{schema}` has no `{spelled}`{near}"))
            }
        };
        if let Some(message) = message {
            let fault = Fault::error(Code::Schema, name.span, message).with_fix(fix);
            self.schema.faults.push((self.schema[scope].module, fault));
        }
        self.schema.failed_imports.insert(import.local_name());
    }
}

impl Import {
    fn local_name(self) -> Symbol {
        self.alias.unwrap_or(self.name).symbol
    }
}

/// Returns whether one of a module's own interfaces asks for a name.
fn lists(module: &Module, name: Symbol) -> bool {
    let mut imports = module.origin.syntax.interfaces.iter().flat_map(|interface| interface.items.iter().flatten());
    imports.any(|import| import.local_name() == name)
}

/// A circle of interfaces can lead back to a copy of the root's file, such as the built-in one. Loading both would
/// make each of its declarations clash with itself.
fn prefer_root(root: &Origin, found: Origin) -> Origin {
    if Arc::ptr_eq(&root.unit, &found.unit) || root.unit.source.bytes() != found.unit.source.bytes() {
        return found;
    }
    let twin = root.unit.schemas.iter().find(|syntax| syntax.span == found.syntax.span);
    twin.map_or(found, |syntax| Origin { syntax: syntax.clone(), ..root.clone() })
}
