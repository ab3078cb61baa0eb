//! A selected name that matches nothing may be a slip of the pen, which would let every file pass.

use std::path::Path;

use super::{Checked, Options, constants};
use crate::check::rules_of;
use crate::diagnostic::{Code, Diagnostic, KnownName, Pattern};
use crate::schema::{AttributeKind, Schema};
use crate::source::Location;
use crate::suggest;

/// This holds the names in the options that have matched nothing in the schemas seen so far.
pub(super) struct Unmatched<'o> {
    patterns: Vec<&'o Pattern>,
    constants: Vec<&'o str>,
    known_constants: Vec<String>,
}

impl<'o> Unmatched<'o> {
    pub fn new(options: &'o Options) -> Self {
        let patterns = options.selection.select.iter().filter(|_| options.requires_selected_rules);
        let constants = options.constants.iter().filter(|_| options.requires_constants);
        Self {
            patterns: patterns.filter(|pattern| !Code::ALL.iter().any(|&code| pattern.matches_code(code))).collect(),
            constants: constants.map(|setting| setting.name.as_str()).collect(),
            known_constants: Vec::new(),
        }
    }

    pub fn match_against(&mut self, schema: &Schema) {
        if !self.patterns.is_empty() {
            let names = known_names(schema);
            self.patterns.retain(|pattern| !names.iter().any(|name| pattern.matches_name(name)));
        }
        if !self.constants.is_empty() {
            self.known_constants.extend(constants::settable(schema).map(|(name, _)| name));
            self.constants.retain(|name| !self.known_constants.iter().any(|known| known.eq_ignore_ascii_case(name)));
        }
    }

    pub fn report(self, checked: &mut Checked) {
        let report = &mut checked.report;
        let error = |message| Diagnostic::error(Code::NotEvaluated, Location::start_of(report.path.clone()), message);
        for pattern in self.patterns {
            let message =
                format!("the selected `{}` matches no code and no rule of the schemas in use", pattern.text());
            report.diagnostics.push(error(message));
        }
        // No rules file is laid over a schema that is checked as a text.
        for name in self.constants.into_iter().filter(|_| !crate::paths::is_schema_or_mapping(Path::new(&*report.path)))
        {
            let near = suggest::nearest(name, self.known_constants.iter().map(String::as_str));
            let message = format!("`{name}` is no constant of the rules files in use");
            report
                .diagnostics
                .push(Diagnostic { help: near.map(|near| format!("did you mean `{near}`?")), ..error(message) });
        }
    }
}

/// Returns every name of this schema that settings can refer to.
pub fn known_names(schema: &Schema) -> Vec<KnownName> {
    let mut names: Vec<_> = rules_of(schema).iter().map(|rule| KnownName::Rule(rule.name.to_string())).collect();
    names.extend(constants::settable(schema).map(|(name, _)| KnownName::Constant(name)));
    for entity in schema.entities.iter().filter(|_| !schema[schema.root].is_overlay) {
        let spelled = |span| schema.source(entity.scope).text(span);
        // A complex instance that is badly written is reported under the name of an entity.
        names.push(KnownName::Rule(spelled(entity.name.span).into_owned()));
        for attribute in entity.attributes.iter().map(|&id| &schema[id]) {
            if matches!(schema[attribute.original].kind, AttributeKind::Explicit { .. }) {
                let name = format!("{}.{}", spelled(entity.name.span), spelled(attribute.name.span));
                names.push(KnownName::Attribute(name));
            }
        }
    }
    names
}
