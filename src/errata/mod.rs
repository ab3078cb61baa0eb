//! Corrects the published rules that are known to be defective. It knows no rule by name, and nothing of data files.

mod data;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::data::{Edit, words_of};
pub use self::data::{Erratum, all};
use crate::express::ast::{Declaration, WhereRule};
use crate::express::fragment::{occurrences, words};
use crate::express::{self, Symbol};
use crate::schema::{Item, ModuleId, Origin, Schema};
use crate::source::Span;

/// An erratum as it applies to one module.
#[derive(Debug)]
pub struct Correction {
    pub erratum: &'static Erratum,
    pub module: ModuleId,
    pub changes: Vec<Change>,
}

/// A change holds the published and the corrected text of a clause or a whole algorithm. The corrected schema's source
/// holds both spans.
#[derive(Debug, PartialEq)]
pub struct Change {
    /// The name of the clause, in lower case.
    pub rule: Option<String>,
    pub published: Span,
    pub corrected: Span,
}

impl Correction {
    /// Returns the rules whose verdicts it can change, in lower case.
    pub fn rules(&self) -> impl Iterator<Item = &String> {
        self.changes.iter().filter_map(|change| change.rule.as_ref()).chain(&self.erratum.affects)
    }
}

/// One stretch of a declaration, and the text that takes its place.
struct Replacement {
    erratum: &'static Erratum,
    item: Item,
    span: Span,
    text: String,
}

/// Applies every erratum that fits the schema's text, or returns `None` if none does. Modules that are `exempt` stay as
/// they are.
pub fn apply(published: &Schema, is_exempt: impl Fn(&Origin) -> bool) -> Option<(Schema, Vec<Correction>)> {
    let (mut corrected, mut corrections) = (None, Vec::new());
    for module in (0..published.modules.len() as u32).map(ModuleId) {
        if is_exempt(&published[module].origin) {
            continue;
        }
        let mut found: Vec<_> =
            all().iter().filter_map(|each| replacements(published, module, each)).flatten().collect();
        found.sort_by_key(|replacement| replacement.span);
        if !found.is_empty() {
            let schema = corrected.get_or_insert_with(|| published.clone());
            corrections.extend(correct(published, schema, module, &found));
        }
    }
    corrected.filter(|_| !corrections.is_empty()).map(|schema| (schema, corrections))
}

/// Returns the replacements that an erratum makes, or `None` unless the module has all the text that it describes.
fn replacements(schema: &Schema, module: ModuleId, erratum: &'static Erratum) -> Option<Vec<Replacement>> {
    let bytes = schema[module].origin.unit.source.bytes();
    let declared = |name: &str| {
        let item = *schema[schema[module].scope].names.get(&Symbol::find(name)?)?;
        let (scope, _, span) = schema.declaration(item);
        (schema[scope].module == module).then(|| (item, words(bytes, span)))
    };
    let mut found = Vec::new();
    for edit in &erratum.edits {
        let before = found.len();
        for (item, words) in edit.declarations.split(',').filter_map(|name| declared(name.trim())) {
            let (fragment, marked) = edit.fragment();
            for run in occurrences(&words, &fragment) {
                let span = run[marked.start].span.to(run[marked.end - 1].span);
                let text = replacement_text(edit, schema[module].name(), &bytes[span.range()]);
                found.push(Replacement { erratum, item, span, text });
            }
        }
        if found.len() == before {
            return None;
        }
    }
    for condition in &erratum.when {
        occurrences(&declared(&condition.declaration)?.1, &words_of(&condition.text)).next()?;
    }
    let is_known =
        |name: &String| Symbol::find(name).and_then(|name| schema.lookup(schema[module].scope, name)).is_some();
    (!erratum.lacks.iter().any(is_known)).then_some(found)
}

