//! A selected name that matches nothing may be a slip of the pen, which would let every file pass.

use super::{Checked, Options};
use crate::check::rules_of;
use crate::diagnostic::{Code, Diagnostic, Pattern};
use crate::schema::Schema;
use crate::source::Location;

/// This holds the selected patterns that have matched no code, and no rule of the schemas seen so far.
pub(super) struct Unmatched<'o>(Vec<&'o Pattern>);

impl<'o> Unmatched<'o> {
    pub fn new(options: &'o Options) -> Self {
        let patterns = options.selection.select.iter().filter(|_| options.requires_selected_rules);
        Self(patterns.filter(|pattern| !Code::ALL.iter().any(|&code| pattern.matches_code(code))).collect())
    }

    pub fn match_against(&mut self, schema: &Schema) {
        if !self.0.is_empty() {
            let names = rule_names(schema);
            self.0.retain(|pattern| !names.iter().any(|name| pattern.matches_rule(name)));
        }
    }

    pub fn report(self, checked: &mut Checked) {
        for pattern in self.0 {
            let message =
                format!("the selected `{}` matches no code and no rule of the schemas in use", pattern.text());
            let location = Location::start_of(checked.report.path.clone());
            checked.report.diagnostics.push(Diagnostic::error(Code::NotEvaluated, location, message));
        }
    }
}

/// Returns every name under which a finding of this schema can be reported.
pub fn rule_names(schema: &Schema) -> Vec<String> {
    let mut names: Vec<_> = rules_of(schema).iter().map(|rule| rule.name.to_string()).collect();
    // A complex instance that is badly written is reported under the name of an entity.
    let entities = schema.entities.iter().filter(|_| !schema[schema.root].is_overlay);
    names.extend(entities.map(|entity| schema.source(entity.scope).text(entity.name.span).into_owned()));
    names
}
