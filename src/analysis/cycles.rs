//! A loop that a chosen rule reports as an error needs no second finding from the pack that is always on.

use rustc_hash::FxHashSet;

use crate::diagnostic::{Code, Diagnostic, Severity};

/// Drops each warning of a cycle whose very relationships are also those of an error.
pub(super) fn drop_repeated_warnings(diagnostics: &mut Vec<Diagnostic>) {
    let members = |found: &Diagnostic, severity| {
        let related = found.related.iter().map(|related| related.instance);
        (found.code == Code::Cycle && found.severity == severity)
            .then(|| related.chain([found.instance]).flatten().collect::<Vec<_>>())
    };
    let errors: FxHashSet<_> = diagnostics.iter().filter_map(|found| members(found, Severity::Error)).collect();
    if !errors.is_empty() {
        diagnostics.retain(|found| members(found, Severity::Warning).is_none_or(|members| !errors.contains(&members)));
    }
}