/// The replacement has as many line ends as the text that it replaces, so that what follows keeps its line number.
fn replacement_text(edit: &Edit, schema: Symbol, replaced: &[u8]) -> String {
    let line = edit.to.split_whitespace().collect::<Vec<_>>().join(" ");
    let mut text = line.replace("'@.", &format!("'{}.", schema.as_str().to_ascii_uppercase()));
    text.extend(replaced.iter().filter(|byte| matches!(byte, b'\n' | b'\r')).map(|&byte| char::from(byte)));
    text
}

/// Makes the replacements, which are in the order of the text. Only the declarations that they touch are parsed again.
fn correct(published: &Schema, schema: &mut Schema, module: ModuleId, found: &[Replacement]) -> Vec<Correction> {
    let unit = &published[module].origin.unit;
    let groups: Vec<&[Replacement]> = found.chunk_by(|a, b| a.item == b.item).collect();
    let wholes: Vec<Span> = groups.iter().map(|group| published.declaration(group[0].item).2).collect();
    let texts: Vec<_> =
        groups.iter().zip(&wholes).map(|(group, whole)| edited(unit.source.bytes(), *whole, group)).collect();
    let (source, spans) =
        unit.source.with_patches(wholes.iter().zip(&texts).map(|(whole, text)| (whole.start, &text[..])));
    let mut corrections: Vec<Correction> = Vec::new();
    for (group, span) in groups.into_iter().zip(spans) {
        let Some(syntax) = express::parse_declaration(&source, span, unit.nesting) else { continue };
        for replacement in group {
            let Some(change) = install(published, schema, replacement, &syntax) else { continue };
            let erratum = replacement.erratum;
            match corrections.iter_mut().find(|earlier| earlier.erratum.name == erratum.name) {
                Some(earlier) if earlier.changes.contains(&change) => {}
                Some(earlier) => earlier.changes.push(change),
                None => corrections.push(Correction { erratum, module, changes: vec![change] }),
            }
        }
    }
    schema.replace_source(module, Arc::new(source));
    corrections
}

fn edited(bytes: &[u8], whole: Span, replacements: &[Replacement]) -> Vec<u8> {
    let (mut text, mut offset) = (Vec::new(), whole.start as usize);
    for replacement in replacements {
        // Of two replacements that overlap, the first is made.
        if let Some(kept) = bytes.get(offset..replacement.span.start as usize) {
            text.extend([kept, replacement.text.as_bytes()].concat());
            offset = replacement.span.end as usize;
        }
    }
    text.extend(&bytes[offset..whole.end as usize]);
    text
}

/// Puts into the schema the part of `syntax` that holds a replacement: a WHERE rule of an entity, or an algorithm.
fn install(published: &Schema, schema: &mut Schema, replacement: &Replacement, syntax: &Declaration) -> Option<Change> {
    let clause = |old: &[WhereRule], new: &[WhereRule]| {
        let position = old.iter().position(|rule| rule.span.encloses(replacement.span))?;
        let label =
            old[position].label.map_or_else(|| (position + 1).to_string(), |label| label.symbol.as_str().into());
        let rule = Some(format!("{}.{label}", syntax.name().symbol.as_str()));
        Some((position, Change { rule, published: old[position].span, corrected: new.get(position)?.span }))
    };
    match (replacement.item, syntax) {
        (Item::Entity(id), Declaration::Entity(new)) => {
            let (position, change) = clause(&published[id].syntax.where_rules, &new.where_rules)?;
            schema.replace_where_rule(id, position, &new.where_rules[position]);
            Some(change)
        }
        (Item::Algorithm(id), Declaration::Algorithm(new)) if new.declarations.is_empty() => {
            let old = &published[id].syntax;
            schema.replace_algorithm(id, Arc::clone(new));
            let whole = Change { rule: None, published: old.span, corrected: new.span };
            Some(clause(&old.where_rules, &new.where_rules).map_or(whole, |(_, change)| change))
        }
        _ => None,
    }
}
