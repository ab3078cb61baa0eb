//! What the report on an exchange file says of the user's own rules files.

use super::Run;
use crate::db::schemas::{SchemaKey, lint};
use crate::diagnostic::{Code, Severity};
use crate::schema::Schema;

impl Run<'_> {
    /// A slip in a user's rule, such as an attribute that does not exist, would otherwise make the rule pass.
    pub(super) fn user_rules(&mut self, key: SchemaKey<'_>, schema: &Schema) {
        let unit = &schema[schema.root].origin.unit;
        let syntax = unit.faults.iter().filter(|_| key.position(self.db) == 0);
        for fault in syntax.chain(lint(self.db, key)).filter(|fault| fault.severity == Severity::Error) {
            let line = unit.source.position(fault.span.start).line;
            let message = format!("the rules in {} have a fault on line {line}: {}", unit.source.path, fault.message);
            self.incomplete(Code::NotEvaluated, message, Some((&unit.source, fault)));
        }
        let rules = schema.rules_in_force.iter().map(|&id| (schema[id].scope, schema[id].syntax.name));
        let constraints = schema.constraints_in_force.iter().map(|&id| (schema[id].scope, schema[id].name));
        let applied =
            rules.chain(constraints).map(|(scope, name)| (schema.source(scope).text(name.span).into_owned(), None));
        self.checked
            .user_rules
            .extend(applied.chain(schema.inapplicable_rules().into_iter().map(|(rule, why)| (rule, Some(why)))));
    }
}
